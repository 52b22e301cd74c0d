"""Finds the best order of some consecutive targets of a tour, as a small problem of its own."""

from collections.abc import Iterator
from dataclasses import replace
from typing import cast

import numpy as np

from arpsolve.arrays import Floats
from arpsolve.diagrams.timegrid.method import Budget, TimeGrid
from arpsolve.diagrams.timegrid.plan import Plan
from arpsolve.problem import GridProblem, batch_form, vectorised
from arpsolve.result import Tour
from arpsolve.search.model import Subproblem
from arpsolve.search.peel_and_bound import peel_and_bound
from arpsolve.search.run import Run
from arpsolve.search.solution_tree import SolutionTree
from arpsolve.search.state import SearchState


async def best_order(run: Run, problem: GridProblem, tour: Tour, window: range) -> list[int]:
    """Return the order of `tour`, with the cheapest way through the legs in `window`.

    Unless the window ends the tour, its last target stays last, so that the rest can follow.
    """
    part, state = _Window(run, problem, tour, window), SearchState()
    small = replace(
        run,
        size=part.size,
        state=state,
        evaluations=part,
        tree=SolutionTree(part),
        cache=_NoCache(),
        announce=lambda _: None,
    )
    state.add(Subproblem())
    method = _WindowGrid(part, small, pinned=window.stop < run.size)
    await method.prepare()
    await peel_and_bound(method, state, lambda: 1)
    order = tour.order
    order[window.start : window.stop] = part.bodies[cast(Tour, state.incumbent).order].tolist()
    return order


class _Window:
    """Labels are positions in the window, and time counts from the arrival before it."""

    def __init__(self, run: Run, problem: GridProblem, tour: Tour, window: range) -> None:
        self.run, self.problem, self.size = run, problem, len(window)
        self.name, self.limits, self.time_step = problem.name, problem.limits, problem.time_step
        self.bodies = np.array([*tour.order[window.start : window.stop], -1])
        self.bodies[-1] = tour.legs[window.start].origin
        self.start = 0.0
        for leg in tour.legs[: window.start]:
            self.start = self.start + leg.wait + leg.flight

    def _sample(
        self, origin: int, target: int, step: float, corner: tuple[float, float], out: Floats
    ) -> None:
        sample = batch_form(self.problem.delta_v)
        assert sample is not None
        sample(*self.bodies[[origin, target]], step, (corner[0], self.start + corner[1]), out)

    @vectorised(_sample)
    def delta_v(self, origin: int, target: int, depart: float, flight: float) -> float:
        pair = self.bodies[[origin, target]].tolist()
        return self.problem.delta_v(pair[0], pair[1], self.start + depart, flight)

    async def evaluate(self, box: str, requests: Floats) -> Floats:
        pairs = self.bodies[requests[:, :2].astype(np.int64)]
        times = self.start + requests[:, 2]
        return await self.run.evaluations.evaluate(box, np.column_stack([pairs, times]))

    def known(self, box: str) -> Iterator[tuple[Floats, Floats]]:
        return iter(())


class _WindowGrid(TimeGrid):
    def __init__(self, part: _Window, run: Run, pinned: bool) -> None:
        super().__init__(cast(GridProblem, part), run, Budget())
        self.pinned = pinned

    async def _first_tours(self) -> list[Tour]:
        tour = await self.run.tree.walk(range(self.run.size))
        self.run.state.offer(tour)
        return [tour]

    def _first_plan(self) -> Plan:
        plan, last = super()._first_plan(), self.run.size - 1
        return plan.halves(last, last)[1] if self.pinned else plan


class _NoCache:
    """No other run will meet the same window."""

    def get(self, key: str) -> bytes | None:
        return None

    def set(self, key: str, value: bytes | memoryview) -> None:
        pass
