"""The `timegrid` method on an exact table. Passes prune in counts, and true costs then decide."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from arpsolve.diagrams.timegrid.exact.diagram import GridDiagram
from arpsolve.diagrams.timegrid.parameters import PassParameters
from arpsolve.diagrams.timegrid.refinement import Entry, GridPasses, GridRefinement
from arpsolve.diagrams.timegrid.tabulated.costs import longest_leg, path_costs
from arpsolve.diagrams.timegrid.tabulated.rounding import RoundedCosts, most_points, table_bytes
from arpsolve.diagrams.timegrid.tabulated.search import cheapest_order
from arpsolve.diagrams.timegrid.tabulated.tours import arrival_costs, cheapest_tour
from arpsolve.diagrams.timegrid.weights.table import Table
from arpsolve.kernels.arrays import Cells, Floats, Ints
from arpsolve.kernels.threads import Cores
from arpsolve.model.errors import InputError
from arpsolve.model.leg import START
from arpsolve.model.problem import TabulatedProblem
from arpsolve.model.result import Tour
from arpsolve.search.context import Resources, SearchContext
from arpsolve.search.model import Subproblem

_TABLE_SHARE = 0.65
"""The share of the memory that the table may take. The passes need the rest."""


class TabulatedGrid(GridPasses):
    """The `timegrid` method for a problem whose legs start and end on the points of a grid."""

    assumes = (
        "Every leg starts and ends on a point of the grid, so the table of legs is exact and "
        "nothing is sampled. Bounds round its costs down, and tours are compared on the true "
        "costs, in ordinary floating point. A body may be met more than once."
    )

    def __init__(
        self,
        problem: TabulatedProblem,
        context: SearchContext,
        resources: Resources,
        parameters: PassParameters,
    ) -> None:
        super().__init__(context, resources, parameters)
        _check_memory(problem, resources.memory)
        self.problem = problem
        self._rounded: RoundedCosts

    async def prepare(self, first_tours: Sequence[Tour]) -> None:
        """Compute the exact table. It does not depend on the first tours."""
        self.resources.announce("table")
        self._rounded = await self.context.workers.compute(self._tabulate)

    def shared(self) -> RoundedCosts:
        """Return the table, for the workers of a cluster."""
        return self._rounded

    def adopt(self, shared: RoundedCosts) -> None:
        """Take the table that another machine has computed, in place of `prepare`."""
        self._rounded = shared

    async def search(self, subproblem: Subproblem, refined: GridRefinement) -> float:
        """Offer the cheapest tour of the whole diagram, and return a bound on those outside it."""
        if refined.diagram.layers:
            tour = await self.context.workers.compute(self._cheapest, subproblem, refined.diagram)
            self.context.state.offer(tour, subproblem)
        return refined.diagram.floor

    async def _entry(self, subproblem: Subproblem, targets: Ints) -> Entry:
        """Return the table for θ, and the counts of the prefix followed by each next target."""
        rounded, compute = self._rounded, self.context.workers.compute
        async with self._turn:
            table = await compute(rounded.table_for, self.context.state.threshold)
        reached = await compute(self._reached, subproblem, targets)
        costs = rounded.entry(table.grid, subproblem.prefix, targets, reached)
        return Entry(table, costs, np.zeros((len(targets), 4)))

    def _exit(self, table: Table, targets: Ints, threshold: float) -> Cells:
        """Return the counts of the way back to the start, by cell and label."""
        return self._rounded.exit(table.grid, targets)

    def _tabulate(self, cores: Cores) -> RoundedCosts:
        """Compute the exact table, and add its legs to the count of those priced."""
        problem, bodies = self.problem, self.problem.size + 1
        rounded = RoundedCosts(path_costs(problem, cores, self.resources.parts))
        spans = np.minimum(np.arange(problem.points), longest_leg(problem.points, bodies))
        self.context.state.priced += bodies * problem.size * int(spans.sum())
        return rounded

    def _reached(self, subproblem: Subproblem, targets: Ints, _: Cores) -> Floats:
        """Return the true cost of the prefix and the way on to each target, by label and point.

        An entry is for being there by that point. It is infinite for a target that is peeled.
        """

        def after(ready: Floats, pair: tuple[int, int]) -> Floats:
            """Return the least cost of being at the pair's target by each point, from `ready`."""
            return np.minimum.accumulate(arrival_costs(ready, self._rounded.costs[pair])[0])

        ready = np.zeros(self.problem.points)
        for pair in pairwise([START, *subproblem.prefix]):
            ready = after(ready, pair)
        reached = np.array([after(ready, (subproblem.last, target)) for target in targets])
        reached[np.isin(targets, subproblem.peeled)] = np.inf
        return reached

    def _cheapest(self, subproblem: Subproblem, diagram: GridDiagram, cores: Cores) -> Tour:
        """Return the tour of the diagram that is cheapest on the true costs, prefix included."""
        reached = self._reached(subproblem, diagram.network.targets, cores)
        order = [*subproblem.prefix, *cheapest_order(diagram, self._rounded, reached, cores), START]
        return cheapest_tour(self.problem, self._rounded.costs, order)


def _check_memory(problem: TabulatedProblem, memory: float) -> None:
    """Refuse a problem whose table does not fit in memory, and say how many points would."""
    most = most_points(problem.size, _TABLE_SHARE * memory)
    if most is None or problem.points > most:
        fit = f"At most {most} points fit: use --points {most}, or" if most else "No grid fits:"
        raise InputError(
            f"With {problem.points:,} points, the table of {problem.name} takes "
            f"{table_bytes(problem.size, problem.points) / 1e6:,.0f} MB, and the memory leaves "
            f"{_TABLE_SHARE * memory / 1e6:,.0f} MB for it. {fit} allow more memory."
        )
