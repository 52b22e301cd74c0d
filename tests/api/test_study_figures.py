"""A mission's launch and arrival, beside astropy's frames and a calculation by hand."""

import math

import numpy as np
import pytest
from astropy import units
from astropy.coordinates import ICRS, BarycentricMeanEcliptic, CartesianRepresentation

import arpsolve
from support import EXAMPLES

MARS_2020 = ["2020-07-30", "2021-02-18"]


def round_trip(seed):
    launch, out, stay, back = np.random.default_rng(seed).uniform(100, 400, 4)
    dates = 62_900 + np.cumsum([launch, out, stay, back])
    rules = {"sequence": ["Alder"], "return_to": "Earth", "dates": dates.tolist()}
    return arpsolve.plan(EXAMPLES / "studies/prospects.csv", **rules).to_dict()


@pytest.mark.parametrize("seed", range(6))
def test_the_launch_and_the_entry_agree_with_astropy_and_by_hand(seed):
    plan = round_trip(seed)
    leaving, arriving = plan["legs"][0]["depart_impulse"], plan["legs"][-1]["arrive_impulse"]
    ecliptic = BarycentricMeanEcliptic(CartesianRepresentation(leaving * units.km))
    sky, launch = ecliptic.transform_to(ICRS()), plan["launch"]
    # The ICRS and astropy's obliquity are each within 0.05″ of those of J2000.
    assert launch["declination"] == pytest.approx(sky.dec.deg, abs=3e-5)
    east = (launch["right_ascension"] - sky.ra.deg) * math.cos(sky.dec.rad)
    assert east == pytest.approx(0, abs=3e-5)
    assert launch["c3"] == pytest.approx(np.dot(leaving, leaving))
    speed, escape = math.hypot(*arriving), math.sqrt(2 * 398_600.44 / (6378.137 + 125))
    assert plan["arrival"] == pytest.approx(
        {"speed": speed, "entry_speed": math.hypot(speed, escape)}
    )


def test_the_dates_of_mars_2020_give_its_c3_in_a_plan_and_in_a_window():
    plan = arpsolve.plan(to="Mars", visit=0, dates=MARS_2020, perturbed=True).to_dict()
    window = arpsolve.porkchop("Earth", "Mars", start="2020-07-28", launch_by="2020-08-01")
    (row,) = [row for row in window.rows() if [row["depart_date"], row["arrive_date"]] == MARS_2020]
    assert plan["launch"]["c3"] == pytest.approx(14.5, abs=0.1)
    assert row["c3"] == pytest.approx(14.5, abs=0.1)
    assert row["declination"] == pytest.approx(plan["launch"]["declination"], abs=0.01)
    assert row["arrival_speed"] == pytest.approx(plan["arrival"]["speed"], abs=0.001)


@pytest.mark.parametrize(
    ("dates", "c3"), [(MARS_2020, 14.3888), (["2020-07-30T11:50", "2021-02-18T20:44"], 14.4957)]
)
def test_mars_2020_on_mean_elements_has_the_c3_that_pykep_gives_for_them(dates, c3):
    plan = arpsolve.plan(to="Mars", visit=0, dates=dates).to_dict()
    assert plan["launch"]["c3"] == pytest.approx(c3, abs=1e-4)
