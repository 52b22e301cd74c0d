"""Constraint propagation: each node's z↓, z↑ and sets of labels, and the arcs that they rule out.

The rules on sets are those of Cire and van Hoeve, "Multivalued decision diagrams for sequencing
problems" (2013).
"""

import math
from typing import Any

from arpsolve.diagrams.paper.interval_tree import strongest_of_pair
from arpsolve.diagrams.paper.published.nodes import NO_CHILD, ArcBounds, PlainDiagram
from arpsolve.diagrams.paper.time_cells import SLACK
from arpsolve.kernels.jit import inlined, kernel
from arpsolve.kernels.lanes import ones

Node = Any
"""A record of `NODE`."""


@kernel
def window_of(bounds: ArcBounds, upper: Node, lower: Node, threshold: float) -> tuple[float, float]:
    """Return the first and last departure along an arc, for a tour cheaper than `threshold`.

    Three things each bound the last. The limits do. So does Eq. 9: no weight includes a wait, so
    the tour pays z↓, z↑ and the price of every wait since its last exact node. Those waits come on
    top of the latest arrival without them. And the tour pays z↑ and the price of all time so far.
    """
    last = upper["latest"] + bounds.max_wait
    if bounds.price > 0.0:
        waits = (threshold - upper["down"] - lower["up"]) / bounds.price
        last = min(last, upper["latest_unwaited"] + waits, (threshold - lower["up"]) / bounds.price)
    return upper["earliest"] * (1.0 - SLACK), last * (1.0 + SLACK)


@inlined
def forget_parents(node: Node) -> None:
    """Reset all that a node takes from its in-arcs. An exact node keeps its cost and times."""
    node["parents"], node["all_down"], node["some_down"] = 0, -1, 0
    if not node["exact"]:
        node["down"] = node["earliest"] = math.inf
        node["latest"] = node["latest_unwaited"] = 0.0


@inlined
def add_parent(
    diagram: PlainDiagram, bounds: ArcBounds, layer: int, parent: int, node: Node
) -> None:
    """Update a node's z↓, sets and times with the arc from the node `parent` of `layer`."""
    upper, own = diagram.nodes[layer, parent], 1 << node["label"]
    node["parents"] += 1
    node["parent"] = parent
    node["all_down"] &= upper["all_down"] | own
    node["some_down"] |= upper["some_down"] | own
    if not node["exact"]:
        node["down"] = min(
            node["down"], upper["down"] + diagram.weights[layer, parent, node["label"]]
        )
        node["earliest"] = min(node["earliest"], upper["earliest"] + bounds.min_flight)
        node["latest"] = max(node["latest"], upper["latest"] + bounds.max_wait + bounds.max_flight)
        unwaited = upper["latest_unwaited"] + bounds.max_flight
        node["latest_unwaited"] = max(node["latest_unwaited"], unwaited)


@inlined
def _repeats(upper: Node, lower: Node, flown: int, size: int) -> bool:
    """Return whether every path along the arc from `upper` to `lower` visits some target twice."""
    own = 1 << lower["label"]
    return bool(
        (upper["all_down"] | lower["all_up"]) & own
        or (upper["some_down"] & own and ones(upper["some_down"]) == flown)
        or (lower["some_up"] & own and ones(lower["some_up"]) == size - flown - 1)
        or ones(upper["some_down"] | own | lower["some_up"]) < size
    )


@inlined
def _weight(
    diagram: PlainDiagram, bounds: ArcBounds, flown: int, upper: Node, lower: Node, threshold: float
) -> float:
    """Return an arc's weight: the highest bound of an interval that contains the arc's window.

    An arc into an exact node has its real cost, and one with an empty window is infinite.
    """
    if lower["exact"]:
        return float(lower["down"] - upper["down"])
    if flown == 0:
        return 0.0
    origin, target = upper["label"], lower["label"]
    first, last = window_of(bounds, upper, lower, threshold)
    first = max(first, bounds.windows[flown, origin, target, 0])
    last = min(last, bounds.windows[flown, origin, target, 1])
    if first > last:
        return math.inf
    weight = strongest_of_pair(bounds.trees, origin, target, first, last)
    diagram.hits[0] += weight >= 0.0
    return max(weight, 0.0)


@kernel
def filter_arcs(
    diagram: PlainDiagram, bounds: ArcBounds, layer: int, node: int, threshold: float
) -> None:
    """Weight the arcs that leave a node, and remove those that violate a constraint."""
    upper, children = diagram.nodes[layer, node], diagram.children
    size, flown = children.shape[2], diagram.depth + layer
    for label in range(size):
        if children[layer, node, label] == NO_CHILD:
            continue
        lower, weight = diagram.nodes[layer + 1, children[layer, node, label]], math.inf
        if lower["up"] < math.inf and not _repeats(upper, lower, flown, size):
            weight = _weight(diagram, bounds, flown, upper, lower, threshold)
        diagram.weights[layer, node, label] = weight
        if not upper["down"] + weight + lower["up"] < threshold:
            children[layer, node, label] = NO_CHILD


@kernel
def enter(diagram: PlainDiagram, bounds: ArcBounds, layer: int) -> None:
    """Update a layer's nodes from their in-arcs, and delete those that have none."""
    nodes, children, above = diagram.nodes[layer], diagram.children, layer - 1
    for node in range(diagram.counts[layer]):
        forget_parents(nodes[node])
    for parent in range(diagram.counts[above]):
        for label in range(children.shape[2]):
            if children[above, parent, label] != NO_CHILD:
                add_parent(diagram, bounds, above, parent, nodes[children[above, parent, label]])
    # While the nodes close up, the old place of each holds its new one, in the terminal's row.
    places, kept = diagram.weights[-1, :, 0], 0
    for node in range(diagram.counts[layer]):
        if nodes[node]["parents"]:
            copy_node(diagram, layer, node, kept)
            places[node], kept = kept, kept + 1
    if kept < diagram.counts[layer]:
        for parent in range(diagram.counts[above]):
            for label in range(children.shape[2]):
                if children[above, parent, label] != NO_CHILD:
                    children[above, parent, label] = int(places[children[above, parent, label]])
    diagram.counts[layer] = kept


@inlined
def copy_node(diagram: PlainDiagram, layer: int, node: int, place: int) -> None:
    """Copy a node, with its out-arcs, to another place in its layer.

    The arcs' weights are looked up when they are next filtered.
    """
    diagram.nodes[layer, place] = diagram.nodes[layer, node]
    for label in range(diagram.children.shape[2]):
        diagram.children[layer, place, label] = diagram.children[layer, node, label]


@kernel
def filter_layer(diagram: PlainDiagram, bounds: ArcBounds, layer: int, threshold: float) -> None:
    """Weight and filter the arcs that leave each node of a layer."""
    for node in range(diagram.counts[layer]):
        filter_arcs(diagram, bounds, layer, node, threshold)


@kernel
def descend(diagram: PlainDiagram, bounds: ArcBounds, threshold: float) -> None:
    """Filter the arcs and update the nodes of each layer, from the root down."""
    for layer in range(len(diagram.counts) - 1):
        filter_layer(diagram, bounds, layer, threshold)
        enter(diagram, bounds, layer + 1)


@kernel
def ascend(diagram: PlainDiagram) -> None:
    """Update z↑, All↑ and Some↑ of every node, from the terminal up.

    A node with no way to the terminal gets an infinite z↑, which then filters its in-arcs.
    """
    for layer in range(len(diagram.counts) - 2, -1, -1):
        for node in range(diagram.counts[layer]):
            up, everywhere, somewhere = math.inf, -1, 0
            for label in range(diagram.children.shape[2]):
                child = diagram.children[layer, node, label]
                if child != NO_CHILD and diagram.nodes[layer + 1, child]["up"] < math.inf:
                    lower = diagram.nodes[layer + 1, child]
                    up = min(up, diagram.weights[layer, node, label] + lower["up"])
                    everywhere &= lower["all_up"] | 1 << label
                    somewhere |= lower["some_up"] | 1 << label
            upper = diagram.nodes[layer, node]
            upper["up"], upper["all_up"], upper["some_up"] = up, everywhere, somewhere


def propagate(diagram: PlainDiagram, bounds: ArcBounds, threshold: float) -> None:
    """Filter a diagram and bring all its nodes up to date, in two rounds up and down.

    The first ascent may use weights of 0, as after unpacking. No weight is ever too high.
    """
    for _ in range(2):
        ascend(diagram)
        descend(diagram, bounds, threshold)
    ascend(diagram)
