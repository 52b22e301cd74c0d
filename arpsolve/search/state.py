"""All that a search has established: the best tour, and the subproblems that may hold a better."""

import heapq
import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Self

from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.model.leg import START, TOLERANCE
from arpsolve.model.result import Tour
from arpsolve.search.model import Subproblem


class Violation(NamedTuple):
    """A real leg that cost less than its weight."""

    origin: int
    target: int
    depart: float
    flight: float
    cost: float
    """The part of the leg's cost that the method's weights bound."""

    @classmethod
    def listed(cls, pairs: Ints, depart: Floats, flight: Floats, cost: Floats) -> list[Self]:
        """Make a violation of each row of these arrays."""
        rows = zip(pairs.tolist(), depart.tolist(), flight.tolist(), cost.tolist(), strict=True)
        return [cls(pair[0], pair[1], *rest) for pair, *rest in rows]


class Goal(NamedTuple):
    """Which tours are sought: the `top` cheapest in different orders, if under `ceiling`."""

    top: int = 1
    ceiling: float = math.inf
    values: tuple[float, ...] | None = None
    """What each target is worth. The most valuable tours then come first, and cost breaks ties."""


class Policy(NamedTuple):
    """How a method wants its search to be run."""

    goal: Goal = Goal()
    depth_first: bool = False
    """Whether the deepest subproblem is taken first, and not the one with the least bound."""
    checks_tours: bool = True
    """Whether a tour that is found below its bound starts the proof again."""


class SearchState:
    """The best tours, the open subproblems, and the bounds on all that has been closed.

    A subproblem stays open until `replace` closes it, so the state is whole at every await.
    """

    def __init__(self, policy: Policy | None = None, whole: bool = True) -> None:
        """Start with no tour and an empty queue.

        A state that is not `whole` holds only some of the open subproblems.
        """
        self._policy = policy or Policy()
        self.goal = self._policy.goal
        self.incumbent: Tour | None = None
        self.alternatives: list[Tour] = []
        """The next best tours, each in another order, as far as the goal wants them."""
        self.priced = 0
        """Legs and cells that a method has priced in this process, without the black box."""
        self.counts: Counter[str] = Counter()
        """The subproblems, peels and hits of this process, by their names in `statistics`."""
        self.open: dict[int, Subproblem] = {}
        self.gap_bound = math.inf
        """A lower bound on the tours that were closed with a gap. `close_with_gap` lowers it."""
        self.gap_cause: str | None = None
        """In sentences, what has kept that gap from closing, if the method knows."""
        self.given_up = math.inf
        """A lower bound on the tours closed short of the gap that is sought. See `give_up`."""
        self.given_up_for: str | None = None
        """In sentences, why the cheapest such tours were given up, and the way out."""
        self.unreached: float | None = None
        """Where targets have values, the most that such a tour is worth."""
        self.violations: list[Violation] = []
        """The legs at which the weights have to be lowered. `correct` adds to them."""
        self.disproved = False
        """Whether a tour has been cheaper than its bound. `disprove` sets it."""
        self.doubts: list[str] = []
        """Other reasons why the bounds may be wrong. `doubt` adds to them."""
        self.notes: dict[str, Any] = {}
        """JSON values that the method keeps for itself. It declares their keys as `saved`."""
        self.on_change: Callable[[], None] = lambda: None
        self._whole = whole
        self._waiting: list[tuple[int, float, int]] = []
        self._bounds: list[tuple[float, int]] = []
        self._next_key = 0
        self._restarted_with: Tour | None = None

    @property
    def threshold(self) -> float:
        """θ: the cost to beat, for a tour of any value."""
        return self.ceiling_for(None)

    def ceiling_for(self, value: float | None) -> float:
        """Return the cost under which a tour that is worth `value` is listed. None is any value."""
        tours = self.tours
        if len(tours) < self.goal.top:
            return self.goal.ceiling
        if (least := self.value_to_beat) is None or (
            value is not None and _rounded(value) == least
        ):
            return tours[-1].cost * (1 - TOLERANCE)
        return self.goal.ceiling if value is None or _rounded(value) > least else 0.0

    def value_of(self, order: Sequence[int]) -> float | None:
        """Return what the targets of an order are worth, or None if they have no values."""
        if (values := self.goal.values) is None:
            return None
        return _rounded(math.fsum(values[k] for k in order if 0 <= k < len(values)))

    @property
    def best_value(self) -> float | None:
        """The value of the best tour, if there is one and targets have values."""
        return self.value_of(self.incumbent.order) if self.incumbent else None

    @property
    def value_to_beat(self) -> float | None:
        """The value of the last tour of a full list, where targets have values."""
        is_full = len(self.alternatives) + 1 == self.goal.top and self.goal.values is not None
        return self.value_of(self.tours[-1].order) if is_full and self.incumbent else None

    @property
    def upper_bound(self) -> float | None:
        """The most that a tour under the ceiling can be worth, where targets have values."""
        if self.goal.values is None:
            return None
        best = self.best_value
        return max([best or 0.0, *(_rounded(value) for value, _ in self._unsettled())])

    def is_unbeaten(self, tour: Tour) -> bool:
        """Tell whether a listed tour with a value keeps its place, within the gap sought."""
        own = self.value_of(tour.order) or 0.0
        return all(
            (-_rounded(value), bound) >= (-own, tour.cost) for value, bound in self._unsettled()
        )

    def _unsettled(self) -> Iterator[tuple[float, float]]:
        """Yield the most value and the least cost of each set of tours that is open or given up."""
        for subproblem in self.open.values():
            whole = subproblem.value is None
            yield (
                math.fsum(self.goal.values or ()) if whole else subproblem.value or 0.0,
                subproblem.bound,
            )
        if self.unreached is not None:
            yield self.unreached, self.given_up

    def _rivals_best(self, value: float | None) -> bool:
        """Tell whether a tour that is worth so much would take the first place, if cheap enough."""
        best = self.best_value
        return value is None or best is None or _rounded(value) >= best

    @property
    def tours(self) -> list[Tour]:
        """The best tours so far, cheapest first."""
        return [self.incumbent, *self.alternatives] if self.incumbent else []

    @property
    def has_answer(self) -> bool:
        """Whether there is something to report.

        Under a ceiling, that no tour has been found is an answer too.
        """
        return self.incumbent is not None or self.goal.ceiling < math.inf

    @property
    def lower_bound(self) -> float:
        """The lower bound on the cost of every tour, or 0 until there is an answer.

        Where targets have values, it covers the tours that are worth as much as the best, or more.
        """
        best = self.incumbent.cost if self.incumbent else self.goal.ceiling
        if self.goal.values is not None:
            rivals = (bound for value, bound in self._unsettled() if self._rivals_best(value))
            return min(best, self.gap_bound, *rivals)
        return min(self._least_open, self.gap_bound, best) if self.has_answer else 0.0

    @property
    def complete_below(self) -> float:
        """The cost under which every order is among the tours, to within the gap that is sought."""
        return min(self._least_open, self.given_up, self.threshold)

    @property
    def _least_open(self) -> float:
        """The least bound of any open subproblem."""
        while self._bounds and self._bounds[0][1] not in self.open:
            heapq.heappop(self._bounds)
        return self._bounds[0][0] if self._bounds else math.inf

    def tally(self, priced: int) -> None:
        """Add to the count of legs and cells that have been priced."""
        self.priced += priced

    def is_open(self, subproblem: Subproblem) -> bool:
        """Tell whether a subproblem is still open.

        A restart closes it, and voids whatever has been found out about it since.
        """
        return self.key_of(subproblem) is not None

    def key_of(self, subproblem: Subproblem) -> int | None:
        """Return the key of this very subproblem in the queue, or None if it is closed."""
        return next((key for key, other in self.open.items() if other is subproblem), None)

    def close_with_gap(
        self, bound: float, cause: str | None = None, value: float | None = None
    ) -> None:
        """Note tours closed with a gap: none costs under `bound`, or is worth over `value`."""
        if bound < min(self.gap_bound, self.threshold) and self._rivals_best(value):
            self.gap_bound, self.gap_cause = bound, cause or self.gap_cause

    def give_up(self, bound: float, cause: str | None = None, value: float | None = None) -> None:
        """Note tours that are closed short of the gap that is sought: none costs less than `bound`.

        `gap_bound` alone would hide those that are dearer than the incumbent.
        """
        self.close_with_gap(bound, value=value)
        if value is not None:
            self.unreached = max(value, self.unreached or 0.0)
        if bound < self.given_up:
            self.given_up, self.given_up_for = bound, cause

    def offer(self, tour: Tour, found_in: Subproblem | None = None) -> None:
        """Keep the tour if it is among the best, and check it against the bounds that cover it.

        `found_in` is a subproblem that surely holds it, whether that is still open or not.
        """
        bound = self._bound_on(tour, found_in) if self._policy.checks_tours else 0.0
        disproves = tour.cost < bound * (1 - TOLERANCE)
        if improves := self._improves(tour):
            others = [other for other in self.tours if other.order != tour.order]
            ranked = sorted([*others, tour], key=self._merit)
            if self.incumbent and self._merit(tour)[0] < self._merit(self.incumbent)[0]:
                # What was closed with a gap is worth less. What was given up need not be.
                is_less = self.unreached is None or _rounded(self.unreached) < -self._merit(tour)[0]
                self.gap_bound = math.inf if is_less else self.given_up
            self.incumbent, *self.alternatives = ranked[: self.goal.top]
            self.open = {key: s for key, s in self.open.items() if self._is_wanted(s)}
        if disproves:
            self.disprove()
        elif improves:
            self.on_change()

    def disprove(self) -> None:
        """Note that a tour was cheaper than its bound, and start again.

        Once is enough for each incumbent. Every bound in the queue since then is below its cost, so
        only a better tour can disprove one. That is also why the restarts end.
        """
        self.disproved = True
        if self._restarted_with is not self.incumbent:
            self.restart()

    def doubt(self, reason: str) -> None:
        """Record a reason, in full sentences, why the bounds may be wrong.

        The run gives it as a warning, and keeps it. A reason that is already known is ignored.
        """
        if reason not in self.doubts:
            self.doubts.append(reason)

    def correct(self, violations: list[Violation]) -> None:
        """Record the legs that cost less than their weights, and restart if there are any.

        One such leg voids every bound.
        """
        if violations:
            self.violations += violations
            self.restart()

    def add(self, subproblem: Subproblem, key: int | None = None) -> None:
        """Open a subproblem, unless its bound already rules it out."""
        key = self._next_key if key is None else key
        self._next_key = max(self._next_key, key + 1)
        if self._is_wanted(subproblem):
            self.open[key] = subproblem
            heapq.heappush(self._waiting, self._rank(key))
            heapq.heappush(self._bounds, (subproblem.bound, key))

    def reopen(self, subproblem: Subproblem) -> None:
        """Have a subproblem settled again, even if its bound would close it."""
        if not self.is_open(subproblem):
            bound = min(subproblem.bound, math.nextafter(self.ceiling_for(subproblem.value), 0))
            self.add(replace(subproblem, bound=bound))

    def narrow_gap(self) -> None:
        """Reopen the search, so that tours closed with a gap or given up are bounded anew.

        The queue is replaced by one subproblem of every tour, with the present lower bound.
        """
        bound, self.open = self.lower_bound if self.goal.values is None else 0.0, {}
        self.gap_bound, self.given_up, self.unreached = math.inf, math.inf, None
        self.add(Subproblem(bound=bound))

    def release(self) -> None:
        """Mark every open subproblem as not taken, so that `select` can return it again."""
        self._waiting = sorted(map(self._rank, self.open))

    def select(self) -> int | None:
        """Return the key of the next open subproblem that no one has taken yet."""
        while self._waiting:
            key = heapq.heappop(self._waiting)[2]
            if key in self.open:
                return key
        return None

    def replace(self, key: int, children: list[Subproblem]) -> None:
        """Close the subproblem with this key, and open its children in its place.

        Nothing is done if it is no longer open.
        """
        if self.open.pop(key, None) is not None:
            for child in children:
                self.add(child)
            self.on_change()

    def restart(self) -> None:
        """Forget every bound, and keep the incumbent."""
        self.open, self._restarted_with = {}, self.incumbent
        self.gap_bound, self.given_up, self.unreached = math.inf, math.inf, None
        self.add(Subproblem())
        self.on_change()

    def _is_wanted(self, subproblem: Subproblem) -> bool:
        """Tell whether a subproblem's bounds leave room for a tour that would be listed."""
        return subproblem.bound < self.ceiling_for(subproblem.value)

    def _merit(self, tour: Tour) -> tuple[float, float]:
        """Return a tour's sort key: the most valuable first, and then the cheapest."""
        return -(self.value_of(tour.order) or 0.0), tour.cost

    def _improves(self, tour: Tour) -> bool:
        """Tell whether a tour belongs in the list, and beats any listed tour in its order."""
        return tour.cost < self.ceiling_for(self.value_of(tour.order)) and all(
            tour.cost < kept.cost * (1 - TOLERANCE)
            for kept in self.tours
            if kept.order == tour.order
        )

    def _rank(self, key: int) -> tuple[int, float, int]:
        """Return a subproblem's sort key: the deepest first if depth-first, then least bound."""
        subproblem = self.open[key]
        return -len(subproblem.prefix) if self._policy.depth_first else 0, subproblem.bound, key

    def _bound_on(self, tour: Tour, found_in: Subproblem | None) -> float:
        """Return the least that this tour can cost, if every bound so far is valid."""
        bound = found_in.bound if found_in else 0.0
        if (value := self.value_of(tour.order)) is not None:
            is_new = all(kept.order != tour.order for kept in self.tours)
            if not (self._whole and is_new and self._rivals_best(value) and self._improves(tour)):
                return 0.0
            bounds = (least for most, least in self._unsettled() if _rounded(most) >= value)
            bound = min(bounds, default=self.goal.ceiling)
        elif self._whole and self.incumbent and tour.cost < self.threshold:
            # Some open subproblem has to hold so cheap a tour, though we may not know which.
            *visits, last = tour.order
            # A tour that meets a body again is held under the order of its first visits.
            order = [*(target for target in dict.fromkeys(visits) if target != START), last]
            holders = (s.bound for s in self.open.values() if s.may_hold(order))
            bound = max(bound, min(holders, default=self.incumbent.cost))
        # No subproblem's bound covers the orders that are closed with a gap.
        return min(bound, self.gap_bound)


def _rounded(value: float) -> float:
    """Return a value to twelve digits, so that sums which differ only by rounding are a tie."""
    return float(f"{value:.12g}")
