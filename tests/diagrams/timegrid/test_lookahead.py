"""Searching ahead with a slow black box changes the calls that are made, and no answer."""

import asyncio
import threading
from collections import Counter

import numpy as np
import pytest

import arpsolve
from arpsolve.diagrams.timegrid import lookahead
from arpsolve.diagrams.timegrid.lookahead import Lookahead
from arpsolve.diagrams.timegrid.parameters import PassParameters
from arpsolve.diagrams.timegrid.weights.table import Table
from arpsolve.runtime.evaluation_cache import EvaluationCache
from diagrams.timegrid.test_brute_force import TINY, check, instance
from support import on_a_run, seeds
from toys import Waves, logged_calls


@pytest.fixture
def slow_box(monkeypatch):
    monkeypatch.setattr(EvaluationCache, "seconds_in_worker", lambda *_: 1.0)


@pytest.mark.parametrize("seed", seeds(40, quick=8))
def test_the_result_equals_brute_force(seed, slow_box, monkeypatch):
    check(instance(seed), TINY if seed % 3 == 0 else PassParameters(), monkeypatch)


def test_no_bound_rests_on_the_quick_diagram(slow_box, monkeypatch):
    honest = Table.bare

    def too_high(*arguments):
        table = honest(*arguments)
        return Table(table.grid, table.weights.by_flight | 4096)

    monkeypatch.setattr(Table, "bare", too_high)
    for seed in (8, 9, 10, 11):
        check(instance(seed), PassParameters(), monkeypatch)


def test_a_slow_box_is_called_while_the_table_is_built_and_never_twice(monkeypatch):
    during, calls = Lookahead.during, []

    async def held_up(self, work):
        """The work lasts until the box has been called."""
        evaluations = self._context.tree.evaluations

        async def waiting(before=evaluations.calls):
            while not calls and evaluations.calls == before:
                await asyncio.sleep(0.01)
            calls.append(evaluations.calls - before)
            return await work

        return await during(self, asyncio.wait_for(waiting(), 120))

    monkeypatch.setattr(Lookahead, "during", held_up)
    result = arpsolve.solve(Waves(log="log", seconds=0.01), workers=2)
    assert calls[0] > 0
    assert result.cost == pytest.approx(Waves().optimum())
    assert max(Counter(logged_calls("log")).values()) == 1


def test_a_quick_box_gets_no_lookahead(monkeypatch):
    monkeypatch.setattr(EvaluationCache, "seconds_in_worker", lambda *_: 0.001)
    monkeypatch.setattr(lookahead, "embedded_search", None)
    monkeypatch.setattr(Table, "bare", None)
    assert arpsolve.solve(instance(8)).status == "optimal"


def test_a_failure_of_the_box_in_a_search_ahead_ends_the_run(slow_box, monkeypatch):
    async def fails(*_):
        raise LookupError

    monkeypatch.setattr(lookahead, "embedded_search", fails)
    with pytest.raises(LookupError):
        arpsolve.solve(instance(8))


def test_a_problem_that_cannot_be_sent_away_gets_none_either(monkeypatch):
    """Its `transfer` would run beside its `delta_v`, and may not be thread-safe."""
    problem = Waves(size=4, seconds=0.01)
    problem.handle = threading.Lock()
    monkeypatch.setattr(Table, "bare", None)
    assert arpsolve.solve(problem, workers=1).status == "optimal"


def test_a_call_that_fails_after_its_search_has_been_cancelled_is_still_reported():
    class Failing(Waves):
        def transfer(self, origin, target, time):
            leg = super().transfer(origin, target, time)
            return leg if time != 99.0 else 1 / 0

    async def work(run):
        extend = run.context.tree.extend
        abandoned = asyncio.create_task(extend(0, np.array([1]), 99.0))
        await asyncio.sleep(0.01)
        abandoned.cancel()
        for day in range(90):
            await extend(0, np.arange(1, 5), float(day))

    with pytest.raises(arpsolve.ArpsolveError, match=r"transfer\(0, 1, 99.0\)"):
        on_a_run(Failing(seconds=0.05), work)
