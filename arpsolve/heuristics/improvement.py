"""The search for an instance too large for one diagram: good tours, and then a bound.

The whole instance stays in the queue until the last step. It carries the number of steps done, and
what the bound's stages have learnt, so that a run resumes at the next.
"""

from collections.abc import Awaitable, Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.optimize import linear_sum_assignment

from arpsolve.diagrams.timegrid.method import STEP
from arpsolve.heuristics import relaxed_bound
from arpsolve.heuristics.beam import beam_search, departure_costs
from arpsolve.heuristics.first_tours import nearest_neighbour_tour
from arpsolve.heuristics.relaxed_bound import RelaxedBound
from arpsolve.heuristics.tour_window import best_order
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.threads import Cores
from arpsolve.model.errors import ArpsolveError
from arpsolve.model.leg import times_along
from arpsolve.model.problem import LargeProblem
from arpsolve.model.result import Tour
from arpsolve.search.context import Resources, SearchContext

_PRIZE_SHARE = "prize_share"
"""The key, in the state's notes, of the size of the prizes that gave the best beams."""
_PRIZE_SHARES = 0.5, 1.0, 1.5, 2.0
"""The prizes to try, as shares of a target's departure cost. The best differs by instance."""
_TRIAL_WIDTH = 48
"""The width of the beam with which each size of prize is tried."""
_NODES = 600_000
"""The most nodes in all the layers of the widest beam."""
_TAILS = 16, 24
"""The numbers of last legs that are solved exactly: a few at first, and more at the end."""
_WINDOW = 12
"""The number of legs in each window along the tour. The windows overlap by half."""
_STEP_BYTES = 4
"""The bytes at the start of the subproblem's `state` that hold the number of steps done."""
_TIMELESS = (
    "Nothing: the bound gives each target the leg that changes its angular momentum least. It "
    "ignores time, so the gap says little about the tour."
)


class Improvement:
    """Improves a tour by beams and by exact windows, and then bounds it by a relaxed diagram."""

    def __init__(self, problem: LargeProblem, context: SearchContext, resources: Resources) -> None:
        self.problem, self.context, self.resources = problem, context, resources
        self._departure_costs: Floats
        self._bound, self._relaxed = 0.0, RelaxedBound(problem, context, resources)
        self._steps: list[Callable[[], Awaitable[None]]] = []

    @property
    def assumes(self) -> str:
        """Sentences that say what the lower bound rests on, so far."""
        return self._relaxed.assumes if STEP in self.context.state.notes else _TIMELESS

    async def prepare(self) -> None:
        """Compute the bound without time, and list the steps that improve the tour."""
        context, size = self.context, self.problem.size
        self._bound = await context.workers.compute(assignment_bound, self.problem)
        duration = times_along((await nearest_neighbour_tour(context, self.problem)).legs)[-1]
        self._departure_costs = await context.workers.compute(
            departure_costs, self.problem, duration
        )
        # A node of the beam takes a few arrays with a number for each target.
        widest = max(min(_NODES // size, int(self.resources.memory / (100 * size))), 16)
        tails = [range(max(size - length, 0), size) for length in _TAILS]
        middle = [range(k, k + _WINDOW) for k in range(0, size - _WINDOW, _WINDOW // 2)]
        self._steps = [
            self._nothing,
            self._choose_prizes,
            *(partial(self._beam, widest // narrowing) for narrowing in (16, 4, 1)),
            *(partial(self._resolve, window) for window in [tails[0], *middle, tails[1]]),
        ]

    async def search(self) -> None:
        """Do the remaining steps one at a time, so that each is saved as it ends."""
        state = self.context.state
        state.release()
        while (key := state.select()) is not None:
            whole = state.open[key]
            done = int.from_bytes(whole.state[:_STEP_BYTES], "little")
            if STEP in state.notes:  # After a restart of the bound, the tours are not sought again.
                done = max(done, len(self._steps))
            bound, setup, stages = 0.0, whole.state[_STEP_BYTES:], relaxed_bound.ROWS
            if done < len(self._steps):
                await self._steps[done]()
            elif self._can_relax():
                rows = stages[done - len(self._steps)]
                bound, setup = await self._relaxed.strengthen(self._best, whole.bound, setup, rows)
            else:
                done += len(stages)
            if self._bound > self._best.cost:
                raise ArpsolveError(
                    f"{self.problem.name} has a tour below the least costs that its orbits allow, "
                    "so the bound for large instances does not hold for it."
                )
            bound, done = max(bound, whole.bound, self._bound), done + 1
            rest = replace(whole, bound=bound, state=done.to_bytes(_STEP_BYTES, "little") + setup)
            finished = done >= len(self._steps) + len(stages)
            if finished and key in state.open:  # A restart voids the bound.
                state.close_with_gap(bound)
            state.replace(key, [] if finished else [rest])

    @property
    def _best(self) -> Tour:
        """The best tour so far."""
        return self.context.state.tours[0]

    def _can_relax(self) -> bool:
        """Tell whether the relaxed diagram's table fits in memory, and warn if it does not."""
        if self._relaxed.is_prepared:
            return True
        lacking = self._relaxed.memory_needed(self._best) - self.resources.memory
        if lacking > 0:
            self.resources.short_of(
                "No table of weights fits in memory, so the lower bound stays weak.", lacking
            )
        return lacking <= 0

    async def _nothing(self) -> None:
        """Do nothing. As a first step, it puts the bound on show from the start."""

    async def _choose_prizes(self) -> None:
        """Try a narrow beam with each size of prize, and note the best."""
        self.resources.announce("narrow beams")
        costs = [
            (
                await beam_search(
                    self.context, self.problem, _TRIAL_WIDTH, share * self._departure_costs
                )
            ).cost
            for share in _PRIZE_SHARES
        ]
        self.context.state.notes[_PRIZE_SHARE] = _PRIZE_SHARES[int(np.argmin(costs))]

    async def _beam(self, width: int) -> None:
        """Offer the tour of a beam of this width."""
        self.resources.announce(f"beam of width {width:,}")
        prizes = self.context.state.notes[_PRIZE_SHARE] * self._departure_costs
        await beam_search(self.context, self.problem, width, prizes)

    async def _resolve(self, window: range) -> None:
        """Offer the tour with the best order of the legs in a window.

        The legs after the window are flown again, since they now start at another time.
        """
        context = self.context
        self.resources.announce(f"solving legs {window.start + 1} to {window.stop}")
        order = await best_order(context, self.resources, self.problem, self._best, window)
        context.state.offer(await context.tree.walk(order))


def assignment_bound(problem: LargeProblem, _: Cores) -> float:
    """Bound every tour by the cheapest way to give each target an origin of its own."""
    costs = problem.least_costs()
    np.fill_diagonal(costs, np.inf)
    costs[-1] -= (forced := costs[np.isfinite(costs)].max() + 1)
    return float(costs[linear_sum_assignment(costs)].sum() + forced)
