"""Integrates a body of no mass among the Sun, the planets and the Moon, in the frame of the Sun.

A step is a Gauss–Legendre collocation of order 10, whose stages are found by iteration. Its length
comes from the geometry, and not from an estimate of its error, so no step can pass over a planet.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Legendre, legendre

from arpsolve.astro.elements import DAY, MU_SUN
from arpsolve.astro.perturbed.knots import (
    ACCELERATION,
    KNOT_COLUMNS,
    POSITION,
    TIME,
    VELOCITY,
    gravity_of_sun,
    is_closed,
)
from arpsolve.astro.perturbed.planet_table import (
    COUNT,
    MUS,
    RADII,
    STEP,
    PlanetTable,
    fill_places,
    row_at,
)
from arpsolve.astro.vectors import (
    Vector,
    combine,
    distance,
    dot,
    norm,
    put_vector,
    scale,
    vector_in,
)
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined, kernel

HITS_SUN, ESCAPES, TOO_FAST, SURVIVES = range(COUNT, COUNT + 4)
"""The fates of a body. A lower number is that of the perturber which it hits."""
LONGEST_STEP = 20.0
"""Days. A longer step would miss the Sun's small orbit about Mercury."""

_STAGES = 5
_SOLAR_RADIUS = 695_700.0
_NEAR = 0.1
"""An open orbit may close again while a planet is within this share of the Sun's distance."""
_SOLAR_PACE = 0.2
"""A step may cover this share of the distance from the Sun, at the circular speed or its own."""
_FAR_PACE, _STRONG_KICK = 0.7, 0.002
"""A step may cover up to this share of the way to a planet. If a pass at that distance would change
the velocity by this many km/s, it may only cover the share `_SOLAR_PACE`."""
_SETTLED, _MOST_ITERATIONS, _SUN_ALONE = 1e-12, 14, 3
_FEW_KNOTS, _MOST_KNOTS = 1 << 12, 1 << 18


def _collocation() -> tuple[Floats, Floats, Floats]:
    """Return the stages' shares of a step, and the weights of their accelerations.

    The first weights give the position at each stage and then at the end, as a multiple of the
    squared step. The second give the velocity at the end, as a multiple of the step.
    """
    roots, weights = legendre.leggauss(_STAGES)
    shares = (roots + 1) / 2
    bases = [Legendre.fit(shares, unit, _STAGES - 1, domain=(0, 1)) for unit in np.eye(_STAGES)]
    twice = np.column_stack([basis.integ(2, lbnd=0)(np.append(shares, 1)) for basis in bases])
    return shares, twice, weights / 2


_SHARES, _FOR_POSITION, _FOR_VELOCITY = _collocation()


class _Stages(NamedTuple):
    """What is known at each stage of a step, and then at its end."""

    places: Floats
    """[stage, column]: a row of the planets' table."""
    recoils: Floats
    """[stage, axis]: the acceleration of the Sun by the perturbers."""
    pulls: Floats
    """[stage, axis]: that of the body by the perturbers, less the Sun's own."""
    accelerations: Floats
    """[stage, axis]: the whole acceleration of the body."""


def integrate(table: PlanetTable, first_knot: Floats, until_mjd: float) -> tuple[Floats, int]:
    """Integrate from a knot's time and state until a date is passed, forwards or backwards.

    Returns the knots in the order of the steps, and the body's fate. The knots end early unless it
    `SURVIVES`. Their times are MJDs, and the table has to reach `LONGEST_STEP` beyond the date.
    """
    scratch = _Stages(np.empty((_STAGES + 1, 3 * COUNT)), *np.empty((3, _STAGES + 1, 3)))
    for room in (_FEW_KNOTS, _MOST_KNOTS):
        knots = np.empty((room, KNOT_COLUMNS))
        knots[0] = first_knot
        count, fate = _fill_knots(table, until_mjd, scratch, knots)
        if fate != TOO_FAST:
            break
    return knots[:count], fate


@inlined
def _place_of(places: Floats, perturber: int) -> Vector:
    """Return one perturber's position in a row of the table."""
    return places[perturber], places[COUNT + perturber], places[2 * COUNT + perturber]


@kernel
def _pull_at(places: Floats, position: Vector) -> Vector:
    """Return the acceleration that the perturbers give to a body at this position."""
    total = 0.0, 0.0, 0.0
    for perturber in range(COUNT):
        towards = combine(1.0, _place_of(places, perturber), -1.0, position)
        square = dot(towards, towards)
        total = combine(1.0, total, MUS[perturber] / (square * math.sqrt(square)), towards)
    return total


@kernel
def _place_planets(table: PlanetTable, mjd: float, stage: int, scratch: _Stages) -> None:
    """Fill in the perturbers' places at a stage, and the acceleration that they give the Sun."""
    fill_places(table, mjd, scratch.places[stage])
    put_vector(scratch.recoils[stage], 0, _pull_at(scratch.places[stage], (0.0, 0.0, 0.0)))


@inlined
def _perturbation(scratch: _Stages, stage: int, position: Vector) -> Vector:
    """Return the acceleration that the perturbers give a body at a stage, relative to the Sun."""
    recoil = vector_in(scratch.recoils[stage], 0)
    return combine(1.0, _pull_at(scratch.places[stage], position), -1.0, recoil)


@kernel
def _next_step(table: PlanetTable, places: Floats, knot: Floats) -> tuple[float, int]:
    """Return the days that the step from a knot may take, and the body's fate at that knot."""
    position, velocity = vector_in(knot, POSITION), vector_in(knot, VELOCITY)
    radius, row = norm(position), row_at(table, knot[TIME])
    seconds = _SOLAR_PACE * radius / max(math.sqrt(MU_SUN / radius), norm(velocity))
    may_stay = is_closed(knot)
    for perturber in range(COUNT):
        before, after = table.places[row], table.places[row + 1]
        moved = combine(1.0, _place_of(after, perturber), -1.0, _place_of(before, perturber))
        speed = distance(velocity, scale(1.0 / (STEP * DAY), moved))
        apart = distance(position, _place_of(places, perturber))
        if not apart > RADII[perturber]:
            return 0.0, perturber
        may_stay |= apart < _NEAR * radius
        speed = max(speed, math.sqrt(MUS[perturber] / apart))
        weakness = math.sqrt(math.sqrt(math.sqrt(_STRONG_KICK * apart * speed / MUS[perturber])))
        seconds = min(seconds, min(_SOLAR_PACE * max(weakness, 1.0), _FAR_PACE) * apart / speed)
    if not radius > _SOLAR_RADIUS:
        return 0.0, HITS_SUN
    if not may_stay:
        return 0.0, ESCAPES
    return min(seconds / DAY, LONGEST_STEP), SURVIVES


@inlined
def _weighted(weights: Floats, accelerations: Floats) -> Vector:
    """Return the sum of the stages' accelerations with these weights."""
    total = 0.0, 0.0, 0.0
    for stage in range(_STAGES):
        total = combine(1.0, total, weights[stage], vector_in(accelerations[stage], 0))
    return total


@kernel
def _take_step(table: PlanetTable, first: Floats, last: Floats, scratch: _Stages) -> None:
    """Fill in the position and the velocity of the knot `last`, whose time is given."""
    r, v, a = vector_in(first, POSITION), vector_in(first, VELOCITY), vector_in(first, ACCELERATION)
    days, (_, _, pulls, accelerations) = last[TIME] - first[TIME], scratch
    step, settled = days * DAY, _SETTLED * norm(a)
    for stage in range(_STAGES):
        _place_planets(table, first[TIME] + _SHARES[stage] * days, stage, scratch)
        put_vector(accelerations[stage], 0, a)
        put_vector(pulls[stage], 0, combine(1.0, a, -gravity_of_sun(r), r))
    # The planets' pull is slow to compute, and mostly settles long before the Sun's gravity does.
    pulls_changed = math.inf
    for iteration in range(_MOST_ITERATIONS):
        renews, change = iteration >= _SUN_ALONE and pulls_changed > settled, 0.0
        pulls_changed = 0.0 if renews else pulls_changed
        for stage in range(_STAGES):
            bend = _weighted(_FOR_POSITION[stage], accelerations)
            position = combine(1.0, r, step, combine(_SHARES[stage], v, step, bend))
            if renews:
                pull = _perturbation(scratch, stage, position)
                pulls_changed = max(pulls_changed, distance(pull, vector_in(pulls[stage], 0)))
                put_vector(pulls[stage], 0, pull)
            better = combine(1.0, vector_in(pulls[stage], 0), gravity_of_sun(position), position)
            change = max(change, distance(better, vector_in(accelerations[stage], 0)))
            put_vector(accelerations[stage], 0, better)
        if max(change, pulls_changed) <= settled:
            break
    bend = _weighted(_FOR_POSITION[_STAGES], accelerations)
    put_vector(last, POSITION, combine(1.0, r, step, combine(1.0, v, step, bend)))
    put_vector(last, VELOCITY, combine(1.0, v, step, _weighted(_FOR_VELOCITY, accelerations)))


@kernel
def _fill_knots(
    table: PlanetTable, until: float, scratch: _Stages, knots: Floats
) -> tuple[int, int]:
    """Fill `knots` from the first on. Return how many the body has survived, and its fate."""
    way, end = 1.0 if until >= knots[0, TIME] else -1.0, len(scratch.places) - 1
    for count in range(len(knots) - 1):
        knot = knots[count]
        _place_planets(table, knot[TIME], end, scratch)
        position = vector_in(knot, POSITION)
        pull = _perturbation(scratch, end, position)
        put_vector(knot, ACCELERATION, combine(1.0, pull, gravity_of_sun(position), position))
        days, fate = _next_step(table, scratch.places[end], knot)
        if fate != SURVIVES:
            return count, fate
        if way * (knot[TIME] - until) >= 0.0:
            return count + 1, SURVIVES
        knots[count + 1, TIME] = knot[TIME] + way * days
        _take_step(table, knot, knots[count + 1], scratch)
    return len(knots) - 1, TOO_FAST
