"""What a result says of its problem: its kind, the scope of its bound, and its warnings."""

from collections.abc import Sequence
from typing import Any

from arpsolve.model.capabilities import is_selection
from arpsolve.model.kinds import SELECTION
from arpsolve.model.leg import START, Leg, times_along
from arpsolve.model.optional import optional
from arpsolve.model.problem import SelectionProblem
from arpsolve.model.route import Route


def kind_of(problem: object) -> str | None:
    """Return the kind of a problem's results, or None if only their keys can tell."""
    return optional(problem).arpsolve_kind or (SELECTION if is_selection(problem) else None)


def scope_of(problem: object) -> str:
    """Say within which limits the bound of this problem holds."""
    if (own := optional(problem).arpsolve_scope) is not None:
        return own
    if is_selection(problem):
        return _scope_of_route(problem.route)
    if (limits := optional(problem).limits) is None:
        return ""
    return (
        f"Each leg waits for at most {limits.max_wait:,g}, and flies for {limits.min_flight:,g} to "
        f"{limits.max_flight:,g}, in the problem's unit of time."
    )


def input_warnings(problem: object) -> list[str]:
    """Return the warnings that were given while the problem was loaded."""
    return list(optional(problem).arpsolve_warnings)


def tour_warnings(problem: object, legs: Sequence[Leg]) -> list[str]:
    """Return the problem's warnings about one tour."""
    return list(optional(problem).arpsolve_warnings_about(legs))


def name_of(problem: SelectionProblem, place: int) -> str:
    """Return what a result or a message calls a target, the start or the end."""
    if not 0 <= place < problem.size:
        return "start" if place == START else "end"
    names = optional(problem).names
    return str(place if names is None else names[place])


def dated_legs(problem: SelectionProblem, legs: Sequence[Leg]) -> list[dict[str, Any]]:
    """Return the names and the times that a result of the kind `selection` adds to each leg."""
    times = times_along(legs)
    return [
        {
            "origin_name": name_of(problem, leg.origin),
            "target_name": name_of(problem, leg.target),
            "depart": ready + leg.wait,
            "arrive": arrive,
        }
        for leg, ready, arrive in zip(legs, times, times[1:], strict=False)
    ]


def _scope_of_route(route: Route) -> str:
    """Say which tours a route allows."""
    among = f"through {route.visits} of the {route.size:,} targets"
    return (
        f"It covers the tours {among if route.order is None else 'in the given order'} that keep "
        f"the route's rules, and end by {route.deadline:,g} in the problem's unit of time."
    )
