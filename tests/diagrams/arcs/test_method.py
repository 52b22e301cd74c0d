"""Whole searches, against an independent optimiser, and under limits and interruptions."""

import itertools
import math

import numpy as np
import pytest

import arpsolve
from arpsolve.diagrams.arcs import graph, method
from arpsolve.model import arc_rows as rows
from arpsolve.problems.flybys.arc_model import FlybyArcs
from flyby_missions import bound_under, faults_of_flybys, peer_costs, small_flybys
from small_catalogues import START, write_catalogue
from support import need_pykep

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RULES = {
    "flyby": True,
    "visit": 2,
    "start": START,
    "end": START + 600,
    "max_flight": 300,
    "launch_speed": 1,
}


@pytest.mark.parametrize("seed", range(100))
def test_no_independent_optimiser_finds_a_mission_under_the_bound(seed):
    need_pykep()
    assert faults_of_flybys(seed) == []


@pytest.mark.parametrize("seed", [2, 7])
def test_balls_that_are_too_small_give_a_bound_above_a_real_mission(seed, monkeypatch):
    need_pykep()
    sound = FlybyArcs.enclose

    def shrunk(model, arcs, nodes):
        sound(model, arcs, nodes)
        for end in (rows.LEAVING, rows.MEETING):
            arcs[arcs[:, end + rows.RADIUS] < 1, end + rows.RADIUS] *= 0.1
        is_small = (arcs[:, rows.LOSS] < 1) & (arcs[:, rows.OWN_COST] < math.inf)
        arcs[is_small, rows.OWN_COST] = arcs[is_small, rows.CENTRE_COST]

    file, keywords = small_flybys(seed)
    problem = arpsolve.load_mission(file, **keywords)
    best = min(peer_costs(problem, keywords, seed).values())
    monkeypatch.setattr(FlybyArcs, "enclose", shrunk)
    assert bound_under(problem, best + 1e-6) > best


def test_the_list_is_the_best_of_every_sequence_planned_alone():
    mission = arpsolve.load_mission(write_catalogue("a.csv", 4, 1), **RULES, top=5)
    result = arpsolve.solve(mission)
    alone = sorted(
        arpsolve.evaluate(mission, order).cost for order in itertools.permutations(mission.names, 2)
    )
    assert [tour.cost for tour in (result, *result.alternatives)] == pytest.approx(
        alone[:5], abs=0.02, rel=0.02
    )
    assert result.to_dict()["summary"].startswith("solved")


def test_a_list_longer_than_the_sequences_holds_them_all():
    result = arpsolve.plan(write_catalogue("a.csv", 2, 1), **RULES, top=5)
    assert len(result.alternatives) == 1
    assert result.complete_below >= 1e15


def test_no_target_is_visited_twice_although_that_would_be_cheaper():
    file = write_catalogue("a.csv", 2, 1)
    file.write_text(file.read_text() + f"\nfar,{START},2.2,0.1,9,10,20,30\n")
    result = arpsolve.plan(file, **RULES | {"visit": 3, "end": START + 800})
    assert len(set(result.order)) == 3
    assert result.gap <= 0.01


def test_a_ceiling_under_the_best_mission_is_proved_infeasible():
    rules = {"to": "Mars", "start": "2020-01-01", "end": "2021-06-01", "max_flight": 300}
    assert arpsolve.plan(**rules, max_delta_v=6.3).status == "infeasible"
    assert arpsolve.plan(**rules, max_delta_v=6.33).cost == pytest.approx(6.3162, abs=1e-4)


@pytest.mark.parametrize("limit", ["_MOST_ARCS", "_WORTH_A_TRIAL"])
def test_parting_a_large_diagram_gives_the_same_answer(limit, monkeypatch):
    file, rules = write_catalogue("a.csv", 4, 1), RULES | {"end": START + 900}
    whole = arpsolve.plan(file, **rules)
    parted = []
    for name in ("halves", "parted_at"):
        own = getattr(method.ArcScope, name)
        monkeypatch.setattr(method.ArcScope, name, lambda *a, own=own: parted.append(a) or own(*a))
    if limit == "_MOST_ARCS":
        sound = method.refined

        def overflowing(layers, loss, forward, work):
            if loss < 2 and len(parted) < 3:
                raise method.TooManyArcs
            return sound(layers, loss, forward, work)

        monkeypatch.setattr(method, "refined", overflowing)
    else:
        monkeypatch.setattr(method, limit, 100)
    result = arpsolve.plan(file, **rules)
    assert parted
    assert max(result.lower_bound, whole.lower_bound) <= min(result.cost, whole.cost)
    assert result.to_dict()["summary"].startswith("solved")


def test_among_too_many_candidates_beams_find_a_tour_and_claim_no_bound(monkeypatch):
    file, rules = (
        write_catalogue("a.csv", 200, 1, kind=2),
        RULES | {"visit": 6, "include": ["rock 7"], "end": START + 1200},
    )
    monkeypatch.setattr(method, "_MOST_STATES", 10_000)
    assert graph.graph_of(arpsolve.load_mission(file, **rules).itinerary) is None
    result = arpsolve.plan(file, **rules, rendezvous="last")
    assert arpsolve.verify(result) == []
    assert (result.lower_bound, result.status) == (0, "gap_limit")
    assert "the bound is 0" in result.assumes
    assert "without a proof" in result.to_dict()["summary"]


def test_a_plan_that_is_stopped_in_every_round_resumes_to_the_same_answer(monkeypatch):
    file = write_catalogue("a.csv", 3, 1)
    whole, sound, rounds = arpsolve.plan(file, **RULES), method.refined, []

    def stopping(*arguments):
        rounds.append(arguments)
        if len(rounds) % 3 == 0:
            raise arpsolve.ArpsolveError("stopped")
        return sound(*arguments)

    monkeypatch.setattr(method, "refined", stopping)
    monkeypatch.setattr(method, "_WORTH_SAVING", -1)
    stops, result = 0, None
    while result is None:
        try:
            result = arpsolve.plan(
                None if stops else file, **{} if stops else RULES, dir="plan", resume=True
            )
        except arpsolve.ArpsolveError as error:
            assert str(error) == "stopped"
            stops += 1
            assert stops < 60
    assert stops > 2
    assert (result.cost, result.lower_bound) == pytest.approx(
        (whole.cost, whole.lower_bound), abs=1e-3
    )
    assert arpsolve.verify("plan") == []


def test_a_finished_plan_goes_on_to_a_narrower_gap():
    rules = {"to": "Mars", "start": "2020-01-01", "end": "2021-06-01", "max_flight": 300}
    assert arpsolve.plan(**rules, gap=0.05, dir="plan").gap > 0.01
    assert arpsolve.plan(gap=0.001, dir="plan", resume=True).gap <= 0.001


def test_given_dates_that_take_exactly_the_duration_are_a_mission():
    result = arpsolve.plan(to="Mars", dates=[59055.2, 59260.5], duration=205.3)
    assert result.cost == pytest.approx(6.3162, abs=1e-3)


def test_a_diagram_whose_ceiling_rests_on_a_lost_mission_is_not_used(monkeypatch):
    """A kill can come after a diagram is saved, and before the mission that set its ceiling is."""
    rules = {"to": "Mars", "start": "2020-01-01", "end": "2021-06-01", "max_flight": 300}
    empty = method.Shelved([np.zeros((0, rows.ARC_COLUMNS))], 0, 1.0, 1.0)
    stale = iter([empty])
    sound = method.Shelf.nearest
    monkeypatch.setattr(method.Shelf, "nearest", lambda *a: next(stale, None) or sound(*a))
    assert arpsolve.plan(**rules).gap <= 0.01


def test_a_scope_that_is_halved_again_on_its_parents_arcs_gets_a_new_cut():
    launches, scope = np.zeros((16, rows.ARC_COLUMNS)), method.ArcScope()
    launches[:, rows.DEPART], launches[:, rows.DEPART + 1] = range(16), range(1, 17)
    for side in (0, 1, 0):
        scope = scope.halves(launches)[side]
    assert [choice.position for choice in scope.choices] == [8, 4, 6]
