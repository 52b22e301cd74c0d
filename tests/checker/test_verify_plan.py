import copy
import json
import math
from dataclasses import asdict, replace

import pytest

import arpsolve
from arpsolve.astro.planets import planet_at
from arpsolve.astro.revolutions import Branch
from checker.alterations import altered
from checker.plans import NEAR, PARKING, START, planned, reference_plan, round_trip
from support import cli, reference_rows


def found(result):
    return {(m["alternative"], m["leg"], m["quantity"]) for m in arpsolve.verify(result)}


@pytest.fixture(scope="module")
def genuine():
    return round_trip()


@pytest.fixture
def result(genuine):
    return copy.deepcopy(genuine)


@pytest.fixture
def alone(result):
    return result | {"alternatives": []}


def test_a_plan_with_its_dates_on_their_limits_holds(result):
    assert {leg["revolutions"] for leg in result["legs"]} >= {0, 1}
    assert found(result) == set()


def test_the_reference_missions_hold_at_their_published_costs():
    for row in reference_rows("missions/reference.csv"):
        result = reference_plan(row)
        assert result["cost"] == pytest.approx(float(row["cost"]), abs=2e-4)
        assert found(result) == set()


@pytest.mark.parametrize("retrograde", [False, True])
@pytest.mark.parametrize(
    ("revolutions", "right"), [(0, False), (1, False), (1, True), (5, False), (12, True)]
)
def test_an_arc_of_any_branch_holds_only_with_its_own_revolutions(revolutions, right, retrograde):
    branch = Branch(revolutions, retrograde, right)
    result = planned(NEAR, [(0, 10.0, 300.0 + 400 * revolutions, branch)], max_flight=6000.0)
    assert found(result) == set()
    for wrong in (revolutions - 1, revolutions + 1):
        assert found(altered(result, "legs.0.revolutions", wrong)) == {(None, 1, "revolutions")}


def test_a_full_revolution_is_a_mismatch_in_a_run():
    result = planned(NEAR[:1], [(0, 10.0, 700.0, Branch(1, False, False))])
    del result["mission"]["visits"]
    message = "Leg 1: position is not reached: the arc flown makes a whole revolution of the Sun."
    assert arpsolve.verify(result) == [{"leg": 1, "quantity": "position", "message": message}]


@pytest.mark.parametrize(
    ("place", "change", "leg", "quantity"),
    [
        ("stay", lambda x: x + 2e-6, 2, "stay"),
        ("launch_by_mjd", lambda x: x - 2e-6, 1, "depart_mjd"),
        ("end_mjd", lambda x: x - 2e-6, 3, "arrive_mjd"),
        ("duration", lambda x: x - 2e-6, None, "duration"),
        ("limits.max_flight", lambda x: x - 2e-6, 2, "flight"),
        ("limits.min_flight", 300 + 2e-6, 3, "flight"),
        ("visits", 1, None, "visits"),
        ("visits", 3, None, "visits"),
        ("include", ["Ant", "Bee", "Cat"], None, "include"),
        ("include", ["Earth"], None, "include"),
        ("launch_speed", lambda x: x + 1e-6, 1, "delta_v"),
        ("parking_orbit", PARKING, 1, "delta_v"),
        ("return_speed", lambda x: x + 1e-6, 3, "delta_v"),
        ("max_delta_v", 1.0, None, "cost"),
    ],
)
def test_a_rule_that_is_broken_is_the_only_fault(alone, place, change, leg, quantity):
    assert found(altered(alone, f"mission.{place}", change)) == {(None, leg, quantity)}


def test_a_limit_may_be_passed_by_rounding(alone):
    for key in ("launch_by_mjd", "end_mjd", "duration", "limits.max_flight"):
        altered(alone, f"mission.{key}", lambda x: x - 1e-6)
    alone["mission"] |= {"stay": 30 + 1e-6, "max_delta_v": alone["cost"]}
    assert found(alone) == set()


@pytest.mark.parametrize(
    ("place", "change", "fault"),
    [
        ("legs.1.depart_impulse.2", lambda x: x + 1e-5, (None, 2, "position")),
        ("legs.2.arrive_impulse.0", lambda x: x + 1e-6, (None, 3, "velocity")),
        ("legs.1.flight", 1e20, (None, 2, "position")),
        ("legs.1.cost", lambda x: x + 1e-8, (None, 2, "cost")),
        ("legs.2.target", 0, (None, 3, "target")),
        ("legs.2.target_name", "Mars", (None, 3, "target_name")),
        ("legs.1.target", -1, (None, 2, "target")),
        ("legs.1.target", 3, (None, 2, "target")),
        ("legs.2.target", 4, (None, 3, "target")),
        ("legs", lambda legs: legs[:2], (None, 2, "target")),
        ("mission.return_to", None, (None, 3, "target")),
        ("order", lambda order: order[:1], (None, None, "order")),
        ("cost", lambda x: x - 1e-8, (None, None, "cost")),
        ("gap", 0.0, (None, None, "gap")),
        ("lower_bound", 1e3, (None, None, "lower_bound")),
        ("status", "optimal", (None, None, "status")),
        ("status", "infeasible", (None, None, "status")),
        ("alternatives.1.legs.0.depart_impulse.0", lambda x: x + 1e-5, (2, 1, "position")),
        ("alternatives.0.legs.1.revolutions", lambda x: x + 1, (1, 2, "revolutions")),
        ("alternatives.0.legs.2.delta_v", lambda x: x + 1e-6, (1, 3, "delta_v")),
        ("alternatives.1.cost", lambda x: x + 1e-8, (2, None, "cost")),
        ("alternatives", lambda others: others[::-1], (2, None, "cost")),
        ("alternatives", lambda others: [others[0]] * 2, (2, None, "order")),
        ("mission.stay", 31, (2, 2, "stay")),
    ],
)
def test_one_small_alteration_is_named(result, place, change, fault):
    assert fault in found(altered(result, place, change))


def test_an_alternative_is_neither_the_main_mission_nor_cheaper_nor_too_dear(result):
    main, second = (
        {key: result[key] for key in ("cost", "order", "legs")},
        result["alternatives"][0],
    )
    assert found(result | {"alternatives": [main]}) == {(1, None, "order")}
    swapped = second | {"mission": result["mission"], "alternatives": [main]}
    assert found(swapped) == {(1, None, "cost")}
    assert found(altered(result, "mission.max_delta_v", second["cost"])) == {(2, None, "cost")}


def test_the_order_may_leave_out_the_return(alone):
    assert found(altered(alone, "order", lambda order: order[:-1])) == set()


def test_a_return_to_the_origin_has_to_be_the_one_asked_for():
    result = planned(NEAR, [(0, 10.0, 300.0), (-1, 300.0, 600.0)])
    assert found(result) == set()
    assert found(altered(result, "mission.return_to.ma", 1.0)) == {(None, 2, "target")}


def test_a_launch_before_the_start_is_caught():
    assert found(planned(NEAR, [(0, -0.001, 300.0)])) == {(None, 1, "wait")}


@pytest.mark.parametrize("targets", [(0, 1, 0), (0, 1, 3)])
def test_a_target_counts_once_even_under_two_positions(targets):
    route = [(target, 300.0 * k, 300.0 * k + 250) for k, target in enumerate(targets)]
    assert found(planned([*NEAR, NEAR[0]], route)) == {(None, None, "visits")}


def test_a_parking_orbit_is_charged_by_its_height():
    result = planned(NEAR, [(0, 10.0, 300.0), (1, 300.0, 600.0)], parking_orbit=dict(PARKING))
    assert found(result) == set()
    assert found(altered(result, "mission.parking_orbit.height", 401)) == {(None, 1, "delta_v")}


def test_allowances_are_not_for_other_impulses_and_never_pay_back():
    route = [(0, 10.0, 300.0), (1, 300.0, 600.0)]
    result = planned(NEAR, route, launch_speed=99.0, return_speed=99.0)
    first, second = result["legs"]
    assert first["delta_v"] == pytest.approx(math.hypot(*first["arrive_impulse"]))
    assert found(result) == set()
    for kept in ("depart_impulse", "arrive_impulse"):
        second["delta_v"] = math.hypot(*second[kept])
        assert (None, 2, "delta_v") in found(result)


def test_a_mission_may_end_at_another_body_than_its_origin():
    mars = planet_at("Mars", START)
    result = planned(NEAR, [(2, 10.0, 300.0), (3, 350.0, 700.0)], return_to=asdict(mars))
    assert found(result) == set()
    moved = altered(result, "mission.return_to", asdict(replace(mars, ma=mars.ma + 1e-4)))
    assert (None, 2, "position") in found(moved)


@pytest.mark.parametrize(
    ("place", "change", "message"),
    [
        ("legs.0.revolutions", 0.5, "revolutions has to be a whole number"),
        ("mission.parking_orbit", {"height": 400}, "parking_orbit lacks radius, mu"),
        ("mission.return_to", "Earth", "return_to has to be an object"),
        ("mission.stay", None, "stay has to be a number"),
        ("alternatives", None, "alternatives has to be a list"),
        ("alternatives.1.legs", [], r"alternatives\[1\] has no legs"),
        ("alternatives.1.legs.0", {}, r"alternatives\[1\].legs\[0\] lacks"),
    ],
)
def test_a_wrong_shape_is_bad_input(result, place, change, message):
    with pytest.raises(arpsolve.InputError, match=message):
        arpsolve.verify(altered(result, place, change))


@pytest.mark.parametrize(
    ("status", "why"), [("infeasible", "infeasible"), ("time_limit", "none is found yet")]
)
def test_a_plan_without_a_mission_says_so(result, status, why):
    result |= {"status": status, "cost": None, "gap": None}
    result |= {"order": [], "legs": [], "alternatives": []}
    result["mission"]["targets"] = []
    for function in (arpsolve.verify, lambda result: arpsolve.write_report(result, "a.html")):
        with pytest.raises(arpsolve.InputError, match=f"no mission to verify or draw: .*{why}"):
            function(result)


def test_the_command_says_which_alternative_is_wrong(result, tmp_path):
    wrong = altered(result, "alternatives.1.legs.0.revolutions", 7)
    (tmp_path / "plan.json").write_text(json.dumps(wrong))
    done = cli("verify", "plan.json")
    assert done.returncode == 1
    assert done.stdout.startswith("Alternative 2, leg 1: revolutions is 7, but the arc flown makes")
