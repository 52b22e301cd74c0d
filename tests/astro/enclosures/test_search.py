"""Searches among boxes for a leg below one of the three bounds."""

import numba
import numpy as np
import pytest

from arpsolve.astro.elements import MU_SUN
from arpsolve.astro.enclosures import places
from arpsolve.astro.enclosures.arc_speeds import may_go, speeds_of, triangle_of
from arpsolve.astro.enclosures.impulses import flat_bound, flat_impulses, level_bound, smooth_bound
from arpsolve.astro.enclosures.taylor import plane
from arpsolve.problems.arp.slsqp import delta_v
from astro.enclosures.containment import PLACES, hard_point, value_at
from astro.enclosures.exact_arcs import arc_of
from hunt import ALL_KINDS, pair_of


@numba.njit
def _under(model, x, y):
    bend = model.xx * x * x + model.xy * x * y + model.yy * y * y
    value = model.centre + model.x * x + model.y * y + bend - model.remainder
    return value if abs(value) < np.inf else -np.inf


@numba.njit
def _bounds(pair, box, which):
    """That bound, on a lattice over the box."""
    depart, flight = plane(box[0], box[2], box[3]), plane(box[1], box[4], box[5])
    triangle, bounds = triangle_of(pair, depart, flight), np.full((3, 3), np.inf)
    for way in (1.0, -1.0):
        if may_go(triangle, way):
            speeds = speeds_of(triangle, way)
            flats = flat_impulses(pair, triangle, speeds, way)
            level = plane(level_bound(pair, triangle, speeds, flats, 1e-3), 0.0, 0.0)
            model = (smooth_bound(triangle, speeds, way), flat_bound(*flats), level)[which]
            for i, j in np.ndindex(3, 3):
                bounds[i, j] = min(bounds[i, j], _under(model, i - 1.0, j - 1.0))
    return bounds


@numba.njit
def _share(pair, ends, box, which):
    bounds = _bounds(pair, box, which)
    for i, j in np.ndindex(3, 3):
        times = box[:2] + (i - 1) * box[2::2] + (j - 1) * box[3::2]
        bounds[i, j] /= max(delta_v(*ends, times[0], times[1]), 1e-9)
    return bounds.max()


@numba.njit
def _climb(pair, ends, box, which, noise):
    """It moves and turns a box of a fixed size. Smaller boxes would always win."""
    size, best = np.abs(box[2:]).sum(), -np.inf
    for move in noise:
        trial = box + size * move
        trial[2:] *= size / np.abs(trial[2:]).sum()
        if trial[1] > 1.1 * size + 0.5:
            share = _share(pair, ends, trial, which)
            if share > best:
                box, best = trial, share
    return best, box


def highest_shares(kind, seed):
    problem, random = pair_of(kind, seed), np.random.default_rng(seed)
    mission, ends = problem.mission, (problem.orbits[-1], problem.orbits[0])
    pair = places.pair_of(mission.origin, mission.targets[0], mission.start_mjd, MU_SUN)
    shares = np.zeros(3)
    for place in PLACES:
        centre = hard_point(problem, place, random)
        for which in [0, 1, 2] * 3:
            box = np.append(centre, 10 ** random.uniform(-3, 1) * random.normal(size=4))
            noise = random.normal(size=(150, 6)) * 10 ** random.uniform(-1.5, 0.5, (150, 1))
            share, box = _climb(pair, ends, box, which, noise)
            if share > 1:  # On a very fast hyperbola, Δv in floating point errs by 1e-8 of itself.
                times = [(*box[[k, 2 * k + 2, 2 * k + 3]], 0, 0, 0) for k in range(2)]
                share = max(
                    bound / arc_of(mission, *(value_at(t, (i - 1, j - 1)) for t in times)).delta_v
                    for (i, j), bound in np.ndenumerate(_bounds(pair, box, which))
                )
            shares[which] = max(shares[which], share)
    return shares


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 36])
def test_each_bound_comes_close_to_delta_v_and_never_exceeds_it(seed):
    highest = np.max([highest_shares(kind, seed) for kind in ALL_KINDS], axis=0)
    assert (highest > 0.999).all()
    assert (highest <= 1.0).all()
