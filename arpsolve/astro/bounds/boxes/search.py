"""Halves boxes of arcs, the most promising first, until one is small enough to be weighed.

The times are cut into steps, and a cell is a step of departure by a step of arrival. An arc is
wanted if the cost before its departure, plus its own, is under the limit at its arrival.
"""

import math
from typing import NamedTuple

import numpy as np

from arpsolve.astro.bounds.boxes.batches import (
    ARRIVES,
    BATCH,
    BOUND,
    CEILING,
    CUTS,
    DEPARTS,
    MOMENTUM,
    ORIGIN,
    ROWS,
    TARGET,
    at,
    bound_batch,
    interval_in,
)
from arpsolve.astro.bounds.boxes.intervals import Interval, between
from arpsolve.astro.bounds.boxes.orbits import ROUNDING, Orbits, Track
from arpsolve.astro.bounds.cheapest.charges import most_speed
from arpsolve.astro.bounds.regions import Span
from arpsolve.astro.kepler import eccentric_anomaly
from arpsolve.kernels.arrays import Floats, Ints, Rows
from arpsolve.kernels.jit import inlined, kernel

_MOST_BOXES = 1 << 15
"""With so many open boxes, the most promising counts as small enough."""
_OWN_BOUND, _CUTS, _CELLS, _COLUMNS = 6, 7, 8, 12
"""The columns of a stored box after its three ranges: its bound, a bit for each range that is to
be halved, and its block of cells."""
_DEAREST = 1e9
"""A ceiling in km/s that stands in for any higher one. No arc is priced above it."""


class Block(NamedTuple):
    """A rectangle of cells, by its first and last steps of departure and of arrival."""

    first_d: int
    last_d: int
    first_a: int
    last_a: int


class Steps(NamedTuple):
    """The cells of a search, and which arcs are wanted in them. Times are in days."""

    zero: float
    """When step 0 of the departures begins. That of the arrivals is a shortest flight later."""
    step: float
    flights: Span
    reach: int
    """The most steps from a cell's departure to its arrival."""
    cells: Block
    floor: float
    """A bound on every arc."""
    before: Floats
    """By step of departure. It never rises."""
    limit: Floats
    """By step of arrival. It never rises, and the caller may lower it during the search."""
    done: Rows
    """[arrival, departure]: the caller sets it once a cell is no longer wanted."""


class Boxes(NamedTuple):
    """The open boxes of a search. One thread uses them at a time."""

    batch: Floats
    rows: Floats
    """[box, column]"""
    keys: Floats
    """A binary heap of each open box's bound, plus the least cost before it."""
    order: Ints
    """The row of each key. The free rows come after those."""
    counts: Ints
    """The number of open boxes, and then of all that have been bounded."""


def new_boxes(most: int = _MOST_BOXES) -> Boxes:
    """Allocate room for one search at a time, with up to `most` open boxes."""
    size = most + BATCH
    rows, order = np.empty((size, _COLUMNS)), np.arange(size)
    return Boxes(np.ones(ROWS * BATCH), rows, np.empty(size), order, np.zeros(2, np.int64))


@inlined
def _push(boxes: Boxes, key: float) -> int:
    """Add a key to the heap, and return the number of the row for its box."""
    keys, order, place = boxes.keys, boxes.order, boxes.counts[0]
    row = order[place]
    while place > 0 and keys[(place - 1) >> 1] > key:
        parent = (place - 1) >> 1
        keys[place], order[place], place = keys[parent], order[parent], parent
    keys[place], order[place] = key, row
    boxes.counts[0] += 1
    return int(row)


@inlined
def _pop(boxes: Boxes) -> None:
    """Remove the least key from the heap. Its row stays as it is until the next `_push`."""
    boxes.counts[0] -= 1
    keys, order, count = boxes.keys, boxes.order, boxes.counts[0]
    key, row, place = keys[count], order[count], 0
    order[count] = order[0]
    while 2 * place + 1 < count:
        child = 2 * place + 1 + (keys[2 * place + 2] < keys[2 * place + 1])
        if not keys[child] < key:
            break
        keys[place], order[place], place = keys[child], order[child], child
    keys[place], order[place] = key, row


@inlined
def _anomalies(track: Track, times: Span) -> Interval:
    """Return the range of a body's eccentric anomaly between two times. It does not wrap."""
    first, last = track.anomaly + track.motion * times[0], track.anomaly + track.motion * times[1]
    first += track.e * eccentric_anomaly(first, track.e)[0]
    last += track.e * eccentric_anomaly(last, track.e)[0]
    middle, radius = between(first, last)
    return middle, abs(radius) + ROUNDING * (100.0 + abs(middle))


@inlined
def _ceiling_of(steps: Steps, block: Block) -> float:
    """Return the highest ceiling of a block's cells."""
    return float(steps.limit[np.uint64(block.first_a)] - steps.before[np.uint64(block.last_d)])


@inlined
def _block_of(steps: Steps, departs: Interval, arrives: Interval) -> Block:
    """Return the cells that the lawful arcs with these times touch. It may be empty."""
    (shortest, longest), cells, rate = steps.flights, steps.cells, 1.0 / steps.step
    early, late = departs[0] - departs[1] - steps.zero, departs[0] + departs[1] - steps.zero
    soon = arrives[0] - arrives[1] - steps.zero - shortest
    last = arrives[0] + arrives[1] - steps.zero - shortest
    early, last = max(early, soon - longest + shortest), min(last, late + longest - shortest)
    late, soon = min(late, last), max(soon, early)
    if early > late:
        return Block(0, -1, 0, -1)
    return Block(
        max(int(early * rate), cells.first_d),
        min(int(late * rate), cells.last_d),
        max(int(soon * rate), cells.first_a),
        min(int(last * rate), cells.last_a),
    )


@inlined
def _open_batch(steps: Steps, boxes: Boxes, count: int, floor: float) -> None:
    """Store the boxes of a bounded batch that may hold a wanted arc. No key is under `floor`."""
    batch = boxes.batch
    boxes.counts[1] += count
    for k in range(count):
        bound = max(batch[at(BOUND, k)], steps.floor)
        if bound >= batch[at(CEILING, k)]:
            continue
        block = _block_of(steps, interval_in(batch, DEPARTS, k), interval_in(batch, ARRIVES, k))
        if block.first_d > block.last_d or block.first_a > block.last_a:
            continue
        if bound >= _ceiling_of(steps, block):
            continue
        row = boxes.rows[_push(boxes, max(steps.before[block.last_d] + bound, floor))]
        for column in range(_OWN_BOUND):
            row[column] = batch[at(column, k)]
        row[_OWN_BOUND], row[_CUTS] = bound, batch[at(CUTS, k)]
        row[_CELLS], row[_CELLS + 1], row[_CELLS + 2], row[_CELLS + 3] = block


@inlined
def _is_done(steps: Steps, block: Block) -> bool:
    """Tell whether a block is of up to two steps by two, and all its cells are done."""
    first_d, last_d, first_a, last_a = block
    if last_d - first_d > 1 or last_a - first_a > 1:
        return False
    first, last = steps.done[first_a], steps.done[last_a]
    return bool(first[first_d] & first[last_d] & last[first_d] & last[last_d])


@inlined
def _add_halves(batch: Floats, count: int, row: Floats, ceiling: float) -> int:
    """Write the parts of a stored box to a batch from the place `count` on, and return the next."""
    cuts = sides = int(row[_CUTS])
    while True:
        for axis in range(3):
            radius = row[2 * axis + 1] * (0.5 if cuts >> axis & 1 else 1.0)
            move = row[2 * axis + 1] - radius
            batch[at(2 * axis, count)] = row[2 * axis] + (move if sides >> axis & 1 else -move)
            batch[at(2 * axis + 1, count)] = radius
        batch[at(CEILING, count)], count = min(ceiling, _DEAREST), count + 1
        if not sides:
            return count
        sides = (sides - 1) & cuts  # This visits every subset of the cuts.


@kernel
def begin(orbits: Orbits, steps: Steps, times: tuple[Span, Span], boxes: Boxes) -> None:
    """Begin a search of the arcs that depart and arrive within these times. No cell is done."""
    cells = steps.cells
    for a in range(cells.first_a, cells.last_a + 1):
        for d in range(max(cells.first_d, a - steps.reach - 1), min(cells.last_d, a + 1) + 1):
            steps.done[a, d] = d > a or a - d > steps.reach
    boxes.counts[0] = boxes.counts[1] = 0
    row, origin = boxes.rows[_push(boxes, -math.inf)], orbits.origin
    row[ORIGIN], row[ORIGIN + 1] = _anomalies(origin, times[0])
    row[TARGET], row[TARGET + 1] = _anomalies(orbits.target, times[1])
    most = min(most_speed(orbits.charges[0], _ceiling_of(steps, cells)), _DEAREST)
    most *= 1.01 * (1.0 + origin.e) / origin.inverse_axis
    row[MOMENTUM], row[MOMENTUM + 1] = between(
        max(origin.momentum - most, 0.0), origin.momentum + most
    )
    row[_OWN_BOUND], row[_CUTS] = steps.floor, 3
    row[_CELLS], row[_CELLS + 1], row[_CELLS + 2], row[_CELLS + 3] = cells


@kernel
def next_cells(orbits: Orbits, steps: Steps, boxes: Boxes) -> tuple[Block, float]:
    """Take the most promising box that is small enough, and return its cells.

    The caller has to deal with them all. Also returns a lower bound on the cost before any wanted
    arc plus its own, for every cell that is not done. That is infinite once the search is over.
    """
    count, floor = 0, -math.inf
    while count or boxes.counts[0]:
        if boxes.counts[0] and count <= BATCH - 8:
            key, row = boxes.keys[0], boxes.rows[boxes.order[0]]
            cells = row[_CELLS:]
            block = Block(int(cells[0]), int(cells[1]), int(cells[2]), int(cells[3]))
            ceiling = _ceiling_of(steps, block)
            if row[_OWN_BOUND] >= ceiling or _is_done(steps, block):
                _pop(boxes)
                continue
            if row[_CUTS] and boxes.counts[0] + BATCH < len(boxes.keys):
                floor = floor if count else key
                count = _add_halves(boxes.batch, count, row, ceiling)
                _pop(boxes)
                continue
            if not count:
                _pop(boxes)
                return block, key
        bound_batch(orbits, boxes.batch, count)
        _open_batch(steps, boxes, count, floor)
        count = 0
    return Block(0, -1, 0, -1), math.inf
