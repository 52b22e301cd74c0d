"""Prices a tour whose order and dates are both given."""

import math
from collections.abc import Sequence

import numpy as np

from arpsolve.diagrams.catalogue.priced_legs import PricedLegs
from arpsolve.diagrams.catalogue.shifted_time import (
    ShiftedTime,
    closed,
    pairs_in,
    place_of,
    rounding_of,
    unit_of,
)
from arpsolve.model.cells import NEVER_CLOSED
from arpsolve.model.errors import InputError
from arpsolve.model.leg import Leg, arrival
from arpsolve.model.optional import optional
from arpsolve.model.problem import SelectionProblem
from arpsolve.model.result import Tour
from arpsolve.model.route import Dates, Route
from arpsolve.search.context import SearchContext
from arpsolve.search.model import Subproblem

_NEGLIGIBLE = 2.0**-16
"""In the route's units. For a mission it is just over a second, to which its dates are written."""


def tour_on_dates(problem: SelectionProblem, route: Route) -> Tour:
    """Return the tour on the route's `order` and `dates`. Refuse dates that break its rules."""
    assert route.order is not None and route.dates is not None
    priced, legs, now = PricedLegs(problem), list[Leg](), 0.0
    order = closed(route, tuple(route.order))
    closed_spans, near = optional(problem).arpsolve_closed_spans, _NEGLIGIBLE * unit_of(route)
    dates = _within_rules(route, order, route.dates)
    for (origin, target), (depart, arrive) in zip(pairs_in(order), dates, strict=True):
        wait, flight = max(depart - now, 0.0), max(arrive - depart, 0.0)
        cost = priced.costs((origin, target), np.array([depart]), np.array([flight]))[0]
        if cost == math.inf:
            raise InputError(f"On these dates, leg {len(legs) + 1} cannot be taken at any cost.")
        spans = closed_spans(origin) if closed_spans and legs else NEVER_CLOSED
        if ((spans[:, 0] + near < depart) & (now < spans[:, 1] - near)).any():
            raise InputError(f"On these dates, the stay before leg {len(legs) + 1} breaks a limit.")
        legs.append(Leg.from_timing(origin, place_of(route, target), (wait, flight, cost, cost)))
        now = arrival(now, wait, flight)
    return Tour(legs=tuple(legs), timing="joint")


def _within_rules(route: Route, order: tuple[int, ...], dates: Dates) -> Dates:
    """Return the dates, moved onto any limit that rounding has put them just beyond."""
    breaches = [breach for breach in route.breaches(order, dates) if breach.by > rounding_of(route)]
    if not breaches:
        return dates
    time = ShiftedTime.of(route, order=order)
    shifts = np.add.outer(time.shifts, (0.0, route.min_flight))
    clear = [breach for breach in breaches if breach.by > _NEGLIGIBLE * unit_of(route)]
    if clear or (moved := time.feasible(np.array(dates) - shifts)) is None:
        leg, fault, _ = (clear or breaches)[0]
        raise InputError(f"On these dates, leg {leg + 1} {fault}. Change the dates, or that rule.")
    return [(depart, arrive) for depart, arrive in (moved + shifts).tolist()]


class OnlyTour:
    """A search whose root holds one tour, so that pricing that tour closes it."""

    assumes = "The order and the dates were given. Nothing is said of any other order or dates."

    def __init__(self, problem: SelectionProblem, context: SearchContext) -> None:
        self._state, self._tour = context.state, tour_on_dates(problem, context.route)

    async def prepare(self, first_tours: Sequence[Tour]) -> None:
        """Do nothing, since there is no diagram."""

    async def refine(self, subproblem: Subproblem) -> None:
        """Do nothing, since there is no diagram."""

    async def search(self, subproblem: Subproblem, refined: None) -> float:
        """Offer the tour, and return infinity, as no other is left."""
        self._state.priced += len(self._tour.legs)
        self._state.offer(self._tour)
        return math.inf

    async def peel(self, subproblem: Subproblem, refined: None) -> list[Subproblem]:
        """Return no subproblems."""
        return []
