"""A bound for arcs whose ends nearly coincide, so that the chord c may point anywhere.

It holds for every arc but the one that goes the short way with no full revolution.

An arc with λx ≤ 0 is nearly radial: its angular momentum is at most √(μc/2). Any other flies a
whole number of periods, but for the time it takes to cross the chord. By Lambert's theorem that is
the time of a radial flight of length c that ends within c of the departure's distance from the
centre. So the period is nearly known. It fixes the speed at each end, and an impulse is at least
the change of speed.
"""

import math
from typing import NamedTuple

from arpsolve.astro.bounds.regions import Region, Span, width
from arpsolve.astro.elements import DAY, MU
from arpsolve.astro.kepler import least_radius
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined, kernel


@inlined
def _change_of_speed(own: float, low: float, high: float, fastest: float) -> float:
    """The least that takes μ/a from `own` to between `low` and `high`, at up to that speed."""
    if own > high:
        return math.sqrt(fastest * fastest + own - high) - fastest
    return fastest - math.sqrt(max(fastest * fastest - max(low - own, 0.0), 0.0))


class _End(NamedTuple):
    """The extremes of one body over its span of time."""

    inner: float
    fastest: float
    slowest: float
    to_radial: float
    """The least impulse between it and a nearly radial arc."""


@inlined
def _end_of(orbit: Floats, times: Span, chord: float) -> _End:
    mu, own, inner = orbit[MU], orbit[MU] / orbit[0], least_radius(orbit, *times)
    fastest = math.sqrt(2.0 * mu / inner - own)
    # The least radius of a span is reached within its length of any other.
    outer = min(inner + fastest * width(times) * DAY, orbit[0] * (1.0 + orbit[1]))
    momentum = math.sqrt(mu * orbit[0] * (1.0 - orbit[1] ** 2))
    to_radial = max(momentum - math.sqrt(0.5 * mu * chord), 0.0) / outer
    return _End(inner, fastest, math.sqrt(max(2.0 * mu / outer - own, 0.0)), to_radial)


@kernel
def least_for_whole_turns(origin: Floats, target: Floats, region: Region, chord: float) -> float:
    """A bound on both impulses together, if no chord of the region is longer than `chord`."""
    mu, own1, own2 = origin[MU], origin[MU] / origin[0], origin[MU] / target[0]
    inner1, fastest1, slowest1, to_radial1 = _end_of(origin, region.depart, chord)
    inner2, fastest2, slowest2, to_radial2 = _end_of(target, region.arrive, chord)
    # An arc that leaves at under half the origin's speed is about as slow when it arrives.
    half, fall = 0.5 * slowest1, 2.0 * mu * chord / inner1
    slow = half + max(slowest2 - math.sqrt(half * half + fall / inner2), 0.0)
    least, crossing = min(to_radial1 + to_radial2, slow), half * half - fall / inner1
    if not crossing > 0.0:
        return 0.0
    spare = chord / math.sqrt(crossing)
    shortest, longest = region.flight[0] * DAY - spare, region.flight[1] * DAY + spare
    # An orbit through the departure has a of at least half its distance.
    for turns in range(1, int(longest / (2.0 * math.pi * math.sqrt((0.5 * inner1) ** 3 / mu))) + 1):
        low = (2.0 * math.pi * mu * turns / longest) ** (2.0 / 3.0)
        high = (
            (2.0 * math.pi * mu * turns / shortest) ** (2.0 / 3.0) if shortest > 0.0 else math.inf
        )
        first = _change_of_speed(own1, low, high, fastest1)
        least = min(least, first + _change_of_speed(own2, low, high, fastest2))
        if low > max(own1, own2):
            break
    return least * (1.0 - 1e-9)
