"""What a subproblem of the `timegrid` method stores beside its prefix."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from arpsolve.diagrams.timegrid.network import FIRST_LAYER, STOP_LAYER
from arpsolve.diagrams.timegrid.relaxation.fitting import Duals
from arpsolve.kernels.arrays import Ints


@dataclass(frozen=True)
class PassSetup:
    """How a subproblem's next pass starts: its width, its spans, and the duals learnt so far.

    Labels are positions among the targets that are not in the prefix.
    """

    width: int
    """The nodes that a layer of the next pass keeps, if it cannot stay exact."""
    spans: Ints
    """[label]: the first layer on which the subproblem's tours visit it, and the one after the
    last."""
    duals: Duals

    @classmethod
    def first(cls, width: int, size: int) -> Self:
        """Return the setup for `size` targets in any order, with nothing learnt yet."""
        duals = Duals(0, np.zeros(size), np.zeros((size, size, size)))
        return cls(width, np.tile([0, size], (size, 1)), duals)

    @classmethod
    def from_bytes(cls, data: bytes, size: int) -> Self:
        """Return the setup that `to_bytes` has written, for `size` labels."""
        numbers = np.frombuffer(data, "<f4", 3 + 3 * size).astype(np.float64)
        (width, rounds, scale), spans, multipliers = np.split(numbers, [3, 3 + 2 * size])
        cycle_counts = np.frombuffer(data, "<f2", offset=4 * len(numbers)).astype(np.float64)
        cycle_counts = scale * cycle_counts if len(cycle_counts) else np.zeros(size**3)
        duals = Duals(int(rounds), multipliers, cycle_counts.reshape([size] * 3))
        return cls(int(width), spans.astype(np.int64).reshape(size, 2), duals)

    def to_bytes(self, with_cycle_counts: bool) -> bytes:
        """Return the setup as the `state` of a subproblem.

        The cycle counts are most of it. They only guide, so half precision will do.
        """
        rounds, multipliers, cycle_counts = self.duals
        scale = max(cycle_counts.max(initial=0.0), 1.0) / 1024
        numbers = np.concatenate([[self.width, rounds, scale], self.spans.ravel(), multipliers])
        cycle_counts = cycle_counts / scale if with_cycle_counts else cycle_counts[:0]
        return numbers.astype("<f4").tobytes() + cycle_counts.astype("<f2").tobytes()

    def after(self, label: int) -> Self:
        """Return the setup for the tours that go to `label` next."""
        rounds, multipliers, cycle_counts = self.duals
        cycle_counts = np.delete(np.delete(cycle_counts[1:], label, axis=1), label, axis=2)
        spans = np.maximum(np.delete(self.spans, label, axis=0) - 1, 0)
        duals = Duals(rounds, np.delete(multipliers, label), cycle_counts)
        return replace(self, spans=spans, duals=duals)

    def halves(self, label: int, layer: int) -> tuple[Self, Self]:
        """Return the setups for the tours that visit `label` before `layer`, and for the others."""
        early, late = self.spans.copy(), self.spans.copy()
        early[label, STOP_LAYER] = late[label, FIRST_LAYER] = layer
        return replace(self, spans=early), replace(self, spans=late)
