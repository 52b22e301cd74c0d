"""Checks the rules on flybys, assists and the arrival against each other."""

from collections.abc import Mapping
from typing import Any

from arpsolve.astro.planets import GLOBES, planet_named
from arpsolve.model.errors import InputError
from arpsolve.readers.selection import same_name
from arpsolve.rules.values import planet_from

LAST = "last"
"""In --rendezvous, whichever target comes last."""
_USUAL_VIA = "Venus", "Earth", "Mars"


def planets_in(settings: Mapping[str, Any]) -> list[str]:
    """Return the planets of the --sequence, each of which is an assist."""
    return list(filter(None, map(planet_named, settings["sequence"] or ())))


def planets_via(settings: Mapping[str, Any]) -> list[str]:
    """Return the planets at which assists may be chosen freely."""
    return list(settings["via"] or _USUAL_VIA) if settings["assists"] else []


def has_passes(settings: Mapping[str, Any]) -> bool:
    """Tell whether a mission is more than stops at targets, and so needs the `arcs` method."""
    passes = settings["flyby"] or settings["assists"] or settings["capture"] or planets_in(settings)
    return bool(passes or settings["visit"] == 0)


def join_synonyms(settings: dict[str, Any]) -> None:
    """Put the values of --to and --arrival-speed under the older names of those rules."""
    to, home, speed = settings["to"], settings["return_to"], settings["arrival_speed"]
    if to is not None and home is not None and not same_name(to, home):
        raise InputError(contradiction("--to", "--return-to", "where the mission ends"))
    if speed is not None and settings["return_speed"] not in (0.0, speed):
        raise InputError(
            contradiction("--arrival-speed", "--return-speed", "what the arrival costs")
        )
    settings["return_to"] = to if home is None else home
    if speed is not None:
        settings["return_speed"] = speed
        if settings["return_to"] is None:
            raise InputError("--arrival-speed is for an end. Add --to, or leave it out.")


def check_passes(settings: dict[str, Any]) -> None:
    """Refuse rules on passes and on the capture that contradict each other, or have no effect."""
    for name in ("rendezvous", "max_flyby_speed"):
        if settings[name] is not None and not settings["flyby"]:
            raise InputError(
                f"--{name.replace('_', '-')} is for a mission that passes its targets. Add "
                "--flyby, or leave it out."
            )
    if settings["rendezvous"] is not None:
        names = filter(None, settings["rendezvous"])
        settings["rendezvous"] = [LAST if name.lower() == LAST else name for name in names]
    if settings["flyby"] and settings["stay"] and not settings["rendezvous"]:
        raise InputError(
            "--flyby and --stay contradict each other: a flyby takes no time. Name the targets to "
            "stay at with --rendezvous, or leave --stay out."
        )
    if settings["via"] is not None and not settings["assists"]:
        raise InputError("--via names the planets for --assists. Add that, as with --assists 2.")
    if settings["dates"] is not None and settings["assists"]:
        raise InputError(
            "--dates and --assists contradict each other: dates fix every leg. Name each assist in "
            "--sequence instead."
        )
    if settings["capture"] is not None:
        _check_capture(settings)


def _check_capture(settings: Mapping[str, Any]) -> None:
    """Refuse a capture that has no planet, goes below its surface, or has an entry too."""
    if settings["return_to"] is None:
        raise InputError("--capture needs a planet to end at. Add --to, or leave it out.")
    if settings["return_speed"]:
        raise InputError(contradiction("--capture", "--arrival-speed", "what the arrival costs"))
    planet = planet_from(settings["return_to"], "With --capture, --to")
    if (pericentre := settings["capture"][0]) < (radius := GLOBES[planet][1]):
        raise InputError(
            f"--capture puts the pericentre {pericentre:,g} km from the centre of {planet}, "
            f"which is below its surface. Give at least its radius, {radius:,g} km."
        )


def contradiction(first: str, second: str, what: str) -> str:
    """Word the error for two flags that say the same thing differently."""
    return f"{first} and {second} contradict each other: each says {what}. Give one of them."
