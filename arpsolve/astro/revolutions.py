"""Finds Lambert arcs of any revolutions, in either direction. The symbols are `lambert`'s.

With M ≥ 1 full revolutions, x lies between −1 and 1, and T(x) has one minimum there: the fold. A
shorter flight has no such arc, and a longer one has two, on the branches left and right of it.
"""

import math
from typing import NamedTuple

from arpsolve.astro.lambert import (
    Geometry,
    end_velocities,
    find_x,
    geometry_of,
    householder_step,
    slopes_of,
    time_of_flight,
    y_of,
)
from arpsolve.astro.vectors import Vector, scale
from arpsolve.kernels.jit import inlined, kernel

_MOST_STEPS = 200
"""Bisection alone reaches the last digit in fewer."""


class Branch(NamedTuple):
    """Names one of the arcs that join two positions in one time."""

    revolutions: int
    retrograde: bool
    right: bool
    """Whether x is right of the fold. With no full revolution there is one arc, and it is False."""


@inlined
def time_of_revolutions(x: float, revolutions: int) -> float:
    """Return what so many full revolutions add to T(x)."""
    inverse_axis = 1.0 - x * x
    return revolutions * math.pi / (inverse_axis * math.sqrt(inverse_axis))


@inlined
def step_to_fold(x: float, y: float, lam: float, time: float) -> float:
    """Return Halley's correction to x, towards T′(x) = 0, given T(x) = `time`."""
    first, second, third = slopes_of(x, y, lam, time)
    return -first * second / (second * second - 0.5 * first * third)


@inlined
def guess_on_branch(fold_x: float, share: float, right: bool) -> float:
    """Return a guess at x on the branch left or `right` of the fold.

    `share` is (least T / wanted T)^⅔. The guess is nearly exact at the fold and far from it.
    """
    side = 1.0 if right else -1.0
    return fold_x + (side - fold_x) * math.sqrt(max(1.0 - share, 0.0))


@kernel
def fold_of(lam: float, revolutions: int) -> tuple[float, float]:
    """Return the x and the time T of the fold, which is the quickest arc of so many `revolutions`.

    T′ is −2 at x = 0, so the fold is between 0 and 1.
    """
    low, high, x, time = 0.0, 1.0, 2.0 / (3.0 * math.pi * (revolutions + 0.5)), math.inf
    for _ in range(_MOST_STEPS):
        y = y_of(x, lam)
        time = time_of_flight(x, y, lam) + time_of_revolutions(x, revolutions)
        step = step_to_fold(x, y, lam, time)
        slope = slopes_of(x, y, lam, time)[0]
        if abs(slope) < 1e-9 or high - low < 1e-15:
            break
        low, high = (x, high) if slope < 0.0 else (low, x)
        x = x + step if low < x + step < high else 0.5 * (low + high)
    return x, time


@kernel
def x_on_branch(
    lam: float, wanted: float, revolutions: int, fold: tuple[float, float], right: bool
) -> float:
    """Return the x, left or `right` of the fold, at which the time of flight T is `wanted`.

    `wanted` has to be at least T at the fold. A bracket keeps x on its branch.
    """
    too_short, too_long = fold[0], 1.0 if right else -1.0
    x = guess_on_branch(fold[0], (fold[1] / wanted) ** (2.0 / 3.0), right)
    for _ in range(_MOST_STEPS):
        y = y_of(x, lam)
        time = time_of_flight(x, y, lam) + time_of_revolutions(x, revolutions)
        if abs(time - wanted) <= 1e-15 * wanted or abs(too_long - too_short) < 1e-15:
            break
        too_short, too_long = (x, too_long) if time < wanted else (too_short, x)
        step = householder_step(x, y, lam, time, wanted)
        if min(too_short, too_long) <= x + step <= max(too_short, too_long):
            x += step
            if abs(step) < 1e-5 * reach_of(x, y, fold[0]):
                break
        else:
            x = 0.5 * (too_short + too_long)
    return x


@inlined
def reach_of(x: float, y: float, fold_x: float) -> float:
    """Return the span of x over which T keeps its shape. A far smaller step is nearly exact."""
    return min(abs(x - fold_x), 1.0 - abs(x), y)


@inlined
def in_direction(shape: Geometry, retrograde: bool) -> Geometry:
    """Return the prograde geometry `shape` as it is, or else that of the `retrograde` arc.

    The retrograde arc lies in the same plane, and goes the other way.
    """
    way = -1.0 if retrograde else 1.0
    return Geometry(
        way * shape.lam,
        shape.time_scale,
        shape.speed_scale,
        shape.rho,
        shape.sigma,
        shape.inverse_r1,
        shape.inverse_r2,
        shape.radial1,
        shape.radial2,
        scale(way, shape.normal),
    )


@kernel
def lambert_on(
    branch: Branch, r1: Vector, r2: Vector, seconds: float, mu: float
) -> tuple[Vector, Vector]:
    """Return the velocities at both ends of the arc on `branch` from `r1` to `r2` in `seconds`.

    They are NaN where there is no such arc.
    """
    shape = in_direction(geometry_of(r1, r2, mu), branch.retrograde)
    wanted, x = seconds * shape.time_scale, math.nan
    if seconds > 0.0 and abs(shape.lam) < 1.0:
        if branch.revolutions == 0:
            x = find_x(shape.lam, wanted)
        else:
            fold = fold_of(shape.lam, branch.revolutions)
            if wanted >= fold[1]:
                x = x_on_branch(shape.lam, wanted, branch.revolutions, fold, branch.right)
    return end_velocities(shape, x)
