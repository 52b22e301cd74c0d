"""Finds how close two bodies come to each other.

It uses NumPy and no kernel, so that the warnings of a result never wait for the compiler.
"""

import math

import numpy as np

from arpsolve.astro.elements import DAY, ECCENTRICITY, MEAN_ANOMALY, MOTION, MU, SEMI_MAJOR, TOWARDS
from arpsolve.kernels.arrays import Floats

_FIRST_STEP, _LAST_STEP = 16.0, 1 / 16
"""The lengths of the first and of the last pieces of time, in days."""
_CUTS = 4


def closest_approach(
    orbits: tuple[Floats, Floats], first: float, last: float, within: float
) -> tuple[float, float] | None:
    """Return the least distance between two times, in km, and its time in days.

    Return None if the bodies stay further apart than `within`. The span is cut into pieces, and a
    piece is cut again only if the bodies are fast enough to come closest in it.
    """
    inner, outer = sorted(orbits, key=lambda orbit: orbit[SEMI_MAJOR] * (1 - orbit[ECCENTRICITY]))
    perihelion = outer[SEMI_MAJOR] * (1 - outer[ECCENTRICITY])
    if perihelion - inner[SEMI_MAJOR] * (1 + inner[ECCENTRICITY]) > within:
        return None
    count = max(math.ceil((last - first) / _FIRST_STEP), 1)
    step, speed = (last - first) / count, sum(map(_fastest, orbits))
    times = first + step * (np.arange(count) + 0.5)
    while len(times):
        distances = np.linalg.norm(_places(orbits[0], times) - _places(orbits[1], times), axis=1)
        if step <= _LAST_STEP:
            k = distances.argmin()
            return (float(distances[k]), float(times[k])) if distances[k] < within else None
        times = times[distances - speed * step / 2 <= min(within, distances.min())]
        step /= _CUTS
        times = (times[:, None] + step * (np.arange(_CUTS) - (_CUTS - 1) / 2)).ravel()
    return None


def _fastest(orbit: Floats) -> float:
    """Return the speed at perihelion, in km a day."""
    a, e = orbit[SEMI_MAJOR], orbit[ECCENTRICITY]
    return DAY * math.sqrt(orbit[MU] / a * (1 + e) / (1 - e))


def _places(orbit: Floats, times: Floats) -> Floats:
    """Return the positions on `orbit` at `times`, as [time, axis], in km.

    From Danby's starting value, Newton's method solves Kepler's equation.
    """
    a, e, mean = orbit[SEMI_MAJOR], orbit[ECCENTRICITY], orbit[MEAN_ANOMALY] + orbit[MOTION] * times
    anomaly = mean + 0.85 * e * np.sign(np.sin(mean))
    for _ in range(60):
        residual = anomaly - e * np.sin(anomaly) - mean
        anomaly -= residual / (1 - e * np.cos(anomaly))
        if np.abs(residual).max() < 1e-7:
            break
    in_plane = np.column_stack([np.cos(anomaly) - e, math.sqrt(1 - e * e) * np.sin(anomaly)])
    return np.asarray(a * in_plane @ orbit[TOWARDS:MU].reshape(2, 3))
