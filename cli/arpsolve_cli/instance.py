"""Loads the instance that a command names."""

import inspect
import warnings
from pathlib import Path
from typing import Any

import arpsolve
from arpsolve_cli.output import say


def load_instance(source: str | Path, flags: dict[str, Any]) -> arpsolve.Problem:
    """Each keyword of `arpsolve.load` is a flag of the same name."""
    names = list(inspect.signature(arpsolve.load).parameters)[1:]
    with warnings.catch_warnings(record=True) as caught:
        problem = arpsolve.load(source, **{name: flags[name] for name in names})
    for warning in caught:
        say(f"Warning: {warning.message}")
    if flags["start"] is None and Path(source).is_file():
        say(f"Starting on {problem.mission.start_date}, the file's newest epoch. See --start.")
    return problem
