"""The limits of a route in shifted time, in which the times of a tour only have to be in order.

A stay is taken out exactly, so no grid has to round it. See `model.cells`.
"""

import math
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import NamedTuple, Self

import numpy as np

from arpsolve.kernels.arrays import Floats
from arpsolve.model.cells import NO_LEG, LegClock
from arpsolve.model.leg import START, Leg, arrival
from arpsolve.model.leg_bounds import LegBounds
from arpsolve.model.result import Tour
from arpsolve.model.route import Route

_QUANTUM = 2.0**-48
"""Of the deadline. A tour's times are multiples of it, so their sums and differences are exact."""
_FINEST_STEP = 2.0**-10
"""The shortest step of a grid, in the unit that `unit_of` gives."""
_ROUNDING = 1e-9
"""In that unit, by how much the stays and the shortest flights may seem to overfill the time."""


class ShiftedTime(NamedTuple):
    """The limits on the times of a route's tours, or of the tours in one order."""

    route: Route
    stays: tuple[float, ...]
    """For each leg, the least wait before it."""
    shifts: tuple[float, ...]
    """For each leg, the time to add to a shifted departure to get the real one."""
    windows: tuple[tuple[float, float], ...]
    """For each leg, its earliest and its latest arrival."""
    longest: float
    """The most time from a departure to its arrival."""
    duration: float
    launch: tuple[float, float]
    """The earliest and the latest departure of the first leg."""
    last: float
    """The latest arrival of the last leg."""
    fits: bool
    """Whether the stays and the shortest flights fit in the time that the route allows."""

    @classmethod
    def of(
        cls,
        route: Route,
        launch: tuple[float, float] | None = None,
        order: tuple[int, ...] | None = None,
    ) -> Self:
        """Return the limits of the tours in `order` that leave within `launch`.

        With no order they are those of every tour. Each stay is then the least of any target, and
        no leg has a window.
        """
        others = [route.stay] * (len(route.stays) < route.size)
        least, shortest = min([*route.stays.values(), *others]), route.min_flight
        stays = [0.0, *(map(route.stay_at, order[:-1]) if order else [least] * (route.legs - 1))]
        extras = list(accumulate((stay - least for stay in stays[1:]), initial=0.0))
        shifts = [leg * (least + shortest) + extra for leg, extra in enumerate(extras)]
        taken = route.legs * shortest + (route.legs - 1) * least + extras[-1]
        end, duration = max(route.deadline - taken, 0.0), max(route.duration - taken, 0.0)
        launch = launch or (0.0, route.launch_by)
        fits = taken + launch[0] <= route.deadline + _ROUNDING * unit_of(route)
        fits &= taken <= route.duration + _ROUNDING * unit_of(route)
        launch = launch[0], min(launch[1], end)
        real = list(map(route.window_of, order)) if order else [(-math.inf, math.inf)] * route.legs
        windows = [
            (opens - shift - shortest, closes - shift - shortest)
            for (opens, closes), shift in zip(real, shifts, strict=True)
        ]
        longest = min(route.max_flight - shortest, duration, end)
        last = min(end, launch[1] + duration)
        return cls(
            route,
            tuple(stays),
            tuple(shifts),
            tuple(windows),
            longest,
            duration,
            launch,
            last,
            fits,
        )

    @property
    def quantum(self) -> float:
        """The time of which every date of a tour is a multiple."""
        return quantum_of(self.route)

    @property
    def share_of_launches(self) -> float:
        """The share of the route's whole launch window that these limits cover."""
        first, last = self.of(self.route).launch
        return (self.launch[1] - self.launch[0]) / (last - first) if last > first else 1.0

    def clock(self, leg: int) -> LegClock:
        """Return one leg's limits, apart from its window."""
        latest, shortest = self.last if leg else self.launch[1], self.route.min_flight
        return LegClock(self.shifts[leg], shortest, self.longest, self.launch[0], latest, self.last)

    def in_quanta(self) -> Self:
        """Return the same limits, each narrowed to a time that a tour can have."""
        longest, duration, last = self.floor(np.array([self.longest, self.duration, self.last]))
        first, latest = self.floor(np.array(self.launch))
        opens, closes = np.array(self.windows).T
        closes = self.floor(closes)
        # A window that is narrower than a quantum is met to within one.
        opens = np.minimum(-self.floor(-opens), closes)
        return self._replace(
            windows=tuple(zip(opens.tolist(), closes.tolist(), strict=True)),
            longest=longest,
            duration=duration,
            launch=(first, latest),
            last=last,
        )

    def floor(self, times: Floats) -> Floats:
        """Round times down to whole quanta."""
        return np.floor(times / self.quantum) * self.quantum

    def feasible(self, times: Floats) -> Floats | None:
        """Return times near these that keep every limit, or None if none are found.

        Both arrays have a row for each leg, with its departure and its arrival.
        """
        limits, wanted = self.in_quanta(), self.floor(times).ravel().tolist()
        opens = max(opens for opens, _ in limits.windows)
        first, last = limits._ranges(limits.last)[0]
        first = max(first, opens - limits.duration)
        found = [min(max(wanted[0], first), last)]
        ranges = limits._ranges(min(limits.last, found[0] + limits.duration))
        for time, gap, (low, high) in zip(wanted[1:], limits._gaps(), ranges[1:], strict=True):
            found.append(min(max(time, low, found[-1]), high, found[-1] + gap))
        fit = all(low <= time <= high for time, (low, high) in zip(found, ranges, strict=True))
        return np.reshape(found, (-1, 2)) if self.fits and fit and found == sorted(found) else None

    def _gaps(self) -> list[float]:
        """List the most time from each departure or arrival to the next."""
        waits = self.floor(self.route.max_stay - np.array(self.stays)).tolist()
        return [gap for wait in waits for gap in (wait, self.longest)][1:]

    def _ranges(self, last: float) -> list[tuple[float, float]]:
        """List the span of each departure and arrival from which the rest can end by `last`."""
        own = [span for window in self.windows for span in ((-math.inf, math.inf), window)]
        own[0], ranges = self.launch, [(own[-1][0], min(own[-1][1], last))]
        for (low, high), gap in zip(own[-2::-1], self._gaps()[::-1], strict=True):
            ranges.append((max(low, ranges[-1][0] - gap), min(high, ranges[-1][1])))
        return ranges[::-1]

    def expiry(self, bounds: LegBounds, leg: int, target: int, arrives: Floats) -> Floats | None:
        """Return the latest departure after each arrival of a leg, or None if there is no limit.

        It never falls as the arrival comes later.
        """
        if leg + 1 == len(self.shifts):
            return None
        wait, spans = self.route.max_stay - self.stays[leg + 1], bounds.closed_spans(target)
        if wait == math.inf and not len(spans):
            return None
        ahead = np.searchsorted(spans[:, 1], arrives + self.shifts[leg] + self.route.min_flight)
        closes = np.append(spans[:, 0], math.inf)[ahead] - self.shifts[leg + 1]
        return np.asarray(np.minimum(arrives + wait, closes))

    def tour(self, bounds: LegBounds, order: tuple[int, ...], times: Floats | None) -> Tour | None:
        """Price the legs of `order` at `feasible` times. Return None if one cannot be flown."""
        if times is None:
            return None
        for leg, target in enumerate(order):
            expires = self.expiry(bounds, leg, target, times[leg, 1:])
            if expires is not None and times[leg + 1, 0] > expires[0]:
                return None
        route, legs = self.route, list[Leg]()
        now = reached = 0.0
        for pair, stay, (depart, arrive) in zip(
            pairs_in(order), self.stays, times.tolist(), strict=True
        ):
            wait = depart - reached + stay
            flight = min(arrive - depart + route.min_flight, route.max_flight)
            cost = bounds.costs(pair, np.array([now + wait]), np.array([flight]))[0]
            target = place_of(route, pair[1])
            legs.append(Leg.from_timing(pair[0], target, (wait, flight, cost, cost)))
            now, reached = arrival(now, wait, flight), arrive
        tour = Tour(legs=tuple(legs), timing="joint")
        return tour if tour.cost < NO_LEG else None

    def grid(self, wanted: float, fewest: int, most: int) -> tuple[float, int]:
        """Return a step near the one that is wanted, and how many such steps cover the time."""
        span, finest = self.last - self.launch[0], _FINEST_STEP * unit_of(self.route)
        step = max(min(wanted, span / fewest, self.longest / 8), span / most, finest)
        steps = max(math.ceil(span / step), 1)
        return max(span / steps, finest), steps


def unit_of(route: Route) -> float:
    """Return the time that is to this route what a day is to a mission. It is a power of two."""
    if 1 <= route.deadline < 2**16:
        return 1.0
    return float(2.0 ** math.floor(math.log2(route.deadline / 256)))


def quantum_of(route: Route) -> float:
    """Return the time of which every date of a tour is a multiple. It is a power of two."""
    return float(_QUANTUM * 2.0 ** math.ceil(math.log2(route.deadline)))


def rounding_of(route: Route) -> float:
    """Return the time by which rounding can delay a tour. Every bound allows for twice as much."""
    return 4 * route.legs * quantum_of(route)


def loosened(route: Route) -> Route:
    """Return the route with each latest time later by what rounding can account for.

    Three legs of 0.1 meet a deadline of 0.3 only so.
    """
    spare = rounding_of(route)
    windows = {place: (opens, closes + spare) for place, (opens, closes) in route.windows.items()}
    limits = "deadline", "launch_by", "duration"
    return replace(route, windows=windows, **{key: getattr(route, key) + spare for key in limits})


def place_of(route: Route, body: int) -> int:
    """Return the route's number for a body. In this method the end always follows the targets."""
    return route.end if body == route.size and route.end is not None else body


def closed(route: Route, visits: tuple[int, ...]) -> tuple[int, ...]:
    """Return the body at which each leg arrives, for a tour with these visits."""
    return (*visits, *[route.size] * (route.end is not None))


def pairs_in(order: tuple[int, ...]) -> list[tuple[int, int]]:
    """List the origin and the target of each leg of an order."""
    return list(pairwise((START, *order)))
