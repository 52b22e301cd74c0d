"""The `timegrid` method, as Peel-and-Bound drives it."""

import asyncio
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from arpsolve.arrays import Cells, Floats, Ints, Rows
from arpsolve.cores import Cores
from arpsolve.diagrams.timegrid.diagram import GridDiagram
from arpsolve.diagrams.timegrid.exact import Room
from arpsolve.diagrams.timegrid.frame import Frame, exit_costs
from arpsolve.diagrams.timegrid.lanes import LANES
from arpsolve.diagrams.timegrid.passes import Outcome, Plan, real_entry, run_pass
from arpsolve.diagrams.timegrid.table import Grid, Table
from arpsolve.errors import ArpsolveError, InputError
from arpsolve.jit import source_digest
from arpsolve.problem import COST, FLIGHT, START, WAIT, GridProblem
from arpsolve.search.embedded import embedded_search
from arpsolve.search.first_tours import greedy_tour, nearest_neighbour_tour
from arpsolve.search.model import Subproblem
from arpsolve.search.run import Run

ASSUMES = (
    "The grid weights, interpolated, never exceed the true delta-v. That is sampled with a safety "
    "margin and checked on every leg evaluated, not proved. Nothing is assumed of the optimiser "
    "that times each leg."
)
_MOST_CELLS = 8192
"""Beyond this, a coarser step gains more time than its weaker bounds lose."""


@dataclass(frozen=True)
class Budget:
    """What one pass may take before its subproblem is peeled instead."""

    first_width: int = 512
    growth: int = 8
    max_width: int = 1 << 27
    seconds: float = 80.0
    """A kill loses the pass that is under way, so this bounds the work lost."""


@dataclass(frozen=True)
class Refined:
    diagram: GridDiagram
    width: int
    earlier_bound: float
    outcome: Outcome


class Entry(NamedTuple):
    """How a subproblem's prefix goes on to each label."""

    costs: Cells
    """[label, time]: z↓ there. It is FAR for a label that has been peeled."""
    legs: Floats
    """[label]: the timing of the real leg, where there is one."""


class TimeGrid:
    """With chained timing: each leg is timed by B, from the arrival of the one before."""

    assumes = ASSUMES

    def __init__(self, problem: GridProblem, run: Run, budget: Budget | None = None) -> None:
        self.problem, self.run, self.budget = problem, run, budget or Budget()
        self.table: Table
        # A pass uses every core and the whole memory budget, so only one runs at a time.
        self._turn = asyncio.Lock()

    async def prepare(self) -> None:
        run = self.run
        run.announce("first tours")
        nearest, greedy = await nearest_neighbour_tour(run), await greedy_tour(run)
        # The first tours are the same on every resume, and so is the grid, which keeps it cached.
        threshold = max(min(greedy.cost, nearest.cost), 1e-6)
        ceiling = max(2 * max(leg.cost for leg in greedy.legs), 1e-6)
        grid = Grid(run.size, self.problem.limits, self.problem.time_step, threshold, ceiling)
        while grid.bytes > run.memory / 3 or grid.horizon(threshold) > _MOST_CELLS:
            if grid.horizon(threshold) <= LANES:
                raise InputError("The table of grid weights does not fit. Allow more memory.")
            grid = replace(grid, step=2 * grid.step)
        run.announce("table")
        self.table = await run.workers.compute(self._table, grid)
        for leg in run.state.notes.setdefault("corrections", []):
            self.table.lower(*leg)
        run.tree.audit_with(self._audit)

    async def refine(self, subproblem: Subproblem) -> Refined:
        run, grid = self.run, self.table.grid
        targets = np.setdiff1d(np.arange(run.size), subproblem.prefix)
        plan = Plan.first(self.budget.first_width, len(targets))
        if subproblem.state:
            plan = Plan.from_bytes(subproblem.state, len(targets))
        entry = await self._entry(subproblem, targets)
        async with self._turn:
            run.announce(f"refining at width {plan.width:,}")
            threshold = run.state.threshold
            ending = exit_costs(grid, threshold)
            costs = np.ascontiguousarray(entry.costs[:, : len(ending)])
            frame = Frame(self.table.weights, targets, costs, ending, int(threshold / grid.unit))
            room = Room(run.memory - grid.bytes, self.budget.seconds)
            outcome = await run.workers.compute(run_pass, grid, frame, plan, room)
        # The horizon, too, holds only for tours below the threshold.
        floor = min(outcome.floor, threshold)
        diagram = GridDiagram(grid, frame, outcome.layers, entry.legs, floor)
        return Refined(diagram, plan.width, subproblem.bound, outcome)

    async def search(self, subproblem: Subproblem, refined: Refined) -> float:
        for width in self._search_widths(refined):
            unsearched = await self._search_once(subproblem, refined.diagram, width)
            if unsearched >= self.run.state.threshold:
                break
        return min(unsearched, refined.diagram.floor)

    async def peel(self, subproblem: Subproblem, refined: Refined) -> list[Subproblem]:
        """Ask for a wider pass while the budget allows one. Then split by the next target."""
        outcome, targets = refined.outcome, refined.diagram.frame.targets
        bounds = np.where(np.isin(targets, subproblem.peeled), math.inf, outcome.first_bounds)
        best = [int(k) for k in np.argsort(bounds) if bounds[k] < self.run.state.threshold]

        def part(labels: list[int], plan: Plan) -> Subproblem:
            bound = max(subproblem.bound, float(bounds[labels].min()))
            if len(labels) > 1:
                peeled = tuple(np.delete(targets, labels).tolist())
                return replace(subproblem, peeled=peeled, bound=bound, state=plan.to_bytes())
            (label,) = labels
            leg = refined.diagram.first_legs[label]
            return Subproblem(
                prefix=(*subproblem.prefix, int(targets[label])),
                time=float(subproblem.time + leg[WAIT] + leg[FLIGHT]),
                cost=float(subproblem.cost + leg[COST]),
                bound=bound,
                state=plan.after(label).to_bytes(),
            )

        if not best or len(targets) == 1:
            return []  # With one target left, the search has evaluated the only tour.
        if width := self._next_width(refined):
            return [part(best, Plan(width, outcome.lessons))]
        # The work is mostly behind the few best labels, and the rest share many nodes.
        plan = Plan(max(min(refined.width, outcome.widest), 1), outcome.lessons)
        edges = [0, *(1 << k for k in range(len(best).bit_length() + 1))]
        return [part(best[a:b], plan) for a, b in pairwise(edges) if best[a:b]]

    def _next_width(self, refined: Refined) -> int | None:
        """The width of another pass over the same subproblem, if the budget allows one."""
        budget, outcome = self.budget, refined.outcome
        affordable = budget.seconds / max(outcome.seconds, 1e-3)
        # The floor rises with the logarithm of the width. If that shows the proof within reach, go
        # straight to it. Only a few layers of an exact pass are wide, so it costs under half.
        gain, left = outcome.floor - refined.earlier_bound, self.run.state.threshold - outcome.floor
        growth = min(affordable, budget.growth)
        if refined.earlier_bound and 0 < left < 2 * gain:
            needed = budget.growth ** (left / gain)
            growth = 4 * needed if needed < 2 * affordable else growth
        width = min(int(refined.width * growth), budget.max_width)
        return width if width >= 2 * refined.width and not outcome.out_of_room else None

    async def _entry(self, subproblem: Subproblem, targets: Ints) -> Entry:
        """The prefix has one true arrival, so the legs that leave it can be evaluated."""
        labels = np.flatnonzero(~np.isin(targets, subproblem.peeled))
        legs, grid = np.zeros((len(targets), 4)), self.table.grid
        legs[labels] = await self.run.tree.extend(subproblem.last, targets[labels], subproblem.time)
        cost = subproblem.cost + legs[labels, COST]
        arrival = subproblem.time + legs[labels, WAIT] + legs[labels, FLIGHT]
        shape = len(targets), grid.horizon(grid.threshold)
        return Entry(real_entry(grid, labels, cost, arrival, shape), legs)

    async def _search_once(self, subproblem: Subproblem, diagram: GridDiagram, width: int) -> float:
        return await embedded_search(self.run, subproblem, diagram, width)

    def _search_widths(self, refined: Refined) -> Iterator[int]:
        """Narrow searches come first: each better tour spares the next one many calls of B."""
        exact = refined.diagram.floor >= self.run.state.threshold
        affordable = int(self.run.memory / (2000 * self.run.size))
        widest = min(refined.width * 4 if exact else max(refined.width // 32, 16), affordable)
        width = 16
        while width < widest:
            yield width
            width *= 8
        yield max(widest, 1)

    def _table(self, grid: Grid, cores: Cores) -> Table:
        key = f"table {source_digest(Path(__file__).with_name('table.py'))} {grid}"
        stored = self.run.cache.get(key)
        if stored is not None:
            return Table(grid, np.frombuffer(stored, np.uint16).reshape(grid.shape).copy())
        table = Table.sample(self.problem, grid, cores)
        self.run.cache.set(key, table.weights.by_flight.data)
        return table

    def _relies_on(self, origins: Ints) -> Rows:
        """The leg from the start is always evaluated, so its weights are never used."""
        return np.asarray(origins != START)

    def _audit(self, pairs: Ints, times: Floats, timings: Floats) -> None:
        """Check real legs against the table. If one is below, lower it and start again."""
        limits, wait, flight = self.problem.limits, timings[:, WAIT], timings[:, FLIGHT]
        outside = (wait > limits.max_wait + 1e-9) | (flight > limits.max_flight + 1e-9)
        delta_v = timings[:, COST] - limits.time_price * (wait + flight)
        if (outside | (delta_v < -1e-9)).any():
            raise ArpsolveError(
                f"{self.problem.name} returned a leg that breaks its own {limits}, or costs less "
                "than its time. The timegrid bounds would not hold."
            )
        used = self.table.covers(times + wait) & self._relies_on(pairs[:, 0])
        pairs, depart, flight, delta_v = (
            pairs[used],
            (times + wait)[used],
            flight[used],
            delta_v[used],
        )
        below = np.flatnonzero(delta_v + 1e-9 < self.table.interpolate(pairs, depart, flight))
        for k in below:
            leg: list[Any] = [
                *pairs[k].tolist(),
                float(depart[k]),
                float(flight[k]),
                float(delta_v[k]),
            ]
            self.table.lower(*leg)
            self.run.state.notes["corrections"].append(leg)
        if len(below):
            self.run.state.restart()
