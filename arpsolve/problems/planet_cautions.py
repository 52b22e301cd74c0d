"""Warnings about the orbit that stands for a planet."""

import math
from collections.abc import Iterator

from arpsolve.astro.dates import iso_date, parse_date
from arpsolve.astro.elements import Body, orbit_of
from arpsolve.astro.planets import planet_at

_PLANET_DATES = parse_date("1700-01-01", "the first"), parse_date("2200-01-01", "the last")
_FAR_FROM_PLANET = 2.0
"""Degrees of mean longitude."""


def outside_the_fit(planet: str, start_mjd: float) -> Iterator[str]:
    """Yield a warning if the start is far from the years that a planet's elements fit."""
    if not _PLANET_DATES[0] <= start_mjd < _PLANET_DATES[1]:
        yield (
            f"the start, {iso_date(start_mjd)[:10]}, is far outside 1800 to 2050, the years to "
            f"which the mean elements of {planet} are fitted. Check --start, or give the planet a "
            "row in a file of targets."
        )


def row_for_planet(
    row: Body, planet: str, start_mjd: float, asked_for: bool, role: str = "origin"
) -> Iterator[str]:
    """Yield a warning that a row of the file stands for a planet, as the origin or the end.

    There is none if the user has `asked_for` the row, and it is near the planet at the start.
    """
    apart = _mean_longitude(row, start_mjd) - _mean_longitude(
        planet_at(planet, start_mjd), start_mjd
    )
    apart = abs(math.remainder(apart, 360))
    if not asked_for or apart > _FAR_FROM_PLANET:
        verb = "leave from" if role == "origin" else "end at"
        yield (
            f"the {role} is the file's row {row.name!r}, which at the start is {apart:.1f}° in "
            f"mean longitude from the planet {planet}. To {verb} the planet, rename or remove the "
            "row."
        )


def _mean_longitude(body: Body, mjd: float) -> float:
    """Return a body's mean longitude at a date, in degrees."""
    return body.om + body.w + math.degrees(orbit_of(body, mjd)[3])
