"""Whole catalogues of comets, many of whose rows are right but cannot be flown."""

import re

import pytest

import arpsolve
from arpsolve.readers.candidates import Wanted, read_candidates
from support import shared_file

CATALOGUES = "CometEls.txt", "CometEls_2026.txt", "ELEMENTS.COMET", "comet_old_a.txt"


def comet(code, perihelion, q, e, name):
    rest = "329.4819  106.9218    4.5666  20260514  16.0  4.0"
    return f"{code:12} {perihelion:>16} {q:9.6f} {e:9.6f}  {rest}  {name:57}MPC 1\n"


@pytest.mark.parametrize("name", CATALOGUES)
def test_every_row_is_a_candidate_or_is_counted(name):
    path = shared_file(f"data/faults/{name}")
    found = read_candidates(path, Wanted())
    counts = [re.search(r"left out: ([\d,]*\d)", warning)[1] for warning in found.warnings]
    rows = [line for line in path.read_text().splitlines() if re.search(r"\d\.\d", line)]
    assert len(found.names) + sum(int(count.replace(",", "")) for count in counts) == len(rows)
    assert not any("cannot be read" in warning for warning in found.warnings)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", CATALOGUES)
def test_a_whole_catalogue_is_planned(name):
    result = arpsolve.plan(shared_file(f"data/faults/{name}"), visit=1, gap="5%", workers=1)
    assert result.status == "gap_limit" and result.gap <= 0.05
    assert arpsolve.verify(result.to_dict()) == []


def test_a_comet_may_have_no_name_and_an_early_perihelion(candidates):
    found = candidates(
        comet("0988P", "2025 05 10.8129", 1.2, 0.4, "988P")
        + comet("    C837F010", "837 02 28.2700", 0.5, 0.97, "C/837 F1")
        + comet("    C-11Q010", "-11 10 10.8500", 0.5, 0.97, "C/-11 Q1")
        + comet("    CK22F010", "2022 08  6.3593", 5.9, 0.999999, "C/2022 F1 (Made)")
    )
    assert found.names == ["988P", "C/837 F1"]
    (warning,) = found.warnings
    assert re.search(r"left out: 2\. The first is line 3: .* before the year 1", warning)


@pytest.mark.parametrize("titles", ["a", "q"])
def test_a_nearly_parabolic_row_of_any_table_is_left_out_unless_it_is_named(candidates, titles):
    rows = f"name,epoch,{titles},e,i,om,w,ma\nElm,61000,1.12345,0.1,3,10,20,30\n"
    rows += f"Far,61000,{2e6 if titles == 'a' else 2.0},0.999999,3,10,20,0.001\n"
    assert candidates(rows).names == ["Elm"]
    with pytest.raises(arpsolve.InputError, match="nearly parabolic"):
        candidates(rows, include=["Far"])


def test_a_length_in_km_is_still_a_mistake(candidates):
    with pytest.raises(arpsolve.InputError, match="If it is in km"):
        candidates("name,epoch,a,e,i,om,w,ma\nElm,61000,2.7e9,0.995,3,10,20,30\n")
