"""Tells whether the weights of an earlier release can have been too high for a problem."""

import math
from itertools import permutations, product

from arpsolve.model.capabilities import knows_geometry, route_of
from arpsolve.model.leg import START
from arpsolve.model.problem import GridProblem

REVISION = 2
"""The revision of the weights that a run's bounds rest on. The first release's counts as 0."""

_WITH_CORNERS = 2
"""The first revision whose sampled weights held at the corners of a time window."""
_PENALTY = 10.0
"""Times the cost of the best tour. A Δv that is this high stands for a leg that cannot be flown."""
_TIMES = 5


def missed_windows(problem: GridProblem, revision: int, cost: float) -> bool:
    """Tell whether the weights of this `revision` can have missed the corners of a time window.

    `cost` is that of the run's best tour.
    """
    is_sampled = not knows_geometry(problem)
    return revision < _WITH_CORNERS and cost > 0 and is_sampled and _has_windows(problem, cost)


def _has_windows(problem: GridProblem, cost: float) -> bool:
    """Tell whether a release time, a deadline or a least flight rules out some of the times."""
    import numpy as np

    from arpsolve.diagrams.timegrid.weights.grid import within_budget
    from arpsolve.diagrams.timegrid.weights.samples import delta_v_of

    limits = within_budget(problem.limits, cost)
    departures = np.linspace(0, route_of(problem).horizon(limits, cost), _TIMES).tolist()
    flights = np.linspace(limits.min_flight, limits.max_flight, _TIMES).tolist()
    pairs = (pair for pair in permutations(range(START, problem.size), 2) if pair[1] != START)
    for pair, depart, flight in product(pairs, departures, flights):
        # Many a smooth Δv has a pole at the shortest flight.
        highest = _PENALTY * cost if flight > limits.min_flight else math.inf
        if flight > 0 and delta_v_of(problem, pair, depart, flight) >= highest:
            return True
    return False
