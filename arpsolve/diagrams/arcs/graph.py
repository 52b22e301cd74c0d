"""The nodes of a mission's diagram, and the pairs of them that a leg can join."""

from typing import NamedTuple

import numpy as np

from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.model.arc_rows import ARRIVALS, BODY, DEPARTURES, LAUNCH, NODE_COLUMNS
from arpsolve.model.encounters import Itinerary, Stage
from arpsolve.model.leg import START

_MOST_PAIRS = 20_000
"""With more, even the coarsest arcs would take hours."""


class Graph(NamedTuple):
    """Every sequence of a mission, as a path from node 0. A path may visit a target twice."""

    nodes: Floats
    """[node, column], as `arc_rows` gives them."""
    pairs: list[Ints]
    """For each leg, the rows of two nodes that it can join."""


def graph_of(itinerary: Itinerary) -> Graph | None:
    """Return the graph of a mission, or None if it has too many pairs to be bounded."""
    rows: list[tuple[int, ...]] = [(START, LAUNCH, 0, 0, False)]
    layer, pairs, count = {Stage(0, 0): [0]}, list[Ints](), 0
    while True:
        numbers: dict[Stage, dict[int, int]] = {}
        joined = []
        for stage, origins in layer.items():
            for bodies, onward in itinerary.moves(stage):
                if (count := count + len(origins) * len(bodies)) > _MOST_PAIRS:
                    return None
                known, is_last = numbers.setdefault(onward, {}), not itinerary.legs_left(onward)
                for body in bodies:
                    if known.setdefault(body, len(rows)) == len(rows):
                        encounter = itinerary.encounter(body, onward.steps)
                        rows.append((body, encounter, len(pairs) + 1, onward.steps, is_last))
                    is_target = body < itinerary.size
                    joined += [
                        (k, known[body])
                        for k in origins
                        if not (is_target and rows[k][BODY] == body)
                    ]
        if not joined:
            return Graph(_with_windows(np.array(rows, float), itinerary), pairs)
        pairs.append(np.array(joined))
        layer = {stage: list(known.values()) for stage, known in numbers.items()}


def _with_windows(rows: Floats, itinerary: Itinerary) -> Floats:
    """Return the table of these nodes, with the times at which a leg can end or begin at each."""
    nodes = np.zeros((len(rows), NODE_COLUMNS))
    nodes[:, :ARRIVALS] = rows
    nodes[:, [ARRIVALS + 1, DEPARTURES + 1]] = itinerary.last_arrival
    nodes[0, DEPARTURES + 1] = itinerary.launch_by
    for body, (opens, closes) in itinerary.windows.items():
        nodes[nodes[:, BODY] == body, ARRIVALS:DEPARTURES] = (
            opens,
            min(closes, itinerary.last_arrival),
        )
    # Given dates come with a given order, so that each leg has one node at each end.
    for leg, (depart, arrive) in enumerate(itinerary.dates or ()):
        nodes[leg, DEPARTURES : DEPARTURES + 2] = depart
        nodes[leg + 1, ARRIVALS : ARRIVALS + 2] = arrive
    return nodes
