"""The diagram without time: for each leg, the pairs that a tour under a ceiling can fly."""

import threading
from typing import NamedTuple

import numpy as np

from arpsolve.diagrams.catalogue.scope import Scope
from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.kernels.threads import Cores
from arpsolve.model.leg import START
from arpsolve.model.problem import SelectionProblem

_PAIR_BYTES = 150
"""For a pair that passes the screen, while it is sorted and bounded."""
_CHUNK = 512


class TooLarge(Exception):
    """A pass would need more memory than it may use."""


class Edges(NamedTuple):
    """The pairs of one leg."""

    origins: Ints
    targets: Ints
    bounds: Floats
    reached: Floats
    """z↓ without time before the leg, by body: the targets, the end, and then the start."""
    onward: Floats
    """z↑ without time after the leg."""


class TimelessDiagram:
    """It keeps what every pass needs again: the screen's z↑, and the bounds of pairs."""

    def __init__(self, problem: SelectionProblem, memory: float) -> None:
        self._problem, self._route = problem, problem.arpsolve_route
        self._most_pairs = int(memory / _PAIR_BYTES)
        self._known: tuple[Ints, Floats] = np.array([-1]), np.zeros(1)
        """Sorted keys, and their bounds."""
        self._onward: dict[object, list[Floats]] = {}
        self._lock = threading.Lock()

    def screened(self, scope: Scope, cores: Cores) -> list[Floats]:
        """For each leg and each body that it may lead to, the screen's bound on the legs after."""
        key, route = (scope.fixed, scope.part), self._route
        if (known := self._onward.get(key)) is not None:
            return known
        onward = [] if route.end is None else [self._by_body(np.array([route.end]), np.zeros(1))]
        for allowed in reversed(scope.allowed(route)):
            targets = np.flatnonzero(allowed)
            if not onward:
                values = np.zeros(len(targets))
            elif len(onward) == 1 and route.end is not None:
                values = self._problem.screen(targets, np.full_like(targets, route.end))
            else:
                values = self._least_onward(targets, onward[0], cores)
            onward.insert(0, self._by_body(targets, values))
        if (len(self._onward) + 1) * route.legs * route.size > self._most_pairs:
            self._onward = {}
        self._onward[key] = onward
        return onward

    def root_bound(self, scope: Scope, cores: Cores) -> float:
        onward, targets = self.screened(scope, cores)[0], np.arange(self._route.size)
        return float(
            (self._problem.screen(np.full_like(targets, START), targets) + onward[targets]).min()
        )

    def edges(self, scope: Scope, ceiling: float, cores: Cores) -> list[Edges]:
        screened, legs, room = self.screened(scope, cores), [], self._most_pairs
        reached = self._by_body(np.array([START]), np.zeros(1))
        for leg, onward in enumerate(screened):
            origins, targets = self._near(leg, ceiling - reached, onward, room, cores)
            bounds = self.bounds(origins, targets, cores)
            kept = reached[origins] + bounds + onward[targets] < ceiling
            origins, targets, bounds = origins[kept], targets[kept], bounds[kept]
            legs.append((origins, targets, bounds, reached))
            reached, room = self._by_body(targets, reached[origins] + bounds), room - len(origins)
        edges: list[Edges] = []
        onward = screened[-1]
        for origins, targets, bounds, reached in reversed(legs):
            kept = reached[origins] + bounds + onward[targets] < ceiling
            edges.insert(0, Edges(origins[kept], targets[kept], bounds[kept], reached, onward))
            onward = self._by_body(origins[kept], (bounds + onward[targets])[kept])
        return edges

    def bounds(self, origins: Ints, targets: Ints, cores: Cores) -> Floats:
        keys = (origins + 1) * (self._route.size + 1) + targets
        known_keys, known_bounds = self._known
        at = np.searchsorted(known_keys, keys, "right") - 1
        bounds, new = known_bounds[at], np.flatnonzero(known_keys[at] != keys)

        def bound(first: int, stop: int) -> None:
            some = new[first:stop]
            bounds[some] = self._problem.pair_bounds(origins[some], targets[some])

        cores.spread(bound, len(new), _CHUNK)
        if len(new) and len(known_keys) + len(new) < self._most_pairs:
            new = new[np.argsort(keys[new])]
            with self._lock:
                known_keys, known_bounds = self._known
                at = np.searchsorted(known_keys, keys[new])
                self._known = (
                    np.insert(known_keys, at, keys[new]),
                    np.insert(known_bounds, at, bounds[new]),
                )
        return bounds

    def _by_body(self, bodies: Ints, values: Floats) -> Floats:
        """The least value of each body, or infinity."""
        least = np.full(self._route.size + 2, np.inf)
        np.minimum.at(least, bodies, values)
        return least

    def _least_onward(self, origins: Ints, values: Floats, cores: Cores) -> Floats:
        parts = cores.spread(
            lambda first, stop: self._problem.least_onward(origins[first:stop], values),
            len(origins),
            max(_CHUNK, len(origins) // 64),
        )
        return np.concatenate([np.empty(0), *parts])

    def _near(
        self, leg: int, budgets: Floats, onward: Floats, room: int, cores: Cores
    ) -> tuple[Ints, Ints]:
        origins = np.flatnonzero(budgets[: self._route.size] > 0) if leg else np.array([START])
        if not 0 < leg < self._route.visits:
            origins, targets = (
                a.ravel() for a in np.meshgrid(origins, np.flatnonzero(onward < np.inf))
            )
            near = self._problem.screen(origins, targets) + onward[targets] < budgets[origins]
            return origins[near], targets[near]
        found = [np.empty((0, 2), np.int64)]
        for first in range(0, len(origins), size := max(_CHUNK, len(origins) // 64)):
            cores.check()
            some = origins[first : first + size]
            if (pairs := self._problem.near_pairs(some, budgets[some], onward, room)) is None:
                raise TooLarge
            found.append(pairs)
            room -= len(pairs)
        origins, targets = np.concatenate(found).T.copy()
        return origins, targets
