"""The lazy table: the cells of time that a tour under a ceiling can use, and no others.

A sweep back under a lower ceiling gives a first z↑ over time, and with it a sweep forward gives z↓.
A last sweep back lists the cells, and gives the table's own z↑. A leg may leave in the very cell in
which the one before arrives, so no tour is lost to the grid.
"""

import itertools
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from arpsolve.diagrams.catalogue.edges import Edges, TooLarge
from arpsolve.diagrams.catalogue.shifted_time import ShiftedTime
from arpsolve.diagrams.catalogue.sweeps import Bounds, Sweeper, grouped
from arpsolve.kernels.arrays import Floats, Ints, Rows
from arpsolve.kernels.threads import Cores
from arpsolve.model.cells import CELL_COLUMNS, EARLIEST_ARRIVAL, EARLIEST_DEPARTURE, WEIGHT, Lattice
from arpsolve.model.leg import START
from arpsolve.model.leg_bounds import LegBounds
from arpsolve.model.validation import MOST_STEPS
from arpsolve.search.parts import NO_PARTS, Parts, expect

_FEWEST_STEPS = 16
_TOLERANCE = 0.02
"""Of the ceiling: what the weights of a whole tour may give away."""
_BACKWARD_SHARE = 0.8
"""Of the way from the timeless bound to the ceiling. Both sweeps then take about equally long."""


class PairCells(NamedTuple):
    """The cells of one pair in one leg."""

    target: int
    cells: Floats
    departures: Ints
    """The step in which each leaves."""
    arrivals: Ints
    onward: Floats
    """Each one's weight, plus z↑ at its arrival."""


class LazyTable:
    """Holds, for each leg, the cells that a tour under the ceiling can use."""

    def __init__(self, bounds: LegBounds, time: ShiftedTime, ceiling: float, memory: float) -> None:
        self.time, self.ceiling, self.work = time, ceiling, 0
        self.step, self.steps = time.grid(bounds.time_step, _FEWEST_STEPS, MOST_STEPS)
        self.legs: list[dict[int, list[PairCells]]] = []
        """For each leg, by origin."""
        self._bounds, self._room, self._parts = bounds, memory, NO_PARTS
        self._tolerance = _TOLERANCE * ceiling / time.route.legs

    def fill(self, edges: list[Edges], cores: Cores, parts: Parts = NO_PARTS) -> None:
        """Find the cells of these pairs. Raise `TooLarge` if they do not fit in the memory."""
        self._parts = parts.within("table", self.ceiling, *itertools.chain(*edges))
        if not len(edges[0].origins):
            self.legs = [{} for _ in edges]
            return
        least = float((edges[0].bounds + edges[0].onward[edges[0].targets]).min())
        lower = least + _BACKWARD_SHARE * (self.ceiling - least)
        timeless = [Bounds(pairs.reached, {}, pairs.reached) for pairs in edges[1:]]
        # That sweep reaches every suffix whose cost, with the timeless z↓, is under `lower`.
        onward = [
            Bounds(edges[layer].onward, found, lower - edges[layer + 1].reached)
            for layer, found in enumerate(self._sweep(edges, timeless, lower, True, cores))
        ]
        reached = self._sweep(edges, onward, self.ceiling, False, cores)
        self._list_all(edges, [{START: np.zeros(self.steps)}, *reached], cores)

    def _sweep(
        self, edges: list[Edges], ahead: list[Bounds], ceiling: float, mirrored: bool, cores: Cores
    ) -> list[dict[int, Floats]]:
        """Sweep across the legs, and return the costs by body between each leg and the next.

        `ahead` has the other direction's bounds at the same layers.
        """
        sweep = self._bounds, self.step, self.steps, self._tolerance, ceiling, mirrored
        ends = edges[-1].targets.tolist() if mirrored else [START]
        known, found = dict.fromkeys(ends, np.zeros(self.steps)), []
        for layer in range(len(ahead))[:: -1 if mirrored else 1]:
            leg = layer + mirrored
            self._spend(8 * self.steps * len(np.unique(edges[layer].targets)))
            parts = self._parts.within(f"{'back' if mirrored else 'forth'} {leg}")
            known, work = Sweeper(*sweep, parts).cross(
                edges[leg], self.time.clock(leg), known, ahead[layer], cores
            )
            self.work += work
            found.append(known)
        return found[:: -1 if mirrored else 1]

    def _list_all(self, edges: list[Edges], reached: list[dict[int, Floats]], cores: Cores) -> None:
        """List the cells of every leg, from the last to the first, given z↓ before each."""
        onward = dict.fromkeys(edges[-1].targets.tolist(), np.zeros(self.steps))
        for leg, pairs in reversed(list(enumerate(edges))):
            before = reached.pop()
            live = np.isin(pairs.origins, list(before)) & np.isin(pairs.targets, list(onward))
            groups = grouped(pairs.origins, np.flatnonzero(live))
            listed = self._parts.within(f"list {leg}").map(
                partial(self._cells_from, leg, pairs, (before, onward), cores, groups),
                partial(self._listed, [int(pairs.origins[group[0]]) for group in groups], onward),
                len(groups),
                cores,
            )
            self.work += sum(work for _, _, work in listed)
            self.legs.insert(0, {body: lists for body, lists, _ in listed if lists})
            onward = {body: self._least_from(lists) for body, lists in self.legs[0].items()}

    def _spend(self, size: int) -> None:
        """Take so many bytes from the table's memory, or raise `TooLarge`."""
        self._room -= size
        if self._room < 0:
            raise TooLarge

    def _cells_from(
        self,
        leg: int,
        pairs: Edges,
        costs: tuple[dict[int, Floats], dict[int, Floats]],
        cores: Cores,
        groups: list[Ints],
        k: int,
    ) -> list[Rows]:
        """Find the cells of the pairs in group `k`, which share an origin, as arrays to be saved.

        The first holds the origin, the work and the targets. The cells of each target follow.
        """
        (before, onward), group = costs, groups[k]
        origin, found, work, size = int(pairs.origins[group[0]]), {}, 0, 0
        for target, floor in zip(
            pairs.targets[group].tolist(), pairs.bounds[group].tolist(), strict=True
        ):
            cores.check()
            if before[origin][-1] + floor + onward[target][0] >= self.ceiling:
                continue
            limit = self.ceiling - onward[target]
            lattice = Lattice(
                self.time.clock(leg), self.step, before[origin], limit, self._tolerance
            )
            cells, looks = self._bounds.wanted_cells((origin, target), floor, lattice)
            work += looks
            if len(cells):
                found[target], size = cells, size + _bytes_of(cells)
                if size > self._room:
                    raise TooLarge
        return [np.array([origin, work, *found]), *found.values()]

    def _listed(
        self, origins: list[int], onward: dict[int, Floats], k: int, arrays: Sequence[Rows]
    ) -> tuple[int, list[PairCells], int]:
        """Read what `_cells_from` has found: the origin, its cells by target, and the work."""
        (origin, work, *targets), lists = arrays[0].tolist(), []
        expect(origin == origins[k])
        for target, cells in zip(targets, arrays[1:], strict=True):
            expect(cells.shape[1:] == (CELL_COLUMNS,) and cells.dtype == np.float64)
            self._spend(_bytes_of(cells))
            starts = cells[:, [EARLIEST_DEPARTURE, EARLIEST_ARRIVAL]].T - self.time.launch[0]
            departures, arrivals = np.rint(starts / self.step).astype(np.int64)
            totals = cells[:, WEIGHT] + onward[target][arrivals]
            lists.append(PairCells(target, cells, departures, arrivals, totals))
        return origin, lists, work

    def _least_from(self, lists: list[PairCells]) -> Floats:
        """Return an origin's z↑ by step: the least over its cells that depart then or later."""
        least = np.full(self.steps, np.inf)
        for listed in lists:
            np.minimum.at(least, listed.departures, listed.onward)
        return np.minimum.accumulate(least[::-1])[::-1]


def _bytes_of(cells: Floats) -> int:
    """Return the memory of these cells, with the arrays that `PairCells` keeps beside them."""
    return 3 * cells.nbytes // 2 + 1000
