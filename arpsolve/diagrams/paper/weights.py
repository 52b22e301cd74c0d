"""The weights of all arcs, kept once: what B′ has shown for each pair and cell."""

from collections import defaultdict

import numpy as np

from arpsolve.diagrams.paper.interval_tree import IntervalTree
from arpsolve.diagrams.paper.time_cells import TimeCells
from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.kernels.threads import Cores
from arpsolve.model.leg import COST, WAIT
from arpsolve.search.context import SearchContext

_REQUESTS_AT_ONCE = 20_000


class IntervalWeights:
    """Keeps the bounds from B′ in a tree for each pair, and a table of them by cell of time."""

    def __init__(self, size: int, time_cells: TimeCells, multi: int | None) -> None:
        self.time_cells, self.multi = time_cells, multi
        self.table = np.zeros((size, size, time_cells.cells))
        """By origin, target and cell: no leg that departs then costs less, its wait aside."""
        self._trees: defaultdict[tuple[int, int], IntervalTree] = defaultdict(IntervalTree)
        self._legs: defaultdict[tuple[int, int], list[Floats]] = defaultdict(list)
        """Rows of departures and of costs, as B′ found them."""

    async def bound(self, context: SearchContext, windows: Ints) -> None:
        """Raise the weights by B′, over each row of origin, target, first cell and stop cell."""
        calls = self.multi or self.time_cells.cells * self.time_cells.starts
        at_once = max(_REQUESTS_AT_ONCE // calls, 1)
        for first in range(0, len(windows), at_once):
            parts = [self._requests(*window) for window in windows[first : first + at_once]]
            timings = await context.tree.evaluations.evaluate("relaxed_transfer", np.vstack(parts))
            await context.workers.compute(self._store_bounds, parts, timings)
            context.state.counts["interval_tree_hits"] += sum(
                int(np.count_nonzero(self.table[origin, target]))
                for origin, target, _, _ in windows[first : first + at_once]
            )

    def exceeded(self, pairs: Ints, depart: Floats, cost: Floats) -> Ints:
        """Return the positions of the legs that cost less than their weight."""
        cells = np.minimum(depart // self.time_cells.step, self.time_cells.cells).astype(np.int64)
        inside = np.flatnonzero((cells < self.time_cells.cells) & (pairs[:, 0] >= 0))
        weights = self.table[pairs[inside, 0], pairs[inside, 1], cells[inside]]
        return np.compress(cost[inside] < weights, inside)

    def lower(self, origin: int, target: int, depart: float, cost: float) -> None:
        """Lower the bound of every window in which B′ has missed the given leg."""
        self._trees[origin, target].lower(np.array([depart]), np.array([cost]))
        self._tabulate(origin, target)

    def _requests(self, origin: int, target: int, first: int, stop: int) -> Floats:
        """Return the requests to B′ that cover a window: one for each of its disjoint parts."""
        step, starts = self.time_cells.step, self.time_cells.starts
        if self.multi is None:
            edges = np.arange(first * starts, stop * starts + 1) * (step / starts)
        else:
            edges = np.unique(np.linspace(first, stop, self.multi + 1).round()) * step
        requests = np.empty((len(edges) - 1, 4))
        requests[:, :2], requests[:, 2], requests[:, 3] = (
            (origin, target),
            edges[:-1],
            np.diff(edges),
        )
        return requests

    def _store_bounds(self, parts: list[Floats], timings: Floats, cores: Cores) -> None:
        """Add the answers of B′ to the trees and the table. `parts` has each window's requests."""
        group = 1 if self.multi else self.time_cells.starts
        answers = np.split(timings, np.cumsum([len(part) for part in parts])[:-1])
        for requests, legs in zip(parts, answers, strict=True):
            cores.check()
            pair, start = (int(requests[0, 0]), int(requests[0, 1])), requests[:, 2]
            tree, end = self._trees[pair], start + requests[:, 3]
            least = legs[:, COST].reshape(-1, group).min(axis=1)
            tree.add(start[::group], end[group - 1 :: group], least)
            if self.multi:
                # Long windows overlap, and a leg found in one can show that another missed it.
                self._legs[pair].append(np.array([start + legs[:, WAIT], legs[:, COST]]))
                tree.lower(*np.hstack(self._legs[pair]))
            self._tabulate(*pair)

    def _tabulate(self, origin: int, target: int) -> None:
        """Set a pair's weight in each cell to its tree's highest bound that covers the cell."""
        edges = np.arange(self.time_cells.cells + 1, dtype=np.float64) * self.time_cells.step
        self.table[origin, target] = self._trees[origin, target].strongest(edges[:-1], edges[1:])
