"""Lets a run go on with the bodies that it stored, where its file now loads a little otherwise."""

import re
import warnings
from dataclasses import replace

from arpsolve.astro.elements import Body
from arpsolve.problems.arp.cautions import kept_earth
from arpsolve.problems.arp.instance import EARTH, ArpInstance
from arpsolve.problems.arp.origins import is_planet
from arpsolve.problems.arp.problem import ArpProblem
from arpsolve.readers.designations import with_full_year


def as_stored(problem: ArpProblem, stored: ArpInstance, folder: str) -> ArpProblem:
    """Return the problem with the stored origin and names, where those stand for the same bodies.

    Any other difference remains, so that the run's folder refuses it.
    """
    given = mission = problem.mission
    # Earlier runs of a file left from the benchmark's Earth, and visited a row of that name.
    keeps_earth = given.planet == "Earth" and stored.origin == EARTH != given.origin
    same_planet = is_planet(given.origin) and is_planet(stored.origin)
    same_planet &= given.origin.name == stored.origin.name
    if keeps_earth or same_planet or _same_bodies((given.origin,), (stored.origin,)):
        mission = replace(mission, origin=stored.origin)
    visited = tuple(body for body in stored.targets if not (keeps_earth and body == given.origin))
    if _same_bodies(given.targets, stored.targets) or _same_bodies(given.targets, visited):
        mission = replace(mission, targets=stored.targets)
    if keeps_earth and mission == stored:
        visits = f" It still visits {given.origin.name!r}." * (given.origin in stored.targets)
        warnings.warn(kept_earth(folder) + visits, stacklevel=4)
    if mission == given:
        return problem
    resumed = type(problem)(problem.name, mission)
    resumed.arpsolve_warnings = problem.arpsolve_warnings
    return resumed


def _same_bodies(given: tuple[Body, ...], stored: tuple[Body, ...]) -> bool:
    """Tell whether the bodies are equal, apart from how earlier runs spelt their names."""
    return len(given) == len(stored) and all(
        replace(old, name=new.name) == new and _as_now_named(old.name) == _as_now_named(new.name)
        for new, old in zip(given, stored, strict=True)
    )


def _as_now_named(name: str) -> str:
    """Return a body's name as it is spelt now.

    Earlier runs unpacked `A904 OA` as `1904 OA`, and kept the decimals of `433.0 Eros`.
    """
    return re.sub(r"^(\d+)[.,]0+(?= |$)", r"\1", with_full_year(name))
