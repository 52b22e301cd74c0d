"""A resumed run does not rest on bounds of other costs, or of older weights."""

import json
import warnings
from dataclasses import replace
from pathlib import Path

import pytest

import arpsolve
from arpsolve.runtime.event_loop import run_to_end
from arpsolve.runtime.runs import facts_of
from arpsolve_cache import errors, store
from toys import Defined, Waves, logged_calls

RUN = Path("run")
SETTINGS = [{"method": "timegrid"}, {"method": "paper"}, {"timing": "joint"}]


def resume(problem, **settings):
    return arpsolve.solve(problem, dir=RUN, resume=True, workers=1, **settings)


def refuses(problem, call):
    before = {name: (RUN / name).read_bytes() for name in ("run.sqlite", "result.json")}
    with pytest.raises(arpsolve.InputError, match=rf"other costs: {call}"):
        resume(problem)
    assert before == {name: (RUN / name).read_bytes() for name in before}


@pytest.mark.parametrize("limit", [{}, {"time_limit": 1e-9}], ids=["finished", "stopped"])
@pytest.mark.parametrize("settings", SETTINGS)
def test_other_costs_are_refused_and_the_same_ones_carry_on(settings, limit):
    first = resume(Waves(3), **settings, **limit)
    refuses(Waves(3, seed=1), r"transfer\(-1, ")
    again = resume(Waves(3))
    assert again.cost <= first.cost
    assert again.gap < 0.001


@pytest.mark.slow
@pytest.mark.parametrize("method", ["timegrid", "paper"])
def test_a_change_to_any_one_pair_is_refused(method):
    resume(Waves(3), method=method)
    for pair in [(a, b) for a in range(-1, 3) for b in range(3) if a != b]:
        changed = Waves(3)
        changed.base[pair] -= 0.01
        refuses(changed, rf"\w+\({pair[0]}, {pair[1]}, ")


class Overpriced(Waves):
    """Only B′ has changed."""

    def relaxed_transfer(self, origin, target, time, window):
        leg = super().relaxed_transfer(origin, target, time, window)
        return replace(leg, cost=leg.cost + 1e-3)


class Dearer(Waves):
    """Only delta_v has changed."""

    def transfer(self, origin, target, time):
        return Waves(self.size).transfer(origin, target, time)

    def delta_v(self, *leg):
        return super().delta_v(*leg) + 1


@pytest.mark.parametrize(
    ("settings", "changed", "call"),
    [({"method": "paper"}, Overpriced, "relaxed_transfer"), ({}, Dearer, "delta_v")],
)
def test_a_change_to_what_gives_the_bounds_is_refused(settings, changed, call):
    resume(Waves(3), **settings)
    refuses(changed(3), call)


def as_of_the_first_release():
    async def rewrite():
        async with store.opened(RUN) as database:
            notes = (await database.facts())["notes"]
            del notes["revision"]
            await database.save(store.Changes({"notes": notes | {"disproved": True}}))

    run_to_end(rewrite())


class Outdating(Defined):
    arpsolve_oldest_revision = 1


@pytest.mark.parametrize("limit", [{}, {"gap": 0.5}], ids=["finished", "stopped"])
@pytest.mark.parametrize("settings", SETTINGS)
def test_old_bounds_are_dropped_once_and_the_tour_and_transfers_kept(settings, limit, tmp_path):
    first = resume(Defined(4, log=tmp_path / "old"), **settings, **limit)
    as_of_the_first_release()
    with pytest.warns(UserWarning, match="the proof starts again") as caught:
        stopped = resume(Outdating(4), time_limit=1e-9)
    assert len(caught) == 1
    assert (stopped.status, stopped.lower_bound, stopped.legs) == ("time_limit", 0, first.legs)
    assert "step" not in facts_of(RUN)["notes"]

    with warnings.catch_warnings(action="error", category=UserWarning):
        result = resume(Outdating(4, log=tmp_path / "new"))
    assert (result.gap < 0.001, result.assumes) == (True, first.assumes)
    old, new = (set(logged_calls(tmp_path / name)) for name in ("old", "new"))
    assert old & new == {call for call in old if call[0] == "relaxed_transfer"}


def test_old_bounds_stay_where_the_problem_does_not_outdate_them():
    first = resume(Defined(4))
    as_of_the_first_release()
    with pytest.warns(UserWarning, match="fell below an earlier lower bound"):
        again = resume(Defined(4), time_limit=1e-9)
    assert (again.status, again.lower_bound) == ("optimal", first.lower_bound)


@pytest.mark.parametrize("saved", [False, True])
def test_a_run_that_dies_as_it_drops_its_bounds_has_all_of_them_or_none(saved, monkeypatch):
    resume(Defined(4), method="paper")
    as_of_the_first_release()
    honest = store.RunStore.save

    async def die(self, changes):
        if saved:
            await honest(self, changes)
        raise errors.WriteError("dead")

    with monkeypatch.context() as patch:
        patch.setattr(store.RunStore, "save", die)
        with pytest.raises(arpsolve.ArpsolveError, match="dead"):
            resume(Outdating(4))
    assert json.loads((RUN / "result.json").read_text())["lower_bound"] == 0
    assert (arpsolve.status(RUN)["lower_bound"] == 0) == saved
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        result = resume(Outdating(4))
    assert (result.status, len(caught)) == ("optimal", 0 if saved else 1)
    assert result.transfers_evaluated > 100
