"""The solution tree: every real prefix, each leg of it evaluated once.

B depends on a prefix only through its last target and its arrival time. So that pair is the node,
and prefixes that agree in it share their children.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Protocol

import numpy as np

from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.model.leg import COST, START, Leg, arrival, times_along
from arpsolve.model.result import Tour
from arpsolve.model.route import Route

Audit = Callable[[Ints, Floats, Floats], None]
"""Receives pairs of origin and target, the times from which they may leave, and their timings."""


class Evaluations(Protocol):
    """Calls of the problem's black boxes. A request is a row of origin, target and the rest."""

    async def evaluate(self, box: str, requests: Floats, save: bool = True) -> Floats:
        """Return the wait, flight, Δv and cost that the black box `box` gives each request.

        With `save`, the answers are also kept in the run's folder.
        """

    def known(self, box: str) -> Iterator[tuple[Floats, Floats]]:
        """Yield batches of the requests answered so far, with the answer to each.

        An answer, or timing, is a row of wait, flight, Δv and cost.
        """

    def seconds_in_worker(self, box: str) -> float:
        """Return how long a call last took, or 0 unless the box runs in processes of its own."""


class SolutionTree:
    """Flies real legs and tours with B, and shows each new leg to an audit."""

    def __init__(self, route: Route, evaluations: Evaluations) -> None:
        self.route, self.evaluations = route, evaluations
        self.failure: Exception | None = None
        """What the audit has raised. The task that met it may have been cancelled since."""
        self._audit: Audit | None = None

    async def extend(
        self, origins: Ints | int, targets: Ints, times: Floats | float, save: bool = True
    ) -> Floats:
        """Return the wait, flight, Δv and cost of B's leg for each origin, target and time.

        A leg that the route forbids costs infinity.
        """
        requests = np.empty((len(targets), 3))
        requests[:, 0], requests[:, 1], requests[:, 2] = origins, targets, times
        timings = await self.evaluations.evaluate("transfer", requests, save)
        self.check(requests, timings)
        timings[self.route.forbids(requests, timings), COST] = math.inf
        return timings

    async def leg(self, origin: int, target: int, time: float) -> Leg:
        """Return the leg that B flies from `origin` at `time`."""
        timings = await self.extend(origin, np.array([target]), time)
        return Leg.from_timing(origin, target, timings[0])

    async def walk(self, order: Sequence[int]) -> Tour:
        """Return the tour that B flies in this order."""
        legs, origin, time = [], START, 0.0
        for target in order:
            legs.append(await self.leg(origin, target, time))
            origin, time = target, arrival(time, legs[-1].wait, legs[-1].flight)
        return Tour(legs=tuple(legs))

    def audit_with(self, audit: Audit) -> None:
        """Show `audit` every leg so far, and each later one before the search sees it."""
        self._audit = audit
        for requests, timings in self.evaluations.known("transfer"):
            self.check(requests, timings)

    def check(self, requests: Floats, timings: Floats) -> None:
        """Pass these legs to the audit, if there is one, which checks them against the weights.

        An error that it raises is kept in `failure`, and raised again.
        """
        if self._audit is None:
            return
        try:
            self._audit(requests[:, :2].astype(np.int64), requests[:, 2], timings)
        except Exception as error:
            self.failure = error
            raise


def rows_of(tour: Tour) -> tuple[Floats, Floats]:
    """Return a tour's legs as requests to B, and as timings: wait, flight, Δv and cost."""
    legs = zip(tour.legs, times_along(tour.legs), strict=False)
    requests = [(leg.origin, leg.target, time) for leg, time in legs]
    timings = [(leg.wait, leg.flight, leg.delta_v, leg.cost) for leg in tour.legs]
    return np.array(requests, np.float64), np.array(timings, np.float64)


def timed_as(order: Sequence[int], timings: Floats) -> Tour:
    """Build the tour in this order, from a row of wait, flight, Δv and cost for each leg."""
    legs = zip(pairwise([START, *order]), timings, strict=True)
    return Tour(legs=tuple(Leg.from_timing(*pair, timing) for pair, timing in legs))
