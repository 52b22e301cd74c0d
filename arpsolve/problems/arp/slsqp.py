"""The black box B, compiled: SLSQP's own steps, for two variables in a box.

B is the local minimum that one run of SLSQP reaches, so any other optimiser would define another
problem. The steps are those of Kraft's program (1988), as SciPy runs it.
"""

import math
from typing import NamedTuple

from arpsolve.astro.elements import DAY, MU
from arpsolve.astro.kepler import state_at
from arpsolve.astro.lambert import rendezvous
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined, kernel

TOLERANCE = 1e-6
MAX_ITERATIONS = 1000
FIRST_FLIGHT = 30.0
"""SLSQP starts from no wait and this flight, in days."""
_DIFFERENCE = 2e-6
"""The step of a forward difference, in days. It is less noisy than SciPy's, for the same legs."""

Pair = tuple[float, float]
"""A wait and a flight, or a step or gradient in them."""
Hessian = tuple[float, float, float]
"""A symmetric 2 × 2 matrix, by its entries (0, 0), (0, 1) and (1, 1)."""


class Inner(NamedTuple):
    """An inner problem: minimise Δv + prices·(wait, flight), between `low` and `high`."""

    prices: Pair
    low: Pair
    high: Pair


@kernel
def delta_v(origin: Floats, target: Floats, depart: float, flight: float) -> float:
    """Return the Δv, in km/s, of the prograde arc between two orbits. The times are in days."""
    return rendezvous(
        state_at(origin, depart), state_at(target, depart + flight), flight * DAY, origin[MU]
    )


@inlined
def _clip(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


@inlined
def _box_step(hessian: Hessian, gradient: Pair, low: Pair, high: Pair) -> Pair:
    """Return the step between `low` and `high` at which the quadratic model is exactly least."""
    (a, b, c), (g, h) = hessian, gradient
    determinant = a * c - b * b
    best = (b * h - c * g) / determinant, (b * g - a * h) / determinant
    if low[0] <= best[0] <= high[0] and low[1] <= best[1] <= high[1]:
        return best
    least = math.inf
    for edge in range(4):
        side = low if edge % 2 == 0 else high
        if edge < 2:
            p, q = side[0], _clip(-(h + b * side[0]) / c, low[1], high[1])
        else:
            p, q = _clip(-(g + b * side[1]) / a, low[0], high[0]), side[1]
        value = g * p + h * q + 0.5 * (a * p * p + c * q * q) + b * p * q
        if value < least:
            least, best = value, (p, q)
    return best


@inlined
def _damped_bfgs(hessian: Hessian, step: Pair, change: Pair) -> Hessian:
    """Update the Hessian for a `change` of gradient over `step`, with Powell's damping."""
    (a, b, c), (p, q), (g, h) = hessian, step, change
    u, v = a * p + b * q, b * p + c * q
    seen, expected = p * g + q * h, p * u + q * v
    if seen < 0.2 * expected:
        share = 0.8 * expected / (expected - seen)
        g, h = share * g + (1.0 - share) * u, share * h + (1.0 - share) * v
        seen = 0.2 * expected
    return (
        a + g * g / seen - u * u / expected,
        b + g * h / seen - u * v / expected,
        c + h * h / seen - v * v / expected,
    )


@inlined
def _gradient(origin: Floats, target: Floats, depart: float, flight: float, here: float) -> Pair:
    """Return the gradient of Δv by forward differences, given its value `here` at this point.

    Both differences share one arrival.
    """
    meeting = state_at(target, depart + flight + _DIFFERENCE)
    later = rendezvous(state_at(origin, depart + _DIFFERENCE), meeting, flight * DAY, origin[MU])
    longer = rendezvous(state_at(origin, depart), meeting, (flight + _DIFFERENCE) * DAY, origin[MU])
    return (later - here) / _DIFFERENCE, (longer - here) / _DIFFERENCE


@kernel
def minimise(
    origin: Floats, target: Floats, time: float, inner: Inner, start: Pair
) -> tuple[float, float, float]:
    """Run SLSQP on the leg that may leave from `time` on. Return its wait, flight and Δv."""
    prices, low, high = inner
    wait, flight = _clip(start[0], low[0], high[0]), _clip(start[1], low[1], high[1])
    impulse = delta_v(origin, target, time + wait, flight)
    cost = impulse + prices[0] * wait + prices[1] * flight
    hessian, gradient, step = (1.0, 0.0, 1.0), (0.0, 0.0), (0.0, 0.0)
    resets, moved = 1, True
    for iteration in range(MAX_ITERATIONS):
        if moved:
            slope = _gradient(origin, target, time + wait, flight, impulse)
            before, gradient = gradient, (slope[0] + prices[0], slope[1] + prices[1])
            if iteration > 0:
                change = gradient[0] - before[0], gradient[1] - before[1]
                hessian = _damped_bfgs(hessian, step, change)
        step = _box_step(
            hessian, gradient, (low[0] - wait, low[1] - flight), (high[0] - wait, high[1] - flight)
        )
        predicted = gradient[0] * step[0] + gradient[1] * step[1]
        if abs(predicted) < TOLERANCE:
            break
        moved = predicted < 0.0
        if not moved:
            hessian, resets = (1.0, 0.0, 1.0), resets + 1
            if resets > 5:
                break
            continue
        from_wait, from_flight, from_cost = wait, flight, cost
        for trial in range(11):
            wait = _clip(from_wait + step[0], low[0], high[0])
            flight = _clip(from_flight + step[1], low[1], high[1])
            impulse = delta_v(origin, target, time + wait, flight)
            cost = impulse + prices[0] * wait + prices[1] * flight
            if cost - from_cost <= 0.1 * predicted or trial == 10:
                break
            shrink = _clip(0.5 * predicted / (predicted - (cost - from_cost)), 0.1, 1.0)
            step, predicted = (shrink * step[0], shrink * step[1]), shrink * predicted
        length = math.sqrt(step[0] * step[0] + step[1] * step[1])
        if abs(cost - from_cost) < TOLERANCE or length < TOLERANCE:
            break
    return wait, flight, impulse


@kernel
def minimise_each(orbits: Floats, requests: Floats, inner: Inner, out: Floats) -> None:
    """Run B on each row of origin, target and time. Fill `out` with wait, flight, Δv and cost."""
    for k in range(len(requests)):
        origin, target = orbits[int(requests[k, 0])], orbits[int(requests[k, 1])]
        wait, flight, impulse = minimise(origin, target, requests[k, 2], inner, (0.0, FIRST_FLIGHT))
        out[k, 0], out[k, 1], out[k, 2] = wait, flight, impulse
        out[k, 3] = impulse + inner.prices[0] * wait + inner.prices[1] * flight


@kernel
def minimise_in_windows(orbits: Floats, requests: Floats, inner: Inner, out: Floats) -> None:
    """Fill `out` with the wait, flight, Δv and cost that SLSQP finds when waiting is free (Eq. 6).

    A request is a row of origin, target, time and window. The window is the longest wait.
    """
    for k in range(len(requests)):
        relaxed = Inner((0.0, inner.prices[1]), inner.low, (requests[k, 3], inner.high[1]))
        minimise_each(orbits, requests[k : k + 1], relaxed, out[k : k + 1])
