"""The diagram without time: bounds on the cost before and after each body, and the pairs between.

Its edges are far too many to list, so a sweep asks only for those of the bodies that it reaches.
"""

import threading
from collections.abc import Sequence
from functools import partial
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
        self._outer: dict[bool, Edges] = {}
        """The first leg to each target, and the closing leg from each."""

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

        Such a tour passes only through bodies with z↓ + z↑ under the ceiling, so the others are
        left out as neighbours. Each new value is the least over the pairs that remain, or a cap
        under which all of those have been listed.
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
            origins, targets, bounds = self._outer_edges(leg > 0, cores)
            kept = before[origins] + bounds + after[targets] < ceiling
            return Edges(origins[kept], targets[kept], bounds[kept])
        sides = [
            np.flatnonzero(own[:size] + other[:size].min() < ceiling)
            for own, other in ((before, after), (after, before))
        ]
        backwards, lock, found, count = len(sides[1]) < len(sides[0]), threading.Lock(), {}, 0
        own, other = (after, before) if backwards else (before, after)

        def take(k: int, some: Edges) -> None:
            """Keep the pairs of some of the bodies on the side that has fewer, and count them."""
            nonlocal count
            with lock:
                found[k], count = some, count + len(some.bounds)
            if count > min(most, self._most_pairs):
                raise TooLong if count > most else TooLarge

        pairing = _Pairing(self._legs, other, backwards, self._most_pairs, cores)
        bodies = _chunks(sides[backwards], _NEAR_CHUNK, cores)
        cores.share_out(pairing.edges, [(some, ceiling - own[some]) for some in bodies], take)
        nothing = Edges(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))
        in_order = map(found.__getitem__, range(len(bodies)))
        return Edges(*map(np.concatenate, zip(nothing, *in_order, strict=True)))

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
                values = self._outer_edges(backwards, cores).bounds[bodies]
            else:
                values = np.zeros(len(bodies))
            layers.append(self._by_body(bodies, values))
        if far:
            totals = self._outer_edges(not backwards, cores).bounds + layers[-1][: route.size]
            layers.append(self._by_body(np.array(far), totals.min(keepdims=True)))
        if (len(self._known) + 1) * route.legs * route.size > self._most_pairs:
            self._known = {}
        self._known[key] = layers = layers[:: -1 if backwards else 1]
        return layers

    def _outer_edges(self, closing: bool, cores: Cores) -> Edges:
        """Return the first leg to each target, or the `closing` leg from each."""
        if closing not in self._outer:
            size = self._route.size
            ends = np.arange(size), np.full(size, size if closing else START)
            origins, targets = ends if closing else ends[::-1]
            some = [(origins[k], targets[k]) for k in _chunks(np.arange(size), _CHUNK, cores)]
            bounds = _joined(cores.share(partial(_pair_bounds, self._legs, cores), some))
            self._outer[closing] = Edges(origins, targets, bounds)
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
        least = partial(self._legs.least_onward, values=values, backwards=backwards)
        return _joined(cores.share(least, _chunks(bodies, _CHUNK, cores)))

    def _least_by_pairs(
        self, bodies: Ints, most: Floats, values: Floats, backwards: bool, cores: Cores
    ) -> Floats:
        """Return each body's least sum of another's value and their pair's bound, up to `most`."""
        pairing = _Pairing(self._legs, values, backwards, self._most_pairs, cores)
        chunks = _chunks(np.arange(len(bodies)), _CHUNK // 4, cores)
        return _joined(cores.share(pairing.least_sums, [(bodies[k], most[k]) for k in chunks]))


class _Pairing(NamedTuple):
    """Pairs some bodies with the other targets, which have a value each.

    The legs lead to the others, or if `backwards` come from them.
    """

    legs: LegBounds
    values: Floats
    backwards: bool
    most_pairs: int
    cores: Cores

    def edges(self, budgeted: tuple[Ints, Floats]) -> Edges:
        """List the pairs whose bound plus value is under their body's budget, or raise `TooLarge`.

        It is given the bodies, in rising order, and the budget of each.
        """
        bodies, budgets = budgeted
        pairs = self.legs.near_pairs(*budgeted, self.values, self.most_pairs, self.backwards)
        if pairs is None:
            raise TooLarge
        origins, targets = pairs.T[:: -1 if self.backwards else 1].copy()
        bounds = _pair_bounds(self.legs, self.cores, (origins, targets))
        kept = self.values[pairs[:, 1]] + bounds < budgets[np.searchsorted(bodies, pairs[:, 0])]
        return Edges(origins[kept], targets[kept], bounds[kept])

    def least_sums(self, budgeted: tuple[Ints, Floats]) -> Floats:
        """Return each body's least bound plus value, up to its budget. It is 0 if out of memory."""
        bodies, least = budgeted[0], budgeted[1].copy()
        try:
            found = self.edges(budgeted)
        except TooLarge:
            return np.zeros(len(bodies))
        own, others = found[:2][:: -1 if self.backwards else 1]
        np.minimum.at(least, np.searchsorted(bodies, own), self.values[others] + found.bounds)
        return least


def _pair_bounds(legs: LegBounds, cores: Cores, pairs: tuple[Ints, Ints]) -> Floats:
    """Return `LegBounds.pair_bounds`, computed in pieces that are short enough to be stopped."""
    origins, targets = pairs
    return _joined(
        cores.spread(
            lambda a, b: legs.pair_bounds(origins[a:b], targets[a:b]), len(origins), _CHUNK
        )
    )


def _chunks(bodies: Ints, fewest: int, cores: Cores) -> list[Ints]:
    """Cut bodies into enough chunks for every thread, of at least the `fewest` that pay."""
    size = max(fewest, len(bodies) // (32 * cores.reach))
    return [bodies[first : first + size] for first in range(0, len(bodies), size)]


def _joined(parts: list[Floats]) -> Floats:
    """Return these arrays end to end. There may be none."""
    return np.concatenate([np.empty(0), *parts])
