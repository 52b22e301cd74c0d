"""Finds the speeds at both ends of the cheapest arc, for each date of departure and of arrival."""

import math
from typing import NamedTuple

import numpy as np

from arpsolve.astro.arc_limits import NORTH
from arpsolve.astro.cheapest_arc import Charge, cheapest_arc
from arpsolve.astro.elements import DAY
from arpsolve.astro.porkchop import state_in
from arpsolve.astro.revolutions import lambert_on
from arpsolve.astro.vectors import combine, distance, dot, norm
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import kernel


class Speeds(NamedTuple):
    """The figures of an arc for each [arrival, departure]. Each is NaN where there is no arc."""

    c3: Floats
    """In km²/s²."""
    declination: Floats
    """That of the departure's v∞, in degrees from the J2000 equator."""
    arrival_speed: Floats
    revolutions: Floats


class Passage(NamedTuple):
    """A body's states at some times."""

    times: Floats
    states: Floats
    """[6, time]. They are NaN where the body cannot be met."""


def speeds_between(
    origin: Passage,
    target: Passage,
    flights: tuple[float, float],
    mu: float,
    charges: tuple[Charge, Charge],
) -> Speeds:
    """Return the figures of the cheapest arcs whose flights take between so many days."""
    out = np.full((len(Speeds._fields), len(target.times), len(origin.times)), np.nan)
    _fill_speeds(origin, target, (*map(float, flights), mu), charges, out)
    return Speeds(*out)


@kernel
def _fill_speeds(
    origin: Passage,
    target: Passage,
    numbers: tuple[float, ...],
    charges: tuple[Charge, Charge],
    out: Floats,
) -> None:
    """Fill `out` with the fields of `Speeds`. The `numbers` are the limits on a flight, and μ."""
    shortest, longest, mu = numbers
    for a in range(len(target.times)):
        for d in range(len(origin.times)):
            days = target.times[a] - origin.times[d]
            if shortest <= days <= longest:
                leaving, meeting = state_in(origin.states, d), state_in(target.states, a)
                branch = cheapest_arc(leaving, meeting, days * DAY, mu, charges, None)[1]
                v1, v2 = lambert_on(branch, leaving[0], meeting[0], days * DAY, mu)
                impulse = combine(1.0, v1, -1.0, leaving[1])
                out[0, a, d], out[2, a, d] = dot(impulse, impulse), distance(v2, meeting[1])
                out[1, a, d] = math.degrees(math.asin(dot(impulse, NORTH) / norm(impulse)))
                out[3, a, d] = branch.revolutions + 0.0 * out[0, a, d]
