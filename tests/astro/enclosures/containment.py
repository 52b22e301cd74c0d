"""Checks that enclosures contain exact values. `code` has the functions of all their modules."""

import functools
import math
from types import SimpleNamespace

import numpy as np
from scipy.optimize import least_squares

from arpsolve.astro.elements import DAY, MU_SUN
from arpsolve.astro.enclosures import arc_speeds, balls, impulses, places, roots, taylor
from arpsolve.astro.kepler import state_at
from astro.enclosures import exact_arcs
from astro.enclosures.exact_arcs import arc_of, dot, mp
from hunt import pair_of

MODULES = balls, taylor, places, roots, arc_speeds, impulses
CODE = SimpleNamespace(**{name: item for module in MODULES for name, item in vars(module).items()})
PLACES = "anywhere", "180°", "polar jump", "perihelion", "parabola", "short flight", "ends meet"
_CORNERS = (1, 1), (-1, -1), (1, -1), (-1, 1)


def value_at(model, point):
    x, y = map(mp.mpf, point)
    return mp.fdot(model[:6], [1, x, y, x * x, x * y, y * y])


def holds(model, point, value):
    """A model with an infinity or a NaN claims nothing."""
    return not (np.isfinite(model).all() and abs(value_at(model, point) - value) > model[6])


def ball_holds(ball, value):
    return not (np.isfinite(ball).all() and abs(value - ball[0]) > ball[1])


def operations(code):
    """Each operation on two models and two balls, as one function that numba can compile."""
    scaled, shifted, inverse, root = code.scaled, code.shifted, code.inverse, code.root
    sine_cosine, lagrange, lowest, highest = (
        code.sine_cosine,
        code.lagrange,
        code.lowest,
        code.highest,
    )
    ball_root, ball_sine_cosine, low, high = (
        code.ball_root,
        code.ball_sine_cosine,
        code.low,
        code.high,
    )
    between, anomaly_of = code.between, code.anomaly_of

    def apply(a, b, p, q, e):
        models = a + b, a - b, a * b, 0.3 + a, 0.3 - a, 0.3 * a, scaled(a, p), shifted(a, p)
        functions = (inverse(a), root(a), lagrange(a), *sine_cosine(a), *anomaly_of(a, e))
        numbers = (p + q, p - q, p * q, p / q, 0.3 / p, ball_root(p), *ball_sine_cosine(p))
        ends = lowest(a), highest(a), low(p), high(p)
        return models + functions, (*numbers, between(p.value, q.value)), ends

    return apply


def exact_lagrange(c):
    return 2 * mp.hyp2f1(3, 1, 2.5, (1 - c) / 2) / 3


def _random_model(code, random):
    """Terms are often left out or all of one sign, so that each part of a remainder is needed."""
    centre = random.choice(
        [random.uniform(-1, 3), 1 + 0.05 * random.normal(), 10 ** random.uniform(-3, 3)]
    )
    size = abs(centre) * 10 ** random.uniform(random.choice([-9, -2]), 0)
    terms = size * random.normal(size=6) * (random.random(6) < random.choice([0.0, 0.3, 0.6, 1.0]))
    terms = abs(terms) if random.random() < 0.3 else terms
    return code.TaylorModel(float(centre), *terms[:5].tolist(), abs(float(terms[5])))


def check_operations(code, apply, seed):
    """Return which of the resulting models claim anything."""
    random = np.random.default_rng(seed)
    a, b, p, q = (_random_model(code, random) for _ in range(4))
    p, q = (code.Ball(model.centre, model.remainder) for model in (p, q))
    e = float(random.choice([0.0, random.random(), 1 - 10 ** random.uniform(-4, -1)]))
    models, numbers, ends = apply(a, b, p, q, e)
    for point in (*_CORNERS, *random.uniform(-1, 1, (2, 2)).tolist()):
        sides = random.choice([-1, 1], 4).tolist()
        f, g = (
            value_at(m, point) + side * m.remainder for m, side in zip((a, b), sides, strict=False)
        )
        s, t = (mp.mpf(k.value) + side * k.error for k, side in zip((p, q), sides[2:], strict=True))
        anomaly = exact_arcs.anomaly_of(f, e)
        wanted = [f + g, f - g, f * g, 0.3 + f, 0.3 - f, 0.3 * f, f * s, f + s]
        wanted += [1 / f, mp.sqrt(f)] if f > 0 else [None, None]
        wanted += [exact_lagrange(f) if f > -1 else None, mp.sin(f), mp.cos(f)]
        wanted += [mp.sin(anomaly), mp.cos(anomaly)]
        for k, (model, value) in enumerate(zip(models, wanted, strict=True)):
            assert value is None or holds(model, point, value), f"model {k} of seed {seed}"
        wanted = [s + t, s - t, s * t, s / t, 0.3 / s, mp.sqrt(max(s, 0)), mp.sin(s), mp.cos(s)]
        for k, (ball, value) in enumerate(zip(numbers, [*wanted, mp.mpf(p.value)], strict=True)):
            assert ball_holds(ball, value), f"ball {k} of seed {seed}"
        assert ends[0] <= f <= ends[1], seed
        assert ends[2] <= s <= ends[3], seed
    return np.isfinite(models).all(axis=1)


def hard_point(problem, place, random):
    """A departure and a flight at such a place, or as near to one as these orbits come."""
    origin, target = problem.orbits[-1], problem.orbits[0]

    def miss(leg):
        p1, p2 = np.array(state_at(origin, leg[0])[0]), np.array(state_at(target, leg.sum())[0])
        r1, r2, chord = np.linalg.norm([p1, p2, p2 - p1], axis=1)
        north = (p1[0] * p2[1] - p1[1] * p2[0]) / (r1 * r2)
        if place == "parabola":
            longer, shorter = (r1 + r2 + chord) ** 1.5, max(r1 + r2 - chord, 0) ** 1.5
            seconds = (longer - math.copysign(shorter, north)) / (6 * math.sqrt(MU_SUN))
            return [seconds / (leg[1] * DAY) - 1]
        return {"180°": p1 / r1 + p2 / r2, "polar jump": [north], "ends meet": (p2 - p1) / r1}[
            place
        ]

    longest = np.clip(2 * math.pi / origin[2], 730.0, 1e5)
    starts = random.uniform((0, 1), (2000, longest), (100, 2))
    if place == "anywhere":
        return starts[0, 0], random.uniform(1, 730)
    if place == "short flight":
        return starts[0, 0], 10 ** random.uniform(0, 1.3)
    if place == "perihelion":
        end, flight = random.integers(2), random.uniform(1, 730)
        orbit = (origin, target)[end]
        return -orbit[3] / orbit[2] - end * flight, flight
    start = min(starts, key=lambda leg: np.linalg.norm(miss(leg)))
    return least_squares(miss, start, bounds=((-1e5, 1), 1e6), gtol=1e-14, max_nfev=60).x


@functools.cache
def box_of(kind, place, seed):
    """A mission, a box of its times, and the exact arcs at some points of that."""
    problem, random = pair_of(kind, seed), np.random.default_rng([PLACES.index(place), seed])
    depart, flight = hard_point(problem, place, random)
    size = min(10 ** random.uniform(random.choice([-5, -0.5]), 1.3), 0.2 * flight)
    d, f = size * 10 ** random.uniform(-0.7, 0, 2)
    # Departure and flight, departure and arrival, or arrival and flight.
    axes = np.array([[[d, 0], [0, f]], [[d, 0], [-d, f]], [[d, -f], [0, f]]][seed % 3])
    hard = random.uniform(-1, 1, 2) * random.choice([1, 1, 4])  # It can be just outside.
    times = np.column_stack([np.array([depart, flight]) - axes @ hard, axes, np.zeros((2, 4))])
    times[1, 0] = max(times[1, 0], 2.5 * size)
    points = [*_CORNERS, (0, 0), np.clip(hard + 1e-3 * random.normal(size=2), -1, 1).tolist()]
    arcs = [arc_of(problem.mission, *(value_at(row, p) for row in times.tolist())) for p in points]
    return problem.mission, times.tolist(), list(zip(points, arcs, strict=True))


def check_box(code, kind, place, seed):
    """Return the least share of Δv that the best bound reaches, and the box's size in days."""
    mission, times, arcs = box_of(kind, place, seed)
    pair = code.pair_of(mission.origin, mission.targets[0], mission.start_mjd, MU_SUN)
    triangle, shares = code.triangle_of(pair, *(code.TaylorModel(*row) for row in times)), []
    for point, arc in arcs:
        where = kind, place, seed, point
        for end, state in zip((triangle.first, triangle.last), arc.ends, strict=True):
            radius, angle = mp.norm(state.position), state.true_anomaly
            wanted = [radius, 1 / radius, mp.cos(angle), mp.sin(angle)]
            wanted += [dot(state.velocity, axis) for axis in state.axes[:2]]
            assert all(map(holds, end.place, [point] * 6, wanted)), where
        assert code.may_go(triangle, arc.way), where
        speeds = code.speeds_of(triangle, arc.way)
        assert holds(speeds.x, point, arc.x), where
        for models, parts in zip(
            code.impulses_of(triangle, speeds, arc.way), arc.impulses, strict=True
        ):
            assert all(map(holds, models, [point] * 3, parts)), where
        flats = code.flat_impulses(pair, triangle, speeds, arc.way)
        models = code.smooth_bound(triangle, speeds, arc.way), code.flat_bound(*flats)
        bounds = [value_at(m, point) - m.remainder for m in models if np.isfinite(m).all()]
        bounds.append(code.level_bound(pair, triangle, speeds, flats, 1e-4))
        assert max(bounds) <= arc.delta_v, where
        shares.append(float(max(bounds) / arc.delta_v))
    return min(shares), max(abs(number) for row in times for number in row[1:])
