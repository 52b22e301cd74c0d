"""The search for instances that are too large for one diagram."""

import itertools

import numpy as np
import pytest

import arpsolve
from arpsolve.heuristics import improvement, relaxed_bound
from arpsolve.heuristics.beam import beam_search
from arpsolve.kernels.threads import Cores
from arpsolve.model.capabilities import knows_geometry
from arpsolve.problems.arp.estimates import least_delta_v
from support import ORBIT_KINDS, all_tours, on_a_run, random_problem, seeds
from toys import Waves


@pytest.mark.parametrize("kind", ORBIT_KINDS)
def test_no_transfer_needs_less_than_the_least_delta_v(kind):
    problem, random = random_problem(kind, 12, 1), np.random.default_rng(1)
    least, ratios = least_delta_v(problem.orbits), []
    for origin, target in itertools.permutations(range(-1, 12), 2):
        if target >= 0:
            times = random.uniform((0, 1), (9000, 1500), (100, 2)).tolist()
            found = min(problem.delta_v(origin, target, *pair) for pair in times)
            ratios.append(least[origin, target] / found)
    assert 0.5 < max(ratios) <= 1


@pytest.mark.parametrize("seed", range(12))
def test_the_assignment_bound_is_at_most_the_best_order_at_the_least_costs(seed):
    problem = random_problem(list(ORBIT_KINDS)[seed % 4], 1 + seed % 6, seed)
    orders, costs = all_tours(problem)
    origins = np.column_stack([np.full(len(orders), -1), orders[:, :-1]])
    relaxed = problem.least_costs()[origins, orders].sum(axis=1)
    assert (relaxed <= costs).all()
    assert 0 < improvement.assignment_bound(problem, Cores()) <= relaxed.min() + 1e-9


@pytest.mark.parametrize("origin", [-1, 4])
def test_a_part_has_the_legs_of_the_whole_and_knows_their_geometry(origin):
    """From samples alone the weights are so loose that a long window takes ten times as long."""
    problem, bodies = random_problem("belt", 8, 1), [6, 2, 5, origin]
    part = problem.part(bodies, 1234.5)
    assert knows_geometry(part) and part.size == 3
    for leaves, meets in (-1, 0), (0, 2), (2, 1):
        whole = problem.delta_v(bodies[leaves], bodies[meets], 1234.5 + 80, 200)
        assert part.delta_v(leaves, meets, 80, 200) == pytest.approx(whole, rel=1e-9)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("window", [range(0, 5), range(2, 7), range(3, 8)])
def test_a_window_gets_its_cheapest_order(seed, window):
    problem = random_problem("belt", 8, seed)
    tour = arpsolve.evaluate(problem, range(8))
    order = on_a_run(
        problem,
        lambda run: improvement.best_order(run.context, run.resources, problem, tour, window),
    )

    def cost_so_far(order):
        return sum(leg.cost for leg in arpsolve.evaluate(problem, order).legs[: window.stop])

    free = window if window.stop == 8 else window[:-1]
    orders = [
        [*range(free.start), *middle, *range(free.stop, 8)]
        for middle in itertools.permutations(free)
    ]
    assert order in orders
    assert cost_so_far(order) == pytest.approx(min(map(cost_so_far, orders)), abs=1e-4)


def test_a_beam_that_drops_nothing_but_dearer_twins_is_near_the_optimum():
    problem = random_problem("belt", 6, 2)
    tour = on_a_run(problem, lambda run: beam_search(run.context, problem, 1000, np.arange(6.0)))
    assert tour.legs == arpsolve.evaluate(problem, tour.order).legs
    assert tour.cost <= np.sort(all_tours(problem)[1])[5]


@pytest.fixture
def small_steps(monkeypatch):
    for name, value in {"_NODES": 2000, "_TRIAL_WIDTH": 4, "_TAILS": (5, 7), "_WINDOW": 4}.items():
        monkeypatch.setattr(improvement, name, value)
    monkeypatch.setattr(relaxed_bound, "ROWS", (2, 4))


def test_a_tour_of_more_targets_than_a_word_has_bits_resumes_and_verifies(small_steps, monkeypatch):
    monkeypatch.setattr(relaxed_bound, "_COARSEST", 0.01)
    problem, costs = arpsolve.load("belt_66_1"), []
    first = arpsolve.solve(problem, dir="run", gap="99.9%")
    with pytest.warns(UserWarning, match="the lower bound stays weak. --memory"):
        result = arpsolve.solve(
            problem, dir="run", resume=True, on_improvement=lambda best: costs.append(best.cost)
        )
    assert "ignores time" in result.assumes
    assert (result.status, sorted(result.order)) == ("gap_limit", list(range(66)))
    assert costs == sorted(costs, reverse=True)
    assert 0 < first.lower_bound == result.lower_bound < result.cost <= first.cost
    assert result.cost < 0.95 * arpsolve.status("run")["history"][0]["cost"]
    assert arpsolve.verify("run") == []


@pytest.mark.parametrize("seed", seeds(16, quick=4))
def test_the_relaxed_bound_is_strong_and_below_the_optimum(seed, small_steps, monkeypatch):
    """The tour is left poor, so that nothing but its own validity holds the bound down."""
    monkeypatch.setattr("arpsolve.methods.timegrid.MAX_DIAGRAM_SIZE", 5)
    if seed % 3:
        monkeypatch.setattr(relaxed_bound, "_HIGHEST", 1.0)
        monkeypatch.setattr(relaxed_bound, "_MOST_GAIN", 1.0)
    for step in ("_choose_prizes", "_beam", "_resolve"):
        monkeypatch.setattr(improvement.Improvement, step, lambda self, *_: self._nothing())
    problem = random_problem(list(ORBIT_KINDS)[seed % 4], 6 + seed % 2, seed)
    optimum, first = all_tours(problem)[1].min(), arpsolve.solve(problem, dir="run", gap=0.99)
    result = arpsolve.solve(problem, dir="run", resume=True)
    assert (result.status, "grid weights" in result.assumes) == ("gap_limit", True)
    assert max(first.lower_bound, 0.6 * optimum) < result.lower_bound <= optimum


def test_the_last_window_of_a_small_instance_finds_its_optimum(small_steps, monkeypatch):
    monkeypatch.setattr("arpsolve.methods.timegrid.MAX_DIAGRAM_SIZE", 5)
    problem = random_problem("belt", 7, 3)
    result = arpsolve.solve(problem)
    assert result.status == "gap_limit"
    assert result.cost == pytest.approx(all_tours(problem)[1].min())


@pytest.mark.parametrize("settings", [{"method": "paper"}, {"timing": "joint"}])
def test_what_needs_a_whole_diagram_refuses_a_large_instance(settings):
    with pytest.raises(arpsolve.InputError, match="at most 60 targets"):
        arpsolve.solve(arpsolve.load("belt_61_1"), **settings)


def test_a_large_problem_of_ones_own_and_a_size_past_the_limit_are_refused():
    with pytest.raises(arpsolve.InputError, match="at most 60 targets"):
        arpsolve.solve(Waves(61))
    with pytest.raises(arpsolve.InputError, match="1 to 300"):
        arpsolve.load("belt_301_1")


def test_a_tour_below_the_assignment_bound_is_an_error_and_not_a_proof(monkeypatch):
    monkeypatch.setattr(improvement, "assignment_bound", lambda *_: 1e6)
    with pytest.raises(arpsolve.ArpsolveError, match="does not hold"):
        arpsolve.solve(arpsolve.load("belt_61_1"))
