"""The exact sequences of a table, depth first and the most promising first."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from arpsolve.diagrams.catalogue.table import LazyTable, PairCells
from arpsolve.kernels.arrays import Floats
from arpsolve.model.cells import WEIGHT
from arpsolve.model.leg import START
from arpsolve.model.route import Route


class CelledSequence(NamedTuple):
    """An order of visits that the table has not ruled out, with its cells."""

    order: tuple[int, ...]
    cells: list[Floats]
    """For each leg. They hold every timing of the order that is under the ceiling."""


def sequences_under(
    table: LazyTable, route: Route, ceiling: Callable[[], float]
) -> Iterator[CelledSequence]:
    """Yield each sequence whose cheapest path through the table is under the ceiling.

    The table lets a tour meet a target twice, or miss a required one, and these sequences do not.
    `ceiling` is asked at each node, and may fall.
    """

    def extend(path: list[tuple[PairCells, Floats]], reached: Floats) -> Iterator[CelledSequence]:
        """Yield the sequences under the ceiling that begin with `path`, depth first.

        `reached` is z↓ at the end of the path, by step.
        """
        order = tuple(listed.target for listed, _ in path)
        if len(path) == route.legs:
            yield CelledSequence(
                order, [listed.cells[totals < ceiling()] for listed, totals in path]
            )
            return
        owed = route.owed_after(order)
        forced = bool(owed) and len(owed) == route.visits - len(order)
        children = []
        for listed in table.legs[len(path)].get(order[-1] if order else START, ()):
            if listed.target not in order and (listed.target in owed or not forced):
                totals = reached[listed.departures] + listed.onward
                children.append((totals.min(), listed, totals))
        for bound, listed, totals in sorted(children, key=lambda child: child[0]):
            if bound >= ceiling():
                break
            arrived = np.full(table.steps, np.inf)
            costs = reached[listed.departures] + listed.cells[:, WEIGHT]
            np.minimum.at(arrived, listed.arrivals, costs)
            yield from extend([*path, (listed, totals)], np.minimum.accumulate(arrived))

    return extend([], np.zeros(table.steps))
