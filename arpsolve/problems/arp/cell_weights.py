"""Grid weights for the cells across which Δv is rough, by branch and bound.

A block of cells is cut into regions until each has planes under Δv. The corners of its rough cells
are then lowered until both triangles of each lie under all those planes. Weights only ever fall, so
no later region can undo that, and when to stop cutting decides only how much is given away.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from arpsolve.astro.bounds.planes import (
    Bound,
    Workspace,
    best_cut,
    bound_region,
    height,
    lowest,
    new_workspace,
)
from arpsolve.astro.bounds.regions import (
    ANY_TILT,
    COLUMNS,
    DEPART,
    FLIGHT,
    TILT,
    VERTICES,
    Point,
    Region,
    Span,
    half,
    is_empty,
    region_of,
    save,
    saved,
    vertex,
    width,
)
from arpsolve.astro.bounds.stencil import POINTS, TIMES
from arpsolve.kernels.ahead import Call
from arpsolve.kernels.arrays import Floats, Rows
from arpsolve.kernels.jit import inlined, kernel
from arpsolve.model.leg import Limits
from arpsolve.model.patch import Accuracy, Patch, high_enough, slack_for

_RISE_SHARE = 0.75
"""The share of a weight's rise above its cell's cheapest arc that may go. No plane fits a jump."""
_SMALL = 1.01
"""Within a region of at most this many steps, it matters little where its cheapest arc is."""
_THINNEST = 64.0
"""The greatest ratio of length to width for a region beside a jump."""
_BLOCK = 4
"""Cells along each side of the first region. One often does for them all, if they are dear."""
_MOST_REGIONS = 50_000
"""The most in one block, or a few tenths of a second. Any further region keeps its first bound."""
_DEEPEST = 200


class _Task(NamedTuple):
    """The weights of one patch that are being lowered, with the rough cells and the accuracy."""

    patch: Patch
    accuracy: Accuracy
    flights: Span
    """The shortest flight and the longest."""
    rough: Rows
    weights: Floats
    allowed: Floats
    """The weights, lowered only to the arcs that have been seen. No bound can be much higher."""


class _Tolerance(NamedTuple):
    """The limits on how far one cell's weights may lie under Δv, and how high they need be."""

    least: float
    """About the least Δv in it."""
    slack: float
    """How much they may give away."""
    enough: float
    """No weight needs to be higher."""


def lower_cells(
    orbits: tuple[Floats, Floats],
    limits: Limits,
    patch: Patch,
    accuracy: Accuracy,
    rough: Rows,
    weights: Floats,
) -> Iterator[None]:
    """Lower `weights` to under Δv on the `rough` cells. It yields between short pieces of work."""
    flights = float(limits.min_flight), float(limits.max_flight)
    task = _Task(patch, accuracy, flights, rough, weights, weights.copy())
    work, stack, block = new_workspace(), np.empty((_DEEPEST, COLUMNS)), 0
    while (block := _lower_blocks(*orbits, task, block, work, stack)) >= 0:
        yield


def lowering_call(orbit: Floats) -> Call:
    """Return the kernel of `lower_cells` with arguments of the right types, to compile it ahead."""
    weights = np.zeros((1, 1))
    task = _Task(
        Patch(1.0, 0, 0, 1, 1), Accuracy(1.0, 1.0, 0.0), (0.0, 1.0), weights > 0, weights, weights
    )
    return Call(_lower_blocks, (orbit, orbit, task, 0, new_workspace(), weights))


@inlined
def _in_steps(patch: Patch, point: Point) -> Point:
    """Convert a departure and a flight from days to steps from the patch's first vertex."""
    return point[0] / patch.step - patch.first_departure, point[1] / patch.step - patch.first_flight


@inlined
def _in_days(patch: Patch, f: int, d: int) -> Point:
    """Return the departure and the flight, in days, of the vertex in row `f` and column `d`."""
    return (patch.first_departure + d) * patch.step, (patch.first_flight + f) * patch.step


@kernel
def _lower_at_point(
    weights: Floats, f: int, d: int, at: Point, value: float, slack: float
) -> float:
    """Lower a cell's corners so that their interpolation `at` a point comes down to `value`.

    Returns the interpolated weight that results. An infinite `value` only reads that weight.

    The nearest corners fall most, but none below `value` by more than `slack`: the search would
    find a weight that no arc comes near.
    """
    x, y = min(max(at[0] - d, 0.0), 1.0), min(max(at[1] - f, 0.0), 1.0)
    far, floor = int(x + y > 1.0), max(value - slack, 0.0)
    shares = abs(1.0 - x - y), min(y, 1.0 - x), min(x, 1.0 - y)
    corners, level = ((f + far, d + far), (f + 1, d), (f, d + 1)), 0.0
    for _ in range(4):  # Each turn ends the excess, or brings a corner to the floor.
        level = free = 0.0
        for k in range(3):
            level += shares[k] * weights[corners[k]]
            free += shares[k] * shares[k] * (weights[corners[k]] > floor)
        if level <= value or free == 0.0:
            break
        for k in range(3):
            if weights[corners[k]] > floor:
                lowered = weights[corners[k]] - (level - value) * shares[k] / free
                weights[corners[k]] = max(lowered, floor)
    return level


@kernel
def _tolerance(task: _Task, f: int, d: int) -> _Tolerance:
    """Return a cell's least Δv, the slack of its weights, and the highest weight that it needs.

    The cell is in row `f` and column `d`.
    """
    allowed, accuracy, flight = task.allowed, task.accuracy, _in_days(task.patch, f, d)[1]
    least = min(allowed[f, d], allowed[f, d + 1], allowed[f + 1, d], allowed[f + 1, d + 1])
    return _Tolerance(least, slack_for(accuracy, least, flight), high_enough(accuracy, flight))


@inlined
def _is_accurate(task: _Task, work: Workspace, bound: Bound, region: Region) -> bool:
    """Return whether a region is small and has an arc near its planes, so it needs no cut.

    That arc may lie in a valley that no sample has seen yet.
    """
    size = max(width(region.depart), width(region.flight))
    if not (bound.attained or bound.sampled) or size > _SMALL * task.patch.step:
        return False
    least, error = lowest(work, bound, region, (0.0, 0.0)), bound.error
    if not bound.attained:  # At a jump, only a sample on its cheap side can show that.
        error = math.inf
        for k in range(POINTS):
            error = min(error, work.stencil.delta_v[k] - least)
    return error <= slack_for(task.accuracy, least, region.flight[0])


@inlined
def _shortfall(weight: float, value: float, tolerance: _Tolerance) -> float:
    """Return how far a plane's `value` lies under `weight`, less what the tolerance allows."""
    least, slack, enough = tolerance
    return min(weight - _RISE_SHARE * max(weight - least, 0.0) - slack, enough) - value


@inlined
def _fit_whole_cell(
    task: _Task, work: Workspace, bound: Bound, f: int, d: int, lower: bool
) -> float:
    """Return the most by which the planes fall short of the weights wanted at a cell's corners.

    The planes of `bound` have to cover the whole cell.

    If `lower` is set, also lower the corners' weights to that bound.
    """
    tolerance, worst = _tolerance(task, f, d), -math.inf
    for plane in range(bound.planes):
        usable = True
        for k in range(4):
            usable &= height(work, bound, plane, _in_days(task.patch, f + k // 2, d + k % 2)) >= 0
        for k in range(4):
            corner = f + k // 2, d + k % 2
            value = height(work, bound, plane, _in_days(task.patch, *corner)) if usable else 0.0
            if lower:
                task.weights[corner] = min(task.weights[corner], value)
            worst = max(worst, _shortfall(task.allowed[corner], value, tolerance))
    return worst


@inlined
def _fit_part_of_cell(
    task: _Task, work: Workspace, bound: Bound, part: Region, f: int, d: int, lower: bool
) -> float:
    """Return how far the planes fall short of the weights wanted on a `part` of a cell.

    With `lower`, bring the weights down to the planes instead. Both are linear over a part of one
    triangle, so its vertices decide.
    """
    tolerance, worst = _tolerance(task, f, d), -math.inf
    for plane in range(bound.planes):
        # Weights cannot be negative, and the greater of a plane and 0 is no plane.
        usable = True
        for k in range(VERTICES):
            usable &= height(work, bound, plane, vertex(part, k)) >= 0.0
        for k in range(VERTICES):
            point = vertex(part, k)
            value = height(work, bound, plane, point) if usable else 0.0
            weights, down_to = (task.weights, value) if lower else (task.allowed, math.inf)
            slack = slack_for(task.accuracy, value, point[1])
            weight = _lower_at_point(weights, f, d, _in_steps(task.patch, point), down_to, slack)
            worst = max(worst, _shortfall(weight, value, tolerance))
    return worst


@inlined
def _cells_of(low: float, high: float, count: int) -> range:
    """Return the cells that a span of steps overlaps by more than a rounding error."""
    first = min(max(int(low + 1e-7), 0), count - 1)
    return range(first, min(max(int(high - 1e-7), first) + 1, count))


@kernel
def _fit_cells(task: _Task, work: Workspace, bound: Bound, region: Region, lower: bool) -> float:
    """Return how far the planes fall short of the weights wanted in a region's rough cells.

    It stops at the first cell whose shortfall is above 0. A result of 0 or less means none is.

    With `lower`, bring the weights of all those cells down to the planes instead.
    """
    patch, worst, least = task.patch, -math.inf, lowest(work, bound, region, (0.0, 0.0))
    weights = task.weights if lower else task.allowed
    low = _in_steps(patch, (region.depart[0], region.flight[0]))
    high = _in_steps(patch, (region.depart[1], region.flight[1]))
    for f in _cells_of(low[1], high[1], task.rough.shape[0]):
        for d in _cells_of(low[0], high[0], task.rough.shape[1]):
            if not task.rough[f, d] or (worst > 0.0 and not lower):
                continue
            top = max(weights[f, d], weights[f, d + 1], weights[f + 1, d], weights[f + 1, d + 1])
            if top <= least:
                continue
            (early, short), (late, long) = _in_days(patch, f, d), _in_days(patch, f + 1, d + 1)
            depart = max(early, region.depart[0]), min(late, region.depart[1])
            flight = max(short, region.flight[0]), min(long, region.flight[1])
            first, last = region.arrive
            whole = depart == (early, late) and flight == (short, long)
            if whole and first <= early + short and late + long <= last:
                worst = max(worst, _fit_whole_cell(task, work, bound, f, d, lower))
                continue
            for arrive in (first, min(last, early + long)), (max(first, early + long), last):
                part = region_of(depart, flight, arrive, region.tilt)
                if not is_empty(part):
                    worst = max(worst, _fit_part_of_cell(task, work, bound, part, f, d, lower))
    return worst


@inlined
def _lower_allowed_to_samples(task: _Task, work: Workspace) -> None:
    """Lower the `allowed` weights to the Δv of the arcs that the stencil has just sampled."""
    points, rough = work.stencil.points, task.rough
    for k in range(POINTS):
        at = _in_steps(task.patch, (points[k, TIMES], points[k, TIMES + 1]))
        f, d = int(at[1]), int(at[0])
        flown = task.flights[0] <= points[k, TIMES + 1] <= task.flights[1]
        if flown and min(at) >= 0.0 and f < rough.shape[0] and d < rough.shape[1] and rough[f, d]:
            _lower_at_point(task.allowed, f, d, at, work.stencil.delta_v[k], 0.0)


@inlined
def _axis_to_cut(bound: Bound, region: Region, shortfall: float) -> int:
    """Return the axis along which to halve a region whose planes lie too low.

    It is the choice of `best_cut`, except that a sliver along a jump in Δv is cut across.

    A jump can run along an axis: two bodies on one circle have one at a constant flight. Thinner
    slivers then keep their samples at the same three departures. The cells between those would
    never see the cheap side of the jump, and would go on asking for higher planes than exist.
    """
    axis = best_cut(bound, shortfall)
    if axis == TILT or 2.0 * bound.error > shortfall:
        return axis
    widths = width(region.depart), width(region.flight), width(region.arrive)
    along = FLIGHT if axis == DEPART else DEPART
    return along if widths[along] > _THINNEST * widths[axis] else axis


@inlined
def _lower_region(
    origin: Floats, target: Floats, task: _Task, work: Workspace, stack: Floats
) -> int:
    """Lower the weights until they are under Δv on the region in the first row of `stack`.

    The region is halved wherever its bound is too loose.

    Return the number of regions that were bounded.
    """
    depth, done = 1, 0
    while depth:
        depth, done = depth - 1, done + 1
        region = saved(stack[depth])
        bound = bound_region(origin, target, region, work)
        if bound.sampled:
            _lower_allowed_to_samples(task, work)
        if not bound.planes:
            continue
        accurate = _is_accurate(task, work, bound, region)
        shortfall = 0.0 if accurate else _fit_cells(task, work, bound, region, False)
        if shortfall > 0.0 and done < _MOST_REGIONS and depth + 2 <= len(stack):
            axis = _axis_to_cut(bound, region, shortfall)
            for side in range(2):
                save(half(region, axis, side), stack[depth])
                depth += _has_rough(task, saved(stack[depth]))
        else:
            _fit_cells(task, work, bound, region, True)
    return done


@inlined
def _has_rough(task: _Task, region: Region) -> bool:
    """Return whether a region overlaps any rough cell."""
    low = _in_steps(task.patch, (region.depart[0], region.flight[0]))
    high = _in_steps(task.patch, (region.depart[1], region.flight[1]))
    found = False
    for f in _cells_of(low[1], high[1], task.rough.shape[0]):
        for d in _cells_of(low[0], high[0], task.rough.shape[1]):
            found |= task.rough[f, d]
    return found


@kernel
def _lower_blocks(
    origin: Floats, target: Floats, task: _Task, first: int, work: Workspace, stack: Floats
) -> int:
    """Lower the rough cells' weights, one square block of cells at a time, from the block `first`.

    It stops after a limited amount of work. Returns the next block to do, or −1 after the last.
    """
    (rows, columns), done = task.rough.shape, 0
    across = -(-columns // _BLOCK)
    for block in range(first, across * -(-rows // _BLOCK)):
        if done >= _MOST_REGIONS:
            return block
        top, left = block // across * _BLOCK, block % across * _BLOCK
        low_f, low_d, high_f, high_d = rows, columns, 0, 0
        for f in range(top, min(top + _BLOCK, rows)):
            for d in range(left, min(left + _BLOCK, columns)):
                if task.rough[f, d]:
                    low_f, low_d = min(low_f, f), min(low_d, d)
                    high_f, high_d = max(high_f, f + 1), max(high_d, d + 1)
        (early, short), (late, long) = (
            _in_days(task.patch, low_f, low_d),
            _in_days(task.patch, high_f, high_d),
        )
        short, long = max(short, task.flights[0]), min(long, task.flights[1])
        if high_f and short <= long * (1 + 1e-12):  # A limit can lie on a line of the grid.
            flights = short, max(short, long)
            save(region_of((early, late), flights, (-math.inf, math.inf), ANY_TILT), stack[0])
            done += _lower_region(origin, target, task, work, stack)
    return -1
