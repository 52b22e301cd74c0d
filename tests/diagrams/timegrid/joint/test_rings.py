"""Targets on one orbit. The cheapest leg between them is often within a hair of a full turn."""

import pytest

import arpsolve
from hunt import hunt_pair
from rings import KINDS, one_leg, ring
from support import shared_file

pytestmark = pytest.mark.filterwarnings("ignore:.*default limit")


@pytest.mark.slow
def test_two_targets_on_one_circle_close():
    file = shared_file("data/faults/joint_ring.csv")
    result = arpsolve.solve(arpsolve.load(file, time_price=0.005, max_wait=0), timing="joint")
    assert result.cost == pytest.approx(26.44188, abs=1e-4) and result.gap <= 0.001


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2, 10])
@pytest.mark.parametrize("kind", KINDS)
def test_so_do_targets_on_other_shared_orbits(kind, seed):
    problem = ring(kind, seed)
    result = arpsolve.solve(problem, timing="joint")
    assert result.gap <= 0.001 and "cheaper" not in result.assumes
    assert result.lower_bound <= arpsolve.solve(problem).cost


@pytest.mark.parametrize("seed", [*range(6), 9, 23, 24, 27, 37])
@pytest.mark.parametrize("kind", KINDS)
def test_the_hunt_finds_no_leg_between_them_below_its_weight(kind, seed):
    assert max(finding.excess for finding in hunt_pair(one_leg(kind, seed), seed)) <= 1e-9


def test_rounding_gives_no_bargain_where_both_ends_meet():
    """At the first flight the ends are a millimetre apart. The limit from below is 7.1099 km/s."""
    problem, flight = one_leg("one circle", 27), 240.8507814833161
    for _ in range(2000):
        assert problem.delta_v(-1, 0, 949.1324353124872, flight) > 7.1097
        flight -= 1e-11
