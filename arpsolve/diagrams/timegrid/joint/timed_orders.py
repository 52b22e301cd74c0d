"""The orders that joint timing has dealt with, in this slice of the run and in earlier ones."""

from collections.abc import Sequence

from arpsolve.diagrams.timegrid.joint.schedule import Timed
from arpsolve.diagrams.timegrid.weights.proofs import LooseCell
from arpsolve.kernels.arrays import Rows
from arpsolve.search.parts import PartLog, Parts
from arpsolve.search.solution_tree import rows_of, timed_as


class TimedOrders:
    def __init__(self, parts: Parts) -> None:
        self._earlier: dict[tuple[int, ...], tuple[float, Timed]] = {}
        self._log = PartLog(parts, self._take)

    def earlier(self, order: tuple[int, ...], threshold: float) -> Timed | None:
        """A bound that was sought only up to a lower θ could be too weak."""
        sought, timed = self._earlier.pop(order, (-1.0, None))
        return timed if sought >= threshold else None

    def add(self, timed: Timed, threshold: float) -> None:
        numbers = threshold, timed.bound, timed.contradicted
        self._log.add(timed.tour.order, rows_of(timed.tour)[1], numbers, timed.loosest)

    def _take(self, arrays: Sequence[Rows]) -> None:
        order, timings, numbers, loosest = arrays
        threshold, bound, contradicted = numbers.tolist()
        tour = timed_as(order.tolist(), timings)
        timed = Timed(tour, bound, bool(contradicted), LooseCell.from_numbers(loosest))
        self._earlier[tuple(tour.order)] = threshold, timed
