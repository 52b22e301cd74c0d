"""Whole rigorous runs: their answers, their folders, and what is refused."""

import json
import warnings
from dataclasses import replace

import pytest

import arpsolve
from arpsolve.diagrams.timegrid.joint import schedule
from arpsolve.diagrams.timegrid.method import TimeGrid
from arpsolve.diagrams.timegrid.weights import proofs, table, triangles
from arpsolve.model.leg import Limits
from arpsolve.problems.arp.problem import ArpProblem
from arpsolve.runtime import checkpoint
from arpsolve.runtime.runs import facts_of
from diagrams.paper.ferries import Ferries
from support import ORBIT_KINDS, all_tours, cli, random_problem, seeds

SHORT = Limits(time_price=0.3, max_wait=100.0, max_flight=300.0)


def instance(seed, size=5, limits=SHORT):
    return random_problem(list(ORBIT_KINDS)[seed % 4], size, seed, limits=limits)


@pytest.fixture
def samples_too_high(monkeypatch):
    """Every sampled weight is 15% too high, and no run-time check is there to notice."""
    honest = triangles.sample_delta_v
    monkeypatch.setattr(triangles, "sample_delta_v", lambda *arguments: 1.15 * honest(*arguments))
    monkeypatch.setattr(TimeGrid, "violations", lambda *_: [])
    monkeypatch.setattr(proofs, "_MOST_BOXES", 4)


@pytest.mark.parametrize("seed", seeds(24, quick=4))
def test_the_result_equals_brute_force_and_no_bound_exceeds_it(seed):
    problem, bounds = instance(seed, 1 + (seed + 3) % 6, SHORT if seed % 3 else Limits()), []
    best = all_tours(problem)[1].min()
    result = arpsolve.solve(problem, rigorous=True, on_improvement=bounds.append)
    assert (result.status, result.proof) == ("optimal", "rigorous")
    assert result.cost == pytest.approx(best, rel=1e-9)
    assert max(found.lower_bound for found in bounds) <= best * (1 + 1e-9)
    assert "sampled" not in result.assumes


def test_nothing_rests_on_the_samples(samples_too_high):
    def is_wrong(problem, **settings):
        with warnings.catch_warnings(action="ignore"):
            bound = arpsolve.solve(problem, **settings).lower_bound
        return bound > all_tours(problem)[1].min() * (1 + 1e-9)

    misled = [problem for problem in map(instance, range(16)) if is_wrong(problem)]
    assert misled
    assert not any(is_wrong(problem, rigorous=True) for problem in misled)


@pytest.mark.parametrize("seed", seeds(8, quick=2))
def test_joint_timing_closes_its_gap_under_the_sampled_runs_schedule(seed):
    problem = instance(seed, 3)
    result = arpsolve.solve(problem, timing="joint", rigorous=True)
    assert result.proof == "rigorous"
    assert result.lower_bound <= arpsolve.solve(problem, timing="joint").cost
    assert result.gap < 0.001
    assert "enclosed" not in result.assumes


def test_a_gap_that_the_enclosures_leave_is_valid_and_the_run_says_where(monkeypatch):
    problem = instance(1, 2)
    best = arpsolve.solve(problem, timing="joint").cost
    monkeypatch.setattr(proofs, "_MOST_BOXES", 1)
    monkeypatch.setattr(schedule, "_MOST_BOXES", 1)
    where = r"near the leg from '.+' to 'near-earth \d' that leaves on 212\d-"
    with pytest.warns(UserWarning, match=where) as warned:
        result = arpsolve.solve(problem, timing="joint", rigorous=True, dir="run")
    assert (result.status, result.proof) == ("gap_limit", "rigorous")
    assert 0 < result.lower_bound < 0.999 * best
    with pytest.warns(UserWarning, match=where):
        again = arpsolve.solve(problem, dir="run", resume=True)
    assert str(warned[0].message) in result.assumes == again.assumes


def test_a_leg_below_a_proved_weight_takes_the_label_away(monkeypatch):
    honest = table._pair_weights
    monkeypatch.setattr(table, "_pair_weights", lambda *a: (honest(*a)[0] + 4, proofs.NOT_LOOSE))
    with pytest.warns(UserWarning, match="may exist"):
        assert arpsolve.solve(instance(0), rigorous=True).proof == "sampled"


def test_an_orbit_beyond_the_tested_ones_is_no_reason_for_doubt():
    mission = instance(0, 2).mission
    comet = replace(mission.targets[0], a=3.0, e=0.9995)
    problem = ArpProblem("comet", replace(mission, targets=(comet, mission.targets[1])))
    assert problem.doubts
    with warnings.catch_warnings(action="error"):
        assert arpsolve.solve(problem, rigorous=True).proof == "rigorous"


@pytest.mark.parametrize("timing", ["chained", "joint"])
def test_a_sampled_run_hands_on_its_tour_and_none_of_its_bounds(timing):
    problem = instance(0, 4)
    sampled = arpsolve.solve(problem, timing=timing, dir="run")
    assert sampled.proof == arpsolve.status("run")["proof"] == "sampled"
    with pytest.warns(UserWarning, match="rest on sampled weights"):
        turned = arpsolve.solve(problem, dir="run", resume=True, rigorous=True, time_limit=1e-9)
    assert (turned.proof, turned.lower_bound) == ("rigorous", 0.0)
    assert turned.cost == pytest.approx(sampled.cost, rel=1e-6)
    assert {point["lower_bound"] for point in arpsolve.status("run")["history"]} == {0.0}
    assert facts_of(turned.dir)["model"]["rigorous"]

    with pytest.raises(arpsolve.InputError, match="cannot go on with sampled weights"):
        arpsolve.solve(problem, dir="run", resume=True, rigorous=False)
    with warnings.catch_warnings(action="error"):
        ended = arpsolve.solve(problem, dir="run", resume=True)
    assert (ended.proof, ended.status) == ("rigorous", sampled.status)
    assert ended.lower_bound == pytest.approx(sampled.cost, rel=0.001)


def test_a_stopped_run_proves_no_pair_twice_and_takes_no_sampled_table(
    monkeypatch,
):
    problem, honest, pairs = instance(0, 4), table.pair_counts, []
    best = arpsolve.solve(problem).cost

    def counted(problem, pair, grid, cores):
        assert grid.proved
        if len(pairs) == 5 and not resumed:
            raise LookupError
        pairs.append(pair)
        return honest(problem, pair, grid, cores)

    monkeypatch.setattr(table, "pair_counts", counted)
    resumed = False
    with pytest.raises(LookupError):
        arpsolve.solve(problem, rigorous=True, dir="run", workers=1)
    resumed = True
    assert arpsolve.solve(problem, dir="run", resume=True).cost == best
    assert len(pairs) == len(set(pairs)) == 12


class Discounted(ArpProblem):
    def transfer(self, origin, target, time):
        leg = super().transfer(origin, target, time)
        return replace(leg, cost=leg.cost - 0.1)


class Tolled(ArpProblem):
    """One first leg is dearer, which no check against a weight can see."""

    def transfer(self, origin, target, time):
        leg = super().transfer(origin, target, time)
        return replace(leg, cost=leg.cost + 30 * ((origin, target) == (-1, self.first)))


@pytest.mark.parametrize("marked", [True, False])
def test_the_costs_in_the_folder_of_a_subclass_never_reach_a_proof(marked, monkeypatch):
    """The folders of the first release do not say that a subclass wrote them."""
    problem = instance(0, 4)
    best, tolled = arpsolve.solve(problem), Tolled(problem.name, problem.mission)
    tolled.first = best.order[0]
    monkeypatch.setattr(checkpoint, "borrows_definition", lambda _: marked)
    assert arpsolve.solve(tolled, dir="run", workers=1).cost > best.cost
    if marked:
        with pytest.raises(arpsolve.InputError, match="with other costs"):
            arpsolve.solve(problem, dir="run", resume=True)
    else:
        with pytest.warns(UserWarning, match="rest on sampled weights"):
            arpsolve.solve(problem, dir="run", resume=True, rigorous=True, time_limit=1e-9)
        assert arpsolve.solve(problem, dir="run", resume=True).cost == best.cost


@pytest.mark.parametrize("timing", ["chained", "joint"])
def test_a_tour_that_starts_a_rigorous_run_is_priced_again(timing, monkeypatch):
    problem, honest = instance(0, 3), checkpoint.tour_in
    sampled = arpsolve.solve(problem, timing=timing, dir="run")
    monkeypatch.setattr(checkpoint, "tour_in", lambda rows: honest([r | {"cost": 1} for r in rows]))
    with pytest.warns(UserWarning, match="rest on sampled weights"):
        result = arpsolve.solve(problem, dir="run", resume=True, rigorous=True)
    assert result.cost == pytest.approx(sampled.cost, rel=1e-6)


def moved():
    problem = instance(0)
    problem.orbits[3, 3] += 0.5
    return problem


def patched():
    problem = instance(0)
    problem.transfer = Discounted("other", problem.mission).transfer
    return problem


@pytest.mark.parametrize(
    ("problem", "settings", "reason"),
    [
        (instance(0), {"method": "paper"}, "trusts B′"),
        (Ferries(3, 0), {}, "a problem of your own"),
        (Discounted("subclass", instance(0).mission), {}, "a problem of your own"),
        (patched(), {}, "a problem of your own"),
        (moved(), {}, "a problem of your own"),
        (instance(0, 61), {}, "at most 60 targets"),
    ],
)
def test_what_cannot_be_rigorous_is_refused_at_once(problem, settings, reason, tmp_path):
    with pytest.raises(arpsolve.InputError, match=reason):
        arpsolve.solve(problem, rigorous=True, dir=tmp_path / "run", **settings)
    assert not (tmp_path / "run").exists()


def test_a_run_of_the_papers_method_is_trusted_and_cannot_turn_rigorous():
    assert arpsolve.solve(instance(0, 3), method="paper", dir="run").proof == "trusted"
    with pytest.raises(arpsolve.InputError, match="trusts B′"):
        arpsolve.solve(instance(0, 3), dir="run", resume=True, rigorous=True)
    assert arpsolve.status("run")["proof"] == "trusted"


def test_the_commands_take_the_flag_or_say_why_not():
    done = cli("run", "belt_3_1", "--rigorous", "--dir", "run")
    assert "Proof        rigorous" in done.stdout
    assert json.loads(cli("status", "run", "--json").stdout)["proof"] == "rigorous"
    assert arpsolve.verify("run") == []
    refused = cli("plan", "--rigorous")
    assert refused.returncode == 2
    assert "several revolutions" in refused.stderr
