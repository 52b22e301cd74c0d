"""What a run drives: Peel-and-Bound with some method, or a heuristic."""

from collections.abc import Awaitable, Callable
from typing import Any, Protocol

from arpsolve.model.result import Tour
from arpsolve.search.model import Method, Subproblem
from arpsolve.search.peel_and_bound import peel_and_bound, settle
from arpsolve.search.state import SearchState

FirstTours = Callable[[], Awaitable[list[Tour]]]


class Solver(Protocol):
    """A search that a run can drive."""

    @property
    def assumes(self) -> str:
        """In words, what its lower bound rests on."""

    async def prepare(self) -> None:
        """Do the work that comes before the search. It is done again after a resume."""

    async def search(self) -> None:
        """Search for better tours and bounds, until no subproblem is open."""


class PeelAndBound:
    """Settles each subproblem on this machine."""

    def __init__(
        self,
        method: Method[Any],
        first_tours: FirstTours,
        state: SearchState,
        at_once: Callable[[], int],
    ) -> None:
        self.method, self.state = method, state
        self._first_tours, self._at_once = first_tours, at_once

    @property
    def assumes(self) -> str:
        """In words, what the method's lower bound rests on."""
        return self.method.assumes

    async def prepare(self) -> None:
        """Find the first tours, and have the method prepare its diagram from them."""
        await self.method.prepare(await self._first_tours())

    async def search(self) -> None:
        """Settle subproblems until none is open."""
        await peel_and_bound(self.state, self.settle, self._at_once)

    async def settle(self, subproblem: Subproblem) -> list[Subproblem]:
        """Settle one subproblem, and return those that take its place."""
        return await settle(self.method, self.state, subproblem)
