"""Prints a trade and a launch window."""

import math
from typing import Any

from arpsolve_cli.output import console, new_table, plain

_AIMS = {
    "delta_v": ("Delta-v\nkm/s", 3),
    "delivered_mass": ("Delivered\nkg", 1),
    "value": ("Value", 3),
}
"""The heading of what a trade seeks, and its decimals."""
_POINTS = {"least_c3": "Least C3", "least_arrival_speed": "Least arrival", "least_sum": "Least sum"}


def print_trade(rows: list[dict[str, Any]], aim: str) -> None:
    """Print a row for each point of a trade, and what its bounds rest on."""
    (heading, digits), by_duration = _AIMS[aim], "max_duration" in rows[0]
    limit = ["At most\nd"] if by_duration else ["Launch from"]
    table = new_table(*limit, "Target", "Depart", "Days", "C3\nkm2/s2", heading, "Bound")
    # A bound is rounded away from the mission, so that it claims no more than was proved.
    away, scale = math.floor if aim == "delta_v" else math.ceil, 10**digits
    for row in rows:
        first = f"{row['max_duration']:g}" if by_duration else row["launch_from"][:10]
        bound = "" if row["bound"] is None else f"{away(scale * row['bound']) / scale:,.{digits}f}"
        if row["mission"] is None:
            table.add_row(
                first,
                "infeasible" if row["status"] == "infeasible" else "none found",
                *[""] * 4,
                bound,
            )
            continue
        stops = plain(row["mission"].partition(" -> ")[2].replace(" -> ", ", "))
        figures = f"{row['duration']:.0f}", f"{row['c3']:.2f}", f"{row[aim]:,.{digits}f}"
        table.add_row(first, stops, row["launch_date"][:10], *figures, bound)
    console().print(table)
    assumes = (
        f"Each bound covers its own point. For the last one, it assumes: {rows[-1]['assumes']}"
    )
    console().print(plain(assumes), style="dim")


def print_window(window: dict[str, Any]) -> None:
    """Print the best points of a launch window."""
    table = new_table(
        "Event", "Depart", "Arrive", "Flight\nd", "C3\nkm2/s2", "Decl.\ndeg", "v-inf\nkm/s"
    )
    table.columns[0].header = ""
    for key, name in _POINTS.items():
        point = window[key]
        declination = "" if point["declination"] is None else f"{point['declination']:.1f}"
        dates = point["depart_date"][:10], point["arrive_date"][:10]
        table.add_row(
            name,
            *dates,
            f"{point['flight']:.0f}",
            f"{point['c3']:.2f}",
            declination,
            f"{point['arrival_speed']:.2f}",
        )
    console().print(table)
    console().print(plain(window["assumes"]), style="dim")
