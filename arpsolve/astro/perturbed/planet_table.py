"""Tabulates the places of the planets and the Moon from ERFA's series, which need no download.

Places are in km from the Sun, in the ecliptic frame of J2000. Dates are MJDs in TT.
"""

import functools
import math
from typing import NamedTuple

import erfa
import numpy as np

from arpsolve.astro.elements import AU
from arpsolve.astro.planets import GLOBES, PLANETS
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined, kernel

PERTURBERS = (*PLANETS, "Moon")
COUNT = len(PERTURBERS)
MUS, RADII = np.array([*map(GLOBES.get, PLANETS), (4_902.800118, 1_737.4)]).T.copy()
"""Each perturber's μ in km³/s², and its radius in km. The Moon's are DE440's and the IAU's."""
CALENDAR = -313_000.0, 416_000.0
"""The MJDs between which the series may be used: from the year 1002 to the year 2997."""
STEP = 2.0
"""The days between two rows of a table."""
POINTS = 8
"""The rows from which a place is interpolated. They leave the Moon a few km out."""

_BLOCK = 256
"""The rows that are computed together."""
_TO_ECLIPTIC = erfa.rx(erfa.obl80(erfa.DJ00, 0.0), np.eye(3))
_EARTH = PERTURBERS.index("Earth")
_LAGS = np.array([30, 80, 0.3, 1100, 10_000, 42_000, 120_000, 26_000, 1]) / 86_400
"""The days in which each perturber moves by about the error of its series."""


class PlanetTable(NamedTuple):
    """The places of the perturbers, at steps of `STEP` days."""

    first: float
    """The MJD of the first row."""
    places: Floats
    """[row, axis and perturber]: all the x, then all the y, then all the z."""


def table_over(first_mjd: float, last_mjd: float) -> PlanetTable:
    """Return a table from which any date between these two can be interpolated.

    Its rows fall on even MJDs, so a place does not depend on the span that was asked for.
    """
    margin, span = POINTS * STEP, _BLOCK * STEP
    return _joined(math.floor((first_mjd - margin) / span), math.floor((last_mjd + margin) / span))


def with_errors(table: PlanetTable) -> PlanetTable:
    """Return the table with each perturber moved along its orbit by the error of its series."""
    moved = np.gradient(table.places, STEP, axis=0) * np.tile(_LAGS, 3)
    return PlanetTable(table.first, table.places + moved)


@functools.lru_cache(maxsize=16)
def _joined(first_block: int, last_block: int) -> PlanetTable:
    """Return the table that is made of these blocks of rows, and those between them."""
    blocks = [_block(number) for number in range(first_block, last_block + 1)]
    return PlanetTable(first_block * _BLOCK * STEP, np.vstack(blocks))


@functools.cache
def _block(number: int) -> Floats:
    """Compute one block of rows. Block 0 begins at MJD 0."""
    dates = erfa.DJM0, STEP * (number * _BLOCK + np.arange(_BLOCK))
    # Unlike erfa's own functions, its ufuncs do not warn of dates outside 1900 to 2100.
    planets = erfa.ufunc.plan94(dates[0], dates[1][:, None], np.arange(1, COUNT))[0]["p"]
    planets[:, _EARTH] = erfa.ufunc.epv00(*dates)[0]["p"]
    moon = planets[:, _EARTH] + erfa.ufunc.moon98(*dates)["p"]
    places = AU * np.concatenate([planets, moon[:, None]], axis=1) @ _TO_ECLIPTIC.T
    return np.asarray(places.transpose(0, 2, 1).reshape(_BLOCK, 3 * COUNT))


@inlined
def row_at(table: PlanetTable, mjd: float) -> int:
    """Return the number of the last row that is not after a date."""
    return int((mjd - table.first) / STEP)


@kernel
def fill_places(table: PlanetTable, mjd: float, out: Floats) -> None:
    """Fill `out`, which is shaped as a row of the table, by Lagrange's interpolation at a date."""
    first = row_at(table, mjd) + 1 - POINTS // 2
    x = (mjd - table.first) / STEP - first
    a, b, c, d, e, f, g, h = x, x - 1, x - 2, x - 3, x - 4, x - 5, x - 6, x - 7
    ab, cd, ef, gh = a * b, c * d, e * f, g * h
    weights = (
        b * cd * ef * gh * (-1 / 5040),
        a * cd * ef * gh * (1 / 720),
        ab * d * ef * gh * (-1 / 240),
        ab * c * ef * gh * (1 / 144),
        ab * cd * f * gh * (-1 / 144),
        ab * cd * e * gh * (1 / 240),
        ab * cd * ef * h * (-1 / 720),
        ab * cd * ef * g * (1 / 5040),
    )
    rows = table.places[first : first + POINTS]
    for column in range(3 * COUNT):
        total = 0.0
        for point in range(POINTS):
            total += weights[point] * rows[point, column]
        out[column] = total
