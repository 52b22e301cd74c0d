import shlex
from pathlib import Path

import numpy as np
import pytest

import arpsolve
from arpsolve.diagrams.catalogue import edges
from arpsolve.problems.mission.loading import mission_from
from arpsolve.runtime import run
from arpsolve.runtime.memory import MemoryBudget
from small_catalogues import START, write_catalogue
from support import reference_rows, shared_file

pytestmark = pytest.mark.filterwarnings("ignore:.*epoch")
TRIP = {"visit": 2, "end": START + 1100, "stay": 20, "launch_speed": 2}


@pytest.fixture
def rocks():
    return write_catalogue("rocks.csv", 30, seed=1)


def names(tour):
    return [leg["target_name"] for leg in tour.to_dict()["legs"]]


def plan_row(index, **more):
    row = reference_rows("missions/reference.csv")[index]
    words = shlex.split(row["flags"])
    keywords = {a[2:].replace("-", "_"): b for a, b in zip(words[::2], words[1::2], strict=True)}
    keywords |= {"visit": int(keywords["visit"])} | more
    return row, arpsolve.plan(shared_file(f"data/missions/{row['file']}"), **keywords)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("index", "top"),
    [slow(0, 1), slow(1, 3), slow(2, 1), slow(3, 3), *((k, 1) for k in range(4, 8))],
)
def test_each_reference_mission_is_matched_or_beaten(index, top):
    row, result = plan_row(index, top=top)
    wanted = np.array([row["cost"], *row["next_costs"].split()][:top], float)
    assert result.lower_bound <= wanted[0]
    assert result.gap <= 0.001
    costs = np.array([tour.cost for tour in (result, *result.alternatives)])
    assert len(costs) == top
    assert (costs <= 1.001 * wanted).all()
    assert arpsolve.verify(result) == []


def test_a_ceiling_just_under_the_best_cost_is_infeasible_and_one_just_over_is_not(rocks):
    best = arpsolve.plan(rocks, **TRIP)
    assert names(arpsolve.plan(rocks, **TRIP, max_delta_v=1.0001 * best.cost)) == names(best)
    ceiling = 0.9999 * best.lower_bound
    none = arpsolve.plan(rocks, **TRIP, max_delta_v=ceiling, dir="none").to_dict()
    assert (none["status"], none["cost"], none["legs"]) == ("infeasible", None, [])
    assert none["lower_bound"] == ceiling
    assert arpsolve.status("none")["status"] == "infeasible"


@pytest.mark.filterwarnings("error:.*short of its gap")
@pytest.mark.parametrize("degrees", [0, 1e-7, 1e-3])
def test_a_mission_that_costs_nearly_nothing_ends(degrees):
    rows = (f"{name},62502,1.01234,.1,2,30,40,{5 + k * degrees}\n" for k, name in enumerate("ABC"))
    Path("fragments.csv").write_text("name,epoch_mjd,a,e,i,om,w,ma\n" + "".join(rows))
    result = arpsolve.plan("fragments.csv", origin="A", end=START + 500, time_limit=200)
    assert result.status != "time_limit"
    assert 0 <= result.cost - result.lower_bound <= 4e-6
    assert arpsolve.verify(result) == []


def test_a_window_with_no_day_to_spare_has_its_one_timing(rocks):
    result = arpsolve.plan(rocks, visit=2, end=START + 32, stay=30)
    assert [(leg.wait, leg.flight) for leg in result.legs] == [(0, 1), (30, 1)]
    assert result.gap <= 0.001


def test_the_result_holds_only_the_targets_of_its_sequences(rocks):
    result = arpsolve.plan(rocks, **TRIP, top=2)
    held = [body["name"] for body in result.to_dict()["mission"]["targets"]]
    assert set(held) == {*names(result), *names(result.alternatives[0])}
    assert [held[k] for k in result.order] == names(result)


def test_a_stopped_plan_resumes_without_its_file_and_keeps_its_rules(rocks):
    whole = arpsolve.plan(rocks, **TRIP, top=2)
    assert arpsolve.plan(rocks, **TRIP, top=2, dir="p", time_limit=1e-3).status == "time_limit"
    rocks.unlink()
    with pytest.raises(arpsolve.InputError, match="stay"):
        arpsolve.plan(dir="p", resume=True, stay=21)
    resumed = arpsolve.plan(dir="p", resume=True)
    assert (names(resumed), resumed.cost) == (names(whole), pytest.approx(whole.cost, rel=1e-3))
    assert names(resumed.alternatives[0]) == names(whole.alternatives[0])


def test_a_finished_plan_resumes_to_a_smaller_gap(rocks):
    assert arpsolve.plan(rocks, **TRIP, gap="30%", dir="p").gap > 1e-4
    assert arpsolve.plan(gap=1e-4, dir="p", resume=True).gap <= 1e-4


def test_a_folder_whose_candidates_are_damaged_is_refused(rocks):
    arpsolve.plan(rocks, **TRIP, dir="p", time_limit=1e-3)
    copy = Path("p/candidates.bin")
    copy.write_bytes(copy.read_bytes()[:-9])
    with pytest.raises(arpsolve.InputError, match=r"candidates\.bin"):
        arpsolve.plan(dir="p", resume=True)


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["budget", "allocation"])
def test_a_plan_that_outgrows_its_memory_ends_with_a_mission_and_a_bound(fault, monkeypatch):
    file, keywords = write_catalogue("many.csv", 40, seed=2), TRIP | {"visit": 3}
    whole = arpsolve.plan(file, **keywords, dir="whole", gap="5%")

    def limited(self, leg, costs, ceiling, *rest, sound=edges.TimelessDiagram.edges):
        if ceiling > whole.cost / 2:
            raise MemoryError
        return sound(self, leg, costs, ceiling, *rest)

    with monkeypatch.context() as patch:
        if fault == "budget":
            patch.setattr(run, "memory_budget", lambda *_: MemoryBudget(40_000))
        else:
            patch.setattr(edges.TimelessDiagram, "edges", limited)
        with pytest.warns(UserWarning, match="more --memory"):
            short = arpsolve.plan(file, **keywords, dir="p", gap="5%")
    assert 0 < short.lower_bound < whole.lower_bound <= short.cost
    assert arpsolve.verify(short) == []
    assert arpsolve.plan(dir="p", resume=True).gap <= 0.05


@pytest.mark.slow
def test_a_list_that_memory_cuts_short_above_its_best_mission_says_so(rocks, monkeypatch):
    whole = arpsolve.plan(rocks, **TRIP, top=6)
    best, last = whole.cost, whole.alternatives[-1].cost
    assert whole.complete_below == pytest.approx(last)

    def limited(self, leg, costs, ceiling, *rest, sound=edges.TimelessDiagram.edges):
        if ceiling > 0.8 * best + 0.2 * last:
            raise MemoryError
        return sound(self, leg, costs, ceiling, *rest)

    with monkeypatch.context() as patch:
        patch.setattr(edges.TimelessDiagram, "edges", limited)
        with pytest.warns(UserWarning, match="may be missing"):
            short = arpsolve.plan(rocks, **TRIP, top=6, dir="p")
    assert short.gap <= 0.001
    assert best < short.complete_below <= 0.8 * best + 0.2 * last
    resumed = arpsolve.plan(dir="p", resume=True)
    assert list(map(names, resumed.alternatives)) == list(map(names, whole.alternatives))
    assert resumed.complete_below == pytest.approx(last)


@pytest.mark.parametrize(
    ("row", "keywords", "words"),
    [
        ("Earth", {}, "the origin is the file's row 'Earth'"),
        ("Mars", {"return_to": "Mars"}, "the end is the file's row 'Mars'"),
        ("other", {"start": "2300-01-01"}, "mean elements of Earth are fitted"),
    ],
)
def test_a_doubtful_orbit_for_a_planet_gets_a_warning(row, keywords, words, rocks):
    rocks.write_text(rocks.read_text().replace("rock 29", row))
    with pytest.warns(UserWarning, match=words):
        mission_from(rocks, {"visit": 1} | keywords, None)
