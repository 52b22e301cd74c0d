"""From a file or a table of candidates, or a run's folder, and the user's rules to a problem."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from arpsolve.astro.dates import parse_date
from arpsolve.astro.elements import Body
from arpsolve.astro.perturbed.orbits import why_not_integrable
from arpsolve.astro.planets import planet_at, planet_named
from arpsolve.model.errors import InputError
from arpsolve.problems.mission.common import SYNTHETIC, CommonMission
from arpsolve.problems.mission.legs import MissionEnds
from arpsolve.problems.mission.passing import has_passes, planets_in
from arpsolve.problems.mission.problem import MissionProblem
from arpsolve.problems.mission.real_orbits import window_of
from arpsolve.problems.mission.settings import TEN_YEARS, MissionSettings, completed, read_settings
from arpsolve.problems.mission.storing import stored_candidates
from arpsolve.problems.mission.studies import VISITS, check_study_of, with_full_names
from arpsolve.problems.planet_cautions import outside_the_fit, row_for_planet
from arpsolve.readers.candidates import Candidates, Wanted, read_candidates
from arpsolve.readers.sources import TABLE
from arpsolve.readers.text import tidy
from arpsolve.rules.mission import RULES, rule_named
from arpsolve.rules.values import planet_from

if TYPE_CHECKING:
    from arpsolve.problems.flybys.problem import FlybyProblem

PLANETS_ALONE = "planets"
"""The name of a mission that has no file and no targets."""


class Resumed(NamedTuple):
    """What the folder of a plan holds of its mission."""

    folder: Path
    name: str
    definition: Mapping[str, Any]
    defaults: Sequence[str] | None = None
    """The limits that its user did not set. A folder with no result, or an old one, cannot say."""


def mission_from(
    targets: object, given: Mapping[str, Any], resumed: Resumed | None
) -> "MissionProblem | FlybyProblem":
    """Read the candidates, and return the mission to them under the `given` rules.

    A run that is resumed keeps its rules, and needs no file: it has a copy of the candidates.
    """
    settings = read_settings(given, resumed.definition["plan"] if resumed else {})
    file = Path(targets) if isinstance(targets, str | os.PathLike) else None
    if resumed and (targets is None or (file and file.name == resumed.name and not file.exists())):
        title, found = resumed.name, _candidates_of(resumed, settings)
    elif _has_no_targets(targets, settings):
        title, found = file.name if file else PLANETS_ALONE, _no_candidates(file, settings)
    else:
        title = file.name if file else SYNTHETIC if targets is None else TABLE
        found = read_candidates(targets, _wanted_under(settings))
        for message in found.warnings:
            warnings.warn(message, stacklevel=4)
    return _mission_to(title, found, settings, (given, resumed))


def mission_under(mission: CommonMission, **changed: Any) -> "MissionProblem | FlybyProblem":
    """Return a mission with some rules changed. They may not be those that choose its rows."""
    settings = read_settings(changed, mission.arpsolve_keywords)
    given = {
        name: value for name, value in settings.items() if name not in mission.defaults
    } | changed
    with warnings.catch_warnings(action="ignore"):  # The mission has given them.
        return _mission_to(mission.name, mission.candidates, settings, (given, None))


def _mission_to(
    title: str,
    found: Candidates,
    settings: MissionSettings,
    source: tuple[Mapping[str, Any], Resumed | None],
) -> "MissionProblem | FlybyProblem":
    """Return the mission to these candidates. `source` has the rules as given, and any folder."""
    settings = with_full_names(completed(settings, found, title == SYNTHETIC), found)
    start, home = settings["start"], settings["return_to"]
    ends = MissionEnds(
        found.origin or _planet(settings["origin"] or "Earth", start),
        found.end or (_planet(home, start) if home else None),
    )
    check_study_of(settings, ends.origin)
    if settings["perturbed"]:
        _require_integrable(found, ends, settings)
    of_rules = [*_doubtful_ends(found, ends, settings), *_ignored_rules(settings)]
    for message in of_rules:
        warnings.warn(message, stacklevel=5)
    found = replace(found, warnings=tuple(dict.fromkeys([*found.warnings, *of_rules])))
    defaults = _defaults_among(settings, found, *source)
    if not has_passes(settings):
        return MissionProblem(title, found, ends, settings, defaults)
    from arpsolve.problems.flybys.problem import FlybyProblem  # It takes half a second.

    problem = FlybyProblem(title, found, ends, settings, defaults)
    problem.check()
    return problem


def _has_no_targets(targets: object, settings: MissionSettings) -> bool:
    """Tell whether a mission goes to planets alone, so that no file has to be read."""
    if targets is None:
        return settings["to"] is not None or bool(planets_in(settings))
    ends = filter(None, (settings["origin"], settings["return_to"]))
    return settings["visit"] == 0 and not settings["include"] and all(map(planet_named, ends))


def _no_candidates(file: Path | None, settings: MissionSettings) -> Candidates:
    """Return the candidates of a mission to planets alone, and refuse rules that need a file."""
    if file and not file.exists():
        raise InputError(f"{file}: there is no such file. A mission to planets alone needs none.")
    for name in ("sequence", "origin", "to", "return_to"):
        for text in np.ravel(settings[name] or ()).tolist():
            planet_from(text, f"With no file of targets, {rule_named(name).flag}")
    for name in ("visit", "select", "where", "include", "exclude", "flyby", "maximise", "stays"):
        if settings[name]:
            raise InputError(
                f"{rule_named(name).flag} needs targets, and this mission has none. Name a file "
                "of them, or leave it out."
            )
    today = parse_date(date.today(), "--start")
    return Candidates([], np.empty((0, 7)), np.empty(0), (), None, None, today, ())


def _wanted_under(settings: MissionSettings) -> Wanted:
    """Return the rules that choose rows of the target file, in the form that the reader takes.

    A sequence names its own candidates, and so takes the place of --select and --where.
    """
    sequence = [name for name in settings["sequence"] or () if not planet_named(name)]
    return Wanted(
        select=sequence or settings["select"],
        is_sequence=bool(sequence),
        where=None if sequence else settings["where"],
        include=settings["include"] or (),
        exclude=settings["exclude"] or (),
        valued_by=None if settings["maximise"] == VISITS else settings["maximise"],
        origin=settings["origin"],
        return_to=settings["return_to"],
        end_flag="--return-to" if settings["to"] is None else "--to",
        epoch_mjd=settings["epoch"],
    )


def _ignored_rules(settings: MissionSettings) -> Iterator[str]:
    """Yield a warning for each choice of rows that a sequence takes the place of."""
    for name in ("select", "where"):
        if settings["sequence"] and settings[name] is not None:
            yield f"--sequence names the targets, so --{name} is ignored."


def _candidates_of(resumed: Resumed, settings: MissionSettings) -> Candidates:
    """Read a folder's copy of the candidates, and refuse rules that would choose other rows."""
    for rule in RULES:
        stored = resumed.definition["plan"].get(rule.name, rule.default)
        if rule.chooses_rows and settings[rule.name] != stored:
            raise InputError(
                f"{resumed.folder} holds a plan with another {rule.flag}. Resume it as it was, or "
                "use another folder."
            )
    return stored_candidates(resumed.folder, resumed.definition["candidates"])


def _defaults_among(
    settings: MissionSettings, found: Candidates, given: Mapping[str, Any], resumed: Resumed | None
) -> list[str]:
    """Name the limits that have their default values, unless the user is known to have set them.

    No limit holds back a mission whose dates are given.
    """
    usual = {
        "start": found.newest_epoch_mjd,
        "end": settings["start"] + TEN_YEARS,
        "max_flight": rule_named("max_flight").default,
    }
    names = usual if resumed is None or resumed.defaults is None else resumed.defaults
    unset = [name for name in usual if name in names and given.get(name) is None]
    return [name for name in unset if settings[name] == usual[name] and not settings["dates"]]


def _require_integrable(found: Candidates, ends: MissionEnds, settings: MissionSettings) -> None:
    """Refuse a window, or an epoch, that is too far off for the orbits to be integrated."""
    epochs = found.elements[:, 0]
    extremes = (
        Body(found.names[k], *found.elements[k])
        for k in np.argsort(epochs)[:: max(len(epochs) - 1, 1)].tolist()
    )
    for body in (*filter(None, ends), *extremes):
        if reason := why_not_integrable(body, window_of(settings)):
            raise InputError(
                f"--perturbed cannot integrate these orbits: {reason}. Change the dates, or leave "
                "that row out."
            )


def _doubtful_ends(
    found: Candidates, ends: MissionEnds, settings: MissionSettings
) -> Iterator[str]:
    """Yield the warnings about the orbits that stand for the origin and for the end."""
    roles = [("origin", ends.origin, found.origin, settings["origin"] is not None)]
    if ends.return_to and ends.return_to != ends.origin:
        roles.append(("end", ends.return_to, found.end, True))
    for role, body, row, named in roles:
        if settings["perturbed"]:
            if row is not None and (planet := planet_named(row.name)):
                yield f"with --perturbed, the {role} is the real {planet}, and not the file's row."
        elif row is None:
            yield from outside_the_fit(body.name, settings["start"])
        elif planet := planet_named(row.name):
            yield from row_for_planet(row, planet, settings["start"], named, role)


def _planet(text: str, mjd: float) -> Body:
    """Return the planet of this name, with its mean elements of that date."""
    return planet_at(planet_named(tidy(text)) or text, mjd)
