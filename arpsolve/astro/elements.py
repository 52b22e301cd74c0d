"""Orbital elements, and the form in which kernels read them."""

import math
from dataclasses import dataclass

import numpy as np

from arpsolve.kernels.arrays import Floats

MU_SUN = 1.32712440018e11
"""km³/s²"""
DAY = 86_400.0
"""s"""
AU = 149_597_870.7
"""km"""
SEMI_MAJOR, ECCENTRICITY, MOTION, MEAN_ANOMALY, TOWARDS, AHEAD, MU = 0, 1, 2, 3, 4, 7, 10
"""The positions in an orbit, as `orbit_of` describes it. TOWARDS and AHEAD take three each."""
BACKWARDS = np.array([1.0, 1, 1, -1, 1, 1, 1, -1, -1, -1, 1])
"""An orbit times this is, at each time, where that orbit is at the negative of the time."""


@dataclass(frozen=True)
class Body:
    """A body on a closed orbit: `a` in AU, angles in degrees, ecliptic frame."""

    name: str
    epoch_mjd: float
    a: float
    e: float
    i: float
    om: float
    """Longitude of the ascending node."""
    w: float
    """Argument of perihelion."""
    ma: float
    """Mean anomaly at the epoch."""


def orbit_of(body: Body, start_mjd: float, mu: float = MU_SUN) -> Floats:
    """Return the eleven numbers that kernels call an orbit, with time zero at `start_mjd`.

    They are a (km), e, the mean motion (rad/day), the mean anomaly at time zero, the unit vectors
    towards periapsis and a quarter turn ahead of it, and the central body's μ (km³/s²).
    """
    a = body.a * AU
    motion = math.sqrt(mu / a**3) * DAY
    anomaly = math.radians(body.ma) + motion * (start_mjd - body.epoch_mjd)
    axes = _axes(*np.radians([body.i, body.om, body.w]))
    return np.concatenate([[a, body.e, motion, math.remainder(anomaly, math.tau)], axes, [mu]])


def orbits_of(elements: Floats, start_mjd: float, mu: float = MU_SUN) -> Floats:
    """Return `orbit_of` for each row of `elements`, which has the seven numbers of a `Body`."""
    epoch, a, e = elements[:, :3].T * [[1.0], [AU], [1.0]]
    i, om, w, anomaly = np.radians(elements[:, 3:]).T
    motion = np.sqrt(mu / a**3) * DAY
    anomaly = (anomaly + motion * (start_mjd - epoch) + math.pi) % math.tau - math.pi
    axes = _axes(i, om, w)
    return np.column_stack([a, e, motion, anomaly, *axes, np.full_like(a, mu)])


def body_at(name: str, epoch_mjd: float, state: Floats, mu: float) -> Body:
    """Return the elements of `state`: a position and a velocity on a closed orbit, in km and km/s.

    A circle has no periapsis and a flat orbit no node, so any that rounding gives will do.
    """
    position, velocity = state[:3], state[3:]
    radius, pole = math.hypot(*position), np.cross(position, velocity)
    a = 1 / (2 / radius - velocity @ velocity / mu)
    e_cosine, e_sine = 1 - radius / a, position @ velocity / math.sqrt(mu * a)
    e, anomaly = math.hypot(e_cosine, e_sine), math.atan2(e_sine, e_cosine)
    true_anomaly = math.atan2(math.sqrt(1 - e * e) * math.sin(anomaly), math.cos(anomaly) - e)
    i, om = math.atan2(math.hypot(*pole[:2]), pole[2]), math.atan2(pole[0], -pole[1])
    along_node, ahead = _axes(*np.array([i, om, 0.0])).reshape(2, 3) @ position
    angles = np.array([i, om, math.atan2(ahead, along_node) - true_anomaly, anomaly - e_sine])
    return Body(name, epoch_mjd, float(a / AU), e, *np.degrees(angles).tolist())


def _axes(i: Floats, om: Floats, w: Floats) -> Floats:
    """Return the unit vectors towards periapsis and a quarter turn ahead of it, as six rows."""
    node = np.array([np.cos(om), np.sin(om), np.zeros_like(om)])
    ahead = np.array([-np.sin(om) * np.cos(i), np.cos(om) * np.cos(i), np.sin(i)])
    return np.concatenate(
        [np.cos(w) * node + np.sin(w) * ahead, np.cos(w) * ahead - np.sin(w) * node]
    )
