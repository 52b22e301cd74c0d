"""The most that a budget allows, and trades."""

import itertools
import re

import pytest

import arpsolve
from arpsolve.model.standing import with_standing
from support import EXAMPLES

PROSPECTS = EXAMPLES / "studies/prospects.csv"
TRIP = {"select": ["Alder"], "start": "2031-01-01", "end": "2036-01-01", "return_to": "Earth"}


def test_a_search_for_value_in_slices_keeps_its_bound_and_ends_as_a_whole_one_does():
    study = EXAMPLES / "studies/budget.toml"
    rules = {"maximise": "value", "where": "value>=8", "max_delta_v": 4}
    whole = arpsolve.plan(study, **rules)
    for seconds in (0.05, 0.2, 0.5):
        part = arpsolve.plan(study, **rules, dir="slices", resume=True, time_limit=seconds)
        assert (part.value or 0) <= whole.value <= part.upper_bound
    last = arpsolve.plan(study, **rules, dir="slices", resume=True)
    assert last.value == last.upper_bound == whole.value
    assert last.cost == pytest.approx(whole.cost, rel=0.001)


def test_each_point_of_a_trade_against_duration_is_that_duration_s_plan():
    rows = arpsolve.trade(PROSPECTS, **TRIP, against="duration", points=[300, 500, 600]).rows()
    assert [row["max_duration"] for row in rows] == [300, 500, 600]
    for row in rows:
        alone = arpsolve.plan(PROSPECTS, **TRIP, duration=row["max_duration"])
        assert row["duration"] <= row["max_duration"] + 1e-6
        assert row["bound"] <= alone.cost == pytest.approx(row["delta_v"], rel=0.001)


def test_the_spans_of_a_trade_against_launch_join_and_hold_the_best_mission():
    rules = TRIP | {"launch_by": "2033-01-01"}
    rows = arpsolve.trade(PROSPECTS, **rules, against="launch", points=3).rows()
    assert all(a["launch_by"] == b["launch_from"] for a, b in itertools.pairwise(rows))
    assert all(row["launch_from"] <= row["launch_date"][:10] <= row["launch_by"] for row in rows)
    best = arpsolve.plan(PROSPECTS, **rules)
    assert min(row["delta_v"] for row in rows) == pytest.approx(best.cost, rel=0.001)
    assert min(row["bound"] for row in rows) <= best.cost


@pytest.mark.parametrize(
    ("limits", "status", "words"),
    [
        ({"max_c3": 0.0001}, "infeasible", "no mission keeps the rules. Loosen --max-c3,"),
        ({"max_c3": 1, "max_delta_v": 2}, "infeasible", "Loosen one of --max-c3, --max-delta-v,"),
    ],
)
def test_limits_that_leave_no_mission_are_named(limits, status, words):
    result = arpsolve.plan(PROSPECTS, **TRIP, **limits)
    assert (result.status, result.legs) == (status, ())
    assert re.search(words, result.to_dict()["summary"])


def test_a_search_that_ends_with_no_mission_says_how_far_it_has_ruled_them_out():
    plan = arpsolve.plan(PROSPECTS, **TRIP, max_c3=1, max_delta_v=2).to_dict()
    summary = with_standing(plan | {"status": "gap_limit", "lower_bound": 1.9})["summary"]
    assert "has a cost under 1 km/s. Loosen one of --max-c3" in summary


def test_the_status_says_that_the_most_is_that_of_so_many_visits():
    result = arpsolve.plan(EXAMPLES / "studies/budget.toml", visit=1)
    assert "1 is the most that the budget allows in up to 1 visit," in result.to_dict()["summary"]


def test_each_day_of_a_launch_period_keeps_the_duration_of_its_point():
    rules = TRIP | {"against": "duration", "launch_period": 9}
    days = arpsolve.trade(PROSPECTS, **rules, points=[700]).rows()[0]["duration"] + 0.01
    short, _ = arpsolve.trade(PROSPECTS, **rules, points=[days, 701]).results
    plan = short.to_dict()
    assert plan["launch_period"]["worst"]["duration"] <= plan["mission"]["duration"] == days
