"""Joint timing for one order: the cheapest schedule, and a bound on it, on ever finer grids.

A schedule cheaper than θ has a rounding that is cheaper too, and each of its events lies within one
step of that rounding's. So the next grid need only cover the cells on paths cheaper than θ, and one
step either side. The windows shrink as the bound rises, which pays for the finer step.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from arpsolve.arrays import Floats, Rows
from arpsolve.cores import Cores
from arpsolve.diagrams.timegrid.polish import polished
from arpsolve.diagrams.timegrid.table import sample_delta_v
from arpsolve.diagrams.timegrid.weights import lowered
from arpsolve.problem import START, GridProblem, Limits
from arpsolve.result import Tour
from arpsolve.search.state import TOLERANCE

TARGET_GAP = 0.001
_LEVELS = 11
_MOST_CELLS = 1_000_000
"""In one leg's window. Beyond this, the order keeps the bound that it has."""

Window = tuple[range, range]
"""The flights and departures of one leg, in whole steps."""


class Timed(NamedTuple):
    tour: Tour
    """The cheapest schedule found."""
    bound: float
    """No schedule of this order costs less."""


def time_jointly(problem: GridProblem, chained: Tour, threshold: float, cores: Cores) -> Timed:
    """Refine until the bound is near the cheaper of `threshold` and this order's best schedule."""
    limits, best, bound = problem.limits, chained, 0.0
    pairs = list(pairwise([START, *chained.order]))
    # A step that divides the longest flight lets no rounding fly longer.
    step = limits.max_flight / math.ceil(limits.max_flight / problem.time_step)
    windows = _whole_horizon(limits, len(pairs), step, min(threshold, best.cost))
    for level in range(_LEVELS):
        samples = [
            sample_delta_v(problem, pair, step, window, cores)
            for pair, window in zip(pairs, windows, strict=True)
        ]
        real = [leg[::2, ::2].copy() for leg in samples]
        weights = [lowered(leg, chained.cost, 2.0**level) for leg in samples]
        through = _through(weights, windows, limits, step, math.ceil(limits.max_wait / step))
        least = float(through[0].min())
        if least < threshold:
            starts = [_grid_schedule(real, windows, limits, step)]
            starts += [np.array([(leg.wait, leg.flight) for leg in best.legs])] * (level == 0)
            tours = [polished(problem, pairs, start, cores) for start in starts]
            best = min(best, *tours, key=lambda tour: tour.cost)
        # The windows hold every schedule up to the threshold, and the incumbent just above it.
        if best.cost < least * (1 - TOLERANCE) and best.cost * (1 - 2 * TOLERANCE) < threshold:
            break  # A real schedule lies below this grid, so the grid proves nothing.
        goal = min(threshold, best.cost)
        bound = max(bound, min(least, goal))
        if bound >= goal * (1 - TARGET_GAP / 2):
            break
        windows = [_finer(*leg, goal, limits, step) for leg in zip(through, windows, strict=True)]
        step /= 2
        if max(len(flights) * len(departures) for flights, departures in windows) > _MOST_CELLS:
            break
    return Timed(best, bound if bound <= best.cost else 0.0)


def least_before(costs: Rows, reach: int) -> Rows:
    """Along the last axis, the least of each cell and the `reach` cells before it."""
    costs, covered = costs.copy(), 0
    while covered < min(reach, costs.shape[-1]):
        shift = min(covered + 1, reach - covered)
        costs[..., shift:] = np.minimum(costs[..., shift:], costs[..., :-shift])
        covered += shift
    return costs


def _whole_horizon(limits: Limits, size: int, step: float, threshold: float) -> list[Window]:
    days = np.arange(size) * (limits.max_wait + limits.max_flight) + limits.max_wait
    if limits.time_price > 0:
        days = np.minimum(days, threshold / limits.time_price)
    flights = range(round(limits.max_flight / step) + 1)
    return [(flights, range(int(latest / step) + 2)) for latest in days]


def _finer(through: Floats, window: Window, goal: float, limits: Limits, step: float) -> Window:
    """The window, in half steps, that holds every schedule cheaper than `goal`."""
    live = through <= goal
    f, d = (np.flatnonzero(live.any(axis=1 - k)) + window[k].start for k in (0, 1))
    # Both ends of a flight are rounded with one shift, so it too moves by less than a step.
    shortest = max(2 * (f[0] - 1), int(2 * limits.min_flight / step))
    longest = min(2 * (f[-1] + 1), round(2 * limits.max_flight / step))
    return (
        range(min(shortest, longest - 1), longest + 1),
        range(max(2 * (d[0] - 1), 0), 2 * (d[-1] + 1) + 1),
    )


def _through(
    costs: list[Floats], windows: list[Window], limits: Limits, step: float, waits: int
) -> list[Floats]:
    """For each leg, `[flight, departure]`: the cheapest whole path that flies it so."""
    cells = max(flights.stop + departures.stop for flights, departures in windows)
    onward: Floats = limits.time_price * step * np.arange(cells, dtype=np.float64)
    through: list[Floats] = []
    for cost, (flights, departures) in reversed(list(zip(costs, windows, strict=True))):
        arrivals = sliding_window_view(onward[departures.start :], len(departures))
        through.insert(0, cost + arrivals[flights.start : flights.stop])
        leaving = np.full(cells, np.inf)
        leaving[departures.start : departures.stop] = through[0].min(axis=0)
        onward = least_before(leaving[::-1], waits)[::-1]
    reached = np.where(np.arange(cells) == 0, 0.0, np.inf)
    for cost, total, (flights, departures) in zip(costs, through, windows, strict=True):
        ready = least_before(reached, waits)[departures.start : departures.stop]
        total += ready
        reached = np.full(cells, np.inf)
        for flight, row in zip(flights, cost + ready, strict=True):
            landing = reached[departures.start + flight : departures.stop + flight]
            np.minimum(landing, row, out=landing)
    return through


def _grid_schedule(
    real: list[Floats], windows: list[Window], limits: Limits, step: float
) -> Floats:
    """[leg]: the wait and flight of the cheapest grid schedule at the true Δv."""
    waits, time, schedule = math.ceil(limits.max_wait / step), 0, []
    for total, (flights, departures) in zip(
        _through(real, windows, limits, step, waits), windows, strict=True
    ):
        wait = np.array(departures) - time
        allowed = np.where((wait >= 0) & (wait <= waits), total, np.inf)
        f, d = np.unravel_index(allowed.argmin(), total.shape)
        schedule.append((wait[d], flights[f]))
        time = departures[d] + flights[f]
    return np.array(schedule, np.float64) * step
