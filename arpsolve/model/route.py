"""Which sequences of legs are tours."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING, Self

from arpsolve.model.errors import InputError
from arpsolve.model.leg import START, WAIT, Limits, arrivals

if TYPE_CHECKING:
    from arpsolve.kernels.arrays import Floats, Rows


@dataclass(frozen=True, kw_only=True)
class Route:
    """A tour leaves the start at time 0, visits different targets, and may then fly to an end."""

    size: int
    """The number of targets to choose from."""
    visits: int
    required: frozenset[int] = frozenset()
    """Targets that have to be among the visits."""
    end: int | None = None
    """Where a closing leg goes: to `START`, or to a place that is numbered from `size` on."""
    stay: float = 0.0
    """The least wait at a target, before the leg that leaves it."""
    deadline: float = math.inf
    """The latest end of any leg."""
    launch_by: float = math.inf
    """The latest departure of the first leg."""
    duration: float = math.inf
    """The longest time from that departure to the end of the last leg."""

    def __post_init__(self) -> None:
        if not max(len(self.required), 1) <= self.visits <= self.size:
            raise InputError(
                f"A tour cannot make {self.visits} visits among {self.size} targets, of which "
                f"{len(self.required)} are required."
            )
        if not all(0 <= target < self.size for target in self.required):
            raise InputError(f"The required targets have to be among 0 to {self.size - 1}.")
        if self.end is not None and self.end != START and self.end < self.size:
            raise InputError(f"A closing leg cannot go to {self.end}, which is a target.")
        if not (0 <= self.stay < math.inf and self.deadline > 0):
            raise InputError("A stay has to be finite and at least 0, and a deadline above 0.")

    @classmethod
    def through_all(cls, size: int) -> Self:
        """Visit every target, and end at the last."""
        return cls(size=size, visits=size)

    @property
    def legs(self) -> int:
        return self.visits + (self.end is not None)

    @property
    def sequences(self) -> int:
        """How many orders of visits there are."""
        owed = len(self.required)
        return math.comb(self.size - owed, self.visits - owed) * math.factorial(self.visits)

    def next_targets(self, prefix: Sequence[int]) -> list[int]:
        """Where the next leg can go, so that the tour can still be completed."""
        if len(prefix) >= self.visits:
            return [self.end] if self.end is not None and len(prefix) == self.visits else []
        visited = set(prefix)
        if len(owed := self.required - visited) == self.visits - len(prefix):
            return sorted(owed)
        return [target for target in range(self.size) if target not in visited]

    def forbids(self, requests: "Floats", timings: "Floats") -> "Rows":
        """Whether each leg cuts its stay short, or misses the deadline.

        A request is a row of origin, target and the time from which the leg may leave.
        """
        hurried = (requests[:, 0] != START) & (timings[:, WAIT] < self.stay)
        forbidden: Rows = hurried | (arrivals(requests[:, 2], timings) > self.deadline)
        return forbidden

    def horizon(self, limits: Limits, threshold: float, legs: int | None = None) -> float:
        """The latest end of a tour that costs less than `threshold`, or of its first `legs`."""
        longest = (self.legs if legs is None else legs) * (limits.max_wait + limits.max_flight)
        # A tour pays for all of its time.
        affordable = threshold / limits.time_price if limits.time_price > 0 else math.inf
        return min(longest, affordable, self.deadline)

    def check_order(self, order: Sequence[int]) -> None:
        """`order` holds the target of each leg, that of a closing leg included."""
        if self.end is not None and list(order[-1:]) != [self.end]:
            raise InputError(f"The order has to end with {self.end}.")
        if fault := self._fault_in(order if self.end is None else order[:-1]):
            how_many = "each" if self.visits == self.size else self.visits
            raise InputError(
                f"The order has to list {how_many} of 0 to {self.size - 1} once, but {fault}."
            )

    def _fault_in(self, visits: Sequence[int]) -> str | None:
        for target in visits:
            if not (isinstance(target, Integral) and 0 <= target < self.size):
                return f"it has {target!r}"
        counts = Counter(visits)
        if repeated := [target for target, count in counts.items() if count > 1]:
            return f"it has {min(repeated)} more than once"
        required = range(self.size) if self.visits == self.size else sorted(self.required)
        if missing := [str(target) for target in required if not counts[target]]:
            return f"it lacks {', '.join(missing)}"
        return None if len(visits) == self.visits else f"it has {len(visits)}"
