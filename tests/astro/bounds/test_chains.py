"""Chains and their bounds without time, against the real states at many times between the knots."""

import numpy as np
import pytest

from arpsolve.astro.bounds.chain_primer import least_speeds_on
from arpsolve.astro.bounds.chain_screen import ChainScreen
from arpsolve.astro.bounds.primer import least_speeds
from arpsolve.astro.bounds.screen import points_of, speeds_between
from arpsolve.astro.cheapest_arc import Charge
from arpsolve.astro.elements import MU_SUN, Body, body_at, orbit_of
from arpsolve.astro.kepler import ephemeris
from arpsolve.astro.perturbed import chains
from arpsolve.astro.perturbed.chains import BEGIN, END, Chains, backwards, chain_of
from arpsolve.astro.perturbed.knots import TIME, covers, states_on
from arpsolve.astro.perturbed.legs import costs_between
from arpsolve.astro.perturbed.orbits import TimeWindow
from arpsolve.astro.planets import planet_at
from arpsolve.problems.mission.real_orbits import kept_orbit
from close_passes import random_passing
from small_catalogues import START

WINDOW = TimeWindow(START, 0.0, 2500.0)


def population(seed, size):
    """The knots and the chains of bodies with close passes and quiet ones, and last of Earth."""
    random, planets = np.random.default_rng(seed), ("Earth", "Earth", "Venus", "Jupiter")
    spans = (0.7, 3.2), (0, 0.9), (0, 20), (0, 360), (0, 360), (0, 360)
    bodies = [
        random_passing("rock", WINDOW.last, random, planets)
        if k % 2
        else Body("rock", START, *(random.uniform(*span) for span in spans))
        for k in range(size)
    ]
    knots = [kept_orbit(body, WINDOW).knots for body in (*bodies, planet_at("Earth", START))]
    links = [chain_of(some, some is knots[-1]) for some in knots]
    return knots, Chains(np.vstack(links), np.cumsum([0, *map(len, links)]))


def times_on(knots, count, random):
    """Times that crowd as the knots do, and so are many in a close pass."""
    times = np.interp(random.uniform(0, len(knots) - 1, count), range(len(knots)), knots[:, TIME])
    return times[covers(knots, times)]


def constants(states):
    momentum = np.cross(states[:3].T, states[3:].T)
    outward = states[:3].T / np.linalg.norm(states[:3], axis=0)[:, None]
    return momentum, np.cross(states[3:].T, momentum) - MU_SUN * outward


@pytest.mark.parametrize("seed", range(4))
def test_a_body_is_always_on_a_link_and_never_strays_further_than_that_says(seed):
    (every, chained), random = population(seed, 30), np.random.default_rng(seed)
    for body, knots in enumerate(every):
        times, placed = times_on(knots, 5000, random), 0
        for link in chained.of(body):
            within = times[(link[BEGIN] <= times) & (times <= link[END])]
            real, kepler = states_on(knots, within), ephemeris(link[:BEGIN], within)
            radius, placed = np.linalg.norm(real[:3], axis=0), placed + len(within)
            share = np.linalg.norm((real - kepler)[:3], axis=0) / radius
            offs = [
                np.linalg.norm((real - kepler)[3:], axis=0),
                share,
                share * np.sqrt(MU_SUN / radius),
                *np.linalg.norm(np.subtract(constants(real), constants(kepler)), axis=2),
            ]
            assert (np.transpose(offs) <= link[chains.OFF_VELOCITY :]).all()
        assert placed == len(times)
    assert np.median(np.diff(chained.firsts)[::2]) <= 8


def test_a_chain_backwards_is_where_the_chain_is_at_the_opposite_time():
    links = population(0, 2)[1].of(1)
    for link, mirrored in zip(links, backwards(links)[::-1], strict=True):
        assert (mirrored[BEGIN], mirrored[END]) == (-link[END], -link[BEGIN])
        here, there = (
            ephemeris(k[:BEGIN], np.array([t])) for k, t in ((link, 7.0), (mirrored, -7.0))
        )
        assert there.ravel() == pytest.approx(here.ravel() * np.repeat([1, -1], 3))


@pytest.mark.parametrize("seed", range(3))
def test_the_bounds_without_time_are_under_every_pair_of_real_states(seed):
    (every, chained), random = population(seed, 16), np.random.default_rng(seed)
    origins, targets = np.nonzero(~np.eye(len(every), dtype=bool))
    screens = ChainScreen(chained, len(every) - 1).between(origins, targets)
    primers, shares = least_speeds_on(chained, origins, targets, 2500.0), []
    times = [times_on(knots, 40, random) for knots in every]
    orbits = [
        [orbit_of(body_at("", 0, state, MU_SUN), 0) for state in states_on(knots, some).T]
        for knots, some in zip(every, times, strict=True)
    ]
    for origin, target, screen, primer in zip(origins, targets, screens, primers, strict=True):
        both = np.array([*orbits[origin], *orbits[target]])
        i, j = np.nonzero(times[origin][:, None] + 1 <= times[target])
        if not len(i):
            continue
        assert screen <= speeds_between(points_of(both), i.copy(), j + len(times[origin])).min()
        departs, flights = times[origin][i], times[target][j] - times[origin][i]
        costs = costs_between((every[origin], every[target]), (Charge(),) * 2, departs, flights)
        assert primer <= costs.min()
        shares.append(
            primer / least_speeds(both, i[::20].copy(), j[::20] + len(times[origin])).min()
        )
    # Lawson's algorithm is not exact, so the bound on a pair of osculating orbits can be lower.
    assert 0.85 < np.median(shares) < 1


def test_the_tree_of_balls_loses_no_pair_and_joins_no_body_to_itself():
    chained, random, bodies = population(5, 120)[1], np.random.default_rng(0), np.arange(120)
    screen, values = ChainScreen(chained, 120), np.append(random.uniform(0, 3, 120), np.inf)
    sums = screen.between(bodies.repeat(120), np.tile(bodies, 120)).reshape(120, 120) + values[:120]
    np.fill_diagonal(sums, np.inf)
    least = screen.least_sums(bodies, values)
    assert (least <= sums.min(axis=1) + 1e-12).all()
    assert np.median(sums.min(axis=1) - least) < 1e-9
    budgets = random.uniform(0, 8, 120)
    found = set(map(tuple, screen.pairs_under(bodies, budgets, values, 10**9).tolist()))
    wanted = set(map(tuple, np.argwhere(sums < budgets[:, None]).tolist()))
    assert wanted <= found
    assert len(found) < 1.1 * len(wanted) and all(a != b for a, b in found)
