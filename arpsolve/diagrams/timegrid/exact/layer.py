"""Stores a layer of exact nodes, packed tightly enough to hold tens of millions."""

from typing import NamedTuple

import numpy as np

from arpsolve.diagrams.timegrid.minplus import CellRange
from arpsolve.kernels.arrays import Cells, Ints, Rows
from arpsolve.kernels.jit import inlined, kernel
from arpsolve.kernels.lanes import INF, LANES, load, prefetch, store
from arpsolve.kernels.threads import Cores
from arpsolve.model.errors import ArpsolveError

NODE = np.dtype(
    [
        ("visited", np.int64),  # A bit for each label, the last included.
        ("position", np.uint32),  # Of the node's first cell in the layer's `ready`.
        ("first", np.uint16),
        ("stop", np.uint16),
        ("label", np.uint16),
        ("bound", np.uint16),
    ]
)
"""A node. `first` and `stop` are its range of cells, and no tour through it is under `bound`."""
GROWN = INF
"""In place of a `bound`: the node is a real prefix whose next legs are real too."""
_SAMPLE = 4096
"""The number of visited sets that are sampled to share a sort between the cores."""
_AHEAD = 16
"""The number of nodes by which the fetching of cells runs ahead of their copying."""


class ExactLayer(NamedTuple):
    """The nodes of one layer, each a visited set and a last label, with their z↓ over time."""

    nodes: Rows
    """NODE records, sorted by `visited`. Real prefixes can repeat a visited set and a label."""
    ready: Cells
    """For each node, z↓ of being there by each cell from `first` to `stop`. Then padding."""

    @property
    def bytes(self) -> int:
        """Return the memory that the layer's nodes and their z↓ take."""
        return self.nodes.nbytes + self.ready.nbytes


NO_NODES = ExactLayer(np.empty(0, NODE), np.empty(0, np.uint16))


def subset(layer: ExactLayer, chosen: Ints) -> ExactLayer:
    """Return a copy of the nodes at these positions, with their own cells and no others."""
    nodes = layer.nodes.take(chosen)
    ready = np.empty(int(nodes["stop"].sum() - nodes["first"].sum()) + LANES, np.uint16)
    _gather_cells(nodes, layer.ready, ready)
    return ExactLayer(nodes, ready)


def joined(pieces: list[ExactLayer], cores: Cores) -> ExactLayer:
    """Return the pieces as one sorted layer. It empties `pieces`, to free each early."""
    counts = np.cumsum([0, *(len(piece.nodes) for piece in pieces)])
    cells = np.cumsum([0, *(len(piece.ready) for piece in pieces)])
    if cells[-1] > np.iinfo(NODE["position"]).max:
        raise ArpsolveError("A layer of the diagram is too large. Resume with less --memory.")
    nodes, sets = np.empty(counts[-1], NODE), np.empty(counts[-1], np.int64)
    ready = np.empty(cells[-1] + LANES, np.uint16)
    waiting = dict(enumerate(pieces))
    pieces.clear()

    def copy(k: int) -> None:
        """Move piece `k` into the joined arrays, and shift its nodes' positions to match."""
        piece = waiting.pop(k)
        piece.nodes["position"] += int(cells[k])
        nodes.view(np.uint8)[counts[k] * NODE.itemsize :][: piece.nodes.nbytes] = piece.nodes.view(
            np.uint8
        )
        sets[counts[k] : counts[k + 1]] = piece.nodes["visited"]
        ready[cells[k] : cells[k + 1]] = piece.ready

    cores.map(copy, list(waiting))
    if len(nodes) < 4 * _SAMPLE:
        return ExactLayer(nodes[np.argsort(sets)], ready)
    # Each core sorts one range of sets.
    ordered, sample = np.empty_like(nodes), np.sort(sets[:: len(sets) // _SAMPLE])
    edges = [0, *sample[len(sample) * np.arange(1, cores.count) // cores.count], 1 << 62]

    def sort(k: int) -> None:
        """Write the nodes of the kth range of visited sets to `ordered`, sorted by set."""
        begin = np.count_nonzero(sets < edges[k])
        inside = np.flatnonzero((sets >= edges[k]) & (sets < edges[k + 1]))
        inside = inside[np.argsort(sets[inside])]
        nodes.take(inside, out=ordered[begin : begin + len(inside)], mode="clip")

    cores.map(sort, range(cores.count))
    return ExactLayer(ordered, ready)


@inlined
def cells_of(node: Rows) -> CellRange:
    """Return where the node's z↓ starts in `ready`, its first cell, and the cell after its last."""
    return (
        int(np.int64(node["position"])),
        int(np.int64(node["first"])),
        int(np.int64(node["stop"])),
    )


@kernel
def _gather_cells(nodes: Rows, scattered: Cells, gathered: Cells) -> None:
    """Copy the cells of each node in turn to `gathered`, and note their new position in it."""
    filled = 0
    for k in range(len(nodes)):
        prefetch(scattered, nodes[min(k + _AHEAD, len(nodes) - 1)]["position"])
        position, first, stop = cells_of(nodes[k])
        for cell in range(0, stop - first, LANES):
            store(gathered, filled + cell, load(scattered, position + cell))
        nodes[k]["position"], filled = filled, filled + stop - first
