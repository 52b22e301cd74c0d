"""The interval tree: bounds from B′, found by the windows that contain a given one."""

from typing import NamedTuple

import numpy as np

from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.kernels.jit import inlined, kernel


class _Nodes(NamedTuple):
    """The intervals of a tree, in order of their start. A range's root is its middle interval."""

    start: Floats
    end: Floats
    bound: Floats
    latest_end: Floats
    """The latest end among a node and its descendants. The first of them starts earliest."""
    found: Ints
    """Room for the answer to a query."""
    stack: Ints


class IntervalTree:
    """Holds the bounds that B′ has given for one ordered pair of targets, each over an interval."""

    def __init__(self) -> None:
        self._nodes = _build(np.empty(0), np.empty(0), np.empty(0))

    def add(self, start: Floats, end: Floats, bound: Floats) -> None:
        """Add intervals with their bounds, and rebuild the tree so that it is balanced."""
        columns = zip(self._nodes[:3], (start, end, bound), strict=True)
        self._nodes = _build(*(np.concatenate(pair) for pair in columns))

    def strongest(self, start: Floats, end: Floats) -> Floats:
        """Return for each window the highest bound of an interval that contains it, or else 0."""
        bounds = np.zeros(len(start))
        _strongest(self._nodes, start, end, bounds)
        return bounds

    def lower(self, depart: Floats, cost: Floats) -> None:
        """Lower the bound of each interval to the cost of any given leg that departs in it."""
        _lower(self._nodes, np.ascontiguousarray(depart), np.ascontiguousarray(cost))


class IntervalForest(NamedTuple):
    """The trees of all pairs end to end, for kernels. Two threads need a copy each."""

    nodes: _Nodes
    spans: Ints
    """[origin, target]: where its tree begins and ends."""

    def copy(self) -> "IntervalForest":
        """Return a forest for another thread, with the same trees and its own room for queries."""
        room = {name: getattr(self.nodes, name).copy() for name in ("found", "stack")}
        return self._replace(nodes=self.nodes._replace(**room))


def forest_of(trees: list[list[IntervalTree]]) -> IntervalForest:
    """Join the trees, which are listed by origin and target, into one set of arrays."""
    each = [tree._nodes for row in trees for tree in row]
    columns = {
        name: np.concatenate([getattr(n, name) for n in each]) for name in _Nodes._fields[:5]
    }
    lengths = np.array([len(nodes.start) for nodes in each])
    spans = np.column_stack([np.cumsum(lengths) - lengths, np.cumsum(lengths)])
    return IntervalForest(each[0]._replace(**columns), spans.reshape(len(trees), -1, 2))


@kernel
def strongest_of_pair(
    forest: IntervalForest, origin: int, target: int, start: float, end: float
) -> float:
    """Return the highest bound of a pair's intervals that contain `start` to `end`, or else −1."""
    span = forest.spans[origin, target]
    return _highest_bound(forest.nodes, span[0], span[1], start, end)


def strongest_at(forest: IntervalForest, pairs: Ints, departs: Floats) -> Floats:
    """Return for each leg the highest bound of an interval that contains its departure, or −1.

    A leg from the tour's start has no bound.
    """
    bounds = np.full(len(pairs), -1.0)
    _strongest_at(forest, np.ascontiguousarray(pairs), departs, bounds)
    return bounds


@kernel
def _strongest_at(forest: IntervalForest, pairs: Ints, departs: Floats, out: Floats) -> None:
    """Write to `out` the highest bound of an interval that contains each leg's departure.

    That is −1 if there is none. The entries of legs from the tour's start are left as they are.
    """
    for k in range(len(pairs)):
        if pairs[k, 0] >= 0:
            out[k] = strongest_of_pair(forest, pairs[k, 0], pairs[k, 1], departs[k], departs[k])


def _build(start: Floats, end: Floats, bound: Floats) -> _Nodes:
    """Return the nodes of a balanced tree of the intervals."""
    order, count = np.argsort(start), len(start)
    room = np.empty(count, np.int64), np.empty((64, 2), np.int64)
    nodes = _Nodes(start[order], end[order], bound[order], end[order], *room)
    _note_latest_ends(nodes)
    return nodes


@kernel
def _note_latest_ends(nodes: _Nodes) -> None:
    """Raise each node's `latest_end` to the latest end among its descendants."""
    for k in range(len(nodes.end)):
        first, stop, root = 0, len(nodes.end), -1
        while root != k:
            root = (first + stop) // 2
            nodes.latest_end[root] = max(nodes.latest_end[root], nodes.end[k])
            first, stop = (first, root) if k < root else (root + 1, stop)


@inlined
def _containing(nodes: _Nodes, first: int, stop: int, start: float, end: float) -> int:
    """List in `nodes.found` the intervals that contain `start` to `end`, and return their number.

    The tree lies in `nodes` from `first` up to `stop`.
    """
    stack, waiting, count = nodes.stack, 1, 0
    stack[0, 0], stack[0, 1] = first, stop
    while waiting:
        waiting -= 1
        first, stop = stack[waiting, 0], stack[waiting, 1]
        root = (first + stop) // 2
        if first == stop or nodes.start[first] > start or nodes.latest_end[root] < end:
            continue
        if nodes.start[root] <= start and end <= nodes.end[root]:
            nodes.found[count] = root
            count += 1
        stack[waiting, 1] = root
        stack[waiting + 1, 0], stack[waiting + 1, 1] = root + 1, stop
        waiting += 2
    return count


@inlined
def _highest_bound(nodes: _Nodes, first: int, stop: int, start: float, end: float) -> float:
    """Return the highest bound of a tree's intervals that contain `start` to `end`, or else −1."""
    bound = -1.0
    for position in range(_containing(nodes, first, stop, start, end)):
        bound = max(bound, nodes.bound[nodes.found[position]])
    return bound


@kernel
def _strongest(nodes: _Nodes, start: Floats, end: Floats, out: Floats) -> None:
    """Raise `out` to the highest bound of an interval that contains each window."""
    for k in range(len(start)):
        out[k] = max(out[k], _highest_bound(nodes, 0, len(nodes.start), start[k], end[k]))


@kernel
def _lower(nodes: _Nodes, depart: Floats, cost: Floats) -> None:
    """Lower each interval's bound to the cost of any leg that departs in it."""
    for k in range(len(depart)):
        for position in range(_containing(nodes, 0, len(nodes.start), depart[k], depart[k])):
            interval = nodes.found[position]
            nodes.bound[interval] = min(nodes.bound[interval], cost[k])
