import gzip
import re

import pytest

from arpsolve.model.errors import InputError
from arpsolve.model.problem import MAX_SIZE

NAMES = [
    "9001 Fictiva (2090 AB1)",
    "(2091) Zoë",
    "2091 CD",
    "9004 P-L",
    "9004 Wu",
    "900P/Nobody",
    "9006 Twin",
    "9007 Twin",
]


def table(names):
    rows = [f"{name},{60_000 + k},2.12345,0.1,10,20,30,40\n" for k, name in enumerate(names)]
    return "".join(["name,epoch_mjd,a,e,i,om,w,ma\n", *rows])


def names_of(result):
    return [body.name for body in result.targets]


@pytest.mark.parametrize(
    ("row", "spellings"),
    [
        (0, ["9001", "(9001)", " fictiva ", "9001 Fictiva", "2090 AB1", "2090ab1"]),
        (1, ["2091", "Zoe", "ZOË", "2091 Zoë"]),
        (2, ["2091 CD", "(2091cd)"]),
        (3, ["9004 P-L"]),
        (4, ["9004", "wu"]),
        (5, ["900P", "Nobody", "900P/Nobody"]),
    ],
)
def test_a_row_is_found_by_number_name_or_designation(read, row, spellings):
    for text in spellings:
        assert names_of(read(table(NAMES), select=[text])) == [NAMES[row]]


def test_targets_come_in_the_order_selected_and_the_epoch_from_the_whole_file(read):
    result = read(table(NAMES), select=["Wu", "9001"])
    assert names_of(result) == [NAMES[4], NAMES[0]]
    assert (result.origin, result.newest_epoch_mjd) == (None, 60_007)


def test_a_whole_name_outranks_a_part_of_others(read):
    names = [*(f"{k} Twin" for k in range(1, 20)), "Twin"]
    assert names_of(read(table(names), select=["Twin"])) == ["Twin"]


def test_the_origin_is_a_target_only_if_selected(read):
    result = read(table(NAMES), origin="fictiva")
    assert (result.origin.name, names_of(result)) == (NAMES[0], NAMES[1:])
    assert names_of(read(table(NAMES), select=["Wu", "9001"], origin="Wu")) == [NAMES[4], NAMES[0]]
    with pytest.raises(InputError, match="the origin and no target"):
        read(table(NAMES[:1]), origin="9001")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"select": ["Fictvia"]}, f"'Fictvia' matches no row. Did you mean '{NAMES[0]}'?"),
        ({"select": ["Fic"]}, f"Did you mean '{NAMES[0]}'?"),
        ({"select": ["900"]}, "--select '900' matches no row. The first row is named"),
        ({"origin": "Nobdy"}, "--origin 'Nobdy' matches no row. Did you mean '900P/Nobody'?"),
        ({"select": ["twin"]}, "ambiguous: it matches '9006 Twin' (line 8), '9007 Twin' (line 9)"),
        ({"select": ["Wu", "9004"]}, "'9004 Wu' twice, as 'Wu' and '9004'"),
        ({"select": ["Wu", "Wu"]}, "'9004 Wu' twice"),
        ({"select": [" "]}, "--select names 0 targets"),
        ({"select": ["Wu"] * (MAX_SIZE + 1)}, f"Name from 1 to {MAX_SIZE}"),
        ({"origin": ""}, "--origin is blank"),
    ],
)
def test_a_selection_that_fails_says_why(read, options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(table(NAMES), **options)


def test_a_near_miss_is_found_deep_in_a_catalogue(read):
    names = [*(f"{k} Filler" for k in range(1, 6000)), "6000 Quoxx"]
    with pytest.raises(InputError, match="Did you mean '6000 Quoxx'"):
        read(table(names), select=["Quox"])


def test_the_origin_does_not_count_towards_the_limit(read):
    content = table(f"Rock {k}" for k in range(MAX_SIZE + 1))
    assert len(read(content, origin="Rock 60").targets) == MAX_SIZE
    with pytest.raises(InputError, match=f"more than {MAX_SIZE} targets"):
        read(content)


def test_too_many_targets_are_refused_before_the_end_of_the_file(read):
    cut_short = gzip.compress(table(f"Rock {k}" for k in range(20_000)).encode())[:-100]
    with pytest.raises(InputError, match="--select 'Rock 0,Rock 1'"):
        read(cut_short)
    with pytest.raises(InputError, match="cut short"):
        read(cut_short, select=["Rock 0"])
