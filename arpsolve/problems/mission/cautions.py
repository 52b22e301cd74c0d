"""Warnings about one planned mission: orbits that may be wrong, and default limits it meets."""

import functools
import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from arpsolve.astro.approach import closest_approach
from arpsolve.astro.dates import iso_date
from arpsolve.astro.elements import AU, Body, orbit_of
from arpsolve.astro.planets import planet_at
from arpsolve.model.leg import Leg, times_along
from arpsolve.problems.legs import AT_A_LIMIT, at_default_limit, legs_named
from arpsolve.problems.mission.settings import MissionSettings

_YEAR = 365.25
_OLD = 12.0
"""Years. Today's elements are not this old at the end of the default window."""
_CLOSE = 0.05
"""AU: the distance that makes an asteroid potentially hazardous."""
_LONGEST_SEARCH = 200 * _YEAR
"""Days from the visit. Elements that are older still have had their warning."""


class Visit(NamedTuple):
    """A target of a mission. Both dates are MJDs."""

    body: Body
    epoch: float
    """That of its row in the file."""
    date: float
    """When the mission last relies on its orbit: at the departure from it, or else the arrival."""


def doubtful_orbits(visits: Iterable[Visit], start_mjd: float) -> Iterator[str]:
    """Name the targets whose two-body orbits may be far from their real ones."""
    old, close = [], []
    for visit in visits:
        if (years := abs(visit.date - visit.epoch) / _YEAR) > _OLD:
            old.append(f"{visit.body.name!r} ({years:.0f} years)")
        if approach := _close_approach(visit, start_mjd):
            close.append(f"{visit.body.name!r} ({approach})")
    if old:
        yield (
            f"the epoch of the elements is many years from the visit of {', '.join(old)}. Two-body "
            "orbits drift in such a time, and the real Δv can be km/s more. Use elements of an "
            "epoch near the visit."
        )
    if close:
        yield (
            f"between the epoch of its elements and its visit, a target passes close to Earth: "
            f"{', '.join(close)}. That changes its orbit, which the model ignores. Use elements of "
            "an epoch near the visit."
        )


def default_limits_met(
    legs: Sequence[Leg], settings: MissionSettings, defaults: Collection[str]
) -> Iterator[str]:
    """Name each limit that the user did not set, and that holds this mission back."""
    longest = [k for k, leg in enumerate(legs) if leg.flight > settings["max_flight"] - AT_A_LIMIT]
    if "max_flight" in defaults and longest:
        flight = f"the flight of {legs_named(longest)} takes {settings['max_flight']:,g} days"
        yield at_default_limit(flight, "--max-flight", "a longer flight")
    if "start" in defaults and legs[0].wait < AT_A_LIMIT:
        launch = f"the launch is on {iso_date(settings['start'])[:10]}"
        yield at_default_limit(launch, "--start", "an earlier launch")
    if (
        "end" in defaults
        and settings["start"] + times_along(legs)[-1] > settings["end"] - AT_A_LIMIT
    ):
        arrival = f"the last arrival is on {iso_date(settings['end'])[:10]}"
        yield at_default_limit(arrival, "--end", "a later arrival")


def _close_approach(visit: Visit, start_mjd: float) -> str | None:
    """Say how near a target comes to Earth between its epoch and its visit, or None if far.

    Listed missions often visit a target in the same year, so they share a search of whole years.
    """
    epoch = min(max(visit.epoch, visit.date - _LONGEST_SEARCH), visit.date + _LONGEST_SEARCH)
    first, last = sorted((epoch - start_mjd, visit.date - start_mjd))
    years = _YEAR * math.floor(first / _YEAR), _YEAR * math.ceil(last / _YEAR)
    closest = _closest_to_earth(visit.body, start_mjd, *years)
    if closest and not first <= closest[1] <= last:
        closest = _closest_to_earth(visit.body, start_mjd, first, last)
    return closest and f"{closest[0] / AU:.3f} AU on {iso_date(start_mjd + closest[1])[:10]}"


@functools.lru_cache(maxsize=1 << 13)
def _closest_to_earth(
    body: Body, start_mjd: float, first: float, last: float
) -> tuple[float, float] | None:
    """Return the km and the day of a close approach to Earth between two days, or None.

    Every save asks again for each listed mission, so the answers are kept.
    """
    orbits = orbit_of(body, start_mjd), orbit_of(planet_at("Earth", start_mjd), start_mjd)
    return closest_approach(orbits, first, last, _CLOSE * AU)
