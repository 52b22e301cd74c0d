"""Plans a spacecraft's tour of asteroids, and proves it the cheapest.

The names here are the whole public API. The modules below may change in any release.
"""

from arpsolve.api import cache, evaluate, load, run_folder, solve, status
from arpsolve.errors import ArpsolveError, InputError
from arpsolve.outputs import verify, write_report
from arpsolve.problem import Leg, Limits, Problem
from arpsolve.result import Progress, Result, Tour

__version__ = "0.1.0"

__all__ = [
    "ArpsolveError",
    "InputError",
    "Leg",
    "Limits",
    "Problem",
    "Progress",
    "Result",
    "Tour",
    "__version__",
    "cache",
    "evaluate",
    "load",
    "run_folder",
    "solve",
    "status",
    "verify",
    "write_report",
]
