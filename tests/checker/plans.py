"""Results of `plan`, made from given bodies and dates without the solver."""

import math
import shlex
from dataclasses import asdict

import numpy as np

import arpsolve
from arpsolve.astro.dates import iso_date, parse_date
from arpsolve.astro.elements import DAY, MU_SUN, Body, orbit_of
from arpsolve.astro.kepler import state_at
from arpsolve.astro.planets import planet_at
from arpsolve.astro.revolutions import Branch, lambert_on
from support import shared_file

START = 62502.0
"""1 January 2030."""
PARKING = {"height": 400.0, "radius": 6378.137, "mu": 398_600.4418}
NEAR = [
    Body("Ant", START, 1.05, 0.08, 1.5, 40, 100, 330),
    Body("Bee", START, 0.93, 0.12, 2.5, 200, 30, 215),
    Body("Cat", START, 1.18, 0.15, 3.0, 120, 250, 120),
]


def state(body, mjd):
    return np.concatenate(state_at(orbit_of(Body(**body), mjd), 0.0))


def planned(targets, *routes, start=START, max_flight=730.0, **rules):
    """A route lists (target, departure, arrival), in days from the start, and perhaps a `Branch`.

    Without one, a leg takes its cheapest arc. The cheapest route becomes the main mission.
    """
    earth = asdict(planet_at("Earth", start))
    closes = not 0 <= routes[0][-1][0] < len(targets)
    mission = {
        "targets": [asdict(body) for body in targets],
        "origin": earth,
        "start_mjd": start,
        "limits": {
            "time_price": 0.0,
            "max_wait": 6000.0,
            "min_flight": 1.0,
            "max_flight": max_flight,
        },
        "visits": len(routes[0]) - closes,
        "include": [],
        "return_to": dict(earth) if closes else None,
        "end_mjd": start + 6000,
        "launch_by_mjd": start + 6000,
        "duration": None,
        "stay": 0.0,
        "launch_speed": 0.0,
        "parking_orbit": None,
        "return_speed": 0.0,
        "max_delta_v": None,
    } | rules
    best, *others = sorted((_flown(mission, route) for route in routes), key=lambda m: m["cost"])
    return best | {
        "status": "gap_limit",
        "assumes": "Nothing, as this is a test.",
        "method": "catalogue",
        "timing": "joint",
        "instance": "three",
        "lower_bound": 0.999 * best["cost"],
        "gap": 0.001 if best["cost"] else 0.0,
        "alternatives": others,
        "mission": mission,
    }


def round_trip(**rules):
    """Two visits and a return, with two alternatives. Each date limit is met exactly."""
    dates = [(20.0, 620.0), (650.0, 1380.0), (1500.0, 1800.0)]
    routes = [
        [(target, *times) for target, times in zip(order, dates, strict=True)]
        for order in ((0, 1, 3), (1, 0, 3), (0, 2, 3))
    ]
    limits = {"launch_by_mjd": START + 20, "end_mjd": START + 1800, "duration": 1780.0}
    usual = {"stay": 30.0, "launch_speed": 1.0, "return_speed": 1.5, "include": ["Ant"]}
    return planned(NEAR, *routes, **limits | usual | rules)


def _flown(mission, route):
    bodies = [*mission["targets"], mission["return_to"], mission["origin"]]
    legs, origin, clock = [], -1, 0.0
    for target, depart, arrive, *branch in route:
        mjds = mission["start_mjd"] + depart, mission["start_mjd"] + arrive
        here, there = (
            np.concatenate(state_at(orbit_of(Body(**bodies[k]), mission["start_mjd"]), time))
            for k, time in ((origin, depart), (target, arrive))
        )
        ends = not legs, not 0 <= target < len(mission["targets"])
        arcs = [_arc(mission, here, there, arrive - depart, way, ends) for way in branch or _ALL]
        arc = min((arc for arc in arcs if arc["cost"] >= 0), key=lambda arc: arc["cost"])
        leg = {
            "origin": origin,
            "target": target,
            "wait": depart - clock,
            "flight": arrive - depart,
        }
        leg |= {"origin_name": bodies[origin]["name"], "target_name": bodies[target]["name"]}
        for end, mjd in zip(("depart", "arrive"), mjds, strict=True):
            leg |= {f"{end}_mjd": mjd, f"{end}_date": iso_date(mjd)}
        legs.append(leg | arc)
        origin, clock = target, arrive
    order = [leg["target"] for leg in legs]
    return {"cost": sum(leg["cost"] for leg in legs), "order": order, "legs": legs}


_ALL = [Branch(k // 4, k % 4 > 1, k % 2 == 1) for k in range(32)]


def _arc(mission, here, there, days, branch, ends):
    """Its cost is NaN if there is none."""
    v1, v2 = lambert_on(branch, tuple(here[:3]), tuple(there[:3]), days * DAY, MU_SUN)
    impulses = (v1 - here[3:]).tolist(), (there[3:] - v2).tolist()
    first, last = (math.hypot(*impulse) for impulse in impulses)
    if ends[0] and (orbit := mission["parking_orbit"]):
        circular = math.sqrt(orbit["mu"] / (orbit["radius"] + orbit["height"]))
        first = math.hypot(first, math.sqrt(2) * circular) - circular
    cost = max(first - ends[0] * mission["launch_speed"], 0.0)
    cost += max(last - ends[1] * mission["return_speed"], 0.0)
    return {
        "delta_v": cost,
        "cost": cost,
        "revolutions": branch.revolutions,
        "depart_impulse": impulses[0],
        "arrive_impulse": impulses[1],
    }


def reference_plan(row):
    """The mission of a row of reference.csv."""
    words = shlex.split(row["flags"])
    flags = dict(zip(words[::2], words[1::2], strict=True))
    start, names = parse_date(flags["--start"], "start"), row["targets"].split("|")
    times = [float(mjd) - start for mjd in row["mjd"].split()]
    order = [*range(len(names)), *[len(names)] * ("--return-to" in flags)]
    bodies = _bodies_in(shared_file(f"data/missions/{row['file']}"), names)
    return planned(
        bodies,
        list(zip(order, times[::2], times[1::2], strict=True)),
        start=start,
        end_mjd=parse_date(flags["--end"], "end"),
        launch_by_mjd=parse_date(flags.get("--launch-by", flags["--end"]), "launch"),
        duration=float(flags["--duration"]) if "--duration" in flags else None,
        stay=float(flags["--stay"]) - 1e-5,  # The file's dates are rounded.
        max_flight=730 + 1e-5,
        launch_speed=float(flags.get("--launch-speed", 0)),
        return_speed=float(flags.get("--return-speed", 0)),
        parking_orbit=PARKING if "--parking-orbit" in flags else None,
    )


def _bodies_in(path, names):
    selected = arpsolve.load(path, select=names).mission.targets
    return [next(body for body in selected if body.name == name) for name in names]
