"""Kernels that weigh given cells of one leg, each by branch and bound on sampled arcs.

They take the links of both bodies' chains a pair at a time. On Kepler orbits there is one pair.
"""

import math
from typing import NamedTuple

from arpsolve.astro.arc_limits import ArcLimits
from arpsolve.astro.bounds.cheapest.charges import Charges
from arpsolve.astro.bounds.cheapest.limited import Leeway
from arpsolve.astro.bounds.cheapest.pieces import Pair
from arpsolve.astro.bounds.cheapest.search import Effort, Least, Pieces, least_over, nearest_in
from arpsolve.astro.bounds.cheapest.stand_ins import Course, stand_ins
from arpsolve.astro.bounds.regions import ANY_TILT, Point, Region, Span, is_empty, region_of
from arpsolve.astro.perturbed.chains import BEGIN, END
from arpsolve.astro.perturbed.legs import cost_between
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined, kernel, large_part
from arpsolve.model.cells import REAL_ARRIVAL, REAL_COST, REAL_DEPARTURE, WEIGHT, LegClock

MOST_LOOKS = 400
"""The most pieces bounded in one cell. With few, a rough cell would keep too low a weight."""

Links = tuple[Floats, Floats]
"""A link of the origin's chain, and one of the target's."""
Room = tuple[Pieces, Floats]
"""Scratch space for branch and bound, and for two orbits that stand in for real ones."""


class Weighing(NamedTuple):
    """A pair of bodies, what is charged and allowed on its legs, and a bound on them all."""

    courses: tuple[Course, Course]
    charges: Charges
    limits: ArcLimits | None
    floor: float


@inlined
def region_in(links: Links, clock: LegClock, departs: Span, arrives: Span) -> Region:
    """Return the real times of the lawful legs between two links, in two spans of shifted time."""
    (leaving, meeting), shift, shortest = links, clock.shift, clock.min_flight
    departs = shift + departs[0], shift + min(departs[1], clock.last_departure)
    arrives = shift + shortest + arrives[0], shift + shortest + min(arrives[1], clock.last_arrival)
    return region_of(
        (max(departs[0], leaving[BEGIN]), min(departs[1], leaving[END])),
        (shortest, shortest + clock.longest),
        (max(arrives[0], meeting[BEGIN]), min(arrives[1], meeting[END])),
        ANY_TILT,
    )


@inlined
def _on_kepler_orbits(
    knots: Floats | None, on: Weighing, links: Links, region: Region, orbits: Floats
) -> tuple[Pair, Region]:
    """Return two Kepler orbits and a region, whose cheapest arc is under that of the bodies.

    `knots` are the origin's. With None, numba compiles nothing of real orbits.
    """
    if knots is None:
        exact = Leeway((0.0, 0.0), 0.0)
        return Pair(links[0][:BEGIN], links[1][:BEGIN], on.charges, on.limits, exact), region
    return stand_ins(on.courses, links, (on.charges, on.limits), region, orbits)


@inlined
def _real_cost(knots: Floats | None, on: Weighing, point: Point, cost: float) -> float:
    """Return what a leg costs between the bodies, given its `cost` between their stand-ins."""
    if knots is None:
        return cost
    both = knots, on.courses[1].knots
    return (
        cost_between(both, on.charges, point[0], point[1], on.limits) if cost < math.inf else cost
    )


@large_part
def least_in(on: Weighing, links: Links, region: Region, effort: Effort, room: Room) -> Least:
    """Return a lower bound on the legs between two links within a region of real times.

    The result also holds the cheapest leg that was met, whose cost on real orbits is only that of
    its stand-ins.
    """
    if is_empty(region):
        return Least(math.inf, math.inf, (math.nan, math.nan))
    knots = on.courses[0].knots
    pair, bounded = _on_kepler_orbits(knots, on, links, region, room[1])
    bound, cost, point = least_over(pair, bounded, effort, room[0])
    return Least(bound, cost, point if knots is None else nearest_in(region, point))


@kernel
def weigh_each(
    on: Weighing, clock: LegClock, cells: tuple[Floats, Floats], tolerance: float, room: Room
) -> None:
    """Raise each cell's weight towards its ceiling, and note any cheaper real leg in it.

    `cells` are their rows and their ceilings.
    """
    (leaving, meeting), (rows, ceilings) = on.courses, cells
    # On real orbits, half of the tolerance is left for the stand-ins.
    closeness = tolerance if leaving.knots is None else 0.5 * tolerance
    for k in range(len(rows)):
        cell = rows[k]
        if cell[REAL_COST] - cell[WEIGHT] <= tolerance:
            continue
        effort, bound = Effort(cell[WEIGHT], ceilings[k], closeness, MOST_LOOKS), math.inf
        departs, arrives = (cell[0], cell[1]), (cell[2], cell[3])
        for i in _links_in(leaving.links, departs, clock.shift):
            for j in _links_in(meeting.links, arrives, clock.shift + clock.min_flight):
                links = leaving.links[i], meeting.links[j]
                region = region_in(links, clock, departs, arrives)
                least, cost, point = least_in(on, links, region, effort, room)
                cost = _real_cost(leaving.knots, on, point, cost)
                bound = min(bound, max(least, effort.floor), cost)
                if cost < cell[REAL_COST]:
                    cell[REAL_COST], cell[REAL_DEPARTURE] = cost, point[0] - clock.shift
                    cell[REAL_ARRIVAL] = cell[REAL_DEPARTURE] + point[1] - clock.min_flight
        cell[WEIGHT] = bound


@inlined
def _links_in(links: Floats, span: Span, shift: float) -> range:
    """Return the positions of the links that touch a span of shifted time."""
    first, stop = 0, len(links)
    while first < stop and links[first, END] < span[0] + shift:
        first += 1
    while first < stop and links[stop - 1, BEGIN] > span[1] + shift:
        stop -= 1
    return range(first, stop)
