"""Hunts for a real flight that the balls of the `arcs` method lose.

Each flight is followed down from the arc that holds every flight. After each halving, some arc has
to hold its times, both of its velocities, both of its speeds and its free turn.
"""

import math
from typing import NamedTuple

import numpy as np

from arpsolve.astro.cheapest_arc import Charge
from arpsolve.astro.elements import DAY, MOTION, MU_SUN, Body, body_at, orbit_of
from arpsolve.astro.flybys.enclosing import enclose_arcs
from arpsolve.astro.flybys.ephemerides import Ephemerides, lifetime, state_of_body
from arpsolve.astro.flybys.halving import fill_halves
from arpsolve.astro.flybys.passes import Tariff
from arpsolve.astro.flybys.samples import new_samples
from arpsolve.astro.kepler import state_at
from arpsolve.astro.perturbed.knots import NO_KNOTS, PULL, TIME, fill_pulls
from arpsolve.astro.perturbed.orbits import TimeWindow, real_orbit
from arpsolve.astro.planets import PLANETS, planet_at
from arpsolve.astro.revolutions import Branch, fold_of, lambert_on
from arpsolve.model import arc_rows as rows
from close_passes import random_passing
from small_catalogues import START

LONGEST, WINDOW, GRIP = 2500.0, 1500.0, 60.0
KINDS = (
    "any",
    "short",
    "opposite",
    "whole turns",
    "folds",
    "planets",
    "resonant",
    "half turns",
    "near returns",
    "real",
)


class Flight(NamedTuple):
    depart: float
    arrive: float
    leaving: np.ndarray
    meeting: np.ndarray


def _tiny(random, most=0.3):
    """Exactly 0, or a number of either sign and of any size up to `most`."""
    return (
        random.choice([0, 1, -1, 1, -1]) * most * 10 ** -random.uniform(0, random.choice([2, 10]))
    )


def _date(random, last=WINDOW):
    """A time that is mostly at an edge of a cell, or where three samples see least."""
    size, time = 2.0 ** random.integers(-3, 7), random.uniform(64, last)
    share = random.choice([0, 1 - 1e-9, 0.25, 0.75, random.random()])
    return (time // size + share) * size


def _orbit(random):
    a, e, i = [((0.7, 1.7), 0.2, 3), ((0.6, 3), 0.7, 30), ((2, 6), 0.3, 20), ((0.5, 8), 0.95, 180)][
        random.integers(4)
    ]
    angles = random.uniform(0, 360, 3)
    return orbit_of(
        Body("", 0.0, random.uniform(*a), random.uniform(0, e), random.uniform(0, i), *angles), 0.0
    )


def _planet(random, most=4):
    return orbit_of(planet_at(PLANETS[random.integers(most)], START), START)


def _state(orbit, time):
    return np.array(state_at(orbit, time))


def _through(position, velocity, time):
    """The orbit of a state, or None if that is not safely closed."""
    if velocity @ velocity * np.linalg.norm(position) > 1.9 * MU_SUN:
        return None
    body = body_at("", time, np.append(position, velocity), MU_SUN)
    return orbit_of(body, 0.0) if body.e < 0.97 else None


def every_branch(depart, arrive, first, second, random, most=6):
    """Some Lambert arcs between two positions, of either direction and any revolutions."""
    found = []
    for retrograde in (False, True):
        for revolutions, right in [(0, False), *((k // 2, k % 2 > 0) for k in range(2, 40))]:
            branch = Branch(revolutions, retrograde, right)
            ends = np.array(
                lambert_on(branch, tuple(first), tuple(second), (arrive - depart) * DAY, MU_SUN)
            )
            if not np.isfinite(ends).all():
                break
            found.append(Flight(depart, arrive, *ends))
    return [found[k] for k in random.permutation(len(found))[:most]]


def _between(origin, target, depart, arrive, random):
    places = _state(origin, depart)[0], _state(target, arrive)[0]
    return origin, target, every_branch(depart, arrive, *places, random)


def _days_through(orbit, time, angle):
    """The days in which a body on an orbit sweeps an angle."""
    position, e = _state(orbit, time)[0], orbit[1]
    now = math.atan2(position @ orbit[7:10], position @ orbit[4:7])

    def mean(true):
        within = math.remainder(true, math.tau)
        anomaly = 2 * math.atan(math.sqrt((1 - e) / (1 + e)) * math.tan(within / 2))
        return anomaly - e * math.sin(anomaly) + true - within

    return (mean(now + angle) - mean(now)) / orbit[MOTION]


def _shot(random, angle):
    """An arc that sweeps an angle, with a target that is made to lie at its end."""
    origin, depart = _orbit(random), _date(random)
    position, own = _state(origin, depart)
    leaving = own + random.normal(size=3) * random.choice([0.3, 3, 20])
    if (arc := _through(position, leaving, depart)) is None:
        return None
    arrive = depart + _days_through(arc, depart, angle)
    end, meeting = _state(arc, arrive)
    target = _through(end, meeting + random.normal(size=3) * random.choice([0.3, 3, 10]), arrive)
    return None if target is None else (origin, target, [Flight(depart, arrive, leaving, meeting)])


def _fold(random):
    """Both arcs of a flight that is only just long enough for its revolutions."""
    origin, depart, revolutions = _orbit(random), _date(random), int(random.integers(1, 4))
    first, (second, velocity) = _state(origin, depart)[0], _state(_orbit(random), 0.0)
    chord, retrograde = math.dist(first, second), bool(random.random() < 0.3)
    half = (np.linalg.norm(first) + np.linalg.norm(second) + chord) / 2
    lam = math.sqrt(1 - chord / half) * np.sign(np.cross(first, second)[2]) * (1 - 2 * retrograde)
    seconds = (
        fold_of(lam, revolutions)[1]
        * (1 + 1e-13 + abs(_tiny(random)))
        * math.sqrt(half**3 / 2 / MU_SUN)
    )
    arrive = depart + seconds / DAY
    arcs = (
        lambert_on(
            Branch(revolutions, retrograde, right), tuple(first), tuple(second), seconds, MU_SUN
        )
        for right in (False, True)
    )
    target = _through(second, velocity, arrive)
    return (
        None
        if target is None
        else (origin, target, [Flight(depart, arrive, *np.array(ends)) for ends in arcs])
    )


def _resonant(random):
    """A return to a planet after whole periods of both, in any direction."""
    planet, depart = _planet(random), _date(random)
    days, (position, own) = (
        random.integers(1, 6) * math.tau / planet[MOTION],
        _state(planet, depart),
    )
    axis = (MU_SUN * (days * DAY / random.integers(1, 6) / math.tau) ** 2) ** (1 / 3)
    if (squared := MU_SUN * (2 / np.linalg.norm(position) - 1 / axis)) <= 0:
        return None
    ways = own + random.normal(size=(4, 3)) * [[0.1], [2], [8], [100]]
    ways *= math.sqrt(squared) / np.linalg.norm(ways, axis=1, keepdims=True)
    return planet, planet, [Flight(depart, depart + days, way, way) for way in ways]


def _half_turn(random):
    """Returns to a planet on the far side of the Sun, in planes of any tilt."""
    planet, depart = _planet(random), _date(random)
    arrive = depart + _days_through(planet, depart, math.pi * (1 + 2 * random.integers(3)))
    (first, own), second = _state(planet, depart), _state(planet, arrive)[0]
    out, flights = first / np.linalg.norm(first), []
    nudged = second + 1e-12 * np.linalg.norm(second) * own / np.linalg.norm(own)
    for flight in every_branch(depart, arrive, first, nudged, random):
        tilt = random.choice([_tiny(random), random.uniform(-math.pi, math.pi)])
        turned = (
            v * math.cos(tilt)
            + np.cross(out, v) * math.sin(tilt)
            + out * (out @ v) * (1 - math.cos(tilt))
            for v in flight[2:]
        )
        flights.append(Flight(depart, arrive, *turned))
    return planet, planet, flights


def _drawn(kind, random):
    depart = _date(random)
    if kind in ("any", "planets"):
        bodies = [_planet(random, 8) if kind == "planets" else _orbit(random) for _ in range(2)]
        return _between(*bodies, depart, _date(random, WINDOW + LONGEST), random)
    if kind == "short":
        origin = _orbit(random)
        position, velocity = _state(origin, depart) * (
            1 + _tiny(random) * random.normal(size=(2, 3))
        )
        target = _through(position, velocity + random.normal(size=3), depart)
        return (
            None
            if target is None
            else _between(origin, target, depart, depart + 40 ** random.random(), random)
        )
    if kind == "near returns":
        planet, angle = _planet(random), math.pi * random.integers(1, 9) + (_tiny(random) or 1e-3)
        return _between(
            planet, planet, depart, depart + _days_through(planet, depart, angle), random
        )
    if kind in ("opposite", "whole turns"):
        return _shot(
            random, math.pi * (2 * random.integers(1, 4) - (kind == "opposite")) + _tiny(random)
        )
    return {"folds": _fold, "resonant": _resonant, "half turns": _half_turn}[kind](random)


def _is_allowed(flight):
    return 1 <= flight.arrive - flight.depart <= LONGEST and np.isfinite(flight[2:]).all()


def _on_kepler_orbits(kind, pairs, random):
    orbits, flights = [], []
    while len(orbits) < 2 * pairs:
        if (drawn := _drawn(kind, random)) and (allowed := list(filter(_is_allowed, drawn[2]))):
            flights += [(len(orbits), len(orbits) + 1, flight) for flight in allowed]
            orbits += drawn[:2]
    return Ephemerides(np.array(orbits), NO_KNOTS, np.zeros((len(orbits), 2), np.int64)), flights


def _on_real_orbits(pairs, random):
    """Flights between planets and bodies that pass them, mostly near a pass or a return."""
    window = TimeWindow(START, -1.0, WINDOW + 1)
    named = [planet_at(name, START) for name in ("Venus", "Earth", "Earth", "Mars")]
    named += [random_passing("rock", WINDOW, random) for _ in range(8 + pairs // 40)]
    knots = [own for body in named if len(own := real_orbit(body, window).knots)]
    for own in knots:
        fill_pulls(own)
    ends = np.cumsum([0, *map(len, knots)])
    bodies = Ephemerides(
        np.zeros((len(knots), 11)), np.vstack(knots), np.column_stack([ends[:-1], ends[1:]])
    )
    flights, count = [], 0
    while count < pairs:
        pair = [int(random.integers(random.choice([4, len(knots)]))) for _ in range(2)]
        times = [
            knots[k][knots[k][:, PULL].argmax(), TIME] + _tiny(random, 30)
            if random.random() < 0.5
            else _date(random)
            for k in pair
        ]
        if pair[0] == pair[1] < 4:
            period = (224.701, 365.2564, 365.2564, 686.98)[pair[0]]
            times[1] = times[0] + random.integers(1, 5) * period / 2 + _tiny(random, 5)
        lives = [lifetime(bodies, k) for k in pair]
        if times[1] >= times[0] + 1 > 1 and all(
            a < t < b for t, (a, b) in zip(times, lives, strict=True)
        ):
            places = [
                state_of_body(bodies, k, time)[0] for k, time in zip(pair, times, strict=True)
            ]
            flights += [(*pair, flight) for flight in every_branch(*times, *places, random)]
            count += 1
    return bodies, flights


def lost_flights(kind, pairs, seed, shrink=1.0, loss=1e-3):
    """The flights that are lost, the number that were followed, and the number of arcs checked.

    Every ball is taken as `shrink` times its size.
    """
    random = np.random.default_rng([seed, KINDS.index(kind)])
    bodies, flights = (
        _on_real_orbits(pairs, random) if kind == "real" else _on_kepler_orbits(kind, pairs, random)
    )
    size, times = len(flights), np.array([flight[:2] for *_, flight in flights])
    nodes = np.zeros((size, 2, rows.NODE_COLUMNS))
    nodes[..., rows.BODY] = [pair for *pair, _ in flights]
    nodes[..., rows.ENCOUNTER] = random.choice([rows.FLYBY, rows.ASSIST], (size, 1))
    # Some flights lie at the edge of a window, or have their dates given.
    room = random.choice([0, 1e-7, 0.3, 1e4, 1e4, 1e4], (2, size, 1)) * random.random((2, size, 2))
    for window in (rows.ARRIVALS, rows.DEPARTURES):
        nodes[..., window], nodes[..., window + 1] = times - room[0], times + room[1]
    nodes, grips = nodes.reshape(2 * size, -1), np.full(len(bodies.orbits), GRIP)
    tariff = Tariff(Charge(), Charge(), grips, math.inf, (1.0, LONGEST), MU_SUN)
    relative = np.array(
        [
            [flight[2 + end] - state_of_body(bodies, pair[end], flight[end])[1] for end in (0, 1)]
            for *pair, flight in flights
        ]
    )
    speeds = np.linalg.norm(relative, axis=2)
    arcs = np.zeros((len(flights), rows.ARC_COLUMNS))
    arcs[:, :2] = np.arange(2 * size).reshape(-1, 2)
    arcs[:, [rows.DEPART + 1, rows.ARRIVE + 1]], arcs[:, rows.FROM_ROOT] = (
        rows.ALL_TIME,
        range(len(flights)),
    )
    reached, checked = np.zeros(len(flights), bool), 0
    while len(arcs):
        enclose_arcs(arcs, nodes, bodies, tariff, new_samples())
        own = arcs[:, rows.FROM_ROOT].astype(int)
        holds = arcs[:, rows.OWN_COST] == 0
        for end, (cell, first) in enumerate(
            [(rows.DEPART, rows.LEAVING), (rows.ARRIVE, rows.MEETING)]
        ):
            ball = arcs[:, first : first + rows.END_COLUMNS]
            holds &= (arcs[:, cell] <= times[own, end]) & (times[own, end] < arcs[:, cell + 1])
            holds &= (
                np.linalg.norm(relative[own, end] - ball[:, :3], axis=1)
                <= shrink * ball[:, rows.RADIUS]
            )
            holds &= (ball[:, rows.SLOWEST] <= speeds[own, end]) & (
                speeds[own, end] <= ball[:, rows.FASTEST]
            )
        turn = 2 * np.arcsin(1 / (1 + speeds[own, 1] ** 2 / GRIP))
        turn *= nodes[2 * own, rows.ENCOUNTER] == rows.ASSIST
        holds &= (arcs[:, rows.TURN] <= np.cos(turn)) | (arcs[:, rows.LOSS] >= 1e9)
        reached[own[holds & (arcs[:, rows.LOSS] <= loss)]] = True
        wide, checked = arcs[holds & ~reached[own]], checked + int(holds.sum())
        fill_halves(wide, arcs := np.empty((2 * len(wide), rows.ARC_COLUMNS)))
    return [flights[k] for k in np.flatnonzero(~reached)], len(flights), checked
