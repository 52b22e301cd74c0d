"""The cells of one leg of a `SelectionProblem`: spans of departure by spans of arrival.

Times here are shifted. Each leg's clock leaves out the stays and the shortest flights before it,
and its arrival leaves out its own shortest flight. A tour's times then only have to be in order.
"""

from typing import NamedTuple

import numpy as np

from arpsolve.kernels.arrays import Floats

EARLIEST_DEPARTURE, LATEST_DEPARTURE, EARLIEST_ARRIVAL, LATEST_ARRIVAL = range(4)
WEIGHT, REAL_COST, REAL_DEPARTURE, REAL_ARRIVAL, CELL_COLUMNS = range(4, 9)
"""The columns of an array of cells. No leg of a cell costs less than its weight. The real leg is
the cheapest that has been met in it, and costs infinity if none has."""
RESOLUTION = 1e-6
"""The cost to which a leg is bounded. Any closer, a bound on a cost near 0 would never be found."""
NO_LEG = 1e15
"""A tour that costs this much counts as one that cannot be flown."""
NEVER_CLOSED = np.empty((0, 2))
"""The closed spans of a target at which a tour may be at any time."""


class LegClock(NamedTuple):
    """One leg's limits, in shifted days."""

    shift: float
    """The time to add to a shifted departure, to get the real one."""
    min_flight: float
    """The time to add to a shifted arrival, beside `shift`."""
    longest: float
    """The most shifted time from a departure to its arrival."""
    first: float
    """The earliest departure."""
    last_departure: float
    last_arrival: float

    def mirrored(self, end: float) -> "LegClock":
        """Return the same leg backwards in time, from `end` on. It has no launch window."""
        shift = -(self.shift + self.min_flight)
        return LegClock(shift, self.min_flight, self.longest, -end, -self.first, -self.first)


class Lattice(NamedTuple):
    """A leg's cells, a step square from its first time on, and which of them are wanted.

    A cell is wanted if `before` at its departure, plus its weight, is under `limit` at its arrival.
    Neither ever rises with time.
    """

    clock: LegClock
    step: float
    before: Floats
    limit: Floats
    tolerance: float
    """How far under its cheapest leg a weight may lie."""
