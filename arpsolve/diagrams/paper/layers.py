"""The layers of a relaxed diagram, as arrays."""

from typing import NamedTuple

import numpy as np

from arpsolve.diagrams.paper.time_cells import TimeCells
from arpsolve.kernels.arrays import Floats, Ints, Rows

NO_ARC = -1
FIRST, STOP = range(2)
ALL, SOME = range(2)


class RelaxedLayer(NamedTuple):
    """The nodes that lie the same number of legs from the root, one to a row.

    Each tour in the diagram that is cheaper than the incumbent leaves its node within the node's
    window. It has paid at least `cost_from_root` by then, and has `cost_to_terminal` still to pay.
    On the last layer, the time is that of the arrival.
    """

    labels: Ints
    children: Rows
    """int16, by node and label: the node of the next layer that the arc leads to, or NO_ARC."""
    windows: Ints
    """The FIRST and STOP cell. A node with an empty window is deleted."""
    base: int
    """The cell of the first column of the arrays of costs."""
    cost_from_root: Floats
    """z↓, by node and cell."""
    cost_to_terminal: Floats
    """z↑, by node and cell."""
    least_from_then_on: Floats
    """The least z↑ in this cell or a later one. It cuts loops over cells short."""
    above: Ints
    """All↓ and Some↓, as bits: the labels on ALL and on SOME paths from the start to the node."""
    below: Ints
    """All↑ and Some↑. They leave out the node's own label."""


class Prices(NamedTuple):
    """The weights and multipliers that give a path its cost, and the cells that they count in."""

    weights: Floats
    """By origin, target and cell of departure."""
    multipliers: Floats
    """λ: paid at the root for each target left, and refunded on each visit. A tour breaks even."""
    time_cells: TimeCells


def new_layer(labels: Ints, children: Rows, windows: Ints) -> RelaxedLayer:
    """Return a layer with the given nodes and arcs, of whose costs and paths nothing is known."""
    base, stop = _extent(windows)
    unknown = np.full((len(labels), stop - base), -np.inf)
    sets = np.tile(np.array([0, -1], np.int64), (len(labels), 1))
    costs = unknown, unknown.copy(), unknown.copy()
    return RelaxedLayer(labels, children, windows, base, *costs, sets, sets.copy())


def initial_layers(targets: Ints, first_cells: Ints, cells: int) -> list[RelaxedLayer]:
    """Return layers with one node for each target, and an arc from it to every other target.

    `first_cells` holds the earliest cell for each leg of a whole tour, and each target.
    """
    size, count = len(first_cells), len(targets)
    children = np.full((count, size), NO_ARC, np.int16)
    children[:, targets] = np.arange(count)
    children[np.arange(count), targets] = NO_ARC
    layers = []
    for first in first_cells[size - count :, targets]:
        windows = np.column_stack([first, np.full(count, cells)])
        layers.append(new_layer(targets, children.copy(), np.ascontiguousarray(windows)))
    layers[-1].children[:] = NO_ARC
    return layers


def alive(layer: RelaxedLayer) -> Ints:
    """Return the nodes of a layer that have not been deleted."""
    return np.flatnonzero(layer.windows[:, FIRST] < layer.windows[:, STOP])


def least_to_terminal(layer: RelaxedLayer, nodes: Ints) -> Floats:
    """Return the least z↑ over the window of each of `nodes`, which have to be alive."""
    return np.asarray(layer.least_from_then_on[nodes, layer.windows[nodes, FIRST] - layer.base])


def take(layer: RelaxedLayer, nodes: Ints) -> RelaxedLayer:
    """Return a layer that holds copies of `nodes`, with their out-arcs."""
    windows = layer.windows[nodes]
    base, stop = _extent(windows)
    cells = slice(base - layer.base, stop - layer.base) if stop else slice(0)
    return RelaxedLayer(
        layer.labels[nodes],
        layer.children[nodes],
        windows,
        base,
        np.ascontiguousarray(layer.cost_from_root[nodes, cells]),
        np.ascontiguousarray(layer.cost_to_terminal[nodes, cells]),
        np.ascontiguousarray(layer.least_from_then_on[nodes, cells]),
        layer.above[nodes],
        layer.below[nodes],
    )


def _extent(windows: Ints) -> tuple[int, int]:
    """Return the first cell and the stop cell that cover all the windows that are not empty."""
    used = windows[windows[:, FIRST] < windows[:, STOP]]
    return (int(used[:, FIRST].min()), int(used[:, STOP].max())) if len(used) else (0, 0)
