"""Plans on real orbits, and what a plan on Kepler orbits says of them."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from oem import OrbitEphemerisMessage

import arpsolve
from arpsolve.astro.elements import MU_SUN, Body, body_at
from arpsolve.checker.real_motion import real_states
from arpsolve.model import time_limit
from arpsolve.problems.mission import common, real_orbits
from arpsolve.report.ephemeris import _TO_EQUATOR
from arpsolve_cli.results import print_report
from close_passes import passing, random_passing, write_bodies
from report.outputs import Page
from small_catalogues import START, write_catalogue
from support import cli, reference_rows, shared_file

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore:.*dubious year")
TRIP = {"start": START, "end": START + 900, "launch_speed": 2}
QUIET = Body("quiet", START, 1.1234567, 0.0567891, 2.34567, 10.0, 80.0, 5.0)
ON_KEPLER_ORBITS = {
    "99942 Apophis": 9.369,
    "2000 SG344": 7.3,
    "2008 HU4": 5.318,
    "1998 KY26": 7.839,
}


def near_earth(name, radii, day=200, seed=1):
    return passing(name, "Earth", START + day, radii, 3.0, np.random.default_rng(seed))


def said(result, words):
    return [warning for warning in result.warnings if words in warning]


@pytest.mark.parametrize("name", ON_KEPLER_ORBITS)
def test_nasas_trips_cost_what_nasa_says_from_current_elements(name, tmp_path):
    (row,) = (row for row in reference_rows("missions/reference.csv") if row["targets"] == name)
    heading, *lines = shared_file("data/missions/neas_2025.csv").read_text().splitlines()
    Path("one.csv").write_text(
        "\n".join([heading, *(k for k in lines if k.startswith(name + ","))])
    )
    words, nasa = shlex.split(row["flags"]), float(row["published"])
    rules = {
        flag[2:].replace("-", "_"): text for flag, text in zip(words[::2], words[1::2], strict=True)
    }
    rules["visit"] = 1
    real, kepler = (arpsolve.load_mission("one.csv", **rules, perturbed=on) for on in (True, False))
    flown, modelled = (
        arpsolve.evaluate(m, [name], dates=row["mjd"].split()) for m in (real, kepler)
    )
    assert flown.cost == pytest.approx(nasa, abs=0.04)
    # Those figures are for the real Earth, which the Moon moves by 0.012 km/s.
    assert modelled.cost == pytest.approx(ON_KEPLER_ORBITS[name], abs=0.012)
    again = sum(leg["perturbed_delta_v"] for leg in modelled.to_dict()["legs"])
    assert again == pytest.approx(flown.cost, abs=1e-9)
    warned = said(modelled, f"these dates cost {flown.cost:.3f} km/s")
    assert ["--perturbed" in warning for warning in warned] == [True] * (
        abs(again - modelled.cost) > 0.02
    )
    best = arpsolve.solve(real)
    assert best.lower_bound <= flown.cost and best.cost <= nasa + 0.04 and best.gap <= 0.001
    assert arpsolve.verify(best) == arpsolve.verify(flown) == []


def test_a_body_that_hits_earth_is_counted_and_is_not_visited_after_that():
    file = write_bodies("rocks.csv", [near_earth("doomed", 0.5), QUIET])
    result = arpsolve.plan(file, **TRIP, visit=1, top=2, perturbed=True, dir="plan")
    tours = {
        tour.to_dict()["legs"][0]["target_name"]: tour for tour in (result, *result.alternatives)
    }
    assert tours["doomed"].dates[0][1] <= START + 200.1
    assert result.to_dict()["mission"]["real_orbits"]["left_out"] == {"hits Earth": 1}
    for shown in (result, arpsolve.plan(dir="plan", resume=True)):
        assert said(shown, "'doomed' (hits Earth)")
    late = {"start": START + 300, "end": START + 900, "sequence": "doomed"}
    assert arpsolve.plan(file, **late, perturbed=True).status == "infeasible"
    assert said(arpsolve.plan(file, **late), "'doomed' hits Earth on 2030-07")
    with pytest.raises(arpsolve.InputError, match="origin, 'doomed', hits Earth"):
        arpsolve.plan(file, start=START + 300, origin="doomed", perturbed=True)
    with pytest.raises(arpsolve.InputError, match="leg 1 cannot be taken"):
        arpsolve.plan(file, **late, dates=[START + 400, START + 500], perturbed=True)


def test_a_catalogue_with_no_body_left_is_infeasible_and_says_why(capsys):
    file = write_bodies("rocks.csv", [near_earth(f"doomed {k}", 0.5, seed=k) for k in (1, 2)])
    result = arpsolve.plan(file, start=START + 300, perturbed=True)
    assert (result.status, len(said(result, "'doomed 1', 'doomed 2' (hits Earth)"))) == (
        "infeasible",
        1,
    )
    print_report(result.to_dict(), False)
    printed = capsys.readouterr().out
    assert "too few of the targets last" in printed and "0000000" not in printed


def test_a_list_that_lost_bodies_cut_short_says_that_no_other_sequence_is_possible(capsys):
    file = write_bodies(
        "rocks.csv", [near_earth("doomed", 0.5), QUIET, replace(QUIET, name="b", ma=9)]
    )
    result = arpsolve.plan(file, start=START + 300, end=START + 900, visit=1, top=3, perturbed=True)
    print_report(result.to_dict(), False)
    assert len(result.alternatives) == 1
    assert "no other sequence is possible" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("day", "decimals", "warned"), [(150, 5, False), (800, 5, True), (800, 9, False)]
)
def test_a_doubt_is_warned_of_where_a_close_pass_has_magnified_the_last_digits(
    day, decimals, warned
):
    exact = near_earth("rock", 12)
    digits = {key: round(vars(exact)[key], decimals) for key in ("a", "e", "i", "om", "w", "ma")}
    rules = {"start": START, "sequence": "rock", "dates": [START + day - 140, START + day]}
    rounded, true = (
        arpsolve.plan(write_bodies("rock.csv", [body]), **rules, perturbed=True)
        for body in (replace(exact, **digits), exact)
    )
    doubt = rounded.to_dict()["legs"][0]["orbit_doubt"]
    assert bool(said(rounded, f"in doubt by about {doubt:.3f} km/s")) == warned
    assert abs(rounded.cost - true.cost) <= 2 * doubt


def test_a_visit_inside_a_sphere_of_influence_is_warned_of():
    file = write_bodies("rock.csv", [near_earth("rock", 20)])
    mission = arpsolve.load_mission(file, **TRIP, perturbed=True)
    near, far = (arpsolve.evaluate(mission, ["rock"], dates=[START, START + k]) for k in (201, 230))
    assert [len(said(tour, "sphere of influence of Earth")) for tour in (near, far)] == [1, 0]


def test_a_row_with_a_planets_name_is_the_real_planet():
    plain = write_bodies("plain.csv", [QUIET])
    with_row = write_bodies("row.csv", [QUIET, replace(QUIET, name="Earth", a=1.0)])
    first, second = (arpsolve.plan(file, **TRIP, perturbed=True) for file in (plain, with_row))
    assert second.cost == pytest.approx(first.cost)
    assert said(second, "the origin is the real Earth")


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ({"start": "2400-01-01"}, "epoch of 'quiet' is over 300 years"),
        ({"start": "3100-01-01"}, "known from the year 1002 to 2997"),
    ],
)
def test_dates_that_cannot_be_integrated_are_refused_or_without_the_flag_warned_of(rules, words):
    file = write_bodies("rock.csv", [QUIET])
    with pytest.raises(arpsolve.InputError, match=words):
        arpsolve.load_mission(file, **rules, perturbed=True)
    assert said(arpsolve.plan(file, **rules, gap="20%"), words)


def test_the_switch_takes_only_true_or_false_and_a_folder_keeps_it():
    with pytest.raises(arpsolve.InputError, match="True or False"):
        arpsolve.load_mission(perturbed="no")
    file = write_bodies("rock.csv", [QUIET])
    done = cli("plan", file, "--end", START + 900, "--perturbed", "--dir", "real", "--json")
    assert json.loads(done.stdout)["mission"]["perturbed"] is True
    assert json.loads(cli("plan", "--resume", "--dir", "real", "--json").stdout)["settings"][
        "perturbed"
    ]
    arpsolve.plan(file, **TRIP, dir="kepler")
    with pytest.raises(arpsolve.InputError, match="perturbed"):
        arpsolve.plan(dir="kepler", resume=True, perturbed=True)


@pytest.fixture
def integrated(monkeypatch):
    """The numbers of the pieces that get integrated. Each has four bodies."""
    numbers, sound = [], real_orbits.RealOrbits.chains_in
    monkeypatch.setattr(real_orbits, "_PIECE", 4)
    monkeypatch.setattr(
        real_orbits.RealOrbits, "chains_in", lambda self, k: numbers.append(k) or sound(self, k)
    )
    return numbers


def test_orbits_are_cached_for_the_same_rows_and_window_and_no_others(integrated):
    file, rules = write_catalogue("rocks.csv", 10, seed=1), TRIP | {"visit": 1, "perturbed": True}
    first = arpsolve.plan(file, **rules)
    assert arpsolve.plan(file, **rules, stay=3).cost == first.cost
    assert sorted(integrated) == [0, 1, 2]
    file.write_text(file.read_text().replace(f"rock 5,{START}", f"rock 5,{START + 1}"))
    for more, pieces in (
        ({}, [1]),
        ({"return_to": "Mars"}, [2]),
        ({"end": START + 800}, [0, 1, 2]),
    ):
        integrated.clear()
        arpsolve.plan(file, **rules | more, gap="20%")
        assert sorted(integrated) == pieces


def test_a_piece_with_only_the_origin_is_not_taken_for_one_with_the_end_too(integrated):
    rules = TRIP | {"visit": 2, "return_to": "Mars", "perturbed": True, "gap": "5%"}
    for size in (3, 4):
        integrated.clear()
        arpsolve.plan(write_catalogue("rocks.csv", size, seed=1), **rules)
        assert sorted(integrated) == [0, 1]


def test_an_element_that_was_worked_out_does_not_hide_the_few_digits_of_the_others():
    rules = {"start": START, "sequence": "rock", "dates": [START + 2000, START + 2200]}
    heading, doubts = "name,epoch_mjd,{},e,i,om,w,ma\n", []
    for title, size in (("a", 1.2345), ("q", 1.0821)):
        row = f"rock,{START},{size},0.1235,2.34567,10.12345,80.12345,5.12345\n"
        Path("rock.csv").write_text(heading.format(title) + row)
        doubts.append(
            arpsolve.plan("rock.csv", **rules, perturbed=True).to_dict()["legs"][0]["orbit_doubt"]
        )
    assert doubts[0] > 0.01
    assert doubts[1] == pytest.approx(doubts[0], rel=0.1)


def test_a_row_for_earth_by_another_name_is_not_said_to_hit_earth():
    place = real_states({"name": "Earth", "epoch_mjd": START}, np.array([START]))[0] + [
        4000,
        0,
        0,
        0,
        0,
        0,
    ]
    file = write_bodies("rocks.csv", [QUIET, body_at("EMB", START, place, MU_SUN)])
    result = arpsolve.plan(file, **TRIP, origin="EMB", gap="10%")
    assert said(result, "at its epoch, 'EMB' lies within a planet")


def test_evaluate_integrates_only_the_targets_of_its_order(integrated):
    rules = TRIP | {"return_to": "Earth", "perturbed": True}
    mission = arpsolve.load_mission(
        file := write_catalogue("rocks.csv", 30, seed=1), **rules, visit=2
    )
    tour = arpsolve.evaluate(mission, order := ["rock 17", "rock 3"])
    assert integrated == [0]
    assert tour.cost == pytest.approx(arpsolve.plan(file, **rules, sequence=order).cost, rel=1e-3)
    assert [leg["target_name"] for leg in tour.to_dict()["legs"]] == [*order, "Earth"]
    assert arpsolve.verify(tour) == []


def test_a_plan_that_runs_out_of_time_while_integrating_resumes_from_its_folder(
    integrated, monkeypatch
):
    file, over = write_catalogue("rocks.csv", 10, seed=1), threading.Event()
    sound = real_orbits.RealOrbits.chains_in

    def stuck(self, piece):
        if piece < 2:
            return sound(self, piece)
        monkeypatch.setattr(time_limit.TimeLimit, "late_by", 1e9)
        over.wait()
        raise RuntimeError

    with monkeypatch.context() as patch:
        patch.setattr(real_orbits.RealOrbits, "chains_in", stuck)
        stopped = arpsolve.plan(
            file, **TRIP, visit=1, perturbed=True, workers=1, time_limit=1e6, dir="p"
        )
    monkeypatch.setattr(time_limit.TimeLimit, "late_by", -1e9)
    over.set()
    assert (stopped.status, stopped.legs, stopped.lower_bound) == ("time_limit", (), 0)
    shutil.rmtree(os.environ["ARPSOLVE_CACHE"])
    assert arpsolve.plan(dir="p", resume=True).gap <= 0.001
    assert sorted(integrated) == [0, 1, 2]


def test_a_mission_that_there_is_no_time_to_price_again_says_so(monkeypatch):
    file, over = write_bodies("rock.csv", [QUIET]), threading.Event()

    def stuck(*_):
        patch.setattr(time_limit.TimeLimit, "late_by", 1e9)
        over.wait()

    with monkeypatch.context() as patch:
        patch.setattr(common, "review_of", stuck)
        hurried = arpsolve.plan(file, **TRIP, time_limit=1e6, dir="p")
        assert said(hurried, "has not been priced on the real orbits")
    over.set()
    resumed = arpsolve.plan(dir="p", resume=True)
    assert not said(resumed, "has not been priced")
    assert resumed.to_dict()["legs"][0]["perturbed_delta_v"] == pytest.approx(
        resumed.cost, abs=0.05
    )


VICTIM = """
import os, sys, arpsolve
from arpsolve.runtime.monitor import Monitor

phase, times = sys.argv[1], iter(range(int(sys.argv[2])))
for name in ("announce", "note_share"):
    def deadly(self, now, *more, sound=getattr(Monitor, name)):
        if now.startswith(phase) and next(times, None) is None:
            os.kill(os.getpid(), 9)
        sound(self, now, *more)
    setattr(Monitor, name, deadly)
arpsolve.plan("rocks.csv", visit=2, top=3, end=63402, perturbed=True, dir="run", resume=True)
"""


def test_a_plan_that_is_killed_in_each_phase_resumes_to_the_same_missions():
    random, file = np.random.default_rng(0), write_catalogue("rocks.csv", 600, seed=2, kind=2)
    close = write_bodies("close.csv", [random_passing(f"near {k}", 900, random) for k in range(8)])
    file.write_text("\n".join([file.read_text(), *close.read_text().splitlines()[1:]]))
    for phase, times in (("integrating", 2), ("tables", 1), ("timing", 1), ("checking", 0)):
        killed = subprocess.run([sys.executable, "-c", VICTIM, phase, str(times)], check=False)
        assert killed.returncode == -9
        shutil.rmtree(os.environ["ARPSOLVE_CACHE"], ignore_errors=True)
    resumed = arpsolve.plan(dir="run", resume=True)
    whole = arpsolve.plan(file, visit=2, top=3, end=63402, perturbed=True)
    for ours, theirs in zip(*([r, *r.alternatives] for r in (resumed, whole)), strict=True):
        assert [ours.problem.names[k] for k in ours.order] == [
            theirs.problem.names[k] for k in theirs.order
        ]
        assert ours.cost == pytest.approx(theirs.cost, rel=1e-3)
    assert resumed.gap <= 0.001


@pytest.fixture
def through_a_pass():
    """A mission that stays with its target while that passes Earth."""
    file, dates = write_bodies("rock.csv", [near_earth("rock", 6)]), [10, 150, 260, 500]
    rules = {"start": START, "sequence": "rock", "return_to": "Earth", "perturbed": True}
    return arpsolve.plan(file, **rules, dates=[START + day for day in dates]).to_dict()


def test_verify_integrates_the_targets_itself(through_a_pass):
    def found(change):
        result = json.loads(json.dumps(through_a_pass))
        change(result)
        return {(mismatch["leg"], mismatch["quantity"]) for mismatch in arpsolve.verify(result)}

    def moved(key, by):
        return lambda r: r["mission"]["targets"][0].update(
            {key: r["mission"]["targets"][0][key] + by}
        )

    assert found(lambda _: None) == set()
    assert (
        found(moved("ma", 1e-3))
        == found(moved("epoch_mjd", -1e9))
        == {(1, "target_state"), (2, "origin_state")}
    )
    assert (2, "position") in found(lambda r: r["mission"].update(perturbed=False))
    assert (1, "origin_state") in found(lambda r: r["legs"][0]["origin_state"].__setitem__(3, 0.0))
    with pytest.raises(arpsolve.InputError, match="lacks target_state"):
        found(lambda r: r["legs"][0].pop("target_state"))


def test_the_ephemeris_follows_a_stay_through_its_close_pass_and_the_page_names_the_orbits(
    through_a_pass,
):
    page, ephemeris = arpsolve.write_report(through_a_pass, "a.html", "a.oem")
    text = " ".join(Page(page).text.split())
    assert "Integrated among the planets and the Moon" in text
    assert re.search("each arc meets its target", text)
    _, stay, _ = OrbitEphemerisMessage.open(ephemeris)
    first, last = stay.span
    reads = [stay(first + share * (last - first)) for share in (0.2, 0.45, 0.4545, 0.455, 0.9)]
    real = real_states(
        through_a_pass["mission"]["targets"][0], np.array([r.epoch.tt.mjd for r in reads])
    )
    assert np.array([read.position for read in reads]) @ _TO_EQUATOR == pytest.approx(
        real[:, :3], abs=30
    )
    through_a_pass["mission"]["targets"][0]["epoch_mjd"] = -1e9
    with pytest.raises(arpsolve.InputError, match="too far off"):
        arpsolve.write_report(through_a_pass, "a.svg")
