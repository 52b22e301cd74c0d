"""The cheapest order in a diagram on the true costs, by dynamic programming over its nodes."""

from typing import NamedTuple

import numpy as np

from arpsolve.diagrams.timegrid.exact.diagram import GridDiagram
from arpsolve.diagrams.timegrid.exact.survivors import ranges
from arpsolve.diagrams.timegrid.tabulated.rounding import RoundedCosts
from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.kernels.lanes import LANES
from arpsolve.kernels.threads import Cores
from arpsolve.search.trail import Trail, order_to

_CELLS_AT_ONCE = 200_000


class _Arrivals(NamedTuple):
    """The cheapest ways to arrive at some nodes of a layer, with a row for each node and point."""

    node: Ints
    point: Ints
    cost: Floats
    counts: Ints
    """The rounded cost of the path whose true cost is `cost`."""
    parent: Ints
    """A position among the arrivals of the layer before."""


def cheapest_order(
    diagram: GridDiagram, rounded: RoundedCosts, reached: Floats, cores: Cores
) -> list[int]:
    """List the targets after the prefix, in the diagram's order of least true cost.

    `reached` is the true cost by label and point on layer 0.

    Rounding takes under one count off each leg. So the path with the fewest counts costs less than
    any path with one more count for each leg, and only those in between have to be compared.
    """
    network, layers, points = diagram.network, diagram.layers, reached.shape[1]
    entry = network.entry[layers[0].labels, :points].astype(np.int64)
    through = entry + layers[0].cost_to_terminal[:, LANES : LANES + points]
    most = int(through.min()) + len(layers) + 2
    nodes, times = np.nonzero(through <= most)
    first = reached[layers[0].labels[nodes], times], entry[nodes, times], np.zeros_like(nodes)
    found = _Arrivals(nodes, times, *first)
    trail: Trail = [(found.parent, network.targets[layers[0].labels[nodes]])]
    for depth in range(1, len(layers)):
        found = _next_arrivals(diagram, rounded.costs, depth, found, most, cores)
        trail.append((found.parent, network.targets[layers[depth].labels[found.node]]))
    closing = rounded.closing(network.targets)[layers[-1].labels[found.node], found.point]
    return order_to(int((found.cost + closing).argmin()), trail)


def _next_arrivals(
    diagram: GridDiagram, costs: Floats, depth: int, before: _Arrivals, most: int, cores: Cores
) -> _Arrivals:
    """Extend the arrivals `before` to layer `depth`, on paths of at most `most` counts in all."""
    network, above, layer = diagram.network, diagram.layers[depth - 1], diagram.layers[depth]
    parents, arcs = ranges(above.starts[before.node], above.starts[before.node + 1])

    def follow(first: int, stop: int) -> _Arrivals:
        """Return the cheapest arrivals along the arcs from `first` to `stop`, within `most`."""
        parent, child = parents[first:stop], above.children[arcs[first:stop]]
        origin = network.targets[above.labels[before.node[parent]]]
        target, depart = network.targets[layer.labels[child]], before.point[parent]
        legs = costs[origin, target, depart]
        # An arrival that is no cheaper than the one before it only adds a wait.
        arc, steps = np.nonzero(legs[:, 1:] < legs[:, :-1])
        parent, child, depart, steps = parent[arc], child[arc], depart[arc], steps + 1
        weights = network.weights.by_flight[origin[arc], target[arc], steps, depart]
        counts, cost = before.counts[parent] + weights, before.cost[parent] + legs[arc, steps]
        live = counts + layer.cost_to_terminal[child, LANES + depart + steps] <= most
        columns = child, depart + steps, cost, counts, parent
        return _cheapest_of_each(_Arrivals._make(column[live] for column in columns))

    pieces = cores.spread(follow, len(arcs), -(-_CELLS_AT_ONCE // costs.shape[3]))
    return _cheapest_of_each(_Arrivals._make(map(np.concatenate, zip(*pieces, strict=True))))


def _cheapest_of_each(found: _Arrivals) -> _Arrivals:
    """Keep only the cheapest arrival for each node and point."""
    ranked = np.lexsort((found.cost, found.point, found.node))
    new = np.diff(found.node[ranked], prepend=-1) | np.diff(found.point[ranked], prepend=-1)
    return _Arrivals._make(column[ranked[new != 0]] for column in found)
