"""Flies one order that the user gives, with no search."""

import math
from collections.abc import Sequence

import numpy as np

from arpsolve.kernels.threads import Cores
from arpsolve.model.capabilities import route_of
from arpsolve.model.errors import InputError
from arpsolve.model.leg import START, arrival
from arpsolve.model.problem import MAX_DIAGRAM_SIZE, Problem
from arpsolve.model.result import Tour
from arpsolve.model.route import Route
from arpsolve.model.validation import check_is_problem, require_for_joint_timing
from arpsolve.runtime.methods import check_large, checked_timing
from arpsolve.search.solution_tree import rows_of


def flown_again(problem: Problem, tour: Tour, timing: str, cores: Cores) -> Tour:
    """A stored tour, with none of its costs taken on trust."""
    if timing == "chained":
        return Tour(legs=fly_order(problem, tour.order, timing).legs)
    from arpsolve.timing.polish import polished

    on_grid, pairs = require_for_joint_timing(problem), [(k.origin, k.target) for k in tour.legs]
    days = np.array([(leg.wait, leg.flight) for leg in tour.legs])
    return polished(on_grid, on_grid.limits, pairs, days, cores)


def fly_order(problem: Problem, order: Sequence[int], timing: str | None) -> Tour:
    timing = checked_timing(timing)
    check_is_problem(problem, needs_name=False)
    (route := route_of(problem)).check_order(order)
    if timing == "joint" and problem.size > MAX_DIAGRAM_SIZE:
        check_large(problem, "timegrid", timing)
    legs, origin, time = [], START, 0.0
    for target in map(int, order):
        legs.append(problem.transfer(origin, target, time))
        origin, time = target, arrival(time, legs[-1].wait, legs[-1].flight)
    tour = Tour(legs=tuple(legs))
    plain = route == Route.through_all(problem.size)
    if not plain and (forbidden := route.forbids(*rows_of(tour))).any():
        raise InputError(
            f"Leg {forbidden.argmax() + 1} of this order cuts a stay short, or ends after the "
            "deadline."
        )
    if timing == "joint":
        from arpsolve.timing.schedule import time_jointly

        tour = time_jointly(require_for_joint_timing(problem), tour, math.inf, Cores()).tour
    return Tour(legs=tour.legs, timing=timing, problem=problem)
