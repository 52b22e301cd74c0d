"""The diagram without time: for each leg, the pairs that a tour under a ceiling can fly."""

import threading
from typing import NamedTuple

import numpy as np

from arpsolve.diagrams.catalogue.scope import Scope
from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.kernels.threads import Cores
from arpsolve.model.leg import START
from arpsolve.model.leg_bounds import LegBounds
from arpsolve.model.route import Route

_PAIR_BYTES = 150
"""The bytes for a pair that passes the screen, while it is sorted and bounded."""
_CHUNK = 512


class TooLarge(Exception):
    """A pass would need more memory than it may use."""


class Edges(NamedTuple):
    """The pairs that one leg can fly, each with a bound on its cost at any time."""

    origins: Ints
    targets: Ints
    bounds: Floats
    reached: Floats
    """z↓ without time before the leg, by body: the targets, the end, and then the start."""
    onward: Floats
    """z↑ without time after the leg."""


class TimelessDiagram:
    """Finds the pairs that each leg can fly, by bounds that hold at any time.

    It keeps what every pass needs again: the screen's z↑, and the bounds of pairs.
    """

    def __init__(self, legs: LegBounds, route: Route, memory: float) -> None:
        self._legs, self._route = legs, route
        self._most_pairs = int(memory / _PAIR_BYTES)
        self._known: tuple[Ints, Floats] = np.array([-1]), np.zeros(1)
        """Sorted keys, and their bounds."""
        self._onward: dict[object, list[Floats]] = {}
        self._lock = threading.Lock()

    def screened(self, scope: Scope, cores: Cores) -> list[Floats]:
        """Return, for each leg and each body that it may lead to, a bound on the legs after it."""
        key, route = (scope.fixed, scope.part), self._route
        if (known := self._onward.get(key)) is not None:
            return known
        onward = [] if route.end is None else [self._by_body(np.array([route.size]), np.zeros(1))]
        for allowed in reversed(scope.allowed(route)):
            targets = np.flatnonzero(allowed)
            if not onward:
                values = np.zeros(len(targets))
            elif len(onward) == 1 and route.end is not None:
                values = self._legs.screen(targets, np.full_like(targets, route.size))
            else:
                values = self._least_onward(targets, onward[0], cores)
            onward.insert(0, self._by_body(targets, values))
        if (len(self._onward) + 1) * route.legs * route.size > self._most_pairs:
            self._onward = {}
        self._onward[key] = onward
        return onward

    def root_bound(self, scope: Scope, cores: Cores) -> float:
        """Return the screen's bound on every tour of the scope."""
        onward, targets = self.screened(scope, cores)[0], np.arange(self._route.size)
        return float(
            (self._legs.screen(np.full_like(targets, START), targets) + onward[targets]).min()
        )

    def edges(self, scope: Scope, ceiling: float, cores: Cores) -> list[Edges]:
        """List, for each leg, the pairs that lie on some path under the ceiling."""
        screened, legs, room = self.screened(scope, cores), [], self._most_pairs
        reached = self._by_body(np.array([START]), np.zeros(1))
        for leg, onward in enumerate(screened):
            origins, targets = self._near(leg, ceiling - reached, onward, room, cores)
            bounds = self._pair_bounds(origins, targets, cores)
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

    def _pair_bounds(self, origins: Ints, targets: Ints, cores: Cores) -> Floats:
        """Return the stronger bound on each pair, computing only those that are not yet known."""
        keys = (origins + 1) * (self._route.size + 1) + targets
        known_keys, known_bounds = self._known
        at = np.searchsorted(known_keys, keys, "right") - 1
        bounds, new = known_bounds[at], np.flatnonzero(known_keys[at] != keys)

        def bound(first: int, stop: int) -> None:
            """Fill in `bounds` for the new pairs from `first` to `stop`."""
            some = new[first:stop]
            bounds[some] = self._legs.pair_bounds(origins[some], targets[some])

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
        """Return the least of these values for each body, or infinity if it has none."""
        least = np.full(self._route.size + 2, np.inf)
        np.minimum.at(least, bodies, values)
        return least

    def _least_onward(self, origins: Ints, values: Floats, cores: Cores) -> Floats:
        """Return `LegBounds.least_onward` of these origins, computed on every core."""
        parts = cores.spread(
            lambda first, stop: self._legs.least_onward(origins[first:stop], values),
            len(origins),
            max(_CHUNK, len(origins) // 64),
        )
        return np.concatenate([np.empty(0), *parts])

    def _near(
        self, leg: int, budgets: Floats, onward: Floats, room: int, cores: Cores
    ) -> tuple[Ints, Ints]:
        """List the origins and targets of the pairs that one leg could fly within its budget.

        A pair is kept if its screen, plus `onward` at its target, is under `budgets` at its origin.
        Raise `TooLarge` if a leg between two targets has more than `room` pairs.
        """
        origins = np.flatnonzero(budgets[: self._route.size] > 0) if leg else np.array([START])
        if not 0 < leg < self._route.visits:
            origins, targets = (
                a.ravel() for a in np.meshgrid(origins, np.flatnonzero(onward < np.inf))
            )
            near = self._legs.screen(origins, targets) + onward[targets] < budgets[origins]
            return origins[near], targets[near]
        found = [np.empty((0, 2), np.int64)]
        for first in range(0, len(origins), size := max(_CHUNK, len(origins) // 64)):
            cores.check()
            some = origins[first : first + size]
            if (pairs := self._legs.near_pairs(some, budgets[some], onward, room)) is None:
                raise TooLarge
            found.append(pairs)
            room -= len(pairs)
        origins, targets = np.concatenate(found).T.copy()
        return origins, targets
