"""Cuts the time in which a leg can depart into cells. Every window is a range of them."""

import math
from typing import NamedTuple

from arpsolve.model.leg import Limits
from arpsolve.model.route import Route

MAX_CELLS = 256
CELLS_PER_START = 24
"""The most cells for each start of B′. With few starts, the weights hardly vary over time."""
DEFAULT_CELLS = 64
STEPS_PER_START = 3
"""One start of B′ covers this many of the problem's `time_step`."""
SLACK = 1e-9
"""The share by which rounding may carry a time or a cost past its limit."""


class TimeCells(NamedTuple):
    """A division of time into equal cells. Cell k runs from k·`step` to (k + 1)·`step`."""

    step: float
    cells: int
    starts: int
    """How many calls of B′ it takes to cover one cell."""
    price: float
    """The cost of a unit of time."""
    max_wait: float
    reach: int
    """The most cells from one departure to the next."""


def time_cells_for(
    route: Route, limits: Limits, time_step: float | None, threshold: float, multi: int | None
) -> TimeCells:
    """Return cells that cover every departure and arrival of the tours below `threshold`."""
    longest = (limits.max_wait + limits.max_flight) * (1 + SLACK)
    # Stored diagrams count in these cells, so not even the rounding of the horizon may change.
    horizon = route.horizon(Limits(limits.time_price, max_wait=0.0, max_flight=longest), threshold)
    horizon = horizon * (1 + SLACK) or SLACK  # If no time can pass, any length will do.
    # A length of few bits has exact multiples, so the windows of B′ leave no gap between them.
    mantissa, exponent = math.frexp(
        STEPS_PER_START * time_step if time_step else horizon / DEFAULT_CELLS
    )
    length = math.ldexp(math.floor(mantissa * 32), exponent - 5)
    most = MAX_CELLS if multi is None else min(CELLS_PER_START * multi, MAX_CELLS)
    starts = math.ceil(horizon / length / (most - 1))
    step = starts * length
    cells = int(horizon // step) + 1
    return TimeCells(
        step,
        cells,
        starts,
        float(limits.time_price),
        min(limits.max_wait * (1 + SLACK), horizon),
        int(min(longest, horizon) // step) + 1,
    )
