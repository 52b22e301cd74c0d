"""Prints results. Whatever came from the user is printed as text, never as markup."""

import json
import sys
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

_VERDICTS = {
    "optimal": "optimal",
    "gap_limit": "ended with the gap below",
    "time_limit": "stopped at the time limit",
    "interrupted": "interrupted",
    "running": "running",
}


def console(stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def plain(text: str) -> str:
    """Spell out control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def say(message: str) -> None:
    print(plain(message), file=sys.stderr, flush=True)


def print_text(line: str) -> None:
    print(plain(line))


def print_json(report: dict[str, Any]) -> None:
    print(json.dumps(report, indent=2))


def size_text(count: float) -> str:
    return f"{count / 1e9:.1f} GB" if count >= 1e9 else f"{count / 1e6:.0f} MB"


def time_text(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.1f} s"
    minutes, seconds = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def print_report(report: dict[str, Any], as_json: bool) -> None:
    """Print a tour, a result or a status."""
    if as_json:
        print_json(report)
        return
    if report["legs"]:
        console().print(_legs_table(report["legs"]))
    for name, value in _summary(report).items():
        print_text(f"{name:<13}{value}")
    if "assumes" in report:
        console().print(plain(f"The bound assumes: {report['assumes']}"), style="dim")


def _summary(report: dict[str, Any]) -> dict[str, str]:
    lines = {"Instance": report["instance"]}
    if "dir" in report:
        lines["Folder"] = report["dir"]
    if "start_date" in report:
        lines["Start"] = f"{report['mission']['origin']['name']}, {report['start_date']}"
    if "status" in report:
        lines["Status"] = _VERDICTS[report["status"]]
    if report.get("status") == "running" and "phase" in report:
        lines["Phase"] = f"{report['phase']}, {report['queue']:,} in the queue"
    if report["legs"]:
        lines["Cost"] = f"{report['cost']:.4f}, with {report['timing']} timing"
        lines["Order"] = ",".join(map(str, report["order"]))
    if report.get("gap") is not None:
        lines["Lower bound"] = f"{report['lower_bound']:.4f} (gap {report['gap']:.2%})"
    if "seconds" in report:
        calls = report["transfers_evaluated"]
        lines["Work"] = f"{calls:,} transfers in {time_text(report['seconds'])}"
    return lines


def _legs_table(legs: list[dict[str, Any]]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    table.add_column("#", justify="right")
    table.add_column("Target", overflow="fold")
    for heading in ("Depart", "Arrive"):
        table.add_column(heading, no_wrap=True)
    for heading in ("Wait\nd", "Flight\nd", "Delta-v\nkm/s", "Cost"):
        table.add_column(heading, justify="right", no_wrap=True)
    for leg in legs:
        table.add_row(
            str(leg["target"]),
            plain(leg.get("target_name", "")),
            leg.get("depart_date", "").partition("T")[0],
            leg.get("arrive_date", "").partition("T")[0],
            f"{leg['wait']:.1f}",
            f"{leg['flight']:.1f}",
            f"{leg['delta_v']:.3f}",
            f"{leg['cost']:.3f}",
        )
    return table
