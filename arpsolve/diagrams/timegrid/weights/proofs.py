"""Has a problem prove sampled weights, and decides how much each may lose for a shorter proof."""

from typing import NamedTuple, Self

import numpy as np

from arpsolve.kernels.arrays import Floats, Rows
from arpsolve.kernels.jit import kernel
from arpsolve.kernels.threads import Cores
from arpsolve.model.patch import Accuracy, Patch, Proving, high_enough, slack_for
from arpsolve.model.problem import ProvableProblem

_SLACK_SHARE = 0.25
"""A proof may lower a weight by this share of what sampling was allowed to give away."""
_MOST_BOXES = 1024
"""The most boxes that are enclosed in one cell. They take a few milliseconds."""


class LooseCell(NamedTuple):
    """A cell whose proved weights are lower than was wanted. The loosest sorts last."""

    loss: float
    origin: int
    target: int
    depart: float
    flight: float

    @classmethod
    def from_numbers(cls, numbers: Floats) -> Self:
        """Return the cell that was stored as an array of five floats."""
        loss, origin, target, depart, flight = numbers.tolist()
        return cls(loss, int(origin), int(target), depart, flight)


NOT_LOOSE = LooseCell(0.0, 0, 0, 0.0, 0.0)


class Proof(NamedTuple):
    """The outcome of proving some weights: the loosest cell left, and the work that it took.

    The work is the number of boxes of departure and flight on which Δv was enclosed.
    """

    loosest: LooseCell = NOT_LOOSE
    boxes: int = 0


def prove(
    problem: ProvableProblem,
    pair: tuple[int, int],
    cells: tuple[Patch, Rows],
    accuracy: Accuracy,
    weights: Floats,
    cores: Cores,
) -> Proof:
    """Lower `weights` until they are proved on the patch's wanted cells."""
    (patch, wanted), floors, boxes = cells, np.empty_like(weights), 0
    weights[~((weights > 0.0) & (weights < np.inf))] = 0.0
    _fill_floors(weights, patch, accuracy, floors)
    proving = Proving(patch, wanted, weights, floors, _MOST_BOXES, np.zeros(wanted.shape))
    for done in problem.prove_cells(pair, proving):
        boxes += done
        cores.check()
    if not proving.losses.any():
        return Proof(boxes=boxes)
    f, d = divmod(int(proving.losses.argmax()), wanted.shape[1])
    middle = (
        patch.step * (patch.first_departure + d + 0.5),
        patch.step * (patch.first_flight + f + 0.5),
    )
    return Proof(LooseCell(float(proving.losses[f, d]), *pair, *middle), boxes)


def in_words(problem: ProvableProblem, cell: LooseCell) -> str:
    """Return the warning that tells a user where a proved weight is loose."""
    leg = problem.leg_in_words((cell.origin, cell.target), cell.depart, cell.flight)
    return (
        f"Delta-v could not be enclosed tightly enough near {leg}. The weight there is "
        f"{cell.loss:.3g} km/s too low, which widens the gap. The bound is still proved."
    )


@kernel
def _fill_floors(weights: Floats, patch: Patch, accuracy: Accuracy, floors: Floats) -> None:
    """Fill `floors` with the value to which each weight may fall, for a shorter proof."""
    for f in range(weights.shape[0]):
        flight = (patch.first_flight + f) * patch.step
        for d in range(weights.shape[1]):
            floor = weights[f, d] - _SLACK_SHARE * slack_for(accuracy, weights[f, d], flight)
            floors[f, d] = max(min(floor, high_enough(accuracy, flight), weights[f, d]), 0.0)
