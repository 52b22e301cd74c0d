"""Titles, dates, designations and the values of flags, as people write them."""

import math

import pytest

from arpsolve.astro.dates import parse_date
from arpsolve.astro.elements import Body
from arpsolve.model import quantities
from arpsolve.model.errors import InputError

BODY = Body("Rock", 61000, 1.54321, 0.125, 3.5, 40.25, 50.5, 60.75)
NUMBERS = "61000,1.54321,0.125,3.5,40.25,50.5,60.75"


@pytest.mark.parametrize(
    "header",
    [
        "Name,Epoch,a [a.u.],e,i (°),Ω (°),ω (°),M (°)",
        "targetname,epoch,A,EC,IN,Omega,omega,M0",
        "ObjID,epoch,a,e,i,omega,w,m",
        "name,epoch,a,e,i,Node,omega,m",
        "name,epoch,semi_major,ecc,inc,long. node,arg. peric.,mean anom",
        "name,epoch,a,e,i,Asc Node Longitude,Perihelion Arg,Mean Anomaly",
        "name,epoch,a,e,i,Longitude of the ascending node (Ω),Argument of periapsis (ω),ma",
        "Asteroid Name,Epoch,Semi-major axis (a) [au],Eccentricity (e),Inclination (i),LAN,AOP,MA",
    ],
)
def test_a_header_gives_the_same_body(header, read):
    assert read(f"{header}\nRock,{NUMBERS}").targets == (BODY,)


def test_a_looser_title_never_displaces_a_listed_one(read):
    header = "targetname,Omega,Ascending Node Longitude,id,epoch,a,e,i,om,w,ma"
    assert read(f"{header}\nOther,1.5,2.5,Rock,{NUMBERS}").targets == (BODY,)


def test_a_whole_set_of_listed_titles_is_read_alone(read):
    (body,) = read("name,tp,q,e,i,om,w,semi_major,M0\nRock,61000,1.23456,0.5,3,40,50,9,9").targets
    assert (body.a, body.ma) == (2 * 1.23456, 0)


@pytest.mark.parametrize("angles", ["Ω,Ω", "omega,longitude of perihelion", "Omega,OMEGA", "ω,w"])
def test_an_angle_is_never_guessed(angles, read):
    with pytest.raises(InputError, match=r"no field for|both stand for"):
        read(f"name,epoch,a,e,i,{angles},ma\nRock,{NUMBERS}")


@pytest.mark.parametrize(
    "text",
    [
        *("2025-Nov-21.25", "2025 Nov. 21.25 TT", "2025 11 21.25", "2025/11/21 6:00"),
        *("A.D. 2025-Nov-21 06:00:00.0000 TDB", "21 November 2025 06:00", "21-nov-2025 06:00"),
        *("Nov 21st, 2025 06:00", "21.11.2025 06:00", "21/11/2025 06:00", "11/21/2025 06:00"),
        *("2025-11-21 06:00:00 UTC", "JD 2461000.75", "MJD 61000.25 TDB", "2025-11-21T06:00Z"),
    ],
)
def test_a_date_is_read_in_a_flag_and_in_a_file(text, read):
    assert parse_date(text, "--start") == 61000.25
    content = f'name,epoch,a,e,i,om,w,ma\nRock,"{text}"{NUMBERS[5:]}'
    assert read(content).targets[0].epoch_mjd == 61000.25


@pytest.mark.parametrize(
    "text", ["01/02/2025", "21-Nov-25", "2025-Foo-21", "31 Nov 2025", "JD 61000", "13/13/2025"]
)
def test_a_date_that_does_not_read_one_way_is_refused(text):
    with pytest.raises(InputError, match="is not a date"):
        parse_date(text, "--start")


def test_an_epoch_before_1886_needs_a_perihelion_that_bears_it_out(read):
    table = "name,epoch,tp,q,e,i,om,w\nRock,{},{},0.58985,0.8098,29.4,103.5,14.9"
    assert read(table.format(7440, 2407439.5)).targets[0].epoch_mjd == 7440
    for epoch in (7440, 2020):
        with pytest.raises(InputError, match="looks like a year or a count of days"):
            read(table.format(epoch, 2458980.5))


@pytest.mark.parametrize(
    ("name", "spellings"),
    [
        ("433 Eros (A898 PA)", ["00433", "433.0", "2000433", "20000433", "1898 PA", "I98P00A"]),
        ("(360001)", ["a0001", "2360001"]),
        ("K12TB3C", ["2012 TC113", "2012TC113"]),
        ("A0001", ["100001"]),
        ("433.0", ["433"]),
        ("73P-B/Schwassmann-Wachmann", ["73P-B"]),
    ],
)
def test_a_row_is_selected_by_any_form_of_its_designation(name, spellings, read):
    content = f"name,epoch,a,e,i,om,w,ma\n4330,{NUMBERS}\n{name},{NUMBERS}"
    for text in spellings:
        assert read(content, select=[text]).targets[0].name == name


def test_a_name_as_given_outranks_its_other_forms(read):
    content = f"name,epoch,a,e,i,om,w,ma\n433,{NUMBERS}\n2000433,{NUMBERS}"
    assert read(content, select=["2000433"]).targets[0].name == "2000433"


def test_the_values_of_flags():
    limits = ["1h30m", "90 minutes", "1.5 hours", "1,5h", "01:30:00", "0-01:30:00"]
    assert set(map(quantities.seconds, limits)) == {5400}
    assert list(map(quantities.days, ["2y", "1.5 years", "8 weeks", "30,5 d"])) == [
        730.5,
        547.875,
        56,
        30.5,
    ]
    assert [quantities.in_unit(text, "km/s") for text in ("3 km/s", "3000m/s", "3")] == [3, 3, 3]
    assert (quantities.share("0,5 %"), quantities.byte_count("1,5 GB")) == (0.005, 1.5e9)
    assert all(math.isnan(quantities.days(text)) for text in ("1,000", "3 months"))
    for text in ("10:30", "1h 2x", "1h30"):
        with pytest.raises(InputError):
            quantities.seconds(text)
