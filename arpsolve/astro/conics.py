"""Finds the Kepler orbit that has a given state, or given constant vectors.

The constant vectors are h = r × v, and A = v × h − μ·r/|r|. A is μ times the eccentricity
vector.
"""

import math

from arpsolve.astro.elements import (
    AHEAD,
    DAY,
    ECCENTRICITY,
    MEAN_ANOMALY,
    MOTION,
    MU,
    SEMI_MAJOR,
    TOWARDS,
)
from arpsolve.astro.kepler import State, axes_of, pole_of
from arpsolve.astro.vectors import Vector, combine, cross, dot, norm, put_vector, scale
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined, kernel

Constants = tuple[Vector, Vector]
"""h and A."""
_CIRCULAR = 1e-11
"""The eccentricity under which rounding hides the direction of periapsis."""


@inlined
def constants_at(state: State, mu: float) -> Constants:
    """Return the constant vectors of the orbit through a state."""
    position, velocity = state
    momentum = cross(position, velocity)
    return momentum, combine(1.0, cross(velocity, momentum), -mu / norm(position), position)


@inlined
def constants_of(orbit: Floats) -> Constants:
    """Return the constant vectors of an orbit."""
    a, e, mu = orbit[SEMI_MAJOR], orbit[ECCENTRICITY], orbit[MU]
    momentum = math.sqrt(mu * a * (1.0 - e * e))
    return scale(momentum, pole_of(orbit)), scale(mu * e, axes_of(orbit)[0])


@inlined
def motion_of(state: State, mu: float) -> float:
    """Return the mean motion of the orbit through a state, in rad/day, or NaN if it is open."""
    inverse_a = 2.0 / norm(state[0]) - dot(state[1], state[1]) / mu
    return DAY * inverse_a * math.sqrt(mu * inverse_a) if inverse_a > 0.0 else math.nan


@inlined
def set_motion(orbit: Floats, motion: float) -> None:
    """Give an orbit this mean motion, and the semi-major axis that goes with it."""
    orbit[MOTION], orbit[SEMI_MAJOR] = motion, (orbit[MU] * (DAY / motion) ** 2) ** (1.0 / 3.0)


@kernel
def fill_orbit(
    constants: Constants, motion: float, time: float, position: Vector, out: Floats
) -> None:
    """Fill `out` with the orbit of this plane, shape and mean motion, as `orbit_of` describes it.

    At `time` it lies in the direction of `position`. The caller has filled in its μ.
    """
    pole = scale(1.0 / norm(constants[0]), constants[0])
    apse = combine(1.0, constants[1], -dot(constants[1], pole), pole)
    e = norm(apse) / out[MU]
    ahead = cross(pole, apse if e > _CIRCULAR else position)
    ahead = scale(1.0 / norm(ahead), ahead)
    towards = cross(ahead, pole)
    x, y = dot(position, towards), dot(position, ahead)
    anomaly = math.atan2(math.sqrt(max(1.0 - e * e, 0.0)) * y, e * math.hypot(x, y) + x)
    set_motion(out, motion)
    out[ECCENTRICITY] = e
    out[MEAN_ANOMALY] = anomaly - e * math.sin(anomaly) - motion * time
    put_vector(out, TOWARDS, towards)
    put_vector(out, AHEAD, ahead)
