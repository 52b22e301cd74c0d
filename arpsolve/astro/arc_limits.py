"""A designer's limits on one arc, and what a launcher's curve of mass charges for its launch."""

import math
from typing import NamedTuple

import numpy as np

from arpsolve.astro.kepler import State
from arpsolve.astro.vectors import Vector, cross, dot, norm
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined, kernel

_OBLIQUITY = math.radians(84_381.448 / 3600)
NORTH = 0.0, math.sin(_OBLIQUITY), math.cos(_OBLIQUITY)
"""The pole of the J2000 equator, in the frame of the ecliptic."""
C3, MASS = range(2)
"""The columns of a launcher's curve."""
CONIC_EFFECT = 8.0
"""The most by which a small share of the speed, and of the distance, moves e and p/r together."""
_LEAST_SLOPE = 1e-3


class ArcLimits(NamedTuple):
    """The limits on the arcs of one leg. Each default rules out no arc."""

    launch_speed: float = math.inf
    """The most v∞ of the departure, in km/s."""
    declination: float = 1.0
    """The sine of the greatest angle between that v∞ and the J2000 equator."""
    arrival_speed: float = math.inf
    sun_distance: float = 0.0
    """The least distance from the centre, in km."""
    acceleration: float = math.inf
    """The km/s that the spacecraft may spend for each second of the flight."""
    launcher: Floats = np.empty((0, 2))
    """[point, C3 or MASS]. If it has points, `launcher_cost` is charged for the departure."""
    exhaust_speed: float = 0.0
    """g₀·Isp in km/s, which turns a share of the mass into a Δv."""

    def loosened(self, share: float, speed: float) -> "ArcLimits":
        """Return these limits, each wider by a share of itself, and those on v∞ by a speed too."""
        return self._replace(
            launch_speed=self.launch_speed * (1 + share) + speed,
            declination=min(self.declination + share, 1.0),
            arrival_speed=self.arrival_speed * (1 + share) + speed,
            sun_distance=self.sun_distance * (1 - share),
            acceleration=self.acceleration * (1 + share),
        )


@inlined
def passes_perihelion(is_long: bool, falls: bool, climbs: bool, is_outer: bool) -> bool:
    """Tell whether an arc with no full revolution surely passes its perihelion.

    It `is_long` if it sweeps over half a turn, `falls` as it leaves, and `climbs` as it arrives. It
    `is_outer` if both ends are beyond its semi-latus rectum, so within a quarter turn of aphelion.
    """
    return (falls and climbs) or (is_long and (falls or climbs or is_outer))


@inlined
def launched_mass(curve: Floats, c3: float) -> tuple[float, float]:
    """Return the mass that a launcher lifts to a C3, and its slope. Both ends go on level."""
    if c3 <= curve[0, C3]:
        return curve[0, MASS], 0.0
    for k in range(1, len(curve)):
        if c3 <= curve[k, C3]:
            slope = (curve[k, MASS] - curve[k - 1, MASS]) / (curve[k, C3] - curve[k - 1, C3])
            return curve[k, MASS] + slope * (c3 - curve[k, C3]), slope
    return curve[len(curve) - 1, MASS], 0.0


@kernel
def launcher_cost(limits: ArcLimits, c3: float) -> float:
    """Return the km/s whose propellant weighs as much as the launcher lifts less to this C3."""
    most = limits.launcher[0, MASS]
    return limits.exhaust_speed * math.log(most / launched_mass(limits.launcher, c3)[0])


@kernel
def line_under_launcher(limits: ArcLimits, slowest: float, fastest: float) -> tuple[float, float]:
    """Return the slope, above 0, and the constant of a line under `launcher_cost` for these v∞.

    Between two points of the curve the cost is convex in v∞, so it lies above any tangent there.
    """
    curve, low = limits.launcher, slowest
    rise = launcher_cost(limits, fastest**2) - launcher_cost(limits, slowest**2)
    slope, constant = max(rise / (fastest - slowest + 1e-12), _LEAST_SLOPE), math.inf
    for k in range(len(curve) + 1):
        high = min(math.sqrt(curve[k, C3]), fastest) if k < len(curve) else fastest
        if high >= low:
            middle = 0.5 * (low + high)
            mass, loss = launched_mass(curve, middle * middle)
            tangent = -2.0 * limits.exhaust_speed * middle * loss / mass
            dip = abs(tangent - slope) * (high - middle)
            constant = min(constant, launcher_cost(limits, middle**2) - slope * middle - dip)
            low = high
    return slope, constant


@inlined
def beyond_declination(sine: float, velocity: Vector) -> float:
    """Return the km/s from a velocity to the nearest one within a declination. It is ≤ 0 within."""
    north = abs(dot(velocity, NORTH))
    return north * math.sqrt(1.0 - sine * sine) - sine * norm(cross(velocity, NORTH))


@kernel
def least_distance(leaving: State, meeting: State, seconds: float, mu: float) -> float:
    """Return the least distance from the centre, in km, of a conic from one state to the next."""
    (r1, v1), (r2, v2) = leaving, meeting
    momentum, radius = cross(r1, v1), norm(r1)
    binding = max(2.0 / radius - dot(v1, v1) / mu, 0.0)
    is_whole_turn = seconds * math.sqrt(mu * binding**3) >= 2.0 * math.pi
    falls, climbs = dot(r1, v1) < 0.0, dot(r2, v2) > 0.0
    is_long = dot(cross(r1, r2), momentum) < 0.0
    if not (is_whole_turn or (falls and climbs) or (is_long and (falls or climbs))):
        return min(radius, norm(r2))
    latus = dot(momentum, momentum) / mu
    e = math.hypot(latus / radius - 1.0, dot(r1, v1) * norm(momentum) / (radius * mu))
    return latus / (1.0 + e)
