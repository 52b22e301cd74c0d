"""Joint timing for one order: the cheapest schedule, and a bound on it, on ever finer grids.

A schedule cheaper than θ has a rounding that is cheaper too, and each of its legs lies in a cell
that has that rounding as a corner. So the next grid need only cover the cells around the vertices
of paths cheaper than θ. Those dwindle as the bound rises, which pays for the finer step.
"""

import math
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from arpsolve.diagrams.timegrid.joint.anchors import anchors_of
from arpsolve.diagrams.timegrid.joint.polish import locally_optimal
from arpsolve.diagrams.timegrid.weights.grid import within_budget
from arpsolve.diagrams.timegrid.weights.proofs import NOT_LOOSE, LooseCell
from arpsolve.diagrams.timegrid.weights.slivers import Point, lower_in_sliver, unflyable_legs
from arpsolve.diagrams.timegrid.weights.triangles import weigh
from arpsolve.kernels.arrays import Floats, Ints, Rows
from arpsolve.kernels.threads import Cores
from arpsolve.model.capabilities import knows_geometry, route_of, step_of
from arpsolve.model.leg import START, TOLERANCE, Limits
from arpsolve.model.patch import Accuracy, Patch
from arpsolve.model.problem import GridProblem
from arpsolve.model.result import Tour
from arpsolve.model.route import Route
from arpsolve.search.paths import Choices, cheapest_path, costs_through

TARGET_GAP = 0.001
"""The relative gap between an order's best schedule and its bound that the timing aims for."""
_LEVELS = 20
"""The most grids on which one order is timed. Each has half the step of the one before."""
_MOST_CELLS = 4_000_000
"""The most cells in all the legs of a finer grid. Beyond this, the order keeps its bound."""
_MOST_BOXES = 10_000_000
"""The most boxes that the proof of a grid may take, for a finer grid to follow.

The next proof would take longer still, so beyond this the order keeps the bound that it has.
"""
_TILE = 32
"""The side of a tile, in cells. The rectangle around a tile's wanted cells is sampled at once."""
_STRIP = 256
"""The number of departures in each patch of the first grid."""
_RIM = 2
"""The cells by which the first grid's patches overlap, if a window's corner can span two."""

WantedCells = tuple[Patch, Rows]
"""A patch, and which of its cells are wanted."""


class Timed(NamedTuple):
    """The best schedule that was found for one order, and a bound on all its schedules."""

    tour: Tour
    """The cheapest schedule found."""
    bound: float
    """A lower bound on every schedule of this order."""
    contradicted: bool
    """Whether a real schedule was cheaper than some grid allowed."""
    loosest: LooseCell = NOT_LOOSE
    """With proved weights, the leg that does most to keep the bound short of its target."""


def time_jointly(
    problem: GridProblem, chained: Tour, threshold: float, cores: Cores, proved: bool = False
) -> Timed:
    """Time the order of `chained` jointly, until its bound nears its best cost or `threshold`."""
    best, bound, contradicted, loosest = chained, 0.0, False, NOT_LOOSE
    goal, pairs = min(threshold, best.cost), list(pairwise([START, *chained.order]))
    if goal <= 0:
        return Timed(best, 0.0, False)
    limits = within_budget(problem.limits, goal)
    # A step that divides the longest flight lets no rounding fly longer.
    step = limits.max_flight / math.ceil(limits.max_flight / step_of(problem))
    step = math.nextafter(step, math.inf) if proved else step  # The last cell has to reach it.
    sampled = not knows_geometry(problem)
    cells = _first_cells(route_of(problem), limits, step, goal, _RIM * sampled)
    anchors = anchors_of(problem, chained, [leg[-1][0] for leg in cells], cores) if sampled else {}
    # What B charges for a missed window is no schedule's cost, so it contradicts no grid.
    penalised = chained if sampled and unflyable_legs(problem, chained.legs) else None
    for level in range(_LEVELS):
        scales = float(2 * goal), float(goal / len(pairs)), float(limits.time_price)
        accuracy = Accuracy(*scales, fineness=2.0**level, proved=proved)
        legs, real, boxes = _weigh_legs(problem, pairs, cells, anchors, accuracy, cores)
        price, waits = limits.time_price * step, limits.max_wait / step
        through = costs_through(
            _priced(legs, price, math.ceil(waits)), longest_wait=math.ceil(waits)
        )
        least = float(through[0].min(initial=math.inf))
        if least < threshold:
            starts = [step * path for path in _cheapest_schedule(real, price, math.floor(waits))]
            starts += [np.array([(leg.wait, leg.flight) for leg in best.legs])] * (level == 0)
            tours = [locally_optimal(problem, limits, pairs, start, cores) for start in starts]
            best = min([best, *tours], key=lambda tour: tour.cost)
        # The cells hold every schedule up to the threshold, and the incumbent just above it.
        held = best.cost * (1 - 2 * TOLERANCE) < threshold and best is not penalised
        goal = min(threshold, best.cost)
        if best.cost < bound * (1 - TOLERANCE):
            return Timed(best, 0.0, True)  # A grid that has already dropped cells was too high.
        if held and best.cost < least * (1 - TOLERANCE):
            contradicted, live = True, math.inf  # This grid proves nothing, and drops no cell.
        else:
            bound, live = max(bound, min(least, goal)), goal
        if bound >= goal * (1 - TARGET_GAP / 2):
            return Timed(best, min(bound, best.cost), contradicted)
        if proved:
            loosest = max(map(partial(_shortfall, step), pairs, legs, real, through))
        step /= 2
        cells = [
            list(
                _halved(
                    (leg.arrives - leg.departs)[total <= live],
                    leg.departs[total <= live],
                    limits,
                    step,
                )
            )
            for leg, total in zip(legs, through, strict=True)
        ]
        count = sum(wanted.size for leg in cells for _, wanted in leg)
        if not all(cells) or count > _MOST_CELLS or boxes > _MOST_BOXES:
            break
    return Timed(best, min(bound, best.cost), contradicted, loosest)


def _priced(legs: list[Choices], price: float, waits: int) -> list[Choices]:
    """Return the legs with the price of the tour's time, and the limit on its first wait.

    The last leg pays `price` for each step until its arrival. The first costs infinity if it
    departs after `waits` steps.
    """
    legs = list(legs)
    legs[0] = legs[0]._replace(costs=np.where(legs[0].departs <= waits, legs[0].costs, np.inf))
    legs[-1] = legs[-1]._replace(costs=legs[-1].costs + price * legs[-1].arrives)
    return legs


def _cheapest_schedule(legs: list[Choices], price: float, waits: int) -> Iterator[Floats]:
    """Yield the steps of wait and flight of each leg of the cheapest path, if there is a path."""
    if path := cheapest_path(_priced(legs, price, waits), longest_wait=waits):
        times = [(leg.departs[k], leg.arrives[k]) for leg, k in zip(legs, path, strict=True)]
        yield np.diff(np.ravel(times), prepend=0.0).reshape(-1, 2)


def _shortfall(
    step: float, pair: tuple[int, int], leg: Choices, real: Choices, through: Floats
) -> LooseCell:
    """Return the cell in which the grid's cheapest path flies this leg, and how loose it is.

    That is how far its weight in `leg` lies under its Δv in `real`. `through` is the cost of the
    cheapest path through each choice.
    """
    k = through.argmin()
    times = float(step * leg.departs[k]), float(step * (leg.arrives[k] - leg.departs[k]))
    return LooseCell(float(real.costs[k] - leg.costs[k]), *pair, *times)


def _first_cells(
    route: Route, limits: Limits, step: float, threshold: float, rim: int
) -> list[list[WantedCells]]:
    """List, for each leg, the cells of every departure of a schedule below `threshold`."""
    ready = [route.horizon(limits, threshold, legs) for legs in range(route.legs)]
    days = np.minimum(np.add(ready, limits.max_wait), route.horizon(limits, threshold))
    flights = round(limits.max_flight / step)

    def strip(first: int, stop: int) -> WantedCells:
        """Return the strip of wanted cells that begins at departure `first`, with its rims."""
        left, right = max(first - rim, 0), min(first + _STRIP + rim, stop)
        wanted = np.zeros((flights, right - left), bool)
        wanted[:, first - left : first - left + _STRIP] = True
        return Patch(step, 0, left, flights + 1, wanted.shape[1] + 1), wanted

    stops = (int(latest / step) + 1 for latest in days)
    return [[strip(first, stop) for first in range(0, stop, _STRIP)] for stop in stops]


def _halved(flights: Ints, departures: Ints, limits: Limits, step: float) -> Iterator[WantedCells]:
    """Yield the cells of the new `step` within one old step of these vertices of the old grid."""
    f = (flights[:, None] - (1, 1, 0, 0)).ravel()
    d = (departures[:, None] - (1, 0, 1, 0)).ravel()
    longest = round(limits.max_flight / (2 * step)) - 1
    inside = (d >= 0) & (min(int(limits.min_flight / (2 * step)), longest) <= f) & (f <= longest)
    f, d, size = f[inside], d[inside], _TILE // 2
    order = np.lexsort((f // size, d // size))
    f, d = f[order], d[order]
    edges = np.flatnonzero(np.diff(f // size, prepend=-1) | np.diff(d // size, prepend=-1))
    for first, stop in pairwise([*edges, len(f)]):
        rows, columns = f[first:stop], d[first:stop]
        # The weights of a cell also rest on the samples around it.
        top, left = max(int(rows.min()) - 1, 0), max(int(columns.min()) - 1, 0)
        shape = min(rows.max() + 1, longest) + 1 - top, columns.max() + 2 - left
        wanted = np.zeros(shape, bool)
        wanted[rows - top, columns - left] = True
        wanted = wanted.repeat(2, axis=0).repeat(2, axis=1)
        yield Patch(step, 2 * top, 2 * left, wanted.shape[0] + 1, wanted.shape[1] + 1), wanted


def _weigh_legs(
    problem: GridProblem,
    pairs: list[tuple[int, int]],
    cells: list[list[WantedCells]],
    anchors: dict[tuple[int, int], list[Point]],
    accuracy: Accuracy,
    cores: Cores,
) -> tuple[list[Choices], list[Choices], int]:
    """Return the corners of each leg's wanted cells, with their weights and with their true Δv.

    A vertex of two patches comes twice, and a path takes the cheaper. The last value measures the
    work of proving the weights: the number of boxes of departure and flight on which Δv was
    enclosed.
    """

    def corners(
        some: tuple[tuple[int, int], WantedCells],
    ) -> tuple[int, tuple[Ints, Ints, Floats, Floats]]:
        """Weigh some wanted cells of a pair, and return the boxes that their proof has taken.

        Also return the departure, flight, weight and Δv of each of their corners.
        """
        pair, (patch, wanted) = some
        weights, delta_v, proof = weigh(problem, pair, patch, accuracy, cores, wanted)
        for anchor in anchors.get(pair, ()):
            lower_in_sliver(problem, pair, anchor, (patch, weights), accuracy, cores)
        used = np.zeros(weights.shape, bool)
        for rows in (used[:-1], used[1:]):
            rows[:, :-1] |= wanted
            rows[:, 1:] |= wanted
        f, d = np.nonzero(used)
        times = d + patch.first_departure, f + patch.first_flight
        return proof.boxes, (*times, weights[used], delta_v[used])

    work = [(pair, part) for pair, leg in zip(pairs, cells, strict=True) for part in leg]
    weighed = cores.share(corners, work)
    done, weighted, real = (found for _, found in weighed), [], []
    for leg in cells:
        parts = [next(done) for _ in leg]
        depart, flight, weights, delta_v = map(np.concatenate, zip(*parts, strict=True))
        weighted.append(Choices(depart, depart + flight, weights))
        real.append(Choices(depart, depart + flight, delta_v))
    return weighted, real, sum(boxes for boxes, _ in weighed)
