"""Weights the initial diagram, in the paper's two phases.

What is asked of the black boxes depends only on their earlier answers and on the first tours. So a
resumed run asks the same again, finds the answers in its store, and repeats no evaluation.
"""

import numpy as np

from arpsolve.diagrams.paper.diagram import RelaxedDiagram
from arpsolve.diagrams.paper.layers import (
    FIRST,
    NO_ARC,
    STOP,
    Prices,
    initial_layers,
    least_to_terminal,
)
from arpsolve.diagrams.paper.weights import IntervalWeights
from arpsolve.kernels.arrays import Ints
from arpsolve.model.leg import START
from arpsolve.search.context import SearchContext
from arpsolve.search.model import Subproblem


async def initial_diagram(context: SearchContext, weights: IntervalWeights) -> RelaxedDiagram:
    """Return the root's diagram, with one node for each target on each layer.

    The diagram shares the table of `weights`, so it sees their latest values when it is tightened.
    """
    targets, time_cells = np.arange(context.route.size), weights.time_cells
    layers = initial_layers(
        targets, np.zeros((context.route.size, context.route.size), np.int64), time_cells.cells
    )
    legs = await context.tree.extend(START, targets, 0.0)
    prices = Prices(weights.table, np.zeros(context.route.size), time_cells)
    return RelaxedDiagram(Subproblem(), layers, legs, prices)


async def phase_one(
    context: SearchContext, weights: IntervalWeights, diagram: RelaxedDiagram
) -> None:
    """Bound each pair over all the time in which it could be flown.

    That begins with the earliest arrival at any target. The direct arrival at the pair's own origin
    would be too late, since a detour can get there sooner.
    """
    time_cells = weights.time_cells
    first = min(int(diagram.arrivals.min() // time_cells.step), time_cells.cells - 1)
    pairs = np.argwhere(~np.eye(context.route.size, dtype=bool))
    await weights.bound(
        context, np.hstack([pairs, np.tile([first, time_cells.cells], (len(pairs), 1))])
    )


async def phase_two(
    context: SearchContext, weights: IntervalWeights, diagram: RelaxedDiagram, threshold: float
) -> None:
    """Layer by layer, bound each arc over the window that z↓ and z↑ leave to it."""
    for depth in range(context.route.size - 1):
        await context.workers.compute(diagram.tighten, threshold)
        await weights.bound(context, arc_windows(diagram, depth, threshold))


def arc_windows(diagram: RelaxedDiagram, depth: int, threshold: float) -> Ints:
    """Return the window in which each arc of a layer can be flown by a tour below `threshold`.

    A row holds the origin, the target, the first cell and the stop cell. z↓ by cell includes the
    price of all the time so far, so the window allows for the delay of earlier legs as well as for
    the wait of this one.
    """
    upper, lower = diagram.layers[depth : depth + 2]
    rows = []
    for node, label in np.argwhere(upper.children != NO_ARC):
        origin = upper.labels[node]
        cells = np.arange(upper.windows[node, FIRST], upper.windows[node, STOP])
        through = (
            upper.cost_from_root[node, cells - upper.base]
            + diagram.prices.weights[origin, label, cells]
            + least_to_terminal(lower, upper.children[node, label])
        )
        if len(cells := cells[through < threshold]):
            rows.append((origin, label, cells[0], cells[-1] + 1))
    return np.array(rows, np.int64).reshape(-1, 4)
