"""The lazy table: the cells of time that a tour under a ceiling can use, and no others.

A sweep back under a lower ceiling gives a first z↑ over time, and with it a sweep forward gives z↓.
A last sweep back lists the cells, and gives the table's own z↑. A leg may leave in the very cell in
which the one before arrives, so no tour is lost to the grid.
"""

import threading
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from arpsolve.diagrams.catalogue.beam import BeamGuide
from arpsolve.diagrams.catalogue.ceilings import PassWork, most_work
from arpsolve.diagrams.catalogue.edges import Edges, TimelessDiagram, TooLarge, TooLong
from arpsolve.diagrams.catalogue.scope import Scope
from arpsolve.diagrams.catalogue.shifted_time import ShiftedTime
from arpsolve.diagrams.catalogue.sweeps import Bounds, Sweeper, grouped, least_by_body
from arpsolve.kernels.arrays import Floats, Ints, Rows
from arpsolve.kernels.threads import Cores
from arpsolve.model.cells import (
    CELL_COLUMNS,
    EARLIEST_ARRIVAL,
    EARLIEST_DEPARTURE,
    WEIGHT,
    Lattice,
    LegClock,
)
from arpsolve.model.leg import START
from arpsolve.model.leg_bounds import LegBounds
from arpsolve.model.validation import MOST_STEPS
from arpsolve.search.parts import NO_PARTS, Parts, expect

_FEWEST_STEPS = 16
_TOLERANCE = 0.04
"""Of the ceiling: what the weights of a whole tour may give away."""
_MIXED = 0.35
"""The share of the slack by which the sweep back goes further at the least promising bodies."""
_PAIRS = 2
"""The pairs whose cells are listed as one part of the work."""
_CELLS_PER_PAIR = 4
"""About the least work of weighing a pair."""
_DOUBT = 1.3
"""A beam takes a body that a sweep has not reached to cost so many times its bound."""


class PairCells(NamedTuple):
    """The cells of one pair in one leg."""

    target: int
    cells: Floats
    departures: Ints
    """The step in which each leaves."""
    arrivals: Ints
    onward: Floats
    """Each one's weight, plus z↑ at its arrival."""


class _Listing(NamedTuple):
    """The pairs of one leg, with z↓ `before` it and z↑ `onward` from it, by body and step."""

    bounds: LegBounds
    clock: LegClock
    step: float
    tolerance: float
    ceiling: float
    pairs: Edges
    before: dict[int, Floats]
    onward: dict[int, Floats]
    room: float
    """The bytes that are left for cells."""

    def cells_of(self, cores: Cores, group: Ints) -> list[Rows]:
        """Find the cells of some pairs that share an origin, as arrays to be saved.

        The first holds the origin, the work and the targets. The cells of each target follow.
        """
        origins, targets, floors = (column[group].tolist() for column in self.pairs)
        origin, before, found, work, size = origins[0], self.before[origins[0]], {}, 0, 0
        for target, floor in zip(targets, floors, strict=True):
            cores.check()
            if before[-1] + floor + self.onward[target][0] >= self.ceiling:
                continue
            limit = self.ceiling - self.onward[target]
            lattice = Lattice(self.clock, self.step, before, limit, self.tolerance)
            cells, looks = self.bounds.wanted_cells((origin, target), floor, lattice)
            work += looks
            if len(cells):
                found[target], size = cells, size + _bytes_of(cells)
                if size > self.room:
                    raise TooLarge
        return [np.array([origin, work, *found]), *found.values()]


class LazyTable:
    """Holds, for each leg, the cells that a tour under the ceiling can use."""

    def __init__(
        self,
        bounds: LegBounds,
        timeless: TimelessDiagram,
        time: ShiftedTime,
        ceiling: float,
        memory: float,
    ) -> None:
        self.time, self.ceiling = time, ceiling
        self.step, self.steps = time.grid(bounds.time_step, _FEWEST_STEPS, MOST_STEPS)
        self.legs: list[dict[int, list[PairCells]]] = []
        """For each leg, by origin."""
        self.guide: BeamGuide | None = None
        self._bounds, self._timeless, self._room, self._parts = bounds, timeless, memory, NO_PARTS
        self._work, self._most_work = dict.fromkeys(PassWork._fields, 0), 0
        self._lock = threading.Lock()
        self._tolerance = _TOLERANCE * ceiling / time.route.legs

    @property
    def work(self) -> PassWork:
        """The cells that have been weighed."""
        return PassWork(**self._work)

    def fill(self, scope: Scope, cores: Cores, parts: Parts = NO_PARTS) -> None:
        """Find the cells of the scope's tours. Raise `TooLarge` or `TooLong` at a limit."""
        timeless, route = self._timeless.onward(scope, cores), self.time.route
        self._most_work = most_work(scope)
        self._parts = parts.within("table", self.ceiling, *timeless)
        onward = [Bounds(least, {}, least) for least in timeless[1:-1]]
        # With no end, the last leg can join any two bodies. With one visit, it is the listing's.
        if route.end is not None and route.visits > 1:
            onward = self._from_the_end(scope, cores)
        reached = self._sweep(onward, self.ceiling, False, cores)
        if reached:
            self.guide = _guide_of(onward, reached[0], self.ceiling, timeless[-1])
        last = np.flatnonzero(timeless[-1] == 0).tolist()
        self._list_all([{START: np.zeros(self.steps)}, *reached], last, cores)

    def _from_the_end(self, scope: Scope, cores: Cores) -> list[Bounds]:
        """Sweep back from the end about halfway to the ceiling, and return z↑ between the legs.

        A body's slack is what the ceiling leaves over the sum of its z↓ and its z↑ without
        time. This sweep finds the suffixes that add less than a share of that slack to z↑
        without time, so the sweep forward needs only the prefixes that add less than the rest.
        """
        reached, onward = self._timeless.tightened(scope, self.ceiling, cores)
        least = min(float((reached[1] + onward[1]).min()), self.ceiling)
        lower, ahead = least + scope.backward * (self.ceiling - least), []
        for before, after in zip(reached[1:-1], onward[1:-1], strict=True):
            # Like z↓ itself, neither term rises by more than the cost of any leg.
            total = np.minimum(before + after, self.ceiling)
            mixed = before - np.minimum(_MIXED * (total - least), self.ceiling - lower)
            mixed[total >= self.ceiling] = np.inf
            ahead.append(Bounds(mixed, {}, mixed))
        found = self._sweep(ahead, lower, True, cores)
        return [
            Bounds(after, suffixes, lower - before.timeless)
            for after, suffixes, before in zip(onward[1:-1], found, ahead, strict=True)
        ]

    def _sweep(
        self, ahead: list[Bounds], ceiling: float, mirrored: bool, cores: Cores
    ) -> list[dict[int, Floats]]:
        """Sweep across the legs, and return the costs by body between each leg and the next.

        `ahead` has the other direction's bounds at the same layers.
        """
        sweep = self._bounds, self.step, self.steps, self._tolerance, ceiling, mirrored
        size, way = self.time.route.size, "back" if mirrored else "forth"
        known, found = {size if mirrored else START: np.zeros(self.steps)}, []
        for layer in range(len(ahead))[:: -1 if mirrored else 1]:
            leg, costs = layer + mirrored, (least_by_body(known, size + 2), ahead[layer].at_best())
            pairs = self._edges(leg, costs[:: -1 if mirrored else 1], ceiling, cores)
            parts = self._parts.within(f"{way} {leg}")
            known = Sweeper(*sweep, parts, partial(self._count, way)).cross(
                pairs, self.time.clock(leg), known, ahead[layer], cores
            )
            self._spend(8 * self.steps * len(known))
            found.append(known)
        return found[:: -1 if mirrored else 1]

    def _list_all(self, reached: list[dict[int, Floats]], last: list[int], cores: Cores) -> None:
        """List the cells of every leg, from the last to the first, given z↓ before each.

        `last` are the bodies at which a tour can end.
        """
        onward, size = dict.fromkeys(last, np.zeros(self.steps)), self.time.route.size + 2
        after = np.where(np.isin(np.arange(size), last), 0.0, np.inf)
        for leg in reversed(range(len(reached))):
            before = reached.pop()
            pairs = self._edges(leg, (least_by_body(before, size), after), self.ceiling, cores)
            groups = grouped(pairs.origins, np.argsort(pairs.targets, kind="stable"))
            groups = [k[at : at + _PAIRS] for k in groups for at in range(0, len(k), _PAIRS)]
            grid = self.time.clock(leg), self.step, self._tolerance, self.ceiling
            listing = _Listing(self._bounds, *grid, pairs, before, onward, self._room)
            listed = self._parts.within(f"list {leg}").map(
                partial(listing.cells_of, cores),
                partial(self._listed, [int(pairs.origins[group[0]]) for group in groups], onward),
                groups,
                cores,
            )
            self.legs.insert(0, {})
            for origin, lists in listed:
                if lists:
                    self.legs[0].setdefault(origin, []).extend(lists)
            onward = {body: self._least_from(lists) for body, lists in self.legs[0].items()}
            after = least_by_body(onward, size)

    def _edges(self, leg: int, costs: Sequence[Floats], ceiling: float, cores: Cores) -> Edges:
        """List the pairs of a leg, unless weighing them would be too much work."""
        most = (self._most_work - sum(self.work)) // _CELLS_PER_PAIR
        return self._timeless.edges(leg, costs, ceiling, most, cores)

    def _count(self, stage: str, cells: int) -> None:
        """Add to the work of one stage of the pass, or raise `TooLong`."""
        with self._lock:
            self._work[stage] += cells
            if sum(self.work) > self._most_work:
                raise TooLong

    def _spend(self, size: int) -> None:
        """Take so many bytes from the table's memory, or raise `TooLarge`."""
        self._room -= size
        if self._room < 0:
            raise TooLarge

    def _listed(
        self, origins: list[int], onward: dict[int, Floats], k: int, arrays: Sequence[Rows]
    ) -> tuple[int, list[PairCells]]:
        """Read what `_Listing.cells_of` has found: the origin, and its cells by target."""
        (origin, work, *targets), lists = arrays[0].tolist(), []
        expect(origin == origins[k])
        for target, cells in zip(targets, arrays[1:], strict=True):
            expect(cells.shape[1:] == (CELL_COLUMNS,) and cells.dtype == np.float64)
            self._spend(_bytes_of(cells))
            starts = cells[:, [EARLIEST_DEPARTURE, EARLIEST_ARRIVAL]].T - self.time.launch[0]
            departures, arrivals = np.rint(starts / self.step).astype(np.int64)
            totals = cells[:, WEIGHT] + onward[target][arrivals]
            lists.append(PairCells(target, cells, departures, arrivals, totals))
        self._count("listed", work)
        return origin, lists

    def _least_from(self, lists: list[PairCells]) -> Floats:
        """Return an origin's z↑ by step: the least over its cells that depart then or later."""
        least = np.full(self.steps, np.inf)
        for listed in lists:
            np.minimum.at(least, listed.departures, listed.onward)
        return np.minimum.accumulate(least[::-1])[::-1]


def _guide_of(
    onward: list[Bounds], first: dict[int, Floats], ceiling: float, last: Floats
) -> BeamGuide:
    """Return what a pass suggests to the next beam, from its z↑ and its z↓ after the first leg."""
    guesses = []
    for bounds in onward:
        found = least_by_body(bounds.found, len(last))
        guesses.append(np.where(found < np.inf, found, _DOUBT * bounds.at_best()))
    found = least_by_body(first, len(last))
    unreached = _DOUBT * np.maximum(
        ceiling - np.maximum(onward[0].timeless, onward[0].elsewhere), 0
    )
    return BeamGuide([*guesses, last], np.where(found < np.inf, found, unreached))


def _bytes_of(cells: Floats) -> int:
    """Return the memory of these cells, with the arrays that `PairCells` keeps beside them."""
    return 3 * cells.nbytes // 2 + 1000
