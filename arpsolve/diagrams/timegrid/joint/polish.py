"""Moves all the waits and flights of one order together, in continuous time, to a local minimum."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize
from threadpoolctl import ThreadpoolController

from arpsolve.diagrams.timegrid.weights.samples import delta_v_of
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.threads import Cores
from arpsolve.model.leg import Leg, Limits, arrival
from arpsolve.model.problem import GridProblem
from arpsolve.model.result import Tour

Pairs = Sequence[tuple[int, int]]

_BLAS = ThreadpoolController()
_DIFFERENCE = 5e-7
"""The step of the finite differences, as a share of the problem's time step."""
_TIME_UNIT = 2.5
"""The unit of time in which SLSQP works, in the problem's time steps."""
_COST_UNIT = 1 / 30
"""The unit of cost in which SLSQP works, as a share of a mean leg's cost.

In this unit and `_TIME_UNIT` the cost has a curvature near 1, as SLSQP assumes at its start.
"""


def locally_optimal(
    problem: GridProblem, limits: Limits, pairs: Pairs, start: Floats, cores: Cores
) -> Tour:
    """Return the tour at the local minimum of cost that SLSQP reaches from `start`.

    `start` holds a wait and a flight for each leg. The result is never dearer than that.
    """
    price, difference = limits.time_price, _DIFFERENCE * problem.time_step
    low = np.tile([0.0, limits.min_flight], len(pairs))
    high = np.tile([limits.max_wait, limits.max_flight], len(pairs))
    first = np.clip(start.ravel(), low, high)
    tour = _flown(problem, pairs, first)
    time_unit, cost_unit = _TIME_UNIT * problem.time_step, _COST_UNIT * tour.cost / len(pairs)
    if not 0 < cost_unit < math.inf:
        return tour

    def cost_and_slope(scaled: Floats) -> tuple[float, Floats]:
        """Return the cost of these waits and flights, and its gradient, in SLSQP's units."""
        cores.check()
        days = np.clip(scaled * time_unit, low, high)
        departs, flights = np.cumsum(days)[::2].tolist(), days[1::2].tolist()
        here, later, longer = (
            np.array(
                [
                    delta_v_of(problem, p, d + a, f + b)
                    for p, d, f in zip(pairs, departs, flights, strict=True)
                ]
            )
            for a, b in ((0, 0), (difference, 0), (0, difference))
        )
        # A day more of any wait or flight delays every departure after it.
        delay = np.cumsum((later - here)[::-1])[::-1]
        slope = np.column_stack([delay, longer - later + delay]).ravel() / difference + price
        slope = np.nan_to_num(slope, posinf=0.0, neginf=0.0) * time_unit / cost_unit
        return float(here.sum() + price * days.sum()) / cost_unit, slope

    box = list(zip(low / time_unit, high / time_unit, strict=True))
    # On so small a matrix, BLAS threads only fight over the cores: each step can take milliseconds.
    with _BLAS.limit(limits=1, user_api="blas"), np.errstate(invalid="ignore"):
        found = minimize(
            cost_and_slope, first / time_unit, jac=True, method="SLSQP", bounds=box, tol=1e-7
        ).x
    last = np.clip(np.where(np.isfinite(found), found * time_unit, first), low, high)
    return min(tour, _flown(problem, pairs, last), key=lambda flown: flown.cost)


def _flown(problem: GridProblem, pairs: Pairs, days: Floats) -> Tour:
    """Price the legs of these pairs, with a wait and then a flight for each in `days`."""
    legs, time = [], 0.0
    for pair, (wait, flight) in zip(pairs, days.reshape(-1, 2).tolist(), strict=True):
        delta_v = delta_v_of(problem, pair, time + wait, flight)
        cost = delta_v + problem.limits.time_price * (wait + flight)
        legs.append(Leg.from_timing(*pair, (wait, flight, delta_v, cost)))
        time = arrival(time, wait, flight)
    return Tour(legs=tuple(legs))
