"""Improves the times of one sequence, by cheapest paths through ever finer lattices around them.

All legs share one step, so the times can slide together along a stay or a limit that binds.
"""

import math

import numpy as np

from arpsolve.diagrams.catalogue.paths import Choices, cheapest_path
from arpsolve.diagrams.catalogue.shifted_time import ShiftedTime, pairs_in
from arpsolve.kernels.arrays import Floats
from arpsolve.model.problem import SelectionProblem
from arpsolve.model.result import Tour

_OFFSETS = np.mgrid[-3:4, -3:4].reshape(2, -1)
_MOST_ROUNDS = 150
_LAST_STEP = 2.0**-14
"""Days."""


def improved_on_lattices(
    problem: SelectionProblem, order: tuple[int, ...], times: Floats, step: float
) -> Tour:
    """`times` are shifted, and by leg. The first lattice has about this step."""
    time, step = ShiftedTime.of(problem).in_quanta(), 2.0 ** round(math.log2(max(step, _LAST_STEP)))
    times, best = time.feasible(times), math.inf
    for _ in range(_MOST_ROUNDS):
        legs = []
        for leg, pair in enumerate(pairs_in(order)):
            clock, (departs, arrives) = time.clock(leg), times[leg, :, None] + step * _OFFSETS
            departs = departs.clip(clock.first, clock.last_departure)
            arrives = arrives.clip(departs, np.minimum(departs + clock.longest, clock.last_arrival))
            costs = problem.costs(pair, departs + clock.shift, arrives - departs + clock.min_flight)
            legs.append(Choices(departs, arrives, costs))
        chosen = list(zip(legs, cheapest_path(legs, time.duration), strict=True))
        cost, moved = sum(leg.costs[k] for leg, k in chosen), 0.0
        if cost < best * (1 - 1e-9):
            found = np.array([(leg.departs[k], leg.arrives[k]) for leg, k in chosen])
            best, moved, times = cost, np.abs(found - times).max(), found
        step *= 0.25 if moved < 2 * step else 1.0 if moved < 3 * step else 2.0
        if step < _LAST_STEP:
            break
    return time.tour(problem, order, times)
