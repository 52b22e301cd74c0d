"""Samples the velocities of one branch of Lambert's problem, on cells where it is smooth."""

import math

from arpsolve.astro.elements import DAY
from arpsolve.astro.flybys.samples import CENTRE, POINTS, Samples, state_in
from arpsolve.astro.lambert import (
    end_velocities,
    find_x,
    geometry_of,
    householder_step,
    slopes_of,
    time_of_flight,
    y_of,
)
from arpsolve.astro.revolutions import fold_of, in_direction, time_of_revolutions, x_on_branch
from arpsolve.astro.vectors import combine, put_vector
from arpsolve.kernels.jit import kernel

_LAST_STEP = 1e-3
"""A step under this share of the span over which T keeps its shape leaves an error of 10⁻¹²."""


@kernel
def root_near(lam: float, wanted: float, revolutions: int, right: bool, x: float) -> float:
    """Return the x of one branch, or NaN if it has none. It is quick if the given `x` is near."""
    for _ in range(4):
        if not (-1.0 < x < 0.98 or (x > 1.02 and not revolutions)):
            break
        y = y_of(x, lam)
        time = time_of_flight(x, y, lam)
        if revolutions:
            time += time_of_revolutions(x, revolutions)
        first, second, _ = slopes_of(x, y, lam, time)
        if (first > 0.0) != right:
            break
        step = householder_step(x, y, lam, time, wanted)
        reach = _LAST_STEP * min(y, abs(1.0 - abs(x)), abs(first / second))
        if abs(step) < reach and abs(time - wanted) < 2.0 * reach * abs(first):
            return x + step
        x += step
    if not revolutions:
        return find_x(lam, wanted)
    fold = fold_of(lam, revolutions)
    return x_on_branch(lam, wanted, revolutions, fold, right) if wanted >= fold[1] else math.nan


@kernel
def sample_branch(
    samples: Samples, way: float, revolutions: int, right: bool, x: float, mu: float
) -> float:
    """Fill `samples.velocities` for one branch. Return x at the centre, or NaN if a point has none.

    `way` is 1 for the short way round and −1 for the long way. The given `x` is a guess.
    """
    for turn in range(POINTS):
        k = (CENTRE + turn) % POINTS
        leaving, meeting = state_in(samples, 0, k % 3), state_in(samples, 1, k // 3)
        shape = geometry_of(leaving[0], meeting[0], mu)
        shape = in_direction(shape, shape.lam * way < 0.0)
        seconds = DAY * (samples.states[1, k // 3, 6] - samples.states[0, k % 3, 6])
        root = root_near(shape.lam, seconds * shape.time_scale, revolutions, right, x)
        first, second = end_velocities(shape, root)
        if not abs(first[0] + second[0]) < math.inf:
            return math.nan
        x = x if turn else root
        put_vector(samples.velocities[k], 0, combine(1.0, first, -1.0, leaving[1]))
        put_vector(samples.velocities[k], 3, combine(1.0, second, -1.0, meeting[1]))
    return x
