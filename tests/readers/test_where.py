"""--where: how it is written, and which columns it can read."""

import json
import re

import pytest

from arpsolve.model.errors import InputError
from arpsolve.readers.candidates import Wanted, read_candidates
from arpsolve.readers.conditions import parse_where
from support import shared_file

TABLE = """name,epoch_jd,a (AU),e,Incl.,node,peri,M,H,diameter (km),moid.ld
one,2460800.5,1.00001,0.5,5,10,20,30,18,2.5,3
two,2460900.5,2.00001,0.1,10,110,120,130,22,,30
three,2461000.5,3.00001,0.2,15,210,220,230,,0.5,300
"""
MALFORMED = ["", " , ", "H", "H<", "<22", "H=<22", "H<<22", "H<>22", "H<22 i<10", "H<22 or i<10"]
MALFORMED += ["H<i", "1<2", "H<22,5", "H<nan", "H<1e999", "neo=Y", "H<22mag", "1<H<22<23", "H<2*11"]


@pytest.mark.parametrize(
    ("where", "names"),
    [
        ("H<22", "one"),
        ("H<=22,i>5", "two"),
        (" h ≥ 18 and INC != 10 ", "one"),
        ("H!=18", "two"),
        ("H==22", "two"),
        ("1.5<a<=3.00001", "two three"),
        ("1e1>i", "one"),
        ("om>100,w<200,ma=130", "two"),
        ("node>100;M>200", "three"),
        ("q<1", "one"),
        ("Q<2.3", "one two"),
        ("diameter>-1", "one three"),
        ("diameter (km)<1", "three"),
        ("moid_ld<50", "one two"),
        ("epoch_mjd>60800", "two three"),
        ("epoch_jd<2460900", "one"),
    ],
)
def test_the_rows_that_meet_every_comparison_pass_and_a_blank_cell_fails(where, names, candidates):
    found = candidates(TABLE, where=where)
    assert (found.names, found.warnings) == (names.split(), ())
    european = TABLE.replace(",", ";").replace(".", ",").replace("Incl,", "i").replace("d,l", "d.l")
    assert candidates(european, where=where).names == found.names


@pytest.mark.parametrize("where", MALFORMED)
def test_a_malformed_condition_is_refused_before_the_file_is_opened(where, tmp_path):
    with pytest.raises(InputError, match=r'^--where.* --where "H<22'):
        read_candidates(tmp_path / "absent", Wanted(where=where))


def test_a_condition_is_never_run_as_code(candidates, tmp_path):
    with pytest.raises(InputError, match="there is no column"):
        candidates(TABLE, where="__import__('os').mkdir('ran')<1")
    assert not (tmp_path / "ran").exists()


def test_a_range_is_two_comparisons():
    assert list(map(str, parse_where("0.9<a<=1.1"))) == ["a>0.9", "a<=1.1"]


@pytest.mark.parametrize("select", [None, ["one"]])
def test_an_unknown_column_is_refused_before_the_rest_of_the_file_is_read(select, candidates):
    text = TABLE + TABLE.split("\n", 1)[1] * 400 + f'"open quote\n{TABLE}"'
    columns = "a, e, i, om, w, ma, q, Q, epoch_mjd, epoch_jd, H, diameter (km), moid.ld."
    with pytest.raises(InputError, match=re.escape(f"no column 'G'. The columns are {columns}")):
        candidates(text, where="H<22,G<1", select=select)


def test_titles_that_differ_only_in_case_have_to_be_spelt_exactly(candidates):
    text = TABLE.replace("diameter (km),moid.ld", "Pv,pV")
    assert candidates(text, where="pV>100").names == ["three"]
    with pytest.raises(InputError, match="may mean the column 'Pv' or 'pV'"):
        candidates(text, where="pv>100")


@pytest.mark.parametrize(("cell", "column"), [("22", "H"), ("0.1", "e")])
def test_text_in_place_of_a_number_fails_with_a_warning(cell, column, candidates):
    found = candidates(TABLE.replace(f",{cell},", ",n/a,"), where=f"{column}<30,a<3")
    assert found.names == ["one"]
    assert found.warnings[0].endswith("not a number fail --where: 1, such as 'n/a' in line 3.")


def test_a_number_that_may_have_a_thousands_separator_is_refused(candidates):
    european = TABLE.replace(",", ";").replace(".", ",").replace("moid,ld", "moid.ld")
    for text in (TABLE.replace(",300", ',"8,406"'), european.replace(";300", ";8.406")):
        with pytest.raises(InputError, match=r"line 4: moid.ld = 8.406 is ambiguous"):
            candidates(text, where="moid.ld<50")
    assert len(candidates(european.replace(";300", ";8,406"), where="moid.ld<50").names) == 3


def test_a_key_that_only_late_json_records_have_is_a_column(candidates):
    orbit = {"Epoch": 2460800.5, "a": 1.50001, "e": 0.1, "i": 5, "Node": 10, "Peri": 20, "M": 30}
    text = json.dumps(
        [{"Name": f"r{k}", **orbit} | ({"PHA_flag": 1} if k > 597 else {}) for k in range(600)]
    )
    assert candidates(text, where="PHA_flag=1").names == ["r598", "r599"]
    assert candidates(text).names == [f"r{k}" for k in range(600)]
    with pytest.raises(InputError, match=r"no column 'H'.* PHA_flag"):
        candidates(text, where="H<22")


@pytest.mark.parametrize(
    ("name", "where", "first"),
    [
        ("mpc_NEA.txt", "H=13.4,G=-0.12,U=0,Num_obs=1123,Num_opps=34", "(887) Alinda"),
        ("mpc_NEA.txt", "rms=0.41,n=0.22992624,epoch=58666", "(719) Albert"),
        ("mpc_nea_extended_mini.json", "H=11.16,G=0.46,Num_obs=8406", "(433) Eros"),
        ("lowell_astorb_2rows.dat", "H=3.34,G=0.15,B-V=0.72,diameter=848.4", "1 Ceres"),
        ("lowell_astorb_2rows.dat", "H>10", "1927 LA"),
        ("jpl_ELEMENTS.NUMBR", "H=5.28,G=0.32,Num=3", "3 Juno"),
        ("sbdb_api_kstars.json", "albedo=0.155", "2 Pallas (A802 FA)"),
        ("sbdb_pha_lowprec.csv", "moid=0.0335,q=0.186,epoch=2461000.5", "1566 Icarus (1949 MA)"),
        ("sbdb_renamed_tp_no_epoch.csv", "Q=1.66,q=0.828", "1620 Geographos (1951 RA)"),
    ],
)
def test_the_other_numbers_of_real_catalogues_are_columns(name, where, first):
    path = shared_file(f"data/targets/{name}")
    assert read_candidates(path, Wanted(where=where)).names == [first]
