"""The lazy table: the cells of time that a tour under a ceiling can use, and no others.

A pass forward gives z↓ over time. It weighs a cell only if that could lower z↓ at its arrival, with
the timeless z↑ still under the ceiling. A pass back lists the cells, and gives z↑ over time. A leg
may leave in the very cell in which the one before arrives, so no tour is lost to the grid.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from arpsolve.diagrams.catalogue.edges import Edges, TooLarge
from arpsolve.diagrams.catalogue.shifted_time import ShiftedTime
from arpsolve.kernels.arrays import Floats, Ints, Rows
from arpsolve.kernels.threads import Cores
from arpsolve.model.cells import EARLIEST_ARRIVAL, EARLIEST_DEPARTURE, WEIGHT, Lattice
from arpsolve.model.leg import START
from arpsolve.model.problem import SelectionProblem

_FEWEST_STEPS, _MOST_STEPS = 16, 1500
_TOLERANCE = 0.02
"""Of the ceiling: what the weights of a whole tour may give away."""


class Listed(NamedTuple):
    """The cells of one pair in one leg."""

    target: int
    cells: Floats
    departures: Ints
    """The step in which each leaves."""
    arrivals: Ints
    onward: Floats
    """Each one's weight, plus z↑ at its arrival."""


class LazyTable:
    def __init__(
        self, problem: SelectionProblem, time: ShiftedTime, ceiling: float, memory: float
    ) -> None:
        self.time, self.ceiling, self.work = time, ceiling, 0
        self.step, self.steps = time.grid(problem.time_step, _FEWEST_STEPS, _MOST_STEPS)
        self.legs: list[dict[int, list[Listed]]] = []
        """For each leg, by origin."""
        self._problem, self._room = problem, memory

    def fill(self, edges: list[Edges], cores: Cores) -> None:
        reached = [{START: np.zeros(self.steps)}]
        for leg, pairs in enumerate(edges[:-1]):
            groups = _grouped(pairs.targets, np.isin(pairs.origins, list(reached[-1])))
            self._spend(8 * self.steps * len(groups))
            found = cores.map(partial(self._arrive, leg, pairs, reached[-1], cores), groups)
            self.work += sum(work for _, _, work in found)
            reached.append({body: costs for body, costs, _ in found if costs[-1] < np.inf})
        onward = dict.fromkeys(edges[-1].targets.tolist(), np.zeros(self.steps))
        for leg, pairs in reversed(list(enumerate(edges))):
            before = reached.pop()
            live = np.isin(pairs.origins, list(before)) & np.isin(pairs.targets, list(onward))
            groups = _grouped(pairs.origins, live)
            listed = cores.map(partial(self._list, leg, pairs, before, onward, cores), groups)
            self.work += sum(work for _, _, work in listed)
            self.legs.insert(0, {body: lists for body, lists, _ in listed if lists})
            onward = {body: self._least_from(lists) for body, lists in self.legs[0].items()}

    def _spend(self, size: int) -> None:
        self._room -= size
        if self._room < 0:
            raise TooLarge

    def _lattice(self, leg: int, before: Floats, limit: Floats) -> Lattice:
        tolerance = _TOLERANCE * self.ceiling / self.time.legs
        return Lattice(self.time.clock(leg), self.step, before, limit, tolerance)

    def _arrive(
        self, leg: int, pairs: Edges, before: dict[int, Floats], cores: Cores, group: Ints
    ) -> tuple[int, Floats, int]:
        """z↓ at one target. The most promising origins come first, and spare the others' cells."""
        target, work = int(pairs.targets[group[0]]), 0
        most = self.ceiling - pairs.onward[target]
        limit = np.full(self.steps, most)
        origins = zip(pairs.origins[group].tolist(), pairs.bounds[group].tolist(), strict=True)
        for origin, floor in sorted(origins, key=lambda pair: before[pair[0]][-1] + pair[1]):
            cores.check()
            if before[origin][-1] + floor < limit[0]:
                lattice = self._lattice(leg, before[origin], limit)
                work += self._problem.lower_limit((origin, target), floor, lattice)
        return target, np.where(limit < most, limit, np.inf), work

    def _list(
        self,
        leg: int,
        pairs: Edges,
        before: dict[int, Floats],
        onward: dict[int, Floats],
        cores: Cores,
        group: Ints,
    ) -> tuple[int, list[Listed], int]:
        origin, lists, work = int(pairs.origins[group[0]]), [], 0
        for target, floor in zip(
            pairs.targets[group].tolist(), pairs.bounds[group].tolist(), strict=True
        ):
            cores.check()
            if before[origin][-1] + floor + onward[target][0] >= self.ceiling:
                continue
            lattice = self._lattice(leg, before[origin], self.ceiling - onward[target])
            cells, looks = self._problem.wanted_cells((origin, target), floor, lattice)
            work += looks
            if len(cells):
                self._spend(3 * cells.nbytes // 2 + 1000)
                starts = cells[:, [EARLIEST_DEPARTURE, EARLIEST_ARRIVAL]].T - self.time.launch[0]
                departures, arrivals = np.rint(starts / self.step).astype(np.int64)
                totals = cells[:, WEIGHT] + onward[target][arrivals]
                lists.append(Listed(target, cells, departures, arrivals, totals))
        return origin, lists, work

    def _least_from(self, lists: list[Listed]) -> Floats:
        """z↑ for one who may leave from each step on."""
        least = np.full(self.steps, np.inf)
        for listed in lists:
            np.minimum.at(least, listed.departures, listed.onward)
        return np.minimum.accumulate(least[::-1])[::-1]


def _grouped(bodies: Ints, live: Rows) -> list[Ints]:
    """The live positions of each body, the largest group first, so that the cores end together."""
    order = np.flatnonzero(live)
    order = order[np.argsort(bodies[order], kind="stable")]
    groups = np.split(order, np.flatnonzero(np.diff(bodies[order])) + 1) if len(order) else []
    return sorted(groups, key=len, reverse=True)
