"""Finds the cells of a grid across which Δv may not be nearly quadratic, from the geometry alone.

Samples of Δv cannot show this: a valley can lie wholly between them.
"""

import numpy as np

from arpsolve.astro.kepler import pace, pole_of, state_at
from arpsolve.astro.vectors import Vector, cross, norm, scale
from arpsolve.kernels.arrays import Floats, Rows
from arpsolve.kernels.jit import inlined, kernel

MOST_PACE = 0.3
"""The greatest `pace` of either body over one step of a smooth cell."""
MOST_SPREAD = 0.3
"""As in `smoothness`. Both limits are stricter here, because the grid samples Δv itself."""
_DIP = 0.15
"""A product of the bodies' directions can dip in a cell by this times the square of both paces."""

_AHEAD, _RADIUS, _PACE = 3, 6, 7
"""Rows of a track, after the radial direction: the transverse direction, the distance from the Sun,
and the pace until the next column."""


def rough_cells(
    origin: Floats, target: Floats, step: float, corner: tuple[float, float], out: Rows
) -> None:
    """Mark in `out[flight, departure]` each rough cell, where Δv may be far from quadratic.

    `corner` is the first cell's least flight and departure, and `step` its size, all in days.
    """
    flights, departures = out.shape
    leaving, meeting = np.empty((8, departures + 1)), np.empty((8, departures + flights + 1))
    _fill_track(origin, corner[1], step, leaving)
    _fill_track(target, corner[1] + corner[0], step, meeting)
    _mark_rough(origin, leaving, meeting, out)


@kernel
def _fill_track(orbit: Floats, first: float, step: float, track: Floats) -> None:
    """Fill `track[:, k]` with a body's directions, radius and pace at the time first + k·step.

    The directions are the unit vectors outwards and ahead in the plane of its `orbit`.
    """
    for k in range(track.shape[1]):
        time = first + k * step
        position = state_at(orbit, time)[0]
        radial = scale(1.0 / norm(position), position)
        track[0, k], track[1, k], track[2, k] = radial
        track[_AHEAD, k], track[_AHEAD + 1, k], track[_AHEAD + 2, k] = cross(pole_of(orbit), radial)
        track[_RADIUS, k], track[_PACE, k] = norm(position), pace(orbit, time, time + step)


@inlined
def _seen_from(
    leaving: Floats, meeting: Floats, pole: Vector, depart: int, arrive: int
) -> tuple[float, Vector, Vector]:
    """Return the z of an arc's normal, then its arrival's direction and its chord.

    `depart` and `arrive` are columns of the two tracks. Both vectors are in the origin's frame.
    """
    d, a = np.uint64(depart), np.uint64(arrive)  # Unsigned indices let the loop become SIMD.
    x, y, z = meeting[0, a], meeting[1, a], meeting[2, a]
    direction = (
        x * leaving[0, d] + y * leaving[1, d] + z * leaving[2, d],
        x * leaving[_AHEAD, d] + y * leaving[_AHEAD + 1, d] + z * leaving[_AHEAD + 2, d],
        x * pole[0] + y * pole[1] + z * pole[2],
    )
    out, ahead, up = scale(meeting[_RADIUS, a], direction)
    return leaving[0, d] * y - leaving[1, d] * x, direction, (out - leaving[_RADIUS, d], ahead, up)


@inlined
def _nears_zero(a: Vector, b: Vector, c: Vector, d: Vector, first: int) -> bool:
    """Return whether a vector varies too much, for its length, over the four corners of a cell.

    Only its components from `first` on count.
    """
    size = away_a = away_b = away_c = away_d = 0.0
    for k in range(first, 3):
        mean = 0.25 * (a[k] + b[k] + c[k] + d[k])
        size += mean * mean
        away_a, away_b = away_a + (a[k] - mean) ** 2, away_b + (b[k] - mean) ** 2
        away_c, away_d = away_c + (c[k] - mean) ** 2, away_d + (d[k] - mean) ** 2
    return max(away_a, away_b, away_c, away_d) >= MOST_SPREAD * MOST_SPREAD * size


@kernel
def _mark_rough(origin: Floats, leaving: Floats, meeting: Floats, out: Rows) -> None:
    """Fill `out[flight, departure]` with whether each cell is rough, from both bodies' tracks."""
    pole = pole_of(origin)
    for f in range(out.shape[0]):
        for d in range(out.shape[1]):
            a = _seen_from(leaving, meeting, pole, d, d + f)
            b = _seen_from(leaving, meeting, pole, d, d + f + 1)
            c = _seen_from(leaving, meeting, pole, d + 1, d + f + 1)
            e = _seen_from(leaving, meeting, pole, d + 1, d + f + 2)
            first = leaving[_PACE, d]
            second = max(meeting[_PACE, np.uint64(d + f)], meeting[_PACE, np.uint64(d + f + 1)])
            dip = _DIP * (first + second) ** 2
            long_way, short_way = (
                min(a[0], b[0], c[0], e[0]) < dip,
                max(a[0], b[0], c[0], e[0]) > -dip,
            )
            out[f, d] = (
                (max(first, second) > MOST_PACE)
                | (long_way & short_way)
                | ((a[1][0] < 0.0) & _nears_zero(a[1], b[1], c[1], e[1], 1))
                | (long_way & _nears_zero(a[2], b[2], c[2], e[2], 0))
            )
