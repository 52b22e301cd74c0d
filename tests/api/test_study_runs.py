"""A study on a cluster, killed and resumed, and refined."""

import subprocess
import sys

import pytest

import arpsolve
from runtime.cluster.loopback import loopback
from support import EXAMPLES

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
STUDY = EXAMPLES / "studies/budget.toml"
RULES = {"maximise": "value", "where": "value>=8", "max_delta_v": 4, "top": 2}
VICTIM = f"""
import os, sys, arpsolve
from arpsolve.runtime.monitor import Monitor

def deadly(self, now, sound=Monitor.announce):
    if now.startswith(sys.argv[1]) and now.endswith(sys.argv[2]):
        os.kill(os.getpid(), 9)
    sound(self, now)
Monitor.announce = deadly
arpsolve.plan({str(STUDY)!r}, **{RULES!r}, dir="run", resume=True)
"""


def assert_is_the_whole_search(result):
    whole = arpsolve.plan(STUDY, **RULES)
    assert result.value == result.upper_bound == whole.value
    assert result.to_dict()["summary"] == whole.to_dict()["summary"]
    for ours, theirs in zip(result.rows(), whole.rows(), strict=True):
        assert (ours["mission"], ours["value"]) == (theirs["mission"], theirs["value"])
        assert ours["delta_v"] == pytest.approx(theirs["delta_v"], rel=0.001)


def test_a_cluster_finds_the_most_value_that_one_machine_does(tmp_path):
    with loopback(tmp_path, 2) as cluster:
        assert_is_the_whole_search(arpsolve.plan(STUDY, **RULES, client=cluster.client))


def test_a_search_for_value_that_is_killed_resumes_to_the_same_missions():
    for moment in (("timing", "1 visit"), ("tables", "or more visits"), ("timing", "2 visits")):
        assert subprocess.run([sys.executable, "-c", VICTIM, *moment], check=False).returncode == -9
    assert_is_the_whole_search(arpsolve.plan(dir="run", resume=True))


@pytest.mark.parametrize(
    "limit", [{"max_c3": 13.3}, {"max_declination": 5}, {"max_arrival_speed": 2.5}]
)
def test_a_refined_mission_keeps_its_limits(limit):
    mission = arpsolve.plan(to="Mars", start="2020-01-01", end="2022-06-01", **limit)
    better = arpsolve.refine(mission, time_limit=3)
    assert arpsolve.verify(better) == []
    assert better["cost"] <= mission.cost + 1e-6
    figures = {
        "max_c3": better["launch"]["c3"],
        "max_declination": abs(better["launch"]["declination"]),
        "max_arrival_speed": better["arrival"]["speed"],
    }
    assert all(figures[name] <= most * (1 + 1e-6) for name, most in limit.items())
