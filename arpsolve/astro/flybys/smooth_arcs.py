"""Samples the velocities of one branch of Lambert's problem, on cells where it is smooth."""

import math

from arpsolve.astro.elements import DAY
from arpsolve.astro.flybys.halving import (
    LOOSE,
    REVOLUTIONS,
    STAGE,
    WAY,
    X,
)
from arpsolve.astro.flybys.loose_arcs import shapes_of
from arpsolve.astro.flybys.losses import (
    Balls,
)
from arpsolve.astro.flybys.samples import CENTRE, POINTS, Placed, Samples, hull_of, state_in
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
from arpsolve.astro.vectors import combine, norm, put_vector
from arpsolve.kernels.arrays import Floats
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


@kernel
def smooth_balls(
    arc: Floats, samples: Samples, placed: tuple[Placed, Placed], right: bool, mu: float
) -> tuple[Balls, float]:
    """Return the balls of an arc that holds one smooth branch, and x at its centre or NaN."""
    guess = arc[X] if arc[STAGE] > LOOSE else math.nan
    x = sample_branch(samples, arc[WAY], int(arc[REVOLUTIONS]), right, guess, mu)
    balls = Balls(hull_of(samples.velocities, 0, 0.0), hull_of(samples.velocities, 3, 0.0))
    blur = placed[0].blur + placed[1].blur
    if blur > 0.0:
        # An end that is out of place turns the arc, changes its speed, and moves it towards a fold.
        seconds = DAY * (samples.states[1, 0, 6] - samples.states[0, 2, 6])
        lever = shapes_of(samples, arc[WAY], (seconds, seconds), blur, mu).lever
        speeds = norm(state_in(samples, 0, 1)[1]), norm(state_in(samples, 1, 1)[1])
        fastest = max(speeds[0] + balls[0].lengths[1], speeds[1] + balls[1].lengths[1])
        moved = 2.0 * blur * (fastest / lever + 1.0 / seconds)
        moved += (
            (placed[0].kick + placed[1].kick) * max(balls[0].radius, balls[1].radius) / min(speeds)
        )
        balls = Balls(
            hull_of(samples.velocities, 0, moved + placed[0].kick),
            hull_of(samples.velocities, 3, moved + placed[1].kick),
        )
    return balls, x
