"""Kernels that find the wanted cells of one leg's lattice, and weigh them.

Boxes rule out most cells, and give the rest with the most promising first. Those are then sampled.
"""

import math
from typing import NamedTuple

import numpy as np

from arpsolve.astro.arc_limits import ArcLimits
from arpsolve.astro.bounds.boxes.orbits import Orbits, orbits_between
from arpsolve.astro.bounds.boxes.search import Block, Boxes, Steps, begin, new_boxes, next_cells
from arpsolve.astro.bounds.cheapest.search import Effort, new_pieces, speed_limit
from arpsolve.astro.bounds.cheapest.stand_ins import Course, allowance_on, allowing
from arpsolve.astro.bounds.regions import Region, Span, is_empty
from arpsolve.astro.cheapest_arc import Charge
from arpsolve.astro.perturbed.chains import BEGIN, END, OFF_PLACE, only_link
from arpsolve.kernels.ahead import Call
from arpsolve.kernels.arrays import Floats, Rows
from arpsolve.kernels.jit import inlined, kernel
from arpsolve.model.cells import REAL_ARRIVAL, REAL_COST, REAL_DEPARTURE, WEIGHT, Lattice, LegClock
from arpsolve.model.validation import MOST_STEPS
from arpsolve.problems.mission.cell_weights import (
    MOST_LOOKS,
    Links,
    Room,
    Weighing,
    least_in,
    region_in,
)

_LOOKS_PER_CELL = 2
_FEWEST_TOGETHER, _MOST_TOGETHER = 6, 16
"""So many wanted cells are first bounded as one region. Any more would be too large to sample."""
_BOXES_PER_REGION = 200
"""So many boxes take about as long as one region, and count as one in the work."""
_MOST_SAMPLED = 300
"""A list takes any further cells with the bounds of their boxes. They are its dearest, and those
that a sequence uses are weighed when it is timed."""
_DEEPEST = 64
"""The most blocks that wait while one is halved."""


class Scratch(NamedTuple):
    """The arrays that these kernels work in. One thread uses them at a time."""

    room: Room
    boxes: Boxes
    done: Rows
    """[arrival, departure]: whether a cell has been weighed or ruled out."""
    waiting: Floats
    """A stack of the blocks that are still to be weighed, each with a bound on its cells."""


class _Between(NamedTuple):
    """The cells between two links, and where the wanted ones go."""

    links: Links
    lattice: Lattice
    steps: Steps
    out: Floats


def new_scratch() -> Scratch:
    """Allocate the arrays of a `Scratch`, for lattices of any size."""
    done, waiting = np.empty((MOST_STEPS + 1,) * 2, np.bool_), np.empty((_DEEPEST, 5))
    return Scratch((new_pieces(MOST_LOOKS), np.empty((2, BEGIN))), new_boxes(), done, waiting)


def weighing_call(knots: Floats | None, limits: ArcLimits | None) -> Call:
    """Return `weigh_lattice` with arguments of the right types, to compile it ahead."""
    numbers, span, scratch = np.ones(BEGIN), (0.0, 0.0), new_scratch()
    course = Course(only_link(numbers), knots, 1.0)
    on = Weighing((course, course), (Charge(), Charge()), limits, 0.0)
    lattice = Lattice(LegClock(*3 * span), 0.0, numbers, numbers, 0.0)
    part = on, (numbers, numbers), Region(*[span] * 4), Effort(0.0, 0.0, 0.0, 0), scratch.room
    return Call(weigh_lattice, (on, lattice, scratch, course.links), Call(least_in, part))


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
def _cells_between(links: Links, lattice: Lattice, floor: float) -> Block:
    """Return a block with all the cells between two links that may be wanted. It may be empty."""
    clock, step, before, limit, _ = lattice
    zero, last, reach = clock.first + clock.shift, len(before) - 1, _reach_of(lattice)
    latest = min(int((clock.last_departure - clock.first) / step), last)
    first_d, last_d = _steps_in(links[0], zero, step, latest)
    first_a, last_a = _steps_in(links[1], zero + clock.min_flight, step, last)
    first_d, last_a = max(first_d, first_a - reach), min(last_a, last_d + reach)
    if first_d > last_d or first_a > last_a:
        return Block(0, -1, 0, -1)
    while first_d <= last_d and not before[first_d] + floor < limit[max(first_a, first_d)]:
        first_d += 1
    while first_a <= last_a and not before[min(last_d, last_a)] + floor < limit[last_a]:
        last_a -= 1
    return Block(first_d, min(last_d, last_a), max(first_a, first_d), last_a)


@inlined
def _reach_of(lattice: Lattice) -> int:
    """Return the most steps from a cell's departure to its arrival."""
    return math.ceil(lattice.clock.longest / lattice.step) + 1


@inlined
def orbits_on(on: Weighing, links: Links) -> Orbits:
    """Return two links as the orbits of boxes, with allowances for bodies that stray from them."""
    allowances = allowance_on(links[0]), allowance_on(links[1])
    return orbits_between(
        links[0],
        links[1],
        (allowing(on.charges[0], allowances[0]), allowing(on.charges[1], allowances[1])),
        (speed_limit(on.limits, 0) + allowances[0], speed_limit(on.limits, 1) + allowances[1]),
        (2.0 * links[0][OFF_PLACE], 2.0 * links[1][OFF_PLACE]),
    )


@inlined
def _wanted_part(steps: Steps, block: Block, floor: float) -> tuple[Block, int, float]:
    """Return the least block that holds the wanted cells of `block`, and the number of those.

    A cell is wanted if it is not done, and `floor` is under its ceiling. That is the limit at its
    arrival less the cost before its departure. Also returns the highest such ceiling.
    """
    first_d, last_d, first_a, last_a = block.last_d, block.first_d, block.last_a, block.first_a
    count, highest = 0, 0.0
    for a in range(block.first_a, block.last_a + 1):
        for d in range(max(block.first_d, a - steps.reach), min(block.last_d, a) + 1):
            ceiling = steps.limit[a] - steps.before[d]
            if floor < ceiling and not steps.done[a, d]:
                first_d, last_d = min(first_d, d), max(last_d, d)
                first_a, last_a = min(first_a, a), max(last_a, a)
                count, highest = count + 1, max(highest, ceiling)
    return Block(first_d, last_d, first_a, last_a), count, highest


@inlined
def _wait(waiting: Floats, depth: int, block: Block, floor: float) -> int:
    """Put a block and a bound on its cells on the stack, and return the new depth."""
    row = waiting[depth]
    row[0], row[1], row[2], row[3] = block
    row[4] = floor
    return depth + 1


@inlined
def _keep(lattice: Lattice, cell: tuple[int, int], weight: float, out: Floats, count: int) -> int:
    """Write a wanted cell to the row `count` of `out`, and return the next row.

    If `out` has no rows, lower the lattice's limit to the cost through the cell instead.
    """
    (d, a), limit = cell, lattice.limit
    if not len(out):
        for later in range(a, len(limit)):
            limit[later] = min(limit[later], lattice.before[d] + weight)
        return count
    row = out[count]
    row[0], row[1], row[2], row[3] = _span(lattice, d, d) + _span(lattice, a, a)
    row[WEIGHT], row[REAL_COST] = weight, math.inf
    row[REAL_DEPARTURE] = row[REAL_ARRIVAL] = math.nan
    return count + 1


@inlined
def _wait_for_halves(waiting: Floats, depth: int, block: Block, floor: float) -> int:
    """Put both halves of a block on the stack, and return the new depth.

    The latest departures and the earliest arrivals come off first, and spare the others.
    """
    first_d, last_d, first_a, last_a = block
    if last_d - first_d > last_a - first_a:
        middle = (first_d + last_d) // 2
        halves = Block(first_d, middle, first_a, last_a), Block(middle + 1, last_d, first_a, last_a)
    else:
        middle = (first_a + last_a) // 2
        halves = Block(first_d, last_d, middle + 1, last_a), Block(first_d, last_d, first_a, middle)
    return _wait(waiting, _wait(waiting, depth, halves[0], floor), halves[1], floor)


@inlined
def _weigh_block(
    on: Weighing, between: _Between, found: tuple[Block, float], scratch: Scratch, count: int
) -> tuple[int, int]:
    """Weigh the wanted cells of a block that `next_cells` has found, and mark them as done.

    `count` is the length of the list so far. Returns the new length, and the regions bounded.

    The block comes with a bound on the cost before a departure plus the leg, over all that is not
    yet done. That cost never rises with time, so taking off its first value leaves a bound on legs.
    """
    (links, lattice, steps, out), (block, least), waiting = between, found, scratch.waiting
    depth, work = _wait(waiting, 0, block, max(least - steps.before[block.first_d], on.floor)), 0
    while depth:
        depth -= 1
        row = waiting[depth]
        block, floor = Block(int(row[0]), int(row[1]), int(row[2]), int(row[3])), row[4]
        block, wanted, ceiling = _wanted_part(steps, block, floor)
        first_d, last_d, first_a, last_a = block
        floor = max(floor, least - steps.before[first_d])
        is_sampled = count < _MOST_SAMPLED if wanted == 1 else wanted >= _FEWEST_TOGETHER
        if floor < ceiling and is_sampled and wanted <= _MOST_TOGETHER:
            effort = Effort(floor, ceiling, lattice.tolerance, MOST_LOOKS)
            if wanted > 1:
                effort = Effort(floor, ceiling, 0.1 * ceiling, _LOOKS_PER_CELL * wanted)
            spans = _span(lattice, first_d, last_d), _span(lattice, first_a, last_a)
            region, work = region_in(links, lattice.clock, *spans), work + 1
            floor = max(floor, least_in(on, links, region, effort, scratch.room).bound)
        if wanted > 1 and floor < ceiling:
            depth = _wait_for_halves(waiting, depth, block, floor)
        elif wanted:
            for a in range(first_a, last_a + 1):
                for d in range(first_d, last_d + 1):
                    steps.done[a, d] = True
            if floor < ceiling:
                count = _keep(lattice, (first_d, first_a), floor, out, count)
    return count, work


@inlined
def _weigh_between(
    on: Weighing, between: _Between, scratch: Scratch, count: int
) -> tuple[int, int]:
    """Weigh the wanted cells between two links. It takes and returns what `_weigh_block` does."""
    (links, lattice, steps, _), boxes, work = between, scratch.boxes, 0
    first_d, last_d, first_a, last_a = steps.cells
    spans = _span(lattice, first_d, last_d), _span(lattice, first_a, last_a)
    region = region_in(links, lattice.clock, *spans)
    if first_d > last_d or first_a > last_a or is_empty(region):
        return count, 0
    orbits = orbits_on(on, links)
    begin(orbits, steps, (region.depart, region.arrive), boxes)
    while True:
        found = next_cells(orbits, steps, boxes)
        if found[1] == math.inf:
            return count, work + int(boxes.counts[1]) // _BOXES_PER_REGION
        count, more = _weigh_block(on, between, found, scratch, count)
        work += more


@kernel
def weigh_lattice(on: Weighing, lattice: Lattice, scratch: Scratch, out: Floats) -> tuple[int, int]:
    """Weigh a leg's cells, and list in `out` those that a tour under the limit could use.

    If `out` has no rows, lower the lattice's limit to the cost through each such cell instead.
    Returns the number of cells listed, and the number of regions that were bounded. A cell that
    holds a join is listed for each link, with a weight for that part of it alone.
    """
    leaving, meeting, count, work = on.courses[0].links, on.courses[1].links, 0, 0
    clock, step, before, limit, _ = lattice
    zero, reach = clock.first + clock.shift, _reach_of(lattice)
    flights = clock.min_flight, clock.min_flight + clock.longest
    for j in range(len(meeting)):
        for i in range(len(leaving) - 1, -1, -1):
            links = leaving[i], meeting[j]
            cells = _cells_between(links, lattice, on.floor)
            steps = Steps(zero, step, flights, reach, cells, on.floor, before, limit, scratch.done)
            count, more = _weigh_between(on, _Between(links, lattice, steps, out), scratch, count)
            work += more
    return count, work
