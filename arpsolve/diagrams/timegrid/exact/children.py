"""Builds one exact layer from the one before: a node is (visited set, last label).

A time cell is dropped when its z↓ plus the relaxed z↑ exceeds the limit.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from arpsolve.diagrams.timegrid.exact.layer import GROWN, NODE, ExactLayer, cells_of
from arpsolve.diagrams.timegrid.exact.saved import SavedLayers
from arpsolve.diagrams.timegrid.minplus import arriving, longest_flight, pair_index
from arpsolve.diagrams.timegrid.network import Network
from arpsolve.diagrams.timegrid.parameters import LAYERS
from arpsolve.diagrams.timegrid.relaxation.ng_routes import (
    NgRelaxation,
    arc_bounds,
    entry_bounds,
    row_of,
)
from arpsolve.kernels.arrays import Cells, Ints
from arpsolve.kernels.jit import inlined, kernel
from arpsolve.kernels.lanes import (
    INF,
    LANES,
    add,
    at_most,
    leading_zeros,
    least,
    load,
    ones,
    prefetch,
    splat,
    store,
    trailing_zeros,
)
from arpsolve.kernels.threads import Cores

_SAMPLE = 1024
"""Sets that are expanded on trial, to find the limit at which a layer fits."""
_PIECE = 8192
"""Sets in a piece of work: a few hundredths of a second."""
_MOST_BYTES = 2.0**33
"""For one layer, so that its positions fit 32 bits twice over."""


class Step(NamedTuple):
    """What it takes to build the layer at `depth`."""

    depth: int
    parents: ExactLayer
    arcs: Cells
    """[label, child, cell of the parents' window]: z↑ on departure, with the least remembered."""
    due: Ints
    """[k]: the labels that have to be visited within the next k layers, as bits."""

    @classmethod
    def to(
        cls,
        depth: int,
        parents: ExactLayer,
        network: Network,
        relaxation: NgRelaxation,
        cores: Cores,
    ) -> Self:
        stops = network.spans[:, 1]
        layers = np.arange(depth, stops[stops < len(stops)].max(initial=0) + 1)
        due = (stops <= layers[:, None]) @ (1 << np.arange(len(stops)))
        return cls(depth, parents, arc_bounds(network, relaxation, depth - 1, cores), due)


class Trial(NamedTuple):
    """The children of a sample of the parents' visited sets."""

    network: Network
    relaxation: NgRelaxation
    step: Step
    sets: Ints
    """[set, 0:2]: the range of parents of every set, in the sample or not."""
    stride: int
    """Sets that each one of the sample stands for."""
    pieces: list[ExactLayer]
    bounds: Cells
    """Of the children, the least first."""
    bytes: Ints
    """That the whole layer takes to build, with the children up to each of those."""

    @classmethod
    def of(cls, network: Network, relaxation: NgRelaxation, step: Step, cores: Cores) -> Self:
        visited = step.parents.nodes["visited"]
        changes = np.flatnonzero(visited[1:] != visited[:-1]) + 1
        sets = sliding_window_view(np.concatenate([[0], changes, [len(visited)]]), 2)
        stride = -(-len(sets) // _SAMPLE)
        pieces = _children(network, relaxation, step, sets[stride // 2 :: stride], cores)
        nodes = np.concatenate([piece.nodes for piece in pieces])
        nodes = nodes[np.argsort(nodes["bound"], kind="stable")]
        # Putting a layer together takes room for its cells twice, and its nodes four times.
        each = 4 * (nodes["stop"] - nodes["first"]).astype(np.int64) + 4 * NODE.itemsize
        return cls(
            network,
            relaxation,
            step,
            sets,
            stride,
            pieces,
            nodes["bound"],
            stride * np.cumsum(each),
        )

    @property
    def nodes(self) -> int:
        """About as many as the whole layer has."""
        return self.stride * len(self.bounds)

    @property
    def least_peak(self) -> float:
        """A cautious guess at the widest layer, so that a pass which cannot stay exact stops early.

        The logarithm of a layer's growth falls about evenly, to 0 a little before the middle.
        """
        size, depth = len(self.network.targets), self.step.depth
        rising = max(LAYERS.peak_share * size - depth - 1, 0) if depth > size / 5 else 0
        growth = max(self.nodes / len(self.step.parents.nodes), 1)
        return float(self.nodes * growth ** (rising / 2) / LAYERS.peak_caution)

    def fitting(self, memory: float) -> int:
        """How many of those nodes there is room for."""
        return self.stride * int(np.searchsorted(self.bytes, min(memory, _MOST_BYTES)))

    def carried_out(
        self, most: int, saved: SavedLayers, cores: Cores, suffixes: int = -1
    ) -> tuple[int, list[ExactLayer]]:
        """The limit that leaves about `most` nodes or fewer, and the layer's unsorted pieces."""
        kept, network = -(-most // self.stride), self.network
        limit = int(self.bounds[kept]) - 1 if kept < len(self.bounds) else network.limit
        if self.stride == 1 and limit == network.limit:
            return limit, self.pieces
        network = network._replace(limit=saved.settled_limit(limit, suffixes))
        return network.limit, _children(
            network, self.relaxation, self.step, self.sets, cores, saved
        )


def first_layer(network: Network, relaxation: NgRelaxation) -> ExactLayer:
    first, stop, _ = relaxation.windows[0]
    labels = np.flatnonzero(entry_bounds(network, relaxation).min(axis=1) <= network.limit)
    nodes = np.zeros(len(labels), NODE)
    nodes["visited"], nodes["label"] = 1 << labels, labels
    nodes["position"] = np.arange(len(labels)) * (stop - first)
    nodes["first"], nodes["stop"] = first, stop
    ready = np.minimum.accumulate(network.entry[labels, first:stop], axis=1)
    return ExactLayer(nodes, np.append(ready, np.full(LANES, INF, np.uint16)))


def _children(
    network: Network,
    relaxation: NgRelaxation,
    step: Step,
    sets: Ints,
    cores: Cores,
    saved: SavedLayers | None = None,
) -> list[ExactLayer]:
    """Expand `sets`, each a range of parents with one visited set, into unsorted pieces."""
    size, length = len(network.targets), int(relaxation.windows[step.depth, 2])
    share = min(_PIECE, max(256, -(-len(sets) // (4 * cores.count))))

    def work(k: int) -> list[ExactLayer]:
        pieces, todo = [], sets[k * share : (k + 1) * share].copy()
        capacity = min(len(todo), 2048) * size
        out = ExactLayer(
            np.empty(capacity, NODE), np.empty(capacity * 16 + size * length, np.uint16)
        )
        arrival = np.empty(length + LANES, np.uint16)
        while len(todo):
            done, nodes, cells = _expand_sets(network, relaxation, step, todo, out, arrival)
            pieces.append(ExactLayer(out.nodes[:nodes].copy(), out.ready[:cells].copy()))
            todo = todo[done:]
        return pieces

    count, inputs = -(-len(sets) // share), (network.limit, share)
    shares = saved.pieces(work, count, inputs, cores) if saved else cores.map(work, range(count))
    return [piece for pieces in shares for piece in pieces]


@inlined
def _live_cells(
    left: Cells, here: int, right: Cells, there: int, count: int, limit: int
) -> tuple[int, int]:
    """The range that spans each k < `count` with left[here + k] + right[there + k] ≤ `limit`."""
    first = stop = 0
    for k in range(0, count, LANES):
        total = add(load(left, here + k), load(right, there + k))
        live = at_most(total, splat(limit)) & ((1 << min(count - k, LANES)) - 1)
        if live:
            first = k + trailing_zeros(live) if stop == 0 else first
            stop = k + 64 - leading_zeros(live)
    return first, stop


@inlined
def _choices(due: Ints, visited: int) -> int:
    """The labels that can come next, and leave enough layers for those that are due."""
    choices = ~visited
    for layers in range(len(due)):
        left = due[layers] & ~visited
        if ones(left) >= layers:
            choices &= -1 if left == 0 else left if ones(left) == layers else 0
    return choices


@kernel
def _expand_sets(
    network: Network,
    relaxation: NgRelaxation,
    step: Step,
    sets: Ints,
    out: ExactLayer,
    arrival: Cells,
) -> tuple[int, int, int]:
    """Write the children of `sets` until `out` is full. Return the sets, nodes and cells done.

    All parents of the node (S + j, j) have the visited set S, so each child is made just once.
    """
    depth, parents, arcs, due = step
    size, onward = len(network.targets), relaxation.cost_to_terminal
    opens, closes = relaxation.windows[depth, 0], relaxation.windows[depth, 1]
    for cell in range(0, len(arrival), LANES):
        store(arrival, cell, splat(INF))
    count = cells = 0
    for done in range(len(sets)):
        if count + size > len(out.nodes) or cells + size * (closes - opens) > len(out.ready):
            return done, count, cells
        ahead = min(done + 2, len(sets) - 1)
        for parent in range(sets[ahead, 0], sets[ahead, 1]):
            prefetch(parents.ready, cells_of(parents.nodes[parent])[0])
            prefetch(parents.ready, cells_of(parents.nodes[parent])[0] + LANES)
        visited, owed = parents.nodes[sets[done, 0]]["visited"], 0
        for label in range(size):
            owed += relaxation.multipliers[label] * (1 - (visited >> label & 1))

        choices = _choices(due, visited)
        for label in range(size):
            # z↑ has paid for visits that a tour makes exactly once, so the limit rises by as much.
            refund = owed - relaxation.multipliers[label]
            limit = network.limit + refund
            if not choices >> label & 1 or limit < 0:
                continue
            begin, end, row = closes, opens, -1
            for parent in range(sets[done, 0], sets[done, 1]):
                node = parents.nodes[parent]
                if node["bound"] == GROWN:
                    continue
                at, first, stop = cells_of(node)
                arc = (node["label"] * size + label) * arcs.shape[2] - relaxation.windows[
                    depth - 1, 0
                ]
                a, b = _live_cells(parents.ready, at, arcs, arc + first, stop - first, limit)
                if b == 0:
                    continue
                if row < 0:
                    row = row_of(relaxation, depth, label, visited)
                    for cell in range(0, 3 * LANES, LANES):
                        prefetch(onward, row + first + a - opens + cell)
                pair = pair_index(
                    network.weights, network.targets[node["label"]], network.targets[label]
                )
                latest = min(first + b + longest_flight(network.weights), closes)
                begin, most = min(begin, max(first + a, opens)), limit - parents.ready[at + b - 1]
                # Whole, aligned blocks let the next load reuse what this one stores.
                for when in range(opens + (max(first + a - opens, 0) & -LANES), latest, LANES):
                    if onward[row + when - opens] > most:
                        break  # Even a free leg would arrive too late, since z↑ never falls.
                    end = max(end, min(when + LANES, latest))
                    leaving = at + a, first + a, first + b
                    cost = arriving(network.weights, pair, parents.ready, leaving, when)
                    store(arrival, when - opens, least(cost, load(arrival, when - opens)))
            if begin >= end:
                continue

            row -= opens
            begin -= (begin - opens) % LANES
            a, b = _live_cells(arrival, begin - opens, onward, row + begin, end - begin, limit)
            if b > 0:
                # Keep the cost of being ready by each cell, for as long as waiting on can pay.
                when, ready, bound = begin + a, INF, INF
                while when < closes:
                    ready = min(ready, arrival[when - opens])
                    if when >= begin + b and ready + onward[row + when] > limit:
                        break
                    bound = min(bound, ready + onward[row + when])
                    out.ready[cells + when - begin - a] = ready
                    when += 1
                child = out.nodes[count]
                child["visited"], child["label"] = visited | 1 << label, label
                child["position"], child["first"], child["stop"] = cells, begin + a, when
                child["bound"] = max(bound - refund, 0)
                count, cells = count + 1, cells + when - begin - a
            for when in range(begin, end, LANES):
                store(arrival, when - opens, splat(INF))
    return len(sets), count, cells
