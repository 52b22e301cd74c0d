"""How near a path comes to the Sun, and how far it gets from Earth. Nothing here is compiled."""

import functools
import math

import numpy as np

from arpsolve.astro.elements import (
    AHEAD,
    AU,
    DAY,
    ECCENTRICITY,
    MEAN_ANOMALY,
    MOTION,
    MU_SUN,
    SEMI_MAJOR,
    TOWARDS,
    orbit_of,
)
from arpsolve.astro.planets import planet_at
from arpsolve.kernels.arrays import Floats

_FEWEST_SAMPLES, _MOST_SAMPLES = 200, 20_000


def samples_in(days: float) -> int:
    """Return the number of states with which a path of so many days is followed."""
    return min(_FEWEST_SAMPLES + int(days), _MOST_SAMPLES)


def extremes_of(states: Floats, mjds: Floats) -> tuple[float, float]:
    """Return the least distance from the Sun, and the greatest from Earth, in AU.

    `states` has a row for each date. A perihelion between two rows is that of the first one's
    conic.
    """
    positions, velocities = states[:, :3], states[:, 3:]
    radii, climbs = np.linalg.norm(positions, axis=1), (positions * velocities).sum(axis=1)
    k = np.flatnonzero((climbs[:-1] < 0) & (climbs[1:] >= 0))
    momenta = np.linalg.norm(np.cross(positions[k], velocities[k]), axis=1)
    latus = momenta**2 / MU_SUN
    perihelia = latus / (
        1 + np.hypot(latus / radii[k] - 1, climbs[k] * momenta / (radii[k] * MU_SUN))
    )
    farthest = np.linalg.norm(positions - _earth_at(mjds), axis=1).max()
    return float(perihelia.min(initial=radii.min())) / AU, float(farthest) / AU


@functools.lru_cache(maxsize=1 << 13)
def conic_from(state: tuple[float, ...], mjd: float, days: float) -> tuple[float, float, Floats]:
    """Return the `extremes_of` a coast about the Sun from a state on a date, and its last state."""
    position, velocity = np.array(state[:3]), np.array(state[3:])
    radius, root = math.hypot(*position), math.sqrt(MU_SUN)
    climb, binding = position @ velocity / root, 2 / radius - velocity @ velocity / MU_SUN

    def along(anomalies: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Return the seconds to each universal anomaly, and its functions U₀, U₁ and U₂."""
        angles = np.sqrt(complex(binding)) * anomalies
        first = (anomalies * np.sinc(angles / np.pi)).real
        second = (anomalies**2 / 2 * np.sinc(angles / (2 * np.pi)) ** 2).real
        is_small = np.abs(angles) < 1e-3
        third = np.where(is_small, anomalies**3 / 6, (anomalies - first) / (binding or 1.0))
        return (radius * first + climb * second + third) / root, 1 - binding * second, first, second

    low, high = 0.0, 1e-3 * root * days * DAY / radius
    with np.errstate(over="ignore", invalid="ignore"):
        while along(np.array([high]))[0][0] < days * DAY:
            high *= 4
        for _ in range(6):
            grid = np.linspace(low, high, 257)
            after = max(int(np.argmin(along(grid)[0] < days * DAY)), 1)
            low, high = grid[after - 1], grid[after]
    seconds, cosine, first, second = along(np.linspace(0, high, samples_in(days)))
    radii = radius * cosine + climb * first + second
    positions = np.outer(1 - second / radius, position) + np.outer(
        (radius * first + climb * second) / root, velocity
    )
    velocities = np.outer(-root * first / (radii * radius), position) + np.outer(
        1 - second / radii, velocity
    )
    states = np.hstack([positions, velocities])
    return *extremes_of(states, mjd + seconds / DAY), states[-1].copy()


def _earth_at(mjds: Floats) -> Floats:
    """Return Earth's position on each date, from its mean elements on the first."""
    orbit = orbit_of(planet_at("Earth", mjds[0]), mjds[0])
    a, e, mean = (
        orbit[SEMI_MAJOR],
        orbit[ECCENTRICITY],
        orbit[MEAN_ANOMALY] + orbit[MOTION] * (mjds - mjds[0]),
    )
    anomalies = mean + e * np.sin(mean + e * np.sin(mean))
    towards, ahead = orbit[TOWARDS : TOWARDS + 3], orbit[AHEAD : AHEAD + 3]
    return np.asarray(
        a
        * (
            np.outer(np.cos(anomalies) - e, towards)
            + np.outer(math.sqrt(1 - e * e) * np.sin(anomalies), ahead)
        )
    )
