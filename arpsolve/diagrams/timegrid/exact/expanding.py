"""The kernel that expands exact nodes: a node is (visited set, last label).

A time cell is dropped when its z↓ plus the relaxed z↑ exceeds the limit. Most arcs are dropped
whole, so the kernel first lists those that are not. It then knows what memory it will need next.
"""

from typing import NamedTuple, Self

import numpy as np

from arpsolve.diagrams.timegrid.exact.layer import GROWN, NODE, ExactLayer, cells_of
from arpsolve.diagrams.timegrid.minplus import arriving, longest_flight, pair_index
from arpsolve.diagrams.timegrid.network import STOP_LAYER, Network
from arpsolve.diagrams.timegrid.relaxation.ng_routes import (
    CLOSES,
    OPENS,
    ROW_LENGTH,
    NgRelaxation,
    arc_bounds,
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

FIRST_PARENT, STOP_PARENT = range(2)
"""The columns of an array of visited sets. Each set is a range of nodes in the parents' layer."""
_BEFORE, _LABEL, _REFUND, _ROW, _PAIR, _CELLS, _EARLY, _LATE, _ARC_COLUMNS = range(9)
"""The columns of a listed arc. The first four describe its child, as in `_Child`. The arc joins
this pair of the table, and can leave from the cell _EARLY until before _LATE. The parent's z↓ in
the first of those is at the position _CELLS."""
_ARCS_AT_ONCE = 128
"""Once so many arcs are listed, their children are made."""
_AHEAD = 3
"""The number of sets by which the fetching from memory runs ahead."""
_CELLS_PER_CHILD = 16
"""About how many a node has. It decides only how long the pieces of a layer are."""


class Transition(NamedTuple):
    """A layer of parents, and what is needed to expand them into the layer at `depth`."""

    depth: int
    parents: ExactLayer
    arcs: Cells
    """[label, child, cell of the parents' window]: z↑ on departure, as `arc_bounds` gives it."""
    arcs_by_cell: Cells
    """[label, cell, child]: the same, with the child's multiplier."""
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
        arcs = arc_bounds(network, relaxation, depth - 1, cores)
        prices = relaxation.multipliers.astype(np.uint16)
        by_cell = np.ascontiguousarray(arcs.swapaxes(1, 2))
        np.minimum(by_cell, INF - prices, out=by_cell)
        by_cell += prices
        return cls(depth, parents, arcs, by_cell, due)


class _Room(NamedTuple):
    """The memory in which the kernel works."""

    arrival: Cells
    """By cell of the children's window. It is all INF between two children."""
    onward: Ints
    """For each parent of one set, the labels that it can go on to, as bits."""
    arcs: Ints
    """[arc, column]: the listed arcs. Those of one child are together."""


def children_of(
    network: Network, relaxation: NgRelaxation, transition: Transition, sets: Ints
) -> list[ExactLayer]:
    """Expand the parents with these visited sets, and return pieces of the next layer."""
    size, length = len(network.targets), int(relaxation.windows[transition.depth, ROW_LENGTH])
    siblings = int((sets[:, STOP_PARENT] - sets[:, FIRST_PARENT]).max(initial=0))
    scratch = _Room(
        np.full(length + LANES, INF, np.uint16),
        np.empty(siblings, np.int64),
        np.empty((_ARCS_AT_ONCE + size * siblings, _ARC_COLUMNS), np.int64),
    )
    nodes, spare = min(len(sets), 2048) * size, _ARCS_AT_ONCE + size
    cells = nodes * _CELLS_PER_CHILD + spare * length
    out = ExactLayer(np.empty(nodes + spare, NODE), np.empty(cells, np.uint16))
    pieces, todo = [], sets.copy()
    while len(todo):
        done, nodes, cells = _expand_sets(network, relaxation, transition, todo, out, scratch)
        pieces.append(ExactLayer(out.nodes[:nodes].copy(), out.ready[:cells].copy()))
        todo = todo[done:]
    return pieces


class _Child(NamedTuple):
    """A node that is being built: the parents of one visited set, followed by `label`."""

    before: int
    """The visited set of its parents."""
    label: int
    refund: int
    """The multipliers of the labels that it has yet to visit."""
    row: int
    """Its z↑ in the cell t is `cost_to_terminal[row + t]`."""
    limit: int
    """The most that z↓ + z↑ may be. z↑ has paid `refund` for visits that a tour makes exactly
    once, so this is the network's limit plus as much. If it is negative, no cell is reached."""


@kernel
def _expand_sets(
    network: Network,
    relaxation: NgRelaxation,
    transition: Transition,
    sets: Ints,
    out: ExactLayer,
    scratch: _Room,
) -> tuple[int, int, int]:
    """Write the children of `sets` to `out`, and return the numbers of sets, nodes and cells done.

    It stops early if `out` is nearly full. All parents of the node (S + j, j) have the visited set
    S, so each child is made just once.
    """
    opens = relaxation.windows[transition.depth, OPENS]
    closes = relaxation.windows[transition.depth, CLOSES]
    most, onward, arcs = (
        _ARCS_AT_ONCE + len(network.targets),
        relaxation.cost_to_terminal,
        scratch.arcs,
    )
    done = nodes = cells = int(np.int64(0))  # numba would compile a callee again for a constant.
    while done < len(sets):
        if nodes + most > len(out.nodes) or cells + most * (closes - opens) > len(out.ready):
            break
        count = arc = int(np.int64(0))
        while done < len(sets) and count < _ARCS_AT_ONCE:
            _prefetch_parents(transition.parents, sets, min(done + _AHEAD, len(sets) - 1))
            siblings = sets[done, FIRST_PARENT], sets[done, STOP_PARENT]
            count = _list_arcs(network, relaxation, transition, siblings, scratch, count)
            done += 1
        while arc < count:
            before, label, refund = arcs[arc, _BEFORE], arcs[arc, _LABEL], arcs[arc, _REFUND]
            child = _Child(before, label, refund, arcs[arc, _ROW], network.limit + refund)
            reached = closes, opens
            while arc < count and arcs[arc, _BEFORE] == before and arcs[arc, _LABEL] == label:
                reached = _fly(network, relaxation, transition, child, scratch, arc, reached)
                arc += 1
            if reached[0] < reached[1]:
                window, at = (opens, closes), (nodes, cells)
                nodes, cells = _append_child(
                    child, reached, scratch.arrival, onward, window, out, at
                )
                for when in range(reached[0], reached[1], LANES):
                    store(scratch.arrival, when - opens, splat(INF))
    return done, nodes, cells


@inlined
def _prefetch_parents(parents: ExactLayer, sets: Ints, k: int) -> None:
    """Start to fetch z↓ of the parents in set `k`, so that it is in the cache when they come up."""
    for parent in range(sets[k, FIRST_PARENT], sets[k, STOP_PARENT]):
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
def _labels_within(transition: Transition, parent: int, opens: int, limit: int) -> int:
    """Return, as bits, the labels that a parent can go on to within a limit, and maybe higher bits.

    The limit includes the multipliers of all the labels that the parent has yet to visit. Its
    layer's window `opens` at this cell.
    """
    node, by_cell = transition.parents.nodes[parent], transition.arcs_by_cell
    at, first, stop = cells_of(node)
    size, labels = by_cell.shape[2], 0
    origin = (node["label"] * by_cell.shape[1] + first - opens) * size
    for block in range(0, size if node["bound"] != GROWN else 0, LANES):
        best = splat(INF)
        for cell in range(stop - first):
            leaving = load(by_cell, origin + cell * size + block)
            best = least(best, add(leaving, splat(transition.parents.ready[at + cell])))
        labels |= at_most(best, splat(limit)) << block
    return labels


@inlined
def _list_arcs(
    network: Network,
    relaxation: NgRelaxation,
    transition: Transition,
    siblings: tuple[int, int],
    scratch: _Room,
    count: int,
) -> int:
    """List the arcs from the parents of one set, after the first `count`. Return the new count.

    An arc is listed with the range of cells from which it can stay within the limit, if it has any.
    """
    depth, parents, bounds = transition.depth, transition.parents, transition.arcs
    size, arcs, opens = len(network.targets), scratch.arcs, relaxation.windows[depth - 1, OPENS]
    visited, labels = parents.nodes[siblings[0]]["visited"], 0
    unpaid = _unpaid_multipliers(relaxation.multipliers, visited)
    for parent in range(*siblings):
        onward = _labels_within(transition, parent, opens, network.limit + unpaid)
        scratch.onward[parent - siblings[0]], labels = onward, labels | onward
    labels &= _allowed_labels(transition.due, visited) & ((1 << size) - 1)
    while labels:
        label, labels = trailing_zeros(labels), labels & (labels - 1)
        refund = unpaid - relaxation.multipliers[label]
        row = row_of(relaxation, depth, label, visited) - relaxation.windows[depth, OPENS]
        for parent in range(*siblings):
            if not scratch.onward[parent - siblings[0]] >> label & 1:
                continue
            origin = parents.nodes[parent]["label"]
            at, first, stop = cells_of(parents.nodes[parent])
            arc, limit = (origin * size + label) * bounds.shape[2], network.limit + refund
            early, late = _cells_within(
                parents.ready, at, bounds, arc + first - opens, stop - first, limit
            )
            for cell in range(0, 3 * LANES, LANES):
                prefetch(relaxation.cost_to_terminal, row + first + early + cell)
            pair = pair_index(network.weights, network.targets[origin], network.targets[label])
            arcs[count, _BEFORE], arcs[count, _LABEL], arcs[count, _REFUND] = visited, label, refund
            arcs[count, _ROW], arcs[count, _PAIR], arcs[count, _CELLS] = row, pair, at + early
            arcs[count, _EARLY], arcs[count, _LATE] = first + early, first + late
            count += late > 0
    return count


@inlined
def _fly(
    network: Network,
    relaxation: NgRelaxation,
    transition: Transition,
    child: _Child,
    scratch: _Room,
    arc: int,
    reached: tuple[int, int],
) -> tuple[int, int]:
    """Lower the child's z↓, by cell of arrival, to the cost along one listed arc.

    `reached` is the range of cells that its earlier arcs have filled. Return the new range. It
    begins a whole number of blocks of LANES cells after the window opens.
    """
    weights, ready, arrival = network.weights, transition.parents.ready, scratch.arrival
    opens = relaxation.windows[transition.depth, OPENS]
    closes = relaxation.windows[transition.depth, CLOSES]
    leaving = scratch.arcs[arc, _CELLS], scratch.arcs[arc, _EARLY], scratch.arcs[arc, _LATE]
    at, early, late = leaving
    # Whole, aligned blocks let the next load reuse what this one stores.
    soonest = opens + (max(early - opens, 0) & -LANES)
    latest, end = min(late + longest_flight(weights), closes), reached[1]
    most_onward = child.limit - ready[at + late - early - 1]
    for when in range(soonest, latest, LANES):
        if relaxation.cost_to_terminal[child.row + when] > most_onward:
            break  # Even a free leg would arrive too late, since z↑ never falls.
        end = max(end, min(when + LANES, latest))
        cost = arriving(weights, scratch.arcs[arc, _PAIR], ready, leaving, when)
        store(arrival, when - opens, least(cost, load(arrival, when - opens)))
    return min(reached[0], soonest), end


@inlined
def _append_child(
    child: _Child,
    reached: tuple[int, int],
    arrival: Cells,
    onward: Cells,
    window: tuple[int, int],
    out: ExactLayer,
    written: tuple[int, int],
) -> tuple[int, int]:
    """Append the child to `out`, if one of its arrivals plus z↑, in `onward`, is within its limit.

    `written` counts the nodes and the cells that `out` holds. Return the new counts.
    """
    (begin, end), (opens, closes), (nodes, cells), row = reached, window, written, child.row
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
