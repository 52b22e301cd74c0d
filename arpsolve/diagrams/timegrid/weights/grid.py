"""Defines how a table counts time and cost, and finds the step at which it fits in memory."""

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
"""The longest horizon. Beyond it, a coarser step gains more time than its weaker bounds lose."""
_FINE_FACTORS = 1.0, 1.125, 1.25, 1.5, 1.75
"""The multiples of the step that are tried between two doublings. The work grows steeply with
it."""
_NEW_TABLE_SHARE = 0.65
"""The share of the memory that a new table may take. A coarser step costs the search far more than
smaller passes do."""
_OLD_TABLE_SHARE = 0.85
"""The greatest share of the memory for a table whose step cannot grow any more."""


@dataclass(frozen=True)
class Grid:
    """How time and cost are counted, for tours cheaper than `threshold`."""

    route: Route
    limits: Limits
    step: float
    """The length h of a cell, in days."""
    threshold: float
    ceiling: float
    """Δv is capped here. That keeps it a bound, and tames its poles."""
    from_start: bool = True
    """Whether the legs from the start need weights. If not, theirs are 0."""
    duration: float = math.inf
    """The duration of a good tour. Much later legs are in dear tours, so can have looser
    weights."""
    fineness: float = 1.0
    closeness: float = 1.0
    proved: bool = False
    """All three as in `Accuracy`."""
    base: float = 0.0
    """What every tour pays beside its weights."""

    @property
    def size(self) -> int:
        """Return the number of targets."""
        return self.route.size

    @property
    def unit(self) -> float:
        """Return the cost of one count, the whole unit in which a table stores its weights.

        A tour under `threshold` takes under half of INF counts, which leaves the rest for the
        multipliers.
        """
        return (self.threshold - self.base) / (INF // 2 - 1)

    def counts_within(self, cost: float) -> int:
        """Return the most counts that a tour can have if it costs no more than `cost`."""
        return max(int((cost - self.base) / self.unit), 0)

    def cost_of(self, counts: Count) -> Count:
        """Return the least cost of a tour that has this many counts."""
        return self.base + counts * self.unit

    @property
    def flights(self) -> int:
        """Return the number of flights on the grid, from 0 steps to the longest.

        Rounding both ends can lengthen a flight to the next whole step, or shorten it to 0.
        """
        return math.ceil(self.limits.max_flight / self.step) + 1

    @property
    def waits(self) -> int:
        """Return the number of waits on the grid, from 0 steps to the longest, rounded up."""
        return math.ceil(self.limits.max_wait / self.step) + 1

    def horizon(self, threshold: float) -> int:
        """Return the number of time cells that the grid needs for tours under `threshold`.

        They hold every such tour, whichever way its times are rounded to the grid.
        """
        return int(self.route.horizon(self.limits, threshold) / self.step) + 2

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """Return a table's numbers of origins (the start last), targets, flights, departures."""
        departures = whole_lanes(self.horizon(self.threshold)) + LANES
        return self.size + 1, self.size, self.flights, departures

    @property
    def bytes(self) -> int:
        """Return the memory that a table on this grid takes, in both of its layouts."""
        return math.prod(self.shape) // self.flights * (2 * self.flights + LANES) * 2


def within_budget(limits: Limits, threshold: float) -> Limits:
    """Shorten the limits to what a tour below `threshold` can pay for. That makes them finite."""
    price = limits.time_price
    longest = max(threshold / price, limits.min_flight) if price > 0 else math.inf
    wait, flight = min(limits.max_wait, longest), min(limits.max_flight, longest)
    return Limits(price, wait, limits.min_flight, flight)


def fitted_grid(grid: Grid, memory: float, coarsest: float | None, any_step: bool = False) -> Grid:
    """Return `grid` with the shortest step at which its table fits in `memory` bytes.

    The step grows by doubling, unless `any_step` gives valid weights.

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
    """Return the bytes of memory that a method needs before it may choose this grid.

    That is the table's size, and room for the passes beside it.
    """
    return grid.bytes / _NEW_TABLE_SHARE


def check_memory(grid: Grid, memory: float) -> None:
    """Raise `InputError` if the grid's table leaves too little of `memory` for the passes.

    That can happen to a grid that was fitted on another day or another machine.
    """
    if grid.bytes > _OLD_TABLE_SHARE * memory:
        raise InputError(
            f"This run's table takes {grid.bytes / 1e6:.0f} MB, which leaves too little for its "
            "diagrams. Resume it with more memory, or with more for each worker of a cluster."
        )
