"""Encloses Lambert's arc over a box of times, as its speeds at both ends.

The symbols are those of `astro/lambert.py`. Each end has its body's own axes: outward, onward and
along the pole. `way` is 1 for the arc that goes the short way round, and −1 for the long way.
"""

from typing import NamedTuple

from arpsolve.astro.elements import DAY
from arpsolve.astro.enclosures.places import OrbitPair, Place, Side, place_at
from arpsolve.astro.enclosures.roots import x_of, y_of
from arpsolve.astro.enclosures.taylor import (
    TaylorModel,
    clipped,
    highest,
    inverse,
    lowest,
    negated,
    root,
    scaled,
)
from arpsolve.kernels.jit import compilable, kernel


class ArcEnd(NamedTuple):
    """One end of an arc: the body's place, and the direction of the short way there.

    That direction is (onward, polar). Its length is the sine of the angle between the ends.
    """

    place: Place
    onward: TaylorModel
    polar: TaylorModel
    climb: TaylorModel
    """The northward part of the body's onward axis."""


class SunTriangle(NamedTuple):
    """The triangle of the central body and both ends."""

    first: ArcEnd
    last: ArcEnd
    north: TaylorModel
    """The northward part of the short way's normal. Its sign says which way is prograde."""
    lam: TaylorModel
    """λ, for the short way."""
    time: TaylorModel
    """T"""
    gamma: TaylorModel
    rho: TaylorModel
    sigma: TaylorModel
    sigma_by_sine: TaylorModel
    """σ over the angle's sine. It is smooth at 0°, where neither is."""
    half_perimeter: TaylorModel


class ArcSpeeds(NamedTuple):
    """The root x of an arc, and its speeds at both ends, in units of γ over the radius there."""

    x: TaylorModel
    first_outward: TaylorModel
    last_outward: TaylorModel
    across: TaylorModel
    """The transverse speed at either end, over σ."""


@kernel
def _seen(side: Side, own: Place, other: Place) -> tuple[TaylorModel, ArcEnd]:
    """Return the direction of the other body: its outward part, and the rest in an `ArcEnd`."""
    towards, ahead = side.others_towards, side.others_ahead
    x = scaled(other.cosine, towards[0]) + scaled(other.sine, ahead[0])
    y = scaled(other.cosine, towards[1]) + scaled(other.sine, ahead[1])
    z = scaled(other.cosine, towards[2]) + scaled(other.sine, ahead[2])
    climb = scaled(own.cosine, side.north[1]) - scaled(own.sine, side.north[0])
    return own.cosine * x + own.sine * y, ArcEnd(own, own.cosine * y - own.sine * x, z, climb)


@kernel
def triangle_of(pair: OrbitPair, depart: TaylorModel, flight: TaylorModel) -> SunTriangle:
    """Enclose the geometry of the arcs with these departures and flights, in days."""
    leaving = place_at(pair.origin.ellipse, depart)
    meeting = place_at(pair.target.ellipse, depart + flight)
    cosine, first = _seen(pair.origin, leaving, meeting)
    back = _seen(pair.target, meeting, leaving)[1]
    # The squares of the sum and the difference of both directions, in forms that do not cancel.
    sine_square = first.onward * first.onward + first.polar * first.polar
    together = root((1.0 + cosine) * (1.0 + cosine) + sine_square)
    apart_square = (1.0 - cosine) * (1.0 - cosine) + sine_square
    product, rise = leaving.radius * meeting.radius, leaving.radius - meeting.radius
    chord, mean_radius = root(rise * rise + product * apart_square), root(product)
    half_perimeter = 0.5 * (leaving.radius + meeting.radius + chord)
    over_half, over_chord = inverse(half_perimeter), inverse(chord)
    gamma = root(scaled(half_perimeter, 0.5 * pair.mu))
    return SunTriangle(
        first,
        ArcEnd(meeting, negated(back.onward), negated(back.polar), back.climb),
        scaled(first.onward, pair.origin.north[2]) - first.polar * first.climb,
        clipped(0.5 * mean_radius * together * over_half, 0.0, 1.0),
        2.0 * DAY * flight * (gamma * over_half * over_half),
        gamma,
        clipped(rise * over_chord, -1.0, 1.0),
        clipped(mean_radius * root(apart_square) * over_chord, 0.0, 1.0),
        2.0 * mean_radius * over_chord * inverse(together),
        half_perimeter,
    )


@compilable
def may_go(triangle: SunTriangle, way: float) -> bool:
    """Return whether an arc that goes the short (`way` 1) or long (−1) way may be prograde.

    It is enough that it may be so for one of the triangle's departures and flights.
    """
    return highest(triangle.north) >= 0.0 if way > 0.0 else lowest(triangle.north) <= 0.0


@kernel
def speeds_of(triangle: SunTriangle, way: float) -> ArcSpeeds:
    """Enclose the root and the speeds of the arc that goes that way round."""
    lam = way * triangle.lam
    x = x_of(lam, triangle.time)
    y = y_of(x, lam)
    less, more = lam * y - x, triangle.rho * (lam * y + x)
    return ArcSpeeds(x, less - more, negated(less + more), y + lam * x)
