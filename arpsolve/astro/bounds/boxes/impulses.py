"""Encloses both impulses of the arcs in a box, whatever time they take.

The arc's angular momentum h′ gives its transverse speeds. Its plane has to reach the other end,
which gives the tilts. Its conic has to reach that end too, which ties the radial speeds to h′.
"""

import math
from typing import NamedTuple

from arpsolve.astro.bounds.boxes.intervals import (
    Interval,
    between,
    least_size,
    most_size,
    product,
    quotient,
    shared_by,
    sinusoid,
)
from arpsolve.astro.bounds.boxes.orbits import ROUNDING, Orbits, Position, Track
from arpsolve.astro.bounds.cheapest.charges import least_charged, most_speed, most_speeds
from arpsolve.astro.cheapest_arc import charged
from arpsolve.kernels.jit import inlined

ANY_ANGLE = 1e3
"""The `error` of a sweep of which nothing is known."""
_SLOWEST = 1e-3
"""An arc whose h′ can be under this share of the origin's h is not followed in its plane."""

Positions = tuple[Position, Position]
"""That of the origin at the departure, and that of the target at the arrival."""


class Budget(NamedTuple):
    """What a box's ceiling allows of its arcs."""

    ceiling: float
    momentum: Interval
    tilts: float
    """The greatest product of what the tilt adds to each impulse."""


class Sweep(NamedTuple):
    """What is known of the arc between two places, for both of its ends."""

    momentum: Interval
    sine: Interval
    """sin φ, where φ is the angle that the arc sweeps."""
    versine: Interval
    """1 − cos φ"""
    error: float
    """How far φ can be from the difference of both ends' u."""
    strayed: float
    """How far the gap in w can be out, because real bodies stray from their orbits."""


class ImpulseRange(NamedTuple):
    """The impulse at one end. Both intervals are the arc's speed less the body's."""

    radial: Interval
    transverse: Interval
    least_radial: float
    tilt: float
    """The least that the tilt adds, as a third component."""


@inlined
def _transverse(track: Track, place: Position, momentum: Interval) -> Interval:
    """Enclose the arc's transverse speed less the body's."""
    return product((momentum[0] - track.momentum, momentum[1]), place.w)


@inlined
def _squared_speed(track: Track, place: Position, momentum: Interval) -> float:
    """Return the least product of the arc's transverse speed and the body's."""
    return least_size(momentum) * track.momentum * (place.w[0] - place.w[1]) ** 2


@inlined
def _squared_length(impulse: ImpulseRange) -> float:
    """Return the least squared length of an impulse."""
    return impulse.least_radial**2 + least_size(impulse.transverse) ** 2 + impulse.tilt**2


@inlined
def _most_impulses(
    orbits: Orbits, first: float, second: float, ceiling: float
) -> tuple[float, float]:
    """Return the most that each impulse can be under a ceiling, given the least square of each."""
    charges, fastest = orbits.charges, orbits.fastest
    left = ceiling - charged(charges[1], second), ceiling - charged(charges[0], first)
    return (
        min(most_speed(charges[0], max(left[0], 0.0)), fastest[0]),
        min(most_speed(charges[1], max(left[1], 0.0)), fastest[1]),
    )


@inlined
def budget_of(orbits: Orbits, places: Positions, momentum: Interval, ceiling: float) -> Budget:
    """Return what a ceiling allows of the arcs between two places, with h′ in this range."""
    origin, target = orbits.origin, orbits.target
    first = least_size(_transverse(origin, places[0], momentum)) ** 2
    second = least_size(_transverse(target, places[1], momentum)) ** 2
    most = _most_impulses(orbits, first, second, ceiling)
    reach = most[0] / least_size(places[0].w), most[1] / least_size(places[1].w)
    low = max(momentum[0] - momentum[1], origin.momentum - reach[0], target.momentum - reach[1])
    high = min(momentum[0] + momentum[1], origin.momentum + reach[0], target.momentum + reach[1])
    tilts = math.sqrt(max(most[0] ** 2 - first, 0.0) * max(most[1] ** 2 - second, 0.0))
    tilts = min(tilts + 1e-7 * most[0] * most[1], 0.25 * most_speeds(orbits.charges, ceiling) ** 2)
    return Budget(ceiling, between(low - ROUNDING * high, high + ROUNDING * high), tilts)


@inlined
def _gap_at(
    orbits: Orbits, track: Track, place: Position, sweep: Sweep
) -> tuple[Interval, Interval]:
    """Enclose the target's w less the origin's at the angle of a place, and its slope.

    The orbit on `track`, which is not that of the place, may be turned by the sweep's `error`.
    """
    mean, by_cosine, by_sine = orbits.gap
    value = by_cosine * place.cosine + by_sine * place.sine
    slope = by_sine * place.cosine - by_cosine * place.sine
    slack = (sweep.error * track.e + ROUNDING) * track.mean_w + sweep.strayed
    gap = mean + value, sinusoid(value, slope, place.reach)[1] + slack
    return gap, (slope, sinusoid(slope, value, place.reach)[1] + slack)


@inlined
def _carried(track: Track, place: Position, momentum: Interval) -> Interval:
    """Enclose the radial part of an impulse that changes h, but not the direction of flight."""
    share = momentum[0] / track.momentum - 1.0, momentum[1] / track.momentum
    return product(place.climb, share)


@inlined
def _bend(orbits: Orbits, track: Track, momentum: Interval) -> Interval:
    """Enclose h′ times the arc's mean w less a body's. It is μ/h′ − h′·μ/h², which falls."""
    slowest = _SLOWEST * orbits.origin.momentum
    low, high = max(momentum[0] - momentum[1], slowest), max(momentum[0] + momentum[1], slowest)
    over = orbits.mu / (low * high)
    return between(over * low - high * track.mean_w, over * high - low * track.mean_w)


@inlined
def sweep_of(orbits: Orbits, places: Positions, budget: Budget) -> Sweep:
    """Enclose the angle that an arc within the budget sweeps between two places."""
    (leaving, meeting), momentum, origin = places, budget.momentum, orbits.origin
    speeds = _squared_speed(origin, leaving, momentum)
    speeds *= _squared_speed(orbits.target, meeting, momentum)
    half_error = budget.tilts / (4.0 * math.sqrt(speeds) * orbits.incline[2])
    is_followed = (half_error < 0.5) & (momentum[0] - momentum[1] > _SLOWEST * origin.momentum)
    error = 2.1 * half_error if is_followed else ANY_ANGLE
    along = meeting.cosine * leaving.cosine + meeting.sine * leaving.sine
    across = meeting.sine * leaving.cosine - meeting.cosine * leaving.sine
    reach = leaving.reach + meeting.reach + error
    sine, versine = sinusoid(across, along, reach), (1.0 - along, sinusoid(along, across, reach)[1])
    strayed = orbits.strays[0] * most_size(leaving.w) + orbits.strays[1] * most_size(meeting.w)
    return Sweep(momentum, sine, versine, error, strayed)


@inlined
def _impulse_at(
    orbits: Orbits, track: Track, places: Positions, sweep: Sweep, way: float
) -> ImpulseRange:
    """Enclose the impulse at the first of `places`, which is on `track`.

    `way` is −1 at the departure and 1 at the arrival.
    """
    (own, other), momentum = places, sweep.momentum
    reached = product(momentum, _gap_at(orbits, track, other, sweep)[0])
    bent = product(_bend(orbits, track, momentum), sweep.versine)
    turned, carried = (
        (reached[0] + way * bent[0], reached[1] + bent[1]),
        _carried(track, own, momentum),
    )
    change, over_sine = quotient(turned, sweep.sine), 1.0 / min(most_size(sweep.sine), 1.0)
    height = least_size(sinusoid(other.sine, other.cosine, other.reach)) * orbits.incline[0]
    height = max(height - orbits.blur, 0.0)  # A real body also strays out of its plane.
    return ImpulseRange(
        (carried[0] - change[0], carried[1] + change[1]),
        _transverse(track, own, momentum),
        max(least_size(turned) * over_sine - most_size(carried), 0.0),
        math.sqrt(_squared_speed(track, own, momentum)) * height * over_sine,
    )


@inlined
def _narrowed(impulse: ImpulseRange, radial: Interval) -> ImpulseRange:
    """Return an impulse whose radial part is also known to lie in `radial`."""
    both = shared_by(impulse.radial, radial)
    return ImpulseRange(
        both, impulse.transverse, max(impulse.least_radial, least_size(both)), impulse.tilt
    )


@inlined
def _within(impulse: ImpulseRange, most: float) -> ImpulseRange:
    """Narrow the radial part of an impulse to what its length allows, if that is at most `most`."""
    room = most * most - least_size(impulse.transverse) ** 2 - impulse.tilt**2
    return _narrowed(impulse, (0.0, math.sqrt(max(room, 0.0)) + 1e-6 * most + ROUNDING))


@inlined
def impulses_of(
    orbits: Orbits, places: Positions, sweep: Sweep, ceiling: float
) -> tuple[ImpulseRange, ImpulseRange, float]:
    """Enclose both impulses of the arcs under a ceiling, and return a bound on their cost.

    A radial part with a negative radius means that there are no arcs.
    """
    origin, target, momentum = orbits.origin, orbits.target, sweep.momentum
    first = _impulse_at(orbits, origin, places, sweep, -1.0)
    second = _impulse_at(orbits, target, (places[1], places[0]), sweep, 1.0)
    # The slopes of w also have to agree at the arrival. Unlike w, they do not vanish in line.
    slope = product(momentum, _gap_at(orbits, origin, places[1], sweep)[1])
    bent = product(_bend(orbits, origin, momentum), sweep.sine)
    before, after = _carried(origin, places[0], momentum), _carried(target, places[1], momentum)
    fixed = after[0] + slope[0] - bent[0], after[1] + slope[1] + bent[1]
    change = first.radial[0] - before[0], first.radial[1] + before[1]
    turned = product(change, (1.0 - sweep.versine[0], sweep.versine[1]))
    second = _narrowed(second, (fixed[0] + turned[0], fixed[1] + turned[1]))
    squares = _squared_length(first), _squared_length(second)
    apart = charged(orbits.charges[0], squares[0]) + charged(orbits.charges[1], squares[1])

    # Where the ends line up with the Sun, only the sums of both impulses' parts are known.
    across = max(least_size(fixed) - most_size(before), first.least_radial + second.least_radial)
    along = least_size(first.transverse) + least_size(second.transverse)
    slowest = min(
        _squared_speed(origin, places[0], momentum), _squared_speed(target, places[1], momentum)
    )
    tilt = max(4.0 * slowest * orbits.incline[1] ** 2, (first.tilt + second.tilt) ** 2)
    together = least_charged(orbits.charges, math.sqrt(across * across + along * along + tilt))
    most = _most_impulses(orbits, squares[0], squares[1], ceiling)
    return _within(first, most[0]), _within(second, most[1]), max(apart, together)
