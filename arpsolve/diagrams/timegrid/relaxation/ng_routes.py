"""The ng-route relaxation: a path may revisit a target, at a price, unless it still remembers it.

A node is (layer, label, remembered visits), and it can remember only its ng-neighbours. Every tour
is a path, and pays each multiplier exactly once. So the cheapest path, less the sum of the
multipliers, is a bound for any multipliers and any choice of neighbours.

R. Baldacci, A. Mingozzi and R. Roberti, "New route relaxation and pricing strategies for the
vehicle routing problem", Operations Research 59(5), 2011.
"""

from typing import NamedTuple

import numpy as np

from arpsolve.diagrams.timegrid.minplus import CellRange, departing, pair_index
from arpsolve.diagrams.timegrid.network import Network, exit_rows
from arpsolve.kernels.arrays import Cells, Ints
from arpsolve.kernels.jit import inlined, kernel
from arpsolve.kernels.lanes import (
    INF,
    LANES,
    add,
    least,
    least_from_here,
    load,
    lowest,
    splat,
    store,
)
from arpsolve.kernels.threads import Cores

_CELLS_PER_PIECE = 100_000


class NgRelaxation(NamedTuple):
    multipliers: Ints
    """[label]: paid on each arrival after layer 0. At least 0, and at most INF // 2 in all."""
    ng_neighbours: Ints
    """[layer, label, slot]: the labels that a node can remember, then −1 in unused slots."""
    windows: Ints
    """[layer, 0:3]: the first cell, the cell after the last, and the length of a stored row."""
    offsets: Ints
    """[layer, label]: where the node's rows start, one row for each set that it may remember."""
    cost_to_terminal: Cells
    """z↑ on arrival, with the multipliers of later visits."""


def relax(
    network: Network,
    multipliers: Ints,
    ng_neighbours: Ints,
    windows: Ints,
    cores: Cores,
    first_layer: int = 0,
) -> NgRelaxation:
    """Compute z↑ for every node from `first_layer` on, over the cells in `windows`."""
    size = len(network.targets)
    rows = 1 << (ng_neighbours >= 0).sum(axis=2)
    lengths = rows * windows[:, 2:]
    offsets = (np.cumsum(lengths) - lengths.ravel()).reshape(size, size)
    values = np.empty(lengths.sum() + LANES, np.uint16)
    relaxation = NgRelaxation(multipliers, ng_neighbours, windows, offsets, values)

    first, stop, length = windows[-1]
    last = values[offsets[-1, 0] : -LANES].reshape(-1, length)
    last[:], values[-LANES:] = INF, INF
    ending = np.where(network.spans[:, 1:] == size, exit_rows(network)[:, first:stop], INF)
    last[:, : stop - first] = np.repeat(ending, rows[-1], axis=0)
    for layer in reversed(range(first_layer, size - 1)):

        def pull(begin: int, end: int, layer: int = layer) -> None:
            onward = _padded_row(relaxation, layer + 1)
            arcs = np.empty(lengths[layer].max(), np.uint16)
            _pull_nodes(network, relaxation, layer, begin, end, onward, arcs)

        cores.spread(pull, size, labels_per_piece(size, int(lengths[layer].sum()), cores))
    return relaxation


def rows_on(relaxation: NgRelaxation, layer: int) -> Cells:
    """z↑ of all the nodes of a layer, as a view."""
    edges = [*relaxation.offsets[:, 0], len(relaxation.cost_to_terminal) - LANES]
    return relaxation.cost_to_terminal[edges[layer] : edges[layer + 1]]


def labels_per_piece(size: int, cells: int, cores: Cores) -> int:
    """Share a layer with this many cells evenly. A call costs as much as a small node's work."""
    pieces = cores.count * -(-cells // (_CELLS_PER_PIECE * cores.count))
    return -(-size // pieces)


def entry_bounds(network: Network, relaxation: NgRelaxation) -> Ints:
    """[label, cell of layer 0's window]: a bound on the paths that enter there."""
    first, stop, _ = relaxation.windows[0]
    onward = relaxation.cost_to_terminal[relaxation.offsets[0, :, None] + np.arange(stop - first)]
    others = relaxation.multipliers.sum() - relaxation.multipliers
    return np.asarray(network.entry[:, first:stop].astype(np.int64) + onward - others[:, None])


def arc_bounds(network: Network, relaxation: NgRelaxation, layer: int) -> Cells:
    """[label, child, cell of the window]: z↑ on leaving `layer`, without the child's multiplier.

    The child remembers only where it came from, so this bounds the arc for every visited set.
    """
    size = len(network.targets)
    arcs = np.full((size, size, relaxation.windows[layer, 2] + LANES), INF, np.uint16)
    _fill_arcs(network, relaxation, layer, _padded_row(relaxation, layer + 1), arcs)
    return arcs


def _padded_row(relaxation: NgRelaxation, layer: int) -> Cells:
    return np.full(relaxation.windows[layer, 2] + 2 * LANES, INF, np.uint16)


@inlined
def has_arc(network: Network, layer: int, label: int, child: int) -> bool:
    """Whether `label` may be on `layer`, with `child` next."""
    spans = network.spans
    return bool(
        child != label
        and spans[label, 0] <= layer < spans[label, 1]
        and spans[child, 0] <= layer + 1 < spans[child, 1]
    )


@inlined
def row_of(relaxation: NgRelaxation, layer: int, label: int, visited: int) -> int:
    """Where z↑ starts for the node of a path that has been to the labels in `visited`."""
    remembered = 0
    for slot in range(relaxation.ng_neighbours.shape[2]):
        other = relaxation.ng_neighbours[layer, label, slot]
        if other < 0:
            break
        remembered |= (visited >> other & 1) << slot
    return int(relaxation.offsets[layer, label] + remembered * relaxation.windows[layer, 2])


@inlined
def labels_in(ng_neighbours: Ints, slots: int) -> int:
    """Turn a set of slots into a set of labels."""
    labels = 0
    for slot in range(len(ng_neighbours)):
        if slots >> slot & 1 and ng_neighbours[slot] >= 0:
            labels |= 1 << ng_neighbours[slot]
    return labels


@inlined
def slots_of(ng_neighbours: Ints, labels: int) -> int:
    slots = 0
    for slot in range(len(ng_neighbours)):
        if ng_neighbours[slot] >= 0 and labels >> ng_neighbours[slot] & 1:
            slots |= 1 << slot
    return slots


@inlined
def _copy_row(
    relaxation: NgRelaxation, layer: int, label: int, visited: int, padded: Cells
) -> CellRange:
    source = row_of(relaxation, layer, label, visited)
    for cell in range(0, relaxation.windows[layer, 2], LANES):
        store(padded, LANES + cell, load(relaxation.cost_to_terminal, source + cell))
    return LANES, relaxation.windows[layer, 0], relaxation.windows[layer, 1]


@kernel
def _fill_arcs(
    network: Network, relaxation: NgRelaxation, layer: int, onward: Cells, arcs: Cells
) -> None:
    size, first = len(network.targets), relaxation.windows[layer, 0]
    for label in range(size):
        for child in range(size):
            pair = pair_index(network.weights, network.targets[label], network.targets[child])
            span = _copy_row(relaxation, layer + 1, child, 1 << label, onward)
            for cell in range(0, relaxation.windows[layer, 2], LANES):
                cost = departing(network.weights, pair, onward, span, first + cell)
                store(arcs, (label * size + child) * arcs.shape[2] + cell, cost)


@kernel
def _pull_nodes(
    network: Network,
    relaxation: NgRelaxation,
    layer: int,
    begin: int,
    end: int,
    onward: Cells,
    arcs: Cells,
) -> None:
    """Fill z↑ for the labels from `begin` to `end` of `layer`. `onward` and `arcs` are scratch."""
    values, windows = relaxation.cost_to_terminal, relaxation.windows
    first, length = windows[layer, 0], windows[layer, 2]
    for label in range(begin, end):
        own, offset = relaxation.ng_neighbours[layer, label], relaxation.offsets[layer, label]
        rows = slots_of(own, -1) + 1
        for cell in range(0, rows * length, LANES):
            store(values, offset + cell, splat(INF))
        for child in range(len(network.targets)):
            if not has_arc(network, layer, label, child):
                continue
            pair = pair_index(network.weights, network.targets[label], network.targets[child])
            kept = slots_of(own, labels_in(relaxation.ng_neighbours[layer + 1, child], -1))
            barred = slots_of(own, 1 << child)
            for row in range(rows):
                if row & barred:
                    continue
                # Rows that differ only in what the child forgets share one arc. The first of them
                # is the one that holds nothing else.
                arc = (row & kept) * length
                if row & kept == row:
                    visited = labels_in(own, row) | 1 << label
                    span = _copy_row(relaxation, layer + 1, child, visited, onward)
                    later = INF
                    for cell in range(length - LANES, -1, -LANES):
                        # Waiting is free here, and unlimited: that only relaxes it further.
                        cost = departing(network.weights, pair, onward, span, first + cell)
                        cost = least(least_from_here(cost), splat(later))
                        later = lowest(cost)
                        store(arcs, arc + cell, add(cost, splat(relaxation.multipliers[child])))
                for cell in range(0, length, LANES):
                    at = offset + row * length + cell
                    store(values, at, least(load(values, at), load(arcs, arc + cell)))
