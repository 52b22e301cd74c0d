"""Invents a population of near-Earth asteroids, as the records of a table."""

import random
from collections.abc import Callable, Generator

import numpy as np

from arpsolve.readers.columns import Columns
from arpsolve.readers.rows import Record

_TITLES = ("name", "epoch_mjd", "a", "e", "i", "om", "w", "ma", "H")
_COUNT, _SEED = 1000, 1
_EPOCH = "62502"
"""The MJD of 2030-01-01."""
_FARTHEST_PERIHELION = 1.3
_EARTHLIKE_EVERY = 40
_EARTHLIKE = ((0.94, 1.12), (0.01, 0.12), (0.1, 3.0))
"""Ranges of a, e and i. Missions go to such orbits, of which a fair sample would hold too few."""

# Quantiles of the 7,075 near-Earth asteroids of GTOC 5, with the extremes drawn in. That list has
# no magnitudes, so those of H are round figures.
_SHARES = (0.0, 0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99, 1.0)
_A = (0.6, 0.77, 0.914, 1.041, 1.324, 1.75, 2.228, 2.567, 3.155, 3.6)
_I = (0.02, 0.488, 1.577, 2.559, 5.343, 10.362, 20.704, 30.988, 54.958, 70.0)
_H = (13.0, 15.5, 17.5, 18.5, 20.0, 22.5, 25.0, 26.5, 29.0, 31.0)
# A larger orbit has to be more eccentric to come near, so e has quantiles for each band of a.
_E_SHARES = (0.0, 0.01, 0.1, 0.5, 0.9, 1.0)
_E_UP_TO_A = {
    1.0: (0.01, 0.05, 0.15, 0.34, 0.57, 0.80),
    1.2: (0.01, 0.03, 0.10, 0.27, 0.57, 0.80),
    1.5: (0.03, 0.08, 0.17, 0.32, 0.60, 0.85),
    2.0: (0.14, 0.21, 0.30, 0.44, 0.65, 0.88),
    2.5: (0.35, 0.39, 0.44, 0.55, 0.72, 0.90),
    3.6: (0.48, 0.50, 0.53, 0.61, 0.74, 0.92),
}


def synthetic_records() -> Generator[Record, None, None]:
    """Yield the records of the 1,000 invented asteroids, which are the same in every run."""
    # Python promises that this stream never changes, which NumPy does not.
    draw, columns = random.Random(_SEED).random, Columns(_TITLES)
    for k in range(1, _COUNT + 1):
        if k % _EARTHLIKE_EVERY:
            a = float(np.interp(draw(), _SHARES, _A))
            e, i = _eccentricity(a, draw), float(np.interp(draw(), _SHARES, _I))
        else:
            a, e, i = (low + (high - low) * draw() for low, high in _EARTHLIKE)
        elements = [f"{value:.7f}" for value in (a, e, i, *(360 * draw() for _ in range(3)))]
        magnitude = f"{np.interp(draw(), _SHARES, _H):.2f}"
        yield k, [f"synthetic {k}", _EPOCH, *elements, magnitude], columns


def _eccentricity(a: float, draw: Callable[[], float]) -> float:
    """Draw an eccentricity that brings an orbit of `a` AU within 1.3 AU of the Sun."""
    quantiles = next(values for most, values in _E_UP_TO_A.items() if a <= most)
    while True:
        e = float(np.interp(draw(), _E_SHARES, quantiles))
        if a * (1 - e) < _FARTHEST_PERIHELION:
            return e
