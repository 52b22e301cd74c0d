"""Writes the balls of an arc into its row, and judges how much they can cost a bound."""

import math
from typing import NamedTuple

from arpsolve.astro.arc_limits import beyond_declination
from arpsolve.astro.bounds.regions import Span, width
from arpsolve.astro.flybys.halving import (
    AXIS,
    put_span,
)
from arpsolve.astro.flybys.passes import Tariff, fastest_at, free_turn, paid_at
from arpsolve.astro.flybys.samples import Hull
from arpsolve.astro.vectors import norm, put_vector
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined, kernel
from arpsolve.model.arc_rows import (
    ARRIVE,
    ASSIST,
    BODY,
    CENTRE_COST,
    DEPART,
    ENCOUNTER,
    FASTEST,
    FLYBY,
    IS_LAST,
    LAUNCH,
    LEAVING,
    LOSS,
    MEETING,
    ORIGIN,
    OWN_COST,
    RADIUS,
    SLOWEST,
    TARGET,
    TURN,
    TURNS_FREELY,
)

UNBOUNDED = 1e9
"""The km/s that stand for a ball which holds every velocity."""
LEAST_RADIUS, _SPEED_ROUNDING = 1e-6, 1e-7
"""A ball's margin for rounding, here and in its junctions: in km/s, and as a share of its speed."""
DIRECTION_SHARE, LOOSE_SHARE, _IDLE_SHARE = 0.3, 0.1, 0.01
"""How much of a ball's radius counts as a loss at an assist, where a turn is mostly free: as a
rule, on a ring of directions, and where the last join needed no more than the free turn."""
_LEAST_SHARE = 0.002
"""Every ball counts a little, since an arc that costs nothing may still hold no flight."""
_FAST = 15.0
"""The km/s from which an arc's loss is judged as a share of its speed."""


class Blame(NamedTuple):
    """What an arc's loss is due to."""

    cells: Span
    """The km/s that are due to the departure, and to the arrival."""
    weights: Span
    """How much each end's velocity counts."""
    is_of_speeds: bool
    """Whether the ranges of speeds lose more than the radii."""


class Balls(NamedTuple):
    """The balls at both ends of an arc."""

    leaving: Hull
    meeting: Hull


@kernel
def leave_unbounded(arc: Floats, axis: int) -> None:
    """Give an arc balls that hold every velocity, and say how to halve it."""
    for end in (LEAVING, MEETING):
        put_vector(arc, end, (0.0, 0.0, 0.0))
        arc[end + RADIUS], arc[end + SLOWEST], arc[end + FASTEST] = UNBOUNDED, 0.0, UNBOUNDED
    arc[OWN_COST], arc[CENTRE_COST], arc[LOSS], arc[AXIS] = 0.0, UNBOUNDED, UNBOUNDED, axis
    arc[TURN], arc[TURN + 1] = 1.0, 0.0


@inlined
def _weights(node: Floats, ball: Hull, tariff: Tariff, share: float) -> Span:
    """Return how much a ball's radius, and its range of speeds, can cost a bound at a node."""
    encounter, (slowest, fastest) = int(node[ENCOUNTER]), ball.lengths
    if encounter in (FLYBY, ASSIST) and not node[IS_LAST]:
        return (1.0 if encounter == FLYBY else share), 1.0
    of_speed = 1.0 if fastest > fastest_at(tariff, encounter, node[IS_LAST] > 0.0) else 0.0
    if encounter in (FLYBY, ASSIST):
        return 0.0, of_speed
    rise = paid_at(tariff, encounter, fastest) - paid_at(tariff, encounter, slowest)
    is_limited = encounter == LAUNCH and tariff.limits.declination < 1.0
    may_stray = beyond_declination(tariff.limits.declination, ball.centre) > -ball.radius
    return 1.0 * (is_limited and may_stray), max(of_speed, rise / (fastest - slowest + 1e-300))


@kernel
def record(arc: Floats, balls: Balls, nodes: Floats, tariff: Tariff, share: float) -> Blame:
    """Write an arc's ends, own costs, loss and turn, and the cell that is most to blame.

    `share` is how much of a radius counts as a loss at an assist.
    """
    own = centre = loss = by_depart = by_arrive = first = last = excess = 0.0
    for end in range(2):
        ball, node = balls[end], nodes[int(arc[TARGET if end else ORIGIN])]
        column, (slowest, fastest) = MEETING if end else LEAVING, ball.lengths
        margin, encounter = LEAST_RADIUS + _SPEED_ROUNDING * fastest, int(node[ENCOUNTER])
        slowest = max(slowest - margin, 0.0)
        put_vector(arc, column, ball.centre)
        arc[column + RADIUS] = ball.radius + margin
        arc[column + SLOWEST], arc[column + FASTEST] = slowest, fastest + margin
        if encounter not in (FLYBY, ASSIST):
            own += paid_at(tariff, encounter, slowest)
            centre += paid_at(tariff, encounter, norm(ball.centre))
        if end or encounter == LAUNCH:
            most = fastest_at(tariff, encounter, node[IS_LAST] > 0.0)
            own = math.inf if slowest > most else own
            centre += max(norm(ball.centre) - most, 0.0)
        if encounter == LAUNCH:
            beyond = beyond_declination(tariff.limits.declination, ball.centre)
            own = math.inf if beyond > ball.radius + margin else own
            centre += max(beyond, 0.0)
        if end:
            grip = tariff.grips[int(node[BODY])] if encounter == ASSIST else 0.0
            put_span(arc, TURN, free_turn(grip, slowest))
        of_ball, of_speed = _weights(
            node, ball, tariff, _IDLE_SHARE if arc[TURNS_FREELY + end] else share
        )
        of_ball = max(of_ball, _LEAST_SHARE)
        loss += max(of_ball * ball.radius, of_speed * 0.5 * width(ball.lengths))
        by_depart += max(of_ball * ball.changes[0], of_speed * ball.length_changes[0])
        by_arrive += max(of_ball * ball.changes[1], of_speed * ball.length_changes[1])
        excess += of_speed * 0.5 * width(ball.lengths) - of_ball * ball.radius
        first, last = last, max(of_ball, of_speed)
    arc[OWN_COST], arc[CENTRE_COST] = own, centre
    arc[LOSS] = loss / max(min(balls[0].lengths[0], balls[1].lengths[0]) / _FAST, 1.0)
    arc[AXIS] = DEPART if by_depart > by_arrive else ARRIVE
    return Blame((by_depart, by_arrive), (first, last), excess > 0.0)
