"""Calls the functions of a user's `SelectionProblem`, and checks what they return."""

from collections.abc import Callable
from typing import Any

import numpy as np

from arpsolve.diagrams.catalogue.shifted_time import place_of
from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.model.errors import ArpsolveError
from arpsolve.model.leg_bounds import Ends
from arpsolve.model.optional import optional
from arpsolve.model.problem import SelectionProblem


class PricedLegs:
    """A problem's costs and its own bounds, with the end numbered as this method numbers it."""

    def __init__(self, problem: SelectionProblem) -> None:
        self._problem, self._route, members = problem, problem.route, optional(problem)
        self._pair_bounds, self._cell_bounds = members.pair_bounds, members.cell_bounds
        self.bounds_pairs = self._pair_bounds is not None
        self.bounds_cells = self._cell_bounds is not None

    def costs(self, pair: Ends, departs: Floats, flights: Floats) -> Floats:
        """Return the cost of each of these legs."""
        ends = int(pair[0]), place_of(self._route, int(pair[1]))
        # Shifted times can round to just outside the limits that the problem may rely on.
        times = (
            np.maximum(departs, 0.0),
            flights.clip(self._route.min_flight, self._route.max_flight),
        )

        def call(k: int) -> str:
            """Write out the call for leg `k`, for an error message."""
            return f"costs{(*ends, float(departs[k]), float(flights[k]))}"

        return self._answers(call, len(departs), self._problem.costs, *ends, *times)

    def pair_bounds(self, origins: Ints, targets: Ints) -> Floats:
        """Return the problem's lower bound on any leg of each pair, or 0 if it gives none."""
        if self._pair_bounds is None:
            return np.zeros(len(origins))
        places = np.where(
            targets == self._route.size, place_of(self._route, self._route.size), targets
        )

        def call(k: int) -> str:
            """Write out the call for pair `k`, for an error message."""
            return f"pair_bounds({origins[k]}, {places[k]})"

        return self._answers(call, len(origins), self._pair_bounds, origins.copy(), places)

    def cell_bounds(self, pair: Ends, cells: Floats) -> Floats:
        """Return the problem's lower bound on the pair's legs in each cell, or 0 if it has none."""
        if self._cell_bounds is None:
            return np.zeros(len(cells))
        ends = int(pair[0]), place_of(self._route, int(pair[1]))

        def call(k: int) -> str:
            """Write out the call for cell `k`, for an error message."""
            return f"cell_bounds{(*ends, cells[k].tolist())}"

        return self._answers(call, len(cells), self._cell_bounds, *ends, cells.copy())

    def _answers(
        self, call: Callable[[int], str], count: int, function: Callable[..., Any], *arguments: Any
    ) -> Floats:
        """Call one of the problem's functions, check its `count` values, and return them.

        Raise `ArpsolveError` if it raises, or returns the wrong shape, a NaN or a negative number.
        `call(k)` writes out the call for item k, for that message.
        """
        if not count:
            return np.empty(0)
        name = self._problem.name
        try:
            with np.errstate(divide="ignore", invalid="ignore"):
                given = np.asarray(np.ma.filled(function(*arguments), np.inf), np.float64)
        except (Exception, SystemExit) as error:
            raise ArpsolveError(
                f"{name} raised {type(error).__name__}: {error}. It was called with arrays of "
                f"{count:,}, from {call(0)} to {call(count - 1)}."
            ) from error
        if given.shape not in ((), (count,)):
            raise ArpsolveError(
                f"{call(0)} of {name}, called with arrays of {count:,}, returned an array of the "
                f"shape {given.shape}. It has to return one number for each."
            )
        values = np.full(count, given)
        for k in np.flatnonzero(~(values >= 0)):
            raise ArpsolveError(
                f"{call(int(k))} of {name} returned {values[k]}. It has to be at least 0, or "
                "infinity for a leg that cannot be taken."
            )
        return values
