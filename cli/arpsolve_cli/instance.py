"""Loads the instance that a command names."""

import inspect
import os
from pathlib import Path
from typing import Any

import typer

import arpsolve
from arpsolve_cli import STARTED
from arpsolve_cli.output import say
from arpsolve_cli.repeats import joined_lists, warn_of_overridden


def load_instance(source: str | Path, context: typer.Context) -> Any:
    """Load an instance with the command's flags, each of which is a keyword of `arpsolve.load`."""
    warn_of_overridden(context)
    flags: dict[str, Any] = {"time_limit": None, "started": STARTED} | context.params
    flags["select"] = joined_lists(flags["select"])
    names = list(inspect.signature(arpsolve.load).parameters)[1:]
    problem: Any = arpsolve.load(source, **{name: flags[name] for name in names})
    if flags["start"] is None and flags["points"] is None and Path(source).is_file():
        say(f"Starting on {problem.mission.start_date}, the file's newest epoch. See --start.")
    return problem


def positions_or_file(order: str) -> list[int] | Path:
    """Read an order that is typed as 3,1,0,2, or as the path of a .sol file."""
    try:
        return [int(word) for word in order.strip("[] ").replace(",", " ").split()]
    except ValueError:
        # Unlike Path, os.path does not raise on a name that is too long to be a file's.
        if order.lower().endswith(".sol") or os.path.isfile(order):  # noqa: PTH113
            return Path(order)
        raise arpsolve.InputError(
            f"The order {order!r} is not a list of whole numbers, such as 3,1,0,2."
        ) from None
