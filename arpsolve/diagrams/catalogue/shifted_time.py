"""The limits of a route in shifted time, in which the times of a tour only have to be in order.

A stay is taken out exactly, so no grid has to round it. See `model.cells`.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from arpsolve.kernels.arrays import Floats
from arpsolve.model.cells import LegClock
from arpsolve.model.leg import START, Leg, arrival
from arpsolve.model.problem import SelectionProblem
from arpsolve.model.result import Tour

QUANTUM = 2.0**-24
"""Days. A tour's times are multiples of it, so that their sums and differences are exact."""


class ShiftedTime(NamedTuple):
    legs: int
    stay: float
    min_flight: float
    longest: float
    """Of a flight."""
    duration: float
    launch: tuple[float, float]
    last: float

    @classmethod
    def of(cls, problem: SelectionProblem, launch: tuple[float, float] | None = None) -> Self:
        """`launch` narrows the launch window."""
        route, limits = problem.arpsolve_route, problem.limits
        taken = route.legs * limits.min_flight + (route.legs - 1) * route.stay
        end, duration = max(route.deadline - taken, 0.0), max(route.duration - taken, 0.0)
        launch = launch or (0.0, min(route.launch_by, end))
        longest = min(limits.max_flight - limits.min_flight, duration, end)
        last = min(end, launch[1] + duration)
        return cls(route.legs, route.stay, limits.min_flight, longest, duration, launch, last)

    def clock(self, leg: int) -> LegClock:
        latest = self.last if leg else self.launch[1]
        shift = leg * (self.stay + self.min_flight)
        return LegClock(shift, self.min_flight, self.longest, self.launch[0], latest, self.last)

    def in_quanta(self) -> Self:
        """The same limits, each rounded down to a time that a tour can have."""
        longest, duration, last = in_quanta(np.array([self.longest, self.duration, self.last]))
        first, latest = in_quanta(np.array(self.launch))
        return self._replace(longest=longest, duration=duration, launch=(first, latest), last=last)

    def feasible(self, times: Floats) -> Floats:
        """[leg, departure or arrival]: near these times, and within every limit."""
        limits, times = self.in_quanta(), in_quanta(times)
        reached = launch = min(max(times[0, 0], limits.launch[0]), limits.launch[1])
        times[0, 0] = launch
        for leg in times:
            leg[0] = max(leg[0], reached)
            reached = leg[1] = min(max(leg[1], leg[0]), leg[0] + limits.longest)
        return np.asarray(np.minimum(times, min(limits.last, launch + limits.duration)))

    def tour(self, problem: SelectionProblem, order: tuple[int, ...], times: Floats) -> Tour:
        """Fly `feasible` times."""
        legs: list[Leg] = []
        origin, now, reached = START, 0.0, 0.0
        for target, (depart, arrive) in zip(order, times.tolist(), strict=True):
            wait = depart - reached + (self.stay if legs else 0.0)
            flight = min(arrive - depart + self.min_flight, problem.limits.max_flight)
            cost = problem.costs((origin, target), np.array([now + wait]), np.array([flight]))[0]
            legs.append(Leg.from_timing(origin, target, (wait, flight, cost, cost)))
            origin, now, reached = target, arrival(now, wait, flight), arrive
        return Tour(legs=tuple(legs), timing="joint")

    def grid(self, wanted: float, fewest: int, most: int) -> tuple[float, int]:
        """A step near the one that is wanted, and how many steps cover the time."""
        span = self.last - self.launch[0]
        step = max(min(wanted, span / fewest, self.longest / 8), span / most, 2.0**-10)
        steps = max(math.ceil(span / step), 1)
        return max(span / steps, 2.0**-10), steps


def in_quanta(times: Floats) -> Floats:
    return np.floor(times / QUANTUM) * QUANTUM


def pairs_in(order: tuple[int, ...]) -> list[tuple[int, int]]:
    return list(zip((START, *order), order, strict=False))
