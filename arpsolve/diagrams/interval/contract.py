"""Checks that a problem offers what the `paper` method needs, and keeps to its own limits."""

import math

from arpsolve.arrays import Floats
from arpsolve.diagrams.interval.calendar import SLACK
from arpsolve.diagrams.interval.settings import PaperSettings
from arpsolve.errors import ArpsolveError, InputError
from arpsolve.problem import COST, FLIGHT, WAIT, Limits, Problem, RelaxedProblem

_MEMBERS = {
    "limits": "limits, an arpsolve.Limits",
    "relaxed_transfer": "relaxed_transfer(origin, target, time, window)",
}


def check_problem(problem: Problem, settings: PaperSettings) -> None:
    members = dict(_MEMBERS)
    if settings.earliest_times:
        members["deadline_transfer"] = (
            "deadline_transfer(origin, target, time, duration), for earliest times"
        )
    if missing := [text for name, text in members.items() if not hasattr(problem, name)]:
        raise InputError(
            f"The paper method needs a problem with {' and '.join(missing)}. "
            "See docs/own-problems.md."
        )
    limits = getattr(problem, "limits", None)
    if not (
        isinstance(limits, Limits)
        and 0 <= limits.time_price < math.inf
        and limits.max_wait >= 0
        and 0 <= limits.min_flight <= limits.max_flight
        and limits.min_flight < math.inf
    ):
        raise InputError(
            f"The limits of {problem.name} have to be an arpsolve.Limits with no negative value, "
            f"and min_flight at most max_flight, not {limits!r}."
        )
    if limits.time_price == 0 and limits.max_wait + limits.max_flight == math.inf:
        raise InputError(
            f"Nothing limits the length of a tour of {problem.name}. Give it a time_price above 0, "
            "or a finite max_wait and max_flight."
        )
    time_step = getattr(problem, "time_step", None)
    if time_step is not None and not 0 < time_step < math.inf:
        raise InputError(f"The time_step of {problem.name} has to be above 0, not {time_step}.")


def check_legs(problem: RelaxedProblem, timings: Floats) -> None:
    limits, wait, flight = problem.limits, timings[:, WAIT], timings[:, FLIGHT]
    more = 1 + SLACK / 2
    broken = (
        (wait > limits.max_wait * more)
        | (flight > limits.max_flight * more)
        | (flight * more < limits.min_flight)
        | (timings[:, COST] * more < limits.time_price * (wait + flight))
    )
    if broken.any():
        wait, flight, _, cost = timings[broken.argmax()]
        raise ArpsolveError(
            f"{problem.name} returned a leg with wait {wait}, flight {flight} and cost {cost}. It "
            f"breaks the problem's own {limits}, or costs less than its time, so no bound holds."
        )
