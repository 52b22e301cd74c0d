"""Bounds the arcs between two real orbits, by Kepler orbits that stand in for them over a region.

A stand-in is a link of the body's chain or, if that is closer, the orbit that it osculates in the
middle of the region. Each impulse then gets an allowance for how far the bodies stray from their
stand-ins. It shrinks with the region, so a bound still closes on the real cost.
docs/real-orbits.md has the argument.
"""

import math
from typing import Any, NamedTuple

from arpsolve.astro.arc_limits import ArcLimits
from arpsolve.astro.bounds.cheapest.charges import Charges
from arpsolve.astro.bounds.cheapest.limited import Leeway
from arpsolve.astro.bounds.cheapest.pieces import Pair
from arpsolve.astro.bounds.regions import Region, Span, region_of, width
from arpsolve.astro.cheapest_arc import Charge
from arpsolve.astro.conics import constants_at, fill_orbit, motion_of
from arpsolve.astro.elements import DAY, ECCENTRICITY, MU, SEMI_MAJOR
from arpsolve.astro.kepler import least_radius, pole_of
from arpsolve.astro.perturbed.chains import BEGIN, OFF_DRIFT, OFF_PLACE, OFF_VELOCITY
from arpsolve.astro.perturbed.knots import PULL, TIME, knot_before, motion_at
from arpsolve.astro.vectors import Vector, cross, norm, scale
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined, kernel

_PLACE_EFFECT = 2.0
"""The factor on the usual effect, on each impulse, of an end that is out of place."""
_LEAST_REACH = 1e-9


class Course(NamedTuple):
    """Where a body is over time."""

    links: Floats
    """Its chain."""
    knots: Any
    """Its integrated orbit, or None if it keeps to its one link."""
    way: float
    """It is −1 if the links run backwards in time, which the knots never do, and otherwise 1."""


class _Stray(NamedTuple):
    """How far a body strays from its stand-in over a span, and where that stand-in is."""

    velocity: float
    """In km/s."""
    place: float
    """In km."""
    inner: float
    """The least distance from the Sun."""
    middle: Vector
    """The position in the middle of the span."""


@inlined
def allowing(charge: Charge, speed: float) -> Charge:
    """Return a charge that is no higher, even for an impulse that is larger by this speed."""
    return Charge(charge.allowance + speed, charge.parking_speed)


@inlined
def allowance_on(link: Floats) -> float:
    """Return the km/s by which a box may overrate an impulse, if the link stands for the body."""
    return float(link[OFF_VELOCITY] + _PLACE_EFFECT * link[OFF_DRIFT])


@kernel
def _pulled(knots: Floats, middle: float, end: float) -> tuple[float, float]:
    """Return the most by which the pull alone changes a velocity and a place between two times."""
    first, last = min(middle, end), max(middle, end)
    velocity = place = 0.0
    for knot in range(knot_before(knots, first), knot_before(knots, last) + 1):
        early, late = max(knots[knot, TIME], first), min(knots[knot + 1, TIME], last)
        kick = knots[knot, PULL] * max(late - early, 0.0) * DAY
        velocity, place = velocity + kick, place + kick * abs(end - 0.5 * (early + late)) * DAY
    return velocity, place


@inlined
def _rate_at(radius: float, mu: float) -> float:
    """Return the angular speed, in rad/s, of a circular orbit of this radius."""
    return math.sqrt(mu / radius) / radius


@kernel
def _fill_stand_in(course: Course, link: Floats, span: Span, out: Floats) -> _Stray:
    """Fill `out` with the Kepler orbit that is closest to a body over a span within a link."""
    knots, way, middle = course.knots, course.way, 0.5 * (span[0] + span[1])
    position, velocity, _ = motion_at(knots, knot_before(knots, way * middle), way * middle)
    state, inner = (position, scale(way, velocity)), least_radius(link, span[0], span[1])
    inner *= max(1.0 - link[OFF_PLACE], 0.5)
    before, after = (
        _pulled(knots, way * middle, way * span[0]),
        _pulled(knots, way * middle, way * span[1]),
    )
    # The gradient of the Sun's gravity is at most 2μ/r³, and makes a difference grow at that pace.
    growth = math.cosh(math.sqrt(2.0) * _rate_at(inner, link[MU]) * 0.5 * width(span) * DAY)
    own = growth * max(before[0], after[0]), growth * max(before[1], after[1])
    a, e = link[SEMI_MAJOR], link[ECCENTRICITY]
    climb = e * math.sqrt(link[MU] / (a * (1.0 - e * e))) * 0.5 * width(span) * DAY
    outer = min(norm(position) + climb, a * (1.0 + e)) * (1.0 + 2.0 * link[OFF_PLACE])
    of_link, rate = (link[OFF_VELOCITY], outer * link[OFF_PLACE]), _rate_at(inner, link[MU])
    if own[0] + 4.0 * rate * own[1] < of_link[0] + 4.0 * rate * of_link[1]:
        out[MU] = mu = link[MU]
        fill_orbit(constants_at(state, mu), motion_of(state, mu), middle, position, out)
        if out[SEMI_MAJOR] > 0.0 and out[ECCENTRICITY] < 1.0:
            return _Stray(own[0], own[1], inner, position)
    for column in range(BEGIN):
        out[column] = link[column]
    return _Stray(of_link[0], of_link[1], inner, position)


@kernel
def stand_ins(
    courses: tuple[Course, Course],
    links: tuple[Floats, Floats],
    rules: tuple[Charges, ArcLimits | None],
    region: Region,
    orbits: Floats,
) -> tuple[Pair, Region]:
    """Return a pair of Kepler orbits and a region, whose cheapest arc is under the real bodies'.

    `region` has to lie within both `links`. `orbits` is room for the two stand-ins.
    """
    charges, limits = rules
    first = _fill_stand_in(courses[0], links[0], region.depart, orbits[0])
    second = _fill_stand_in(courses[1], links[1], region.arrive, orbits[1])
    mu, seconds = links[0][MU], region.flight[0] * DAY
    rates = _rate_at(first.inner, mu), _rate_at(second.inner, mu)
    # Where the ends line up with the Sun, a small move of one turns the arc's plane a long way.
    reach = 0.5 * DAY * (rates[0] * width(region.depart) + rates[1] * width(region.arrive))
    sine = norm(cross(first.middle, second.middle)) / (norm(first.middle) * norm(second.middle))
    lever = max(sine - reach, min(reach, 1.0), _LEAST_REACH)
    moved = _PLACE_EFFECT * (first.place + second.place) * (1.0 / seconds + max(rates) / lever)
    allowed = (
        allowing(charges[0], first.velocity + moved),
        allowing(charges[1], second.velocity + moved),
    )
    # The shortest flight of each number of revolutions moves with the ends, so more flights count.
    share = first.place / first.inner + second.place / second.inner
    later, either = min(2.0 * share, 0.1) * region.flight[1], 0.0
    if sine <= reach:
        # So do the dates on which both bodies are at their line of nodes, where any tilt can be
        # flown. If those move by over half the region, the allowance is above all that tilts save.
        incline = norm(cross(pole_of(orbits[0]), pole_of(orbits[1])))
        slowest = min(_least_speed(orbits[0]), _least_speed(orbits[1]))
        either = 2.0 * (first.place + second.place) / (slowest * incline * DAY + 1e-300)
        either = min(either, 0.5 * max(width(region.depart), width(region.arrive)))
    leeway = Leeway((first.velocity + moved, second.velocity + moved), 2.0 * either + later)
    return Pair(orbits[0], orbits[1], allowed, limits, leeway), _widened(region, either, later)


@inlined
def _least_speed(orbit: Floats) -> float:
    """Return the speed at aphelion."""
    a, e = orbit[SEMI_MAJOR], orbit[ECCENTRICITY]
    return math.sqrt(orbit[MU] / a * (1.0 - e) / (1.0 + e))


@inlined
def _widened(region: Region, either: float, later: float) -> Region:
    """Return a region whose dates can move by `either` days, and its arrivals by `later` more."""
    (depart, flight, arrive, tilt), both = region, 2.0 * either + later
    return region_of(
        (depart[0] - either, depart[1] + either),
        (max(flight[0] - both, 0.9 * flight[0]), flight[1] + both),
        (arrive[0] - either - later, arrive[1] + either + later),
        tilt,
    )
