"""Finds real dates for one sequence: early ones that can be flown, and cheaper ones near any.

All legs share one step, so the times can slide together along a stay or a limit that binds.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from arpsolve.diagrams.catalogue.shifted_time import ShiftedTime, closed, pairs_in, unit_of
from arpsolve.kernels.arrays import Floats, Rows
from arpsolve.model.leg import Leg
from arpsolve.model.leg_bounds import LegBounds
from arpsolve.model.result import Tour
from arpsolve.model.route import Route
from arpsolve.search.paths import Choices, cheapest_path

_OFFSETS = np.mgrid[-3:4, -3:4].reshape(2, -1)
_MOST_ROUNDS = 150
_LAST_STEP = 2.0**-14
"""In the route's units, which for a mission are days."""
_RELAUNCH_STEPS = 0.5, 0.1, 3.0
"""The first steps, in the problem's own, that are tried in turn until one finds a tour."""
_SCAN = np.linspace(0.0, 1.0, 257)


def improved_on_lattices(
    bounds: LegBounds,
    route: Route,
    order: tuple[int, ...],
    times: Floats,
    step: float,
    launch: tuple[float, float] | None = None,
) -> Tour | None:
    """Return the cheapest tour on ever finer lattices round `times`, or None if none is found.

    `times` are in the order's shifted time, by leg. The first lattice has about this step. A
    `launch` takes the place of the route's own window.
    """
    time, last_step = ShiftedTime.of(route, launch, order).in_quanta(), _LAST_STEP * unit_of(route)
    step, best = 2.0 ** round(math.log2(max(step, last_step))), math.inf
    if (start := time.feasible(times)) is None:
        return None
    times = start
    for _ in range(_MOST_ROUNDS):
        legs = [
            _choices_near(bounds, time, leg, pair, times[leg, :, None] + step * _OFFSETS)
            for leg, pair in enumerate(pairs_in(order))
        ]
        moved = 0.0
        if path := cheapest_path(legs, time.duration):
            chosen = list(zip(legs, path, strict=True))
            if (cost := sum(leg.costs[k] for leg, k in chosen)) < best * (1 - 1e-9):
                found = np.array([(leg.departs[k], leg.arrives[k]) for leg, k in chosen])
                best, moved, times = cost, np.abs(found - times).max(), found
        step *= 0.25 if moved < 2 * step else 1.0 if moved < 3 * step else 2.0
        if step < last_step:
            break
    return time.tour(bounds, order, times)


def relaunched(bounds: LegBounds, route: Route, legs: Sequence[Leg], launch: float) -> Tour | None:
    """Return the cheapest tour near this one that leaves at another time, or None."""
    order = closed(route, tuple(leg.target for leg in legs[: route.visits]))
    time = ShiftedTime.of(route, order=order)
    if not time.launch[0] <= launch <= time.launch[1]:
        return None
    times = np.cumsum([(leg.wait, leg.flight) for leg in legs]).reshape(-1, 2)
    times -= np.add.outer(time.shifts, (0.0, route.min_flight))
    tours = (
        improved_on_lattices(
            bounds, route, order, times, share * bounds.time_step, (launch, launch)
        )
        for share in _RELAUNCH_STEPS
    )
    return next(filter(None, tours), None)


def earliest_times(bounds: LegBounds, route: Route, order: tuple[int, ...]) -> Floats | None:
    """Return shifted times at which each leg leaves and arrives as early as it can, or None.

    They find a tour that has no time to spare, which no lattice would.
    """
    time, times = ShiftedTime.of(route, order=order).in_quanta(), [(0.0, 0.0)]
    for leg, pair in enumerate(pairs_in(order)):
        if (dates := _earliest_dates(bounds, time, leg, pair, times[-1][1])) is None:
            return None
        times.append(dates)
    return time.feasible(np.array(times[1:]))


def _earliest_dates(
    bounds: LegBounds, time: ShiftedTime, leg: int, pair: tuple[int, int], ready: float
) -> tuple[float, float] | None:
    """Return the earliest departure from `ready` on at which a leg flies, and its first arrival."""

    def flies(departs: Floats | float, arrives: Floats | float) -> Rows:
        """Tell whether the leg can be flown at exactly each departure and arrival."""
        near = np.array(np.broadcast_arrays(departs, arrives)).reshape(2, -1)
        choices = _choices_near(bounds, time, leg, pair, near)
        return np.asarray((choices.costs < np.inf) & (np.array(choices[:2]) == near).all(axis=0))

    opens, closes = time.windows[leg]
    first, last = max(ready, opens - time.longest), min(closes, time.last)
    if last < first:
        return None
    departs = time.floor(first + (last - first) * _SCAN[::4, None])
    latest = np.minimum(departs + time.longest, last)
    arrives = time.floor(latest - (latest - np.maximum(departs, opens)) * _SCAN[::-4])
    if not len(flown := np.flatnonzero(flies(departs, arrives))):
        return None
    depart, arrive = departs[flown[0] // arrives.shape[1], 0], arrives.ravel()[flown[0]]
    depart = _first_time(time, lambda times: flies(times, arrive), first, depart)
    return depart, _first_time(time, lambda times: flies(depart, times), depart, arrive)


def _first_time(
    time: ShiftedTime, flies: Callable[[Floats], Rows], early: float, late: float
) -> float:
    """Return the first whole quantum from `early` on at which a leg flies. It does at `late`."""
    while early < late:
        times = np.unique(time.floor(early + (late - early) * _SCAN))
        first = int(np.argmax(flies(times)))
        early, late = times[first - 1] + time.quantum if first else early, times[first]
    return float(late)


def _choices_near(
    bounds: LegBounds, time: ShiftedTime, leg: int, pair: tuple[int, int], near: Floats
) -> Choices:
    """Price one leg at these departures and arrivals, each moved to within the leg's limits."""
    clock, (opens, closes) = time.clock(leg), time.windows[leg]
    departs = near[0].clip(
        max(clock.first, opens - clock.longest), min(clock.last_departure, closes)
    )
    latest = np.minimum(departs + clock.longest, min(clock.last_arrival, closes))
    arrives = near[1].clip(np.maximum(departs, opens), latest)
    costs = bounds.costs(pair, departs + clock.shift, arrives - departs + clock.min_flight)
    return Choices(departs, arrives, costs, time.expiry(bounds, leg, pair[1], arrives))
