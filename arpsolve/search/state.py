"""All that a search has established: the best tour, and the subproblems that may hold a better."""

import heapq
import math
from collections.abc import Callable
from typing import Any

from arpsolve.result import Tour
from arpsolve.search.model import Subproblem

TOLERANCE = 1e-9
"""A tour has to be cheaper than the incumbent by this share to count as cheaper."""


class SearchState:
    """A subproblem stays open until `replace` closes it, so the state is whole at every await."""

    def __init__(self, depth_first: bool = False, whole: bool = True) -> None:
        """A state that is not `whole` holds only some of the open subproblems."""
        self.incumbent: Tour | None = None
        self.open: dict[int, Subproblem] = {}
        self.notes: dict[str, Any] = {}
        """Facts, as JSON, that the open subproblems rely on. They are saved together."""
        self.on_change: Callable[[], None] = lambda: None
        self._depth_first, self._whole = depth_first, whole
        self._waiting: list[tuple[int, float, int]] = []
        self._bounds: list[tuple[float, int]] = []
        self._next_key = 0

    @property
    def threshold(self) -> float:
        """θ: the cost to beat."""
        return self.incumbent.cost * (1 - TOLERANCE) if self.incumbent else math.inf

    @property
    def lower_bound(self) -> float:
        while self._bounds and self._bounds[0][1] not in self.open:
            heapq.heappop(self._bounds)
        least = self._bounds[0][0] if self._bounds else math.inf
        settled: float = self.notes.get("settled", math.inf)
        return min(least, settled, self.incumbent.cost if self.incumbent else 0.0)

    def is_open(self, subproblem: Subproblem) -> bool:
        """A restart closes it, and voids whatever has been found out about it since."""
        return any(other is subproblem for other in self.open.values())

    def settle(self, bound: float) -> None:
        """Note tours that are closed with a gap: none costs less than `bound`."""
        if bound < min(self.notes.get("settled", math.inf), self.threshold):
            self.notes["settled"] = bound

    def offer(self, tour: Tour) -> None:
        if tour.cost < self.threshold or self.incumbent is None:
            disproves_bound = self._whole and tour.cost < self.lower_bound * (1 - TOLERANCE)
            self.incumbent = tour
            if disproves_bound:
                self.notes["disproved"] = True
                self.restart()
            self.open = {key: s for key, s in self.open.items() if s.bound < self.threshold}
            self.on_change()

    def add(self, subproblem: Subproblem, key: int | None = None) -> None:
        key = self._next_key if key is None else key
        self._next_key = max(self._next_key, key + 1)
        if subproblem.bound < self.threshold:
            self.open[key] = subproblem
            depth = len(subproblem.prefix) if self._depth_first else 0
            heapq.heappush(self._waiting, (-depth, subproblem.bound, key))
            heapq.heappush(self._bounds, (subproblem.bound, key))

    def select(self) -> int | None:
        """Return the key of the next open subproblem that no one has taken yet."""
        while self._waiting:
            key = heapq.heappop(self._waiting)[2]
            if key in self.open:
                return key
        return None

    def replace(self, key: int, children: list[Subproblem]) -> None:
        """Close a subproblem. If it is no longer open, its children are not wanted either."""
        if self.open.pop(key, None) is not None:
            for child in children:
                self.add(child)
            self.on_change()

    def restart(self) -> None:
        """Forget every bound, and keep the incumbent."""
        self.open = {}
        self.notes.pop("settled", None)
        self.add(Subproblem())
        self.on_change()
