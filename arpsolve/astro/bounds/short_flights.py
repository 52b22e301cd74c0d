"""Bounds Δv for flights so short that gravity hardly bends them. It needs no arc."""

from arpsolve.astro.bounds.regions import Span, width
from arpsolve.astro.elements import DAY, MU
from arpsolve.astro.kepler import least_radius, state_at
from arpsolve.astro.vectors import distance
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined, kernel

_INNER = 0.4
"""The inner share of a body's distance from the centre. Any is valid; this suits a month's
flight."""


@inlined
def _impulse(apart: float, radius: float, seconds: float, mu: float) -> float:
    """Return the least impulse that takes a spacecraft `apart` km from a body within `seconds`.

    The body stays `radius` from the centre or more. Until the spacecraft is inside the inner share
    of that, their accelerations differ by at most `pull`. To get there it has to move away too.
    """
    pull = mu / (radius * radius) * (1.0 + 1.0 / (_INNER * _INNER))
    return max(min(apart, (1.0 - _INNER) * radius) / seconds - 0.5 * pull * seconds, 0.0)


@kernel
def least_for_distance(origin: Floats, target: Floats, times: Span, longest: float) -> float:
    """Return a lower bound on the Δv of every transfer within `times` of at most `longest` days.

    The spacecraft arrives as far from the origin as the target then is. Backwards in time, it
    leaves as far from the target as the origin then is.
    """
    reach, seconds = 0.5 * width(times) * DAY, longest * DAY
    middle = 0.5 * (times[0] + times[1])
    (r1, v1), (r2, v2) = state_at(origin, middle), state_at(target, middle)
    inner1, inner2 = least_radius(origin, *times), least_radius(target, *times)
    mu = origin[MU]
    pull = mu / (inner1 * inner1) + mu / (inner2 * inner2)
    apart = distance(r1, r2) - distance(v1, v2) * reach - 0.5 * pull * reach * reach
    return _impulse(apart, inner1, seconds, mu) + _impulse(apart, inner2, seconds, mu)
