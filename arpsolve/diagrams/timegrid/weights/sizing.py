"""Chooses the finest grid whose table fits in the memory that is really left."""

import math
from dataclasses import replace

from arpsolve.diagrams.timegrid.weights.grid import Grid, fitted_grid, memory_for
from arpsolve.diagrams.timegrid.weights.table import pair_counts
from arpsolve.kernels.threads import Cores
from arpsolve.model.capabilities import knows_geometry
from arpsolve.model.problem import GridProblem
from arpsolve.search.context import Resources

_COMPILER = 400_000_000
"""The bytes set aside for compiling a table's kernels, which never gives them back."""


def affordable_grid(
    problem: GridProblem, grid: Grid, resources: Resources, coarsest: float | None, cores: Cores
) -> Grid:
    """Return `grid` with the shortest step at which its table fits in memory.

    It warns if memory has made the step longer. `coarsest` is the step of a resumed run's bounds,
    which may not be exceeded, or None for a new run.
    """
    memory, geometric = resources.memory, knows_geometry(problem)
    finest = fitted_grid(grid, math.inf, None, geometric)
    if geometric and grid.size > 1 and memory_for(finest) > memory - _COMPILER:
        # The budget has to guess whether this process compiles. One pair of weights shows it.
        pair_counts(problem, (0, 1), finest, cores)
        memory = resources.spare()
        if coarsest is not None:  # A run that the budget lets resume is never refused here.
            memory = max(memory, min(memory_for(replace(grid, step=coarsest)), resources.memory))
    fitted = fitted_grid(grid, memory, coarsest, geometric)
    if fitted.step > finest.step:
        resources.short_of(
            f"To fit in memory, the grid has a step of {fitted.step:g}, not {finest.step:g}. Its "
            "bounds are weaker, so the proof can take far longer.",
            memory_for(finest) - memory,
        )
    return fitted
