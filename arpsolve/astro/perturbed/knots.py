"""An integrated orbit as a table of knots, between which its state is interpolated.

A knot is a row with a time in days, and the position, the velocity and the acceleration at that
time, in km and seconds. Between two knots the position is the quintic that fits them both.
"""

import math

import numpy as np

from arpsolve.astro.elements import DAY, MU_SUN
from arpsolve.astro.kepler import State
from arpsolve.astro.vectors import Vector, combine, dot, norm, vector_in
from arpsolve.kernels.arrays import Floats, Rows
from arpsolve.kernels.jit import inlined, kernel

TIME, POSITION, VELOCITY, ACCELERATION, PULL, KNOT_COLUMNS = 0, 1, 4, 7, 10, 11
"""The columns of a knot. PULL is the greatest acceleration, apart from the Sun's, on the way to the
next knot."""
NO_KNOTS = np.empty((0, KNOT_COLUMNS))
_OPEN = 1e-4
"""The r/a under which an orbit counts as open. At 1 AU, that is an a of 10,000 AU."""
_PULL_SAMPLES, _PULL_MARGIN = 5, 1.25


@inlined
def knot_before(knots: Floats, time: float) -> int:
    """Return the knot that begins the step in which `time` lies, or else the nearest step."""
    low, high = 0, len(knots) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if knots[middle, TIME] <= time else (low, middle)
    return low


@kernel
def motion_at(knots: Floats, knot: int, time: float) -> tuple[Vector, Vector, Vector]:
    """Return the position, the velocity and the acceleration at a time in the step of a knot."""
    first, last = knots[knot], knots[knot + 1]
    step, t = (last[TIME] - first[TIME]) * DAY, (time - first[TIME]) * DAY
    r, v, a = vector_in(first, POSITION), vector_in(first, VELOCITY), vector_in(first, ACCELERATION)
    # These are what the last knot adds to a uniform acceleration, each as an acceleration.
    moved = combine(1.0, combine(1.0, vector_in(last, POSITION), -1.0, r), -step, v)
    by_r = combine(1.0 / (step * step), moved, -0.5, a)
    by_v = combine(1.0 / step, combine(1.0, vector_in(last, VELOCITY), -1.0, v), -1.0, a)
    by_a, s = combine(0.5, vector_in(last, ACCELERATION), -0.5, a), t / step
    cubic = combine(s, combine(10.0, by_r, -4.0, by_v), s, by_a)
    quartic = combine(s * s, combine(-15.0, by_r, 7.0, by_v), -2.0 * s * s, by_a)
    quintic = combine(s * s * s, combine(6.0, by_r, -3.0, by_v), s * s * s, by_a)
    for_r = combine(1.0, combine(0.5, a, 1.0, cubic), 1.0, combine(1.0, quartic, 1.0, quintic))
    for_v = combine(1.0, combine(1.0, a, 3.0, cubic), 1.0, combine(4.0, quartic, 5.0, quintic))
    for_a = combine(1.0, combine(1.0, a, 6.0, cubic), 1.0, combine(12.0, quartic, 20.0, quintic))
    return combine(1.0, r, t, combine(1.0, v, t, for_r)), combine(1.0, v, t, for_v), for_a


@inlined
def state_on(knots: Floats, time: float) -> State:
    """Return the position and the velocity at a time. There have to be at least two knots."""
    return motion_at(knots, knot_before(knots, time), time)[:2]


@inlined
def is_closed(knot: Floats) -> bool:
    """Tell whether a knot's state is on a closed orbit about the Sun, and not on the verge."""
    velocity = vector_in(knot, VELOCITY)
    return 2.0 - norm(vector_in(knot, POSITION)) * dot(velocity, velocity) / MU_SUN > _OPEN


@kernel
def can_be_met(knots: Floats, time: float) -> bool:
    """Tell whether a leg may begin or end at the body at this time.

    The time has to lie within the knots, and not in a moment of a close pass at which the body is
    fast enough to leave the Sun. No Kepler orbit of ours could stand in for it then.
    """
    if not (len(knots) and knots[0, TIME] <= time <= knots[-1, TIME]):
        return False
    knot = knot_before(knots, time)
    return is_closed(knots[knot]) and is_closed(knots[knot + 1])


def covers(knots: Floats, times: Floats) -> Rows:
    """Tell for each of these times whether the body `can_be_met`."""
    _fill_covered(knots, times, covered := np.empty(len(times), bool))
    return covered


@kernel
def _fill_covered(knots: Floats, times: Floats, covered: Rows) -> None:
    """Fill `covered` with whether the body can be met at each time."""
    for k in range(len(times)):
        covered[k] = can_be_met(knots, times[k])


def states_on(knots: Floats, times: Floats) -> Floats:
    """Return the states at `times` as six rows. A time beyond the knots gets the nearest end's."""
    states = np.empty((6, len(times)))
    _fill_states(knots, np.clip(times, knots[0, TIME], knots[-1, TIME]), states)
    return states


@kernel
def _fill_states(knots: Floats, times: Floats, states: Floats) -> None:
    """Fill each column of `states` with the position and the velocity at one of `times`."""
    for column in range(len(times)):
        position, velocity = state_on(knots, times[column])
        for axis in range(3):
            states[axis, column], states[3 + axis, column] = position[axis], velocity[axis]


@inlined
def gravity_of_sun(position: Vector) -> float:
    """Return the number by which a position is multiplied to give the Sun's acceleration there."""
    square = dot(position, position)
    return -MU_SUN / (square * math.sqrt(square))


@kernel
def fill_pulls(knots: Floats) -> None:
    """Fill in each knot's PULL, from samples of its step and with a margin.

    It is measured on the quintic itself, so it covers the error of interpolating as well.
    """
    for knot in range(len(knots) - 1):
        begin, most = knots[knot, TIME], 0.0
        spacing = (knots[knot + 1, TIME] - begin) / (_PULL_SAMPLES - 1)
        for sample in range(_PULL_SAMPLES):
            position, _, acceleration = motion_at(knots, knot, begin + sample * spacing)
            most = max(most, norm(combine(1.0, acceleration, -gravity_of_sun(position), position)))
        knots[knot, PULL] = knots[knot + 1, PULL] = _PULL_MARGIN * most
