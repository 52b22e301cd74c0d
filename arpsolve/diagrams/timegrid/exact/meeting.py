"""Joins a layer of exact prefixes to the exact suffixes that can follow them."""

from typing import NamedTuple

import numpy as np

from arpsolve.diagrams.timegrid.exact.layer import GROWN, NO_NODES, NODE, ExactLayer, cells_of
from arpsolve.diagrams.timegrid.exact.survivors import ranges
from arpsolve.diagrams.timegrid.minplus import arriving, longest_flight, pair_index
from arpsolve.diagrams.timegrid.network import Network
from arpsolve.kernels.arrays import Cells, Floats, Ints, Rows
from arpsolve.kernels.jit import inlined, kernel
from arpsolve.kernels.lanes import INF, LANES, least, load, store
from arpsolve.kernels.threads import Cores

_PIECE = 100_000
"""The number of suffixes in one task for a thread. Few of them meet any prefix."""
_ROOM = 4096
"""The number of nodes that are written at a time."""


class SuffixLayer(NamedTuple):
    """One layer of exact suffixes, as the prefixes see it.

    It is stored as the mirror built it, but its methods take and give the visited sets and the
    cells of prefixes.
    """

    layer: ExactLayer
    """The layer of the mirror. A node has visited its own label, and those the prefix has not."""
    labels: int
    """The set of all labels, as bits."""
    horizon: int
    """The number of time cells in the mirror."""
    name: int
    """The name under which the layer is saved."""

    def holds(self, visited: Ints, labels: Ints) -> Rows:
        """Return whether each node (`visited[k]`, `labels[k]`) has a suffix here, from any cell."""
        return np.bincount(self._matches(visited, labels)[0], minlength=len(labels)) > 0

    def costs_from(self, visited: Ints, labels: Ints, cells: Ints) -> Floats:
        """Return the cost of each node's suffix from `cells[node, k]`, or else infinity."""
        costs, (node, suffix) = np.full(cells.shape, np.inf), self._matches(visited, labels)
        at = self.horizon - 1 - cells[node] - suffix["first"][:, None]
        held = (at >= 0) & (at < (suffix["stop"] - suffix["first"])[:, None])
        ready = self.layer.ready[suffix["position"][:, None] + at * held]
        costs[node] = np.where(held, ready, np.inf)
        return costs

    def met(self, network: Network, parents: ExactLayer, cores: Cores) -> list[ExactLayer]:
        """Return the children of `parents` that have a suffix here, on a path within the limit.

        They come as unsorted pieces of the next layer of prefixes.
        """

        def work(begin: int, end: int) -> list[ExactLayer]:
            """Return the nodes at which the suffixes from `begin` to `end` join `parents`."""
            out = ExactLayer(np.empty(_ROOM, NODE), np.empty(_ROOM + self.horizon, np.uint16))
            pieces, arrival = [], np.full(self.horizon + LANES, INF, np.uint16)
            while begin < end:
                some = self._replace(layer=self.layer._replace(nodes=self.layer.nodes[begin:end]))
                done, nodes, cells = _meet(network, parents, some, out, arrival)
                pieces.append(ExactLayer(out.nodes[:nodes].copy(), out.ready[:cells].copy()))
                begin += done
            return pieces

        shares = cores.spread(work, len(self.layer.nodes), _PIECE)
        return [piece for pieces in shares for piece in pieces]

    def _matches(self, visited: Ints, labels: Ints) -> tuple[Ints, Rows]:
        """Return the positions of the given nodes that have a suffix, and those suffixes."""
        nodes, wanted = self.layer.nodes, self.labels ^ visited | 1 << labels
        sets = nodes["visited"].copy()
        node, at = ranges(np.searchsorted(sets, wanted), np.searchsorted(sets, wanted, "right"))
        same = nodes["label"][at] == labels[node]
        return node[same], nodes[at[same]]


NO_SUFFIXES = SuffixLayer(NO_NODES, 0, 0, -1)


@inlined
def _first_set_above(nodes: Rows, visited: int) -> int:
    """Return the position of the first of the sorted `nodes` whose set is above `visited`."""
    low, high = 0, len(nodes)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if nodes[middle]["visited"] <= visited else (low, middle)
    return low


@inlined
def _fill_arrivals(
    network: Network, parents: ExactLayer, last: int, label: int, end: int, arrival: Cells
) -> int:
    """Fill `arrival`, by cell up to `end`, with z↓ on arriving at `label` from one visited set.

    `last` is the last of the parents that have that set. Return the first cell that is filled.
    """
    begin, parent, visited = end, last, parents.nodes[last]["visited"]
    while parent >= 0 and parents.nodes[parent]["visited"] == visited:
        node, parent = parents.nodes[parent], parent - 1
        _, first, stop = leaving = cells_of(node)
        if node["bound"] == GROWN or first >= end:
            continue
        for when in range(first, begin):
            arrival[when] = INF
        begin = min(begin, first)
        pair = pair_index(network.weights, network.targets[node["label"]], network.targets[label])
        for when in range(first, min(stop + longest_flight(network.weights), end), LANES):
            cost = arriving(network.weights, pair, parents.ready, leaving, when)
            store(arrival, when, least(cost, load(arrival, when)))
    return begin


@inlined
def _join(
    arrival: Cells, span: tuple[int, int], costs: Cells, suffix: Rows, limit: int
) -> tuple[int, int, int]:
    """Turn `arrival` into z↓ of being ready by each cell of `span`, and add the suffix's `costs`.

    Return the range of cells that spans the sums within `limit`, and the least sum. The range ends
    at 0 if there is none. The suffix's cells run backwards from the end of `span`.
    """
    (begin, end), (position, own_first, own_stop) = span, cells_of(suffix)
    opens = end - (own_stop - own_first)
    first, stop, ready, bound = end, 0, INF, INF
    for when in range(begin, end):
        arrival[when] = ready = min(ready, arrival[when])
        if when >= opens:
            total = ready + costs[position + end - 1 - when]
            if total <= limit:
                first, stop, bound = min(first, when), when + 1, min(bound, total)
    return first, stop, bound


@kernel
def _meet(
    network: Network, parents: ExactLayer, meeting: SuffixLayer, out: ExactLayer, arrival: Cells
) -> tuple[int, int, int]:
    """Write to `out` a node for each suffix that joins `parents` on a path within the limit.

    It stops early if `out` is full. Return the numbers of suffixes, nodes and cells done. `arrival`
    is scratch, by cell.
    """
    suffixes, everything, horizon, _ = meeting
    count = cells = 0
    # The sets of the suffixes rise, so those of their parents fall, and one walk finds them all.
    after = _first_set_above(parents.nodes, everything ^ suffixes.nodes[0]["visited"])
    for done in range(len(suffixes.nodes)):
        suffix = suffixes.nodes[done]
        visited, label = everything ^ suffix["visited"], suffix["label"]
        while after > 0 and parents.nodes[after - 1]["visited"] > visited:
            after -= 1
        if after == 0 or parents.nodes[after - 1]["visited"] != visited:
            continue
        if count == len(out.nodes) or cells + horizon > len(out.ready):
            return done, count, cells

        end = horizon - suffix["first"]
        begin = _fill_arrivals(network, parents, after - 1, label, end, arrival)
        first, stop, bound = _join(arrival, (begin, end), suffixes.ready, suffix, network.limit)
        if stop:
            child = out.nodes[count]
            child["visited"], child["label"], child["bound"] = visited | 1 << label, label, bound
            child["position"], child["first"], child["stop"] = cells, first, stop
            for when in range(first, stop):
                out.ready[cells + when - first] = arrival[when]
            count, cells = count + 1, cells + stop - first
    return len(suffixes.nodes), count, cells
