"""Bounds the cheapest arc of a region by branch and bound, cutting the lowest piece first."""

import math
from typing import NamedTuple

import numpy as np

from arpsolve.astro.arc_limits import ArcLimits
from arpsolve.astro.bounds.cheapest.charges import least_charged, most_speed, most_speeds
from arpsolve.astro.bounds.cheapest.pieces import (
    NO_CUT,
    OFFSET,
    Pair,
    Piece,
    PieceScratch,
    bound_piece,
    cost_at,
    new_piece_scratch,
)
from arpsolve.astro.bounds.regions import COLUMNS, Point, Region, half, is_empty, save, saved, width
from arpsolve.astro.elements import DAY, ECCENTRICITY, MU, SEMI_MAJOR
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined, kernel

_TURNS, _LOW_OFFSET, _HIGH_OFFSET, _ROW_LENGTH = range(COLUMNS, COLUMNS + 4)
"""The columns of a stored piece, after those of its region."""
_MOST_OFFSET = 1e6
"""An offset, in km/s, that stands in for an infinite one."""


class Effort(NamedTuple):
    """When `least_over` may stop. Costs are in km/s."""

    floor: float
    """A bound that is known already."""
    ceiling: float
    """No higher bound is sought."""
    tolerance: float
    """A bound that is this near to the cost of a real arc is close enough."""
    looks: int
    """The most pieces to bound."""


class Least(NamedTuple):
    """A lower bound on the arcs of a region, and the cheapest real arc that was met in it."""

    bound: float
    cost: float
    """The cost of that arc, or infinity if none was met."""
    point: Point
    """Its departure and its flight, or two NaNs."""


class Pieces(NamedTuple):
    """The open pieces of a search, and its scratch space. One thread uses them at a time."""

    scratch: PieceScratch
    rows: Floats
    """[piece, column]: its region, its `turns` and its offsets."""
    bounds: Floats
    """[piece]: a lower bound on its cost."""


def new_pieces(looks: int) -> Pieces:
    """Allocate room for searches that bound up to `looks` pieces each."""
    return Pieces(new_piece_scratch(), np.zeros((looks + 2, _ROW_LENGTH)), np.zeros(looks + 2))


@inlined
def _push(pieces: Pieces, count: int, piece: Piece, bound: float) -> int:
    """Store a piece and its bound at the position `count`, and return the position after it."""
    row = pieces.rows[count]
    save(piece.region, row)
    row[_TURNS], (row[_LOW_OFFSET], row[_HIGH_OFFSET]) = piece.turns, piece.offsets
    pieces.bounds[count] = bound
    return count + 1


@inlined
def _piece_in(row: Floats) -> Piece:
    """Return the piece that `_push` has stored in `row`."""
    return Piece(saved(row), bool(row[_TURNS] > 0.0), (row[_LOW_OFFSET], row[_HIGH_OFFSET]))


@inlined
def _lowest(pieces: Pieces, count: int) -> int:
    """Return the position of the lowest bound among the first `count` pieces."""
    lowest = 0
    for k in range(count):
        if pieces.bounds[k] <= pieces.bounds[lowest]:
            lowest = k
    return lowest


@inlined
def speed_limit(limits: ArcLimits | None, end: int) -> float:
    """Return the most v∞ that any limits allow at the departure (`end` 0), or at the arrival."""
    if limits is None:
        return math.inf
    return limits.arrival_speed if end else limits.launch_speed


@inlined
def _most_cost(limits: ArcLimits | None, days: float) -> float:
    """Return the most that a flight of so many days may cost, under any limits."""
    if limits is None:
        return math.inf
    return math.inf if len(limits.launcher) else limits.acceleration * DAY * days


@kernel
def _narrowed_to(pair: Pair, piece: Piece, cost: float) -> Piece:
    """Return the piece without the tilts and offsets at which every arc is dearer than `cost`.

    An arc that is tilted by α needs the sine of α times the origin's transverse speed, and all of
    that speed from a quarter turn on.
    """
    a, e = pair.origin[SEMI_MAJOR], pair.origin[ECCENTRICITY]
    depart, flight, arrive, tilt = piece.region
    allowed = speed_limit(pair.limits, 0) + pair.leeway.speeds[0]
    sine = min(most_speed(pair.charges[0], cost), allowed) / math.sqrt(
        pair.origin[MU] / a * (1 - e) / (1 + e)
    )
    angle = math.asin(sine) if sine < 1.0 else math.pi
    speeds = min(most_speeds(pair.charges, cost), _MOST_OFFSET)
    region = Region(depart, flight, arrive, (max(tilt[0], -angle), min(tilt[1], angle)))
    offsets = max(piece.offsets[0], -speeds), min(piece.offsets[1], speeds)
    return Piece(region, piece.turns, offsets)


@inlined
def nearest_in(region: Region, point: Point) -> Point:
    """Return `point`, with its departure and then its flight moved into the region."""
    depart = min(max(point[0], region.depart[0]), region.depart[1])
    shortest = max(region.flight[0], region.arrive[0] - depart)
    longest = min(region.flight[1], region.arrive[1] - depart)
    return depart, max(min(max(point[1], shortest), longest), region.flight[0])


@kernel
def least_over(pair: Pair, region: Region, effort: Effort, pieces: Pieces) -> Least:
    """Return a lower bound on the cost of the region's arcs, and the cheapest arc that was met.

    It covers the arcs that keep any limits, of any revolutions and in either direction.
    The region's flights must be above 0,
    and `pieces` must have room for `effort.looks`.
    """
    best, at, closed, count = math.inf, (math.nan, math.nan), effort.ceiling, 0
    pieces.scratch.placed[0] = math.nan
    for turns in (True, False):
        count = _push(pieces, count, Piece(region, turns, (-math.inf, math.inf)), effort.floor)
    for _ in range(effort.looks):
        lowest, enough = _lowest(pieces, count), min(effort.ceiling, best - effort.tolerance)
        if not count or pieces.bounds[lowest] >= enough:
            break
        piece = _piece_in(pieces.rows[lowest])
        most = _most_cost(pair.limits, piece.region.flight[1] + pair.leeway.days)
        piece = _narrowed_to(pair, piece, min(effort.ceiling, best, most))
        bound, count = pieces.bounds[lowest], count - 1
        _push(pieces, lowest, _piece_in(pieces.rows[count]), pieces.bounds[count])
        if width(piece.region.tilt) < 0.0 or width(piece.offsets) < 0.0 or bound > most:
            continue
        own = bound_piece(pair, piece, enough, pieces.scratch)
        bound = max(bound, own.bound)
        is_promising = own.guess < min(best, effort.ceiling + effort.tolerance)
        if bound < enough and is_promising and not math.isnan(own.point[0]):
            point = nearest_in(piece.region, own.point)
            cost = cost_at(pair, *point)
            if cost < best:
                best, at = cost, point
        if bound >= min(enough, best - effort.tolerance):
            closed = min(closed, bound)
            continue
        (low, high), axis = own.offsets, own.axis
        for side in range(1 if axis == NO_CUT else 2):
            part, offsets = piece.region, (low, high)
            if axis == OFFSET:
                offsets = (0.5 * (low + high), high) if side else (low, 0.5 * (low + high))
            elif axis != NO_CUT:
                part = half(part, axis, side)
            speeds = max(offsets[0], -offsets[1], 0.0) if piece.turns else 0.0
            least = max(bound, least_charged(pair.charges, speeds))
            if not is_empty(part):
                count = _push(pieces, count, Piece(part, piece.turns, offsets), least)
    if count:
        closed = min(closed, pieces.bounds[_lowest(pieces, count)])
    return Least(min(closed, best), best, at)
