"""What a result says of a mission beyond its costs: enough to fly it again with no other file."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from arpsolve.astro.dates import iso_date
from arpsolve.astro.elements import Body
from arpsolve.astro.perturbed.chains import TOLERANCE
from arpsolve.astro.planets import planet_named
from arpsolve.model.leg import Leg, Limits, times_along
from arpsolve.problems.legs import dated_leg, impulses_between
from arpsolve.problems.mission.legs import MissionEnds, MissionLegs, parking_orbit_of
from arpsolve.problems.mission.real_orbits import RealOrbits
from arpsolve.problems.mission.settings import MissionSettings
from arpsolve.rules.mission import MIN_FLIGHT, RULES
from arpsolve.rules.values import day_of

_LIMITS = {
    "max_stay": "no stay takes over {:,g} days",
    "stays": "some targets have stays of their own",
    "windows": "some arrivals keep to their windows",
    "max_c3": "C3 is at most {:g} km²/s²",
    "launcher": "C3 is within the launcher's curve",
    "max_declination": "the launch is within {:g}° of the equator",
    "max_arrival_speed": "the last arrival's v∞ is at most {:g} km/s",
    "min_sun_distance": "the Sun is never nearer than {:g} AU",
    "max_acceleration": "each leg's Δv is at most {:g} mm/s² times its flight, which is only a "
    "screen for electric propulsion",
}
"""How a bound's scope names each of a designer's limits."""
_AIMS = {
    "maximise": ". The upper bound is on the value of those within the budget, and the lower "
    "bound on the Δv of those that are worth as much as the best",
    "launcher": ". Their cost is the Δv, plus the Δv whose propellant weighs what the launcher "
    "lifts less to their C3, so the cheapest delivers the most mass",
}


def describe_legs(
    legs: Sequence[Leg], priced: MissionLegs, names: Sequence[str], start_mjd: float
) -> list[dict[str, Any]]:
    """Return each leg's names, dates, impulses and revolutions, and on real orbits its ends.

    `names` has the origin's, and then that of each leg's target.
    """
    described = []
    for k, (leg, span) in enumerate(zip(legs, spans_of(legs), strict=True)):
        pair = leg.origin, leg.target
        states = priced.orbits.state(pair[0], span[0]), priced.orbits.state(pair[1], span[1])
        if limits := priced.limits(pair):
            # A leg on a limit has to stay within it, although its dates have been added up anew.
            within = limits.loosened(1e-9, 1e-9)
            impulses, turns = impulses_between(
                states, leg.flight, priced.charges(pair), limits=within
            )
        else:
            impulses, turns = _impulses(states, leg.flight, priced.charges(pair))
        keys = dated_leg((names[k], names[k + 1]), start_mjd, span, impulses)
        if isinstance(priced.orbits, RealOrbits):
            keys["origin_state"], keys["target_state"] = np.reshape(states, (2, 6)).tolist()
        described.append(keys | {"revolutions": turns})
    return described


def spans_of(legs: Sequence[Leg]) -> list[tuple[float, float]]:
    """Return each leg's departure and arrival, in days from the start."""
    times = times_along(legs)
    return [(times[k] + leg.wait, times[k + 1]) for k, leg in enumerate(legs)]


# Every save describes every listed mission again, and a list can have 2,100 legs.
_impulses = functools.lru_cache(maxsize=1 << 13)(impulses_between)


def describe_rules(
    settings: MissionSettings, ends: MissionEnds, targets: Sequence[Body], included: Sequence[int]
) -> dict[str, Any]:
    """Return a result's `start_date` and its `mission`, with each rule under its declared key."""
    mission = {"targets": [dict(vars(body)) for body in targets]}
    declared = {rule.result_key: settings[rule.name] for rule in RULES if rule.result_key}
    limits = Limits(0.0, settings["end"] - settings["start"], MIN_FLIGHT, settings["max_flight"])
    # A result gives these rules as they have been resolved against the file and the planets.
    names = (body.name for body in targets)
    resolved = {
        "origin": asdict(ends.origin),
        "return_to": ends.return_to and asdict(ends.return_to),
        "launch_by_mjd": min(settings["launch_by"], settings["end"]),
        "parking_orbit": parking_orbit_of(settings, ends.origin),
        "limits": asdict(limits),
        "include": [targets[k].name for k in included],
        "sequence": settings["sequence"]
        and [planet_named(name) or next(names, name) for name in settings["sequence"]],
    }
    return {"start_date": iso_date(settings["start"]), "mission": mission | declared | resolved}


def describe_real_orbits(losses: Mapping[str, Sequence[str]] | None) -> dict[str, Any]:
    """Return a mission's `real_orbits`: the tolerance of its chains, and who is left out."""
    left_out = None if losses is None else {fate: len(names) for fate, names in losses.items()}
    return {"tolerance": TOLERANCE, "left_out": left_out}


def describe_scope(settings: MissionSettings, candidates: int) -> str:
    """Say which missions a plan's bound covers."""
    model = "Orbits are two-body, and each leg has two impulses and no flyby."
    if settings["perturbed"]:
        model = (
            "The targets' orbits are integrated among the planets and the Moon, and a target is "
            "met or left only while its orbit about the Sun is closed. Each leg is a conic about "
            "the Sun, with two impulses and no flyby."
        )
    if settings["dates"]:
        return model
    among = f"the {candidates:,} candidates" if candidates > 1 else "1 candidate"
    which = (
        "in the given order alone"
        if settings["sequence"]
        else f"to {describe_visits(settings)} of {among}"
    )
    return f"It covers missions {which} {describe_limits(settings)}. {model}"


def describe_visits(settings: MissionSettings) -> str:
    """Say how many targets a mission visits."""
    return f"{'up to ' * bool(settings['maximise'])}{settings['visit']}"


def describe_limits(settings: MissionSettings) -> str:
    """Give a mission's window and its limits on time, as the end of a sentence about missions."""
    start, launch_by, end = (day_of(settings[name]) for name in ("start", "launch_by", "end"))
    limits = [f"each flight takes {MIN_FLIGHT:g} to {settings['max_flight']:,g} days"]
    if settings["stay"]:
        limits.append(f"each stay takes at least {settings['stay']:,g}")
    if settings["duration"] is not None:
        limits.append(f"the whole mission takes at most {settings['duration']:,g}")
    if settings["launch_by"] < settings["end"]:
        limits.append(f"the launch is by {launch_by}")
    limits += [
        words.format(settings[name])
        for name, words in _LIMITS.items()
        if settings[name] is not None
    ]
    aim = (
        _AIMS["maximise"]
        if settings["maximise"]
        else _AIMS["launcher"] * bool(settings["launcher"])
    )
    listed = (
        " and ".join(limits) if len(limits) < 4 else f"{', '.join(limits[:-1])}, and {limits[-1]}"
    )
    return f"from {start} to {end}, in which {listed}{aim}"
