"""Names the folders in which arpsolve keeps its runs and its cache."""

import os
from pathlib import Path

import platformdirs

RUNS = Path("arpsolve-runs")
"""The folder, within the working directory, in which new runs are made by default."""


def cache_folder() -> Path:
    """Return the cache's folder: ARPSOLVE_CACHE if that is set, or else the user's own."""
    chosen = os.environ.get("ARPSOLVE_CACHE")
    return Path(chosen).expanduser() if chosen else platformdirs.user_cache_path("arpsolve")


def computed_folder() -> Path:
    """Return the part of the cache that can be recomputed. The catalogue lies beside it."""
    return cache_folder() / "computed"
