"""The figures by which a designer judges a mission: its launch, its arrival and its distances."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from arpsolve.astro.arc_limits import NORTH, ArcLimits
from arpsolve.astro.distances import conic_from, extremes_of, samples_in
from arpsolve.astro.kepler import State
from arpsolve.astro.perturbed.knots import states_on
from arpsolve.astro.planets import GLOBES, planet_named
from arpsolve.kernels.arrays import Floats
from arpsolve.model.leg import Leg
from arpsolve.problems.mission.describe import spans_of
from arpsolve.problems.mission.limits import mass_at

_ENTRY_ALTITUDE = 125.0
"""The km above a planet at which the speed of entry is taken, as NASA's NHATS does for Earth."""
Described = Sequence[Mapping[str, Any]]
"""The keys that a result adds to each leg."""


def launch_of(described: Described) -> dict[str, float | None]:
    """Return the launch's `c3`, and for Earth its direction in degrees on the J2000 equator."""
    impulse = np.array(described[0]["depart_impulse"])
    x, y, north = impulse[0], impulse @ np.cross(NORTH, (1, 0, 0)), impulse @ NORTH
    is_earth = planet_named(described[0]["origin_name"]) == "Earth"
    return {
        "c3": float(impulse @ impulse),
        "declination": math.degrees(math.atan2(north, math.hypot(x, y))) if is_earth else None,
        "right_ascension": math.degrees(math.atan2(y, x)) % 360 if is_earth else None,
    }


def arrival_of(described: Described) -> dict[str, float | None]:
    """Return the last arrival's v∞, and at a planet the speed of an entry with no braking."""
    last, entry = described[-1], None
    speed = last["arrive_speed"] if "arrive_speed" in last else math.hypot(*last["arrive_impulse"])
    if planet := planet_named(last["target_name"]):
        mu, radius = GLOBES[planet]
        entry = math.sqrt(speed**2 + 2 * mu / (radius + _ENTRY_ALTITUDE))
    return {"speed": speed, "entry_speed": entry}


def launch_cost(limits: ArcLimits, c3: float) -> float:
    """Return the km/s that stand for the mass which the launcher lifts less to this C3."""
    return limits.exhaust_speed * math.log(limits.launcher[0, 1] / float(mass_at(limits, c3)))


def masses_of(legs: Sequence[Leg], limits: ArcLimits, c3: float) -> dict[str, float]:
    """Return the kg that are launched and delivered, or nothing without a launcher."""
    if not len(limits.launcher):
        return {}
    launched, spent = float(mass_at(limits, c3)), sum(leg.delta_v for leg in legs)
    return {
        "launch_mass": launched,
        "delivered_mass": launched * math.exp(-spent / limits.exhaust_speed),
    }


def distances_of(
    legs: Sequence[Leg],
    described: Described,
    state_of: Callable[[int, float], State],
    real: tuple[float, Callable[[int], Floats] | None],
) -> dict[str, float]:
    """Return the least distance from the Sun and the greatest from Earth, in flight or in a stay.

    `real` has the mission's start as an MJD and, on real orbits, what gives a body's knots.
    """
    zero, knots_of = real

    def parts() -> Iterator[tuple[float, float]]:
        """Yield both extremes of each stay and each coast."""
        for leg, keys, (depart, arrive) in zip(legs, described, spans_of(legs), strict=True):
            if leg is not legs[0] and leg.wait > 0:
                if knots_of:
                    times = np.linspace(depart - leg.wait, depart, samples_in(leg.wait))
                    yield extremes_of(states_on(knots_of(leg.origin), times).T, zero + times)
                else:
                    met = np.ravel(state_of(leg.origin, depart - leg.wait))
                    yield conic_from(tuple(met), zero + depart - leg.wait, leg.wait)[:2]
            position, own = state_of(leg.origin, depart)
            velocity = keys.get("depart_velocity") or np.add(own, keys["depart_impulse"])
            state, mjd = np.array([*position, *velocity]), zero + depart
            for manoeuvre in keys.get("manoeuvres", ()):
                least, greatest, state = conic_from(tuple(state), mjd, manoeuvre["mjd"] - mjd)
                yield least, greatest
                state, mjd = state + np.array([0, 0, 0, *manoeuvre["impulse"]]), manoeuvre["mjd"]
            yield conic_from(tuple(state), mjd, zero + arrive - mjd)[:2]

    nearest, farthest = zip(*parts(), strict=True)
    return {"least_sun_distance": min(nearest), "greatest_earth_distance": max(farthest)}
