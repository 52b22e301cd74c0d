"""Prints results. Whatever came from the user is printed as text, never as markup."""

import json
import math
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from rich import box
from rich.console import Console
from rich.table import Table

Report = dict[str, Any]
"""The object that `--json` prints for a tour, a result or a status."""
Legs = list[dict[str, Any]]

_DELTA_V = "Delta-v\nkm/s"
_warned: set[str] = set()
_NO_TOUR = 1e15
"""A tour that costs this much counts as one that cannot be flown."""


def console(stderr: bool = False) -> Console:
    """Return a console that reads no markup and no emoji codes in what it prints."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def plain(text: str) -> str:
    """Spell out control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def say(message: str) -> None:
    """Print a line on standard error, as plain text."""
    print(plain(message), file=sys.stderr, flush=True)


def warn_once(message: str) -> None:
    """Print a warning on standard error, unless it has been printed before.

    A result repeats the warnings that its run has given, and one showing is enough.
    """
    if message not in _warned:
        _warned.add(message)
        with suppress(OSError):  # A log that is closed or full is no reason to stop the run.
            say(f"Warning: {message}")


def print_text(line: str) -> None:
    """Print a line on standard output, as plain text."""
    print(plain(line))


def print_json(report: Report) -> None:
    print(json.dumps(report, indent=2))


def size_text(count: float) -> str:
    """Return a number of bytes in MB or GB."""
    return f"{count / 1e9:.1f} GB" if count >= 1e9 else f"{count / 1e6:.0f} MB"


def time_text(seconds: float) -> str:
    """Return a duration in seconds if it is short, and otherwise as h:mm:ss."""
    if seconds < 100:
        return f"{seconds:.1f} s"
    minutes, seconds = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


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
        lines["Lower bound"] = f"{report['lower_bound']:.4f} (gap {report['gap']:.2%})"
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
    lines["Delta-v"] = f"{_delta_v(report):.4f} km/s{before}"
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
        lines["Period"] = f"{opens} to {closes}, at worst {_merit(worst)} on {worst['date'][:10]}"
    return lines


def _delta_v(mission: Report) -> float:
    """Return the km/s that the spacecraft spends."""
    return float(sum(leg["delta_v"] for leg in mission["legs"]))


def _merit(mission: Report) -> str:
    """Return a mission's delivered mass if it has one, or else its Δv, with the unit."""
    return (
        f"{mission['delivered_mass']:,.1f} kg"
        if "delivered_mass" in mission
        else f"{_delta_v(mission):.3f} km/s"
    )


def _bound_without_tour(report: Report) -> dict[str, str]:
    """Return the line for the bound of a search that has found no tour, once it states a bound."""
    return {"Lower bound": f"{report['lower_bound']:.4f}"} if "assumes" in report else {}


def _tour_table(legs: Legs) -> Table:
    """Build the table of a tour's legs: target, dates, flight, stay, Δv and cost."""
    table = new_table("#", "Target", "Depart", "Arrive", "Flight\nd", "Stay\nd", _DELTA_V, "Cost")
    for leg, days in zip(legs, _flights_and_stays(legs), strict=True):
        costs = f"{leg['delta_v']:.3f}", f"{leg['cost']:.3f}"
        table.add_row(str(leg["target"]), *_where_and_when(leg), *days, *costs)
    return table


def _mission_table(legs: Legs) -> Table:
    """Build the table of a mission's legs: target, dates, flight, stay, revolutions and Δv."""
    table = new_table("Target", "Depart", "Arrive", "Flight\nd", "Stay\nd", "Revs", _DELTA_V)
    for leg, days in zip(legs, _flights_and_stays(legs), strict=True):
        figures = str(leg["revolutions"]), f"{leg['delta_v']:.3f}"
        table.add_row(*_where_and_when(leg), *days, *figures)
    return table


def _flybys_table(legs: Legs) -> Table:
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


def _ktsp_table(legs: Legs) -> Table:
    """Build the table of a Keplerian TSP's legs: target, dates, grid points, revolutions and Δv."""
    table = new_table(
        "#", "Target", "Depart", "Arrive", "From\npoint", "To\npoint", "Revs", _DELTA_V
    )
    for leg in legs:
        counts = (str(leg[key]) for key in ("depart_point", "arrive_point", "revolutions"))
        table.add_row(str(leg["target"]), *_where_and_when(leg), *counts, f"{leg['cost']:.3f}")
    return table


def _selection_table(legs: Legs) -> Table:
    """Build the table of a selection's legs: origin, target, departure, arrival and cost."""
    table = new_table("#", "From", "Target", "Departs", "Arrives", "Cost")
    for leg in legs:
        names = (plain(leg[key]) for key in ("origin_name", "target_name"))
        figures = (f"{leg[key]:.3f}" for key in ("depart", "arrive", "cost"))
        table.add_row(str(leg["target"]), *names, *figures)
    return table


def _selection_alternatives(alternatives: list[Report]) -> Table:
    """Build the table of a selection's next best tours, with a row for each."""
    table = new_table("#", "Next best", "Departs", "Arrives", "Cost", "Rank")
    for number, other in enumerate(alternatives, 1):
        figures = other["legs"][0]["depart"], other["legs"][-1]["arrive"], other["cost"]
        cells = (f"{figure:.3f}" for figure in figures)
        table.add_row(str(number), _target_names(other), *cells, _rank_mark(other))
    return table


def _mission_alternatives(alternatives: list[Report]) -> Table:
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
            str(number), _target_names(other), *dates, f"{_delta_v(other):.3f}", *cells, *mark
        )
    return table


def _target_names(tour: Report) -> str:
    """Return the names of a tour's targets in order, parted by commas."""
    return ", ".join(plain(leg["target_name"]) for leg in tour["legs"])


def _rank_mark(tour: Report) -> str:
    """Return the words that say whether a tour's rank in the list is proved."""
    return "proved" if tour["proved"] else "not proved"


def new_table(*headings: str) -> Table:
    """Return an empty table. Names wrap, dates are aligned left, and figures right."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for heading in headings:
        if heading in ("From", "Target", "Next best"):
            table.add_column(heading, overflow="fold")
        else:
            is_date = heading in ("Depart", "Arrive", "Date", "Event")
            table.add_column(heading, justify="left" if is_date else "right", no_wrap=True)
    return table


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
    return _merit(period["worst"]).split()[0] if period and period["worst"] else ""


_OWN_COLUMNS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "launch": ("C3\nkm2/s2", lambda launch: f"{launch['c3']:.1f}"),
    "value": ("Value", "{:,.12g}".format),
    "delivered_mass": ("Mass\nkg", "{:,.1f}".format),
    "launch_period": ("Worst\nday", _worst_day),
}
"""The heading and the cell for each figure that a listed mission may have."""
_LAYOUTS = {
    "tour": _Layout(_tour_table, _tour_lines),
    "selection": _Layout(_selection_table, _selection_lines, "depart", _selection_alternatives),
    "arp": _Layout(_tour_table, _tour_lines, "depart_impulse", in_space=True),
    "ktsp": _Layout(_ktsp_table, _tour_lines, "depart_point", in_space=True),
    "mission": _Layout(
        _mission_table,
        _mission_lines,
        "revolutions",
        _mission_alternatives,
        in_space=True,
        unit=" km/s",
    ),
}
_LAYOUTS["flybys"] = _LAYOUTS["mission"]._replace(legs_table=_flybys_table, leg_key="encounter")
