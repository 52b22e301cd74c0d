"""The paper's Algorithm 3: a beam of real prefixes, embedded in a relaxed diagram."""

import math
from typing import NamedTuple

import numpy as np

from arpsolve.kernels.arrays import Rows
from arpsolve.kernels.threads import Cores
from arpsolve.model.leg import COST, arrivals
from arpsolve.model.route import Route
from arpsolve.search.context import SearchContext
from arpsolve.search.model import Arcs, Beam, Diagram, Subproblem
from arpsolve.search.trail import Trail, order_to


async def embedded_search(
    context: SearchContext, subproblem: Subproblem, diagram: Diagram, width: int
) -> float:
    """Search a diagram with a beam of real prefixes, and offer the best tour found.

    At most `width` legs a layer are evaluated. Return a bound on the diagram's tours that were
    neither evaluated nor shown to be too dear. It is infinite when there are none.
    """
    state, tree, prefix = context.state, context.tree, subproblem.prefix
    visited = sum(1 << target for target in prefix)
    root = 0, subproblem.last, visited, subproblem.cost, subproblem.time
    beam = Beam(*(np.array([value]) for value in root))
    search = _Search(context.route, diagram, len(prefix), width)
    trail: Trail = []
    unsearched = math.inf
    for depth in range(context.route.legs - len(prefix)):
        arcs, dropped = await context.workers.compute(
            search.best_arcs, depth, beam, state.threshold
        )
        unsearched = min(unsearched, dropped)
        if not len(arcs.parent):
            return unsearched
        time = beam.time[arcs.parent]
        legs = await tree.extend(beam.last[arcs.parent], arcs.target, time)
        beam = Beam(
            arcs.node,
            arcs.target,
            beam.visited[arcs.parent] | 1 << arcs.target,
            beam.cost[arcs.parent] + legs[:, COST],
            arrivals(time, legs),
        )
        trail.append((arcs.parent, arcs.target))

    best = int(beam.cost.argmin())
    if beam.cost[best] < max(state.threshold, subproblem.bound):
        state.offer(await tree.walk([*prefix, *order_to(best, trail)]), subproblem)
    return unsearched


class _Search(NamedTuple):
    """What stays the same from layer to layer of an embedded search."""

    route: Route
    diagram: Diagram
    root_depth: int
    width: int

    def best_arcs(self, depth: int, beam: Beam, threshold: float, _: Cores) -> tuple[Arcs, float]:
        """Return the `width` most promising arcs, and the bound of the best one left out."""
        arcs, width = self.diagram.arcs(depth, beam), self.width
        wanted = self._on_route(depth, beam, arcs) & (arcs.bound < threshold)
        chosen, dropped = np.flatnonzero(wanted), math.inf
        if len(chosen) > width:
            ranked = chosen[np.argpartition(arcs.bound[chosen], width)]
            chosen, dropped = ranked[:width], float(arcs.bound[ranked[width]])
        return Arcs(*(column[chosen] for column in arcs)), dropped  # type: ignore[arg-type]

    def _on_route(self, depth: int, beam: Beam, arcs: Arcs) -> Rows:
        """Tell whether each arc is one that `Route.next_targets` allows."""
        visits_left = self.route.visits - self.root_depth - depth
        if not visits_left:
            return np.asarray(arcs.target == self.route.end)
        visited, required = beam.visited[arcs.parent], sum(1 << k for k in self.route.required)
        is_target = (arcs.target >= 0) & (arcs.target < self.route.size)
        owed = np.bitwise_count(required & ~(visited | 1 << arcs.target))
        return np.asarray(is_target & (visited >> arcs.target & 1 == 0) & (owed < visits_left))
