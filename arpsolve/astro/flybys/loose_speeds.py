"""Bounds the speeds of a loose arc relative to its bodies, more closely than its wide balls do."""

import math

from arpsolve.astro.bounds.regions import Span, width
from arpsolve.astro.flybys.loose_arcs import (
    BODIES,
    DROP,
    PLACE_ROUNDING,
    POLES,
    ArcShapes,
    overlap,
    terms_of,
)
from arpsolve.astro.flybys.samples import (
    CENTRE,
    POINTS,
    Samples,
    hull_of,
    span_of,
    state_in,
)
from arpsolve.astro.vectors import Vector, combine, cross, dot, norm, put_vector, scale
from arpsolve.kernels.jit import inlined, kernel

_SPIN, _CLIMB, _GAIN = 21, 24, 25
"""More columns of `Samples.shapes`, for `coupled_speeds`: Δω, ΔVr and G."""
_ROUNDING = 1e-9


@inlined
def _product(one: Span, other: Span) -> Span:
    """Return the range of the product of two numbers in these ranges."""
    ends = one[0] * other[0], one[0] * other[1], one[1] * other[0], one[1] * other[1]
    return min(ends), max(ends)


@inlined
def _sizes(span: Span) -> Span:
    """Return the least and the greatest size of a number in a range."""
    return max(span[0], -span[1], 0.0), max(-span[0], span[1])


@kernel
def reach_of_end(
    samples: Samples, shapes: ArcShapes, x: Span, end: int, blurs: Vector, mu: float
) -> tuple[float, Span]:
    """Return the most that γ/r can be at one end, and the range of speeds relative to the body.

    The range is far closer than a wide ball's. `blurs` is how far the body's place and its velocity
    may be off, and the two poles together.
    """
    rows, first = samples.shapes, BODIES + 3 * end
    radius, (shortest, longest) = span_of(rows, first, blurs[0]), shapes.half_perimeter
    off = blurs[1] + 2.0 * blurs[2] * math.hypot(rows[CENTRE, first + 1], rows[CENTRE, first + 2])
    climb, ahead = span_of(rows, first + 1, off), span_of(rows, first + 2, off)
    ahead = max(ahead[0], 0.0), ahead[1]
    unit = math.sqrt(0.5 * mu * shortest) / radius[1], math.sqrt(0.5 * mu * longest) / radius[0]
    (a, b, c), (da, db, dc) = terms_of(shapes.lam, x)
    a, pitches = -a if end else a, _sizes(shapes.pitch)
    bent = _product((math.sin(shapes.pitch[0]), math.sin(shapes.pitch[1])), (b - db, b + db))
    radial = _product(unit, (a - da - bent[1], a + da - bent[0]))
    along = _product((math.cos(pitches[1]), math.cos(pitches[0])), (max(c - dc, 0.0), c + dc))
    along = _product(unit, along)
    # The arc's tilt from the target's plane is within the angle between the poles of the other.
    spare = 0.5 * width(shapes.tilt)
    if end:
        spare += 2.0 * math.asin(min(0.5 * span_of(rows, POLES, blurs[2])[1], 1.0))
    tilt = abs((0.5 * (shapes.tilt[0] + shapes.tilt[1]) + math.pi) % (2.0 * math.pi) - math.pi)
    halves = math.sin(0.5 * max(tilt - spare, 0.0)), math.sin(0.5 * min(tilt + spare, math.pi))
    # An impulse from the transverse speed V to v, at the tilt α, has the parts v − V and
    # 2·√(vV)·sin(α/2) beside its radial one. It is also at least V·sin α, or V beyond 90°.
    up, on = (
        _sizes((radial[0] - climb[1], radial[1] - climb[0])),
        _sizes((along[0] - ahead[1], along[1] - ahead[0])),
    )
    level = on[0] ** 2 + 4.0 * along[0] * ahead[0] * halves[0] ** 2
    level = max(level, (ahead[0] * math.sin(min(max(tilt - spare, 0.0), 0.5 * math.pi))) ** 2)
    low = math.sqrt(up[0] ** 2 + level)
    high = math.sqrt(up[1] ** 2 + on[1] ** 2 + 4.0 * along[1] * ahead[1] * halves[1] ** 2)
    # The energy follows from x alone.
    sizes, climbs = _sizes(x), _sizes(climb)
    binding = _product((1.0 - sizes[1] ** 2, 1.0 - sizes[0] ** 2), (1.0 / longest, 1.0 / shortest))
    slowest = math.sqrt(max(2.0 * mu * (1.0 / radius[1] - binding[1]), 0.0))
    fastest = math.sqrt(max(2.0 * mu * (1.0 / radius[0] - binding[0]), 0.0))
    own = math.hypot(climbs[0], ahead[0]), math.hypot(climbs[1], ahead[1])
    return unit[1], (max(low, slowest - own[1], own[0] - fastest), min(high, fastest + own[1]))


@kernel
def least_braking(samples: Samples, end: int, binding: float, blurs: Span, mu: float) -> float:
    """Return the least speed relative to one end's body, of an arc whose μ/a is `binding` or more.

    `shapes_of` has to have filled the samples.
    """
    rows, first = samples.shapes, BODIES + 3 * end
    fastest = math.sqrt(max(2.0 * mu / span_of(rows, first, blurs[0])[0] - binding, 0.0))
    return max(span_of(rows, first + 2, 3.0 * blurs[1])[0] - fastest - 1e-6, 0.0)


@kernel
def coupled_speeds(
    samples: Samples, shapes: ArcShapes, x: Span, speeds: tuple[Span, Span], kick: float, mu: float
) -> tuple[Span, Span, float]:
    """Narrow the range of speeds at each end by that at the other, as Tisserand's rule does.

    Let a be the arc's velocity relative to a body, V the body's own with the radial part Vr, and ω
    be r × V/r². Then Δ|a|² = G − 2·(r₁ × a₁)·Δω − 2·Δ(Vr·ar), where G depends on the bodies alone.
    All three terms vanish on a resonant return. The last result is the km/s that they leave open.
    """
    rows = samples.shapes
    for k in range(POINTS):
        (r1, v1), (r2, v2), row = state_in(samples, 0, k % 3), state_in(samples, 1, k // 3), rows[k]
        momentum, first, second = cross(r1, v1), row[BODIES], row[BODIES + 3]
        spin = combine(1.0 / second**2, cross(r2, v2), -1.0 / first**2, momentum)
        put_vector(row, _SPIN, scale(first, spin))
        row[_CLIMB] = row[BODIES + 4] - row[BODIES + 1]
        row[_GAIN] = 2.0 * mu * (1.0 / second - 1.0 / first) + dot(v2, v2) - dot(v1, v1)
        row[_GAIN] -= 2.0 * (dot(momentum, spin) + row[BODIES + 4] ** 2 - row[BODIES + 1] ** 2)
    own = max(norm(state_in(samples, 0, 1)[1]), norm(state_in(samples, 1, 1)[1]))
    ratio = max(rows[CENTRE, BODIES] / rows[CENTRE, BODIES + 3], 1.0)
    off = 3.0 * kick * ratio + _ROUNDING
    gain = span_of(rows, _GAIN, 7.0 * own * off)
    climbs = _sizes(span_of(rows, BODIES + 1, off))[1], _sizes(span_of(rows, BODIES + 4, off))[1]
    change, (leaving, meeting) = _sizes(span_of(rows, _CLIMB, off))[1], speeds
    # The arc's own radial speed changes by −(γ/r₁ + γ/r₂)·A − (γ/r₂ − γ/r₁)·ρB.
    inner = min(span_of(rows, BODIES, 0.0)[0], span_of(rows, BODIES + 3, 0.0)[0]) * (
        1.0 - off / own
    )
    (a, b, _), (da, db, _) = terms_of(shapes.lam, x)
    drop = _sizes(span_of(rows, DROP, PLACE_ROUNDING))[1] / inner + off / own
    radial = (
        math.sqrt(0.5 * mu * shapes.half_perimeter[1])
        / inner
        * (2.0 * (abs(a) + da) + drop * (abs(b) + db))
    )
    unsure = min(
        climbs[0] * leaving[1] + climbs[1] * meeting[1],
        change * leaving[1] + climbs[1] * (radial + change),
    )
    unsure = 2.0 * (unsure + hull_of(rows, _SPIN, off).lengths[1] * leaving[1])
    low, high = gain[0] - unsure, gain[1] + unsure
    return (
        overlap(leaving, _speeds_after(meeting, (-high, -low))),
        overlap(meeting, _speeds_after(leaving, (low, high))),
        0.25 * (high - low) / (leaving[1] + _ROUNDING),
    )


@inlined
def _speeds_after(speeds: Span, gain: Span) -> Span:
    """Return the range of some speeds, once their squares have gained so much."""
    return math.sqrt(max(speeds[0] ** 2 + gain[0], 0.0)), math.sqrt(
        max(speeds[1] ** 2 + gain[1], 0.0)
    )
