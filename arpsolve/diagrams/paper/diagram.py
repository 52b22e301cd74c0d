"""The relaxed diagram of one subproblem."""

import math

import numpy as np

from arpsolve.diagrams.paper import filtering
from arpsolve.diagrams.paper.layers import NO_ARC, Prices, RelaxedLayer, alive, take
from arpsolve.diagrams.paper.splitting import split
from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.kernels.threads import Cores
from arpsolve.model.leg import COST, arrivals
from arpsolve.search.model import Arcs, Beam, Subproblem

_NODES_AT_ONCE = 1024


class RelaxedDiagram:
    """A diagram whose paths include every tour of a subproblem that could beat the incumbent.

    `layers[0]` holds the children of the root. They are exact: B has flown each of their legs, and
    `first_legs` has a row of timings for each.
    """

    def __init__(
        self, root: Subproblem, layers: list[RelaxedLayer], first_legs: Floats, prices: Prices
    ) -> None:
        self.root, self.layers, self.first_legs = root, layers, first_legs
        self.reprice(prices)

    def reprice(self, prices: Prices) -> None:
        """Take new prices, and forget z↓ except on the exact layer. Call `ascend` next."""
        self.prices, time_cells, top = prices, prices.time_cells, self.layers[0]
        for layer in self.layers:
            layer.cost_from_root[:] = -math.inf
        last = self.layers[-1]
        last.cost_to_terminal[:], last.least_from_then_on[:], last.below[:] = 0.0, 0.0, 0

        owed = np.delete(prices.multipliers, list(self.root.prefix)).sum()
        cost = self.root.cost + self.first_legs[:, COST] + owed - prices.multipliers[top.labels]
        arrival = self.arrivals[:, None]
        cells = top.base + np.arange(top.cost_from_root.shape[1])
        wait = np.maximum(cells * time_cells.step - arrival, 0.0)
        possible = (cells >= arrival // time_cells.step) & (wait <= time_cells.max_wait)
        top.cost_from_root[:] = np.where(
            possible, cost[:, None] + time_cells.price * wait, math.inf
        )
        top.above[:] = (sum(1 << label for label in self.root.prefix) | 1 << top.labels)[:, None]

    @property
    def arrivals(self) -> Floats:
        """The time of arrival at each child of the root."""
        return arrivals(self.root.time, self.first_legs)

    @property
    def bound(self) -> float:
        """The length of the shortest path, which is a lower bound on the diagram's tours."""
        return float(self.bounds(0).min(initial=math.inf))

    def bounds(self, depth: int) -> Floats:
        """Return the length of the shortest path through each node of a layer."""
        bounds = np.empty(len(self.layers[depth].labels))
        filtering.node_bounds(self.layers[depth], bounds)
        return bounds

    def ascend(self, threshold: float, cores: Cores, start: int | None = None) -> None:
        """Filter, and update z↑, from the layer at depth `start` up to the root."""
        for depth in reversed(range(len(self.layers) - 1 if start is None else start)):
            self._filter(depth, threshold, cores)
        filtering.narrow(self.layers[0], len(self.root.prefix) + 1, threshold)

    def descend(self, threshold: float, cores: Cores, width: int, priority: Ints) -> None:
        """Filter each layer from the root down, split it up to `width` nodes, and update z↓."""
        layers = self.layers
        for depth in range(len(layers) - 1):
            self._filter(depth, threshold, cores)
            upper = layers[depth]
            layers[depth + 1] = lower = split(upper, layers[depth + 1], width, priority)
            lower.cost_from_root[:], lower.above[:] = math.inf, (-1, 0)
            for first in range(0, len(upper.labels), _NODES_AT_ONCE):
                cores.check()
                nodes = first, min(first + _NODES_AT_ONCE, len(upper.labels))
                filtering.descend(upper, lower, self.prices, threshold, nodes)
            filtering.narrow(lower, len(self.root.prefix) + depth + 2, threshold)

    def refine(self, width: int, priority: Ints, threshold: float, cores: Cores) -> None:
        """Split on the labels of `priority` up to `width`, and bring z↓ and z↑ up to date."""
        self.ascend(threshold, cores)
        self.descend(threshold, cores, width, priority)
        self.ascend(threshold, cores)

    def tighten(self, threshold: float, cores: Cores) -> None:
        """Filter the diagram and bring z↓ and z↑ up to date, without splitting a node."""
        self.refine(0, np.empty(0, np.int64), threshold, cores)

    def shortest_path(self) -> list[int]:
        """Return the node on each layer of the shortest path.

        There has to be a path, and z↑ has to be up to date.
        """
        top, node = self.layers[0], int(self.bounds(0).argmin())
        first, stop = top.windows[node] - top.base
        through = top.cost_from_root[node, first:stop] + top.cost_to_terminal[node, first:stop]
        path, cell = [node], int(top.base + first + through.argmin())
        for upper, lower in zip(self.layers, self.layers[1:], strict=False):
            node, cell = filtering.best_arc(upper, lower, self.prices, node, cell)
            if node < 0:
                break  # Only if the weights changed meanwhile.
            path.append(node)
        return path

    def exact_path(self) -> list[int]:
        """Return the shortest path, down to the last node that no other path leads to."""
        path, visited = self.shortest_path(), set(self.root.prefix)
        for depth, node in enumerate(path):
            label = int(self.layers[depth].labels[node])
            # The last filter may have left one path to a node whose All↓ does not show it yet.
            if depth and (label in visited or (self.layers[depth - 1].children == node).sum() > 1):
                return path[:depth]
            visited.add(label)
        return path

    def peel(self, depth: int, node: int, threshold: float, cores: Cores) -> list[RelaxedLayer]:
        """Delete an exact node, and return a copy of the layers below it (Algorithm 2)."""
        peeled = reachable(self.layers[depth:], np.array([node]))[1:]
        self.layers[depth].windows[node] = 0
        self.ascend(threshold, cores, start=depth)
        return peeled

    def arcs(self, depth: int, beam: Beam) -> Arcs:
        """Return the arcs that extend each prefix of a beam, with a bound on the tours by each."""
        if depth == 0:
            nodes = alive(self.layers[0])
            labels = self.layers[0].labels[nodes]
            return Arcs(np.zeros_like(nodes), labels, nodes, self.bounds(0)[nodes])
        upper, lower = self.layers[depth - 1 : depth + 1]
        bounds = np.empty((len(beam.node), upper.children.shape[1]))
        filtering.bound_arcs(upper, lower, self.prices, beam, bounds)
        parent, target = np.nonzero(bounds < math.inf)
        child = upper.children[beam.node[parent], target].astype(np.int64)
        return Arcs(parent, target, child, bounds[parent, target])

    def _filter(self, depth: int, threshold: float, cores: Cores) -> None:
        """Filter the arcs that leave one layer and update its z↑, on all cores."""
        upper, lower = self.layers[depth : depth + 2]
        legs_left = len(self.layers) - 1 - depth
        cores.spread(
            lambda *nodes: filtering.ascend(upper, lower, self.prices, legs_left, threshold, nodes),
            len(upper.labels),
            _NODES_AT_ONCE,
        )


def reachable(layers: list[RelaxedLayer], nodes: Ints) -> list[RelaxedLayer]:
    """Return copies of the layers, with only `nodes` of the first and all that they lead to."""
    copies = []
    for layer in layers:
        copies.append(take(layer, nodes))
        arcs = copies[-1].children != NO_ARC
        children = copies[-1].children[arcs]
        reached = np.bincount(children) > 0
        copies[-1].children[arcs] = (np.cumsum(reached) - 1)[children]
        nodes = np.flatnonzero(reached)
    return copies
