"""Quick diagrams from bare samples on a coarse grid. They guide searches, and bound nothing."""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from arpsolve.diagrams.timegrid.exact.diagram import GridDiagram
from arpsolve.diagrams.timegrid.exact.expansion import PassLimits
from arpsolve.diagrams.timegrid.exact.real_prefixes import RealBeam, first_prefixes
from arpsolve.diagrams.timegrid.network import Network, exit_costs
from arpsolve.diagrams.timegrid.parameters import GUIDE, PassParameters
from arpsolve.diagrams.timegrid.pass_setup import PassSetup
from arpsolve.diagrams.timegrid.passes import real_entry, run_pass
from arpsolve.diagrams.timegrid.weights.grid import Grid
from arpsolve.diagrams.timegrid.weights.table import Table
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.threads import Cores
from arpsolve.model.leg import COST, START, arrivals
from arpsolve.model.problem import GridProblem
from arpsolve.search.context import SearchContext
from arpsolve.search.embedded import embedded_search
from arpsolve.search.from_threads import extend_from_threads
from arpsolve.search.model import Subproblem


class GridGuide(NamedTuple):
    table: Table
    first_legs: Floats
    memory: float

    @classmethod
    async def sampled(
        cls, problem: GridProblem, grid: Grid, context: SearchContext, memory: float
    ) -> Self:
        legs = await context.tree.extend(START, np.arange(problem.size), 0.0)
        coarse = replace(grid, step=GUIDE.coarseness * grid.step)
        return cls(await context.workers.compute(Table.bare, problem, coarse), legs, memory)

    def diagram(
        self, setup: PassSetup, real: RealBeam | None, cores: Cores
    ) -> tuple[GridDiagram, PassSetup]:
        """Also return the setup with what the pass has learnt."""
        grid, legs = self.table.grid, self.first_legs
        targets, ending = np.arange(grid.size), exit_costs(grid, grid.threshold)
        shape, limit = (grid.size, len(ending)), grid.counts_within(grid.threshold)
        entry = real_entry(grid, targets, legs[:, COST], arrivals(0.0, legs), shape)
        network = Network(self.table.weights, targets, entry, ending, limit, setup.spans)
        limits = PassLimits(setup.width, self.memory, np.inf)
        result = run_pass(grid, network, setup, limits, cores, real=real)
        diagram = GridDiagram(grid, network, result.layers, legs, 0.0)
        return diagram, replace(setup, duals=result.duals)

    async def find_tours(self, context: SearchContext, parameters: PassParameters) -> PassSetup:
        """Offer good tours long before the real table is made. Its passes start from the duals."""
        grid = self.table.grid
        setup = PassSetup.first(0, grid.size)
        first = first_prefixes(Subproblem(), np.arange(grid.size), self.first_legs)
        for width in GUIDE.widths:
            async with extend_from_threads(context.tree) as extend:
                real = RealBeam(grid, first, extend, *parameters.real_beam(width, grid.size))
                diagram, setup = await context.workers.compute(
                    self.diagram, replace(setup, width=width), real
                )
            await embedded_search(context, Subproblem(), diagram, width // GUIDE.narrowing)
        return setup
