"""Finds the run of launch days round a mission's own whose worst day costs the least."""

import functools
import math

from arpsolve.model.leg import Leg
from arpsolve.model.optional import Relaunch

Legs = tuple[Leg, ...]


def cost_of(legs: Legs | None) -> float:
    """Return the cost of a mission, or infinity if there is none."""
    return math.inf if legs is None else sum(leg.cost for leg in legs)


def best_period(legs: Legs, days: int, relaunch: Relaunch) -> list[Legs]:
    """Return the mission of each day of the best period that holds this launch, or none.

    Each day's mission is found from that of the day beside it, so that it keeps to one valley.
    """

    @functools.cache
    def launched(day: int) -> Legs | None:
        """Return the mission that leaves so many days later, if there is one."""
        if not day:
            return legs
        nearer = launched(day - (1 if day > 0 else -1))
        return nearer and relaunch(nearer, legs[0].wait + day)

    best, least = range(0), math.inf
    for first in sorted(range(1 - days, 1), key=lambda first: abs(2 * first + days - 1)):
        period = range(first, first + days)
        if all(cost_of(launched(day)) < least for day in sorted(period, key=abs)):
            best, least = period, max(cost_of(launched(day)) for day in period)
    return list(filter(None, map(launched, best)))
