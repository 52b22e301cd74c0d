"""The `settings` and `statistics` of results."""

import json

import pytest

import arpsolve
from arpsolve.runtime.statistics import Tally
from diagrams.paper.ferries import Ferries
from support import cli

NARROW = {"method": "paper", "width": 7, "search_width": 1, "multi": 3, "workers": 1}


@pytest.mark.parametrize(
    "given",
    [
        {},
        {"timing": "joint", "gap": "0.001%"},
        NARROW,
        NARROW | {"as_published": True, "time_limit": "1h"},
    ],
)
def test_the_settings_of_a_result_repeat_its_run(given):
    problem = arpsolve.load("belt_5_1")
    first = arpsolve.solve(problem, **given)
    settings = json.loads(json.dumps(first.to_dict()))["settings"]
    assert settings.pop("version") == arpsolve.__version__
    again = arpsolve.solve(problem, **settings)
    assert (again.settings, again.cost) == (first.settings, first.cost)
    assert given.keys() <= settings.keys()


def test_so_do_those_of_a_plan():
    first = arpsolve.plan(visit=1, select="synthetic 1,synthetic 2", stay=20, gap="1%")
    settings = {name: value for name, value in first.settings.items() if name != "version"}
    again = arpsolve.plan(**settings)
    assert (again.settings, again.cost) == (first.settings, first.cost)
    assert first.statistics["transfers"] == first.transfers_evaluated > 0


@pytest.mark.parametrize("as_published", [False, True])
def test_the_statistics_are_the_calls_made_and_are_summed_over_resumes(as_published):
    problems, settings = [Ferries(7, 5), Ferries(7, 5)], NARROW | {"as_published": as_published}
    for problem in problems:
        problem.definition = "ferries"

    def stop_after_some_peels(result):
        if result.statistics["peels"] >= 2:
            raise LookupError

    with pytest.raises(LookupError):
        arpsolve.solve(problems[0], dir="run", on_improvement=stop_after_some_peels, **settings)
    before = arpsolve.status("run")["statistics"]
    result = arpsolve.solve(problems[1], dir="run", resume=True)
    after = arpsolve.status("run")["statistics"]
    assert after["transfers"] == before["transfers"] + problems[1].calls["transfer"]
    assert after["relaxed_transfers"] == problems[0].calls["relaxed_transfer"] > 0
    assert after["queue"] == 0 < before["queue"] <= after["largest_queue"]
    for name in ("peels", "subproblems", "solution_tree_hits", "interval_tree_hits"):
        assert 0 < before[name] < after[name] == result.statistics[name]
    assert after["seconds"].keys() >= {"first tours", "phase one", "phase two", "peel and bound"}
    assert all(after["seconds"][phase] >= seconds for phase, seconds in before["seconds"].items())
    total = arpsolve.status("run")["total_seconds"]
    assert sum(after["seconds"].values()) == pytest.approx(total, abs=0.5)


def test_phases_that_differ_only_in_their_numbers_are_counted_together():
    tally = Tally(0.0)
    for phase in (
        "refining at width 1,024",
        "refining at width 8,192",
        "proving weights: 3 of 90 pairs",
        "1 of 2 workers busy",
        "tables under 3.500",
    ):
        tally.begin(phase)
    kinds = ["starting", "refining", "proving weights", "workers busy", "tables"]
    assert list(tally.statistics({}, 0)["seconds"]) == kinds


def test_the_command_prints_both():
    done = cli("run", "belt_5_1", "--method", "paper", "--as-published", "--json", "--dir", "run")
    for report in map(json.loads, (done.stdout, cli("status", "run", "--json").stdout)):
        assert report["settings"]["as_published"]
        assert report["statistics"]["peels"] > 0
