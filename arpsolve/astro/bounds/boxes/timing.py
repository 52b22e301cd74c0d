"""Tests whether any arc of a box can take the time between its two ends.

On each conic, the angle u is the mean angle plus q, the equation of the centre. So the arc's mean
motion times its flight has to equal the gap between the bodies' mean angles, less the change of q
at the arrival, plus that at the departure, give or take whole turns.
"""

import math

from arpsolve.astro.bounds.boxes.impulses import ImpulseRange, Sweep
from arpsolve.astro.bounds.boxes.intervals import (
    Interval,
    between,
    least_size,
    most_size,
    off_whole_turns,
    product,
)
from arpsolve.astro.bounds.boxes.orbits import ROUNDING, Orbits, Position, Track
from arpsolve.astro.elements import DAY
from arpsolve.kernels.jit import inlined


@inlined
def _binding(
    orbits: Orbits, track: Track, place: Position, momentum: Interval, impulse: ImpulseRange
) -> tuple[float, float]:
    """Return the least and the greatest μ/a of the arc, from its speeds at one end."""
    (climb, radial), w = (place.climb, impulse.radial), place.w
    by_radial = product(radial, (2.0 * climb[0] + radial[0], 2.0 * climb[1] + radial[1]))
    by_transverse = product(
        impulse.transverse, product((momentum[0] + track.momentum, momentum[1]), w)
    )
    # A body that is out of place has another potential, and another transverse speed.
    strayed = max(abs(most_size(momentum) ** 2 * most_size(w) - orbits.mu), orbits.mu * track.e)
    strayed = max(strayed, orbits.mu - least_size(momentum) ** 2 * least_size(w))
    middle = orbits.mu * track.inverse_axis - by_radial[0] - by_transverse[0]
    radius = by_radial[1] + by_transverse[1] + orbits.blur * most_size(w) * strayed
    return middle - radius, middle + radius


@inlined
def _centre_change(
    mu: float, track: Track, place: Position, momentum: Interval, impulse: ImpulseRange
) -> Interval:
    """Enclose how much an impulse changes the equation of the centre q, which is ν − M.

    That is the impulse times the slope of q at some velocity between the body's and the arc's.
    """
    low = min(track.momentum, momentum[0] - momentum[1])
    high = max(track.momentum, momentum[0] + momentum[1])
    far, near = place.w[0] - place.w[1], place.w[0] + place.w[1]
    k = between(low * low * far / mu, high * high * near / mu)
    over_speed = between(1.0 / (high * near), 1.0 / (low * far))
    radial = impulse.radial
    change = between(min(radial[0] - radial[1], 0.0), max(radial[0] + radial[1], 0.0))
    slope = product((place.climb[0] + change[0], place.climb[1] + change[1]), over_speed)
    # e·cos ν is k − 1, and e·sin ν is k times the radial speed over the transverse one.
    along, across = (k[0] - 1.0, k[1]), product(k, slope)
    flattest = 1.0 - most_size(along) ** 2 - most_size(across) ** 2
    roundest = 1.0 - least_size(along) ** 2 - least_size(across) ** 2
    flatness = math.sqrt(max(flattest, 0.0)), math.sqrt(max(roundest, 0.0))
    share = between(1.0 / (1.0 + flatness[1]), 1.0 / (1.0 + flatness[0]))
    by_radial = product(product(k, along), share)
    by_radial = by_radial[0] + flatness[0] + flatness[1], by_radial[1] + flatness[1] - flatness[0]
    by_transverse = product(product(across, (k[0] + 1.0, k[1])), share)
    first, second = product(by_radial, radial), product(by_transverse, impulse.transverse)
    return product((first[0] - second[0], first[1] + second[1]), over_speed)


@inlined
def is_late(
    orbits: Orbits,
    places: tuple[Position, Position],
    sweep: Sweep,
    impulses: tuple[ImpulseRange, ImpulseRange],
) -> bool:
    """Tell whether no arc of a box can arrive on time, with any number of revolutions."""
    (leaving, meeting), origin, target = places, orbits.origin, orbits.target
    first = _binding(orbits, origin, leaving, sweep.momentum, impulses[0])
    second = _binding(orbits, target, meeting, sweep.momentum, impulses[1])
    low, high = max(first[0], second[0]), min(first[1], second[1])
    unit = DAY / orbits.mu
    motion = between(unit * low * math.sqrt(abs(low)), unit * high * math.sqrt(abs(high)))
    before = _centre_change(orbits.mu, origin, leaving, sweep.momentum, impulses[0])
    after = _centre_change(orbits.mu, target, meeting, sweep.momentum, impulses[1])
    flight = meeting.time[0] - leaving.time[0]
    swept = motion[0] * flight
    miss = swept - meeting.longitude + leaving.longitude + after[0] - before[0]
    reach = abs(motion[1] * flight) + before[1] + after[1] + sweep.error + orbits.blur
    reach += (abs(motion[0] - origin.motion) + abs(motion[1])) * leaving.time[1]
    reach += (abs(motion[0] - target.motion) + abs(motion[1])) * meeting.time[1]
    reach += ROUNDING * (100.0 + abs(swept))
    # An arc that may be open has no mean motion. Both ends have to agree on the energy of any arc.
    is_missed = (low > 0.0) & (abs(off_whole_turns(miss)) > reach)
    return is_missed | (low - high > ROUNDING * orbits.mu * most_size(leaving.w))
