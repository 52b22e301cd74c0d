"""Cuts an integrated orbit into a chain of Kepler orbits, each of which follows it for a time.

A link of the chain is a row: a Kepler orbit, its span of time, and how far the body strays from it.
A body on a Kepler orbit is a chain of one link, from which it never strays.
"""

import math
from typing import NamedTuple

import numpy as np

from arpsolve.astro.conics import constants_at, constants_of, fill_orbit, motion_of, set_motion
from arpsolve.astro.elements import AU, BACKWARDS, DAY, MEAN_ANOMALY, MOTION, MU, MU_SUN, SEMI_MAJOR
from arpsolve.astro.kepler import State, state_at
from arpsolve.astro.perturbed.knots import POSITION, PULL, TIME, VELOCITY, is_closed, state_on
from arpsolve.astro.vectors import combine, distance, dot, norm, vector_in
from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.kernels.jit import inlined, kernel

BEGIN, END, OFF_VELOCITY, OFF_PLACE, OFF_DRIFT, OFF_MOMENTUM, OFF_APSE, LINK_COLUMNS = range(11, 19)
"""The columns of a link after its orbit. Each OFF is the most by which the body strays from it: in
velocity, in place as a share of the distance from the Sun, in that share times the circular speed,
and in the vectors h and A."""
TOLERANCE = 0.015
"""The km/s by which a body may stray from a link at 1 AU, in velocity and drift together. It grows
with a beyond there, since Jupiter's pull does."""

_PLANET_TOLERANCE = 0.025
"""The Moon alone moves Earth by more than `TOLERANCE`."""
_BRIEF, _BRIEF_TOLERANCE = 10.0, 0.1
"""A link of up to so many days may stray by so many km/s. Otherwise a close pass takes hundreds."""
_MARGIN = 1.1
"""The factor for what can lie between two knots, beside the pull over half of their step."""
_FIRST_TRY = 96
"""Steps."""


class Chains(NamedTuple):
    """The chains of many bodies."""

    links: Floats
    """[link, column], body by body and in order of time."""
    firsts: Ints
    """[body]: its first link. There is one more entry, for the end."""

    def of(self, body: int) -> Floats:
        """Return one body's links. A negative number counts from the last body."""
        body %= len(self.firsts) - 1
        return self.links[self.firsts[body] : self.firsts[body + 1]]


def chain_of(knots: Floats, is_planet: bool = False) -> Floats:
    """Return the links that cover every time at which a body can be met. Its knots need pulls."""
    links = np.empty((len(knots), LINK_COLUMNS))
    return links[: _fill_links(knots, _PLANET_TOLERANCE if is_planet else TOLERANCE, links)].copy()


def only_link(orbit: Floats) -> Floats:
    """Return the chain of a body that keeps to one Kepler orbit for ever."""
    links = np.zeros((1, LINK_COLUMNS))
    links[0, :BEGIN], links[0, BEGIN], links[0, END] = orbit, -math.inf, math.inf
    return links


def backwards(links: Floats) -> Floats:
    """Return the chain that is, at each time, where this one is at the negative of that time."""
    mirrored = links[::-1].copy()
    mirrored[:, :BEGIN] *= BACKWARDS
    mirrored[:, BEGIN], mirrored[:, END] = -links[::-1, END], -links[::-1, BEGIN]
    return mirrored


@inlined
def _state_in(knot: Floats) -> State:
    """Return a knot's position and velocity."""
    return vector_in(knot, POSITION), vector_in(knot, VELOCITY)


@inlined
def _days_of(knots: Floats, k: int) -> float:
    """Return the days that a knot stands for: half of the step on either side of it."""
    return float(0.5 * (knots[min(k + 1, len(knots) - 1), TIME] - knots[max(k - 1, 0), TIME]))


@kernel
def _fit_shape(knots: Floats, link: Floats) -> None:
    """Give a link the mean over these knots of the constant vectors and of the mean motion."""
    link[BEGIN], link[END], link[MU] = knots[0, TIME], knots[-1, TIME], MU_SUN
    momentum = apse = 0.0, 0.0, 0.0
    motion, middle = 0.0, 0.5 * (link[BEGIN] + link[END])
    for k in range(len(knots)):
        state, share = _state_in(knots[k]), _days_of(knots, k) / (link[END] - link[BEGIN])
        own_momentum, own_apse = constants_at(state, MU_SUN)
        momentum = combine(1.0, momentum, share, own_momentum)
        apse, motion = (
            combine(1.0, apse, share, own_apse),
            motion + share * motion_of(state, MU_SUN),
        )
    fill_orbit((momentum, apse), motion, middle, state_on(knots, middle)[0], link)


@kernel
def _fit_phase(knots: Floats, link: Floats) -> None:
    """Correct a link's phase and mean motion, by a line through the days by which the body leads.

    The fast part of the orbit counts for most, since a day there is furthest.
    """
    middle = 0.5 * (link[BEGIN] + link[END])
    total = by_time = by_square = leads = leads_by_time = 0.0
    for k in range(0, len(knots), 2):
        position, velocity = state_at(link, knots[k, TIME])
        off = combine(1.0, vector_in(knots[k], POSITION), -1.0, position)
        time, weight = knots[k, TIME] - middle, dot(velocity, velocity)
        lead = dot(off, velocity) / DAY
        total, by_time = total + weight, by_time + weight * time
        by_square += weight * time * time
        leads, leads_by_time = leads + lead, leads_by_time + lead * time
    rate = (total * leads_by_time - by_time * leads) / (total * by_square - by_time * by_time)
    if abs(rate) < 0.01:
        link[MEAN_ANOMALY] += link[MOTION] * ((leads - rate * by_time) / total - rate * middle)
        set_motion(link, link[MOTION] * (1.0 + rate))


@kernel
def _measure(knots: Floats, link: Floats, most: float) -> bool:
    """Fill in how far the body strays from a link, or return False if that is over `most` km/s."""
    for column in range(OFF_VELOCITY, LINK_COLUMNS):
        link[column] = 0.0
    momentum, apse = constants_of(link)
    for turn in range(len(knots)):
        k = turn // 2 if turn % 2 else len(knots) - 1 - turn // 2  # The ends stray furthest.
        state, kepler = _state_in(knots[k]), state_at(link, knots[k, TIME])
        radius, speed, constants = norm(state[0]), norm(state[1]), constants_at(state, MU_SUN)
        kick = seconds = 0.0
        for step in range(max(k - 1, 0), min(k + 1, len(knots) - 1)):
            half = 0.5 * DAY * (knots[step + 1, TIME] - knots[step, TIME])
            kick, seconds = max(kick, knots[step, PULL] * half), max(seconds, half)
        velocity = _MARGIN * distance(state[1], kepler[1]) + kick
        place = (_MARGIN * distance(state[0], kepler[0]) + seconds * velocity) / radius
        offs = (
            velocity,
            place,
            place * math.sqrt(MU_SUN / radius),
            _MARGIN * (distance(constants[0], momentum) + radius * kick),
            _MARGIN * (distance(constants[1], apse) + 2.0 * radius * speed * kick),
        )
        if not offs[0] + offs[2] <= most:
            return False
        for column in range(len(offs)):
            link[OFF_VELOCITY + column] = max(link[OFF_VELOCITY + column], offs[column])
    return True


@kernel
def _fit(knots: Floats, tolerance: float, link: Floats) -> bool:
    """Fit a link to these knots, and tell whether it is close enough. One of a single step is."""
    _fit_shape(knots, link)
    if len(knots) > 4:
        _fit_phase(knots, link)
    most = tolerance * min(max(link[SEMI_MAJOR] / AU, 1.0), 5.0)
    if link[END] - link[BEGIN] <= _BRIEF:
        most = max(most, _BRIEF_TOLERANCE)
    return _measure(knots, link, most if len(knots) > 2 else math.inf)


@kernel
def _fill_links(knots: Floats, tolerance: float, links: Floats) -> int:
    """Fill `links` with a chain, and return its length. Each link is about as long as can be."""
    first = last = count = 0
    steps = _FIRST_TRY
    while first < len(knots) - 1:
        last = max(last, first)
        while last < len(knots) - 1 and is_closed(knots[last]) and is_closed(knots[last + 1]):
            last += 1
        left = last - first
        if not left:
            first += 1
            continue
        longest, too_long, trial = 0, left + 1, links[count + 1]
        while too_long - longest > max(longest // 3, 1):
            steps = min(steps, left)
            if _fit(knots[first : first + steps + 1], tolerance, trial) or steps == 1:
                longest = steps
                for column in range(LINK_COLUMNS):
                    links[count, column] = trial[column]
            else:
                too_long = steps
            steps = 2 * steps if too_long > left else max((longest + too_long) // 2, 1)
        first, count, steps = first + longest, count + 1, longest
    return count
