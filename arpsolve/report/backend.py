"""Imports matplotlib, whatever backend the environment names. A report uses none."""

import importlib
import os
import sys
from contextlib import suppress


def import_matplotlib() -> None:
    """Import matplotlib, even if MPLBACKEND names a backend that is not installed.

    Jupyter exports that variable, and a plain import would then fail.
    """
    if "matplotlib" in sys.modules or not (backend := os.environ.pop("MPLBACKEND", None)):
        return
    try:
        matplotlib = importlib.import_module("matplotlib")
    finally:
        os.environ["MPLBACKEND"] = backend
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = backend  # For the caller's own plots.
