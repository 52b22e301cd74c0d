"""Where a body is at a given time."""

import math

import numpy as np

from arpsolve.arrays import Floats
from arpsolve.jit import kernel
from arpsolve.orbits.elements import DAY
from arpsolve.orbits.vectors import Vector, combine

State = tuple[Vector, Vector]
"""Position and velocity."""


@kernel
def eccentric_anomaly(mean_anomaly: float, e: float) -> tuple[float, float]:
    """Solve Kepler's equation M = E − e·sin E for 0 ≤ e < 1. Return sin E and cos E."""
    mean = mean_anomaly - 2.0 * math.pi * math.floor(mean_anomaly / (2.0 * math.pi) + 0.5)
    # Danby's starting value, from which Halley's method converges for every closed orbit.
    anomaly = mean + math.copysign(0.85 * e, mean)
    sine = cosine = step = 0.0
    for _ in range(60):
        sine, cosine = math.sin(anomaly), math.cos(anomaly)
        residual, slope = anomaly - e * sine - mean, 1.0 - e * cosine
        step = -residual / (slope - 0.5 * residual * e * sine / slope)
        if abs(step) < 1e-6 * slope:
            break
        anomaly += step
    # The last step is so small that a second-order rotation is exact to rounding.
    shrink = 1.0 - 0.5 * step * step
    return sine * shrink + cosine * step, cosine * shrink - sine * step


@kernel
def state_at(orbit: Floats, time: float) -> State:
    """Return the state on `orbit` (see `orbit_of`) at `time`, in days from time zero."""
    a, e, motion = orbit[0], orbit[1], orbit[2]
    towards, ahead = (orbit[4], orbit[5], orbit[6]), (orbit[7], orbit[8], orbit[9])
    sine, cosine = eccentric_anomaly(orbit[3] + motion * time, e)
    b = a * math.sqrt(1.0 - e * e)
    rate = motion / (DAY * (1.0 - e * cosine))
    return (
        combine(a * (cosine - e), towards, b * sine, ahead),
        combine(-a * sine * rate, towards, b * cosine * rate, ahead),
    )


def ephemeris(orbit: Floats, times: Floats) -> Floats:
    """Return the states at `times` as six rows: x, y, z, then the velocity's."""
    states = np.empty((6, len(times)))
    _fill_ephemeris(orbit, times, states)
    return states


@kernel
def _fill_ephemeris(orbit: Floats, times: Floats, states: Floats) -> None:
    for column in range(len(times)):
        position, velocity = state_at(orbit, times[column])
        for axis in range(3):
            states[axis, column] = position[axis]
            states[3 + axis, column] = velocity[axis]
