"""Reverses a network's time and order, so that the same kernels work from the terminal.

In this mirror, layer k is the layer size − 1 − k, and cell t is the cell horizon − 1 − t. So its z↓
is the cost of a suffix, and its z↑ that of a prefix.
"""

import numpy as np

from arpsolve.diagrams.timegrid.network import Network, exit_rows
from arpsolve.diagrams.timegrid.relaxation.fitting import Fitted
from arpsolve.diagrams.timegrid.relaxation.ng_routes import (
    CLOSES,
    OPENS,
    ROW_LENGTH,
    NgRelaxation,
    labels_per_piece,
    rows_on,
    start_of,
)
from arpsolve.diagrams.timegrid.weights.table import GridWeights
from arpsolve.kernels.arrays import Cells, Ints
from arpsolve.kernels.jit import kernel
from arpsolve.kernels.lanes import (
    INF,
    LANES,
    backwards,
    greatest,
    halfway,
    load,
    splat,
    store,
    subtract,
    whole_lanes,
)
from arpsolve.kernels.threads import Cores

_LABEL, _ROWS, _OTHERS, _TOTAL = range(4)
"""The columns that describe a node to `_raise_rows`: its label, its number of rows, the slots that
hold other labels, as bits, and the total that its z↓ is taken from."""
_QUICKER = 32
"""Raising a cell takes about so many times less than computing it."""


def mirrored(network: Network, fitted: Fitted, cores: Cores) -> tuple[Network, Fitted]:
    """Return the mirror of `network`, and `fitted` with its neighbours and windows reversed.

    A cycle is forbidden if all its nodes remember it, so the same neighbours serve both ways.
    """
    size, horizon = len(network.targets), int(fitted.windows[:, CLOSES].max())
    mirror = Network(
        _reversed_weights(network, horizon, cores),
        np.arange(size),
        exit_rows(network)[:, horizon - 1 :: -1].copy(),
        network.entry.T[horizon - 1 :: -1].copy(),
        network.limit,
        size - network.spans[:, ::-1],
    )
    first, stop, length = fitted.windows[::-1].T
    windows = np.column_stack([horizon - stop, horizon - first, length])
    return mirror, fitted._replace(ng_neighbours=fitted.ng_neighbours[::-1].copy(), windows=windows)


def raised(
    own: NgRelaxation, layer: int, opposite: NgRelaxation, total: int, cores: Cores
) -> NgRelaxation:
    """Return one layer of `own`, with z↑ raised to the mean of itself and of `total` less z↓.

    A z↑ that is above that mean stays. The result holds no other layer.

    The relaxed z↓ is the z↑ of the `opposite` direction, which remembers the neighbours that `own`
    does not. It falls as time passes and as `own` remembers more, so the result rises with both,
    as z↑ does. The layer is neither the first nor the last.
    """
    size, neighbours = len(own.multipliers), own.ng_neighbours[layer]
    slots = (neighbours >= 0) << np.arange(neighbours.shape[1])
    others = (slots * (neighbours != np.arange(size)[:, None])).sum(axis=1)
    # Between them, the two directions have paid every multiplier but the node's own.
    totals = np.clip(total + own.multipliers.sum() - own.multipliers, 0, INF)
    nodes = np.column_stack([np.arange(size), slots.sum(axis=1) + 1, others, totals])
    rows = np.empty(len(rows_on(own, layer)) + LANES, np.uint16)
    rows[-LANES:] = INF
    cores.spread(
        lambda a, b: _raise_rows(own, layer, opposite, nodes[a:b], rows),
        size,
        labels_per_piece(size, len(rows) // _QUICKER + 1, cores),
    )
    return own._replace(offsets=own.offsets - own.offsets[layer, 0], cost_to_terminal=rows)


def _reversed_weights(network: Network, horizon: int, cores: Cores) -> GridWeights:
    """Return the mirror's weights, by label: each leg has its ends and its time reversed."""
    targets, weights = network.targets, network.weights.by_flight
    size, flights = len(targets), weights.shape[2]
    by_flight = np.empty((size + 1, size, flights, whole_lanes(horizon) + LANES), np.uint16)

    def fill(label: int) -> None:
        """Fill the mirror's weights from `label` with those of the legs into it, reversed."""
        by_flight[label] = INF
        for flight in range(min(flights, horizon) if label < size else 0):
            departures = horizon - flight
            into = weights[targets, targets[label], flight, :departures]
            by_flight[label, :, flight, :departures] = into[:, ::-1]

    cores.map(fill, range(size + 1))
    return GridWeights.of(by_flight, cores)


@kernel
def _raise_rows(
    own: NgRelaxation, layer: int, opposite: NgRelaxation, nodes: Ints, out: Cells
) -> None:
    """Write to `out` a raised z↑ for every row of each of `nodes`.

    It is the greater of z↑ in `own`, and the mean of that and of the node's total less z↓, which is
    read from `opposite`. Cells past the window are raised by whatever comes before the opposite
    row. No tour uses them.
    """
    cells = own.windows[layer, CLOSES] - own.windows[layer, OPENS]
    mirror_layer = len(own.windows) - 1 - layer
    for k in range(len(nodes)):
        label, others, total = nodes[k, _LABEL], nodes[k, _OTHERS], nodes[k, _TOTAL]
        for row in range(nodes[k, _ROWS]):
            here = start_of(own, layer, label, row)
            there = start_of(opposite, mirror_layer, label, row ^ others) + cells - LANES
            for cell in range(0, own.windows[layer, ROW_LENGTH], LANES):
                onward = load(own.cost_to_terminal, here + cell)
                before = backwards(load(opposite.cost_to_terminal, there - cell))
                mean = halfway(onward, subtract(splat(total), before))
                store(out, here - own.offsets[layer, 0] + cell, greatest(onward, mean))
