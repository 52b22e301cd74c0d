"""One pass over a subproblem: fit the relaxed diagram, split it, and keep what survives."""

import math
import time
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from arpsolve.arrays import Cells, Floats, Ints
from arpsolve.cores import Cores
from arpsolve.diagrams.timegrid.exact import Room, expand
from arpsolve.diagrams.timegrid.fitting import Effort, Lessons, fit
from arpsolve.diagrams.timegrid.frame import Frame
from arpsolve.diagrams.timegrid.lanes import FAR
from arpsolve.diagrams.timegrid.relaxed import entry_bounds
from arpsolve.diagrams.timegrid.survivors import Kept, row_bytes, survivors
from arpsolve.diagrams.timegrid.table import Grid


@dataclass(frozen=True)
class Plan:
    """How hard the next pass over a subproblem should try, and what earlier ones have learnt."""

    width: int
    lessons: Lessons

    @classmethod
    def first(cls, width: int, size: int) -> Self:
        return cls(width, Lessons(0, np.zeros(size), np.zeros((size, size, size))))

    @classmethod
    def from_bytes(cls, data: bytes, size: int) -> Self:
        numbers = np.frombuffer(data, "<f4").astype(np.float64)
        width, rounds, multipliers, votes = np.split(numbers, [1, 2, 2 + size])
        return cls(int(width[0]), Lessons(int(rounds[0]), multipliers, votes.reshape([size] * 3)))

    def to_bytes(self) -> bytes:
        rounds, multipliers, votes = self.lessons
        numbers = np.concatenate([[self.width, rounds], multipliers, votes.ravel()])
        return numbers.astype("<f4").tobytes()

    def after(self, label: int) -> "Plan":
        """The plan for the subproblem whose prefix goes on to `label`."""
        rounds, multipliers, votes = self.lessons
        votes = np.delete(np.delete(votes[1:], label, axis=1), label, axis=2)
        return Plan(self.width, Lessons(rounds, np.delete(multipliers, label), votes))


class Outcome(NamedTuple):
    layers: list[Kept]
    floor: float
    """No tour that is missing from `layers` costs less."""
    first_bounds: Floats
    """[label]: a bound on the tours that go there first."""
    lessons: Lessons
    widest: int
    """The most nodes in a layer."""
    out_of_room: bool
    seconds: float


def run_pass(grid: Grid, frame: Frame, plan: Plan, room: Room, cores: Cores) -> Outcome:
    memory = room.memory
    began, size = time.monotonic(), len(frame.targets)
    beyond = (frame.limit + 1) * grid.unit
    # A stronger bound is only worth its price where there are many nodes to prune.
    work = min(plan.width, size * math.comb(size - 1, size // 2) // 8)
    effort = Effort(min(size, 8) - 1, min(max(math.sqrt(work) / 4, 4), 512), memory / 3)
    fitted = fit(frame, plan.lessons, effort, cores)
    if fitted is None:
        return Outcome([], beyond, np.full(size, beyond), plan.lessons, 0, False, 0.0)
    relaxed, lessons = fitted
    first_bounds = np.minimum(entry_bounds(frame, relaxed).min(axis=1) * grid.unit, beyond)
    left = Room(
        0.8 * memory - relaxed.cost_to_terminal.nbytes, room.seconds - (time.monotonic() - began)
    )
    layers, limit, out_of_room = expand(frame, relaxed, plan.width, left, cores)
    del fitted, relaxed
    widest = max(len(layer.nodes) for layer in layers)

    wanted = max(plan.width // 4, 64)
    affordable = max(int(0.2 * memory / (size * row_bytes(frame, grid.waits))), 1)
    kept, whole = survivors(frame, layers, grid.waits, min(wanted, affordable), cores)
    out_of_room |= whole < frame.limit and affordable < wanted
    floor = (min(limit, whole) + 1) * grid.unit
    return Outcome(
        kept, floor, first_bounds, lessons, widest, out_of_room, time.monotonic() - began
    )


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
