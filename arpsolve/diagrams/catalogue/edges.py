"""The diagram without time: bounds on the cost before and after each body, and the pairs between.

Its edges are far too many to list, so a sweep asks only for those of the bodies that it reaches.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from arpsolve.diagrams.catalogue.scope import Scope
from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.kernels.threads import Cores
from arpsolve.model.leg import START
from arpsolve.model.leg_bounds import LegBounds
from arpsolve.model.route import Route

_PAIR_BYTES = 150
"""The bytes for a pair, while it is sorted and bounded."""
_CHUNK, _NEAR_CHUNK = 512, 16
_GAIN = 0.03
"""The share of the ceiling by which the stronger bound may raise a z↓ or a z↑, for each leg."""


class TooLarge(Exception):
    """A pass would need more memory than it may use."""


class TooLong(Exception):
    """A pass would need more work than it may do."""


class Edges(NamedTuple):
    """Some pairs that one leg can fly, each with a bound on its cost at any time."""

    origins: Ints
    targets: Ints
    bounds: Floats


class TimelessDiagram:
    """Bounds the tours of a route by bounds on pairs, which hold at any time.

    An array by body has the targets, then the end, and then the start. Layer k comes before leg k.
    No z↓ rises, and no z↑ falls, by more than the cost of any leg from one layer to the next.
    """

    def __init__(self, legs: LegBounds, route: Route, memory: float) -> None:
        self._legs, self._route = legs, route
        self._most_pairs = int(memory / _PAIR_BYTES)
        self._known: dict[object, list[Floats]] = {}
        self._outer: dict[bool, Floats] = {}
        """By target, the bound on the first leg to it, and on the closing leg from it."""

    def onward(self, scope: Scope, cores: Cores) -> list[Floats]:
        """Return z↑ for each layer and body. It is infinite where the scope has no tour."""
        return self._layers(scope, True, cores)

    def reached(self, scope: Scope, cores: Cores) -> list[Floats]:
        """Return z↓ for each layer and body. It is infinite where the scope has no tour."""
        return self._layers(scope, False, cores)

    def tightened(
        self, scope: Scope, ceiling: float, cores: Cores
    ) -> tuple[list[Floats], list[Floats]]:
        """Return z↓ and z↑ for the tours under a ceiling, from the stronger bound on pairs.

        The route needs an end. They hold only for those tours, and only across their legs.
        """
        reached, onward = list(self.reached(scope, cores)), list(self.onward(scope, cores))
        visits, gain = self._route.visits, _GAIN * ceiling
        for own, other, backwards in ((reached, onward, True), (onward, reached, False)):
            layers = range(1, visits + 1)[:: 1 if backwards else -1]
            for hops, (last, layer) in enumerate(pairwise(layers), 1):
                before = np.where(own[last] + other[last] < ceiling, own[last], np.inf)
                bodies = np.flatnonzero(own[layer] + other[layer] < ceiling)
                most = np.minimum(own[layer] + hops * gain, ceiling - other[layer])[bodies]
                least = self._least_by_pairs(bodies, most, before, backwards, cores)
                own[layer] = own[layer].copy()
                own[layer][bodies] = np.maximum(own[layer][bodies], least)
        return reached, onward

    def root_bound(self, scope: Scope, cores: Cores) -> float:
        """Return a bound on every tour of the scope."""
        return float(self.onward(scope, cores)[0][START])

    def edges(
        self, leg: int, costs: Sequence[Floats], ceiling: float, most: int, cores: Cores
    ) -> Edges:
        """List the pairs of a leg whose bound, with the costs by body round it, is under a ceiling.

        `costs` are those before it and after it. Raise `TooLarge` if the pairs between two targets
        do not fit in the memory, or `TooLong` if there are over `most`.
        """
        (before, after), size = costs, self._route.size
        if not 0 < leg < self._route.visits:
            bounds = self._outer_bounds(leg > 0, cores)
            ends = np.arange(size), np.full(size, size if leg else START)
            origins, targets = ends if leg else ends[::-1]
            kept = before[origins] + bounds + after[targets] < ceiling
            return Edges(origins[kept], targets[kept], bounds[kept])
        sides = [
            np.flatnonzero(own[:size] + other[:size].min() < ceiling)
            for own, other in ((before, after), (after, before))
        ]
        backwards, room = len(sides[1]) < len(sides[0]), [self._most_pairs]
        own, other = (after, before) if backwards else (before, after)

        def near(first: int, stop: int) -> Edges:
            """Return the pairs of some of the bodies on the side that has fewer."""
            some = sides[backwards][first:stop]
            pairs = self._legs.near_pairs(some, ceiling - own[some], other, room[0], backwards)
            if pairs is None:
                raise TooLarge
            origins, targets = pairs.T[:: -1 if backwards else 1].copy()
            bounds = self._spread(self._legs.pair_bounds, origins, targets, cores)
            kept = before[origins] + bounds + after[targets] < ceiling
            room[0] -= int(kept.sum())
            if self._most_pairs - room[0] > most:
                raise TooLong
            return Edges(origins[kept], targets[kept], bounds[kept])

        count = len(sides[backwards])
        found = cores.spread(near, count, max(_NEAR_CHUNK, count // 64))
        nothing = Edges(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))
        return Edges(*map(np.concatenate, zip(nothing, *found, strict=True)))

    def _layers(self, scope: Scope, backwards: bool, cores: Cores) -> list[Floats]:
        """Return z↑ if `backwards`, and otherwise z↓, from the screen between the targets."""
        key, route = (scope.fixed, scope.part, backwards), self._route
        if (known := self._known.get(key)) is not None:
            return known
        ends = [START] + [route.size] * (route.end is not None)
        near, far = (ends[1:], ends[:1]) if backwards else (ends[:1], ends[1:])
        layers = [self._by_body(np.array(near), np.zeros(1))] if near else []
        for visit, allowed in enumerate(scope.allowed(route)[:: -1 if backwards else 1]):
            bodies = np.flatnonzero(allowed)
            if visit:
                values = self._least_over_others(bodies, layers[-1], not backwards, cores)
            elif near:
                values = self._outer_bounds(backwards, cores)[bodies]
            else:
                values = np.zeros(len(bodies))
            layers.append(self._by_body(bodies, values))
        if far:
            totals = self._outer_bounds(not backwards, cores) + layers[-1][: route.size]
            layers.append(self._by_body(np.array(far), totals.min(keepdims=True)))
        if (len(self._known) + 1) * route.legs * route.size > self._most_pairs:
            self._known = {}
        self._known[key] = layers = layers[:: -1 if backwards else 1]
        return layers

    def _outer_bounds(self, closing: bool, cores: Cores) -> Floats:
        """Return the bound on the first leg to each target, or on the `closing` leg from each."""
        if closing not in self._outer:
            size = self._route.size
            ends = np.arange(size), np.full(size, size if closing else START)
            origins, targets = ends if closing else ends[::-1]
            self._outer[closing] = self._spread(self._legs.pair_bounds, origins, targets, cores)
        return self._outer[closing]

    def _by_body(self, bodies: Ints, values: Floats) -> Floats:
        """Return an array by body that has these values, and is infinite for every other body."""
        found = np.full(self._route.size + 2, np.inf)
        found[bodies] = values
        return found

    def _least_over_others(
        self, bodies: Ints, values: Floats, backwards: bool, cores: Cores
    ) -> Floats:
        """Return `LegBounds.least_onward` of these bodies, computed on every core."""
        parts = cores.spread(
            lambda first, stop: self._legs.least_onward(bodies[first:stop], values, backwards),
            len(bodies),
            max(_CHUNK, len(bodies) // 64),
        )
        return np.concatenate([np.empty(0), *parts])

    def _least_by_pairs(
        self, bodies: Ints, most: Floats, values: Floats, backwards: bool, cores: Cores
    ) -> Floats:
        """Return each body's least sum of another's value and their pair's bound, up to `most`."""

        def least(first: int, stop: int) -> Floats:
            """Return that for some of the bodies, or 0 if their pairs do not fit in memory."""
            some, found = bodies[first:stop], most[first:stop].copy()
            pairs = self._legs.near_pairs(some, found, values, self._most_pairs, backwards)
            if pairs is None:
                return np.zeros(len(some))
            origins, targets = pairs.T[:: -1 if backwards else 1].copy()
            sums = values[pairs[:, 1]] + self._spread(
                self._legs.pair_bounds, origins, targets, cores
            )
            np.minimum.at(found, np.searchsorted(some, pairs[:, 0]), sums)
            return found

        parts = cores.spread(least, len(bodies), max(_CHUNK // 4, len(bodies) // 64))
        return np.concatenate([np.empty(0), *parts])

    @staticmethod
    def _spread(
        bound: Callable[[Ints, Ints], Floats], origins: Ints, targets: Ints, cores: Cores
    ) -> Floats:
        """Return a bound on each pair, computed in pieces that are short enough to be stopped."""
        parts = cores.spread(
            lambda first, stop: bound(origins[first:stop], targets[first:stop]),
            len(origins),
            _CHUNK,
        )
        return np.concatenate([np.empty(0), *parts])
