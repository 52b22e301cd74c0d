"""Prices the legs of a mission: the orbits at their ends, and what each impulse is charged."""

import math
from dataclasses import astuple
from functools import cached_property
from typing import NamedTuple

import numpy as np

from arpsolve.astro.bounds.cheapest.pieces import Pair, cost_at
from arpsolve.astro.cheapest_arc import Charge
from arpsolve.astro.elements import Body, orbits_of
from arpsolve.astro.planets import GLOBES
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import LazyKernel, kernel
from arpsolve.model.errors import InputError
from arpsolve.model.leg import START
from arpsolve.problems.mission.settings import MissionSettings

_QUICKLY_PLACED = 10_000
"""The most candidates whose orbits are all computed for the sake of one leg."""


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


class MissionLegs:
    """The legs between bodies: the candidates from 0, then the end, and −1 the origin."""

    def __init__(self, elements: Floats, ends: MissionEnds, settings: MissionSettings) -> None:
        self.elements, self.size = elements, len(elements)
        self._ends = [astuple(body)[1:] for body in (ends.return_to or ends.origin, ends.origin)]
        self._start_mjd = settings["start"]
        self.launch, self.entry = (
            Charge(settings["launch_speed"], 0.0),
            Charge(settings["return_speed"]),
        )
        if orbit := parking_orbit_of(settings, ends.origin):
            self.launch = Charge(0.0, math.sqrt(orbit["mu"] / (orbit["radius"] + orbit["height"])))

    @cached_property
    def orbits(self) -> Floats:
        """The orbit of each body, in the form that the kernels take."""
        return orbits_of(np.vstack([self.elements, self._ends]), self._start_mjd)

    def pair(self, ends: tuple[int, int]) -> Pair:
        """Return the orbits and the charges at both ends of a leg."""
        origin, target = ends
        charges = (
            self.launch if origin == START else Charge(),
            self.entry if target == self.size else Charge(),
        )
        if self.size <= _QUICKLY_PLACED or "orbits" in vars(self):
            return Pair(self.orbits[origin], self.orbits[target], charges)
        # A few legs are priced without waiting for the orbits of a million candidates.
        rows = [self.elements[k] if 0 <= k < self.size else self._ends[k == START] for k in ends]
        first, second = orbits_of(np.array(rows), self._start_mjd)
        return Pair(first, second, charges)

    def costs(self, pair: tuple[int, int], departs: Floats, flights: Floats) -> Floats:
        """Return the km/s that each leg of a pair is charged, from arrays of days."""
        out = np.empty(len(departs))
        _priced(len(out) == 1, self.pair(pair), departs, flights, out)
        return out


@kernel
def _price_each(pair: Pair, departs: Floats, flights: Floats, out: Floats) -> None:
    """Fill `out` with the cost of the cheapest arc of each departure and flight."""
    for k in range(len(out)):
        out[k] = cost_at(pair, departs[k], flights[k])


_priced = LazyKernel(_price_each)
