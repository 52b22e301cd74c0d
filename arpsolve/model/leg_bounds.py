"""The bounds on legs that the `catalogue` method works with.

The solver makes them from a problem's costs. A problem of arpsolve's own can bring a compiled
version instead, as a fast path.
"""

from typing import Protocol

from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.model.cells import Lattice, LegClock

Ends = tuple[int, int]
"""The origin and the target of a leg. The end of a closing leg has the number after the targets."""


class LegBounds(Protocol):
    """Prices and bounds the legs of a `SelectionProblem`. The bounds come in three strengths."""

    @property
    def assumes(self) -> str:
        """Sentences that say what these bounds rest on."""

    @property
    def doubts(self) -> list[str]:
        """Sentences that say where a bound has been seen to fail."""

    @property
    def time_step(self) -> float:
        """A step that resolves the valleys of a typical leg."""

    @property
    def cells_at_once(self) -> int:
        """The number of cells that are worth one call of `weigh_cells`."""

    def costs(self, pair: Ends, departs: Floats, flights: Floats) -> Floats:
        """Return the cost of each of these legs. The times are real ones, not shifted."""

    def closed_spans(self, target: int) -> Floats:
        """Return the real times at which no tour may be at a target, as sorted rows of two."""

    def porkchop(
        self, pair: Ends, corner: tuple[float, float], step: float, shape: tuple[int, int]
    ) -> Floats:
        """Return costs by flight and departure, in steps from the corner's flight and departure."""

    def screen(self, origins: Ints, targets: Ints) -> Floats:
        """Return, for each pair, the quickest bound on its legs at any time."""

    def least_onward(self, bodies: Ints, values: Floats, backwards: bool) -> Floats:
        """Return, for each of these targets, the least of `screen` plus value over every other.

        The legs lead to the others, or if `backwards` come from them.
        """

    def near_pairs(
        self, bodies: Ints, budgets: Floats, values: Floats, most: int, backwards: bool
    ) -> Ints | None:
        """List the other targets whose value plus `screen` is under the budget of one of `bodies`.

        The legs lead to the others, or if `backwards` come from them. Returns a row for each pair,
        with the other target last, or None if there are over `most`.
        """

    def pair_bounds(self, origins: Ints, targets: Ints) -> Floats:
        """Return, for each pair, a bound that is stronger and slower than `screen`."""

    def sweep_forward(self, pair: Ends, floor: float, lattice: Lattice) -> tuple[Floats, int]:
        """Bound the cost of having flown this leg by each step, up to the lattice's `limit`.

        `floor` is a bound on the pair. Also returns the number of cells that were weighed.
        """

    def sweep_back(self, pair: Ends, floor: float, lattice: Lattice) -> tuple[Floats, int]:
        """Bound the cost of flying this leg and those after it, for a departure in each step.

        It is `sweep_forward` with departure and arrival exchanged. The lattice's arrays, and the
        one returned, run from the last step to the first.
        """

    def wanted_cells(self, pair: Ends, floor: float, lattice: Lattice) -> tuple[Floats, int]:
        """List the cells of this leg that a tour under the ceiling could use.

        Returns one row for each cell, and the number of cells that were weighed to find them.
        """

    def weigh_cells(
        self, pair: Ends, clock: LegClock, cells: Floats, ceilings: Floats, tolerance: float
    ) -> None:
        """Raise each cell's weight towards its cheapest leg, and note the cheapest leg met in it.

        No weight needs to pass its cell's ceiling, or to come within `tolerance` of a real leg.
        """
