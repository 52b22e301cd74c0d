import copy
import json
import math
import subprocess
import sys
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import arpsolve
from arpsolve.checker.motion import AU, DAY, MU_SUN, fly, pushed, state_of
from arpsolve.model.leg import Limits
from arpsolve.problems.arp.instance import ArpInstance
from arpsolve.problems.arp.problem import ArpProblem
from checker.alterations import altered
from support import ORBIT_KINDS, cli, need_pykep, random_mission, random_problem
from toys import Waves


def timed(problem, timings):
    """The targets in their own order, with these waits and flights in place of B's."""
    legs, clock = [], 0.0
    for target, (wait, flight) in enumerate(timings):
        delta_v = problem.delta_v(target - 1, target, clock + wait, flight)
        cost = delta_v + problem.limits.time_price * (wait + flight)
        legs.append(arpsolve.Leg.from_timing(target - 1, target, (wait, flight, delta_v, cost)))
        clock = clock + wait + flight
    return arpsolve.Tour(legs=tuple(legs), timing="joint", problem=problem).to_dict()


def found(result):
    return {(mismatch["leg"], mismatch["quantity"]) for mismatch in arpsolve.verify(result)}


@pytest.fixture(scope="module")
def genuine():
    tour = arpsolve.evaluate(arpsolve.load("belt_3_1"), [2, 0, 1]).to_dict()
    return tour | {"status": "optimal", "lower_bound": tour["cost"], "gap": 0.0}


@pytest.fixture
def result(genuine):
    return copy.deepcopy(genuine)


@pytest.mark.parametrize("kind", ORBIT_KINDS)
def test_tours_timed_by_the_black_box_hold(kind):
    assert found(arpsolve.evaluate(random_problem(kind, 8, 1), range(8))) == set()


def test_a_tour_priced_by_pykep_holds():
    need_pykep()
    assert found(arpsolve.evaluate(arpsolve.load("belt_4_2", engine="pykep"), range(4))) == set()


def test_other_limits_and_another_origin_hold():
    home = random_mission("eccentric", 1, 9).targets[0]
    limits = Limits(time_price=0.0, max_wait=0.0, min_flight=40.0, max_flight=3000.0)
    problem = random_problem("near-earth", 4, 2, origin=home, limits=limits, start_mjd=60000.25)
    assert found(arpsolve.evaluate(problem, range(4))) == set()


@pytest.mark.parametrize("tilt", [5.0, 170.0])
def test_one_asteroid_twice_with_a_one_day_leg_holds(tilt):
    body = replace(random_mission("belt", 1, 3).targets[0], i=tilt)
    problem = ArpProblem("twice", ArpInstance(targets=(body, body)))
    assert found(timed(problem, [(10.0, 300.0), (0.0, 1.0)])) == set()


@pytest.mark.slow
@pytest.mark.parametrize("scale", [1, 15])
def test_arcs_that_graze_the_suns_centre_hold_but_not_when_altered(scale):
    bodies = [replace(body, a=scale * body.a) for body in random_mission("belt", 6, 4).targets]
    result = timed(ArpProblem("dives", ArpInstance(targets=tuple(bodies))), [(100.0, 1.0)] * 6)
    assert found(result) == set()

    def closest(k):
        start = state_of(result["mission"]["targets"][k - 1], 95739.0, 101.0 * k + 100)
        arc = fly(pushed(start, result["legs"][k]["depart_impulse"]), 1.0, 1000)
        return np.linalg.norm(arc[:, :3], axis=1).min()

    dive = min(range(1, 6), key=closest)
    assert closest(dive) < 10_000
    for axis in range(3):
        place = f"legs.{dive}.depart_impulse.{axis}"
        wrong = altered(copy.deepcopy(result), place, lambda part: part + 1e-4)
        assert (dive + 1, "position") in found(wrong)


@pytest.mark.parametrize("velocity", [(3, 25, 4), (-10, -60, 20), (20, 0, 0)])
def test_the_flight_agrees_with_newtons_equation(velocity):
    def newton(_, y):
        return [*y[3:], *(-MU_SUN * y[:3] / np.linalg.norm(y[:3]) ** 3)]

    start = np.array([AU, 0, 0, *velocity])
    expected = solve_ivp(newton, (0, 90 * DAY), start, "DOP853", rtol=1e-12, atol=1e-12).y[:, -1]
    assert fly(start, 90)[-1] == pytest.approx(expected, rel=1e-9)


def a_second_later(date):
    return (datetime.fromisoformat(date) + timedelta(seconds=1)).isoformat()


@pytest.mark.parametrize(
    ("place", "change", "leg", "quantity"),
    [
        ("legs.1.depart_date", a_second_later, 2, "depart_date"),
        ("legs.2.arrive_date", "soon", 3, "arrive_date"),
        ("legs.1.depart_mjd", lambda x: x + 1e-7, 2, "depart_mjd"),
        ("legs.0.arrive_mjd", lambda x: x - 1e-7, 1, "arrive_mjd"),
        ("legs.0.wait", lambda x: x + 1e-7, 1, "depart_mjd"),
        ("legs.2.flight", lambda x: x + 1e-7, 3, "arrive_mjd"),
        ("legs.2.flight", 0, 3, "flight"),
        ("legs.2.flight", 1e20, 3, "flight"),
        ("legs.1.wait", -1e-6, 2, "wait"),
        ("legs.1.depart_impulse.2", lambda x: x + 1e-5, 2, "position"),
        ("legs.1.arrive_impulse.0", lambda x: x + 1e-6, 2, "velocity"),
        ("legs.1.arrive_impulse", lambda v: [-x for x in v], 2, "velocity"),
        ("legs.1.depart_impulse.0", 1e25, 2, "position"),
        ("legs.0.delta_v", lambda x: x + 1e-6, 1, "delta_v"),
        ("legs.0.cost", lambda x: x - 1e-8, 1, "cost"),
        ("legs.1.target", 1, 2, "position"),
        ("legs.1.target", 3, 2, "target"),
        ("legs.1.target", -1, 2, "target"),
        ("legs.1.origin", 1, 2, "origin"),
        ("legs.1.target_name", "Ceres", 2, "target_name"),
        ("legs.0.origin_name", "Mars", 1, "origin_name"),
        ("legs", lambda legs: legs[:2], None, "order"),
        ("order", [2, 1, 0], None, "order"),
        ("cost", lambda x: x - 1e-8, None, "cost"),
        ("gap", 1e-9, None, "gap"),
        ("lower_bound", lambda x: x + 1e-8, None, "lower_bound"),
        ("lower_bound", lambda x: x - 1e-8, None, "status"),
        ("status", "perfect", None, "status"),
        ("mission.targets", lambda bodies: [*bodies, bodies[0]], None, "order"),
        ("mission.targets.1.ma", lambda x: x + 1e-5, 3, "position"),
        ("mission.origin.a", lambda x: x * (1 + 1e-9), 1, "position"),
        ("mission.start_mjd", lambda x: x + 1e-7, 1, "depart_mjd"),
        ("mission.limits.time_price", 0.0666667, 1, "cost"),
        ("mission.limits.max_flight", 2, 1, "flight"),
        ("mission.limits.min_flight", 729.5, 1, "flight"),
    ],
)
def test_one_small_alteration_is_named(result, place, change, leg, quantity):
    assert (leg, quantity) in found(altered(result, place, change))


def test_a_date_moved_in_all_the_bookkeeping_at_once_still_misses():
    problem = random_problem("belt", 1, 0)
    first, later = (timed(problem, [(wait, 300.0)]) for wait in (50.0, 50.0 + 1 / DAY))
    for key in ("depart_impulse", "arrive_impulse"):
        later["legs"][0][key] = first["legs"][0][key]
    assert (1, "position") in found(later)


def test_a_wait_beyond_the_limit_is_the_only_fault():
    assert found(timed(random_problem("belt", 1, 0), [(730.001, 300.0)])) == {(1, "wait")}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_file_from_any_shell_is_read(result, tmp_path, encoding):
    (tmp_path / "r.json").write_text(json.dumps(result, indent=2), encoding, newline="\r\n")
    assert found("r.json") == set()


@pytest.mark.parametrize(
    ("place", "change", "message"),
    [
        ("cost", math.nan, "cost has to be a finite number"),
        ("legs.1.wait", "3", r"legs\[1\].wait has to be a finite number"),
        ("legs.1.target", True, "whole number"),
        ("legs.0.depart_impulse", [1, 2], "three finite numbers"),
        ("legs.0", {}, r"legs\[0\] lacks origin"),
        ("legs", None, "legs has to be a list"),
        ("legs", [], "no tour yet"),
        ("mission.targets.0.e", 1.2, "below 1"),
        ("mission", 3, "mission has to be an object"),
    ],
)
def test_a_wrong_shape_is_bad_input(result, place, change, message):
    with pytest.raises(arpsolve.InputError, match=message):
        arpsolve.verify(altered(result, place, change))


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"", "empty"), (b"a,b", "not JSON"), (b"[]", "object"), (b"\x89PNG\r\n", "not text")],
)
def test_another_kind_of_file_is_bad_input(tmp_path, content, message):
    (tmp_path / "r.json").write_bytes(content)
    with pytest.raises(arpsolve.InputError, match=message):
        arpsolve.verify("r.json")


def test_a_problem_that_is_not_in_space_is_refused():
    with pytest.raises(arpsolve.InputError, match="no mission"):
        arpsolve.verify(arpsolve.evaluate(Waves(3), range(3)))


@pytest.mark.slow
def test_the_command_exits_with_0_1_or_2_and_prints_names_as_text(result, tmp_path):
    file = tmp_path / "result.json"
    file.write_text(json.dumps(result))
    good = cli("verify", tmp_path, "--json")
    assert (good.returncode, json.loads(good.stdout)) == (0, {"verified": True, "mismatches": []})
    file.write_text(json.dumps(altered(result, "legs.1.target_name", "[red]\x1b[2J")))
    bad = cli("verify", tmp_path)
    assert bad.returncode == 1
    assert r"Leg 2: target_name is '[red]\x1b[2J'" in bad.stdout
    absent = cli("verify", "absent.json")
    assert (absent.returncode, absent.stdout, absent.stderr.count("\n")) == (2, "", 1)


def test_verifying_loads_neither_numba_nor_matplotlib(result, tmp_path):
    (tmp_path / "r.json").write_text(json.dumps(result))
    script = (
        "import sys, arpsolve, arpsolve_cli.main; assert not arpsolve.verify('r.json');"
        "assert not {'numba', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
