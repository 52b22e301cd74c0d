"""Gives the real orbit of a body over a window of time: integrated, or for a planet, ERFA's."""

import math
from typing import NamedTuple

import numpy as np

from arpsolve.astro.elements import DAY, MU_SUN, Body, orbit_of
from arpsolve.astro.kepler import state_at
from arpsolve.astro.perturbed.integrator import (
    ESCAPES,
    HITS_SUN,
    LONGEST_STEP,
    SURVIVES,
    TOO_FAST,
    integrate,
)
from arpsolve.astro.perturbed.knots import (
    ACCELERATION,
    KNOT_COLUMNS,
    NO_KNOTS,
    POSITION,
    TIME,
    VELOCITY,
)
from arpsolve.astro.perturbed.planet_table import (
    CALENDAR,
    COUNT,
    MUS,
    PERTURBERS,
    STEP,
    PlanetTable,
    fill_places,
    table_over,
    with_errors,
)
from arpsolve.astro.planets import PLANETS, planet_named
from arpsolve.kernels.arrays import Floats

FATES = {
    number: f"hits {'the ' * (name == 'Moon')}{name}" for number, name in enumerate(PERTURBERS)
}
FATES |= {
    HITS_SUN: "hits the Sun",
    ESCAPES: "escapes",
    TOO_FAST: "circles the Sun or a planet too fast to be followed",
}
"""The words for each fate that ends an orbit."""

LONGEST_SPAN = 300 * 365.25
"""The most days from an epoch to the far end of a window."""

_SLOPE = np.array([3, -32, 168, -672, 0, 672, -168, 32, -3]) / 840
_BEND = np.array([-9, 128, -1008, 8064, -14_350, 8064, -1008, 128, -9]) / 5040
"""Central differences of nine points, for the first and the second derivative."""


class TimeWindow(NamedTuple):
    """A span of time in days, and the MJD from which those count."""

    zero_mjd: float
    first: float
    last: float


class RealOrbit(NamedTuple):
    """The knots of a body over as much of a window as it survives."""

    knots: Floats
    """They are in order of time, which is in the window's days. There are none, or at least two."""
    fate: int = SURVIVES
    """What has cut the orbit short, as a key of `FATES`."""
    fate_mjd: float = math.nan


def why_not_integrable(body: Body, window: TimeWindow) -> str | None:
    """Say why a body cannot be integrated from its epoch over a window, or return None."""
    dates = _dates_for(body, window)
    if min(dates) < CALENDAR[0] or max(dates) > CALENDAR[1]:
        return f"the planets are known from the year 1002 to 2997, and {body.name!r} needs others"
    if max(dates) - min(dates) > LONGEST_SPAN:
        return f"the epoch of {body.name!r} is over 300 years from an end of the window"
    return None


def sphere_around(place: Floats, mjd: float) -> str | None:
    """Name the planet in whose sphere of influence a place lies on a date, or return None."""
    planets = np.empty(3 * COUNT)
    fill_places(table_over(mjd, mjd), mjd, planets)
    for name, mu, planet in zip(PLANETS, MUS, planets.reshape(3, -1).T, strict=False):
        if math.dist(place, planet) < math.hypot(*planet) * (mu / MU_SUN) ** 0.4:
            return name
    return None


def real_orbit(body: Body, window: TimeWindow, planets_err: bool = False) -> RealOrbit:
    """Return a body's orbit over a window. One that has a planet's name is that planet.

    If the `planets_err`, each perturber is out of place by about the error of its series.
    """
    first, last = window.zero_mjd + window.first, window.zero_mjd + window.last
    planet, dates = planet_named(body.name), _dates_for(body, window)
    table = table_over(min(dates) - LONGEST_STEP, max(dates) + LONGEST_STEP)
    table = with_errors(table) if planets_err else table
    whole = _of_planet(planet, table) if planet else _from_epoch(body, table, first, last)
    times = whole.knots[:, TIME]
    if len(times) < 2 or times[0] >= last or times[-1] <= first:
        return whole._replace(knots=NO_KNOTS)
    begin, end = np.searchsorted(times, first, "right") - 1, np.searchsorted(times, last)
    knots = whole.knots[max(begin, 0) : end + 1].copy()
    knots[:, TIME] -= window.zero_mjd
    return whole._replace(knots=knots)


def _dates_for(body: Body, window: TimeWindow) -> list[float]:
    """Return the MJDs of the window's ends, and for a body that is no planet its epoch."""
    ends = [window.zero_mjd + window.first, window.zero_mjd + window.last]
    return ends if planet_named(body.name) else [*ends, body.epoch_mjd]


def _from_epoch(body: Body, table: PlanetTable, first_mjd: float, last_mjd: float) -> RealOrbit:
    """Integrate a body from its epoch to each of these dates that lies beyond it, in MJDs."""
    epoch, start = body.epoch_mjd, np.zeros(KNOT_COLUMNS)
    start[TIME], start[POSITION:ACCELERATION] = (
        epoch,
        np.ravel(state_at(orbit_of(body, epoch), 0.0)),
    )
    before, after = (
        integrate(table, start, date) for date in (min(first_mjd, epoch), max(last_mjd, epoch))
    )
    knots, fate = after if after[1] != SURVIVES else before
    ended = math.nan if fate == SURVIVES else knots[-1, TIME] if len(knots) else epoch
    return RealOrbit(np.vstack([before[0][:0:-1], after[0]]), fate, float(ended))


def _of_planet(name: str, table: PlanetTable) -> RealOrbit:
    """Return a planet's orbit with a knot at each row of the table. Times are MJDs.

    The velocity is the derivative of the place, which that of ERFA's `plan94` is not.
    """
    places = table.places[:, PERTURBERS.index(name) :: COUNT]
    around = np.lib.stride_tricks.sliding_window_view(places, len(_SLOPE), axis=0)
    knots, half = np.zeros((len(around), KNOT_COLUMNS)), len(_SLOPE) // 2
    knots[:, TIME] = table.first + STEP * (half + np.arange(len(around)))
    knots[:, POSITION:VELOCITY] = around[..., half]
    knots[:, VELOCITY:ACCELERATION] = around @ _SLOPE / (STEP * DAY)
    knots[:, ACCELERATION : ACCELERATION + 3] = around @ _BEND / (STEP * DAY) ** 2
    return RealOrbit(knots)
