"""Puts balls round an arc that is not known to be smooth, and chooses how to halve it."""

import math
from typing import NamedTuple

from arpsolve.astro.bounds.regions import ANY_TILT, Span, width
from arpsolve.astro.bounds.smoothness import MOST_SPREAD
from arpsolve.astro.elements import DAY
from arpsolve.astro.flybys.halving import (
    AXIS,
    CUT,
    LOOSE,
    PITCH,
    REVOLUTIONS,
    SMOOTH_LEFT,
    SMOOTH_RIGHT,
    SPEED,
    STAGE,
    TILT,
    WAY,
    X,
    put_span,
    span_in,
)
from arpsolve.astro.flybys.loose_arcs import (
    ArcShapes,
    Roots,
    Spreads,
    overlap,
    roots_of,
    sample_middle,
    shapes_of,
)
from arpsolve.astro.flybys.loose_speeds import coupled_speeds, reach_of_end
from arpsolve.astro.flybys.losses import (
    DIRECTION_SHARE,
    LEAST_RADIUS,
    LOOSE_SHARE,
    Balls,
    record,
)
from arpsolve.astro.flybys.passes import Tariff
from arpsolve.astro.flybys.samples import Hull, Placed, Samples, hull_of, state_in
from arpsolve.astro.flybys.smooth_arcs import smooth_balls
from arpsolve.astro.lambert import y_of
from arpsolve.astro.vectors import cross, norm
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined, kernel
from arpsolve.model.arc_rows import (
    ARRIVE,
    DEPART,
)

_ANGLE_FIRST = 0.7
"""Halving a cell comes first unless it gains much less, since most halves leave the singularity."""
_RING = 0.25
"""One end's speed decides the other's if it leaves less than this share of it open."""


@inlined
def _narrowed(shapes: ArcShapes, arc: Floats, swing: float) -> tuple[ArcShapes, bool]:
    """Return the shapes within a loose arc's limits, and whether those limits leave out nothing.

    `swing` is the angle by which the plane of the origin's real orbit may be off.
    """
    tilt, limits = (shapes.tilt[0] - swing, shapes.tilt[1] + swing), span_in(arc, TILT)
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
    pitch = overlap(shapes.pitch, span_in(arc, PITCH))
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


class _Setting(NamedTuple):
    """What is known of a loose arc before its velocities."""

    shapes: ArcShapes
    roots: Roots
    placed: tuple[Placed, Placed]
    swings: Span
    """The angle by which the plane of each body's real orbit may be off."""
    longest: float
    """The days of its longest flight."""
    is_brief: bool
    """Whether its cells are too long beside its flights to be sampled."""


@inlined
def _swing(samples: Samples, end: int, placed: Placed) -> float:
    """Return the angle by which the plane of one body's real orbit may be off."""
    position, velocity = state_in(samples, end, 1)
    return placed.kick * norm(position) / norm(cross(position, velocity))


@inlined
def _loose_balls(
    samples: Samples, setting: _Setting, limits: Span, mu: float
) -> tuple[Balls, Spreads, Span, float]:
    """Return the balls of a loose arc that leaves at a speed within these limits.

    The other results are its spreads, their unit at each end, and the km/s by which the speed at
    one end leaves that at the other open.
    """
    shapes, roots, (origin, target), swings, _, is_brief = setting
    spreads = sample_middle(samples, shapes, roots.x, mu)
    first = reach_of_end(samples, shapes, roots.x, 0, (origin.blur, origin.kick, swings[0]), mu)
    second = reach_of_end(samples, shapes, roots.x, 1, (target.blur, target.kick, sum(swings)), mu)
    # On real orbits, the frames in which the velocities are sampled are off too.
    nearest = min(norm(state_in(samples, 0, 1)[0]), norm(state_in(samples, 1, 1)[0]))
    own = max(norm(state_in(samples, 0, 1)[1]), norm(state_in(samples, 1, 1)[1]))
    off = (swings[0] + 2.0 * (origin.blur + target.blur) / nearest) * (
        max(first[1][1], second[1][1]) + own
    )
    leaving = hull_of(samples.velocities, 0, first[0] * spreads.total + off + origin.kick)
    meeting = hull_of(samples.velocities, 3, second[0] * spreads.total + off + target.kick)
    one, other = (
        overlap(overlap(leaving.lengths, first[1]), limits),
        overlap(meeting.lengths, second[1]),
    )
    slack, is_coupled = math.inf, (shapes.may_meet and not is_brief) or limits != (0.0, math.inf)
    if is_coupled and min(width(one), width(other)) >= 0.0:
        one, other, slack = coupled_speeds(
            samples, shapes, roots.x, (one, other), origin.kick + target.kick, mu
        )
    return (
        Balls(_loose_ball(leaving, one), _loose_ball(meeting, other)),
        spreads,
        (first[0], second[0]),
        slack,
    )


@inlined
def _shares(setting: _Setting) -> Span:
    """Return how much each cell does to the shape of an arc. The two add up to 1."""
    origin, target = setting.placed
    first, second = (
        origin.days * (origin.rate + 1.0 / setting.longest),
        target.days * (target.rate + 1.0 / setting.longest),
    )
    return first / (first + second + 1e-300), second / (first + second + 1e-300)


@inlined
def _choose_axis(
    arc: Floats, setting: _Setting, spreads: Spreads, unit: float, cells: Span
) -> None:
    """Say how to halve a loose arc. `unit` turns a spread into a loss.

    A range that the times decide is narrowed by halving a cell, and any other by halving itself.
    """
    (shapes, roots, _, _, _, is_brief), rest, most = setting, spreads.total, 0.0
    for column, span, spread, is_free in (
        (X, roots.x, spreads.by_x, not roots.is_smooth),
        (PITCH, shapes.pitch, spreads.by_pitch, shapes.may_meet),
        (TILT, shapes.tilt, spreads.by_tilt, shapes.may_meet or shapes.may_oppose),
    ):
        if is_free and not is_brief:
            rest -= spread
            if spread > most:
                most, arc[AXIS], arc[CUT] = spread, column, 0.5 * (span[0] + span[1])
    shares, rest = _shares(setting), unit * max(rest, 0.0)
    due = cells[0] + rest * shares[0], cells[1] + rest * shares[1]
    if _ANGLE_FIRST * unit * most <= due[0] + due[1]:
        arc[AXIS] = DEPART if due[0] > due[1] else ARRIVE
    elif arc[AXIS] == TILT and width(span_in(arc, TILT)) > 2.0 * math.pi:
        put_span(arc, TILT, (arc[CUT] - math.pi, arc[CUT] + math.pi))


@inlined
def _enclose_rough(
    arc: Floats, nodes: Floats, samples: Samples, setting: _Setting, tariff: Tariff
) -> None:
    """Enclose an arc that is still loose, unless its speeds show that it holds no flight."""
    balls, spreads, units, slack = _loose_balls(samples, setting, span_in(arc, SPEED), tariff.mu)
    speeds = balls.leaving.lengths
    if min(width(speeds), width(balls.meeting.lengths)) < -LEAST_RADIUS:
        return
    # Where one speed decides the other, a range of speeds is a ring of directions, halved at once.
    is_ring = slack < _RING * speeds[1]
    blame = record(arc, balls, nodes, tariff, LOOSE_SHARE if is_ring else DIRECTION_SHARE)
    if not math.isnan(setting.roots.gap):
        arc[AXIS], arc[CUT] = X, setting.roots.gap
    elif is_ring and blame.is_of_speeds and setting.shapes.may_meet and not setting.is_brief:
        cell = DEPART if _shares(setting)[0] > 0.5 else ARRIVE
        arc[AXIS] = cell if slack > _RING * width(speeds) else SPEED
        arc[CUT] = 0.5 * (speeds[0] + speeds[1])
    else:
        unit = blame.weights[0] * units[0] + blame.weights[1] * units[1]
        _choose_axis(arc, setting, spreads, unit, blame.cells)


@kernel
def enclose_loose(
    arc: Floats, nodes: Floats, samples: Samples, placed: tuple[Placed, Placed], tariff: Tariff
) -> None:
    """Enclose a loose arc, and mark it as smooth if it now is."""
    mu, times = tariff.mu, samples.states[:, :, 6]
    days = times[1, 0] - times[0, 2], times[1, 2] - times[0, 0]
    is_brief = 3.0 * days[0] < days[1] or days[0] <= 0.0
    days = overlap(days, tariff.flights) if is_brief else days
    swings, blur = (
        (_swing(samples, 0, placed[0]), _swing(samples, 1, placed[1])),
        placed[0].blur + placed[1].blur,
    )
    whole = shapes_of(samples, arc[WAY], (DAY * days[0], DAY * days[1]), blur, mu)
    shapes, is_whole = _narrowed(whole, arc, swings[0])
    if width(shapes.pitch) < 0.0 or width(shapes.tilt) < 0.0:
        return
    roots = roots_of(shapes, int(arc[REVOLUTIONS]), span_in(arc, X))
    if width(roots.x) < 0.0:
        return
    # T bends within y of x = 0.
    bend = y_of(max(roots.x[0], -roots.x[1], 0.0), max(-shapes.lam[0], shapes.lam[1]))
    is_smooth = roots.is_smooth and shapes.is_smooth and 0.5 * width(roots.x) <= MOST_SPREAD * bend
    if is_smooth and is_whole and roots.is_whole and not is_brief:
        balls, x = smooth_balls(arc, samples, placed, roots.right, mu)
        allowed = overlap(balls.leaving.lengths, span_in(arc, SPEED))
        if not math.isnan(x) and allowed == balls.leaving.lengths:
            arc[STAGE], arc[X] = SMOOTH_RIGHT if roots.right else SMOOTH_LEFT, x
            record(arc, balls, nodes, tariff, DIRECTION_SHARE)
        if arc[STAGE] > LOOSE or (not math.isnan(x) and width(allowed) < 0.0):
            return
    _enclose_rough(
        arc, nodes, samples, _Setting(shapes, roots, placed, swings, days[1], is_brief), tariff
    )
