"""What the page says of a plan in words and numbers."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from arpsolve.checker.kinds.mission import MissionDocument


class LegBudget(NamedTuple):
    """A leg's impulses, and what is charged for them, in km/s."""

    first: float
    second: float
    allowance: float
    """What is charged beyond those two. Only a parking orbit or a capture can put it above 0."""
    departure: float
    on_the_way: float
    arrival: float


def budget_of(document: MissionDocument) -> Iterator[LegBudget]:
    """Yield the impulses of each leg, and the allowance that turns them into the Δv charged."""
    for index, leg in enumerate(document["legs"]):
        first, second = math.hypot(*leg["depart_impulse"]), math.hypot(*leg["arrive_impulse"])
        departure, arrival = document.charges(index)
        on_the_way = sum(math.hypot(*impulse) for _, impulse in document.manoeuvres_of(leg))
        yield LegBudget(
            first, second, departure + arrival - (first + second), departure, on_the_way, arrival
        )


class ListColumn(NamedTuple):
    """One column of the table of missions."""

    key: str
    heading: str
    text: Callable[[Any], str]
    is_text: bool = False
    """Whether it is sorted as text, and not by number."""


def _day(date: str) -> str:
    """Return the day of an ISO date."""
    return date[:10]


_COLUMNS = [
    ListColumn("rank", "#", str),
    ListColumn("mission", "Mission", str, True),
    ListColumn("value", "Value", "{:,.12g}".format),
    ListColumn("delivered_mass", "Delivered (kg)", "{:,.0f}".format),
    ListColumn("delta_v", "Δv (km/s)", "{:,.3f}".format),
    ListColumn("worst_delivered_mass", "Worst day (kg)", "{:,.0f}".format),
    ListColumn("worst_delta_v", "Worst day (km/s)", "{:,.3f}".format),
    ListColumn("launch_date", "Launch", _day, True),
    ListColumn("duration", "Days", "{:,.0f}".format),
    ListColumn("c3", "C3 (km²/s²)", "{:,.2f}".format),
    ListColumn("declination", "Decl. (°)", "{:.1f}".format),
    ListColumn("arrival_speed", "Arrival v∞ (km/s)", "{:,.2f}".format),
    ListColumn("entry_speed", "Entry (km/s)", "{:,.2f}".format),
    ListColumn("least_sun_distance", "Sun (AU)", "{:,.2f}".format),
    ListColumn("greatest_earth_distance", "Earth (AU)", "{:,.2f}".format),
    ListColumn("warning_count", "Warnings", str),
    ListColumn("proved", "Rank", lambda is_proved: "Proved" if is_proved else "Not proved", True),
]


def columns_for(rows: Sequence[Mapping[str, Any]]) -> list[ListColumn]:
    """Return the columns in which some mission has a figure."""
    columns = [
        column for column in _COLUMNS if any(row.get(column.key) is not None for row in rows)
    ]
    has_mass = any(column.key == "worst_delivered_mass" for column in columns)
    return [column for column in columns if not (has_mass and column.key == "worst_delta_v")]


def cells_of(row: Mapping[str, Any], columns: Sequence[ListColumn]) -> list[tuple[Any, str]]:
    """Return the key by which each cell of a mission is sorted, and its text."""
    values = ((row.get(column.key), column.text) for column in columns)
    return [("", "") if value is None else (value, text(value)) for value, text in values]
