"""What the page says of a plan in words and numbers."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from arpsolve.checker.kinds.mission import MissionDocument


class LegBudget(NamedTuple):
    """A leg's two impulses, in km/s."""

    first: float
    second: float
    allowance: float
    """What is charged beyond them. Only a parking orbit can put it above 0."""


def budget_of(document: MissionDocument) -> Iterator[LegBudget]:
    """Yield the impulses of each leg, and the allowance that turns them into the Δv charged."""
    for index, leg in enumerate(document["legs"]):
        first, second = math.hypot(*leg["depart_impulse"]), math.hypot(*leg["arrive_impulse"])
        yield LegBudget(first, second, sum(document.charges(index)) - (first + second))
