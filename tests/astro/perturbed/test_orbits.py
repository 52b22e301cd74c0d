"""Integrated orbits, against SciPy's integrator and against what JPL has published."""

from dataclasses import replace

import numpy as np
import pytest

from arpsolve.astro.elements import AU, Body
from arpsolve.astro.perturbed.knots import TIME, covers, states_on
from arpsolve.astro.perturbed.orbits import FATES, TimeWindow, real_orbit, sphere_around
from arpsolve.astro.planets import PLANETS, planet_at
from arpsolve.checker.real_motion import real_states
from close_passes import passing, random_passing
from small_catalogues import START

APOPHIS = Body("Apophis", 61000.0, 0.9223803, 0.1911663, 3.34096, 203.89965, 126.67283, 312.80547)
"""The Minor Planet Center's elements of November 2025."""


def apart(body, window):
    """The greatest distance in km, and in km/s, from the checker's orbit."""
    knots, times = real_orbit(body, window).knots, np.linspace(window.first, window.last, 2000)
    times = times[covers(knots, times)]
    off = states_on(knots, times).T - real_states(vars(body), window.zero_mjd + times)
    return np.linalg.norm(off.reshape(-1, 2, 3), axis=2).max(axis=0)


@pytest.mark.parametrize("seed", range(8))
def test_a_quiet_orbit_agrees_with_scipy_on_both_sides_of_its_epoch(seed):
    random = np.random.default_rng(seed)
    spans = (0.6, 3.0), (0, 0.9), (5, 170), (0, 360), (0, 360), (0, 360)
    body = Body("rock", START + 0.3, *(random.uniform(*span) for span in spans))
    assert (apart(body, TimeWindow(START, -1500, 2500)) < (300, 5e-4)).all()


@pytest.mark.parametrize("seed", range(12))
def test_an_orbit_through_a_close_pass_agrees_with_scipy(seed):
    body = random_passing("rock", 400, np.random.default_rng(seed), ("Earth", "Venus", "Jupiter"))
    assert (apart(body, TimeWindow(START, 0, 800)) < (1000, 2e-3)).all()


@pytest.mark.parametrize("name", PLANETS)
def test_a_body_with_a_planets_name_is_that_planet(name):
    row = replace(APOPHIS, name=name.upper())
    assert (apart(row, TimeWindow(START, 0, 300)) < (5, 1e-4)).all()
    place = states_on(real_orbit(row, TimeWindow(START, 0, 1)).knots, np.zeros(1))[:3, 0]
    assert np.linalg.norm(place) == pytest.approx(planet_at(name, START).a * AU, rel=0.21)
    assert (sphere_around(place, START), sphere_around(1.1 * place, START)) == (name, None)


def test_apophis_passes_earth_where_and_when_jpl_says():
    window, times = TimeWindow(62239.0, 0, 2), np.linspace(0.5, 1.5, 1441)
    rock, earth = (real_orbit(body, window).knots for body in (APOPHIS, planet_at("Earth", 0)))
    distances = np.linalg.norm((states_on(rock, times) - states_on(earth, times))[:3], axis=0)
    assert distances.min() == pytest.approx(38_012, abs=500)
    assert 24 * times[distances.argmin()] == pytest.approx(21 + 46 / 60, abs=0.1)


def test_an_orbit_does_not_depend_on_the_window():
    short, long = (
        real_orbit(APOPHIS, TimeWindow(START, *span)).knots for span in ((5, 99), (-3e3, 4e3))
    )
    assert (states_on(short, np.array([50.0])) == states_on(long, np.array([50.0]))).all()


@pytest.mark.parametrize("planet", ["Earth", "Venus", "Mars"])
def test_a_body_that_hits_a_planet_ends_there(planet):
    body = passing("rock", planet, START + 200, 0.5, 3.0, np.random.default_rng(1))
    orbit = real_orbit(body, TimeWindow(START, 0, 400))
    assert (FATES[orbit.fate], orbit.fate_mjd) == (
        f"hits {planet}",
        pytest.approx(START + 200, abs=0.1),
    )
    assert covers(orbit.knots, np.array([199.9, 200.1])).tolist() == [True, False]
    assert len(real_orbit(body, TimeWindow(START, 300, 400)).knots) == 0


def test_a_body_that_falls_into_the_sun_ends_there_in_both_directions_of_time():
    orbit = real_orbit(Body("rock", START, 1, 0.999, 30, 0, 0, 180), TimeWindow(START, -400, 400))
    assert FATES[orbit.fate] == "hits the Sun"
    assert orbit.knots[[0, -1], TIME] == pytest.approx([-182.6, 182.6], abs=0.3)


def test_a_body_that_jupiter_throws_out_escapes_and_one_that_it_only_speeds_up_does_not():
    random, fates, gaps = np.random.default_rng(0), set(), 0
    for _ in range(30):
        if body := passing("comet", "Jupiter", START + 1000, 5, 8.0, random):
            orbit = real_orbit(body, TimeWindow(START, 0, 3000))
            fates.add(FATES.get(orbit.fate))
            met = covers(orbit.knots, np.array([500.0, 1000, 2999])).tolist()
            assert met[0] and met[2] == (orbit.fate not in FATES)
            gaps += met == [True, False, True]
    assert fates == {None, "escapes"}
    assert gaps
