"""Tours on the points of a grid: a quick one, and the cheapest times for a given order."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from arpsolve.diagrams.timegrid.tabulated.costs import checked_costs, legs_of_path, longest_leg
from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.kernels.threads import Cores
from arpsolve.model.leg import START
from arpsolve.model.problem import TabulatedProblem
from arpsolve.model.result import Tour
from arpsolve.search.solution_tree import timed_as

PairCosts = Callable[[tuple[int, int]], Floats]
"""Gives the costs of a pair, by departure and steps."""


def tour_of(problem: TabulatedProblem, legs: Ints) -> Tour:
    """Price rows of origin, target, departure and arrival, and return them as a tour."""
    depart, arrive, costs = legs[:, 2], legs[:, 3], checked_costs(problem, legs)
    wait, flight = depart - np.append(0, arrive[:-1]), arrive - depart
    timings = np.column_stack([problem.time_step * wait, problem.time_step * flight, costs, costs])
    return timed_as(legs[:, 1].tolist(), timings)


def evenly_timed_tour(problem: TabulatedProblem, _: Cores) -> Tour:
    """Return a greedy tour whose legs share the time evenly. It needs no table."""
    times = np.arange(problem.size + 2) * (problem.points - 1) // (problem.size + 1)
    left, origin, legs = np.arange(problem.size), START, []
    for depart, arrive in pairwise(times):
        targets = left if len(left) else [START]
        choices = np.column_stack(np.broadcast_arrays(origin, targets, depart, arrive))
        legs.append(choices[problem.leg_costs(choices).argmin()])
        origin = legs[-1][1]
        left = left[left != origin]
    return tour_of(problem, np.array(legs))


def cheapest_tour(problem: TabulatedProblem, costs: Floats, order: Sequence[int]) -> Tour:
    """Return the cheapest tour with its first visits in this order, from the table of paths.

    The order ends with the start.
    """
    paths = _cheapest_times(lambda pair: costs[pair], order, problem.points)
    legs = [leg for path in paths for leg in legs_of_path(problem, costs, path)]
    return tour_of(problem, np.array(legs))


def cheapest_timing(problem: TabulatedProblem, order: Sequence[int]) -> Ints:
    """Return the cheapest times for the legs of this order, as rows for `tour_of`.

    It adds no legs through other bodies, and needs no table of the whole problem.
    """
    points, longest = problem.points, longest_leg(problem.points, len(order))

    def costs_of(pair: tuple[int, int]) -> Floats:
        """Return the cost of each leg of a pair, by point of departure and number of steps."""
        costs = np.full((points, longest + 1), np.inf)
        for depart in range(points - 1):
            steps = np.arange(1, min(longest, points - 1 - depart) + 1)
            legs = np.column_stack(np.broadcast_arrays(*pair, depart, depart + steps))
            costs[depart, steps] = problem.leg_costs(legs)
        return costs

    return _cheapest_times(costs_of, order, points)


def arrival_costs(ready: Floats, costs: Floats) -> tuple[Floats, Ints]:
    """Return, for each point, the least cost of arriving then and the departure that gives it.

    `ready` is the cost of being at the origin by each point. `costs` is by departure and steps.
    """
    points = np.arange(len(ready))
    steps = np.minimum(np.arange(costs.shape[1]), points[:, None])
    departs = points[:, None] - steps
    totals = ready[departs] + costs[departs, steps]
    best = totals.argmin(axis=1)
    return totals[points, best], departs[points, best]


def _cheapest_times(costs_of: PairCosts, order: Sequence[int], points: int) -> Ints:
    """Time an order by dynamic programming. Return rows of origin, target, departure, arrival."""
    pairs, ready, stages = list(pairwise([START, *order])), np.zeros(points), []
    for pair in pairs:
        stages.append(arrival_costs(ready, costs_of(pair)))
        ready = np.minimum.accumulate(stages[-1][0])
    legs, time = [], points - 1
    for pair, (reached, departs) in zip(pairs[::-1], stages[::-1], strict=True):
        arrive = int(reached[: time + 1].argmin())
        legs.append([*pair, time := int(departs[arrive]), arrive])
    return np.array(legs[::-1])
