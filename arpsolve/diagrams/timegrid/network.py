"""Describes a subproblem for the passes: the targets left, the cost of entering each, a limit."""

from typing import NamedTuple, Self

import numpy as np

from arpsolve.diagrams.timegrid.weights.grid import Grid
from arpsolve.diagrams.timegrid.weights.table import GridWeights, Table
from arpsolve.kernels.arrays import Cells, Floats, Ints
from arpsolve.kernels.lanes import INF, LANES, whole_lanes
from arpsolve.kernels.threads import Cores

FIRST_LAYER, STOP_LAYER = range(2)
"""The columns of `Network.spans`."""


class Network(NamedTuple):
    """A subproblem on the grid: its weights, the costs at both of its ends, and its limit.

    Layer k holds the (k + 1)-th of `targets` to be visited. Labels are positions in `targets`.

    Costs are in the table's units. The cost from the root (z↓) counts Δv alone. The price of all
    time is paid at the terminal, so it is part of the cost to the terminal (z↑).
    """

    weights: GridWeights
    targets: Ints
    entry: Cells
    """[label, time]: z↓ on layer 0."""
    exit: Cells
    """[time, label]: z↑ on the last layer. One column can stand for every label."""
    limit: int
    """θ: no path of a higher cost matters."""
    spans: Ints
    """[label]: the first layer on which it may be visited, and the layer after the last."""

    @classmethod
    def of_all(cls, table: Table, entry: Cells, threshold: float) -> Self:
        """Return the network of a whole instance, for the tours below `threshold`."""
        grid, ending = table.grid, exit_costs(table.grid, threshold)
        entry, spans = entry[:, : len(ending)].copy(), np.tile([0, grid.size], (grid.size, 1))
        limit = grid.counts_within(threshold)
        return cls(table.weights, np.arange(grid.size), entry, ending, limit, spans)


def exit_rows(network: Network) -> Cells:
    """Return z↑ on the last layer, as a view by [label, time]."""
    return np.broadcast_to(network.exit.T, (len(network.targets), len(network.exit)))


def coarsened(network: Network, cores: Cores) -> Network:
    """Return the network at twice the step. It bounds nothing, but has similar cheap paths."""
    weights = network.weights.by_flight[:, :, ::2, : len(network.exit) : 2]
    cells = weights.shape[3]
    by_flight = np.full((*weights.shape[:3], whole_lanes(cells) + LANES), INF, np.uint16)
    by_flight[..., :cells] = weights
    return network._replace(
        weights=GridWeights.of(by_flight, cores),
        entry=np.minimum.accumulate(network.entry, axis=1)[:, ::2].copy(),
        exit=network.exit[::2].copy(),
    )


def coarse_horizon(network: Network) -> int:
    """Return the number of time cells that `coarsened` leaves."""
    return len(network.exit[::2])


def exit_costs(grid: Grid, threshold: float) -> Cells:
    """Return the price of time for ending in each cell, as [time, 1], rounded down to counts."""
    days = grid.step * np.arange(grid.horizon(threshold))[:, None]
    return np.minimum(days * grid.limits.time_price / grid.unit, INF).astype(np.uint16)


def entry_counts(grid: Grid, cost: Floats, arrival: Floats) -> tuple[Cells, Cells]:
    """Return z↓ in the cell before each real arrival, and in the cell after, which is no dearer.

    Rounding sends a prefix to one of the two. Any costs there will do, if their mean is no more
    than the real one. The earlier cell is made dearer than the later by up to the price of a step,
    which keeps it from looking like a free gain.
    """
    spent, late = np.maximum(cost - grid.limits.time_price * arrival, 0.0), arrival / grid.step % 1
    tilt = np.minimum(grid.limits.time_price * grid.step, spent / (1 - late))
    counts = np.clip(np.array([spent + late * tilt, spent - (1 - late) * tilt]) / grid.unit, 0, INF)
    before, after = counts.astype(np.uint16)
    return before, after
