"""A quick form of benchmarks/violations.py."""

from dataclasses import replace

import numpy as np
import pytest

from arpsolve.diagrams.timegrid.weights.grid import Grid
from arpsolve.diagrams.timegrid.weights.table import Table
from arpsolve.diagrams.timegrid.weights.triangles import weigh
from arpsolve.kernels.threads import Cores
from arpsolve.model.leg import Limits
from arpsolve.model.patch import Accuracy, Patch
from arpsolve.model.route import Route
from arpsolve.problems.arp.problem import ArpProblem
from hunt import ALL_KINDS, hunt_pair, pair_of, samples_only, worst_violation
from support import seeds

ROUNDING = 1e-9


@pytest.mark.parametrize("kind", ALL_KINDS)
def test_the_hunt_finds_no_leg_below_its_weight_or_below_b_prime(kind):
    for seed in range(12):
        assert max(hunt_pair(pair_of(kind, seed), seed)).excess <= ROUNDING, seed


@pytest.mark.parametrize("seed", seeds(4, quick=1))
@pytest.mark.parametrize("kind", ALL_KINDS)
def test_the_hunt_finds_no_leg_at_all_below_a_proved_weight(kind, seed):
    assert max(hunt_pair(pair_of(kind, seed + 2), seed + 2, proved=True)).excess <= 0.0


@pytest.mark.parametrize("kind", ["near the Sun", "sungrazing", "retrograde"])
def test_the_hunt_finds_what_samples_alone_miss(kind):
    found = (hunt_pair(samples_only(pair_of(kind, seed)), seed)[0] for seed in range(150))
    assert any(finding.excess > 0.01 for finding in found)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["belt", "Earth-like", "comet-like", "retrograde"])
@pytest.mark.parametrize("seed", range(3))
def test_a_whole_table_holds_on_both_sides_of_its_change_of_step(kind, seed):
    mission = pair_of(kind, seed).mission
    mission = replace(mission, targets=(mission.targets[0], mission.origin), limits=Limits())
    problem = ArpProblem(kind, mission)
    grid = Grid(
        Route.through_all(2),
        problem.limits,
        problem.grid_step,
        100.0,
        200.0,
        duration=50.0 + 15 * seed,
    )
    horizon = grid.horizon(grid.threshold)
    # Target 1 is the start's own body.
    weights = Table.sample(problem, grid, Cores()).weights.by_flight[1, 0, :, :horizon] * grid.unit
    patch, random = Patch(grid.step, 0, 0, grid.flights, horizon), np.random.default_rng(seed)
    assert worst_violation(problem, patch, weights, random).excess <= ROUNDING


@pytest.mark.parametrize("limits", [Limits(max_flight=48.0), Limits(0.0, 0.0, 367.0, 367.0)])
@pytest.mark.parametrize("seed", range(6))
def test_weights_hold_in_the_cells_that_a_limit_of_the_flight_cuts(limits, seed):
    """At three times the shortest flight, the samples of 1 / flight lie on a straight line."""
    problem = ArpProblem("cut", replace(pair_of("fragments", seed).mission, limits=limits))
    steps = np.ceil(limits.max_flight / problem.grid_step)
    patch = Patch(float(limits.max_flight / steps), 0, 0, int(steps) + 1, 100)
    weights = weigh(problem, (-1, 0), patch, Accuracy(500.0, 100.0, 0.0), Cores()).weights
    assert worst_violation(problem, patch, weights, np.random.default_rng(seed)).excess <= ROUNDING
