"""Moves all the waits and flights of one order together, in continuous time, to a local minimum."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize
from threadpoolctl import ThreadpoolController

from arpsolve.arrays import Floats
from arpsolve.cores import Cores
from arpsolve.problem import GridProblem, Leg
from arpsolve.result import Tour

Pairs = Sequence[tuple[int, int]]

_BLAS = ThreadpoolController()
_DIFFERENCE = 1e-5
"""Days."""
_SCALE = 50.0
"""Days. In this unit the cost has a curvature near 1, as SLSQP assumes at its start."""


def polished(problem: GridProblem, pairs: Pairs, start: Floats, cores: Cores) -> Tour:
    """`start` holds a wait and a flight for each leg. The result is never dearer than that."""
    limits, price = problem.limits, problem.limits.time_price
    low = np.tile([0.0, limits.min_flight], len(pairs))
    high = np.tile([limits.max_wait, limits.max_flight], len(pairs))

    def cost_and_slope(scaled: Floats) -> tuple[float, Floats]:
        cores.check()
        days = np.clip(scaled * _SCALE, low, high)
        departs, flights = np.cumsum(days)[::2].tolist(), days[1::2].tolist()
        here, later, longer = (
            np.array(
                [
                    problem.delta_v(*p, d + a, f + b)
                    for p, d, f in zip(pairs, departs, flights, strict=True)
                ]
            )
            for a, b in ((0, 0), (_DIFFERENCE, 0), (0, _DIFFERENCE))
        )
        # A day more of any wait or flight delays every departure after it.
        delay = np.cumsum((later - here)[::-1])[::-1]
        slope = np.column_stack([delay, longer - later + delay]).ravel() / _DIFFERENCE + price
        return float(here.sum() + price * days.sum()), slope * _SCALE

    first = np.clip(start.ravel(), low, high)
    box = list(zip(low / _SCALE, high / _SCALE, strict=True))
    # On so small a matrix, BLAS threads only fight over the cores: each step can take milliseconds.
    with _BLAS.limit(limits=1, user_api="blas"):
        found = minimize(
            cost_and_slope, first / _SCALE, jac=True, method="SLSQP", bounds=box, tol=1e-7
        ).x
    last = np.clip(np.where(np.isfinite(found), found * _SCALE, first), low, high)
    return min((_flown(problem, pairs, days) for days in (first, last)), key=lambda t: t.cost)


def _flown(problem: GridProblem, pairs: Pairs, days: Floats) -> Tour:
    legs, time = [], 0.0
    for pair, (wait, flight) in zip(pairs, days.reshape(-1, 2).tolist(), strict=True):
        delta_v = problem.delta_v(*pair, time + wait, flight)
        cost = delta_v + problem.limits.time_price * (wait + flight)
        legs.append(Leg.from_timing(*pair, (wait, flight, delta_v, cost)))
        time = time + wait + flight
    return Tour(legs=tuple(legs))
