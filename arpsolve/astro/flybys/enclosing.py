"""Puts a ball round each end of an arc, in the way that suits its stage."""

import math

from arpsolve.astro.bounds.regions import ANY_TILT, Span, is_empty, region_of, width
from arpsolve.astro.cheapest_arc import charged
from arpsolve.astro.elements import DAY
from arpsolve.astro.flybys.ephemerides import Ephemerides, lifetime
from arpsolve.astro.flybys.halving import (
    ANY_WAY,
    AXIS,
    LOOSE,
    REVOLUTIONS,
    SMOOTH_RIGHT,
    STAGE,
    WAY,
    X,
    fit_cell,
    span_in,
)
from arpsolve.astro.flybys.limited_arcs import keep_from_sun, keep_to_declination
from arpsolve.astro.flybys.loose_arcs import (
    overlap,
    shapes_of,
)
from arpsolve.astro.flybys.loose_balls import enclose_loose
from arpsolve.astro.flybys.loose_speeds import least_braking
from arpsolve.astro.flybys.losses import (
    DIRECTION_SHARE,
    UNBOUNDED,
    leave_unbounded,
    record,
)
from arpsolve.astro.flybys.passes import Tariff, charge_at
from arpsolve.astro.flybys.samples import Placed, Samples, place_body
from arpsolve.astro.flybys.smooth_arcs import smooth_balls
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined, kernel
from arpsolve.model.arc_rows import (
    ARRIVALS,
    ARRIVE,
    ASSIST,
    BODY,
    DEPART,
    DEPARTURES,
    ENCOUNTER,
    FLYBY,
    LAUNCH,
    LEAVING,
    LOSS,
    MEETING,
    ORIGIN,
    OWN_COST,
    RADIUS,
    SHORTEST_CELL,
    SLOWEST,
    TARGET,
)

_MOST_IDLE = 8.0
"""How many times as long as the times that it holds a cell may be."""


@inlined
def _within(cell: Span, window: Span, life: Span) -> Span:
    """Return the times of a half-open cell that lie within a window and a body's lifetime."""
    first, last = overlap(overlap(window, life), cell)
    return (first, last) if first < cell[1] else (first, -math.inf)


@kernel
def _enclose_uncounted(
    arc: Floats, samples: Samples, placed: tuple[Placed, Placed], tariff: Tariff
) -> None:
    """Bound the speeds of an arc with some revolutions or more, if it has time for them."""
    seconds = DAY * min(samples.states[1, 2, 6] - samples.states[0, 0, 6], tariff.flights[1])
    turns, blur = arc[REVOLUTIONS], placed[0].blur + placed[1].blur
    if not turns:
        leave_unbounded(arc, REVOLUTIONS)
    elif (
        shapes_of(samples, arc[WAY], (seconds, seconds), blur, tariff.mu).time[1] >= turns * math.pi
    ):
        leave_unbounded(arc, REVOLUTIONS)
        binding = (2.0 * math.pi * tariff.mu * turns / seconds) ** (2.0 / 3.0)
        for end in range(2):
            blurs = placed[end].blur, placed[end].kick
            arc[(MEETING if end else LEAVING) + SLOWEST] = least_braking(
                samples, end, binding, blurs, tariff.mu
            )


@kernel
def enclose_arcs(
    arcs: Floats, nodes: Floats, bodies: Ephemerides, tariff: Tariff, samples: Samples
) -> None:
    """Fill in each arc's own costs, its loss, its ends, its turn, and how to halve it."""
    for arc in arcs:
        origin, target = nodes[int(arc[ORIGIN])], nodes[int(arc[TARGET])]
        first, second, arc[OWN_COST] = int(origin[BODY]), int(target[BODY]), math.inf
        departs = _within(
            span_in(arc, DEPART), span_in(origin, DEPARTURES), lifetime(bodies, first)
        )
        arrives = _within(span_in(arc, ARRIVE), span_in(target, ARRIVALS), lifetime(bodies, second))
        region = region_of(departs, tariff.flights, arrives, ANY_TILT)
        if width(departs) < 0.0 or width(arrives) < 0.0 or is_empty(region):
            continue
        if region.depart[0] >= arc[DEPART + 1] or region.arrive[0] >= arc[ARRIVE + 1]:
            continue
        slack = fit_cell(arc, DEPART, region.depart), fit_cell(arc, ARRIVE, region.arrive)
        placed = (
            place_body(
                bodies, first, (min(region.depart), region.depart[1]), tariff.mu, samples.states[0]
            ),
            place_body(
                bodies, second, (min(region.arrive), region.arrive[1]), tariff.mu, samples.states[1]
            ),
        )
        if arc[STAGE] > LOOSE:
            balls, x = smooth_balls(arc, samples, placed, arc[STAGE] == SMOOTH_RIGHT, tariff.mu)
            record(arc, balls, nodes, tariff, DIRECTION_SHARE)
            arc[X] = x
            if not (arc[LOSS] < math.inf and abs(x) < math.inf):
                leave_unbounded(arc, int(arc[AXIS]))
        elif not max(placed[0].coarse, placed[1].coarse) <= 1.0:
            leave_unbounded(arc, DEPART if placed[0].coarse > placed[1].coarse else ARRIVE)
        elif arc[STAGE] == LOOSE:
            enclose_loose(arc, nodes, samples, placed, tariff)
        elif arc[STAGE] == ANY_WAY:
            leave_unbounded(arc, WAY)
        else:
            _enclose_uncounted(arc, samples, placed, tariff)
            if int(origin[ENCOUNTER]) not in (FLYBY, ASSIST) and arc[OWN_COST] == 0.0:
                arc[OWN_COST] += charged(
                    charge_at(tariff, int(origin[ENCOUNTER])), arc[LEAVING + SLOWEST] ** 2
                )
        is_bounded = arc[OWN_COST] < math.inf and arc[LEAVING + RADIUS] < UNBOUNDED
        if tariff.limits.sun_distance > 0.0 and is_bounded:
            keep_from_sun(arc, samples, placed, tariff.limits.sun_distance, tariff.mu)
        is_launch = int(origin[ENCOUNTER]) == LAUNCH
        if tariff.limits.declination < 1.0 and is_launch and is_bounded and arc[STAGE] > LOOSE:
            keep_to_declination(arc, samples, tariff.limits.declination)
        # A cell that is mostly idle would let the arc meet others at times which it does not have.
        if max(slack) > _MOST_IDLE:
            arc[AXIS], arc[LOSS] = DEPART if slack[0] > slack[1] else ARRIVE, UNBOUNDED
        axis = int(arc[AXIS])
        if axis in (DEPART, ARRIVE) and width(span_in(arc, axis)) <= SHORTEST_CELL:
            arc[LOSS] = 0.0
