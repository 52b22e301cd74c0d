"""Bounds the cost of one piece, and chooses the axis along which to cut it for a closer bound.

A piece is a set of Lambert arcs between two bodies: one node of the branch and bound in `search`.
Costs are what is charged for both impulses, in km/s.
"""

import math
from typing import NamedTuple

import numpy as np

from arpsolve.astro.arc_limits import ArcLimits
from arpsolve.astro.bounds.cheapest.charges import Charges, least_charged
from arpsolve.astro.bounds.cheapest.layers import (
    REVOLUTIONS,
    X_AT_BODIES,
    X_PER_OFFSET,
    Layers,
    count_revolutions,
    fill_samples,
    lay_planes,
    new_layers,
    place_offsets,
    solve_direct,
    x_at,
)
from arpsolve.astro.bounds.cheapest.limited import (
    Excesses,
    Leeway,
    Sampled,
    fill_excesses,
    new_excesses,
    raised_by_limits,
    scale_for_launcher,
)
from arpsolve.astro.bounds.cheapest.minorants import (
    LinearModel,
    Stack,
    change_along,
    fit_model,
    least_charge,
    most_to_blame,
    new_model,
    reach_of_offsets,
)
from arpsolve.astro.bounds.cheapest.short_chords import new_samples
from arpsolve.astro.bounds.cheapest.whole_turns import least_for_whole_turns
from arpsolve.astro.bounds.regions import (
    COLUMNS,
    FLIGHT,
    TILT,
    Cover,
    Point,
    Region,
    Span,
    cover_of,
    save,
    saved,
    width,
)
from arpsolve.astro.bounds.short_flights import least_for_distance
from arpsolve.astro.bounds.smoothness import (
    FULL_TURN,
    LEAST_PACE,
    MOST_PACE,
    MOST_SPREAD,
    MOST_TILT,
    coarseness,
    has_tilt,
    range_in,
    range_of,
    spread_of,
    steepest,
)
from arpsolve.astro.bounds.stencil import (
    CENTRE,
    CHORD,
    DIRECTION,
    LAM,
    POINTS,
    TIME,
    TIMES,
    Stencil,
    new_stencil,
    place,
)
from arpsolve.astro.cheapest_arc import Charge, cheapest_arc
from arpsolve.astro.elements import DAY, MU
from arpsolve.astro.kepler import state_at
from arpsolve.astro.lambert import y_of
from arpsolve.astro.vectors import Vector
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined, kernel

OFFSET, NO_CUT = 4, 5
"""Two more cuts, after the axes of a region: halve the offsets, or only narrow them."""
_NARROWED = 0.6
"""A piece whose offsets have shrunk to this share is bounded again before it is cut."""
_SHORT_CHORD = 0.9
"""The λ above which a chord counts as short: under a fifth of the distance from the centre."""
_NOWHERE = math.nan, math.nan
NO_LEEWAY = Leeway((0.0, 0.0), 0.0)


class Pair(NamedTuple):
    """The two orbits of a leg, as `orbit_of` gives them, and what is charged at each end."""

    origin: Floats
    target: Floats
    charges: Charges
    limits: ArcLimits | None = None
    """With None, numba compiles nothing of the limits."""
    leeway: Leeway = NO_LEEWAY


class Piece(NamedTuple):
    """The arcs within a region of times and tilts, either with or without full revolutions."""

    region: Region
    turns: bool
    """True for the arcs with one or more full revolutions, and False for those with none."""
    offsets: Span
    """The range of the offset of x, in km/s, as `layers` defines it. Only `turns` uses it."""


class PieceBound(NamedTuple):
    """A lower bound on the cost of a piece's arcs, and advice on how to raise it."""

    bound: float
    """No arc of the piece costs less. It may be infinite if the piece has no arc."""
    axis: int
    """The cut that should raise the bound most: an axis of a region, OFFSET or NO_CUT."""
    offsets: Span
    """The piece's offsets, narrowed. It has no arc outside them."""
    point: Point
    """The departure and the flight at which the piece seems cheapest, or two NaNs."""
    guess: float
    """About the least that an arc there can cost. It only tells whether one is worth pricing."""


class PieceScratch(NamedTuple):
    """The arrays that `bound_piece` works in. One thread uses them at a time."""

    stencil: Stencil
    layers: Layers
    model: LinearModel
    chords: Floats
    """[point, column]: the samples of `short_chords`."""
    placed: Floats
    """The region on which the stencil is placed. Set its first number to NaN for a new pair."""
    excesses: Excesses


class _Sampling(NamedTuple):
    """Where a piece is sampled, how far the samples can be trusted, and what bound will do."""

    cover: Cover
    coarse: float
    """The size of the piece, as a share of the greatest that its samples can bound."""
    enough: float
    """No bound above this is sought."""


def new_piece_scratch() -> PieceScratch:
    """Allocate the arrays in which one thread runs `bound_piece`."""
    return PieceScratch(
        new_stencil(),
        new_layers(),
        new_model(),
        new_samples(),
        np.full(COLUMNS, np.nan),
        new_excesses(),
    )


@kernel
def cost_at(pair: Pair, depart: float, flight: float) -> float:
    """Return the cost of the cheapest arc that leaves at `depart` and flies for `flight` days."""
    leaving, meeting = state_at(pair.origin, depart), state_at(pair.target, depart + flight)
    return cheapest_arc(leaving, meeting, flight * DAY, pair.origin[MU], pair.charges, pair.limits)[
        0
    ]


@inlined
def _crude_bound(piece: Piece, bound: float, axis: int) -> PieceBound:
    """Wrap a bound and an axis as a `PieceBound`, with the same offsets and no cheapest point."""
    return PieceBound(bound, axis, piece.offsets, _NOWHERE, 0.0)


@inlined
def _whole_turns_bound(
    pair: Pair, piece: Piece, sampling: _Sampling, scratch: PieceScratch
) -> float:
    """Return a lower bound on the cost of a piece whose arcs end nearly where they begin.

    The stencil must already be placed on the piece.
    """
    sampled = scratch.stencil, sampling.coarse
    return least_for_whole_turns(pair[:3], piece.region, sampling.enough, sampled, scratch.chords)


@kernel
def _bound_near_whole_turns(
    pair: Pair, piece: Piece, sampling: _Sampling, scratch: PieceScratch
) -> PieceBound:
    """Bound a piece whose arcs end nearly where they begin, so that Δv is not smooth across it.

    A piece that is as small as a point gets the least cost at its nine points instead.
    """
    stencil = scratch.stencil
    if sampling.coarse * MOST_PACE < LEAST_PACE:
        least = math.inf
        for k in range(POINTS):
            least = min(
                least, cost_at(pair, stencil.points[k, TIMES], stencil.points[k, TIMES + 1])
            )
        return _crude_bound(piece, least, FLIGHT)
    axis = steepest(stencil.points, piece.region, sampling.cover, CHORD, 3)
    bound = _whole_turns_bound(pair, piece, sampling, scratch)
    return PieceBound(bound, axis, piece.offsets, sampling.cover.centre, 0.0)


@kernel
def _spread_of_x(piece: Piece, sampling: _Sampling, scratch: PieceScratch) -> tuple[float, int]:
    """Measure how much Lambert's variable x varies across a piece with full revolutions.

    Return that spread, and the axis of the cut that reduces it most. The spread is a share of what
    the singularities of x allow, so samples can be trusted up to 1. It is negative if x is
    everywhere too near ±1 to leave time for a revolution.
    """
    stencil, layers, (first, last) = scratch.stencil, scratch.layers, piece.offsets
    longest = range_of(stencil, TIME, 1.0, 0.0, sampling.coarse)[1]
    if longest < math.pi:
        return -1.0, OFFSET
    low = range_in(layers.offsets, X_AT_BODIES, (1.0, first), sampling.coarse, stencil.values)[0]
    high = range_in(layers.offsets, X_AT_BODIES, (1.0, last), sampling.coarse, stencil.values)[1]
    nearest = max(low, -high, 0.0)
    if nearest >= 1.0 or longest * (1.0 - nearest * nearest) ** 1.5 < math.pi:
        return -1.0, OFFSET
    x, lam = x_at(layers, CENTRE, 0.5 * (first + last)), stencil.points[CENTRE, LAM]
    reach, strays = min(y_of(x, lam), 1.0 - abs(x)), max(high - x, x - low)
    spread = strays / (MOST_SPREAD * reach) if reach > 0.0 else math.inf
    if spread <= 1.0 or (last - first) * layers.offsets[CENTRE, X_PER_OFFSET] > strays:
        return spread, OFFSET
    return spread, steepest(stencil.values, piece.region, sampling.cover, 0, 1)


@inlined
def _times_at(cover: Cover, place: Vector) -> Point:
    """Convert a point from coordinates along the axes of `cover` to a departure and a flight."""
    (depart, flight), _, first, second = cover
    return (
        depart + place[0] * first[0] + place[1] * second[0],
        flight + place[0] * first[1] + place[1] * second[1],
    )


@inlined
def _limit_samples(
    pair: Pair, limits: ArcLimits | None, kind: tuple[float, bool], on: Sampled, scratch: Excesses
) -> tuple[int, Charges, float]:
    """Sample any limits of a piece. Return how many may bind, and what its samples are charged.

    That is the charge at each end, and a constant. A launcher's samples are scaled for it.
    """
    if limits is None:
        return 0, pair.charges, 0.0
    count = fill_excesses((pair.origin, pair.charges, limits, pair.leeway), kind, on, scratch)
    if len(limits.launcher):
        constant = scale_for_launcher(limits, pair.leeway.speeds[0], on)
        return count, (Charge(0.0, 0.0), pair.charges[1]), constant
    return count, pair.charges, 0.0


@inlined
def _raised(
    limits: ArcLimits | None, arcs: tuple[Stack, int, int], scratch: PieceScratch, at: Vector
) -> tuple[float, Vector]:
    """Return how much any limits raise the last minorant, and where its cheapest lawful arc is.

    `arcs` has the samples, the revolutions of the arcs, and the number of limits that may bind.
    """
    if limits is None:
        return 0.0, at
    return raised_by_limits(scratch.model.values, arcs[0], arcs[1], (scratch.excesses, arcs[2]), at)


@kernel
def _bound_by_samples(
    pair: Pair, piece: Piece, way: float, sampling: _Sampling, scratch: PieceScratch
) -> PieceBound:
    """Sample the arcs of a smooth piece, and bound them for each possible number of revolutions.

    `way` is 1 for the short way round, −1 for the long way, and 0 near 180°, where the tilt is
    sampled too. The stencil must be placed, and so must the offsets if the piece has `turns`.
    """
    stencil, layers, model = scratch[:3]
    count = lay_planes(stencil, way, piece.region.tilt, 3 if piece.turns else 1, layers)
    if piece.turns:
        count_revolutions(layers, count, piece.offsets)
    else:
        solve_direct(layers, count)
    fill_samples(stencil, layers, count)
    total = 0.0
    for k in range(count):
        total += layers.samples[k, 0] + layers.samples[k, 1] + layers.samples[k, REVOLUTIONS]
    if not abs(total) < math.inf:  # Both ends of some arc coincide.
        rough = _bound_near_whole_turns(pair, piece, sampling, scratch)
        is_point = sampling.coarse * MOST_PACE < LEAST_PACE
        return rough if is_point else _crude_bound(piece, 0.0, rough.axis)
    sampled = Sampled(stencil.points, layers.samples, count, sampling.coarse)
    binding, charges, constant = _limit_samples(
        pair, pair.limits, (way, piece.turns), sampled, scratch.excesses
    )
    stack = fit_model(layers.samples, count, sampling.coarse, piece.turns, model)
    fewest = max(math.ceil(stack.revolutions[0]), 1) if piece.turns else 0
    most = math.floor(stack.revolutions[1]) if piece.turns else 0
    bound, axis, point, low, high = math.inf, OFFSET, _NOWHERE, 1.0, -1.0
    guess = 0.0
    for revolutions in range(fewest, most + 1):
        reach = reach_of_offsets(stack, model, revolutions) if piece.turns else (-1.0, 1.0)
        if reach[0] > reach[1]:
            continue
        least, charge, at, price = least_charge(
            charges, stack, model, revolutions, sampling.enough - constant
        )
        slack = 2.0 * (charge - least) + 4.0 * stack.unseen
        rise, at = _raised(pair.limits, (stack, revolutions, binding), scratch, at)
        least += rise + constant
        low, high = min(low, reach[0]), max(high, reach[1])
        if least < bound:
            axes, blamed = sampling.cover.axes, most_to_blame(stack, model, price)
            axis = (axes[0], axes[1], OFFSET if piece.turns else TILT, TILT)[blamed]
            bound, point, guess = least, _times_at(sampling.cover, at), charge + constant
            # A piece that holds a limit may lose all that changes across it.
            slack += change_along(model, blamed) if binding else 0.0
            # At 180° every tilt is real, so a limit rules it out only once its tilts are narrow.
            if not way and slack < sampling.enough - least and not (binding and axis == TILT):
                # What is lost is not the curve of the samples, but that their tilt is free.
                axis = steepest(stencil.points, piece.region, sampling.cover, DIRECTION + 1, 2)
    middle, radius = 0.5 * sum(piece.offsets), 0.5 * width(piece.offsets)
    if piece.turns and high - low < 2.0 * _NARROWED and radius > 1e-9:
        axis = NO_CUT
    return PieceBound(bound, axis, (middle + low * radius, middle + high * radius), point, guess)


@inlined
def _way_is_possible(stencil: Stencil, way: float, tilt: Span, coarse: float) -> bool:
    """Return whether an arc with a tilt in this range may go the given `way` round the Sun.

    `way` is 1 for the short way, whose tilt points at the arrival, and −1 for the long way, whose
    tilt points away from it.
    """
    if width(tilt) >= math.pi:
        return True
    middle = 0.5 * (tilt[0] + tilt[1])
    cosine, sine = way * math.cos(middle), way * math.sin(middle)
    return range_of(stencil, DIRECTION + 1, cosine, sine, coarse)[1] >= 0.0


@kernel
def bound_piece(pair: Pair, piece: Piece, enough: float, scratch: PieceScratch) -> PieceBound:
    """Return a lower bound on the cost of the piece's arcs, and the axis along which to cut it.

    The bound is crude if the piece is too wide to sample. No bound above `enough` is sought.
    """
    region, stencil, points = piece.region, scratch.stencil, scratch.stencil.points
    cover = cover_of(region)
    coarse, axis = coarseness(pair.origin, pair.target, cover)
    if coarse > 1.0:  # The times are too wide to sample.
        times, speeds = (region.depart[0], region.arrive[1]), 0.0
        if axis == FLIGHT:
            speeds = least_for_distance(pair.origin, pair.target, times, region.flight[1])
        return _crude_bound(piece, least_charged(pair.charges, speeds), axis)
    if saved(scratch.placed)[:3] != region[:3]:
        place(pair.origin, pair.target, cover, stencil)
        save(region, scratch.placed)
    # The piece is empty if no arc has its tilt, or if no flight has time for a revolution.
    if width(region.tilt) < math.pi and not has_tilt(stencil, region.tilt, coarse):
        return _crude_bound(piece, math.inf, axis)
    if piece.turns and range_of(stencil, TIME, 1.0, 0.0, coarse)[1] < math.pi:
        return _crude_bound(piece, math.inf, axis)

    # Above 1, `opposed` says that the ends may be opposite, and `closed` that they may meet.
    opposed = spread_of(points, DIRECTION + 1, 2) if points[CENTRE, DIRECTION] < 0.0 else 0.0
    closed, sampling = spread_of(points, CHORD, 3), _Sampling(cover, coarse, enough)
    size = max(coarse, opposed) if opposed <= 1.0 else max(coarse, width(region.tilt) / MOST_TILT)
    if size > 1.0:
        return _crude_bound(piece, 0.0, TILT)
    if closed > 1.0 and (piece.turns or opposed > 1.0):
        rough = _bound_near_whole_turns(pair, piece, sampling, scratch)
        return rough if piece.turns else _crude_bound(piece, 0.0, rough.axis)
    if piece.turns:
        place_offsets(stencil, pair.origin[MU], scratch.layers)
        spread, axis = _spread_of_x(piece, sampling, scratch)
        if spread < 0.0:
            return _crude_bound(piece, math.inf, axis)
        if not spread <= 1.0:
            # x is hardest to sample where a short chord lies across the orbits, and arcs are dear.
            is_short = points[CENTRE, LAM] > _SHORT_CHORD
            bound = _whole_turns_bound(pair, piece, sampling, scratch) if is_short else 0.0
            return _crude_bound(piece, bound, axis)
        size = max(size, closed, spread)
    if opposed > 1.0:  # Near 180°, the tilt is sampled as an axis of its own.
        return _bound_by_samples(pair, piece, 0.0, _Sampling(cover, size, enough), scratch)

    # Elsewhere the short way and the long way are bounded apart, and the lower bound counts.
    best, low, high = _crude_bound(piece, math.inf, axis), math.inf, -math.inf
    for way in (1.0, -1.0):
        if not _way_is_possible(stencil, way, region.tilt, coarse):
            continue
        turned = closed if way < 0.0 and points[CENTRE, TIME] > FULL_TURN else 0.0
        if turned > 1.0:
            own = _bound_near_whole_turns(pair, piece, sampling, scratch)
        else:
            this_way = _Sampling(cover, max(size, turned), enough)
            own = _bound_by_samples(pair, piece, way, this_way, scratch)
        if own.bound < math.inf:
            low, high = min(low, own.offsets[0]), max(high, own.offsets[1])
        if own.bound < best.bound:
            best = own
    stuck = best.axis == NO_CUT and high - low > _NARROWED * width(piece.offsets)
    return PieceBound(
        best.bound, OFFSET if stuck else best.axis, (low, high), best.point, best.guess
    )
