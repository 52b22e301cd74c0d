"""The orbits of all the bodies of a mission, Kepler or real, in one form for kernels."""

import math
from typing import NamedTuple

from arpsolve.astro.elements import DAY
from arpsolve.astro.kepler import State, state_at
from arpsolve.astro.perturbed.knots import PULL, TIME, knot_before, state_on
from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.kernels.jit import inlined, kernel


class Ephemerides(NamedTuple):
    """Where each body is. The last body is also body −1."""

    orbits: Floats
    """[body, 11], as `orbit_of` gives them."""
    knots: Floats
    """The knots of all the real orbits. There are none if the bodies keep to `orbits`."""
    ranges: Ints
    """[body, 2]: where its knots begin and end."""


@inlined
def _rows_of(bodies: Ephemerides, body: int) -> slice:
    """Return where the knots of one body are."""
    return slice(bodies.ranges[body, 0], bodies.ranges[body, 1])


@kernel
def lifetime(bodies: Ephemerides, body: int) -> tuple[float, float]:
    """Return the first and the last time at which a body has an orbit."""
    if not len(bodies.knots):
        return -math.inf, math.inf
    knots = bodies.knots[_rows_of(bodies, body)]
    return (knots[0, TIME], knots[-1, TIME]) if len(knots) else (math.inf, -math.inf)


@kernel
def state_of_body(bodies: Ephemerides, body: int, time: float) -> State:
    """Return a body's position and velocity, or NaNs outside its lifetime."""
    if not len(bodies.knots):
        return state_at(bodies.orbits[body], time)
    first, last = lifetime(bodies, body)
    if first <= time <= last:
        return state_on(bodies.knots[_rows_of(bodies, body)], time)
    return (math.nan, math.nan, math.nan), (math.nan, math.nan, math.nan)


@kernel
def kick_within(bodies: Ephemerides, body: int, first: float, last: float) -> float:
    """Return the most km/s that anything but the Sun gives a body between two times."""
    if not len(bodies.knots):
        return 0.0
    knots, kick = bodies.knots[_rows_of(bodies, body)], 0.0
    for knot in range(knot_before(knots, first), knot_before(knots, last) + 1):
        days = min(knots[knot + 1, TIME], last) - max(knots[knot, TIME], first)
        kick += knots[knot, PULL] * max(days, 0.0) * DAY
    return kick
