"""Keeps a slow black box busy while the table and the passes are being computed.

It searches the best diagram at hand, which at first is a quick one from bare samples. The solution
tree keeps the legs for the search that follows. No bound ever comes from here.
"""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine
from dataclasses import replace
from typing import Any

import numpy as np

from arpsolve.diagrams.timegrid.exact.diagram import GridDiagram
from arpsolve.diagrams.timegrid.guide import GridGuide
from arpsolve.diagrams.timegrid.parameters import LOOKAHEAD
from arpsolve.diagrams.timegrid.pass_setup import PassSetup
from arpsolve.diagrams.timegrid.weights.grid import Grid
from arpsolve.model.problem import GridProblem
from arpsolve.search.context import SearchContext, Value
from arpsolve.search.embedded import embedded_search
from arpsolve.search.model import Subproblem


class Lookahead:
    """Searches a diagram with a slow B in the background, while other work is awaited."""

    def __init__(self, context: SearchContext) -> None:
        self._context = context
        self._next: Callable[[], Coroutine[Any, Any, None]] | None = None

    @property
    def is_worthwhile(self) -> bool:
        """Return whether calls of B have been slow enough for searching ahead to pay."""
        return (
            self._context.tree.evaluations.seconds_in_worker("transfer") > LOOKAHEAD.least_seconds
        )

    async def start_from_samples(self, problem: GridProblem, grid: Grid, memory: float) -> None:
        """Build a quick diagram from bare samples, within `memory` bytes, and search that next."""
        guide = await GridGuide.sampled(problem, grid, self._context, memory)
        setup = PassSetup.first(LOOKAHEAD.pass_width, grid.size)
        diagram, _ = await self._context.workers.compute(guide.diagram, setup, None, grid.threshold)
        self.follow(Subproblem(), diagram, LOOKAHEAD.first_width)

    def follow(self, subproblem: Subproblem, diagram: GridDiagram, width: int) -> None:
        """Choose `diagram` as the one to search next, at `width` and then at growing widths."""

        async def search() -> None:
            """Search the diagram with ever wider beams, until one drops nothing or is widest."""
            nonlocal width
            while width <= LOOKAHEAD.max_width:
                dropped = await embedded_search(self._context, unbounded, diagram, width)
                width = width * LOOKAHEAD.growth if dropped < np.inf else LOOKAHEAD.max_width + 1

        unbounded = replace(subproblem, bound=0.0)  # A restart may have voided it by then.
        self._next = search

    async def during(self, work: Awaitable[Value]) -> Value:
        """Return the result of `work`, and search the chosen diagram until it comes.

        A search that is cut short starts again next time, and finds its legs in the tree.
        """
        if self._next is None or not self.is_worthwhile:
            self._next = None
            return await work
        searching = asyncio.create_task(self._next())
        try:
            value = await work
        finally:
            searching.cancel()
            (outcome,) = await asyncio.gather(searching, return_exceptions=True)
        if isinstance(outcome, Exception):
            raise outcome
        return value
