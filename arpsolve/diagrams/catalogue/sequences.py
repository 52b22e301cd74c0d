"""The exact sequences of a table, depth first and the most promising first."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from arpsolve.diagrams.catalogue.table import LazyTable, PairCells
from arpsolve.kernels.arrays import Floats
from arpsolve.model.cells import WEIGHT
from arpsolve.model.leg import START
from arpsolve.model.route import Route

_ROUNDED_UP = 1 + 1e-14
"""Keeps a sum of values above the same sum in another order."""


class CelledSequence(NamedTuple):
    """An order of visits that the table has not ruled out, with its cells."""

    order: tuple[int, ...]
    cells: list[Floats]
    """For each leg. They hold every timing of the order that is under the ceiling."""


def sequences_under(
    table: LazyTable,
    route: Route,
    ceiling: Callable[[float], float],
    values: Sequence[float] | None = None,
) -> Iterator[CelledSequence]:
    """Yield each sequence whose cheapest path through the table is under the ceiling.

    The table lets a tour meet a target twice, miss a required one or stay too long, and these
    sequences do not. `ceiling` is asked at each node, and may fall. It is given the most that the
    node's tours can be worth, by the `values` of the targets.
    """
    worth = [*(values or [0.0] * route.size), 0.0]
    ahead = _values_ahead(table, worth) if values else [{}] * route.legs

    def extend(path: list[tuple[PairCells, Floats]], reached: Floats) -> Iterator[CelledSequence]:
        """Yield the sequences under the ceiling that begin with `path`, depth first.

        `reached` is z↓ at the end of the path, by step.
        """
        order = tuple(listed.target for listed, _ in path)
        value = math.fsum(worth[target] for target in order)
        if len(path) == route.legs:
            most = ceiling(value)
            yield CelledSequence(order, [listed.cells[totals < most] for listed, totals in path])
            return
        owed = route.owed_after(order)
        forced = bool(owed) and len(owed) == route.visits - len(order)
        children = []
        for listed in table.legs[len(path)].get(order[-1] if order else START, ()):
            if listed.target not in order and (listed.target in owed or not forced):
                totals = reached[listed.departures] + listed.onward
                most = value + worth[listed.target] + ahead[len(path)].get(listed.target, 0.0)
                children.append((-most * _ROUNDED_UP, totals.min(), listed, totals))
        for lost, bound, listed, totals in sorted(children, key=lambda child: child[:2]):
            if bound < ceiling(-lost):
                arrived = np.full(table.steps, np.inf)
                costs = reached[listed.departures] + listed.cells[:, WEIGHT]
                np.minimum.at(arrived, listed.arrivals, costs)
                yield from extend([*path, (listed, totals)], _after_a_stay(arrived, table))

    return extend([], np.zeros(table.steps))


def _values_ahead(table: LazyTable, worth: Sequence[float]) -> list[dict[int, float]]:
    """Return, for each leg and each of its targets, the most that the later visits can be worth."""
    ahead: list[dict[int, float]] = [{}]
    for leg in table.legs[:0:-1]:
        ahead.append(
            {
                origin: max(worth[k.target] + ahead[-1].get(k.target, 0.0) for k in lists)
                for origin, lists in leg.items()
            }
        )
    return ahead[::-1]


def _after_a_stay(arrived: Floats, table: LazyTable) -> Floats:
    """Return z↓ by step of departure, from z↓ by step of arrival."""
    steps = (table.time.route.max_stay - table.time.stays[-1]) / table.step + 2
    if steps >= table.steps:
        return np.minimum.accumulate(arrived)
    padded = np.append(np.full(math.ceil(steps) - 1, np.inf), arrived)
    return np.asarray(sliding_window_view(padded, math.ceil(steps)).min(axis=1))
