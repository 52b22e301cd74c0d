"""Taylor models of second order in two variables, with outward rounding.

A model encloses a function of (ξ, η) if, all over [−1, 1]², the function is within the remainder of
the quadratic. Each operation turns enclosures of its arguments into one of its result. A model with
an infinity or a NaN says nothing, and `lowest` and `highest` then return infinities.

K. Makino and M. Berz, "Taylor models and other validated functional inclusion methods", 2003.
"""

import math
from typing import NamedTuple

from arpsolve.astro.enclosures.balls import (
    Ball,
    ball_root,
    ball_sine_cosine,
    between,
    exact,
    high,
    low,
    outward,
    rounded,
)
from arpsolve.kernels.jit import compilable, kernel, with_operators

_NARROW = 0.4
"""A model that varies by more than this share of its centre may do better as a plain interval."""

Coefficients = tuple[Ball, Ball, Ball]
"""A function's value, its slope and half its second derivative, at the centre of its argument."""


@with_operators
class TaylorModel(NamedTuple):
    """A quadratic in ξ and η, written x and y, and a remainder that together enclose a function.

    A float on the left of an operator is taken to be exact.
    """

    centre: float
    x: float
    y: float
    xx: float
    xy: float
    yy: float
    remainder: float

    def __add__(self, other: "TaylorModel") -> "TaylorModel":  # type: ignore[override]
        a, b = self, other
        centre, x, y = a.centre + b.centre, a.x + b.x, a.y + b.y
        xx, xy, yy = a.xx + b.xx, a.xy + b.xy, a.yy + b.yy
        size = abs(centre) + abs(x) + abs(y) + abs(xx) + abs(xy) + abs(yy)
        return TaylorModel(centre, x, y, xx, xy, yy, outward(a.remainder + b.remainder, size))

    def __sub__(self, other: "TaylorModel") -> "TaylorModel":
        return self + negated(other)

    def __mul__(self, other: "TaylorModel") -> "TaylorModel":  # type: ignore[override]
        a, b = self, other
        beyond = _linear(a) * _quadratic(b) + _quadratic(a) * (_linear(b) + _quadratic(b))
        carried = a.remainder * (_size(b) + b.remainder) + b.remainder * _size(a)
        return TaylorModel(
            a.centre * b.centre,
            a.centre * b.x + a.x * b.centre,
            a.centre * b.y + a.y * b.centre,
            a.centre * b.xx + a.x * b.x + a.xx * b.centre,
            a.centre * b.xy + a.x * b.y + a.y * b.x + a.xy * b.centre,
            a.centre * b.yy + a.y * b.y + a.yy * b.centre,
            outward(beyond + carried, _size(a) * _size(b)),
        )

    def __radd__(self, number: float) -> "TaylorModel":
        return shifted(self, exact(number))

    def __rsub__(self, number: float) -> "TaylorModel":
        return shifted(negated(self), exact(number))

    def __rmul__(self, number: float) -> "TaylorModel":  # type: ignore[override]
        return scaled(self, exact(number))


@compilable
def _linear(a: TaylorModel) -> float:
    """Return the most that the linear terms can add up to, in size."""
    return abs(a.x) + abs(a.y)


@compilable
def _quadratic(a: TaylorModel) -> float:
    """Return the most that the terms of second order can add up to, in size."""
    return abs(a.xx) + abs(a.xy) + abs(a.yy)


@compilable
def _size(a: TaylorModel) -> float:
    """Return the most that the whole polynomial can be, in size."""
    return abs(a.centre) + _linear(a) + _quadratic(a)


@compilable
def reach(a: TaylorModel) -> float:
    """Return an upper bound on how far the function is from the model's centre."""
    return outward(_linear(a) + _quadratic(a) + a.remainder, 0.0)


@compilable
def plane(centre: float, x: float, y: float) -> TaylorModel:
    """Return the exact model of centre + x·ξ + y·η."""
    return TaylorModel(centre, x, y, 0.0, 0.0, 0.0, 0.0)


@compilable
def constant(ball: Ball) -> TaylorModel:
    """Return a model of any function whose values all lie in `ball`."""
    return TaylorModel(ball.value, 0.0, 0.0, 0.0, 0.0, 0.0, ball.error)


@compilable
def with_remainder(a: TaylorModel, remainder: float) -> TaylorModel:
    """Return the polynomial of `a`, with `remainder` in place of its own."""
    return TaylorModel(a.centre, a.x, a.y, a.xx, a.xy, a.yy, remainder)


@compilable
def widened(a: TaylorModel, error: float) -> TaylorModel:
    """Return a model of any function that is within `error` of the one that `a` encloses."""
    return with_remainder(a, outward(a.remainder + error, 0.0))


@compilable
def negated(a: TaylorModel) -> TaylorModel:
    return TaylorModel(-a.centre, -a.x, -a.y, -a.xx, -a.xy, -a.yy, a.remainder)


@compilable
def shifted(a: TaylorModel, ball: Ball) -> TaylorModel:
    """Enclose a + `ball`."""
    centre, remainder = Ball(a.centre, a.remainder) + ball
    return TaylorModel(centre, a.x, a.y, a.xx, a.xy, a.yy, remainder)


@compilable
def scaled(a: TaylorModel, ball: Ball) -> TaylorModel:
    """Enclose a times `ball`."""
    k = ball.value
    carried = abs(k) * a.remainder + ball.error * (_size(a) + a.remainder)
    remainder = outward(carried, abs(k) * _size(a))
    return TaylorModel(k * a.centre, k * a.x, k * a.y, k * a.xx, k * a.xy, k * a.yy, remainder)


@compilable
def _least_along(slope: float, bend: float) -> float:
    """Return the least of slope·t + bend·t² for t from −1 to 1."""
    return -0.25 * slope * slope / bend if abs(slope) < 2.0 * bend else bend - abs(slope)


@compilable
def lowest(a: TaylorModel) -> float:
    """Return a lower bound on the function over the whole box.

    It is the better of two. One has |ξη| ≤ (ξ² + η²)/2, and the other tries the corners.
    """
    twist = 0.5 * abs(a.xy)
    by_axes = _least_along(a.x, a.xx - twist) + _least_along(a.y, a.yy - twist)
    corners = min(a.xy - abs(a.x + a.y), -a.xy - abs(a.x - a.y))
    least = a.centre + max(by_axes, corners + min(a.xx, 0.0) + min(a.yy, 0.0))
    return low(Ball(least, outward(a.remainder, _size(a))))


@compilable
def highest(a: TaylorModel) -> float:
    """Return an upper bound on the function over the whole box."""
    return -lowest(negated(a))


@compilable
def least_size(a: TaylorModel) -> float:
    """Return a lower bound on the function's absolute value."""
    return max(lowest(a), -highest(a), 0.0)


@compilable
def greatest_size(a: TaylorModel) -> float:
    """Return an upper bound on the function's absolute value."""
    return max(highest(a), -lowest(a))


@compilable
def clipped(a: TaylorModel, least: float, most: float) -> TaylorModel:
    """Return `a`, or the interval from `least` to `most` if that is narrower than its remainder.

    The function must be known to lie in that interval.
    """
    return a if 2.0 * a.remainder < most - least else constant(between(least, most))


@compilable
def composed(a: TaylorModel, series: Coefficients, tail: float) -> TaylorModel:
    """Enclose f(a), if f is within `tail` of its `series` for as far as `a` reaches."""
    value, slope, bend = series
    k, q, most = slope.value, bend.value, reach(a)
    rest = _quadratic(a) + a.remainder
    beyond = abs(k) * a.remainder + abs(q) * rest * (2.0 * _linear(a) + rest)
    carried = value.error + most * (slope.error + most * bend.error)
    return TaylorModel(
        value.value,
        k * a.x,
        k * a.y,
        k * a.xx + q * a.x * a.x,
        k * a.xy + 2.0 * q * a.x * a.y,
        k * a.yy + q * a.y * a.y,
        outward(beyond + carried + tail, most * (abs(k) + most * abs(q))),
    )


@compilable
def _share(a: TaylorModel) -> float:
    """Return an upper bound on how far the function strays from its centre, as a share of that.

    It is infinite unless the centre is positive.
    """
    return outward(reach(a) / a.centre, 0.0) if 0.0 < a.centre < math.inf else math.inf


@kernel
def inverse(a: TaylorModel) -> TaylorModel:
    """Enclose 1 / a, for a function that is not negative."""
    share, best = _share(a), constant(Ball(0.0, math.inf))
    if share < 1.0:
        k = 1.0 / a.centre
        tail = k * share * share * share / (1.0 - share)
        best = composed(a, (rounded(k), rounded(-k * k), rounded(k * k * k)), tail)
    if share > _NARROW and lowest(a) > 0.0:
        hull = between(1.0 / highest(a), 1.0 / lowest(a))
        return best if best.remainder < hull.error else constant(hull)
    return best


@kernel
def root(a: TaylorModel) -> TaylorModel:
    """Enclose √a, for a function that is not negative."""
    share, best = _share(a), constant(Ball(0.0, math.inf))
    if share < 1.0:
        k, end = math.sqrt(a.centre), math.sqrt(1.0 - share)
        fall = share / (1.0 + end)
        tail = k * fall * fall * fall * (3.0 + end) / 8.0
        best = composed(a, (rounded(k), rounded(0.5 / k), rounded(-0.125 / (k * a.centre))), tail)
    if share <= _NARROW:
        return best
    hull = between(math.sqrt(max(lowest(a), 0.0)), high(ball_root(exact(highest(a)))))
    return best if best.remainder < hull.error else constant(hull)


@compilable
def sine_cosine(a: TaylorModel) -> tuple[TaylorModel, TaylorModel]:
    """Enclose sin a and cos a."""
    sine, cosine = ball_sine_cosine(exact(a.centre))
    tail = reach(a) * reach(a) * reach(a) / 6.0
    return (
        clipped(composed(a, (sine, cosine, -0.5 * sine), tail), -1.0, 1.0),
        clipped(composed(a, (cosine, -1.0 * sine, -0.5 * cosine), tail), -1.0, 1.0),
    )
