"""A report that is under way when the queue empties still counts."""

import math
from collections import Counter
from types import SimpleNamespace

import pytest

import arpsolve
from arpsolve.model.leg import Leg
from arpsolve.model.result import Tour
from arpsolve.runtime.cluster.coordinator import OnCluster
from arpsolve.runtime.cluster.job import Report
from arpsolve.search.model import Subproblem
from arpsolve.search.state import Goal, Policy, SearchState
from runtime.cluster.loopback import loopback
from runtime.scripted import solve_scripted


@pytest.fixture(scope="module")
def pair_of_workers(tmp_path_factory):
    with loopback(tmp_path_factory.mktemp("cluster"), workers=2) as running:
        yield running.client


@pytest.mark.parametrize(
    ("fault", "words"),
    [("leg", "less than its weight"), ("tour", "fell below"), ("doubt", "has its doubts")],
)
def test_what_a_closed_subproblem_reports_is_heeded(fault, words, pair_of_workers, tmp_path):
    with pytest.warns(UserWarning, match=words):
        result = solve_scripted(tmp_path, fault, client=pair_of_workers)
    assert (result.status, words in result.assumes) == ("optimal", True)
    assert (tmp_path / "restarted").exists() == (fault != "doubt")


def test_a_subproblem_whose_report_never_came_is_settled_on_resume(
    pair_of_workers, tmp_path, monkeypatch
):
    with monkeypatch.context() as patch:
        # Or else the job would hear that it has to stop, and report at once.
        patch.setattr("arpsolve.runtime.cluster.coordinator.OnCluster._broadcast", _say_nothing)
        result = solve_scripted(tmp_path, "leg", interrupt=True, client=pair_of_workers)
    (tmp_path / "answer").touch()
    assert (result.status, arpsolve.status("run")["queue"]) == ("interrupted", 1)
    with pytest.warns(UserWarning, match="less than its weight"):
        assert solve_scripted(tmp_path, "leg").status == "optimal"


def test_the_gap_of_a_less_valuable_tour_does_not_lower_the_bound():
    poor, rich = (
        Tour(legs=(Leg.from_timing(-1, target, (0, 1, cost, cost)),), timing="joint")
        for target, cost in enumerate([1.0, 4.0])
    )
    state = SearchState(Policy(Goal(1, 10.0, (1.0, 5.0)), checks_tours=False))
    state.offer(rich)
    state.add(subproblem := Subproblem(bound=3.99, value=5.0))
    report = Report([], [poor], 0, Counter(), 0.99, None, math.inf, None, None, [], False, [], [])
    OnCluster._take_in(SimpleNamespace(state=state), subproblem, report)
    assert (state.best_value, state.lower_bound) == (5.0, 3.99)


async def _say_nothing(_):
    pass
