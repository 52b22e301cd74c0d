"""Which rows of a catalogue become the candidates of a mission."""

import re
from dataclasses import astuple

import numpy as np
import pytest

from arpsolve.model.errors import InputError
from arpsolve.readers.candidates import Wanted, read_candidates
from arpsolve.readers.reader import read_targets
from support import shared_file

HEADER = "name,epoch_mjd,a,e,i,om,w,ma,H\n"
FOUR = HEADER + (
    "433 Eros (A898 PA),60800,1.45824,0.2228,10.8,304.3,178.9,62.5,10.4\n"
    "101955 Bennu,60900,1.12595,0.2037,6.03,1.97,66.4,72.5,20.2\n"
    "2000 SG344,60800,0.97746,0.0669,0.11,191.9,275.3,100.5,24.7\n"
    "Vesta,61000,2.36146,0.0886,7.14,103.9,151.2,326.5,\n"
)
EROS, BENNU, SG344, VESTA = "433 Eros (A898 PA)", "101955 Bennu", "2000 SG344", "Vesta"
EARTH = "Earth,60800,1.00001,0.0167,0,0,102.9,120.5,\n"
OPEN = "Borisov,60800,-0.85,3.36,44.1,308.1,209.1,0,15\n"
SUN = "Sun,60800,0,0,0,0,0,0,\n"


def many(count):
    return "".join(f"rock {k},60800,2.{k:05}1,0.1,5,10,20,30,15\n" for k in range(count))


def rows_of(found):
    return [(name, *row) for name, row in zip(found.names, found.elements.tolist(), strict=True)]


def outcome(read):
    try:
        return read()
    except InputError:
        return None


@pytest.mark.parametrize("folder", ["targets", "failing_targets"])
@pytest.mark.parametrize("epoch", [None, 60_000.0])
def test_every_real_file_gives_what_run_reads_or_is_refused_as_by_run(folder, epoch):
    for path in sorted(shared_file(f"data/{folder}").iterdir()):
        tour = outcome(lambda p=path: read_targets(p, None, epoch, default_origin="Earth"))
        found = outcome(lambda p=path: read_candidates(p, Wanted(epoch_mjd=epoch)))
        assert (found is None) == (tour is None), path.name
        if tour:
            assert rows_of(found) == list(map(astuple, tour.targets)), path.name
            assert tuple(found.epochs_mjd) == tour.epochs_mjd, path.name
            assert (found.origin, found.newest_epoch_mjd) == (tour.origin, tour.newest_epoch_mjd)
            assert set(found.warnings) == set(tour.warnings), path.name


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("five_neas.csv", 5),
        ("nhats_targets.csv", 7),
        ("gtoc4_asteroids.txt", 1436),
        ("gtoc5_asteroids.txt", 7075),
        ("gtoc7_asteroids.csv", 16_256),
    ],
)
def test_the_catalogues_of_the_reference_missions_are_read_whole(name, count):
    path = shared_file(f"data/missions/{name}")
    found = read_candidates(path, Wanted(return_to="Earth"))
    assert len(set(found.names)) == len(found.elements) == count
    assert (found.origin, found.end) == (None, None)
    some = rows_of(found)[:: count // 100 + 1]
    assert list(map(astuple, read_targets(path, [row[0] for row in some]).targets)) == some


def test_rows_that_need_working_out_keep_their_places_among_plain_ones(tmp_path, candidates):
    rows = [
        f"r{k},{'' if k % 5 == 0 else 60800 + k},{'' if k % 3 == 0 else 1.5001},1.2,0.2,5,10,20,"
        f"{'' if k % 7 == 0 else k},{60500.5 + k}\n"
        for k in range(300)
    ]
    text = "name,epoch_mjd,a,q,e,i,om,w,ma,tp_mjd\n" + "".join(rows)
    found, tour = candidates(text, where="a>1.4,Q<1.9,ma>=0"), read_targets(tmp_path / "input")
    assert rows_of(found) == list(map(astuple, tour.targets))
    assert tuple(found.epochs_mjd) == tour.epochs_mjd


@pytest.mark.parametrize("column", range(8))
def test_an_odd_cell_is_read_or_refused_exactly_as_by_run(column, tmp_path, candidates):
    odd = ["", "nan", "inf", "1e999", "1_0", "0_.1", "0x1", "-0.5", "0", "180", "180.1", "360"]
    odd += ["-360.1", '"0,5"', "5D-1", "−0.5", "٠.٥", "0.5°", "0.009", "100001", "a\x7fb", "a  b"]
    for cell in odd:
        row = ["x", "60800", "1.5", "0.1", "5", "10", "20", "30", "15"]
        row[column] = cell
        found = outcome(lambda row=row: candidates(HEADER + ",".join(row)))
        tour = outcome(lambda: read_targets(tmp_path / "input"))
        assert (found and rows_of(found)) == (tour and [astuple(tour.targets[0])]), cell


def test_quotes_that_begin_late_in_a_file_are_read_and_lines_keep_their_numbers(candidates):
    text = HEADER + many(700) + '\n"Smith, J",60800, 1.50001,0.1,5,10,20,30,15\n' + OPEN
    found = candidates(text)
    assert (len(found.names), found.names[-1]) == (701, "Smith, J")
    assert found.warnings[0].endswith("from line 704.")


def test_select_names_rows_as_for_a_tour_and_gives_their_order(candidates):
    found = candidates(FOUR, select=["vesta", "433", "2000sg344"])
    assert found.names == [VESTA, EROS, SG344]
    assert found.newest_epoch_mjd == 61_000


def test_select_takes_more_names_than_a_tour_does(candidates):
    names = [f"rock {k}" for k in range(900, 100, -1)]
    assert candidates(HEADER + many(1000), select=names).names == names


def test_where_narrows_the_selection(candidates):
    assert candidates(FOUR, select=["Eros", "Bennu"], where="i<10").names == [BENNU]


@pytest.mark.parametrize("flags", [{"where": "H>20,H<21"}, {"select": ["Bennu"]}])
def test_included_rows_are_candidates_whatever_else_leaves_them_out(flags, candidates):
    found = candidates(FOUR, include=["Vesta", "101955", "A898 PA"], **flags)
    assert found.names == [BENNU, VESTA, EROS]
    assert found.included == (1, 0, 2)
    assert found.elements[:, 1].tolist() == [1.12595, 2.36146, 1.45824]


def test_an_included_row_may_be_the_only_candidate(candidates):
    assert candidates(FOUR, include=["Eros"], where="H<0").names == [EROS]


def test_the_rows_of_the_origin_and_the_end_are_never_candidates(candidates):
    found = candidates(FOUR + EARTH, origin="eros", return_to="Bennu", where="a<2")
    assert (found.origin.name, found.end.name) == (EROS, BENNU)
    assert found.names == [SG344, "Earth"]
    found = candidates(FOUR, origin="Eros", return_to="433", select=["Eros", "Vesta"])
    assert found.names == [VESTA]
    assert found.origin == found.end
    assert "mission's origin and so is not a candidate" in found.warnings[0]


def test_a_planet_is_its_row_if_it_has_one(candidates):
    found = candidates(FOUR + EARTH, return_to="mars")
    assert (found.origin.a, found.end, len(found.names)) == (1.00001, None, 4)


def test_a_bad_row_for_the_default_origin_gives_way_to_the_planet(candidates):
    text = FOUR + SUN.replace("Sun", "Earth")
    found = candidates(text)
    assert (found.origin, len(found.names)) == (None, 4)
    assert ["the origin is the planet Earth" in warning for warning in found.warnings] == [True]
    with pytest.raises(InputError, match="line 6: a = 0"):
        candidates(text, origin="Earth")


def test_open_orbits_are_left_out_and_counted(candidates):
    text = FOUR + OPEN + OPEN.replace("Borisov", "Parabola").replace("-0.85,3.36", ",1")
    found = candidates(text)
    assert len(found.names) == 4
    assert found.warnings[0].endswith("open orbits (e ≥ 1) are left out: 2, from line 6.")
    assert candidates(text, where="i<20").warnings == ()


def test_of_rows_with_one_name_the_newest_is_the_candidate(candidates):
    newer = "Vesta,61200,2.36199,0.0886,7.14,103.9,151.2,20.5,\n"
    found = candidates(FOUR + newer + newer.replace("2.36199", "2.5") + FOUR)
    assert found.names == [EROS, BENNU, SG344, VESTA]
    assert found.elements[3, :2].tolist() == [61_200, 2.36199]
    assert ["repeat a name are left out: 6" in warning for warning in found.warnings] == [True]


def test_an_included_row_outranks_a_newer_one_of_its_name(candidates):
    rows = "7,x,60800,1.50001,0.1,5,10,20,30\n8,x,60900,2.50001,0.1,5,10,20,30\n"
    text = f"spkid,name,epoch_mjd,a,e,i,om,w,ma\n{rows}"
    found = candidates(text, include=["7"])
    assert (found.names, found.included, found.elements[0, 1]) == (["x"], (0,), 1.50001)
    with pytest.raises(InputError, match="two rows called 'x'"):
        candidates(text, include=["7", "8"])


def test_one_bad_row_in_a_thousand_is_left_out_with_a_warning(candidates):
    found = candidates(HEADER + many(999) + SUN)
    assert len(found.names) == 999
    assert "cannot be read are left out: 1. The first is line 1001: a = 0" in found.warnings[0]
    with pytest.raises(InputError, match=r"line 1000: a = 0 .* --where"):
        candidates(HEADER + many(998) + SUN)


def test_a_bad_row_does_no_harm_if_it_is_not_wanted(candidates):
    assert candidates(FOUR + SUN, where="a>0").warnings == ()
    assert candidates(FOUR + SUN, select=["Eros"]).warnings == ()


def test_a_frame_is_checked_in_every_candidate_and_in_no_other_row(candidates):
    rows = many(1200).replace("\n", ",ecliptic\n") + "far,60800,9.5,0.1,5,10,20,30,15,{}\n"
    for title, cell in (("frame", "EME2000"), ("note", "barycentric"), ("center", "399")):
        text = HEADER.replace("H", f"H,{title}") + rows.format(cell)
        with pytest.raises(InputError, match=r"line 1202: .* says that the elements are"):
            candidates(text)
        assert len(candidates(text, where="a<9").names) == 1200


REFUSALS = [
    (FOUR, {"include": ["Eros", "433"]}, "--include names '433 Eros (A898 PA)' twice"),
    (FOUR, {"select": ["Eros", "Eros"]}, "--select names '433 Eros (A898 PA)' twice"),
    (FOUR, {"include": ["Eros"], "origin": "433"}, "is the mission's origin and so cannot be"),
    (FOUR, {"include": ["Eros"], "return_to": "433"}, "is the mission's end and so cannot be"),
    (FOUR, {"include": ["Earth"]}, "A planet can only be a target if the file has a row"),
    (FOUR, {"include": ["Benu"]}, "--include 'Benu' matches no row. Did you mean '101955 Bennu'?"),
    (FOUR, {"return_to": "Moon"}, "--return-to 'Moon' matches no row. Nor is it a planet"),
    (FOUR, {"return_to": " "}, "--return-to is blank"),
    (FOUR, {"select": [" "]}, "--select names no target"),
    (FOUR, {"include": [""]}, "--include names no target"),
    (FOUR + FOUR, {"include": ["Eros"]}, "--include 'Eros' is ambiguous"),
    (FOUR + OPEN, {"include": ["Borisov"]}, "line 6: e = 3.36 is not a closed orbit"),
    (FOUR + "short,60800,1.5\n", {"where": "H<22"}, "line 6: the row has 3 fields"),
    (HEADER, {}, "the file has no rows"),
    (HEADER + OPEN, {}, "no candidate is left. Of the rows, all are open orbits"),
    (HEADER + EARTH, {}, "no candidate is left, because 'Earth' is the mission's origin"),
    (FOUR, {"where": "H<5"}, "none has H<5, as H runs from 10.4 to 24.7."),
    (FOUR, {"where": "H<11,i<10"}, "the rows number 1 for H<11, 3 for i<10."),
    (FOUR, {"where": "name<3"}, "name holds no number, only text such as '433 Eros"),
    ("# barycentric elements\n" + FOUR, {}, "line 1: '# barycentric elements' says"),
    (HEADER + many(3000).replace("60800", ""), {}, "line 2: there is neither an epoch"),
]


@pytest.mark.parametrize(("text", "flags", "message"), REFUSALS, ids=[r[2] for r in REFUSALS])
def test_a_refusal_names_its_cause(text, flags, message, candidates):
    with pytest.raises(InputError, match=re.escape(message)):
        candidates(text, **flags)


def test_a_tour_of_too_large_a_catalogue_points_to_plan(read):
    with pytest.raises(InputError, match="arpsolve plan"):
        read(HEADER + many(301))


def test_the_synthetic_population_is_near_earth_and_always_the_same():
    found = read_candidates(None, Wanted())
    a, e = found.elements[:, 1:3].T
    assert (len(found.names), found.newest_epoch_mjd, found.warnings) == (1000, 62_502, ())
    assert (a * (1 - e) < 1.3).all()
    assert found.elements[:, 1:].sum() == pytest.approx(556838.6947635, abs=1e-6)
    assert 100 < len(read_candidates(None, Wanted(where="H<22")).names) < 900
    with pytest.raises(InputError, match=r"^the synthetic population: --select 'Eros' matches no"):
        read_candidates(None, Wanted(select=["Eros"]))


def test_some_of_the_synthetic_population_is_easily_reached():
    _, a, e, i = read_candidates(None, Wanted()).elements[:, :4].T
    # Tisserand's relation gives the speed relative to a circular orbit at 1 AU, of 29.8 km/s.
    squared = 3 - 1 / a - 2 * np.sqrt(a * (1 - e**2)) * np.cos(np.radians(i))
    crosses = (a * (1 - e) < 1) & (a * (1 + e) > 1)
    assert (crosses & (squared < (3 / 29.8) ** 2)).sum() >= 10
