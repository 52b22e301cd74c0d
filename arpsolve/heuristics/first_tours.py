"""Quick tours, which give the diagrams a cost to beat. They are the same on every resume."""

import numpy as np

from arpsolve.heuristics.beam import beam_search, departure_costs
from arpsolve.kernels.arrays import Rows
from arpsolve.model.batch import batch_form
from arpsolve.model.capabilities import offers
from arpsolve.model.leg import COST, START, arrival, arrivals, times_along
from arpsolve.model.optional import optional
from arpsolve.model.problem import LargeProblem, Problem
from arpsolve.model.result import Tour
from arpsolve.search.context import SearchContext
from arpsolve.search.parts import NO_PARTS, Parts, expect

_FEWEST_FOR_BEAM, _BEAM_WIDTH = 13, 128
"""The fewest targets for which a beam finds a first tour too, and the width of that beam.

A better tour shortens the table. With so many targets that saves more than the beam takes.
"""


async def first_tours(
    context: SearchContext, problem: Problem, with_beams: bool, parts: Parts = NO_PARTS
) -> list[Tour]:
    """Offer and return the greedy tour, the nearest-neighbour tour, and perhaps a beam's."""

    def orders_in(arrays: list[Rows]) -> list[list[int]]:
        """Return the saved orders. Raise ValueError unless each has every target once."""
        (orders,) = arrays
        expect(orders.dtype.kind == "i" and orders.ndim == 2 and len(orders))
        expect((np.sort(orders) == np.arange(problem.size)).all())
        return list(orders.tolist())

    if orders := parts.read("first tours", orders_in):
        return [await _offered(context, order) for order in orders]
    tours = [await greedy_tour(context), await nearest_neighbour_tour(context, problem)]
    worthwhile = with_beams and problem.size >= _FEWEST_FOR_BEAM
    if worthwhile and batch_form(problem.transfer) and offers(problem, LargeProblem):
        duration = times_along(tours[0].legs)[-1]
        prizes = await context.workers.compute(departure_costs, problem, duration)
        tours.append(await beam_search(context, problem, _BEAM_WIDTH, prizes))
    parts.put("first tours", [tour.order for tour in tours])
    return tours


async def nearest_neighbour_tour(context: SearchContext, problem: Problem) -> Tour:
    """Offer and return the tour that always goes to the nearest target, in n calls of B.

    It is the paper's first tour. If the problem has no `nearest`, it takes the targets in order.
    """
    order, origin, time = list[int](), START, 0.0
    while choices := context.route.next_targets(order):
        target = optional(problem).nearest(origin, choices, time)
        leg = await context.tree.leg(origin, target, time)
        order.append(target)
        origin, time = target, arrival(time, leg.wait, leg.flight)
    return await _offered(context, order)


async def greedy_tour(context: SearchContext) -> Tour:
    """Offer and return the tour that always takes the cheapest leg, in n²/2 calls of B."""
    order, origin, time = list[int](), START, 0.0
    while choices := context.route.next_targets(order):
        legs = await context.tree.extend(origin, np.array(choices), time)
        best = int(legs[:, COST].argmin())
        order.append(choices[best])
        origin, time = choices[best], float(arrivals(time, legs[best]))
    return await _offered(context, order)


async def _offered(context: SearchContext, order: list[int]) -> Tour:
    """Fly this order, offer it to the search, and return it."""
    tour = await context.tree.walk(order)
    context.state.offer(tour)
    return tour
