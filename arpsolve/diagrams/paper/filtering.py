"""Shortest paths over cells of time, and the filters of Cire and van Hoeve (2013).

Every rule removes only what no tour cheaper than `threshold` uses. So by induction such a tour
keeps its nodes, its arcs and the cells in which it departs, and z↓ and z↑ stay below its costs.
"""

import math

from arpsolve.diagrams.paper.layers import ALL, FIRST, NO_ARC, SOME, STOP, Prices, RelaxedLayer
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined, kernel
from arpsolve.search.model import Beam

Range = tuple[int, int]
"""A range of nodes: the first, and the one after the last."""


@inlined
def _until_next_departure(prices: Prices, weight: float, cells_later: int) -> float:
    """Return a bound on the cost from one departure to the next, `cells_later` cells on.

    The leg costs its weight at least. With the next wait, it also pays for all the time between.
    """
    return max(weight, prices.time_cells.price * prices.time_cells.step * (cells_later - 1))


@inlined
def _least_onward(
    prices: Prices, weight: float, cell: int, lower: RelaxedLayer, node: int, cap: float
) -> tuple[float, int]:
    """Return the least cost to the terminal of leaving for `node` in `cell`, and the next cell.

    The next cell is the one in which that path leaves `node`. If the cost is not below `cap`,
    return `cap` and −1.
    """
    best, best_cell = cap, -1
    stop = min(lower.windows[node, STOP], cell + prices.time_cells.reach + 1)
    for later in range(max(cell, lower.windows[node, FIRST]), stop):
        cost = _until_next_departure(prices, weight, later - cell)
        if cost + lower.least_from_then_on[node, later - lower.base] >= best:
            break
        cost += lower.cost_to_terminal[node, later - lower.base]
        if cost < best:
            best, best_cell = cost, later
    return best, best_cell


@inlined
def _is_useless(
    always: int, ever: int, label: int, lower: RelaxedLayer, node: int, size: int
) -> bool:
    """Return whether no tour can take the arc to `node`.

    The paths that lead to the arc visit all the labels in the bits `always`, and none outside
    `ever`.
    """
    bit, everything = 1 << label, (1 << size) - 1
    return bool(
        lower.windows[node, FIRST] >= lower.windows[node, STOP]
        or always & bit
        or (always | bit) & lower.below[node, ALL]
        or (ever | bit | lower.below[node, SOME]) & everything != everything
    )


@inlined
def _surely_visited(always: int, ever: int, length: int) -> int:
    """Return the labels, as bits, that a tour surely visits in `length` legs.

    They are `always`, unless `ever` has just `length` labels to choose from. Then it takes them
    all.
    """
    count, left = 0, ever
    while left:
        count, left = count + 1, left & (left - 1)
    return ever if count == length else always


@inlined
def _narrow(layer: RelaxedLayer, node: int, threshold: float) -> None:
    """Close the cells where z↓ + z↑ reaches the threshold, and fit the window to the rest."""
    first, stop, least = 0, 0, math.inf
    for cell in range(layer.windows[node, STOP] - 1, layer.windows[node, FIRST] - 1, -1):
        column = cell - layer.base
        if layer.cost_from_root[node, column] + layer.cost_to_terminal[node, column] < threshold:
            first, stop = cell, stop if stop else cell + 1
            least = min(least, layer.cost_to_terminal[node, column])
        else:
            layer.cost_from_root[node, column] = layer.cost_to_terminal[node, column] = math.inf
        layer.least_from_then_on[node, column] = least
    layer.windows[node, FIRST], layer.windows[node, STOP] = first, stop


@kernel
def ascend(
    upper: RelaxedLayer,
    lower: RelaxedLayer,
    prices: Prices,
    legs_left: int,
    threshold: float,
    nodes: Range,
) -> None:
    """Filter the out-arcs of some upper nodes, and update their z↑, All↑ and Some↑."""
    size = upper.children.shape[1]
    for node in range(nodes[0], nodes[1]):
        first, stop = upper.windows[node, FIRST], upper.windows[node, STOP]
        for cell in range(first, stop):
            upper.cost_to_terminal[node, cell - upper.base] = math.inf
        always, ever = -1, 0
        for label in range(size):
            child = upper.children[node, label]
            if child == NO_ARC:
                continue
            upper.children[node, label] = NO_ARC
            above = upper.above[node]
            if _is_useless(above[ALL], above[SOME], label, lower, child, size):
                continue
            refund, used = prices.multipliers[label], False
            weights = prices.weights[upper.labels[node], label]
            for cell in range(first, min(stop, lower.windows[child, STOP])):
                cap = threshold - upper.cost_from_root[node, cell - upper.base]
                known = upper.cost_to_terminal[node, cell - upper.base]
                # Once the arc is known to stay, only a better z↑ is of interest.
                cap = (min(cap, known) if used else cap) + refund
                cost, later = _least_onward(prices, weights[cell], cell, lower, child, cap)
                if later >= 0:
                    used = True
                    upper.cost_to_terminal[node, cell - upper.base] = min(known, cost - refund)
            if used:
                upper.children[node, label] = child
                always &= lower.below[child, ALL] | 1 << label
                ever |= lower.below[child, SOME] | 1 << label
        upper.below[node, ALL], upper.below[node, SOME] = (
            _surely_visited(always, ever, legs_left),
            ever,
        )
        _narrow(upper, node, threshold)


@kernel
def descend(
    upper: RelaxedLayer, lower: RelaxedLayer, prices: Prices, threshold: float, nodes: Range
) -> None:
    """Add the paths through some upper nodes to z↓, All↓ and Some↓ of the lower layer."""
    for node in range(nodes[0], nodes[1]):
        for label in range(upper.children.shape[1]):
            child = upper.children[node, label]
            if child == NO_ARC:
                continue
            lower.above[child, ALL] &= upper.above[node, ALL] | 1 << label
            lower.above[child, SOME] |= upper.above[node, SOME] | 1 << label
            for cell in range(upper.windows[node, FIRST], upper.windows[node, STOP]):
                weight = prices.weights[upper.labels[node], label, cell]
                paid = upper.cost_from_root[node, cell - upper.base] - prices.multipliers[label]
                stop = min(lower.windows[child, STOP], cell + prices.time_cells.reach + 1)
                for later in range(max(cell, lower.windows[child, FIRST]), stop):
                    cost = paid + _until_next_departure(prices, weight, later - cell)
                    if cost + lower.least_from_then_on[child, later - lower.base] >= threshold:
                        break
                    known = lower.cost_from_root[child, later - lower.base]
                    lower.cost_from_root[child, later - lower.base] = min(known, cost)


@kernel
def narrow(layer: RelaxedLayer, legs_done: int, threshold: float) -> None:
    """Narrow each node's window to the cells in which z↓ + z↑ is under the threshold.

    It also adds to All↓ the labels that a tour has surely visited after `legs_done` legs. The
    layer's z↓, All↓ and Some↓ have to be complete.
    """
    for node in range(len(layer.labels)):
        above = layer.above[node]
        above[ALL] = _surely_visited(above[ALL], above[SOME], legs_done)
        _narrow(layer, node, threshold)


@kernel
def node_bounds(layer: RelaxedLayer, out: Floats) -> None:
    """Fill `out` with v*, the length of the shortest path through each node."""
    for node in range(len(layer.labels)):
        out[node] = math.inf
        for cell in range(layer.windows[node, FIRST], layer.windows[node, STOP]):
            column = cell - layer.base
            through = layer.cost_from_root[node, column] + layer.cost_to_terminal[node, column]
            out[node] = min(out[node], through)


@kernel
def best_arc(
    upper: RelaxedLayer, lower: RelaxedLayer, prices: Prices, node: int, cell: int
) -> tuple[int, int]:
    """Return the next node and cell on the shortest path that leaves `node` in `cell`."""
    least, best = math.inf, (-1, -1)
    for label in range(upper.children.shape[1]):
        child = int(upper.children[node, label])
        if child != NO_ARC:
            weight = prices.weights[upper.labels[node], label, cell]
            cost, later = _least_onward(prices, weight, cell, lower, child, math.inf)
            if cost - prices.multipliers[label] < least:
                least, best = cost - prices.multipliers[label], (child, later)
    return best


@kernel
def bound_arcs(
    upper: RelaxedLayer, lower: RelaxedLayer, prices: Prices, beam: Beam, out: Floats
) -> None:
    """Fill `out` with the paper's b(v), for each real prefix of a beam and each next label.

    That is a bound on the tours that go on so, from the prefix's true arrival.
    """
    size, time_cells = upper.children.shape[1], prices.time_cells
    for k in range(len(beam.node)):
        node, visited, time, paid = beam.node[k], beam.visited[k], beam.time[k], beam.cost[k]
        for label in range(size):
            paid += 0.0 if visited >> label & 1 else prices.multipliers[label]
        first = max(upper.windows[node, FIRST], int(time // time_cells.step))
        stop = min(
            upper.windows[node, STOP], int((time + time_cells.max_wait) // time_cells.step) + 1
        )
        for label in range(size):
            child, least = upper.children[node, label], math.inf
            if child != NO_ARC and not _is_useless(visited, visited, label, lower, child, size):
                for cell in range(first, stop):
                    wait = time_cells.price * max(cell * time_cells.step - time, 0.0)
                    weight = prices.weights[upper.labels[node], label, cell]
                    cost, later = _least_onward(prices, weight, cell, lower, child, least - wait)
                    least = wait + cost if later >= 0 else least
            out[k, label] = paid + least - prices.multipliers[label]
