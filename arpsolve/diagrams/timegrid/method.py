"""The `timegrid` method, as Peel-and-Bound drives it."""

from collections.abc import Awaitable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from arpsolve.diagrams.timegrid.exact.diagram import GridDiagram
from arpsolve.diagrams.timegrid.exact.real_prefixes import Extend, RealBeam, first_prefixes
from arpsolve.diagrams.timegrid.guide import GridGuide
from arpsolve.diagrams.timegrid.lookahead import Lookahead
from arpsolve.diagrams.timegrid.network import Network
from arpsolve.diagrams.timegrid.parameters import GUIDE, LOOKAHEAD, SEARCH, PassParameters
from arpsolve.diagrams.timegrid.pass_setup import PassSetup
from arpsolve.diagrams.timegrid.passes import PassResult, real_entry
from arpsolve.diagrams.timegrid.refinement import Entry, GridPasses, GridRefinement
from arpsolve.diagrams.timegrid.relaxation.fitting import Duals, FitLimits
from arpsolve.diagrams.timegrid.relaxation.ng_routes import entry_bounds, relax
from arpsolve.diagrams.timegrid.relaxation.saved_fitting import resumable_fit
from arpsolve.diagrams.timegrid.weights.grid import (
    Grid,
    check_memory,
    within_budget,
)
from arpsolve.diagrams.timegrid.weights.proofs import LooseCell, in_words
from arpsolve.diagrams.timegrid.weights.sizing import affordable_grid
from arpsolve.diagrams.timegrid.weights.slivers import unflyable_legs
from arpsolve.diagrams.timegrid.weights.table import Table
from arpsolve.diagrams.timegrid.weights.unflown import doubt_of_unflown
from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.kernels.lanes import INF
from arpsolve.kernels.threads import Cores
from arpsolve.model.batch import batch_form
from arpsolve.model.capabilities import is_provable, knows_geometry, step_of
from arpsolve.model.leg import COST, FLIGHT, TOLERANCE, WAIT, arrivals, times_along
from arpsolve.model.problem import MAX_DIAGRAM_SIZE, GridProblem
from arpsolve.model.result import Tour
from arpsolve.model.validation import Rounding, check_legs
from arpsolve.search.context import Resources, SearchContext
from arpsolve.search.corrections import keep_correcting
from arpsolve.search.embedded import embedded_search
from arpsolve.search.model import Subproblem
from arpsolve.search.parts import NO_PARTS, Parts
from arpsolve.search.state import Violation

STEP = "step"
"""The key, in the state's notes, of the longest step of any grid that a bound may rest on."""
_CEILING = 2
"""Times the dearest leg of the first of the first tours. Hardly any good tour has such a leg."""
_PENALTY_SHARE = 0.5
"""Of what B charges for a leg that cannot be flown. It may charge less for another such leg."""
_FULLY_FINE = 25
"""Targets. With fewer the search is short, and close weights take longer to make than they save."""
_LONG_SEARCH, _CLOSEST = 31, 4.0
"""From so many targets on, the exact layers take far longer than the table. Its weights are then up
to so many times closer, and late legs have no looser ones."""
_TOO_COARSE = (
    "The grid is coarser than the problem's time_step, so that it fits. Its weights may miss "
    "a dip of delta_v, and a cheaper tour may exist. More memory or tighter limits can avoid that."
)
_PROVED = (
    "Every grid weight is proved to be under the true delta-v over its whole cell, by Taylor "
    "models with outward rounding. That assumes IEEE arithmetic, a correct compiler, and library "
    "functions within 8 units in the last place. Tours are priced in ordinary floating point."
)


class TimeGrid(GridPasses):
    """The `timegrid` method with chained timing: B times each leg from the arrival before it."""

    _ASSUMES = (
        "The grid weights, interpolated, never exceed the true delta-v. That is sampled with a "
        "safety margin and checked on every leg evaluated, not proved. Nothing is assumed of the "
        "optimiser that times each leg."
    )

    def __init__(
        self,
        problem: GridProblem,
        context: SearchContext,
        resources: Resources,
        parameters: PassParameters | None = None,
        rigorous: bool = False,
    ) -> None:
        """Set up the method for a problem, which has to be a `ProvableProblem` if `rigorous`."""
        super().__init__(context, resources, parameters or PassParameters())
        self.problem, self.rigorous = problem, rigorous
        self.table: Table
        self._lookahead = Lookahead(context)

    @property
    def assumes(self) -> str:
        """Sentences that say what the lower bound rests on."""
        step, own = self.context.state.notes.get(STEP, 0.0), step_of(self.problem)
        coarse = f" To fit, the grid has a step of {step:g}, not {own:g}."
        return (_PROVED if self.rigorous else self._ASSUMES) + (coarse if step > own else "")

    async def prepare(self, first_tours: Sequence[Tour]) -> None:
        """Choose the grid, look for early tours, and make the table of weights.

        The first tours are the same on every resume. So is the grid, which keeps it cached.
        """
        problem, state, resources = self.problem, self.context.state, self.resources
        step = step_of(problem)
        grid = await self.context.workers.compute(
            affordable_grid, problem, self._grid_for(first_tours), resources, state.notes.get(STEP)
        )
        # Each grid bounds the true costs by itself, so bounds from two grids can stand together.
        state.notes[STEP] = max(grid.step, state.notes.get(STEP, 0.0))
        if state.notes[STEP] > step and not knows_geometry(problem):
            state.doubt(_TOO_COARSE)
        await self._find_early_tours(grid)
        resources.announce("table")
        compute, during = self.context.workers.compute, self._lookahead.during
        if self._looks_ahead:
            await self._lookahead.start_from_samples(problem, grid, resources.spare() - grid.bytes)
        self._use(await during(compute(Table.cached, problem, grid, resources)))
        if not knows_geometry(problem) and (
            doubt := await compute(doubt_of_unflown, problem, self.table)
        ):
            state.doubt(doubt)
        state.gap_cause = state.gap_cause or self._in_words(self.table.loosest)
        await self._show_a_bound()

    def shared(self) -> Table:
        """Return the table, for a cluster's workers."""
        return self.table

    def adopt(self, shared: Table) -> None:
        """Take another machine's table, if it fits in memory."""
        check_memory(shared.grid, self.resources.memory)
        self._use(shared)

    async def search(self, subproblem: Subproblem, refined: GridRefinement) -> float:
        """Search the diagram with ever wider beams, and return a bound on the tours left out."""
        for width in self._search_widths(refined):
            unsearched = await self._search_once(subproblem, refined.diagram, width)
            if unsearched >= self.context.state.threshold:
                break
        if self._looks_ahead:
            self._lookahead.follow(subproblem, refined.diagram, LOOKAHEAD.growth * width)
        return min(unsearched, refined.diagram.floor)

    def violations(self, pairs: Ints, times: Floats, timings: Floats) -> list[Violation]:
        """List those of these real legs whose Δv is under the weights."""
        table, wait, flight = self.table, timings[:, WAIT], timings[:, FLIGHT]
        # Rounding is allowed for by shares of a step and of a cost, so that any units will do.
        step, unit = TOLERANCE * self.problem.time_step, TOLERANCE * table.grid.unit
        check_legs(self.problem, timings, Rounding(time=step, cost_share=TOLERANCE, cost=unit))
        depart = times + wait
        delta_v = timings[:, COST] - self.problem.limits.time_price * (wait + flight)
        most = delta_v + TOLERANCE * timings[:, COST] + unit
        used = np.flatnonzero(table.covers(depart, flight))
        below = used[most[used] < table.interpolate(pairs[used], depart[used], flight[used])]
        return Violation.listed(pairs[below], depart[below], flight[below], delta_v[below])

    def lower(self, violation: Violation) -> None:
        """Lower the weights to under this real leg."""
        self.table.lower(*violation)

    @property
    def _looks_ahead(self) -> bool:
        """Whether idle workers should call B for tours that the search may soon want."""
        return self._lookahead.is_worthwhile

    def _grid_for(self, first_tours: Sequence[Tour]) -> Grid:
        """Return the grid that can hold every tour which beats the best of these."""
        best = min(first_tours, key=lambda tour: tour.cost)
        grid = Grid(
            self.context.route,
            within_budget(self.problem.limits, best.cost),
            step_of(self.problem),
            # If a tour is free the search is over, and any scale will do.
            threshold=best.cost or 1.0,
            ceiling=self._ceiling(first_tours) or 1.0,
            proved=self.rigorous,
        )
        return self._adapted(grid, best)

    def _ceiling(self, first_tours: Sequence[Tour]) -> float:
        """Return the cap on the table's weights, from the legs of the first tours.

        It stays under the penalty that B puts on a missed window.
        """
        problem, ceiling = self.problem, _CEILING * max(leg.cost for leg in first_tours[0].legs)
        for tour in () if knows_geometry(problem) else first_tours:
            for leg in unflyable_legs(problem, tour.legs):
                penalty = leg.cost - problem.limits.time_price * (leg.wait + leg.flight)
                ceiling = min(ceiling, _PENALTY_SHARE * penalty) if penalty > 0 else ceiling
        return ceiling

    async def _find_early_tours(self, grid: Grid) -> None:
        """Look for good tours on a table of plain samples, before the weights are made.

        That happens only once in a run: the root keeps what was learnt, and then skips its narrow
        passes.
        """
        context, problem, resources = self.context, self.problem, self.resources
        fresh = [(key, root) for key, root in context.state.open.items() if not root.state]
        compiled = batch_form(problem.transfer) and batch_form(problem.delta_v)
        # This stage saves nothing, so a run whose slices are too short for it goes on without.
        cut_short = resources.parts.get("early tours") is not None and resources.parts.sliced
        if fresh and compiled and problem.size >= GUIDE.fewest_targets and not cut_short:
            resources.parts.put("early tours", 1)
            resources.announce("early tours")
            guide = await GridGuide.sampled(problem, grid, context, resources.spare() / 2)
            setup = await guide.find_tours(context, self.parameters)
            for key, root in fresh:
                context.state.replace(key, [replace(root, state=setup.to_bytes(True))])

    async def _show_a_bound(self) -> None:
        """Give the roots a first bound from the relaxed diagram, so that there is one to show.

        After the early tours, the first pass is so wide that it takes most of the run. A folder
        from an earlier release can have several roots, and a bound on every tour holds for each.
        """
        state, size = self.context.state, self.problem.size
        roots = {key: s for key, s in state.open.items() if s.state and not (s.bound or s.prefix)}
        if roots:
            setup = PassSetup.from_bytes(roots[min(roots)].state, size)
            limits = FitLimits(0, setup.width / GUIDE.width_per_row, self.resources.spare() / 4)
            bound, _ = await self._relaxed_bound(setup.duals, limits, state.threshold)
            for key in roots if bound > 0 else ():
                state.replace(key, [replace(roots[key], bound=bound)])

    async def _relaxed_bound(
        self, duals: Duals, limits: FitLimits, threshold: float, parts: Parts = NO_PARTS
    ) -> tuple[float, Duals]:
        """Return a bound on every tour from the relaxed diagram alone, and its fitted duals."""
        entry = await self._entry(Subproblem(), np.arange(self.problem.size))
        network = Network.of_all(self.table, entry.costs, threshold)

        def compute(cores: Cores) -> tuple[float, Duals]:
            """Fit the relaxed diagram, and return its bound on every tour and its duals."""
            if (fitted := resumable_fit(network, duals, limits, cores, parts)) is None:
                return threshold, duals
            counts = entry_bounds(network, relax(network, *fitted[:3], cores)).min()
            # The horizon and the windows hold only the tours below the threshold.
            return min(self.table.grid.cost_of(float(counts)), threshold), fitted.duals

        return await self.context.workers.compute(compute)

    def _in_words(self, cell: LooseCell) -> str | None:
        """Return the warning about a loose proved cell, or None if the cell has lost nothing."""
        is_loose = cell.loss > 0
        return in_words(self.problem, cell) if is_loose and is_provable(self.problem) else None

    def _adapted(self, grid: Grid, good: Tour) -> Grid:
        """Return the grid with the accuracy of its weights set for this size and `good` tour.

        They follow Δv no more closely than the search gains from, since a few calls of B rule out a
        tour that a loose weight has let through. The legs from the start are always evaluated, so
        they need no weights.
        """
        fineness = min(max(grid.size / _FULLY_FINE, 0.5), 1.0)
        grid = replace(grid, from_start=False, fineness=fineness)
        if _LONG_SEARCH <= grid.size <= MAX_DIAGRAM_SIZE:
            return replace(grid, closeness=min(2.0 + grid.size - _LONG_SEARCH, _CLOSEST))
        return replace(grid, duration=times_along(good.legs)[-1])

    def _use(self, table: Table) -> None:
        """Take this table, and check every real leg against it from now on."""
        self.table = table
        keep_correcting(self, self.context)

    async def _entry(self, subproblem: Subproblem, targets: Ints) -> Entry:
        """Return the real costs of the legs that leave the prefix, which has one true arrival."""
        labels = np.flatnonzero(~np.isin(targets, subproblem.peeled))
        legs, grid = np.zeros((len(targets), 4)), self.table.grid
        legs[labels] = await self.context.tree.extend(
            subproblem.last, targets[labels], subproblem.time
        )
        cost = subproblem.cost + legs[labels, COST]
        arrival = arrivals(subproblem.time, legs[labels])
        shape = len(targets), grid.horizon(grid.threshold)
        return Entry(self.table, real_entry(grid, labels, cost, arrival, shape), legs)

    def _real_beam(
        self, subproblem: Subproblem, entry: Entry, width: int, extend: Extend
    ) -> RealBeam | None:
        """Return a beam of real prefixes for the first layers of a pass, or None.

        Only a compiled B is cheaper than the nodes that it spares.
        """
        grown, depth = self.parameters.real_beam(width, len(entry.legs))
        if depth < 1 or not batch_form(self.problem.transfer):
            return None
        labels = np.flatnonzero(entry.costs.min(axis=1) < INF)
        first = first_prefixes(subproblem, labels, entry.legs[labels])
        return RealBeam(entry.table.grid, first, extend, grown, depth)

    async def _during(self, passing: Awaitable[PassResult]) -> PassResult:
        """Return the result of a pass. While it runs, idle workers search ahead with B."""
        return await self._lookahead.during(passing)

    async def _search_once(self, subproblem: Subproblem, diagram: GridDiagram, width: int) -> float:
        """Search the diagram with one beam, and return a bound on the tours that it left out."""
        return await embedded_search(self.context, subproblem, diagram, width)

    def _search_widths(self, refined: GridRefinement) -> Iterator[int]:
        """Yield the widths of the beams to try, up to the widest that is worth its memory."""
        if refined.diagram.floor >= self.context.state.threshold:
            widest = refined.result.width * SEARCH.widening_if_exact
        else:
            widest = max(refined.result.width // SEARCH.narrowing_if_not, SEARCH.first_width)
        affordable = int(
            2 * self.resources.room(0.5) / (SEARCH.bytes_per_target * self.problem.size)
        )
        steps = LOOKAHEAD if self._looks_ahead else SEARCH
        width, widest = steps.first_width, min(widest, affordable)
        while width < widest:
            yield width
            width *= steps.growth
        yield max(widest, 1)
