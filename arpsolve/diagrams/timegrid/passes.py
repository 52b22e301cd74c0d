"""One pass over a subproblem: fit the relaxed diagram, split it, and keep what survives."""

import math
import time
from typing import NamedTuple

import numpy as np

from arpsolve.arrays import Cells, Floats, Ints
from arpsolve.cores import Cores
from arpsolve.diagrams.timegrid.exact import Expansion, Room, expand
from arpsolve.diagrams.timegrid.fitting import Effort, Lessons, fit
from arpsolve.diagrams.timegrid.frame import Frame
from arpsolve.diagrams.timegrid.lanes import FAR
from arpsolve.diagrams.timegrid.plan import Plan
from arpsolve.diagrams.timegrid.relaxed import entry_bounds
from arpsolve.diagrams.timegrid.survivors import Kept, row_bytes, survivors
from arpsolve.diagrams.timegrid.table import Grid

_ROUNDS = 8
_WIDTH_PER_ROW = 160
_FAIR_SHARE = 0.1
"""A fork has to put at least this share of the nodes on each side."""


class Outcome(NamedTuple):
    layers: list[Kept]
    floor: float
    """No tour that is missing from `layers` costs less."""
    first_bounds: Floats
    """[label]: a bound on the tours that go there first."""
    lessons: Lessons
    width: int
    """The width that the pass kept to, once it had to drop nodes."""
    fork: tuple[int, int] | None
    """A label and a layer. About half of the most crowded layer has been to that label."""


def run_pass(grid: Grid, frame: Frame, plan: Plan, room: Room, cores: Cores) -> Outcome:
    memory = room.memory
    began, size = time.monotonic(), len(frame.targets)
    beyond = (frame.limit + 1) * grid.unit
    # A stronger bound is only worth its price where there are many nodes to prune.
    rows = min(plan.width / _WIDTH_PER_ROW, math.sqrt(size * math.comb(size - 1, size // 2)) / 12)
    fitted = fit(
        frame, plan.lessons, Effort(min(size - 1, _ROUNDS), max(rows, 4), memory / 3), cores
    )
    if fitted is None:
        return Outcome([], beyond, np.full(size, beyond), plan.lessons, plan.width, None)
    relaxed, lessons = fitted
    first_bounds = np.minimum(entry_bounds(frame, relaxed).min(axis=1) * grid.unit, beyond)
    left = room._replace(
        memory=0.8 * memory - relaxed.cost_to_terminal.nbytes,
        seconds=room.seconds - (time.monotonic() - began),
    )
    expansion = expand(frame, relaxed, plan.width, left, cores)
    del fitted, relaxed
    limit, fork = min(expansion.limits), _fork(frame, expansion)
    width = plan.width if limit < frame.limit else room.nodes

    affordable = max(int(0.2 * memory / (size * row_bytes(frame, grid.waits))), 1)
    most = min(max(width // 4, 64), affordable)
    kept, whole = survivors(frame, expansion.layers, grid.waits, most, cores)
    return Outcome(kept, (min(limit, whole) + 1) * grid.unit, first_bounds, lessons, width, fork)


def _fork(frame: Frame, expansion: Expansion) -> tuple[int, int] | None:
    """Choose how to halve the layer that had to drop the cheapest nodes.

    The halves share none of its nodes, and few in the layers near it. Each also has a stronger
    relaxed diagram than the whole, so together they are less work.
    """
    depth = int(np.argmin(expansion.limits))
    visited = expansion.layers[depth].nodes["visited"]
    if expansion.limits[depth] == frame.limit or not len(visited):
        return None
    sample = visited[:: max(len(visited) // 8192, 1), None]
    share = (sample >> np.arange(len(frame.targets)) & 1).mean(axis=0)
    fairness = np.minimum(share, 1 - share)
    fairness[(frame.spans[:, 0] > depth) | (frame.spans[:, 1] <= depth + 1)] = 0
    label = int(fairness.argmax())
    return (label, depth + 1) if fairness[label] >= _FAIR_SHARE else None


def real_entry(
    grid: Grid, labels: Ints, cost: Floats, arrival: Floats, shape: tuple[int, int]
) -> Cells:
    """z↓ on layer 0, for prefixes that really reach `labels` at `arrival` for `cost`.

    Rounding sends such a prefix to the cell before or the cell after. Any two costs there will do,
    if their mean is no more than the real one. Tilting them by the price of time keeps the earlier
    cell from looking like a free gain.
    """
    entry = np.full(shape, FAR, np.uint16)
    inside = arrival / grid.step < shape[1] - 1
    labels, cost, arrival = labels[inside], cost[inside], arrival[inside]
    spent = np.maximum(cost - grid.limits.time_price * arrival, 0.0)
    cell = (arrival / grid.step).astype(np.int64)
    late = arrival / grid.step - cell
    tilt = np.minimum(grid.limits.time_price * grid.step, spent / (1 - late))
    entry[labels, cell] = np.clip((spent + late * tilt) / grid.unit, 0, FAR)
    entry[labels, cell + 1] = np.clip((spent - (1 - late) * tilt) / grid.unit, 0, FAR)
    return entry
