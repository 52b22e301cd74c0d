"""A leg's lattice, against real legs all over it."""

import numpy as np
import pytest

from arpsolve.diagrams.catalogue.shifted_time import ShiftedTime
from arpsolve.model.cells import EARLIEST_ARRIVAL, EARLIEST_DEPARTURE, WEIGHT, Lattice
from arpsolve.problems.mission.loading import mission_from
from small_catalogues import small_mission


@pytest.mark.parametrize("seed", range(30))
def test_every_leg_under_the_limit_is_listed_and_lowers_it_in_either_direction_of_time(seed):
    problem, random = mission_from(*small_mission(seed), None), np.random.default_rng(seed)
    time, route = ShiftedTime.of(problem.route), problem.route
    bounds = problem.arpsolve_bounds
    leg = int(random.integers(route.legs))
    pair = (0 if leg else -1), (route.end if leg == route.visits else 1)
    clock, (step, steps) = time.clock(leg), time.grid(random.choice([5, 10, 30]), 16, 1500)
    departs = random.uniform(clock.first, clock.last_departure, 40_000)
    arrives = random.uniform(departs, np.minimum(departs + clock.longest, clock.last_arrival))
    costs = problem.costs(*pair, departs + clock.shift, arrives - departs + clock.min_flight)
    d, a = (
        ((departs - clock.first) // step).astype(int),
        ((arrives - clock.first) // step).astype(int),
    )
    before, spare = -np.sort(-random.uniform(0, 1, (2, steps)) * random.choice([0.0, 2.0], (2, 1)))
    floor = bounds.pair_bounds(*np.array([pair]).T)[0]

    for mirrored in (False, True)[: 2 if leg else 1]:  # No sweep back crosses the first leg.
        near, far = (steps - 1 - a, steps - 1 - d) if mirrored else (d, a)
        totals = before[near] + costs
        limit = spare + np.quantile(totals, random.choice([0.002, 0.1]))
        if not mirrored:
            cells = bounds.wanted_cells(pair, floor, Lattice(clock, step, before, limit, 0.01))[0]
            weights = np.full((steps, steps), np.inf)
            corners = (cells[:, [EARLIEST_DEPARTURE, EARLIEST_ARRIVAL]].T - clock.first) / step
            weights[tuple(np.rint(corners).astype(int))] = cells[:, WEIGHT]
            wanted = totals < limit[far]
            assert wanted.any()
            assert (weights[d, a] <= costs)[wanted].all()
        sweep = bounds.sweep_back if mirrored else bounds.sweep_forward
        limit, _ = sweep(pair, floor, Lattice(clock, step, before, limit, 0.01))
        assert (limit[far] <= totals).all()
        # Above 15 km/s, a cell in which both ends nearly coincide has only a crude weight.
        assert limit[-1] > min(0.9 * totals.min() - 0.2, 15)
