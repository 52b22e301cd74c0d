"""Titles, headers and endings that look like something that they are not."""

import shlex
from dataclasses import astuple

import pytest

import arpsolve
from arpsolve import InputError
from support import reference_rows, shared_file

ELM = "Elm", 61000.0, 1.1259507, 0.2036821, 6.03297, 101.96657, 66.41055, 72.45177
FIR = "Fir", 61000.0, 1.2345678, 0.1234567, 3.12345, 140.12345, 20.12345, 250.12345
HEADER, TRUE_ANOMALY = "name,epoch_mjd,a,e,i,om,w,ma", 95.87388


def table(header, *rows, mark=","):
    return "\n".join([header, *(mark.join(map(str, row)) for row in rows)]) + "\n"


def assert_holds(found, *rows):
    expected = [pytest.approx(row, abs=1e-5) for row in rows]
    assert ([astuple(body) for body in found.targets], found.warnings) == (expected, ())


def test_each_reference_file_gives_its_elements():
    rows = [row for row in reference_rows("faults/expected.csv") if row["name"]]
    assert len(rows) >= 11
    for row in rows:
        select = dict.fromkeys(["select"], shlex.split(row["args"])[-1]) if row["args"] else {}
        path = shared_file(f"data/faults/{row['file']}")
        targets = arpsolve.load(path, **select).mission.targets
        name, *elements = list(row.values())[3:11]
        assert len(targets) == int(row["bodies"])
        assert astuple(targets[0]) == pytest.approx((name, *map(float, elements)), abs=1e-5)


def test_the_other_reference_files_are_warned_of_or_refused_by_name():
    with pytest.warns(UserWarning, match="cut short: it ends in 4,"):
        arpsolve.load(shared_file("data/faults/cut_a.csv"))
    with pytest.raises(InputError, match="the text of Find_Orb"):
        arpsolve.load(shared_file("data/faults/findorb_a.txt"))


@pytest.mark.parametrize(
    "title",
    ["w~", "~w", "ω̄", "ω̃ (deg)", "ω~", "ϖ", "varpi", "w_bar", "pomega", "Longitude of perihelion"],
)
def test_a_longitude_of_perihelion_is_not_taken_for_the_argument(read, title):
    header = f"name,epoch,a,e,i,node,{title},M"
    assert_holds(read(table(header, [*ELM[:6], ELM[5] + ELM[6], ELM[7]])), ELM)
    assert_holds(read(table(f"{HEADER},{title}", [*ELM, 1.5])), ELM)
    with pytest.raises(InputError, match="two definitions on a retrograde orbit"):
        read(table(header, [*ELM[:4], 150.5, *ELM[5:]]))


@pytest.mark.parametrize("title", ["e'", "e′", "±e", "ė", "e\u0307"])
def test_a_symbol_with_a_mark_is_another_quantity(read, title):
    assert_holds(read(table(f"{HEADER},{title}", [*ELM, 0.5])), ELM)
    with pytest.raises(InputError, match="no field for the eccentricity"):
        read(table(HEADER.replace(",e,", f",{title},"), ELM))


@pytest.mark.parametrize(
    ("title", "value"), [("f", TRUE_ANOMALY), ("True anomaly", TRUE_ANOMALY), ("M", ELM[7])]
)
def test_a_mass_is_not_taken_for_the_mean_anomaly(read, title, value):
    assert_holds(
        read(table(f"name,epoch,a,e,inc,Omega,omega,m,{title}", [*ELM[:7], 3, value])), ELM
    )


def test_a_small_m_is_the_mean_anomaly_where_nothing_speaks_against_it(read):
    assert_holds(read(table(HEADER[:-1], ELM)), ELM)
    assert_holds(read(table(f"{HEADER[:-1]},nu", [*ELM, TRUE_ANOMALY])), ELM)
    assert_holds(read(table(f"{HEADER[:-2]}M", [*ELM[:7], 0])), (*ELM[:7], 0))


@pytest.mark.parametrize(("titles", "values"), [("m", [0]), ("M", [1e-9]), ("m,f", [3, 95.9])])
def test_an_m_that_may_be_a_mass_is_warned_of(read, titles, values):
    (warning,) = read(table(HEADER[:-2] + titles, [*ELM[:7], *values])).warnings
    assert "look like those of a mass" in warning


@pytest.mark.parametrize("mark", [",", " ", "\t"])
@pytest.mark.parametrize("comment", ["", "# "])
def test_each_row_is_read_by_the_last_header_above_it(read, candidates, mark, comment):
    first = table(comment + HEADER.replace(",", mark), ELM, mark=mark)
    second = table(comment + mark.join(HEADER.split(",")[::-1]), FIR[::-1], mark=mark)
    assert_holds(read(first + second), ELM, FIR)
    assert candidates(first + second).elements.tolist() == [list(ELM[1:]), list(FIR[1:])]


def test_a_later_header_brings_its_own_units_and_its_faults_matter_only_to_its_rows(read):
    days = table(
        "name,epoch,a,e,i,om,w,ma\n-,MJD2000,AU,-,deg,deg,deg,deg", ["Fir", 9456, *FIR[2:]]
    )
    assert_holds(read(days + table("name,epoch,a,e,i,om,w,ma", ELM)), FIR, ELM)
    both = table(HEADER, ELM) + table(HEADER.replace(",a,", ",a (km),"), FIR)
    assert_holds(read(both, select=["Elm"]), ELM)
    with pytest.raises(InputError, match=r"line 4: .* is in km"):
        read(both, select=["Fir"])


@pytest.mark.parametrize("rows", [[ELM], [FIR, ELM]])
@pytest.mark.parametrize("marks", [",.", ";,", " ."])
def test_a_last_number_that_has_lost_two_decimals_or_more_is_warned_of(read, rows, marks):
    whole = table(HEADER, *rows).translate(str.maketrans(",.", marks))
    for lost in range(len("72.45177\n")):
        warnings = read(whole[: len(whole) - lost]).warnings
        assert [("cut short" in warning) for warning in warnings] == [True] * (lost > 2), lost


def test_a_last_number_that_has_lost_some_of_its_exponent_is_warned_of(read):
    rows = ([row[0], *(f"{value:.8e}" for value in row[1:])] for row in (FIR, ELM))
    assert "ends in 7.24517700e+0," in read(table(HEADER, *rows)[:-2]).warnings[0]


def test_a_table_that_is_typed_by_hand_needs_no_last_line_break(read):
    rows = ["Ash", 61000, 1.10125, 0.1, 3.5, 10.5, 20.5, 30.5], [*ELM[:5], 12, 40.5, 0]
    assert read(table(HEADER, *rows).rstrip()).warnings == ()


def test_runs_of_tabs_part_two_cells_but_an_empty_column_stays_one(read):
    header, cells = HEADER.split(","), list(map(str, ELM))
    for titles in ("\t\t".join(header), "\t".join(header)):
        assert_holds(read(f"{titles}\nElm\t\t\t" + "\t".join(cells[1:])), ELM)
    untitled = "name\t\t" + "\t".join([*header[1:], "note"])
    assert_holds(read(table(untitled, ["Elm", 7, *ELM[1:], ""], mark="\t")), ELM)


def test_skyfields_comets_have_their_dates_in_three_columns(read, candidates):
    text = table(
        "designation,perihelion_year,perihelion_month,perihelion_day,perihelion_distance_au,"
        "eccentricity,argument_of_perihelion_degrees,longitude_of_ascending_node_degrees,"
        "inclination_degrees,magnitude_g",
        ["900P/Made", 2025, 11, 21.25, 1.23456, 0.5, 30.5, 20.5, 10.5, 9],
    )
    expected = 61000.25, 2.46912, 0.5, 10.5, 20.5, 30.5, 0
    assert astuple(read(text).targets[0])[1:] == pytest.approx(expected)
    assert candidates(text).elements[0] == pytest.approx(expected)


def test_adam_core_counts_its_epochs_in_days_and_nanoseconds(read):
    header = "object_id,time.days,time.nanos,a,e,i,raan,ap,M,origin.code"
    assert_holds(read(table(header, ["Elm", 60999, 864 * 10**11, *ELM[2:], "SUN"])), ELM)
    with pytest.raises(InputError, match="no field for the argument of perihelion"):
        read(table("name,epoch,a,e,i,node,ap,M", ELM))


def test_a_header_is_found_below_many_comments_and_the_limit_is_stated(read):
    assert_holds(read("# note\n" * 1990 + table(HEADER, ELM)), ELM)
    with pytest.raises(InputError, match="first 2,000 lines"):
        read("# note\n" * 2000 + table(HEADER, ELM))


@pytest.mark.parametrize("perihelion", [6340.997, 2031.5, -500.25])
def test_a_stated_mjd_is_believed(read, perihelion):
    header = "ObjID,FORMAT,q,e,inc,node,argPeri,t_p_MJD_TDB,epochMJD_TDB"
    found = read(table(header, ["Far", "COM", 40.1234, 0.1, 3.5, 10.5, 20.5, perihelion, 60200]))
    (body,) = found.targets
    years = (60200 - perihelion) / 365.2569
    assert (body.ma, found.warnings) == (pytest.approx(360 * years / body.a**1.5, abs=1e-3), ())


@pytest.mark.parametrize("date", ["MJD 50000.0", "JD 2450000.5"])
def test_an_oef_epoch_before_2000_is_no_spreadsheets_date(read, date):
    elements = " ".join(map(str, ELM[2:]))
    for body in (f"Elm\n KEP {elements}\n {date} TDT\n", f"'Elm' 50000.0 {elements}\n"):
        assert_holds(read(f"format = 'OEF2.0'\nEND_OF_HEADER\n{body}"), ("Elm", 50000, *ELM[2:]))
