import json
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from oem import OrbitEphemerisMessage

import arpsolve
from small_catalogues import write_catalogue
from support import COMMAND, cli

TRIP = ["--visit", "2", "--end", "2033-01-01", "--stay", "20", "--launch-speed", "2"]


def test_a_bare_plan_needs_no_file_and_its_folder_can_be_verified():
    done = cli("plan")
    assert done.returncode == 0, done.stderr
    assert "synthetic" in done.stdout
    assert "Lower bound" in done.stdout
    assert arpsolve.verify(*Path("arpsolve-runs").iterdir()) == []


@pytest.mark.filterwarnings("ignore:.*dubious year")
def test_a_round_trip_is_printed_verified_and_reported():
    write_catalogue("rocks.csv", 12, seed=3)
    flags = ["--return-to", "Earth", "--return-speed", "3", "--top", "2", "--dir", "p"]
    flags += ["--include", "rock 4", "--include", "rock 7", "--where", "e<1", "--where", "i<90"]
    done = cli("plan", "rocks.csv", *TRIP, *flags, "--json")
    result = json.loads(done.stdout)
    assert "more than once" not in done.stderr
    assert result == json.loads(Path("p/result.json").read_text())
    *visits, home = (leg["target_name"] for leg in result["legs"])
    assert (sorted(visits), home) == (["rock 4", "rock 7"], "Earth")
    assert [leg["target_name"] for leg in result["alternatives"][0]["legs"][:2]] == visits[::-1]
    assert "Next best" in cli("status", "p").stdout
    assert cli("verify", "p").returncode == 0

    written = [Path(line) for line in cli("report", "p").stdout.splitlines()]
    assert {path.suffix for path in written} == {".html", ".svg", ".csv", ".oem"}
    segments = list(OrbitEphemerisMessage.open("p/trajectory.oem"))
    states = [list(segment) for segment in segments]
    jump = np.linalg.norm(states[1][0].velocity - states[0][-1].velocity)
    assert jump == pytest.approx(np.linalg.norm(result["legs"][0]["arrive_impulse"]), abs=1e-6)


def test_no_mission_under_the_limit_is_a_result():
    done = cli("plan", "--max-delta-v", "0.1", "--dir", "p", "--json")
    result = json.loads(done.stdout)
    assert (done.returncode, result["status"], result["cost"]) == (0, "infeasible", None)
    assert "infeasible" in cli("status", "p").stdout


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--start 2031-01-01 --end 2030-01-01", "window is empty"),
        ("--visit 1 --launch-by 2029-01-01", "launch window is empty"),
        ("--visit 13", "more targets than there are candidates: 12"),
        ("", "Say how many to visit"),
        ("--visit 3 --stay 400 --duration 700", "cannot fit"),
        ("--visit 1 --where mass<3", "mass"),
        ("--visit 1 --where open('ran','w')", "--where"),
        ("--visit 1 --launch-speed 3 --parking-orbit 400", "contradict"),
        ("--visit 1 --return-speed 3", "Add --return-to"),
        ("--visit 1 --include rock_1,rock_2", "--include names 2"),
        ("--visit 1 --origin rock_1 --parking-orbit 400", "needs a planet"),
        ("--visit 1 --stay nan", "--stay"),
        ("--resume", "Say how many to visit"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(flags, cause):
    write_catalogue("rocks.csv", 12, seed=3)
    done = cli("plan", "rocks.csv", *(word.replace("_", " ") for word in flags.split()))
    assert (done.returncode, done.stdout) == (2, "")
    assert len(done.stderr.splitlines()) == 1
    assert cause in done.stderr
    assert [path.name for path in Path().iterdir()] == ["rocks.csv"]


def test_run_and_plan_each_refuse_the_folder_of_the_other():
    arpsolve.plan(dir="p", time_limit=1e-3)
    arpsolve.solve(arpsolve.load("belt_4_1"), dir="r")
    for command, folder, other in (("run", "p", "plan"), ("plan", "r", "run")):
        done = cli(command, "--resume", "--dir", folder)
        assert done.returncode == 2
        assert f"arpsolve {other} --resume" in done.stderr


@pytest.mark.slow
def test_a_plan_that_is_killed_three_times_resumes_to_the_same_answer():
    write_catalogue("rocks.csv", 40, seed=4)
    flags = ["rocks.csv", "--visit", "3", "--end", "2036-01-01", "--stay", "20", "--top", "2"]
    whole, bound = json.loads(cli("plan", *flags, "--dir", "whole", "--json").stdout), -1.0
    for _ in range(3):
        command = [*COMMAND, "plan", *flags, "--workers", "1", "--dir", "p", "--resume"]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
            while (saved := _saved_bound()) <= bound:
                assert process.poll() is None, "it ended before it could be killed"
                time.sleep(0.02)
            process.kill()
        bound = _saved_bound()
        assert bound >= saved
    Path("rocks.csv").unlink()
    resumed = json.loads(cli("plan", "--resume", "--dir", "p", "--json").stdout)
    for ours, theirs in ((resumed, whole), (resumed["alternatives"][0], whole["alternatives"][0])):
        assert ours["cost"] == pytest.approx(theirs["cost"], rel=1e-6)
        assert [leg["target_name"] for leg in ours["legs"]] == [
            leg["target_name"] for leg in theirs["legs"]
        ]
    assert resumed["gap"] <= 0.001


def _saved_bound():
    try:
        return arpsolve.status("p")["lower_bound"]
    except arpsolve.InputError:
        return -1.0
