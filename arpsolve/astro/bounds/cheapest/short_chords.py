"""Samples what can be known of arcs along a short chord c, although c may point anywhere.

With Lagrange's g, and D = r₁·r₂ + |r₁|·|r₂|, every arc has these velocities at its ends:

    g·v₁ = c + μ·g²/D · r̂₁    and    g·v₂ = c − μ·g²/D · r̂₂.

After whole periods, g is nearly the time to cross the chord. The bodies' mean velocity gives a
guess at it, which is smooth where c vanishes, and is out in proportion to the impulses. Each
quantity here is sampled with that guess, so it stays as small as the impulses on like orbits.
"""

import math
from typing import NamedTuple

import numpy as np

from arpsolve.astro.bounds.regions import Span
from arpsolve.astro.bounds.smoothness import range_in, spread_of
from arpsolve.astro.bounds.stencil import BODIES, POINTS, TIMES, Stencil
from arpsolve.astro.elements import DAY, MU
from arpsolve.astro.kepler import State, pole_of, state_of
from arpsolve.astro.vectors import Vector, combine, cross, dot, norm, scale
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined, kernel

# The columns of the samples. Vectors are in the origin's frame.
_MEAN, _CARRIED, _TURN = 0, 3, 6
_ASIDE = 9
"""Four columns: for each end, the two parts of g·v that are square to the body's velocity."""
_MEAN_SPEED, _PERIODS, _SPEED, _CARRIED_SPEED, _BINDING, _LAST = range(13, 19)
_LEAST_GAIN = 0.5
"""The guess is used while the impulses change the mean velocity by less than this share."""


class Chords(NamedTuple):
    """The ranges, over a region, of the speeds, times and angles that bound arcs on a short chord.

    They are sampled with a guess at Lagrange's g, which is about the time to cross the chord.

    U is the target's velocity carried back along the chord: V₂ + μ·g/D · (r̂₁ + r̂₂). For the true g,
    the second impulse is as long as v₁ − U.
    """

    mean_speed: float
    """The least length of the bodies' mean velocity. If that is too slow, this and the guess are
    0."""
    periods: Span
    """The flight less the guess, in seconds."""
    speed: Span
    """The speed of the origin."""
    carried_speed: Span
    """The length of U."""
    binding: Span
    """The μ/a of an orbit that has the velocity U at the departure."""
    angle: float
    """The least angle between the origin's velocity and U."""
    aside: Span
    """At each end, the least part of g·v that is square to the body's velocity."""


UNSAMPLED = Chords(0.0, (0.0, 0.0), (0.0, 0.0), (0.0, 0.0), (0.0, 0.0), 0.0, (0.0, 0.0))


def new_samples() -> Floats:
    """Allocate the scratch array of `sample_chords`, as [point, column]."""
    return np.zeros((POINTS, _LAST + 1))


@inlined
def _ends_at(origin: Floats, target: Floats, stencil: Stencil, k: int) -> tuple[State, State]:
    """Return the states of both bodies at the point `k` of a placed stencil."""
    anomalies = stencil.anomalies
    leaving = state_of(origin, (anomalies[0, 0, k], anomalies[0, 1, k]))
    return leaving, state_of(target, (anomalies[1, 0, k], anomalies[1, 1, k]))


@inlined
def _put_in_frame(row: Floats, first: int, vector: Vector, out: Vector, pole: Vector) -> None:
    """Write the radial, transverse and normal parts of `vector` to `row`, from `first` on."""
    row[first], row[first + 1] = dot(vector, out), dot(vector, cross(pole, out))
    row[first + 2] = dot(vector, pole)


@inlined
def _range(samples: Floats, column: int, coarse: float, stencil: Stencil) -> Span:
    """Return the range of one column of `samples` over the region."""
    # numba would compile `range_in` again for each constant column.
    return range_in(samples, int(np.int64(column)), (1.0, 0.0), coarse, stencil.values)


@kernel
def _shortest(samples: Floats, first: int, size: int, coarse: float, stencil: Stencil) -> float:
    """Return the least length, over the region, of the vector in `size` columns from `first`."""
    squared = 0.0
    for column in range(first, first + size):
        low, high = _range(samples, column, coarse, stencil)
        squared += max(low, -high, 0.0) ** 2
    return math.sqrt(squared)


@kernel
def _fill_samples(
    origin: Floats, target: Floats, stencil: Stencil, guess: bool, samples: Floats
) -> None:
    """Fill `samples` with the quantities of `Chords` at each point of the stencil.

    Without `guess`, Lagrange's g is taken to be 0.
    """
    mu, pole1, pole2 = origin[MU], pole_of(origin), pole_of(target)
    for k in range(POINTS):
        ((r1, v1), (r2, v2)), row = _ends_at(origin, target, stencil, k), samples[k]
        radius1, radius2, speed1, speed2 = norm(r1), norm(r2), norm(v1), norm(v2)
        out1, out2 = scale(1.0 / radius1, r1), scale(1.0 / radius2, r2)
        chord, mean = combine(1.0, r2, -1.0, r1), combine(0.5, v1, 0.5, v2)
        g = dot(chord, mean) / dot(mean, mean) if guess else 0.0
        pull = mu * g / (dot(r1, r2) + radius1 * radius2)
        carried = combine(1.0, v2, pull, combine(1.0, out1, 1.0, out2))
        speed = norm(carried)
        _put_in_frame(row, _MEAN, mean, out1, pole1)
        _put_in_frame(row, _CARRIED, carried, out1, pole1)
        _put_in_frame(row, _TURN, combine(1.0 / speed, carried, -1.0 / speed1, v1), out1, pole1)
        first, second = combine(1.0, chord, pull * g, out1), combine(1.0, chord, -pull * g, out2)
        row[_ASIDE], row[_ASIDE + 1] = dot(first, cross(pole1, v1)) / speed1, dot(first, pole1)
        row[_ASIDE + 2] = dot(second, cross(pole2, v2)) / speed2
        row[_ASIDE + 3] = dot(second, pole2)
        row[_MEAN_SPEED], row[_PERIODS] = norm(mean), stencil.points[k, TIMES + 1] * DAY - g
        row[_SPEED], row[_CARRIED_SPEED] = speed1, speed
        row[_BINDING] = 2.0 * mu / radius1 - speed * speed


@kernel
def sample_chords(
    orbits: tuple[Floats, Floats], stencil: Stencil, coarse: float, speeds: float, samples: Floats
) -> tuple[bool, Chords]:
    """Sample a placed stencil's region, and return whether to trust the samples, and its `Chords`.

    The ranges are for impulses that add up to at most `speeds`. The samples cannot be trusted if a
    velocity comes too near to 0 for its direction to be smooth. `samples` is scratch.
    """
    _fill_samples(orbits[0], orbits[1], stencil, True, samples)
    mean_speed = _range(samples, _MEAN_SPEED, coarse, stencil)[0]
    if not (spread_of(samples, _MEAN, 3) <= 1.0 and 0.5 * speeds < _LEAST_GAIN * mean_speed):
        mean_speed = 0.0
        _fill_samples(orbits[0], orbits[1], stencil, False, samples)
    bodies = max(spread_of(stencil.points, BODIES, 2), spread_of(stencil.points, BODIES + 2, 2))
    return bodies <= 1.0 and spread_of(samples, _CARRIED, 3) <= 1.0, Chords(
        mean_speed,
        _range(samples, _PERIODS, coarse, stencil),
        _range(samples, _SPEED, coarse, stencil),
        _range(samples, _CARRIED_SPEED, coarse, stencil),
        _range(samples, _BINDING, coarse, stencil),
        2.0 * math.asin(min(0.5 * _shortest(samples, _TURN, 3, coarse, stencil), 1.0)),
        (
            _shortest(samples, _ASIDE, 2, coarse, stencil),
            _shortest(samples, _ASIDE + 2, 2, coarse, stencil),
        ),
    )
