"""Chooses the body that a mission leaves from, when no file is there to say."""

import math
from dataclasses import astuple, replace

from arpsolve.astro.elements import Body
from arpsolve.astro.planets import PLANETS, planet_at, planet_named
from arpsolve.model.errors import InputError
from arpsolve.problems.arp.instance import EARTH, ArpInstance
from arpsolve.readers.selection import same_name


def is_planet(body: Body) -> bool:
    """Return whether a body is a planet on its mean elements, to within a machine's rounding."""
    if body.name not in PLANETS:
        return False
    pairs = zip(astuple(body)[1:], astuple(planet_at(body.name, body.epoch_mjd))[1:], strict=True)
    return all(math.isclose(ours, theirs, rel_tol=1e-12) for ours, theirs in pairs)


def from_planet(mission: ArpInstance, planet: str) -> ArpInstance:
    """Return the mission with a planet, on its elements at the start, as the origin."""
    return replace(mission, origin=planet_at(planet, mission.start_mjd), planet=planet)


def with_origin(mission: ArpInstance, text: str, name: str, built_in: bool) -> ArpInstance:
    """Return the mission with the origin that `text` names: one of its targets, or else a planet.

    A target that becomes the origin is no longer a target. `name` is the instance's, for an error.
    """
    if same_name(text, mission.origin.name):
        return mission
    planet, names = planet_named(text), [body.name for body in mission.targets]
    found = {text} & set(names) or {other for other in names if same_name(text, other)}
    if len(found) == 1 and len(set(names)) > 1:
        origin = [body for body in mission.targets if body.name in found][-1]
        others = tuple(body for body in mission.targets if body.name not in found)
        return replace(mission, origin=origin, targets=others, planet=planet)
    if planet is None:
        raise InputError(
            f"--origin {text!r} has to be a planet ({', '.join(PLANETS)}), or one of several "
            f"targets. Those of {name} are {', '.join(dict.fromkeys(names))}."
        )
    if built_in and planet == "Earth":
        return replace(mission, origin=EARTH, planet=None)
    return from_planet(mission, planet)
