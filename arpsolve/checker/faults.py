"""What a check yields, and the comparisons and tolerances that several checks share."""

import math
from collections.abc import Iterator
from typing import Any

from arpsolve.checker.document import Document

ARRIVAL = 1e-8
"""The miss allowed at a body, as a share of the distance from the centre and of the speed."""
REAL_ORBIT = 1e-6, 1e-5
"""How far two integrations of a quiet orbit may differ, as shares of its distance and its speed."""
IMPULSES = 1e-8
"""The tolerance between Δv and the impulses, in km/s or as a share. Engines differ a little."""
SUMS = 1e-11
"""The tolerance of plain arithmetic, as a share."""
DAYS = 1e-8
"""The tolerance of a time, in days."""

Faults = Iterator[tuple[str, str]]
"""A fault is the quantity that is wrong, and the rest of a sentence that says how."""


def unless_equal(holder: Document, key: str, expected: Any, source: str) -> Faults:
    """Yield a fault unless `holder[key]` is `expected`. The words `source` introduce that value."""
    if holder[key] != expected:
        yield key, f"is {holder[key]!r}, but {source} {expected!r}"


def unless_close(
    holder: Document, key: str, expected: float, source: str, share: float, amount: float
) -> Faults:
    """Yield a fault unless `holder[key]` is within a relative `share` or an `amount` of `expected`.

    The words `source` introduce the expected value in the message.
    """
    if not math.isclose(holder[key], expected, rel_tol=share, abs_tol=amount):
        yield key, f"is {holder[key]:.15g}, but {source} {expected:.15g}"
