"""Weights the initial diagram in the paper's two phases, with Eqs. 8 to 10.

Each request depends only on earlier answers and on the first tour. So a resumed run asks the same
again, and finds the answers in its store.
"""

import math

import numpy as np

from arpsolve.diagrams.paper.interval_tree import IntervalTree, forest_of
from arpsolve.diagrams.paper.published.nodes import NO_CHILD, ArcBounds, PlainDiagram
from arpsolve.diagrams.paper.published.propagation import (
    ascend,
    enter,
    filter_layer,
    propagate,
    window_of,
)
from arpsolve.diagrams.paper.time_cells import SLACK
from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.model.capabilities import local_relaxed_box
from arpsolve.model.leg import COST
from arpsolve.model.problem import RelaxedProblem
from arpsolve.search.context import SearchContext


class Weighting:
    """Calls B′ for the arcs of the initial diagram, and gathers its answers in `bounds`."""

    def __init__(self, problem: RelaxedProblem, context: SearchContext, multi: int) -> None:
        self._context, self._multi, self._box = context, multi, local_relaxed_box(problem)
        size, limits = problem.size, problem.limits
        self._trees = [[IntervalTree() for _ in range(size)] for _ in range(size)]
        windows = np.tile([0.0, math.inf], (size, size, size, 1))
        times = limits.time_price, limits.max_wait, limits.min_flight, limits.max_flight
        self.bounds = ArcBounds(forest_of(self._trees), windows, *map(float, times))

    async def phase_one(self, diagram: PlainDiagram, threshold: float) -> None:
        """Bound each pair over all the time in which it could be flown (Eq. 8).

        That begins with the earliest arrival anywhere, since a detour can beat the direct arrival.
        """
        bounds, size = self.bounds, len(self._trees)
        first = float(diagram.nodes["earliest"][1, : diagram.counts[1]].min(initial=math.inf))
        if first == math.inf:
            return
        length = size * (bounds.max_wait + bounds.max_flight) - bounds.max_flight
        length = length if length < math.inf else threshold / bounds.price
        pairs = np.argwhere(~np.eye(size, dtype=bool))
        bounds.windows[:] = window = first * (1 - SLACK), (first + length) * (1 + SLACK)
        await self._call(pairs, np.tile(window, (len(pairs), 1)))
        await self._context.workers.compute(lambda _: propagate(diagram, self.bounds, threshold))

    async def phase_two(self, diagram: PlainDiagram, threshold: float) -> None:
        """Bound each arc over its own window (Eqs. 9 and 10), and update z↓ after each layer."""
        for layer in range(1, len(diagram.counts) - 1):
            upper, lower = diagram.nodes[layer], diagram.nodes[layer + 1]
            children = diagram.children[layer, : diagram.counts[layer]]
            nodes, targets = np.nonzero(children != NO_CHILD)
            ends = zip(upper[nodes], lower[children[nodes, targets]], strict=True)
            windows = np.reshape([window_of(self.bounds, *arc, threshold) for arc in ends], (-1, 2))
            origins, usable = upper["label"][nodes], windows[:, 0] <= windows[:, 1]
            # No tour below the threshold flies an arc that has been filtered.
            self.bounds.windows[layer] = math.inf, 0.0
            self.bounds.windows[layer, origins, targets] = windows
            await self._call(np.column_stack([origins, targets])[usable], windows[usable])
            filter_layer(diagram, self.bounds, layer, threshold)
            enter(diagram, self.bounds, layer + 1)
        ascend(diagram)

    async def _call(self, pairs: Ints, windows: Floats) -> None:
        """Bound each pair over its window, by one start of B′ in each of `multi` equal parts."""
        if not len(pairs):
            return
        edges = np.linspace(windows[:, 0], windows[:, 1], self._multi + 1, axis=1)
        parts = edges[:, :-1].ravel(), np.diff(edges).ravel() * (1 + SLACK)
        requests = np.column_stack([pairs.repeat(self._multi, axis=0), *parts])
        timings = await self._context.tree.evaluations.evaluate(self._box, requests)
        least = timings[:, COST].reshape(len(pairs), -1).min(axis=1)
        for k, (origin, target) in enumerate(pairs):
            self._trees[origin][target].add(windows[k, :1], windows[k, 1:], least[k : k + 1])
        self.bounds = self.bounds._replace(trees=forest_of(self._trees))
