"""Junctions and coasting, against pykep."""

import math

import numpy as np
import pytest

from arpsolve.astro.elements import AU, DAY, MU_SUN
from arpsolve.astro.flybys.coasting import coast
from arpsolve.astro.flybys.passes import after_pass
from arpsolve.problems.arp.pykep_engine import pykep
from support import need_pykep


def test_the_junction_is_pykeps_on_thousands_of_passes():
    need_pykep()
    random = np.random.default_rng(0)
    for _ in range(5000):
        arriving, leaving = random.normal(size=(2, 3)) * 20 ** random.random((2, 1))
        leaving = leaving if random.random() < 0.5 else arriving + 0.1 * leaving
        mu, radius = 10 ** random.uniform(4, 8), 10 ** random.uniform(3.3, 6)
        ours = math.dist(leaving, after_pass(tuple(arriving), tuple(leaving), mu / radius))
        assert ours == pytest.approx(pykep().fb_dv(arriving, leaving, mu, radius), abs=1e-9)


@pytest.mark.parametrize("leaving", [(-5.0, 0.0, 0.0), (-5.0, 1e-15, 0.0), (-5.0, 0.0, 1e-9)])
def test_a_pass_that_has_to_turn_back_turns_as_far_as_it_can(leaving):
    turned = after_pass((5.0, 0.0, 0.0), leaving, 25.0)
    assert (turned[0], math.hypot(*turned)) == pytest.approx((2.5, 5))  # δ is 60°.


def test_a_body_with_no_mass_turns_nothing():
    assert after_pass((1.0, 2.0, 3.0), (3.0, 2.0, 1.0), 0.0) == (1.0, 2.0, 3.0)


def test_coasting_is_pykeps_on_closed_and_open_orbits():
    need_pykep()
    random = np.random.default_rng(1)
    for _ in range(2000):
        position, velocity = random.normal(size=(2, 3)) * [[AU], [random.choice([12, 20, 60])]]
        seconds = DAY * 3000 ** random.random()
        theirs = pykep().propagate_lagrangian([position, velocity], seconds, MU_SUN)
        ours = coast((tuple(position), tuple(velocity)), seconds, MU_SUN)
        for one, other in zip(ours, theirs, strict=True):
            assert math.dist(one, other) < 1e-8 * math.hypot(*other)
