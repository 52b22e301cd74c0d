"""Prices one order of a `SelectionProblem`, on the dates that the user gives or on the best."""

import math
import time
from collections.abc import Iterable
from dataclasses import replace
from numbers import Integral
from typing import Any

from arpsolve.diagrams.catalogue.given_dates import tour_on_dates
from arpsolve.methods.arcs import ArcsChoice
from arpsolve.methods.catalogue import CatalogueChoice
from arpsolve.methods.choice import MethodChoice
from arpsolve.model.capabilities import is_ours
from arpsolve.model.encounters import EncounterProblem
from arpsolve.model.errors import InputError
from arpsolve.model.leg import START
from arpsolve.model.optional import optional
from arpsolve.model.problem import SelectionProblem, SequencingProblem
from arpsolve.model.result import Result, Tour
from arpsolve.model.route import Dates
from arpsolve.model.statements import name_of
from arpsolve.model.validation import as_form
from arpsolve.runtime.run import run_search
from arpsolve.runtime.settings import Settings


def price_sequence(problem: SelectionProblem, order: object, dates: object) -> Tour:
    """Return the tour in this order, whose legs count targets as the whole problem does."""
    visits = _visits_in(problem, _listed(order, "The order"))
    route = replace(problem.route, order=visits, max_cost=math.inf)
    if dates is not None and route.dates is not None:
        raise InputError(f"{problem.name} has its dates fixed already. Load it without them.")
    if dates is not None:
        route = replace(route, dates=_times_of(problem, _listed(dates, "The argument dates")))
    if route.dates is not None:
        return tour_on_dates(problem, route)
    searched, members = problem, optional(problem)
    if members.arpsolve_preparation and members.arpsolve_narrowed and is_ours(problem):
        # The targets that are not visited need not be prepared.
        searched = as_form(members.arpsolve_narrowed(visits), SelectionProblem, "evaluate")
        route = replace(searched.route, order=range(len(visits)), max_cost=math.inf)
    choice = CatalogueChoice.configure(searched, {"top": 1}, {})
    result = _searched(searched, replace(choice, searched=route))
    places = [START, *visits, *([] if problem.route.end is None else [problem.route.end])]
    legs = zip(result.legs, places, places[1:], strict=False)
    return Tour(legs=tuple(replace(k, origin=a, target=b) for k, a, b in legs), timing="joint")


def price_encounters(
    problem: EncounterProblem, order: object, dates: object, timing: str | None
) -> Tour:
    """Return the cheapest mission through these targets and planets, on any given dates."""
    ordered = problem.in_order(_listed(order, "The order"), dates)
    choice = ArcsChoice.configure(ordered, {"timing": timing or "joint"}, {})
    result = _searched(ordered, choice)
    return Tour(legs=result.legs, timing="joint", problem=result.problem)


def _searched(problem: SequencingProblem, choice: MethodChoice) -> Result:
    """Return the result of a whole search of one order, or raise an error if it has no tour."""
    result = run_search(problem, Settings(method=choice, started=time.monotonic()))
    if result.status == "interrupted":
        raise KeyboardInterrupt
    if not result.legs:
        found = "keep" if result.status == "infeasible" else "were found that keep"
        raise InputError(f"No dates {found} the rules of {problem.name} in this order.")
    return result


def _listed(given: object, what: str) -> list[Any]:
    """List the items of a collection, or of a text with commas."""
    if isinstance(given, str):
        return [item.strip() for item in given.split(",")]
    if not isinstance(given, Iterable):
        raise InputError(f"{what} has to be a list, not {given!r}.")
    return list(given)


def _visits_in(problem: SelectionProblem, order: list[Any]) -> list[int]:
    """Return the positions of an order's visits, without any closing leg, if they are a tour's."""
    route, members = problem.route, optional(problem)
    if members.arpsolve_positions is not None:
        visits = members.arpsolve_positions(order)
    else:
        for item in order:
            if not isinstance(item, str | Integral):
                raise InputError(f"The order has to list positions or names, and it has {item!r}.")
        ends = [] if route.end is None else [route.end]
        places = {name_of(problem, k): k for k in (*ends, *range(route.size))}
        visits = [places.get(item, item) if isinstance(item, str) else item for item in order]
        visits = visits[:-1] if ends and visits[-1:] == ends else visits
    if len(visits) != route.visits:
        raise InputError(
            f"A tour of {problem.name} makes {route.visits} visits, and the order has "
            f"{len(visits)}."
        )
    if owed := route.owed_after(visits):
        names = ", ".join(repr(name_of(problem, target)) for target in owed)
        raise InputError(f"The order lacks {names}, which every tour has to visit.")
    route.check_order([*visits, *([] if route.end is None else [route.end])])
    return visits


def _times_of(problem: SelectionProblem, dates: list[Any]) -> Dates:
    """Return each leg's departure and arrival as times from the start."""
    members, legs = optional(problem), problem.route.legs
    flat = [
        date
        for item in dates
        for date in (item if isinstance(item, Iterable) and not isinstance(item, str) else [item])
    ]
    if len(flat) != 2 * legs:
        raise InputError(
            f"There have to be {2 * legs} dates, a departure and an arrival for each leg, and "
            f"there are {len(flat)}."
        )
    try:
        times = [members.arpsolve_read_date(date) - members.arpsolve_time_zero for date in flat]
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"The dates have to be numbers: {error}.") from None
    return list(zip(times[::2], times[1::2], strict=True))
