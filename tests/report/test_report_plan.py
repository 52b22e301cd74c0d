import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import arpsolve
from arpsolve.astro.elements import AU
from arpsolve.report.page import verdict_of
from arpsolve.report.plan_plots import freedom_of, leg_grid
from arpsolve.report.trajectory import leg_paths
from arpsolve.runtime.documents import to_verify
from checker.plans import NEAR, PARKING, START, planned, round_trip, state
from report.outputs import Page, rows_of
from support import cli


def test_a_plan_gets_an_offline_page_and_an_ephemeris():
    result = round_trip(max_delta_v=99.0)
    result["history"] = [
        {"seconds": 1.0, "cost": None, "lower_bound": 1.0},
        {"seconds": 2.0, "cost": result["cost"], "lower_bound": result["lower_bound"]},
    ]
    Path("a.json").write_text(json.dumps(result))
    done = cli("report", "a.json")
    written = [
        "a-report.html",
        "a-trajectory.svg",
        "a-legs.csv",
        "a-trajectory.oem",
        "a-missions.csv",
    ]
    assert (done.returncode, done.stdout.splitlines(), done.stderr) == (0, written, "")
    page = Page(written[0])
    assert all(address.startswith(("data:", "#")) for address in page.addresses)
    # Five pictures of each mission, a porkchop of each leg, the timeline and the bounds. Two of the
    # missions have the same first leg, and so the same plot of C3.
    assert len(set(page.images)) == 5 * (1 + len(result["alternatives"])) + 3 + 2 - 1
    costs = [f"{mission['cost']:.3f} km/s" for mission in (result, *result["alternatives"])]
    rules = ["At least 30 days", "up to 1 km/s", "up to 1.5 km/s", "At most 99 km/s"]
    for words in (*costs, *rules, "Earth (return)", "−2.500", "1,780 days", "each rule holds"):
        assert words in page.text


@pytest.mark.parametrize(
    ("summary", "verdict"), [("priced on the given dates", "As given"), ("optimal", "Optimal")]
)
def test_a_mission_that_was_only_priced_is_not_called_optimal(summary, verdict):
    assert verdict_of({"status": "optimal", "summary": summary}) == verdict


def test_a_wrong_alternative_is_named_on_the_page():
    result = round_trip()
    result["alternatives"][0]["legs"][0]["target"] = 17
    del result["alternatives"][1]["legs"][-1]
    arpsolve.write_report(result, "a.html")
    assert "Alternative 1, leg 1: target is 17" in Page("a.html").text
    assert "each rule holds" not in Page("a.html").text


def test_the_csv_has_the_stays_and_what_each_impulse_is_charged():
    result = round_trip()
    arpsolve.write_report(result, "a.csv")
    rows = rows_of("a.csv")
    assert [row["stay"] for row in rows] == ["30.0", "120.0", ""]
    for row, leg, free in zip(rows, result["legs"], [(1, 0), (0, 0), (0, 1.5)], strict=True):
        assert int(row["revolutions"]) == leg["revolutions"]
        for end, allowance in zip(("depart", "arrive"), free, strict=True):
            charge = math.hypot(*leg[f"{end}_impulse"]) - allowance
            assert float(row[f"{end}_charge"]) == pytest.approx(charge)


@pytest.mark.parametrize("rules", [{}, {"launch_speed": 0.0, "parking_orbit": PARKING}])
@pytest.mark.parametrize("index", range(3))
def test_a_porkchop_holds_the_charge_and_the_revolutions_of_the_cheapest_arc(rules, index):
    result = round_trip(**rules)
    grid, rules = leg_grid(to_verify(result), index), result["mission"]
    route = [
        (leg["target"], leg["depart_mjd"] - START, leg["arrive_mjd"] - START)
        for leg in result["legs"]
    ]
    assert grid.departures[0] <= route[index][1] <= grid.departures[-1]
    assert grid.flights[[0, -1]] == pytest.approx([1, 730])
    allowances = {key: rules[key] for key in ("launch_speed", "parking_orbit", "return_speed")}
    for row, column in ((30, 7), (110, 200), (190, 120), (240, 60)):
        depart = grid.departures[column]
        route[index] = route[index][0], depart, depart + grid.flights[row]
        leg = planned(NEAR, route, **allowances)["legs"][index]
        assert grid.delta_v[row, column] == pytest.approx(leg["delta_v"], rel=1e-5)
        assert grid.revolutions[row, column] == leg["revolutions"]


def test_a_leg_is_free_between_its_neighbours_and_within_the_rules():
    result = round_trip(launch_by_mjd=START + 90, end_mjd=START + 1900, duration=1790.0)
    freedoms = [freedom_of(to_verify(result), index) for index in range(3)]
    assert freedoms == [(10, 90, 620), (650, 1900, 1470), (1410, 1900, 1810)]


def test_the_drawn_path_begins_at_the_launch_and_makes_every_revolution():
    result = round_trip()
    mission = result["mission"]
    here = state(mission["origin"], result["legs"][0]["depart_mjd"])[:2] / AU
    for leg, (stay, flight) in zip(result["legs"], leg_paths(to_verify(result)), strict=True):
        assert stay[0] == pytest.approx(here, abs=1e-8)
        body = [*mission["targets"], mission["return_to"]][leg["target"]]
        here = state(body, leg["arrive_mjd"])[:2] / AU
        assert flight[-1] == pytest.approx(here, abs=1e-8)
        assert np.ptp(np.unwrap(np.angle(flight @ [1, 1j]))) // math.tau == leg["revolutions"]


@pytest.mark.filterwarnings("error")
def test_names_stay_text_in_a_plan():
    names = ["<script>\x1b", "=1+1$^{$", "<b>"]
    bodies = [replace(body, name=name) for body, name in zip(NEAR, names, strict=True)]
    routes = ([(0, 10.0, 300.0), (other, 330.0, 600.0)] for other in (1, 2))
    result = planned(bodies, *routes, include=names[:1]) | {"instance": "</title><script>"}
    arpsolve.write_report(result, "a.html", "a.svg")
    page = Page("a.html")
    assert "b" not in page.tags
    assert Path("a.html").read_text(encoding="utf-8").count("<script") == 1  # The page's own.
    assert all(name in page.text for name in (r"<script>\x1b", *names[1:], "</title><script>"))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "rules",
    [
        {"max_flight": 1.0, "end_mjd": START + 1},
        {"max_flight": 1e20, "end_mjd": 1e20, "launch_by_mjd": 1e20},
        {"duration": 3.0, "parking_orbit": PARKING},
    ],
)
def test_the_tightest_and_the_loosest_rules_can_be_drawn(rules):
    arpsolve.write_report(planned(NEAR, [(0, 0.0, 1.0)], **rules), "a.html", "a.oem")
    assert "each rule holds" in Page("a.html").text


@pytest.mark.parametrize(
    ("change", "message"),
    [({"wait": 1e9}, "beyond the calendar"), ({"flight": 1e6}, "too many to draw")],
)
def test_absurd_dates_are_refused_and_nothing_is_written(change, message):
    result = round_trip()
    result["legs"][1] |= change
    with pytest.raises(arpsolve.InputError, match=message):
        arpsolve.write_report(result, "a.csv", "a.html")
    assert not Path("a.csv").exists()
