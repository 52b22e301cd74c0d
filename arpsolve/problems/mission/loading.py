"""From a file or a table of candidates, or a run's folder, and the user's settings to a problem."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from arpsolve.astro.elements import Body
from arpsolve.astro.planets import planet_at, planet_named
from arpsolve.model.errors import InputError
from arpsolve.problems.mission.problem import SYNTHETIC, MissionProblem
from arpsolve.problems.mission.request import CHOICE, DEFAULTS, flag_of, read_settings
from arpsolve.problems.mission.rules import Rules, check_times
from arpsolve.problems.mission.storing import stored_candidates
from arpsolve.problems.planet_cautions import outside_the_fit, row_for_planet
from arpsolve.readers.candidates import Candidates, Wanted, read_candidates
from arpsolve.readers.sources import TABLE
from arpsolve.readers.text import tidy

_FEW = 8
"""With no --visit, so many candidates are all visited."""
_TEN_YEARS = 3652.0
_SYNTHETIC_VISITS = 2


class Resumed(NamedTuple):
    folder: Path
    name: str
    definition: Mapping[str, Any]
    defaults: Sequence[str] | None = None
    """The limits that its user did not set. A folder with no result, or an old one, cannot say."""


def load_mission(
    targets: object, given: Mapping[str, Any], resumed: Resumed | None
) -> MissionProblem:
    """A run that is resumed needs no file: it has its own copy of the candidates."""
    stored = resumed.definition["plan"] if resumed else {}
    settings = read_settings(given, stored)
    file = Path(targets) if isinstance(targets, str | os.PathLike) else None
    if resumed and (targets is None or (file and file.name == resumed.name and not file.exists())):
        for name in CHOICE:
            if settings[name] != stored[name]:
                raise InputError(
                    f"{resumed.folder} holds a plan with another {flag_of(name)}. Resume it as it "
                    "was, or use another folder."
                )
        title, found = (
            resumed.name,
            stored_candidates(resumed.folder, resumed.definition["candidates"]),
        )
    else:
        wanted = Wanted(
            select=settings["select"],
            where=settings["where"],
            include=settings["include"] or (),
            origin=settings["origin"],
            return_to=settings["return_to"],
            epoch_mjd=settings["epoch"],
        )
        title = file.name if file else SYNTHETIC if targets is None else TABLE
        found = read_candidates(targets, wanted)
        for message in found.warnings:
            warnings.warn(message, stacklevel=3)
    settings = _completed(settings, found, title)
    origin = found.origin or _planet(settings["origin"] or "Earth", settings["start"])
    end = found.end or (settings["return_to"] and _planet(settings["return_to"], settings["start"]))
    rules = Rules.of(settings, origin, end or None)
    of_ends = list(_doubtful_ends(found, rules, origin_named=settings["origin"] is not None))
    for message in of_ends:
        warnings.warn(message, stacklevel=3)
    found = replace(found, warnings=(*found.warnings, *of_ends))
    defaults = _defaults_among(settings, found, given, resumed)
    return MissionProblem(title, found, rules, settings, defaults)


def _defaults_among(
    settings: Mapping[str, Any],
    found: Candidates,
    given: Mapping[str, Any],
    resumed: Resumed | None,
) -> list[str]:
    """Name the limits that have their default values, unless the user is known to have set them."""
    usual = {
        "start": found.newest_epoch_mjd,
        "end": settings["start"] + _TEN_YEARS,
        "max_flight": DEFAULTS["max_flight"],
    }
    names = usual if resumed is None or resumed.defaults is None else resumed.defaults
    return [n for n in usual if n in names and given.get(n) is None and settings[n] == usual[n]]


def _doubtful_ends(found: Candidates, rules: Rules, origin_named: bool) -> Iterator[str]:
    ends = [("origin", rules.origin, found.origin, origin_named)]
    if rules.return_to and rules.return_to != rules.origin:
        ends.append(("end", rules.return_to, found.end, True))
    for role, body, row, named in ends:
        if row is None:
            yield from outside_the_fit(body.name, rules.start_mjd)
        elif planet := planet_named(row.name):
            yield from row_for_planet(row, planet, rules.start_mjd, named, role)


def _planet(text: str, mjd: float) -> Body:
    return planet_at(planet_named(tidy(text)) or text, mjd)


def _completed(settings: dict[str, Any], found: Candidates, name: str) -> dict[str, Any]:
    """Fill in the defaults that depend on the file."""
    count, visits, included = len(found.names), settings["visit"], len(found.included)
    if visits is None and count <= _FEW:
        visits = count
    elif visits is None and name == SYNTHETIC:
        visits = max(_SYNTHETIC_VISITS, included)
    if visits is None:
        raise InputError(
            f"There are {count:,} candidates. Say how many to visit, as with --visit 3."
        )
    if visits > count:
        raise InputError(
            f"--visit {visits} asks for more targets than there are candidates: {count}. Lower it, "
            "or widen --select or --where."
        )
    if included > visits:
        raise InputError(f"--include names {included} targets, but --visit is only {visits}.")
    start = found.newest_epoch_mjd if settings["start"] is None else settings["start"]
    end = start + _TEN_YEARS if settings["end"] is None else settings["end"]
    launch_by = end if settings["launch_by"] is None else settings["launch_by"]
    settings = settings | {"visit": visits, "start": start, "end": end, "launch_by": launch_by}
    check_times(settings)
    return settings
