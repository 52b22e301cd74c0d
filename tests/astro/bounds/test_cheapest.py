"""A quick form of benchmarks/plan_violations.py."""

import numpy as np
import pytest

import hunt_cheapest
from hunt import ALL_KINDS
from hunt_cheapest import DEGENERATE, hunt_boxes, hunt_cells, hunt_orbits, hunt_whole_turns

ROUNDING = 1e-9


@pytest.mark.parametrize("kind", [*ALL_KINDS, DEGENERATE])
def test_no_arc_of_a_cell_is_below_its_weight_and_most_weights_are_close(kind):
    cost, highest, close = np.vstack([hunt_cells(kind, seed) for seed in range(5)]).T
    assert (highest <= cost + ROUNDING).all()
    assert np.mean(close > 0.999 * cost - 1e-4) > 0.8


@pytest.mark.parametrize("kind", [*ALL_KINDS, DEGENERATE])
def test_no_arc_that_keeps_its_limits_is_below_its_weight_and_most_weights_are_close(kind):
    cost, highest, close = np.vstack([hunt_cells(kind, seed, limited=True) for seed in range(5)]).T
    assert (highest <= cost + ROUNDING).all()
    assert np.mean(close > 0.999 * cost - 1e-4) > 0.7


@pytest.mark.parametrize(
    ("kind", "seed"), [("fragments", 20), ("fragments", 120), (DEGENERATE, 137)]
)
def test_a_launchers_curve_that_falls_like_a_cliff_raises_no_weight_above_an_arc(kind, seed):
    cost, highest, _ = hunt_cells(kind, seed, limited=True).T
    assert (highest <= cost + ROUNDING).all()


def test_no_arc_whose_ends_nearly_meet_is_below_its_bound_and_some_are_within_a_thousandth():
    cost, bound = np.vstack([hunt_whole_turns(DEGENERATE, seed) for seed in range(70)]).T
    assert (bound <= cost + ROUNDING).all()
    assert np.sum((bound > 0.999 * cost) & (cost > 0.01)) > 10


@pytest.mark.parametrize("kind", [*ALL_KINDS, DEGENERATE])
@pytest.mark.parametrize("strays", [False, True])
def test_no_arc_of_a_box_is_below_its_bound_or_taken_to_be_late(kind, strays):
    assert 0 < max(hunt_boxes(kind, seed, strays=strays) for seed in range(10)) <= 1


def test_a_box_keeps_an_arc_that_is_far_faster_than_the_bodies_that_stray():
    """At 78 AU and 27 km/s, an error in distance changes the arc's speed more than a body's."""
    assert hunt_boxes("fragments", 242, 3, strays=True) <= 1


@pytest.mark.parametrize("kind", ALL_KINDS)
def test_no_transfer_at_any_phase_is_below_the_bounds_of_its_pair(kind):
    for seed in range(10):
        cost, screen, primer = hunt_orbits(kind, seed)
        assert max(screen, primer) <= cost + ROUNDING, seed


def test_the_hunt_comes_close_enough_to_each_bound_to_see_it_raised_by_5_percent():
    assert 1.05 * max(hunt_boxes("fragments", seed) for seed in range(20)) > 1
    found = np.array([hunt_orbits("fragments", seed) for seed in range(1, 10)])
    assert (1.05 * found[:, 2] > found[:, 0]).any()


def test_the_hunt_puts_cells_on_the_folds():
    pair = hunt_cheapest.Pair(*hunt_cheapest.orbits_of("Earth-like", 2), hunt_cheapest.FREE)
    jumps = 0
    for seed in range(20):
        for _, (depart, arrive) in hunt_cheapest.cells_of(pair, np.random.default_rng(seed), 8):
            near = (arrive - depart - 1e-5, arrive - depart + 1e-5)
            jumps += np.ptp([hunt_cheapest.cost_at(pair, depart, flight) for flight in near]) > 0.1
    assert jumps
