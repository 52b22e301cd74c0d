"""Warnings about a plan: candidates whose orbits end, and the limits that a mission meets."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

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


def no_launch_period(settings: MissionSettings, period: Mapping[str, Any] | None) -> Iterator[str]:
    """Say why a mission has no launch period, if it has none."""
    if period is None:
        yield (
            "this mission's launch period has not been sought yet. That is done when the plan ends "
            "or is resumed, if there is time."
        )
    elif period["worst"] is None:
        yield (
            f"no {settings['launch_period']} launch days in a row were found round this mission's "
            "own on which it keeps the rules."
        )


def at_end_of_curve(settings: MissionSettings, c3: float) -> Iterator[str]:
    """Warn if a launch needs the last C3 of its launcher's curve, which no other limit sets."""
    last = settings["launcher"][-1][0]
    if settings["max_c3"] is None and c3 > 0.999 * last:
        yield (
            f"the launcher's curve may be too short: this launch needs its last C3, {last:g} "
            "km²/s², and none higher was allowed. Add points to it to find out."
        )
