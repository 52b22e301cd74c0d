"""Which body a mission leaves from, and that a run keeps the one it stored."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

import arpsolve
from arpsolve.astro.planets import planet_at
from arpsolve.problems.arp.instance import EARTH, ArpInstance
from arpsolve.problems.arp.problem import ArpProblem
from arpsolve.readers.reader import read_targets
from support import cli

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

ROCKS = """name,epoch_mjd,a,e,i,om,w,ma
One,61000,2.21234,0.1,3,40,50,60
Two,61000,2.31234,0.1,4,50,50,60
Three,61000,2.41234,0.1,5,60,50,60
"""
EARTH_ROW = "EARTH,61000,1.00001,0.0167,0.003,175,288,317\n"


def file_of(content):
    Path("rocks.csv").write_text(content)
    return "rocks.csv"


def names(mission):
    return [body.name for body in mission.targets]


def stopped_run(problem, folder="run"):
    arpsolve.solve(problem, dir=folder, time_limit=1e-9, workers=1)


def run_from_the_benchmarks_earth(path, folder="run", rename=str):
    """As files were run before the planets: every row is a target."""
    found = read_targets(Path(path))
    targets = tuple(replace(body, name=rename(body.name)) for body in found.targets)
    mission = ArpInstance(targets=targets, start_mjd=found.newest_epoch_mjd)
    stopped_run(ArpProblem(path, mission), folder)
    return mission


def resumed(problem):
    return arpsolve.solve(problem, dir="run", resume=True, time_limit=1e-9, workers=1)


@pytest.mark.parametrize(
    ("text", "planet"), [(None, "Earth"), ("earth", "Earth"), ("MARS", "Mars")]
)
def test_a_file_leaves_from_the_real_planet_at_the_start(text, planet):
    mission = arpsolve.load(file_of(ROCKS), origin=text, start=63_000).mission
    assert mission.origin == planet_at(planet, 63_000)


def test_a_built_in_instance_keeps_the_benchmarks_earth_and_takes_other_planets():
    for text in (None, "Earth", " earth"):
        assert arpsolve.load("belt_3_1", origin=text, start=63_000).mission.origin == EARTH
    assert arpsolve.load("belt_3_1", origin="venus").mission.origin == planet_at("Venus", 95_739)


def test_a_row_outranks_the_planet_and_is_no_target():
    path = file_of(ROCKS + EARTH_ROW)
    mission = arpsolve.load(path, origin="Earth").mission
    assert (mission.origin.name, names(mission)) == ("EARTH", ["One", "Two", "Three"])
    with pytest.warns(UserWarning, match="the origin is the file's row 'EARTH'"):
        assert arpsolve.load(path).mission == mission
    assert "EARTH" in names(arpsolve.load(path, origin="Mars").mission)


def test_a_row_far_from_its_planet_gets_a_warning():
    with pytest.warns(UserWarning, match=r"° in mean longitude from the planet Mars"):
        arpsolve.load(file_of(ROCKS.replace("One", "Mars")), origin="Mars")


def test_a_bad_earth_row_is_an_error_only_if_it_is_asked_for():
    path = file_of(ROCKS + EARTH_ROW.replace("1.00001", ""))
    with pytest.warns(UserWarning, match="the origin is the planet Earth"):
        assert arpsolve.load(path, select="One").mission.origin == planet_at("Earth", 61_000)
    with pytest.raises(arpsolve.InputError, match="line 5: a is blank"):
        arpsolve.load(path, select="One", origin="Earth")


def test_an_unknown_origin_is_refused_with_the_planets():
    for instance in (file_of(ROCKS), "belt_3_1"):
        with pytest.raises(arpsolve.InputError, match=r"--origin 'Pluto'.*Mercury, Venus"):
            arpsolve.load(instance, origin="Pluto")


def test_a_start_far_outside_the_mean_elements_gets_a_warning():
    with pytest.warns(UserWarning, match="far outside 1800 to 2050"):
        arpsolve.load("belt_3_1", origin="Saturn", start="2500-01-01")


def test_a_folders_planet_follows_a_new_start():
    path = file_of(ROCKS)
    stopped_run(arpsolve.load(path, origin="Mars"))
    for origin in ("Mars", "Earth", "two"):
        expected = arpsolve.load(path, start=65_000, origin=origin).mission
        assert arpsolve.load("run", start=65_000, origin=origin).mission == expected
    with pytest.raises(arpsolve.InputError, match=r"start_mjd 61000\.0, not 65000\.0"):
        resumed(arpsolve.load("run", start=65_000))
    with pytest.raises(arpsolve.InputError, match="Mars, not Earth"):
        resumed(arpsolve.load(path))


@pytest.mark.parametrize("row", ["", EARTH_ROW])
def test_a_run_from_the_benchmarks_earth_keeps_it(row):
    path = file_of(ROCKS + row)
    stored = run_from_the_benchmarks_earth(path)
    with pytest.warns(UserWarning, match="run keeps the Earth that it stored"):
        result = resumed(arpsolve.load(path, origin="Earth"))
    assert result.to_dict()["mission"] == stored.to_dict()
    with pytest.warns(UserWarning, match="run keeps the Earth that it stored"):
        assert arpsolve.load("run", start=62_000, origin="Earth").mission.origin == EARTH
    for other in ({"origin": "Mars"}, {"origin": "One"}, {"start": 61_001}, {"select": "One,Two"}):
        with pytest.raises(arpsolve.InputError, match=r"holds a run of rocks\.csv with"):
            resumed(arpsolve.load(path, **{"origin": "Earth"} | other))


def test_a_run_keeps_its_spelling_of_an_early_designation():
    path = file_of(ROCKS.replace("One", "A904 OA"))
    run_from_the_benchmarks_earth(path, rename=lambda name: name.replace("A904", "1904"))
    with pytest.warns(UserWarning, match="keeps the Earth"):
        assert names(resumed(arpsolve.load(path)).problem.mission)[0] == "1904 OA"


def test_the_first_command_resumes_such_a_run_without_its_folder():
    path = file_of(ROCKS + EARTH_ROW)
    stored = run_from_the_benchmarks_earth(path, "arpsolve-runs/first")
    finished = cli("run", path, "--resume", "--json", "--time-limit", "1e-9")
    assert json.loads(finished.stdout)["mission"] == stored.to_dict()
    assert "Warning: arpsolve-runs/first keeps the Earth that it stored" in finished.stderr
    assert "It still visits 'EARTH'." in finished.stderr
