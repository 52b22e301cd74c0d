"""B as the benchmark's own program computes it: SciPy's SLSQP over pykep's Lambert solver."""

import functools
import hashlib
import importlib.machinery
import importlib.metadata
import importlib.util
import math
import sys
from typing import Any

import numpy as np
from scipy.optimize import minimize

from arpsolve.astro.elements import DAY, MU_SUN
from arpsolve.astro.kepler import state_at
from arpsolve.astro.lambert import NO_TRANSFER
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.digest import source_digest
from arpsolve.model.errors import InputError
from arpsolve.model.leg import Leg
from arpsolve.problems.arp.instance import ArpInstance
from arpsolve.problems.arp.problem import ArpProblem
from arpsolve.problems.arp.slsqp import FIRST_FLIGHT, MAX_ITERATIONS, TOLERANCE

_SOURCE = source_digest(__file__)
_PROBES_OF_B, _PROBES_OF_DELTA_V = 16, 4096


@functools.cache
def pykep() -> Any:
    """Return pykep's compiled core, without importing the package around it.

    The 3.0.1 wheel lacks a data folder, so `import pykep` fails. On the way it takes seconds,
    changes NumPy's print options, and can leave the process to crash at exit.
    """
    if "pykep.core" in sys.modules:
        return sys.modules["pykep.core"]
    package = importlib.util.find_spec("pykep")
    if package is None:
        raise InputError(
            "The pykep engine needs pykep, which is not installed. In arpsolve's folder, run: "
            "pip install '.[pykep]'"
        )
    try:
        folders = package.submodule_search_locations
        spec = importlib.machinery.PathFinder.find_spec("pykep.core", folders)
        if spec is None or spec.loader is None:
            return importlib.import_module("pykep")
        core = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(core)
    except (ImportError, OSError) as error:
        raise InputError(f"pykep is installed, but cannot be loaded: {error}") from error
    return sys.modules.setdefault("pykep.core", core)


class PykepProblem(ArpProblem):
    """The Asteroid Routing Problem, with B computed by SciPy and pykep.

    The bounds on B, which are the grid's weights, B′ and B̃, still use the compiled kernels.
    """

    engine = "pykep"

    def __init__(self, name: str, mission: ArpInstance) -> None:
        super().__init__(name, mission)
        pykep()

    @property
    def fingerprint(self) -> str | None:
        """A hash that files cached transfers. It adds this module and the libraries' versions."""
        versions = [importlib.metadata.version(name) for name in ("pykep", "scipy", "numpy")]
        facts = f"{super().fingerprint} {_SOURCE} {versions}"
        return _SOURCE and hashlib.sha256(facts.encode()).hexdigest()

    def transfer(self, origin: int, target: int, time: float) -> Leg:
        """Return the leg that one run of SciPy's SLSQP reaches, if it may leave from `time` on."""
        self._check(origin, target, time)
        inner = self._inner

        def cost(point: Any) -> float:
            wait, flight = point
            impulses = self._impulses(origin, target, time + wait, flight)
            return float(impulses + inner.prices[0] * wait + inner.prices[1] * flight)

        # `success` means different things in different versions of SciPy. The point is the result.
        found = minimize(
            cost,
            np.clip((0.0, FIRST_FLIGHT), inner.low, inner.high),
            method="SLSQP",
            jac="2-point",
            bounds=list(zip(inner.low, inner.high, strict=True)),
            tol=TOLERANCE,
            options={"maxiter": MAX_ITERATIONS},
        )
        wait, flight = np.clip(found.x, inner.low, inner.high)
        impulses = self._impulses(origin, target, time + wait, flight)
        return Leg.from_timing(origin, target, (wait, flight, impulses, cost((wait, flight))))

    def _probe_answers(self) -> Floats:
        """Return the answers to fixed probes, by which another machine's B is told from this one.

        B is slow here, so most of the probes go to the Δv that it minimises.
        """
        rows = [(int(a), int(b), time) for a, b, time in self._probes(_PROBES_OF_DELTA_V).tolist()]
        legs = [PykepProblem.transfer(self, *row) for row in rows[:_PROBES_OF_B]]
        speeds = [self._impulses(*row, 30.0 + row[2] % 700) for row in rows]
        return np.hstack([*((leg.wait, leg.flight, leg.cost) for leg in legs), speeds])

    def _impulses(self, origin: int, target: int, depart: float, flight: float) -> float:
        """Return the sum of both impulses of pykep's prograde arc, in km/s, or `NO_TRANSFER`."""
        r1, v1 = state_at(self.orbits[origin], depart)
        r2, v2 = state_at(self.orbits[target], depart + flight)
        try:
            arc = pykep().lambert_problem(r1, r2, flight * DAY, MU_SUN, False, 0)
        except ValueError:  # The ends fix no plane, or no direction in it.
            return NO_TRANSFER
        total = math.dist(arc.v0[0], v1) + math.dist(arc.v1[0], v2)
        return total if total < NO_TRANSFER else NO_TRANSFER
