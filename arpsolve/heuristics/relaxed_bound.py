"""Bounds an instance that is too large for exact layers, by the relaxed diagram alone."""

from dataclasses import replace

from arpsolve.diagrams.timegrid.method import STEP, TimeGrid
from arpsolve.diagrams.timegrid.pass_setup import PassSetup
from arpsolve.diagrams.timegrid.relaxation.fitting import FitLimits
from arpsolve.diagrams.timegrid.weights.grid import Grid, memory_for
from arpsolve.kernels.digest import source_digest
from arpsolve.model.capabilities import step_of
from arpsolve.model.result import Tour
from arpsolve.search.parts import NO_PARTS

ROWS = 12, 100, 300
"""How many sets a node can remember, by stage. Each stage carries on the fitting of the last."""
_SOURCE = source_digest(__file__)
_ROUNDS, _COARSE_ROUNDS = 16, 12
_COPIES = 7
"""The copies of the cycle counts that are in memory while the cycles are ranked."""
_COARSEST = 2
"""The coarsest step of the table, as a multiple of the problem's step.

A coarser table takes as long to make, and bounds little.
"""
_HIGHEST = 0.85
"""The table's threshold, as a share of the tour's cost.

A tour that outlasts the table's horizon costs more than that threshold.
"""
_MOST_GAIN = 0.07
"""The most by which a stage may raise the bound, as a share of the tour's cost.

The less it is, the narrower are the stage's windows.
"""
_RELAXATION_SHARE = 0.6
"""The relaxed diagram's share of the memory that the table leaves."""


class RelaxedBound(TimeGrid):
    """The `timegrid` method's table and relaxed diagram, with no exact layers and no search."""

    _looks_ahead = False
    is_prepared = False

    def memory_needed(self, tour: Tour) -> float:
        """Return the bytes of a table that is worth making, if this is the tour to beat."""
        step = self.context.state.notes.get(STEP) or _COARSEST * step_of(self.problem)
        fitting = _COPIES * 8 * self.problem.size**3
        return memory_for(replace(self._grid_for([tour]), step=step)) + fitting

    async def strengthen(
        self, tour: Tour, bound: float, setup: bytes, rows: int
    ) -> tuple[float, bytes]:
        """Do one stage of fitting. Return a bound on every tour, and the setup for the next."""
        if not self.is_prepared:
            await self.prepare([tour])
            self.is_prepared = True
        self.resources.announce(f"relaxed diagram of width {rows * self.problem.size:,}")
        grid, size = self.table.grid, self.problem.size
        # Any threshold within the table's is valid, because the bound is capped at it.
        threshold = min(grid.threshold, self.context.state.threshold)
        threshold = min(threshold, bound + _MOST_GAIN * tour.cost) if setup else threshold
        before = PassSetup.from_bytes(setup, size) if setup else self._first_setup()
        spare = max(self.resources.spare() - _COPIES * 8 * size**3, 0)
        coarse = grid.bytes / 2 < (1 - _RELAXATION_SHARE) * spare
        limits = FitLimits(_ROUNDS, rows, _RELAXATION_SHARE * spare, _COARSE_ROUNDS * coarse)
        parts = self.resources.parts
        inputs = _SOURCE, grid, self.context.state.violations, threshold, setup, rows
        parts = parts.within("relaxed bound", *inputs) if _SOURCE else NO_PARTS
        proved, duals = await self._relaxed_bound(before.duals, limits, threshold, parts)
        return proved, replace(before, duals=duals).to_bytes(with_cycle_counts=True)

    def _adapted(self, grid: Grid, good: Tour) -> Grid:
        """Return the grid with a lower threshold, as no bound will come near the tour's cost."""
        return replace(super()._adapted(grid, good), threshold=_HIGHEST * grid.threshold)

    async def _find_early_tours(self, grid: Grid) -> None:
        """Do nothing, since the improvement search has found the tours."""
