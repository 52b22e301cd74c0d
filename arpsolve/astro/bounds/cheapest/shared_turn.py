"""Bounds the cost of two impulses that have to turn a velocity through an angle between them.

An impulse from the speed V to v, through the angle α, has the squared length
(v − V)² + 4·v·V·w², where w = sin(α/2). Its charge is convex in w, and never falls as w rises.
"""

import math
from typing import NamedTuple

from arpsolve.astro.bounds.cheapest.charges import Charges, least_charged
from arpsolve.astro.cheapest_arc import Charge, charged
from arpsolve.kernels.jit import inlined, kernel

_MOST_STEPS = 48


class Impulse(NamedTuple):
    """What is known of one impulse before its angle is chosen."""

    change: float
    """The least |v − V|."""
    growth: float
    """The least 4·v·V."""


@inlined
def _tangent(charge: Charge, impulse: Impulse, sine: float) -> tuple[float, float]:
    """Return the charge for an impulse and its slope in w, at w = `sine`.

    w is the sine of half the angle through which the impulse turns the velocity.
    """
    value = charged(charge, impulse.change**2 + impulse.growth * sine * sine)
    if value <= 0.0:
        return 0.0, 0.0
    return value, impulse.growth * sine / (value + charge.parking_speed + charge.allowance)


@kernel
def least_for_turn(
    charges: Charges, first: Impulse, second: Impulse, angle: float, wanted: float
) -> float:
    """Return a lower bound on the cost of two impulses that together turn by at least `angle` ≤ π.

    Returns infinity if every way to share the angle is shown to cost `wanted` or more.
    """
    # Both w add up to at least sin(angle/2), and two lengths to at least the length of their sum.
    aside = math.sqrt(min(first.growth, second.growth)) * math.sin(0.5 * angle)
    least = least_charged(charges, math.hypot(first.change + second.change, aside))
    low, step = 0.0, 0.5 * angle
    for _ in range(_MOST_STEPS if least < wanted else 0):
        high = min(low + step, angle)
        sine1, sine2 = math.sin(0.25 * (low + high)), math.sin(0.5 * angle - 0.25 * (low + high))
        cost1, slope1 = _tangent(charges[0], first, sine1)
        cost2, slope2 = _tangent(charges[1], second, sine2)
        if cost1 + cost2 < wanted:
            break
        # The sum of both tangents is concave in the first angle, so it is least at an end.
        lowest = math.inf
        for share in (low, high):
            rise = slope2 * (math.sin(0.5 * (angle - share)) - sine2)
            lowest = min(lowest, cost1 + cost2 + rise + slope1 * (math.sin(0.5 * share) - sine1))
        if lowest < wanted:
            step *= 0.5
        elif high < angle:
            low, step = high, 2.0 * step
        else:
            return math.inf
    return least if least < wanted else math.inf
