"""Finds the best order of some consecutive targets of a tour, as a small problem of its own."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from arpsolve.diagrams.timegrid.method import TimeGrid
from arpsolve.diagrams.timegrid.pass_setup import PassSetup
from arpsolve.kernels.arrays import Floats
from arpsolve.model.leg import times_along
from arpsolve.model.problem import LargeProblem
from arpsolve.model.result import Tour
from arpsolve.model.route import Route
from arpsolve.search.context import Resources, SearchContext
from arpsolve.search.model import Subproblem
from arpsolve.search.peel_and_bound import peel_and_bound, settle
from arpsolve.search.solution_tree import Evaluations, SolutionTree
from arpsolve.search.state import SearchState


async def best_order(
    context: SearchContext, resources: Resources, problem: LargeProblem, tour: Tour, window: range
) -> list[int]:
    """Return the order of `tour`, with the cheapest way through the legs in `window`.

    Unless the window ends the tour, its last target stays last, so that the rest can follow.
    """
    within, state = _Window(context.tree.evaluations, tour, window), SearchState()
    part = problem.part(within.bodies.tolist(), within.start)
    tree = SolutionTree(Route.through_all(part.size), within)
    method = _WindowGrid(
        part,
        SearchContext(state, tree, context.workers),
        replace(resources, cache=_NoCache(), announce=lambda _: None),
    )
    method.keeps_last = window.stop < len(tour.legs)
    state.add(Subproblem())
    state.offer(as_it_is := await tree.walk(range(part.size)))
    await method.prepare([as_it_is])
    await peel_and_bound(state, partial(settle, method, state), lambda: 1)
    order = tour.order
    order[window.start : window.stop] = within.bodies[state.tours[0].order].tolist()
    return order


class _Window:
    """The evaluations of the whole problem, by positions in the window and from its start."""

    def __init__(self, evaluations: Evaluations, tour: Tour, window: range) -> None:
        self.evaluations = evaluations
        targets = tour.order[window.start : window.stop]
        self.bodies = np.array([*targets, tour.legs[window.start].origin])
        self.start = float(times_along(tour.legs)[window.start])

    async def evaluate(self, box: str, requests: Floats, save: bool = True) -> Floats:
        """Evaluate the window's requests as those of the whole problem's bodies and times."""
        pairs = self.bodies[requests[:, :2].astype(np.int64)]
        times = self.start + requests[:, 2]
        return await self.evaluations.evaluate(box, np.column_stack([pairs, times]), save)

    def seconds_in_worker(self, box: str) -> float:
        """Return 0, since a window is too small to gain from a search ahead."""
        return 0.0

    def known(self, box: str) -> Iterator[tuple[Floats, Floats]]:
        """Yield nothing, since the answers so far are not in the window's terms."""
        return iter(())


class _WindowGrid(TimeGrid):
    """The `timegrid` method on one window, whose last target may have to stay last."""

    keeps_last = False

    def _first_setup(self) -> PassSetup:
        """Return the root's setup, which holds the last target in place if `keeps_last` is set."""
        setup, last = super()._first_setup(), self.problem.size - 1
        return setup.halves(last, last)[1] if self.keeps_last else setup


class _NoCache:
    """A cache that keeps nothing, since no other run will meet the same window."""

    def get(self, key: str) -> bytes | None:
        return None

    def set(self, key: str, value: bytes | memoryview) -> None:
        pass
