import itertools
import math

import numpy as np
import pytest

from arpsolve.astro.cheapest_arc import Charge, cheapest_arc
from arpsolve.astro.cheapest_porkchop import cheapest_porkchop
from arpsolve.astro.elements import DAY, MU_SUN
from arpsolve.astro.kepler import state_at
from arpsolve.astro.lambert import NO_TRANSFER
from arpsolve.astro.revolutions import Branch, lambert_on
from hunt import ALL_KINDS, pair_of

PARKING = math.sqrt(398_600.4418 / 6778.137)
FREE = Charge(), Charge()
CHARGES = {
    FREE: lambda first, second: first + second,
    (Charge(3.0), Charge(5.0)): lambda first, second: max(first - 3, 0) + max(second - 5, 0),
    (Charge(0.0, PARKING), Charge()): lambda first, second: (
        math.sqrt(first**2 + 2 * PARKING**2) - PARKING + second
    ),
}


def every_arc(leaving, meeting, seconds):
    """By branch: the sizes of both impulses. It stops at the first count that has no arc."""
    impulses = {}
    for revolutions in itertools.count():
        for retrograde, right in itertools.product((False, True), (False, revolutions > 0)):
            branch = Branch(revolutions, retrograde, right)
            v1, v2 = lambert_on(branch, leaving[0], meeting[0], seconds, MU_SUN)
            if not math.isnan(v1[0]):
                impulses[branch] = math.dist(v1, leaving[1]), math.dist(v2, meeting[1])
        if not any(branch.revolutions == revolutions for branch in impulses):
            return impulses


def test_the_cheapest_arc_is_the_least_of_every_branch_under_each_charge():
    random, winners = np.random.default_rng(1), set()
    for kind, seed in itertools.product(ALL_KINDS, range(12)):
        target, origin = pair_of(kind, seed).orbits
        for depart, flight in random.uniform((0, 1), (3000, 1500), (10, 2)):
            leg = state_at(origin, depart), state_at(target, depart + flight), flight * DAY
            impulses = every_arc(*leg)
            for charges, paid in CHARGES.items():
                cost, branch = cheapest_arc(*leg, MU_SUN, charges)
                least = min(paid(*both) for both in impulses.values())
                assert cost == pytest.approx(least, abs=1e-9)
                assert cost == pytest.approx(paid(*impulses[branch]), abs=1e-9)
                winners.add(branch)
    assert winners >= {Branch(*b) for b in itertools.product((1, 2), (False, True), (False, True))}


@pytest.mark.parametrize("kind", ALL_KINDS)
def test_the_grid_agrees_with_one_arc_at_a_time(kind):
    for seed, charges in zip(range(6), itertools.cycle(CHARGES)):
        target, origin = pair_of(kind, seed).orbits
        grid = cheapest_porkchop((origin, target), (0.0, 100.0), 37.0, (30, 37), charges)
        assert (grid.cost[0] == NO_TRANSFER).all()
        for f, d in np.ndindex(grid.cost.shape):
            ends = state_at(origin, 100.0 + 37 * d), state_at(target, 100.0 + 37 * (d + f))
            cost, branch = cheapest_arc(*ends, 37 * f * DAY, MU_SUN, charges)
            assert grid.cost[f, d] == pytest.approx(cost, rel=1e-7, abs=1e-6)
            assert grid.revolutions[f, d] == branch.revolutions or cost < 1e-6


@pytest.mark.parametrize("seed", range(20))
def test_the_grid_agrees_on_both_sides_of_a_jump_at_a_fold(seed):
    """Bisection finds flights at which the cheapest arc's number of revolutions changes."""
    target, origin = pair_of("near-Earth", seed).orbits

    def one(flight):
        ends = state_at(origin, 0.0), state_at(target, flight)
        cost, branch = cheapest_arc(*ends, flight * DAY, MU_SUN, FREE)
        return cost, branch.revolutions

    flights = np.arange(50.0, 9000.0, 50.0)
    changes = [(a, b) for a, b in itertools.pairwise(flights) if one(a)[1] != one(b)[1]]
    assert changes
    for low, high in changes[:8]:
        for _ in range(45):
            middle = (low + high) / 2
            low, high = (middle, high) if one(middle)[1] == one(low)[1] else (low, middle)
        for offset, side in itertools.product(10.0 ** np.arange(-7, 1), (-1, 1)):
            flight = low + side * offset
            grid = cheapest_porkchop((origin, target), (flight, 0.0), 1.0, (1, 1), FREE)
            assert grid.cost[0, 0] == pytest.approx(one(flight)[0], abs=1e-6)


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("aside", [0, 1e-16, 1e-15, 3e-15, 1e-14, 1e-12])
def test_ends_in_line_to_within_rounding_are_priced_on_an_arc_that_joins_them(side, aside):
    """Rounding picks the plane there, but that plane still has to hold the Sun and both ends."""
    random = np.random.default_rng(0)
    for _ in range(200):
        out, ahead, _ = np.linalg.qr(random.normal(size=(3, 3)))[0].T
        places = tuple(1.1e8 * out), tuple(2.5e8 * (side * out + aside * ahead))
        leaving, meeting = ((place, tuple(random.normal(size=3) * 20)) for place in places)
        cost, branch = cheapest_arc(leaving, meeting, 270 * DAY, MU_SUN, FREE)
        first, second = np.array(lambert_on(branch, *places, 270 * DAY, MU_SUN))
        energies = [
            v @ v / 2 - MU_SUN / math.hypot(*r)
            for r, v in zip(places, (first, second), strict=True)
        ]
        assert energies[0] == pytest.approx(energies[1], abs=1e-8)
        flown = math.dist(first, leaving[1]) + math.dist(second, meeting[1])
        assert cost == pytest.approx(flown, abs=1e-9)
