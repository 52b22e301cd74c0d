"""The black boxes B′ and B̃, compiled: a global minimum by branch and bound.

B is whatever one run of SLSQP reaches. These two bound it, so they must miss no valley. A region of
departures and flights is cut until its planes show that it holds nothing cheaper than the best leg
seen, less a margin.
"""

import math
from typing import NamedTuple

import numpy as np

from arpsolve.astro.bounds.planes import (
    Workspace,
    best_cut,
    bound_region,
    forget,
    lowest,
    new_workspace,
)
from arpsolve.astro.bounds.regions import (
    ANY_TILT,
    COLUMNS,
    Point,
    Region,
    half,
    holds,
    region_of,
    save,
    saved,
)
from arpsolve.astro.bounds.stencil import POINTS, TIMES
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined, kernel
from arpsolve.problems.arp.slsqp import Inner, delta_v, minimise

MARGIN = 0.05
"""The km/s by which a bound lies under the best leg found. Less would take more regions."""
_MOST_REGIONS = 250_000
"""The most for one request, or about a second. Then each open region keeps the bound it has."""
_QUEUE = 65_536


class _Best(NamedTuple):
    """The cheapest leg seen so far: its cost, and its departure and flight."""

    cost: float
    point: Point


def global_minima(orbits: Floats, requests: Floats, inner: Inner) -> Floats:
    """Find each request's cheapest leg, and return a row of its wait, flight, Δv and a bound.

    The bound stands in place of the cost, and is under the cost of every leg that the request
    allows.

    A request is an origin, a target, a time, the longest wait, and the longest wait and flight
    together. `inner` gives the prices and the range of flights.
    """
    timings, queue = np.empty((len(requests), 4)), np.empty((_QUEUE, COLUMNS + 1))
    _bound_each(orbits, requests, inner, new_workspace(), queue, timings)
    return timings


@inlined
def _time_cost(inner: Inner, time: float, point: Point) -> float:
    """Return the price of waiting from `time` for a point's departure, and of its flight."""
    return inner.prices[0] * (point[0] - time) + inner.prices[1] * point[1]


@inlined
def _branch_and_bound(
    origin: Floats, target: Floats, whole: Region, inner: Inner, work: Workspace, queue: Floats
) -> tuple[_Best, float]:
    """Find the cheapest leg in a region by branch and bound, taking the oldest part first.

    Return the best leg, and a bound on the parts that were given up for lack of time or room.
    """
    time, points, given_up = whole.depart[0], work.stencil.points, math.inf
    first = time, whole.flight[0]
    best = _Best(delta_v(origin, target, *first) + _time_cost(inner, time, first), first)
    save(whole, queue[0])
    queue[0, COLUMNS], head, tail = 0.0, 0, 1
    while head < tail:
        region, least = saved(queue[head % len(queue)]), queue[head % len(queue), COLUMNS]
        head += 1
        soonest = _time_cost(inner, time, (region.depart[0], region.flight[0]))
        least = max(least, soonest)
        if least >= best.cost - MARGIN:
            continue
        bound = bound_region(origin, target, region, work)
        for k in range(POINTS if bound.sampled else 0):
            point = points[k, TIMES], points[k, TIMES + 1]
            cost = work.stencil.delta_v[k] + _time_cost(inner, time, point)
            if cost < best.cost and holds(whole, point):
                best = _Best(cost, point)
        least = max(least, soonest + lowest(work, bound, region, inner.prices))
        if least >= best.cost - MARGIN:
            continue
        if tail >= _MOST_REGIONS or tail + 2 - head > len(queue):
            given_up = min(given_up, least)
            continue
        axis = best_cut(bound, best.cost - least)
        for side in range(2):
            save(half(region, axis, side), queue[tail % len(queue)])
            queue[tail % len(queue), COLUMNS] = least
            tail += 1
    return best, given_up


@kernel
def _bound_each(
    orbits: Floats, requests: Floats, inner: Inner, work: Workspace, queue: Floats, out: Floats
) -> None:
    """Fill `out` with the wait, flight and Δv of each request's cheapest leg, and a bound on cost.

    The requests are those of `global_minima`. SLSQP improves the best leg of each search.
    """
    prices, low, high = inner
    for k in range(len(requests)):
        origin, target = orbits[int(requests[k, 0])], orbits[int(requests[k, 1])]
        time, longest_wait, duration = requests[k, 2], requests[k, 3], requests[k, 4]
        arrivals = time + low[1], time + duration
        whole = region_of((time, time + longest_wait), (low[1], high[1]), arrivals, ANY_TILT)
        forget(work)
        best, given_up = _branch_and_bound(origin, target, whole, inner, work, queue)
        # SLSQP stays in a box, so that box has to lie before the deadline.
        flight = min(max(best.point[1], low[1]), high[1], duration)
        wait = min(max(best.point[0] - time, 0.0), longest_wait, duration - flight)
        spare = 0.5 * (duration - wait - flight)
        box = Inner(prices, low, (min(wait + spare, longest_wait), min(flight + spare, high[1])))
        legs = (
            (wait, flight, delta_v(origin, target, time + wait, flight)),
            minimise(origin, target, time, box, (wait, flight)),
        )
        least = math.inf
        for leg in legs:
            cost = leg[2] + prices[0] * leg[0] + prices[1] * leg[1]
            if cost < least:
                least, (out[k, 0], out[k, 1], out[k, 2]) = cost, leg
        out[k, 3] = max(min(min(least, best.cost) - MARGIN, given_up), 0.0)
