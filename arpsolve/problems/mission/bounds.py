"""The compiled bounds on a mission's legs, which take the place of the solver's own."""

import math
import threading
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from arpsolve.astro.bounds.cheapest.pieces import Pair
from arpsolve.astro.bounds.cheapest.search import new_pieces
from arpsolve.astro.bounds.primer import least_speeds
from arpsolve.astro.bounds.screen import (
    OrbitTree,
    least_sums,
    pairs_under,
    points_of,
    speeds_between,
    tree_of,
)
from arpsolve.astro.cheapest_porkchop import cheapest_porkchop
from arpsolve.astro.elements import BACKWARDS
from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.model.cells import CELL_COLUMNS, Lattice, LegClock
from arpsolve.model.leg import START
from arpsolve.model.leg_bounds import Ends
from arpsolve.problems.mission.cell_kernels import (
    MOST_LOOKS,
    Weighing,
    new_scratch,
    weigh_each,
    weigh_lattice,
)

if TYPE_CHECKING:
    from arpsolve.problems.mission.legs import MissionLegs

_STEP_AT_1_AU = 10.0
"""The days in which a body at 1 AU moves by ten degrees."""
_NO_CELLS = np.empty((0, CELL_COLUMNS))
_of_thread = threading.local()


class MissionBounds:
    """The `LegBounds` of a mission. docs/catalogue.md derives each."""

    assumes = (
        "Over each region of departure and flight that the orbits show to be smooth, the impulses "
        "stay within a margin of their samples. The bounds without time rest on no sampling."
    )
    cells_at_once = 128

    def __init__(self, legs: "MissionLegs") -> None:
        self._legs, self.costs = legs, legs.costs
        self.doubts: list[str] = []

    @cached_property
    def time_step(self) -> float:
        """A step in days that is short enough to follow Δv for nine tenths of the candidates.

        The other tenth are those on the smallest, and so the fastest, orbits.
        """
        return float(_STEP_AT_1_AU * np.quantile(self._legs.elements[:, 1], 0.1) ** 1.5)

    def porkchop(
        self, pair: Ends, corner: tuple[float, float], step: float, shape: tuple[int, int]
    ) -> Floats:
        """Return the cost of a pair's cheapest arc on a grid, as [flight, departure].

        The grid has this `shape`, and goes in steps of `step` days from the flight and the
        departure in `corner`.
        """
        origin, target, charges = self._legs.pair(pair)
        return cheapest_porkchop((origin, target), corner, step, shape, charges).cost

    def screen(self, origins: Ints, targets: Ints) -> Floats:
        """Return a quick lower bound on the cost of each pair's legs, whenever they are flown.

        It comes from the distance between the constant vectors of the two orbits.
        """
        return self._charged(origins, targets, speeds_between(self._points, origins, targets))

    def least_onward(self, origins: Ints, values: Floats) -> Floats:
        """Return, for each origin, the least over other targets of `screen` plus their value.

        A k-d tree spares most of the pairs.
        """
        return least_sums(self._tree, origins, values)

    def near_pairs(self, origins: Ints, budgets: Floats, values: Floats, most: int) -> Ints | None:
        """List the pairs whose `screen` plus the target's value is under the origin's budget.

        Returns a row for each pair, or None if there are over `most`. A k-d tree finds them.
        """
        return pairs_under(self._tree, origins, budgets, values, most)

    def pair_bounds(self, origins: Ints, targets: Ints) -> Floats:
        """Return a lower bound on each pair's legs that is stronger and slower than `screen`.

        It comes from the pair's primer vector, or from the screen if that is higher.
        """
        speeds = least_speeds(self._legs.orbits, origins, targets)
        return np.maximum(self._charged(origins, targets, speeds), self.screen(origins, targets))

    def sweep_forward(self, pair: Ends, floor: float, lattice: Lattice) -> tuple[Floats, int]:
        """Return a lower bound on the cost of having flown this leg by each step of time.

        No bound is above the lattice's `limit`. Also returns the number of regions that were
        bounded.
        """
        return _swept(self._legs.pair(pair), floor, lattice)

    def sweep_back(self, pair: Ends, floor: float, lattice: Lattice) -> tuple[Floats, int]:
        """Return a lower bound on the cost of this leg and later ones, by step of departure.

        The arrays run from the last step to the first, and the leg is swept forwards between orbits
        that run the other way. Also returns the number of regions that were bounded.
        """
        origin, target, (first, second) = self._legs.pair(pair)
        mirrored = lattice.clock.mirrored(lattice.clock.first + len(lattice.before) * lattice.step)
        backwards = Pair(target * BACKWARDS, origin * BACKWARDS, (second, first))
        return _swept(backwards, floor, lattice._replace(clock=mirrored))

    def wanted_cells(self, pair: Ends, floor: float, lattice: Lattice) -> tuple[Floats, int]:
        """List the cells of this leg that a tour under the ceiling could use.

        Returns one row for each cell, and the number of regions that were bounded to find them.
        """
        steps = len(lattice.before)
        flights = min(math.ceil(lattice.clock.longest / lattice.step) + 10, steps)
        out, on = np.empty((steps * flights, CELL_COLUMNS)), _weighing(self._legs.pair(pair), floor)
        count, work = weigh_lattice(on, lattice, new_scratch(steps), out)
        return out[:count].copy(), work

    def weigh_cells(
        self, pair: Ends, clock: LegClock, cells: Floats, ceilings: Floats, tolerance: float
    ) -> None:
        """Raise each cell's weight by branch and bound, and note the cheapest leg met in it."""
        weigh_each(_weighing(self._legs.pair(pair), 0.0), clock, cells, ceilings, tolerance)

    @cached_property
    def _points(self) -> Floats:
        """Each orbit as a point in the six dimensions of the screen."""
        return points_of(self._legs.orbits)

    @cached_property
    def _tree(self) -> OrbitTree:
        """A k-d tree of the candidates' points."""
        return tree_of(self._points, self._legs.size)

    def _charged(self, origins: Ints, targets: Ints, speeds: Floats) -> Floats:
        """Turn bounds on the sum of a leg's two impulses into bounds on what it is charged.

        No charge rises faster than its speed, so it is least if its end takes both impulses.
        """
        (allowance, parking), (entry, _) = self._legs.launch, self._legs.entry
        launched = np.sqrt(speeds**2 + 2 * parking**2) - parking - allowance
        entered = speeds - entry * (targets == self._legs.size)
        return np.maximum(np.where(origins == START, launched, entered), 0.0)


def _swept(pair: Pair, floor: float, lattice: Lattice) -> tuple[Floats, int]:
    """Return a lower bound on the cost of having flown a leg by each step of the lattice.

    It is a copy of the lattice's limit, lowered by each cell. Also returns the number of regions
    that were bounded.
    """
    lattice = lattice._replace(limit=lattice.limit.copy())
    scratch = new_scratch(len(lattice.before))
    return lattice.limit, weigh_lattice(_weighing(pair, floor), lattice, scratch, _NO_CELLS)[1]


def _weighing(pair: Pair, floor: float) -> Weighing:
    """Join a pair and its floor with this thread's scratch space for branch and bound."""
    if not hasattr(_of_thread, "pieces"):
        _of_thread.pieces = new_pieces(MOST_LOOKS)
    return Weighing(pair, floor, _of_thread.pieces)
