"""Three lower bounds on Δv over a box, for one way round. Each is valid wherever it is finite.

The first follows the arc's plane, and is close wherever Δv is smooth. Near 180° that plane turns at
any speed, so the other two know only how far it is at least from each body's own.
"""

import math
from typing import NamedTuple

from arpsolve.astro.enclosures.arc_speeds import ArcEnd, ArcSpeeds, SunTriangle
from arpsolve.astro.enclosures.balls import Ball, ball_root, between, exact, high, low, rounded
from arpsolve.astro.enclosures.places import OrbitPair, Place, Side
from arpsolve.astro.enclosures.taylor import (
    TaylorModel,
    greatest_size,
    highest,
    least_size,
    lowest,
    plane,
)
from arpsolve.kernels.jit import compilable, kernel

_UNDER_ONE = 1.0 - 2.0**-44
"""Covers the rounding of a short formula whose terms are all positive."""
_FINEST_TILT = 2.0**-12
"""The narrowest piece of tilts, as a share of the range that is searched."""

Impulse = tuple[TaylorModel, TaylorModel, TaylorModel]
"""The arc's velocity less the body's: outward, onward and along the pole, in km/s."""


class FlatImpulse(NamedTuple):
    """An impulse as it would be in the body's plane. A tilt φ adds lever·2·sin(φ/2) across that."""

    outward: TaylorModel
    onward: TaylorModel
    lever: float
    tilt: float
    """A lower bound on φ, as `lever` is on the true lever."""


@compilable
def length_under(vector: Impulse) -> TaylorModel:
    """Return a model of a function that is nowhere above the length of the vector v.

    That is u·v, which is at most |v| for any u of length 1 or less. This u points along v at the
    centre.
    """
    a, b, c = vector
    over = _UNDER_ONE / math.sqrt(a.centre**2 + b.centre**2 + c.centre**2 + 1e-100)
    return (over * a.centre) * a + (over * b.centre) * b + (over * c.centre) * c


@kernel
def _impulse(end: ArcEnd, unit: TaylorModel, outward: TaylorModel, across: TaylorModel) -> Impulse:
    """Enclose the impulse at one end, from the arc's speeds there in multiples of `unit`."""
    across = unit * across
    return (
        unit * outward - end.place.outward_speed,
        across * end.onward - end.place.onward_speed,
        across * end.polar,
    )


@kernel
def impulses_of(triangle: SunTriangle, speeds: ArcSpeeds, way: float) -> tuple[Impulse, Impulse]:
    """Enclose the impulses at the departure and at the arrival."""
    first, last, gamma = triangle.first, triangle.last, triangle.gamma
    across = way * speeds.across * triangle.sigma_by_sine
    return (
        _impulse(first, gamma * first.place.nearness, speeds.first_outward, across),
        _impulse(last, gamma * last.place.nearness, speeds.last_outward, across),
    )


@kernel
def smooth_bound(triangle: SunTriangle, speeds: ArcSpeeds, way: float) -> TaylorModel:
    """Return a model of a lower bound on Δv that follows the arc's plane."""
    first, last = impulses_of(triangle, speeds, way)
    return length_under(first) + length_under(last)


@compilable
def _least_tilt(side: Side, end: ArcEnd, way: float) -> float:
    """Return a lower bound on the angle from the body's pole to the arc's.

    The arc's pole has to point north of the ecliptic.
    """
    onward = highest(way * end.onward)
    if onward >= 0.0:
        tilt = math.atan2(least_size(end.polar), abs(onward))  # From −0 the angle would be π.
    else:
        tilt = math.atan2(greatest_size(end.polar), onward)
    if high(side.north[2]) < 0.0:
        tilt = max(tilt, math.atan2(-high(side.north[2]), greatest_size(end.climb)))
    return max(low(rounded(tilt)), 0.0)


@kernel
def _flat(
    side: Side, end: ArcEnd, way: float, outward: TaylorModel, across: TaylorModel
) -> FlatImpulse:
    """Enclose the impulse at one end as it would be in the body's plane, and bound its tilt."""
    place = end.place
    outward, across = place.nearness * outward, place.nearness * across
    square = max(lowest(across), 0.0) * max(lowest(place.onward_speed), 0.0)
    return FlatImpulse(
        outward - place.outward_speed,
        across - place.onward_speed,
        _UNDER_ONE * math.sqrt(square),
        _least_tilt(side, end, way),
    )


@kernel
def flat_impulses(
    pair: OrbitPair, triangle: SunTriangle, speeds: ArcSpeeds, way: float
) -> tuple[FlatImpulse, FlatImpulse]:
    """Enclose the departure's and the arrival's impulse as each would be in its body's plane."""
    gamma = triangle.gamma
    across = gamma * triangle.sigma * speeds.across
    return (
        _flat(pair.origin, triangle.first, way, gamma * speeds.first_outward, across),
        _flat(pair.target, triangle.last, way, gamma * speeds.last_outward, across),
    )


@compilable
def _tilting(flat: FlatImpulse, tilt: float) -> float:
    """Return a lower bound on the part of an impulse that a tilt of at least `tilt` adds.

    That part grows with the tilt, up to π.
    """
    return _UNDER_ONE * 2.0 * flat.lever * math.sin(0.5 * max(tilt, flat.tilt))


@kernel
def flat_bound(first: FlatImpulse, last: FlatImpulse) -> TaylorModel:
    """Return a model of a lower bound on Δv that is close where both orbits are nearly coplanar."""
    leaving = first.outward, first.onward, plane(_tilting(first, 0.0), 0.0, 0.0)
    meeting = last.outward, last.onward, plane(_tilting(last, 0.0), 0.0, 0.0)
    return length_under(leaving) + length_under(meeting)


@compilable
def _range(a: TaylorModel) -> Ball:
    """Return a ball that holds every value of the function."""
    return between(lowest(a), highest(a))


@kernel
def _least_flat(
    flat: FlatImpulse, place: Place, mu: Ball, x: TaylorModel, half_perimeter: TaylorModel
) -> float:
    """Return a lower bound on the length of an impulse with no tilt, over the whole box.

    The impulse also has to change the speed, which the arc's energy gives without its chord.
    """
    nearness, over_half = _range(place.nearness), 1.0 / _range(half_perimeter)
    slowest, fastest = exact(least_size(x)), exact(greatest_size(x))
    slowest = ball_root(exact(low(2.0 * mu * (nearness - (1.0 - slowest * slowest) * over_half))))
    fastest = ball_root(exact(high(2.0 * mu * (nearness - (1.0 - fastest * fastest) * over_half))))
    square = place.outward_speed * place.outward_speed + place.onward_speed * place.onward_speed
    too_fast = low(slowest - ball_root(exact(highest(square))))
    too_slow = low(ball_root(exact(lowest(square))) - fastest)
    by_parts = math.sqrt(least_size(flat.outward) ** 2 + least_size(flat.onward) ** 2)
    return max(_UNDER_ONE * by_parts, too_fast, too_slow)


@compilable
def _tilted(flat: FlatImpulse, least: float, tilt: float) -> float:
    """Return a lower bound on an impulse that is at least `least` long before it takes `tilt`."""
    return _UNDER_ONE * math.sqrt(least * least + _tilting(flat, tilt) ** 2)


@kernel
def level_bound(
    pair: OrbitPair,
    triangle: SunTriangle,
    speeds: ArcSpeeds,
    flats: tuple[FlatImpulse, FlatImpulse],
    tolerance: float,
) -> float:
    """Return one number that is under Δv all over the box.

    The two tilts add up to the angle between the orbits, or more. The first tilt's range is covered
    by pieces, so small that each loses about `tolerance`.
    """
    (first, last), x, half_perimeter = flats, speeds.x, triangle.half_perimeter
    leaving = _least_flat(first, triangle.first.place, pair.mu, x, half_perimeter)
    meeting = _least_flat(last, triangle.last.place, pair.mu, x, half_perimeter)
    whole, tilt = pair.inclination, first.tilt
    span = whole - last.tilt - tilt
    # From this tilt on, the other impulse pays only for its own least tilt.
    end = tilt + max(span, 0.0)
    bound = seen = _tilted(first, leaving, end) + _tilted(last, meeting, 0.0)
    for k in range(8 if span > 0.0 else 0):
        trial = tilt + span * k / 8
        seen = min(seen, _tilted(first, leaving, trial) + _tilted(last, meeting, whole - trial))
    step, finest = span / 8, max(_FINEST_TILT * span, 1e-9)
    while tilt < end:
        stop = min(tilt + max(step, finest), end)
        rest = _tilted(last, meeting, low(whole - exact(stop)))
        piece = _tilted(first, leaving, tilt) + rest
        seen = min(seen, _tilted(first, leaving, stop) + rest)
        if piece < seen - tolerance and step > finest:
            step *= 0.5
        else:
            bound, tilt, step = min(bound, piece), stop, 1.5 * step
    return _UNDER_ONE * bound if bound < math.inf else 0.0
