"""Bounds the arcs whose ends nearly coincide, so that the chord c may point anywhere.

It holds for every arc but the one that goes the short way with no full revolution.

An arc with λx ≤ 0 is nearly radial: its angular momentum is at most √(μc/2). Any other flies a
whole number of periods, but for the time τ that it takes to cross the chord. By Lambert's theorem
that is the time of a radial flight of length c that ends within c of the departure's distance from
the centre. So the period is nearly known, and three things bound the impulses.

- The period fixes the speed at each end, and an impulse is at least the change of speed.
- The arc follows its chord, so each impulse has to turn its body's velocity onto the chord.
- The arc's velocity hardly changes in τ, so both impulses share the angle between the bodies'.
"""

import math
from typing import NamedTuple

from arpsolve.astro.bounds.cheapest.charges import Charges, charged_for, most_speed, most_speeds
from arpsolve.astro.bounds.cheapest.shared_turn import Impulse, least_for_turn
from arpsolve.astro.bounds.cheapest.short_chords import UNSAMPLED, Chords, sample_chords
from arpsolve.astro.bounds.regions import Region, Span, width
from arpsolve.astro.bounds.smoothness import range_of
from arpsolve.astro.bounds.stencil import CHORD, Stencil
from arpsolve.astro.elements import DAY, ECCENTRICITY, MU, SEMI_MAJOR
from arpsolve.astro.kepler import least_radius
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined, kernel

_LONGEST_CHORD = 0.5
"""The longest chord that gets a bound here, as a share of the distance from the centre."""
_ROUNDING = 1e-9
_PLACE_ERROR = 1e-12
"""The rounding of a position, as a share of its distance from the centre."""


class _End(NamedTuple):
    """The extremes of one body's distance and speed over its span of time."""

    binding: float
    """μ/a"""
    inner: float
    """The least distance from the centre."""
    fastest: float
    slowest: float
    to_radial: float
    """The least impulse between the body and a nearly radial arc."""


class _Leg(NamedTuple):
    """What all arcs of a region share."""

    first: _End
    second: _End
    charges: Charges
    mu: float
    chord: float
    """The longest chord, in km."""
    enough: float


@inlined
def _end_of(orbit: Floats, times: Span, chord: float) -> _End:
    """Return the extremes of distance and speed of the body on `orbit` within `times`.

    They hold for arcs whose chords are up to `chord` km long.
    """
    mu, a, e = orbit[MU], orbit[SEMI_MAJOR], orbit[ECCENTRICITY]
    own, inner = mu / a, least_radius(orbit, *times)
    fastest = math.sqrt(2.0 * mu / inner - own)
    # The least radius of a span is reached within its length of any other.
    outer = min(inner + fastest * width(times) * DAY, a * (1.0 + e))
    momentum = math.sqrt(mu * a * (1.0 - e**2))
    to_radial = max(momentum - math.sqrt(0.5 * mu * chord), 0.0) / outer
    return _End(own, inner, fastest, math.sqrt(max(2.0 * mu / outer - own, 0.0)), to_radial)


@inlined
def _change_of_speed(own: Span, wanted: Span, fastest: float) -> float:
    """Return the least change of speed that takes μ/a from within `own` to within `wanted`.

    The speed before the change is at most `fastest`.
    """
    if own[0] > wanted[1]:
        return math.sqrt(fastest * fastest + own[0] - wanted[1]) - fastest
    return fastest - math.sqrt(max(fastest * fastest - max(wanted[0] - own[1], 0.0), 0.0))


@kernel
def _bindings(mu: float, turns: int, seconds: Span, spare: float) -> Span:
    """Return the range of μ/a for which `turns` periods take `seconds`, give or take `spare`."""
    whole, shortest = 2.0 * math.pi * mu * turns, seconds[0] - spare
    high = (whole / shortest) ** (2.0 / 3.0) if shortest > 0.0 else math.inf
    return (whole / (seconds[1] + spare)) ** (2.0 / 3.0), high


@kernel
def _changes_of_speed(leg: _Leg, bindings: Span) -> Span:
    """Return the least change of speed at each end, for an arc with μ/a within `bindings`."""
    first, second = leg.first, leg.second
    return (
        _change_of_speed((first.binding, first.binding), bindings, first.fastest),
        _change_of_speed((second.binding, second.binding), bindings, second.fastest),
    )


@kernel
def _least_along_chord(leg: _Leg, chords: Chords, turns: int, spare: float) -> float:
    """Return a lower bound on the arcs of `turns` periods with |τ| ≤ `spare` seconds.

    It covers only the arcs that cost under `leg.enough`.
    """
    mu, radii = leg.mu, leg.first.inner * leg.second.inner
    # Below the speed of escape, r^1.5 changes by at most 1.5·√(2μ) in a second.
    root = leg.first.inner**1.5 - 1.5 * math.sqrt(2.0 * mu) * spare
    if not root > 0.0:
        return 0.0
    # τ − g is (ΔE − sin ΔE)/n, and the eccentric anomaly E grows at the rate n·a/r.
    lag = mu * spare**3 / (6.0 * root * root)
    most_g, pull = spare + lag, mu / (2.0 * radii - 0.5 * leg.chord**2)  # The greatest μ/D.
    miss = most_g
    if chords.mean_speed > 0.0:
        # c is g times the arc's mean velocity, less μ·g²/2D · (r̂₁ − r̂₂).
        bend = 0.5 * pull * most_g * most_g * leg.chord / math.sqrt(radii)
        miss = (0.5 * most_g * most_speeds(leg.charges, leg.enough) + bend) / chords.mean_speed
    # One lag is for τ − g. The other is for a cubic in τ, which three samples can miss.
    miss += 2.0 * lag
    bindings = _bindings(mu, turns, chords.periods, miss)
    changes = _changes_of_speed(leg, bindings)
    unsure = pull * miss * (2.0 * most_g + miss) + _PLACE_ERROR * leg.first.inner
    aside1, aside2 = (chords.aside[0] - unsure) / most_g, (chords.aside[1] - unsure) / most_g
    apart = charged_for(leg.charges, max(changes[0], aside1), max(changes[1], aside2))
    if apart >= leg.enough:
        return apart

    own, carried = max(chords.speed[0], 0.0), max(chords.carried_speed[0], 0.0)
    speed = math.sqrt(max(own * own + leg.first.binding - bindings[1], 0.0))
    change = _change_of_speed(chords.binding, bindings, chords.carried_speed[1])
    first, second = Impulse(changes[0], 4.0 * speed * own), Impulse(change, 4.0 * speed * carried)
    # U is out by this much, and no charge rises faster than its speed.
    error = 2.0 * pull * miss + _ROUNDING
    shared = least_for_turn(leg.charges, first, second, chords.angle, leg.enough + error)
    return max(apart, shared - error)


@kernel
def least_for_whole_turns(
    pair: tuple[Floats, Floats, Charges],
    region: Region,
    enough: float,
    sampled: tuple[Stencil, float],
    scratch: Floats,
) -> float:
    """Return a lower bound on the cost of the region's arcs. None above `enough` is sought.

    `sampled` is the stencil that is placed on the region, and its coarseness.
    """
    (origin, target, charges), (stencil, coarse), squared = pair, sampled, 0.0
    for column in range(CHORD, CHORD + 3):
        low, high = range_of(stencil, column, 1.0, 0.0, coarse)
        squared += max(low * low, high * high)
    mu, chord = origin[MU], math.sqrt(squared)
    first, second = _end_of(origin, region.depart, chord), _end_of(target, region.arrive, chord)
    if not chord < _LONGEST_CHORD * min(first.inner, second.inner):
        return 0.0
    # Within a chord of the departure, the squared speed falls by at most this.
    drop = 2.0 * mu * chord / first.inner**2
    leg = _Leg(first, second, charges, mu, chord, enough)
    flight = region.flight[0] * DAY, region.flight[1] * DAY
    least = charged_for(charges, first.to_radial, second.to_radial)
    # An arc that leaves more slowly than this costs `enough`.
    slowest = first.slowest - most_speed(charges[0], enough)
    if not slowest > math.sqrt(2.0 * drop):
        # Slow arcs can take long over the chord, but are about as slow when they arrive.
        slowest = math.sqrt(2.0 * drop)
        arrives = math.sqrt(drop * (2.0 + first.inner / second.inner))
        least = min(least, charged_for(charges, first.slowest - slowest, second.slowest - arrives))
    least, spare = min(least * (1.0 - _ROUNDING), enough), chord / math.sqrt(slowest**2 - drop)
    is_sampled, smooth, chords = False, False, UNSAMPLED
    # An orbit through the departure has a of at least half its distance.
    shortest_period = 2.0 * math.pi * math.sqrt((0.5 * first.inner) ** 3 / mu)
    for turns in range(1, int((flight[1] + spare) / shortest_period) + 1):
        bindings = _bindings(mu, turns, flight, spare)
        change1, change2 = _changes_of_speed(leg, bindings)
        cost = charged_for(charges, change1, change2) * (1.0 - _ROUNDING)
        if cost >= least:
            if bindings[0] > max(first.binding, second.binding):
                break  # More turns need a greater change at both ends.
            continue
        if not is_sampled:
            speeds, is_sampled = most_speeds(charges, enough), True
            smooth, chords = sample_chords((origin, target), stencil, coarse, speeds, scratch)
        if smooth:
            # The period gives the arc a speed of its own, which may be above the slowest.
            squared = max(first.slowest**2 + first.binding - bindings[1], slowest * slowest)
            closer = _least_along_chord(leg, chords, turns, chord / math.sqrt(squared - drop))
            cost = max(cost, closer * (1.0 - _ROUNDING))
        least = min(least, cost)
    return least
