"""Splits the relaxed diagram until it is exact: a node is (visited set, last label).

Layers are built from the root. A time cell is dropped when its z↓ plus the relaxed z↑ exceeds the
limit. A layer that would be too wide gets a lower limit of its own, and the pass reports that.
"""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from arpsolve.diagrams.timegrid.exact.layer import GROWN, NODE, ExactLayer, cells_of, joined
from arpsolve.diagrams.timegrid.exact.real_prefixes import NO_PREFIXES, Prefixes, RealBeam
from arpsolve.diagrams.timegrid.exact.saved import LayerLost, SavedLayers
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
_WORTH_MEASURING = 8_000_000
"""Bytes. The margin of the memory budget covers a smaller layer."""


class PassLimits(NamedTuple):
    """What a pass may take to stay exact. Beyond it, the pass only looks for a good tour."""

    nodes: int
    """In one layer, give or take `peak_caution`."""
    memory: float
    """Bytes."""
    seconds: float
    spare: Callable[[], float] = lambda: math.inf
    """Measures the bytes that are left. Other work can take some while the pass runs."""


class Expansion(NamedTuple):
    layers: list[ExactLayer]
    limits: list[int]
    """Of each layer. Every tour that costs up to their least is a path through `layers`."""


class _Step(NamedTuple):
    """What it takes to build the layer at `depth`."""

    depth: int
    parents: ExactLayer
    arcs: Cells
    """[label, child, cell of the parents' window]: z↑ on departure, with the least remembered."""
    due: Ints
    """[k]: the labels that have to be visited within the next k layers, as bits."""


def expand(
    network: Network,
    relaxation: NgRelaxation,
    width: int,
    pass_limits: PassLimits,
    cores: Cores,
    saved: SavedLayers | None = None,
    real: RealBeam | None = None,
) -> Expansion:
    """Build the exact layers. If one outgrows `pass_limits`, it and all later ones keep to `width`.

    If a layer comes out empty, it is the last one. Those that are `saved` are not built again.
    """
    saved, deadline = saved or SavedLayers(), time.monotonic() + pass_limits.seconds
    # Only the last of the saved layers is needed to go on. The others are read at the end.
    unread = max(len(saved.limits) - 1, 0)
    if saved.limits:
        layers, grown = [saved.layer(unread)], saved.grown(unread)
        if len(grown.label) and not (real and real.can_grow(grown, relaxation.windows[unread])):
            raise LayerLost  # The tours below those prefixes are in no node of the layer.
    else:
        first, grown = _first_layer(network, relaxation, real, cores)
        layers = [first]
        saved.add(first, network.limit, grown)
    while (depth := unread + len(layers)) < len(network.targets) and len(layers[-1].nodes):
        saved.fill(relaxation, depth)
        step = _Step(
            depth, layers[-1], arc_bounds(network, relaxation, depth - 1), _due(network, depth)
        )
        visited = step.parents.nodes["visited"]
        changes = np.flatnonzero(visited[1:] != visited[:-1]) + 1
        sets = sliding_window_view(np.concatenate([[0], changes, [len(visited)]]), 2)

        stride = -(-len(sets) // _SAMPLE)
        pieces = _children(network, relaxation, step, sets[stride // 2 :: stride], cores)
        trial = np.concatenate([piece.nodes for piece in pieces])
        trial = trial[np.argsort(trial["bound"], kind="stable")]
        # Putting a layer together takes room for its cells twice, and its nodes four times.
        needed = stride * np.cumsum(
            4 * (trial["stop"] - trial["first"]).astype(np.int64) + 4 * NODE.itemsize
        )
        memory = min(pass_limits.memory - saved.bytes, _MOST_BYTES)
        if len(trial) and needed[-1] > _WORTH_MEASURING:
            memory = min(memory, pass_limits.spare())
        fitting = int(np.searchsorted(needed, memory))
        peak = _least_peak(
            len(step.parents.nodes), stride * len(trial), depth, len(network.targets)
        )
        hopeless = fitting < len(trial) or peak > pass_limits.nodes or time.monotonic() > deadline
        if hopeless or min(saved.limits) < network.limit:
            fitting = min(fitting, -(-width // stride))
        limit = int(trial["bound"][fitting]) - 1 if fitting < len(trial) else network.limit
        narrowed = network
        if stride > 1 or limit < network.limit:
            narrowed = network._replace(limit=saved.settled_limit(limit))
            pieces = _children(narrowed, relaxation, step, sets, cores, saved)
        if real and len(grown.label):
            reached = real.children(narrowed, relaxation, depth, grown, step.arcs)
            entering, grown = real.enter(narrowed, relaxation, depth, reached)
            pieces.append(entering)
            del entering
        layers.append(joined(pieces, cores))
        saved.add(layers[-1], narrowed.limit, grown)
    return Expansion(cores.map(saved.layer, range(unread)) + layers, saved.limits)


def _least_peak(before: int, nodes: int, depth: int, size: int) -> float:
    """A cautious guess at the widest layer, so that a pass which cannot stay exact stops early.

    The logarithm of a layer's growth falls about evenly, to 0 a little before the middle.
    """
    rising = max(LAYERS.peak_share * size - depth - 1, 0) if depth > size / 5 else 0
    return float(nodes * max(nodes / max(before, 1), 1) ** (rising / 2) / LAYERS.peak_caution)


def _due(network: Network, depth: int) -> Ints:
    stops = network.spans[:, 1]
    layers = np.arange(depth, stops[stops < len(stops)].max(initial=0) + 1)
    return np.asarray((stops <= layers[:, None]) @ (1 << np.arange(len(stops))))


def _first_layer(
    network: Network, relaxation: NgRelaxation, real: RealBeam | None, cores: Cores
) -> tuple[ExactLayer, Prefixes]:
    if real:
        entering, grown = real.enter(network, relaxation, 0, real.first)
        return joined([entering], cores), grown
    first, stop, _ = relaxation.windows[0]
    labels = np.flatnonzero(entry_bounds(network, relaxation).min(axis=1) <= network.limit)
    nodes = np.zeros(len(labels), NODE)
    nodes["visited"], nodes["label"] = 1 << labels, labels
    nodes["position"] = np.arange(len(labels)) * (stop - first)
    nodes["first"], nodes["stop"] = first, stop
    ready = np.minimum.accumulate(network.entry[labels, first:stop], axis=1)
    return ExactLayer(nodes, np.append(ready, np.full(LANES, INF, np.uint16))), NO_PREFIXES


def _children(
    network: Network,
    relaxation: NgRelaxation,
    step: _Step,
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
    step: _Step,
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
