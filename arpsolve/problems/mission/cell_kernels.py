"""Kernels that weigh the cells of one leg. Where they can, they rule out whole blocks."""

import math
from typing import NamedTuple

import numpy as np

from arpsolve.astro.bounds.cheapest.charges import most_speed, most_speeds
from arpsolve.astro.bounds.cheapest.phasing import (
    BUDGET,
    TRACK_ROWS,
    Column,
    Nodes,
    Steps,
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
)
from arpsolve.astro.bounds.regions import ANY_TILT, Span, is_empty, region_of
from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.kernels.jit import inlined, kernel
from arpsolve.model.cells import REAL_ARRIVAL, REAL_COST, REAL_DEPARTURE, WEIGHT, Lattice, LegClock

MOST_LOOKS = 400
"""The most pieces bounded in one cell. With few, a rough cell would keep too low a weight."""
_LOOKS_PER_CELL, _FEWEST_TOGETHER = 2, 3
_BLOCK = 4
"""The steps along a side of a block, which is about the largest region to be sampled whole."""


class Weighing(NamedTuple):
    """A pair of orbits, a bound on all its legs, and scratch space for branch and bound."""

    pair: Pair
    floor: float
    pieces: Pieces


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
def _least_in(on: Weighing, clock: LegClock, departs: Span, arrives: Span, effort: Effort) -> Least:
    """Return a lower bound on the legs that leave in `departs` and arrive in `arrives`.

    The result also holds the cheapest real leg that was met. Both spans are in the shifted times of
    `clock`, and only legs within its limits count.
    """
    shift, shortest = clock.shift, clock.min_flight
    region = region_of(
        (shift + departs[0], shift + min(departs[1], clock.last_departure)),
        (shortest, shortest + clock.longest),
        (shift + shortest + arrives[0], shift + shortest + min(arrives[1], clock.last_arrival)),
        ANY_TILT,
    )
    if is_empty(region):
        return Least(math.inf, math.inf, (math.nan, math.nan))
    return least_over(on.pair, region, effort, on.pieces)


@inlined
def _span(lattice: Lattice, first: int, last: int) -> Span:
    """Return the shifted times from the start of step `first` to the end of step `last`."""
    start = lattice.clock.first
    return start + first * lattice.step, start + (last + 1) * lattice.step


@kernel
def _fill_tracks(on: Weighing, lattice: Lattice, nodes: Nodes, tracks: Floats) -> None:
    """Fill in, for each step, where both bodies are and how much speed an impulse may use.

    No cell's ceiling is above that of staying in either of its steps.
    """
    (origin, target, charges), clock = on.pair, lattice.clock
    for k in range(len(lattice.before)):
        ceiling = max(lattice.limit[k] - lattice.before[k], 0.0)
        for end in range(2):
            tracks[end, BUDGET, k] = most_speed(charges[end], ceiling)
    first = clock.first + clock.shift
    fill_track(origin, target, nodes, Steps(first, lattice.step), tracks[0])
    fill_track(target, origin, nodes, Steps(first + clock.min_flight, lattice.step), tracks[1])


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


@kernel
def _weigh_block(
    on: Weighing, lattice: Lattice, whole: _Block, floors: Floats, waiting: Ints
) -> int:
    """Raise the floors of wanted cells to their weights. Return how many regions were bounded."""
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
            bound, work = _least_in(on, lattice.clock, *spans, effort).bound, work + 1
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
    Returns the number of cells listed, and the number of regions that were bounded.
    """
    (clock, step, before, limit, _), (tracks, floors, waiting) = lattice, scratch
    nodes, steps, count, work = nodes_of(on.pair.origin, on.pair.target), len(before), 0, 0
    _fill_tracks(on, lattice, nodes, tracks)
    reach = math.ceil(clock.longest / step) + 1
    first, latest = 0, int((clock.last_departure - clock.first) / step)
    for first_a in range(0, steps, _BLOCK):
        last_a = min(first_a + _BLOCK, steps) - 1
        first, last = max(first, first_a - reach), min(last_a, latest)
        while first <= last and not before[first] + on.floor < limit[first_a]:
            first += 1
        if first > last:
            continue
        for a in range(first_a, last_a + 1):
            total = most_speeds(on.pair.charges, max(limit[a] - before[a], 0.0))
            longest = clock.min_flight + (a + 1 - first) * step
            column, bounds = Column(a, first, longest, step, total), floors[a % _BLOCK]
            stop = max(min(a, last) + 1, first)
            bound_column((tracks[0], tracks[1]), on.pair[:], nodes, column, bounds[first:stop])
            for d in range(first, last + 1):
                bounds[d] = max(on.floor, bounds[d]) if d < stop else math.inf
        # The latest departures have the least z↓, so they come first and spare the others.
        for last_d in range(last, first - 1, -_BLOCK):
            block = _Block(max(last_d + 1 - _BLOCK, first), last_d, first_a, last_a)
            work += _weigh_block(on, lattice, block, floors, waiting)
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
    for k in range(len(cells)):
        cell = cells[k]
        if cell[REAL_COST] - cell[WEIGHT] <= tolerance:
            continue
        effort = Effort(cell[WEIGHT], ceilings[k], tolerance, MOST_LOOKS)
        least = _least_in(on, clock, (cell[0], cell[1]), (cell[2], cell[3]), effort)
        cell[WEIGHT] = least.bound
        if least.cost < cell[REAL_COST]:
            cell[REAL_COST], cell[REAL_DEPARTURE] = least.cost, least.point[0] - clock.shift
            cell[REAL_ARRIVAL] = cell[REAL_DEPARTURE] + least.point[1] - clock.min_flight
