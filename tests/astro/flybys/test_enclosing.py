"""The balls of arcs, against real flights of every hard kind."""

import pytest

from flyby_hunt import KINDS, lost_flights


@pytest.mark.parametrize("kind", KINDS)
def test_no_flight_is_lost_as_its_arc_is_halved(kind):
    pairs = 200 if kind in ("resonant", "near returns") else 1000  # The benchmark has 1,000 of all.
    lost, flights, _ = lost_flights(kind, pairs, seed=1)
    assert flights >= pairs
    assert lost == []


@pytest.mark.parametrize("kind", KINDS)
def test_the_hunt_catches_balls_that_are_too_small(kind):
    assert lost_flights(kind, 60, seed=1, shrink=0.6)[0]
