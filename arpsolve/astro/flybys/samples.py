"""Samples a cell of departure and a cell of arrival at 3 × 3 points, and encloses what is smooth.

Point 3·j + i has the departure i and the arrival j. The margins are those of `bounds.smoothness`.
"""

import math
from typing import NamedTuple

import numpy as np

from arpsolve.astro.bounds.regions import Span
from arpsolve.astro.bounds.smoothness import MOST_PACE, MOST_SPREAD, unseen_from
from arpsolve.astro.elements import DAY
from arpsolve.astro.flybys.ephemerides import Ephemerides, kick_within, state_of_body
from arpsolve.astro.kepler import State
from arpsolve.astro.vectors import Vector, combine, dot, norm, put_vector, vector_in
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined, kernel

POINTS, CENTRE = 9, 4
_ROUNDING = 1e-12
_MOST_KICK = 0.02
"""The share of its speed that the planets may give a body within a sampled cell."""


class Samples(NamedTuple):
    """Room for the samples of one arc. One thread uses it at a time."""

    states: Floats
    """[origin or target, sample]: a position, a velocity and the time."""
    shapes: Floats
    """[point, column]: lengths that decide the shape of the arc."""
    velocities: Floats
    """[point]: the arc's velocity relative to the origin, and then to the target."""


class Placed(NamedTuple):
    """What is known of one body over its cell."""

    coarse: float
    """The cell's length, as a share of the most that can be sampled."""
    days: float
    rate: float
    """The body's speed over its distance from the centre, in radians a day."""
    kick: float
    """The km/s by which a real orbit may differ from one that the samples show."""
    blur: float
    """The same in km."""


class Hull(NamedTuple):
    """Encloses a vector over both cells."""

    centre: Vector
    radius: float
    lengths: Span
    changes: Span
    """How much of the radius is due to the departure, and how much to the arrival."""
    length_changes: Span
    """The same, for half the range of its length."""


def new_samples() -> Samples:
    """Allocate the arrays of `Samples`."""
    return Samples(np.zeros((2, 3, 7)), np.zeros((POINTS, 26)), np.zeros((POINTS, 6)))


@inlined
def state_in(samples: Samples, end: int, sample: int) -> State:
    """Return the state of the origin (`end` 0) or the target at one of its three samples."""
    row = samples.states[end, sample]
    return vector_in(row, 0), vector_in(row, 3)


@kernel
def place_body(bodies: Ephemerides, body: int, span: Span, mu: float, out: Floats) -> Placed:
    """Fill `out` with a body's states at the start, the middle and the end of a span."""
    days = span[1] - span[0]
    for sample in range(3):
        time = (span[0], 0.5 * (span[0] + span[1]), span[1])[sample]
        position, velocity = state_of_body(bodies, body, time)
        put_vector(out[sample], 0, position)
        put_vector(out[sample], 3, velocity)
        out[sample, 6] = time
    position, velocity = vector_in(out[1], 0), vector_in(out[1], 3)
    radius, speed, half = norm(position), norm(velocity), 0.5 * days * DAY
    # Gravity is at most twice that at the middle, as long as the pace is small enough to sample.
    inner = radius - half * (abs(dot(position, velocity)) / radius + half * mu / radius**2)
    inner = max(inner, 0.1 * radius)
    pace = 2.0 * half * max(math.sqrt(mu / inner) / inner, 0.7 * speed / inner)
    kick = 2.0 * kick_within(bodies, body, span[0], span[1])
    coarse = max(pace / MOST_PACE, kick / (_MOST_KICK * speed))
    return Placed(coarse, days, DAY * speed / radius, kick, kick * half)


@inlined
def _differences(rows: Floats, first: int, size: int, stride: int) -> Span:
    """Return what `smoothness.differences` does for nine points, in loops that can be unrolled."""
    bend = change = 0.0
    for line in range(3):
        k, bends, changes = line * (4 - stride), 0.0, 0.0
        for part in range(size):
            column = np.uint64(first + part)
            low, high = rows[k, column], rows[k + 2 * stride, column]
            bends += (0.5 * (low + high) - rows[k + stride, column]) ** 2
            changes += (high - low) ** 2
        bend, change = max(bend, bends), max(change, changes)
    return math.sqrt(bend), math.sqrt(change)


@kernel
def hull_of(rows: Floats, first: int, margin: float) -> Hull:
    """Enclose the vector in three columns from `first` on, and widen that by a margin.

    The vector stays within its unseen part of the convex hull of its samples.
    """
    centre = vector_in(rows[CENTRE], first)
    length, farthest, shortest, longest = norm(centre), 0.0, math.inf, 0.0
    for k in range(POINTS):
        sample = vector_in(rows[k], first)
        off = combine(1.0, sample, -1.0, centre)
        farthest, longest = max(farthest, dot(off, off)), max(longest, dot(sample, sample))
        shortest = min(shortest, dot(sample, centre))
    farthest, longest = math.sqrt(farthest), math.sqrt(longest)
    one, other = _differences(rows, first, 3, 1), _differences(rows, first, 3, 3)
    unseen = unseen_from(one, 1.0), unseen_from(other, 1.0)
    margin += unseen[0] + unseen[1] + _ROUNDING * longest
    shortest = max(shortest / length - margin, 0.0) if length > 0.0 else 0.0
    before, after = vector_in(rows[CENTRE - 1], first), vector_in(rows[CENTRE + 1], first)
    sooner, later = vector_in(rows[CENTRE - 3], first), vector_in(rows[CENTRE + 3], first)
    return Hull(
        centre,
        farthest + margin,
        (shortest, longest + margin),
        (0.5 * one[1] + one[0] + unseen[0], 0.5 * other[1] + other[0] + unseen[1]),
        (
            0.5 * abs(norm(after) - norm(before)) + one[0] + unseen[0],
            0.5 * abs(norm(later) - norm(sooner)) + other[0] + unseen[1],
        ),
    )


@inlined
def may_vanish(hull: Hull) -> bool:
    """Tell whether a vector comes too near to 0 for its direction to be sampled."""
    return not hull.radius <= MOST_SPREAD * norm(hull.centre)


@kernel
def span_of(rows: Floats, column: int, margin: float) -> Span:
    """Return the range of one column over both cells, widened by a margin."""
    low, high = math.inf, -math.inf
    for k in range(POINTS):
        low, high = min(low, rows[k, column]), max(high, rows[k, column])
    margin += unseen_from(_differences(rows, column, 1, 1), 1.0)
    margin += unseen_from(_differences(rows, column, 1, 3), 1.0)
    return low - margin, high + margin
