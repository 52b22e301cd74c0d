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
from arpsolve.diagrams.timegrid.network import FIRST_LAYER, STOP_LAYER, Network, exit_rows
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
    trailing_zeros,
)
from arpsolve.kernels.threads import Cores

OPENS, CLOSES, ROW_LENGTH = range(3)
"""The columns of `NgRelaxation.windows`."""
_CELLS_PER_PIECE = 500_000
_SLOT_BITS = 4
"""The bits that `Carry.places` has for each slot. So a node can have up to 15 neighbours."""


class NgRelaxation(NamedTuple):
    """A relaxed diagram: z↑ for each layer, label, set of remembered visits and time cell."""

    multipliers: Ints
    """[label]: paid on each arrival after layer 0. At least 0, and at most INF // 2 in all."""
    ng_neighbours: Ints
    """[layer, label, slot]: the labels that a node can remember, then −1 in unused slots."""
    windows: Ints
    """[layer, column]: the first cell, the cell after the last, and the length of a stored row."""
    offsets: Ints
    """[layer, label]: where the node's rows start, one row for each set that it may remember."""
    cost_to_terminal: Cells
    """z↑ on arrival, with the multipliers of later visits. Along a row it never falls."""


class Carry(NamedTuple):
    """How an arc turns what a path remembers at its origin into what it remembers at its child."""

    kept: int
    """The origin's slots, as bits, whose neighbours the child has too."""
    barred: int
    """The origin's slot, as a bit, that holds the child. A row with that bit cannot take the
    arc."""
    places: int
    """The child's slot for each one that is kept, packed."""
    origin: int
    """The child's row that remembers only where it came from."""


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
    lengths = rows * windows[:, ROW_LENGTH, None]
    offsets = (np.cumsum(lengths) - lengths.ravel()).reshape(size, size)
    values = np.empty(lengths.sum() + LANES, np.uint16)
    relaxation = NgRelaxation(multipliers, ng_neighbours, windows, offsets, values)

    first, stop, length = windows[-1]
    last = values[offsets[-1, 0] : -LANES].reshape(-1, length)
    last[:], values[-LANES:] = INF, INF
    ending = np.where(
        network.spans[:, STOP_LAYER, None] == size, exit_rows(network)[:, first:stop], INF
    )
    ending = np.minimum.accumulate(ending[:, ::-1], axis=1)[:, ::-1]  # As if it could wait.
    last[:, : stop - first] = np.repeat(ending, rows[-1], axis=0)
    for layer in reversed(range(first_layer, size - 1)):

        def pull(begin: int, end: int, layer: int = layer) -> None:
            onward = _padded_row(relaxation, layer + 1)
            arcs = np.empty(lengths[layer].max(), np.uint16)
            _pull_nodes(network, relaxation, layer, begin, end, onward, arcs)

        cores.spread(pull, size, labels_per_piece(size, int(lengths[layer].sum()), cores))
    return relaxation


def rows_on(relaxation: NgRelaxation, layer: int) -> Cells:
    """Return z↑ of all the nodes of a layer, as a flat view."""
    edges = [*relaxation.offsets[:, 0], len(relaxation.cost_to_terminal) - LANES]
    return relaxation.cost_to_terminal[edges[layer] : edges[layer + 1]]


def one_layer(relaxation: NgRelaxation, layer: int) -> NgRelaxation:
    """Return a view of the relaxed diagram that holds z↑ of this layer and of no other."""
    first = relaxation.offsets[layer, 0]
    rows = relaxation.cost_to_terminal[first : first + len(rows_on(relaxation, layer)) + LANES]
    return relaxation._replace(offsets=relaxation.offsets - first, cost_to_terminal=rows)


def rows_of_nodes(relaxation: NgRelaxation, layer: int, labels: Ints, visited: Ints) -> Ints:
    """Return where z↑ starts in `cost_to_terminal`, for each of some nodes of a layer.

    Node k is that of a path which is at `labels[k]`, and has been to the labels in `visited[k]`.
    """
    others = relaxation.ng_neighbours[layer, labels]
    remembered = (others >= 0) & visited[:, None] >> np.maximum(others, 0)
    rows = (remembered << np.arange(others.shape[1])).sum(axis=1)
    return np.asarray(
        relaxation.offsets[layer, labels] + rows * relaxation.windows[layer, ROW_LENGTH]
    )


def labels_per_piece(size: int, cells: int, cores: Cores) -> int:
    """Return how many of `size` labels a thread takes at a time, in a layer of so many `cells`.

    The pieces are even and few, because a call costs as much as a small node's work.
    """
    pieces = cores.count * -(-cells // (_CELLS_PER_PIECE * cores.count))
    return -(-size // pieces)


def entry_bounds(network: Network, relaxation: NgRelaxation) -> Ints:
    """Return a bound on the tours that enter at each [label, cell of layer 0's window]."""
    first, stop, _ = relaxation.windows[0]
    onward = relaxation.cost_to_terminal[relaxation.offsets[0, :, None] + np.arange(stop - first)]
    others = relaxation.multipliers.sum() - relaxation.multipliers
    return np.asarray(network.entry[:, first:stop].astype(np.int64) + onward - others[:, None])


def arc_bounds(network: Network, relaxation: NgRelaxation, layer: int, cores: Cores) -> Cells:
    """Return z↑ on leaving `layer` along each arc, as [label, child, cell of the window].

    It leaves out the child's multiplier. The child remembers only where it came from, so this
    bounds the arc for every visited set.
    """
    size = len(network.targets)
    arcs = np.full((size, size, relaxation.windows[layer, ROW_LENGTH] + LANES), INF, np.uint16)

    def fill(begin: int, end: int) -> None:
        _fill_arcs(network, relaxation, layer, begin, end, _padded_row(relaxation, layer + 1), arcs)

    cores.spread(fill, size, labels_per_piece(size, arcs.size, cores))
    return arcs


def _padded_row(relaxation: NgRelaxation, layer: int) -> Cells:
    """Allocate room for one row of `layer`, with LANES cells of INF on both sides."""
    return np.full(relaxation.windows[layer, ROW_LENGTH] + 2 * LANES, INF, np.uint16)


@inlined
def has_arc(network: Network, layer: int, label: int, child: int) -> bool:
    """Return whether `label` may be on `layer`, with `child` next."""
    spans = network.spans
    return bool(
        child != label
        and spans[label, FIRST_LAYER] <= layer < spans[label, STOP_LAYER]
        and spans[child, FIRST_LAYER] <= layer + 1 < spans[child, STOP_LAYER]
    )


@inlined
def row_of(relaxation: NgRelaxation, layer: int, label: int, visited: int) -> int:
    """Return where z↑ starts for the node of a path that has been to the labels in `visited`."""
    remembered = 0
    for slot in range(relaxation.ng_neighbours.shape[2]):
        other = relaxation.ng_neighbours[layer, label, slot]
        if other < 0:
            break
        remembered |= (visited >> other & 1) << slot
    return start_of(relaxation, layer, label, remembered)


@inlined
def rows_in(ng_neighbours: Ints) -> int:
    """Return the number of rows of a node with these neighbours.

    Bit k of a row's number says whether it remembers the neighbour in slot k.
    """
    rows = 1
    for other in ng_neighbours:
        rows <<= other >= 0
    return rows


@inlined
def carry_along(relaxation: NgRelaxation, layer: int, label: int, child: int) -> Carry:
    """Return the `Carry` of the arc from `label` on `layer` to `child`.

    That holds slots and no set of labels, so there can be more labels than a word has bits.
    """
    own, theirs = relaxation.ng_neighbours[layer, label], relaxation.ng_neighbours[layer + 1, child]
    kept = barred = places = origin = 0
    for slot in range(len(own)):
        if own[slot] < 0:
            break
        barred |= (own[slot] == child) << slot
        for place in range(len(theirs)):
            if theirs[place] == own[slot]:
                kept, places = kept | 1 << slot, places | place << _SLOT_BITS * slot
    for place in range(len(theirs)):
        origin |= (theirs[place] == label) << place
    return Carry(kept, barred, places, origin)


@inlined
def carried(carry: Carry, row: int) -> int:
    """Return the child's row for a path that leaves its origin from `row`."""
    row, theirs = row & carry.kept, carry.origin
    while row:
        slot = trailing_zeros(row)
        theirs |= 1 << (carry.places >> _SLOT_BITS * slot) % (1 << _SLOT_BITS)
        row &= row - 1
    return theirs


@inlined
def start_of(relaxation: NgRelaxation, layer: int, label: int, row: int) -> int:
    """Return where a row of a node starts in `cost_to_terminal`."""
    return int(relaxation.offsets[layer, label] + row * relaxation.windows[layer, ROW_LENGTH])


@inlined
def _copy_row(
    relaxation: NgRelaxation, layer: int, label: int, row: int, padded: Cells
) -> CellRange:
    """Copy one row of z↑ into `padded`, after LANES cells, and return its place and times there."""
    source = start_of(relaxation, layer, label, row)
    for cell in range(0, relaxation.windows[layer, ROW_LENGTH], LANES):
        store(padded, LANES + cell, load(relaxation.cost_to_terminal, source + cell))
    return LANES, relaxation.windows[layer, OPENS], relaxation.windows[layer, CLOSES]


@kernel
def _fill_arcs(
    network: Network,
    relaxation: NgRelaxation,
    layer: int,
    begin: int,
    end: int,
    onward: Cells,
    arcs: Cells,
) -> None:
    """Fill `arcs` with z↑ on leaving along each arc, for the labels from `begin` to `end`.

    Its axes are label, child and cell of the window. It leaves out the child's multiplier. `onward`
    is scratch, from `_padded_row`.
    """
    size, first = len(network.targets), relaxation.windows[layer, OPENS]
    for label in range(begin, end):
        for child in range(size):
            pair = pair_index(network.weights, network.targets[label], network.targets[child])
            row = carry_along(relaxation, layer, label, child).origin
            span = _copy_row(relaxation, layer + 1, child, row, onward)
            for cell in range(0, relaxation.windows[layer, ROW_LENGTH], LANES):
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
    first, length = windows[layer, OPENS], windows[layer, ROW_LENGTH]
    for label in range(begin, end):
        rows, offset = (
            rows_in(relaxation.ng_neighbours[layer, label]),
            relaxation.offsets[layer, label],
        )
        for cell in range(0, rows * length, LANES):
            store(values, offset + cell, splat(INF))
        for child in range(len(network.targets)):
            if not has_arc(network, layer, label, child):
                continue
            pair = pair_index(network.weights, network.targets[label], network.targets[child])
            carry = carry_along(relaxation, layer, label, child)
            kept, barred = carry.kept, carry.barred
            for row in range(rows):
                if row & barred:
                    continue
                # Rows that differ only in what the child forgets share one arc. The first of them
                # is the one that holds nothing else.
                arc = (row & kept) * length
                if row & kept == row:
                    span = _copy_row(relaxation, layer + 1, child, carried(carry, row), onward)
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
