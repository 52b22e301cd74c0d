"""The solver's own bounds on legs, for a problem that brings no compiled ones.

The problem prices legs. Each bound is the problem's own if it has one, and is sampled if not.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from arpsolve.diagrams.catalogue.priced_legs import PricedLegs
from arpsolve.diagrams.catalogue.sampling import sample_cells
from arpsolve.diagrams.catalogue.scope import Scope
from arpsolve.diagrams.catalogue.shifted_time import rounding_of
from arpsolve.kernels.arrays import Floats, Ints, Rows
from arpsolve.kernels.held import Held
from arpsolve.kernels.threads import Cores
from arpsolve.model.cells import (
    CELL_COLUMNS,
    EARLIEST_ARRIVAL,
    EARLIEST_DEPARTURE,
    LATEST_ARRIVAL,
    LATEST_DEPARTURE,
    NEVER_CLOSED,
    REAL_COST,
    WEIGHT,
    Lattice,
    LegClock,
)
from arpsolve.model.leg import START, TOLERANCE
from arpsolve.model.leg_bounds import Ends
from arpsolve.model.optional import optional
from arpsolve.model.problem import SelectionProblem
from arpsolve.model.route import Route
from arpsolve.model.validation import MOST_STEPS
from arpsolve.search.parts import Parts, expect

_USUAL_STEPS = 32
"""In the deadline, for a problem with no `time_step`."""
_PAIRS_AT_ONCE = 1 << 18
_BYTES_ON_A_WORKER = 100_000_000
"""The most memory for the weights that a cluster's worker keeps. It may have little."""
_TRUSTED = "The problem's cell_bounds never exceed its costs. That is taken on trust."
_SAMPLED = (
    "The costs are sampled, with margins, and not proved. A valley, or a range of dates between "
    "jumps or edges of the costs, can be missed unless it holds a square of {step:,g} in departure "
    "by {step:,g} in arrival."
)
_PAIRS_TRUSTED = " The problem's pair_bounds are taken on trust."
_BELOW_A_BOUND = "In this run a real leg cost less than {what}, so a cheaper tour may exist. {cure}"
_BELOW_SAMPLES = _BELOW_A_BOUND.format(
    what="the samples round it allowed", cure="Give the problem a shorter time_step."
)
_BELOW_OWN = _BELOW_A_BOUND.format(
    what="the problem's own bound on it", cure="Check its pair_bounds and cell_bounds."
)


class PlainBounds:
    """The `LegBounds` of any `SelectionProblem`, in NumPy."""

    cells_at_once = 2048

    def __init__(self, problem: SelectionProblem, route: Route, memory: float = 0.0) -> None:
        """Set up the bounds, which keep weights from pass to pass in up to `memory` bytes."""
        self._legs, self._route, self._memory = PricedLegs(problem), route, memory
        self.time_step = float(optional(problem).time_step or route.deadline / _USUAL_STEPS)
        self.closed_spans = optional(problem).arpsolve_closed_spans or (lambda _: NEVER_CLOSED)
        self.doubts: list[str] = []
        self._pairs: Floats | None = None
        """By origin and target, the bounds that `tabulate_pairs` has sampled."""
        self._slack = 2 * rounding_of(route)
        """The time by which each limit is widened, so that rounding loses no leg on a limit."""
        self._weights: dict[tuple[Ends, LegClock, float], Floats] = {}

    def __getstate__(self) -> dict[str, object]:
        """Leave the kept weights out of a worker's copy, which keeps those of its own parts."""
        return self.__dict__ | {"_weights": {}, "_memory": min(self._memory, _BYTES_ON_A_WORKER)}

    @property
    def assumes(self) -> str:
        """Sentences that say what these bounds rest on."""
        cells = _TRUSTED if self._legs.bounds_cells else _SAMPLED.format(step=self.time_step)
        return cells + _PAIRS_TRUSTED * self._legs.bounds_pairs

    def tabulate_pairs(self, parts: Parts, cores: Cores) -> None:
        """Bound every pair that a tour can fly, if the problem has no bounds on pairs to screen."""
        if self._legs.bounds_pairs:
            return
        size, wanted = self._route.size, self._pairs_of_tours()

        def row(origin: int) -> list[Rows]:
            """Return the least weight from `origin` to each target, as arrays to be saved."""
            bounds = np.full(size + 1, np.inf)
            for target in np.flatnonzero(wanted[origin]).tolist():
                cores.check()
                bounds[target] = self._least_of_pair((origin if origin < size else START, target))
            return [bounds]

        def checked(_: int, arrays: Sequence[Rows]) -> Floats:
            """Return a saved row of bounds. Raise ValueError if its shape or type is wrong."""
            expect(arrays[0].shape == (size + 1,) and arrays[0].dtype == np.float64)
            return arrays[0]

        with Held(self, self.doubts):
            self._pairs = np.array(parts.map(row, checked, range(size + 1), cores))

    def costs(self, pair: Ends, departs: Floats, flights: Floats) -> Floats:
        """Return the cost of each of these legs."""
        return self._legs.costs(pair, departs, flights)

    def porkchop(
        self, pair: Ends, corner: tuple[float, float], step: float, shape: tuple[int, int]
    ) -> Floats:
        """Return costs by flight and departure. Those well outside the window are infinite."""
        flights, departs = np.array(corner)[:, None, None] + step * np.indices(shape)
        opens, closes = self._route.window_of(pair[1])
        arrives, costs = departs + flights, np.full(shape, np.inf)
        # A narrow window can lie between two steps, and is met when the dates are improved.
        flown = (arrives > opens - step) & (arrives < closes + step)
        flown &= arrives <= self._route.deadline + self._slack
        costs[flown] = self.costs(pair, departs[flown], flights[flown])
        return costs

    def screen(self, origins: Ints, targets: Ints) -> Floats:
        """Return a quick bound on each pair's legs at any time, with no further sampling.

        It comes from the table of pairs if there is one, and otherwise from the problem.
        """
        if self._pairs is None:
            return self._legs.pair_bounds(origins, targets)
        return self._pairs[origins, targets]

    def least_onward(self, bodies: Ints, values: Floats, backwards: bool) -> Floats:
        """Return, for each of these targets, the least of `screen` plus value over every other."""
        every = self._sums(bodies, values, backwards)
        return np.concatenate([sums.min(axis=1) for _, sums in every])

    def near_pairs(
        self, bodies: Ints, budgets: Floats, values: Floats, most: int, backwards: bool
    ) -> Ints | None:
        """List the other targets whose value plus `screen` is under the budget of some body."""
        found = []
        for some, sums in self._sums(bodies, values, backwards):
            rows, others = np.nonzero(sums < budgets[some, None])
            found.append(np.column_stack([bodies[some][rows], others]))
            if (most := most - len(rows)) < 0:
                return None
        return np.concatenate(found)

    def pair_bounds(self, origins: Ints, targets: Ints) -> Floats:
        """Return a bound on each pair's legs at any time, which here is the same as `screen`.

        Sampling a whole pair for a stronger one would take as long as its sweep does.
        """
        return self.screen(origins, targets)

    def sweep_forward(self, pair: Ends, floor: float, lattice: Lattice) -> tuple[Floats, int]:
        """Bound the cost of having flown this leg by each step, up to the lattice's `limit`."""
        return _swept(lattice, *self._weigh_lattice(pair, floor, lattice, backwards=False))

    def sweep_back(self, pair: Ends, floor: float, lattice: Lattice) -> tuple[Floats, int]:
        """Bound the cost of flying this leg and those after it, from the last step to the first."""
        return _swept(lattice, *self._weigh_lattice(pair, floor, lattice, backwards=True))

    def wanted_cells(self, pair: Ends, floor: float, lattice: Lattice) -> tuple[Floats, int]:
        """List the cells of this leg that a tour under the ceiling could use."""
        departures, arrivals, weights = self._weigh_lattice(pair, floor, lattice, backwards=False)
        kept = weights < lattice.limit[arrivals] - lattice.before[departures]
        cells = _lattice_cells(lattice.clock.first, lattice.step, departures[kept], arrivals[kept])
        cells[:, WEIGHT] = weights[kept]
        return cells, len(weights)

    def weigh_cells(
        self, pair: Ends, clock: LegClock, cells: Floats, ceilings: Floats, tolerance: float
    ) -> None:
        """Sample each cell once more, unless its weight is within `tolerance` of a real leg."""
        loose = np.flatnonzero(~(cells[:, REAL_COST] <= cells[:, WEIGHT] + tolerance))
        some = cells[loose]
        self._weigh(pair, clock, some, with_real_legs=True)
        cells[loose] = some

    def _pairs_of_tours(self) -> Rows:
        """Tell, by origin and target, whether some tour has that leg. The start is the last row."""
        route, size = self._route, self._route.size
        wanted, layers = np.zeros((size + 1, size + 1), bool), Scope().allowed(route)
        wanted[size, :size], wanted[:size, size] = layers[0], layers[-1] & (route.end is not None)
        for origins, targets in pairwise(layers):
            wanted[:size, :size] |= origins[:, None] & targets
        np.fill_diagonal(wanted, False)
        return wanted

    def _sums(
        self, bodies: Ints, values: Floats, backwards: bool
    ) -> Iterator[tuple[slice, Floats]]:
        """Yield slices of the bodies, with `screen` plus value by body and other target."""
        size = self._route.size
        count = max(_PAIRS_AT_ONCE // size, 1)
        for first in range(0, max(len(bodies), 1), count):
            some = bodies[first : first + count]
            sums = np.where(some[:, None] == np.arange(size), np.inf, values[:size])
            rows, others = np.nonzero(sums < np.inf)
            pairs = (others, some[rows]) if backwards else (some[rows], others)
            sums[rows, others] += self.screen(*pairs)
            yield slice(first, first + count), sums

    def _least_of_pair(self, pair: Ends) -> float:
        """Return the least weight of the pair's cells at any time."""
        route = self._route
        last = route.deadline - route.min_flight
        longest = min(route.max_flight - route.min_flight, last)
        latest = min(route.launch_by, last) if pair[0] == START else last
        steps = min(max(math.ceil(last / self.time_step), 1), MOST_STEPS)
        clock = LegClock(0.0, route.min_flight, longest, 0.0, latest, last)
        cells = _lattice_cells(0.0, last / steps, *_band(clock, last / steps, steps))
        self._weigh(pair, clock, cells, with_real_legs=False)
        return float(cells[:, WEIGHT].min())

    def _weigh_lattice(
        self, pair: Ends, floor: float, lattice: Lattice, backwards: bool
    ) -> tuple[Ints, Ints, Floats]:
        """Weigh the cells of a lattice that `floor`, a bound on the pair, does not rule out.

        Return the step at which the sweep enters each, the step at which it leaves, and the weight.
        The weights are kept for later passes while there is memory for them.
        """
        clock, step, before, limit, _ = lattice
        departures, arrivals = near, far = _band(clock, step, len(before))
        if backwards:
            near, far = len(before) - 1 - arrivals, len(before) - 1 - departures
        wanted = before[near] + floor < limit[far]
        if (weights := self._weights.get(key := (pair, clock, step))) is None:
            weights = np.full(len(wanted), np.nan)
            if (len(self._weights) + 1) * (weights.nbytes + 500) < self._memory:
                self._weights[key] = weights
        new = np.flatnonzero(wanted & np.isnan(weights))
        cells = _lattice_cells(clock.first, step, departures[new], arrivals[new])
        cells[:, WEIGHT] = floor
        self._weigh(pair, clock, cells, with_real_legs=False)
        weights[new] = cells[:, WEIGHT]
        return near[wanted], far[wanted], weights[wanted]

    def _weigh(self, pair: Ends, clock: LegClock, cells: Floats, with_real_legs: bool) -> None:
        """Raise the weights of these cells, and note any cheaper real leg in each."""
        spans, has_legs = self._real_spans(pair, clock, cells)
        cells[~has_legs, WEIGHT] = np.inf
        positions = np.flatnonzero(has_legs)
        for first in range(0, len(positions), self.cells_at_once):
            some = positions[first : first + self.cells_at_once]
            own = self._legs.cell_bounds(pair, spans[some])
            known = cells[some, WEIGHT] = np.maximum(cells[some, WEIGHT], own)
            if self._legs.bounds_cells and not with_real_legs:
                continue
            weights, real = sample_cells(
                lambda departs, flights: self.costs(pair, departs, flights),
                spans[some],
                self._route,
            )
            real[:, 1:] -= clock.shift, clock.shift + clock.min_flight
            cheaper = real[:, 0] < cells[some, REAL_COST]
            cells[some[cheaper], REAL_COST:] = real[cheaper]
            least = cells[some, REAL_COST]
            if not self._legs.bounds_cells:
                known = np.maximum(known, np.minimum(weights, least))
            self._doubt_if_below(pair, least, known)
            cells[some, WEIGHT] = np.minimum(known, least)

    def _real_spans(self, pair: Ends, clock: LegClock, cells: Floats) -> tuple[Floats, Rows]:
        """Cut cells to the leg's limits and window, in real time. Also tell which hold any leg."""
        route, (opens, closes) = self._route, self._route.window_of(pair[1])
        offset, longest = clock.shift + clock.min_flight, clock.min_flight + clock.longest
        earliest = np.maximum(cells[:, EARLIEST_ARRIVAL] + offset, opens - self._slack)
        latest = np.minimum(cells[:, LATEST_ARRIVAL], clock.last_arrival) + offset + self._slack
        latest = np.minimum(latest, min(closes, route.deadline) + self._slack)
        first = np.maximum(cells[:, EARLIEST_DEPARTURE] + clock.shift, earliest - longest)
        last = np.minimum(cells[:, LATEST_DEPARTURE], clock.last_departure) + clock.shift
        last = np.minimum(last, latest - clock.min_flight)
        has_legs = (first <= last + self._slack) & (earliest <= latest + self._slack)
        spans = first, np.maximum(first, last), earliest, np.maximum(earliest, latest)
        return np.column_stack(spans), has_legs

    def _doubt_if_below(self, pair: Ends, costs: Floats, weights: Floats) -> None:
        """Note a doubt if a real leg costs less than the weight of its cell."""
        if len(below := costs[costs < weights * (1 - TOLERANCE)]):
            own = self._legs.pair_bounds(*np.array([pair]).T)[0] * (1 - TOLERANCE)
            doubt = _BELOW_OWN if self._legs.bounds_cells or below.min() < own else _BELOW_SAMPLES
            if doubt not in self.doubts:
                self.doubts.append(doubt)


def _band(clock: LegClock, step: float, steps: int) -> tuple[Ints, Ints]:
    """List the steps of departure and of arrival of the cells in which a flight can lie."""
    reach = math.ceil(clock.longest / step) + 2 if step else 1
    departures, flights = np.indices((steps, min(reach, steps))).reshape(2, -1)
    inside = departures + flights < steps
    return departures[inside], (departures + flights)[inside]


def _lattice_cells(first: float, step: float, departures: Ints, arrivals: Ints) -> Floats:
    """Return the rows of these cells of a lattice, with no weight and no real leg yet."""
    cells = np.full((len(departures), CELL_COLUMNS), np.nan)
    edges = np.column_stack([departures, departures + 1, arrivals, arrivals + 1])
    cells[:, :WEIGHT], cells[:, WEIGHT], cells[:, REAL_COST] = first + edges * step, 0.0, np.inf
    return cells


def _swept(lattice: Lattice, near: Ints, far: Ints, weights: Floats) -> tuple[Floats, int]:
    """Return the least cost of having crossed a cell by each step, and the number of cells.

    A cell is entered at its `near` step and left at its `far` step. No cost is above the lattice's
    limit.
    """
    reached = np.full(len(lattice.limit), np.inf)
    np.minimum.at(reached, far, lattice.before[near] + weights)
    return np.minimum(lattice.limit, np.minimum.accumulate(reached)), len(weights)
