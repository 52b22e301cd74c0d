"""The `timegrid` method with joint timing: all waits and flights are chosen together.

The diagram already bounds every schedule, so its passes stay as they are. But a prefix has no one
arrival time. It carries its z↓ over all cells instead, and only whole orders are timed for real.
"""

import math
from dataclasses import replace
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from arpsolve.diagrams.timegrid.exact.diagram import GridDiagram
from arpsolve.diagrams.timegrid.exact.survivors import ranges
from arpsolve.diagrams.timegrid.joint.schedule import Timed, time_jointly
from arpsolve.diagrams.timegrid.method import TimeGrid
from arpsolve.diagrams.timegrid.minplus import arriving, pair_index
from arpsolve.diagrams.timegrid.parameters import PassParameters
from arpsolve.diagrams.timegrid.refinement import Entry
from arpsolve.diagrams.timegrid.weights.grid import Grid
from arpsolve.diagrams.timegrid.weights.proofs import LooseCell
from arpsolve.diagrams.timegrid.weights.table import GridWeights
from arpsolve.kernels.arrays import Cells, Floats, Ints, Rows
from arpsolve.kernels.digest import source_digest
from arpsolve.kernels.jit import kernel
from arpsolve.kernels.lanes import INF, LANES, store, whole_lanes
from arpsolve.kernels.threads import Cores
from arpsolve.model.leg import START
from arpsolve.model.problem import GridProblem
from arpsolve.model.result import Tour
from arpsolve.search.context import Resources, SearchContext
from arpsolve.search.model import Subproblem
from arpsolve.search.parts import NO_PARTS, expect
from arpsolve.search.solution_tree import rows_of
from arpsolve.search.timing_log import TimingLog

_SOURCE = source_digest(__file__)
_TRIES = 3
"""The most orders that are timed for real from a diagram that is not yet exact."""
_DOUBLING, _CLOSEST = 4, 8.0
"""Weights are twice as close for every so many targets, up to a closeness that gains little more.
The orders near the best one multiply with the targets, far faster than the table grows."""
_BEAM_CELLS = 20_000_000
"""The most cells in all the layers of the beam that searches a diagram for its cheapest orders."""
_CONTRADICTED = (
    "In this run a real schedule cost less than a finer grid allowed. That grid was not used, but "
    "others may be too high as well, so a cheaper schedule may exist."
)


class JointTimeGrid(TimeGrid):
    """The `timegrid` method, for tours whose waits and flights are all chosen together."""

    _ASSUMES = (
        "The grid weights, interpolated, never exceed the true delta-v. That is sampled with a "
        "safety margin and checked on every schedule found, not proved."
    )

    _looks_ahead = False  # Its search calls B for whole orders only.

    def __init__(
        self,
        problem: GridProblem,
        context: SearchContext,
        resources: Resources,
        parameters: PassParameters | None = None,
        rigorous: bool = False,
    ) -> None:
        super().__init__(problem, context, resources, parameters, rigorous)
        self._timed: dict[tuple[int, ...], tuple[float, str | None]] = {}
        """For each order that has been timed: its bound, and any place that holds that down."""

    def _adapted(self, grid: Grid, good: Tour) -> Grid:
        """Return the grid with weights that follow Δv more closely, the more targets it has.

        Close weights pay here, since each order that they let through has to be timed. That holds
        for late legs too: the best schedule can last far longer than a chained one.
        """
        closeness = min(max(2.0 ** (grid.size / _DOUBLING - 2), 1.0), _CLOSEST)
        return replace(grid, closeness=closeness)

    async def _entry(self, subproblem: Subproblem, targets: Ints) -> Entry:
        """Return z↓ over all cells after the subproblem's prefix and each next target."""
        grid, weights = self.table.grid, self.table.weights
        reached = np.full((1, grid.horizon(grid.threshold)), INF, np.uint16)
        reached[0, 0] = 0

        def enter(reached: Cells, _: Cores) -> Cells:
            """Return z↓ after the prefix and each next target, given z↓ at the start."""
            for pair in pairwise([START, *subproblem.prefix]):
                reached = fly(grid, weights, reached, np.array([[0, *pair]]))
            legs = np.array([[0, subproblem.last, target] for target in targets])
            return fly(grid, weights, reached, legs)

        costs = await self.context.workers.compute(enter, reached)
        costs[np.isin(targets, subproblem.peeled)] = INF
        return Entry(self.table, costs, np.zeros((len(targets), 4)))

    def _real_beam(self, *_: object) -> None:
        """Return no beam of real prefixes, since a prefix has no one arrival."""

    async def _search_once(self, subproblem: Subproblem, diagram: GridDiagram, width: int) -> float:
        """Time the diagram's cheapest orders, and return a bound on those that were left out."""
        context, state = self.context, self.context.state
        exact = diagram.floor >= state.threshold
        orders, bounds, dropped = await context.workers.compute(
            _cheapest_orders, diagram, width, state.threshold
        )
        for tried, (rest, bound) in enumerate(zip(orders.tolist(), bounds.tolist(), strict=True)):
            if bound >= state.threshold:
                break
            if tried == _TRIES and not exact:
                return float(min(bound, dropped))
            order = (*subproblem.prefix, *rest)
            if order not in self._timed:
                tour, least, contradicted, loosest = await self._time(order)
                self._timed[order] = least, self._in_words(loosest)
                context.tree.check(*rows_of(tour))
                if contradicted:
                    state.doubt(_CONTRADICTED)
                state.offer(tour, subproblem)
            if state.is_open(subproblem):
                least, loose_place = self._timed[order]
                state.close_with_gap(max(least, bound, subproblem.bound), loose_place)
        return dropped

    async def _time(self, order: tuple[int, ...]) -> Timed:
        """Return the best schedule and the bound of one order, with joint timing.

        An order that an earlier slice of the run has timed need not be timed again.
        """
        context, threshold = self.context, self.context.state.threshold
        sought, timed = self._orders.earlier.pop(order, (-1.0, None))
        # A bound that was sought only up to a lower θ could be too weak.
        if timed is None or sought < threshold:
            chained = await context.tree.walk(order)
            timing = partial(time_jointly, proved=self.rigorous)
            timed = await context.workers.compute(timing, self.problem, chained, threshold)
            numbers = threshold, timed.bound, timed.contradicted, *timed.loosest
            self._orders.add(order, timed.tour, numbers)
        return timed

    @cached_property
    def _orders(self) -> TimingLog[tuple[float, Timed]]:
        """The orders that this slice of the run and earlier ones have timed, each under its θ."""
        parts = self.resources.parts.within("orders", _SOURCE, self.rigorous)
        return TimingLog(parts if _SOURCE else NO_PARTS, _saved_timing)


def _saved_timing(tour: Tour, numbers: list[float]) -> tuple[float, Timed]:
    """Read an entry of the log of timed orders: the θ under which it was timed, and its timing."""
    threshold, bound, contradicted, *loosest = numbers
    expect(tour.legs)
    return threshold, Timed(
        tour, bound, bool(contradicted), LooseCell.from_numbers(np.array(loosest))
    )


def _cheapest_orders(
    diagram: GridDiagram, width: int, threshold: float, cores: Cores
) -> tuple[Ints, Floats, float]:
    """Search the diagram by grid cost with a beam. Return orders and bounds, cheapest first.

    The last value is a bound on the orders that the beam left out.
    """
    grid, network, layers = diagram.grid, diagram.network, diagram.layers
    if not layers:
        return np.empty((0, 0), np.int64), np.empty(0), math.inf
    cells, dropped = len(network.exit), math.inf
    width = min(width, max(_BEAM_CELLS // (cells * len(layers)), 1))
    nodes = np.arange(len(layers[0].labels))
    orders, reached = network.targets[layers[0].labels, None], network.entry[layers[0].labels]
    for depth, layer in enumerate(layers):
        cores.check()
        if depth:
            above = layers[depth - 1]
            parents, arcs = ranges(above.starts[nodes], above.starts[nodes + 1])
            nodes = above.children[arcs]
            orders = np.column_stack([orders[parents], network.targets[layer.labels[nodes]]])
            reached = fly(
                grid, network.weights, reached, np.column_stack([parents, orders[:, -2:]])
            )
        onward = layer.cost_to_terminal[nodes, LANES : LANES + cells]
        bounds = grid.unit * np.add(reached, onward, dtype=np.int32).min(axis=1)
        ranked = np.argsort(bounds)[: (bounds < threshold).sum()]
        if len(ranked) > width:
            ranked, dropped = ranked[:width], min(dropped, float(bounds[ranked[width]]))
        nodes, orders, reached, bounds = (
            nodes[ranked],
            orders[ranked],
            reached[ranked],
            bounds[ranked],
        )
    return orders, bounds, dropped


def fly(grid: Grid, weights: GridWeights, reached: Cells, legs: Ints) -> Cells:
    """Return z↓ by cell of arrival after each of `legs`, as [leg, cell].

    `reached` holds rows of z↓ by cell. A row of `legs` is the number of the row of `reached` that
    the leg starts from, its origin and its target. The leg may wait before it leaves.
    """
    cells = reached.shape[1]
    out = np.empty((len(legs), whole_lanes(cells)), np.uint16)
    ready = np.ascontiguousarray(least_before(reached, grid.waits - 1))
    _fly_each(weights, ready.ravel(), cells, np.ascontiguousarray(legs), out)
    return out[:, :cells]


def least_before(costs: Rows, reach: int) -> Rows:
    """Return, along the last axis, the least of each cell and the `reach` cells before it."""
    costs, covered = costs.copy(), 0
    while covered < min(reach, costs.shape[-1]):
        shift = min(covered + 1, reach - covered)
        costs[..., shift:] = np.minimum(costs[..., shift:], costs[..., :-shift])
        covered += shift
    return costs


@kernel
def _fly_each(weights: GridWeights, ready: Cells, cells: int, legs: Ints, out: Cells) -> None:
    """Fill each row of `out` with z↓ after one of the legs, from the costs of being `ready`."""
    for k in range(len(legs)):
        pair = pair_index(weights, legs[k, 1] % len(weights.by_flight), legs[k, 2])
        for time in range(0, cells, LANES):
            cost = arriving(weights, pair, ready, (legs[k, 0] * cells, 0, cells), time)
            store(out, k * out.shape[1] + time, cost)
