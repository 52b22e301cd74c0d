from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from arpsolve.astro.bounds.regions import Region, half
from arpsolve.diagrams.timegrid.weights import proofs
from arpsolve.diagrams.timegrid.weights.triangles import weigh
from arpsolve.kernels.jit import interpreted
from arpsolve.kernels.threads import Cores
from arpsolve.model.leg import Limits
from arpsolve.model.patch import Accuracy, Patch, Proving
from arpsolve.problems.arp.problem import ArpProblem
from arpsolve.problems.arp.proved_cells import _Cell, _wider
from hunt import ALL_KINDS, pair_of, proved_from_samples, worst_violation

CLOSE = Accuracy(200.0, 60.0, 0.0)


def with_limits(kind, seed, limits):
    return ArpProblem(kind, replace(pair_of(kind, seed).mission, limits=limits))


def excess(problem, patch, weights):
    return worst_violation(problem, patch, weights, np.random.default_rng(0), 0.3).excess


def cheapest_patch(problem, step):
    whole = Patch(step, 0, 0, int(problem.limits.max_flight / step) + 2, 150)
    samples = weigh(problem, (-1, 0), whole, CLOSE, Cores()).delta_v
    f, d = divmod(int(samples[:-1].argmin()), 150)
    return Patch(step, max(f - 4, 0), max(d - 4, 0), 7, 9)


@pytest.mark.parametrize("kind", ALL_KINDS)
def test_weights_that_start_above_delta_v_end_under_it(kind):
    problem = with_limits(kind, 6, Limits())
    patch = cheapest_patch(problem, 10.0)
    samples = weigh(problem, (-1, 0), patch, CLOSE, Cores()).delta_v
    assert excess(problem, patch, 1.2 * samples) > 0
    assert excess(problem, patch, proved_from_samples(problem, patch, CLOSE, 1.2)) <= 0


@pytest.mark.parametrize("seed", range(12))
def test_any_weights_with_any_floors_and_few_boxes_end_under_delta_v(seed):
    """Corners far apart make cells fold both ways, and floors of 0 need no box."""
    random = np.random.default_rng(seed)
    limits = [Limits(), Limits(max_flight=48.0), Limits(0.0, 0.0, 40.0, 40.0)][seed % 3]
    problem = with_limits(["belt", "Earth-like", "fragments", "coplanar"][seed % 4], 6, limits)
    patch = cheapest_patch(problem, 20.0) if seed % 3 == 0 else Patch(20.0, 0, 3, 4, 30)
    samples = weigh(problem, (-1, 0), patch, CLOSE, Cores()).delta_v
    weights = np.minimum(samples, 100.0) * random.uniform(0.7, 1.3, samples.shape)
    floors = weights * random.choice([0.0, 0.5, 0.99, 1.0], samples.shape)
    wanted = np.ones((patch.flights - 1, patch.departures - 1), bool)
    proving = Proving(patch, wanted, weights, floors, 2**seed, np.zeros(wanted.shape))
    assert sum(problem.prove_cells((-1, 0), proving)) <= (2**seed + 1) * wanted.size
    assert weights.min() >= 0
    assert excess(problem, patch, weights) <= 0


@pytest.mark.parametrize("bad", [np.nan, np.inf, -1.0])
@pytest.mark.parametrize("corner", range(4))
def test_a_weight_that_is_no_positive_number_spares_no_other_its_proof(bad, corner):
    problem, patch = with_limits("belt", 6, Limits()), Patch(20.0, 20, 5, 2, 2)
    weights = np.full((2, 2), 500.0)
    weights.flat[corner] = bad
    proofs.prove(problem, (-1, 0), (patch, np.ones((1, 1), bool)), CLOSE, weights, Cores())
    assert excess(problem, patch, weights) <= 0


def test_no_point_of_a_cell_leaves_its_region_however_often_that_is_cut():
    """With one flight only, rounding can turn a span inside out, and later cuts add to that."""
    random, cut, wider = np.random.default_rng(0), interpreted(half), interpreted(_wider)
    for _ in range(200):
        step, flight = random.uniform(1, 20), random.uniform(1, 700)
        cell, depart = _Cell(step, flight // step, 0.0, None, None), random.uniform(0, step)
        point = depart, flight, Fraction(depart) + Fraction(flight)
        region = wider(cell, Region((0, step), (flight, flight), (flight, flight + step), None))
        for axis in random.integers(3, size=80).tolist():
            halves = [wider(cell, cut(region._replace(tilt=(0, 0)), axis, k)) for k in range(2)]
            holders = [h for h in halves if all(h[k][0] <= point[k] <= h[k][1] for k in range(3))]
            assert holders
            region = holders[random.integers(len(holders))]


@pytest.mark.parametrize("kind", ["belt", "near-Earth", "Earth-like", "inclined"])
def test_a_proof_takes_little_from_sampled_weights(kind):
    problem = with_limits(kind, 6, Limits())
    patch = cheapest_patch(problem, problem.grid_step)
    sampled = weigh(problem, (-1, 0), patch, CLOSE, Cores()).weights
    weights, _, proof = weigh(problem, (-1, 0), patch, CLOSE._replace(proved=True), Cores())
    assert proof.loosest == proofs.NOT_LOOSE
    assert (weights <= sampled).all()
    assert (weights >= 0.99 * sampled - 0.15)[sampled < 60].all()
