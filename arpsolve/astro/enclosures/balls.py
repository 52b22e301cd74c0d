"""Ball arithmetic: a real number, known to lie within an error of a float.

Each operation adds its own rounding to the error. A NaN anywhere means that nothing is known.
"""

import math
from typing import NamedTuple

from arpsolve.kernels.jit import compilable, with_operators

ROUNDING = 2.0**-48
"""32 roundings. No expression that is passed to `outward` has more than 24 on any one term."""
TINY = 1e-150
"""Covers underflow."""


@compilable
def outward(error: float, size: float) -> float:
    """Return `error` enlarged to cover the rounding of a result whose terms sum to `size`.

    It also covers the rounding of `error` itself.
    """
    return (error + ROUNDING * size) * (1.0 + ROUNDING) + TINY


@with_operators
class Ball(NamedTuple):
    """A real number that is within `error` of `value`.

    A float on the left of an operator is taken to be exact.
    """

    value: float
    error: float

    def __add__(self, other: "Ball") -> "Ball":  # type: ignore[override]
        value = self.value + other.value
        return Ball(value, outward(self.error + other.error, abs(value)))

    def __sub__(self, other: "Ball") -> "Ball":
        return self + Ball(-other.value, other.error)

    def __mul__(self, other: "Ball") -> "Ball":  # type: ignore[override]
        value = self.value * other.value
        error = abs(self.value) * other.error + self.error * (abs(other.value) + other.error)
        return Ball(value, outward(error, abs(value)))

    def __truediv__(self, other: "Ball") -> "Ball":
        least = abs(other.value) - other.error
        if not least > 0.0:
            return Ball(0.0, math.inf)
        value = self.value / other.value
        return Ball(value, outward((self.error + abs(value) * other.error) / least, abs(value)))

    def __radd__(self, number: float) -> "Ball":
        return exact(number) + self

    def __rsub__(self, number: float) -> "Ball":
        return exact(number) - self

    def __rmul__(self, number: float) -> "Ball":  # type: ignore[override]
        return exact(number) * self

    def __rtruediv__(self, number: float) -> "Ball":
        return exact(number) / self


@compilable
def exact(number: float) -> Ball:
    """Return the ball of a float that has no error."""
    return Ball(number, 0.0)


@compilable
def rounded(number: float) -> Ball:
    """Return the ball of a constant such as π, or of a library function at an exact argument."""
    return Ball(number, outward(0.0, abs(number)))


@compilable
def between(first: float, last: float) -> Ball:
    """Return a ball that holds every number from `first` to `last`."""
    return Ball(0.5 * (first + last), outward(0.5 * abs(last - first), abs(first) + abs(last)))


@compilable
def low(ball: Ball) -> float:
    """Return a float that is no greater than any number in the ball."""
    end = ball.value - outward(ball.error, abs(ball.value))
    return end if end < math.inf else -math.inf


@compilable
def high(ball: Ball) -> float:
    """Return a float that is no less than any number in the ball."""
    return -low(Ball(-ball.value, ball.error))


@compilable
def ball_root(ball: Ball) -> Ball:
    """Enclose the square root of a number that is not negative. Its ball may reach below 0."""
    value = 0.0 if ball.value < 0.0 else math.sqrt(ball.value)
    error = ball.error / value if ball.value > ball.error else math.sqrt(ball.error)
    return Ball(value, outward(error, value))


@compilable
def ball_sine_cosine(angle: Ball) -> tuple[Ball, Ball]:
    """Enclose the sine and the cosine of an angle. Neither changes faster than the angle does."""
    error = outward(angle.error, 1.0)
    return Ball(math.sin(angle.value), error), Ball(math.cos(angle.value), error)
