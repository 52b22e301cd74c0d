"""The OEM, as the independent reader `oem` sees it, against the solver's own kernels."""

import re
from dataclasses import replace
from datetime import date
from itertools import pairwise
from pathlib import Path

import erfa
import numpy as np
import pytest
from astropy.time import Time
from astropy.utils import iers
from oem import OrbitEphemerisMessage
from scipy.integrate import solve_ivp

import arpsolve
from arpsolve.astro.elements import DAY, MU_SUN
from arpsolve.astro.revolutions import Branch
from arpsolve.report.utc import utc_text
from checker.plans import NEAR, planned, reference_plan, round_trip, state
from support import reference_rows

# ERFA doubts any year for which no leap second can have been announced yet.
pytestmark = pytest.mark.filterwarnings("ignore:.*dubious year")

TO_ECLIPTIC = erfa.rx(erfa.obl80(erfa.DJ00, 0), np.eye(3))


@pytest.fixture(autouse=True)
def offline():
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        yield


def exported(result):
    arpsolve.write_report(result, "a.oem")
    return OrbitEphemerisMessage.open("a.oem")


def ecliptic(read):
    return np.concatenate([TO_ECLIPTIC @ read.position, TO_ECLIPTIC @ read.velocity])


def assert_agrees(result):
    """Each segment begins and ends on a body, at the leg's date and with its impulse."""
    mission, expected = result["mission"], []
    bodies = [*mission["targets"], mission.get("return_to"), mission["origin"]]
    for index, leg in enumerate(result["legs"]):
        here, there = bodies[leg["origin"]], bodies[leg["target"]]
        if index and leg["wait"] > 1e-8:
            expected += [(here, leg["depart_mjd"] - days, [0] * 3) for days in (leg["wait"], 0)]
        expected.append((here, leg["depart_mjd"], leg["depart_impulse"]))
        expected.append((there, leg["arrive_mjd"], np.negative(leg["arrive_impulse"])))
    segments = list(exported(result))
    ends = [segment(epoch) for segment in segments for epoch in segment.span]
    for read, (body, mjd, impulse) in zip(ends, expected, strict=True):
        assert read.epoch.tt.mjd == pytest.approx(mjd, abs=0.00051 / DAY, rel=0)
        miss = ecliptic(read) - state(body, read.epoch.tt.mjd)
        assert miss[:3] == pytest.approx(0, abs=0.1)
        assert miss[3:] == pytest.approx(impulse, abs=1e-7)
    assert all(one.span[1] == other.span[0] for one, other in pairwise(segments))


def test_the_states_agree_with_the_legs_of_a_plan():
    assert_agrees(round_trip())


def test_the_states_agree_with_the_legs_of_a_real_mission():
    assert_agrees(reference_plan(reference_rows("missions/reference.csv")[1]))


def test_a_run_is_exported_on_request():
    assert_agrees(arpsolve.evaluate(arpsolve.load("belt_2_1"), [1, 0]).to_dict())


@pytest.mark.parametrize("stay", [0.0, 1e-10, 1e-6, 5e-4])
def test_the_shortest_of_stays_leaves_no_gap(stay):
    assert_agrees(planned(NEAR, [(0, 10.3, 300.7), (1, 300.7 + stay, 600.0)]))


def test_a_mission_in_the_past_crosses_a_leap_second():
    assert_agrees(planned(NEAR, [(0, 10.0, 300.0)], start=57600.25))


@pytest.mark.parametrize(
    ("days", "branch"),
    [
        (1500.0, Branch(3, False, True)),
        (700.0, Branch(1, True, False)),
        (20.0, Branch(0, False, False)),
    ],
)
def test_the_readers_interpolation_follows_newtons_law(days, branch):
    (segment,) = exported(planned(NEAR, [(0, 10.0, 10.0 + days, branch)], max_flight=days))
    first, seconds = segment.span[0], np.linspace(0, days * DAY, 23)[1:-1]

    def slope(_, y):
        return [*y[3:], *(-MU_SUN * y[:3] / np.linalg.norm(y[:3]) ** 3)]

    start = ecliptic(segment(first))
    flown = solve_ivp(slope, (0, days * DAY), start, "DOP853", seconds, rtol=1e-13, atol=1e-12)
    for time, expected in zip(seconds, flown.y.T, strict=True):
        epoch = Time(first.tt.jd1, first.tt.jd2 + time / DAY, format="jd", scale="tt")
        miss = ecliptic(segment(epoch.utc)) - expected
        assert miss[:3] == pytest.approx(0, abs=0.1)
        assert miss[3:] == pytest.approx(0, abs=1e-7)


def test_it_keeps_to_what_gmat_reads():
    message = exported(round_trip())
    assert message.version == "1.0"
    wanted = {"CENTER_NAME": "SUN", "REF_FRAME": "EME2000", "TIME_SYSTEM": "UTC"}
    wanted |= {"INTERPOLATION": "LAGRANGE", "INTERPOLATION_DEGREE": 7}
    for segment in message:
        assert {key: segment.metadata[key] for key in wanted} == wanted


@pytest.mark.parametrize("name", ["a\nMETA_STOP\r\x00", "龍宮" * 200, "Eros [km]", " ", "\ud800"])
def test_a_name_stays_on_one_line_of_ascii(name):
    bodies = [replace(body, name=name) for body in NEAR]
    result = planned(bodies, [(0, 10.0, 300.0), (1, 330.0, 600.0)]) | {"instance": name}
    assert len(exported(result).segments) == 3
    lines = Path("a.oem").read_bytes().split(b"\n")
    assert all(re.fullmatch(rb"[ -Z\\^-~]{0,254}", line) for line in lines)


def test_utc_is_erfas_round_each_leap_second_and_long_after():
    months = [(year, month) for year, month, _ in erfa.leap_seconds.get() if year >= 1972][1:]
    for year, month in [*months, (2031, 1)]:
        midnight = (date(year, month, 1) - date(1858, 11, 17)).days
        ticks = np.arange(40_184, 72_000, 500)
        expected = Time(midnight, ticks / 1000 / DAY, format="mjd", scale="tt").utc.isot
        assert [utc_text(midnight * 86_400_000 + int(tick)) for tick in ticks] == list(expected)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("day", "seconds_of_tt", "utc"),
    [
        ("0500-06-01", 32.184, "0500-06-01T00:00:00.000"),
        # From February 1968, TAI − UTC was 4.21317 s + 0.002592 s × (MJD − 39126).
        ("1970-01-01", 32.184 + 8, "1970-01-01T00:00:00.000"),
        ("1972-01-01", 42.184, "1972-01-01T00:00:00.000"),
        ("1972-07-01", 42.684, "1972-06-30T23:59:60.500"),
        ("2017-01-01", 68.183, "2016-12-31T23:59:59.999"),
        ("2017-01-01", 68.184, "2016-12-31T23:59:60.000"),
        ("2017-01-01", 69.183, "2016-12-31T23:59:60.999"),
        ("2017-01-01", 69.184, "2017-01-01T00:00:00.000"),
        ("2031-01-01", 69.183, "2030-12-31T23:59:59.999"),
        ("9699-12-31", 69.185, "9699-12-31T00:00:00.001"),
    ],
)
def test_utc_has_the_published_offsets_and_no_warning_in_any_year(day, seconds_of_tt, utc):
    midnight = (date.fromisoformat(day) - date(1858, 11, 17)).days
    assert utc_text(midnight * 86_400_000 + round(1000 * seconds_of_tt)) == utc


def test_no_comment_stands_among_the_metadata_where_it_would_crash_gmat():
    exported(result := round_trip())
    blocks = re.findall(r"(?s)META_START(.*?)META_STOP\s+(.*?)\n", Path("a.oem").read_text())
    assert len(blocks) >= len(result["legs"])
    for metadata, next_line in blocks:
        assert "COMMENT" not in metadata and re.match("COMMENT (Leg|Stay)", next_line)


def test_dates_that_gmat_misreads_are_warned_of(recwarn):
    last_day = (date(2100, 2, 28) - date(1858, 11, 17)).days
    for past in (False, True):
        result = planned(NEAR, [(0, 10.0, 300.9 + 0.2 * past)], start=last_day - 300.0)
        arpsolve.write_report(result, "a.oem")
        assert any("2100-02-28" in str(warning.message) for warning in recwarn) == past
