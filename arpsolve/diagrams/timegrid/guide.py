"""Runs quick passes on bare samples of a coarse grid. They find tours, and bound nothing."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from arpsolve.diagrams.timegrid.exact.diagram import GridDiagram
from arpsolve.diagrams.timegrid.exact.expansion import PassLimits
from arpsolve.diagrams.timegrid.exact.real_prefixes import RealBeam, first_prefixes
from arpsolve.diagrams.timegrid.network import Network
from arpsolve.diagrams.timegrid.parameters import GUIDE, PassParameters
from arpsolve.diagrams.timegrid.pass_setup import PassSetup
from arpsolve.diagrams.timegrid.passes import PassResult, real_entry, run_pass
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
    """A coarse table of bare samples, from which quick passes find good tours."""

    table: Table
    first_legs: Floats
    """[target]: the timing of the real leg from the start."""
    memory: float
    """The bytes that a pass may take."""

    @classmethod
    async def sampled(
        cls, problem: GridProblem, grid: Grid, context: SearchContext, memory: float
    ) -> Self:
        """Return a guide, with the first legs from B and a table that is coarser than `grid`."""
        legs = await context.tree.extend(START, np.arange(problem.size), 0.0)
        coarse = replace(grid, step=GUIDE.coarseness * grid.step)
        costs = partial(with_regret, price=coarse.step * grid.limits.time_price)
        return cls(await context.workers.compute(Table.bare, problem, coarse, costs), legs, memory)

    def diagram(
        self, setup: PassSetup, real: RealBeam | None, threshold: float, cores: Cores
    ) -> tuple[GridDiagram, PassResult]:
        """Run one pass over the whole instance, and return its diagram and its result.

        The diagram has the tours that seem to be under `threshold` on the guide's table.
        """
        grid, legs = self.table.grid, self.first_legs
        shape, arrival = (grid.size, grid.horizon(threshold)), arrivals(0.0, legs)
        entry = real_entry(grid, np.arange(grid.size), legs[:, COST], arrival, shape)
        network = Network.of_all(self.table, entry, threshold)
        limits = PassLimits(setup.width, self.memory, np.inf)
        result = run_pass(grid, network, setup, limits, cores, real=real)
        return GridDiagram(grid, network, result.layers, legs, 0.0), result

    async def find_tours(self, context: SearchContext, parameters: PassParameters) -> PassSetup:
        """Offer good tours long before the real table is made. Return how its passes can start."""
        grid, state = self.table.grid, context.state
        setup = PassSetup.first(0, grid.size)
        beams = replace(parameters, real_factor=GUIDE.real_factor, real_growth=1.0)
        first = first_prefixes(Subproblem(), np.arange(grid.size), self.first_legs)
        for width in GUIDE.widths(grid.size, parameters):
            threshold = min(GUIDE.headroom * state.threshold, grid.threshold)
            async with extend_from_threads(context.tree) as extend:
                real = RealBeam(grid, first, extend, *beams.real_beam(width, grid.size))
                diagram, result = await context.workers.compute(
                    self.diagram, replace(setup, width=width), real, threshold
                )
            setup = replace(setup, duals=result.duals)
            await embedded_search(context, Subproblem(), diagram, width // GUIDE.narrowing)
            if result.floor > state.threshold * (1 - GUIDE.enough / grid.size):
                break
        width = max(width, parameters.first_width * parameters.growth)
        return replace(setup, width=min(width, parameters.max_width))


def with_regret(delta_v: Floats, price: float) -> Floats:
    """Return `delta_v`, as [flight, departure], raised for the flights that B would not choose.

    B descends from a short flight to the first minimum of the leg's own cost, at this `price` of a
    step. Without the rise, the grid would take whichever flight makes the later legs cheapest.
    """
    time = price * np.arange(len(delta_v))[:, None]
    cost = np.minimum(delta_v, np.finfo(np.float32).max) + time
    # The shortest flights are sampled at the limit instead, so their slope says nothing.
    past = np.logical_or.accumulate(cost[2:] > cost[1:-1], axis=0)
    cost[2:] = np.maximum(cost[2:], np.maximum.accumulate(cost[2:] * past, axis=0))
    return np.asarray(cost - time + GUIDE.regret * np.maximum(cost - cost[1:].min(axis=0), 0))
