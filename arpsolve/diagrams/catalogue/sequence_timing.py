"""Times one sequence jointly: a real tour, and a bound on every other timing of it.

A path through cells is a relaxation in two ways. A weight lies under its cell's cheapest leg, and a
leg may leave before the last has arrived, if their cells overlap. Each round weighs the cells more
closely, and halves those whose cheapest path gains from an overlap.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from arpsolve.diagrams.catalogue.paths import Choices, cheapest_path, through
from arpsolve.diagrams.catalogue.polish import improved_on_lattices
from arpsolve.diagrams.catalogue.sequences import CelledSequence
from arpsolve.diagrams.catalogue.shifted_time import ShiftedTime, pairs_in
from arpsolve.kernels.arrays import Floats, Rows
from arpsolve.kernels.threads import Cores
from arpsolve.model.cells import (
    EARLIEST_ARRIVAL,
    EARLIEST_DEPARTURE,
    LATEST_ARRIVAL,
    LATEST_DEPARTURE,
    REAL_ARRIVAL,
    REAL_COST,
    REAL_DEPARTURE,
    RESOLUTION,
    WEIGHT,
)
from arpsolve.model.leg import TOLERANCE
from arpsolve.model.problem import SelectionProblem
from arpsolve.model.result import Tour

_MOST_ROUNDS = 48
_FINEST_SHARE = 1e-6
_CELL_BYTES = 1200
"""For a cell and its four children, while their paths are found."""
_ROUNDING = 1e-9
"""km/s. It keeps a cell whose weight has reached its ceiling from seeming to be under it."""

Shortfall = Literal["work", "memory", "rounds"]


class Aim(NamedTuple):
    ceiling: float
    """No higher bound is sought."""
    share: float
    """Nor one that is within this share of the sequence's own best tour."""
    limit: float
    """A tour at or above this does not count. Its sequence is ruled out as closely as can be."""
    memory: float
    work: float
    """In cells. The round that passes it is the last."""


class TimedSequence(NamedTuple):
    tour: Tour | None
    bound: float
    """It is at most the ceiling."""
    short: bool
    """Whether it ran out of work, memory or rounds before it reached its aim."""
    work: int
    disproved: bool
    """Whether a real tour was cheaper than the bound of its cells."""
    shortfall: Shortfall | None = None
    """What it ran out of, or None if it is not short."""


class SequenceTiming:
    def __init__(
        self, problem: SelectionProblem, time: ShiftedTime, sequence: CelledSequence, aim: Aim
    ):
        self._problem, self._time, self._aim = problem, time, aim
        self._order, self._cells = sequence
        self._best: Tour | None = None
        self._work, self._disproved = 0, False

    def run(self, cores: Cores) -> TimedSequence:
        bound, shortfall = self._raise_bound(cores)
        if bound >= self._ceiling:
            bound, shortfall = self._ceiling, None
        short = shortfall is not None
        return TimedSequence(self._best, bound, short, self._work, self._disproved, shortfall)

    def _raise_bound(self, cores: Cores) -> tuple[float, Shortfall | None]:
        """Return a bound on every timing, and what ran out if that ended the rounds."""
        tolerance, bound = math.inf, 0.0
        for turn in range(_MOST_ROUNDS):
            cores.check()
            if not all(map(len, self._cells)):
                return math.inf, None
            totals = through(self._choices(), self._time.duration)
            bound = float(totals[0].min())
            if bound < self._ceiling:
                self._try_path(int(totals[0].argmin()), bound, always=turn % 4 == 1)
            kept = [total < self._ceiling for total in totals]
            if not all(map(np.any, kept)):
                return math.inf, None
            if sum(map(np.sum, kept)) * _CELL_BYTES > self._aim.memory:
                return bound, "memory"
            if self._work > self._aim.work:
                return bound, "work"
            self._cells = [cells[keep] for cells, keep in zip(self._cells, kept, strict=True)]
            totals = [total[keep] for total, keep in zip(totals, kept, strict=True)]
            assert self._best is not None
            short = min(self._best.cost - bound, 0.02 * self._aim.ceiling)
            closer = max(short / 4, self._share * self._best.cost / 2) / len(totals)
            self._refine(totals, tolerance, min(closer, tolerance), cores)
            tolerance = min(closer, tolerance)
        return bound, "rounds"

    @property
    def _share(self) -> float:
        counts = self._best is None or self._best.cost < self._aim.limit
        return max(self._aim.share if counts else 0.0, _FINEST_SHARE)

    @property
    def _ceiling(self) -> float:
        if self._best is None:
            return self._aim.ceiling
        spare = max(self._share * self._best.cost, RESOLUTION * len(self._order))
        return min(self._aim.ceiling, max(self._best.cost - spare, 0.0))

    def _choices(self, strict: int | None = None) -> list[Choices]:
        """At the junction after leg `strict`, cells must not overlap. The last is the duration's.

        A cell does not hold its latest departure, unless no leg comes before it.
        """
        legs = []
        for leg, cells in enumerate(self._cells):
            latest = np.nextafter(cells[:, LATEST_DEPARTURE], -np.inf if leg else np.inf)
            follows = (leg - 1) % len(self._cells) == strict
            departs = cells[:, EARLIEST_DEPARTURE] if follows else latest
            arrives = cells[:, LATEST_ARRIVAL if leg == strict else EARLIEST_ARRIVAL]
            legs.append(Choices(departs, arrives, cells[:, WEIGHT]))
        return legs

    def _try_path(self, launch: int, bound: float, always: bool) -> None:
        """Fly the cheapest path's real legs, moved to where they fit together."""
        path = cheapest_path(self._choices(), self._time.duration, launch)
        rows = np.array([cells[k] for cells, k in zip(self._cells, path, strict=True)])
        early, late = (
            rows[:, [EARLIEST_DEPARTURE, EARLIEST_ARRIVAL]],
            rows[:, [LATEST_DEPARTURE, LATEST_ARRIVAL]],
        )
        real = rows[:, [REAL_DEPARTURE, REAL_ARRIVAL]]
        times = self._time.feasible(np.where(np.isnan(real), 0.5 * (early + late), real))
        tour = self._time.tour(self._problem, self._order, times)
        if self._best is not None and (always or tour.cost < self._best.cost):
            tour = improved_on_lattices(
                self._problem, self._order, times, float((late - early).min()) / 2
            )
        if self._best is None or tour.cost < self._best.cost:
            self._best = tour
        in_window = self._time.launch[0] <= tour.legs[0].wait <= self._time.launch[1]
        self._disproved |= in_window and tour.cost < bound * (1 - TOLERANCE) - _ROUNDING

    def _refine(self, totals: list[Floats], was: float, tolerance: float, cores: Cores) -> None:
        """`was` is the tolerance to which the cells have been weighed."""
        count, duration = len(totals), self._time.duration
        # A cell that has not come within its tolerance is too rough to be weighed whole.
        rough = [cells[:, REAL_COST] - cells[:, WEIGHT] > was * (1 + 1e-6) for cells in self._cells]
        cut_departure, cut_arrival = rough, list(rough)
        for leg in range(count if duration < math.inf else count - 1):
            strict, following = through(self._choices(leg), duration), (leg + 1) % count
            for cuts, k in ((cut_arrival, leg), (cut_departure, following)):
                cuts[k] = cuts[k] | (strict[k] > totals[k] + tolerance / 2)
        for leg, pair in enumerate(pairs_in(self._order)):
            cells = self._cells[leg]
            ceilings = cells[:, WEIGHT] + (self._ceiling - totals[leg] + _ROUNDING)
            cells, parents = _halved(cells, cut_departure[leg], EARLIEST_DEPARTURE, REAL_DEPARTURE)
            cells, halves = _halved(
                cells, cut_arrival[leg][parents], EARLIEST_ARRIVAL, REAL_ARRIVAL
            )
            self._weigh(pair, leg, cells, ceilings[parents[halves]], tolerance, cores)
            self._cells[leg] = cells

    def _weigh(
        self,
        pair: tuple[int, int],
        leg: int,
        cells: Floats,
        ceilings: Floats,
        tolerance: float,
        cores: Cores,
    ) -> None:
        clock = self._time.clock(leg)

        def weigh(first: int, stop: int) -> None:
            self._problem.weigh_cells(
                pair, clock, cells[first:stop], ceilings[first:stop], tolerance
            )

        cores.spread(weigh, len(cells), 128)
        self._work += len(cells)


def _halved(cells: Floats, cut: Rows, earliest: int, real: int) -> tuple[Floats, Rows]:
    """Halve the time in column `earliest` and the next. Also return each cell's parent."""
    parents = np.concatenate([np.arange(len(cells)), lower := np.flatnonzero(cut)])
    halves, middle = cells[parents], cells[lower, earliest : earliest + 2].mean(axis=1)
    halves[lower, earliest + 1] = halves[len(cells) :, earliest] = middle
    elsewhere = (halves[:, real] < halves[:, earliest]) | (
        halves[:, real] > halves[:, earliest + 1]
    )
    halves[elsewhere, REAL_COST:] = np.inf, np.nan, np.nan
    return halves, parents
