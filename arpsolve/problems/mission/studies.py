"""Checks a designer's limits and aims against a mission's other rules."""

from collections.abc import Mapping
from typing import Any

from arpsolve.astro.elements import Body
from arpsolve.astro.planets import planet_named
from arpsolve.model.errors import InputError
from arpsolve.problems.mission.passing import LAST, contradiction, has_passes
from arpsolve.readers.candidates import Candidates
from arpsolve.readers.selection import positions_of, same_name
from arpsolve.rules.mission import rule_named
from arpsolve.rules.values import day_of

VISITS = "visits"
"""The value of --maximise with which each target is worth 1."""
_ANY_WAIT = "the bound of such a mission gives every stop one least stay, and no longest"
_NOT_WITH_PASSES = {
    "max_stay": _ANY_WAIT,
    "stays": _ANY_WAIT,
    "max_acceleration": "the impulse of a pass belongs to two legs, so a leg has no Δv of its own",
}


def check_study(settings: dict[str, Any]) -> None:
    """Refuse limits and aims that contradict other rules, whatever the file of targets."""
    if (settings["maximise"] or "").strip().lower() == VISITS:
        settings["maximise"] = VISITS
    _check_launcher(settings)
    _check_maximise(settings)
    longest = max([settings["stay"], *(settings["stays"] or {}).values()])
    if settings["max_stay"] is not None and settings["max_stay"] < longest:
        raise InputError(
            f"--max-stay is {settings['max_stay']:g} days, and a stay has to take {longest:g}. "
            "Raise it, or shorten that stay."
        )
    if settings["launch_period"] and settings["dates"]:
        raise InputError(contradiction("--launch-period", "--dates", "when the launch is"))


def check_study_of(settings: Mapping[str, Any], origin: Body) -> None:
    """Refuse limits that a mission cannot have, or keep, once all its rules are known."""
    if has_passes(settings):
        check_with_passes(settings)
    elif settings["max_arrival_speed"] is not None and not has_one_last_body(settings):
        raise InputError(
            "--max-arrival-speed needs to know where the mission ends, since a leg's limits depend "
            "only on its two bodies. Add --to or --sequence."
        )
    if settings["max_declination"] is not None and planet_named(origin.name) != "Earth":
        raise InputError(
            "--max-declination is measured from Earth's equator, and this mission leaves "
            f"{origin.name!r}."
        )
    if (least := settings["min_sun_distance"] or 0.0) > (farthest := origin.a * (1 + origin.e)):
        raise InputError(
            f"--min-sun-distance {least:g} leaves no mission: {origin.name!r} is never more than "
            f"{farthest:.3f} AU from the Sun."
        )
    days = min(settings["launch_by"], settings["end"]) - settings["start"]
    if (settings["launch_period"] or 0) > days + 1:
        raise InputError(
            f"--launch-period is {settings['launch_period']} days, and the launch window has only "
            f"{int(days) + 1}. Widen it with --start and --launch-by."
        )
    for name, (opens, closes) in (settings["windows"] or {}).items():
        if closes < settings["start"] or opens > settings["end"]:
            raise InputError(
                f"The window of {name!r}, {day_of(opens)} to {day_of(closes)}, lies outside the "
                f"mission's, which is {day_of(settings['start'])} to {day_of(settings['end'])}."
            )


def has_one_last_body(settings: Mapping[str, Any]) -> bool:
    """Tell whether a leg's two bodies show that it is a mission's last."""
    return bool(settings["return_to"] or settings["sequence"] or settings["visit"] == 1)


def with_full_names(settings: Mapping[str, Any], found: Candidates) -> dict[str, Any]:
    """Return the settings with each target of --stays and --windows named as the file names it."""
    resolved, end = dict(settings), settings["return_to"]
    for rule in ("stays", "windows"):
        if given := dict(settings[rule] or {}):
            homes = [name for name in given if rule == "windows" and end and same_name(name, end)]
            own = dict(zip([end], list(map(given.pop, homes)), strict=False))
            places = positions_of(list(given), found.names, f"--{rule}")
            resolved[rule] = own | {
                found.names[k]: value for k, value in zip(places, given.values(), strict=True)
            }
    return resolved


def _check_launcher(settings: Mapping[str, Any]) -> None:
    """Refuse a launcher's curve without an engine, or beside another price of the launch."""
    curve = settings["launcher"]
    if (curve is None) != (settings["isp"] is None):
        raise InputError("--launcher and --isp go together: the delivered mass needs both.")
    if curve is None:
        return
    if settings["launch_speed"] or settings["parking_orbit"] is not None:
        other = "--launch-speed" if settings["launch_speed"] else "--parking-orbit"
        raise InputError(contradiction("--launcher", other, "what the launch costs"))
    if settings["maximise"] is not None:
        raise InputError(contradiction("--launcher", "--maximise", "what to seek"))
    if settings["max_delta_v"] is not None:
        raise InputError(
            "--max-delta-v cannot go with --launcher: the search bounds the delivered mass, and "
            "not the Δv within it. Leave it out."
        )
    if (settings["max_c3"] or 0.0) > curve[-1][0]:
        raise InputError(
            f"The launcher's curve is too short: it ends at a C3 of {curve[-1][0]:g}, and --max-c3 "
            f"allows {settings['max_c3']:g}. Add points to it, or lower --max-c3."
        )


def _check_maximise(settings: Mapping[str, Any]) -> None:
    """Refuse a search for the most value that has no budget, or no choice of targets."""
    if settings["maximise"] is None:
        return
    if settings["max_delta_v"] is None:
        raise InputError("--maximise needs a budget. Add it, as with --max-delta-v 4.")
    if settings["sequence"] is not None or settings["dates"] or settings["visit"] == 0:
        raise InputError(
            "--maximise chooses the targets, so it cannot go with --sequence, --dates or --visit 0."
        )


def check_with_passes(settings: Mapping[str, Any]) -> None:
    """Refuse the limits that the bound of a mission with flybys or assists cannot keep."""
    for name, reason in _NOT_WITH_PASSES.items():
        if settings[name] is not None:
            raise InputError(
                f"{rule_named(name).flag} cannot go with flybys, assists, a capture or a flight to "
                f"a planet alone: {reason}."
            )
    met = settings["rendezvous"] or () if settings["flyby"] else ["every target"]
    stays = settings["visit"] and met and (settings["return_to"] or list(met) != [LAST])
    is_last = settings["visit"] == 1 and not settings["return_to"] and not settings["sequence"]
    if settings["min_sun_distance"] is not None and stays and not is_last:
        raise InputError(
            "--min-sun-distance cannot go with a stay in a mission that has flybys or assists: its "
            "bound lets a spacecraft wait at a stop for any time, even through the perihelion."
        )
