"""A relaxed diagram with one z↓ and one z↑ for each node, and what its arcs are weighted from."""

import math
import zlib
from typing import NamedTuple

import numpy as np

from arpsolve.diagrams.paper.interval_tree import IntervalForest
from arpsolve.kernels.arrays import Floats, Ints, Rows
from arpsolve.search.model import Subproblem

NO_CHILD = -1
NODE = np.dtype(
    [
        ("label", np.int64),
        ("down", np.float64),  # z↓. It is infinite for a node that no arc reaches.
        ("up", np.float64),  # z↑
        ("all_down", np.int64),  # A bit for each label that is on every path from the root.
        ("some_down", np.int64),  # And on some such path. Both have the node's own.
        ("all_up", np.int64),  # The same below the node, without its own.
        ("some_up", np.int64),
        ("earliest", np.float64),  # est
        ("latest", np.float64),
        ("latest_unwaited", np.float64),  # Without the waits that z↓ has not paid for.
        ("exact", np.int64),  # 1 if one path leads here, and z↓ and the times are its real ones.
        ("parents", np.int64),
        ("parent", np.int64),  # One of them.
    ]
)
_EXACT = np.dtype([("place", "<i8"), ("cost", "<f8"), ("time", "<f8")])


class ArcBounds(NamedTuple):
    """The bounds from B′ and the limits of a leg, from which every diagram weights its arcs."""

    trees: IntervalForest
    windows: Floats
    """[legs flown, origin, target]: the first and last departure that B′ was asked about."""
    price: float
    max_wait: float
    min_flight: float
    max_flight: float


class PlainDiagram(NamedTuple):
    """A relaxed diagram as arrays by layer and node. `counts` has the nodes in use in each layer.

    Layer 0 holds the root alone. Every node of the last layer leads to the terminal.
    """

    depth: int
    """The number of legs that lead to the root."""
    counts: Ints
    nodes: Rows
    """[layer, node]: a record of `NODE`."""
    children: Rows
    """[layer, node, label]: the node of the next layer that this arc leads to."""
    weights: Floats
    """[layer, node, label]: the weight of that arc."""
    hits: Ints
    """One number: the weights that an interval tree has supplied."""


def blank(depth: int, size: int, width: int) -> PlainDiagram:
    """Return a diagram without nodes, whose root is `depth` legs into a tour of `size` targets."""
    layers = size - depth + 1
    return PlainDiagram(
        depth,
        np.zeros(layers, np.int64),
        np.zeros((layers, width), NODE),
        np.full((layers, width, size), NO_CHILD, np.int16),
        np.zeros((layers, width, size)),
        np.zeros(1, np.int64),
    )


def make_exact(nodes: Rows, which: Ints | int, cost: Floats | float, time: Floats | float) -> None:
    """Mark nodes as exact, with the real cost and arrival of the one path to each."""
    nodes["exact"][which], nodes["down"][which] = 1, cost
    for name in ("earliest", "latest", "latest_unwaited"):
        nodes[name][which] = time


def _set_root(diagram: PlainDiagram, subproblem: Subproblem) -> None:
    """Make the root stand for the subproblem's prefix."""
    root = diagram.nodes[0]
    root["label"][0] = subproblem.last
    root["all_down"][0] = root["some_down"][0] = sum(1 << k for k in subproblem.prefix)
    make_exact(root, 0, subproblem.cost, subproblem.time)


def initial(subproblem: Subproblem, size: int) -> PlainDiagram:
    """Return a diagram with a node for each target on each layer, and arcs to all other targets."""
    diagram = blank(len(subproblem.prefix), size, size)
    diagram.counts[:], diagram.counts[0] = size, 1
    diagram.nodes["label"][:] = np.arange(size)
    diagram.children[:-1] = np.where(np.eye(size, dtype=bool), NO_CHILD, np.arange(size))
    diagram.children[0] = np.arange(size)
    diagram.children[0, 0, list(subproblem.peeled)] = NO_CHILD
    _set_root(diagram, subproblem)
    return diagram


def below(diagram: PlainDiagram, layer: int, node: int, width: int) -> PlainDiagram:
    """Return a copy of the diagram from `node` down, with room for `width` nodes in a layer."""
    used = int(diagram.counts[layer:].max())
    copy = blank(diagram.depth + layer, diagram.children.shape[2], max(width, used))
    copy.counts[:], copy.counts[0] = diagram.counts[layer:], 1
    for name in ("nodes", "children", "weights"):
        new, old = getattr(copy, name), getattr(diagram, name)
        new[1:, :used], new[0, 0] = old[layer + 1 :, :used], old[layer, node]
    return copy


def bound_of(diagram: PlainDiagram) -> float:
    """Return v*, the length of the shortest path, which is infinite if there is no path."""
    root = diagram.nodes[0, 0]
    return float(root["down"] + root["up"]) if diagram.counts[-1] else math.inf


def _in_use(diagram: PlainDiagram) -> Rows:
    """Return a mask, by layer and node, of the places that hold a node."""
    return np.asarray(np.arange(diagram.nodes.shape[1]) < diagram.counts[:, None])


def packed(diagram: PlainDiagram) -> bytes:
    """Return the arcs, the labels and the exact nodes as compressed bytes, for the queue.

    All else follows from them and from the interval trees.
    """
    used = _in_use(diagram)
    nodes = diagram.nodes[used]
    exact = np.empty(int(nodes["exact"].sum()), _EXACT)
    exact["place"] = places = np.flatnonzero(nodes["exact"])
    exact["cost"], exact["time"] = nodes["down"][places], nodes["earliest"][places]
    shape = [diagram.counts, nodes["label"], diagram.children[used].T.ravel()]
    return zlib.compress(np.concatenate(shape, dtype="<i2").tobytes() + exact.tobytes(), 1)


def unpacked(subproblem: Subproblem, size: int) -> PlainDiagram:
    """Return the diagram that `packed` stored in a subproblem. It has yet to be propagated."""
    data, layers = zlib.decompress(subproblem.state), size - len(subproblem.prefix) + 1
    counts = np.frombuffer(data, "<i2", layers).astype(np.int64)
    total = int(counts.sum())
    shape = np.frombuffer(data, "<i2", total * (size + 1), 2 * layers).reshape(size + 1, total)
    exact = np.frombuffer(data, _EXACT, offset=2 * layers + shape.nbytes)
    diagram, nodes = blank(len(subproblem.prefix), size, int(counts.max())), np.zeros(total, NODE)
    nodes["label"], diagram.counts[:] = shape[0], counts
    make_exact(nodes, exact["place"], exact["cost"], exact["time"])
    used = _in_use(diagram)
    diagram.nodes[used], diagram.children[used] = nodes, shape[1:].T
    _set_root(diagram, subproblem)
    return diagram
