"""Converts between the speeds of a leg's two impulses and what is charged for them."""

import math

from arpsolve.astro.cheapest_arc import Charge, charged
from arpsolve.kernels.jit import inlined

Charges = tuple[Charge, Charge]
"""At the departure, then the arrival."""


@inlined
def charged_for(charges: Charges, first: float, second: float) -> float:
    """Return the least cost of impulses of at least these speeds. A speed below 0 counts as 0."""
    return charged(charges[0], max(first, 0.0) ** 2) + charged(charges[1], max(second, 0.0) ** 2)


@inlined
def least_charged(charges: Charges, speeds: float) -> float:
    """Return a lower bound on the cost of two impulses whose speeds add up to `speeds`.

    No charge rises faster than its speed, so the arrival saves at most its allowance and its
    parking speed.
    """
    first, second = charges
    rest = max(speeds - second.allowance - second.parking_speed, 0.0)
    return charged(first, rest * rest)


@inlined
def most_speed(charge: Charge, cost: float) -> float:
    """Return the greatest v∞ that is charged no more than `cost`."""
    burn = cost + charge.parking_speed + charge.allowance
    return math.sqrt(max(burn * burn - 2.0 * charge.parking_speed**2, 0.0))


@inlined
def most_speeds(charges: Charges, cost: float) -> float:
    """Return the greatest sum of both speeds that can cost `cost`. It inverts `least_charged`."""
    return most_speed(charges[0], cost) + charges[1].allowance + charges[1].parking_speed
