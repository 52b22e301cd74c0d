"""Works out a mission's launch, arrival and distances again, from its arcs as they are flown."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import erfa
import numpy as np
from scipy.spatial.transform import Rotation

from arpsolve.checker.document import Document
from arpsolve.checker.kinds.space import SpaceDocument
from arpsolve.checker.motion import AU, MOST_REVOLUTIONS, integrate
from arpsolve.checker.real_motion import MU_AND_RADIUS
from arpsolve.kernels.arrays import Floats

# Stated again on purpose, so that a slip in the solver's constants shows.
_TO_EQUATOR = Rotation.from_euler("x", 84_381.448 / 3600, degrees=True).as_matrix()
_ENTRY_ALTITUDE, _STANDARD_GRAVITY = 125.0, 9.80665e-3
_STATES_A_TURN, _MOST_STATES = 300, 30_000
_ERFA_DATES = -313_000.0, 416_000.0


class Stretch(NamedTuple):
    """A part of a mission with no impulse."""

    leg: int
    is_stay: bool
    """Whether it is the stay before that leg."""
    times: Floats
    """In days from the start."""
    positions: Floats
    """In AU, a row for each time."""


def stretches_of(document: SpaceDocument) -> Iterator[Stretch]:
    """Yield each stay and each coast from the launch on. One that cannot be flown is left out."""
    for index, (leg, (depart, _)) in enumerate(
        zip(document["legs"], document.schedule(), strict=True)
    ):
        coasts = [(False, *coast) for coast in document.coasts(leg, depart)]
        if index and leg["wait"] > 0:
            times = np.linspace(
                depart - leg["wait"], depart, min(100 + int(2 * leg["wait"]), _MOST_STATES)
            )
            if (path := document.real_path(leg["origin"], times)) is not None:
                yield Stretch(index, True, times, path[:, :3] / AU)
            else:
                coasts.insert(
                    0, (True, document.state_of_end(leg, "origin", times[0]), times[0], leg["wait"])
                )
        for is_stay, state, begin, days in coasts:
            with np.errstate(all="ignore"):
                arc = integrate(state, days, MOST_REVOLUTIONS)
            if arc is not None:
                shares = np.linspace(
                    0, 1, int(min(_STATES_A_TURN * (arc.turns + 1) + days / 2, _MOST_STATES))
                )
                yield Stretch(
                    index, is_stay, begin + arc.days(shares), arc.states(shares)[:, :3] / AU
                )


def earth_at(mjds: Floats) -> Floats:
    """Return the place of the Earth and the Moon on each date, in AU, from ERFA's series."""
    return np.asarray(erfa.plan94(2_400_000.5, np.clip(mjds, *_ERFA_DATES), 3)["p"] @ _TO_EQUATOR)


def has_earth(document: SpaceDocument) -> bool:
    """Tell whether all of a mission's dates are within the years for which `earth_at` holds."""
    zero = document["mission"]["start_mjd"]
    return bool(_ERFA_DATES[0] < zero < _ERFA_DATES[1] - document.schedule()[-1][1])


def exhaust_speed(rules: Document) -> float:
    """Return g₀·Isp of a mission with a launcher, in km/s."""
    return float(_STANDARD_GRAVITY * rules["isp"])


def launch_mass(document: SpaceDocument) -> float:
    """Return the kg that the mission's launcher lifts to its C3."""
    c3 = math.hypot(*document["legs"][0]["depart_impulse"]) ** 2
    return float(np.interp(c3, *np.transpose(document["mission"]["launcher"])))


def figures_of(document: SpaceDocument) -> dict[str, Any]:
    """Return the figures that a result gives for one mission, all of whose legs can be flown."""
    rules, legs, schedule = document["mission"], document["legs"], document.schedule()
    x, y, z = _TO_EQUATOR @ legs[0]["depart_impulse"]
    is_earth, planet = (
        legs[0]["origin_name"].strip().title() == "Earth",
        legs[-1]["target_name"].strip().title(),
    )
    ends = (
        document.state_on_arc(legs[-1], "target", schedule[-1][1]),
        document.state_of_end(legs[-1], "target", schedule[-1][1]),
    )
    speed, entry = math.dist(ends[0][3:], ends[1][3:]), None
    if planet in MU_AND_RADIUS and planet != "Moon":
        mu, radius = MU_AND_RADIUS[planet]
        entry = math.hypot(speed, math.sqrt(2 * mu / (radius + _ENTRY_ALTITUDE)))
    stretches = list(stretches_of(document))
    from_earth = (
        np.linalg.norm(s.positions - earth_at(rules["start_mjd"] + s.times), axis=1)
        for s in stretches
    )
    figures = {
        "launch": {
            "c3": float(x * x + y * y + z * z),
            "declination": math.degrees(math.atan2(z, math.hypot(x, y))) if is_earth else None,
            "right_ascension": math.degrees(math.atan2(y, x)) % 360 if is_earth else None,
        },
        "arrival": {"speed": speed, "entry_speed": entry},
        "duration": schedule[-1][1] - schedule[0][0],
        "least_sun_distance": min(
            (_least(np.linalg.norm(s.positions, axis=1)) for s in stretches), default=math.nan
        ),
        "greatest_earth_distance": max(
            (float(apart.max()) for apart in from_earth), default=math.nan
        ),
    }
    if rules.get("launcher"):
        share = math.exp(-max(sum(leg["delta_v"] for leg in legs), 0) / exhaust_speed(rules))
        figures |= {
            "launch_mass": launch_mass(document),
            "delivered_mass": share * launch_mass(document),
        }
    return figures


def _least(values: Floats) -> float:
    """Return the least of a smooth quantity, from a parabola through its three lowest samples."""
    k = min(max(int(values.argmin()), 1), len(values) - 2)
    slope, bend = (values[k + 1] - values[k - 1]) / 2, values[k + 1] + values[k - 1] - 2 * values[k]
    is_within = bend > 0 and abs(slope) < bend
    return float(values[k] - slope**2 / (2 * bend) if is_within else values.min())
