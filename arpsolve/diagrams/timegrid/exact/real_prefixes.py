"""Follows the most promising prefixes of a pass with the true B, before they enter the grid.

On the grid a prefix may take any schedule, so it looks cheaper than the one that B flies. The nodes
below it multiply with that difference. So each of the first layers **grows** its best real
prefixes: their next legs are evaluated, and the grid does not expand them. Every other real prefix
enters the layer as a node, at its real cost and arrival. Each tour thus enters the grid just once.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from arpsolve.diagrams.timegrid.exact.layer import GROWN, NODE, ExactLayer
from arpsolve.diagrams.timegrid.exact.meeting import NO_SUFFIXES, SuffixLayer
from arpsolve.diagrams.timegrid.network import STOP_LAYER, Network, entry_counts
from arpsolve.diagrams.timegrid.relaxation.ng_routes import (
    CLOSES,
    OPENS,
    NgRelaxation,
    rows_of_nodes,
)
from arpsolve.diagrams.timegrid.weights.grid import Grid
from arpsolve.kernels.arrays import Cells, Floats, Ints, Rows
from arpsolve.model.leg import COST, arrivals
from arpsolve.search.model import Subproblem

Extend = Callable[[Ints, Ints, Floats], Floats]
"""Calls B: it returns the timings of the legs from origins to targets, from given times on."""

_BYTES_PER_LEG = 500


class Prefixes(NamedTuple):
    """Real prefixes that end on one layer: the visited set, last label, cost and time of each."""

    visited: Ints
    label: Ints
    cost: Floats
    time: Floats

    def only(self, chosen: Rows) -> Self:
        """Return the prefixes that `chosen` selects, as a mask or as positions."""
        return type(self)(
            self.visited[chosen], self.label[chosen], self.cost[chosen], self.time[chosen]
        )


NO_PREFIXES = Prefixes(*(np.empty(0, kind) for kind in (np.int64, np.int64, float, float)))


def first_prefixes(subproblem: Subproblem, labels: Ints, legs: Floats) -> Prefixes:
    """Return the real prefixes of layer 0, from the timings of the `legs` that reach `labels`."""
    cost, time = subproblem.cost + legs[:, COST], arrivals(subproblem.time, legs)
    return Prefixes(1 << labels, labels, cost, time)


class Ahead(NamedTuple):
    """What is known of z↑ on the layer that is being built."""

    depth: int
    relaxation: NgRelaxation
    """Its z↑ holds in every cell that has no exact suffix."""
    suffixes: SuffixLayer = NO_SUFFIXES


class RealBeam(NamedTuple):
    """A beam of real prefixes that runs through the first layers of a pass."""

    grid: Grid
    first: Prefixes
    """The real prefixes on layer 0."""
    extend: Extend
    width: int
    """The most prefixes that a layer grows."""
    depth: int
    """The number of layers that grow any. At least two layers follow them."""

    def within(self, memory: float, size: int) -> Self:
        """Return the beam, narrowed to fit in `memory` bytes with the nodes of its children."""
        each = size * (4 * self.grid.waits + 24 * size + _BYTES_PER_LEG)
        return self._replace(width=max(min(self.width, int(memory / each)), 1))

    def can_grow(self, prefixes: Prefixes, window: Ints) -> bool:
        """Return whether every one of `prefixes` arrives within its layer's `window`."""
        return bool(self._inside(prefixes, window).all())

    def children(self, network: Network, ahead: Ahead, grown: Prefixes, arcs: Cells) -> Prefixes:
        """Return the real prefixes that are one leg longer than those `grown`.

        B evaluates each next leg that has an exact suffix, or that `arcs`, from `arc_bounds`, do
        not rule out.
        """
        depth, relaxation, suffixes = ahead
        onward = np.minimum.accumulate(arcs[:, :, ::-1], axis=2)[:, :, ::-1]  # It may wait.
        cell, late = np.divmod(grown.time / self.grid.step, 1)
        cell = cell.astype(np.int64) - relaxation.windows[depth - 1, OPENS]
        ends = [onward[grown.label, :, cell + later] for later in (0, 1)]
        counts = (1 - late[:, None]) * ends[0] + late[:, None] * ends[1] + relaxation.multipliers
        left = _unvisited(grown.visited, len(network.targets))
        counts += (self._spent(grown) - left @ relaxation.multipliers)[:, None]
        due = network.spans[:, STOP_LAYER] <= depth + 1
        overdue = (left & due).sum(axis=1)[:, None] > due
        parent, label = np.nonzero(left & ~overdue)
        wanted = counts[parent, label] < network.limit + 1
        wanted |= suffixes.holds(grown.visited[parent] | 1 << label, label)
        before, label = grown.only(parent[wanted]), label[wanted]
        legs = self.extend(network.targets[before.label], network.targets[label], before.time)
        cost, time = before.cost + legs[:, COST], arrivals(before.time, legs)
        return Prefixes(before.visited | 1 << label, label, cost, time)

    def enter(
        self, network: Network, ahead: Ahead, prefixes: Prefixes
    ) -> tuple[ExactLayer, Prefixes]:
        """Return a node for each of `prefixes` that is within the limit, and the prefixes to grow.

        The nodes are an unsorted piece of the layer. Those with the lowest bounds are marked GROWN.
        """
        depth, relaxation, suffixes = ahead
        opens, closes, _ = relaxation.windows[depth]
        prefixes = prefixes.only(self._inside(prefixes, relaxation.windows[depth]))
        cell, late = np.divmod(prefixes.time / self.grid.step, 1)
        first, onward = cell.astype(np.int64), relaxation.cost_to_terminal
        rows = rows_of_nodes(relaxation, depth, prefixes.label, prefixes.visited) - opens
        refund = _unvisited(prefixes.visited, len(network.targets)) @ relaxation.multipliers
        cells = first[:, None] + np.arange(2)
        exact = suffixes.costs_from(prefixes.visited, prefixes.label, cells)
        ends = np.minimum(onward[rows[:, None] + cells] - refund[:, None], exact)
        bound = np.maximum(self._spent(prefixes) + (1 - late) * ends[:, 0] + late * ends[:, 1], 0)
        best = np.argsort(bound, kind="stable")[: (bound < network.limit + 1).sum()]
        prefixes, first, rows = prefixes.only(best), first[best], rows[best]

        on_time, after = entry_counts(self.grid, prefixes.cost, prefixes.time)
        latest = np.minimum(first + 1 + self.grid.waits, closes)
        stop = _first_above(onward, rows, (first + 2, latest), network.limit + refund[best] - after)
        stop = np.where(suffixes.holds(prefixes.visited, prefixes.label), latest, stop)
        nodes, count = np.zeros(len(best), NODE), self.width * (depth < self.depth)
        nodes["visited"], nodes["label"] = prefixes.visited, prefixes.label
        nodes["first"], nodes["stop"], nodes["bound"] = first, stop, bound[best]
        nodes["position"], nodes["bound"][:count] = np.cumsum(stop - first) - (stop - first), GROWN
        ready = np.repeat(after, stop - first)
        ready[nodes["position"]] = on_time
        return ExactLayer(nodes, ready), prefixes.only(np.arange(min(count, len(best))))

    def _inside(self, prefixes: Prefixes, window: Ints) -> Rows:
        """Return whether `window` holds both cells around the arrival of each prefix.

        It does for every real arrival of a tour within the limit.
        """
        cell = prefixes.time / self.grid.step
        return np.asarray((window[OPENS] <= cell) & (cell < window[CLOSES] - 1))

    def _spent(self, prefixes: Prefixes) -> Floats:
        """Return each prefix's cost in counts, less its price of time, which z↑ pays from zero."""
        return (prefixes.cost - self.grid.limits.time_price * prefixes.time) / self.grid.unit


def _unvisited(visited: Ints, size: int) -> Rows:
    """Return, as [prefix, label], whether the prefix has yet to visit the label."""
    return np.asarray(visited[:, None] >> np.arange(size) & 1 == 0)


def _first_above(onward: Cells, rows: Ints, span: tuple[Ints, Ints], most: Ints) -> Ints:
    """Return the first cell of each span whose z↑ is above `most`, or else the span's end.

    z↑ in the cell t is `onward[rows + t]`. It never falls with time, so this bisects.
    """
    low, high = span
    while (searching := low < high).any():
        middle = (low + high - 1) // 2
        within = onward[rows + middle] <= most
        low, high = np.where(searching & within, middle + 1, low), np.where(within, high, middle)
    return low
