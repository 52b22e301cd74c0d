"""Rules out the arcs that hold no flight within the limits on the Sun, or on the declination.

Any arc is tested by its balls. A smooth one is tested by its samples too, which is much closer.
"""

import math

from arpsolve.astro.arc_limits import CONIC_EFFECT, NORTH, passes_perihelion
from arpsolve.astro.bounds.regions import Span
from arpsolve.astro.flybys.halving import AXIS, LOOSE, REVOLUTIONS, STAGE, WAY
from arpsolve.astro.flybys.samples import (
    CENTRE,
    POINTS,
    Placed,
    Samples,
    hull_of,
    span_of,
    state_in,
)
from arpsolve.astro.vectors import combine, cross, distance, dot, norm, scale, vector_in
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined, kernel
from arpsolve.model.arc_rows import ARRIVE, DEPART, LEAVING, LOSS, MEETING, OWN_COST, RADIUS

_SWING = 0.75
"""The most by which a body's frame turns from the middle of a cell that can be sampled, as a share
of the cell's length times its rate there."""
_LOSS_SHARE = 0.5


@inlined
def _around(first: float, middle: float, last: float) -> Span:
    """Return the range over a cell of a smooth quantity, from its three samples."""
    margin = 0.5 * abs(first + last - 2.0 * middle) + 0.02 * abs(last - first)
    return min(first, middle, last) - margin, max(first, middle, last) + margin


@inlined
def _in_frame(samples: Samples, end: int, sample: int) -> tuple[float, float, float]:
    """Return a body's distance from the centre, and its radial and its level speed."""
    position, velocity = state_in(samples, end, sample)
    radius = norm(position)
    return radius, dot(position, velocity) / radius, norm(cross(position, velocity)) / radius


@kernel
def _ranges_at(
    arc: Floats, end: int, samples: Samples, placed: Placed
) -> tuple[Span, Span, Span, float]:
    """Return the ranges of the distance, the radial speed and the level speed at one end of an arc.

    The last number is the km/s of those ranges that are due to the cell, and not to the ball.
    """
    first, middle, last = (
        _in_frame(samples, end, 0),
        _in_frame(samples, end, 1),
        _in_frame(samples, end, 2),
    )
    radii, climbs, levels = (
        _around(first[0], middle[0], last[0]),
        _around(first[1], middle[1], last[1]),
        _around(first[2], middle[2], last[2]),
    )
    column, (position, own) = MEETING if end else LEAVING, state_in(samples, end, 1)
    centre = vector_in(arc, column)
    drift = max(climbs[1] - middle[1], middle[1] - climbs[0])
    drift += max(levels[1] - middle[2], middle[2] - levels[0]) + placed.kick
    drift += (norm(centre) + norm(own) * (placed.blur > 0.0)) * placed.blur / middle[0]
    drift += norm(centre) * _SWING * placed.rate * placed.days
    velocity, reach = combine(1.0, own, 1.0, centre), arc[column + RADIUS] + drift
    climb, level = dot(position, velocity) / middle[0], norm(cross(position, velocity)) / middle[0]
    return (
        (radii[0] - placed.blur, radii[1] + placed.blur),
        (climb - reach, climb + reach),
        (max(level - reach, 0.0), level + reach),
        drift,
    )


@inlined
def _dips(least: float, radii: Span, climb: float, level: float, mu: float) -> bool:
    """Tell whether an orbit still falls at the distance `least`, and so has a lower perihelion.

    The first of the `radii` is taken for the orbit's energy, and the second for its momentum.
    """
    gained = 2.0 * mu * (1.0 / least - 1.0 / max(radii[0], least))
    return climb * climb + gained > level * level * ((radii[1] / least) ** 2 - 1.0)


@inlined
def _unseen_speed(arc: Floats, samples: Samples) -> float:
    """Return how far a smooth arc's first velocity can be from any mean of its samples."""
    farthest = 0.0
    for k in range(POINTS):
        farthest = max(
            farthest, distance(vector_in(samples.velocities[k], 0), vector_in(arc, LEAVING))
        )
    return float(arc[LEAVING + RADIUS] - farthest)


@kernel
def keep_to_declination(arc: Floats, samples: Samples, sine: float) -> None:
    """Rule out a smooth launch if all its flights leave beyond the declination of this sine.

    The excess is concave, so a mean of its samples is under it.
    """
    side, least = math.copysign(1.0, dot(vector_in(arc, LEAVING), NORTH)), math.inf
    for k in range(POINTS):
        velocity = vector_in(samples.velocities[k], 0)
        least = min(least, side * dot(velocity, NORTH) - sine * norm(velocity))
    if least > (1.0 + sine) * _unseen_speed(arc, samples):
        arc[OWN_COST] = math.inf


@kernel
def _perihelion_excess(arc: Floats, samples: Samples, least: float, mu: float) -> Span:
    """Return the range over a smooth arc of a number that is above 0 only if its conic dips.

    That is 1 + e − p/`least`, with e taken along the eccentricity vector of the middle sample. Its
    samples are left in the first column of `samples.shapes`.
    """
    rows, along = samples.shapes, (0.0, 0.0, 0.0)
    for turn in range(POINTS):
        k = (CENTRE + turn) % POINTS
        position, own = state_in(samples, 0, k % 3)
        velocity, radius = (
            combine(1.0, own, 1.0, vector_in(samples.velocities[k], 0)),
            norm(position),
        )
        momentum = norm(cross(position, velocity))
        latus = momentum * momentum / mu
        apse = latus / radius - 1.0, dot(position, velocity) * momentum / (radius * mu), 0.0
        along = along if turn else scale(1.0 / (norm(apse) + 1e-300), apse)
        rows[k, 0] = 1.0 + dot(along, apse) - latus / least
    # What the ball has beyond the samples' own margin is for the planets' pull, and for rounding.
    beyond = arc[LEAVING + RADIUS] - hull_of(samples.velocities, 0, 0.0).radius
    blur = (
        CONIC_EFFECT * (1.0 + norm(apse)) * (1.0 + latus / least) * beyond / math.sqrt(mu / radius)
    )
    return span_of(rows, 0, blur)


@kernel
def keep_from_sun(
    arc: Floats, samples: Samples, placed: tuple[Placed, Placed], least: float, mu: float
) -> None:
    """Rule out an enclosed arc if all its flights come nearer to the centre than `least` km.

    If only some of them may, give it a loss, so that it is halved.
    """
    ends = _ranges_at(arc, 0, samples, placed[0]), _ranges_at(arc, 1, samples, placed[1])
    (radii, climbs, levels, drift), (far, arrivals, _, _) = ends
    falls, rises, is_long = climbs[1] < 0.0, arrivals[0] > 0.0, arc[WAY] < 0.0
    is_outer = (radii[1] * levels[1]) ** 2 / mu < min(radii[0], far[0])
    passes = arc[REVOLUTIONS] > 0.0 or passes_perihelion(is_long, falls, rises, is_outer)
    slowest = max(climbs[0], -climbs[1], 0.0)
    if min(radii[1], far[1]) < least or (passes and _dips(least, radii, slowest, levels[1], mu)):
        arc[OWN_COST] = math.inf
        return
    may_fall, may_rise = climbs[0] < 0.0, arrivals[1] > 0.0
    may_pass = passes or passes_perihelion(is_long, may_fall, may_rise, False)
    if may_pass and _dips(least, (radii[1], radii[0]), max(climbs[1], -climbs[0]), levels[0], mu):
        radius, axis = arc[LEAVING + RADIUS], int(arc[AXIS])
        loss, axis = _LOSS_SHARE * (radius + drift), DEPART if drift > radius else axis
        if arc[STAGE] > LOOSE:
            low, high = _perihelion_excess(arc, samples, least, mu)
            arc[OWN_COST] = math.inf if passes and low > 0.0 else arc[OWN_COST]
            if passes or high <= 0.0:
                rows = samples.shapes
                by_depart = abs(rows[CENTRE + 1, 0] - rows[CENTRE - 1, 0])
                axis = (
                    DEPART if by_depart > abs(rows[CENTRE + 3, 0] - rows[CENTRE - 3, 0]) else ARRIVE
                )
                loss = _LOSS_SHARE * min(high, high - low) * math.sqrt(mu / least)
        if loss > arc[LOSS]:
            arc[LOSS], arc[AXIS] = loss, axis
    for end in range(2):
        low, high = ends[end][0]
        loss = (high - low) / least * math.sqrt(mu / least)
        if low < least and loss > arc[LOSS]:
            arc[LOSS], arc[AXIS] = loss, ARRIVE if end else DEPART
