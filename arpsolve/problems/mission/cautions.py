"""Warnings about a plan: candidates whose orbits end, and default limits that a mission meets."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from arpsolve.astro.dates import iso_date
from arpsolve.model.leg import Leg, times_along
from arpsolve.problems.legs import AT_A_LIMIT, at_default_limit, legs_named
from arpsolve.problems.mission.settings import MissionSettings

_NAMED = 2
"""How many of the bodies with one fate are named."""


def lost_candidates(losses: Mapping[str, Sequence[str]]) -> Iterator[str]:
    """Yield a warning that counts the bodies whose real orbits end, from their names by fate."""
    if count := sum(map(len, losses.values())):
        fates = (
            f"{', '.join(map(repr, names[:_NAMED]))}"
            + f" and {len(names) - _NAMED:,} more" * (len(names) > _NAMED)
            + f" ({fate})"
            for fate, names in losses.items()
        )
        yield (
            f"the real orbits of {count:,} of the bodies end before they have covered the window, "
            f"and each is left out beyond that date: {'; '.join(fates)}."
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
