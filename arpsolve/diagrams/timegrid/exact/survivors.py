"""The backward pass: keeps the exact arcs that lie on a path within the limit, and finds their z↑.

A tour cheaper than θ has a rounding that is cheaper too, so all its arcs survive. Its other
roundings run along the same arcs but through other cells, which the forward pass may have dropped.
So z↑ is computed here over the whole horizon, with no cell left out. That is what makes it safe to
interpolate z↑ at a real arrival time.
"""

from typing import NamedTuple

import numpy as np

from arpsolve.diagrams.timegrid.exact.layer import ExactLayer, cells_of
from arpsolve.diagrams.timegrid.minplus import arriving, departing, longest_flight, pair_index
from arpsolve.diagrams.timegrid.network import Network, exit_rows
from arpsolve.kernels.arrays import Cells, Ints, Rows
from arpsolve.kernels.jit import kernel
from arpsolve.kernels.lanes import INF, LANES, add, least, load, lowest, splat, store, whole_lanes
from arpsolve.kernels.threads import Cores

_PIECE = 4096
_PARENT, _CHILD = range(2)
"""The columns of an array of arcs."""


class PrunedLayer(NamedTuple):
    """The surviving nodes of one layer."""

    labels: Ints
    """[node]: its last label."""
    cost_to_terminal: Cells
    """[node, LANES + time]: z↑ on arrival, with INF on both sides of the horizon."""
    starts: Ints
    """The arcs of node k are those from `starts[k]` to `starts[k + 1]`."""
    children: Ints
    """[arc]: a node of the next layer."""


def survivors(
    network: Network, layers: list[ExactLayer], waits: int, most: int, cores: Cores
) -> tuple[list[PrunedLayer], int]:
    """Return the nodes and arcs of `layers` that lie on a path within the limit, with their z↑.

    A layer keeps at most `most` arcs, so also return the cost up to which no path was lost. A leg
    can depart in any of `waits` cells. This empties `layers` as it goes. The list that it returns
    is empty if no path is left.
    """
    last = layers.pop().nodes
    if not len(last):
        return [], network.limit
    onward = _infinite_rows(network, len(last), waits)
    onward[:, LANES : LANES + len(network.exit)] = exit_rows(network)[last["label"]]
    no_arcs = np.zeros(len(last) + 1, np.int64)
    kept = [PrunedLayer(last["label"].astype(np.int64), onward, no_arcs, no_arcs[:0])]
    visited, limit = last["visited"], network.limit
    while layers:
        layer = layers.pop()
        arcs, costs = _arcs_into(network, layer, kept[0], visited, cores)
        cut = network.limit
        if (costs <= cut).sum() > most:
            cut = int(np.partition(costs, most)[most]) - 1
        arcs, limit = arcs[costs <= cut], min(limit, cut)
        if not len(arcs):
            return [], limit
        nodes, starts, children = _by_parent(layer.nodes[arcs[:, _PARENT]], arcs[:, _CHILD])
        new = PrunedLayer(
            nodes["label"].astype(np.int64),
            _infinite_rows(network, len(nodes), waits),
            starts,
            children,
        )
        cores.spread(
            lambda a, b, new=new: fill_cost_to_terminal(network, new, kept[0], waits, a, b),  # type: ignore[misc]
            len(nodes),
            _PIECE // 8,
        )
        kept.insert(0, new)
        visited = nodes["visited"]
    return kept, limit


def _by_parent(parents: Rows, children: Ints) -> tuple[Rows, Ints, Ints]:
    """Group arcs by parent. Return the parents, where the arcs of each start, and their children.

    Real prefixes with one visited set and label become one node, so that no order has two paths.
    """
    order = np.lexsort((children, parents["label"], parents["visited"]))
    parents, children = parents[order], children[order]
    new = np.diff(parents["visited"], prepend=-1) != 0
    new[1:] |= parents["label"][1:] != parents["label"][:-1]
    distinct = new | (np.diff(children, prepend=-1) != 0)
    starts = np.append(np.flatnonzero(new[distinct]), distinct.sum())
    return parents[new], starts, children[distinct]


def row_bytes(network: Network, waits: int) -> int:
    """Return the memory that the z↑ of one surviving node takes."""
    return _infinite_rows(network, 1, waits).nbytes


def _infinite_rows(network: Network, nodes: int, waits: int) -> Cells:
    """Allocate `PrunedLayer.cost_to_terminal` for so many nodes, with INF in every cell."""
    cells = whole_lanes(len(network.exit))
    return np.full((nodes, cells + min(waits, cells) + 2 * LANES), INF, np.uint16)


def ranges(starts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """Lay the ranges end to end. Return the range that each item is from, and the item."""
    counts = stops - starts
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) + (stops - np.cumsum(counts))[owners]


def _arcs_into(
    network: Network, layer: ExactLayer, children: PrunedLayer, visited: Ints, cores: Cores
) -> tuple[Ints, Ints]:
    """Return the arcs from `layer` to `children`, and the cost of the cheapest path along each.

    The arcs are rows of a parent and a child. `visited` has the visited set of each child.
    """
    sets, wanted = layer.nodes["visited"].copy(), visited ^ (1 << children.labels)
    child, parent = ranges(np.searchsorted(sets, wanted), np.searchsorted(sets, wanted, "right"))
    arcs, costs = np.column_stack([parent, child]), np.empty(len(child), np.int64)
    cores.spread(
        lambda a, b: _price_arcs(network, layer, children, arcs[a:b], costs[a:b]), len(arcs), _PIECE
    )
    return arcs, costs


@kernel
def _price_arcs(
    network: Network, layer: ExactLayer, children: PrunedLayer, arcs: Ints, costs: Ints
) -> None:
    """Fill `costs[arc]` with the least z↓ + weight + z↑ along each of `arcs`, over all times."""
    onward = children.cost_to_terminal
    for arc in range(len(arcs)):
        node, child = layer.nodes[arcs[arc, _PARENT]], arcs[arc, _CHILD]
        target = network.targets[children.labels[child]]
        pair = pair_index(network.weights, network.targets[node["label"]], target)
        _, first, stop = ready = cells_of(node)
        best = splat(INF)
        latest = min(stop + longest_flight(network.weights), len(network.exit))
        for time in range(first, latest, LANES):
            cost = arriving(network.weights, pair, layer.ready, ready, time)
            best = least(best, add(cost, load(onward, child * onward.shape[1] + LANES + time)))
        costs[arc] = lowest(best)


@kernel
def fill_cost_to_terminal(
    network: Network, kept: PrunedLayer, children: PrunedLayer, waits: int, begin: int, end: int
) -> None:
    """Fill z↑ of the `kept` nodes from `begin` to `end`, over the whole horizon."""
    horizon, values, onward = len(network.exit), kept.cost_to_terminal, children.cost_to_terminal
    for node in range(begin, end):
        row, origin = node * values.shape[1] + LANES, network.targets[kept.labels[node]]
        for arc in range(kept.starts[node], kept.starts[node + 1]):
            child = kept.children[arc]
            pair = pair_index(network.weights, origin, network.targets[children.labels[child]])
            span = child * onward.shape[1] + LANES, 0, horizon
            for time in range(0, horizon, LANES):
                cost = departing(network.weights, pair, onward, span, time)
                store(values, row + time, least(cost, load(values, row + time)))
        # From departure to arrival, in place: a block reads only itself and later ones.
        for time in range(0, horizon, LANES):
            best = splat(INF)
            for wait in range(min(waits, horizon - time)):
                best = least(best, load(values, row + time + wait))
            store(values, row + time, best)
