"""Intervals as a middle and a radius. Nothing here branches, so loops over them become SIMD.

Unlike `enclosures`, these do not round outwards. Their users add one allowance for rounding.
"""

import math

import numpy as np

from arpsolve.kernels.jit import inlined

Interval = tuple[float, float]
"""A middle and a radius."""
VAST = 1e30
"""The radius of an interval of which nothing is known."""


@inlined
def between(low: float, high: float) -> Interval:
    """Return the interval with these ends."""
    return 0.5 * (low + high), 0.5 * (high - low)


@inlined
def product(first: Interval, second: Interval) -> Interval:
    """Return an interval that holds every product of a number from each."""
    radius = abs(first[0]) * second[1] + first[1] * (abs(second[0]) + second[1])
    return first[0] * second[0], radius


@inlined
def least_size(interval: Interval) -> float:
    """Return the least absolute value in an interval."""
    return max(abs(interval[0]) - interval[1], 0.0)


@inlined
def most_size(interval: Interval) -> float:
    """Return the greatest absolute value in an interval."""
    return abs(interval[0]) + interval[1]


@inlined
def sinusoid(value: float, slope: float, reach: float) -> Interval:
    """Enclose a sinusoid with this value and slope, over `reach` radians to either side."""
    return value, abs(slope) * min(reach, 1.0) + abs(value) * min(0.5 * reach * reach, 2.0)


@inlined
def off_whole_turns(angle: float) -> float:
    """Return an angle less the nearest whole number of turns."""
    return float(angle - math.tau * np.rint(angle * (1.0 / math.tau)))


@inlined
def sine_cosine(angle: float) -> tuple[float, float]:
    """Return the sine and the cosine to within 1e-12, from the series at a quarter of the angle."""
    x = 0.25 * off_whole_turns(angle)
    square = x * x
    sine = 1 / 362_880 - square * (1 / 39_916_800 - square * (1 / 6_227_020_800))
    sine = x * (1.0 - square * (1 / 6 - square * (1 / 120 - square * (1 / 5040 - square * sine))))
    cosine = 1.0 - 2.0 * sine * sine
    sine *= 2.0 * math.sqrt(1.0 - sine * sine)
    return 2.0 * sine * cosine, cosine * cosine - sine * sine


@inlined
def shared_by(first: Interval, second: Interval) -> Interval:
    """Return what two intervals have in common. If that is nothing, its radius is negative."""
    low = max(first[0] - first[1], second[0] - second[1])
    return between(low, min(first[0] + first[1], second[0] + second[1]))


@inlined
def quotient(top: Interval, bottom: Interval) -> Interval:
    """Enclose `top` over `bottom`, or return a vast interval if `bottom` holds 0."""
    least, middle = least_size(bottom), math.copysign(1.0, bottom[0]) * top[0]
    over = 1.0 / (max(least, 1e-30) * most_size(bottom))
    over_least, over_most = over * most_size(bottom), over * least
    low, high = middle - top[1], middle + top[1]
    ends = min(low * over_least, low * over_most), max(high * over_least, high * over_most)
    # Its middle and radius have to keep the smaller end, however large the other is.
    found = between(ends[0], ends[1])
    return (found[0], found[1] * (1.0 + 1e-15)) if least > 1e-9 else (0.0, VAST)
