import numpy as np
import pytest

from arpsolve import InputError, Limits
from arpsolve.diagrams.timegrid.weights.grid import Grid, fitted_grid, memory_for
from arpsolve.diagrams.timegrid.weights.table import Table
from arpsolve.kernels.threads import Cores
from arpsolve.model.route import Route
from arpsolve.problems.arp.problem import ArpProblem
from support import ORBIT_KINDS, grid_shortfalls, random_problem


@pytest.mark.parametrize("kind", ORBIT_KINDS)
def test_weights_stay_under_delta_v_and_near_it_on_random_legs(kind):
    cost, shortfall = grid_shortfalls(random_problem(kind, 6, seed=7), 100_000, threshold=200.0)
    assert (shortfall >= 0).all()
    assert np.median(shortfall[cost < 60]) < 0.5


def test_interpolation_is_the_mean_weight_over_all_roundings():
    problem, random = random_problem("belt", 2, seed=8), np.random.default_rng(8)
    grid = Grid(Route.through_all(2), problem.limits, 20.0, 300.0, 100.0)
    table, shifts = Table.sample(problem, grid, Cores()), (np.arange(20_000) + 0.5) / 20_000
    for depart, flight in random.uniform([0, 1], [2000, 730], (100, 2)):
        leaves, lands = (np.floor(t / 20 + shifts).astype(int) for t in (depart, depart + flight))
        mean = table.weights.by_flight[0, 1, lands - leaves, leaves].mean() * grid.unit
        found = table.interpolate(np.array([[0, 1]]), np.array([depart]), np.array([flight]))
        assert found[0] == pytest.approx(mean, abs=0.01)


def test_an_overridden_delta_v_is_not_bypassed():
    class Flat(ArpProblem):
        def delta_v(self, origin, target, depart, flight):
            return 3.0

    problem = Flat("flat", random_problem("belt", 2, seed=9).mission)
    grid = Grid(Route.through_all(2), problem.limits, 20.0, 50.0, 100.0)
    weights = Table.sample(problem, grid, Cores()).weights.by_flight[0, 1, :, :30]
    assert weights * grid.unit == pytest.approx(3.0, abs=0.01)


def test_the_step_grows_gently_as_memory_shrinks_and_never_grows_on_a_resume():
    grid = Grid(Route.through_all(20), Limits(), 20.0, 600.0, 100.0)
    enough = memory_for(grid)
    steps = [fitted_grid(grid, share * enough, None, True).step for share in (1, 0.9, 0.6, 0.3)]
    assert steps == [20, 22.5, 30, 50]
    assert fitted_grid(grid, 0.9 * enough, None).step == 40
    assert [fitted_grid(grid, memory, 25.0, True).step for memory in (1e12, 0.6 * enough)] == [
        20,
        25,
    ]
    with pytest.raises(InputError, match="more memory"):
        fitted_grid(grid, grid.bytes, 20.0)
