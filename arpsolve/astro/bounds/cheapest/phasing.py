"""Bounds the cheap arcs between two spans of time quickly, with no arc and no sample.

An impulse from transverse speed V to v, at a tilt α, has the squared length p² + 4·v·V·sin²(α/2),
where p is the impulse that it would be in one plane. Three facts bound these parts.

- The plane has to reach the other end: sin α₁·|sin φ| = sin I·|sin u₂|, where φ is the arc's angle,
  I that between the orbits, and u is measured from their line of nodes.
- The conic has to reach it too. p₁ has to close the gap between both orbits at u₂.
- The time has to fit. The gap between the bodies' mean angles has to be closed by a change of mean
  motion, and by the changes of q = ν − M, the equation of the centre, at both ends.

docs/catalogue.md derives each. They hold for arcs within a budget, which fixes their constants.
"""

import math
from typing import NamedTuple

import numpy as np

from arpsolve.astro.cheapest_arc import Charge, charged
from arpsolve.astro.elements import DAY, ECCENTRICITY, MEAN_ANOMALY, MOTION, MU, SEMI_MAJOR
from arpsolve.astro.kepler import axes_of, eccentric_anomaly, pole_of
from arpsolve.astro.vectors import Vector, cross, dot, norm, scale
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined, kernel

BUDGET = 0
"""The row of a track that its caller fills: the most that the impulse can be in each step."""
_COSINE, _SINE, _REACH, _HEIGHT, _GAP, _PHASE = range(1, 7)
"""Rows of a track: the cosine and sine of u in the middle of the step, and half its range. Then the
least in the step of sin I·|sin u|, of the gap in 1/r times the other orbit's h, and of the gap in
mean angle."""
_SPEED, _HALF_TILT, _CONIC, _SLOPE, _OUTER, _MOTION, _CENTRE, TRACK_ROWS = range(7, 15)
"""Further rows: the least √(v·V), the most sin(α/2), two factors of the conic's change, the
greatest r over h, and the most change of mean motion and of q for each km/s."""
_HUGE = 1e30
_ROUNDING = 1e-9


class Nodes(NamedTuple):
    """The line of nodes of two orbits, as a unit vector, and the angle I between their planes."""

    line: Vector
    sine: float
    """sin I. The next two are the sine and cosine of I/2."""
    half_sine: float
    half_cosine: float


class Steps(NamedTuple):
    """Equal steps of time: when step 0 begins, the length of each, and which are wanted."""

    first: float
    step: float
    """Both are in days."""
    wanted: tuple[int, int]
    """The numbers of the first and the last."""


@kernel
def nodes_of(origin: Floats, target: Floats) -> Nodes:
    """Return the line of nodes of two orbits, and the angle between them."""
    first, second = pole_of(origin), pole_of(target)
    line = cross(first, second)
    sine = norm(line)
    half = 0.5 * math.atan2(sine, dot(first, second))
    if sine < 1e-7:  # Any line will do, and the angles are then out by less than I².
        return Nodes(axes_of(origin)[0], 0.0, 0.0, math.cos(half))
    return Nodes(scale(1.0 / sine, line), sine, math.sin(half), math.cos(half))


@inlined
def _periapsis(orbit: Floats, line: Vector) -> float:
    """Return u at the orbit's periapsis: its angle from the `line` of nodes."""
    towards, ahead = axes_of(orbit)
    return -math.atan2(dot(line, ahead), dot(line, towards))


@inlined
def _true_anomaly(orbit: Floats, time: float) -> float:
    """Return the true anomaly at `time`. It keeps growing, and does not wrap at a full turn."""
    mean, e = orbit[MEAN_ANOMALY] + orbit[MOTION] * time, orbit[ECCENTRICITY]
    sine, cosine = eccentric_anomaly(mean, e)
    ratio = e / (1.0 + math.sqrt(1.0 - e * e))
    return float(mean + e * sine + 2.0 * math.atan(ratio * sine / (1.0 - ratio * cosine)))


@kernel
def fill_track(own: Floats, other: Floats, nodes: Nodes, steps: Steps, track: Floats) -> None:
    """Fill `track`, as [row, step], with bounds on a body's place and speed in each step of time.

    The body is on the orbit `own`, and `bound_column` reads the rows.

    `other` is the orbit at the leg's other end. The caller fills the row BUDGET first.
    """
    mu, e, other_e = own[MU], own[ECCENTRICITY], other[ECCENTRICITY]
    w, other_w = _periapsis(own, nodes.line), _periapsis(other, nodes.line)
    p, other_p = own[SEMI_MAJOR] * (1.0 - e * e), other[SEMI_MAJOR] * (1.0 - other_e**2)
    h, other_h, binding = math.sqrt(mu * p), math.sqrt(mu * other_p), mu / own[SEMI_MAJOR]
    cos_w, sin_w = math.cos(w), math.sin(w)
    # The gap in 1/r between both orbits is a constant plus a sinusoid of u.
    by_cosine = e / p * cos_w - other_e / other_p * math.cos(other_w)
    by_sine = e / p * sin_w - other_e / other_p * math.sin(other_w)
    swing, drift = math.hypot(by_cosine, by_sine), own[MOTION] - other[MOTION]
    late = _true_anomaly(own, steps.first + steps.wanted[0] * steps.step)
    for k in range(steps.wanted[0], steps.wanted[1] + 1):
        early, late = late, _true_anomaly(own, steps.first + (k + 1) * steps.step)
        reach, u = 0.5 * (late - early) + _ROUNDING, w + 0.5 * (early + late)
        cosine, sine = math.cos(u), math.sin(u)
        track[_COSINE, k], track[_SINE, k], track[_REACH, k] = cosine, sine, reach
        track[_HEIGHT, k] = nodes.sine * max(abs(sine) - reach - 1e-8, 0.0)
        gap = 1.0 / p - 1.0 / other_p + by_cosine * cosine + by_sine * sine
        track[_GAP, k] = (abs(gap) - swing * reach - _ROUNDING / p) * other_h
        phase = w + own[MEAN_ANOMALY] - other_w - other[MEAN_ANOMALY]
        phase += drift * (steps.first + (k + 0.5) * steps.step)
        phase -= 2.0 * math.pi * math.floor(phase / (2.0 * math.pi) + 0.5)
        track[_PHASE, k] = abs(phase) - 0.5 * abs(drift) * steps.step - 1e-7

        along, across = cosine * cos_w + sine * sin_w, abs(sine * cos_w - cosine * sin_w)
        outer = p / (1.0 + e * max(along - reach, -1.0))
        inner = p / (1.0 + e * min(along + reach, 1.0))
        radial, budget = mu / h * e * min(across + reach, 1.0), max(track[BUDGET, k], 0.0)
        slowest, fastest = h / outer, math.sqrt(2.0 * mu / inner - binding)
        least = slowest - budget
        track[_SPEED, k], track[_OUTER, k], track[_SLOPE, k] = 0.0, outer / h, radial / slowest
        track[_HALF_TILT, k] = track[_CONIC, k] = track[_MOTION, k] = track[_CENTRE, k] = _HUGE
        if least < 0.1 * slowest:
            continue
        track[_SPEED, k] = math.sqrt(slowest * least)
        track[_HALF_TILT, k] = 0.5 * budget / track[_SPEED, k]
        track[_CONIC, k] = outer / p * (1.0 + slowest / least)
        if binding > budget * (2.0 * fastest + budget):  # Every such arc is an ellipse.
            most = max(
                math.sqrt(binding + 2.0 * fastest * budget) * 2.0 * fastest,
                math.sqrt(binding) * (2.0 * fastest + budget),
            )
            # r·v²/μ is convex in r, so it is greatest at an end.
            high = max(inner * (h / inner + budget) ** 2, outer * (slowest + budget) ** 2) / mu
            by_radial = (2.0 + 0.5 * high * max(high - 1.0, 0.0)) / least
            by_transverse = (radial + budget) * high * (high + 1.0) / (least * least)
            track[_MOTION, k] = 1.5 * most / mu * DAY
            track[_CENTRE, k] = math.hypot(by_radial, by_transverse)


@kernel
def blur_track(track: Floats, wanted: tuple[int, int], angle: float, speed: float) -> None:
    """Loosen the `wanted` steps of a track, for bodies that may be out of place by this angle.

    `speed` is that angle times their speed.
    """
    for k in range(wanted[0], wanted[1] + 1):
        track[_REACH, k] += angle
        track[_HEIGHT, k] = max(track[_HEIGHT, k] - angle, 0.0)
        track[_PHASE, k] -= angle
        track[_GAP, k] -= speed


class Column(NamedTuple):
    """The cells of one arrival step, from the departure step `first` on."""

    arrival: int
    first: int
    longest: float
    """The longest flight of the first cell, in days."""
    step: float
    total: float
    """The most that both impulses can add up to."""


@inlined
def _to_close(gap: float, outer: float, conic: float, slope: float, sine: float) -> float:
    """Return the least in-plane impulse p that closes a `gap` between the orbits.

    `sine` is the most |sin φ|, and `conic` has been multiplied by the most 1 − cos φ.
    """
    transverse = conic + slope * sine
    return gap / (math.sqrt(transverse * transverse + sine * sine) + gap * outer + 1e-300)


@kernel
def bound_column(
    tracks: tuple[Floats, Floats],
    pair: tuple[Floats, Floats, tuple[Charge, Charge]],
    nodes: Nodes,
    column: Column,
    out: Floats,
) -> None:
    """Fill `out[k]` with a lower bound on the cost of the arcs in the column's cell k.

    `tracks` are those of the origin and the target. The bound covers only the arcs whose impulses
    are within the tracks' budgets, and within the column's total.
    """
    (leaving, meeting), (origin, target, charges) = tracks, pair
    end, first, total = meeting[:, column.arrival], column.first, column.total
    budget2, cos2, sin2, reach2 = end[BUDGET], end[_COSINE], end[_SINE], end[_REACH]
    height2, gap2, phase2, speed2 = end[_HEIGHT], end[_GAP], end[_PHASE], end[_SPEED]
    tilt2, conic2, slope2 = end[_HALF_TILT] / nodes.half_cosine, end[_CONIC], end[_SLOPE]
    outer2, motion2, centre2 = end[_OUTER], end[_MOTION], end[_CENTRE]
    e1, e2 = origin[ECCENTRICITY], target[ECCENTRICITY]
    swing1 = e1 * math.sqrt(origin[MU] / (origin[SEMI_MAJOR] * (1.0 - e1**2)))
    swing2 = e2 * math.sqrt(target[MU] / (target[SEMI_MAJOR] * (1.0 - e2**2)))
    free = charges[1].allowance + charges[1].parking_speed
    for k in range(len(out)):
        d = np.uint64(first + k)  # An unsigned index lets the loop become SIMD.
        half_error = leaving[_HALF_TILT, d] * tilt2
        error = 2.1 * half_error if half_error < 0.5 else _HUGE  # Between φ and u₂ − u₁.
        reach = leaving[_REACH, d] + reach2 + error
        cos1, sin1 = leaving[_COSINE, d], leaving[_SINE, d]
        sine = min(abs(sin2 * cos1 - cos2 * sin1) + reach, 1.0)
        versine = min(1.0 - (cos2 * cos1 + sin2 * sin1) + reach * sine, 2.0)
        over = 1.0 / sine
        w1, w2 = leaving[_SPEED, d] * height2 * over, speed2 * leaving[_HEIGHT, d] * over

        conic1, slope1 = leaving[_CONIC, d] * versine, leaving[_SLOPE, d]
        p1 = _to_close(max(gap2 - error * swing1, 0.0), leaving[_OUTER, d], conic1, slope1, sine)
        gap1 = max(leaving[_GAP, d] - error * swing2, 0.0)
        p2 = _to_close(gap1, outer2, conic2 * versine, slope2, sine)

        flight, centre1 = column.longest - k * column.step, leaving[_CENTRE, d]
        by1, by2 = leaving[_MOTION, d] * flight + centre1, motion2 * flight + centre2
        late, early = phase2 - error, leaving[_PHASE, d] - error
        p1 = max(p1, (late - centre2 * min(budget2, total - p1)) / by1)
        p2 = max(p2, (early - centre1 * min(leaving[BUDGET, d], total - p2)) / by2)
        both = max(p1 + p2, (late + early) / max(by1 + centre1, by2 + centre2))

        apart = charged(charges[0], p1 * p1 + w1 * w1) + charged(charges[1], p2 * p2 + w2 * w2)
        turn = 2.0 * nodes.half_sine * min(leaving[_SPEED, d], speed2)
        rest = max(math.sqrt(both * both + turn * turn) - free, 0.0)
        out[k] = max(apart, charged(charges[0], rest * rest)) * (1.0 - _ROUNDING)
