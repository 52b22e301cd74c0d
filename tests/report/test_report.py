import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import arpsolve
from arpsolve.astro.elements import AU
from arpsolve.astro.kepler import state_at
from arpsolve.model.leg import Limits
from arpsolve.problems.arp.instance import ArpInstance
from arpsolve.problems.arp.problem import ArpProblem
from arpsolve.report.arp_plots import porkchop_grid
from arpsolve.report.trajectory import leg_paths
from arpsolve.runtime.documents import to_verify
from arpsolve_cache import lock
from report.outputs import Page, rows_of
from support import cli, random_mission, random_problem
from toys import Waves


@pytest.fixture(scope="module")
def tour():
    return arpsolve.evaluate(arpsolve.load("belt_2_1"), [1, 0])


def test_a_run_folder_gets_an_offline_page_and_keeps_its_own_files(tmp_path):
    folder = tmp_path / "run"
    result = arpsolve.solve(arpsolve.load("belt_3_1"), dir=folder, workers=1)
    assert arpsolve.verify(result) == []
    before = {path: path.read_bytes() for path in folder.iterdir()}
    done = cli("report", folder)
    written = [folder / name for name in ("report.html", "trajectory.svg", "legs.csv")]
    assert (done.returncode, done.stdout.splitlines()) == (0, list(map(str, written)))
    assert {p: p.read_bytes() for p in folder.iterdir() if p not in written} == before
    page = Page(written[0])
    assert all(address.startswith(("data:", "#")) for address in page.addresses)
    assert len(set(page.images)) == 2 + 3
    assert f"{result.cost:.3f}" in page.text
    assert "Optimal" in page.text
    assert "each arc meets its target" in page.text
    (folder / "result.json").unlink()
    assert arpsolve.verify(folder) == []


def test_a_live_run_of_a_problem_not_in_space_gets_legs_and_bounds(tmp_path):
    result = arpsolve.solve(Waves(3), dir=tmp_path, workers=1)
    assert [path.name for path in arpsolve.write_report(result)] == ["report.html", "legs.csv"]
    assert len(Page("report.html").images) == 1
    assert [int(row["target"]) for row in rows_of("legs.csv")] == result.order
    with lock.claimed(tmp_path):
        arpsolve.write_report(tmp_path)
    assert "Still running" in Page("report.html").text
    for name in ("a.png", "a.oem"):
        with pytest.raises(arpsolve.InputError, match="no trajectory"):
            arpsolve.write_report(tmp_path, name)


def test_a_json_file_gets_files_beside_it_and_a_warning_if_it_is_wrong(tour):
    Path("tour.json").write_text(json.dumps(tour.to_dict() | {"cost": 1.0}), "utf-16")
    names = [path.name for path in arpsolve.write_report("tour.json")]
    assert names == ["tour-report.html", "tour-trajectory.svg", "tour-legs.csv"]
    page = Page(names[0])
    assert len(page.images) == 1 + 2
    assert "fails verification" in page.text
    assert "each arc meets its target" not in page.text


def test_the_csv_keeps_every_digit_and_sign(tour):
    arpsolve.write_report(tour, "legs.CSV")
    for row, leg in zip(rows_of("legs.CSV"), tour.to_dict()["legs"], strict=True):
        for end in ("depart", "arrive"):
            assert [float(row[f"{end}_impulse_{x}"]) for x in "xyz"] == leg.pop(f"{end}_impulse")
        assert {key: type(value)(row[key]) for key, value in leg.items()} == leg


@pytest.mark.filterwarnings("error")
def test_names_stay_text_everywhere():
    names = ["<script>", "=1+1", "[red]", "$x^{$", "a\x1b\x00\u202e\ud800", " @A1;-2", "龍宮"]
    shown = [*names[:4], r"a\x1b\x00\u202e\ud800", *names[5:]]
    bodies = random_mission("belt", len(names), 0).targets
    targets = tuple(replace(body, name=name) for body, name in zip(bodies, names, strict=True))
    tour = arpsolve.evaluate(
        ArpProblem("</title><script>$^$", ArpInstance(targets=targets)), range(7)
    )
    arpsolve.write_report(tour, "a.html", "a.svg", "a.png", "a.csv")
    page, picture = Page("a.html"), "".join(ElementTree.parse("a.svg").getroot().itertext())
    assert "script" not in page.tags
    assert all(name in page.text and name in picture for name in shown)
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    cells = [row["target_name"] for row in rows_of("a.csv")]
    assert cells == [shown[0], "'=1+1", *shown[2:5], "' @A1;'-2", shown[6]]


@pytest.mark.parametrize("limits", [Limits(), Limits(max_wait=0, min_flight=50, max_flight=400)])
def test_a_porkchop_holds_the_delta_v_from_the_previous_arrival_on(limits):
    problem = random_problem("near-earth", 2, 1, limits=limits)
    tour = arpsolve.evaluate(problem, [1, 0])
    waits, flights, delta_v = porkchop_grid(to_verify(tour), 1)
    assert waits[-1] >= limits.max_wait - 1e-9
    assert (flights[0], flights[-1]) == pytest.approx((limits.min_flight, limits.max_flight), 0.01)
    ready = tour.legs[0].wait + tour.legs[0].flight
    expected = [[problem.delta_v(1, 0, ready + w, f) for w in waits[::9]] for f in flights[::9]]
    assert delta_v[::9, ::9] == pytest.approx(np.array(expected), rel=1e-6)


def test_the_drawn_path_is_unbroken_and_meets_each_target():
    problem = random_problem("near-earth", 4, 3)
    tour = arpsolve.evaluate(problem, range(4))
    here, clock = np.array(state_at(problem.orbits[-1], 0.0)[0][:2]) / AU, 0.0
    for leg, (wait, flight) in zip(tour.legs, leg_paths(to_verify(tour)), strict=True):
        assert wait[0] == pytest.approx(here, abs=1e-8)
        assert flight[0] == pytest.approx(wait[-1], abs=1e-8)
        clock += leg.wait + leg.flight
        here = np.array(state_at(problem.orbits[leg.target], clock)[0][:2]) / AU
        assert flight[-1] == pytest.approx(here, abs=1e-8)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("run.sqlite", "has to end in"),
        ("absent/a.csv", "no folder absent"),
        ("folder.csv", "cannot be written"),
        ("tour.html", "the result itself"),
        ("x" * 300 + ".csv", "cannot be written"),
    ],
)
def test_a_bad_place_is_refused_and_nothing_is_left(tour, tmp_path, name, message):
    Path("tour.html").write_text(json.dumps(tour.to_dict()))
    Path("folder.csv").mkdir()
    with pytest.raises(arpsolve.InputError, match=message):
        arpsolve.write_report("tour.html", name)
    assert {path.name for path in tmp_path.iterdir()} == {"tour.html", "folder.csv"}


def test_a_link_does_not_lead_into_another_file(tour):
    Path("result.json").write_text("kept")
    Path("legs.csv").symlink_to("result.json")
    arpsolve.write_report(tour, "legs.csv")
    assert Path("result.json").read_text() == "kept"


def test_matplotlib_is_left_as_it_was(tour):
    Path("tour.json").write_text(json.dumps(tour.to_dict()))
    script = """
import sys, arpsolve, matplotlib
matplotlib.rcParams.update({"backend": "pdf", "text.usetex": True})
before = dict(matplotlib.rcParams)
arpsolve.write_report("tour.json", "a.png")
assert dict(matplotlib.rcParams) == before and "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)
