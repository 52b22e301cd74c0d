"""What a plan says of itself has to be true, and to reach the JSON, the terminal and the page."""

import json
import re
import warnings
from pathlib import Path

import pytest

import arpsolve
from arpsolve.diagrams.catalogue import sequence_timing
from arpsolve_cli.results import print_report
from report.outputs import Page
from small_catalogues import START, write_catalogue
from support import seeds

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TRIP = {"visit": 2, "end": START + 900, "launch_speed": 2}
TROJAN = f"name,epoch_mjd,a,e,i,om,w,ma\nTrojan,{START},5.2,0.05,8,40,100,200\n"


def names(listed):
    return tuple(leg["target_name"] for leg in listed["legs"])


def listed_in(document):
    return [document, *document["alternatives"]]


def page_of(result):
    return " ".join(Page(arpsolve.write_report(result, "page.html")[0]).text.split())


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(8, quick=2))
def test_no_sequence_that_is_left_out_is_under_the_stated_bound_at_any_moment(seed):
    file, moments = write_catalogue("rocks.csv", 6, seed), []
    every = arpsolve.plan(file, **TRIP, top=30).to_dict()
    costs = {names(listed): listed["cost"] for listed in listed_in(every)}
    assert len(costs) == 30
    gap = (0.1, 0.3)[seed % 2]
    ended = arpsolve.plan(file, **TRIP, top=3, gap=gap, on_improvement=moments.append)
    for document in (moment.to_dict() for moment in [*moments, ended]):
        shown = set(map(names, listed_in(document)))
        cheapest_left_out = min(cost for order, cost in costs.items() if order not in shown)
        assert document["unlisted_bound"] <= cheapest_left_out
        for listed in listed_in(document):
            assert not listed["proved"] or (1 - gap) * listed["cost"] <= cheapest_left_out
    assert all(listed["proved"] for listed in listed_in(ended.to_dict()))


@pytest.mark.slow
def test_a_wide_gap_does_not_hide_a_cheaper_sequence(capsys):
    print_report(arpsolve.plan(visit=3, top=3, end="2034-01-01", gap="10%").to_dict(), False)
    stated = re.search(r"no other sequence costs less than ([\d.]+)", capsys.readouterr().out)
    assert 4.39 < float(stated[1]) <= 4.7928


def test_each_rank_that_is_not_proved_is_marked_everywhere(capsys):
    file, moments, reports = write_catalogue("rocks.csv", 12, seed=3), [], []
    arpsolve.plan(file, **TRIP, top=4, on_improvement=moments.append, on_progress=reports.append)
    early = next(m for m in moments if len(m.alternatives) == 3)
    assert [listed["proved"] for listed in listed_in(early.to_dict())] == [False] * 4
    print_report(early.to_dict(), False)
    printed = capsys.readouterr().out
    assert (printed.count("not proved"), "4 of the 4 listed" in printed) == (3, True)
    assert page_of(early).count("Not proved") == 4
    assert (reports[0].ranks_proved, reports[0].ranks_wanted) == (0, 4)


def test_each_listed_mission_has_its_own_warnings_in_the_result_and_on_the_page():
    file = write_catalogue("rocks.csv", 3, seed=1, kind=3)
    file.write_text(file.read_text().replace(f"rock 1,{START}", f"rock 1,{START - 9000}"))
    with pytest.warns(UserWarning, match="on the real orbits"):
        result = arpsolve.plan(file, visit=1, top=3, end=START + 900, gap="5%", dir="plan")
    for listed in listed_in(json.loads(Path("plan/result.json").read_text()))[1:]:
        real = listed["legs"][0]["perturbed_delta_v"]
        told = [f"these dates cost {real:.3f} km/s" in warning for warning in listed["warnings"]]
        assert any(told) == (abs(real - listed["cost"]) > 0.02)
    page = page_of("plan")
    assert "On the real orbits, which the planets perturb" in page
    assert "Solved" in page
    assert arpsolve.verify(result.alternatives[0]) == []
    assert names(result.alternatives[0].to_dict())[0] in page_of(result.alternatives[0])


def test_a_warning_about_the_file_outlasts_a_resume():
    file = write_catalogue("rocks.csv", 4, seed=1)
    file.write_text(file.read_text() + f"\ncomet,{START},-2,1.3,0,0,0,0")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        arpsolve.plan(file, **TRIP, time_limit=1e-9, dir="plan")
    file.unlink()
    assert str(caught[0].message) in arpsolve.plan(dir="plan", resume=True, gap="50%").warnings


@pytest.mark.parametrize("given", [{}, {"max_flight": 730}])
def test_a_mission_on_a_limit_is_warned_of_unless_the_user_has_set_it(given):
    Path("trojan.csv").write_text(TROJAN)
    arpsolve.plan("trojan.csv", **given, end=START + 1500, time_limit=1e-9, dir="plan")
    result = arpsolve.plan(dir="plan", resume=True, gap="5%")
    assert result.legs[0].flight == pytest.approx(730)
    assert "each flight takes 1 to 730 days" in result.assumes
    assert any("limit of --max-flight" in warning for warning in result.warnings) == (not given)


def test_a_run_names_its_limits_and_warns_of_a_default_one_that_binds():
    Path("trojan.csv").write_text(TROJAN)
    with pytest.warns(UserWarning, match="default limit of --max-flight"):
        result = arpsolve.solve(arpsolve.load("trojan.csv", time_price=0))
    assert "flies for 1 to 730 on a prograde arc" in result.assumes
    assert any("--max-flight" in warning for warning in result.to_dict()["warnings"])


def test_a_bound_that_stops_rising_names_its_sequence_and_does_not_ask_for_memory(monkeypatch):
    monkeypatch.setattr(sequence_timing, "_MOST_ROUNDS", 1)
    with pytest.warns(UserWarning, match=r"dates of 'rock \d', 'rock \d' stopped rising"):
        result = arpsolve.plan(write_catalogue("rocks.csv", 4, seed=1), **TRIP, dir="plan")
    (warning,) = [text for text in arpsolve.status("plan")["warnings"] if "its gap" in text]
    assert "more --memory" not in warning
    assert "solved" not in result.to_dict()["summary"]


def test_the_table_shows_each_stay_at_its_own_target_and_no_wait_before_the_launch(capsys):
    file = write_catalogue("rocks.csv", 4, seed=1)
    result = arpsolve.plan(file, **TRIP, stay=33, time_limit=1e-9)
    print_report(result.to_dict(), False)
    printed = capsys.readouterr().out
    first, last = (line.split()[4:-2] for line in printed.splitlines() if line.startswith(" rock"))
    assert first == [f"{result.legs[0].flight:.1f}", f"{result.legs[1].wait:.1f}"]
    assert (last, "Wait" in printed) == ([f"{result.legs[1].flight:.1f}"], False)


def test_the_documentation_of_delta_v_points_to_what_prices_a_mission():
    text = arpsolve.load("belt_2_1").delta_v.__doc__
    assert "under one revolution" in text
    assert "arpsolve.plan" in text
