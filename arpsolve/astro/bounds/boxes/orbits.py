"""Describes the two orbits of a leg from their line of nodes, and encloses a body over a range.

Angles u are measured in each orbit from that line, and w is 1/r. On any conic, w is a constant,
μ/h², plus a sinusoid of the angle.
"""

import math
from typing import NamedTuple

from arpsolve.astro.bounds.boxes.intervals import Interval, between, sine_cosine, sinusoid
from arpsolve.astro.bounds.cheapest.charges import Charges
from arpsolve.astro.elements import ECCENTRICITY, MEAN_ANOMALY, MOTION, MU, SEMI_MAJOR
from arpsolve.astro.kepler import axes_of, pole_of
from arpsolve.astro.vectors import Vector, cross, dot, norm, scale
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined, kernel

ROUNDING = 1e-9
"""An angle, or a share of a quantity, that covers the rounding of all the arithmetic on a box."""


class Track(NamedTuple):
    """One body's orbit. Lengths are in km, speeds in km/s, and times in days."""

    inverse_axis: float
    """1/a"""
    e: float
    flatness: float
    """η, which is √(1 − e²)."""
    momentum: float
    """h"""
    mean_w: float
    """μ/h²"""
    motion: float
    """The mean motion n."""
    anomaly: float
    """The mean anomaly at time zero."""
    periapsis: float
    """u at the periapsis. Its cosine and its sine follow."""
    cosine: float
    sine: float


class Orbits(NamedTuple):
    """The orbits of a leg, and what is charged for its impulses."""

    origin: Track
    target: Track
    mu: float
    incline: tuple[float, float, float]
    """For the angle I between both planes: sin I, sin(I/2) and cos(I/2)."""
    gap: tuple[float, float, float]
    """The target's w less the origin's, as its mean and its factors of cos u and of sin u."""
    charges: Charges
    fastest: tuple[float, float]
    """The greatest impulse that is allowed at each end."""
    strays: tuple[float, float]
    """How far each real body can be from its orbit, as a share of its distance from the Sun."""
    blur: float
    """Their sum, which is also an angle. It is 0 for bodies on Kepler orbits."""


class Position(NamedTuple):
    """Where a body is, and how it moves, over a range of its eccentric anomaly."""

    cosine: float
    """cos u in the middle of the range."""
    sine: float
    reach: float
    """How far u can be from there."""
    w: Interval
    climb: Interval
    """The radial speed."""
    time: Interval
    longitude: float
    """The mean angle, which is u less the equation of the centre, in the middle of `time`."""


@inlined
def _track_of(orbit: Floats, line: Vector) -> Track:
    """Return an orbit as it is seen from this line of nodes."""
    (towards, ahead), a, e = axes_of(orbit), orbit[SEMI_MAJOR], orbit[ECCENTRICITY]
    angle, p = -math.atan2(dot(line, ahead), dot(line, towards)), a * (1.0 - e * e)
    shape = 1.0 / a, e, math.sqrt(1.0 - e * e), math.sqrt(orbit[MU] * p), 1.0 / p
    timing = orbit[MOTION], orbit[MEAN_ANOMALY]
    return Track(*shape + timing + (angle, math.cos(angle), math.sin(angle)))


@kernel
def orbits_between(
    origin: Floats,
    target: Floats,
    charges: Charges,
    fastest: tuple[float, float],
    strays: tuple[float, float],
) -> Orbits:
    """Return two orbits, as `orbit_of` gives them, in the form in which their boxes are bounded."""
    poles = pole_of(origin), pole_of(target)
    line = cross(*poles)
    sine = norm(line)
    half = 0.5 * math.atan2(sine, dot(*poles))
    if sine < 1e-7:  # Any line will do, and the angles are then out by less than I².
        line, incline = axes_of(origin)[0], (0.0, 0.0, math.cos(half))
    else:
        line, incline = scale(1.0 / sine, line), (sine, math.sin(half), math.cos(half))
    first, second = _track_of(origin, line), _track_of(target, line)
    swings = first.e * first.mean_w, second.e * second.mean_w
    gap = (
        second.mean_w - first.mean_w,
        swings[1] * second.cosine - swings[0] * first.cosine,
        swings[1] * second.sine - swings[0] * first.sine,
    )
    return Orbits(first, second, origin[MU], incline, gap, charges, fastest, strays, sum(strays))


@inlined
def place_on(track: Track, anomaly: Interval, stray: float, blur: float) -> Position:
    """Enclose a body over a range of its eccentric anomaly E.

    Its distance may be out by the share `stray`, and `blur` is added to the reach.
    """
    (sine, cosine), e, radius = sine_cosine(anomaly[0]), track.e, anomaly[1]
    # These distances are r/a, which is 1 − e·cos E. It is also dM/dE, and η over it is du/dE.
    middle, swing = 1.0 - e * cosine, e * sinusoid(cosine, sine, radius)[1] + 1e-11
    inner, outer = max(middle - swing, 1.0 - e), min(middle + swing, 1.0 + e)
    over = 1.0 / (middle * inner * outer)
    over_middle, over_inner = over * inner * outer, over * middle * outer
    along, across = (cosine - e) * over_middle, track.flatness * sine * over_middle
    reach = (track.flatness * radius + ROUNDING) * over_inner + blur
    climb, mean = track.momentum * track.mean_w * e, anomaly[0] - e * sine
    days, far = 1.0 / track.motion, max(1.0 - stray, 1e-3)
    w = track.inverse_axis * far * over * middle * inner, track.inverse_axis / far * over_inner
    return Position(
        along * track.cosine - across * track.sine,
        along * track.sine + across * track.cosine,
        reach,
        between(w[0], w[1]),
        sinusoid(climb * across, climb * along, reach),
        ((mean - track.anomaly) * days, (outer * radius + ROUNDING) * days),
        track.periapsis + mean,
    )
