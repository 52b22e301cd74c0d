"""Where arpsolve keeps things."""

import os
from pathlib import Path

import platformdirs

RUNS = Path("arpsolve-runs")


def cache_folder() -> Path:
    chosen = os.environ.get("ARPSOLVE_CACHE")
    return Path(chosen).expanduser() if chosen else platformdirs.user_cache_path("arpsolve")


def computed_folder() -> Path:
    """The part of the cache that can be recomputed. The catalogue lies beside it."""
    return cache_folder() / "computed"
