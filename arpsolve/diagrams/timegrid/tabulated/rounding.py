"""The exact table in the 16-bit counts that a pass works on, and the memory that both take."""

import bisect
import math
from typing import Self

import numpy as np

from arpsolve.diagrams.timegrid.tabulated.costs import longest_leg
from arpsolve.diagrams.timegrid.weights.grid import Grid
from arpsolve.diagrams.timegrid.weights.table import Table
from arpsolve.kernels.arrays import Cells, Floats, Ints
from arpsolve.kernels.lanes import INF
from arpsolve.kernels.threads import Cores
from arpsolve.model.leg import START, Limits
from arpsolve.model.route import Route

_SCALES_PER_DOUBLING = 2
"""How many units of count there are to choose from, for each doubling of the range of costs."""
_LEAST_RANGE = 1e-4
"""The least range of costs that the counts span, as a share of θ.

In a finer unit, the rounding of the costs themselves would begin to count.
"""
_MOST_POINTS = 60_000
"""The most points that a grid may have, since a node holds its times in 16 bits."""


class RoundedCosts:
    """Holds the exact table, and rounds it down to counts of what a tour pays above a base cost.

    Every tour leaves and reaches each body once, so it pays the least that those legs can cost.
    Taking that off leaves more digits for the rest, and spares the multipliers a long way.
    """

    def __init__(self, costs: Floats) -> None:
        self.costs = costs
        least = costs.min(axis=(2, 3))
        self._leaving = least.min(axis=1)
        self._reaching = (least - self._leaving[:, None]).min(axis=0)
        self._base = float(self._leaving.sum() + self._reaching.sum())
        self._table: Table | None = None

    def __reduce__(self) -> tuple[type[Self], tuple[Floats]]:
        return type(self), (self.costs,)

    def table_for(self, threshold: float, cores: Cores) -> Table:
        """Return the table of counts for this θ, and round the costs anew if its unit has changed.

        The unit follows θ down in steps, so that a resumed run finds the one that it had.
        """
        above = max(threshold - self._base, _LEAST_RANGE * threshold) or 1.0  # θ can be 0.
        scale = math.floor(_SCALES_PER_DOUBLING * math.log2(above)) + 1
        top = max(self._base + 2.0 ** (scale / _SCALES_PER_DOUBLING), threshold)
        grid = _grid(len(self.costs) - 1, self.costs.shape[2], top, self._base)
        if self._table is None or self._table.grid != grid:
            self._table = None  # Before the next one takes its place in memory.
            by_flight, points = np.full(grid.shape, INF, np.uint16), self.costs.shape[2]

            def round_down(origin: int) -> None:
                """Fill the counts of the legs from `origin`, less their share of the base cost."""
                for target in range(grid.size):
                    paid = self._leaving[origin] + self._reaching[target]
                    counts = _counts(self.costs[origin, target] - paid, grid)
                    by_flight[origin, target, :, :points] = counts.T

            cores.map(round_down, range(len(self.costs)))
            self._table = Table(grid, by_flight, cores=cores)
        return self._table

    def entry(self, grid: Grid, prefix: tuple[int, ...], targets: Ints, reached: Floats) -> Cells:
        """Return the counts of a prefix and each next target, by label and cell.

        `reached` holds their true costs, by label and point.
        """
        paid = self._leaving[[START, *prefix]].sum() + self._reaching[list(prefix)].sum()
        return _with_last_cell(_counts(reached - paid - self._reaching[targets, None], grid))

    def exit(self, grid: Grid, targets: Ints) -> Cells:
        """Return the counts of the way from each target back to the start, by cell and label."""
        paid = self._leaving[targets, None] + self._reaching[START]
        counts = _counts(self.closing(targets) - paid, grid)
        return np.ascontiguousarray(_with_last_cell(counts).T)

    def closing(self, targets: Ints) -> Floats:
        """Return the true cost from each target back to the start, by label and point."""
        return np.asarray(self.costs[targets, START].min(axis=2))


def _counts(costs: Floats, grid: Grid) -> Cells:
    """Round costs down to whole units of the grid, between 0 and `INF`."""
    return np.clip(costs / grid.unit, 0, INF).astype(np.uint16)  # Rounds down.


def _with_last_cell(counts: Cells) -> Cells:
    """Append an infinite column, since a grid's horizon has one cell beyond its last point."""
    return np.pad(counts, ((0, 0), (0, 1)), constant_values=INF)


def _grid(size: int, points: int, threshold: float, base: float) -> Grid:
    """Return the grid on which the passes run, with time counted in steps.

    It needs no waits, since the table's entries include them.
    """
    route = Route(size=size, visits=size, end=START, deadline=points - 1)
    limits = Limits(0.0, 0.0, 1.0, longest_leg(points, size + 1))
    return Grid(route, limits, 1.0, threshold, math.inf, base=base)


def table_bytes(size: int, points: int) -> int:
    """Return the bytes that the exact table and its counts take together."""
    exact = 8 * (size + 1) ** 2 * points * (longest_leg(points, size + 1) + 1)
    return exact + _grid(size, points, 1.0, 0.0).bytes


def most_points(size: int, memory: float) -> int | None:
    """Return the most points whose table fits in `memory` bytes, or None if no tour's does."""
    possible = range(size + 2, _MOST_POINTS + 1)
    fitting = bisect.bisect(possible, memory, key=lambda points: table_bytes(size, points))
    return possible[fitting - 1] if fitting else None
