"""The compiled bounds on a mission's legs, which take the place of the solver's own."""

import math
import threading
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from arpsolve.astro.bounds.cheapest.stand_ins import Course
from arpsolve.astro.perturbed.chains import backwards
from arpsolve.astro.perturbed.knots import NO_KNOTS
from arpsolve.kernels.ahead import Call
from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.model.cells import CELL_COLUMNS, WEIGHT, Lattice, LegClock
from arpsolve.model.leg import START
from arpsolve.model.leg_bounds import Ends
from arpsolve.problems.mission.cell_weights import Weighing, weigh_each
from arpsolve.problems.mission.lattice_weights import (
    Scratch,
    new_scratch,
    weigh_lattice,
    weighing_call,
)
from arpsolve.problems.mission.real_orbits import RealOrbits

if TYPE_CHECKING:
    from arpsolve.problems.mission.legs import MissionLegs

_STEP_AT_1_AU = 10.0
"""The days in which a body at 1 AU moves by ten degrees."""
_NO_CELLS = np.empty((0, CELL_COLUMNS))
_of_thread = threading.local()


class MissionBounds:
    """The `LegBounds` of a mission. docs/catalogue.md derives each."""

    cells_at_once = 128

    def __init__(self, legs: "MissionLegs") -> None:
        self._legs, self.costs, self.porkchop = legs, legs.costs, legs.porkchop
        self.closed_spans = legs.closed_spans
        self.assumes = legs.orbits.assumes
        self.doubts: list[str] = []

    @cached_property
    def time_step(self) -> float:
        """A step in days that is short enough to follow Δv for nine tenths of the candidates.

        The other tenth are those on the smallest, and so the fastest, orbits.
        """
        return float(_STEP_AT_1_AU * np.quantile(self._legs.elements[:, 1], 0.1) ** 1.5)

    def screen(self, origins: Ints, targets: Ints) -> Floats:
        """Return a quick lower bound on the cost of each pair's legs, whenever they are flown.

        It comes from the distance between the constant vectors of the two orbits.
        """
        return self._charged(origins, targets, self._legs.orbits.screen.between(origins, targets))

    def least_onward(self, bodies: Ints, values: Floats, backwards: bool) -> Floats:
        """Return, for each of these targets, the least over the others of `screen` plus value.

        A k-d tree spares most of the pairs. The screen is the same in both directions.
        """
        return self._legs.orbits.screen.least_sums(bodies, values)

    def near_pairs(
        self, bodies: Ints, budgets: Floats, values: Floats, most: int, backwards: bool
    ) -> Ints | None:
        """List the other targets whose value plus `screen` is under the budget of one of `bodies`.

        Returns a row for each pair, or None if there are over `most`. A k-d tree finds them.
        """
        return self._legs.orbits.screen.pairs_under(bodies, budgets, values, most)

    def pair_bounds(self, origins: Ints, targets: Ints) -> Floats:
        """Return a lower bound on each pair's legs that is stronger and slower than `screen`.

        It comes from the pair's primer vector, or from the screen if that is higher.
        """
        speeds = self._legs.orbits.least_speeds(origins, targets)
        return np.maximum(self._charged(origins, targets, speeds), self.screen(origins, targets))

    def sweep_forward(self, pair: Ends, floor: float, lattice: Lattice) -> tuple[Floats, int]:
        """Return a lower bound on the cost of having flown this leg by each step of time.

        No bound is above the lattice's `limit`. Also returns the number of regions that were
        bounded.
        """
        return _swept(self._weighing(pair, floor), lattice)

    def sweep_back(self, pair: Ends, floor: float, lattice: Lattice) -> tuple[Floats, int]:
        """Return a lower bound on the cost of this leg and later ones, by step of departure.

        The arrays run from the last step to the first, and the leg is swept forwards between orbits
        that run the other way. Also returns the number of regions that were bounded.
        """
        mirrored = lattice.clock.mirrored(lattice.clock.first + len(lattice.before) * lattice.step)
        origin, target = (
            Course(backwards(course.links), course.knots, -1.0)
            for course in map(self._legs.orbits.course, pair)
        )
        # Only a launch has limits that are not the same backwards, and this bound can do without.
        limits = None if pair[0] == START else self._legs.limits(pair)
        limits = limits and limits._replace(
            launch_speed=limits.arrival_speed, arrival_speed=math.inf
        )
        on = Weighing((target, origin), self._legs.charges(pair)[::-1], limits, floor)
        return _swept(on, lattice._replace(clock=mirrored))

    def wanted_cells(self, pair: Ends, floor: float, lattice: Lattice) -> tuple[Floats, int]:
        """List the cells of this leg that a tour under the ceiling could use.

        Returns one row for each cell, and the number of regions that were bounded to find them.
        """
        steps = len(lattice.before)
        flights = min(math.ceil(lattice.clock.longest / lattice.step) + 10, steps)
        on = self._weighing(pair, floor)
        joins = [len(course.links) - 1 for course in on.courses]
        out = np.empty(((steps + joins[0] + 1) * (flights + joins[1] + 1), CELL_COLUMNS))
        count, work = weigh_lattice(on, lattice, _scratch(), out)
        return _once_each(out[:count]) if any(joins) else out[:count].copy(), work

    def weigh_cells(
        self, pair: Ends, clock: LegClock, cells: Floats, ceilings: Floats, tolerance: float
    ) -> None:
        """Raise each cell's weight by branch and bound, and note the cheapest leg met in it."""
        weigh_each(self._weighing(pair, 0.0), clock, (cells, ceilings), tolerance, _scratch().room)

    def slow_kernels(self) -> list[Call]:
        """Return the kernel that weighs cells, with limits and without if the legs differ so."""
        limits = map(self._legs.limits, [(START, 0), (0, self._legs.size)])
        knots = NO_KNOTS if isinstance(self._legs.orbits, RealOrbits) else None
        return [weighing_call(knots, own) for own in {type(own): own for own in limits}.values()]

    def _weighing(self, pair: Ends, floor: float) -> Weighing:
        """Return what the kernels need to weigh the legs of a pair, which cost at least `floor`."""
        origin, target = map(self._legs.orbits.course, pair)
        return Weighing((origin, target), self._legs.charges(pair), self._legs.limits(pair), floor)

    def _charged(self, origins: Ints, targets: Ints, speeds: Floats) -> Floats:
        """Turn bounds on the sum of a leg's two impulses into bounds on what it is charged.

        No charge rises faster than its speed, so it is least if its end takes both impulses.
        """
        (allowance, parking), (entry, _) = self._legs.launch, self._legs.entry
        launched = np.sqrt(speeds**2 + 2 * parking**2) - parking - allowance
        entered = speeds - entry * (targets == self._legs.size)
        return np.maximum(np.where(origins == START, launched, entered), 0.0)


def _swept(on: Weighing, lattice: Lattice) -> tuple[Floats, int]:
    """Return a lower bound on the cost of having flown a leg by each step of the lattice.

    It is a copy of the lattice's limit, lowered by each cell. Also returns the number of regions
    that were bounded.
    """
    lattice = lattice._replace(limit=lattice.limit.copy())
    return lattice.limit, weigh_lattice(on, lattice, _scratch(), _NO_CELLS)[1]


def _scratch() -> Scratch:
    """Return this thread's scratch space."""
    if not hasattr(_of_thread, "scratch"):
        _of_thread.scratch = new_scratch()
    scratch: Scratch = _of_thread.scratch
    return scratch


def _once_each(cells: Floats) -> Floats:
    """Keep one row of each cell that is listed for several links: that with the least weight."""
    cells = cells[np.lexsort(cells[:, WEIGHT::-1].T)]
    return cells[np.diff(cells[:, :WEIGHT], axis=0, prepend=np.nan).any(axis=1)]
