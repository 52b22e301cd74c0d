"""The `timegrid` method, as Peel-and-Bound drives it."""

import asyncio
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple, cast

import numpy as np

from arpsolve.diagrams.timegrid.exact.diagram import GridDiagram
from arpsolve.diagrams.timegrid.exact.expansion import PassLimits
from arpsolve.diagrams.timegrid.lookahead import Lookahead
from arpsolve.diagrams.timegrid.network import Network, exit_costs
from arpsolve.diagrams.timegrid.parameters import LOOKAHEAD, SEARCH, PassParameters
from arpsolve.diagrams.timegrid.pass_setup import PassSetup
from arpsolve.diagrams.timegrid.passes import PassResult, real_entry, run_pass
from arpsolve.diagrams.timegrid.weights.grid import (
    Grid,
    check_memory,
    within_budget,
)
from arpsolve.diagrams.timegrid.weights.proofs import LooseCell, in_words
from arpsolve.diagrams.timegrid.weights.sizing import affordable_grid
from arpsolve.diagrams.timegrid.weights.table import Table
from arpsolve.kernels.arrays import Cells, Floats, Ints
from arpsolve.kernels.digest import source_digest
from arpsolve.model.capabilities import knows_geometry, step_of
from arpsolve.model.leg import COST, FLIGHT, TOLERANCE, WAIT, arrivals, times_along
from arpsolve.model.problem import GridProblem, ProvableProblem
from arpsolve.model.result import Tour
from arpsolve.model.validation import Rounding, check_legs
from arpsolve.search.context import Resources, SearchContext
from arpsolve.search.corrections import keep_correcting
from arpsolve.search.embedded import embedded_search
from arpsolve.search.model import Subproblem
from arpsolve.search.parts import NO_PARTS, Parts
from arpsolve.search.state import Violation

_SOURCE = source_digest(__file__)
_CEILING = 2
"""Times the dearest leg of the first of the first tours. Hardly any good tour has such a leg."""
_FULLY_FINE = 25
"""Targets. With fewer the search is short, and close weights take longer to make than they save."""
_QUEUE_SHARE = 0.05
"""Of the memory. Beyond it, a queued subproblem forgets which neighbours to remember."""
_TOO_COARSE = (
    "The grid is coarser than the problem's time_step, so that it fits. Its weights may miss "
    "a dip of delta_v, and a cheaper tour may exist. More memory or tighter limits can avoid that."
)
_PROVED = (
    "Every grid weight is proved to be under the true delta-v over its whole cell, by Taylor "
    "models with outward rounding. That assumes IEEE arithmetic, a correct compiler, and library "
    "functions within 8 units in the last place. Tours are priced in ordinary floating point."
)


@dataclass(frozen=True)
class GridRefinement:
    diagram: GridDiagram
    setup: PassSetup
    result: PassResult


class Entry(NamedTuple):
    """How a subproblem's prefix goes on to each label."""

    costs: Cells
    """[label, time]: z↓ there. It is INF for a label that has been peeled."""
    legs: Floats
    """[label]: the timing of the real leg, where there is one."""


class TimeGrid:
    """With chained timing: each leg is timed by B, from the arrival of the one before."""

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
        """A `rigorous` one needs a `ProvableProblem`."""
        self.problem, self.context, self.resources = problem, context, resources
        self.parameters, self.rigorous = parameters or PassParameters(), rigorous
        self.table: Table
        self._lookahead = Lookahead(context)
        # A pass uses every core and the whole memory budget, so only one runs at a time.
        self._turn = asyncio.Lock()

    @property
    def assumes(self) -> str:
        step, own = self.context.state.grid_step or 0.0, step_of(self.problem)
        coarse = f" To fit, the grid has a step of {step:g}, not {own:g}."
        return (_PROVED if self.rigorous else self._ASSUMES) + (coarse if step > own else "")

    async def prepare(self, first_tours: Sequence[Tour]) -> None:
        """The first tours are the same on every resume. So is the grid, which keeps it cached."""
        problem, state, resources = self.problem, self.context.state, self.resources
        best, step = min(first_tours, key=lambda tour: tour.cost), step_of(problem)
        dearest_leg = max(leg.cost for leg in first_tours[0].legs)
        grid = Grid(
            self.context.route,
            within_budget(problem.limits, best.cost),
            step,
            # If a tour is free the search is over, and any scale will do.
            threshold=best.cost or 1.0,
            ceiling=_CEILING * dearest_leg or 1.0,
            proved=self.rigorous,
        )
        grid = await self.context.workers.compute(
            affordable_grid, problem, self._adapted(grid, best), resources, state.grid_step
        )
        # Each grid bounds the true costs by itself, so bounds from two grids can stand together.
        state.grid_step = max(grid.step, state.grid_step or 0.0)
        if state.grid_step > step and not knows_geometry(problem):
            state.doubt(_TOO_COARSE)
        resources.announce("table")
        compute, during = self.context.workers.compute, self._lookahead.during
        if self._looks_ahead:
            await self._lookahead.start_from_samples(problem, grid, resources.spare() - grid.bytes)
        self._use(await during(compute(Table.cached, problem, grid, resources)))
        state.loose_place = state.loose_place or self._in_words(self.table.loosest)

    def shared(self) -> Table:
        return self.table

    def adopt(self, shared: Table) -> None:
        check_memory(shared.grid, self.resources.memory)
        self._use(shared)

    async def refine(self, subproblem: Subproblem) -> GridRefinement:
        context, grid, parameters = self.context, self.table.grid, self.parameters
        targets = np.setdiff1d(np.arange(self.problem.size), subproblem.prefix)
        state = subproblem.state
        setup = PassSetup.from_bytes(state, len(targets)) if state else self._first_setup()
        entry = await self._entry(subproblem, targets)
        async with self._turn:
            self.resources.announce(f"refining at width {setup.width:,}")
            parts = self.resources.parts.of_subproblem(context.state.key_of(subproblem))
            threshold = self._threshold_of_pass(parts)
            ending = exit_costs(grid, threshold)
            costs = np.ascontiguousarray(entry.costs[:, : len(ending)])
            limit = int(threshold / grid.unit)
            network = Network(self.table.weights, targets, costs, ending, limit, setup.spans)
            pass_limits = PassLimits(
                parameters.reach * setup.width,
                self.resources.spare(),
                parameters.seconds,
                self.resources.spare,
            )
            inputs = _SOURCE, grid, context.state.violations, state, setup.width, threshold
            parts = parts.within("pass", *inputs, targets, costs) if _SOURCE else NO_PARTS
            passing = context.workers.compute(
                partial(run_pass, parts=parts), grid, network, setup, pass_limits
            )
            result = await self._lookahead.during(passing)
        # The horizon, too, holds only for tours below the threshold.
        floor = min(result.floor, threshold)
        diagram = GridDiagram(grid, network, result.layers, entry.legs, floor)
        return GridRefinement(diagram, replace(setup, duals=result.duals), result)

    async def search(self, subproblem: Subproblem, refined: GridRefinement) -> float:
        for width in self._search_widths(refined):
            unsearched = await self._search_once(subproblem, refined.diagram, width)
            if unsearched >= self.context.state.threshold:
                break
        if self._looks_ahead:
            self._lookahead.follow(subproblem, refined.diagram, LOOKAHEAD.growth * width)
        return min(unsearched, refined.diagram.floor)

    async def peel(self, subproblem: Subproblem, refined: GridRefinement) -> list[Subproblem]:
        """Ask for a wider pass while the budget allows one. Then split the tours.

        Too many nodes are split by whether a target comes early or late. Too many tours among few
        nodes are split by the next target, which makes one more leg real.
        """
        result, setup, targets = refined.result, refined.setup, refined.diagram.network.targets
        bounds = np.where(np.isin(targets, subproblem.peeled), math.inf, result.first_bounds)
        best = [int(k) for k in np.argsort(bounds) if bounds[k] < self.context.state.threshold]
        parameters, queue = self.parameters, self.resources.queue()
        with_counts = queue.memory_share < _QUEUE_SHARE

        def part(labels: list[int], setup: PassSetup) -> Subproblem:
            bound = max(subproblem.bound, float(bounds[labels].min()))
            if len(labels) > 1:
                peeled = tuple(np.delete(targets, labels).tolist())
                return replace(
                    subproblem, peeled=peeled, bound=bound, state=setup.to_bytes(with_counts)
                )
            (label,) = labels
            leg = refined.diagram.first_legs[label]
            return Subproblem(
                prefix=(*subproblem.prefix, int(targets[label])),
                time=float(arrivals(subproblem.time, leg)),
                cost=float(subproblem.cost + leg[COST]),
                bound=bound,
                state=setup.after(label).to_bytes(with_counts),
            )

        if not best or len(targets) == 1:
            return []  # With one target left, the search has evaluated the only tour.
        # The first pass knows too little to choose a branching, even for an idle worker.
        shared_out = queue.starved and result.branching and setup.width > parameters.first_width
        setup = replace(setup, width=min(setup.width * parameters.growth, parameters.max_width))
        if setup.width > refined.setup.width and not shared_out:
            return [part(best, setup)]
        self.context.state.counts["peels"] += 1
        if result.branching and len(best) > 1:
            return [part(best, half) for half in setup.halves(*result.branching)]
        # The work is mostly behind the few best labels, and the rest share many nodes.
        edges = [0, *(1 << k for k in range(len(best).bit_length() + 1))]
        return [part(best[a:b], setup) for a, b in pairwise(edges) if best[a:b]]

    def violations(self, pairs: Ints, times: Floats, timings: Floats) -> list[Violation]:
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
        self.table.lower(*violation)

    @property
    def _looks_ahead(self) -> bool:
        return self._lookahead.is_worthwhile

    def _in_words(self, cell: LooseCell) -> str | None:
        return in_words(cast(ProvableProblem, self.problem), cell) if cell.loss > 0 else None

    def _adapted(self, grid: Grid, good: Tour) -> Grid:
        """Ask for no more of the weights than the search gains from.

        A few calls of B rule out a tour that a loose weight has let through. The legs from the
        start are always evaluated, so they need no weights.
        """
        fineness = min(max(grid.size / _FULLY_FINE, 0.5), 1.0)
        duration = times_along(good.legs)[-1]
        return replace(grid, from_start=False, duration=duration, fineness=fineness)

    def _use(self, table: Table) -> None:
        self.table = table
        keep_correcting(self, self.context)

    def _threshold_of_pass(self, parts: Parts) -> float:
        """A pass that an earlier slice began goes on as it was, even if θ has fallen since.

        A higher θ only keeps more tours in the diagram, so its bounds hold for the lower one.
        """
        threshold = self.context.state.threshold
        earlier = parts.read("threshold", lambda arrays: float(arrays[0].item()))
        if earlier is not None and threshold <= earlier <= self.table.grid.threshold:
            return earlier
        parts.put("threshold", threshold)
        return threshold

    def _first_setup(self) -> PassSetup:
        return PassSetup.first(self.parameters.first_width, self.problem.size)

    async def _entry(self, subproblem: Subproblem, targets: Ints) -> Entry:
        """The prefix has one true arrival, so the legs that leave it can be evaluated."""
        labels = np.flatnonzero(~np.isin(targets, subproblem.peeled))
        legs, grid = np.zeros((len(targets), 4)), self.table.grid
        legs[labels] = await self.context.tree.extend(
            subproblem.last, targets[labels], subproblem.time
        )
        cost = subproblem.cost + legs[labels, COST]
        arrival = arrivals(subproblem.time, legs[labels])
        shape = len(targets), grid.horizon(grid.threshold)
        return Entry(real_entry(grid, labels, cost, arrival, shape), legs)

    async def _search_once(self, subproblem: Subproblem, diagram: GridDiagram, width: int) -> float:
        return await embedded_search(self.context, subproblem, diagram, width)

    def _search_widths(self, refined: GridRefinement) -> Iterator[int]:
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
