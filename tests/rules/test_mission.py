"""A rule is declared once, and reaches everything from there."""

import inspect
import json
import subprocess
import sys
from pathlib import Path

import pytest

import arpsolve
from arpsolve.rules.mission import RULES
from small_catalogues import START, write_catalogue

WITH_A_NEW_RULE = """
import importlib, sys
import arpsolve
from arpsolve.rules import mission, rule, values

mission.RULES.append(
    rule.Rule(
        "max_coast", values.amount_of("days", 1, 900), "Mission", "The longest coast.", default=99.0
    )
)
for name in ("arpsolve.api.loading", "arpsolve.api.solving", "arpsolve"):
    importlib.reload(sys.modules[name])
"""
"""Importing arpsolve has read the declarations already, so it has to read them again."""
COMMAND = "from arpsolve_cli.main import main; main()"
TRIP = "--visit", "1", "--start", str(START), "--end", str(START + 400)


def with_a_new_rule(code, *arguments):
    words = [sys.executable, "-c", WITH_A_NEW_RULE + code, *arguments]
    return subprocess.run(words, capture_output=True, text=True)


@pytest.mark.slow
def test_a_new_rule_reaches_the_flag_the_keyword_the_folder_the_help_and_the_report(monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    shown = " ".join(with_a_new_rule(COMMAND, "plan", "--help").stdout.split())
    assert "--max-coast DAYS The longest coast. Default: 99." in shown
    helped = with_a_new_rule("help(arpsolve.plan); help(arpsolve.load_mission)").stdout
    assert helped.count("max_coast: The longest coast. Default: 99. Values: 1 to 900 days.") == 2
    code = "print(arpsolve.load_mission(max_coast='2w').definition['plan']['max_coast'])"
    assert with_a_new_rule(code).stdout == "14.0\n"

    file = str(write_catalogue("rocks.csv", 3, seed=1))
    flags = "--max-coast", "3 weeks", "--dir", "trip", "--json"
    result = json.loads(with_a_new_rule(COMMAND, "plan", file, *TRIP, *flags).stdout)
    assert result["settings"]["max_coast"] == result["mission"]["max_coast"] == 21
    assert with_a_new_rule(COMMAND, "report", "trip", "-o", "trip.html").returncode == 0
    assert 'Max coast</th><td class="name">21 days' in Path("trip.html").read_text()
    resumed = with_a_new_rule(COMMAND, "plan", "--resume", "--dir", "trip", "--json")
    assert json.loads(resumed.stdout)["settings"]["max_coast"] == 21
    for value, fault in (
        ("22", "max_coast 21.0, not 22.0"),
        ("0", "--max-coast has to be 1 to 900"),
    ):
        done = with_a_new_rule(COMMAND, "plan", "--resume", "--dir", "trip", "--max-coast", value)
        assert (done.returncode, fault in done.stderr) == (2, True)


@pytest.mark.slow
def test_a_folder_from_before_a_rule_resumes_with_its_default():
    file = write_catalogue("rocks.csv", 3, seed=1)
    arpsolve.plan(file, visit=1, start=START, end=START + 400, dir="trip", time_limit=1e-9)
    resumed = with_a_new_rule(COMMAND, "plan", "--resume", "--dir", "trip", "--json")
    assert json.loads(resumed.stdout)["settings"]["max_coast"] == 99


@pytest.mark.parametrize("function", [arpsolve.plan, arpsolve.load_mission])
def test_each_rule_is_a_keyword_and_a_misspelt_one_is_refused(function):
    assert {rule.name for rule in RULES} <= inspect.signature(function).parameters.keys()
    with pytest.raises(TypeError, match=rf"{function.__name__}\(\) got an unexpected .* 'visits'"):
        function(visits=2)
