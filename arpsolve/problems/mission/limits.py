"""Turns a designer's limits, and a launcher's curve, into the form that the kernels take."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from arpsolve.astro.arc_limits import ArcLimits
from arpsolve.astro.cheapest_arc import Charge
from arpsolve.astro.elements import AU
from arpsolve.kernels.arrays import Floats
from arpsolve.model.standing import STANDARD_GRAVITY

_ON_GIVEN_DATES = 1e-5, 1e-6
"""The share and the km/s by which a limit may be missed, since dates are written to the second."""
_LIKELY_SPEED = 6.0
"""The km/s of v∞ up to which the charge under a launcher's curve should follow it closely."""
_SCAN_DAYS, _HALVINGS = 2.0, 40


def limits_of(settings: Mapping[str, Any]) -> ArcLimits:
    """Return the limits on a mission's launch, on its last arrival, and on each of its arcs."""

    def given(name: str, otherwise: float = math.inf) -> float:
        """Return a rule's value, or this one if it is not set."""
        return otherwise if settings[name] is None else float(settings[name])

    curve = np.array(settings["launcher"] or (), float).reshape(-1, 2)
    limits = ArcLimits(
        math.sqrt(min([given("max_c3"), *curve[-1:, 0]])),
        math.sin(math.radians(given("max_declination", 90.0))),
        given("max_arrival_speed"),
        AU * given("min_sun_distance", 0.0),
        1e-6 * given("max_acceleration"),
        curve,
        STANDARD_GRAVITY * given("isp", 0.0),
    )
    return limits.loosened(*_ON_GIVEN_DATES) if settings["dates"] else limits


def limits_on_leg(limits: ArcLimits, is_first: bool, is_last: bool) -> ArcLimits | None:
    """Return those of a mission's limits that concern one leg, or None if none does."""
    free = ArcLimits()
    if not is_first:
        limits = limits._replace(launch_speed=math.inf, declination=1.0, launcher=free.launcher)
    if not is_last:
        limits = limits._replace(arrival_speed=math.inf)
    return None if limits[:5] == free[:5] else limits


def mass_at(limits: ArcLimits, c3: Floats | float) -> Floats:
    """Return the kg that the launcher lifts to each C3."""
    return np.asarray(np.interp(c3, *limits.launcher.T))


def charge_under(limits: ArcLimits) -> Charge:
    """Return a convex charge that is nowhere above the launcher's, for the bounds that need one."""
    speeds = np.linspace(0, limits.launch_speed, 2001)
    costs = limits.exhaust_speed * np.log(limits.launcher[0, 1] / mass_at(limits, speeds**2))
    parking = np.geomspace(0.1, 1000.0, 60)[:, None]
    burns = np.hypot(speeds, math.sqrt(2) * parking) - parking
    # Neither falls, so the end of each step has to be under the cost at its beginning.
    allowances = (burns[:, 1:] - costs[:-1]).max(axis=1, keepdims=True) + 1e-9
    best = np.maximum(burns - allowances, 0)[:, speeds <= _LIKELY_SPEED].sum(axis=1).argmax()
    return Charge(float(allowances[best, 0]), float(parking[best, 0]))


def spans_within(distance: float, states_at: Callable[[Floats], Floats], days: float) -> Floats:
    """Return the spans of time, from 0 to `days`, in which a body is nearer to the Sun than this.

    Between two turning points its distance changes one way, so it crosses the limit once at most.
    """

    def climb(times: Floats) -> Floats:
        """Return a number with the sign of the radial speed at each time."""
        states = states_at(times)
        return np.asarray((states[:3] * states[3:]).sum(axis=0))

    def room(times: Floats) -> Floats:
        """Return the km by which the body is outside the limit at each time."""
        return np.asarray(np.linalg.norm(states_at(times)[:3], axis=0) - distance)

    turns = _roots(climb, np.linspace(0, days, math.ceil(days / _SCAN_DAYS) + 1))
    crossings = _roots(room, np.concatenate([[0], turns, [days]]))
    begins_inside = [-math.inf] * bool(room(np.zeros(1))[0] < 0)
    edges = [*begins_inside, *crossings]
    return np.reshape([*edges, *[math.inf] * (len(edges) % 2)], (-1, 2))


def _roots(function: Callable[[Floats], Floats], times: Floats) -> Floats:
    """Return where a function changes its sign, between each two times at which that differs."""
    is_negative = function(times) < 0
    changes = np.flatnonzero(is_negative[1:] != is_negative[:-1])
    early, late = times[changes], times[changes + 1]
    for _ in range(_HALVINGS if len(changes) else 0):
        middle = (early + late) / 2
        is_before = (function(middle) < 0) == is_negative[changes]
        early, late = np.where(is_before, middle, early), np.where(is_before, late, middle)
    return early
