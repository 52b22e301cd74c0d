"""What the page says of a plan in words and numbers."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from arpsolve.astro.dates import iso_date
from arpsolve.checker.document import Document
from arpsolve.checker.kinds.mission import MissionDocument


class LegBudget(NamedTuple):
    """A leg's two impulses, in km/s."""

    first: float
    second: float
    allowance: float
    """What is charged beyond them. Only a parking orbit can put it above 0."""


def budget_of(document: MissionDocument) -> Iterator[LegBudget]:
    """Yield the impulses of each leg, and the allowance that turns them into the Δv charged."""
    for index, leg in enumerate(document["legs"]):
        first, second = math.hypot(*leg["depart_impulse"]), math.hypot(*leg["arrive_impulse"])
        yield LegBudget(first, second, sum(document.charges(index)) - (first + second))


def rules_of(mission: Document) -> Iterator[tuple[str, str]]:
    """Those that are in force, each as a title and a value."""
    limits = mission["limits"]
    yield "Window", f"{_date(mission['start_mjd'])} to {_date(mission['end_mjd'])}"
    if mission["launch_by_mjd"] < mission["end_mjd"]:
        yield "Launch by", _date(mission["launch_by_mjd"])
    if mission["duration"] is not None:
        yield "Duration", f"At most {mission['duration']:,g} days"
    yield "Each flight", f"{limits['min_flight']:,g} to {limits['max_flight']:,g} days"
    if mission["stay"]:
        yield "Each stay", f"At least {mission['stay']:,g} days"
    if mission["include"]:
        yield "Has to visit", ", ".join(mission["include"])
    if orbit := mission["parking_orbit"]:
        yield "Launch", f"From a circular parking orbit at {orbit['height']:,g} km"
    elif mission["launch_speed"]:
        yield "Launch", f"The launcher gives up to {mission['launch_speed']:g} km/s of v∞"
    if mission["return_to"] and mission["return_speed"]:
        yield "Return", f"Entry takes up to {mission['return_speed']:g} km/s of v∞"
    if mission["max_delta_v"] is not None:
        yield "Δv", f"At most {mission['max_delta_v']:g} km/s"


def _date(mjd: float) -> str:
    """Return an MJD as an ISO date, without a time of midnight, or as it is beyond the calendar."""
    try:
        return iso_date(mjd).removesuffix("T00:00:00")
    except OverflowError:
        return f"MJD {mjd:g}"
