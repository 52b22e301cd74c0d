"""Samples the arcs at 3 × 3 points of a region, as quantities that are smooth across it.

The prograde arc jumps between the short way and the long way where its plane turns polar. Each way
is smooth there, so both can be sampled. Near 180° the plane itself turns at any speed, but the
radial and transverse speeds do not, so those are kept apart from it.
"""

import math
from typing import NamedTuple

import numpy as np

from arpsolve.astro.bounds.regions import Cover
from arpsolve.astro.elements import DAY, MU
from arpsolve.astro.kepler import anomaly_after, anomaly_at, pole_of, state_of
from arpsolve.astro.lambert import end_speeds, find_x, geometry_of, y_of
from arpsolve.astro.porkchop import find_roots
from arpsolve.astro.vectors import Vector, cross, dot, scale
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined, kernel

POINTS, CENTRE = 9, 4
"""Point 3·j + i lies at i − 1 along the first axis of the cover, and j − 1 along the second."""
_PADDED = 12
"""The number of points, with some repeated to fill whole vectors."""
SHORT, LONG = range(2)

# The columns of `Stencil.points`. A frame is a body's radial, transverse and normal directions.
TIMES = 0
"""The departure and the flight."""
DIRECTION = 2
"""Three: the unit vector from the Sun to the arrival, in the origin's frame."""
CHORD = 5
"""Three: the vector from the departure to the arrival, in the origin's frame."""
UPWARD = 8
"""The prograde arc goes the short way where this is positive."""
HEIGHTS = 9
"""The z components of the origin's normal and transverse directions."""
TIME = 11
"""Izzo's T."""
LAM, RHO, SIGMA = 12, 13, 14
"""Izzo's λ for the short way, his ρ and his σ."""
UNITS = 15
"""Two: γ/r at each end, which is the unit of the arc's speeds there."""
BODIES = 17
"""Four: the radial and transverse speeds of the origin, then of the target."""
TILTS = 21
"""Four: the cosine and sine of the short way's tilt from the origin's plane, then the target's."""
_COLUMNS = 25
ALONG = 6
"""The column after the impulses, for the sum of their components along two fixed directions."""
_ROOT_LAM, _ROOT_TIME, _ROOT_X, _ROOT_MISS = range(4)
"""The rows of `Stencil.roots`."""


class Stencil(NamedTuple):
    """The geometry and the arcs at nine points of a region. One thread uses it at a time."""

    points: Floats
    """[point, column]"""
    anomalies: Floats
    """[origin or target, sine or cosine, point]"""
    roots: Floats
    """[λ, T, x and its miss; point]"""
    speeds: Floats
    """[way, point]: the arc's radial and transverse speeds at the departure, then the arrival."""
    impulses: Floats
    """[9·tilt + point]: both impulses, each in its body's frame."""
    values: Floats
    """[point, 1]: any one quantity."""
    delta_v: Floats
    """[point]: that of the prograde arc, or infinity if it has not been solved."""


def new_stencil() -> Stencil:
    """Allocate the arrays of a `Stencil`, for `place` to fill."""
    return Stencil(
        points=np.zeros((POINTS, _COLUMNS)),
        anomalies=np.zeros((2, 2, _PADDED)),
        roots=np.zeros((4, _PADDED)),
        speeds=np.zeros((2, POINTS, 4)),
        impulses=np.zeros((3 * POINTS, ALONG + 1)),
        values=np.zeros((POINTS, 1)),
        delta_v=np.zeros(POINTS),
    )


@inlined
def _put(row: Floats, first: int, values: tuple[float, ...]) -> None:
    """Write `values` to `row`, from the column `first` on."""
    for k in range(len(values)):
        row[first + k] = values[k]


@inlined
def _tilt(normal: Vector, pole: Vector, ahead: Vector) -> tuple[float, float]:
    """Return the cosine and sine of the angle from a body's `pole` to an arc's `normal`."""
    return dot(normal, pole), -dot(normal, ahead)


@kernel
def _find_anomalies(orbit: Floats, time: float, first: float, second: float, out: Floats) -> None:
    """Fill `out`, as [sine or cosine, point], with a body's eccentric anomaly at each point.

    `time` is that of the centre, and `first` and `second` are the days to the end of each axis.
    """
    centre, sines, cosines = anomaly_at(orbit, time), out[0], out[1]
    for k in range(len(sines)):
        sines[k] = (k % 3 - 1) * first + (k // 3 % 3 - 1) * second
    for k in range(len(sines)):  # A loop of its own becomes SIMD.
        sines[k], cosines[k] = anomaly_after(orbit, centre, sines[k])


@kernel
def place(origin: Floats, target: Floats, cover: Cover, stencil: Stencil) -> None:
    """Fill `stencil.points` with the geometry at the nine points of `cover`. It solves no arc."""
    (centre, _, first, second), anomalies = cover, stencil.anomalies
    _find_anomalies(origin, centre[0], first[0], second[0], anomalies[0])
    _find_anomalies(target, sum(centre), sum(first), sum(second), anomalies[1])
    pole1, pole2 = pole_of(origin), pole_of(target)
    for k in range(POINTS):
        i, j, row = k % 3 - 1, k // 3 - 1, stencil.points[k]
        depart = centre[0] + i * first[0] + j * second[0]
        flight = centre[1] + i * first[1] + j * second[1]
        r1, v1 = state_of(origin, (anomalies[0, 0, k], anomalies[0, 1, k]))
        r2, v2 = state_of(target, (anomalies[1, 0, k], anomalies[1, 1, k]))
        shape = geometry_of(r1, r2, origin[MU])
        out1, out2 = shape.radial1, shape.radial2
        ahead1, ahead2 = cross(pole1, out1), cross(pole2, out2)
        normal = scale(math.copysign(1.0, shape.lam), shape.normal)
        direction = dot(out2, out1), dot(out2, ahead1), dot(out2, pole1)
        speed1, speed2 = shape.speed_scale * shape.inverse_r1, shape.speed_scale * shape.inverse_r2
        _put(row, TIMES, (depart, flight))
        _put(row, DIRECTION, direction)
        _put(row, CHORD, scale(1.0 / shape.inverse_r2, direction))
        row[CHORD] -= 1.0 / shape.inverse_r1
        row[UPWARD], row[TIME] = cross(out1, out2)[2], flight * DAY * shape.time_scale
        _put(row, HEIGHTS, (pole1[2], ahead1[2]))
        _put(row, LAM, (abs(shape.lam), shape.rho, shape.sigma, speed1, speed2))
        _put(row, BODIES, (dot(v1, out1), dot(v1, ahead1), dot(v2, out2), dot(v2, ahead2)))
        _put(row, TILTS, _tilt(normal, pole1, ahead1) + _tilt(normal, pole2, ahead2))
        stencil.delta_v[k] = math.inf


@inlined
def length(row: Floats, first: int) -> float:
    """Return the length of the vector in the three columns of `row` from `first` on."""
    return math.sqrt(row[first] ** 2 + row[first + 1] ** 2 + row[first + 2] ** 2)


@kernel
def solve(stencil: Stencil, way: int) -> None:
    """Solve the arcs of a placed stencil that go the SHORT or the LONG `way` round.

    It fills `speeds[way]`, the first nine `impulses`, and `delta_v` where that way is prograde.
    """
    sign, roots = 1.0 - 2.0 * way, stencil.roots
    for k in range(roots.shape[1]):
        row = stencil.points[k % POINTS]
        roots[_ROOT_LAM, k], roots[_ROOT_TIME, k] = sign * row[LAM], row[TIME]
    find_roots(roots[_ROOT_LAM], roots[_ROOT_TIME], roots[_ROOT_X], roots[_ROOT_MISS])
    for k in range(POINTS):
        row, out, speeds = stencil.points[k], stencil.impulses[k], stencil.speeds[way, k]
        lam, x = roots[_ROOT_LAM, k], roots[_ROOT_X, k]
        if not (roots[_ROOT_MISS, k] < 0.0 and abs(x) < math.inf):
            x = find_x(lam, row[TIME]) if abs(lam) < 1.0 else math.nan
        roots[_ROOT_X, k] = x
        out1, out2, along = end_speeds(lam, x, row[RHO], row[SIGMA])
        for end in range(2):
            unit = row[UNITS + end]
            speeds[2 * end], speeds[2 * end + 1] = unit * (out2 if end else out1), unit * along
            cosine, sine = sign * row[TILTS + 2 * end], sign * row[TILTS + 2 * end + 1]
            out[3 * end] = speeds[2 * end] - row[BODIES + 2 * end]
            out[3 * end + 1] = unit * along * cosine - row[BODIES + 2 * end + 1]
            out[3 * end + 2] = unit * along * sine
        total = length(out, 0) + length(out, 3)
        if (row[UPWARD] < 0.0) == (way == LONG) and total < math.inf:
            stencil.delta_v[k] = total


@inlined
def gain_of_speed(stencil: Stencil, k: int, end: int) -> float:
    """Return the long way's speed less the body's, at the departure (`end` 0) or the arrival.

    `k` is the point. The long way must have been solved.
    """
    arc, body = stencil.speeds[LONG, k, 2 * end :], stencil.points[k, BODIES + 2 * end :]
    return math.sqrt(arc[0] ** 2 + arc[1] ** 2) - math.sqrt(body[0] ** 2 + body[1] ** 2)


@inlined
def least_for_any_chord(stencil: Stencil, k: int, end: int) -> float:
    """Return a lower bound on the impulse at one end of point `k`, whichever way the chord points.

    It is for the way that was solved last. The arc's velocity is a radial part, plus one that turns
    with the chord and has at most a known length. Before a full turn, that length is small.
    """
    lam, x, row = stencil.roots[_ROOT_LAM, k], stencil.roots[_ROOT_X, k], stencil.points[k]
    y, unit, body = y_of(x, lam), row[UNITS + end], row[BODIES + 2 * end :]
    radial = unit * (x - lam * y if end else lam * y - x)
    turning = unit * max(abs(lam * y + x), abs(y + lam * x))
    return math.sqrt((radial - body[0]) ** 2 + body[1] ** 2) - float(turning)


@inlined
def _half_of_both_tilts(row: Floats) -> tuple[float, float]:
    """Return the cosine and sine of half the sum of both ends' tilts, up to one sign.

    A turn of the arc's plane keeps that sum.
    """
    c1, s1, c2, s2 = row[TILTS], row[TILTS + 1], row[TILTS + 2], row[TILTS + 3]
    cosine, sine = c1 * c2 - s1 * s2, s1 * c2 + c1 * s2
    x, y = (1.0 + cosine, sine) if cosine > 0.0 else (sine, 1.0 - cosine)
    inverse = 1.0 / math.sqrt(x * x + y * y)
    return x * inverse, y * inverse


@kernel
def turn(stencil: Stencil, low: float, high: float) -> None:
    """Fill all `impulses`, for the tilts `low`, `high` and halfway. Both ways must be solved.

    The short way has one tilt, and the long way the opposite. Between them the speeds are
    interpolated, which makes a family of arcs that is smooth at 180° and holds both real ones.

    An impulse from transverse speed V to v at tilt α is written (radial, v − V, 2·√(vV)·sin(α/2)).
    That has its true length, and is nearly linear in α.
    """
    centre = _half_of_both_tilts(stencil.points[CENTRE])
    for layer in range(3):
        angle = 0.5 * (low + 0.5 * layer * (high - low))
        cosine, sine = math.cos(angle), math.sin(angle)
        for k in range(POINTS):
            row, out = stencil.points[k], stencil.impulses[POINTS * layer + k]
            short, long = stencil.speeds[SHORT, k], stencil.speeds[LONG, k]
            x, y = _half_of_both_tilts(row)
            other = math.copysign(1.0, x * centre[0] + y * centre[1]) * (y * cosine - x * sine)
            aligned = row[TILTS] * (1.0 - 2.0 * sine * sine) + row[TILTS + 1] * 2 * sine * cosine
            share = 0.5 * (1.0 - aligned)
            for end in range(2):
                radial = short[2 * end] + share * (long[2 * end] - short[2 * end])
                along = short[2 * end + 1] + share * (long[2 * end + 1] - short[2 * end + 1])
                own = row[BODIES + 2 * end + 1]
                out[3 * end], out[3 * end + 1] = radial - row[BODIES + 2 * end], along - own
                out[3 * end + 2] = 2.0 * math.sqrt(along * own) * (other if end else sine)
