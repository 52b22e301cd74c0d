"""Weighs the cells of one leg. Blocks of them are ruled out together where they can be."""

import math
from typing import NamedTuple

from arpsolve.astro.bounds.cheapest.pieces import Pair, cost_at
from arpsolve.astro.bounds.cheapest.search import Effort, Least, Pieces, least_over
from arpsolve.astro.bounds.regions import ANY_TILT, Span, is_empty, region_of
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined, kernel
from arpsolve.model.cells import REAL_ARRIVAL, REAL_COST, REAL_DEPARTURE, WEIGHT, Lattice, LegClock

MOST_LOOKS = 400
"""For a cell of a sequence that is being timed."""
_CELL_LOOKS, _BLOCK_LOOKS = 40, 8
_BLOCK = 4
"""Steps. A block is about the largest region that can be sampled whole."""


class Weighing(NamedTuple):
    pair: Pair
    floor: float
    pieces: Pieces


@kernel
def _least_in(on: Weighing, clock: LegClock, departs: Span, arrives: Span, effort: Effort) -> Least:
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
def _span(lattice: Lattice, first: int, size: int) -> Span:
    return lattice.clock.first + first * lattice.step, lattice.clock.first + (
        first + size
    ) * lattice.step


@inlined
def _block_bound(on: Weighing, lattice: Lattice, d: int, a: int, size: int, floor: float) -> float:
    """A bound on the block whose first cell this is, or infinity if none of its cells is wanted."""
    steps = len(lattice.before)
    if max(d, a) >= steps or d >= a + size:
        return math.inf
    ceiling = lattice.limit[a] - lattice.before[min(d + size, steps) - 1]
    if not floor < ceiling:
        return math.inf
    effort = Effort(floor, ceiling, lattice.tolerance, _CELL_LOOKS)
    if size > 1:
        effort = Effort(floor, ceiling, 0.1 * ceiling, _BLOCK_LOOKS)
    bound = _least_in(
        on, lattice.clock, _span(lattice, d, size), _span(lattice, a, size), effort
    ).bound
    return bound if bound < ceiling else math.inf


@kernel
def weigh_lattice(on: Weighing, lattice: Lattice, out: Floats) -> tuple[int, int]:
    """List the wanted cells in `out`. If that is empty, lower the lattice's limit instead.

    Return how many there are, and how many blocks were looked at.
    """
    clock, limit, steps, count, work = lattice.clock, lattice.limit, len(lattice.before), 0, 0
    reach = math.ceil(clock.longest / lattice.step) + 1
    departures = int((clock.last_departure - clock.first) / lattice.step) + 1
    for a4 in range(0, steps, _BLOCK):
        for d4 in range(max(a4 - reach, 0) // _BLOCK * _BLOCK, min(a4 + 1, departures), _BLOCK):
            work += lattice.before[min(d4 + _BLOCK, steps) - 1] + on.floor < limit[a4]
            floor4 = _block_bound(on, lattice, d4, a4, _BLOCK, on.floor)
            for quarter in range(4 if floor4 < math.inf else 0):
                d2, a2 = d4 + 2 * (quarter % 2), a4 + 2 * (quarter // 2)
                floor2, work = _block_bound(on, lattice, d2, a2, 2, floor4), work + 1
                for cell in range(4 if floor2 < math.inf else 0):
                    d, a = d2 + cell % 2, a2 + cell // 2
                    weight, work = _block_bound(on, lattice, d, a, 1, floor2), work + 1
                    if weight == math.inf:
                        continue
                    if len(out):
                        row = out[count]
                        row[0], row[1], row[2], row[3] = _span(lattice, d, 1) + _span(lattice, a, 1)
                        row[WEIGHT], row[REAL_COST] = weight, math.inf
                        row[REAL_DEPARTURE] = row[REAL_ARRIVAL] = math.nan
                        count += 1
                    else:
                        for later in range(a, steps):
                            limit[later] = min(limit[later], lattice.before[d] + weight)
    return count, work


@kernel
def weigh_each(
    on: Weighing, clock: LegClock, cells: Floats, ceilings: Floats, tolerance: float
) -> None:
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


@kernel
def price_each(pair: Pair, departs: Floats, flights: Floats, out: Floats) -> None:
    for k in range(len(out)):
        out[k] = cost_at(pair, departs[k], flights[k])
