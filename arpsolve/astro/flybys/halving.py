"""The private columns of an arc, and how it is halved.

An arc starts as every flight between two bodies. Its cells are halved until they can be sampled,
and it is then parted by its way round the Sun and by its revolutions. It is loose until it is seen
to hold one smooth branch. All its halves are then smooth too.
"""

import math

from arpsolve.astro.bounds.regions import Span, width
from arpsolve.astro.flybys.loose_arcs import (
    ANY_ANGLE,
)
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined, kernel
from arpsolve.model import arc_rows
from arpsolve.model.arc_rows import (
    ARC_COLUMNS,
    ARRIVE,
    DEPART,
    SHORTEST_CELL,
)

STAGE, WAY, REVOLUTIONS, AXIS, CUT = range(arc_rows.PRIVATE, arc_rows.PRIVATE + 5)
"""AXIS is the column by which to halve the arc, and CUT is where, unless that column is a cell."""
X, PITCH, TILT, SPEED = CUT + 1, CUT + 3, CUT + 5, CUT + 7
"""The limits of a loose arc. SPEED is that at the departure. A smooth arc has a guess at x in X."""
ANY_WAY, UNCOUNTED, LOOSE, SMOOTH_LEFT, SMOOTH_RIGHT = range(5)
"""The stages of an arc. One that is UNCOUNTED has its REVOLUTIONS or more."""


@inlined
def span_in(row: Floats, column: int) -> Span:
    """Return the two numbers of a row from this column on."""
    return row[column], row[column + 1]


@inlined
def put_span(row: Floats, column: int, span: Span) -> None:
    """Write a range into a row from this column on."""
    row[column], row[column + 1] = span


@inlined
def fit_cell(arc: Floats, column: int, times: Span) -> float:
    """Shrink a cell to the least that holds these times. Return how many times as long it stays.

    The times are all that the arc's flights can have, so the halves that are dropped hold none.
    A cell is half open, so a time at its middle belongs to the later half.
    """
    low, high = span_in(arc, column)
    while high - low > SHORTEST_CELL and not min(times) < 0.5 * (low + high) <= max(times):
        middle = 0.5 * (low + high)
        low, high = (low, middle) if max(times) < middle else (middle, high)
    put_span(arc, column, (low, high))
    return (high - low) / max(width(times), SHORTEST_CELL)


@kernel
def fill_halves(arcs: Floats, out: Floats) -> None:
    """Fill two rows of `out` with the halves of each enclosed arc."""
    for k in range(len(out)):
        arc, half, side = arcs[k // 2], out[k], k % 2
        for column in range(ARC_COLUMNS):
            half[column] = arc[column]
        axis = int(arc[AXIS])
        if axis == WAY:
            half[STAGE], half[WAY] = UNCOUNTED, 1.0 - 2.0 * side
        elif axis == REVOLUTIONS and side:
            half[REVOLUTIONS] += 1.0
        elif axis == REVOLUTIONS:
            half[STAGE] = LOOSE
            put_span(half, X, (-math.inf, math.inf))
            put_span(half, SPEED, (0.0, math.inf))
            put_span(half, PITCH, ANY_ANGLE)
            put_span(half, TILT, ANY_ANGLE)
        else:
            is_cell = axis in (DEPART, ARRIVE)
            half[axis + 1 - side] = 0.5 * (arc[axis] + arc[axis + 1]) if is_cell else arc[CUT]
