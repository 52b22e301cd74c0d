"""Puts a ball round each end of an arc, and halves the arc where that shrinks its balls most.

An arc starts as every flight between two bodies. Its cells are halved until they can be sampled,
and it is then parted by its way round the Sun and by its revolutions. It is loose until it is seen
to hold one smooth branch. All its halves are then smooth too.
"""

import math
from typing import NamedTuple

from arpsolve.astro.bounds.regions import ANY_TILT, Span, is_empty, region_of, width
from arpsolve.astro.bounds.smoothness import MOST_SPREAD
from arpsolve.astro.cheapest_arc import charged
from arpsolve.astro.elements import DAY
from arpsolve.astro.flybys.ephemerides import Ephemerides, lifetime
from arpsolve.astro.flybys.loose_arcs import (
    ANY_ANGLE,
    ArcShapes,
    coupled_speeds,
    least_braking,
    overlap,
    reach_of_end,
    roots_of,
    sample_middle,
    shapes_of,
)
from arpsolve.astro.flybys.passes import Tariff, charge_at, free_turn
from arpsolve.astro.flybys.samples import Hull, Placed, Samples, hull_of, place_body, state_in
from arpsolve.astro.flybys.smooth_arcs import sample_branch
from arpsolve.astro.lambert import y_of
from arpsolve.astro.vectors import Vector, cross, norm, put_vector
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined, kernel
from arpsolve.model import arc_rows
from arpsolve.model.arc_rows import (
    ARC_COLUMNS,
    ARRIVALS,
    ARRIVE,
    ASSIST,
    BODY,
    CENTRE_COST,
    DEPART,
    DEPARTURES,
    ENCOUNTER,
    FASTEST,
    FLYBY,
    IS_LAST,
    LEAVING,
    LOSS,
    MEETING,
    ORIGIN,
    OWN_COST,
    RADIUS,
    SHORTEST_CELL,
    SLOWEST,
    TARGET,
    TURN,
    TURNS_FREELY,
)

STAGE, WAY, REVOLUTIONS, AXIS, CUT = range(arc_rows.PRIVATE, arc_rows.PRIVATE + 5)
X, PITCH, TILT, SPEED = CUT + 1, CUT + 3, CUT + 5, CUT + 7
"""An arc's own columns. AXIS is the column by which to halve it, and CUT is where. The last four
hold the limits of a loose arc. SPEED is that at the departure. On a smooth arc, X holds a guess at x."""
ANY_WAY, UNCOUNTED, LOOSE, SMOOTH_LEFT, SMOOTH_RIGHT = range(5)
"""The stages of an arc. One that is UNCOUNTED has its REVOLUTIONS or more."""

UNBOUNDED = 1e9
"""The km/s that stand for a ball which holds every velocity."""
_LEAST_RADIUS, _SPEED_ROUNDING = 1e-6, 1e-7
"""A ball's margin for rounding, here and in its junctions: in km/s, and as a share of its speed."""
_DIRECTION_SHARE, _LOOSE_SHARE, _IDLE_SHARE = 0.3, 0.1, 0.01
"""How much of a ball's radius counts as a loss at an assist, where a turn is mostly free."""
_ANGLE_FIRST = 0.7
"""Halving a cell comes first unless it gains much less, since most halves leave the singularity."""
_MOST_IDLE = 8.0
_FAST = 15.0
"""The km/s from which an arc's loss is judged as a share of its speed."""


class _Balls(NamedTuple):
    """The balls at both ends of an arc."""

    leaving: Hull
    meeting: Hull


@inlined
def _span_in(row: Floats, column: int) -> Span:
    """Return the two numbers of a row from this column on."""
    return row[column], row[column + 1]


@inlined
def _put_span(row: Floats, column: int, span: Span) -> None:
    """Write a range into a row from this column on."""
    row[column], row[column + 1] = span


@inlined
def _within(cell: Span, window: Span, life: Span) -> Span:
    """Return the times of a half-open cell that lie within a window and a body's lifetime."""
    first, last = overlap(overlap(window, life), cell)
    return (first, last) if first < cell[1] else (first, -math.inf)


@inlined
def _fit_cell(arc: Floats, column: int, times: Span) -> float:
    """Shrink a cell to the least that holds these times. Return how many times as long it stays."""
    low, high = _span_in(arc, column)
    while high - low > SHORTEST_CELL and not min(times) < 0.5 * (low + high) <= max(times):
        middle = 0.5 * (low + high)
        low, high = (low, middle) if max(times) < middle else (middle, high)
    _put_span(arc, column, (low, high))
    return (high - low) / max(width(times), SHORTEST_CELL)


@kernel
def _leave_unbounded(arc: Floats, axis: int) -> None:
    """Give an arc balls that hold every velocity, and say how to halve it."""
    for end in (LEAVING, MEETING):
        put_vector(arc, end, (0.0, 0.0, 0.0))
        arc[end + RADIUS], arc[end + SLOWEST], arc[end + FASTEST] = UNBOUNDED, 0.0, UNBOUNDED
    arc[OWN_COST], arc[CENTRE_COST], arc[LOSS], arc[AXIS] = 0.0, UNBOUNDED, UNBOUNDED, axis
    arc[TURN], arc[TURN + 1] = 1.0, 0.0


@kernel
def _enclose_uncounted(
    arc: Floats, samples: Samples, placed: tuple[Placed, Placed], tariff: Tariff
) -> None:
    """Bound the speeds of an arc with some revolutions or more, if it has time for them."""
    seconds = DAY * min(samples.states[1, 2, 6] - samples.states[0, 0, 6], tariff.flights[1])
    turns, blur = arc[REVOLUTIONS], placed[0].blur + placed[1].blur
    if not turns:
        _leave_unbounded(arc, REVOLUTIONS)
    elif (
        shapes_of(samples, arc[WAY], (seconds, seconds), blur, tariff.mu).time[1] >= turns * math.pi
    ):
        _leave_unbounded(arc, REVOLUTIONS)
        binding = (2.0 * math.pi * tariff.mu * turns / seconds) ** (2.0 / 3.0)
        for end in range(2):
            blurs = placed[end].blur, placed[end].kick
            arc[(MEETING if end else LEAVING) + SLOWEST] = least_braking(
                samples, end, binding, blurs, tariff.mu
            )


@kernel
def _smooth_balls(
    arc: Floats, samples: Samples, placed: tuple[Placed, Placed], right: bool, mu: float
) -> tuple[_Balls, float]:
    """Return the balls of an arc that holds one smooth branch, and x at its centre or NaN."""
    guess = arc[X] if arc[STAGE] > LOOSE else math.nan
    x = sample_branch(samples, arc[WAY], int(arc[REVOLUTIONS]), right, guess, mu)
    balls = _Balls(hull_of(samples.velocities, 0, 0.0), hull_of(samples.velocities, 3, 0.0))
    blur = placed[0].blur + placed[1].blur
    if blur > 0.0:
        # An end that is out of place turns the arc, changes its speed, and moves it towards a fold.
        seconds = DAY * (samples.states[1, 0, 6] - samples.states[0, 2, 6])
        lever = shapes_of(samples, arc[WAY], (seconds, seconds), blur, mu).lever
        speeds = norm(state_in(samples, 0, 1)[1]), norm(state_in(samples, 1, 1)[1])
        fastest = max(speeds[0] + balls[0].lengths[1], speeds[1] + balls[1].lengths[1])
        moved = 2.0 * blur * (fastest / lever + 1.0 / seconds)
        moved += (
            (placed[0].kick + placed[1].kick) * max(balls[0].radius, balls[1].radius) / min(speeds)
        )
        balls = _Balls(
            hull_of(samples.velocities, 0, moved + placed[0].kick),
            hull_of(samples.velocities, 3, moved + placed[1].kick),
        )
    return balls, x


@inlined
def _weights(node: Floats, ball: Hull, tariff: Tariff, share: float) -> Span:
    """Return how much a ball's radius, and its range of speeds, can cost a bound at a node."""
    encounter, (slowest, fastest) = int(node[ENCOUNTER]), ball.lengths
    if encounter in (FLYBY, ASSIST) and not node[IS_LAST]:
        return (1.0 if encounter == FLYBY else share), 1.0
    if encounter in (FLYBY, ASSIST):
        return 0.0, 1.0 if encounter == FLYBY and fastest > tariff.most_flyby_speed else 0.0
    charge = charge_at(tariff, encounter)
    return 0.0, (charged(charge, fastest**2) - charged(charge, slowest**2)) / (
        fastest - slowest + 1e-300
    )


@kernel
def _record(
    arc: Floats, balls: _Balls, nodes: Floats, tariff: Tariff, share: float
) -> tuple[Span, Vector]:
    """Write an arc's ends, own costs, loss and turn.

    Return how much of the loss is due to each cell, and each end's weight in the loss with the amount by which the speeds lose more than the radii. `share` is the weight of a radius at an assist.
    """
    own = centre = loss = by_depart = by_arrive = first = last = excess = 0.0
    for end in range(2):
        ball, node = balls[end], nodes[int(arc[TARGET if end else ORIGIN])]
        column, (slowest, fastest) = MEETING if end else LEAVING, ball.lengths
        margin, encounter = _LEAST_RADIUS + _SPEED_ROUNDING * fastest, int(node[ENCOUNTER])
        slowest = max(slowest - margin, 0.0)
        put_vector(arc, column, ball.centre)
        arc[column + RADIUS] = ball.radius + margin
        arc[column + SLOWEST], arc[column + FASTEST] = slowest, fastest + margin
        if encounter not in (FLYBY, ASSIST):
            own += charged(charge_at(tariff, encounter), slowest**2)
            centre += charged(charge_at(tariff, encounter), norm(ball.centre) ** 2)
        elif end and encounter == FLYBY:
            own = math.inf if slowest > tariff.most_flyby_speed else own
            centre += max(norm(ball.centre) - tariff.most_flyby_speed, 0.0)
        if end:
            grip = tariff.grips[int(node[BODY])] if encounter == ASSIST else 0.0
            _put_span(arc, TURN, free_turn(grip, slowest))
        of_ball, of_speed = _weights(
            node, ball, tariff, _IDLE_SHARE if arc[TURNS_FREELY + end] else share
        )
        loss += max(of_ball * ball.radius, of_speed * 0.5 * width(ball.lengths))
        by_depart += max(of_ball * ball.changes[0], of_speed * ball.length_changes[0])
        by_arrive += max(of_ball * ball.changes[1], of_speed * ball.length_changes[1])
        excess += of_speed * 0.5 * width(ball.lengths) - of_ball * ball.radius
        first, last = last, max(of_ball, of_speed)
    arc[OWN_COST], arc[CENTRE_COST] = own, centre
    arc[LOSS] = loss / max(min(balls[0].lengths[0], balls[1].lengths[0]) / _FAST, 1.0)
    return (by_depart, by_arrive), (first, last, excess)


@inlined
def _narrowed(shapes: ArcShapes, arc: Floats, swing: float) -> tuple[ArcShapes, bool]:
    """Return the shapes within a loose arc's limits, and whether those limits leave out nothing.

    `swing` is the angle by which the plane of the origin's real orbit may be off.
    """
    tilt, limits = (shapes.tilt[0] - swing, shapes.tilt[1] + swing), _span_in(arc, TILT)
    if width(tilt) >= 2.0 * math.pi:
        tilt = limits if width(limits) < 2.0 * math.pi else ANY_TILT
        is_whole = width(limits) > 2.0 * math.pi
    elif width(limits) > 2.0 * math.pi:
        is_whole = True
    else:
        apart = 0.5 * (limits[0] + limits[1] - tilt[0] - tilt[1])
        shift = 2.0 * math.pi * math.floor(apart / (2.0 * math.pi) + 0.5)
        tilt = tilt[0] + shift, tilt[1] + shift
        is_whole = limits[0] < tilt[0] and tilt[1] < limits[1]
        # Ranges that are wide enough can also meet on the far side of the circle.
        tilt = overlap(tilt, limits) if width(tilt) + width(limits) < 2.0 * math.pi else limits
    pitch = overlap(shapes.pitch, _span_in(arc, PITCH))
    lam, time, half, _, _, is_smooth, may_oppose, may_meet, lever = shapes
    narrowed = ArcShapes(lam, time, half, pitch, tilt, is_smooth, may_oppose, may_meet, lever)
    return narrowed, is_whole and pitch == shapes.pitch


@inlined
def _loose_ball(ball: Hull, speeds: Span) -> Hull:
    """Return a ball with these speeds, or else the ball round 0 that they give if it is smaller."""
    centre, radius = (
        (ball.centre, ball.radius) if ball.radius < speeds[1] else ((0.0, 0.0, 0.0), speeds[1])
    )
    return Hull(centre, radius, speeds, ball.changes, ball.length_changes)


@kernel
def _enclose_loose(
    arc: Floats, nodes: Floats, samples: Samples, placed: tuple[Placed, Placed], tariff: Tariff
) -> None:
    """Enclose a loose arc, and mark it as smooth if it now is."""
    mu, times = tariff.mu, samples.states[:, :, 6]
    days = times[1, 0] - times[0, 2], times[1, 2] - times[0, 0]
    is_brief = 3.0 * days[0] < days[1] or days[0] <= 0.0
    days = overlap(days, tariff.flights) if is_brief else days
    position, velocity = state_in(samples, 0, 1)
    swing = placed[0].kick * norm(position) / norm(cross(position, velocity))
    blur = placed[0].blur + placed[1].blur
    whole = shapes_of(samples, arc[WAY], (DAY * days[0], DAY * days[1]), blur, mu)
    shapes, is_whole = _narrowed(whole, arc, swing)
    if width(shapes.pitch) < 0.0 or width(shapes.tilt) < 0.0:
        return
    roots = roots_of(shapes, int(arc[REVOLUTIONS]), _span_in(arc, X))
    if width(roots.x) < 0.0:
        return
    limits = _span_in(arc, SPEED)
    # T bends within y of x = 0.
    bend = y_of(max(roots.x[0], -roots.x[1], 0.0), max(-shapes.lam[0], shapes.lam[1]))
    is_smooth = roots.is_smooth and 0.5 * width(roots.x) <= MOST_SPREAD * bend
    if is_smooth and is_whole and roots.is_whole and shapes.is_smooth and not is_brief:
        balls, x = _smooth_balls(arc, samples, placed, roots.right, mu)
        if width(overlap(balls[0].lengths, limits)) < 0.0:
            return
        if not math.isnan(x) and overlap(balls[0].lengths, limits) == balls[0].lengths:
            arc[STAGE], arc[X] = SMOOTH_RIGHT if roots.right else SMOOTH_LEFT, x
            due = _record(arc, balls, nodes, tariff, _DIRECTION_SHARE)[0]
            arc[AXIS] = DEPART if due[0] > due[1] else ARRIVE
            return

    spreads = sample_middle(samples, shapes, roots.x, mu)
    position2, velocity2 = state_in(samples, 1, 1)
    swings = swing + placed[1].kick * norm(position2) / norm(cross(position2, velocity2))
    first = reach_of_end(samples, shapes, roots.x, 0, (placed[0].blur, placed[0].kick, swing), mu)
    second = reach_of_end(samples, shapes, roots.x, 1, (placed[1].blur, placed[1].kick, swings), mu)
    # On real orbits, the frames in which the velocities are sampled are off too.
    off = (swing + 2.0 * blur / min(norm(position), norm(position2))) * max(
        first[1][1], second[1][1]
    )
    leaving = hull_of(samples.velocities, 0, first[0] * spreads.total + off + placed[0].kick)
    meeting = hull_of(samples.velocities, 3, second[0] * spreads.total + off + placed[1].kick)
    speeds = (
        overlap(overlap(leaving.lengths, first[1]), limits),
        overlap(meeting.lengths, second[1]),
    )
    is_singular, slack = shapes.may_meet and not is_brief, math.inf
    if min(width(speeds[0]), width(speeds[1])) >= 0.0 and (
        is_singular or width(limits) < math.inf or limits[0] > 0.0
    ):
        one, other, slack = coupled_speeds(
            samples, shapes, roots.x, speeds, placed[0].kick + placed[1].kick, mu
        )
        speeds = one, other
    if min(width(speeds[0]), width(speeds[1])) < -_LEAST_RADIUS:
        return
    balls = _Balls(_loose_ball(leaving, speeds[0]), _loose_ball(meeting, speeds[1]))
    due, weights = _record(
        arc, balls, nodes, tariff, _LOOSE_SHARE if slack < 0.25 * speeds[0][1] else _DIRECTION_SHARE
    )
    shares = (
        placed[0].days * (placed[0].rate + 1.0 / days[1]),
        placed[1].days * (placed[1].rate + 1.0 / days[1]),
    )
    # Where one speed decides the other, a range of speeds is a ring of directions, halved at once.
    if is_singular and slack < 0.25 * speeds[0][1] and math.isnan(roots.gap) and weights[2] > 0.0:
        arc[AXIS], arc[CUT] = SPEED, 0.5 * (speeds[0][0] + speeds[0][1])
        if 2.0 * slack > 0.5 * width(speeds[0]):
            arc[AXIS] = DEPART if shares[0] > shares[1] else ARRIVE
        return
    # A range that the times decide is narrowed by halving a cell, and any other by halving itself.
    unit, rest, most = weights[0] * first[0] + weights[1] * second[0], spreads.total, 0.0
    for column, span, spread, is_free in (
        (X, roots.x, spreads.by_x, not roots.is_smooth),
        (PITCH, shapes.pitch, spreads.by_pitch, shapes.may_meet),
        (TILT, shapes.tilt, spreads.by_tilt, shapes.may_meet or shapes.may_oppose),
    ):
        if is_free and not is_brief:
            rest -= spread
            if spread > most:
                most, arc[AXIS], arc[CUT] = spread, column, 0.5 * (span[0] + span[1])
    rest = unit * max(rest, 0.0) / (shares[0] + shares[1] + 1e-300)
    due = due[0] + rest * shares[0], due[1] + rest * shares[1]
    if not math.isnan(roots.gap):
        arc[AXIS], arc[CUT] = X, roots.gap
    elif _ANGLE_FIRST * unit * most <= due[0] + due[1]:
        arc[AXIS] = DEPART if due[0] > due[1] else ARRIVE
    elif arc[AXIS] == TILT and width(_span_in(arc, TILT)) > 2.0 * math.pi:
        _put_span(arc, TILT, (arc[CUT] - math.pi, arc[CUT] + math.pi))


@kernel
def enclose_arcs(
    arcs: Floats, nodes: Floats, bodies: Ephemerides, tariff: Tariff, samples: Samples
) -> None:
    """Fill in each arc's own costs, its loss, its ends, its turn, and how to halve it."""
    for arc in arcs:
        origin, target = nodes[int(arc[ORIGIN])], nodes[int(arc[TARGET])]
        first, second, arc[OWN_COST] = int(origin[BODY]), int(target[BODY]), math.inf
        departs = _within(
            _span_in(arc, DEPART), _span_in(origin, DEPARTURES), lifetime(bodies, first)
        )
        arrives = _within(
            _span_in(arc, ARRIVE), _span_in(target, ARRIVALS), lifetime(bodies, second)
        )
        region = region_of(departs, tariff.flights, arrives, ANY_TILT)
        if width(departs) < 0.0 or width(arrives) < 0.0 or is_empty(region):
            continue
        if region.depart[0] >= arc[DEPART + 1] or region.arrive[0] >= arc[ARRIVE + 1]:
            continue
        slack = _fit_cell(arc, DEPART, region.depart), _fit_cell(arc, ARRIVE, region.arrive)
        placed = (
            place_body(
                bodies, first, (min(region.depart), region.depart[1]), tariff.mu, samples.states[0]
            ),
            place_body(
                bodies, second, (min(region.arrive), region.arrive[1]), tariff.mu, samples.states[1]
            ),
        )
        if arc[STAGE] > LOOSE:
            balls, x = _smooth_balls(arc, samples, placed, arc[STAGE] == SMOOTH_RIGHT, tariff.mu)
            due, arc[X] = _record(arc, balls, nodes, tariff, _DIRECTION_SHARE)[0], x
            arc[AXIS] = DEPART if due[0] > due[1] else ARRIVE
            if not (arc[LOSS] < math.inf and abs(x) < math.inf):
                _leave_unbounded(arc, int(arc[AXIS]))
        elif not max(placed[0].coarse, placed[1].coarse) <= 1.0:
            _leave_unbounded(arc, DEPART if placed[0].coarse > placed[1].coarse else ARRIVE)
        elif arc[STAGE] == LOOSE:
            _enclose_loose(arc, nodes, samples, placed, tariff)
        elif arc[STAGE] == ANY_WAY:
            _leave_unbounded(arc, WAY)
        else:
            _enclose_uncounted(arc, samples, placed, tariff)
            if int(origin[ENCOUNTER]) not in (FLYBY, ASSIST) and arc[OWN_COST] == 0.0:
                arc[OWN_COST] += charged(
                    charge_at(tariff, int(origin[ENCOUNTER])), arc[LEAVING + SLOWEST] ** 2
                )
        # A cell that is mostly idle would let the arc meet others at times which it does not have.
        if max(slack) > _MOST_IDLE:
            arc[AXIS], arc[LOSS] = DEPART if slack[0] > slack[1] else ARRIVE, UNBOUNDED
        axis = int(arc[AXIS])
        if axis in (DEPART, ARRIVE) and width(_span_in(arc, axis)) <= SHORTEST_CELL:
            arc[LOSS] = 0.0


@kernel
def fill_halves(arcs: Floats, out: Floats) -> None:
    """Fill two rows of `out` with the halves of each enclosed arc."""
    for k in range(len(out)):
        arc, half, side = arcs[k // 2], out[k], k % 2
        for column in range(ARC_COLUMNS):
            half[column] = arc[column]
        axis = int(arc[AXIS])
        if axis == WAY:
            half[STAGE], half[WAY] = UNCOUNTED, 1.0 - 2.0 * side
        elif axis == REVOLUTIONS and side:
            half[REVOLUTIONS] += 1.0
        elif axis == REVOLUTIONS:
            half[STAGE] = LOOSE
            _put_span(half, X, (-math.inf, math.inf))
            _put_span(half, SPEED, (0.0, math.inf))
            _put_span(half, PITCH, ANY_ANGLE)
            _put_span(half, TILT, ANY_ANGLE)
        else:
            is_cell = axis in (DEPART, ARRIVE)
            half[axis + 1 - side] = 0.5 * (arc[axis] + arc[axis + 1]) if is_cell else arc[CUT]
