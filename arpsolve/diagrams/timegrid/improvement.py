"""The `timegrid` method on an instance too large for one diagram: good tours, and a weak bound.

There is only ever one subproblem. Its state counts the steps done, so a run resumes at the next.
"""

from collections.abc import Awaitable, Callable
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np
from scipy.optimize import linear_sum_assignment

from arpsolve.arrays import Floats
from arpsolve.cores import Cores
from arpsolve.diagrams.timegrid.tour_window import best_order
from arpsolve.errors import ArpsolveError
from arpsolve.problem import LargeProblem
from arpsolve.result import Tour
from arpsolve.search.beam import beam_search, hardships
from arpsolve.search.first_tours import nearest_neighbour_tour
from arpsolve.search.model import Subproblem
from arpsolve.search.run import Run

_PRIZE_SHARES = 0.5, 1.0, 1.5, 2.0
_TRIAL_WIDTH = 48
_NODES = 600_000
"""In all the layers of the widest beam."""
_TAILS = 16, 24
_WINDOW = 12


class Improvement:
    assumes = (
        "Nothing: the bound gives each target the leg that changes its angular momentum least. It "
        "ignores time, so the gap says little about the tour."
    )

    def __init__(self, problem: LargeProblem, run: Run) -> None:
        self.problem, self.run = problem, run
        self._hardships: Floats
        self._bound = 0.0
        self._steps: list[Callable[[], Awaitable[None]]] = []

    async def prepare(self) -> None:
        run, size = self.run, self.run.size
        self._bound = await run.workers.compute(assignment_bound, self.problem)
        duration = sum(leg.wait + leg.flight for leg in (await nearest_neighbour_tour(run)).legs)
        self._hardships = await run.workers.compute(hardships, self.problem, duration)
        # A node of the beam takes a few arrays with a number for each target.
        widest = max(min(_NODES // size, int(run.memory / (100 * size))), 16)
        tails = [range(max(size - length, 0), size) for length in _TAILS]
        middle = [range(k, k + _WINDOW) for k in range(0, size - _WINDOW, _WINDOW // 2)]
        self._steps = [
            self._nothing,
            self._choose_prizes,
            *(partial(self._beam, widest // narrowing) for narrowing in (16, 4, 1)),
            *(partial(self._resolve, window) for window in [tails[0], *middle, tails[1]]),
        ]

    async def refine(self, subproblem: Subproblem) -> int:
        return int.from_bytes(subproblem.state, "little")

    async def search(self, subproblem: Subproblem, refined: int) -> float:
        await self._steps[refined]()
        if self._bound > cast(Tour, self.run.state.incumbent).cost:
            raise ArpsolveError(
                f"{self.problem.name} has a tour below the least costs that its orbits allow, so "
                "the bound for large instances does not hold for it."
            )
        return self._bound

    async def peel(self, subproblem: Subproblem, refined: int) -> list[Subproblem]:
        if refined + 1 < len(self._steps):
            return [replace(subproblem, state=(refined + 1).to_bytes(4, "little"))]
        self.run.state.settle(subproblem.bound)
        return []

    async def _nothing(self) -> None:
        """A first step that ends at once, so that the bound is on show from the start."""

    async def _choose_prizes(self) -> None:
        self.run.announce("narrow beams")
        costs = [
            (await beam_search(self.run, self.problem, _TRIAL_WIDTH, share * self._hardships)).cost
            for share in _PRIZE_SHARES
        ]
        self.run.state.notes["prize_share"] = _PRIZE_SHARES[int(np.argmin(costs))]

    async def _beam(self, width: int) -> None:
        self.run.announce(f"beam of width {width:,}")
        prizes = self.run.state.notes["prize_share"] * self._hardships
        await beam_search(self.run, self.problem, width, prizes)

    async def _resolve(self, window: range) -> None:
        """The legs after the window are flown again, since they now start at another time."""
        run = self.run
        run.announce(f"solving legs {window.start + 1} to {window.stop}")
        order = await best_order(run, self.problem, cast(Tour, run.state.incumbent), window)
        run.state.offer(await run.tree.walk(order))


def assignment_bound(problem: LargeProblem, _: Cores) -> float:
    """A tour gives each target its own origin. The start is one of them."""
    costs = problem.least_costs()
    np.fill_diagonal(costs, np.inf)
    costs[-1] -= (forced := costs[np.isfinite(costs)].max() + 1)
    return float(costs[linear_sum_assignment(costs)].sum() + forced)
