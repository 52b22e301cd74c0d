"""Raises the bound on a sampled piece, by the limits that its arcs have to keep.

Each limit gives an excess g at every sample, such that any arc which keeps the limit has a mean of
the samples' g that is at most 0. So adding κ·g to a minorant, for any κ ≥ 0, leaves it under the
cost of those arcs. docs/studies-method.md derives each g.
"""

import math
from typing import NamedTuple

import numpy as np

from arpsolve.astro.arc_limits import (
    CONIC_EFFECT,
    NORTH,
    ArcLimits,
    line_under_launcher,
    passes_perihelion,
)
from arpsolve.astro.bounds.cheapest.charges import Charges
from arpsolve.astro.bounds.cheapest.layers import MOST_SAMPLES, REVOLUTIONS
from arpsolve.astro.bounds.cheapest.minorants import Stack, tangent_at
from arpsolve.astro.bounds.regions import Span
from arpsolve.astro.bounds.smoothness import ROOT_ERROR, unseen_in
from arpsolve.astro.bounds.stencil import BODIES, CHORD, POINTS, TIMES
from arpsolve.astro.elements import DAY, MU
from arpsolve.astro.kepler import pole_of, state_at
from arpsolve.astro.vectors import Vector, combine, cross, dot, norm, put_vector, scale, vector_in
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined, kernel

_FIXED, _APSE, _LATUS, _RADII, _CLIMBS, _COLUMNS = 0, 3, 5, 6, 8, 10
"""The columns of `Excesses.smooth`: the first impulse in the ecliptic's frame, the two parts of the
arc's eccentricity vector, its semi-latus rectum, and the distance and the radial speed at each end.
Lengths are in units of the least distance that is allowed."""
_MOST_LIMITS, _PIVOTS = 7, 8
_CLEARANCE = 2.2
"""The margins by which a real arc is sought inside a limit."""


class Leeway(NamedTuple):
    """How far a real arc may be from the one between its bodies' stand-ins."""

    speeds: Span
    """In km/s, at the departure and at the arrival."""
    days: float


class Excesses(NamedTuple):
    """Scratch space for the limits of one piece."""

    smooth: Floats
    """[sample, column]: quantities that are smooth across the piece."""
    rows: Floats
    """[limit, sample]: g, less its margin. The last column holds that margin."""
    tried: Floats
    """[sample]: one limit's g, as it is added to the minorant."""


class Sampled(NamedTuple):
    """The samples of a piece."""

    points: Floats
    """Those of the stencil."""
    samples: Floats
    size: int
    """Their number."""
    coarse: float


def new_excesses() -> Excesses:
    """Allocate the arrays of `Excesses`."""
    size = MOST_SAMPLES
    return Excesses(np.zeros((size, _COLUMNS)), np.zeros((_MOST_LIMITS, size + 1)), np.zeros(size))


@kernel
def _unseen(rows: Floats, first: int, size: int, on: Sampled) -> float:
    """Return how far the vector in `size` columns from `first` can stray between its samples."""
    unseen, stride = 10.0 * ROOT_ERROR, 1
    while stride < on.size:
        unseen += unseen_in(rows, on.size, first, size, stride, on.coarse)
        stride *= 3
    return unseen


@kernel
def _range(rows: Floats, column: int, margin: float, on: Sampled) -> Span:
    """Return the range of one column over the piece, widened by a margin."""
    low, high, margin = math.inf, -math.inf, margin + _unseen(rows, column, 1, on)
    for k in range(on.size):
        low, high = min(low, rows[k, column]), max(high, rows[k, column])
    return low - margin, high + margin


@inlined
def _direction(vector: Vector) -> Vector:
    """Return a vector's direction, or 0 if it has none."""
    return scale(1.0 / (norm(vector) + 1e-300), vector)


@kernel
def _with_margin(row: Floats, count: int, margin: float) -> int:
    """Take its margin off each g of a row. Return 1 if some arc may break the limit, or else 0."""
    highest, row[-1] = -math.inf, margin
    for k in range(count):
        highest, row[k] = max(highest, row[k]), row[k] - margin
    return int(highest + margin > 0.0)


@kernel
def _fill_smooth(origin: Floats, least: float, on: Sampled, smooth: Floats) -> float:
    """Fill `smooth`, with lengths in units of `least`. Return the circular speed at the origin."""
    pole, mu, radius = pole_of(origin), origin[MU], 1.0
    for point in range(POINTS):
        row = on.points[point]
        position = state_at(origin, row[TIMES])[0]
        radius, out = norm(position), _direction(position)
        ahead, far = (
            cross(pole, out),
            norm(combine(1.0, vector_in(row, CHORD), radius, (1.0, 0.0, 0.0))),
        )
        for k in range(point, on.size, POINTS):
            u, into = on.samples[k], smooth[k]
            put_vector(into, _FIXED, combine(1.0, combine(u[0], out, u[1], ahead), u[2], pole))
            climb, level = u[0] + row[BODIES], math.hypot(u[1] + row[BODIES + 1], u[2])
            latus = (radius * level) ** 2 / mu
            into[_APSE], into[_APSE + 1] = latus / radius - 1.0, climb * radius * level / mu
            into[_LATUS], into[_RADII], into[_RADII + 1] = (
                latus / least,
                radius / least,
                far / least,
            )
            into[_CLIMBS], into[_CLIMBS + 1] = climb, u[3] + row[BODIES + 2]
    return math.sqrt(mu / radius)


@kernel
def _all_pass_perihelion(smooth: Floats, kind: tuple[float, bool], blur: Span, on: Sampled) -> bool:
    """Tell whether every arc of the piece surely passes its perihelion.

    `kind` is the piece's way round and whether it has full revolutions. `blur` widens the speeds,
    and the lengths as a share of each.
    """
    way, turns = kind
    falls = _range(smooth, _CLIMBS, blur[0], on)[1] < 0.0
    climbs = _range(smooth, _CLIMBS + 1, blur[0], on)[0] > 0.0
    nearer = min(_range(smooth, _RADII, 0.0, on)[0], _range(smooth, _RADII + 1, 0.0, on)[0])
    is_outer = _range(smooth, _LATUS, 0.0, on)[1] * (1.0 + blur[1]) < nearer
    return turns or passes_perihelion(way < 0.0, falls, climbs, is_outer)


@kernel
def _fill_sun(
    kind: tuple[float, bool], blur: Span, on: Sampled, smooth: Floats, rows: Floats
) -> int:
    """Fill `rows` with the g of both ends and of the perihelion. Return how many may be broken."""
    count, middle = 0, smooth[on.size // 2]
    for column in range(_RADII, _RADII + 2):
        for k in range(on.size):
            rows[count, k] = 1.0 - smooth[k, column]
        margin = _unseen(smooth, column, 1, on) + blur[1] / CONIC_EFFECT
        count += _with_margin(rows[count], on.size, margin)
    if _all_pass_perihelion(smooth, kind, blur, on):
        # The perihelion is p/(1 + e), and e is at least its part along any one direction.
        along = _direction((middle[_APSE], middle[_APSE + 1], 0.0))
        for k in range(on.size):
            e = along[0] * smooth[k, _APSE] + along[1] * smooth[k, _APSE + 1]
            rows[count, k] = 1.0 + e - smooth[k, _LATUS]
        margin = _unseen(smooth, _APSE, 2, on) + _unseen(smooth, _LATUS, 1, on)
        count += _with_margin(rows[count], on.size, margin + blur[1] * (1.0 + middle[_LATUS]))
    return count


@kernel
def fill_excesses(
    leg: tuple[Floats, Charges, ArcLimits, Leeway],
    kind: tuple[float, bool],
    on: Sampled,
    scratch: Excesses,
) -> int:
    """Fill a row of `scratch.rows` for each limit that an arc may break, and return their number.

    `leg` begins with the origin's orbit. `kind` is the piece's way round, which is 0 near 180°, and
    whether it has full revolutions.
    """
    (origin, charges, limits, leeway), (smooth, rows, _) = leg, scratch
    samples, middle, count = on.samples, on.size // 2, 0
    unseen = _unseen(samples, 0, 3, on), _unseen(samples, 3, 3, on)
    for end, most in enumerate((limits.launch_speed, limits.arrival_speed)):
        if most < math.inf:
            along = _direction(vector_in(samples[middle], 3 * end))
            for k in range(on.size):
                rows[count, k] = dot(along, vector_in(samples[k], 3 * end)) - most
            count += _with_margin(rows[count], on.size, unseen[end] + leeway.speeds[end])
    if limits.acceleration < math.inf:
        first, second = (
            tangent_at(charges[0], vector_in(samples[middle], 0)),
            tangent_at(charges[1], vector_in(samples[middle], 3)),
        )
        own = 0.0 if len(limits.launcher) else 1.0
        for k in range(on.size):
            spent = own * (dot(first[0], vector_in(samples[k], 0)) + first[1])
            spent += dot(second[0], vector_in(samples[k], 3)) + second[1]
            rows[count, k] = spent - limits.acceleration * DAY * on.points[k % POINTS, TIMES + 1]
        margin = unseen[0] + unseen[1] + limits.acceleration * DAY * leeway.days
        count += _with_margin(rows[count], on.size, margin)
    if limits.declination == 1.0 and limits.sun_distance == 0.0:
        return count
    circular = _fill_smooth(origin, max(limits.sun_distance, 1.0), on, smooth)
    if limits.declination < 1.0:
        side = math.copysign(1.0, dot(vector_in(smooth[middle], _FIXED), NORTH))
        for k in range(on.size):  # It is concave, so a mean of the samples is under it.
            impulse = vector_in(smooth[k], _FIXED)
            rows[count, k] = side * dot(impulse, NORTH) - limits.declination * norm(impulse)
        margin = (1.0 + limits.declination) * (_unseen(smooth, _FIXED, 3, on) + leeway.speeds[0])
        count += _with_margin(rows[count], on.size, margin)
    if limits.sun_distance > 0.0:
        speed, shape = (
            max(leeway.speeds),
            1.0 + math.hypot(smooth[middle, _APSE], smooth[middle, _APSE + 1]),
        )
        blur = speed, CONIC_EFFECT * shape * speed / circular
        count += _fill_sun(kind, blur, on, smooth, rows[count:])
    return count


@kernel
def scale_for_launcher(limits: ArcLimits, leeway: float, on: Sampled) -> float:
    """Scale each sample's first impulse, so that its length and a constant bound the launch's cost.

    Returns that constant.
    """
    samples, slowest, fastest = on.samples, math.inf, 0.0
    along, margin = _direction(vector_in(samples[on.size // 2], 0)), _unseen(samples, 0, 3, on)
    for k in range(on.size):
        impulse = vector_in(samples[k], 0)
        slowest, fastest = min(slowest, dot(along, impulse)), max(fastest, norm(impulse))
    fastest = min(fastest + margin + leeway, limits.launch_speed)
    slowest = min(max(slowest - margin - leeway, 0.0), fastest)
    slope, constant = line_under_launcher(limits, slowest, fastest)
    for k in range(on.size):
        put_vector(samples[k], 0, scale(slope, vector_in(samples[k], 0)))
    # A steep curve magnifies the solver's error in v∞, so the margin for that grows with the slope.
    return constant - slope * (leeway + 10.0 * ROOT_ERROR)


@inlined
def _lowest(values: Floats, share: float, more: Floats, count: int) -> int:
    """Return the sample at which the values, with a share of some more, are least."""
    lowest = 0
    for k in range(count):
        if values[k] + share * more[k] < values[lowest] + share * more[lowest]:
            lowest = k
    return lowest


@kernel
def _fill_reduced(row: Floats, stack: Stack, revolutions: int, out: Floats) -> float:
    """Fill `out` with a row's g, plus the multiple of N − M that levels it along the offsets.

    Real arcs have N = M, so that changes nothing for them. Returns the whole margin.
    """
    middle, price = stack.size // 2, 0.0
    if revolutions:
        rise = stack.samples[middle + POINTS, REVOLUTIONS] - stack.samples[middle, REVOLUTIONS]
        if 16.0 * abs(rise) > stack.revolutions[1] - stack.revolutions[0]:
            price = (row[middle] - row[middle + POINTS]) / rise
    margin = abs(price) * stack.unseen_revolutions
    for k in range(stack.size):
        out[k] = row[k] + price * (stack.samples[k, REVOLUTIONS] - revolutions) - margin
    return float(row[-1] + margin)


@kernel
def raised_by_limits(
    values: Floats, stack: Stack, revolutions: int, limits: tuple[Excesses, int], place: Vector
) -> tuple[float, Vector]:
    """Add each limit to a minorant's `values`, and return how much their least has risen.

    That is infinite if no arc keeps the limits. `limits` has the scratch space and its number of
    rows. Also returns the cheapest `place` on the axes, moved inside any limit that binds.
    """
    (scratch, count), size = limits, stack.size
    excess, before = scratch.tried, values[_lowest(values, 0.0, values, size)]
    for row in scratch.rows[:count]:
        margin = _fill_reduced(row, stack, revolutions, excess)
        outside, inside = _lowest(values, 0.0, values, size), _lowest(excess, 0.0, excess, size)
        if excess[inside] > 0.0 or row[_lowest(row, 0.0, row, size)] > 0.0:
            return math.inf, place
        if not excess[outside] > 0.0:
            continue
        # The best κ is where the lines of a sample outside and of one inside cross.
        price = 0.0
        for _ in range(_PIVOTS):
            price = max(
                (values[inside] - values[outside]) / (excess[outside] - excess[inside]), 0.0
            )
            lowest = _lowest(values, price, excess, size)
            if lowest in (outside, inside):
                break
            outside, inside = (lowest, inside) if excess[lowest] > 0.0 else (outside, lowest)
        for k in range(size):
            values[k] += price * excess[k]
        share = (-_CLEARANCE * margin - excess[inside]) / (excess[outside] - excess[inside])
        share = max(share, 0.0)
        place = combine(1.0 - share, _place_of(inside), share, _place_of(outside))
    return max(values[_lowest(values, 0.0, values, size)] - before, 0.0), place


@inlined
def _place_of(sample: int) -> Vector:
    """Return a sample's coordinates along the two axes of time, and then 0."""
    return sample % 3 - 1.0, sample // 3 % 3 - 1.0, 0.0
