"""The sampled weights of cells, against a search of each cell for its cheapest leg."""

import numpy as np
import pytest

from arpsolve.diagrams.catalogue import sampling
from selections import SHAPES, Errands, food_truck, hunt_in_cells
from support import seeds


def problem_of(shape, seed):
    return food_truck(seed) if shape == "truck" else Errands(seed, shape)


@pytest.mark.parametrize("seed", seeds(8, quick=1))
@pytest.mark.parametrize("shape", [*SHAPES, "truck"])
def test_no_leg_of_a_cell_is_under_its_weight_and_most_weights_are_close(shape, seed):
    weights, least = hunt_in_cells(problem_of(shape, seed), seed, 400)
    assert (weights <= least * (1 + 1e-9)).all()
    assert np.median(weights / least) > 0.95


@pytest.mark.parametrize("shape", ["waves", "kink", "ferry"])
def test_the_hunt_catches_weights_that_are_only_the_least_sample(shape, monkeypatch):
    monkeypatch.setattr(sampling, "_weights_of", lambda sampled: np.inf)
    weights, least = hunt_in_cells(problem_of(shape, 0), 0, 400)
    assert (weights > least * (1 + 1e-4)).any()


def test_the_tip_of_a_window_that_holds_no_sample_has_a_weight(monkeypatch):
    def costs_at(departs, flights):
        return np.where((departs >= 2.5) & (flights >= 3), 7.0, np.inf)

    cell, route = np.array([[2.49, 2.86, 5.43, 5.52]]), Errands(0, "flat", max_flight=24).route
    weights, cheapest = sampling.sample_cells(costs_at, cell, route)
    assert (weights[0], cheapest[0, 0]) == (7, np.inf)


@pytest.mark.parametrize("side", 0.75 * 2.0 ** -np.arange(8))
def test_a_cost_with_a_pole_at_no_flight_keeps_its_weight_at_the_start_and_the_deadline(side):
    problem = Errands(4, "pole")
    cell = np.array([0, 12, 24 - side])[:, None] + [0, side, 0, side]
    weights, cheapest = sampling.sample_cells(
        lambda *at: problem.costs(0, 1, *at), cell, problem.route
    )
    assert (weights > 0.4 * cheapest[:, 0]).all()
