"""Finds, for each arc, the cheapest way to join it to the arcs of the layer before or after.

Two arcs meet at a pass if their cells there overlap. They then cost at least the junction of their
centres less both radii, and at least the gap between their speeds. At a stop, each has paid for its
own speed, and they only have to leave time for the stay.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.kernels.jit import inlined, kernel
from arpsolve.kernels.threads import Cores
from arpsolve.model.arc_rows import (
    ALL_TIME,
    ARRIVE,
    DEPART,
    ENCOUNTER,
    FASTEST,
    LEAVING,
    MEETING,
    ORIGIN,
    RADIUS,
    RENDEZVOUS,
    SLOWEST,
    TARGET,
    TURN,
    TURNS_FREELY,
)

_LENGTH, _COSINE, _SINE, _COST, _ROWS = range(FASTEST + 1, FASTEST + 6)
"""What a table holds of an end after its own columns: the speed at its centre, its turn and z."""
_BLOCK = 32
"""The junctions that are computed together, in vector lanes."""
_PIECE = 16_384
"""The arcs that a thread arranges at a time."""
_SPACING = 4 * ALL_TIME
"""What a node's number is multiplied by in a key, so that no two nodes' times mix."""
_TIME_ROUNDING = 1e-6


class _Side(NamedTuple):
    """The columns of an arc that concern one of its ends."""

    node: int
    cell: int
    end: int


_ARRIVING, _LEAVING = _Side(TARGET, ARRIVE, MEETING), _Side(ORIGIN, DEPART, LEAVING)


class _Groups(NamedTuple):
    """The ends of one layer, by node and cell. Within a group, they are in order of z."""

    table: Floats
    """[row, end]"""
    keys: Floats
    """[group]: its node and the middle of its cell, which no other cell has."""
    starts: Ints
    """[group]: its first end. One more gives the number of ends."""
    widest: float
    """The length of the longest cell."""


class _Joins(NamedTuple):
    """What is asked about some arcs, and the answers."""

    floors: Floats
    """A cost that is known already, so that no lower one is sought."""
    costs: Floats
    """At first the cost under which a join is wanted, and then the least that was found."""
    found: Ints
    """The end that gives that cost, or −1."""


def _keys_of(arcs: Floats, side: _Side) -> Floats:
    """Return the key of each arc's node and cell at one end."""
    return arcs[:, side.node] * _SPACING + 0.5 * (arcs[:, side.cell] + arcs[:, side.cell + 1])


@inlined
def _copy_end(arc: Floats, side: _Side, shrunk: bool, out: Floats) -> None:
    """Write one end of an arc to `out`. One that is `shrunk` is only its centre."""
    for column in range(FASTEST + 1):
        out[column] = arc[side.end + column]
    out[_LENGTH] = math.sqrt(out[0] * out[0] + out[1] * out[1] + out[2] * out[2])
    out[_COSINE], out[_SINE] = (arc[TURN], arc[TURN + 1]) if side.end == MEETING else (1.0, 0.0)
    if shrunk:
        out[RADIUS], out[SLOWEST], out[FASTEST] = 0.0, out[_LENGTH], out[_LENGTH]


@kernel
def _fill_table(
    arcs: Floats, order: Ints, side: _Side, shrunk: bool, table: Floats, first: int, stop: int
) -> None:
    """Fill a range of the columns of `table`, each with one end of the arc that `order` names."""
    for k in range(first, stop):
        _copy_end(arcs[order[k]], side, shrunk, table[:, k])


@kernel
def fill_junctions(table: Floats, first: int, own: Floats, out: Floats) -> None:
    """Fill `out` with z plus the least cost of a junction, for `own` and the ends from `first` on.

    Only one end of a junction has a turn, so the product of the cosines is that of the turn.
    """
    x, y, z, radius = table[0, first:], table[1, first:], table[2, first:], table[RADIUS, first:]
    slowest, fastest, length = (
        table[SLOWEST, first:],
        table[FASTEST, first:],
        table[_LENGTH, first:],
    )
    cosines, sines, costs = table[_COSINE, first:], table[_SINE, first:], table[_COST, first:]
    p, q, r, reach, slow, fast = own[0], own[1], own[2], own[RADIUS], own[SLOWEST], own[FASTEST]
    speed, own_cosine, own_sine = own[_LENGTH], own[_COSINE], own[_SINE]
    for k in range(len(out)):
        along, both = p * x[k] + q * y[k] + r * z[k], speed * length[k]
        cosine, sine = own_cosine * cosines[k], own_sine + sines[k]
        turned = along * cosine + math.sqrt(abs(both * both - along * along)) * sine
        nearest = both if along >= both * cosine else turned
        apart = math.sqrt(abs(speed * speed + length[k] * length[k] - 2.0 * nearest))
        gap = max(slow - fastest[k], slowest[k] - fast)
        out[k] = costs[k] + max(max(apart - reach - radius[k], gap), 0.0)


@inlined
def _position_of(keys: Floats, key: float) -> int:
    """Return the number of keys that are under this one."""
    low, high = 0, len(keys)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if keys[middle] < key else (low, middle)
    return low


@inlined
def _list_overlaps(groups: _Groups, zero: float, cell: tuple[float, float], out: Ints) -> int:
    """List the groups of the node at `zero` whose cells overlap a cell, and return their number."""
    keys, count, size = groups.keys, 0, cell[1] - cell[0]
    group = _position_of(keys, zero + cell[0])
    while group < len(keys) and keys[group] < zero + cell[1]:
        if keys[group] > zero + cell[0]:
            out[count], count = group, count + 1
        group += 1
    while size < groups.widest:
        size *= 2.0
        key = zero + (math.floor(cell[0] / size) + 0.5) * size
        group = _position_of(keys, key)
        if group < len(keys) and keys[group] == key:
            out[count], count = group, count + 1
    return count


@kernel
def _join_at_passes(
    groups: _Groups,
    asked: tuple[Floats, Ints, _Side, bool],
    joins: _Joins,
    scratch: tuple[Ints, Floats, Floats],
) -> None:
    """Find the cheapest join of each asked arc, and note whether its turn is free.

    `asked` has the arcs, those to join in the order of their keys, their side, and whether they are
    shrunk to their centres.
    """
    (arcs, order, side, shrunk), (overlaps, own, block) = asked, scratch
    table, starts, last, count = groups.table, groups.starts, (-1.0, 0.0, 0.0), 0
    for k in order:
        place = arcs[k, side.node], arcs[k, side.cell], arcs[k, side.cell + 1]
        if place != last:
            count, last = _list_overlaps(groups, place[0] * _SPACING, place[1:], overlaps), place
        _copy_end(arcs[k], side, shrunk, own)
        best, floor, found = joins.costs[k], joins.floors[k], -1
        for group in overlaps[:count]:
            first, stop = starts[group], starts[group + 1]
            while first < stop and table[_COST, first] < best and (best > floor or found < 0):
                size = min(_BLOCK, stop - first)
                # The table is padded, so that whole vectors can be computed.
                fill_junctions(table, first, own, block[: (size + 7) // 8 * 8])
                for lane in range(size):
                    if block[lane] < best:
                        best, found = block[lane], first + lane
                first += size
        joins.costs[k], joins.found[k] = best, found
        if found >= 0 and not shrunk:
            along = own[0] * table[0, found] + own[1] * table[1, found] + own[2] * table[2, found]
            is_free = (
                along > own[_LENGTH] * table[_LENGTH, found] * own[_COSINE] * table[_COSINE, found]
            )
            arcs[k, TURNS_FREELY + (side.end == MEETING)] = is_free


@kernel
def _carry_best(nodes: Floats, costs: Floats, best: Ints) -> None:
    """Fill `best` with the position of the least cost so far within each run of one node."""
    for k in range(len(costs)):
        is_beaten = k > 0 and nodes[k] == nodes[k - 1] and costs[best[k - 1]] <= costs[k]
        best[k] = best[k - 1] if is_beaten else k


class Junctions:
    """The ends of one layer's arcs, arranged for the arcs of its neighbour to join."""

    def __init__(
        self,
        arcs: Floats,
        costs: Floats,
        forward: bool,
        stops: tuple[Floats, float],
        shrunk: bool,
        cores: Cores,
    ) -> None:
        """Arrange arcs with their z, for the next layer if `forward`, or else for the one before.

        `stops` has the table of nodes, and the stay at a rendezvous. Arcs that are `shrunk` are
        taken at their centres, which gives an estimate and no bound.
        """
        side, self._asking = (_ARRIVING, _LEAVING) if forward else (_LEAVING, _ARRIVING)
        self._is_stop, self._stay = stops[0][:, ENCOUNTER] == RENDEZVOUS, stops[1]
        self._shrunk, self._forward, self._costs = shrunk, forward, costs
        # One column of so wide a table takes nearly as long to read as all do.
        cells = np.empty((len(arcs), ARRIVE + 2))
        cores.spread(lambda a, b: np.copyto(cells[a:b], arcs[a:b, : ARRIVE + 2]), len(arcs), _PIECE)
        at_stop, is_live = self._is_stop[cells[:, side.node].astype(np.int64)], costs < math.inf
        self._arrange_passes((arcs, cells), np.flatnonzero(is_live & ~at_stop), side, cores)
        stopping = np.flatnonzero(is_live & at_stop)
        keys = self._stop_keys(arcs, stopping, side)
        order = np.argsort(keys)
        stopping, self._ready, best = stopping[order], keys[order], np.empty(len(order), np.int64)
        _carry_best(arcs[stopping, side.node], costs[stopping], best)
        self._best_so_far = stopping[best]

    def cheapest(self, arcs: Floats, floors: Floats, limits: Floats) -> tuple[Floats, Ints]:
        """Return the least z plus junction for each arc, and the arc that gives it.

        It is infinite unless it is under the arc's limit. One at its floor ends the search.
        """
        side = self._asking
        joins = _Joins(floors, limits.copy(), np.full(len(arcs), -1))
        at_stop = self._is_stop[arcs[:, side.node].astype(np.int64)]
        passing, stopping = np.flatnonzero(~at_stop), np.flatnonzero(at_stop)
        order = passing[np.argsort(_keys_of(arcs, side)[passing])]
        scratch = np.empty(len(self._groups.keys), np.int64), np.empty(_ROWS), np.empty(_BLOCK)
        _join_at_passes(self._groups, (arcs, order, side, self._shrunk), joins, scratch)
        found = joins.found
        found[found >= 0] = self._order[found[found >= 0]]
        if len(stopping) and len(self._ready):
            keys = self._stop_keys(arcs, stopping, side) - self._stay + _TIME_ROUNDING
            last = np.searchsorted(self._ready, keys, "right") - 1
            same = np.rint(self._ready[last] / _SPACING) == arcs[stopping, side.node]
            best = self._best_so_far[last]
            joins.costs[stopping] = self._costs[best]
            found[stopping] = np.where(
                (last >= 0) & same & (self._costs[best] < limits[stopping]), best, -1
            )
        return np.where(found >= 0, joins.costs, math.inf), found

    def _arrange_passes(
        self, both: tuple[Floats, Floats], chosen: Ints, side: _Side, cores: Cores
    ) -> None:
        """Group the `chosen` arcs by their node and cell, and sort each group by z.

        It is given all the arcs, and a copy of their nodes and cells.
        """
        arcs, cells = both
        keys, group = np.unique(_keys_of(cells, side)[chosen], return_inverse=True)
        costs = self._costs[chosen]
        order = np.argsort(group + costs / (2 * costs.max(initial=0.0) + 1))
        self._order, table = chosen[order], np.zeros((_ROWS, len(chosen) + _BLOCK))
        fill = partial(_fill_table, arcs, self._order, side, self._shrunk, table)
        cores.spread(fill, len(chosen), _PIECE)
        table[_COST, : len(chosen)] = costs[order]
        starts = np.append(0, np.bincount(group, minlength=len(keys)).cumsum())
        widest = (cells[:, side.cell + 1] - cells[:, side.cell]).max(initial=0.0)
        self._groups = _Groups(table, keys, starts, float(widest))

    def _stop_keys(self, arcs: Floats, chosen: Ints, side: _Side) -> Floats:
        """Return a key for each arc's node, and its earliest arrival or its latest departure.

        Time runs backwards in the keys of a backward sweep.
        """
        times = arcs[chosen, ARRIVE if side is _ARRIVING else DEPART + 1]
        return np.asarray(arcs[chosen, side.node] * _SPACING + (times if self._forward else -times))
