"""Saves each order that has been timed, so that a later slice of the run need not time it again."""

from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

import numpy as np

from arpsolve.kernels.arrays import Rows
from arpsolve.model.result import Tour
from arpsolve.search.parts import PartLog, Parts
from arpsolve.search.solution_tree import rows_of, timed_as

Timing = TypeVar("Timing")


class TimingLog(Generic[Timing]):
    """Keeps, for each order, the best tour that was found and some numbers of the method's own."""

    def __init__(self, parts: Parts, decode: Callable[[Tour, list[float]], Timing]) -> None:
        """Read the earlier slices' entries through `decode`, which raises for one that is unfit."""
        self.earlier: dict[tuple[int, ...], Timing] = {}
        """By order, what earlier slices have found."""
        self._decode = decode
        self._log = PartLog(parts, self._take)

    def add(self, order: Sequence[int], tour: Tour | None, numbers: Sequence[float]) -> None:
        """Save an order's entry. If it has no tour, it is read back with a tour of no legs."""
        tour = tour or Tour(legs=())
        self._log.add(order, np.array(tour.order, np.int64), rows_of(tour)[1], numbers)

    def _take(self, arrays: Sequence[Rows]) -> None:
        """Decode one saved entry, and put it in `earlier`."""
        order, places, timings, numbers = arrays
        tour = timed_as(places.tolist(), timings)
        self.earlier[tuple(order.tolist())] = self._decode(tour, numbers.tolist())
