"""Finds what the nine samples of a region show about a quantity, and when they can be trusted."""

import math

from arpsolve.astro.bounds.regions import (
    ARRIVE,
    DEPART,
    FLIGHT,
    VERTICES,
    Cover,
    Region,
    Span,
    half,
    slopes_of,
    vertex,
)
from arpsolve.astro.bounds.stencil import CENTRE, DIRECTION, POINTS, Stencil
from arpsolve.astro.kepler import pace
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined, kernel

MOST_PACE = 0.8
"""The greatest `pace` of either body across a sampled region. An orbit's nearest singularity in
complex time is at a pace of 0.47 or more, which is then over twice the distance from any time to
its nearest sample."""
MOST_SPREAD = 0.5
"""How far a quantity may stray from its value at the centre, as a share of it, if Δv is singular
where it vanishes: the flight, the distance from 180°, or the chord of an arc of nearly 360°."""
FULL_TURN = 2.0
"""Izzo's T, above which an arc of nearly 360° follows its chord. It is singular from π on."""
MOST_TILT = 1.6
"""The widest range of tilts that is sampled, in radians: a quarter of a turn."""
_SLANT = 2.0
"""How much better a cut along the arrival has to be. Its halves fill their covers badly."""
_BEND_SHARE = 0.6
"""The margin, as a share of a straight line's error at the middle sample. A quadratic dips a
quarter of it lower between its samples, and the rest is for the terms beyond."""
_SLOPE_SHARE = 0.01
"""A further margin for an inflection, which has no bend, as a share of the change across a region
of the greatest size."""
ROOT_ERROR = 1e-8
"""The margin for the solver, as a share of Δv plus 10 km/s. Arcs are solved to a tenth of that."""
LEAST_PACE = 1e-7
"""A region of less than this pace counts as a point. Δv there depends only on the direction from a
singular point, and the regions around it hold every direction."""


@inlined
def coarseness(origin: Floats, target: Floats, cover: Cover) -> tuple[float, int]:
    """Return the cover's size as a share of the most that can be sampled, and the limiting axis."""
    (depart, flight), _, first, second = cover
    leaves, flies = abs(first[0]) + abs(second[0]), abs(first[1]) + abs(second[1])
    lands, arrive = abs(first[0] + first[1]) + abs(second[0] + second[1]), depart + flight
    by_depart = pace(origin, depart - leaves, depart + leaves) / MOST_PACE
    by_arrive = pace(target, arrive - lands, arrive + lands) / MOST_PACE
    by_flight = flies / (MOST_SPREAD * flight)
    most = max(by_depart, by_arrive, by_flight)
    return most, FLIGHT if most == by_flight else DEPART if most == by_depart else ARRIVE


@kernel
def differences(rows: Floats, count: int, first: int, size: int, stride: int) -> Span:
    """Return the greatest bend and the greatest change of a vector along one axis of the samples.

    The vector is in `size` columns from `first`, of the first `count` rows. Neighbours along the
    axis are `stride` rows apart. The bend is how far a middle sample lies from the mean of its two
    neighbours, and the change is how far those lie from each other.
    """
    bend = change = 0.0
    for block in range(0, count, 3 * stride):
        for k in range(block, block + stride):
            bends = changes = 0.0
            for column in range(first, first + size):
                low, high = rows[k, column], rows[k + 2 * stride, column]
                bends += (0.5 * (low + high) - rows[k + stride, column]) ** 2
                changes += (high - low) ** 2
            bend, change = max(bend, bends), max(change, changes)
    return math.sqrt(bend), math.sqrt(change)


@inlined
def unseen_from(bend_and_change: Span, coarse: float) -> float:
    """Return how far a vector can stray between its samples along one axis, for `coarse` ≤ 1."""
    bend, change = bend_and_change
    return _BEND_SHARE * bend + _SLOPE_SHARE * coarse * coarse * change


@inlined
def unseen_in(rows: Floats, count: int, first: int, size: int, stride: int, coarse: float) -> float:
    """Return how far a vector can stray between its `count` samples along one axis.

    The vector is in `size` columns of `rows` from `first`, and neighbours along the axis are
    `stride` rows apart. It holds for `coarse` ≤ 1.
    """
    return unseen_from(differences(rows, count, first, size, stride), coarse)


@kernel
def range_in(points: Floats, column: int, shares: Span, coarse: float, values: Floats) -> Span:
    """Return the range over the region of a sum: a column and the next, each times its share.

    That includes what can lie between the nine samples, which are left in `values[:, 0]`.
    """
    low, high = math.inf, -math.inf
    for k in range(POINTS):
        values[k, 0] = shares[0] * points[k, column] + shares[1] * points[k, column + 1]
        low, high = min(low, values[k, 0]), max(high, values[k, 0])
    unseen = unseen_in(values, POINTS, 0, 1, 1, coarse) + unseen_in(values, POINTS, 0, 1, 3, coarse)
    return low - unseen - 1e-14, high + unseen + 1e-14


@inlined
def range_of(stencil: Stencil, column: int, p: float, q: float, coarse: float) -> Span:
    """Return the range over the region of p times a column of the stencil plus q times the next."""
    return range_in(stencil.points, column, (p, q), coarse, stencil.values)


@kernel
def spread_of(points: Floats, first: int, size: int) -> float:
    """Return how much a vector varies over the stencil, as a share of the most that is allowed.

    That is its greatest distance from its value at the centre, over `MOST_SPREAD` times the length
    of that value.

    The vector is in `size` columns from `first`. Above 1, it may come too near to vanishing.
    """
    farthest = centre = 0.0
    for k in range(POINTS):
        away = centre = 0.0
        for column in range(first, first + size):
            away += (points[k, column] - points[CENTRE, column]) ** 2
            centre += points[CENTRE, column] ** 2
        farthest = max(farthest, away)
    return math.sqrt(farthest / centre) / MOST_SPREAD if centre > 0.0 else math.inf


@kernel
def steepest(points: Floats, region: Region, cover: Cover, first: int, size: int) -> int:
    """Return the axis whose cut leaves a vector the least room to vary in either half.

    The vector is in `size` columns of `points`, from `first`.
    """
    dd = df = ff = 0.0
    for column in range(first, first + size):
        rise1 = 0.5 * (points[CENTRE + 1, column] - points[CENTRE - 1, column])
        rise2 = 0.5 * (points[CENTRE + 3, column] - points[CENTRE - 3, column])
        by_depart, by_flight = slopes_of(cover, rise1, rise2)
        dd, df, ff = dd + by_depart**2, df + by_depart * by_flight, ff + by_flight**2
    best, least = cover.axes[0], math.inf
    for axis in (DEPART, FLIGHT, ARRIVE):
        room = 0.0
        for side in range(2):
            part, widest = half(region, axis, side), 0.0
            for k in range(VERTICES // 2):
                near, far = vertex(part, k), vertex(part, k + VERTICES // 2)
                d, f = far[0] - near[0], far[1] - near[1]
                widest = max(widest, dd * d * d + 2.0 * df * d * f + ff * f * f)
            room += widest * (_SLANT if axis == ARRIVE else 1.0)
        if room < least:
            best, least = axis, room
    return best


@inlined
def has_tilt(stencil: Stencil, tilt: Span, coarse: float) -> bool:
    """Return whether an arc of the region, one way round or the other, can have such a tilt.

    Over less than half a turn, a sinusoid has the sign that it has at both ends.
    """
    above = below = True
    for angle in tilt:
        low, high = range_of(stencil, DIRECTION + 1, -math.sin(angle), math.cos(angle), coarse)
        above, below = above and low > 0.0, below and high < 0.0
    return not (above or below)
