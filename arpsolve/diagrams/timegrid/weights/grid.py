"""The grid: how a table counts time and cost, and the step at which it fits in memory."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import TypeVar

from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.lanes import INF, LANES, whole_lanes
from arpsolve.model.errors import InputError
from arpsolve.model.leg import Limits
from arpsolve.model.route import Route

Count = TypeVar("Count", float, Floats)

_MOST_CELLS = 8192
"""Beyond this, a coarser step gains more time than its weaker bounds lose."""
_FINE_FACTORS = 1.0, 1.125, 1.25, 1.5, 1.75
"""Of the step, between two doublings. The work grows steeply with it."""
_NEW_TABLE_SHARE = 0.65
"""Of the memory. A coarser step costs the search far more than smaller passes do."""
_OLD_TABLE_SHARE = 0.85
"""Of the memory, for a table whose step cannot grow any more."""


@dataclass(frozen=True)
class Grid:
    """How time and cost are counted, for tours cheaper than `threshold`."""

    route: Route
    limits: Limits
    step: float
    """h, in days."""
    threshold: float
    ceiling: float
    """Δv is capped here. That keeps it a bound, and tames its poles."""
    from_start: bool = True
    """Whether the legs from the start need weights. If not, theirs are 0."""
    duration: float = math.inf
    """That of a good tour. Much later legs are in dear tours, so their weights can be looser."""
    fineness: float = 1.0
    closeness: float = 1.0
    proved: bool = False
    """All three as in `Accuracy`."""
    base: float = 0.0
    """What every tour pays beside its weights."""

    @property
    def size(self) -> int:
        return self.route.size

    @property
    def unit(self) -> float:
        """The cost of one count. A tour takes under half of a cell; multipliers get the rest."""
        return (self.threshold - self.base) / (INF // 2 - 1)

    def counts_within(self, cost: float) -> int:
        """A tour that costs no more than this has no more counts."""
        return max(int((cost - self.base) / self.unit), 0)

    def cost_of(self, counts: Count) -> Count:
        """A tour with this many counts costs no less."""
        return self.base + counts * self.unit

    @property
    def flights(self) -> int:
        """Rounding both ends can lengthen a flight to the next whole step, or shorten it to 0."""
        return math.ceil(self.limits.max_flight / self.step) + 1

    @property
    def waits(self) -> int:
        return math.ceil(self.limits.max_wait / self.step) + 1

    def horizon(self, threshold: float) -> int:
        """The number of cells that hold every rounding of every tour cheaper than `threshold`."""
        return int(self.route.horizon(self.limits, threshold) / self.step) + 2

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """Origins (the start is the last), targets, flights and departures."""
        departures = whole_lanes(self.horizon(self.threshold)) + LANES
        return self.size + 1, self.size, self.flights, departures

    @property
    def bytes(self) -> int:
        """The memory that a table on this grid takes."""
        return math.prod(self.shape) // self.flights * (2 * self.flights + LANES) * 2


def within_budget(limits: Limits, threshold: float) -> Limits:
    """Shorten the limits to what a tour below `threshold` can pay for. That makes them finite."""
    price = limits.time_price
    longest = max(threshold / price, limits.min_flight) if price > 0 else math.inf
    wait, flight = min(limits.max_wait, longest), min(limits.max_flight, longest)
    return Limits(price, wait, limits.min_flight, flight)


def fitted_grid(grid: Grid, memory: float, coarsest: float | None, any_step: bool = False) -> Grid:
    """Lengthen the step until the table fits: by doubling, unless `any_step` gives valid weights.

    A resumed run has a `coarsest` step, that of its bounds. It can only go on with a finer one.
    """
    own = grid.step
    factors = _FINE_FACTORS if any_step else (1.0,)
    for step in (own * factor * 2**power for power in itertools.count() for factor in factors):
        if coarsest is not None and step >= coarsest:
            check_memory(grid := replace(grid, step=coarsest), memory)
            break
        grid = replace(grid, step=step)
        if memory_for(grid) <= memory and grid.horizon(grid.threshold) <= _MOST_CELLS:
            break
        if grid.horizon(grid.threshold) <= LANES:
            raise InputError("The table of grid weights does not fit. Allow more memory.")
    return grid


def memory_for(grid: Grid) -> float:
    """What a method needs to choose this grid."""
    return grid.bytes / _NEW_TABLE_SHARE


def check_memory(grid: Grid, memory: float) -> None:
    """A grid that was fitted on another day or another machine has to leave room for passes."""
    if grid.bytes > _OLD_TABLE_SHARE * memory:
        raise InputError(
            f"This run's table takes {grid.bytes / 1e6:.0f} MB, which leaves too little for its "
            "diagrams. Resume it with more memory, or with more for each worker of a cluster."
        )
