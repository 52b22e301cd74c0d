"""Refines a subproblem by a pass, and peels it. That is the same for every kind of table."""

import asyncio
import math
from abc import ABC, abstractmethod
from collections.abc import Awaitable
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from arpsolve.diagrams.timegrid.exact.diagram import GridDiagram
from arpsolve.diagrams.timegrid.exact.expansion import PassLimits
from arpsolve.diagrams.timegrid.exact.real_prefixes import Extend, RealBeam
from arpsolve.diagrams.timegrid.network import Network, exit_costs
from arpsolve.diagrams.timegrid.parameters import PassParameters
from arpsolve.diagrams.timegrid.pass_setup import PassSetup
from arpsolve.diagrams.timegrid.passes import PassResult, run_pass
from arpsolve.diagrams.timegrid.weights.grid import Grid
from arpsolve.diagrams.timegrid.weights.table import Table
from arpsolve.kernels.arrays import Cells, Floats, Ints
from arpsolve.kernels.digest import source_digest
from arpsolve.model.leg import COST, arrivals
from arpsolve.search.context import Resources, SearchContext
from arpsolve.search.from_threads import extend_from_threads
from arpsolve.search.model import Subproblem
from arpsolve.search.parts import NO_PARTS, Parts

_SOURCE = source_digest(__file__)
_QUEUE_SHARE = 0.05
"""Once the queue takes this share of the memory, new subproblems drop their cycle counts."""


@dataclass(frozen=True)
class GridRefinement:
    """A subproblem after a pass: the diagram to search, and what peeling needs."""

    diagram: GridDiagram
    setup: PassSetup
    result: PassResult


class Entry(NamedTuple):
    """The cost of a subproblem's prefix followed by each label, with which a pass starts."""

    table: Table
    """The table, in whose units the costs are."""
    costs: Cells
    """[label, time]: z↓ there. It is INF for a label that has been peeled."""
    legs: Floats
    """[label]: the timing of the real leg, where there is one."""


class GridPasses(ABC):
    """Refines and peels subproblems. A subclass makes the table, and searches the diagrams."""

    def __init__(
        self, context: SearchContext, resources: Resources, parameters: PassParameters
    ) -> None:
        self.context, self.resources, self.parameters = context, resources, parameters
        # A pass uses every core and the whole memory budget, so only one runs at a time.
        self._turn = asyncio.Lock()

    async def refine(self, subproblem: Subproblem) -> GridRefinement:
        """Run one pass over the subproblem, at the width that its state asks for."""
        context, parameters, state = self.context, self.parameters, subproblem.state
        targets = np.setdiff1d(np.arange(context.route.size), subproblem.prefix)
        setup = PassSetup.from_bytes(state, len(targets)) if state else self._first_setup()
        entry = await self._entry(subproblem, targets)
        table, grid = entry.table, entry.table.grid
        async with self._turn:
            self.resources.announce(f"refining at width {setup.width:,}")
            parts = self.resources.parts.of_subproblem(context.state.key_of(subproblem))
            threshold = self._threshold_of_pass(grid, parts)
            ending = self._exit(table, targets, threshold)
            costs = np.ascontiguousarray(entry.costs[:, : len(ending)])
            limit = grid.counts_within(threshold)
            network = Network(table.weights, targets, costs, ending, limit, setup.spans)
            pass_limits = PassLimits(
                parameters.reach * setup.width,
                self.resources.spare(),
                parameters.seconds,
                self.resources.spare,
            )
            inputs = _SOURCE, grid, context.state.violations, state, setup.width, threshold
            parts = parts.within("pass", *inputs, targets, costs) if _SOURCE else NO_PARTS
            async with extend_from_threads(context.tree) as extend:
                real = self._real_beam(subproblem, entry, setup.width, extend)
                passing = context.workers.compute(
                    partial(run_pass, parts=parts, real=real), grid, network, setup, pass_limits
                )
                result = await self._during(passing)
        # The horizon, too, holds only for tours below the threshold.
        floor = min(result.floor, threshold)
        diagram = GridDiagram(grid, network, result.layers, entry.legs, floor)
        return GridRefinement(diagram, replace(setup, duals=result.duals), result)

    async def peel(self, subproblem: Subproblem, refined: GridRefinement) -> list[Subproblem]:
        """Return subproblems that hold every tour of `subproblem` that may still be under θ.

        While the budget allows a wider pass, that is the same subproblem with a greater width. Then
        its tours are split.

        Too many nodes are split by whether a target comes early or late. Too many tours among few
        nodes are split by the next target, which makes one more leg real.
        """
        result, setup, targets = refined.result, refined.setup, refined.diagram.network.targets
        bounds = np.where(np.isin(targets, subproblem.peeled), math.inf, result.first_bounds)
        best = [int(k) for k in np.argsort(bounds) if bounds[k] < self.context.state.threshold]
        parameters, with_counts = self.parameters, self.resources.queue_share() < _QUEUE_SHARE

        def part(labels: list[int], setup: PassSetup) -> Subproblem:
            """Return the subproblem of the tours that go to one of `labels` next."""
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
        setup = replace(setup, width=min(setup.width * parameters.growth, parameters.max_width))
        if setup.width > refined.setup.width:
            return [part(best, setup)]
        self.context.state.counts["peels"] += 1
        if result.branching and len(best) > 1:
            return [part(best, half) for half in setup.halves(*result.branching)]
        # The work is mostly behind the few best labels, and the rest share many nodes.
        edges = [0, *(1 << k for k in range(len(best).bit_length() + 1))]
        return [part(best[a:b], setup) for a, b in pairwise(edges) if best[a:b]]

    @abstractmethod
    async def _entry(self, subproblem: Subproblem, targets: Ints) -> Entry:
        """Return the table, and the cost of going on from the prefix to each of `targets`."""

    def _first_setup(self) -> PassSetup:
        """Return the setup of a subproblem that has stored none."""
        return PassSetup.first(self.parameters.first_width, self.context.route.size)

    def _exit(self, table: Table, targets: Ints, threshold: float) -> Cells:
        """Return the cost in counts of ending a tour, by cell and label, for `Network.exit`.

        By default it is the price of time alone, which is the same for all of `targets`.
        """
        return exit_costs(table.grid, threshold)

    def _real_beam(
        self, subproblem: Subproblem, entry: Entry, width: int, extend: Extend
    ) -> RealBeam | None:
        """Return the real prefixes for a pass of this width to follow. By default, none."""
        return None

    async def _during(self, passing: Awaitable[PassResult]) -> PassResult:
        """Return the result of a pass. A subclass can do other work while it waits."""
        return await passing

    def _threshold_of_pass(self, grid: Grid, parts: Parts) -> float:
        """Return the threshold of a pass: θ, or the higher one that an earlier slice gave it.

        A higher θ only keeps more tours in the diagram, so its bounds hold for the lower one.
        """
        threshold = self.context.state.threshold
        earlier = parts.read("threshold", lambda arrays: float(arrays[0].item()))
        if earlier is not None and threshold <= earlier <= grid.threshold:
            return earlier
        parts.put("threshold", threshold)
        return threshold
