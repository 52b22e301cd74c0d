"""Which sequences of legs are tours."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from arpsolve.model.errors import InputError
from arpsolve.model.leg import START, WAIT, Limits, arrivals

if TYPE_CHECKING:
    from arpsolve.kernels.arrays import Floats, Rows

Dates = Sequence[tuple[float, float]]
"""The departure and the arrival of each leg of a tour."""

MOST_SEQUENCES = 100
"""The longest list of tours that a search can be asked for."""

_SPANS = "stay", "min_flight"
_LIMITS = "max_stay", "max_flight", "deadline", "launch_by", "duration", "max_cost"


class Breach(NamedTuple):
    """A rule of a route that some dates break."""

    leg: int
    """Counted from 0."""
    fault: str
    """What the leg does, as the rest of a sentence about it."""
    by: float
    """The time by which the rule is broken."""


@dataclass(frozen=True, kw_only=True)
class Route:
    """The rules of a tour, for a `SelectionProblem`.

    A tour leaves the start, which is place −1, at time 0 or later. It visits different targets, and
    may then go on to an end. It can wait anywhere, for free. Times and costs are in the problem's
    own units.

    Args:
        size: The number of targets to choose from. They are numbered from 0.
        visits: How many of them a tour visits.
        required: The targets that have to be among the visits.
        end: Where a closing leg goes: −1 for the start, or `size` for a place of its own. With
            None, a tour ends at its last visit.
        stay: The least time at a target before leaving it.
        stays: By target, a least time that takes the place of `stay`.
        max_stay: The most time at a target before leaving it.
        windows: By target, or for the `end`, the earliest and the latest time of arrival.
        min_flight: The least time that a leg takes.
        max_flight: The most time that a leg takes.
        deadline: The latest arrival of the last leg. `solve` needs it to be finite.
        launch_by: The latest departure of the first leg.
        duration: The longest time from that departure to the last arrival.
        max_cost: Only a cheaper tour counts.
        order: The targets to visit, in order, if those are not to be chosen.
        dates: With an `order`, the departure and arrival of each leg, if those are fixed too.

    Raises:
        InputError: A value is out of range, or names a place that does not exist.

    Example:
        >>> route = arpsolve.Route(
        ...     size=10, visits=3, required={4}, end=-1, windows={4: (9, 11)}, deadline=18
        ... )
        >>> route.legs, route.sequences
        (4, 216)
    """

    size: int
    visits: int
    required: Collection[int] = frozenset()
    end: int | None = None
    stay: float = 0.0
    stays: Mapping[int, float] = field(default_factory=dict, hash=False)
    max_stay: float = math.inf
    windows: Mapping[int, tuple[float, float]] = field(default_factory=dict, hash=False)
    min_flight: float = 0.0
    max_flight: float = math.inf
    deadline: float = math.inf
    launch_by: float = math.inf
    duration: float = math.inf
    max_cost: float = math.inf
    order: Sequence[int] | None = None
    dates: Dates | None = None

    def __post_init__(self) -> None:
        for name, plain in _PLAIN.items():
            value = getattr(self, name)
            try:
                if not (value is None and name in ("end", "order", "dates")):
                    object.__setattr__(self, name, plain(value))
            except (TypeError, ValueError, AttributeError):
                raise InputError(
                    f"The route's {name} cannot be {value!r:.80}. See help(arpsolve.Route)."
                ) from None
        self._check_places()
        self._check_times()

    @classmethod
    def through_all(cls, size: int) -> Self:
        """Return the route that visits every target, and ends at the last."""
        return cls(size=size, visits=size)

    @property
    def legs(self) -> int:
        """The number of legs in a tour, with any closing leg."""
        return self.visits + (self.end is not None)

    @property
    def sequences(self) -> int:
        """The number of orders of visits, whether or not each can be timed."""
        if self.order is not None:
            return 1
        owed = len(self.required)
        return math.comb(self.size - owed, self.visits - owed) * math.factorial(self.visits)

    def stay_at(self, target: int) -> float:
        """Return the least time at this target."""
        return self.stays.get(target, self.stay)

    def window_of(self, place: int) -> tuple[float, float]:
        """Return the earliest and the latest arrival at a place. `size` stands for the end."""
        place = self.end if place == self.size and self.end is not None else place
        return self.windows.get(place, (-math.inf, math.inf))

    def owed_after(self, prefix: Collection[int]) -> list[int]:
        """List the required targets that are not among these visits."""
        return sorted(set(self.required).difference(prefix))

    def next_targets(self, prefix: Sequence[int]) -> list[int]:
        """List the places to which the next leg can go, so that the tour can be completed."""
        if len(prefix) >= self.visits:
            return [self.end] if self.end is not None and len(prefix) == self.visits else []
        if self.order is not None:
            return [self.order[len(prefix)]]
        if len(owed := self.owed_after(visited := set(prefix))) == self.visits - len(prefix):
            return owed
        return [target for target in range(self.size) if target not in visited]

    def forbids(self, requests: "Floats", timings: "Floats") -> "Rows":
        """Tell whether each leg of B cuts the `stay` short, or misses the deadline.

        A request is a row of origin, target and the time from which the leg may leave.
        """
        hurried = (requests[:, 0] != START) & (timings[:, WAIT] < self.stay)
        forbidden: Rows = hurried | (arrivals(requests[:, 2], timings) > self.deadline)
        return forbidden

    def horizon(self, limits: Limits, threshold: float, legs: int | None = None) -> float:
        """Return the latest end of a tour that costs under `threshold`, or of its first `legs`."""
        longest = (self.legs if legs is None else legs) * (limits.max_wait + limits.max_flight)
        # A tour pays for all of its time.
        affordable = threshold / limits.time_price if limits.time_price > 0 else math.inf
        return min(longest, affordable, self.deadline)

    def check_order(self, order: Sequence[int]) -> None:
        """Raise `InputError` unless these are the places of a tour, the `end` included."""
        if self.end is not None and list(order[-1:]) != [self.end]:
            raise InputError(f"The order has to end with {self.end}.")
        if fault := self._fault_in(order if self.end is None else order[:-1]):
            how_many = "each" if self.visits == self.size else self.visits
            raise InputError(
                f"The order has to list {how_many} of 0 to {self.size - 1} once, but {fault}."
            )

    def breaches(self, visits: Sequence[int], dates: Dates) -> Iterator[Breach]:
        """Yield each rule on time that a tour with these visits and dates breaks."""
        places, ready = [*visits, self.size], 0.0
        for leg, (depart, arrive) in enumerate(dates):
            stay, flight = self.stay_at(places[leg - 1]) if leg else 0.0, arrive - depart
            opens, closes = self.window_of(places[leg])
            before = "the one before it has arrived" if leg else "the start"
            excesses = {
                f"leaves before {before}": ready - depart,
                "arrives before it leaves": -flight,
                f"leaves before a stay of {stay:g} is over": ready + stay - depart,
                f"leaves after a stay of over {self.max_stay:g}": (
                    depart - ready - self.max_stay if leg else 0.0
                ),
                f"takes less than the least flight of {self.min_flight:g}": self.min_flight
                - flight,
                f"takes more than the max_flight of {self.max_flight:g}": flight - self.max_flight,
                "leaves after launch_by": dates[0][0] - self.launch_by,
                "arrives outside its window": max(opens - arrive, arrive - closes),
                "arrives after the end": arrive - self.deadline,
                f"ends over a duration of {self.duration:g} after the launch": (
                    arrive - dates[0][0] - self.duration
                ),
            }
            yield from (Breach(leg, fault, by) for fault, by in excesses.items() if by > 0)
            ready = arrive

    def _fault_in(self, visits: Sequence[int]) -> str | None:
        """Say why these are not the visits of a tour, or return None if they are."""
        for target in visits:
            if not (isinstance(target, Integral) and 0 <= target < self.size):
                return f"it has {target!r}"
        counts = Counter(visits)
        if repeated := [target for target, count in counts.items() if count > 1]:
            return f"it has {min(repeated)} more than once"
        required = range(self.size) if self.visits == self.size else sorted(self.required)
        if missing := [str(target) for target in required if not counts[target]]:
            return f"it lacks {', '.join(missing)}"
        if len(visits) != self.visits:
            return f"it has {len(visits)}"
        return None if self.order in (None, tuple(visits)) else "the route fixes another order"

    def _check_places(self) -> None:
        """Refuse a number of visits that cannot be made, and a place that does not exist."""
        if not max(len(self.required), 1) <= self.visits <= self.size:
            raise InputError(
                f"A tour cannot make {self.visits} visits among {self.size} targets, of which "
                f"{len(self.required)} are required."
            )
        if self.end is not None and self.end != START and self.end < self.size:
            raise InputError(f"A closing leg cannot go to {self.end}. Use -1 or {self.size}.")
        for name, places in (
            ("required targets", self.required),
            ("targets of stays", self.stays),
            ("targets of windows", self.windows.keys() - {self.end}),
        ):
            if not all(0 <= target < self.size for target in places):
                raise InputError(f"The {name} have to be among 0 to {self.size - 1}.")
        if self.order is not None:
            self.check_order([*self.order, *([] if self.end is None else [self.end])])

    def _check_times(self) -> None:
        """Refuse a span, a limit or a window that makes no sense."""
        spans = [*((name, getattr(self, name)) for name in _SPANS)]
        for name, span in spans + [("stays", stay) for stay in self.stays.values()]:
            if not 0 <= span < math.inf:
                raise InputError(f"The route's {name} has to be finite and at least 0, not {span}.")
        for name in _LIMITS:
            if not getattr(self, name) >= 0 or (name == "deadline" and self.deadline == 0):
                least = "above 0" if name == "deadline" else "at least 0"
                raise InputError(f"The route's {name} has to be {least}.")
        if self.max_flight < self.min_flight:
            raise InputError("The route's max_flight has to be at least its min_flight.")
        if self.max_stay < max([self.stay, *self.stays.values()]):
            raise InputError("The route's max_stay has to be at least each of its stays.")
        for place, (opens, closes) in self.windows.items():
            if not opens <= closes:
                raise InputError(f"The window of {place} is empty: {opens:g} to {closes:g}.")
        if self.dates is not None:
            finite = all(math.isfinite(time) for times in self.dates for time in times)
            if self.order is None or len(self.dates) != self.legs or not finite:
                raise InputError(
                    f"The route's dates need an order, and a finite departure and arrival for "
                    f"each of its {self.legs} legs."
                )


def _whole(value: Any) -> int:
    """Return a whole number as an int, or raise `TypeError` for any other value."""
    if not isinstance(value, Integral):
        raise TypeError(value)
    return int(value)


def _real(value: Any) -> float:
    """Return a real number as a float, or raise `TypeError` for any other value."""
    if not isinstance(value, Real):
        raise TypeError(value)
    return float(value)


def _two_times(times: Any) -> tuple[float, float]:
    """Return a pair of real numbers as floats, or raise an error for any other value."""
    first, second = times
    return _real(first), _real(second)


_PLAIN: dict[str, Any] = {
    **dict.fromkeys(("size", "visits", "end"), _whole),
    **dict.fromkeys((*_SPANS, *_LIMITS), _real),
    "required": lambda targets: frozenset(map(_whole, targets)),
    "stays": lambda stays: {_whole(k): _real(stays[k]) for k in sorted(stays.keys())},
    "windows": lambda windows: {_whole(k): _two_times(windows[k]) for k in sorted(windows.keys())},
    "order": lambda order: tuple(map(_whole, order)),
    "dates": lambda dates: tuple(map(_two_times, dates)),
}
"""For each field of a route, what copies a user's value into plain numbers."""
