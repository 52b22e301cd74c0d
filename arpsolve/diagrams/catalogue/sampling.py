"""Bounds a leg's cost over cells of departure and arrival, from samples alone.

The least cost is estimated along each line of flights, and then along the departures. Between two
samples it is taken to have at most one dip, one jump, or one edge beyond which the leg cannot be
flown. The commonest edge is a shortest flight, and that one is found exactly.
"""

from typing import NamedTuple

import numpy as np

from arpsolve.diagrams.catalogue.stencils import (
    INSIDE,
    RIM,
    CostsAt,
    Stencils,
    extend_rims,
    quickest_flights,
    stencils_of,
)
from arpsolve.kernels.arrays import Floats, Rows
from arpsolve.model.route import Route

_SAFETY = 2.0
"""Times the fall that the samples on one side of a jump or an edge lead one to expect."""
_ROUNDING = 1e-13
_OBLONG = 1.5
"""The ratio of a cell's sides above which its stencil can miss a corner that a square's shows."""


class CellSamples(NamedTuple):
    """What the samples show of each cell."""

    weights: Floats
    """No leg of the cell is taken to cost less."""
    cheapest: Floats
    """A row for each cell, with the cost, departure and arrival of the cheapest sample in it."""


def sample_cells(costs_at: CostsAt, cells: Floats, route: Route) -> CellSamples:
    """Sample the legs round each cell, and estimate from below the least cost in it.

    A row of `cells` has the earliest and latest departure, and the earliest and latest arrival.
    Each of those departures has to have an arrival in the cell that keeps to the limits on a
    flight.
    """
    sampled = stencils_of(costs_at, cells, route, route.min_flight)
    flown = sampled.costs < np.inf
    has_legs = np.asarray(flown[:, INSIDE, INSIDE].any(axis=(1, 2)))
    cheapest = _cheapest_inside(sampled, cells)
    weights = np.full(len(cells), np.inf)
    if len(empty := np.flatnonzero(~has_legs)):
        weights[empty] = _weights_of_tips(costs_at, cells[empty], sampled.of(empty), route)
    if len(edged := np.flatnonzero(has_legs & ~flown.all(axis=(1, 2)))):
        quickest = quickest_flights(costs_at, sampled.of(edged), route)
        again = stencils_of(costs_at, cells[edged], route, quickest)
        sampled.put(edged, again)
        found = _cheapest_inside(again, cells[edged])
        cheapest[edged] = np.where(found[:, :1] < cheapest[edged, :1], found, cheapest[edged])
        # The cell's corners on that edge can lie between two lines.
        crossed = ~flown[edged, INSIDE, INSIDE].all(axis=(1, 2))
        on_edge = again.departs[crossed, INSIDE, 0].ravel(), quickest[crossed, INSIDE].ravel()
        weights[edged[crossed]] = costs_at(*on_edge).reshape(-1, 3).min(axis=1)
    weights[has_legs] = np.minimum(weights[has_legs], _weights_of(sampled.of(has_legs)))
    return CellSamples(np.clip(weights, 0.0, cheapest[:, 0]), cheapest)


def _cheapest_inside(sampled: Stencils, cells: Floats) -> Floats:
    """Return the cost, the departure and the arrival of the cheapest sample in each cell."""
    departs, flights, costs = (a[:, INSIDE, INSIDE].reshape(len(cells), 9) for a in sampled[:3])
    costs = np.where(departs + flights <= cells[:, 3:] * (1 + _ROUNDING), costs, np.inf)
    best = np.arange(len(cells)), costs.argmin(axis=1)
    return np.column_stack([costs[best], departs[best], departs[best] + flights[best]])


def _weights_of(sampled: Stencils) -> Floats:
    """Estimate from below the least cost in each cell, from its stencil."""
    costs = sampled.costs
    # The lines' estimates can hide a dip between them, so two columns of samples are read too:
    # that of the cheapest sample, and that of the longest flights.
    column = RIM + costs[:, INSIDE, INSIDE].min(axis=1).argmin(axis=1)
    columns = costs[np.arange(len(costs)), :, column], costs[..., -RIM - 1]
    extend_rims(across := np.array([_least_along(costs), *columns]), sampled.beyond_departures)
    weights, least = _least_along(across).min(axis=0), costs[:, INSIDE, INSIDE].min(axis=(1, 2))
    dipping = np.flatnonzero(weights < least)
    level = dipping[_has_only_jumps(costs[dipping])]
    weights[level] = least[level]
    if len(edged := np.flatnonzero((costs == np.inf).any(axis=(1, 2)))):
        weights[edged] = np.minimum(weights[edged], _weights_beside_edges(sampled.of(edged), 1))
    return np.asarray(weights)


def _weights_of_tips(costs_at: CostsAt, cells: Floats, sampled: Stencils, route: Route) -> Floats:
    """Weigh cells in which no sample can be flown, from their stencils.

    Such a cell is empty, unless the tip of a narrow region may reach into it between the samples.
    """
    sides = cells[:, 1::2] - cells[:, ::2]
    spare = (sides.max(axis=1, keepdims=True) - sides) / 2
    if len(oblong := np.flatnonzero(sides.max(axis=1) > _OBLONG * sides.min(axis=1))):
        squares = cells[oblong] + spare[oblong].repeat(2, axis=1) * (-1, 1, -1, 1)
        squares[:, :2] = squares[:, :2].clip(0.0, route.deadline - route.min_flight)
        sampled.put(oblong, stencils_of(costs_at, squares, route, route.min_flight))
    weights = np.full(len(cells), np.inf)
    if len(narrow := np.flatnonzero(_has_narrow_region(sampled.costs))):
        weights[narrow] = _weights_beside_edges(sampled.of(narrow), 0)
    return weights


def _weights_beside_edges(sampled: Stencils, rim: int) -> Floats:
    """Return each stencil's least sample, less the steepest fall to an edge along each axis.

    So many samples of the `rim` are left out of the least.
    """
    costs = np.where(
        sampled.beyond_flights | sampled.beyond_departures[..., None], np.nan, sampled.costs
    )
    inner = slice(rim, costs.shape[1] - rim)
    weights = np.nanmin(costs[:, inner, inner], axis=(1, 2))
    for lines in (costs, costs.swapaxes(1, 2)):
        with np.errstate(invalid="ignore"):
            rises = np.diff(lines)
        sizes = np.sort(np.where(np.isfinite(rises), abs(rises), -1.0))
        # The largest step of a line may be a jump, which does not go on.
        steepest = np.where(sizes[..., -2] < 0, np.inf, _SAFETY * sizes[..., -2])[..., None]
        forwards = np.where(lines[..., 2:] == np.inf, -rises[..., :-1], 0.0)
        backwards = np.where(lines[..., :-2] == np.inf, rises[..., 1:], 0.0)
        falls = np.minimum(_or_zero(np.concatenate([forwards, backwards], axis=2)), steepest)
        weights -= _SAFETY * falls.max(axis=(1, 2))
        # A region that is one sample wide gives no slope across it.
        alone = np.isfinite(lines[..., 1:-1]) & np.isinf(lines[..., :-2]) & np.isinf(lines[..., 2:])
        weights[alone.any(axis=(1, 2)) & (sizes.max(axis=(1, 2)) < 0)] = 0.0
    return np.asarray(weights)


def _least_along(values: Floats) -> Floats:
    """Estimate from below the least value along the last axis, leaving out the rim at each end."""
    far_left, left, first, second, right, far_right = (
        values[..., k : k + 2] for k in range(2 * RIM + 2)
    )
    lower = np.minimum(first, second)
    with np.errstate(invalid="ignore"):
        # A convex function lies above the line through the two samples on either side. Each line
        # is lowered if the samples behind it bend the other way.
        from_left, from_right = 2 * first - left, 2 * second - right
        between_lines = np.maximum(
            from_left - _SAFETY * np.fmax(2 * left - first - far_left, 0.0),
            from_right - _SAFETY * np.fmax(2 * right - second - far_right, 0.0),
        )
        convex = (from_left <= second) & (from_right <= first) & np.isfinite(between_lines)
        # Elsewhere either side may go on falling, up to a jump or an edge.
        reached = np.minimum(
            first - _steady_fall(far_left, left, first),
            second - _steady_fall(far_right, right, second),
        )
        dips = np.where(
            convex, _or_zero(lower - between_lines), _SAFETY * _or_zero(lower - reached)
        )
    dipping = dips.any(axis=-1)
    dips[dipping] = np.minimum(dips[dipping], _deepest_dip(values[dipping])[:, None])
    least = lower - dips
    return np.asarray(np.minimum(least[..., 0], least[..., 1]))


def _has_only_jumps(costs: Floats) -> Rows:
    """Tell, for each stencil, whether it is level between jumps, as in a table of fares."""
    slopes = (_deepest_dip(lines).max(axis=1) for lines in (costs, costs.swapaxes(1, 2)))
    return np.asarray((np.maximum(*slopes) == 0) & np.isfinite(costs).all(axis=(1, 2)))


def _deepest_dip(values: Floats) -> Floats:
    """Return how far a line of samples can dip at most, by its third largest step.

    Two jumps in a row are no slope. A slope has two steps, and its dip or its break is a third.
    """
    with np.errstate(invalid="ignore"):
        steps = np.nan_to_num(abs(np.diff(values)), posinf=np.inf)
    return np.asarray(_SAFETY**2 * np.sort(steps)[..., -3])


def _steady_fall(far: Floats, near: Floats, end: Floats) -> Floats:
    """Return how much three samples fall in each step. A single jump among them does not count."""
    return _or_zero(np.minimum(near - end, abs(far - near)))


def _or_zero(falls: Floats) -> Floats:
    """Return these falls, with 0 for each that is a rise, or that an edge has left unknown."""
    return np.where((falls > 0) & (falls < np.inf), falls, 0.0)


def _has_narrow_region(costs: Floats) -> Rows:
    """Tell, for each stencil, whether some line of its samples crosses more than one edge."""
    flown = costs < np.inf
    crossings = (np.diff(flown, axis=axis).sum(axis=axis) for axis in (1, 2))
    return np.asarray((np.maximum(*crossings) > 1).any(axis=1))
