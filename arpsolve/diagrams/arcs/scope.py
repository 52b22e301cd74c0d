"""Which missions a subproblem holds, and how it is parted where its diagram is too lax."""

import json
import math
from collections.abc import Container, Sequence
from dataclasses import asdict, dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from arpsolve.kernels.arrays import Floats
from arpsolve.model.arc_rows import (
    ARRIVALS,
    ARRIVE,
    BODY,
    DEPART,
    DEPARTURES,
    DEPTH,
    IS_LAST,
    STEPS,
)
from arpsolve.model.encounters import Itinerary

_ROUNDING = 1e-7
"""The time by which a real mission may pass its duration."""


class Choice(NamedTuple):
    """One decision by which a subproblem was parted."""

    sort: str
    """A `visit` decides the target of one visit, and a `leg` the body of one leg. A `last leg` also
    decides that the mission ends there. A `launch` decides on which side of a time it is, and a
    `cost` on which side of a cost. A `worth` decides whether a visit is worth more than a
    body."""
    position: float
    """The visit or the leg, counted from 1, or the time, or the cost."""
    body: int
    holds: bool
    """Whether the missions make that choice, launch by that time, are under that cost, or are worth
    more there."""


@dataclass(frozen=True)
class ArcScope:
    """The state of a subproblem."""

    choices: tuple[Choice, ...] = ()
    level: int = 0
    """The rounds of refining, or of beam search, that have been done."""
    only: tuple[int, ...] | None = None
    """The one sequence that its choices leave, if it has been peeled off for that."""
    is_bounded: bool = True
    """False if no diagram of it fits in memory, so that only beams search it."""
    overflows: int = 0
    """How often it was halved for lack of memory."""
    fruitless: int = 0
    """How many beams in a row have found nothing."""
    value: float | None = None
    """Where targets have values, the most that a mission of the scope is worth."""

    @classmethod
    def read(cls, state: bytes) -> Self:
        """Return the scope that `written` gave, or the root's for no bytes."""
        fields = json.loads(state or "{}")
        choices, only = fields.pop("choices", ()), fields.pop("only", None)
        return cls(tuple(Choice(*c) for c in choices), only=only and tuple(only), **fields)

    def written(self) -> bytes:
        """Return the scope as a subproblem's `state`."""
        return json.dumps(asdict(self)).encode()

    @property
    def cap(self) -> float:
        """The cost from which its missions belong to another subproblem."""
        caps = (c.position for c in self.choices if c.sort == "cost" and c.holds)
        return min(caps, default=math.inf)

    def parted_at(self, cost: float) -> list[Self]:
        """Return the scope of the missions under a cost, and then that of the others."""
        return self._either(Choice("cost", cost, 0, True))

    def nodes_within(
        self, nodes: Floats, itinerary: Itinerary, worth: Floats | None = None
    ) -> Floats:
        """Return the table of nodes with narrower windows. A node that is ruled out has none.

        `worth` has the value of each body, where targets have values.
        """
        nodes, is_target = nodes.copy(), (nodes[:, BODY] >= 0) & (nodes[:, BODY] < itinerary.size)
        banned, launch = np.zeros(len(nodes), bool), nodes[0, DEPARTURES : DEPARTURES + 2]
        for sort, position, body, holds in self.choices:
            there, same = nodes[:, DEPTH] == position, nodes[:, BODY] == body
            if sort == "launch":
                launch[int(holds)] = (min if holds else max)(launch[int(holds)], position)
            elif sort == "visit":
                there = is_target & (nodes[:, STEPS] == position)
                banned |= there ^ same if holds else there & same
            elif sort == "worth" and worth is not None:
                is_more = worth[nodes[:, BODY].astype(np.int64)] > worth[body]
                banned |= is_target & (nodes[:, STEPS] == position) & (is_more != holds)
            elif sort != "cost":
                same &= nodes[:, IS_LAST] == (sort == "last leg")
                banned |= there & (same != holds)
        for window in (ARRIVALS, DEPARTURES):
            nodes[1:, window + 1] = np.minimum(
                nodes[1:, window + 1], launch[1] + itinerary.duration + _ROUNDING
            )
        nodes[banned, ARRIVALS:] = math.inf, -math.inf, math.inf, -math.inf
        return nodes

    def parted_by(
        self,
        path: tuple[tuple[int, ...], Floats],
        itinerary: Itinerary,
        listed: Container[tuple[int, ...]],
        launches: Floats,
    ) -> list[Self]:
        """Return scopes that rule out what is wrong with a path, or none if nothing is.

        The path is an order with its arcs. It may repeat a target, lack one, take too long, or be
        `listed` already, with a cost under the ceiling. `launches` are the arcs of the first leg.
        """
        order, arcs = path
        visits = [body for body in order if body < itinerary.size]
        for position, body in enumerate(visits, 1):
            if visits.count(body) > 1:
                return self._either(Choice("visit", position, body, True))
        for body in itinerary.required.difference(visits):
            positions = range(1, itinerary.visits + 1)
            return [self._with(Choice("visit", position, body, True)) for position in positions]
        if order in listed and self.only is None:
            legs = [
                Choice("leg" if leg < len(order) else "last leg", leg, body, True)
                for leg, body in enumerate(order, 1)
            ]
            others = [
                self._with(*legs[:k], leg._replace(holds=False)) for k, leg in enumerate(legs)
            ]
            return [replace(self._with(*legs), only=order), *others]
        if arcs[-1, ARRIVE] - arcs[0, DEPART + 1] > itinerary.duration + _ROUNDING:
            # The cut has to rule this path out. Within that, it is near the middle launch.
            ruled_out = arcs[-1, ARRIVE] - itinerary.duration - _ROUNDING
            cut = min(
                max(_middle_launch(launches), arcs[0, DEPART + 1]),
                (arcs[0, DEPART + 1] + ruled_out) / 2,
            )
            return self._either(Choice("launch", float(cut), 0, True))
        return []

    def parted_by_worth(self, visits: Sequence[int], worth: Floats, most: Floats) -> list[Self]:
        """Part the scope at the visit that is furthest under the `most` that it can be worth.

        There are no parts if each of these visits is worth that much.
        """
        short = most - worth[list(visits)]
        visit = int(short.argmax())
        return self._either(Choice("worth", visit + 1, visits[visit], True)) * bool(
            short[visit] > 0
        )

    def halves(self, launches: Floats) -> list[Self]:
        """Part the scope at the middle of these first arcs. There are no parts if they overlap."""
        # The arcs may be those of a wider scope.
        for sort, time, _, is_before in self.choices:
            if sort == "launch":
                launches = launches[
                    launches[:, DEPART] < time if is_before else launches[:, DEPART + 1] > time
                ]
        if not len(launches):
            return []
        cut = Choice("launch", _middle_launch(launches), 0, True)
        is_between = (launches[:, DEPART + 1] <= cut.position).any()
        return self._either(cut) if is_between else []

    def _either(self, choice: Choice) -> list[Self]:
        """Return the scope with a choice made, and the scope without."""
        return [self._with(choice), self._with(choice._replace(holds=False))]

    def _with(self, *choices: Choice) -> Self:
        """Return the scope with more choices."""
        return replace(self, choices=self.choices + choices)


def _middle_launch(arcs: Floats) -> float:
    """Return the start of the median cell of departure."""
    return float(np.quantile(arcs[:, DEPART], 0.5, method="higher"))
