"""Searches for legs whose Δv is below a bound on it. It shares no code with the bounds.

Random legs miss narrow valleys. So the search also starts beside every jump of the arc's direction
and at every perihelion, and then climbs weight − Δv from the best of its starts.
"""

import math
from dataclasses import replace
from types import SimpleNamespace
from typing import NamedTuple

import numba
import numpy as np

from arpsolve.astro.elements import Body
from arpsolve.astro.kepler import state_at
from arpsolve.diagrams.timegrid.weights.proofs import prove
from arpsolve.diagrams.timegrid.weights.triangles import weigh
from arpsolve.kernels.threads import Cores
from arpsolve.model.capabilities import step_of
from arpsolve.model.leg import Limits
from arpsolve.model.patch import Accuracy, Patch
from arpsolve.problems.arp.instance import ArpInstance
from arpsolve.problems.arp.problem import ArpProblem
from arpsolve.problems.arp.slsqp import delta_v

DEAREST = 60.0
"""km/s. Legs with more Δv are not hunted."""
_CORES = Cores()

# Ranges of the perihelion (AU), e and i (degrees).
KINDS = {
    "belt": ((1.6, 3.0), (0.0, 0.3), (0, 25)),
    "near-Earth": ((0.3, 1.3), (0.05, 0.7), (0, 30)),
    "Earth-like": ((0.88, 1.02), (0.0, 0.12), (0, 3)),
    "near the Sun": ((0.05, 0.3), (0.3, 0.96), (0, 30)),
    "comet-like": ((0.3, 4.0), (0.6, 0.995), (0, 180)),
    "inclined": ((0.7, 3.0), (0.0, 0.5), (30, 90)),
    "retrograde": ((0.5, 3.0), (0.0, 0.8), (90, 180)),
    "sungrazing": ((0.005, 0.05), (0.97, 0.9999), (0, 180)),
    "distant": ((4.0, 40.0), (0.0, 0.5), (0, 40)),
}
ALL_KINDS = [*KINDS, "fragments", "coplanar"]


class Finding(NamedTuple):
    excess: float
    """Of the bound over Δv, in km/s. Above 0 it is a violation."""
    depart: float
    flight: float
    delta_v: float


def _body(kind, random):
    perihelion, e, i = (random.uniform(*span) for span in KINDS[kind])
    a, angles = perihelion / (1 - e), random.uniform(0, 360, 2)
    # A slow body is placed where it passes perihelion within the years that are searched.
    anomaly = -random.uniform(0, min(360, 360 * 8 / a**1.5))
    return Body(kind, 60000.0, a, e, i, *angles, anomaly)


def _near(body, distance, random):
    """Each element changes by about this much, in radians or as a share."""
    a, e, *angles = distance * random.normal(size=6)
    i, om, w, ma = np.add(np.degrees(angles), (body.i, body.om, body.w, body.ma))
    e = min(abs(body.e + e * (1 - body.e)), 0.9999)
    return replace(body, a=body.a * math.exp(a), e=e, i=i, om=om, w=w, ma=ma)


def pair_of(kind, seed):
    """A problem with one target. A third of the origins are of another kind, or on a like orbit."""
    random = np.random.default_rng([ALL_KINDS.index(kind), seed])
    other = str(random.choice(list(KINDS)))
    if kind == "fragments":
        first = _body(other, random)
        bodies = [first, _near(first, 10 ** random.uniform(-5, -1.3) * (seed % 10 > 0), random)]
    elif kind == "coplanar":
        first, second = _body(other, random), _body(other, random)
        tilt = random.choice([0.0, 0.0, first.i])
        bodies = [replace(first, i=tilt), replace(second, i=tilt, om=first.om)]
    else:
        first, way = _body(kind, random), seed % 6
        second = (
            _near(first, 0.15, random) if way == 0 else _body(other if way == 1 else kind, random)
        )
        bodies = [first, second][:: random.choice([1, -1])]
    longest = random.choice([2.0, 3650.0, 730.0, 730.0, *10 ** random.uniform(0.3, 3.56, 2)])
    limits = Limits(
        time_price=float(random.choice([0.0, 0.001, 2 / 30])), max_flight=float(longest)
    )
    mission = ArpInstance(targets=(bodies[1],), origin=bodies[0], start_mjd=60000.0, limits=limits)
    return ArpProblem(f"{kind} {seed}", mission)


def samples_only(problem):
    """The same Δv as a user's own problem would offer it, with no word of orbits."""
    members = "name", "limits", "time_step", "delta_v", "relaxed_transfer", "orbits"
    return SimpleNamespace(**{member: getattr(problem, member) for member in members})


def hunt_pair(problem, seed, effort=1.0, proved=False):
    """The worst findings against a table's weights, those of a finer grid, and B′.

    A rigorous run has no B′. So with `proved`, the third is a table that is proved from bare
    samples with no margin: there, every violation is left to the proof.
    """
    random, limits = np.random.default_rng(seed), problem.limits
    # The other targets of a run, or a lack of memory, can make the step longer.
    step = step_of(problem) * random.choice([1, 2, 4, 16], p=[0.6, 0.25, 0.14, 0.01])
    flights = math.ceil(limits.max_flight / step) + 1
    rows = min(flights, 40)
    first = int(random.integers(flights - rows + 1)) * (random.random() < 0.6)
    patch = Patch(float(step), first, int(random.uniform(0, 2000) / step), rows, 2400 // rows)
    mean_leg = 10 ** random.uniform(-0.5, 2)
    accuracy = Accuracy(mean_leg * random.uniform(2, 8), mean_leg, limits.time_price)
    if random.random() < 0.5:
        accuracy = Accuracy(
            200.0, 60.0, limits.time_price
        )  # No weight that is hunted may give much away.
    accuracy = accuracy._replace(fineness=float(random.choice([0.25, 0.5, 1.0])), proved=proved)
    closeness = (1.0, 2.0, 1.0, 8.0)[seed % 4]  # Joint timing asks for closer tables.
    first_table = patch, accuracy._replace(closeness=closeness)
    table = _hunt_weights(problem, *first_table, random, effort)

    # Look closer at the place that came nearest to a violation.
    fineness = 2.0 ** random.integers(1, 13)
    step, size = step_of(problem) / fineness, 12
    corner = (max(int(time / step) - size // 2, 0) for time in (table.flight, table.depart))
    patch, accuracy = Patch(step, *corner, size, size), accuracy._replace(fineness=fineness)
    finer = _hunt_weights(problem, patch, accuracy, random, effort / 4)

    if proved:
        weights = proved_from_samples(problem, *first_table)
        return table, finer, worst_violation(problem, first_table[0], weights, random, effort)

    window = problem.time_step * random.choice([3, 3, 3, 0.01, 20])
    start = int(table.depart / window)
    bound = problem.relaxed_transfer(-1, 0, start * window, window).cost
    rows = math.ceil(limits.max_flight / window) + 1
    weights = np.tile(bound - limits.time_price * window * np.arange(rows)[:, None], 2)
    relaxed = worst_violation(
        problem, Patch(float(window), 0, start, rows, 2), weights, random, effort / 4
    )
    return table, finer, relaxed


def proved_from_samples(problem, patch, accuracy, times=1.0):
    samples = weigh(problem, (-1, 0), patch, accuracy._replace(proved=False), _CORES).delta_v
    weights = np.minimum(times * samples, accuracy.ceiling)
    wanted = np.ones((patch.flights - 1, patch.departures - 1), bool)
    prove(problem, (-1, 0), (patch, wanted), accuracy, weights, _CORES)
    return weights


def _hunt_weights(problem, patch, accuracy, random, effort):
    weights = weigh(problem, (-1, 0), patch, accuracy, _CORES).weights
    return worst_violation(problem, patch, weights, random, effort)


def worst_violation(problem, patch, weights, random, effort=1.0):
    """The leg from the start to target 0 at which the interpolated `weights` most exceed Δv."""
    step, limits = patch.step, problem.limits
    low = np.array(
        [patch.first_departure * step, max(patch.first_flight * step, limits.min_flight)]
    )
    high = step * np.array(
        [patch.first_departure + patch.departures - 1, patch.first_flight + patch.flights - 1]
    )
    high[1] = max(min(high[1], limits.max_flight), low[1])
    ends = problem.orbits[-1], problem.orbits[0]
    corner = np.array([patch.first_departure, patch.first_flight]) * step
    grid = *ends, np.ascontiguousarray(weights), corner, step, low, high

    count = int(12_000 * effort)
    starts = [random.uniform(low, high, (count, 2))]
    starts += [_at_perihelia(ends[k], k, low, high, count // 4, random) for k in range(2)]
    lines = random.uniform(low, high, (count // 3, 2))
    starts += [_beside_jumps(*ends, lines, random.normal(size=lines.shape) * step, count // 30)]
    starts = np.clip(np.vstack(starts), low, high)
    excess = _excess_each(grid, starts)
    # The best starts would crowd into a few cells, so take at most one from each.
    ranked = np.argsort(-excess)
    cells = ((starts[ranked] - corner) // step) @ (1, 1 << 20)
    chosen = ranked[np.sort(np.unique(cells, return_index=True)[1])[: int(80 * effort)]]
    chosen = np.union1d(chosen, ranked[: int(20 * effort)])
    points = starts[chosen]
    excess = _climb(grid, points, random.normal(size=(len(points), 250, 2)))
    depart, flight = points[excess.argmax()].tolist()
    return Finding(float(excess.max()), depart, flight, problem.delta_v(-1, 0, depart, flight))


def _at_perihelia(orbit, end, low, high, count, random):
    """Legs that depart (`end` 0) or arrive (1) at times spread evenly in the true anomaly."""
    _, e, motion, anomaly = orbit[:4]
    legs, true = random.uniform(low, high, (count, 2)), random.uniform(-math.pi, math.pi, count)
    eccentric = 2 * np.arctan(math.sqrt((1 - e) / (1 + e)) * np.tan(true / 2))
    time = legs[:, 0] + end * legs[:, 1]
    miss = eccentric - e * np.sin(eccentric) - anomaly - motion * time
    legs[:, 0] += ((miss + math.pi) % math.tau - math.pi) / motion
    return legs[(low[0] <= legs[:, 0]) & (legs[:, 0] <= high[0])]


@numba.njit(nogil=True)
def _goes_short_way(origin, target, leg):
    r1, r2 = state_at(origin, leg[0])[0], state_at(target, leg[0] + leg[1])[0]
    return r1[0] * r2[1] > r1[1] * r2[0]


@numba.njit(nogil=True)
def _beside_jumps(origin, target, points, strides, most):
    """Bisect each stride that crosses a jump. Every point on the way is nearer to it."""
    found, count = np.empty((20 * most, 2)), 0
    for k in range(len(points)):
        near, far = points[k].copy(), points[k] + strides[k]
        way = _goes_short_way(origin, target, near)
        if count < len(found) and way != _goes_short_way(origin, target, far):
            for _ in range(20):
                middle = 0.5 * (near + far)
                if _goes_short_way(origin, target, middle) == way:
                    near = middle
                else:
                    far = middle
                found[count], count = middle, count + 1
    return found[:count]


@numba.njit(nogil=True)
def _excess(grid, depart, flight):
    origin, target, weights, corner, step, _, _ = grid
    x, y = (depart - corner[0]) / step, (flight - corner[1]) / step
    d, f = min(int(x), weights.shape[1] - 2), min(int(y), weights.shape[0] - 2)
    x, y = x - d, y - f
    if x + y <= 1:
        weight = (1 - x - y) * weights[f, d] + y * weights[f + 1, d] + x * weights[f, d + 1]
    else:
        weight = (x + y - 1) * weights[f + 1, d + 1] + (1 - x) * weights[f + 1, d]
        weight += (1 - y) * weights[f, d + 1]
    return min(weight, DEAREST) - delta_v(origin, target, depart, flight)


@numba.njit(nogil=True)
def _excess_each(grid, points):
    return np.array([_excess(grid, point[0], point[1]) for point in points])


@numba.njit(nogil=True)
def _climb(grid, points, noise):
    """A (1+1) evolution strategy, which also repeats its last success so as to follow a valley."""
    step, low, high = grid[4:]
    heights = _excess_each(grid, points)
    for k in range(len(points)):
        radius, along, across = step / 8, 0.0, 0.0
        for x, y in noise[k]:
            move = radius * x + along, radius * y + across
            depart = min(max(points[k, 0] + move[0], low[0]), high[0])
            flight = min(max(points[k, 1] + move[1], low[1]), high[1])
            height = _excess(grid, depart, flight)
            if height > heights[k]:
                heights[k], points[k, 0], points[k, 1] = height, depart, flight
                radius, along, across = min(1.5 * radius, step), move[0], move[1]
            else:
                radius, along, across = 0.85 * radius, 0.5 * along, 0.5 * across
    return heights
