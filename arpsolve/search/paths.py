"""Cheapest paths through one choice of dates for each leg of an order.

A path may be limited either in its whole `duration`, or in the `longest_wait` between two legs. The
second needs times that are whole numbers. Each choice may also say by when it has to be left.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from arpsolve.kernels.arrays import Floats, Ints, Rows
from arpsolve.search.overlaps import least_overlapping

_MOST_ENTRIES = 1 << 20
"""The most launches times choices that are held at once."""


class Choices(NamedTuple):
    """The ways to fly one leg. One can follow another if it departs no sooner than that arrives."""

    departs: Rows
    arrives: Rows
    costs: Floats
    expires: Rows | None = None
    """The time by which the next leg has to depart after each, if that is limited."""
    earliest: Rows | None = None
    """The soonest departure of each, if it has a span of them. `departs` is then the last."""

    @property
    def spans(self) -> tuple[Rows, Rows]:
        """The first and the last departure of each choice."""
        return self.departs if self.earliest is None else self.earliest, self.departs


def costs_through(
    legs: list[Choices], duration: float = math.inf, longest_wait: float = math.inf
) -> list[Floats]:
    """Return, for each leg and each of its choices, the cost of the cheapest path through it."""
    if not _may_outlast(legs, duration):
        return _costs_through(legs, np.zeros(1), np.zeros(1), longest_wait)
    launches, last = legs[0].departs, legs[-1].arrives
    # From some launch on every arrival is in time, and those launches need no path of their own.
    deadlines, which = np.unique(np.minimum(launches + duration, last.max()), return_inverse=True)
    least = [np.full(len(leg.costs), np.inf) for leg in legs]
    size = max(_MOST_ENTRIES // sum(map(len, least)), 1)
    for first in range(0, len(deadlines), size):
        rows = np.arange(first, min(first + size, len(deadlines)))[:, None]
        ends = np.where(which == rows, 0.0, np.inf), np.where(last <= deadlines[rows], 0.0, np.inf)
        totals = _costs_through(legs, *ends, longest_wait)
        least = [np.minimum(old, new.min(axis=0)) for old, new in zip(least, totals, strict=True)]
    return least


def cheapest_path(
    legs: list[Choices],
    duration: float = math.inf,
    longest_wait: float = math.inf,
    launch: int | None = None,
) -> list[int] | None:
    """Return the cheapest path's choice for each leg, or None if no path has a finite cost.

    `launch` is the first leg's choice, if that is already known.
    """
    if launch is None and _may_outlast(legs, duration):
        launch = int(costs_through(legs, duration)[0].argmin())
    deadline = np.inf if launch is None else legs[0].departs[launch] + duration
    onward = _costs_onward(legs, np.where(legs[-1].arrives <= deadline, 0.0, np.inf), longest_wait)
    path = [int(onward[0].argmin()) if launch is None else launch]
    if onward[0][path[0]] == np.inf:
        return None
    for k in range(1, len(legs)):
        waits = legs[k].departs - legs[k - 1].arrives[path[-1]]
        in_time = (waits >= 0) & (waits <= longest_wait)
        if (expires := legs[k - 1].expires) is not None:
            in_time &= legs[k].spans[0] <= expires[path[-1]]
        path.append(int(np.where(in_time, onward[k], np.inf).argmin()))
    return path


def _may_outlast(legs: list[Choices], duration: float) -> bool:
    """Tell whether the duration rules out any pair of a launch and a last arrival."""
    return duration < math.inf and bool(legs[-1].arrives.max() > legs[0].departs.min() + duration)


def _costs_through(
    legs: list[Choices], before: Floats, after: Floats, longest_wait: float
) -> list[Floats]:
    """Return, for each leg and choice, the cost of the cheapest path through it.

    A path also pays `before` for its choice of the first leg, and `after` for that of the last.
    """
    totals = _costs_onward(legs, after, longest_wait)
    totals[0] = before + totals[0]
    for k, (leg, following) in enumerate(pairwise(legs), 1):
        if leg.expires is None:
            before = _least_before(leg.arrives, before + leg.costs, following.departs, longest_wait)
        else:
            before = least_overlapping(
                (leg.arrives, leg.expires), before + leg.costs, following.spans
            )
        totals[k] = before + totals[k]
    return totals


def _costs_onward(legs: list[Choices], after: Floats, longest_wait: float) -> list[Floats]:
    """Return, for each leg and choice, its own cost and that of the cheapest legs after it."""
    onward = [after + legs[-1].costs]
    for following, leg in pairwise(reversed(legs)):
        if leg.expires is None:
            rest = _least_before(-following.departs, onward[0], -leg.arrives, longest_wait)
        else:
            rest = least_overlapping(following.spans, onward[0], (leg.arrives, leg.expires))
        onward.insert(0, rest + leg.costs)
    return onward


def _least_before(times: Rows, costs: Floats, latest: Rows, reach: float) -> Floats:
    """Return, for each of `latest`, the least cost at a time from `reach` earlier until then."""
    if reach < math.inf:
        return _least_within(times, costs, latest - int(reach), int(reach))
    order = np.argsort(times)
    at = np.searchsorted(times[order], latest, "right") - 1
    return np.where(at >= 0, np.minimum.accumulate(costs[..., order], axis=-1)[..., at], np.inf)


def _least_within(times: Ints, costs: Floats, firsts: Ints, reach: int) -> Floats:
    """Return, for each of `firsts`, the least cost at a time from then until `reach` later."""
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
    """Return sorted times that include all of these, and where each is among them."""
    first, last = times.min(), times.max()
    if last - first < len(times):  # A dense range needs no sort.
        return np.arange(first, last + 1), times - first
    return np.unique(times, return_inverse=True)
