"""Finds the cheapest arc whose two ends are in line with the centre, and so fix no plane.

Between opposite ends an arc can lie in any plane through them. From a point back to itself, any
orbit with the right period will do. In continuous time that hardly ever matters, but a grid of
round periods meets both cases exactly.
"""

import math
from typing import NamedTuple

from arpsolve.astro.kepler import State
from arpsolve.astro.lambert import end_speeds, find_x
from arpsolve.astro.revolutions import fold_of, x_on_branch
from arpsolve.astro.vectors import Vector, combine, cross, distance, dot, norm, scale
from arpsolve.kernels.jit import inlined, kernel

IN_LINE = 1e-9
"""Ends count as in line within this share of their distance from the centre. An arc that is found
here misses its end by about as much."""
_SAMPLES, _SECTIONS = 64, 60
_GOLDEN = (math.sqrt(5.0) - 1.0) / 2.0


class FreeArc(NamedTuple):
    """An arc whose plane was free to choose, with the Δv of both its impulses as its cost."""

    cost: float
    revolutions: int
    first: Vector
    """The velocity at the departure."""
    second: Vector
    """The velocity at the arrival."""


class _Impulse(NamedTuple):
    """The size of an impulse, as a function of the angle θ from the arc's best direction for it.

    Its square is `least` + `growth` · sin²(θ/2).
    """

    least: float
    growth: float


@inlined
def are_in_line(r1: Vector, r2: Vector) -> bool:
    """Return whether two positions are opposite each other, or coincide.

    Two distances on one side do not count: every arc is then along the line, and any plane gives
    the same.
    """
    length = norm(r1)
    opposite = norm(combine(1.0 / length, r1, 1.0 / norm(r2), r2)) < IN_LINE
    return opposite or distance(r1, r2) < IN_LINE * length


@kernel
def cheapest_in_line(leaving: State, meeting: State, seconds: float, mu: float) -> FreeArc:
    """Return the cheapest arc of `seconds` between two states whose positions `are_in_line`."""
    if dot(leaving[0], meeting[0]) < 0.0:
        return _cheapest_on(0.0, leaving, meeting, seconds, mu)
    best = _cheapest_closed(leaving, meeting, seconds, mu)
    for way in (1.0, -1.0):  # Straight out and back, which needs no time for a whole orbit.
        arc = _cheapest_on(way / math.sqrt(1.0 + IN_LINE), leaving, meeting, seconds, mu)
        best = arc if arc.cost < best.cost else best
    return best


@kernel
def _cheapest_on(lam: float, leaving: State, meeting: State, seconds: float, mu: float) -> FreeArc:
    """Return the cheapest arc with this λ, over every plane and every number of revolutions.

    λ is 0 between opposite ends. Otherwise the second end is put just beyond the first.
    """
    r1, out = norm(leaving[0]), _unit(leaving[0])
    r2 = norm(meeting[0]) if lam == 0.0 else r1 / (lam * lam)
    chord = r1 + r2 if lam == 0.0 else r2 - r1
    half_perimeter, side = (chord, -1.0) if lam == 0.0 else (r2, 1.0)
    speed = math.sqrt(0.5 * mu * half_perimeter)
    rho, sigma = (r1 - r2) / chord, 2.0 * math.sqrt(r1 * r2) / chord * (lam == 0.0)
    wanted = 2.0 * seconds * speed / (half_perimeter * half_perimeter)
    # Opposite its start, an arc moves the other way, so the second body's velocity is mirrored.
    v1, v2 = leaving[1], scale(side, meeting[1])
    across1, across2 = combine(1.0, v1, -dot(v1, out), out), combine(1.0, v2, -dot(v2, out), out)
    best = FreeArc(math.inf, 0, v1, v2)
    for revolutions in range(int(wanted / math.pi) + 1):
        fold = fold_of(lam, revolutions) if revolutions else (0.0, 0.0)
        if wanted < fold[1]:
            break
        for right in (False, True):
            x = (
                x_on_branch(lam, wanted, revolutions, fold, right)
                if revolutions
                else find_x(lam, wanted)
            )
            out1, out2, along = end_speeds(lam, x, rho, sigma)
            out1, out2, along = speed * out1 / r1, speed * out2 / r2, speed * along
            first = _impulse(along / r1, norm(across1), out1 - dot(v1, out))
            second = _impulse(along / r2, norm(across2), out2 - dot(v2, out))
            ahead = _best_direction(across1, across2, out, first, second)
            w1, w2 = combine(out1, out, along / r1, ahead), combine(out2, out, along / r2, ahead)
            cost = distance(w1, v1) + distance(w2, v2)
            if cost < best.cost:
                best = FreeArc(cost, revolutions, w1, scale(side, w2))
    return best


@kernel
def _cheapest_closed(leaving: State, meeting: State, seconds: float, mu: float) -> FreeArc:
    """Return the cheapest orbit that comes back to its start after whole periods.

    The period fixes the speed, and the direction is free.
    """
    radius, v1, v2 = norm(leaving[0]), leaving[1], meeting[1]
    axis = cross(v1, v2)
    if norm(axis) < 1e-8 * norm(v1) * norm(v2):
        axis = cross(v1, leaving[0])
    best, shortest = FreeArc(math.inf, 0, v1, v2), math.pi * math.sqrt(0.5 * radius**3 / mu)
    for revolutions in range(1, int(seconds / shortest) + 1):
        a = (mu * (seconds / (2.0 * math.pi * revolutions)) ** 2) ** (1.0 / 3.0)
        speed = math.sqrt(max(mu * (2.0 / radius - 1.0 / a), 0.0))
        first, second = _impulse(speed, norm(v1), 0.0), _impulse(speed, norm(v2), 0.0)
        velocity = scale(speed, _best_direction(v1, v2, axis, first, second))
        cost = distance(velocity, v1) + distance(velocity, v2)
        if cost < best.cost:
            best = FreeArc(cost, revolutions, velocity, velocity)
    return best


@inlined
def _unit(vector: Vector) -> Vector:
    return scale(1.0 / norm(vector), vector)


@inlined
def _impulse(speed: float, own: float, beside: float) -> _Impulse:
    """Return the impulse from a body's `own` speed to `speed`, plus a fixed part `beside` both."""
    return _Impulse((speed - own) ** 2 + beside * beside, 4.0 * speed * own)


@inlined
def _delta_v(first: _Impulse, second: _Impulse, whole: float, share: float) -> float:
    """Return the sum of both impulses' sizes, if the first turns `share` of the angle `whole`."""
    one = first.least + first.growth * math.sin(0.5 * whole * share) ** 2
    other = second.least + second.growth * math.sin(0.5 * whole * (1.0 - share)) ** 2
    return math.sqrt(one) + math.sqrt(other)


@kernel
def _best_direction(
    one: Vector, other: Vector, axis: Vector, first: _Impulse, second: _Impulse
) -> Vector:
    """Return the unit vector, turned about `axis`, that makes both impulses together least.

    It lies between `one` and `other`, which are the best for each impulse. The sum can have a
    minimum near either.
    """
    start, aside = _unit(one), _unit(cross(axis, one))
    whole, best = math.atan2(dot(other, aside), dot(other, start)), 0.0
    for k in range(_SAMPLES + 1 if abs(whole) > 1e-12 else 0):
        low, high = max(k - 1, 0) / _SAMPLES, min(k + 1, _SAMPLES) / _SAMPLES
        beside = min(_delta_v(first, second, whole, low), _delta_v(first, second, whole, high))
        if k % _SAMPLES == 0 or _delta_v(first, second, whole, k / _SAMPLES) <= beside:
            share = _golden_section(first, second, whole, low, high)
            if _delta_v(first, second, whole, share) < _delta_v(first, second, whole, best):
                best = share
    return combine(math.cos(whole * best), start, math.sin(whole * best), aside)


@kernel
def _golden_section(
    first: _Impulse, second: _Impulse, whole: float, low: float, high: float
) -> float:
    """Return the share, from `low` to `high`, at which `_delta_v` has a minimum."""
    for _ in range(_SECTIONS):
        left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
        if _delta_v(first, second, whole, left) > _delta_v(first, second, whole, right):
            low = left
        else:
            high = right
    return low
