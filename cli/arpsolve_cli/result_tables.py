"""Builds the tables of a result: its legs, and the next best tours."""

import math
from collections.abc import Callable
from typing import Any

from rich.table import Table

from arpsolve_cli.output import Report, new_table, plain

Legs = list[dict[str, Any]]

_DELTA_V = "Delta-v\nkm/s"


def delta_v_of(mission: Report) -> float:
    """Return the km/s that the spacecraft spends."""
    return float(sum(leg["delta_v"] for leg in mission["legs"]))


def merit_of(mission: Report) -> str:
    """Return a mission's delivered mass if it has one, or else its Δv, with the unit."""
    return (
        f"{mission['delivered_mass']:,.1f} kg"
        if "delivered_mass" in mission
        else f"{delta_v_of(mission):.3f} km/s"
    )


def tour_table(legs: Legs) -> Table:
    """Build the table of a tour's legs: target, dates, flight, stay, Δv and cost."""
    table = new_table("#", "Target", "Depart", "Arrive", "Flight\nd", "Stay\nd", _DELTA_V, "Cost")
    for leg, days in zip(legs, _flights_and_stays(legs), strict=True):
        costs = f"{leg['delta_v']:.3f}", f"{leg['cost']:.3f}"
        table.add_row(str(leg["target"]), *_where_and_when(leg), *days, *costs)
    return table


def mission_table(legs: Legs) -> Table:
    """Build the table of a mission's legs: target, dates, flight, stay, revolutions and Δv."""
    table = new_table("Target", "Depart", "Arrive", "Flight\nd", "Stay\nd", "Revs", _DELTA_V)
    for leg, days in zip(legs, _flights_and_stays(legs), strict=True):
        figures = str(leg["revolutions"]), f"{leg['delta_v']:.3f}"
        table.add_row(*_where_and_when(leg), *days, *figures)
    return table


def flybys_table(legs: Legs) -> Table:
    """Build the table of a mission's events in order: the launch, each manoeuvre and each body.

    A row's Δv is what is paid there.
    """
    table = new_table(
        "Target", "Event", "Date", "v-inf\nkm/s", "Altitude\nkm", "Turn\ndeg", _DELTA_V
    )
    for before, leg, after in zip([None, *legs], legs, [*legs[1:], None], strict=False):
        on_the_way = [math.hypot(*manoeuvre["impulse"]) for manoeuvre in leg["manoeuvres"]]
        name, left, arrived = _where_and_when(leg)
        if before is None or before["encounter"] == "rendezvous":
            speed, event = math.hypot(*leg["depart_impulse"]), "departure" if before else "launch"
            table.add_row(
                plain(leg["origin_name"]),
                event,
                left,
                f"{speed:.2f}",
                "",
                "",
                f"{leg['depart_charge']:.3f}",
            )
        for manoeuvre, size in zip(leg["manoeuvres"], on_the_way, strict=True):
            table.add_row(
                "", "manoeuvre", manoeuvre["date"].partition("T")[0], "", "", "", f"{size:.3f}"
            )
        paid = leg["delta_v"] - leg["depart_charge"] - sum(on_the_way)
        if after and leg["encounter"] != "rendezvous":
            paid = after["depart_charge"]
        turn = (
            ["", ""]
            if leg.get("altitude") is None
            else [f"{leg['altitude']:,.0f}", f"{leg['turn']:.1f}"]
        )
        table.add_row(
            name,
            plain(leg["encounter"]),
            arrived,
            f"{leg['arrive_speed']:.2f}",
            *turn,
            f"{abs(paid):.3f}",
        )
    return table


def ktsp_table(legs: Legs) -> Table:
    """Build the table of a Keplerian TSP's legs: target, dates, grid points, revolutions and Δv."""
    table = new_table(
        "#", "Target", "Depart", "Arrive", "From\npoint", "To\npoint", "Revs", _DELTA_V
    )
    for leg in legs:
        counts = (str(leg[key]) for key in ("depart_point", "arrive_point", "revolutions"))
        table.add_row(str(leg["target"]), *_where_and_when(leg), *counts, f"{leg['cost']:.3f}")
    return table


def selection_table(legs: Legs) -> Table:
    """Build the table of a selection's legs: origin, target, departure, arrival and cost."""
    table = new_table("#", "From", "Target", "Departs", "Arrives", "Cost")
    for leg in legs:
        names = (plain(leg[key]) for key in ("origin_name", "target_name"))
        figures = (f"{leg[key]:.3f}" for key in ("depart", "arrive", "cost"))
        table.add_row(str(leg["target"]), *names, *figures)
    return table


def selection_alternatives(alternatives: list[Report]) -> Table:
    """Build the table of a selection's next best tours, with a row for each."""
    table = new_table("#", "Next best", "Departs", "Arrives", "Cost", "Rank")
    for number, other in enumerate(alternatives, 1):
        figures = other["legs"][0]["depart"], other["legs"][-1]["arrive"], other["cost"]
        cells = (f"{figure:.3f}" for figure in figures)
        table.add_row(str(number), _target_names(other), *cells, _rank_mark(other))
    return table


def mission_alternatives(alternatives: list[Report]) -> Table:
    """Return a row for each alternative, with whether its rank is proved unless every rank is."""
    marked = not all(other.get("proved", True) for other in alternatives)
    own = [key for key in _OWN_COLUMNS if key in alternatives[0]]
    headings = (_OWN_COLUMNS[key][0] for key in own)
    table = new_table("#", "Next best", "Depart", "Arrive", _DELTA_V, *headings, *["Rank"] * marked)
    for number, other in enumerate(alternatives, 1):
        dates = _where_and_when(other["legs"][0])[1], _where_and_when(other["legs"][-1])[2]
        mark = [_rank_mark(other)] if marked else []
        cells = (_OWN_COLUMNS[key][1](other[key]) for key in own)
        table.add_row(
            str(number), _target_names(other), *dates, f"{delta_v_of(other):.3f}", *cells, *mark
        )
    return table


def _target_names(tour: Report) -> str:
    """Return the names of a tour's targets in order, parted by commas."""
    return ", ".join(plain(leg["target_name"]) for leg in tour["legs"])


def _rank_mark(tour: Report) -> str:
    """Return the words that say whether a tour's rank in the list is proved."""
    return "proved" if tour["proved"] else "not proved"


def _where_and_when(leg: dict[str, Any]) -> list[str]:
    """Return a leg's target and the days of its departure and arrival, blank if it has none."""
    dates = (leg.get(key, "").partition("T")[0] for key in ("depart_date", "arrive_date"))
    return [plain(leg.get("target_name", "")), *dates]


def _flights_and_stays(legs: Legs) -> list[tuple[str, str]]:
    """Return each leg's flight and the stay at its target, which is the wait of the next leg."""
    stays = [*(f"{leg['wait']:.1f}" for leg in legs[1:]), ""]
    return [(f"{leg['flight']:.1f}", stay) for leg, stay in zip(legs, stays, strict=True)]


def _worst_day(period: Report | None) -> str:
    """Return the mass or the Δv on the worst day of a launch period, if there is one."""
    return merit_of(period["worst"]).split()[0] if period and period["worst"] else ""


_OWN_COLUMNS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "launch": ("C3\nkm2/s2", lambda launch: f"{launch['c3']:.1f}"),
    "value": ("Value", "{:,.12g}".format),
    "delivered_mass": ("Mass\nkg", "{:,.1f}".format),
    "launch_period": ("Worst\nday", _worst_day),
}
"""The heading and the cell for each figure that a listed mission may have."""
