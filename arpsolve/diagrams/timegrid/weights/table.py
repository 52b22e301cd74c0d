"""Builds and stores the grid weights: a bound on Δv for each pair, departure and flight."""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from arpsolve.diagrams.timegrid.weights.grid import Grid
from arpsolve.diagrams.timegrid.weights.proofs import NOT_LOOSE, LooseCell
from arpsolve.diagrams.timegrid.weights.samples import sample_delta_v
from arpsolve.diagrams.timegrid.weights.slivers import anchors_among, lower_in_sliver, probes_of
from arpsolve.diagrams.timegrid.weights.triangles import halved, weigh
from arpsolve.kernels.arrays import Cells, Floats, Ints, Rows
from arpsolve.kernels.digest import source_digest
from arpsolve.kernels.lanes import INF, LANES
from arpsolve.kernels.threads import Cores
from arpsolve.model.capabilities import knows_geometry
from arpsolve.model.leg import START, TOLERANCE
from arpsolve.model.patch import Accuracy, Patch
from arpsolve.model.problem import GridProblem
from arpsolve.search.context import Resources
from arpsolve.search.parts import NO_PARTS, Parts

_SOURCE = source_digest(__file__)
_ONE_CORE = Cores()
_CHUNK = 4_000_000
"""The number of cells in one entry of the cache."""
CORRECTED_SHARE = 0.9
"""A cell found above a real Δv is lowered to this share of it, since the dip may go deeper."""
_FEW_TARGETS = 8
"""With so few targets, B can try every order that a weight of 0 lets through."""


PairCounts = tuple[Cells, LooseCell]
"""One pair's weights in the table's units, by flight and departure, and its loosest cell."""


class GridWeights(NamedTuple):
    """A table's weights, in the two layouts that kernels read. Cells beyond the horizon are INF."""

    by_flight: Cells
    """[origin, target, flight, departure], for passes from the terminal."""
    by_departure: Cells
    """[origin, target, departure, LANES + flight], for passes from the root. A row's leading
    padding is also the trailing padding of the row before."""

    @property
    def bytes(self) -> int:
        """Return the memory that both layouts take."""
        return self.by_flight.nbytes + self.by_departure.nbytes

    @classmethod
    def of(cls, by_flight: Cells, cores: Cores) -> Self:
        """Return both layouts, given the one by flight."""
        origins, targets, flights, departures = by_flight.shape
        by_departure = np.empty((origins, targets, departures, LANES + flights), np.uint16)

        def transpose(origin: int) -> None:
            """Fill one origin's weights by departure from its weights by flight."""
            by_departure[origin, ..., :LANES] = INF
            by_departure[origin, ..., LANES:] = by_flight[origin].swapaxes(1, 2)

        cores.map(transpose, range(origins))
        return cls(by_flight, by_departure)


class Table:
    """The weights of every pair of bodies on a grid, in counts, and the loosest proved cell."""

    def __init__(
        self, grid: Grid, by_flight: Cells, loosest: LooseCell = NOT_LOOSE, cores: Cores = _ONE_CORE
    ) -> None:
        self.grid, self.loosest = grid, loosest
        self.weights = GridWeights.of(by_flight, cores)

    def __reduce__(self) -> tuple[type[Self], tuple[Grid, Cells, LooseCell]]:
        """Pickle one layout of the weights. A worker of a cluster makes the other itself."""
        return type(self), (self.grid, self.weights.by_flight, self.loosest)

    @classmethod
    def sample(
        cls, problem: GridProblem, grid: Grid, cores: Cores, resources: Resources | None = None
    ) -> Self:
        """Compute the weights of every pair, and return their table.

        The pairs are saved as they are done, so a run that is stopped loses few of them.
        """
        parts = (
            resources.parts.within("table", _SOURCE, grid) if resources and _SOURCE else NO_PARTS
        )
        done, pairs = itertools.count(1), len(pairs_of(grid))

        def tally() -> None:
            """Announce the progress of a proof."""
            if resources and grid.proved:
                resources.announce(f"proving weights: {next(done)} of {pairs} pairs")

        counts_of = partial(pair_counts, problem, grid=grid, cores=cores)
        return cls._of_pairs(grid, counts_of, cores, parts, tally)

    @classmethod
    def bare(
        cls, problem: GridProblem, grid: Grid, costs: Callable[[Floats], Floats], cores: Cores
    ) -> Self:
        """Return a table of plain samples, which can guide a search but is no lower bound.

        It holds `costs(Δv)` at each vertex of the grid, with no margin.
        """
        horizon = grid.horizon(grid.threshold)
        patch = Patch(2.0 * grid.step, 0, 0, grid.flights // 2 + 1, horizon // 2 + 1)

        def counts_of(pair: tuple[int, int]) -> PairCounts:
            """Return one pair's sampled costs in counts, with no loose cell."""
            samples = sample_delta_v(problem, pair, patch, cores)[: grid.flights, :horizon]
            return np.clip(costs(samples) / grid.unit, 0, INF).astype(np.uint16), NOT_LOOSE

        return cls._of_pairs(grid, counts_of, cores)

    @classmethod
    def _of_pairs(
        cls,
        grid: Grid,
        counts_of: Callable[[tuple[int, int]], PairCounts],
        cores: Cores,
        parts: Parts = NO_PARTS,
        tally: Callable[[], None] = lambda: None,
    ) -> Self:
        """Build a table from `counts_of`, which gives one pair's weights and its loosest cell.

        Pairs that `parts` holds are read instead, and the others are saved there. `tally` is called
        for each.
        """
        by_flight, pairs = np.full(grid.shape, INF, np.uint16), pairs_of(grid)
        by_flight[START, :, :, : grid.horizon(grid.threshold)] = 0

        def compute(pair: tuple[int, int]) -> tuple[Cells, Floats]:
            """Return the weights and the loosest cell of a pair, as arrays to be saved."""
            counts, loosest = counts_of(pair)
            return counts, np.array(loosest, np.float64)

        def fill(k: int, arrays: Sequence[Rows]) -> LooseCell:
            """Copy the weights of pair `k` into the table, and return its loosest cell."""
            counts, loosest = arrays
            by_flight[pairs[k]][:, : counts.shape[1]] = counts
            tally()
            return LooseCell.from_numbers(loosest)

        loosest = max(parts.map(compute, fill, pairs, cores), default=NOT_LOOSE)
        return cls(grid, by_flight, loosest, cores)

    @classmethod
    def cached(cls, problem: GridProblem, grid: Grid, resources: Resources, cores: Cores) -> Self:
        """Return the table from the cache, or else compute it and store it there.

        The cache copies what it stores, so it gets the table in chunks.
        """
        cache, key = resources.cache, f"table {_SOURCE} {grid}"
        if _SOURCE and (loosest := cache.get(key)) is not None:
            by_flight = np.empty(grid.shape, np.uint16)
            for number, chunk in enumerate(_chunks(by_flight)):
                if (stored := cache.get(f"{key} {number}")) is None:
                    break
                chunk[:] = np.frombuffer(stored, np.uint16)
            else:
                return cls(grid, by_flight, LooseCell.from_numbers(np.frombuffer(loosest)), cores)
            del by_flight, chunk
        table = cls.sample(problem, grid, cores, resources)
        if _SOURCE:
            for number, chunk in enumerate(_chunks(table.weights.by_flight)):
                cache.set(f"{key} {number}", chunk.data)
            cache.set(key, np.array(table.loosest, np.float64).data)
        return table

    def interpolate(self, pairs: Ints, depart: Floats, flight: Floats) -> Floats:
        """Return the mean weight of each leg over all its roundings, as a Δv.

        `pairs[leg]` is its origin and its target. The legs must leave within the horizon.
        """
        d, f = self._cells(depart, flight)
        x, y = depart / self.grid.step - d, flight / self.grid.step - f
        far = (x + y > 1).astype(np.int64)
        own, longer, later = (
            self.weights.by_flight[pairs[:, 0], pairs[:, 1], f + more_f, d + more_d]
            for more_f, more_d in ((far, far), (1, 0), (0, 1))
        )
        counts = abs(1 - x - y) * own + np.minimum(y, 1 - x) * longer + np.minimum(x, 1 - y) * later
        return np.asarray(counts * self.grid.unit)

    def covers(self, depart: Floats, flight: Floats) -> Rows:
        """Return whether each leg is in the table. All legs of tours under its threshold are."""
        grid = self.grid
        in_time = depart / grid.step < grid.horizon(grid.threshold) - 1
        return np.asarray(in_time & (flight <= grid.limits.max_flight * (1 + TOLERANCE)))

    def lower(self, origin: int, target: int, depart: float, flight: float, delta_v: float) -> None:
        """Lower the weights at the corners of this leg's cell to under its real Δv."""
        d, f = (int(cell[0]) for cell in self._cells(np.array([depart]), np.array([flight])))
        count = min(int(CORRECTED_SHARE * max(delta_v, 0.0) / self.grid.unit), INF)
        for corners in (
            self.weights.by_flight[origin, target, f : f + 2, d : d + 2],
            self.weights.by_departure[origin, target, d : d + 2, LANES + f : LANES + f + 2],
        ):
            np.minimum(corners, count, out=corners)

    def _cells(self, depart: Floats, flight: Floats) -> tuple[Ints, Ints]:
        """Return the cell of each leg, as its departure and its flight in whole steps."""
        step, longest = self.grid.step, self.grid.flights - 2
        return (depart / step).astype(np.int64), np.minimum(flight / step, longest).astype(np.int64)


def _chunks(cells: Cells) -> list[Cells]:
    """Return flat views that cover `cells`, each small enough for one entry of the cache."""
    return np.split(cells.reshape(-1), range(_CHUNK, cells.size, _CHUNK))


def pairs_of(grid: Grid) -> list[tuple[int, int]]:
    """List the origins and targets of the legs that need weights."""
    origins, targets = range(START if grid.from_start else 0, grid.size), range(grid.size)
    return [(i, j) for i in origins for j in targets if i != j]


def whole_patch(grid: Grid, pair: tuple[int, int]) -> Patch:
    """Return the vertices that the legs of a pair can be rounded to."""
    horizon = grid.horizon(grid.threshold)
    departures = min(grid.waits + 1, horizon) if pair[0] == START else horizon
    return Patch(float(grid.step), 0, 0, grid.flights, departures)


def pair_counts(
    problem: GridProblem, pair: tuple[int, int], grid: Grid, cores: Cores
) -> PairCounts:
    """Return one pair's weights, rounded down to the table's units, and its loosest cell."""
    weights, loosest = _pair_weights(problem, pair, grid, cores)
    return np.minimum(weights / grid.unit, INF).astype(np.uint16), loosest  # Rounds down.


def _pair_weights(
    problem: GridProblem, pair: tuple[int, int], grid: Grid, cores: Cores
) -> tuple[Floats, LooseCell]:
    """Return one pair's weights as Δv, by flight and departure, and its loosest cell.

    If any step gives valid weights, late departures get twice the step, and may be loose.
    """
    step, price = float(grid.step), float(grid.limits.time_price)
    ceiling, mean_leg = float(grid.ceiling), float(grid.threshold / grid.size)
    accuracy = Accuracy(ceiling, mean_leg, price, grid.fineness, grid.closeness, grid.proved)
    whole = whole_patch(grid, pair)
    if not knows_geometry(problem):
        return _sampled_weights(problem, pair, grid, accuracy, cores), NOT_LOOSE
    departures = whole.departures
    # By then a tour has paid half a mean leg more for its time than a good tour does.
    late = (grid.duration + mean_leg / (2 * price)) / step if price > 0 else math.inf
    if late + LANES >= departures:
        weights, _, proof = weigh(problem, pair, whole, accuracy, cores)
        return weights, proof.loosest
    split = 2 * math.ceil(late / 2)
    before, _, proof = weigh(problem, pair, whole._replace(departures=split + 1), accuracy, cores)
    patch = Patch(2 * step, 0, split // 2, grid.flights // 2 + 1, (departures - split) // 2 + 1)
    coarser = accuracy._replace(fineness=grid.fineness / 2)
    after = weigh(problem, pair, patch, coarser, cores).weights
    after = halved(after)[: grid.flights, : departures - split]
    np.minimum(after[:, 0], before[:, -1], out=after[:, 0])
    return np.hstack([before[:, :-1], after]), proof.loosest


def _sampled_weights(
    problem: GridProblem, pair: tuple[int, int], grid: Grid, accuracy: Accuracy, cores: Cores
) -> Floats:
    """Return one pair's weights from samples, for a problem that has no known geometry.

    If some samples cannot be flown, B is probed for slivers, which are windows too narrow for the
    grid's samples to meet, and the weights are lowered there too.
    """
    patch = whole_patch(grid, pair)
    weights, delta_v, _ = weigh(problem, pair, patch, accuracy, cores)
    if np.isfinite(delta_v).all():
        return weights
    probes = probes_of(problem, pair, patch.step * (patch.departures - 1), cores)
    for anchor in anchors_among(problem, pair, [leg for _, leg in probes if leg], patch):
        lower_in_sliver(problem, pair, anchor, (patch, weights), accuracy, cores)
    # A pair that was never seen to be flown may still have a sliver. With chained timing, which
    # needs no weights from the start, the search can ask B about each such leg instead.
    unflown = np.isinf(delta_v).all() and weights.min() >= accuracy.ceiling
    left_to_search = unflown and not grid.from_start and grid.size <= _FEW_TARGETS
    return np.zeros_like(weights) if left_to_search else weights
