"""What a result says of a mission with flybys, beyond what it says of any mission."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from arpsolve.astro.cheapest_arc import charged
from arpsolve.astro.dates import iso_date
from arpsolve.astro.elements import DAY, MU_SUN
from arpsolve.astro.flybys.passes import Tariff, after_pass
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import interpreted
from arpsolve.model.arc_rows import ASSIST, ENCOUNTERS, FLYBY, LAUNCH
from arpsolve.model.encounters import ArcLeg, Itinerary
from arpsolve.problems.flybys.rules import globes_of
from arpsolve.problems.flybys.sky import Sky
from arpsolve.problems.legs import dated_leg
from arpsolve.problems.mission.bodies import Bodies
from arpsolve.problems.mission.describe import describe_limits, describe_visits, spans_of
from arpsolve.problems.mission.passing import planets_via
from arpsolve.problems.mission.settings import MissionSettings

_ROUNDING = 1e-9
"""The km/s under which a pass counts as changing nothing."""
_after_pass, _charged = interpreted(after_pass), interpreted(charged)


def describe_encounters(
    legs: Sequence[ArcLeg],
    itinerary: Itinerary,
    place: tuple[Bodies, Sky, Tariff],
    settings: MissionSettings,
) -> list[dict[str, Any]]:
    """Return each leg's names, dates, impulses and encounter, and on real orbits its ends.

    The impulse of a pass is the `depart_impulse` of the leg that follows it.
    """
    (bodies, sky, tariff), zero, described = place, settings["start"], list[dict[str, Any]]()
    at, arriving, encounters = (
        LAUNCH,
        np.zeros(3),
        itinerary.encounters([leg.target for leg in legs]),
    )
    for leg, span, encounter in zip(legs, spans_of(legs), encounters, strict=True):
        states = np.array([sky.state(leg.origin, span[0]), sky.state(leg.target, span[1])])
        impulse = leg.depart_velocity - states[0, 1]
        if at == ASSIST:
            globe = globes_of(settings)[leg.origin - itinerary.size - 1]
            arriving, keys = _assist(arriving, impulse, globe)
            described[-1] |= keys
        impulse -= arriving * (at in (FLYBY, ASSIST))
        paid = _charged(tariff.launch, impulse @ impulse) if at == LAUNCH else math.hypot(*impulse)
        paid *= not (at == LAUNCH and settings["launcher"])
        at, arriving = encounter, leg.arrive_velocity - states[1, 1]
        impulses = impulse, np.zeros(3) if at in (FLYBY, ASSIST) else -arriving
        keys = dated_leg(
            (bodies.at(leg.origin).name, bodies.at(leg.target).name), zero, span, impulses
        )
        keys |= {
            "depart_charge": float(paid),
            "encounter": ENCOUNTERS[at],
            "depart_velocity": list(leg.depart_velocity),
            "arrive_velocity": list(leg.arrive_velocity),
            "arrive_speed": math.hypot(*arriving),
            "revolutions": _revolutions(states[0, 0], leg.depart_velocity, leg.flight),
            "manoeuvres": [
                {"mjd": zero + time, "date": iso_date(zero + time), "impulse": parts}
                for time, *parts in leg.manoeuvres
            ],
        }
        if at == ASSIST:
            keys |= {"altitude": None, "turn": 0.0}
        if sky.is_real:
            keys["origin_state"], keys["target_state"] = states.reshape(2, 6).tolist()
        described.append(keys)
    return described


def _assist(
    arriving: Floats, leaving: Floats, globe: dict[str, float]
) -> tuple[Floats, dict[str, Any]]:
    """Return the velocity after a free pass, with its `turn` in degrees and its `altitude` in km.

    A pass that does not turn has no altitude.
    """
    grip = globe["mu"] / (globe["radius"] + globe["min_altitude"])
    turned = np.array(_after_pass(tuple(arriving), tuple(leaving), grip))
    turn, altitude = math.atan2(math.hypot(*np.cross(arriving, turned)), arriving @ turned), None
    if turn * math.hypot(*arriving) < _ROUNDING:
        turn = 0.0
    else:
        distance = globe["mu"] / (arriving @ arriving) * (1 / math.sin(turn / 2) - 1)
        altitude = max(float(distance) - globe["radius"], globe["min_altitude"])
    return turned, {"turn": math.degrees(turn), "altitude": altitude}


def _revolutions(position: Floats, velocity: Sequence[float], days: float) -> int:
    """Return the whole periods that fit in a flight, on the orbit on which it starts."""
    binding = max(2 / math.hypot(*position) - math.hypot(*velocity) ** 2 / MU_SUN, 0.0)
    return math.floor(days * DAY * math.sqrt(MU_SUN * binding**3) / math.tau + 1e-10)


def describe_flyby_scope(settings: MissionSettings, candidates: int) -> str:
    """Say which missions a bound covers."""
    orbits = (
        "The bodies' orbits are integrated among the planets and the Moon, and no return to a "
        "planet is exactly resonant."
        if settings["perturbed"]
        else "Orbits are two-body, and resonant returns to a planet are covered."
    )
    model = (
        f"{orbits} Each leg is a conic about the Sun, and each pass takes no time. There is an "
        "impulse only at a body, so a mission with deep-space manoeuvres can cost less."
    )
    if settings["dates"]:
        return f"It covers every choice of arcs on the given dates. {model}"
    among = f"the {candidates:,} candidates" if candidates > 1 else "1 candidate"
    which = f"to {describe_visits(settings)} of {among}" if settings["visit"] else "with no target"
    which = "in the given order" if settings["sequence"] else which
    if assists := settings["assists"]:
        planets = " or ".join(planets_via(settings))
        which += f", with up to {assists} freely chosen assist{'s' * (assists > 1)} at {planets},"
    return f"It covers missions {which} {describe_limits(settings)}. {model}"
