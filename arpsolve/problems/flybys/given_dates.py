"""Checks the --dates of a mission with flybys, and undoes their rounding."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from arpsolve.astro.elements import DAY, MOTION
from arpsolve.astro.flybys.flying import days_to_far_side
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import interpreted
from arpsolve.model.arc_rows import RENDEZVOUS
from arpsolve.model.encounters import Itinerary
from arpsolve.model.errors import InputError
from arpsolve.model.leg import START
from arpsolve.model.route import Dates, Route

_SECOND = 2.0**-16
"""Just over a second, in days. A result writes its dates to the second."""
_DIGITS = 5e-11
"""The days by which the difference of two MJDs can be rounded."""
_ROUNDED, _SAME = 2 / DAY, 1e-9
_days_to_far_side = interpreted(days_to_far_side)


def within_limits(rules: Itinerary) -> Itinerary:
    """Move given dates onto any limit that they miss by a second, and refuse those further off."""
    assert rules.dates is not None
    _refuse_breaches(rules, rules.dates, _SECOND)
    if all(by <= _DIGITS for _, by in _breaches(rules, rules.dates)):
        return rules
    dates = _moved_onto_limits(rules, rules.dates)
    _refuse_breaches(rules, dates, _DIGITS)
    return replace(rules, dates=dates)


def on_exact_returns(rules: Itinerary, orbits: Floats, on_kepler: bool) -> Itinerary:
    """Move given dates that are within a second or two of a resonant or a half-turn return onto it.

    A date that is rounded would otherwise miss the return, and with it the freedom of direction.
    None is moved if that would break a limit.
    """
    assert rules.dates is not None and rules.order is not None
    stops, dates = [START, *rules.order, rules.size], list[tuple[float, float]]()
    for k, (given, arrive) in enumerate(rules.dates):
        depart = dates[-1][1] if k and abs(given - rules.dates[k - 1][1]) < _SAME else given
        orbit, moved = orbits[stops[k]], 0.0
        is_return = on_kepler and np.array_equal(orbit, orbits[stops[k + 1]])
        for first in (0.0, _days_to_far_side(orbit, depart)) if is_return else ():
            early = -math.remainder(arrive - depart - first, math.tau / orbit[MOTION])
            moved = early if abs(early) < _ROUNDED else moved
        dates.append((depart, arrive + moved))
    keeps = all(by <= _DIGITS for _, by in _breaches(rules, dates))
    return replace(rules, dates=dates) if keeps else rules


def _stops_at(rules: Itinerary) -> list[bool]:
    """Tell, for each body of the given order, whether the spacecraft stops there."""
    return [encounter == RENDEZVOUS for encounter in rules.encounters(rules.order or ())]


def _breaches(rules: Itinerary, dates: Dates) -> Iterator[tuple[str, float]]:
    """Yield the words for each rule on time that the dates break, and by how many days."""
    route = Route(
        size=1,
        visits=1,
        min_flight=rules.min_flight,
        max_flight=rules.max_flight,
        deadline=rules.deadline,
        launch_by=rules.launch_by,
        duration=rules.duration,
    )
    for leg, fault, by in route.breaches([0] * len(dates), dates):
        yield f"leg {leg + 1} {fault}, by {by:.6g} days", by
    for leg, (body, (_, arrive)) in enumerate(
        zip([*(rules.order or ()), rules.size], dates, strict=False), 1
    ):
        opens, closes = rules.window_of(body)
        yield f"leg {leg} arrives outside its window", max(opens - arrive, arrive - closes)
    for leg, stops in enumerate(_stops_at(rules)[: len(dates) - 1], 1):
        wait = dates[leg][0] - dates[leg - 1][1]
        rule = f"the stay is {rules.stay:g}" if stops else "a pass takes no time"
        yield (
            f"leg {leg + 1} leaves {wait:.6g} days after leg {leg} has arrived, but {rule}",
            rules.stay - wait if stops else abs(wait),
        )


def _refuse_breaches(rules: Itinerary, dates: Dates, allowed: float) -> None:
    """Raise an error for the first rule that the dates break by more than so many days."""
    for fault, by in _breaches(rules, dates):
        if by > allowed:
            raise InputError(f"On these dates, {fault}.")


def _moved_onto_limits(rules: Itinerary, dates: Dates) -> Dates:
    """Return the dates, each moved as little as the one before it and the time left allow."""
    stops, moved = _stops_at(rules), list[tuple[float, float]]()
    # The least days from each arrival to the last.
    needs = [rules.stay * stop + rules.min_flight for stop in stops[: len(dates) - 1]]
    left = np.cumsum([0.0, *needs[::-1]])[::-1].tolist()
    launch = min(max(dates[0][0], 0.0), rules.launch_by)
    last = min(rules.deadline, launch + rules.duration)
    for leg, (depart, arrive) in enumerate(dates):
        latest = last - left[leg]
        if not leg or stops[leg - 1]:
            depart = max(depart, moved[-1][1] + rules.stay) if leg else launch
            depart = min(depart, latest - rules.min_flight)
        else:
            depart = moved[-1][1]
        opens, closes = rules.window_of([*(rules.order or ()), rules.size][leg])
        arrive = min(max(arrive, opens), closes)
        arrive = min(max(arrive, depart + rules.min_flight), depart + rules.max_flight, latest)
        moved.append((depart, arrive))
    return moved
