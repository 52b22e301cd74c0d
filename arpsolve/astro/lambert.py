"""Finds the prograde arc with no full revolution between two positions in a given time.

The method and the symbols λ, x, y and T are from Izzo, "Revisiting Lambert's problem" (2015).
"""

import math
from typing import NamedTuple

from arpsolve.astro.kepler import State
from arpsolve.astro.vectors import Vector, combine, cross, distance, dot, norm, scale
from arpsolve.kernels.jit import inlined, kernel

NO_TRANSFER = 1e9
"""The Δv reported where no arc exists. It is finite, so that an optimiser can step away."""
_IN_LINE = 1.0 - 1e-12
_SHORTEST_CHORD = 0.03
"""Ends within this many km count as coinciding: rounding would decide the arc, and its cost."""


class Geometry(NamedTuple):
    """The quantities of Lambert's problem that follow from the positions of an arc's two ends."""

    lam: float
    """λ: negative when the arc goes the long way round."""
    time_scale: float
    """Turns seconds into T."""
    speed_scale: float
    """γ"""
    rho: float
    sigma: float
    inverse_r1: float
    inverse_r2: float
    radial1: Vector
    radial2: Vector
    normal: Vector


@inlined
def geometry_of(r1: Vector, r2: Vector, mu: float) -> Geometry:
    """Return the geometry of the prograde arc from `r1` to `r2`. No branch here blocks SIMD."""
    length1, length2, chord = norm(r1), norm(r2), distance(r1, r2)
    inverse1, inverse2, inverse_chord = 1.0 / length1, 1.0 / length2, 1.0 / chord
    radial1, radial2 = scale(inverse1, r1), scale(inverse2, r2)
    half_perimeter = 0.5 * (length1 + length2 + chord)
    # Where the ends are all but in line, their own product is rounding noise, and not normal to
    # them. A product with their sum or their difference keeps its digits. Elsewhere the last digit
    # has to stay as it is, since stored runs of B depend on it.
    cosine = dot(radial1, radial2)
    side = 1.0 if cosine < -_IN_LINE else -1.0 if cosine > _IN_LINE else 0.0
    normal = cross(radial1, combine(side, radial1, 1.0, radial2))
    # Ends in line with the Sun fix no plane. Take the one nearest to the ecliptic.
    if normal[0] * normal[0] + normal[1] * normal[1] + normal[2] * normal[2] < 1e-30:
        normal = cross(radial1, (-radial1[1], radial1[0], 0.0))
    way = -1.0 if normal[2] < 0.0 else 1.0
    # Half-angle forms of λ and σ keep their digits near 180° and 0°.
    mean_radius = math.sqrt(length1 * length2)
    half_cosine = 0.5 * norm(combine(1.0, radial1, 1.0, radial2))
    inverse_half = 1.0 / half_perimeter
    speed_scale = math.sqrt(0.5 * mu * half_perimeter)
    return Geometry(
        way * mean_radius * half_cosine * inverse_half,
        2.0 * speed_scale * inverse_half * inverse_half,
        speed_scale,
        (length1 - length2) * inverse_chord,
        mean_radius * distance(radial1, radial2) * inverse_chord,
        inverse1,
        inverse2,
        radial1,
        radial2,
        scale(way / norm(normal), normal),
    )


@inlined
def y_of(x: float, lam: float) -> float:
    """Return Izzo's y, which is √(1 − λ²(1 − x²))."""
    return math.sqrt(abs(1.0 - lam * lam * (1.0 - x * x)))


@inlined
def end_speeds(lam: float, x: float, rho: float, sigma: float) -> tuple[float, float, float]:
    """Return the radial speed at each end, then the transverse speed, in units of γ/r there."""
    y = y_of(x, lam)
    less, more = lam * y - x, rho * (lam * y + x)
    return less - more, -(less + more), sigma * (y + lam * x)


@inlined
def end_velocities(shape: Geometry, x: float) -> tuple[Vector, Vector]:
    """Turn the root x into the velocities at both ends (Izzo's Algorithm 1)."""
    out1, out2, along = end_speeds(shape.lam, x, shape.rho, shape.sigma)
    speed1, speed2 = shape.speed_scale * shape.inverse_r1, shape.speed_scale * shape.inverse_r2
    ahead1, ahead2 = cross(shape.normal, shape.radial1), cross(shape.normal, shape.radial2)
    return (
        combine(speed1 * out1, shape.radial1, speed1 * along, ahead1),
        combine(speed2 * out2, shape.radial2, speed2 * along, ahead2),
    )


@inlined
def slopes_of(x: float, y: float, lam: float, time: float) -> tuple[float, float, float]:
    """Return T′, T″ and T‴, given T(x) = `time`, for any revolutions (Izzo's equation 22)."""
    inverse, over_y = 1.0 / (1.0 - x * x), 1.0 / y
    cube = lam * lam * lam * over_y
    bend = (1.0 - lam * lam) * cube * over_y * over_y
    first = inverse * (3.0 * time * x - 2.0 + 2.0 * cube * x)
    second = inverse * (3.0 * time + 5.0 * x * first + 2.0 * bend)
    third = inverse * (
        7.0 * x * second + 8.0 * first - 6.0 * bend * lam * lam * x * over_y * over_y
    )
    return first, second, third


@inlined
def householder_step(x: float, y: float, lam: float, time: float, wanted: float) -> float:
    """Return the third-order correction to x, given T(x) = `time`."""
    first, second, third = slopes_of(x, y, lam, time)
    miss = time - wanted
    return (
        -miss
        * (first * first - 0.5 * miss * second)
        / (first * (first * first - miss * second) + third * miss * miss * (1.0 / 6.0))
    )


@inlined
def time_of_flight(x: float, y: float, lam: float) -> float:
    """Return T(x), the dimensionless time of flight of an arc with no full revolution.

    It uses Battin's series near the parabola, and the closed form elsewhere.
    """
    eta = y - lam * x
    argument = 0.5 * (1.0 - lam - x * eta)
    if abs(argument) < 0.02:
        total = term = 1.0
        for k in range(11):
            term *= (3.0 + k) / (2.5 + k) * argument
            total += term
        return eta * (2.0 / 3.0 * eta * eta * total + 2.0 * lam)
    root = math.sqrt(abs(1.0 - x * x))
    cosine = 1.0 - 2.0 * argument
    psi = math.atan2(eta * root, cosine) if x < 1.0 else math.log(eta * root + cosine)
    return (psi / root - x + lam * y) / (1.0 - x * x)


@inlined
def _first_guess(lam: float, wanted: float) -> float:
    """Return Izzo's starting value for the x at which T is `wanted`."""
    cube = lam * lam * lam
    slowest = math.acos(lam) + lam * math.sqrt(1.0 - lam * lam)
    parabolic = 2.0 / 3.0 * (1.0 - cube)
    if wanted >= slowest:
        return math.exp(2.0 / 3.0 * math.log(slowest / wanted)) - 1.0
    if wanted <= parabolic:
        return 2.5 * parabolic * (parabolic - wanted) / (wanted * (1.0 - cube * lam * lam)) + 1.0
    # The paper misprints this case. It has to give 0 at `slowest` and 1 at `parabolic`.
    return math.exp(math.log(2.0) * math.log(wanted / slowest) / math.log(parabolic / slowest)) - 1


@inlined
def find_x(lam: float, wanted: float) -> float:
    """Return the x at which the dimensionless time of flight T is `wanted`, with no revolution.

    T falls with x, so a bracket catches any step that goes astray.
    """
    low, high = -1.0, math.inf
    x = _first_guess(lam, wanted)
    for _ in range(200):
        y = y_of(x, lam)
        time = time_of_flight(x, y, lam)
        if abs(time - wanted) <= 1e-15 * wanted:
            break
        if time > wanted:
            low = x
        else:
            high = x
        # The derivatives lose their digits at the parabola, so bisect there.
        step = householder_step(x, y, lam, time, wanted) if abs(x - 1.0) > 1e-7 else math.nan
        if low <= x + step <= high:
            x += step
            if abs(time - wanted) < (1e-5 if abs(x - 1.0) > 1e-2 else 1e-13) * wanted:
                break
        else:
            x = 0.5 * (low + high) if high < math.inf else 2.0 * abs(x) + 1.0
    return x


@kernel
def lambert(r1: Vector, r2: Vector, seconds: float, mu: float) -> tuple[Vector, Vector]:
    """Return the velocities at both ends of the prograde arc from `r1` to `r2` in `seconds`.

    The arc makes less than one revolution. The velocities are NaN where there is no such arc.
    """
    shape = geometry_of(r1, r2, mu)
    if not (seconds > 0.0 and abs(shape.lam) < 1.0):
        return end_velocities(shape, math.nan)
    return end_velocities(shape, find_x(shape.lam, seconds * shape.time_scale))


@kernel
def rendezvous(leaving: State, meeting: State, seconds: float, mu: float) -> float:
    """Return the Δv of both impulses that lead from one state to another."""
    v1, v2 = lambert(leaving[0], meeting[0], seconds, mu)
    total = distance(v1, leaving[1]) + distance(v2, meeting[1])
    is_apart = distance(leaving[0], meeting[0]) > _SHORTEST_CHORD
    return total if total < NO_TRANSFER and is_apart else NO_TRANSFER
