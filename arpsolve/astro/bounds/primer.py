"""Bounds every transfer between two orbits, at any time, by a primer vector. It needs no arc.

An orbit has the constant vectors h = r × v and A = v × h − μ·r/|r|. An impulse Δ changes them by a
term that is linear in Δ, and A by Δ × (r × Δ) as well. So for any six numbers λ, the change of
λ·(h, A) is at most |p|·|Δ| + |λ_A|·|r|·|Δ|², where the primer p is a function of the place. Both
impulses have to add up to the change from one orbit to the other, which bounds their sum.

Every λ gives a valid bound. Lawson's algorithm looks for the best. Units are those of the first
orbit: its a and its mean speed are 1.
"""

import math
from typing import NamedTuple

import numpy as np

from arpsolve.astro.elements import ECCENTRICITY, MU, SEMI_MAJOR
from arpsolve.astro.kepler import axes_of
from arpsolve.astro.vectors import Vector, combine, cross, dot, norm, scale
from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.kernels.jit import inlined, kernel

_PLACES, _STEPS = 12, 7
"""The places on each orbit that Lawson's algorithm uses, and the number of its steps."""
_CHECKED = 64
"""The places at which the greatest primer is sought. What can lie between them is added."""
_ROUNDING = 1e-12


class ScaledOrbit(NamedTuple):
    """An orbit, with `a` in the units of the first orbit."""

    a: float
    e: float
    towards: Vector
    ahead: Vector


class Lawson(NamedTuple):
    """Scratch space for Lawson's algorithm. The places of both orbits are numbered together."""

    effects: Floats
    """[element of h or A, axis and place]: what a unit impulse changes."""
    weights: Floats
    """[axis and place]: the weight of each place, repeated for each axis."""
    primers: Floats
    """[axis and place]: the primer vector at each place."""
    system: Floats
    """[6, 7]: the linear equations for λ, with their right side as the last column."""
    circle: Floats
    """[cos E, sin E, cos 2E, sin 2E; place], at `_CHECKED` places, then at `_PLACES`."""


def least_speeds(orbits: Floats, origins: Ints, targets: Ints) -> Floats:
    """Return a lower bound on both impulses together, in km/s, for each origin and target.

    `origins[k]` and `targets[k]` are rows of `orbits`.
    """
    out = np.empty(len(origins))
    _fill_bounds(orbits, origins, targets, new_lawson(), out)
    return out


def new_lawson() -> Lawson:
    """Allocate the scratch space of Lawson's algorithm."""
    angles = np.hstack([np.arange(count) * math.tau / count for count in (_CHECKED, _PLACES)])
    circle = np.array([np.cos(angles), np.sin(angles), np.cos(2 * angles), np.sin(2 * angles)])
    size = 6 * _PLACES
    return Lawson(np.empty((6, size)), np.empty(size), np.empty(size), np.empty((6, 7)), circle)


@inlined
def impulses_for(change: float, linear: float, quadratic: float) -> float:
    """Return the least sum of impulses S for which linear·S + quadratic·S² reaches `change`."""
    return 2.0 * change / (linear + math.sqrt(linear * linear + 4.0 * quadratic * change))


@inlined
def scaled_orbit(orbit: Floats, unit: float) -> ScaledOrbit:
    """Return `orbit` with its lengths divided by `unit`."""
    towards, ahead = axes_of(orbit)
    return ScaledOrbit(orbit[SEMI_MAJOR] / unit, orbit[ECCENTRICITY], towards, ahead)


@inlined
def _momentum(orbit: ScaledOrbit) -> Vector:
    """Return the orbit's angular momentum h."""
    return scale(math.sqrt(orbit.a * (1.0 - orbit.e**2)), cross(orbit.towards, orbit.ahead))


@inlined
def _scaled_primer(
    orbit: ScaledOrbit, cosine: float, sine: float, lam: tuple[Vector, Vector]
) -> Vector:
    """Return the primer p at the eccentric anomaly E with this cosine and sine, times 1 − e·cos E.

    That factor makes it a trigonometric polynomial in E of degree 2.
    """
    a, e, towards, ahead = orbit
    flat, speed = math.sqrt(1.0 - e * e), 1.0 / math.sqrt(a)
    r = combine(a * (cosine - e), towards, a * flat * sine, ahead)
    v = combine(-speed * sine, towards, speed * flat * cosine, ahead)
    plain = combine(1.0, cross(lam[0], r), 1.0, cross(_momentum(orbit), lam[1]))
    return combine(1.0 - e * cosine, plain, 1.0, cross(cross(lam[1], v), r))


@kernel
def _fill_effects(orbit: ScaledOrbit, first: int, scratch: Lawson) -> None:
    """Fill `scratch.effects` with how an impulse at each place of an orbit changes its h and A.

    Those are the angular momentum and the eccentricity vector. This orbit's places are numbered
    from `first`.
    """
    zero = 0.0, 0.0, 0.0
    for place in range(_PLACES):
        cosine, sine = scratch.circle[0, _CHECKED + place], scratch.circle[1, _CHECKED + place]
        over = 1.0 / (1.0 - orbit.e * cosine)
        for k, unit in enumerate(((over, 0.0, 0.0), (0.0, over, 0.0), (0.0, 0.0, over))):
            on_h = _scaled_primer(orbit, cosine, sine, (unit, zero))
            on_a = _scaled_primer(orbit, cosine, sine, (zero, unit))
            for axis in range(3):
                column = first + place + 2 * _PLACES * axis
                scratch.effects[k, column], scratch.effects[3 + k, column] = on_h[axis], on_a[axis]


@kernel
def _solve_weighted(change: tuple[Vector, Vector], scratch: Lawson) -> tuple[Vector, Vector]:
    """Return the λ of the impulses that make `change` with the least weighted sum of squares."""
    effects, weights, weighted, system, _ = scratch
    for i in range(6):
        for k in range(len(weights)):
            weighted[k] = weights[k] * effects[i, k]
        for j in range(i, 6):
            a = b = c = d = 0.0  # Four sums do not wait for each other.
            for k in range(0, len(weights), 4):
                a, b = a + weighted[k] * effects[j, k], b + weighted[k + 1] * effects[j, k + 1]
                c += weighted[k + 2] * effects[j, k + 2]
                d += weighted[k + 3] * effects[j, k + 3]
            system[i, j] = system[j, i] = a + b + c + d
        # No impulse breaks h·A = 0, so the system is nearly singular.
        system[i, i] *= 1.0 + 1e-6
        system[i, i] += 1e-9
        system[i, 6] = change[i // 3][i % 3]
    for i in range(6):
        inverse = 1.0 / system[i, i]
        for column in range(i, 7):
            system[i, column] *= inverse
        for j in range(6):
            share = system[j, i] if j != i else 0.0
            for column in range(i, 7):
                system[j, column] -= share * system[i, column]
    return (system[0, 6], system[1, 6], system[2, 6]), (system[3, 6], system[4, 6], system[5, 6])


@kernel
def _reweigh(lam: tuple[Vector, Vector], scratch: Lawson) -> float:
    """Shift the weights towards the places with a long primer. Return the greatest length."""
    effects, weights, primers, _, _ = scratch
    for k in range(len(primers)):
        on_h, on_a = (
            (effects[0, k], effects[1, k], effects[2, k]),
            (effects[3, k], effects[4, k], effects[5, k]),
        )
        primers[k] = dot(lam[0], on_h) + dot(lam[1], on_a)
    most, total, count = 0.0, 0.0, 2 * _PLACES
    for k in range(count):
        squared = primers[k] ** 2 + primers[count + k] ** 2 + primers[2 * count + k] ** 2
        weights[k] *= squared
        most, total = max(most, squared), total + weights[k]
    for k in range(count):
        weights[k] = weights[count + k] = weights[2 * count + k] = weights[k] / total
    return math.sqrt(most)


@kernel
def greatest_primer(orbit: ScaledOrbit, lam: tuple[Vector, Vector], circle: Floats) -> float:
    """Return an upper bound on the length of the primer, all round the orbit."""
    root, e = math.sqrt(0.5), orbit.e
    east, west = _scaled_primer(orbit, 1.0, 0.0, lam), _scaled_primer(orbit, -1.0, 0.0, lam)
    north, south = _scaled_primer(orbit, 0.0, 1.0, lam), _scaled_primer(orbit, 0.0, -1.0, lam)
    level, upright = combine(0.25, east, 0.25, west), combine(0.25, north, 0.25, south)
    mean, cos2 = combine(1.0, level, 1.0, upright), combine(1.0, level, -1.0, upright)
    cos1, sin1 = combine(0.5, east, -0.5, west), combine(0.5, north, -0.5, south)
    rest = combine(1.0, mean, root, combine(1.0, cos1, 1.0, sin1))
    sin2 = combine(1.0, _scaled_primer(orbit, root, root, lam), -1.0, rest)
    bend = math.hypot(norm(cos1), norm(sin1)) + 4.0 * math.hypot(norm(cos2), norm(sin2))
    # Between two places, a function is within this times its second derivative of its chord.
    sag, most = (math.tau / _CHECKED) ** 2 / 8.0, 0.0
    for k in range(_CHECKED):
        first = combine(circle[0, k], cos1, circle[1, k], sin1)
        second = combine(circle[2, k], cos2, circle[3, k], sin2)
        length = norm(combine(1.0, mean, 1.0, combine(1.0, first, 1.0, second))) + sag * bend
        most = max(most, length / max(1.0 - e * circle[0, k] - sag * e, 0.0))
    return most


@inlined
def value_on(orbit: ScaledOrbit, lam: tuple[Vector, Vector]) -> float:
    """Return λ·(h, A) of an orbit."""
    return dot(lam[0], _momentum(orbit)) + orbit.e * dot(lam[1], orbit.towards)


@inlined
def outer_of(orbit: ScaledOrbit) -> float:
    """Return the orbit's greatest distance from the centre."""
    return orbit.a * (1.0 + orbit.e)


@kernel
def good_multipliers(
    first: ScaledOrbit, second: ScaledOrbit, scratch: Lawson
) -> tuple[Vector, Vector]:
    """Return the best λ that Lawson's algorithm meets for a transfer between two orbits."""
    change = (
        combine(1.0, _momentum(second), -1.0, _momentum(first)),
        combine(second.e, second.towards, -first.e, first.towards),
    )
    _fill_effects(first, 0, scratch)
    _fill_effects(second, _PLACES, scratch)
    for place in range(len(scratch.weights)):
        scratch.weights[place] = 0.5 / _PLACES
    best, chosen, outer = 0.0, change, max(outer_of(first), outer_of(second))
    for _ in range(_STEPS):
        lam = _solve_weighted(change, scratch)
        gain = max(dot(lam[0], change[0]) + dot(lam[1], change[1]), 0.0)
        speeds = impulses_for(gain, _reweigh(lam, scratch), outer * norm(lam[1]))
        if speeds > best:
            best, chosen = speeds, lam
    return chosen


@inlined
def speeds_for(gain: float, primer: float, outer: float, sizes: tuple[float, float]) -> float:
    """Return a lower bound on both impulses of a transfer that has to raise λ·(h, A) by `gain`.

    `primer` and `outer` are the greatest |p| and |r| at its ends, and `sizes` are |λ_h| and |λ_A|.
    """
    gain -= _ROUNDING * (sizes[0] + sizes[1]) * outer
    return impulses_for(gain, primer, outer * sizes[1]) * (1.0 - 1e-9) if gain > 0.0 else 0.0


@kernel
def _fill_bounds(
    orbits: Floats, origins: Ints, targets: Ints, scratch: Lawson, out: Floats
) -> None:
    """Fill `out` with a lower bound on both impulses together, in km/s, for each pair."""
    for k in range(len(out)):
        origin = orbits[origins[k]]
        unit = origin[SEMI_MAJOR]
        first, second = scaled_orbit(origin, unit), scaled_orbit(orbits[targets[k]], unit)
        lam = good_multipliers(first, second, scratch)
        primer = max(
            greatest_primer(first, lam, scratch.circle),
            greatest_primer(second, lam, scratch.circle),
        )
        gain = value_on(second, lam) - value_on(first, lam)
        outer, sizes = max(outer_of(first), outer_of(second)), (norm(lam[0]), norm(lam[1]))
        out[k] = speeds_for(gain, primer, outer, sizes) * math.sqrt(origin[MU] / unit)
