"""Computes Δv over a whole grid of departures and flights, several arcs to an instruction.

The loops hold no branch and no call into the maths library, so the compiler turns them into SIMD.
An arc that has not converged after a fixed number of steps goes to the scalar kernel.
"""

import math
from typing import NamedTuple

import numpy as np

from arpsolve.astro.elements import DAY, MU
from arpsolve.astro.kepler import State, ephemeris
from arpsolve.astro.lambert import end_velocities, geometry_of, householder_step, rendezvous, y_of
from arpsolve.astro.vectors import distance
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined, kernel

_LAM, _WANTED, _X, _MISS = range(4)
"""The rows of the scratch array, whose columns are departures."""
_ACCEPTED_MISS = 1e-3
"""Relative miss in T before the last step. That step has fourth order, so about 1e-9 is left."""
_STRAGGLERS = 0.06
"""Two steps do for nearly every arc. Up to this share of others is cheaper solved one by one."""


class _Flights(NamedTuple):
    """The flight times of some rows of the grid, which are `step` seconds apart.

    Row r joins `leaving[:, d]` to `meeting[:, d + shift + r]`, in seconds + r·step.
    """

    seconds: float
    shift: int
    step: float
    mu: float


def porkchop(
    origin: Floats,
    target: Floats,
    step: float,
    out: Floats,
    shortest: float,
    corner: tuple[float, float] = (0.0, 0.0),
) -> None:
    """Fill `out[f, d]` with the Δv of flying f·step days, or `shortest` if more, from d·step.

    Both count from `corner`, which is the flight and the departure of `out[0, 0]`.
    """
    flights, departures = out.shape
    times = corner[1] + step * np.arange(departures + flights)
    leaving, meeting = ephemeris(origin, times[:departures]), ephemeris(target, times + corner[0])
    scratch = np.empty((4, departures))
    short = min(flights, max(math.ceil((shortest - corner[0]) / step), 0))
    if short:
        soonest = ephemeris(target, times[:departures] + shortest)
        _fill_rows(
            leaving, soonest, _Flights(shortest * DAY, 0, step * DAY, origin[MU]), out[:1], scratch
        )
        out[1:short] = out[0]
    seconds = (corner[0] + short * step) * DAY
    _fill_rows(
        leaving, meeting, _Flights(seconds, short, step * DAY, origin[MU]), out[short:], scratch
    )


@inlined
def state_in(states: Floats, index: int) -> State:
    """Return the state in column `index` of an `ephemeris`."""
    at = np.uint64(index)  # An unsigned index spares the test for wrapping, which blocks SIMD.
    return (
        (states[0, at], states[1, at], states[2, at]),
        (states[3, at], states[4, at], states[5, at]),
    )


@inlined
def _rough_guess(lam: float, wanted: float) -> float:
    """Return Izzo's first guess at x, with square roots for its arc cosine, power and logarithm."""
    size = abs(lam)
    angle = math.sqrt(1.0 - size) * (1.5707288 + size * (-0.2121144 + size * 0.0555))
    slowest = (angle if lam > 0.0 else math.pi - angle) + lam * math.sqrt(1.0 - lam * lam)
    cube = lam * lam * lam
    parabolic = 2.0 / 3.0 * (1.0 - cube)
    root = math.sqrt(slowest / wanted)
    slow = root * (2.0 * root + 1.0) - (root + 2.0), root + 2.0
    fast = 2.5 * parabolic * (parabolic - wanted), wanted * (1.0 - cube * lam * lam)
    between = parabolic * (slowest - wanted), wanted * (slowest - parabolic)
    above, below = slow if wanted >= slowest else fast if wanted <= parabolic else between
    return above / below + (1.0 if wanted <= parabolic else 0.0)


@inlined
def quick_time_of_flight(x: float, y: float, lam: float) -> float:
    """Return T(x) for ellipse and hyperbola alike, or NaN where this form is not accurate.

    It halves ψ thrice, and then sums the arc tangent's series.
    """
    eta = y - lam * x
    squared = 0.5 * (1.0 + lam + x * eta)
    # Near a full turn that sum loses its digits. There, cos(ψ/2) comes from sin ψ = η·√(1 − x²).
    near_turn = 0.25 * eta * eta * (1.0 - x * x) * (1.0 + squared)
    half = math.sqrt(abs(squared if squared > 1e-5 else near_turn))
    quarter = math.sqrt(0.5 * (1.0 + half))
    eighth = math.sqrt(0.5 * (1.0 + quarter))
    over = 1.0 / ((1.0 + eighth) * half * quarter * eighth)
    u = (1.0 - eighth) * over * half * quarter * eighth  # tan²(ψ/16)
    series = 1 - u * (1 / 3 - u * (1 / 5 - u * (1 / 7 - u * (1 / 9 - u * (1 / 11 - u / 13)))))
    time = (2.0 * series * over * eta - x + lam * y) / (1.0 - x * x)
    return time if u > -0.2 and abs(x - 1.0) > 1e-4 else math.nan


@inlined
def _fill_equations(
    leaving: Floats, meeting: Floats, seconds: float, shift: int, mu: float, scratch: Floats
) -> None:
    """Fill `scratch` with the λ and the wanted T of each departure of one row."""
    for d in range(leaving.shape[1]):
        shape = geometry_of(state_in(leaving, d)[0], state_in(meeting, d + shift)[0], mu)
        scratch[_LAM, d] = shape.lam
        scratch[_WANTED, d] = seconds * shape.time_scale


@inlined
def _count_above(values: Floats, limit: float) -> int:
    count = 0
    for d in range(len(values)):
        count += values[d] > limit
    return count


@kernel
def find_roots(lams: Floats, wanted: Floats, roots: Floats, misses: Floats) -> None:
    """Fill `roots[k]` with the x at which T is `wanted[k]`, for the arc with λ = `lams[k]`.

    A root has converged only where `misses[k]` is below 0.
    """
    for d in range(len(lams)):
        roots[d] = _rough_guess(lams[d], wanted[d])
    for turn in range(3):
        for d in range(len(lams)):
            x, lam = roots[d], lams[d]
            y = y_of(x, lam)
            time = quick_time_of_flight(x, y, lam)
            misses[d] = abs(time - wanted[d]) - _ACCEPTED_MISS * wanted[d]
            roots[d] = x + householder_step(x, y, lam, time, wanted[d])
        if turn == 1 and _count_above(misses, 0.0) <= _STRAGGLERS * len(lams):
            break


@inlined
def _fill_delta_v(
    leaving: Floats, meeting: Floats, shift: int, mu: float, roots: Floats, out: Floats
) -> None:
    """Fill `out` with the Δv of each departure of one row, given its x in `roots`."""
    for d in range(len(out)):
        first, second = state_in(leaving, d), state_in(meeting, d + shift)
        v1, v2 = end_velocities(geometry_of(first[0], second[0], mu), roots[d])
        out[d] = distance(v1, first[1]) + distance(v2, second[1])


@kernel
def _fill_rows(
    leaving: Floats, meeting: Floats, flights: _Flights, out: Floats, scratch: Floats
) -> None:
    """Fill `out[row, departure]` with Δv, from the ephemerides of both bodies."""
    seconds, shift, step, mu = flights
    lams, wanted, roots, misses = scratch[_LAM], scratch[_WANTED], scratch[_X], scratch[_MISS]
    for r in range(len(out)):
        flight, row = seconds + r * step, out[r]
        _fill_equations(leaving, meeting, flight, shift + r, mu, scratch)
        find_roots(lams, wanted, roots, misses)
        _fill_delta_v(leaving, meeting, shift + r, mu, roots, row)
        for d in range(len(row)):
            if not (misses[d] < 0.0 and row[d] < math.inf):
                row[d] = rendezvous(
                    state_in(leaving, d), state_in(meeting, d + shift + r), flight, mu
                )
