"""Cheapest paths through the legs of one order, where each leg has only some vertices of a grid."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from arpsolve.kernels.arrays import Floats, Ints


class Vertices(NamedTuple):
    """The ways to fly one leg. Times are in whole steps."""

    depart: Ints
    flight: Ints
    cost: Floats

    @property
    def arrive(self) -> Ints:
        return self.depart + self.flight


def costs_through(legs: list[Vertices], price: float, waits: int) -> list[Floats]:
    """For each leg and vertex, the cheapest whole path from time 0 that flies it.

    `price` is that of a step, and `waits` is the most steps between an arrival and a departure.
    """
    through = _costs_to_terminal(legs, price, waits)
    times, reached = np.zeros(1, np.int64), np.zeros(1)
    for leg, total in zip(legs, through, strict=True):
        ready = least_within(times, reached, leg.depart - waits, waits)
        total += ready
        times, reached = leg.arrive, ready + leg.cost
    return through


def cheapest_path(legs: list[Vertices], price: float, waits: int) -> Iterator[Floats]:
    """Yield the wait and flight of each leg of the cheapest path, if there is a path."""
    time, path = 0, []
    for leg, onward in zip(legs, _costs_to_terminal(legs, price, waits), strict=True):
        allowed = np.where((time <= leg.depart) & (leg.depart <= time + waits), onward, np.inf)
        if allowed[best := allowed.argmin()] == np.inf:
            return
        path.append((leg.depart[best] - time, leg.flight[best]))
        time = leg.depart[best] + leg.flight[best]
    yield np.array(path, np.float64)


def _costs_to_terminal(legs: list[Vertices], price: float, waits: int) -> list[Floats]:
    """Each includes its own leg, and the price of all time since 0."""
    costs = [legs[-1].cost + price * legs[-1].arrive]
    for leg, following in zip(legs[-2::-1], legs[:0:-1], strict=True):
        costs.insert(0, leg.cost + least_within(following.depart, costs[0], leg.arrive, waits))
    return costs


def least_within(times: Ints, costs: Floats, firsts: Ints, reach: int) -> Floats:
    """For each of `firsts`, the least cost at a time from then until `reach` later."""
    times, at = _distinct(times)
    least = np.full(len(times), np.inf)
    np.minimum.at(least, at, costs)
    firsts, asked = _distinct(firsts)
    begin, end = np.searchsorted(times, firsts), np.searchsorted(times, firsts + reach, "right")
    # Two runs of the same power of two cover a range. `least` holds the minimum of each such run.
    found, run = np.full(len(firsts), np.inf), 1
    while (fits := end - begin >= run).any():
        found[fits] = np.minimum(least[begin[fits]], least[end[fits] - run])
        least, run = np.minimum(least[:-run], least[run:]), 2 * run
    return found[asked]


def _distinct(times: Ints) -> tuple[Ints, Ints]:
    """Sorted times that include all of these, and where each is. A dense range needs no sort."""
    first, last = times.min(), times.max()
    if last - first < len(times):
        return np.arange(first, last + 1), times - first
    return np.unique(times, return_inverse=True)
