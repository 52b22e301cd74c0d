"""Imports matplotlib, whatever backend the environment names. A report uses none."""

import importlib
import os
import sys
from contextlib import suppress


def import_matplotlib() -> None:
    """Jupyter exports MPLBACKEND, and the import fails where that backend is not installed."""
    if "matplotlib" in sys.modules or not (backend := os.environ.pop("MPLBACKEND", None)):
        return
    try:
        matplotlib = importlib.import_module("matplotlib")
    finally:
        os.environ["MPLBACKEND"] = backend
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = backend  # For the caller's own plots.
