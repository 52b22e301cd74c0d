"""Motion among the planets by other means than the solver's: SciPy's integrator, and splines.

The planets are ERFA's, as the solver's are. Dates are MJDs, and states are as in `motion`.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import erfa
import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import make_interp_spline
from scipy.spatial.transform import Rotation

from arpsolve.checker.document import Document
from arpsolve.checker.motion import AU, DAY, MU_SUN, state_of
from arpsolve.kernels.arrays import Floats

# Stated again on purpose, so that a slip in the solver's constants shows.
MU_AND_RADIUS = {
    "Mercury": (22_031.868551, 2_440.53),
    "Venus": (324_858.592, 6_051.8),
    "Earth": (398_600.4418, 6_378.137),
    "Mars": (42_828.375816, 3_396.19),
    "Jupiter": (126_712_764.1, 71_492.0),
    "Saturn": (37_940_584.8418, 60_268.0),
    "Uranus": (5_794_556.4, 25_559.0),
    "Neptune": (6_836_527.10058, 24_764.0),
    "Moon": (4_902.800118, 1_737.4),
}
_PLANETS = list(MU_AND_RADIUS)[:-1]
_MUS, _RADII = np.array(list(MU_AND_RADIUS.values())).T
_ALL_MUS = np.concatenate([_MUS, _MUS, [MU_SUN]])
"""For the pull of each perturber on the body, of each on the Sun, and of the Sun."""
_SOLAR_RADIUS = 695_700.0
_TO_ECLIPTIC = Rotation.from_euler("x", -84_381.448 / 3600, degrees=True).as_matrix()
_CALENDAR, _LONGEST = (-313_500.0, 416_500.0), 110_000.0
"""The MJDs between which ERFA's series hold, and the most days that are integrated."""
_SHARED_DAYS = 256.0
"""An integration ends on a multiple of this, so that the legs of many missions can share it."""
_MOST_CALLS = 1_000_000
"""An integration is given up after so many evaluations, so that no input takes for ever."""
_ELEMENTS = "epoch_mjd", "a", "e", "i", "om", "w", "ma"


class NoOrbit(Exception):
    """A body has no real orbit on some date. The message says why, as the rest of a sentence."""


def real_states(body: Document, dates: Floats) -> Floats:
    """Return a body's state on each date, one to a row, or raise `NoOrbit`.

    A body with a planet's name is that planet. Any other is integrated from its epoch.
    """
    name, epoch = body["name"].strip().title(), body["epoch_mjd"]
    needed = dates if name in _PLANETS else np.append(dates, epoch)
    if needed.min() < _CALENDAR[0] or needed.max() > _CALENDAR[1] or np.ptp(needed) > _LONGEST:
        raise NoOrbit("is needed on a date that is too far off to be integrated")
    if name in _PLANETS:
        step = 2.0**-7
        before, now, after = (
            _places(dates + k * step)[:, _PLANETS.index(name)] for k in (-1, 0, 1)
        )
        return np.hstack([now, (after - before) / (2 * step * DAY)])
    states = np.empty((len(dates), 6))
    for way, some in ((1, dates >= epoch), (-1, dates < epoch)):
        if some.any():
            until = way * _SHARED_DAYS * (math.floor((way * dates[some]).max() / _SHARED_DAYS) + 1)
            path, ended = _integrated(tuple(body[key] for key in _ELEMENTS), until)
            if (way * (dates[some] - ended) > 0).any():
                raise NoOrbit(f"has hit the Sun, a planet or the Moon by MJD {ended:.2f}")
            states[some] = path(dates[some]).T
    return states


def _places(dates: Floats) -> Floats:
    """Return the places of the planets and the Moon, as [date, body, axis]."""
    earth = erfa.ufunc.epv00(2_400_000.5, dates)[0]["p"]
    places = [erfa.ufunc.plan94(2_400_000.5, dates, number)[0]["p"] for number in range(1, 9)]
    places[_PLANETS.index("Earth")] = earth
    places.append(earth + erfa.ufunc.moon98(2_400_000.5, dates)["p"])
    return np.asarray(AU * np.stack(places, axis=1) @ _TO_ECLIPTIC.T)


@functools.cache
def _daily_places(block: int) -> Floats:
    """Return the places on each day of one block of `_SHARED_DAYS`."""
    return _places(block * _SHARED_DAYS + np.arange(_SHARED_DAYS))


@functools.lru_cache(maxsize=8)
def _spline(first_block: int, last_block: int) -> Any:
    """Return a function that gives the places on any date within these blocks."""
    places = np.vstack([_daily_places(block) for block in range(first_block, last_block + 1)])
    return make_interp_spline(first_block * _SHARED_DAYS + np.arange(len(places)), places, k=7)


@functools.lru_cache(maxsize=128)
def _integrated(
    elements: tuple[float, ...], until: float
) -> tuple[Callable[[Floats], Floats], float]:
    """Integrate a body from its epoch. Return its states as a function, and the date reached."""
    body, calls = dict(zip(_ELEMENTS, elements, strict=True)), iter(range(_MOST_CALLS))
    first, last = sorted((body["epoch_mjd"], until))
    places_at = _spline(int((first - 16) // _SHARED_DAYS), int((last + 16) // _SHARED_DAYS))

    def slope(date: float, state: Floats) -> Floats:
        """Return the change of the state in a day. The planets pull the Sun too."""
        if next(calls, None) is None:
            raise NoOrbit("moves too fast to be integrated")
        places, position = places_at(date), state[:3]
        towards = np.concatenate([places - position, -places, -position[None]])
        pulls = _ALL_MUS * np.einsum("ij,ij->i", towards, towards) ** -1.5
        return np.concatenate([DAY * state[3:], DAY * (pulls @ towards)])

    def height(date: float, state: Floats) -> float:
        """Return the body's height above the nearest surface."""
        heights = np.linalg.norm(places_at(date) - state[:3], axis=1) - _RADII
        return float(min(heights.min(), math.hypot(*state[:3]) - _SOLAR_RADIUS))

    height.terminal = True  # type: ignore[attr-defined]
    epoch = body["epoch_mjd"]
    if not height(epoch, start := state_of(body, epoch, 0.0)) > 0:
        raise NoOrbit("lies within the Sun, a planet or the Moon at its epoch")
    solution = solve_ivp(
        slope,
        (epoch, until),
        start,
        "DOP853",
        dense_output=True,
        events=height,
        rtol=1e-12,
        atol=1e-9,
    )
    if solution.sol is None or len(solution.t) < 2:
        raise NoOrbit("cannot be integrated")
    return solution.sol, float(solution.t[-1])
