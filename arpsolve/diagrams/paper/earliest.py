"""Finds the earliest start (est) and arrival (eat) times, by binary search with B̃."""

import numpy as np

from arpsolve.diagrams.paper.diagram import RelaxedDiagram
from arpsolve.diagrams.paper.layers import FIRST, NO_ARC, STOP, least_to_terminal
from arpsolve.kernels.arrays import Floats
from arpsolve.model.leg import COST, Limits
from arpsolve.search.context import SearchContext

HALVINGS = 6


async def earliest_starts(
    context: SearchContext, diagram: RelaxedDiagram, limits: Limits, threshold: float
) -> Floats:
    """Return the earliest start time (est) by layer and target, for tours below `threshold`.

    No such tour is there sooner. It is infinite where no such tour is there at all.
    """
    await context.workers.compute(diagram.tighten, threshold)
    time_cells, starts = (
        diagram.prices.time_cells,
        np.full((context.route.size, context.route.size), np.inf),
    )
    starts[0, diagram.layers[0].labels] = diagram.arrivals
    for depth in range(context.route.size - 1):
        upper, lower = diagram.layers[depth : depth + 2]
        reached = np.isfinite(starts[depth, upper.labels])
        nodes, targets = np.nonzero((upper.children != NO_ARC) & reached[:, None])
        if not len(nodes):
            break
        cells = upper.base + np.arange(upper.cost_from_root.shape[1])
        inside = (upper.windows[:, [FIRST]] <= cells) & (cells < upper.windows[:, [STOP]])
        paid = np.where(inside, upper.cost_from_root, np.inf).min(axis=1)[nodes]
        budget = threshold - paid - least_to_terminal(lower, upper.children[nodes, targets])
        origins = upper.labels[nodes]
        legs = np.column_stack([origins, targets, starts[depth, origins]])
        longest_wait = min(limits.max_wait, time_cells.max_wait)
        arrivals = await _earliest_arrivals(context, legs, budget, limits, longest_wait)
        np.minimum.at(starts[depth + 1], targets, arrivals)
    return starts


async def _earliest_arrivals(
    context: SearchContext, legs: Floats, budget: Floats, limits: Limits, longest_wait: float
) -> Floats:
    """Return the earliest arrival time (eat) of each leg, if it costs under its `budget`.

    A row of `legs` is an origin, a target and the earliest start time (est).

    A tour may reach the origin later than est, and then does not pay for all the waiting that B̃
    charges. So the price of the longest wait that meets the deadline is taken off. The search stays
    below `longest_wait`, beyond which B̃ would not cover the departure of such a tour.
    """
    too_soon, enough = np.zeros(len(legs)), np.full(len(legs), longest_wait)
    for _ in range(HALVINGS if longest_wait > 0 else 0):
        wait = (too_soon + enough) / 2
        requests = np.column_stack([legs, limits.min_flight + wait])
        costs = (await context.tree.evaluations.evaluate("deadline_transfer", requests))[:, COST]
        too_dear = costs - limits.time_price * wait >= budget
        too_soon, enough = np.where(too_dear, wait, too_soon), np.where(too_dear, enough, wait)
    return legs[:, 2] + limits.min_flight + too_soon
