"""Builds one exact layer from the one before: a node is (visited set, last label).

A time cell is dropped when its z↓ plus the relaxed z↑ exceeds the limit.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from arpsolve.diagrams.timegrid.exact.layer import GROWN, NODE, ExactLayer, cells_of
from arpsolve.diagrams.timegrid.minplus import arriving, longest_flight, pair_index
from arpsolve.diagrams.timegrid.network import STOP_LAYER, Network
from arpsolve.diagrams.timegrid.parameters import LAYERS
from arpsolve.diagrams.timegrid.relaxation.ng_routes import (
    CLOSES,
    OPENS,
    ROW_LENGTH,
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
"""The number of visited sets that a trial expands, to find the limit at which a layer fits."""
_PIECE = 8192
"""The most visited sets in one task for a thread. They take a few hundredths of a second."""
_MOST_BYTES = 2.0**33
"""The most memory for building one layer, so that its positions fit 32 bits twice over."""
_FIRST_PARENT, _STOP_PARENT = range(2)
"""The columns of an array of visited sets. Each set is a range of nodes in the parents' layer."""


class Transition(NamedTuple):
    """A layer of parents, and what is needed to expand them into the layer at `depth`."""

    depth: int
    parents: ExactLayer
    arcs: Cells
    """[label, child, cell of the parents' window]: z↑ on departure, as `arc_bounds` gives it."""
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
        """Return the transition that expands `parents` into the layer at `depth`.

        It bounds each arc, and lists the labels that have to be visited by each layer to come.
        """
        stops = network.spans[:, STOP_LAYER]
        layers = np.arange(depth, stops[stops < len(stops)].max(initial=0) + 1)
        due = (stops <= layers[:, None]) @ (1 << np.arange(len(stops)))
        return cls(depth, parents, arc_bounds(network, relaxation, depth - 1, cores), due)


class Tasks(NamedTuple):
    """The expansion of a layer, cut into tasks that can run in any order."""

    run: Callable[[int], list[ExactLayer]]
    """Returns the children that task k makes, as unsorted pieces of the layer."""
    number: int
    sets_per_task: int


class Trial(NamedTuple):
    """The children of a sample of the parents. They predict the size of the layer at any limit."""

    network: Network
    relaxation: NgRelaxation
    transition: Transition
    sets: Ints
    """[set, column]: the range of parents of every visited set, in the sample or not."""
    stride: int
    """The number of sets that each one of the sample stands for."""
    pieces: list[ExactLayer]
    """The children of the sample, unsorted."""
    bounds: Cells
    """[child]: the bound on the tours through each child of the sample, the least first."""
    bytes: Ints
    """[child]: the memory that building the whole layer takes, if it keeps bounds up to that."""

    @classmethod
    def of(
        cls, network: Network, relaxation: NgRelaxation, transition: Transition, cores: Cores
    ) -> Self:
        """Build the children of a sample of the parents, to predict the size of the whole layer.

        The sample is of evenly spaced visited sets, and is pruned with the network's limit.
        """
        visited = transition.parents.nodes["visited"]
        changes = np.flatnonzero(visited[1:] != visited[:-1]) + 1
        sets = sliding_window_view(np.concatenate([[0], changes, [len(visited)]]), 2)
        stride = -(-len(sets) // _SAMPLE)
        tasks = _tasks_for(network, relaxation, transition, sets[stride // 2 :: stride], cores)
        pieces = [piece for made in cores.map(tasks.run, range(tasks.number)) for piece in made]
        nodes = np.concatenate([piece.nodes for piece in pieces])
        nodes = nodes[np.argsort(nodes["bound"], kind="stable")]
        # Putting a layer together takes room for its cells twice, and its nodes four times.
        each = 4 * (nodes["stop"] - nodes["first"]).astype(np.int64) + 4 * NODE.itemsize
        memory = stride * np.cumsum(each)
        return cls(network, relaxation, transition, sets, stride, pieces, nodes["bound"], memory)

    @property
    def nodes(self) -> int:
        """Estimate the number of nodes in the whole layer."""
        return self.stride * len(self.bounds)

    @property
    def least_peak(self) -> float:
        """Estimate the number of nodes in the widest layer to come, erring on the low side.

        A pass that cannot stay exact can then stop trying early. The logarithm of a layer's growth
        falls about evenly, to 0 a little before the middle.
        """
        size, depth = len(self.network.targets), self.transition.depth
        rising = max(LAYERS.peak_share * size - depth - 1, 0) if depth > size / 5 else 0
        growth = max(self.nodes / len(self.transition.parents.nodes), 1)
        return float(self.nodes * growth ** (rising / 2) / LAYERS.peak_caution)

    def nodes_within(self, memory: float) -> int:
        """Estimate how many of the layer's cheapest nodes can be built in `memory` bytes."""
        return self.stride * int(np.searchsorted(self.bytes, min(memory, _MOST_BYTES)))

    def limit_for(self, most: int) -> int:
        """Return the limit on cost that prunes the layer to about `most` nodes or fewer."""
        kept = -(-most // self.stride)
        return int(self.bounds[kept]) - 1 if kept < len(self.bounds) else self.network.limit

    def is_whole_layer(self, limit: int) -> bool:
        """Return whether `pieces` already are the whole layer under `limit`."""
        return self.stride == 1 and limit == self.network.limit

    def tasks(self, limit: int, cores: Cores) -> Tasks:
        """Return the tasks that expand every parent, and keep the children within `limit`."""
        network = self.network._replace(limit=limit)
        return _tasks_for(network, self.relaxation, self.transition, self.sets, cores)


def first_layer(network: Network, relaxation: NgRelaxation) -> ExactLayer:
    """Return layer 0: a node for each label at which a path within the limit can enter."""
    first, stop, _ = relaxation.windows[0]
    labels = np.flatnonzero(entry_bounds(network, relaxation).min(axis=1) <= network.limit)
    nodes = np.zeros(len(labels), NODE)
    nodes["visited"], nodes["label"] = 1 << labels, labels
    nodes["position"] = np.arange(len(labels)) * (stop - first)
    nodes["first"], nodes["stop"] = first, stop
    ready = np.minimum.accumulate(network.entry[labels, first:stop], axis=1)
    return ExactLayer(nodes, np.append(ready, np.full(LANES, INF, np.uint16)))


def _tasks_for(
    network: Network, relaxation: NgRelaxation, transition: Transition, sets: Ints, cores: Cores
) -> Tasks:
    """Cut the expansion of `sets` into tasks, enough of them to keep every core busy."""
    size, length = len(network.targets), int(relaxation.windows[transition.depth, ROW_LENGTH])
    share = min(_PIECE, max(256, -(-len(sets) // (4 * cores.count))))

    def run(k: int) -> list[ExactLayer]:
        """Expand the kth share of the sets, and return the children as pieces of the layer."""
        pieces, todo = [], sets[k * share : (k + 1) * share].copy()
        capacity = min(len(todo), 2048) * size
        out = ExactLayer(
            np.empty(capacity, NODE), np.empty(capacity * 16 + size * length, np.uint16)
        )
        arrival = np.full(length + LANES, INF, np.uint16)
        while len(todo):
            done, nodes, cells = _expand_sets(network, relaxation, transition, todo, out, arrival)
            pieces.append(ExactLayer(out.nodes[:nodes].copy(), out.ready[:cells].copy()))
            todo = todo[done:]
        return pieces

    return Tasks(run, -(-len(sets) // share), share)


class _Child(NamedTuple):
    """A node that is being built: the parents of one visited set, followed by `label`."""

    label: int
    before: int
    """The visited set of its parents."""
    refund: int
    """The multipliers of the labels that it has yet to visit."""
    limit: int
    """The most that z↓ + z↑ may be. z↑ has paid `refund` for visits that a tour makes exactly
    once, so this is the network's limit plus as much."""


class _Reached(NamedTuple):
    """The cells in which some parent reaches a child. There are none if `begin` ≥ `end`."""

    begin: int
    """The first cell of a block of LANES cells, counted in blocks from the window's opening."""
    end: int
    row: int
    """The child's z↑ in the cell t is `cost_to_terminal[row + t]`."""


@kernel
def _expand_sets(
    network: Network,
    relaxation: NgRelaxation,
    transition: Transition,
    sets: Ints,
    out: ExactLayer,
    arrival: Cells,
) -> tuple[int, int, int]:
    """Write the children of `sets` to `out`, and return the numbers of sets, nodes and cells done.

    It stops early if `out` is nearly full. All parents of the node (S + j, j) have the visited set
    S, so each child is made just once. `arrival` is scratch, by cell of the children's window. It
    is all INF before and after.
    """
    size, parents = len(network.targets), transition.parents
    opens = relaxation.windows[transition.depth, OPENS]
    closes = relaxation.windows[transition.depth, CLOSES]
    nodes = cells = int(np.int64(0))  # numba would compile `_append_child` again for a constant.
    for done in range(len(sets)):
        if nodes + size > len(out.nodes) or cells + size * (closes - opens) > len(out.ready):
            return done, nodes, cells
        _prefetch_parents(parents, sets, min(done + 2, len(sets) - 1))
        siblings = sets[done, _FIRST_PARENT], sets[done, _STOP_PARENT]
        visited = parents.nodes[sets[done, _FIRST_PARENT]]["visited"]
        unpaid = _unpaid_multipliers(relaxation.multipliers, visited)
        allowed = _allowed_labels(transition.due, visited)
        for label in range(size):
            refund = unpaid - relaxation.multipliers[label]
            child = _Child(label, visited, refund, network.limit + refund)
            if not allowed >> label & 1 or child.limit < 0:
                continue
            reached = _fill_arrivals(network, relaxation, transition, siblings, child, arrival)
            if reached.begin < reached.end:
                onward, window, at = relaxation.cost_to_terminal, (opens, closes), (nodes, cells)
                nodes, cells = _append_child(child, reached, arrival, onward, window, out, at)
                for when in range(reached.begin, reached.end, LANES):
                    store(arrival, when - opens, splat(INF))
    return len(sets), nodes, cells


@inlined
def _prefetch_parents(parents: ExactLayer, sets: Ints, k: int) -> None:
    """Start to fetch z↓ of the parents in set `k`, so that it is in the cache when they come up."""
    for parent in range(sets[k, _FIRST_PARENT], sets[k, _STOP_PARENT]):
        position = parents.nodes[parent]["position"]
        prefetch(parents.ready, position)
        prefetch(parents.ready, position + LANES)


@inlined
def _unpaid_multipliers(multipliers: Ints, visited: int) -> int:
    """Return the sum of the multipliers of the labels that are not in `visited`."""
    unpaid = 0
    for label in range(len(multipliers)):
        unpaid += multipliers[label] * (1 - (visited >> label & 1))
    return unpaid


@inlined
def _allowed_labels(due: Ints, visited: int) -> int:
    """Return, as bits, the unvisited labels that a path can visit next.

    `due[k]` has, as bits, the labels that have to be visited within the next k layers. A label is
    allowed if taking it leaves enough layers for all of those.
    """
    allowed = ~visited
    for layers in range(len(due)):
        left = due[layers] & ~visited
        if ones(left) >= layers:
            allowed &= -1 if left == 0 else left if ones(left) == layers else 0
    return allowed


@inlined
def _fill_arrivals(
    network: Network,
    relaxation: NgRelaxation,
    transition: Transition,
    siblings: tuple[int, int],
    child: _Child,
    arrival: Cells,
) -> _Reached:
    """Write the child's z↓ for each cell of arrival to `arrival`, and return the cells reached.

    Each cell gets the least over the parents in the range `siblings`. A parent departs only within
    the range of cells from which the arc can stay within the limit.
    """
    (depth, parents, arcs, _), weights = transition, network.weights
    windows, onward = relaxation.windows, relaxation.cost_to_terminal
    opens, closes = windows[depth, OPENS], windows[depth, CLOSES]
    begin, end, row = closes, opens, -1
    for parent in range(*siblings):
        node = parents.nodes[parent]
        if node["bound"] == GROWN:
            continue
        at, first, stop = cells_of(node)
        arc = (node["label"] * len(network.targets) + child.label) * arcs.shape[2]
        arc += first - windows[depth - 1, OPENS]
        early, late = _cells_within(parents.ready, at, arcs, arc, stop - first, child.limit)
        if late == 0:
            continue
        if row < 0:  # Many children get no further, so this waits for the first parent that does.
            row = row_of(relaxation, depth, child.label, child.before)
            for cell in range(0, 3 * LANES, LANES):
                prefetch(onward, row + first + early - opens + cell)
        pair = pair_index(weights, network.targets[node["label"]], network.targets[child.label])
        leaving = at + early, first + early, first + late
        # Whole, aligned blocks let the next load reuse what this one stores.
        soonest = opens + (max(first + early - opens, 0) & -LANES)
        latest = min(first + late + longest_flight(weights), closes)
        begin, most_onward = min(begin, soonest), child.limit - parents.ready[at + late - 1]
        for when in range(soonest, latest, LANES):
            if onward[row + when - opens] > most_onward:
                break  # Even a free leg would arrive too late, since z↑ never falls.
            end = max(end, min(when + LANES, latest))
            cost = arriving(weights, pair, parents.ready, leaving, when)
            store(arrival, when - opens, least(cost, load(arrival, when - opens)))
    return _Reached(begin, end, row - opens)


@inlined
def _append_child(
    child: _Child,
    reached: _Reached,
    arrival: Cells,
    onward: Cells,
    window: tuple[int, int],
    out: ExactLayer,
    written: tuple[int, int],
) -> tuple[int, int]:
    """Append the child to `out`, if one of its arrivals plus z↑, in `onward`, is within its limit.

    `written` counts the nodes and the cells that `out` holds. Return the new counts.
    """
    (begin, end, row), (opens, closes), (nodes, cells) = reached, window, written
    early, late = _cells_within(
        arrival, begin - opens, onward, row + begin, end - begin, child.limit
    )
    if late == 0:
        return written
    # Keep the cost of being ready by each cell, for as long as waiting on can pay.
    first = when = begin + early
    ready = bound = INF
    while when < closes:
        ready = min(ready, arrival[when - opens])
        if when >= begin + late and ready + onward[row + when] > child.limit:
            break
        bound = min(bound, ready + onward[row + when])
        out.ready[cells + when - first] = ready
        when += 1
    node = out.nodes[nodes]
    node["visited"], node["label"] = child.before | 1 << child.label, child.label
    node["position"], node["first"], node["stop"] = cells, first, when
    node["bound"] = max(bound - child.refund, 0)
    return nodes + 1, cells + when - first


@inlined
def _cells_within(
    left: Cells, here: int, right: Cells, there: int, count: int, limit: int
) -> tuple[int, int]:
    """Return the range of the k < `count` for which left[here + k] + right[there + k] ≤ `limit`.

    The range is its first k and the k after its last. It is (0, 0) if there is no such k.
    """
    first = stop = 0
    for k in range(0, count, LANES):
        total = add(load(left, here + k), load(right, there + k))
        live = at_most(total, splat(limit)) & ((1 << min(count - k, LANES)) - 1)
        if live:
            first = k + trailing_zeros(live) if stop == 0 else first
            stop = k + 64 - leading_zeros(live)
    return first, stop
