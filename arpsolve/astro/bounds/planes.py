"""Finds planes that lie under Δv all over a region, or the way to cut a region that is too wide.

Samples are trusted only where the geometry shows that what is sampled is smooth on the scale of the
region. Δv itself never is sampled for this: it is the sum of the lengths of two impulses, and has a
kink wherever one is small. For any fixed unit vector u, |impulse| ≥ u·impulse, which has none.
"""

import math
from typing import NamedTuple

import numpy as np

from arpsolve.astro.bounds.regions import (
    COLUMNS,
    FLIGHT,
    TILT,
    VERTICES,
    Cover,
    Point,
    Region,
    Span,
    cover_of,
    save,
    saved,
    slopes_of,
    vertex,
    width,
)
from arpsolve.astro.bounds.short_flights import least_for_distance
from arpsolve.astro.bounds.smoothness import (
    FULL_TURN,
    LEAST_PACE,
    MOST_PACE,
    MOST_TILT,
    ROOT_ERROR,
    coarseness,
    differences,
    has_tilt,
    range_of,
    spread_of,
    steepest,
    unseen_in,
)
from arpsolve.astro.bounds.stencil import (
    ALONG,
    CENTRE,
    CHORD,
    DIRECTION,
    HEIGHTS,
    LONG,
    POINTS,
    SHORT,
    TIME,
    UPWARD,
    Stencil,
    gain_of_speed,
    least_for_any_chord,
    length,
    new_stencil,
    place,
    solve,
    turn,
)
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined, kernel

_CUSP_SHARE = 2.0
"""The margin around a cusp, as a multiple of the samples' range. A square root needs 1.4."""


class Workspace(NamedTuple):
    """The arrays that `bound_region` works in, and its planes. One thread uses them at a time."""

    stencil: Stencil
    planes: Floats
    """[plane]: its value at `Bound.centre`, and its slopes in the departure and the flight."""
    solved: Floats
    """A region for which the stencil holds both ways, so that cutting its tilt costs no arcs."""


def new_workspace() -> Workspace:
    """Allocate a `Workspace`, whose stencil is not yet placed on any region."""
    return Workspace(new_stencil(), np.zeros((2, 3)), np.full(COLUMNS, np.nan))


class Bound(NamedTuple):
    """What `bound_region` has found out about a region. The planes are in the `Workspace`."""

    planes: int
    """At every transfer of the region, one of this many planes is under Δv. It may have none."""
    centre: Point
    sampled: bool
    """Whether the stencil has new values of Δv."""
    error: float
    """About how much the planes give away because Δv is curved."""
    curved_axis: int
    """The cut that would most reduce that."""
    singular_axis: int
    """The cut that would best part the region from a jump or from 180°."""
    attained: bool
    """Whether some arc of the region is within about `error` of the plane."""


@inlined
def height(work: Workspace, bound: Bound, plane: int, point: Point) -> float:
    """Return the value of one of the bound's planes at `point`."""
    value, by_depart, by_flight = (
        work.planes[plane, 0],
        work.planes[plane, 1],
        work.planes[plane, 2],
    )
    return float(
        value + by_depart * (point[0] - bound.centre[0]) + by_flight * (point[1] - bound.centre[1])
    )


@kernel
def lowest(work: Workspace, bound: Bound, region: Region, slopes: Point) -> float:
    """Return the least value of the planes over the region, each tilted further by `slopes`.

    Those are for each day by which the departure and the flight exceed the region's least.
    """
    least = math.inf
    for k in range(VERTICES):
        depart, flight = point = vertex(region, k)
        extra = slopes[0] * (depart - region.depart[0]) + slopes[1] * (flight - region.flight[0])
        for plane in range(bound.planes):
            least = min(least, height(work, bound, plane, point) + extra)
    return least


@inlined
def best_cut(bound: Bound, shortfall: float) -> int:
    """Return the axis to cut, when the planes lie lower than is wanted by `shortfall`."""
    return bound.curved_axis if 2.0 * bound.error > shortfall else bound.singular_axis


@inlined
def forget(work: Workspace) -> None:
    """Mark the workspace as holding no solved region. Call it before changing to another pair."""
    work.solved[0] = math.nan


@inlined
def _has_prograde_tilt(stencil: Stencil, tilt: Span, coarse: float) -> bool:
    """Return whether a prograde arc of the stencil's region may have a tilt in this range."""
    retrograde = True
    for angle in tilt:
        highest = range_of(stencil, HEIGHTS, math.cos(angle), -math.sin(angle), coarse)[1]
        retrograde = retrograde and highest < 0.0
    return not retrograde and has_tilt(stencil, tilt, coarse)


@inlined
def _is_prograde(stencil: Stencil, tilt: Span) -> bool:
    """Return whether every tilt in this range is prograde, at the centre of the region."""
    pole, ahead = stencil.points[CENTRE, HEIGHTS], stencil.points[CENTRE, HEIGHTS + 1]
    prograde = True
    for angle in tilt:
        prograde &= pole * math.cos(angle) >= ahead * math.sin(angle)
    return prograde


@inlined
def _total(impulses: Floats, k: int) -> float:
    """Return the Δv of sample `k`: the sum of the lengths of its two impulses."""
    return length(impulses[k], 0) + length(impulses[k], 3)


@inlined
def _cheapest_centre(impulses: Floats, count: int) -> int:
    """Return the sample with the least Δv among the centres of the layers, one for each tilt."""
    centre = CENTRE
    for k in range(CENTRE + POINTS, count, POINTS):
        if _total(impulses, k) < _total(impulses, centre):
            centre = k
    return centre


@kernel
def _fit_plane(
    impulses: Floats, count: int, cover: Cover, coarse: float, out: Floats
) -> tuple[float, int]:
    """Write to `out` a plane under the Δv of the first `count` samples, and between them.

    Return about how much the plane gives away, and the axis that is most to blame for that.
    """
    centre, (first, second) = _cheapest_centre(impulses, count), cover.axes
    along, middle, total = impulses[:, ALONG], impulses[centre], 0.0
    scales = 1.0 / max(length(middle, 0), 1e-100), 1.0 / max(length(middle, 3), 1e-100)
    for k in range(count):
        along[k] = 0.0
        for column in range(6):
            along[k] += impulses[k, column] * middle[column] * scales[column // 3]
        total += along[k]
    if math.isnan(total):  # Both ends of some arc coincide.
        out[0] = out[1] = out[2] = 0.0
        return math.inf, first
    rise1 = 0.5 * (along[centre + 1] - along[centre - 1])
    rise2 = 0.5 * (along[centre + 3] - along[centre - 3])
    value = math.inf
    for k in range(count):
        value = min(value, along[k] - (k % 3 - 1) * rise1 - (k // 3 % 3 - 1) * rise2)
    error, worst, blamed = 0.0, -1.0, first
    for axis, stride in ((first, 1), (second, 3), (TILT, POINTS)):
        if stride < count:
            unseen = unseen_in(impulses, count, 0, 3, stride, coarse)
            unseen += unseen_in(impulses, count, 3, 3, stride, coarse)
            if axis == TILT:  # The plane has no slope in the tilt.
                lost = along[centre] - min(along[CENTRE], along[count - 1 - CENTRE])
            else:
                a, b = centre - stride, centre + stride
                lost = max(_total(impulses, a) - along[a], _total(impulses, b) - along[b])
            value, error = value - unseen, error + unseen + lost
            if unseen + lost > worst:
                worst, blamed = unseen + lost, axis
    value -= ROOT_ERROR * (abs(value) + 10.0)
    out[0], (out[1], out[2]) = value, slopes_of(cover, rise1, rise2)
    return error, blamed


@kernel
def _around_cusp(values: Floats) -> tuple[float, float, float, Span]:
    """Return the least and greatest of nine samples, a margin, and their change along each axis.

    The margin is how far beyond its samples a quantity with a cusp may reach.
    """
    low, high, total = math.inf, -math.inf, 0.0
    for k in range(POINTS):
        low, high, total = min(low, values[k, 0]), max(high, values[k, 0]), total + values[k, 0]
    changes = sum(differences(values, POINTS, 0, 1, 1)), sum(differences(values, POINTS, 0, 1, 3))
    return low, high, math.inf if math.isnan(total) else _CUSP_SHARE * (high - low), changes


@kernel
def _fit_full_turn(stencil: Stencil, cover: Cover, out: Floats) -> tuple[float, int]:
    """Write to `out` a level plane under the long way's Δv, when its chord may point anywhere.

    Each impulse has two bounds that do not depend on the chord's direction, and the higher counts.
    It is at least the change of speed. And an arc with no time for a full turn is nearly radial.
    Return the error and the axis, as `_fit_plane` does.
    """
    value = error = along_first = along_second = 0.0
    for end in range(2):
        for k in range(POINTS):
            stencil.values[k, 0] = gain_of_speed(stencil, k, end)
        low, high, unseen, changes = _around_cusp(stencil.values)
        least = max(0.0, low - unseen, -high - unseen)
        for k in range(POINTS):
            stencil.values[k, 0] = least_for_any_chord(stencil, k, end)
        low, _, beyond, other_changes = _around_cusp(stencil.values)
        if low - beyond > least:
            least, unseen, changes = low - beyond, beyond, other_changes
        value, error = value + least, error + unseen
        along_first, along_second = along_first + changes[0], along_second + changes[1]
    out[0], out[1], out[2] = value - ROOT_ERROR * (value + 10.0), 0.0, 0.0
    return error, cover.axes[0 if along_first > along_second else 1]


@inlined
def _level_bound(work: Workspace, cover: Cover, value: float, sampled: bool, axis: int) -> Bound:
    """Store one level plane at `value`, and return a bound that asks for a cut along `axis`."""
    work.planes[0, 0], work.planes[0, 1], work.planes[0, 2] = value, 0.0, 0.0
    return Bound(1, cover.centre, sampled, math.inf, axis, axis, False)


@kernel
def bound_region(origin: Floats, target: Floats, region: Region, work: Workspace) -> Bound:
    """Put planes under the Δv of the prograde arcs of `region`, in `work.planes`.

    They are crude if the region is too wide to sample. Its flights must be above 0.
    """
    cover, stencil, points = cover_of(region), work.stencil, work.stencil.points
    coarse, axis = coarseness(origin, target, cover)
    if coarse > 1.0:
        least = 0.0
        if axis == FLIGHT:
            times = region.depart[0], region.arrive[1]
            least = least_for_distance(origin, target, times, region.flight[1])
        return _level_bound(work, cover, least, False, axis)
    fresh = saved(work.solved)[:3] != region[:3]
    if fresh:
        forget(work)
        place(origin, target, cover, stencil)
    if width(region.tilt) < MOST_TILT and not _has_prograde_tilt(stencil, region.tilt, coarse):
        return Bound(0, cover.centre, False, 0.0, axis, axis, False)

    opposed = spread_of(points, DIRECTION + 1, 2) if points[CENTRE, DIRECTION] < 0.0 else 0.0
    if opposed > 1.0:
        if fresh:
            for way in (SHORT, LONG):  # numba would compile `solve` again for each constant.
                solve(stencil, way)
            save(region, work.solved)
        if width(region.tilt) > MOST_TILT:
            return _level_bound(work, cover, 0.0, fresh, TILT)
        turn(stencil, region.tilt[0], region.tilt[1])
        coarse = max(coarse, width(region.tilt) / MOST_TILT)
        error, axis = _fit_plane(stencil.impulses, 3 * POINTS, cover, coarse, work.planes[0])
        if not _is_prograde(stencil, region.tilt):
            # The plane rests on the cheapest tilt, and only the dearest may be flown.
            cheapest = _total(stencil.impulses, _cheapest_centre(stencil.impulses, 3 * POINTS))
            ends = _total(stencil.impulses, CENTRE), _total(stencil.impulses, 2 * POINTS + CENTRE)
            lost = max(ends) - cheapest
            error, axis = error + lost, TILT if lost > error else axis
        return Bound(
            1,
            cover.centre,
            fresh,
            error,
            axis,
            steepest(points, region, cover, DIRECTION + 1, 2),
            True,
        )

    low, high = range_of(stencil, UPWARD, 1.0, 0.0, coarse)
    full_turn = low < 0.0 and points[CENTRE, TIME] > FULL_TURN
    closed = spread_of(points, CHORD, 3) if full_turn else 0.0
    planes, error = 0, -1.0
    for way, possible, spread in ((SHORT, not high < 0.0, opposed), (LONG, not low > 0.0, closed)):
        if possible:
            solve(stencil, way)
            size = max(coarse, opposed, spread)
            if spread > 1.0:
                lost, blamed = _fit_full_turn(stencil, cover, work.planes[planes])
            else:
                lost, blamed = _fit_plane(
                    stencil.impulses, POINTS, cover, size, work.planes[planes]
                )
            if lost > error:
                error, axis = lost, blamed
            planes += 1
    if closed > 1.0 or error == math.inf:
        singular = steepest(points, region, cover, CHORD, 3)
        if coarse * MOST_PACE < LEAST_PACE:
            least = math.inf
            for k in range(POINTS):
                least = min(least, stencil.delta_v[k])
            return _level_bound(work, cover, least, True, singular)
        if error == math.inf:
            return _level_bound(work, cover, 0.0, True, singular)
        return Bound(planes, cover.centre, True, error, axis, singular, False)
    singular = steepest(points, region, cover, UPWARD, 1) if planes == 2 else axis
    return Bound(planes, cover.centre, True, error, axis, singular, planes == 1)
