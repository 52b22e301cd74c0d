"""Finds where a body is at a given time. Times are in days, and `orbit_of` describes an orbit."""

import math

import numpy as np

from arpsolve.astro.elements import (
    AHEAD,
    DAY,
    ECCENTRICITY,
    MEAN_ANOMALY,
    MOTION,
    SEMI_MAJOR,
    TOWARDS,
)
from arpsolve.astro.vectors import Vector, combine, cross
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined, kernel

State = tuple[Vector, Vector]
"""Position and velocity."""
Anomaly = tuple[float, float]
"""The sine and cosine of the eccentric anomaly."""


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
    return state_of(orbit, anomaly_at(orbit, time))


@inlined
def anomaly_at(orbit: Floats, time: float) -> Anomaly:
    """Return the sine and cosine of the eccentric anomaly on `orbit` at `time`."""
    return eccentric_anomaly(orbit[MEAN_ANOMALY] + orbit[MOTION] * time, orbit[ECCENTRICITY])


@inlined
def anomaly_after(orbit: Floats, anomaly: Anomaly, days: float) -> Anomaly:
    """Return the anomaly that comes so many `days` after `anomaly`, or before it if negative.

    Their `pace` has to be under 0.4. This calls no sine, so a loop over it can become SIMD.
    """
    (sine, cosine), e, sweep = anomaly, orbit[ECCENTRICITY], orbit[MOTION] * days
    turn, step = 0.0, sweep / (1.0 - e * cosine)
    for _ in range(3):
        turn, square = turn + step, step * step
        s = 1 / 120 - square * (1 / 5040 - square * (1 / 362_880 - square * (1 / 39_916_800)))
        s = step * (1 - square * (1 / 6 - square * s))
        c = math.sqrt(1.0 - s * s)
        sine, cosine = sine * c + cosine * s, cosine * c - sine * s
        residual, slope = turn - e * (sine - anomaly[0]) - sweep, 1.0 - e * cosine
        step = -residual * slope / (slope * slope - 0.5 * residual * e * sine)
    return sine, cosine


@inlined
def axes_of(orbit: Floats) -> tuple[Vector, Vector]:
    """Return the orbit's unit vectors towards periapsis, and a quarter turn ahead of it."""
    towards = orbit[TOWARDS], orbit[TOWARDS + 1], orbit[TOWARDS + 2]
    return towards, (orbit[AHEAD], orbit[AHEAD + 1], orbit[AHEAD + 2])


@inlined
def state_of(orbit: Floats, anomaly: Anomaly) -> State:
    """Return the position and the velocity on `orbit` at an eccentric anomaly."""
    a, e, motion = orbit[SEMI_MAJOR], orbit[ECCENTRICITY], orbit[MOTION]
    towards, ahead = axes_of(orbit)
    sine, cosine = anomaly
    b = a * math.sqrt(1.0 - e * e)
    rate = motion / (DAY * (1.0 - e * cosine))
    return (
        combine(a * (cosine - e), towards, b * sine, ahead),
        combine(-a * sine * rate, towards, b * cosine * rate, ahead),
    )


@inlined
def pole_of(orbit: Floats) -> Vector:
    """Return the unit vector along the orbit's angular momentum."""
    return cross(*axes_of(orbit))


@kernel
def least_radius(orbit: Floats, first: float, last: float) -> float:
    """Return the least distance from the central body between two times, in km."""
    since = (orbit[MEAN_ANOMALY] + orbit[MOTION] * first) % (2.0 * math.pi)
    nearest = max(min(since, 2.0 * math.pi - since - orbit[MOTION] * (last - first)), 0.0)
    a, e = orbit[SEMI_MAJOR], orbit[ECCENTRICITY]
    return float(a * (1.0 - e * eccentric_anomaly(nearest, e)[1]))


@kernel
def pace(orbit: Floats, first: float, last: float) -> float:
    """Return the days from `first` to `last`, over √(r³/μ) at the least distance r between them.

    That is the time in which gravity changes the body's velocity appreciably. On a circle the pace
    is the angle swept.
    """
    radius = least_radius(orbit, first, last) / orbit[SEMI_MAJOR]
    return float(orbit[MOTION] * (last - first) / (radius * math.sqrt(radius)))


def ephemeris(orbit: Floats, times: Floats) -> Floats:
    """Return the states at `times` as six rows: x, y, z, then the velocity's."""
    states = np.empty((6, len(times)))
    _fill_ephemeris(orbit, times, states)
    return states


@kernel
def _fill_ephemeris(orbit: Floats, times: Floats, states: Floats) -> None:
    """Fill each column of `states` with the position and the velocity at one of `times`."""
    for column in range(len(times)):
        position, velocity = state_at(orbit, times[column])
        for axis in range(3):
            states[axis, column] = position[axis]
            states[3 + axis, column] = velocity[axis]
