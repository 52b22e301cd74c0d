"""What a search is given to work with. It knows nothing of pools, files or terminals."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from arpsolve.model.route import Route
from arpsolve.search.parts import NO_PARTS, Parts
from arpsolve.search.solution_tree import SolutionTree
from arpsolve.search.state import SearchState

Value = TypeVar("Value")


class Workers(Protocol):
    """The cores of this machine, as a search sees them."""

    @property
    def count(self) -> int:
        """The number of cores."""

    async def compute(self, function: Callable[..., Value], *arguments: Any) -> Value:
        """Run `function(*arguments, cores)` away from the event loop, and return its value."""


class Cache(Protocol):
    """Bytes that outlive the run, for this problem alone. It may forget anything."""

    def get(self, key: str) -> bytes | None:
        """Return the bytes kept under this key, or None."""

    def set(self, key: str, value: bytes | memoryview) -> None:
        """Keep these bytes under this key."""


@dataclass(frozen=True)
class SearchContext:
    """What every part of a search works on: the methods, the embedded search and the heuristics."""

    state: SearchState
    tree: SolutionTree
    workers: Workers
    own_route: Route | None = None
    """It takes the place of the tree's, for a search of only some of a problem's tours."""

    @property
    def route(self) -> Route:
        """The route whose tours are searched."""
        return self.own_route or self.tree.route


@dataclass(frozen=True)
class Resources:
    """The memory, the cache and the saved parts with which a method builds its diagrams."""

    cache: Cache
    memory: float
    """Bytes that the method may use."""
    queue_share: Callable[[], float]
    """Measures the share of the search's memory that all the open subproblems take."""
    announce: Callable[[str], None]
    """Names the phase that begins."""
    spare: Callable[[], float] = lambda: math.inf
    """Measures the bytes that the process can still take, whatever holds the others."""
    parts: Parts = NO_PARTS
    short_of: Callable[[str, float], None] = lambda *_: None
    """Tells the user what the run does for lack of memory, and how many bytes it lacks."""

    def room(self, share: float) -> float:
        """Return the bytes of this share of the memory, or fewer if the process is filling up."""
        return min(share * self.memory, self.spare() / 2)
