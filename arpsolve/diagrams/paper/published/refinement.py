"""The paper's Algorithms 1 and 2: splitting a node, and peeling one."""

import math
from typing import NamedTuple

import numpy as np

from arpsolve.diagrams.paper.published.nodes import NO_CHILD, ArcBounds, PlainDiagram, below
from arpsolve.diagrams.paper.published.propagation import (
    add_parent,
    copy_node,
    filter_arcs,
    forget_parents,
    propagate,
)
from arpsolve.kernels.arrays import Ints
from arpsolve.kernels.jit import inlined, kernel

_END = -1


class InArcs(NamedTuple):
    """The parents of each node of one layer, as linked lists."""

    layer: int
    first: Ints
    """[node]: its first parent."""
    following: Ints
    """[parent, label]: the next parent of the node that this arc leads to."""


def in_arcs(diagram: PlainDiagram, layer: int) -> InArcs:
    """Return the lists of parents for the nodes of a layer."""
    _, width, size = diagram.children.shape
    arcs = InArcs(
        layer, np.full(width, _END), np.empty((diagram.counts[layer - 1], size), np.int64)
    )
    _link_all(diagram, arcs)
    return arcs


@inlined
def _link(arcs: InArcs, parent: int, label: int, node: int) -> None:
    """Put `parent` at the front of the list of parents of `node`."""
    arcs.following[parent, label], arcs.first[node] = arcs.first[node], parent


@kernel
def _link_all(diagram: PlainDiagram, arcs: InArcs) -> None:
    """Put the parent of every arc into the list of the node that the arc leads to."""
    for parent in range(diagram.counts[arcs.layer - 1]):
        for label in range(diagram.children.shape[2]):
            if diagram.children[arcs.layer - 1, parent, label] != NO_CHILD:
                _link(arcs, parent, label, diagram.children[arcs.layer - 1, parent, label])


@inlined
def _has_surely_visited(diagram: PlainDiagram, layer: int, parent: int, phi: int) -> bool:
    """Return h of Eq. 5, for an arc not labelled φ: whether every path to `parent` visits φ."""
    return bool(diagram.nodes[layer - 1, parent]["all_down"] >> phi & 1)


@kernel
def split(
    diagram: PlainDiagram, bounds: ArcBounds, arcs: InArcs, node: int, phi: int, threshold: float
) -> None:
    """Move the in-arcs of a node that have surely visited φ to a copy of it (Algorithm 1).

    It does nothing if that holds of all the in-arcs, or of none.
    """
    layer, nodes = arcs.layer, diagram.nodes[arcs.layer]
    label, new, parent, moving = nodes[node]["label"], diagram.counts[layer], arcs.first[node], 0
    while parent != _END:
        moving += _has_surely_visited(diagram, layer, parent, phi)
        parent = arcs.following[parent, label]
    if moving == 0 or moving == nodes[node]["parents"]:
        return
    diagram.counts[layer] += 1
    copy_node(diagram, layer, node, new)
    forget_parents(nodes[node])
    forget_parents(nodes[new])
    parent, arcs.first[node] = arcs.first[node], _END
    while parent != _END:
        following = arcs.following[parent, label]
        child = new if _has_surely_visited(diagram, layer, parent, phi) else node
        diagram.children[layer - 1, parent, label] = child
        _link(arcs, parent, label, child)
        add_parent(diagram, bounds, layer - 1, parent, nodes[child])
        parent = following
    filter_arcs(diagram, bounds, layer, node, threshold)
    filter_arcs(diagram, bounds, layer, new, threshold)


@kernel
def _split_each(
    diagram: PlainDiagram, bounds: ArcBounds, arcs: InArcs, phis: Ints, width: int, threshold: float
) -> None:
    """Split each node on every φ that some but not all of its paths visit, up to `width` nodes."""
    for phi in phis:
        for node in range(diagram.counts[arcs.layer]):
            state = diagram.nodes[arcs.layer, node]
            unsure = (state["some_down"] & ~state["all_down"]) >> phi & 1
            if unsure and diagram.counts[arcs.layer] < width:
                split(diagram, bounds, arcs, node, phi, threshold)


def split_layer(
    diagram: PlainDiagram, bounds: ArcBounds, layer: int, phis: Ints, width: int, threshold: float
) -> None:
    """Split every node on each label in turn, until the layer has `width` nodes."""
    _split_each(diagram, bounds, in_arcs(diagram, layer), phis, width, threshold)


def shortest_path(diagram: PlainDiagram) -> list[int]:
    """Return the shortest path's node on each layer below the root. There has to be a path."""
    path = [0]
    for layer in range(len(diagram.counts) - 1):
        children = diagram.children[layer, path[-1]]
        onward = diagram.weights[layer, path[-1]] + diagram.nodes["up"][layer + 1, children]
        path.append(int(children[np.where(children == NO_CHILD, math.inf, onward).argmin()]))
    return path[1:]


def peel(
    diagram: PlainDiagram, bounds: ArcBounds, layer: int, node: int, width: int, threshold: float
) -> PlainDiagram:
    """Remove the paths through an exact node from `diagram`, and return them (Algorithm 2).

    The copy starts with every later node. Filtering deletes those that the node does not reach, and
    in `diagram` those that only it reached.
    """
    peeled, state = below(diagram, layer, node, width), diagram.nodes[layer, node]
    diagram.children[layer - 1, state["parent"], state["label"]] = NO_CHILD
    for part in (peeled, diagram):
        propagate(part, bounds, threshold)
    return peeled
