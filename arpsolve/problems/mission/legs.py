"""Prices the legs of a mission: the orbits at their ends, and what each impulse is charged."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from arpsolve.astro.arc_limits import ArcLimits
from arpsolve.astro.bounds.cheapest.charges import Charges
from arpsolve.astro.cheapest_arc import Charge
from arpsolve.astro.elements import Body
from arpsolve.astro.perturbed.legs import costs_between
from arpsolve.astro.perturbed.orbits import RealOrbit
from arpsolve.astro.planets import GLOBES
from arpsolve.kernels.arrays import Floats
from arpsolve.model.cells import NEVER_CLOSED
from arpsolve.model.errors import InputError
from arpsolve.model.leg import START, Leg, times_along
from arpsolve.model.leg_bounds import Ends
from arpsolve.problems.mission.kepler_orbits import KeplerOrbits
from arpsolve.problems.mission.limits import charge_under, limits_of, limits_on_leg, spans_within
from arpsolve.problems.mission.real_orbits import RealOrbits
from arpsolve.problems.mission.settings import MissionSettings


class MissionEnds(NamedTuple):
    """The bodies from which a mission leaves, and to which it may return."""

    origin: Body
    return_to: Body | None


def parking_orbit_of(settings: MissionSettings, origin: Body) -> dict[str, float] | None:
    """Return the parking orbit's `height`, with the planet's `radius` and `mu`, or None."""
    if (height := settings["parking_orbit"]) is None:
        return None
    if origin.name.title() not in GLOBES:
        raise InputError(
            f"--parking-orbit needs a planet to leave from, and {origin.name!r} is not one."
        )
    mu, radius = GLOBES[origin.name.title()]
    return {"height": height, "radius": radius, "mu": mu}


def launch_charge(settings: MissionSettings, origin: Body) -> Charge:
    """Return what is charged for the v∞ of the launch. A launcher's curve charges no less."""
    if settings["launcher"]:
        return charge_under(limits_of(settings))
    if orbit := parking_orbit_of(settings, origin):
        return Charge(0.0, math.sqrt(orbit["mu"] / (orbit["radius"] + orbit["height"])))
    return Charge(settings["launch_speed"], 0.0)


class MissionLegs:
    """The legs between bodies: the candidates from 0, then the end, and −1 the origin."""

    def __init__(
        self,
        elements: Floats,
        orbits: KeplerOrbits | RealOrbits,
        origin: Body,
        settings: MissionSettings,
    ) -> None:
        self.elements, self.size, self.orbits = elements, len(elements), orbits
        self.launch, self.entry = launch_charge(settings, origin), Charge(settings["return_speed"])
        self._limits, self._days = limits_of(settings), settings["end"] - settings["start"]
        self._of_legs = {
            (is_first, is_last): limits_on_leg(self._limits, is_first, is_last)
            for is_first in (False, True)
            for is_last in (False, True)
        }
        # Without an end, a limit on the last arrival comes with one visit or with a given order.
        self._first_last = (
            self.size if settings["return_to"] else self.size - 1 if settings["sequence"] else 0
        )
        self._closed: dict[int, Floats] = {}

    @property
    def is_limited(self) -> bool:
        """Whether some leg may have no arc that keeps the limits."""
        return self._of_legs[True, True] is not None

    def limits(self, pair: Ends) -> ArcLimits | None:
        """Return the limits on the arcs of a leg, or None if it has none."""
        return self._of_legs[bool(pair[0] == START), bool(pair[1] >= self._first_last)]

    def closed_spans(self, target: int) -> Floats:
        """Return the spans of time in which a target is too near to the Sun for a stay."""
        if not (least := self._limits.sun_distance):
            return NEVER_CLOSED
        if target not in self._closed:
            self._closed[target] = spans_within(
                least, partial(self.orbits.states, target), self._days
            )
        return self._closed[target]

    def charges(self, pair: Ends) -> Charges:
        """Return what is charged for the impulse at each end of a leg."""
        return (
            self.launch if pair[0] == START else Charge(),
            self.entry if pair[1] == self.size else Charge(),
        )

    def costs(self, pair: Ends, departs: Floats, flights: Floats) -> Floats:
        """Return the km/s that each leg of a pair is charged, from arrays of days."""
        return self.orbits.costs(pair, (self.charges(pair), self.limits(pair)), departs, flights)

    def costs_on(self, legs: Sequence[Leg], orbits: Sequence[RealOrbit]) -> Floats:
        """Return the cost of each leg on its own dates, with these orbits for the stops.

        The limits are much wider here. They only keep a leg from taking an arc of another branch.
        """
        costs = []
        for k, (leg, ready) in enumerate(zip(legs, times_along(legs), strict=False)):
            knots, charges = (
                (orbits[k].knots, orbits[k + 1].knots),
                self.charges((leg.origin, leg.target)),
            )
            limits = self.limits((leg.origin, leg.target))
            departs, flights = np.array([[ready + leg.wait], [leg.flight]])
            costs.append(
                costs_between(
                    knots, charges, departs, flights, limits and limits.loosened(0.25, 1.0)
                )
            )
        return np.concatenate(costs)

    def porkchop(
        self, pair: Ends, corner: tuple[float, float], step: float, shape: tuple[int, int]
    ) -> Floats:
        """Return the cost of a pair's cheapest arc on a grid, as [flight, departure].

        The grid has this `shape`, and goes in steps of `step` days from the flight and the
        departure in `corner`.
        """
        return self.orbits.porkchop(
            pair, (self.charges(pair), self.limits(pair)), (corner, step, shape)
        )
