"""Bounds every transfer between two bodies on real orbits, by primer vectors on their chains.

The bound is the least over the pairs of links that a flight can join. One λ bounds every such pair
at little cost, so Lawson's algorithm is only run for the pair that is lowest so far. With the state
within δr and δv of a link's, the primer is within |λ_h|·δr + 3·|λ_A|·(r·δv + v·δr + δr·δv) of that
link's. Units are those of the origin's first link, as in `primer`.
"""

import math
from typing import NamedTuple

import numpy as np

from arpsolve.astro.bounds.primer import (
    Lawson,
    good_multipliers,
    greatest_primer,
    new_lawson,
    outer_of,
    scaled_orbit,
    speeds_for,
    value_on,
)
from arpsolve.astro.elements import MU, SEMI_MAJOR
from arpsolve.astro.perturbed.chains import (
    BEGIN,
    END,
    OFF_APSE,
    OFF_MOMENTUM,
    OFF_PLACE,
    OFF_VELOCITY,
    Chains,
)
from arpsolve.astro.vectors import Vector, norm
from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.kernels.jit import kernel

_TRIES = 5
"""The most λ for one pair of bodies."""
_CLOSE_ENOUGH = 0.97
"""No other λ is tried once the bound is this share of that on the links which a λ was made for."""
_LEAST, _MOST, _PRIMER, _OUTER, _TERMS = range(5)
"""What a λ gives on a link: the range of λ·(h, A), and the greatest |p| and |r|."""


class _Tries(NamedTuple):
    """The arrays in which one pair of bodies is bounded."""

    lawson: Lawson
    terms: Floats
    """[origin or target, try, link, term]"""
    sizes: Floats
    """[try]: |λ_h| and |λ_A|."""


def least_speeds_on(chains: Chains, origins: Ints, targets: Ints, longest: float) -> Floats:
    """Return a lower bound on both impulses together, in km/s, for each origin and target.

    It covers flights of up to `longest` days, and is infinite if the chains allow none.
    """
    firsts, out = chains.firsts, np.empty(len(origins))
    origins, targets = origins % (len(firsts) - 1), targets % (len(firsts) - 1)
    most = max(int((firsts[some + 1] - firsts[some]).max(initial=0)) for some in (origins, targets))
    scratch = _Tries(new_lawson(), np.empty((2, _TRIES, most, _TERMS)), np.empty((_TRIES, 2)))
    _fill_bounds(chains, (origins, targets), longest, scratch, out)
    return out


@kernel
def _fill_terms(
    links: Floats, unit: float, lam: tuple[Vector, Vector], circle: Floats, terms: Floats
) -> None:
    """Fill in what one λ gives on each of a body's links, allowing for how far the body strays."""
    on_h, on_a, speed = norm(lam[0]), norm(lam[1]), math.sqrt(links[0, MU] / unit)
    for k in range(len(links)):
        link, orbit = links[k], scaled_orbit(links[k], unit)
        spread = on_h * link[OFF_MOMENTUM] / (unit * speed) + on_a * link[OFF_APSE] / link[MU]
        # δr is a share of the body's r, which is then at most the link's over 1 − that share.
        growth = 1.0 / max(1.0 - link[OFF_PLACE], 1e-9)
        share, outer = link[OFF_PLACE] * growth, outer_of(orbit)
        # On an ellipse, r·v is at most √(μ·a).
        product = growth * outer * link[OFF_VELOCITY] / speed + share * math.sqrt(orbit.a)
        more = on_h * share * outer + 3.0 * on_a * product
        value = value_on(orbit, lam)
        terms[k, _LEAST], terms[k, _MOST] = value - spread, value + spread
        terms[k, _PRIMER] = greatest_primer(orbit, lam, circle) + more
        terms[k, _OUTER] = growth * outer


@kernel
def _between(scratch: _Tries, tries: int, i: int, j: int, enough: float) -> float:
    """Return the best bound that the first λ give on links `i` and `j`, or one that is `enough`."""
    best = 0.0
    for tried in range(tries):
        first, second = scratch.terms[0, tried, i], scratch.terms[1, tried, j]
        primer, outer = max(first[_PRIMER], second[_PRIMER]), max(first[_OUTER], second[_OUTER])
        sizes = scratch.sizes[tried, 0], scratch.sizes[tried, 1]
        best = max(best, speeds_for(second[_LEAST] - first[_MOST], primer, outer, sizes))
        if best >= enough:
            break
    return best


@kernel
def _lowest_pair(
    leaving: Floats, meeting: Floats, longest: float, scratch: _Tries, tries: int
) -> tuple[float, int, int]:
    """Return the least bound over the pairs of links that a flight can join, and that pair."""
    least, lowest, first = math.inf, (-1, -1), 0
    for i in range(len(leaving)):
        while first < len(meeting) and meeting[first, END] < leaving[i, BEGIN]:
            first += 1
        for j in range(first, len(meeting)):
            if meeting[j, BEGIN] > leaving[i, END] + longest:
                break
            speeds = _between(scratch, tries, i, j, least)
            if speeds < least:
                least, lowest = speeds, (i, j)
    return least, lowest[0], lowest[1]


@kernel
def _fill_bounds(
    chains: Chains, pairs: tuple[Ints, Ints], longest: float, scratch: _Tries, out: Floats
) -> None:
    """Fill `out` with a lower bound on both impulses together, in km/s, for each pair."""
    (links, firsts), (origins, targets), circle = chains, pairs, scratch.lawson.circle
    for k in range(len(out)):
        leaving = links[firsts[origins[k]] : firsts[origins[k] + 1]]
        meeting = links[firsts[targets[k]] : firsts[targets[k] + 1]]
        attainable = math.inf
        for tried in range(_TRIES + 1):
            speeds, i, j = _lowest_pair(leaving, meeting, longest, scratch, tried)
            if tried == _TRIES or speeds >= _CLOSE_ENOUGH * attainable:
                break
            unit = leaving[0, SEMI_MAJOR]
            ends = scaled_orbit(leaving[i], unit), scaled_orbit(meeting[j], unit)
            lam = good_multipliers(ends[0], ends[1], scratch.lawson)
            scratch.sizes[tried, 0], scratch.sizes[tried, 1] = norm(lam[0]), norm(lam[1])
            _fill_terms(leaving, unit, lam, circle, scratch.terms[0, tried])
            _fill_terms(meeting, unit, lam, circle, scratch.terms[1, tried])
            attainable = min(attainable, _between(scratch, tried + 1, i, j, math.inf))
        if speeds < math.inf:
            speeds *= math.sqrt(leaving[0, MU] / leaving[0, SEMI_MAJOR])
        out[k] = speeds
