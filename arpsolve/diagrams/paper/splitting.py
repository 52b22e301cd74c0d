"""Splits nodes by the paper's Algorithm 1, on a whole layer at once."""

from typing import NamedTuple

import numpy as np

from arpsolve.diagrams.paper.filtering import node_bounds
from arpsolve.diagrams.paper.layers import ALL, NO_ARC, SOME, RelaxedLayer, take
from arpsolve.kernels.arrays import Ints
from arpsolve.kernels.jit import kernel


class _InArcs(NamedTuple):
    """The arcs that enter a layer: the node that each leads to, and what it has surely visited."""

    node: Ints
    visited: Ints
    """All↓ of the arc's origin."""


def split(upper: RelaxedLayer, lower: RelaxedLayer, width: int, priority: Ints) -> RelaxedLayer:
    """Return `lower` with nodes split on each label of `priority` in turn, up to `width` nodes.

    Nodes with no in-arc are dropped, and the arcs of `upper` are redirected. A copy inherits z↑,
    which is still a bound for it. Its z↓ is left for `descend` to raise.
    """
    parent, label = np.nonzero(upper.children != NO_ARC)
    child, bounds = upper.children[parent, label], np.empty(len(lower.labels))
    node_bounds(lower, bounds)
    reached = np.flatnonzero(np.bincount(child, minlength=len(bounds)))
    reached = reached[np.argsort(bounds[reached], kind="stable")]  # The shortest paths go first.
    position = np.empty(len(bounds), np.int64)
    position[reached] = np.arange(len(reached))
    arcs, count = _InArcs(position[child], upper.above[parent, ALL]), len(reached)
    sources = np.empty(max(width, count), np.int64)
    sources[:count] = reached
    for phi in priority:
        if count >= width:
            break
        count = _split_on(phi, arcs, lower, sources, count, np.zeros(count, np.int64))
    upper.children[parent, label] = arcs.node
    return take(lower, sources[:count])


@kernel
def _split_on(
    phi: int, arcs: _InArcs, layer: RelaxedLayer, sources: Ints, count: int, room: Ints
) -> int:
    """Move the in-arcs that have surely visited φ to copies of their nodes. Return the new count.

    `sources` holds the node of `layer` that each node is a copy of. `room` starts as zeros.
    """
    for k in range(len(arcs.node)):
        room[arcs.node[k]] |= 1 << (arcs.visited[k] >> phi & 1)
    for node in range(len(room)):
        mixed, room[node] = room[node] == 3, node
        # If no path below visits φ again, a split could filter nothing.
        if mixed and count < len(sources) and layer.below[sources[node], SOME] >> phi & 1:
            sources[count], room[node] = sources[node], count
            count += 1
    for k in range(len(arcs.node)):
        if arcs.visited[k] >> phi & 1:
            arcs.node[k] = room[arcs.node[k]]
    return count
