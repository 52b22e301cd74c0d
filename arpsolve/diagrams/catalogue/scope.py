"""Which tours a subproblem holds, and how it is peeled. A run's folder keeps this as JSON."""

import json
import math
from dataclasses import asdict, dataclass, replace
from typing import Self

import numpy as np

from arpsolve.diagrams.catalogue.shifted_time import ShiftedTime
from arpsolve.kernels.arrays import Rows
from arpsolve.model.route import Route

_MOST_WINDOWS = 64
_MOST_PLACEMENTS = 30
"""Subproblems that differ in where the required targets stand. The search places any others."""


@dataclass(frozen=True)
class Scope:
    """The tours of one subproblem, and how far its passes have got."""

    launch: tuple[float, float] | None = None
    """The launch window in shifted time, or None for the route's own."""
    fixed: tuple[tuple[int, int], ...] = ()
    """Pairs of a visit, counted from 0, and the target that it has to be."""
    part: tuple[int, int] = (0, 1)
    """The first other visit is to a target with this remainder, by this divisor. Only a run that an
    earlier release began on a cluster has such a scope."""
    rise: float = 0.0
    """How far above the bound the next pass looks, or 0 before the first."""
    work: int = 0
    """The cells that the last pass weighed."""
    allowed_work: int = 1_000_000
    """The cells that a pass may weigh however few the last one did. It never falls."""
    width: int = 4
    """The least width that is worth another beam search."""
    backward: float = 0.55
    """The share of the way to the next ceiling that is left to the sweep back."""

    @classmethod
    def read(cls, state: bytes) -> Self:
        """Read a scope from a subproblem's state. An empty state holds every tour."""
        if not state:
            return cls()
        stored = json.loads(state)
        launch, fixed = stored["launch"] and tuple(stored["launch"]), map(tuple, stored["fixed"])
        return cls(
            **stored | {"launch": launch, "fixed": tuple(fixed), "part": tuple(stored["part"])}
        )

    def written(self) -> bytes:
        """Return the scope as a subproblem's state."""
        return json.dumps(asdict(self)).encode()

    def allowed(self, route: Route) -> list[Rows]:
        """Return, for each visit of a tour, a mask of the targets that the scope allows there."""
        free = np.ones(route.size, bool)
        if len(route.required) == route.visits:
            free = np.isin(np.arange(route.size), list(route.required))
        fixed = self._fixed_in(route)
        free[list(fixed.values())] = False
        layers = [
            np.arange(route.size) == fixed[visit] if visit in fixed else free
            for visit in range(route.visits)
        ]
        if self.part[1] > 1:
            first = min(set(range(route.visits)) - set(fixed))
            layers[first] = free & (np.arange(route.size) % self.part[1] == self.part[0])
        return layers

    def split_by_rules(self, route: Route, time: ShiftedTime) -> list[Self]:
        """Split the scope so that its tables keep a rule that one table would ignore.

        It is split by the visit at which a required target comes, or else into launch windows that
        are short beside the duration. Return an empty list if neither applies.
        """
        open_visits = sorted(set(range(route.visits)) - set(dict(self.fixed)))
        owed = route.owed_after(self._fixed_in(route).values())
        placements = math.perm(route.visits, len(self.fixed) + 1)
        if (
            owed
            and len(route.required) < route.visits < route.size
            and placements <= _MOST_PLACEMENTS
        ):
            return [replace(self, fixed=(*self.fixed, (visit, owed[0]))) for visit in open_visits]
        first, last = time.launch
        width = max(_window_share(route) * route.duration, time.quantum)
        count = min(math.ceil((last - first) / width), _MOST_WINDOWS)
        if self.launch is None and count > 1 and time.duration < time.last - first:
            edges = np.linspace(first, last, count + 1).tolist()
            return [replace(self, launch=(edges[k], edges[k + 1])) for k in range(count)]
        return []

    def _fixed_in(self, route: Route) -> dict[int, int]:
        """Return, by visit, the targets that this scope or the route has fixed."""
        return dict(enumerate(route.order or ())) | dict(self.fixed)


def _window_share(route: Route) -> float:
    """Return the width of a launch window, as a share of the route's duration.

    A table lets a tour take this much longer, and timing a sequence does not. Wide windows repeat
    less of the work of choosing targets, but with many visits they let far more sequences through.
    Narrow ones give the search for dates more places to start from.
    """
    if route.visits in (0, route.size):
        return 1 / 3
    return min(max(2 / route.visits, 1 / 3), 1.0)
