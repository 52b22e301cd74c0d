"""One layer of exact suffixes, and the arcs by which a layer of prefixes meets them."""

from typing import NamedTuple

import numpy as np

from arpsolve.diagrams.timegrid.exact.layer import GROWN, NODE, ExactLayer, cells_of
from arpsolve.diagrams.timegrid.exact.survivors import ranges
from arpsolve.diagrams.timegrid.minplus import arriving, longest_flight, pair_index
from arpsolve.diagrams.timegrid.network import Network
from arpsolve.kernels.arrays import Cells, Floats, Ints, Rows
from arpsolve.kernels.jit import inlined, kernel
from arpsolve.kernels.lanes import INF, LANES, least, load, store
from arpsolve.kernels.threads import Cores

_PIECE = 100_000
"""Suffixes in a piece of work. Few of them meet any prefix."""
_ROOM = 4096
"""Nodes that are written at a time."""


class SuffixLayer(NamedTuple):
    """Its methods take and give visited sets and cells as the prefixes count them."""

    layer: ExactLayer
    """Of the mirror. A node has visited its own label, and those that the prefix has not."""
    labels: int
    """All of them, as bits."""
    horizon: int
    """Of the mirror."""
    name: int
    """That under which it is saved."""

    def holds(self, visited: Ints, labels: Ints) -> Rows:
        """Whether each node has a suffix here, from any cell."""
        return np.bincount(self._of(visited, labels)[0], minlength=len(labels)) > 0

    def costs_from(self, visited: Ints, labels: Ints, cells: Ints) -> Floats:
        """[node, k]: the cost of its suffix from each of its `cells`, or infinity."""
        costs, (node, suffix) = np.full(cells.shape, np.inf), self._of(visited, labels)
        at = self.horizon - 1 - cells[node] - suffix["first"][:, None]
        held = (at >= 0) & (at < (suffix["stop"] - suffix["first"])[:, None])
        ready = self.layer.ready[suffix["position"][:, None] + at * held]
        costs[node] = np.where(held, ready, np.inf)
        return costs

    def met(self, network: Network, parents: ExactLayer, cores: Cores) -> list[ExactLayer]:
        """Pieces of the next layer of prefixes: the suffixes on a path within the limit."""

        def work(begin: int, end: int) -> list[ExactLayer]:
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

    def _of(self, visited: Ints, labels: Ints) -> tuple[Ints, Rows]:
        """The nodes that have a suffix, and those suffixes."""
        nodes, wanted = self.layer.nodes, self.labels ^ visited | 1 << labels
        sets = nodes["visited"].copy()
        node, at = ranges(np.searchsorted(sets, wanted), np.searchsorted(sets, wanted, "right"))
        same = nodes["label"][at] == labels[node]
        return node[same], nodes[at[same]]


NO_SUFFIXES = SuffixLayer(ExactLayer(np.empty(0, NODE), np.empty(0, np.uint16)), 0, 0, -1)


@inlined
def _first_above(nodes: Rows, visited: int) -> int:
    low, high = 0, len(nodes)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if nodes[middle]["visited"] <= visited else (low, middle)
    return low


@kernel
def _meet(
    network: Network, parents: ExactLayer, meeting: SuffixLayer, out: ExactLayer, arrival: Cells
) -> tuple[int, int, int]:
    """Write nodes until `out` is full. Return the suffixes, nodes and cells done."""
    suffixes, everything, horizon, _ = meeting
    count = cells = 0
    # The sets of the suffixes rise, so those of their parents fall, and one walk finds them all.
    after = _first_above(parents.nodes, everything ^ suffixes.nodes[0]["visited"])
    for done in range(len(suffixes.nodes)):
        suffix = suffixes.nodes[done]
        visited, label = everything ^ suffix["visited"], suffix["label"]
        while after > 0 and parents.nodes[after - 1]["visited"] > visited:
            after -= 1
        if after == 0 or parents.nodes[after - 1]["visited"] != visited:
            continue
        if count == len(out.nodes) or cells + horizon > len(out.ready):
            return done, count, cells

        position, first, stop = cells_of(suffix)
        opens, end = horizon - stop, horizon - first
        begin, parent = end, after - 1
        while parent >= 0 and parents.nodes[parent]["visited"] == visited:
            node, parent = parents.nodes[parent], parent - 1
            leaving = cells_of(node)
            if node["bound"] == GROWN or leaving[1] >= end:
                continue
            for when in range(leaving[1], begin):
                arrival[when] = INF
            begin = min(begin, leaving[1])
            pair = pair_index(
                network.weights, network.targets[node["label"]], network.targets[label]
            )
            latest = min(leaving[2] + longest_flight(network.weights), end)
            for when in range(leaving[1], latest, LANES):
                cost = arriving(network.weights, pair, parents.ready, leaving, when)
                store(arrival, when, least(cost, load(arrival, when)))

        first, stop, ready, bound = end, 0, INF, INF
        for when in range(begin, end):
            arrival[when] = ready = min(ready, arrival[when])
            if when >= opens:
                total = ready + suffixes.ready[position + end - 1 - when]
                if total <= network.limit:
                    first, stop, bound = min(first, when), when + 1, min(bound, total)
        if stop:
            child = out.nodes[count]
            child["visited"], child["label"], child["bound"] = visited | 1 << label, label, bound
            child["position"], child["first"], child["stop"] = cells, first, stop
            for when in range(first, stop):
                out.ready[cells + when - first] = arrival[when]
            count, cells = count + 1, cells + stop - first
    return len(suffixes.nodes), count, cells
