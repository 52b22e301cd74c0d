"""Encloses where a body is over a box of times, from its elements through Kepler's equation."""

import functools
import math
from typing import NamedTuple

from arpsolve.astro.elements import AU, DAY, Body
from arpsolve.astro.enclosures.balls import (
    Ball,
    ball_root,
    ball_sine_cosine,
    exact,
    high,
    low,
    rounded,
)
from arpsolve.astro.enclosures.taylor import (
    TaylorModel,
    composed,
    greatest_size,
    highest,
    inverse,
    scaled,
    shifted,
    sine_cosine,
    widened,
    with_remainder,
)
from arpsolve.astro.kepler import eccentric_anomaly
from arpsolve.kernels.jit import compilable, kernel

Axis = tuple[Ball, Ball, Ball]
Frame = tuple[Axis, Axis, Axis]
"""Towards periapsis, a quarter turn ahead of it, and along the angular momentum."""


class Ellipse(NamedTuple):
    """The enclosed constants of an orbit, in km, km/s and radians. `motion` is in radians a day."""

    a: Ball
    e: float
    motion: Ball
    anomaly: Ball
    """The mean anomaly at time zero."""
    minor: Ball
    """√(1 − e²)"""
    speed: Ball
    """√(μ/a)"""


class Side(NamedTuple):
    """One body of a pair. Each vector is in this body's own frame."""

    ellipse: Ellipse
    others_towards: Axis
    others_ahead: Axis
    north: Axis


class OrbitPair(NamedTuple):
    """The enclosed orbits of a leg's two bodies, and how they lie to each other."""

    origin: Side
    target: Side
    mu: Ball
    inclination: float
    """The angle between their poles is at least this."""


class Place(NamedTuple):
    """The enclosed position and velocity of a body, in the plane of its orbit."""

    radius: TaylorModel
    nearness: TaylorModel
    """1 / radius"""
    cosine: TaylorModel
    sine: TaylorModel
    """Both of the true anomaly."""
    outward_speed: TaylorModel
    onward_speed: TaylorModel


@functools.lru_cache(maxsize=256)
def pair_of(origin: Body, target: Body, start_mjd: float, mu: float) -> OrbitPair:
    """Enclose the orbits of two bodies, with time zero at `start_mjd`.

    The elements are taken to be exact. All that follows from them is enclosed.
    """
    frames = _frame_of(origin), _frame_of(target)

    def side(body: Body, own: Frame, other: Frame) -> Side:
        """Enclose a body's orbit, with the other orbit's axes and north in its `own` frame."""
        north = own[0][2], own[1][2], own[2][2]
        ellipse = _ellipse_of(body, start_mjd, rounded(mu))
        return Side(ellipse, _seen_from(own, other[0]), _seen_from(own, other[1]), north)

    poles = frames[0][2], frames[1][2]
    apart, together = (_combined(exact(1.0), poles[0], exact(k), poles[1]) for k in (-1.0, 1.0))
    sine, cosine = ball_root(_dot(apart, apart)), ball_root(_dot(together, together))
    inclination = low(rounded(2.0 * math.atan2(max(low(sine), 0.0), high(cosine))))
    return OrbitPair(side(origin, *frames), side(target, *frames[::-1]), rounded(mu), inclination)


def _radians(degrees: float) -> Ball:
    return float(degrees) * rounded(math.pi / 180.0)


def _ellipse_of(body: Body, start_mjd: float, mu: Ball) -> Ellipse:
    """Enclose the size, shape and motion of a body's orbit, and its mean anomaly at the start."""
    a, e = float(body.a) * rounded(AU), exact(float(body.e))
    speed = ball_root(mu / a)
    motion = DAY * speed / a
    anomaly = _radians(body.ma) + motion * (float(start_mjd) - exact(float(body.epoch_mjd)))
    return Ellipse(a, e.value, motion, anomaly, ball_root((1.0 - e) * (1.0 + e)), speed)


def _frame_of(body: Body) -> Frame:
    """Enclose the three axes of a body's orbit, in the ecliptic frame."""
    (sin_i, cos_i), (sin_om, cos_om), (sin_w, cos_w) = (
        ball_sine_cosine(_radians(angle)) for angle in (body.i, body.om, body.w)
    )
    node, ahead = (cos_om, sin_om, exact(0.0)), (-1.0 * sin_om * cos_i, cos_om * cos_i, sin_i)
    return (
        _combined(cos_w, node, sin_w, ahead),
        _combined(cos_w, ahead, -1.0 * sin_w, node),
        (sin_om * sin_i, -1.0 * cos_om * sin_i, cos_i),
    )


def _combined(p: Ball, a: Axis, q: Ball, b: Axis) -> Axis:
    """Return p·a + q·b."""
    return p * a[0] + q * b[0], p * a[1] + q * b[1], p * a[2] + q * b[2]


def _dot(a: Axis, b: Axis) -> Ball:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _seen_from(frame: Frame, vector: Axis) -> Axis:
    """Return the components of `vector` along the axes of `frame`."""
    return _dot(frame[0], vector), _dot(frame[1], vector), _dot(frame[2], vector)


@compilable
def _least_slope(e: float, cosine: TaylorModel, distance: float) -> float:
    """Return the least slope of E − e·sin E within `distance` of an anomaly with this cosine."""
    return low(1.0 - e * exact(min(high(distance + exact(highest(cosine))), 1.0)))


@compilable
def anomaly_of(mean: TaylorModel, e: float) -> tuple[TaylorModel, TaylorModel]:
    """Enclose sin E and cos E. Any guess at E will do: its residual bounds its error."""
    sine0, cosine0 = eccentric_anomaly(mean.centre, e)
    rate = 1.0 / (1.0 - e * cosine0)
    series = exact(mean.centre + e * sine0), exact(rate), exact(-0.5 * e * sine0 * rate**3)
    guess = with_remainder(composed(mean, series, 0.0), 0.0)
    sine, cosine = sine_cosine(guess)
    residual = greatest_size(guess - e * sine - mean)
    distance = 2.0 * residual / _least_slope(e, cosine, 0.0)
    error = high(residual / exact(max(_least_slope(e, cosine, distance), 0.0)))
    if not error <= distance:
        error = min(high(residual / (1.0 - exact(e))), 2.0)
    return widened(sine, error), widened(cosine, error)


@kernel
def place_at(ellipse: Ellipse, time: TaylorModel) -> Place:
    """Enclose the place of a body at `time`, in days from time zero."""
    e = ellipse.e
    sine, cosine = anomaly_of(shifted(scaled(time, ellipse.motion), ellipse.anomaly), e)
    distance = 1.0 - e * cosine
    near = inverse(distance)
    rising = sine * near
    return Place(
        scaled(distance, ellipse.a),
        scaled(near, 1.0 / ellipse.a),
        (-e + cosine) * near,
        scaled(rising, ellipse.minor),
        scaled(rising, e * ellipse.speed),
        scaled(near, ellipse.minor * ellipse.speed),
    )
