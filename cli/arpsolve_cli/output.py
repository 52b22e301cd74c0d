"""Writes to the terminal. Whatever came from the user is printed as text, never as markup."""

import json
import sys
from contextlib import suppress
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

Report = dict[str, Any]
"""The object that `--json` prints for a tour, a result or a status."""

_warned: set[str] = set()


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
