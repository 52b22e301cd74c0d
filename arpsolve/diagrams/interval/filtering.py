"""Shortest paths over cells of time, and the filters of Cire and van Hoeve (2013).

Every rule removes only what no tour cheaper than `threshold` uses. So by induction such a tour
keeps its nodes, its arcs and the cells in which it departs, and z↓ and z↑ stay below its costs.
"""

import math

from arpsolve.arrays import Floats
from arpsolve.diagrams.interval.layers import ALL, FIRST, NO_ARC, SOME, STOP, Layer, Prices
from arpsolve.jit import inlined, kernel
from arpsolve.search.model import Beam


@inlined
def _until_next_departure(prices: Prices, weight: float, cells_later: int) -> float:
    """The leg costs its weight at least. With the next wait, it also pays for all time between."""
    return max(weight, prices.calendar.price * prices.calendar.step * (cells_later - 1))


@inlined
def _onward(prices: Prices, weight: float, cell: int, lower: Layer, node: int) -> tuple[float, int]:
    """The least cost to the terminal of departing for `node` in `cell`, and the next cell."""
    best, best_cell = math.inf, -1
    stop = min(lower.windows[node, STOP], cell + prices.calendar.reach + 1)
    for later in range(max(cell, lower.windows[node, FIRST]), stop):
        cost = _until_next_departure(prices, weight, later - cell)
        if cost + lower.least_to_terminal[node] >= best:
            break
        cost += lower.cost_to_terminal[node, later - lower.base]
        if cost < best:
            best, best_cell = cost, later
    return best, best_cell


@inlined
def _is_useless(always: int, ever: int, label: int, lower: Layer, node: int, size: int) -> bool:
    """Whether paths that visit `always` and at most `ever` make no tour by an arc to `node`."""
    bit, everything = 1 << label, (1 << size) - 1
    return bool(
        lower.windows[node, FIRST] >= lower.windows[node, STOP]
        or always & bit
        or (always | bit) & lower.below[node, ALL]
        or (ever | bit | lower.below[node, SOME]) & everything != everything
    )


@inlined
def _certain(always: int, ever: int, length: int) -> int:
    """If paths of this length have just as many labels to choose from, a tour takes them all."""
    count, left = 0, ever
    while left:
        count, left = count + 1, left & (left - 1)
    return ever if count == length else always


@inlined
def _narrow(layer: Layer, node: int, threshold: float) -> None:
    """Close the cells where z↓ + z↑ reaches the threshold, and fit the window to the rest."""
    first, stop, least = 0, 0, math.inf
    for cell in range(layer.windows[node, FIRST], layer.windows[node, STOP]):
        column = cell - layer.base
        if layer.cost_from_root[node, column] + layer.cost_to_terminal[node, column] < threshold:
            first, stop = first if stop else cell, cell + 1
            least = min(least, layer.cost_to_terminal[node, column])
        else:
            layer.cost_from_root[node, column] = layer.cost_to_terminal[node, column] = math.inf
    layer.windows[node, FIRST], layer.windows[node, STOP] = first, stop
    layer.least_to_terminal[node] = least


@kernel
def ascend(upper: Layer, lower: Layer, prices: Prices, legs_left: int, threshold: float) -> None:
    """Filter the arcs between two layers, and update z↑, All↑ and Some↑ of the upper one."""
    size = upper.children.shape[1]
    for node in range(len(upper.labels)):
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
            refund = prices.multipliers[label]
            for cell in range(first, stop):
                weight, column = prices.weights[upper.labels[node], label, cell], cell - upper.base
                budget = threshold + refund - upper.cost_from_root[node, column]
                if weight + lower.least_to_terminal[child] < budget:
                    cost = _onward(prices, weight, cell, lower, child)[0]
                    if cost < budget:
                        upper.children[node, label] = child
                        known = upper.cost_to_terminal[node, column]
                        upper.cost_to_terminal[node, column] = min(known, cost - refund)
            if upper.children[node, label] != NO_ARC:
                always &= lower.below[child, ALL] | 1 << label
                ever |= lower.below[child, SOME] | 1 << label
        upper.below[node, ALL], upper.below[node, SOME] = _certain(always, ever, legs_left), ever
        _narrow(upper, node, threshold)


@kernel
def descend(upper: Layer, lower: Layer, prices: Prices, legs_done: int, threshold: float) -> None:
    """Update z↓, All↓ and Some↓ of the lower layer, whose z↑ has to be known."""
    for child in range(len(lower.labels)):
        lower.above[child, ALL], lower.above[child, SOME] = -1, 0
        for column in range(lower.cost_from_root.shape[1]):
            lower.cost_from_root[child, column] = math.inf
    for node in range(len(upper.labels)):
        for label in range(upper.children.shape[1]):
            child = upper.children[node, label]
            if child == NO_ARC:
                continue
            lower.above[child, ALL] &= upper.above[node, ALL] | 1 << label
            lower.above[child, SOME] |= upper.above[node, SOME] | 1 << label
            budget = threshold - lower.least_to_terminal[child]
            for cell in range(upper.windows[node, FIRST], upper.windows[node, STOP]):
                weight = prices.weights[upper.labels[node], label, cell]
                paid = upper.cost_from_root[node, cell - upper.base] - prices.multipliers[label]
                stop = min(lower.windows[child, STOP], cell + prices.calendar.reach + 1)
                for later in range(max(cell, lower.windows[child, FIRST]), stop):
                    cost = paid + _until_next_departure(prices, weight, later - cell)
                    if cost >= budget:
                        break
                    known = lower.cost_from_root[child, later - lower.base]
                    lower.cost_from_root[child, later - lower.base] = min(known, cost)
    for child in range(len(lower.labels)):
        above = lower.above[child]
        above[ALL] = _certain(above[ALL], above[SOME], legs_done)
        _narrow(lower, child, threshold)


@kernel
def narrow(layer: Layer, threshold: float) -> None:
    for node in range(len(layer.labels)):
        _narrow(layer, node, threshold)


@kernel
def node_bounds(layer: Layer, out: Floats) -> None:
    """v*: the shortest path through each node."""
    for node in range(len(layer.labels)):
        out[node] = math.inf
        for cell in range(layer.windows[node, FIRST], layer.windows[node, STOP]):
            column = cell - layer.base
            through = layer.cost_from_root[node, column] + layer.cost_to_terminal[node, column]
            out[node] = min(out[node], through)


@kernel
def best_arc(upper: Layer, lower: Layer, prices: Prices, node: int, cell: int) -> tuple[int, int]:
    """The node and the cell that come next on the shortest path from these."""
    least, best = math.inf, (-1, -1)
    for label in range(upper.children.shape[1]):
        child = int(upper.children[node, label])
        if child != NO_ARC:
            weight = prices.weights[upper.labels[node], label, cell]
            cost, later = _onward(prices, weight, cell, lower, child)
            if cost - prices.multipliers[label] < least:
                least, best = cost - prices.multipliers[label], (child, later)
    return best


@kernel
def bound_arcs(upper: Layer, lower: Layer, prices: Prices, beam: Beam, out: Floats) -> None:
    """Equation (bound), for each real prefix and next label, from the prefix's true arrival."""
    size, calendar = upper.children.shape[1], prices.calendar
    for k in range(len(beam.node)):
        node, visited, time, paid = beam.node[k], beam.visited[k], beam.time[k], beam.cost[k]
        for label in range(size):
            paid += 0.0 if visited >> label & 1 else prices.multipliers[label]
        first = max(upper.windows[node, FIRST], int(time // calendar.step))
        stop = min(upper.windows[node, STOP], int((time + calendar.max_wait) // calendar.step) + 1)
        for label in range(size):
            child, least = upper.children[node, label], math.inf
            if child != NO_ARC and not _is_useless(visited, visited, label, lower, child, size):
                for cell in range(first, stop):
                    wait = calendar.price * max(cell * calendar.step - time, 0.0)
                    weight = prices.weights[upper.labels[node], label, cell]
                    if wait + weight + lower.least_to_terminal[child] < least:
                        least = min(least, wait + _onward(prices, weight, cell, lower, child)[0])
            out[k, label] = paid + least - prices.multipliers[label]
