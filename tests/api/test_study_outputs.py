"""What a study gives its designer: masses, a launch period, rows, an SPK file and a page."""

import itertools
import math
import shutil
import warnings

import numpy as np
import pytest
import spiceypy
from playwright.sync_api import sync_playwright

import arpsolve
from checker.alterations import altered
from report.outputs import Page, rows_of
from support import EXAMPLES, absent

MARKUP = "<img src=x onerror=alert(1)>"
NO_NETWORK = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]


@pytest.fixture(scope="module")
def sample_returns(tmp_path_factory):
    """Three sample returns under every rule of a launch. One target has markup for a name."""
    folder = tmp_path_factory.mktemp("sample-returns")
    rows = (EXAMPLES / "studies/prospects.csv").read_text().splitlines()
    text = "\n".join(row for row in rows if row.startswith(("name", "Alder", "Aspen", "Birch")))
    file = folder / "three.csv"
    file.write_text(text.replace("Aspen", MARKUP))
    rules = arpsolve.read_study(EXAMPLES / "studies/sample_return.toml")
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings(action="ignore"):
        patch.setenv("ARPSOLVE_CACHE", str(folder / "cache"))
        return arpsolve.plan(**rules | {"targets": file, "top": 3, "launch_period": 5})


def listed(result):
    plan = result.to_dict()
    return [plan, *plan["alternatives"]]


def test_the_mass_follows_from_the_curve_and_the_rocket_equation(sample_returns):
    for mission in listed(sample_returns):
        lifted = np.interp(mission["launch"]["c3"], [0, 5, 10, 15], [3300, 2950, 2620, 2320])
        spent = sum(leg["delta_v"] for leg in mission["legs"])
        assert mission["delivered_mass"] == pytest.approx(lifted * math.exp(-spent / 3.138128))
    plan = sample_returns.to_dict()
    assert plan["delivered_mass"] <= plan["delivered_mass_bound"] < 1.01 * plan["delivered_mass"]


def test_a_launch_period_has_its_days_and_none_beats_the_bound(sample_returns):
    period = sample_returns.to_dict()["launch_period"]
    costs = [day["cost"] for day in period["daily"]]
    assert np.diff([day["mjd"] for day in period["daily"]]) == pytest.approx([1] * 4)
    assert sample_returns.lower_bound <= min(costs) <= sample_returns.cost < max(costs)
    assert period["worst"]["cost"] == max(costs)
    assert abs(period["worst"]["launch"]["declination"]) <= 28.5


@pytest.mark.parametrize(
    ("place", "change", "quantity"),
    [
        ("launch.c3", lambda c3: c3 + 0.01, "c3"),
        ("launch.declination", lambda angle: angle + 0.01, "declination"),
        ("launch.right_ascension", lambda angle: angle + 0.01, "right_ascension"),
        ("arrival.entry_speed", lambda speed: speed + 0.001, "entry_speed"),
        ("duration", lambda days: days + 0.01, "duration"),
        ("least_sun_distance", lambda au: au + 0.001, "least_sun_distance"),
        ("greatest_earth_distance", lambda au: au + 0.01, "greatest_earth_distance"),
        ("delivered_mass", lambda kg: kg + 0.1, "delivered_mass"),
        ("delivered_mass_bound", lambda kg: kg - 0.1, "delivered_mass_bound"),
        ("launch_period.days", 4, "launch_period"),
        ("mission.max_c3", 0.01, "c3"),
        ("mission.max_declination", 0.01, "declination"),
        ("mission.max_arrival_speed", 0.01, "speed"),
        ("mission.min_sun_distance", 1.1, "least_sun_distance"),
        ("mission.max_acceleration", 1e-6, "acceleration"),
        ("mission.max_stay", 1.0, "stay"),
        ("mission.stays", {"Alder": 2000.0}, "stay"),
        ("mission.windows", {"Alder": [60_000.0, 60_001.0]}, "arrive_mjd"),
        ("mission.exclude", ["Alder"], "exclude"),
    ],
)
def test_verify_finds_each_wrong_figure_and_broken_limit(sample_returns, place, change, quantity):
    plan = altered(sample_returns.to_dict() | {"alternatives": []}, place, change)
    assert quantity in {mismatch["quantity"] for mismatch in arpsolve.verify(plan)}


def test_the_study_verifies_as_it_is(sample_returns):
    assert arpsolve.verify(sample_returns) == []


def test_the_table_of_missions_has_the_rows_of_python(sample_returns):
    arpsolve.write_report(sample_returns, "missions.csv")
    written, rows = rows_of("missions.csv"), sample_returns.rows()
    assert [list(row) for row in written] == [list(row) for row in rows]
    masses = [mission["delivered_mass"] for mission in listed(sample_returns)]
    assert [float(row["delivered_mass"]) for row in written] == masses
    assert masses == sorted(masses, reverse=True)


def test_spice_loads_the_trajectory_and_its_states_agree_with_the_legs(sample_returns):
    legs, orbits = sample_returns.to_dict()["legs"], sample_returns.to_dict()["mission"]
    (path,) = arpsolve.write_report(sample_returns, "x.bsp")
    spiceypy.furnsh(str(path))

    def state(mjd):
        return spiceypy.spkgeo(-999, (mjd - 51_544.5) * 86_400, "ECLIPJ2000", 10)[0]

    def body(name, mjd):
        (own,) = [b for b in (orbits["origin"], *orbits["targets"]) if b["name"] == name]
        angles = np.radians([own[key] for key in ("i", "om", "w", "ma")])
        conic = [own["a"] * 149_597_870.7 * (1 - own["e"]), own["e"], *angles]
        return spiceypy.conics([*conic, own["epoch_mjd"] * 86_400, 1.32712440018e11], mjd * 86_400)

    try:
        for leg in legs:
            start = (
                body(leg["origin_name"], leg["depart_mjd"]) + np.r_[0, 0, 0, leg["depart_impulse"]]
            )
            for days in leg["flight"] * np.array([1e-6, 0.137, 0.5, 0.871, 1 - 1e-6]):
                off = state(leg["depart_mjd"] + days)
                off -= spiceypy.prop2b(1.32712440018e11, start, days * 86_400)
                assert np.linalg.norm(off[:3]) < 0.1 and np.linalg.norm(off[3:]) < 1e-6
        stay = (legs[0]["arrive_mjd"] + legs[1]["depart_mjd"]) / 2
        assert np.linalg.norm((state(stay) - body(legs[0]["target_name"], stay))[:3]) < 0.1
    finally:
        spiceypy.unload(str(path))


def test_a_notebook_gets_a_table_and_a_picture_in_which_markup_stays_text(sample_returns, tmp_path):
    (path := tmp_path / "cell.html").write_text(sample_returns._repr_html_(), encoding="utf-8")
    cell = Page(path)
    assert "table" in cell.tags and len(cell.images) == 1
    assert MARKUP in cell.text and sample_returns.assumes in cell.text


@pytest.mark.parametrize("width", [1280, 390])
def test_a_browser_sorts_the_missions_and_opens_one(sample_returns, width):

    if (chromium := shutil.which("chromium")) is None:
        absent("chromium is not on the PATH")
    (path,) = arpsolve.write_report(sample_returns, "page.html")
    names = [row["mission"].replace("->", "→") for row in sample_returns.rows()]
    by_c3 = [
        name
        for _, name in sorted(zip([r["c3"] for r in sample_returns.rows()], names, strict=True))
    ]
    with sync_playwright() as driver:
        browser, events = driver.chromium.launch(executable_path=chromium, args=NO_NETWORK), []
        page = browser.new_page(viewport={"width": width, "height": 900}, offline=True)
        for event in ("dialog", "pageerror", "console", "requestfailed"):
            page.on(event, lambda what: events.append(what))
        page.goto(path.resolve().as_uri())
        openers, heading = page.locator("button.opener"), page.get_by_role("button", name="C3")
        assert openers.all_inner_texts() == names and MARKUP in "".join(names)
        for expected in (by_c3, by_c3[::-1]):
            heading.click()
            assert openers.all_inner_texts() == expected
        for rank, opened in itertools.product((2, 3), (True, False)):
            page.get_by_role("button", name=names[rank - 1]).click()
            assert page.locator(".details:visible").count() == opened
            assert page.locator(f"#mission-{rank} img").first.is_visible() == opened
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert events == []
