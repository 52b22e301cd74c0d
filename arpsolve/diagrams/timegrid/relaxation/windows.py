"""Derives the time window of each layer: the cells that a path within the limit can use."""

import numpy as np

from arpsolve.diagrams.timegrid.minplus import arriving, pair_index
from arpsolve.diagrams.timegrid.network import Network
from arpsolve.diagrams.timegrid.relaxation.ng_routes import (
    CLOSES,
    OPENS,
    ROW_LENGTH,
    NgRelaxation,
    carried,
    carry_along,
    has_arc,
    labels_per_piece,
    rows_in,
    start_of,
)
from arpsolve.kernels.arrays import Cells, Ints
from arpsolve.kernels.jit import kernel
from arpsolve.kernels.lanes import (
    INF,
    LANES,
    add,
    least,
    least_so_far,
    load,
    lowest,
    splat,
    store,
    whole_lanes,
)
from arpsolve.kernels.threads import Cores


def whole_horizon(network: Network) -> Ints:
    """Return windows, as in `NgRelaxation`, that give each layer every cell."""
    cells = len(network.exit)
    return np.tile([0, cells, whole_lanes(cells)], (len(network.targets), 1))


def narrowed(network: Network, relaxation: NgRelaxation, cores: Cores) -> Ints | None:
    """Return each layer's window, narrowed to the cells that a path within the limit can use.

    Return None if there is no such path. No window goes beyond that of `relaxation`.

    A window covers the wait as well as the arrival, because z↓ here is the cost of being ready by a
    time, and z↑ on arrival is at most z↑ on departure.

    It has a cell more at each end. One rounding of a real tour is within the limit, and all its
    others are within a cell of that. So z↑ can be interpolated at a real time.
    """
    size, limit = len(network.targets), network.limit + relaxation.multipliers.sum()
    edges = np.append(relaxation.offsets[:, 0], len(relaxation.cost_to_terminal) - LANES)
    windows = np.empty_like(relaxation.windows)
    ready = np.empty(0, np.uint16)
    for layer, (first, stop, length) in enumerate(relaxation.windows):
        before, ready = ready, np.full(edges[layer + 1] - edges[layer], INF, np.uint16)
        if layer == 0:
            entry = np.minimum(network.entry[:, first:stop] + relaxation.multipliers[:, None], INF)
            rows = (relaxation.offsets[0] - edges[0]) // length
            ready.reshape(-1, length)[rows, : stop - first] = np.minimum.accumulate(entry, axis=1)
        else:

            def push(
                a: int, b: int, k: int = layer, old: Cells = before, new: Cells = ready
            ) -> None:
                widest = np.diff(relaxation.offsets[k - 1], append=edges[k]).max()
                _push_nodes(network, relaxation, k, (a, b), old, new, np.empty(widest, np.uint16))

            cores.spread(push, size, labels_per_piece(size, len(ready), cores))
        through = np.full(length, INF, np.uint16)
        _least_total(ready, relaxation.cost_to_terminal[edges[layer] :], through)
        live = first + np.flatnonzero(through[: stop - first] <= limit)
        if not len(live):
            return None
        opens, closes = max(live[0] - 1, first), min(live[-1] + 2, stop)
        windows[layer] = opens, closes, whole_lanes(closes - opens)
    return windows


@kernel
def _least_total(ready: Cells, onward: Cells, through: Cells) -> None:
    """Lower each cell of `through` to the least z↓ + z↑ of any row."""
    for row in range(0, len(ready), len(through)):
        for cell in range(0, len(through), LANES):
            total = add(load(ready, row + cell), load(onward, row + cell))
            store(through, cell, least(load(through, cell), total))


@kernel
def _push_nodes(
    network: Network,
    relaxation: NgRelaxation,
    layer: int,
    children: tuple[int, int],
    before: Cells,
    ready: Cells,
    merged: Cells,
) -> None:
    """Fill `ready` with z↓ on `layer`, laid out like its z↑, from z↓ on the layer `before`.

    It does so for the range of labels `children`. `merged` is scratch, for the rows of one node.
    """
    old, new = relaxation.windows[layer - 1], relaxation.windows[layer]
    for child in range(children[0], children[1]):
        for label in range(len(network.targets)):
            if not has_arc(network, layer - 1, label, child):
                continue
            own = relaxation.ng_neighbours[layer - 1, label]
            offset = relaxation.offsets[layer - 1, label] - relaxation.offsets[layer - 1, 0]
            carry = carry_along(relaxation, layer - 1, label, child)
            kept, barred = carry.kept, carry.barred
            for row in range(rows_in(own)):
                if not row & barred:
                    for cell in range(0, old[ROW_LENGTH], LANES):
                        cost, at = (
                            load(before, offset + row * old[ROW_LENGTH] + cell),
                            (row & kept) * old[ROW_LENGTH],
                        )
                        if row & kept != row:
                            cost = least(cost, load(merged, at + cell))
                        store(merged, at + cell, cost)
            pair = pair_index(network.weights, network.targets[label], network.targets[child])
            for row in range(kept + 1):
                if row & kept == row:
                    out = start_of(relaxation, layer, child, carried(carry, row))
                    out -= relaxation.offsets[layer, 0]
                    span, earlier = (row * old[ROW_LENGTH], old[OPENS], old[CLOSES]), INF
                    for cell in range(0, new[ROW_LENGTH], LANES):
                        cost = arriving(network.weights, pair, merged, span, new[OPENS] + cell)
                        cost = least(least_so_far(cost), splat(earlier))
                        earlier = lowest(cost)
                        cost = add(cost, splat(relaxation.multipliers[child]))
                        store(ready, out + cell, least(load(ready, out + cell), cost))
