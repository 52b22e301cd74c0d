"""Carries costs along an arc, by a min-plus convolution over flights, LANES cells at a time."""

from arpsolve.diagrams.timegrid.weights.table import GridWeights
from arpsolve.kernels.arrays import Cells
from arpsolve.kernels.jit import inlined
from arpsolve.kernels.lanes import INF, LANES, Lanes, add, least, load, splat

CellRange = tuple[int, int, int]
"""A vector over time inside a flat array: the position of its first cell, that cell's time, and
the time after its last cell."""


@inlined
def pair_index(weights: GridWeights, origin: int, target: int) -> int:
    """Return the flat index of a pair in the table. The start is the origin after the targets."""
    return int(origin * weights.by_flight.shape[1] + target)


@inlined
def longest_flight(weights: GridWeights) -> int:
    """Return the longest flight that the table holds, in steps."""
    return int(weights.by_flight.shape[2] - 1)


@inlined
def arriving(weights: GridWeights, pair: int, cells: Cells, ready: CellRange, time: int) -> Lanes:
    """Return the least cost of arriving in each of the LANES cells from `time` on.

    `ready` says where in `cells` the cost of being ready to leave lies, and for which times.
    """
    position, first, stop = ready
    departures, row = weights.by_departure.shape[2], weights.by_departure.shape[3]
    best = splat(INF)
    origin = pair * departures * row + LANES + time
    for depart in range(max(first, time - longest_flight(weights)), min(stop, time + LANES)):
        # Lanes that would need a flight below 0 or beyond the longest read the padding.
        flights = load(weights.by_departure, origin + depart * (row - 1))
        best = least(best, add(flights, splat(cells[position + depart - first])))
    return best


@inlined
def departing(weights: GridWeights, pair: int, onward: Cells, span: CellRange, time: int) -> Lanes:
    """Return the cost to the terminal of leaving in each of the LANES cells from `time` on.

    `onward` is that cost on arrival. It has LANES cells of INF on both sides of `span`.
    """
    position, first, stop = span
    flights, row = weights.by_flight.shape[2], weights.by_flight.shape[3]
    best = splat(INF)
    origin = pair * flights * row + time
    for flight in range(max(0, first - time - LANES + 1), min(flights, stop - time)):
        later = load(onward, position + time + flight - first)
        best = least(best, add(load(weights.by_flight, origin + flight * row), later))
    return best
