"""Files that could be read to a valid, wrong orbit are read rightly, refused or warned of."""

import json
import re

import pytest

from arpsolve.model.errors import InputError

ELEMENTS = "1.54321,0.125,3.5,40.25,50.5,60.75"
MPC = "K2555  60.75000   50.50000   40.25000    3.50000  0.1250000  0.12320096   4.0000000"


def table(titles="epoch", cells="61000", name="One"):
    return f"name,a,e,i,om,w,ma,{titles}\n{name},{ELEMENTS},{cells}\n"


@pytest.mark.parametrize(
    ("titles", "cells", "mjd"),
    [
        ("Epoch Osculation", "2461000.5", 61000),
        ("epochMJD_TDB", "61000", 61000),
        ("osculating_epoch", "2025-11-21", 61000),
        ("Epoch of the elements [TDB]", "61000", 61000),
        ("mjd_tdb", "61000", 61000),
        ("JDTDB", "2461000.5", 61000),
        ("Julian Date", "2461000.5", 61000),
        ("Modified Julian Date", "61000", 61000),
        ("Époque", "20251121", 61000),
        ("epoch (MJD2000)", "9456", 61000),
        ("epoch_mjd2000", "-1.5", 51542.5),
        ("MJD2000", "10958", 62502),
        ("epoch (days since 2000-01-01)", "9456", 61000),
        ("epoch (days since J2000)", "9455.5", 61000),
        ("epoch_days_past_j2000", "9455.5", 61000),
        ("epoch [J2000 days]", "9455.5", 61000),
        ("epoch_jd2000", "9455.5", 61000),
        ("epoch (J2000)", "10957.5", 62502),
        ("epoch (J2000)", "61000", 61000),
        ("epoch (J2000)", "2461000.5", 61000),
        ("epoch (Excel)", "45982", 61000),
        ("epoch_mjd", "45982", 45982),
        ("epoch", "2025-11-21.2230", 61000.223),
        ("epoch", '"2025-11-21,2230"', 61000.223),
        ("epoch_mjd,epoch_jd", ",2461000.5", 61000),
        ("Epoch Date Close Approach,Epoch Osculation", "793440000000,2461000.5", 61000),
        ("Perihelion Time", "2461000.5", 61000),
        ("t_p_MJD_TDB", "61000", 61000),
        ("tp (MJD2000)", "9456", 61000),
    ],
)
def test_a_date_in_the_file_is_read_by_its_title_and_outranks_the_flag(read, titles, cells, mjd):
    result = read(table(titles, cells), epoch_mjd=58_000.0)
    assert result.targets[0].epoch_mjd == pytest.approx(mjd, abs=1e-9)
    assert ["--epoch changes no orbit" in warning for warning in result.warnings] == [True]


def test_a_line_of_units_says_how_the_epoch_counts(read):
    result = read(table(cells="10958").replace("\n", "\n,au,,deg,deg,deg,deg,(MJD2000)\n", 1))
    assert (result.targets[0].epoch_mjd, result.newest_epoch_mjd) == (62502, 62502)


@pytest.mark.parametrize(
    ("title", "cell", "cause"),
    [
        ("date", "2025-11-21", "may be the epoch"),
        ("t0", "9456", "may be the epoch"),
        ("solution epoch", "61000", "may be the epoch"),
        ("epoch_unix", "1763683200", "may be the epoch"),
        ("epoch (s)", "20251121", "not known here"),
        ("epoch (MJD-50000)", "11000", "not known here"),
        ("epoch (MJD1950)", "27718", "not known here"),
        ("epoch (days since 1970-01-01)", "20413", "not known here"),
        ("epoch (days since 2000-01-01 12:00)", "10958", "not known here"),
        ("epoch (TJD)", "21000", "not known here"),
        ("epoch (J2000)", "2025.9", "may be a year"),
        ("epoch (MJD2000)", "61000", "too large"),
        ("epoch (MJD2000)", '"10,958"', "ambiguous"),
        ("epoch", "2025-11-21T12.5", "is not a date"),
        ("epoch", "2025-11-21+02:00", "is not a date"),
    ],
)
def test_a_date_that_cannot_be_read_never_loses_to_the_flag(read, title, cell, cause):
    with pytest.raises(InputError, match=f"line 2: .*{cause}"):
        read(table(title, cell), epoch_mjd=58_000.0)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table(cells="45982"), "MJD (1984-10-09), and as a spreadsheet date it is 2025-11-21"),
        (table(cells="10958"), "as an MJD2000 it is 2030-01-01"),
        (table("mjd", "10958"), "as an MJD2000 it is 2030-01-01"),
        (table("Stichtag", "2461000.5"), "Stichtag = 2461000.5 looks like a date"),
        ("# Epoch: 2025-11-21\n" + table("H", "17"), "line 1 states the epoch 2025-11-21"),
        (table("epoch,tp", "61000,61100"), "does not pass perihelion at its tp"),
        (table("epoch,frame", "61000,J2000"), "In SPICE"),
        ("# heliocentric or barycentric\n" + table(), "the file says otherwise too"),
    ],
)
def test_what_the_file_leaves_open_gets_a_warning(read, content, message):
    assert any(message in warning for warning in read(content, epoch_mjd=58_000.0).warnings)


@pytest.mark.parametrize("title", ["last_obs", "Close Approach Date", "discovery_mjd"])
def test_the_date_of_another_event_is_no_epoch(read, title):
    result = read(table(f"{title},T", "2025-11-21,700.2"), epoch_mjd=58_000.0)
    assert (result.targets[0].epoch_mjd, result.warnings) == (58_000, ())


def test_an_old_epoch_among_newer_ones_is_an_mjd(read):
    assert read(f"{table()}Old,{ELEMENTS},45982\n", select=["Old"]).warnings == ()


BARYCENTRE, BODY, EQUATOR, EQUINOX = "the barycentre", "another body", "equatorial", "equinox J2000"
FIELDS = {
    "fields": table().split()[0].split(","),
    "data": [table().split()[1].split(",")],
}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        *(
            (table(f"epoch,{title}", f"61000,{cell}"), cause)
            for title, cell, cause in [
                ("FORMAT", "BKEP", BARYCENTRE),
                ("format", "bcom", BARYCENTRE),
                ("center", "500@0", BARYCENTRE),
                ("coordinates.origin.code", "SOLAR_SYSTEM_BARYCENTER", BARYCENTRE),
                ("kind", "Barycentric osculating", BARYCENTRE),
                ("is_barycentric", "True", BARYCENTRE),
                ("Central body", "Jupiter", BODY),
                ("CENTER_NAME", "EARTH", BODY),
                ("centre", "@399", BODY),
                ("origin", "geocentric", BODY),
                ("frame", "equatorial", EQUATOR),
                ("REF_FRAME", "EME2000", EQUATOR),
                ("Reference frame", "ICRF", EQUATOR),
                ("refsys", "EQUM J2000", EQUATOR),
                ("equinox", "J2000 equatorial", EQUATOR),
                ("frame", "ECLIPB1950", EQUINOX),
                ("frame", "ecliptic of date", EQUINOX),
            ]
        ),
        *(
            (f"{line}\n{table()}", cause)
            for line, cause in [
                ("# Barycentric elements, ecliptic J2000", BARYCENTRE),
                ("Orbits about the solar-system barycentre", BARYCENTRE),
                ("# converted from heliocentric to barycentric", BARYCENTRE),
                ("# heliocentric input\nCenter body name: Solar System Barycenter (0)", BARYCENTRE),
                ("Center body name: Earth (399)", BODY),
                ("# heliocentric, equatorial J2000", EQUATOR),
                ("Coordinate systm: Earth Mean Equator and Equinox of Reference Epoch", EQUATOR),
                ("frame,ICRF,,,", EQUATOR),
                ("# Ecliptic and equinox B1950.0", EQUINOX),
            ]
        ),
        (f"{table()}# All are geocentric.\n", BODY),
        (table().replace(",a,", ",a_bary,"), BARYCENTRE),
        (table().replace(",i,", ",i (equatorial),"), EQUATOR),
        (f"Barycentric elements\n{'00007':20}{MPC}\n", BARYCENTRE),
        (json.dumps(FIELDS | {"meta": {"frame": "equatorial"}}), EQUATOR),
    ],
)
def test_another_centre_or_frame_is_refused(read, content, cause):
    with pytest.raises(InputError, match=f"says that the elements are .*{cause}.*Export them"):
        read(content)


@pytest.mark.parametrize(
    "content",
    [
        table("epoch,FORMAT,center,frame", "61000,KEP,500@10,ECLIPJ2000"),
        table("epoch,frame,ref_plane", "61000,ICRF,ecliptic"),
        table("epoch,Orbiting Body,origin,primary", "61000,Earth,Mars,0"),
        table("epoch,a_bary,equatorial radius,barycentric", "61000,1.6,1,False"),
        table(name="Earth-Moon Barycenter"),
        "# Heliocentric, not barycentric\n" + table(),
        "# Converted from equatorial to ecliptic, 1999-01-02\n" + table(),
        "Reference frame : ICRF\nCoordinate systm: Ecliptic and Mean Equinox\n" + table(),
        "# Sorted by geocentric distance. Earth is the Earth-Moon barycentre.\n" + table(),
        json.dumps(FIELDS | {"barycentric": False}),
    ],
)
def test_the_same_words_in_another_sense_do_no_harm(read, content):
    assert read(content).warnings == ()


@pytest.mark.parametrize("title", ["name", "designation", "id"])
@pytest.mark.parametrize(
    ("held", "other", "message"),
    [
        ("K12TB3C", "K12Tb3C", "K12Tb3C (2012 TC373) is not the file's K12TB3C (2012 TC113)"),
        ("A0001", "a0001", "a0001 (360001) is not the file's A0001 (100001)"),
        ("~000a", "~000A", "~000A (620010) is not the file's ~000a (620036)"),
    ],
)
def test_letter_case_matters_in_a_packed_designation(read, title, held, other, message):
    content = table(name=held).replace("name", title)
    with pytest.raises(InputError, match=re.escape(message)):
        read(content, select=[other])
    both = read(f"{content}{other},{ELEMENTS},61000\n", select=[other, held])
    assert [body.name for body in both.targets] == [other, held]


@pytest.mark.parametrize("text", ["A904 OA", "1904 OA", "J04O00A"])
def test_a_designation_before_1925_starts_with_a(read, text):
    content = f"{'J04O00A':20}{MPC}\n{'J25B00A':20}{MPC}\n"
    found = read(content, select=[text, "1925 BA"]).targets
    assert [body.name for body in found] == ["A904 OA", "1925 BA"]
