"""The `arcs` method, as Peel-and-Bound drives it: one round of refining for each subproblem."""

import hashlib
import itertools
import math
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from arpsolve.diagrams.arcs.diagram import (
    Round,
    TooManyArcs,
    centre_paths,
    first_layers,
    greatest_loss,
    least_cost,
    refined,
)
from arpsolve.diagrams.arcs.graph import graph_of
from arpsolve.diagrams.arcs.scope import ArcScope
from arpsolve.diagrams.arcs.shelf import Shelf, Shelved
from arpsolve.kernels.arrays import Floats, Rows
from arpsolve.kernels.digest import source_digest
from arpsolve.kernels.held import Held
from arpsolve.kernels.threads import Cores
from arpsolve.model.arc_rows import ARC_COLUMNS, ARRIVALS, BODY, STEPS, TARGET
from arpsolve.model.encounters import ArcModel, EncounterProblem, Guess, Itinerary
from arpsolve.model.result import Tour
from arpsolve.model.standing import LEAST_SCALE
from arpsolve.search.context import Resources, SearchContext
from arpsolve.search.model import Subproblem
from arpsolve.search.parts import NO_PARTS, Parts, expect

_SOURCE = source_digest(__file__)
_FIRST_LOSS, _LOSS_RATIO, _SLOW_RATIO, _LEAST_LOSS = 12.0, 0.6, 0.9, 1e-5
"""The loss down to which the first round halves its arcs, and how each round lowers it."""
_ARC_BYTES, _MOST_ARCS = 3 * 8 * ARC_COLUMNS, 7e6
"""A round holds three copies of its arcs at most. With more, a part of the launches goes faster."""
_MOST_OVERFLOWS, _WORTH_A_TRIAL = 10, 200_000
"""How often a scope is halved for memory, and the arcs from which a trial cost is worth it."""
_WORTH_SAVING = 0.3
"""The seconds from which a diagram is saved."""
_POLISHED, _SIMILAR_DAYS = 6, 32.0
"""A round polishes so many guesses, which differ from all before by about so many days."""
FIRST_WIDTH, _WIDER, _MOST_STATES = 100, 3, 2.5e6
"""The width of the first beam, its growth, and the most states in all the layers of one."""
_MOST_OTHERS = 64
"""More than the bodies that come after the targets, none of which has a value."""
_FRUITLESS = 3
"""So many beams in a row that find nothing end a search."""
_ARCS_A_STATE, _WIDEST_ASIDE = 30, 10_000
"""A beam beside a diagram has a state for so many arcs, and at most this width."""
_NO_BOUND = (
    "There are too many candidates to bound every pair of them, so the bound is 0. Beam searches "
    "have chosen the targets, and a cheaper mission may exist."
)
_TOO_MANY = "To bound them too, narrow the candidates with --select or --where."
_STALLED = "Their bound stopped rising, at the limit of the method's accuracy."
_NO_ROOM = "Their arcs do not fit in memory. Narrow the window, or ask for a wider --gap."


class Outcome(NamedTuple):
    """What one round has made of a subproblem."""

    scope: ArcScope
    diagram: Shelved | None
    """The last diagram that fitted in memory, if any has."""
    path: tuple[Guess, Floats] | None = None
    """The cheapest path through the centres of its arcs."""
    guesses: Sequence[Guess] = ()

    @property
    def bound(self) -> float:
        """A lower bound on the missions of the scope."""
        return min(least_cost(self.diagram.layers), self.diagram.ceiling) if self.diagram else 0.0


async def offer_polished(model: ArcModel, guesses: Iterable[Guess], context: SearchContext) -> None:
    """Make a real mission of each guess in turn, and offer it to the search."""
    state = context.state
    for guess in guesses:
        own = [tour.cost for tour in state.tours if tuple(tour.order) == guess.order]
        wanted = min([state.ceiling_for(state.value_of(guess.order)), *own])
        if legs := await context.workers.compute(lambda g, w, _: model.polish(g, w), guess, wanted):
            state.offer(Tour(legs=legs))


class ArcDiagrams:
    """Chooses a mission's targets, assists, dates and arcs, and bounds every other choice."""

    def __init__(
        self, problem: EncounterProblem, context: SearchContext, resources: Resources, gap: float
    ) -> None:
        self._model, self._rules, self._gap = problem.arc_model, problem.itinerary, gap
        self._context, self._state, self._resources = context, context.state, resources
        self._held = Held(self._model)
        self._graph = graph_of(self._rules)
        self._shelf = Shelf(min(resources.memory / 3, _MOST_ARCS * _ARC_BYTES / 3))
        self._tried: set[object] = set()
        self._width, values = FIRST_WIDTH, self._state.goal.values
        self._worth = None if values is None else np.append(values, np.zeros(_MOST_OTHERS))

    @property
    def assumes(self) -> str:
        """Sentences that say what the lower bound rests on."""
        return self._model.assumes if self._graph else _NO_BOUND

    async def prepare(self, first_tours: Sequence[Tour]) -> None:
        """Do nothing, since each subproblem makes its own diagram."""

    async def refine(self, subproblem: Subproblem) -> Outcome:
        """Refine the subproblem's diagram by one round, or else search it with a wider beam."""
        scope = replace(ArcScope.read(subproblem.state), value=subproblem.value)
        compute = self._context.workers.compute
        if self._graph and scope.is_bounded:
            if not subproblem.state:  # The proof may be starting again.
                self._shelf.clear()
            return await compute(self._refined, scope, self._ceiling(scope))
        width = _width_of(scope)
        self._resources.announce(f"beam search of width {width:,}")
        guesses = await compute(
            self._model.beam, width, self._state.goal.top + 4 * _POLISHED, self._state.tally
        )
        return Outcome(scope, None, None, guesses)

    async def search(self, subproblem: Subproblem, refined: Outcome) -> float:
        """Polish the round's guesses, and return its bound."""
        self._resources.announce("polishing missions")
        await offer_polished(self._model, refined.guesses, self._context)
        return refined.bound

    async def peel(self, subproblem: Subproblem, refined: Outcome) -> list[Subproblem]:
        """Return the subproblems of the next round: this one again, its parts, or none."""
        scope, diagram, bound = refined.scope, refined.diagram, subproblem.bound
        if bound >= self._ceiling(scope):
            # A scope whose bound has reached its trial cap is empty: its missions from the cap on
            # belong to its twin. Any other scope may hold a mission that costs just its bound.
            if bound < scope.cap:
                self._state.close_with_gap(bound, value=scope.value)
            self._shelf.put(scope, None)
            self._parts_of(scope).forget()
            return []
        if diagram is None:
            parts, cause = self._wider_beam(refined), _TOO_MANY
        elif diagram.level < scope.level:
            fuller = replace(scope, overflows=scope.overflows + 1)
            parts, cause = (
                fuller.halves(diagram.layers[0]) * (scope.overflows < _MOST_OVERFLOWS),
                _NO_ROOM,
            )
        else:
            parts, cause = self._next_round(refined, diagram), _STALLED
        if len(parts) == 1 and diagram and (cap := self._trial_cap(scope, diagram, bound)):
            under, over = (part.written() for part in parts[0].parted_at(cap))
            return [replace(subproblem, state=under), replace(subproblem, state=over, bound=cap)]
        if not parts:
            self._state.give_up(bound, cause, scope.value)
        if diagram and self._worth is not None:
            if diagram.ceiling < scope.cap:  # A lower value would hide the missions above it.
                self._state.close_with_gap(diagram.ceiling, value=scope.value)
            values = [
                min(math.fsum(self._most_worth(part, diagram)), scope.value or 0.0)
                for part in parts
            ]
            parts = [replace(part, value=value) for part, value in zip(parts, values, strict=True)]
        return [replace(subproblem, state=part.written(), value=part.value) for part in parts]

    def _most_worth(self, scope: ArcScope, diagram: Shelved) -> Floats:
        """Return the most that each visit is worth, among a diagram's missions within a scope."""
        assert self._graph is not None and self._worth is not None
        nodes = scope.nodes_within(self._graph.nodes, self._rules, self._worth)
        nodes = nodes[
            np.unique(np.concatenate([arcs[:, TARGET] for arcs in diagram.layers])).astype(np.int64)
        ]
        nodes, most = nodes[nodes[:, ARRIVALS] < math.inf], np.zeros(self._rules.visits + 2)
        np.maximum.at(
            most, nodes[:, STEPS].astype(np.int64), self._worth[nodes[:, BODY].astype(np.int64)]
        )
        return most[1:-1]

    def _trial_cap(self, scope: ArcScope, diagram: Shelved, bound: float) -> float | None:
        """Return a cost under which to search first, if the diagram is large and far from closing.

        The best mission so far may then be a poor one, and the work grows steeply with the ceiling.
        """
        ceiling = min(self._ceiling(scope), 4 * max(bound, _FIRST_LOSS))
        is_large = sum(map(len, diagram.layers)) > _WORTH_A_TRIAL
        is_far = scope.cap == math.inf and bound < 0.6 * ceiling
        return bound + (ceiling - bound) / 3 if is_large and is_far else None

    def _ceiling(self, scope: ArcScope) -> float:
        """Return the cost under which a mission of this scope would be a gain beyond the gap."""
        tours, goal = self._state.tours, self._state.goal
        beaten = [tour.cost for tour in tours if tuple(tour.order) == scope.only]
        if (listed := self._state.ceiling_for(scope.value)) < goal.ceiling:
            beaten.append(listed)
        spared = (cost - 0.999 * self._gap * max(cost, LEAST_SCALE) for cost in beaten)
        return max(min([goal.ceiling, scope.cap, *spared]), 0.0)

    def _refined(self, scope: ArcScope, ceiling: float, cores: Cores) -> Outcome:
        """Bring the scope's diagram up to its level, and find guesses in it."""
        assert self._graph is not None
        parts, began = self._parts_of(scope), time.monotonic()
        diagram = self._shelf.nearest(scope) or parts.read("arcs", self._read)
        if diagram and diagram.ceiling < ceiling:
            diagram = None  # Its ceiling rests on a mission that this process does not have.
        work = Round(
            self._model,
            scope.nodes_within(self._graph.nodes, self._rules, self._worth),
            self._rules.stay,
            ceiling,
            min(self._resources.room(1.0) / _ARC_BYTES, _MOST_ARCS),
            cores,
            self._state.tally,
        )
        try:
            for level in range(
                min(diagram.level + 1, scope.level) if diagram else 0, scope.level + 1
            ):
                self._resources.announce(f"refining arcs, round {level + 1}")
                layers = diagram.layers if diagram else first_layers(self._graph)
                loss = _next_loss(diagram, level)
                diagram = Shelved(
                    refined(layers, loss, level % 2 == 0, work), level, work.ceiling, loss
                )
                self._shelf.put(scope, diagram)
                if time.monotonic() - began > _WORTH_SAVING:
                    parts.put("arcs", diagram[1:], *diagram.layers)
        except (TooManyArcs, MemoryError):
            return Outcome(scope, diagram and diagram._replace(level=-1))
        assert diagram is not None
        paths = centre_paths(diagram.layers, work)
        if (best := next(paths, None)) is None:
            return Outcome(scope, diagram)
        guesses = list(itertools.islice(self._new_among(itertools.chain([best], paths)), _POLISHED))
        # While the bound is far off, a beam takes a share of the work, since a lower θ saves more.
        width = min(
            sum(map(len, diagram.layers)) // (_ARCS_A_STATE * len(diagram.layers)), _WIDEST_ASIDE
        )
        if (
            width > 2 * self._width
            and least_cost(diagram.layers) < ceiling / 2
            and self._rules.dates is None
        ):
            self._width = width
            guesses += self._model.beam(
                width, self._state.goal.top + 2 * _POLISHED, work.tally, cores
            )
        return Outcome(scope, diagram, best, guesses)

    def _new_among(self, paths: Iterable[tuple[Guess, Floats]]) -> Iterator[Guess]:
        """Yield the guesses with a lawful sequence that are unlike any before, and the cheapest."""
        for rank, (guess, _) in enumerate(paths):
            key = guess.order, (guess.dates // _SIMILAR_DAYS).tobytes()
            if (not rank or key not in self._tried) and _is_lawful(guess.order, self._rules):
                self._tried.add(key)
                yield guess

    def _next_round(self, refined: Outcome, diagram: Shelved) -> list[ArcScope]:
        """Return the parts of a scope whose diagram has fitted, each at its next level."""
        scope, launches = refined.scope, diagram.layers[0]
        if refined.path is not None:
            guess, arcs = refined.path
            listed = {tuple(tour.order) for tour in self._state.tours[: self._state.goal.top - 1]}
            parts = self._parted_by_worth(scope, guess.order, diagram)
            if parts := parts or scope.parted_by(
                (guess.order, arcs), self._rules, listed, launches
            ):
                # No refining would close a scope whose cheapest path is really under the ceiling.
                finer = guess.cost >= self._ceiling(scope)
                return [replace(part, level=scope.level + finer) for part in parts]
        scope = replace(scope, level=scope.level + 1)
        return [] if diagram.loss < _LEAST_LOSS else [scope]

    def _parted_by_worth(
        self, scope: ArcScope, order: tuple[int, ...], diagram: Shelved
    ) -> list[ArcScope]:
        """Part a scope whose cheapest order is worth too little to be sought up to its ceiling."""
        state = self._state
        if self._worth is None or state.ceiling_for(state.value_of(order)) >= state.ceiling_for(
            scope.value
        ):
            return []
        visits = [body for body in order if body < self._rules.size]
        return scope.parted_by_worth(visits, self._worth, self._most_worth(scope, diagram))

    def _wider_beam(self, refined: Outcome) -> list[ArcScope]:
        """Return the scope for a wider beam, or none if it would be too wide or seems in vain."""
        scope = refined.scope
        if self._graph and scope.is_bounded:
            return [replace(scope, is_bounded=False, level=0)]
        found = {guess.order for guess in refined.guesses}
        is_fruitless = found.isdisjoint(tuple(tour.order) for tour in self._state.tours)
        scope = replace(
            scope, level=scope.level + 1, fruitless=(scope.fruitless + 1) * is_fruitless
        )
        legs = self._rules.steps + self._rules.assists + 4
        most = min(_MOST_STATES / legs, self._resources.room(1 / 2) / (200 * legs + 10_000))
        return [scope] * (scope.fruitless < _FRUITLESS and _width_of(scope) <= most)

    def _parts_of(self, scope: ArcScope) -> Parts:
        """Return where a scope's diagram is saved. None from before a disproof is kept."""
        name = hashlib.sha256(repr((self._rules.visits, scope.choices)).encode()).hexdigest()[:16]
        inputs = _SOURCE, self._model.source, self._gap, self._state.goal, self._state.disproved
        return self._resources.parts.within(f"arcs {name}", *inputs) if _SOURCE else NO_PARTS

    def _read(self, arrays: list[Rows]) -> Shelved:
        """Return a saved diagram, if its arcs join nodes of the graph."""
        assert self._graph is not None
        (level, ceiling, loss), *layers = arrays
        expect(len(layers) == len(self._graph.pairs))
        for layer in layers:
            expect(layer.dtype == float and layer.shape[1:] == (ARC_COLUMNS,))
            expect(((layer[:, :2] >= 0) & (layer[:, :2] < len(self._graph.nodes))).all())
        return Shelved(layers, int(level), float(ceiling), float(loss))


def _next_loss(diagram: Shelved | None, level: int) -> float:
    """Return the loss for a round. It falls slowly while the last round has left wider arcs."""
    if diagram is None or diagram.level >= level:
        return diagram.loss if diagram else _FIRST_LOSS
    is_behind = greatest_loss(diagram.layers) > diagram.loss
    return diagram.loss * (_SLOW_RATIO if is_behind else _LOSS_RATIO)


def _width_of(scope: ArcScope) -> int:
    """Return the width of a scope's next beam."""
    return int(FIRST_WIDTH * _WIDER ** (scope.level + 1))


def _is_lawful(order: Sequence[int], rules: Itinerary) -> bool:
    """Tell whether an order visits no target twice, and every one that is required."""
    visits = [body for body in order if body < rules.size]
    return len(set(visits)) == len(visits) and rules.required.issubset(visits)
