"""Gives the nodes that survive a pass the form that the embedded search walks."""

import math
from dataclasses import dataclass

import numpy as np

from arpsolve.diagrams.timegrid.exact.survivors import PrunedLayer, ranges
from arpsolve.diagrams.timegrid.minplus import longest_flight, pair_index
from arpsolve.diagrams.timegrid.network import Network
from arpsolve.diagrams.timegrid.weights.grid import Grid
from arpsolve.kernels.arrays import Cells, Floats, Ints
from arpsolve.kernels.jit import kernel
from arpsolve.kernels.lanes import INF, LANES, add, least, load, lowest, splat
from arpsolve.model.leg import COST, arrivals
from arpsolve.search.model import Arcs, Beam


@dataclass(frozen=True)
class GridDiagram:
    """The exact nodes of a subproblem that lie on a path within the limit, with their z↑."""

    grid: Grid
    network: Network
    layers: list[PrunedLayer]
    first_legs: Floats
    """[label]: the timing of the real leg from the end of the prefix."""
    floor: float
    """No tour of the subproblem that is missing from `layers` costs less."""

    def arcs(self, depth: int, beam: Beam) -> Arcs:
        """Return the arcs from the beam's real prefixes into the layer at `depth`, with bounds.

        An arc's bound is the real cost so far, plus z↑ interpolated at the real time.
        """
        if not self.layers:
            none = np.empty(0, np.int64)
            return Arcs(none, none, none, np.empty(0))
        children = self.layers[depth]
        if depth == 0:
            # The first legs are already known, so they are bounded from their real arrival.
            nodes = np.arange(len(children.labels))
            parents, legs = np.zeros_like(nodes), self.first_legs[children.labels]
            cost, time = beam.cost + legs[:, COST], arrivals(beam.time, legs)
            cells = self._cells(time)
            onward = children.cost_to_terminal[
                nodes[:, None], LANES + cells[:, None] + np.arange(2)
            ]
        else:
            layer = self.layers[depth - 1]
            parents, arcs = ranges(layer.starts[beam.node], layer.starts[beam.node + 1])
            nodes, cost, time = layer.children[arcs], beam.cost[parents], beam.time[parents]
            cells = self._cells(time)
            onward = np.empty((len(nodes), 2), np.uint16)
            starts = np.column_stack([beam.last[parents], nodes, cells])
            _along_arcs(self.network, children, starts, self.grid.waits, onward)
        # Rounding takes this time to the later cell with probability `late`. z↑ pays for all time
        # since zero, and so has `cost` up to now.
        late = time / self.grid.step - cells
        rest = self.grid.unit * ((1 - late) * onward[:, 0] + late * onward[:, 1])
        bound = np.where(late <= 1, cost + rest - self.grid.limits.time_price * time, math.inf)
        return Arcs(parents, self.network.targets[children.labels[nodes]], nodes, bound)

    def _cells(self, time: Floats) -> Ints:
        """Return the cell at or before each time, or the last but one if that is earlier."""
        return np.minimum(time / self.grid.step, len(self.network.exit) - 2).astype(np.int64)


@kernel
def _along_arcs(
    network: Network, children: PrunedLayer, legs: Ints, waits: int, out: Cells
) -> None:
    """Fill `out[k]` with z↑ along the arc `legs[k]`, from its cell and from the next one.

    A row of `legs` is the origin, the node among `children`, and the cell. The leg can depart in
    any of `waits` cells.
    """
    weights, onward, horizon = network.weights, children.cost_to_terminal, len(network.exit)
    departures, row = weights.by_departure.shape[2], weights.by_departure.shape[3]
    for k in range(len(legs)):
        origin, child, cell = legs[k, 0], legs[k, 1], legs[k, 2]
        pair = pair_index(weights, origin, network.targets[children.labels[child]])
        early = late = splat(INF)
        for depart in range(cell, min(cell + waits + 1, horizon)):
            best = splat(INF)
            for flight in range(0, min(longest_flight(weights) + 1, horizon - depart), LANES):
                cost = load(
                    weights.by_departure, (pair * departures + depart) * row + LANES + flight
                )
                later = load(onward, child * onward.shape[1] + LANES + depart + flight)
                best = least(best, add(cost, later))
            if depart < cell + waits:
                early = least(early, best)
            if depart > cell:
                late = least(late, best)
        out[k, 0], out[k, 1] = lowest(early), lowest(late)
