"""Missions that others have planned or flown, and what a result says of them."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import arpsolve
from arpsolve.astro.elements import DAY, MOTION
from arpsolve.astro.flybys.flying import LAMBERT
from arpsolve.model.arc_rows import ARRIVAL
from arpsolve.problems.flybys.polish import Candidate
from flyby_missions import keywords_of
from small_catalogues import START, write_catalogue
from support import cli, reference_rows, shared_file

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
VENUS = {
    "sequence": "Venus",
    "to": "Mars",
    "start": "2021-01-01",
    "end": "2023-06-01",
    "max_flight": 400,
}
CASSINI = 50774.77246, 50954.97363, 51356.23145, 51409.57910, 51959.57324, 53735.80176


def reference(name):
    row = next(row for row in reference_rows("flybys/reference.csv") if row["name"] == name)
    return (
        row,
        shared_file(f"data/flybys/{row['file']}") if row["file"] else None,
        keywords_of(row["flags"]),
    )


def test_every_reference_mission_costs_what_it_says_on_its_own_dates():
    for row in reference_rows("flybys/reference.csv"):
        _, file, keywords = reference(row["name"])
        mission = arpsolve.load_mission(file, **keywords)
        stops = row["stops"].split("|")[: -1 if "to" in keywords else None]
        tour = arpsolve.evaluate(mission, stops, dates=row["mjd"].split())
        assert tour.cost == pytest.approx(float(row["cost"]), abs=1e-3), row["name"]
        assert arpsolve.verify(tour) == []


@pytest.mark.parametrize("name", ["mars_2020", "voyager_2", "galileo", "lucy", "neas_3"])
def test_a_reference_mission_is_matched_and_bounded(name):
    row, file, keywords = reference(name)
    result, cost = arpsolve.plan(file, **keywords), float(row["cost"])
    assert result.lower_bound <= cost
    assert result.cost <= 1.002 * cost
    assert result.cost - result.lower_bound <= 0.01 * max(result.cost, 1)
    assert arpsolve.verify(result) == []


def test_lucy_begins_with_a_resonant_return_that_can_be_priced_again():
    _, file, keywords = reference("lucy")
    keywords |= {
        "start": "2021-10-16",
        "launch_by": "2021-11-07",
        "sequence": "Earth," + keywords["sequence"],
    }
    mission = arpsolve.load_mission(file, **keywords)
    result = arpsolve.solve(mission, gap=0.2)
    first = result.to_dict()["legs"][0]
    assert (first["encounter"], first["flight"]) == ("assist", pytest.approx(365.256, abs=1e-3))
    assert abs(first["depart_velocity"][2]) > 0.5  # No Lambert arc leaves the ecliptic here.
    assert result.cost < 2.4
    assert arpsolve.verify(result) == []
    legs = result.to_dict()["legs"]
    for dates in (result.dates, [(leg["depart_date"], leg["arrive_date"]) for leg in legs]):
        again = arpsolve.evaluate(mission, keywords["sequence"], dates=dates)
        assert again.cost == pytest.approx(result.cost, abs=2e-3)


def test_to_with_a_file_and_no_passes_is_the_older_return():
    file, rules = write_catalogue("a.csv", 2, 0), {"visit": 1, "start": START, "end": START + 700}
    older = arpsolve.plan(file, **rules, return_to="Earth", return_speed=3)
    newer = arpsolve.plan(file, **rules, to="Earth", arrival_speed=3)
    assert (newer.method, newer.cost) == ("catalogue", older.cost)
    # Both methods solve a mission of stops, and each one's bound is under the other's cost.
    other = arpsolve.plan(file, **rules, to="Earth", arrival_speed=3, flyby=True, rendezvous="last")
    assert other.method == "arcs"
    assert max(other.lower_bound, older.lower_bound) <= min(other.cost, older.cost)
    assert arpsolve.verify(arpsolve.refine(older, time_limit=3)) == []


def test_on_real_orbits_the_mission_is_near_the_one_on_kepler_orbits_and_is_verified():
    kepler, real = arpsolve.plan(**VENUS), arpsolve.plan(**VENUS, perturbed=True)
    assert real.cost == pytest.approx(kepler.cost, abs=0.1)
    assert real.cost != kepler.cost
    assert real.gap <= 0.01
    assert real.lower_bound <= sum(leg["perturbed_delta_v"] for leg in kepler.to_dict()["legs"])
    assert arpsolve.verify(real) == []
    assert "not proved" in real.assumes
    assert arpsolve.verify(arpsolve.refine(real, time_limit=3)) == []


def test_a_higher_least_altitude_is_kept_and_costs_more():
    low, high = arpsolve.plan(**VENUS), arpsolve.plan(**VENUS, min_altitude="venus=60000km")
    assert high.to_dict()["legs"][0]["altitude"] >= 60_000 > low.to_dict()["legs"][0]["altitude"]
    assert high.cost > low.cost


def test_the_settings_of_a_result_ask_for_the_same_plan():
    result = arpsolve.plan(**VENUS, capture="4000,0.9", min_altitude={"Venus": 500})
    settings = {key: value for key, value in result.settings.items() if key != "version"}
    assert arpsolve.plan(**settings).cost == result.cost


def test_refining_cassini_finds_its_manoeuvre_and_claims_no_bound():
    _, _, keywords = reference("cassini")
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in keywords.items()]
    planned = cli("plan", *flags, "--dates", ",".join(map(str, CASSINI)), "--dir", "plan")
    assert "try arpsolve refine" in planned.stderr
    assert "assist" in planned.stdout
    done = cli("refine", "plan", "--time-limit", "9m")
    assert "no bound" in done.stdout
    refined = json.loads(Path("plan/refined.json").read_text())
    assert refined["cost"] <= 0.93
    assert "lower_bound" not in refined
    (manoeuvre,) = (own for leg in refined["legs"] for own in leg["manoeuvres"])
    assert manoeuvre["mjd"] == pytest.approx(51150, abs=3)
    assert math.hypot(*manoeuvre["impulse"]) == pytest.approx(0.407, abs=0.01)
    assert cli("verify", "plan/refined.json").returncode == cli("verify", "plan").returncode == 0
    assert "refined already" in cli("refine", "plan/refined.json").stderr

    page, table, ephemeris, picture = arpsolve.write_report(
        refined, "a.html", "a.csv", "a.oem", "a.svg"
    )
    assert "no bound of arpsolve covers" in page.read_text()
    assert "Lower bound" not in page.read_text()
    assert table.read_text().count("assist") == 4
    assert ephemeris.read_text().count("META_START") == 6
    assert all(word in picture.read_text() for word in ("manoeuvre", "assist", "Jupiter"))
    manoeuvre["impulse"] = (np.array(manoeuvre["impulse"]) * [1, -1, 1]).tolist()
    assert "position" in {found["quantity"] for found in arpsolve.verify(refined)}


def test_the_same_seed_refines_to_the_same_mission():
    result = arpsolve.plan(to="Mars", start="2020-06-01", end="2021-06-01")
    first, second = (arpsolve.refine(result, seed=3, time_limit=None) for _ in range(2))
    assert first == second
    assert first["cost"] <= result.cost + 1e-9


def _lower(result):
    result["mission"]["planets"][1]["min_altitude"] = result["legs"][0]["altitude"] + 1


@pytest.mark.parametrize(
    ("edit", "quantity"),
    [
        (_lower, "altitude"),
        (lambda r: r["legs"][0].update(altitude=r["legs"][0]["altitude"] + 1), "altitude"),
        (lambda r: r["legs"][0].update(altitude=None), "altitude"),
        (lambda r: r["legs"][0].update(turn=r["legs"][0]["turn"] + 0.001), "turn"),
        (lambda r: r["legs"][0].update(encounter="flyby"), "encounter"),
        (lambda r: r["legs"][0].update(depart_charge=0.5), "depart_charge"),
        (lambda r: r["legs"][1].update(depart_charge=0.5), "depart_charge"),
        (lambda r: r["legs"][0].update(arrive_speed=1.0), "arrive_speed"),
        (lambda r: r["legs"][0].update(arrive_impulse=[0.1, 0, 0]), "arrive_impulse"),
        (lambda r: r["legs"][1].update(depart_impulse=[0.1, 0, 0]), "depart_impulse"),
        (lambda r: r["legs"][1].update(depart_velocity=[20.0, 20.0, 0]), "position"),
        (lambda r: r["legs"][1].update(wait=0.001), "wait"),
        (
            lambda r: r["legs"][1].update(manoeuvres=[{"mjd": 0, "impulse": [0, 0, 0]}]),
            "manoeuvres",
        ),
        (lambda r: r["legs"][0].update(target=77), "target"),
        (lambda r: r["mission"].update(sequence=None), "assists"),
        (lambda r: r["mission"].update(sequence=None, assists=1, via=["Mars"]), "via"),
        (lambda r: r["mission"].update(sequence=["Venus", "Venus"]), "sequence"),
        (
            lambda r: r["mission"].update(
                capture={"pericentre": 4e3, "eccentricity": 0.5, "mu": 4e4}
            ),
            "delta_v",
        ),
    ],
)
def test_verify_finds_each_edit(edit, quantity, venus):
    edited = json.loads(venus)
    assert arpsolve.verify(edited) == []
    edit(edited)
    assert quantity in {found["quantity"] for found in arpsolve.verify(edited)}


@pytest.fixture(scope="module")
def venus(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ARPSOLVE_CACHE", str(tmp_path_factory.mktemp("cache")))
        return json.dumps(arpsolve.plan(**VENUS).to_dict())


@pytest.mark.parametrize("seconds", [1e-4, 0.01, 1.0])
def test_a_lambert_arc_that_is_all_but_resonant_still_meets_its_planet(seconds):
    mission = arpsolve.load_mission(to="Earth", start=62502, end=64000, max_flight=1200)
    polisher, year = mission.arc_model.polisher(), math.tau / mission.sky.orbits[-1, MOTION]
    for depart in range(0, 300, 30):
        values = np.array([[depart, depart + 2 * year + seconds / DAY, 0, 0, 0, 0]])
        legs = polisher.legs_of(
            Candidate(np.array([[-1, 0, ARRIVAL, LAMBERT, 1, 0, 1, 0]]), values)
        )
        assert arpsolve.verify(arpsolve.Tour(legs=legs, timing="joint", problem=mission)) == []
