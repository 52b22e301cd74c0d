"""Quick tours, which give the diagrams a cost to beat."""

import numpy as np

from arpsolve.problem import COST, FLIGHT, START, WAIT
from arpsolve.result import Tour
from arpsolve.search.run import Run


async def nearest_neighbour_tour(run: Run) -> Tour:
    """The paper's first tour, in n calls of B. With no notion of distance it goes in order."""
    left, order, time = list(range(run.size)), [START], 0.0
    while left:
        target = run.nearest(order[-1], left, time) if run.nearest else left[0]
        leg = await run.tree.leg(order[-1], target, time)
        left.remove(target)
        order.append(target)
        time = time + leg.wait + leg.flight
    return await _offered(run, order[1:])


async def greedy_tour(run: Run) -> Tour:
    """Always take the cheapest leg, in n²/2 calls of B."""
    left, order, time = np.arange(run.size), [START], 0.0
    while len(left):
        legs = await run.tree.extend(order[-1], left, time)
        best = legs[:, COST].argmin()
        order.append(int(left[best]))
        left, time = np.delete(left, best), time + legs[best, WAIT] + legs[best, FLIGHT]
    return await _offered(run, order[1:])


async def _offered(run: Run, order: list[int]) -> Tour:
    tour = await run.tree.walk(order)
    run.state.offer(tour)
    return tour
