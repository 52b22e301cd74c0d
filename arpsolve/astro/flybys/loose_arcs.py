"""Encloses the velocities of arcs where they are not smooth: at 180°, at whole turns and at folds.

In Izzo's symbols, with A = λy − x, B = λy + x and C = y + λx, an arc leaves with the radial speed
γ/r·(A − ρB) and the transverse speed γ/r·σC, in a plane of some tilt. Here ρ and σ are the sine and
the cosine of the chord's pitch. The times decide x, the pitch and the tilt, but not smoothly: x
splits at a fold, the tilt is free at 180°, and both angles are free on a resonant return. So each
of the three is taken as a range of its own, which an arc can narrow. The velocities are smooth in
the times while those are held.
"""

import math
from typing import NamedTuple

from arpsolve.astro.bounds.regions import Span, width
from arpsolve.astro.flybys.samples import (
    CENTRE,
    Samples,
    hull_of,
    may_vanish,
    span_of,
    state_in,
)
from arpsolve.astro.kepler import State
from arpsolve.astro.lambert import find_x, y_of
from arpsolve.astro.revolutions import fold_of, x_on_branch
from arpsolve.astro.vectors import Vector, combine, cross, distance, dot, norm, put_vector, scale
from arpsolve.kernels.jit import inlined, kernel

_CHORD, _BISECTOR, _ACROSS, _ASIDE, _SUM, DROP, BODIES, POLES = 0, 3, 6, 9, 12, 13, 14, 20
"""The columns of `Samples.shapes`. The first four are vectors in the origin's frame, of the lengths
c, |λ|·s, σ·c and √(r₁r₂)·sin θ. Then come r₁ + r₂ and r₁ − r₂, each body's distance with its radial
and transverse speeds, and the distance between their poles."""
_MOST_LAM = 1.0 - 1e-12
_LAM_CUT_OFF = 4e-6
"""The most by which T changes from there to a λ of 1."""
_ROUNDING = 1e-9
PLACE_ROUNDING = 0.01
"""In km. A resonant return whose dates have been rounded misses its planet by less."""
_LEAST_LEVER = 1e4
"""In km. With less, the rounding of a position would show in a smooth arc's velocities."""
ANY_ANGLE = -2.0 * math.pi, 2.0 * math.pi


class ArcShapes(NamedTuple):
    """The ranges of what decides an arc, over both cells."""

    lam: Span
    time: Span
    """Izzo's T."""
    half_perimeter: Span
    pitch: Span
    tilt: Span
    is_smooth: bool
    """Whether the ends are far enough from opposite, and from each other, to be sampled."""
    may_oppose: bool
    may_meet: bool
    lever: float
    """The least km by which an end has to move to turn the arc by a radian."""


class Roots(NamedTuple):
    """The range of x on an arc. It is empty if the arc holds no flight."""

    x: Span
    gap: float
    """An x between the two branches, if the range holds both with a gap between them. Else NaN."""
    right: bool
    is_smooth: bool
    """Whether it holds one branch, far enough from its fold to be sampled."""
    is_whole: bool
    """Whether all of that branch lies within the arc's own limits on x."""


@inlined
def frame_of(state: State) -> tuple[Vector, Vector, Vector]:
    """Return the unit vectors outwards, ahead and towards the pole of a body's orbit."""
    out, pole = scale(1.0 / norm(state[0]), state[0]), cross(state[0], state[1])
    pole = scale(1.0 / norm(pole), pole)
    return out, cross(pole, out), pole


@kernel
def _angles_of(x: Span, y: Span) -> Span:
    """Return the range of the angles of a rectangle's points, which may be `ANY_ANGLE`."""
    if x[0] <= 0.0 <= x[1] and y[0] <= 0.0 <= y[1]:
        return ANY_ANGLE
    p, q, low, high = x[0] + x[1], y[0] + y[1], 0.0, 0.0
    for one in x:
        for other in y:
            along, aside = p * one + q * other, p * other - q * one
            # This rises with the angle, from −2 to 2, and takes no arctangent.
            rank = math.copysign(1.0 - along / (abs(along) + abs(aside)), aside)
            low, high = min(low, rank), max(high, rank)
    low = math.atan2(abs(1.0 + low) - 1.0, 1.0 + low)
    high = math.atan2(1.0 - abs(1.0 - high), 1.0 - high)
    middle = math.atan2(q, p)
    return middle + low - _ROUNDING, middle + high + _ROUNDING


@kernel
def shapes_of(samples: Samples, way: float, seconds: Span, blur: float, mu: float) -> ArcShapes:
    """Return the ranges of an arc's shape. `blur` is the km by which its ends may be off."""
    rows = samples.shapes
    frames = (
        frame_of(state_in(samples, 0, 0)),
        frame_of(state_in(samples, 0, 1)),
        frame_of(state_in(samples, 0, 2)),
    )
    for j in range(3):
        meeting = state_in(samples, 1, j)
        (out2, ahead2, pole2), second = frame_of(meeting), norm(meeting[0])
        for i in range(3):
            leaving, (out, ahead, pole), row = state_in(samples, 0, i), frames[i], rows[3 * j + i]
            x, y, z = dot(meeting[0], out), dot(meeting[0], ahead), dot(meeting[0], pole)
            first = dot(leaving[0], out)
            share = math.sqrt(first / second)
            put_vector(row, _CHORD, (x - first, y, z))
            put_vector(row, _BISECTOR, scale(0.5 * share, (x + second, y, z)))
            put_vector(row, _ACROSS, scale(share, (x - second, y, z)))
            put_vector(row, _ASIDE, scale(way * share, (y, z, 0.0)))
            row[_SUM], row[DROP], row[POLES] = (
                first + second,
                first - second,
                distance(pole, pole2),
            )
            put_vector(row, BODIES, (first, dot(leaving[1], out), dot(leaving[1], ahead)))
            put_vector(row, BODIES + 3, (second, dot(meeting[1], out2), dot(meeting[1], ahead2)))
    ratio = rows[CENTRE, BODIES] / rows[CENTRE, BODIES + 3]
    margin = PLACE_ROUNDING + 2.0 * blur * math.sqrt(max(ratio, 1.0 / ratio))
    chord, aside = hull_of(rows, _CHORD, margin), hull_of(rows, _ASIDE, margin)
    (shortest, longest), total = chord.lengths, span_of(rows, _SUM, margin)
    half = 0.5 * (total[0] + shortest), 0.5 * (total[1] + longest)
    bisector = hull_of(rows, _BISECTOR, margin).lengths
    # λ² is (r₁ + r₂ − c)/(r₁ + r₂ + c), which is the closer form near a whole turn.
    low = max(bisector[0] / half[1], math.sqrt(max(total[0] - longest, 0.0) / (total[0] + longest)))
    high = min(
        bisector[1] / half[0], math.sqrt(max(total[1] - shortest, 0.0) / (total[1] + shortest))
    )
    spare = _LAM_CUT_OFF if high > _MOST_LAM else 0.0
    low, high = min(low, high, _MOST_LAM), min(max(low, high), _MOST_LAM)
    quickest = seconds[0] * math.sqrt(2.0 * mu / half[1] ** 3) * (1.0 - _ROUNDING)
    slowest = seconds[1] * math.sqrt(2.0 * mu / half[0] ** 3) * (1.0 + _ROUNDING)
    pitch = _angles_of(hull_of(rows, _ACROSS, margin).lengths, span_of(rows, DROP, margin))
    is_far_side = rows[CENTRE, _CHORD] + rows[CENTRE, BODIES] < 0.0
    lever = min(shortest, aside.lengths[0] if is_far_side else math.inf, rows[CENTRE, BODIES])
    return ArcShapes(
        (low, high) if way > 0.0 else (-high, -low),
        (max(quickest - spare, 0.5 * quickest), slowest + spare),
        half,
        (max(pitch[0], -0.5 * math.pi), min(pitch[1], 0.5 * math.pi)),
        _angles_of(span_of(rows, _ASIDE, margin), span_of(rows, _ASIDE + 1, margin)),
        lever > _LEAST_LEVER and not (may_vanish(chord) or (is_far_side and may_vanish(aside))),
        is_far_side and aside.lengths[0] == 0.0,
        shortest == 0.0,
        lever,
    )


@inlined
def overlap(one: Span, other: Span) -> Span:
    """Return what two ranges share. Its width is negative if they share nothing."""
    return max(one[0], other[0]), min(one[1], other[1])


@inlined
def _on_one_branch(x: Span, limits: Span, right: bool, is_smooth: bool) -> Roots:
    """Return the roots of an arc that holds this range of x, as far as its limits allow."""
    kept = overlap((x[0] - _ROUNDING, x[1] + _ROUNDING), limits)
    return Roots(kept, math.nan, right, is_smooth, limits[0] < x[0] <= x[1] < limits[1])


@kernel
def roots_of(shapes: ArcShapes, revolutions: int, limits: Span) -> Roots:
    """Return the range of x within `limits` on the arcs of so many revolutions.

    At any x, T falls as λ rises. So two corners of the ranges of λ and T give the extremes.
    """
    (low, high), (quickest, slowest) = shapes.lam, shapes.time
    if not revolutions:
        return _on_one_branch((find_x(high, slowest), find_x(low, quickest)), limits, False, True)
    fold = fold_of(high, revolutions)
    if slowest < fold[1]:
        return Roots((1.0, -1.0), math.nan, False, False, False)
    first = x_on_branch(high, slowest, revolutions, fold, False)
    last = x_on_branch(high, slowest, revolutions, fold, True)
    other = fold_of(low, revolutions)
    if quickest <= other[1]:
        return _on_one_branch((first, last), limits, False, False)
    is_smooth = 3.0 * (quickest - other[1]) >= slowest - fold[1]
    before = x_on_branch(low, quickest, revolutions, other, False)
    after = x_on_branch(low, quickest, revolutions, other, True)
    left = _on_one_branch((first, before), limits, False, is_smooth)
    right = _on_one_branch((after, last), limits, True, is_smooth)
    if width(left.x) < 0.0 or width(right.x) < 0.0:
        return right if width(left.x) < 0.0 else left
    return Roots((left.x[0], right.x[1]), 0.5 * (before + after), False, False, False)


@kernel
def terms_of(lam: Span, x: Span) -> tuple[Vector, Vector]:
    """Return the middles of A, B and C, and their half widths. Each is monotonic in x."""
    low, high = (math.inf, math.inf, math.inf), (-math.inf, -math.inf, -math.inf)
    for root in x:
        for y in (y_of(root, lam[0]), y_of(root, lam[1])):
            for own in lam:
                a, b, c = own * y - root, own * y + root, y + own * root
                low = min(low[0], a), min(low[1], b), min(low[2], c)
                high = max(high[0], a), max(high[1], b), max(high[2], c)
    return combine(0.5, high, 0.5, low), combine(0.5, high, -0.5, low)


class Spreads(NamedTuple):
    """How far the velocities stray from those that are sampled, in units of γ/r."""

    total: float
    by_x: float
    by_pitch: float
    by_tilt: float


@kernel
def sample_middle(samples: Samples, shapes: ArcShapes, x: Span, mu: float) -> Spreads:
    """Fill `samples.velocities`, with the shape held at the middle of each of its ranges."""
    (a, b, c), (da, db, dc) = terms_of(shapes.lam, x)
    pitch, tilt = 0.5 * (shapes.pitch[0] + shapes.pitch[1]), 0.5 * (shapes.tilt[0] + shapes.tilt[1])
    rho, sigma, cosine, sine = math.sin(pitch), math.cos(pitch), math.cos(tilt), math.sin(tilt)
    roots = math.sqrt(shapes.half_perimeter[0]), math.sqrt(shapes.half_perimeter[1])
    gamma, along = math.sqrt(0.5 * mu) * 0.5 * (roots[0] + roots[1]), sigma * c
    for i in range(3):
        _, ahead, pole = frame_of(state_in(samples, 0, i))
        normal = combine(cosine, pole, -sine, ahead)
        for j in range(3):
            for end in range(2):
                position, own = state_in(samples, end, j if end else i)
                unit, radial = gamma / dot(position, position), (-a if end else a) - rho * b
                velocity = combine(unit * radial, position, unit * along, cross(normal, position))
                put_vector(
                    samples.velocities[3 * j + i], 3 * end, combine(1.0, velocity, -1.0, own)
                )
    # The chord of an angle is at most the angle, and at most 2.
    turned, swung = min(0.5 * width(shapes.pitch), 2.0), min(0.5 * width(shapes.tilt), 2.0)
    steepest, flattest = min(abs(rho) + turned, 1.0), min(sigma + turned, 1.0)
    by_pitch = turned * math.hypot(b * flattest, c * steepest)
    by_tilt = swung * math.sqrt(abs(along) * flattest * (abs(c) + dc))
    within = math.hypot(math.hypot(da + steepest * db, flattest * dc) + by_pitch, by_tilt)
    size = math.hypot(abs(a) + abs(rho * b), along) + within
    middle = 0.5 * (shapes.lam[0] + shapes.lam[1])
    da, db, dc = terms_of((middle, middle), x)[1]
    total = within + size * (roots[1] - roots[0]) / (roots[1] + roots[0])
    return Spreads(total, math.hypot(da + steepest * db, flattest * dc), by_pitch, by_tilt)
