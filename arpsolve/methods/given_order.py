"""Flies one order that the user gives, with no search."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from arpsolve.kernels.arrays import Ints
from arpsolve.kernels.threads import Cores
from arpsolve.methods.choice import checked_timing
from arpsolve.methods.timegrid import check_tabulated, large_problem, too_large
from arpsolve.model.capabilities import black_box, is_tabulated, route_of
from arpsolve.model.errors import InputError
from arpsolve.model.leg import START, arrival
from arpsolve.model.problem import MAX_DIAGRAM_SIZE, SequencingProblem, TabulatedProblem
from arpsolve.model.result import Tour
from arpsolve.model.route import Route
from arpsolve.model.validation import check_is_problem, require_for_joint_timing
from arpsolve.search.solution_tree import rows_of

_MOST_POINTS = 2000
"""For the timing of an order, whose work and memory grow with their square."""


def flown_again(problem: SequencingProblem, tour: Tour, timing: str, cores: Cores) -> Tour:
    """Return a stored tour with every leg flown again, so that no cost is taken on trust."""
    if timing == "chained":
        return Tour(legs=fly_order(problem, tour.order, timing).legs)
    from arpsolve.diagrams.timegrid.joint.polish import locally_optimal

    on_grid, pairs = require_for_joint_timing(problem), [(k.origin, k.target) for k in tour.legs]
    days = np.array([(leg.wait, leg.flight) for leg in tour.legs])
    return locally_optimal(on_grid, on_grid.limits, pairs, days, cores)


def fly_order(problem: SequencingProblem, order: Sequence[int], timing: str | None) -> Tour:
    """Return the tour in this order, timed by B or jointly, or on a table's points."""
    if is_tabulated(problem):
        return _fly_on_points(problem, order, timing)
    timing = checked_timing(timing)
    check_is_problem(problem, needs_name=False)
    (route := route_of(problem)).check_order(order)
    if timing == "joint" and problem.size > MAX_DIAGRAM_SIZE:
        raise too_large("Joint timing", large_problem(problem))
    legs, origin, time = [], START, 0.0
    for target in map(int, order):
        legs.append(black_box(problem, "transfer")(origin, target, time))
        origin, time = target, arrival(time, legs[-1].wait, legs[-1].flight)
    tour = Tour(legs=tuple(legs))
    plain = route == Route.through_all(problem.size)
    if not plain and (forbidden := route.forbids(*rows_of(tour))).any():
        raise InputError(
            f"Leg {forbidden.argmax() + 1} of this order cuts a stay short, or ends after the "
            "deadline."
        )
    if timing == "joint":
        from arpsolve.diagrams.timegrid.joint.schedule import time_jointly

        tour = time_jointly(require_for_joint_timing(problem), tour, math.inf, Cores()).tour
    return Tour(legs=tour.legs, timing=timing, problem=problem)


def fly_legs(problem: TabulatedProblem, legs: Ints, timing: str | None) -> Tour:
    """Return the tour of these rows of origin, target, departure point and arrival point."""
    from arpsolve.diagrams.timegrid.tabulated.tours import tour_of

    check_tabulated(problem.name, {"timing": timing})
    return Tour(legs=tour_of(problem, legs).legs, timing="joint", problem=problem)


def _fly_on_points(problem: TabulatedProblem, order: Sequence[int], timing: str | None) -> Tour:
    """Return the cheapest timing of an order on the points of a table.

    The order may repeat a target or the start, and may leave out the closing leg.
    """
    from arpsolve.diagrams.timegrid.tabulated.tours import cheapest_timing

    order = [*order, *[START] * (list(order[-1:]) != [START])]
    try:
        firsts = [target for target in dict.fromkeys(order) if target != START]
        Route.through_all(problem.size).check_order(firsts)
    except InputError as error:
        fault = str(error).replace(" once,", " at least once,")
        raise InputError(f"{fault} Body k is target k - 1, and body 0 is the start.") from None
    if repeated := [target for origin, target in pairwise([START, *order]) if origin == target]:
        raise InputError(f"The order has a leg from {repeated[0]} to itself.")
    if not len(order) < problem.points <= _MOST_POINTS:
        raise InputError(
            f"To be timed, an order of {len(order)} legs needs from {len(order) + 1} to "
            f"{_MOST_POINTS:,} points, not {problem.points:,}."
        )
    return fly_legs(problem, cheapest_timing(problem, list(map(int, order))), timing)
