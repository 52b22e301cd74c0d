"""The paper's Algorithm 4 in its own order: peel a node, search below it, and then split."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from arpsolve.diagrams.paper.interval_tree import strongest_at
from arpsolve.diagrams.paper.published import refinement
from arpsolve.diagrams.paper.published.nodes import (
    NO_CHILD,
    NODE,
    ArcBounds,
    PlainDiagram,
    bound_of,
    initial,
    make_exact,
    packed,
    unpacked,
)
from arpsolve.diagrams.paper.published.propagation import enter, filter_layer, propagate
from arpsolve.diagrams.paper.published.weighting import Weighting
from arpsolve.diagrams.paper.settings import QUEUE_SHARE, PaperSettings
from arpsolve.diagrams.paper.time_cells import SLACK
from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.kernels.threads import Cores
from arpsolve.model.leg import COST, WAIT, arrivals
from arpsolve.model.problem import RelaxedProblem
from arpsolve.model.result import Tour
from arpsolve.model.validation import Rounding, check_legs
from arpsolve.search.context import Resources, SearchContext
from arpsolve.search.embedded import embedded_search
from arpsolve.search.model import Arcs, Beam, Subproblem

_DIAGRAM_SHARE = 0.4
"""The share of the memory for the two diagrams of a peel."""
_MISSED = (
    "In this run a real leg cost less than B′ had allowed. The published algorithm does not "
    "correct that, so a cheaper tour may exist."
)


@dataclass
class Peeled:
    """The two subproblems that a peel leaves. Either is None if it has no path.

    `child` has the tours through the peeled node, and `rest` has all the others.
    """

    rest: Subproblem | None
    child: Subproblem | None = None
    diagram: PlainDiagram | None = None
    """The child's diagram. It is None once the search has been exact."""
    keep: bool = True
    """Whether the queue has room for the diagrams."""

    def arcs(self, depth: int, beam: Beam) -> Arcs:
        """Return the arcs that extend each prefix of a beam, each with the bound of Eq. 14."""
        assert self.diagram is not None
        children, weights = self.diagram.children[depth], self.diagram.weights[depth]
        parents, labels = np.nonzero(children[beam.node] != NO_CHILD)
        arcs = beam.node[parents], labels
        nodes = children[arcs].astype(np.int64)
        onward = weights[arcs] + self.diagram.nodes["up"][depth + 1, nodes]
        return Arcs(parents, labels, nodes, beam.cost[parents] + onward)


class PublishedMethod:
    """Bounds, searches and peels subproblems as the paper does, with one weight for each arc."""

    def __init__(
        self,
        problem: RelaxedProblem,
        context: SearchContext,
        resources: Resources,
        settings: PaperSettings,
    ) -> None:
        self.problem, self.context, self.resources = problem, context, resources
        self.settings = settings
        self.assumes = (
            f"B′, the relaxed black box, is trusted to be a global minimum over its window, from "
            f"multi = {settings.multi} starts. For orbits each is one run of SLSQP, which often "
            "misses it."
        )
        self.bounds: ArcBounds

    async def prepare(self, first_tours: Sequence[Tour]) -> None:
        """Weight the initial diagram with B′, in the paper's two phases."""
        # Not the incumbent's cost: construction has to be the same on every resume.
        threshold = first_tours[0].cost
        weighting = Weighting(self.problem, self.context, self.settings.multi or 1)
        self.bounds = weighting.bounds
        diagram = await self._initial(Subproblem(), threshold)
        self.resources.announce("phase one")
        await weighting.phase_one(diagram, threshold)
        self.resources.announce("phase two")
        await weighting.phase_two(diagram, threshold)
        self._count_hits(diagram)
        self.adopt(weighting.bounds)
        self.resources.announce("peel and bound")

    def shared(self) -> ArcBounds:
        """Return what a cluster's worker needs: the bounds from which arcs are weighted."""
        return self.bounds

    def adopt(self, shared: ArcBounds) -> None:
        """Take a copy of another machine's arc bounds, and check every real leg against it.

        The copy has its own room for queries, which another job must not share.
        """
        self.bounds = shared._replace(trees=shared.trees.copy())
        self.context.tree.audit_with(self._audit)

    async def refine(self, subproblem: Subproblem) -> Peeled:
        """Peel an exact node off the subproblem's diagram, and return both parts."""
        compute = self.context.workers.compute
        if subproblem.state:
            diagram = unpacked(subproblem, self.problem.size)
        else:
            diagram = await self._initial(subproblem, self.context.state.threshold)
        keep = self.resources.queue_share() < QUEUE_SHARE
        peeled = await compute(self._peel, subproblem, diagram, keep, self.context.state.threshold)
        self._count_hits(diagram)
        self.context.state.counts["peels"] += peeled.child is not None
        return peeled

    async def search(self, subproblem: Subproblem, peeled: Peeled) -> float:
        """Search the peeled diagram from the peeled node, and return a bound on the rest."""
        least = peeled.rest.bound if peeled.rest else math.inf
        if peeled.child is None or peeled.diagram is None:
            return least
        self._count_hits(peeled.diagram)
        width = self.settings.search_width
        if await embedded_search(self.context, peeled.child, peeled, width) == math.inf:
            peeled.diagram = None
            return least
        return min(least, peeled.child.bound)

    async def peel(self, subproblem: Subproblem, peeled: Peeled) -> list[Subproblem]:
        """Return the remaining subproblem and the peeled one, if each is still open.

        The peeled diagram is strengthened first, unless its search was exact.
        """
        parts, child, diagram = [peeled.rest] if peeled.rest else [], peeled.child, peeled.diagram
        if child is None or diagram is None or child.bound >= self.context.state.threshold:
            return parts
        await self._split(diagram)
        self._count_hits(diagram)
        state = packed(diagram) if peeled.keep else b""
        return [*parts, replace(child, bound=max(child.bound, bound_of(diagram)), state=state)]

    async def _initial(self, subproblem: Subproblem, threshold: float) -> PlainDiagram:
        """Return a diagram with one node for each target on each layer. The first is exact."""
        diagram = initial(subproblem, self.problem.size)
        await self.context.workers.compute(self._propagate, diagram, threshold)
        await self._evaluate(diagram, 1)
        return diagram

    def _peel(
        self, subproblem: Subproblem, diagram: PlainDiagram, keep: bool, threshold: float, _: Cores
    ) -> Peeled:
        """Peel an exact node off the shortest path. With `keep`, the rest stores its diagram."""
        propagate(diagram, self.bounds, threshold)
        if bound_of(diagram) >= threshold:
            return Peeled(None)
        nodes = refinement.shortest_path(diagram)
        path = diagram.nodes[np.arange(len(nodes)) + 1, nodes]
        # A diagram that is not kept is made again from its prefix, which cannot record a deep peel.
        deep = keep and self.settings.peel == "last-exact"
        layer = int(path["exact"].sum()) if deep else 1
        labels = path["label"][:layer].tolist()
        child = Subproblem(
            prefix=(*subproblem.prefix, *labels),
            time=float(path[layer - 1]["earliest"]),
            cost=float(path[layer - 1]["down"]),
        )
        own = refinement.peel(diagram, self.bounds, layer, nodes[layer - 1], self._width, threshold)
        rest = replace(
            subproblem,
            peeled=(*subproblem.peeled, *labels) if layer == 1 else subproblem.peeled,
            bound=max(subproblem.bound, bound_of(diagram)),
            state=packed(diagram) if keep else b"",
        )
        return Peeled(rest, replace(child, bound=max(subproblem.bound, bound_of(own))), own, keep)

    async def _split(self, diagram: PlainDiagram) -> None:
        """Split the nodes of each layer, top down, and evaluate those that become exact."""
        state, compute = self.context.state, self.context.workers.compute
        phis, layer = await compute(self._labels_to_split_on, diagram, state.threshold), 0
        while layer < len(diagram.counts) - 1 and len(phis):
            layer = await compute(self._split_from, diagram, layer, phis, state.threshold)
            await self._evaluate(diagram, layer)
        await compute(self._propagate, diagram, state.threshold)

    def _labels_to_split_on(self, diagram: PlainDiagram, threshold: float, _: Cores) -> Ints:
        """Return each label φ, those of the shortest path first, or none if no path is left."""
        propagate(diagram, self.bounds, threshold)
        if bound_of(diagram) >= threshold:
            return np.empty(0, np.int64)
        path = refinement.shortest_path(diagram)
        labels = diagram.nodes["label"][np.arange(len(path)) + 1, path].tolist()
        return np.array(list(dict.fromkeys([*labels, *range(self.problem.size)])))

    def _split_from(
        self, diagram: PlainDiagram, layer: int, phis: Ints, threshold: float, cores: Cores
    ) -> int:
        """Split the layers below `layer` in turn, and return the layer at which that stopped.

        It stops at the first layer with nodes that can be made exact, or else at the last.
        """
        last = len(diagram.counts) - 1
        while layer < last:
            cores.check()
            filter_layer(diagram, self.bounds, layer, threshold)
            enter(diagram, self.bounds, layer := layer + 1)
            if layer < last:
                refinement.split_layer(diagram, self.bounds, layer, phis, self._width, threshold)
            if len(_with_one_path(diagram, layer)):
                break
        return layer

    async def _evaluate(self, diagram: PlainDiagram, layer: int) -> None:
        """Give each node that has one path from the root its real cost and arrival."""
        nodes, which = diagram.nodes[layer], _with_one_path(diagram, layer)
        if len(which):
            parents = diagram.nodes[layer - 1, nodes["parent"][which]]
            times = parents["earliest"]
            legs = await self.context.tree.extend(parents["label"], nodes["label"][which], times)
            make_exact(nodes, which, parents["down"] + legs[:, COST], arrivals(times, legs))

    def _propagate(self, diagram: PlainDiagram, threshold: float, _: Cores) -> None:
        """Filter the diagram's arcs, and bring all its nodes up to date."""
        propagate(diagram, self.bounds, threshold)

    @property
    def _width(self) -> int:
        """The most nodes in a layer that the settings and the memory allow."""
        size = self.problem.size
        layer_bytes = 2 * (size + 1) * (NODE.itemsize + 10 * size)
        return min(self.settings.width, int(self.resources.room(_DIAGRAM_SHARE) / layer_bytes))

    def _count_hits(self, diagram: PlainDiagram) -> None:
        """Move a diagram's count of hits in the interval trees to the run's statistics."""
        self.context.state.counts["interval_tree_hits"] += int(diagram.hits[0])
        diagram.hits[0] = 0

    def _audit(self, pairs: Ints, times: Floats, timings: Floats) -> None:
        """Record a doubt if a real leg costs less than its weight.

        The paper trusts B′, so a leg that it has missed gives a warning, and no more.
        """
        state = self.context.state
        check_legs(self.problem, timings, Rounding(time_share=SLACK / 2, cost_share=SLACK / 2))
        if _MISSED not in state.doubts:
            cost = timings[:, COST] * (1 + SLACK) - self.bounds.price * timings[:, WAIT]
            weights = strongest_at(self.bounds.trees.copy(), pairs, times + timings[:, WAIT])
            if (cost + SLACK * state.threshold / self.problem.size < weights).any():
                state.doubt(_MISSED)


def _with_one_path(diagram: PlainDiagram, layer: int) -> Ints:
    """Return the nodes of a layer that are not exact yet, although their only parent is."""
    nodes = diagram.nodes[layer, : diagram.counts[layer]]
    from_exact = diagram.nodes["exact"][layer - 1, nodes["parent"]]
    return np.flatnonzero((nodes["parents"] == 1) & (from_exact > nodes["exact"]))
