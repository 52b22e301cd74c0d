"""Plans a spacecraft's tour of asteroids, and bounds the cost of every other.

`load` and `load_mission` make a problem, `solve` searches it, and `evaluate` prices one order of
it. `help()` on each name says more, and its examples assume `import arpsolve`.

The names here are the whole public API. The modules below may change in any release.
"""

from arpsolve.api.evaluating import evaluate
from arpsolve.api.folders import cache, run_folder, status
from arpsolve.api.loading import load, load_mission
from arpsolve.api.refining import refine
from arpsolve.api.results import verify, write_report
from arpsolve.api.solving import plan, solve
from arpsolve.api.studies import read_study
from arpsolve.api.trading import trade
from arpsolve.api.windows import porkchop
from arpsolve.model.errors import ArpsolveError, InputError
from arpsolve.model.leg import Leg, Limits
from arpsolve.model.problem import GridProblem, Problem, RelaxedProblem, SelectionProblem
from arpsolve.model.result import Progress, Result, Tour
from arpsolve.model.route import Route

__version__ = "0.2.0"

__all__ = [
    "ArpsolveError",
    "GridProblem",
    "InputError",
    "Leg",
    "Limits",
    "Problem",
    "Progress",
    "RelaxedProblem",
    "Result",
    "Route",
    "SelectionProblem",
    "Tour",
    "__version__",
    "cache",
    "evaluate",
    "load",
    "load_mission",
    "plan",
    "porkchop",
    "read_study",
    "refine",
    "run_folder",
    "solve",
    "status",
    "trade",
    "verify",
    "write_report",
]
