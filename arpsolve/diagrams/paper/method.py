"""The `paper` method, as Peel-and-Bound drives it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from arpsolve.diagrams.paper.construction import initial_diagram, phase_one, phase_two
from arpsolve.diagrams.paper.diagram import RelaxedDiagram, reachable
from arpsolve.diagrams.paper.earliest import earliest_starts
from arpsolve.diagrams.paper.layers import Prices, RelaxedLayer, alive, initial_layers, take
from arpsolve.diagrams.paper.multipliers import Guide, fit
from arpsolve.diagrams.paper.settings import QUEUE_SHARE, PaperSettings
from arpsolve.diagrams.paper.storage import pack, unpack
from arpsolve.diagrams.paper.time_cells import SLACK, time_cells_for
from arpsolve.diagrams.paper.weights import IntervalWeights
from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.kernels.threads import Cores
from arpsolve.model.leg import COST, FLIGHT, WAIT, arrival
from arpsolve.model.optional import optional
from arpsolve.model.problem import RelaxedProblem
from arpsolve.model.result import Tour
from arpsolve.model.validation import Rounding, check_legs
from arpsolve.search.context import Resources, SearchContext
from arpsolve.search.corrections import keep_correcting
from arpsolve.search.embedded import embedded_search
from arpsolve.search.model import Subproblem
from arpsolve.search.state import Violation

_FIRST_NARROWING = 32
"""The root's first diagram is this many times narrower. It is only there to find a good tour."""
_DIAGRAM_SHARE = 0.4
_SEARCH_SHARE = 0.1
"""The shares of memory for diagrams and beams. The rest is for the queue, weights and saving."""


@dataclass(frozen=True)
class PaperRefinement:
    """A subproblem's refined diagram, and the guide that its peeled parts inherit."""

    diagram: RelaxedDiagram
    guide: Guide


class PaperMethod:
    """Bounds, searches and peels subproblems with diagrams that B′ weights by cell of time."""

    def __init__(
        self,
        problem: RelaxedProblem,
        context: SearchContext,
        resources: Resources,
        settings: PaperSettings,
    ) -> None:
        self.problem, self.context, self.resources = problem, context, resources
        self.settings = settings
        self.assumes = _assumptions(settings)
        self.weights: IntervalWeights
        self._first_cells = np.zeros((self.problem.size, self.problem.size), np.int64)
        """By layer and target: the cell of the earliest start."""

    async def prepare(self, first_tours: Sequence[Tour]) -> None:
        """Weight the arcs with B′, for all tours that are cheaper than the first ones."""
        context, settings, limits = self.context, self.settings, self.problem.limits
        # Not the incumbent's cost: construction has to be the same on every resume.
        threshold = min(tour.cost for tour in first_tours)
        time_step = optional(self.problem).time_step
        time_cells = time_cells_for(context.route, limits, time_step, threshold, settings.multi)
        self.weights = IntervalWeights(self.problem.size, time_cells, settings.multi)
        diagram = await initial_diagram(context, self.weights)
        self.resources.announce("phase one")
        await phase_one(context, self.weights, diagram)
        if settings.multi is not None:  # Or else every cell has its own bound already.
            self.resources.announce("phase two")
            await phase_two(context, self.weights, diagram, threshold)
        if settings.earliest_times:
            self.resources.announce("earliest times")
            starts = await earliest_starts(context, diagram, limits, threshold) * (1 - SLACK)
            starts = np.minimum(starts, time_cells.cells * time_cells.step)
            self._first_cells = (starts // time_cells.step).astype(np.int64)
        self.adopt(self.shared())
        self.resources.announce("peel and bound")

    def shared(self) -> tuple[IntervalWeights, Ints]:
        """Return what a cluster's worker needs: the weights, and the earliest cells."""
        return self.weights, self._first_cells

    def adopt(self, shared: tuple[IntervalWeights, Ints]) -> None:
        """Take another machine's weights and earliest cells, in place of `prepare`.

        From now on, every real leg is checked against the weights.
        """
        self.weights, self._first_cells = shared
        keep_correcting(self, self.context)

    async def refine(self, subproblem: Subproblem) -> PaperRefinement:
        """Load or build a subproblem's diagram, and split it as far as the memory allows."""
        context = self.context
        guide, layers = await context.workers.compute(self._load_layers, subproblem)
        legs = await context.tree.extend(subproblem.last, layers[0].labels, subproblem.time)
        multipliers = np.zeros(self.problem.size) if guide is None else guide.multipliers
        prices = Prices(self.weights.table, multipliers, self.weights.time_cells)
        diagram = await context.workers.compute(
            lambda _: RelaxedDiagram(subproblem, layers, legs, prices)
        )
        # A node has three costs a cell, and peeling copies it.
        node_bytes = 2 * (24 * prices.time_cells.cells + 2 * self.problem.size + 80)
        affordable = self._memory_each(_DIAGRAM_SHARE) / (len(layers) * node_bytes)
        width = min(self.settings.width, int(affordable))
        if guide is None:
            guide = await context.workers.compute(fit, diagram, context.state.threshold)
            # A good tour from a narrow diagram spares the wide one most of its nodes.
            narrow = width // _FIRST_NARROWING
            await context.workers.compute(
                diagram.refine, narrow, guide.priority, context.state.threshold
            )
            await self.search(subproblem, PaperRefinement(diagram, guide))
        await context.workers.compute(
            diagram.refine, width, guide.priority, context.state.threshold
        )
        return PaperRefinement(diagram, guide)

    async def search(self, subproblem: Subproblem, refined: PaperRefinement) -> float:
        """Evaluate the diagram's most promising tours with B, and return a bound on the rest."""
        affordable = self._memory_each(_SEARCH_SHARE) / (150 * self.problem.size)
        width = max(min(self.settings.search_width, int(affordable)), 1)
        return await embedded_search(
            self.context, self._with_covering_bound(subproblem), refined.diagram, width
        )

    async def peel(self, subproblem: Subproblem, refined: PaperRefinement) -> list[Subproblem]:
        """Split a subproblem into the tours through an exact node, and all the others."""
        context, diagram = self.context, refined.diagram
        # When the queue is full, a subproblem keeps only its prefix and its peeled labels. Those
        # cannot record a deeper peel, so the node has to be a child of the root.
        keep = self.resources.queue_share() < QUEUE_SHARE
        path = diagram.exact_path()[: None if keep and self.settings.peel == "last-exact" else 1]
        labels = [int(layer.labels[k]) for layer, k in zip(diagram.layers, path, strict=False)]
        bound = max(subproblem.bound, float(diagram.bounds(len(path) - 1)[path[-1]]))
        states = await context.workers.compute(_peel, refined, path, keep, context.state.threshold)

        context.state.counts["peels"] += 1
        peeled = (*subproblem.peeled, *labels) if len(path) == 1 else subproblem.peeled
        rest_bound = max(subproblem.bound, diagram.bound)
        rest = replace(subproblem, peeled=peeled, bound=rest_bound, state=states[1])
        child = Subproblem(prefix=subproblem.prefix, time=subproblem.time, cost=subproblem.cost)
        for label in labels:
            leg = await context.tree.leg(child.last, label, child.time)
            time, cost = arrival(child.time, leg.wait, leg.flight), child.cost + leg.cost
            child = Subproblem(prefix=(*child.prefix, label), time=time, cost=cost)
        if len(child.prefix) == self.problem.size:
            context.state.offer(
                await context.tree.walk(child.prefix), self._with_covering_bound(subproblem)
            )
            return [rest]
        return [replace(child, bound=max(bound, child.cost), state=states[0]), rest]

    def violations(self, pairs: Ints, times: Floats, timings: Floats) -> list[Violation]:
        """Return the real legs that cost less than their weights, which B′ must have missed."""
        check_legs(self.problem, timings, Rounding(time_share=SLACK / 2, cost_share=SLACK / 2))
        depart = times + timings[:, WAIT]
        cost = timings[:, COST] - self.problem.limits.time_price * timings[:, WAIT]
        # Shares of the leg's cost and of the tour's, so that rounding is allowed for in any unit.
        rounding = SLACK * (timings[:, COST] + self.context.state.threshold / self.problem.size)
        k = self.weights.exceeded(pairs, depart, cost + rounding)
        return Violation.listed(pairs[k], depart[k], timings[k, FLIGHT], np.maximum(cost[k], 0.0))

    def lower(self, violation: Violation) -> None:
        """Lower the weights to allow for a leg that B′ has missed."""
        self.weights.lower(violation.origin, violation.target, violation.depart, violation.cost)
        self._first_cells = np.zeros_like(self._first_cells)  # They rested on the old weights.

    def _with_covering_bound(self, subproblem: Subproblem) -> Subproblem:
        """Return the subproblem with a bound that covers every tour of its diagram.

        A diagram that a full queue has dropped comes back with the tours of its deeper peels. They
        are another subproblem's, and can be cheaper than this one's bound.
        """
        return subproblem if self.settings.peel == "maximal" else replace(subproblem, bound=0.0)

    def _load_layers(
        self, subproblem: Subproblem, _: Cores
    ) -> tuple[Guide | None, list[RelaxedLayer]]:
        """Return a subproblem's stored guide and layers, or else None and initial layers.

        The first layer leaves out the targets that are visited or already peeled.
        """
        size, cells = self.problem.size, self.weights.time_cells.cells
        guide, layers = unpack(subproblem.state, size, cells) if subproblem.state else (None, [])
        if not layers:
            targets = np.delete(np.arange(size), list(subproblem.prefix))
            layers = initial_layers(targets, self._first_cells, cells)
        barred = np.isin(layers[0].labels, [*subproblem.prefix, *subproblem.peeled])
        return guide, [take(layers[0], np.flatnonzero(~barred)), *layers[1:]]

    def _memory_each(self, share: float) -> float:
        """Return the bytes that one subproblem may take of a `share` of the memory.

        One more subproblem is under way than there are workers.
        """
        return self.resources.room(share / (self.context.workers.count + 1))


def _peel(
    refined: PaperRefinement, path: list[int], keep: bool, threshold: float, cores: Cores
) -> tuple[bytes, bytes]:
    """Peel the last node of `path`, and return the packed peeled diagram and what remains.

    It changes the diagram of `refined`. Unless `keep` is set, both states hold only the guide.
    """
    diagram = refined.diagram
    peeled = pack(refined.guide, diagram.peel(len(path) - 1, path[-1], threshold, cores))
    if not keep:
        return pack(refined.guide, []), pack(refined.guide, [])
    return peeled, pack(refined.guide, reachable(diagram.layers, alive(diagram.layers[0])))


def _assumptions(settings: PaperSettings) -> str:
    """Return the sentences that say what the method's bound rests on."""
    text = (
        "B′, the relaxed black box, is trusted to be a global minimum over its window. That is "
        "checked on every leg evaluated, not proved."
    )
    if settings.multi is not None:
        text += f" With multi = {settings.multi} its windows are long."
    if settings.earliest_times:
        text += " B̃, the black box with a deadline, is trusted to be a global minimum too."
    return text
