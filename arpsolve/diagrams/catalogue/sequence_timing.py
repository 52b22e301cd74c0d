"""Times one sequence jointly: a real tour, and a bound on every other timing of it.

A path through cells is a relaxation in two ways. A weight lies under its cell's cheapest leg, and a
leg may leave before the last has arrived, if their cells overlap. Each round weighs the cells more
closely, and halves those whose cheapest path gains from an overlap.
"""

import math
from collections.abc import Callable, Container, Iterator
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from arpsolve.diagrams.catalogue.polish import earliest_times, improved_on_lattices
from arpsolve.diagrams.catalogue.sequences import CelledSequence
from arpsolve.diagrams.catalogue.shifted_time import ShiftedTime, loosened, pairs_in, rounding_of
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
    LegClock,
)
from arpsolve.model.leg import TOLERANCE
from arpsolve.model.leg_bounds import Ends, LegBounds
from arpsolve.model.result import Tour
from arpsolve.search.paths import Choices, cheapest_path, costs_through

_MOST_ROUNDS = 48
_MOST_WITH_NO_TOUR = 100_000
"""The cells at which an order that can be neither flown nor ruled out is given up."""
_MOST_PROBES, _PROBED_SHARE = 3, 1 / 16
"""Cells with no real leg are halved so often again in a round, while they are at most this share of
the other legs' cells."""
_FINEST_SHARE = 1e-6
_CELL_BYTES = 1200
"""The bytes for a cell and its four children, while their paths are found."""
_ROUNDING = 1e-9
"""A cost that keeps a cell whose weight has reached its ceiling from seeming to be under it."""

Shortfall = Literal["work", "memory", "rounds"]


class Aim(NamedTuple):
    """How far the timing of a sequence should go, and what it may spend."""

    ceiling: float
    """No higher bound is sought."""
    share: float
    """No bound is sought closer than this share of the sequence's own best tour."""
    limit: float
    """A tour at or above this does not count. Its sequence is ruled out as closely as can be."""
    memory: float
    work: float
    """The cells that may be weighed. The round that passes this number is the last."""


class TimedSequence(NamedTuple):
    """The best tour that was found in one order, and a bound on every timing of that order."""

    tour: Tour | None
    bound: float
    """It is at most the ceiling."""
    work: int
    disproved: bool
    """Whether a real tour was cheaper than the bound of its cells."""
    shortfall: Shortfall | None = None
    """What it ran out of before it reached its aim, or None if it reached that."""


class SequenceTiming:
    """Narrows the gap between a sequence's best dates and the bound of its cells, in rounds."""

    def __init__(self, bounds: LegBounds, time: ShiftedTime, sequence: CelledSequence, aim: Aim):
        self._bounds, self._time, self._aim = (
            bounds,
            ShiftedTime.of(time.route, time.launch, sequence.order),
            aim,
        )
        self._order, self._cells = sequence
        if time.route.stays or time.route.windows:
            self._cells = list(self._cells_of_order(time))
        self._best: Tour | None = None
        self._work, self._disproved = 0, False
        self._flown_route = time.route
        """The route that tours keep. It is loosened if rounding alone leaves the order no tour."""
        self._has_edges = False
        """Whether some cell has been seen to hold legs that cannot be flown."""

    def run(self, cores: Cores) -> TimedSequence:
        """Return the best tour found in this order, and a bound on all its choices of dates.

        It goes on until the aim is reached, or until its memory, its work or its rounds run out.
        """
        bound, shortfall = self._raise_bound(cores)
        if bound >= self._ceiling:
            bound, shortfall = self._ceiling, None
        return TimedSequence(self._best, bound, self._work, self._disproved, shortfall)

    def _cells_of_order(self, table_time: ShiftedTime) -> Iterator[Floats]:
        """Yield each leg's cells in this order's own time, which has its stays and its windows."""
        time, slack = self._time, 2 * rounding_of(self._time.route)
        for leg, cells in enumerate(self._cells):
            cells, clock, (opens, closes) = cells.copy(), time.clock(leg), time.windows[leg]
            cells[:, :WEIGHT] -= clock.shift - table_time.shifts[leg]
            early, late = cells[:, EARLIEST_DEPARTURE:WEIGHT:2], cells[:, LATEST_DEPARTURE:WEIGHT:2]
            np.maximum(early, (clock.first, max(clock.first, opens - slack)), out=early)
            np.minimum(late, (clock.last_departure, min(time.last, closes + slack)), out=late)
            has_legs = (early <= late + slack).all(axis=1) & time.fits
            np.maximum(late, early, out=late)
            yield cells[has_legs]

    def _raise_bound(self, cores: Cores) -> tuple[float, Shortfall | None]:
        """Halve and weigh the cells in rounds, to raise the bound on every choice of dates.

        Return that bound, and what ran out if that ended the rounds. It also keeps the best tour
        met.
        """
        tolerance, bound = math.inf, 0.0
        for turn in range(_MOST_ROUNDS):
            cores.check()
            if not all(map(len, self._cells)):
                return math.inf, None
            totals = costs_through(self._choices(), self._time.duration)
            bound = float(totals[0].min())
            if bound < self._ceiling:
                self._try_path(int(totals[0].argmin()), bound, turn)
            kept = [total < self._ceiling for total in totals]
            if not all(map(np.any, kept)):
                return math.inf, None
            if sum(map(np.sum, kept)) * _CELL_BYTES > self._aim.memory:
                return bound, "memory"
            if self._best is None and sum(map(np.sum, kept)) > _MOST_WITH_NO_TOUR:
                return bound, "rounds"
            if self._work > self._aim.work:
                return bound, "work"
            self._cells = [cells[keep] for cells, keep in zip(self._cells, kept, strict=True)]
            totals = [total[keep] for total, keep in zip(totals, kept, strict=True)]
            best = self._best.cost if self._best else 2 * bound + RESOLUTION
            short = min(best - bound, 0.02 * self._aim.ceiling)
            closer = max(short / 4, self._share * best / 2) / len(totals)
            self._refine(totals, tolerance, min(closer, tolerance), cores)
            tolerance = min(closer, tolerance)
        return bound, "rounds"

    @property
    def _share(self) -> float:
        """The share of the best tour's cost by which the bound may stay under it."""
        counts = self._best is None or self._best.cost < self._aim.limit
        return max(self._aim.share if counts else 0.0, _FINEST_SHARE)

    @property
    def _ceiling(self) -> float:
        """The bound at which the timing is done."""
        if self._best is None:
            return self._aim.ceiling
        spare = max(self._share * self._best.cost, RESOLUTION * len(self._order))
        return min(self._aim.ceiling, max(self._best.cost - spare, 0.0))

    def _choices(self, strict: Container[int] = ()) -> list[Choices]:
        """Return each leg's cells as choices, of which one can follow any that it overlaps.

        At the junction after each leg in `strict`, cells must not overlap. The last junction is
        that of the duration. A cell does not hold its latest departure, unless no leg comes before
        it or no cell comes after it.
        """
        legs, slack = [], rounding_of(self._time.route)
        for leg, cells in enumerate(self._cells):
            holds_latest = (cells[:, LATEST_DEPARTURE] >= self._time.last) | (leg == 0)
            latest = np.nextafter(
                cells[:, LATEST_DEPARTURE], np.where(holds_latest, np.inf, -np.inf)
            )
            follows = (leg - 1) % len(self._cells) in strict
            departs = cells[:, EARLIEST_DEPARTURE] if follows else latest
            arrives = cells[:, LATEST_ARRIVAL if leg in strict else EARLIEST_ARRIVAL]
            # Where a stay has to end, the strict choice is the other way round.
            earliest = cells[:, LATEST_DEPARTURE if follows else EARLIEST_DEPARTURE] - slack
            last = cells[:, EARLIEST_ARRIVAL if leg in strict else LATEST_ARRIVAL] + slack
            expires = self._time.expiry(self._bounds, leg, self._order[leg], last)
            legs.append(Choices(departs, arrives, cells[:, WEIGHT], expires, earliest))
        return legs

    def _try_path(self, launch: int, bound: float, turn: int) -> None:
        """Make a tour from the cheapest path through the cells, and keep it if it is the best.

        The path's real legs are moved to fit together. A tour under `bound` is noted as a disproof.
        """
        path = cheapest_path(self._choices(), self._time.duration, launch=launch)
        assert path is not None
        rows = np.array([cells[k] for cells, k in zip(self._cells, path, strict=True)])
        early, late = (
            rows[:, [EARLIEST_DEPARTURE, EARLIEST_ARRIVAL]],
            rows[:, [LATEST_DEPARTURE, LATEST_ARRIVAL]],
        )
        real = rows[:, [REAL_DEPARTURE, REAL_ARRIVAL]]
        times = np.where(np.isnan(real), 0.5 * (early + late), real)
        tour = self._time.tour(self._bounds, self._order, self._time.feasible(times))
        if tour is None:
            self._has_edges = True
            tour = self._flyable_tour(times, float((late - early).max()) / 2, turn)
        elif self._best is not None and (turn % 4 == 1 or tour.cost < self._best.cost):
            fitted = self._time.feasible(times)
            tour = self._improved(fitted, float((late - early).min()) / 2) or tour
        if tour is None:
            return
        if self._best is None or tour.cost < self._best.cost:
            self._best = tour
        in_window = self._time.launch[0] <= tour.legs[0].wait <= self._time.launch[1]
        self._disproved |= in_window and tour.cost < bound * (1 - TOLERANCE) - _ROUNDING

    def _flyable_tour(self, near: Floats, step: float, turn: int) -> Tour | None:
        """Look for a tour when the cheapest path cannot be flown. Return the best, or None.

        It improves on the times `near` that path, on the cheapest real legs that fit together, and
        in the first round on the earliest times.
        """
        starts: list[Floats | None] = [near]
        real = [cells[cells[:, REAL_COST] < np.inf] for cells in self._cells]
        legs = [
            Choices(
                cells[:, REAL_DEPARTURE],
                cells[:, REAL_ARRIVAL],
                cells[:, REAL_COST],
                self._time.expiry(self._bounds, leg, self._order[leg], cells[:, REAL_ARRIVAL]),
            )
            for leg, cells in enumerate(real)
        ]
        if all(map(len, real)) and (path := cheapest_path(legs, self._time.duration)):
            starts.append(
                np.array([c[k, REAL_DEPARTURE:] for c, k in zip(real, path, strict=True)])
            )
        if turn == 0:
            starts.append(earliest_times(self._bounds, self._flown_route, self._order))
        tours = [self._improved(times, step) for times in starts]
        if turn == 0 and not any(tours):
            route = loosened(self._flown_route)
            if (times := earliest_times(self._bounds, route, self._order)) is not None:
                self._flown_route = route
                return self._improved(times, step)
        return min(filter(None, tours), key=lambda tour: tour.cost, default=None)

    def _improved(self, times: Floats | None, step: float) -> Tour | None:
        """Return the best tour near these times, or None if there are no times or no tour."""
        if times is None:
            return None
        return improved_on_lattices(self._bounds, self._flown_route, self._order, times, step)

    def _refine(self, totals: list[Floats], was: float, tolerance: float, cores: Cores) -> None:
        """Halve the cells that hold the bound down, and weigh every cell to the new tolerance.

        `was` is the tolerance to which they have been weighed so far.
        """
        count, duration, cell_count = len(totals), self._time.duration, sum(map(len, totals))
        # A cell that has not come within its tolerance is too rough to be weighed whole.
        rough = [cells[:, REAL_COST] - cells[:, WEIGHT] > was * (1 + 1e-6) for cells in self._cells]
        cut_departure, cut_arrival = rough, list(rough)
        for leg in range(count if duration < math.inf else count - 1):
            strict, following = costs_through(self._choices([leg]), duration), (leg + 1) % count
            for cuts, k in ((cut_arrival, leg), (cut_departure, following)):
                cuts[k] = cuts[k] | (strict[k] > totals[k] + tolerance / 2)
        if self._has_edges:
            # A leg can then borrow time at either end, so no single junction need show a gain.
            for k, apart in enumerate(costs_through(self._choices(range(count)), duration)):
                gains = apart > totals[k] + tolerance / 2
                cut_departure[k], cut_arrival[k] = cut_departure[k] | gains, cut_arrival[k] | gains
        for leg, pair in enumerate(pairs_in(self._order)):
            cells = self._cells[leg]
            ceilings = cells[:, WEIGHT] + (self._ceiling - totals[leg] + _ROUNDING)
            cells, parents = _cut(cells, cut_departure[leg], cut_arrival[leg])
            ceilings = ceilings[parents]
            self._weigh(pair, leg, cells, ceilings, tolerance, cores)
            if self._has_edges:
                most = _PROBED_SHARE * (cell_count - len(totals[leg]))
                weigh = partial(self._weigh, pair, leg, tolerance=tolerance, cores=cores)
                cells = _probed(cells, ceilings, most, weigh)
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
        """Weigh one leg's cells, on every core."""
        weighed = partial(_weighed, self._bounds, pair, self._time.clock(leg), tolerance)
        size = self._bounds.cells_at_once
        spans = [slice(first, first + size) for first in range(0, len(cells), size)]
        some = [(cells[span], ceilings[span]) for span in spans]
        cores.share_out(weighed, some, lambda k, rows: np.copyto(cells[spans[k]], rows))
        self._work += len(cells)


def _weighed(
    bounds: LegBounds, pair: Ends, clock: LegClock, tolerance: float, some: tuple[Floats, Floats]
) -> Floats:
    """Return a copy of some cells with their weights raised, given the cells and their ceilings."""
    bounds.weigh_cells(pair, clock, cells := some[0].copy(), some[1], tolerance)
    return cells


def _probed(
    cells: Floats, ceilings: Floats, most: float, weigh: Callable[[Floats, Floats], None]
) -> Floats:
    """Return a leg's cells, with the open ones that have no real leg cut and weighed again.

    A few such cells can keep all those of the other legs open. Over `most` are left as they are.
    """
    for _ in range(_MOST_PROBES):
        doubted = (cells[:, WEIGHT] < ceilings) & (cells[:, REAL_COST] == np.inf)
        if not 0 < doubted.sum() <= most:
            break
        # The parts cover their cell and start from its weight, so no leg loses its bound.
        parts, parents = _cut(cells[doubted], doubted[doubted], doubted[doubted])
        weigh(parts, own := ceilings[doubted][parents])
        cells = np.concatenate([cells[~doubted], parts])
        ceilings = np.concatenate([ceilings[~doubted], own])
    return cells


def _cut(cells: Floats, departures: Rows, arrivals: Rows) -> tuple[Floats, Rows]:
    """Halve the cells of one mask in their departure, and those of the other in their arrival.

    Returns the new cells, and the position of each one's parent.
    """
    cells, parents = _halved(cells, departures, EARLIEST_DEPARTURE, REAL_DEPARTURE)
    cells, halves = _halved(cells, arrivals[parents], EARLIEST_ARRIVAL, REAL_ARRIVAL)
    return cells, parents[halves]


def _halved(cells: Floats, cut: Rows, earliest: int, real: int) -> tuple[Floats, Rows]:
    """Halve the `cut` cells in the span that begins in column `earliest`.

    Returns the new cells, and the position of each one's parent.
    """
    parents = np.concatenate([np.arange(len(cells)), lower := np.flatnonzero(cut)])
    halves, middle = cells[parents], cells[lower, earliest : earliest + 2].mean(axis=1)
    halves[lower, earliest + 1] = halves[len(cells) :, earliest] = middle
    elsewhere = (halves[:, real] < halves[:, earliest]) | (
        halves[:, real] > halves[:, earliest + 1]
    )
    halves[elsewhere, REAL_COST:] = np.inf, np.nan, np.nan
    return halves, parents
