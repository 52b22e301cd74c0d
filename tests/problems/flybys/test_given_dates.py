"""Dates that are written to the second, for a mission that lies on its limits."""

import numpy as np
import pytest

import arpsolve
from arpsolve.astro.dates import iso_date
from small_catalogues import START, write_catalogue

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SECOND = 1 / 86_400


def on_limits(seed):
    """The rules of a mission, and dates on which it meets every limit on time exactly."""
    random = np.random.default_rng(seed)
    launch, stay, longest = START + random.uniform(5, 50), *random.uniform([5, 200], [40, 300])
    flights = random.permutation([longest, 1.0, random.uniform(100, 200)])
    times = launch + np.cumsum([0, flights[0], stay, flights[1], 0, flights[2]])
    rules = {"sequence": "rock 0,rock 1", "to": "Mars", "flyby": True, "rendezvous": "rock 0"}
    rules |= {"stay": stay, "max_flight": longest, "duration": times[-1] - launch}
    rules |= {"start": (START, launch)[seed % 2], "launch_by": launch, "end": times[-1]}
    return rules, times


@pytest.mark.parametrize("seed", range(40))
def test_dates_to_the_second_are_moved_onto_the_limits_that_they_miss(seed):
    rules, times = on_limits(seed)
    file = write_catalogue("a.csv", 2, 0)
    mission = arpsolve.load_mission(file, **rules, dates=list(map(iso_date, times)))
    moved = np.ravel(mission.itinerary.dates) + rules["start"]
    assert moved == pytest.approx(times, abs=2 * SECOND, rel=0)
    flights, waits = np.diff(moved)[::2], np.diff(moved)[1::2]
    excesses = [
        *(1 - flights),
        *(flights - rules["max_flight"]),
        rules["stay"] - waits[0],
        abs(waits[1]),
        rules["start"] - moved[0],
        moved[0] - rules["launch_by"],
        moved[-1] - rules["end"],
        moved[-1] - moved[0] - rules["duration"],
    ]
    assert max(excesses) < 1e-10


def test_a_stay_that_is_three_seconds_short_is_refused():
    rules, times = on_limits(0)
    rules["stay"] += 3 * SECOND
    with pytest.raises(arpsolve.InputError, match="but the stay is"):
        arpsolve.load_mission(write_catalogue("a.csv", 2, 0), **rules, dates=times)


@pytest.mark.slow
def test_a_mission_on_moved_dates_is_verified():
    rules, times = on_limits(1)
    result = arpsolve.plan(write_catalogue("a.csv", 2, 0), **rules, dates=map(iso_date, times))
    assert arpsolve.verify(result) == []
