"""Encloses Lambert's x: the root of T(x, λ) = L(x) − λ³·L(y), with y² = 1 − λ²(1 − x²).

That is Lagrange's equation in the variables of Lancaster and Blanchard. For ellipse, parabola and
hyperbola alike, L(c) = ∫₀¹ √(1 − t)·(1 − t(1 − c)/2)⁻³ dt. T falls with both x and λ.
"""

import math

from arpsolve.astro.enclosures.balls import Ball, ball_root, between, exact, high, rounded
from arpsolve.astro.enclosures.taylor import (
    Coefficients,
    TaylorModel,
    composed,
    constant,
    greatest_size,
    highest,
    lowest,
    plane,
    reach,
    root,
    with_remainder,
)
from arpsolve.astro.lambert import find_x
from arpsolve.kernels.jit import compilable, kernel

_NEAR_PARABOLA = 0.04
"""Within this of c = 1 the closed form cancels, and each term of the series is 25 times smaller."""
_TERMS = 10
_TRIES = 3
_WIDEST_LAMBDA = 1.0 - 1e-12
"""The greatest |λ| at which x is guessed, since `find_x` needs a chord."""


@compilable
def _near_parabola(c: float) -> Coefficients:
    """Enclose Lagrange's time function L, with L′ and L″/2, at a c near 1, by their series.

    L = ⅔·Σ aₙzⁿ, with z = (1 − c)/2, a₀ = 1 and aₙ₊₁ = aₙ(n + 3)/(n + 5/2).
    """
    z = 0.5 * (1.0 - exact(c))
    # Horner's rule for the sum and two derivatives. It starts from bounds on those of the rest.
    value, slope, bend = Ball(1.0, 0.1), Ball(1.0, 0.2), Ball(1.0, 0.4)
    for n in range(_TERMS - 1, -1, -1):
        ratio = rounded((n + 3.0) / (n + 2.5))
        bend = ratio * (slope + z * bend)
        slope = ratio * (value + z * slope)
        value = 1.0 + ratio * z * value
    return rounded(2.0 / 3.0) * value, rounded(-1.0 / 3.0) * slope, rounded(1.0 / 6.0) * bend


@kernel
def lagrange_series(c: float) -> Coefficients:
    """Enclose Lagrange's time function L, with L′ and L″/2, at an exact c > −1."""
    if abs(c - 1.0) < _NEAR_PARABOLA:
        return _near_parabola(c)
    square = (1.0 - exact(c)) * (1.0 + exact(c))
    angle = rounded(math.acos(c) if c < 1.0 else math.acosh(c))
    over = 1.0 / square
    value = (-c + angle / ball_root(Ball(abs(square.value), square.error))) * over
    slope = (-2.0 + 3.0 * (c * value)) * over
    return value, slope, (2.5 * (c * slope) + 1.5 * value) * over


@compilable
def lagrange(c: TaylorModel) -> TaylorModel:
    """Enclose Lagrange's time function L(c). The result says nothing if c comes too near to −1.

    The tail of the series is bounded by a geometric one. Over 1 + c, the third coefficient is at
    most 5/3 of the second, and each later one 3/2 of the one before.
    """
    share = high(reach(c) / (1.0 + exact(c.centre))) if c.centre > -1.0 else math.inf
    if not share < 0.6:
        return constant(Ball(0.0, math.inf))
    series = lagrange_series(c.centre)
    tail = high(series[2]) * reach(c) * reach(c) * 1.67 * share / (1.0 - 1.5 * share)
    return composed(c, series, tail)


@kernel
def y_of(x: TaylorModel, lam: TaylorModel) -> TaylorModel:
    """Enclose Lambert's y, which is √(1 − λ²(1 − x²))."""
    return root(1.0 - lam * lam * (1.0 - x * x))


@kernel
def time_of(x: TaylorModel, lam: TaylorModel) -> TaylorModel:
    """Enclose T(x, λ), the dimensionless time of flight of an arc with no full revolution."""
    return lagrange(x) - lam * lam * lam * lagrange(y_of(x, lam))


@compilable
def _guess(lam: TaylorModel, wanted: TaylorModel) -> tuple[TaylorModel, float]:
    """Return the root's Taylor polynomial, and about the least |∂T/∂x|. No bound rests on them."""
    k = lam.centre
    x = find_x(k, wanted.centre)
    y = math.sqrt(1.0 - k * k * (1.0 - x * x))
    at_x, at_y = lagrange_series(x), lagrange_series(y)
    y_x, y_k, y_xx = k * k * x / y, -k * (1.0 - x * x) / y, k * k * (1.0 - k * k) / y**3
    t_x = at_x[1].value - k**3 * at_y[1].value * y_x
    t_xx = 2.0 * at_x[2].value - k**3 * (2.0 * at_y[2].value * y_x * y_x + at_y[1].value * y_xx)
    t_k, t_xk, t_kk = -2.0 * k * k / y, 2.0 * k * k * y_x / y**2, (2.0 * k * y_k / y - 4.0) * k / y
    turn = -k + lam
    move = (1.0 / t_x) * ((-wanted.centre + wanted) - t_k * turn)
    bend = (0.5 * t_xx * move + t_xk * turn) * move + 0.5 * t_kk * turn * turn
    change = greatest_size(plane(0.0, t_xx * move.x + t_xk * lam.x, t_xx * move.y + t_xk * lam.y))
    return with_remainder(x + (move - (1.0 / t_x) * bend), 0.0), t_x * t_x / (change - t_x)


@kernel
def _bracket_end(lam: float, wanted: float, side: float) -> float:
    """Return a number proved to be below (`side` −1) or above (+1) the root for this λ and T."""
    x, step = find_x(min(max(lam, -_WIDEST_LAMBDA), _WIDEST_LAMBDA), wanted), 1e-8
    while step < 1.0:
        trial = x + side * step * (1.0 + x)
        if lowest(side * (wanted - time_of(plane(trial, 0.0, 0.0), plane(lam, 0.0, 0.0)))) >= 0.0:
            return trial
        step *= 30.0
    return -1.0 if side < 0.0 else math.inf


@kernel
def x_of(lam: TaylorModel, wanted: TaylorModel) -> TaylorModel:
    """Enclose Lambert's x at which the dimensionless time of flight T is `wanted`, where |λ| < 1.

    If T is too long all along one polynomial and too short along another, the root is between them.
    """
    if not (lowest(wanted) > 0.0 and highest(wanted) < math.inf):
        return constant(Ball(0.0, math.inf))
    if abs(lam.centre) < 1.0:
        guess, slope = _guess(lam, wanted)
        error = 1.2 * greatest_size(time_of(guess, lam) - wanted) / slope
        for _ in range(_TRIES):
            if not 0.0 < error < reach(guess) + 1e-6:
                break
            below, above = -error + guess, error + guess
            if lowest(time_of(below, lam) - wanted) >= 0.0 >= highest(time_of(above, lam) - wanted):
                return with_remainder(guess, error)
            error *= 1.6
    first = _bracket_end(min(highest(lam), 1.0), highest(wanted), -1.0)
    return constant(between(first, _bracket_end(max(lowest(lam), -1.0), lowest(wanted), 1.0)))
