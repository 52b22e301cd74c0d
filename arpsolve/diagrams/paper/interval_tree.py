"""The interval tree: bounds from B′, found by the windows that contain a given one."""

from typing import NamedTuple

import numpy as np

from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.kernels.jit import inlined, kernel


class _Nodes(NamedTuple):
    """Intervals in order of their start. The root of a range of them is the one in its middle."""

    start: Floats
    end: Floats
    bound: Floats
    latest_end: Floats
    """Of a node and its descendants. Their earliest start is that of the range's first."""
    found: Ints
    """Room for the answer to a query."""
    stack: Ints


class IntervalTree:
    """The bounds of one ordered pair of targets. It is rebuilt, balanced, for each batch added."""

    def __init__(self) -> None:
        self._nodes = _build(np.empty(0), np.empty(0), np.empty(0))

    def add(self, start: Floats, end: Floats, bound: Floats) -> None:
        columns = zip(self._nodes[:3], (start, end, bound), strict=True)
        self._nodes = _build(*(np.concatenate(pair) for pair in columns))

    def strongest(self, start: Floats, end: Floats) -> Floats:
        """For each window, the highest bound of an interval that contains it, or else 0."""
        bounds = np.zeros(len(start))
        _strongest(self._nodes, start, end, bounds)
        return bounds

    def lower(self, depart: Floats, cost: Floats) -> None:
        """Make every interval agree with these legs, which really exist."""
        _lower(self._nodes, np.ascontiguousarray(depart), np.ascontiguousarray(cost))


class IntervalForest(NamedTuple):
    """The trees of all pairs end to end, for kernels. Two threads need a copy each."""

    nodes: _Nodes
    spans: Ints
    """[origin, target]: where its tree begins and ends."""

    def copy(self) -> "IntervalForest":
        room = {name: getattr(self.nodes, name).copy() for name in ("found", "stack")}
        return self._replace(nodes=self.nodes._replace(**room))


def forest_of(trees: list[list[IntervalTree]]) -> IntervalForest:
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
    """The highest bound of an interval that contains this one, or else −1."""
    span = forest.spans[origin, target]
    return _highest(forest.nodes, span[0], span[1], start, end)


def strongest_at(forest: IntervalForest, pairs: Ints, departs: Floats) -> Floats:
    """The same for the departure of each leg. One from the start has no bound."""
    bounds = np.full(len(pairs), -1.0)
    _strongest_at(forest, np.ascontiguousarray(pairs), departs, bounds)
    return bounds


@kernel
def _strongest_at(forest: IntervalForest, pairs: Ints, departs: Floats, out: Floats) -> None:
    for k in range(len(pairs)):
        if pairs[k, 0] >= 0:
            out[k] = strongest_of_pair(forest, pairs[k, 0], pairs[k, 1], departs[k], departs[k])


def _build(start: Floats, end: Floats, bound: Floats) -> _Nodes:
    order, count = np.argsort(start), len(start)
    room = np.empty(count, np.int64), np.empty((64, 2), np.int64)
    nodes = _Nodes(start[order], end[order], bound[order], end[order], *room)
    _note_latest_ends(nodes)
    return nodes


@kernel
def _note_latest_ends(nodes: _Nodes) -> None:
    for k in range(len(nodes.end)):
        first, stop, root = 0, len(nodes.end), -1
        while root != k:
            root = (first + stop) // 2
            nodes.latest_end[root] = max(nodes.latest_end[root], nodes.end[k])
            first, stop = (first, root) if k < root else (root + 1, stop)


@inlined
def _containing(nodes: _Nodes, first: int, stop: int, start: float, end: float) -> int:
    """List in `nodes.found` the intervals of a tree that contain this one. Return their number."""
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
def _highest(nodes: _Nodes, first: int, stop: int, start: float, end: float) -> float:
    bound = -1.0
    for position in range(_containing(nodes, first, stop, start, end)):
        bound = max(bound, nodes.bound[nodes.found[position]])
    return bound


@kernel
def _strongest(nodes: _Nodes, start: Floats, end: Floats, out: Floats) -> None:
    for k in range(len(start)):
        out[k] = max(out[k], _highest(nodes, 0, len(nodes.start), start[k], end[k]))


@kernel
def _lower(nodes: _Nodes, depart: Floats, cost: Floats) -> None:
    for k in range(len(depart)):
        for position in range(_containing(nodes, 0, len(nodes.start), depart[k], depart[k])):
            interval = nodes.found[position]
            nodes.bound[interval] = min(nodes.bound[interval], cost[k])
