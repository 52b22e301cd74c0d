"""Prints a tour, a result or a status: its tables, and the summary under them."""

import math
from collections.abc import Callable
from typing import NamedTuple

from rich.table import Table

from arpsolve_cli.output import Report, console, plain, print_json, print_text, time_text, warn_once
from arpsolve_cli.result_tables import (
    Legs,
    delta_v_of,
    flybys_table,
    ktsp_table,
    merit_of,
    mission_alternatives,
    mission_table,
    selection_alternatives,
    selection_table,
    tour_table,
)

_NEARLY_FREE = 0.05
"""In km/s."""
_NO_TOUR = 1e15
"""A tour that costs this much counts as one that cannot be flown."""


def print_report(report: Report, as_json: bool) -> None:
    """Print a tour, a result or a status, and its warnings."""
    layout = _layout_of(report)
    alternatives = report.get("alternatives", []) if layout.alternatives_table else []
    for rank, listed in enumerate([report, *alternatives]):
        for message in listed.get("warnings", ()):
            warn_once(f"alternative {rank}: {message}" if rank else message)
    if as_json:
        print_json(report)
        return
    if report["legs"]:
        console().print(layout.legs_table(report["legs"]))
    if layout.alternatives_table and alternatives:
        console().print(layout.alternatives_table(alternatives))
    for name, value in _summary(report, layout, bool(alternatives)).items():
        print_text(f"{name:<13}{value}")
    if "assumes" in report:
        console().print(plain(f"The bound assumes: {report['assumes']}"), style="dim")


class _Layout(NamedTuple):
    """How one kind of result is printed. `_LAYOUTS` has one for each kind."""

    legs_table: Callable[[Legs], Table]
    cost_lines: Callable[[Report], dict[str, str]]
    """Gives the lines of the summary about the tour and its cost, by their names."""
    leg_key: str = "cost"
    """A key that each leg has to have. It tells our kind from a user's of the same name."""
    alternatives_table: Callable[[list[Report]], Table] | None = None
    in_space: bool = False
    unit: str = ""
    """What follows a cost in a sentence."""


def _layout_of(report: Report) -> _Layout:
    """Return the layout for a report's `kind`.

    A user's problem may have put a `kind` with a meaning of its own there, even one of our words.
    Its result is printed as a plain tour.
    """
    layout = _LAYOUTS.get(str(report.get("kind")))
    if layout and all(layout.leg_key in leg for leg in report["legs"]):
        return layout
    return _LAYOUTS["tour"]


def _summary(report: Report, layout: _Layout, has_alternatives: bool) -> dict[str, str]:
    """Return the lines under the tables, by their names. A folder with no result yet has few."""
    lines = {"Instance": report["instance"]}
    if "dir" in report:
        lines["Folder"] = report["dir"]
    if layout.in_space and "start_date" in report:
        lines["Start"] = f"{report['mission']['origin']['name']}, {report['start_date']}"
    if "status" in report:
        lines["Status"] = report["summary"]
    if report.get("status") == "running" and "phase" in report:
        lines["Phase"] = f"{report['phase']}, {report['queue']:,} in the queue"
    lines |= layout.cost_lines(report)
    if "delivered_mass_bound" in report:
        lines["Upper bound"] = f"{math.ceil(10 * report['delivered_mass_bound']) / 10:,.1f} kg"
    elif report.get("gap") is not None:
        lines["Lower bound"] = f"{report['lower_bound']:.4f} (gap {_gap_text(report, layout)})"
    if report.get("proof") in ("rigorous", "exact"):
        lines["Proof"] = report["proof"]
    if has_alternatives and math.isfinite(report.get("unlisted_bound", math.nan)):
        least = math.floor(1e4 * report["unlisted_bound"]) / 1e4
        lines["Not listed"] = f"no other sequence costs less than {least:.4f}{layout.unit}"
        if "delivered_mass_bound" in report:
            lines["Not listed"] = (
                "no other sequence delivers more than "
                f"{math.ceil(report['unlisted_mass_bound']):,} kg"
            )
        if report["complete_below"] >= _NO_TOUR:
            lines["Not listed"] = "no other sequence is possible"
    if "seconds" in report:
        calls = report["transfers_evaluated"]
        lines["Work"] = f"{calls:,} transfers in {time_text(report['seconds'])}"
    return lines


def _gap_text(report: Report, layout: _Layout) -> str:
    """Return the gap as a share, or in m/s where a mission costs too little for that to tell."""
    if layout.unit and report["cost"] < _NEARLY_FREE:
        return f"{math.ceil(10_000 * (report['cost'] - report['lower_bound'])) / 10:g} m/s"
    return f"{report['gap']:.2%}"


def _tour_lines(report: Report) -> dict[str, str]:
    """Return the summary's lines for a tour of every target: its cost, timing and order."""
    if not report["legs"]:
        return {}
    cost = f"{report['cost']:.4f}, with {report['timing']} timing"
    return {"Cost": cost, "Order": ",".join(map(str, report["order"]))}


def _selection_lines(report: Report) -> dict[str, str]:
    """Return the summary's lines for a selection: its cost and order, or else its bound."""
    if not report["legs"]:
        return {} if report.get("status") == "infeasible" else _bound_without_tour(report)
    return {"Cost": f"{report['cost']:.4f}", "Order": ",".join(map(str, report["order"]))}


def _mission_lines(report: Report) -> dict[str, str]:
    """Return the summary's line for a mission: its Δv, or else its bound."""
    if report.get("lower_bound", 0.0) >= _NO_TOUR:
        return {}
    if not report["legs"]:
        return _bound_without_tour(report)
    before, lines = "", _figure_lines(report) if "launch" in report else {}
    if "refined" in report:
        before = (
            ", with no bound"
            if "delivered_mass" in report
            else f", from {report['unrefined_cost']:.4f}, with no bound"
        )
    if "upper_bound" in report:
        lines["Value"] = f"{report['value']:,.12g} (upper bound {report['upper_bound']:,.12g})"
    lines["Delta-v"] = f"{delta_v_of(report):.4f} km/s{before}"
    if "delivered_mass" in report:
        lines["Delivered"] = (
            f"{report['delivered_mass']:,.1f} kg, of {report['launch_mass']:,.1f} launched"
        )
    return lines


def _figure_lines(mission: Report) -> dict[str, str]:
    """Return the summary's lines for a mission's launch, arrival, duration and launch period."""
    launch, arrival = mission["launch"], mission["arrival"]
    lines = {
        "Launch": f"C3 {launch['c3']:.2f} km2/s2",
        "Arrival": f"v-inf {arrival['speed']:.2f} km/s",
    }
    if launch["declination"] is not None:
        lines["Launch"] += f", declination {launch['declination']:.1f} deg"
    if arrival["entry_speed"] is not None:
        lines["Arrival"] += f", entry at {arrival['entry_speed']:.2f} km/s if not braked"
    lines["Duration"] = f"{mission['duration']:,.0f} days"
    lines["Distances"] = (
        f"at least {mission['least_sun_distance']:.3f} AU from the Sun, at most "
        f"{mission['greatest_earth_distance']:.3f} from Earth"
    )
    if (period := mission.get("launch_period")) and (worst := period["worst"]):
        opens, closes = period["open_date"][:10], period["close_date"][:10]
        lines["Period"] = f"{opens} to {closes}, at worst {merit_of(worst)} on {worst['date'][:10]}"
    return lines


def _bound_without_tour(report: Report) -> dict[str, str]:
    """Return the line for the bound of a search that has found no tour, once it states a bound."""
    return {"Lower bound": f"{report['lower_bound']:.4f}"} if "assumes" in report else {}


_LAYOUTS = {
    "tour": _Layout(tour_table, _tour_lines),
    "selection": _Layout(selection_table, _selection_lines, "depart", selection_alternatives),
    "arp": _Layout(tour_table, _tour_lines, "depart_impulse", in_space=True),
    "ktsp": _Layout(ktsp_table, _tour_lines, "depart_point", in_space=True),
    "mission": _Layout(
        mission_table,
        _mission_lines,
        "revolutions",
        mission_alternatives,
        in_space=True,
        unit=" km/s",
    ),
}
_LAYOUTS["flybys"] = _LAYOUTS["mission"]._replace(legs_table=flybys_table, leg_key="encounter")
