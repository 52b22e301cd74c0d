"""Completes the rules that a user has given for a mission, and checks them against each other."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from arpsolve.astro.planets import planet_named
from arpsolve.model.errors import InputError
from arpsolve.model.route import Route
from arpsolve.problems.mission.passing import check_passes, has_passes, join_synonyms, planets_in
from arpsolve.problems.mission.studies import check_study
from arpsolve.readers.candidates import Candidates
from arpsolve.readers.selection import same_name
from arpsolve.rules.mission import LONGEST_WINDOW, MIN_FLIGHT, MOST_STOPS, MOST_VISITS, read_rules
from arpsolve.rules.values import day_of

MissionSettings = Mapping[str, Any]
"""The value of each rule, by its keyword. Dates are MJDs, spans are days, and speeds are km/s."""

TEN_YEARS = 3652.0
"""The days from the start to the default end."""
_FEW = 8
"""With no --visit, so many candidates are all visited."""
_SYNTHETIC_VISITS = 2
_NEEDS_SEQUENCE = "--dates needs a --sequence, whose legs they are the dates of."
_ROUNDING = 1e-9


def read_settings(given: MissionSettings, stored: MissionSettings) -> dict[str, Any]:
    """Return the value of every rule, and refuse rules that contradict each other.

    Only contradictions that do not depend on the file of targets are found here.
    """
    settings = read_rules(given, stored)
    join_synonyms(settings)
    check_passes(settings)
    check_study(settings)
    if settings["parking_orbit"] is not None and settings["launch_speed"]:
        raise InputError(
            "--launch-speed and --parking-orbit contradict each other: each says what the launch "
            "costs. Give one of them."
        )
    if settings["return_speed"] and settings["return_to"] is None:
        raise InputError("--return-speed is for a return. Add --return-to, or leave it out.")
    if settings["sequence"] is not None:
        settings["sequence"] = visits_in(settings["sequence"], settings["return_to"])
        settings["visit"] = _length_of_sequence(settings)
    if not has_passes(settings) and (settings["visit"] or 0) > MOST_STOPS:
        flag = "--sequence" if settings["sequence"] else "--visit"
        raise InputError(
            f"{flag} has to ask for 1 to {MOST_STOPS} targets, not {settings['visit']}. With "
            f"--flyby, the limit is {MOST_VISITS}."
        )
    if settings["dates"] is not None:
        _check_dates(settings)
    _check_times(settings)
    return settings


def completed(settings: MissionSettings, found: Candidates, synthetic: bool) -> dict[str, Any]:
    """Return the settings with the defaults that depend on the file, or on the given dates."""
    count, visits, included = len(found.names), settings["visit"], len(found.included)
    # With --to and no --visit, only the file tells whether there are targets to choose among.
    if settings["dates"] and settings["sequence"] is None and visits is None and count:
        raise InputError(_NEEDS_SEQUENCE)
    if settings["maximise"] is not None:
        visits = min(visits or (MOST_VISITS if has_passes(settings) else MOST_STOPS), count)
    elif visits is None and count <= _FEW:
        visits = count
    elif visits is None and synthetic:
        visits = max(_SYNTHETIC_VISITS, included)
    if visits is None:
        raise InputError(
            f"There are {count:,} candidates. Say how many to visit, as with --visit 3."
        )
    if not visits and settings["return_to"] is None and settings["sequence"] is None:
        raise InputError("--visit has to be at least 1, unless --to names an end to go to.")
    if visits > count:
        raise InputError(
            f"--visit {visits} asks for more targets than there are candidates: {count}. Lower it, "
            "or widen --select or --where."
        )
    if included > visits:
        raise InputError(f"--include names {included} targets, but --visit is only {visits}.")
    dates = settings["dates"] or ()
    usual_start = float(math.floor(dates[0])) if dates else found.newest_epoch_mjd
    start = usual_start if settings["start"] is None else settings["start"]
    end = max([start + TEN_YEARS, *dates]) if settings["end"] is None else settings["end"]
    launch_by = end if settings["launch_by"] is None else settings["launch_by"]
    whole = {**settings, "visit": visits, "start": start, "end": end, "launch_by": launch_by}
    _check_times(whole)
    return whole


def route_under(settings: MissionSettings, found: Candidates) -> Route:
    """Return the route of a mission to these candidates, in days from its start.

    With a --sequence, the candidates are its targets, in its order. A result that has no mission
    holds none of them.
    """
    size = len(found.names)
    return Route(
        size=size,
        visits=min(settings["visit"], size) if settings["maximise"] else settings["visit"],
        stays=_by_position(settings["stays"], found),
        max_stay=math.inf if settings["max_stay"] is None else settings["max_stay"],
        required=found.included,
        end=None if settings["return_to"] is None else size,
        order=range(size) if settings["sequence"] else None,
        **limits_under(settings, found),
    )


def _by_position(values: Mapping[str, Any] | None, found: Candidates) -> dict[int, Any]:
    """Return values by target, from values by full name. A name that is not among them is left."""
    return (
        {k: values[name] for k, name in enumerate(found.names) if name in values} if values else {}
    )


def limits_under(settings: MissionSettings, found: Candidates) -> dict[str, Any]:
    """Return the keywords on time and cost that a `Route` and an `Itinerary` share.

    Times are in days from the mission's start.
    """
    zero = settings["start"]
    times = [date - zero for date in settings["dates"] or ()]
    windows = _by_position(settings["windows"], found)
    if of_end := (settings["windows"] or {}).get(settings["return_to"]):
        windows[len(found.names)] = of_end
    return {
        "stay": settings["stay"],
        "windows": {k: (first - zero, last - zero) for k, (first, last) in windows.items()},
        "min_flight": MIN_FLIGHT,
        "max_flight": settings["max_flight"],
        "deadline": settings["end"] - zero,
        "launch_by": min(settings["launch_by"], settings["end"]) - zero,
        "duration": math.inf if settings["duration"] is None else settings["duration"],
        "max_cost": math.inf if settings["max_delta_v"] is None else settings["max_delta_v"],
        "dates": list(zip(times[::2], times[1::2], strict=True)) if times else None,
    }


def visits_in(names: list[str], return_to: str | None) -> list[str]:
    """Return the names of a sequence without a last one that only names the return.

    A planet there is an assist if it is alone, or if the sequence has other planets too.
    """
    names = list(filter(None, names))
    names_return = len(names) > 1 and return_to is not None and same_name(names[-1], return_to)
    is_assist = names_return and planet_named(names[-1]) and any(map(planet_named, names[:-1]))
    return names[:-1] if names_return and not is_assist else names


def _length_of_sequence(settings: MissionSettings) -> int:
    """Return the number of targets in the --sequence, which any --visit has to agree with."""
    if not 1 <= (stops := len(settings["sequence"])) <= MOST_VISITS:
        most = MOST_VISITS if has_passes(settings) else MOST_STOPS
        raise InputError(f"--sequence has to name 1 to {most} targets, not {stops}.")
    count = stops - len(planets_in(settings))
    if settings["visit"] not in (None, count):
        raise InputError(
            f"--sequence names {count} target{'s' * (count > 1)}, but --visit is "
            f"{settings['visit']}. Leave --visit out."
        )
    return count


def _legs_of(settings: MissionSettings) -> int:
    """Return the fewest legs of a mission, as far as that is known yet."""
    visits = 1 if settings["visit"] is None and settings["to"] is None else settings["visit"] or 0
    visits = 1 if settings["maximise"] else visits
    return visits + len(planets_in(settings)) + (settings["return_to"] is not None)


def _stays_of(settings: MissionSettings) -> int:
    """Return the fewest stays of a mission that take the whole of --stay."""
    visits = 1 if settings["visit"] is None or settings["maximise"] else settings["visit"]
    # A target of --rendezvous need not be visited, and the last stop needs no stay.
    stays = visits - (settings["return_to"] is None) - len(settings["stays"] or ())
    return 0 if settings["flyby"] else max(stays, 0)


def least_duration(settings: MissionSettings) -> float:
    """Return a number of days that every mission takes at least, by its stays and its flights."""
    return float(_legs_of(settings) * MIN_FLIGHT + _stays_of(settings) * settings["stay"])


def _check_dates(settings: dict[str, Any]) -> None:
    """Refuse --dates that are not one departure and one arrival for each leg of a --sequence.

    With passes, the launch and one date for each stop will do too, and are put in that form.
    """
    if settings["sequence"] is None and not (settings["to"] and not settings["visit"]):
        raise InputError(_NEEDS_SEQUENCE)
    legs, dates = _legs_of(settings), settings["dates"]
    if has_passes(settings) and len(dates) == legs + 1:
        settings["dates"] = [date for leg in pairwise(dates) for date in leg]
    if len(settings["dates"]) != 2 * legs:
        raise InputError(
            f"--dates has to give {2 * legs} dates, the departure and the arrival of each of "
            f"{legs} leg{'s' * (legs > 1)}, but it has {len(settings['dates'])}."
        )
    first, last = settings["dates"][0], max(settings["dates"])
    if last - math.floor(first) > LONGEST_WINDOW:
        raise InputError(
            f"--dates can span 100 years, and run from {day_of(first)} to {day_of(last)}."
        )
    for flag, limit in (("--end", settings["end"]), ("--launch-by", settings["launch_by"])):
        if limit is not None and limit < math.floor(first) + (flag == "--end"):
            raise InputError(f"--dates begin on {day_of(first)}, too late for {flag}.")


def _check_times(settings: MissionSettings) -> None:
    """Refuse dates and spans that leave no mission, as far as they are known yet."""
    start, end, launch_by = (settings[name] for name in ("start", "end", "launch_by"))
    spans = {"--duration": settings["duration"]}
    if start is not None and end is not None:
        if end <= start:
            raise InputError(
                f"The window is empty: --end, {day_of(end)}, is not after --start, {day_of(start)}."
            )
        if end - start > LONGEST_WINDOW:
            raise InputError("--start and --end can be at most 100 years apart.")
        spans["the time from --start to --end"] = end - start
    if start is not None and launch_by is not None and launch_by < start:
        raise InputError(
            f"The launch window is empty: --launch-by, {day_of(launch_by)}, is before --start, "
            f"{day_of(start)}."
        )
    legs, stays, needed = _legs_of(settings), _stays_of(settings), least_duration(settings)
    for name, span in spans.items():
        if span is not None and needed > span + _ROUNDING and has_passes(settings) and not stays:
            raise InputError(
                f"The flights cannot fit: {legs} legs take at least {needed:g} days, and {name} is "
                f"{span:g}. Allow more time, or ask for fewer stops."
            )
        if span is not None and needed > span + _ROUNDING:
            raise InputError(
                f"The stays and flights cannot fit: {stays} × {settings['stay']:g} days of "
                f"--stay and {legs} × {MIN_FLIGHT:g} of flight take {needed:g} days, and {name} "
                f"is {span:g}. Allow more time, or lower --stay or --visit."
            )
