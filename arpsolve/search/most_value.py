"""Seeks the most valuable tours under a budget, with a method that knows one number of visits.

A subproblem holds the tours of exactly K visits, which that method settles, or else those of K or
more. The second kind is closed once no first K visits are under the budget. If some are, it is
parted into the tours of K visits and those of more.
"""

import json
import math
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from arpsolve.model.leg import TOLERANCE
from arpsolve.model.result import Tour
from arpsolve.search.model import Method, Subproblem
from arpsolve.search.peel_and_bound import settle
from arpsolve.search.state import Goal, Policy, SearchState


class OfOneLength(NamedTuple):
    """The search of the tours, or of the prefixes, with one number of visits."""

    method: Method[Any]
    state: SearchState
    first_tour: Callable[[], Awaitable[None]]


Build = Callable[[int, bool, SearchState], OfOneLength]
"""Makes the search for so many visits that works on a state. If told to, it seeks prefixes."""


class MostValue:
    """Hands each subproblem to the search for its number of visits."""

    def __init__(self, build: Build, visits: range, state: SearchState) -> None:
        assert state.goal.values is not None
        self._build, self._visits, self._state = build, visits, state
        self._best_values = np.sort(state.goal.values)[::-1][: visits.stop].tolist()
        self._searches: dict[tuple[int, bool], OfOneLength] = {}
        self._first = self._search_for(visits.start, False).method

    @property
    def assumes(self) -> str:
        """Sentences that say what the bounds of its searches rest on."""
        return self._first.assumes

    async def prepare(self, first_tours: Sequence[Tour]) -> None:
        """Prepare the search for the fewest visits. The others share what it computes."""
        await self._first.prepare(first_tours)

    async def refine(self, subproblem: Subproblem) -> Any:
        """Refine the diagram of one number of visits, or take a step in the search for a prefix."""
        if not subproblem.visits:
            return self._parts_from(self._visits.start, subproblem.bound)
        search = self._search_for(subproblem.visits, subproblem.or_more)
        if not subproblem.state:
            await search.first_tour()
        if subproblem.or_more:
            return await self._after_one_step(search, subproblem)
        return await search.method.refine(subproblem)

    async def search(self, subproblem: Subproblem, refined: Any) -> float:
        """Have the method of a whole tour search its diagram, and return its bound."""
        if subproblem.or_more or not subproblem.visits:
            return subproblem.bound
        return await self._searches[subproblem.visits, False].method.search(subproblem, refined)

    async def peel(self, subproblem: Subproblem, refined: Any) -> list[Subproblem]:
        """Return the subproblems that take this one's place."""
        if subproblem.or_more or not subproblem.visits:
            return list(refined)
        return await self._searches[subproblem.visits, False].method.peel(subproblem, refined)

    def _search_for(self, visits: int, of_prefixes: bool) -> OfOneLength:
        """Return the search for so many visits, and drop those that have nothing left to do."""
        if (visits, of_prefixes) not in self._searches:
            busy = {(other.visits, other.or_more) for other in self._state.open.values()}
            self._searches = {key: kept for key, kept in self._searches.items() if key in busy}
            own = SearchState(Policy(Goal(1, self._state.goal.ceiling), checks_tours=False))
            state = own if of_prefixes else self._state
            self._searches[visits, of_prefixes] = self._build(visits, of_prefixes, state)
        return self._searches[visits, of_prefixes]

    def _parts_from(self, visits: int, bound: float) -> list[Subproblem]:
        """Return the subproblem of so many visits and, if more are allowed, that of more."""
        exact, most = (math.fsum(self._best_values[:k]) for k in (visits, self._visits[-1]))
        more = Subproblem(bound=bound, visits=visits + 1, or_more=True, value=most)
        return [
            Subproblem(bound=bound, visits=visits, value=exact),
            *[more] * (visits + 1 in self._visits),
        ]

    async def _after_one_step(self, search: OfOneLength, whole: Subproblem) -> list[Subproblem]:
        """Settle one part of a search for a prefix, and return what then stands for all of it.

        The subproblem's state lists the bound and the state of each open part.
        """
        own, state = search.state, self._state
        parts: list[list[Any]] = json.loads(whole.state) if whole.state else [[whole.bound, ""]]
        if own.incumbent is None:
            bound, written = parts.pop(0)
            own.open = {0: (part := Subproblem(bound=bound, state=written.encode()))}
            children = await settle(search.method, own, part)
            parts += [[child.bound, child.state.decode()] for child in children]
        state.priced, own.priced = state.priced + own.priced, 0
        for reason in own.doubts:
            state.doubt(reason)
        if own.disproved or (own.incumbent and own.incumbent.cost < whole.bound * (1 - TOLERANCE)):
            whole, own.disproved = replace(whole, bound=0.0), False
            state.disprove()
        if own.incumbent is None and own.given_up < own.threshold:
            state.give_up(whole.bound, own.given_up_for, whole.value)
            return []
        if own.incumbent is not None or own.gap_bound < own.threshold:
            return self._parts_from(whole.visits, whole.bound)
        parts = sorted(part for part in parts if part[0] < own.threshold)
        return (
            [replace(whole, bound=parts[0][0], state=json.dumps(parts).encode())] if parts else []
        )
