"""What a subproblem of the `timegrid` method stores beside its prefix."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from arpsolve.arrays import Ints
from arpsolve.diagrams.timegrid.fitting import Lessons


@dataclass(frozen=True)
class Plan:
    """Labels are positions among the targets that are not in the prefix."""

    width: int
    """Of the next pass."""
    spans: Ints
    """[label]: the subproblem holds the tours that visit it from this layer, and before that."""
    lessons: Lessons

    @classmethod
    def first(cls, width: int, size: int) -> Self:
        lessons = Lessons(0, np.zeros(size), np.zeros((size, size, size)))
        return cls(width, np.tile([0, size], (size, 1)), lessons)

    @classmethod
    def from_bytes(cls, data: bytes, size: int) -> Self:
        numbers = np.frombuffer(data, "<f4", 3 + 3 * size).astype(np.float64)
        (width, rounds, scale), spans, multipliers = np.split(numbers, [3, 3 + 2 * size])
        votes = np.frombuffer(data, "<f2", offset=4 * len(numbers)).astype(np.float64)
        votes = scale * votes if len(votes) else np.zeros(size**3)
        lessons = Lessons(int(rounds), multipliers, votes.reshape([size] * 3))
        return cls(int(width), spans.astype(np.int64).reshape(size, 2), lessons)

    def to_bytes(self, with_votes: bool) -> bytes:
        """The votes are most of it, and only guide, so they are kept at half precision."""
        rounds, multipliers, votes = self.lessons
        scale = max(votes.max(initial=0.0), 1.0) / 1024
        numbers = np.concatenate([[self.width, rounds, scale], self.spans.ravel(), multipliers])
        votes = votes / scale if with_votes else votes[:0]
        return numbers.astype("<f4").tobytes() + votes.astype("<f2").tobytes()

    def after(self, label: int) -> Self:
        """The plan for the tours that go to `label` next."""
        rounds, multipliers, votes = self.lessons
        votes = np.delete(np.delete(votes[1:], label, axis=1), label, axis=2)
        spans = np.maximum(np.delete(self.spans, label, axis=0) - 1, 0)
        lessons = Lessons(rounds, np.delete(multipliers, label), votes)
        return replace(self, spans=spans, lessons=lessons)

    def halves(self, label: int, layer: int) -> tuple[Self, Self]:
        """The plans for the tours that visit `label` before `layer`, and for the others."""
        early, late = self.spans.copy(), self.spans.copy()
        early[label, 1] = late[label, 0] = layer
        return replace(self, spans=early), replace(self, spans=late)
