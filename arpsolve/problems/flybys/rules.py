"""Turns the rules of a mission with flybys into its bodies, its itinerary and its tariff."""

import math
from collections.abc import Mapping

import numpy as np

from arpsolve.astro.cheapest_arc import Charge
from arpsolve.astro.elements import MU_SUN, Body
from arpsolve.astro.flybys.passes import Tariff
from arpsolve.astro.planets import GLOBES, PLANETS, planet_at, planet_named
from arpsolve.model.encounters import Itinerary
from arpsolve.problems.mission.bodies import Bodies
from arpsolve.problems.mission.legs import MissionEnds, launch_charge
from arpsolve.problems.mission.limits import limits_of
from arpsolve.problems.mission.passing import LAST, planets_via
from arpsolve.problems.mission.settings import MissionSettings, limits_under
from arpsolve.readers.candidates import Candidates
from arpsolve.rules.mission import MIN_FLIGHT

_LEAST_RADII = {"Jupiter": 9.0, "Saturn": 2.4, "Uranus": 1.1, "Neptune": 1.1}
"""How near a pass may come by default, in the planet's radii. That clears belts and rings."""
_LEAST_ALTITUDE = 300.0
"""The same for the four inner planets, in km above the surface."""


def bodies_with_planets(found: Candidates, ends: MissionEnds, start_mjd: float) -> Bodies:
    """Return a mission's bodies. A planet at which it starts or ends keeps that one orbit."""
    own = {planet_named(body.name): body for body in (ends.return_to, ends.origin) if body}
    planets = [own.get(name) or planet_at(name, start_mjd) for name in PLANETS]
    return Bodies(
        found.names, found.elements, (ends.return_to or ends.origin, ends.origin), planets
    )


def number_of(planet: str, size: int) -> int:
    """Return the number by which a leg names a planet, in a mission of `size` candidates."""
    return size + 1 + PLANETS.index(planet)


def globes_of(settings: MissionSettings) -> list[dict[str, float]]:
    """Return each planet's `mu`, its `radius` and the `min_altitude` of a pass."""
    globes = []
    for name, (mu, radius) in GLOBES.items():
        usual = (_LEAST_RADII[name] - 1) * radius if name in _LEAST_RADII else _LEAST_ALTITUDE
        least = (settings["min_altitude"] or {}).get(name, usual)
        globes.append({"mu": mu, "radius": radius, "min_altitude": least})
    return globes


def capture_of(settings: MissionSettings, end: Body | None) -> dict[str, float] | None:
    """Return the `pericentre` and the `eccentricity` of a capture, with its planet's `mu`."""
    if settings["capture"] is None or end is None:
        return None
    pericentre, eccentricity = settings["capture"]
    return {
        "pericentre": pericentre,
        "eccentricity": eccentricity,
        "mu": GLOBES[end.name.title()][0],
    }


def tariff_of(settings: MissionSettings, ends: MissionEnds, size: int) -> Tariff:
    """Return what a mission of `size` candidates pays at its bodies."""
    arrival = Charge(settings["return_speed"], 0.0)
    if capture := capture_of(settings, ends.return_to):
        # The burn ends at the orbit's speed at pericentre, which is this much above the circular.
        circular = math.sqrt(capture["mu"] / capture["pericentre"])
        arrival = Charge(circular * (math.sqrt(1 + capture["eccentricity"]) - 1), circular)
    grips = [
        globe["mu"] / (globe["radius"] + globe["min_altitude"]) for globe in globes_of(settings)
    ]
    fastest = settings["max_flyby_speed"]
    return Tariff(
        launch_charge(settings, ends.origin),
        arrival,
        np.concatenate([np.zeros(size + 1), grips, [0.0]]),
        math.inf if fastest is None else fastest,
        (MIN_FLIGHT, settings["max_flight"]),
        MU_SUN,
        limits_of(settings),
    )


def itinerary_of(settings: MissionSettings, found: Candidates, met: Mapping[str, int]) -> Itinerary:
    """Return the rules on a mission's bodies and times. `met` has the targets of --rendezvous.

    With a --sequence, the candidates are its targets, in its order.
    """
    size, order = len(found.names), None
    if settings["sequence"] is not None or not settings["visit"]:
        targets, names = iter(range(settings["visit"])), settings["sequence"] or ()
        order = tuple(
            number_of(p, size) if (p := planet_named(name)) else next(targets) for name in names
        )
    return Itinerary(
        size=size,
        visits=settings["visit"],
        order=order,
        required=frozenset(found.included),
        assists=settings["assists"],
        via=tuple(number_of(name, size) for name in planets_via(settings)),
        has_end=settings["return_to"] is not None,
        met=frozenset(met.values()) if settings["flyby"] else None,
        meets_last=LAST in (settings["rendezvous"] or ()),
        **limits_under(settings, found),
    )
