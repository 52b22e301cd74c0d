"""Kernels that weigh the cells of one leg. Where they can, they rule out whole blocks.

They take the links of both bodies' chains a pair at a time. On Kepler orbits there is one pair.
"""

import math
from typing import NamedTuple

import numpy as np

from arpsolve.astro.arc_limits import ArcLimits
from arpsolve.astro.bounds.cheapest.charges import Charges, most_speed, most_speeds
from arpsolve.astro.bounds.cheapest.limited import Leeway
from arpsolve.astro.bounds.cheapest.phasing import (
    BUDGET,
    TRACK_ROWS,
    Column,
    Nodes,
    Steps,
    blur_track,
    bound_column,
    fill_track,
    nodes_of,
)
from arpsolve.astro.bounds.cheapest.pieces import Pair
from arpsolve.astro.bounds.cheapest.search import (
    Effort,
    Least,
    Pieces,
    least_over,
    nearest_in,
    speed_limit,
)
from arpsolve.astro.bounds.cheapest.stand_ins import Course, allowance_on, allowing, stand_ins
from arpsolve.astro.bounds.regions import ANY_TILT, Span, is_empty, region_of
from arpsolve.astro.perturbed.chains import BEGIN, END, OFF_DRIFT, OFF_PLACE
from arpsolve.astro.perturbed.legs import cost_between
from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.kernels.jit import inlined, kernel, spliced
from arpsolve.model.cells import REAL_ARRIVAL, REAL_COST, REAL_DEPARTURE, WEIGHT, Lattice, LegClock

MOST_LOOKS = 400
"""The most pieces bounded in one cell. With few, a rough cell would keep too low a weight."""
_LOOKS_PER_CELL, _FEWEST_TOGETHER = 2, 3
_BLOCK = 4
"""The steps along a side of a block, which is about the largest region to be sampled whole."""


class Weighing(NamedTuple):
    """A pair of bodies, a bound on all its legs, and scratch space for branch and bound."""

    courses: tuple[Course, Course]
    charges: Charges
    limits: ArcLimits | None
    floor: float
    pieces: Pieces
    stand_ins: Floats
    """Room for two orbits."""


Links = tuple[Floats, Floats]
"""A link of the origin's chain, and one of the target's."""


class Scratch(NamedTuple):
    """Scratch space for one lattice."""

    tracks: Floats
    """[origin or target, row, step]"""
    floors: Floats
    """[arrival within its block, departure]: a bound on each cell."""
    waiting: Ints
    """A stack of the blocks that are still to be weighed."""


class _Block(NamedTuple):
    """A rectangle of cells, by its first and last steps of departure and of arrival."""

    first_d: int
    last_d: int
    first_a: int
    last_a: int


def new_scratch(steps: int) -> Scratch:
    """Allocate the arrays that these kernels work in, for `steps` steps of time."""
    tracks, floors = np.empty((2, TRACK_ROWS, steps)), np.empty((_BLOCK, steps))
    return Scratch(tracks, floors, np.empty((2 * _BLOCK, 4), np.int64))


@kernel
def _least_in(
    on: Weighing, links: Links, clock: LegClock, spans: tuple[Span, Span], effort: Effort
) -> Least:
    """Return a lower bound on the legs between two links that leave and arrive in two spans.

    The result also holds the cheapest leg that was met, whose cost on real orbits is only that of
    its stand-ins. The spans are in the shifted times of `clock`, and only legs within its limits
    count.
    """
    (departs, arrives), (leaving, meeting) = spans, links
    shift, shortest = clock.shift, clock.min_flight
    departs = shift + departs[0], shift + min(departs[1], clock.last_departure)
    arrives = shift + shortest + arrives[0], shift + shortest + min(arrives[1], clock.last_arrival)
    region = bounded = region_of(
        (max(departs[0], leaving[BEGIN]), min(departs[1], leaving[END])),
        (shortest, shortest + clock.longest),
        (max(arrives[0], meeting[BEGIN]), min(arrives[1], meeting[END])),
        ANY_TILT,
    )
    if is_empty(region):
        return Least(math.inf, math.inf, (math.nan, math.nan))
    pair = Pair(leaving[:BEGIN], meeting[:BEGIN], on.charges, on.limits, Leeway((0.0, 0.0), 0.0))
    if _is_real(on):
        pair, bounded = stand_ins(on.courses, links, (on.charges, on.limits), region, on.stand_ins)
    bound, cost, point = least_over(pair, bounded, effort, on.pieces)
    return Least(bound, cost, nearest_in(region, point) if _is_real(on) else point)


@inlined
def _is_real(on: Weighing) -> bool:
    """Tell whether the bodies are on real orbits, so that they stray from their links."""
    return len(on.courses[0].knots) > 0


@inlined
def _span(lattice: Lattice, first: int, last: int) -> Span:
    """Return the shifted times from the start of step `first` to the end of step `last`."""
    start = lattice.clock.first
    return start + first * lattice.step, start + (last + 1) * lattice.step


@inlined
def _steps_in(link: Floats, zero: float, step: float, last: int) -> tuple[int, int]:
    """Return the first and the last step that a link touches, of those from 0 to `last`."""
    first = math.floor(min(max((link[BEGIN] - zero) / step, 0.0), last + 1.0))
    return first, math.floor(min(max((link[END] - zero) / step, -1.0), float(last)))


@kernel
def _cells_between(links: Links, lattice: Lattice, floor: float) -> _Block:
    """Return a block with all the cells between two links that may be wanted. It may be empty."""
    clock, step, before, limit, _ = lattice
    zero, last, reach = clock.first + clock.shift, len(before) - 1, _reach_of(lattice)
    latest = min(int((clock.last_departure - clock.first) / step), last)
    first_d, last_d = _steps_in(links[0], zero, step, latest)
    first_a, last_a = _steps_in(links[1], zero + clock.min_flight, step, last)
    first_d, last_a = max(first_d, first_a - reach), min(last_a, last_d + reach)
    if first_d > last_d or first_a > last_a:
        return _Block(0, -1, 0, -1)
    while first_d <= last_d and not before[first_d] + floor < limit[max(first_a, first_d)]:
        first_d += 1
    while first_a <= last_a and not before[min(last_d, last_a)] + floor < limit[last_a]:
        last_a -= 1
    return _Block(first_d, min(last_d, last_a), max(first_a, first_d), last_a)


@inlined
def _reach_of(lattice: Lattice) -> int:
    """Return the most steps from a cell's departure to its arrival."""
    return math.ceil(lattice.clock.longest / lattice.step) + 1


@kernel
def _fill_tracks(
    links: Links,
    rules: tuple[Charges, ArcLimits | None],
    lattice: Lattice,
    cells: _Block,
    tracks: Floats,
) -> Nodes:
    """Fill in, for each step of these cells, where both bodies are and what an impulse may use.

    No cell's ceiling is above that of staying in either of its steps. Returns the links' nodes.
    """
    nodes, clock = nodes_of(links[0], links[1]), lattice.clock
    angle = 2.0 * (links[0][OFF_PLACE] + links[1][OFF_PLACE])
    speed = 2.0 * (links[0][OFF_DRIFT] + links[1][OFF_DRIFT])
    for end, wanted in enumerate((cells[:2], cells[2:])):
        fastest = speed_limit(rules[1], end) + allowance_on(links[end])
        for k in range(wanted[0], wanted[1] + 1):
            ceiling = max(lattice.limit[k] - lattice.before[k], 0.0)
            tracks[end, BUDGET, k] = min(most_speed(rules[0][end], ceiling), fastest)
        steps = Steps(clock.first + clock.shift + end * clock.min_flight, lattice.step, wanted)
        fill_track(links[end], links[1 - end], nodes, steps, tracks[end])
        if angle:
            blur_track(tracks[end], wanted, angle, speed)
    return nodes


@inlined
def _wanted_part(lattice: Lattice, floors: Floats, block: _Block) -> tuple[_Block, int, Span]:
    """Return the least block that holds all the wanted cells of `block`.

    A cell is wanted if its floor is under its ceiling, which is the limit at its arrival less the
    cost before its departure. Also returns the number of such cells, and their least floor with
    their highest ceiling.
    """
    first_d, last_d, first_a, last_a = block.last_d, block.first_d, block.last_a, block.first_a
    count, floor, highest = 0, math.inf, 0.0
    for a in range(block.first_a, block.last_a + 1):
        for d in range(block.first_d, block.last_d + 1):
            ceiling = lattice.limit[a] - lattice.before[d]
            if floors[a % _BLOCK, d] < ceiling:
                first_d, last_d = min(first_d, d), max(last_d, d)
                first_a, last_a = min(first_a, a), max(last_a, a)
                count, floor = count + 1, min(floor, floors[a % _BLOCK, d])
                highest = max(highest, ceiling)
    return _Block(first_d, last_d, first_a, last_a), count, (floor, highest)


@spliced
def _weigh_block(
    on: Weighing, links: Links, lattice: Lattice, whole: _Block, scratch: Scratch
) -> int:
    """Raise the floors of wanted cells to their weights. Return how many regions were bounded."""
    _, floors, waiting = scratch
    waiting[0, 0], waiting[0, 1], waiting[0, 2], waiting[0, 3] = whole
    depth, work = 1, 0
    while depth:
        depth -= 1
        row = waiting[depth]
        block, count, (floor, ceiling) = _wanted_part(
            lattice, floors, _Block(row[0], row[1], row[2], row[3])
        )
        first_d, last_d, first_a, last_a = block
        if count == 1 or count >= _FEWEST_TOGETHER:
            effort = Effort(floor, ceiling, lattice.tolerance, MOST_LOOKS)
            if count > 1:
                effort = Effort(floor, ceiling, 0.1 * ceiling, _LOOKS_PER_CELL * count)
            spans = _span(lattice, first_d, last_d), _span(lattice, first_a, last_a)
            bound, work = _least_in(on, links, lattice.clock, spans, effort).bound, work + 1
            for a in range(first_a, last_a + 1):
                for d in range(first_d, last_d + 1):
                    floors[a % _BLOCK, d] = max(floors[a % _BLOCK, d], bound)
        if count > 1:
            for side in range(2):
                row = waiting[depth + side]
                row[0], row[1], row[2], row[3] = block
                axis = 0 if last_d - first_d > last_a - first_a else 2
                middle = (row[axis] + row[axis + 1]) // 2
                row[axis + side] = middle + 1 - side
            depth += 2
    return work


@kernel
def weigh_lattice(on: Weighing, lattice: Lattice, scratch: Scratch, out: Floats) -> tuple[int, int]:
    """Weigh a leg's cells, and list in `out` those that a tour under the limit could use.

    If `out` has no rows, lower the lattice's limit to the cost through each such cell instead.
    Returns the number of cells listed, and the number of regions that were bounded. A cell that
    holds a join is listed for each link, with a weight for that part of it alone.
    """
    leaving, meeting, count, work = on.courses[0].links, on.courses[1].links, 0, 0
    for j in range(len(meeting)):
        for i in range(len(leaving) - 1, -1, -1):
            links = leaving[i], meeting[j]
            cells = _cells_between(links, lattice, on.floor)
            if cells.first_d <= cells.last_d and cells.first_a <= cells.last_a:
                count, more = _weigh_between(on, links, lattice, cells, scratch, (out, count))
                work += more
    return count, work


@spliced
def _weigh_between(
    on: Weighing,
    links: Links,
    lattice: Lattice,
    cells: _Block,
    scratch: Scratch,
    listed: tuple[Floats, int],
) -> tuple[int, int]:
    """Do the work of `weigh_lattice` for the cells between two links.

    `listed` is the list so far and its length. Returns the new length, and the regions bounded.
    """
    (clock, step, before, limit, _), (tracks, floors, _), (out, count) = lattice, scratch, listed
    charges = (
        allowing(on.charges[0], allowance_on(links[0])),
        allowing(on.charges[1], allowance_on(links[1])),
    )
    nodes, first, work = (
        _fill_tracks(links, (charges, on.limits), lattice, cells, tracks),
        cells.first_d,
        0,
    )
    for first_a in range(cells.first_a, cells.last_a + 1, _BLOCK):
        last_a = min(first_a + _BLOCK - 1, cells.last_a)
        first, last = max(first, first_a - _reach_of(lattice)), min(last_a, cells.last_d)
        while first <= last and not before[first] + on.floor < limit[first_a]:
            first += 1
        if first > last:
            continue
        for a in range(first_a, last_a + 1):
            total = most_speeds(charges, max(limit[a] - before[a], 0.0))
            longest = clock.min_flight + (a + 1 - first) * step
            column, bounds = Column(a, first, longest, step, total), floors[a % _BLOCK]
            stop, pair = max(min(a, last) + 1, first), (links[0], links[1], charges)
            bound_column((tracks[0], tracks[1]), pair, nodes, column, bounds[first:stop])
            for d in range(first, last + 1):
                bounds[d] = max(on.floor, bounds[d]) if d < stop else math.inf
        # The latest departures have the least z↓, so they come first and spare the others.
        for last_d in range(last, first - 1, -_BLOCK):
            block = _Block(max(last_d + 1 - _BLOCK, first), last_d, first_a, last_a)
            work += _weigh_block(on, links, lattice, block, scratch)
            count = _keep_wanted(lattice, floors, block, out, count)
    return count, work


@kernel
def _keep_wanted(lattice: Lattice, floors: Floats, block: _Block, out: Floats, count: int) -> int:
    """Write a block's wanted cells to `out` from the row `count` on, and return the next row.

    If `out` has no rows, lower the lattice's limit to the cost through each such cell instead.
    """
    before, limit = lattice.before, lattice.limit
    for a in range(block.first_a, block.last_a + 1):
        for d in range(block.first_d, block.last_d + 1):
            weight = floors[a % _BLOCK, d]
            if not weight < limit[a] - before[d]:
                continue
            if len(out):
                row, count = out[count], count + 1
                row[0], row[1], row[2], row[3] = _span(lattice, d, d) + _span(lattice, a, a)
                row[WEIGHT], row[REAL_COST] = weight, math.inf
                row[REAL_DEPARTURE] = row[REAL_ARRIVAL] = math.nan
            else:
                for later in range(a, len(limit)):
                    limit[later] = min(limit[later], before[d] + weight)
    return count


@kernel
def weigh_each(
    on: Weighing, clock: LegClock, cells: Floats, ceilings: Floats, tolerance: float
) -> None:
    """Raise each cell's weight by branch and bound, and note any cheaper real leg in it."""
    leaving, meeting = on.courses
    # On real orbits, half of the tolerance is left for the stand-ins.
    closeness = 0.5 * tolerance if _is_real(on) else tolerance
    for k in range(len(cells)):
        cell = cells[k]
        if cell[REAL_COST] - cell[WEIGHT] <= tolerance:
            continue
        effort, bound = Effort(cell[WEIGHT], ceilings[k], closeness, MOST_LOOKS), math.inf
        spans = (cell[0], cell[1]), (cell[2], cell[3])
        for i in _links_in(leaving.links, spans[0], clock.shift):
            for j in _links_in(meeting.links, spans[1], clock.shift + clock.min_flight):
                links = leaving.links[i], meeting.links[j]
                least, cost, (depart, flight) = _least_in(on, links, clock, spans, effort)
                if _is_real(on) and cost < math.inf:
                    cost = cost_between(
                        (leaving.knots, meeting.knots), on.charges, depart, flight, on.limits
                    )
                bound = min(bound, max(least, effort.floor), cost)
                if cost < cell[REAL_COST]:
                    cell[REAL_COST], cell[REAL_DEPARTURE] = cost, depart - clock.shift
                    cell[REAL_ARRIVAL] = cell[REAL_DEPARTURE] + flight - clock.min_flight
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
