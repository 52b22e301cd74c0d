"""Samples a leg's cost on a stencil round each cell of departures and arrivals.

A stencil has three samples along each axis of its cell, and a rim of two more beyond each edge. Its
arrays are by cell, departure and flight.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from arpsolve.kernels.arrays import Floats, Rows
from arpsolve.model.route import Route

CostsAt = Callable[[Floats, Floats], Floats]
"""Prices the legs of one pair, from flat arrays of departures and flights."""

RIM = 2
INSIDE = slice(RIM, -RIM)
_SHARES = np.arange(-RIM, 3 + RIM) / 2
"""Where the samples lie, as shares of a cell's side."""
_NUDGE = 2.0**-8
_SHARES_WITHIN = np.array([2 * _NUDGE, _NUDGE, 0.0, 0.5, 1.0, 1 - _NUDGE, 1 - 2 * _NUDGE])
"""Where they lie if the rims are folded to just inside the edges, where they give the slope."""
_SEARCH, _SEARCH_ROUNDS = np.arange(1, 16) / 16, 11


class Stencils(NamedTuple):
    """The legs that have been sampled round some cells."""

    departs: Floats
    flights: Floats
    costs: Floats
    beyond_flights: Rows
    """Whether each flight would have broken a limit. Its cost is then that on a straight line."""
    beyond_departures: Rows
    """Whether each departure would have. It has been moved to just inside its cell."""

    def of(self, cells: Rows) -> "Stencils":
        """Return a copy of the stencils of these cells."""
        return Stencils(*(values[cells] for values in self))

    def put(self, cells: Rows, others: "Stencils") -> None:
        """Replace the stencils of these cells."""
        for values, new in zip(self, others, strict=True):
            values[cells] = new


def stencils_of(costs_at: CostsAt, cells: Floats, route: Route, least: Floats | float) -> Stencils:
    """Sample the costs on a stencil round each cell, and return the stencils.

    No flight is under `least`, which can be by cell and departure. If no arrival of a cell gives a
    departure an allowed flight, the nearest arrival that does is taken.
    """
    first, last, earliest, latest = cells.T[..., None]
    soonest = np.maximum(earliest - route.max_flight, 0.0)
    latest_departure = np.minimum(latest, route.deadline) - route.min_flight
    departs, beyond_departures = _spaced(first, last, soonest, latest_departure)
    most = np.clip(route.deadline - departs, route.min_flight, route.max_flight)
    shortest, longest = (np.clip(time - departs, least, most) for time in (earliest, latest))
    flights, beyond_flights = _spaced(
        *(np.expand_dims(times, -1) for times in (shortest, longest, least, most))
    )
    departs = departs[..., None].repeat(len(_SHARES), axis=2)
    costs = costs_at(departs.ravel(), flights.ravel()).reshape(flights.shape)
    extend_rims(costs, beyond_flights)
    return Stencils(departs, flights, costs, beyond_flights, beyond_departures)


def quickest_flights(costs_at: CostsAt, sampled: Stencils, route: Route) -> Floats:
    """Return, by cell and departure, the shortest flight that can be flown, to twelve digits.

    No sample that can be flown is shorter. It is the route's `min_flight` if none is found.
    """
    departs, which = np.unique(sampled.departs[..., 0], return_inverse=True)
    high = np.clip(route.deadline - departs, route.min_flight, route.max_flight)
    flown = np.where(sampled.costs < np.inf, sampled.flights, np.inf).min(axis=2)
    np.minimum.at(high, which.ravel(), flown.ravel())
    low = np.full(len(departs), route.min_flight)
    at_low, at_high = costs_at(np.tile(departs, 2), np.append(low, high)).reshape(2, -1) < np.inf
    quickest, edged = low.copy(), np.flatnonzero(at_high & ~at_low)
    departs, low, high = np.repeat(departs[edged], len(_SEARCH)), low[edged], high[edged]
    for _ in range(_SEARCH_ROUNDS if len(edged) else 0):
        tried = low[:, None] + (high - low)[:, None] * _SEARCH
        flies = costs_at(departs, tried.ravel()).reshape(tried.shape) < np.inf
        high = np.minimum(high, np.where(flies, tried, np.inf).min(axis=1))
        low = np.maximum(low, np.where(tried < high[:, None], tried, -np.inf).max(axis=1))
    quickest[edged] = high
    return quickest[which].reshape(len(sampled.costs), -1)


def _spaced(
    first: Floats, last: Floats, least: Floats | float, most: Floats | float
) -> tuple[Floats, Rows]:
    """Space samples along the last axis, from `first` to `last` and on into both rims.

    A sample of a rim that would pass `least` or `most` is put just inside its edge instead. The
    second array tells which are.
    """
    times = first + (last - first) * _SHARES
    beyond = ((times < least) | (times > most)) & (_SHARES != _SHARES_WITHIN)
    return np.where(beyond, first + (last - first) * _SHARES_WITHIN, times), beyond


def extend_rims(costs: Floats, beyond: Rows) -> None:
    """Extrapolate the costs of the rims' samples that lay `beyond` a limit, in place.

    Each is put on a straight line out from the cell's edge, along the last axis.
    """
    for line, out in ((costs, beyond), (costs[..., ::-1], beyond[..., ::-1])):
        far, near, edge, middle = (line[..., k] for k in range(4))
        with np.errstate(invalid="ignore"):
            last, before = edge - near, near - far
            is_jump = abs(last) > 4 * np.maximum(abs(before), 2 * _NUDGE * abs(edge - middle))
            # A jump at the very edge is no slope. A convex cost is steeper at the edge than inside.
            rise = np.where(is_jump, before, last + np.fmax(last - before, 0.0))
            np.copyto(near, _or_infinity(edge + rise / (2 * _NUDGE)), where=out[..., 1])
            np.copyto(far, _or_infinity(2 * near - edge), where=out[..., 0])


def _or_infinity(values: Floats) -> Floats:
    """Return the values, with infinity in place of each that is not finite."""
    return np.where(np.isfinite(values), values, np.inf)
