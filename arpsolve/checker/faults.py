"""What a check yields, and the comparisons and tolerances that several checks share."""

import math
from collections.abc import Iterator
from typing import Any

from arpsolve.checker.document import Document

IMPULSES = 1e-8
"""Between Δv and the impulses, in km/s or as a share. Another engine may have priced the leg."""
SUMS = 1e-11
"""For plain arithmetic, as a share."""
DAYS = 1e-8
PLANNED_DAYS = 1e-6 + DAYS
"""How far a plan's date may pass a limit. Its optimiser leaves many of them on their limits."""

Faults = Iterator[tuple[str, str]]
"""Each is the quantity at fault, and what is wrong with it."""


def same(holder: Document, key: str, expected: Any, source: str) -> Faults:
    if holder[key] != expected:
        yield key, f"is {holder[key]!r}, but {source} {expected!r}"


def close(
    holder: Document, key: str, expected: float, source: str, share: float, amount: float
) -> Faults:
    if not math.isclose(holder[key], expected, rel_tol=share, abs_tol=amount):
        yield key, f"is {holder[key]:.15g}, but {source} {expected:.15g}"
