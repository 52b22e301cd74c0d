"""The table of grid weights: for each pair of bodies, departure and flight, a bound on Δv."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from arpsolve.arrays import Cells, Floats, Ints
from arpsolve.cores import Cores
from arpsolve.diagrams.timegrid.lanes import FAR, LANES, whole_lanes
from arpsolve.diagrams.timegrid.weights import lowered
from arpsolve.errors import InputError
from arpsolve.problem import START, GridProblem, Limits, batch_form

CORRECTED_SHARE = 0.9
"""A cell found above a real Δv is lowered to this share of it, since the dip may go deeper."""
_MOST_CELLS = 8192
"""Beyond this, a coarser step gains more time than its weaker bounds lose."""


@dataclass(frozen=True)
class Grid:
    """How time and cost are counted, for tours cheaper than `threshold`."""

    size: int
    limits: Limits
    step: float
    """h, in days."""
    threshold: float
    ceiling: float
    """Δv is capped here. That keeps it a bound, and tames its poles."""

    @property
    def unit(self) -> float:
        """The cost of one count. A tour takes under half of a cell; multipliers get the rest."""
        return self.threshold / (FAR // 2 - 1)

    @property
    def flights(self) -> int:
        """Rounding both ends can lengthen a flight to the next whole step, or shorten it to 0."""
        return math.ceil(self.limits.max_flight / self.step) + 1

    @property
    def waits(self) -> int:
        return math.ceil(self.limits.max_wait / self.step) + 1

    def horizon(self, threshold: float) -> int:
        """The number of cells that hold every rounding of every tour cheaper than `threshold`."""
        days = self.size * (self.limits.max_wait + self.limits.max_flight)
        if self.limits.time_price > 0:
            days = min(days, threshold / self.limits.time_price)
        return int(days / self.step) + 2

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """Origins (the start is the last), targets, flights and departures."""
        departures = whole_lanes(self.horizon(self.threshold)) + LANES
        return self.size + 1, self.size, self.flights, departures

    @property
    def bytes(self) -> int:
        """The memory that a table on this grid takes."""
        return math.prod(self.shape) // self.flights * (2 * self.flights + LANES) * 2


def fitted_grid(grid: Grid, memory: float, earlier_step: float | None) -> Grid:
    """Double the step until the table fits. A resumed run keeps the step of its bounds."""
    if earlier_step is not None:
        grid = replace(grid, step=earlier_step)
        check_room(grid, memory)
        return grid
    while grid.bytes > memory / 3 or grid.horizon(grid.threshold) > _MOST_CELLS:
        if grid.horizon(grid.threshold) <= LANES:
            raise InputError("The table of grid weights does not fit. Allow more memory.")
        grid = replace(grid, step=2 * grid.step)
    return grid


def check_room(grid: Grid, memory: float) -> None:
    """A grid that was fitted on another day or another machine has to leave room for passes."""
    if grid.bytes > 0.7 * memory:
        raise InputError(
            f"This run's table takes {grid.bytes / 1e6:.0f} MB, which leaves too little for its "
            "diagrams. Resume it with more memory, or with more for each worker of a cluster."
        )


class Weights(NamedTuple):
    """The same weights in the two layouts that kernels read. Cells beyond the horizon are FAR."""

    by_flight: Cells
    """[origin, target, flight, departure], for passes from the terminal."""
    by_departure: Cells
    """[origin, target, departure, LANES + flight], for passes from the root. A row's leading
    padding is also the trailing padding of the row before."""


class Table:
    def __init__(self, grid: Grid, by_flight: Cells) -> None:
        self.grid = grid
        origins, targets, flights, departures = grid.shape
        by_departure = np.full((origins, targets, departures, LANES + flights), FAR, np.uint16)
        by_departure[..., LANES:] = by_flight.swapaxes(2, 3)
        self.weights = Weights(by_flight, by_departure)

    @classmethod
    def sample(cls, problem: GridProblem, grid: Grid, cores: Cores) -> Self:
        by_flight = np.full(grid.shape, FAR, np.uint16)
        horizon = grid.horizon(grid.threshold)

        def fill(pair: tuple[int, int]) -> None:
            cells = range(grid.flights), range(horizon)
            samples = sample_delta_v(problem, pair, grid.step, cells, cores)
            counts = lowered(samples, grid.ceiling) / grid.unit
            by_flight[pair][:, :horizon] = np.minimum(counts, FAR)  # Rounds down.

        origins, targets = range(START, grid.size), range(grid.size)
        cores.map(fill, [(i, j) for i in origins for j in targets if i != j])
        return cls(grid, by_flight)

    def interpolate(self, pairs: Ints, depart: Floats, flight: Floats) -> Floats:
        """The mean weight of each leg over all roundings. Legs must leave within the horizon."""
        d, f = self._cells(depart, flight)
        x, y = depart / self.grid.step - d, flight / self.grid.step - f
        far = (x + y > 1).astype(np.int64)
        own, longer, later = (
            self.weights.by_flight[pairs[:, 0], pairs[:, 1], f + more_f, d + more_d]
            for more_f, more_d in ((far, far), (1, 0), (0, 1))
        )
        counts = abs(1 - x - y) * own + np.minimum(y, 1 - x) * longer + np.minimum(x, 1 - y) * later
        return np.asarray(counts * self.grid.unit)

    def covers(self, depart: Floats) -> Floats:
        """Whether a tour that is cheaper than the grid's threshold can leave at these times."""
        return np.asarray(depart / self.grid.step < self.grid.horizon(self.grid.threshold) - 1)

    def lower(self, origin: int, target: int, depart: float, flight: float, delta_v: float) -> None:
        """Bring the cell of this leg below its real Δv."""
        d, f = (int(cell[0]) for cell in self._cells(np.array([depart]), np.array([flight])))
        count = min(int(CORRECTED_SHARE * max(delta_v, 0.0) / self.grid.unit), FAR)
        for corners in (
            self.weights.by_flight[origin, target, f : f + 2, d : d + 2],
            self.weights.by_departure[origin, target, d : d + 2, LANES + f : LANES + f + 2],
        ):
            np.minimum(corners, count, out=corners)

    def _cells(self, depart: Floats, flight: Floats) -> tuple[Ints, Ints]:
        step, longest = self.grid.step, self.grid.flights - 2
        return (depart / step).astype(np.int64), np.minimum(flight / step, longest).astype(np.int64)


def sample_delta_v(
    problem: GridProblem,
    pair: tuple[int, int],
    step: float,
    cells: tuple[range, range],
    cores: Cores,
) -> Floats:
    """Δv at every half step across `cells`, which are the flights and departures in whole steps.

    Flights below the shortest are sampled at the shortest.
    """
    out = np.empty((2 * len(cells[0]) - 1, 2 * len(cells[1]) - 1))
    corner, half = (cells[0].start * step, cells[1].start * step), step / 2
    if batch := batch_form(problem.delta_v):
        batch(*pair, half, corner, out)
        return out
    for f, row in enumerate(out):
        cores.check()
        flight = max(corner[0] + f * half, problem.limits.min_flight)
        row[:] = [problem.delta_v(*pair, corner[1] + d * half, flight) for d in range(len(row))]
    return out
