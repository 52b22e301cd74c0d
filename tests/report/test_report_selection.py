import json
import math
import re
from pathlib import Path

import pytest

import arpsolve
from arpsolve.checker.reading import well_formed
from arpsolve.report.files import write_files
from arpsolve_cli.results import print_report
from checker.alterations import altered
from report.outputs import Page, rows_of

OF_SPACE = re.compile(r"(?i)km/s|\bdays?\b|Δv|delta.v|mission")
NAMES = ("Mill", "Quay", "Fort", "Depot")


def tour(order, fare, names=NAMES):
    """Each leg waits for 0.25, travels for 2 and costs the fare."""
    legs = [
        {"origin": origin, "target": target, "wait": 0.25, "flight": 2.0}
        | {"delta_v": fare, "cost": fare, "depart": 2.25 * k + 0.25, "arrive": 2.25 * (k + 1)}
        | {"origin_name": names[origin], "target_name": names[target]}
        for k, (origin, target) in enumerate(zip([-1, *order], order, strict=False))
    ]
    return {"cost": fare * len(order), "order": order, "legs": legs, "warnings": []}


def evaluated(names=NAMES):
    return tour([0, 1], 3.0, names) | {"kind": "selection", "instance": "van", "timing": "joint"}


def solved(names=NAMES):
    return evaluated(names) | {
        "status": "time_limit",
        "summary": "stopped at the time limit",
        "proof": "sampled",
        "assumes": "Fares change slowly.",
        "method": "catalogue",
        "lower_bound": 5.997,
        "gap": 0.0005,
        "proved": True,
        "complete_below": 7.5,
        "unlisted_bound": 7.49259,
        "alternatives": [
            tour([1, 0], 3.5, names) | {"proved": True},
            tour([2, 1], 4.0, names) | {"proved": False, "warnings": ["the fort shuts early"]},
        ],
        "history": [{"seconds": 1.0, "cost": 6.0, "lower_bound": 5.997}],
    }


def without_legs(status):
    empty = {"cost": None, "gap": None, "order": [], "legs": [], "alternatives": []}
    return solved() | empty | {"status": status, "summary": status}


def page_of(result):
    """The page of a result as it stands. `write_report` would word its summary afresh."""
    write_files(well_formed(result, "It"), [Path("a.html")], None)
    return Page("a.html")


def printed(result, capsys):
    print_report(result, False)
    return " ".join(capsys.readouterr().out.split())


def test_the_page_has_the_legs_the_ranks_and_the_bounds_in_no_units():
    page = page_of(solved())
    text = " ".join(page.text.split())
    for words in (
        "DepotMill 0.2502.2503.000",
        "MillQuay 2.5004.5003.000",
        "Alternative 1 Quay, Mill 0.2504.5007.000 Proved",
        "Alternative 2 Fort, Quay 0.2504.5008.000 Not proved",
        "Alternative 2: the fort shuts early",
        "costs less than 7.492.",
        "Fares change slowly.",
    ):
        assert words in text
    (chart,) = page.images
    assert not OF_SPACE.search(text + chart.decode())


def test_the_terminal_has_the_legs_and_the_ranks_in_no_units(capsys):
    text = printed(solved(), capsys)
    for words in (
        "Mill Quay 2.500 4.500 3.000",
        "1 Quay, Mill 0.250 4.500 7.000 proved",
        "2 Fort, Quay 0.250 4.500 8.000 not proved",
        "Cost 6.0000",
        "Lower bound 5.9970",
        "costs less than 7.4925 The bound assumes: Fares change slowly.",
    ):
        assert words in text
    assert not OF_SPACE.search(text)


def test_a_tour_that_was_only_evaluated_has_neither_status_nor_alternatives(capsys):
    arpsolve.write_report(evaluated(), "a.html")
    for text in (Page("a.html").text, printed(evaluated(), capsys)):
        assert "Quay" in text
        assert not re.search("Status|Alternative|Next best|bound", text)


def test_a_list_that_leaves_nothing_out_states_no_bound_on_the_rest(capsys):
    result = solved() | {"complete_below": math.inf, "unlisted_bound": math.inf}
    assert "less than" not in page_of(result).text + printed(result, capsys)


def test_the_default_files_are_a_page_and_a_csv_with_names_and_times():
    Path("a.json").write_text(json.dumps(solved()))
    assert [path.name for path in arpsolve.write_report("a.json")] == [
        "a-report.html",
        "a-legs.csv",
    ]
    assert rows_of("a-legs.csv")[1] == {
        "leg": "2",
        "origin": "0",
        "target": "1",
        "wait": "0.25",
        "flight": "2.0",
        "cost": "3.0",
        "origin_name": "Mill",
        "target_name": "Quay",
        "depart": "2.5",
        "arrive": "4.5",
    }


def test_names_stay_text_everywhere(capsys):
    result = solved(("<script>", "=1\x1b", "[red]<b>", "@<i>"))
    arpsolve.write_report(result, "a.html", "a.csv")
    page, text = Page("a.html"), printed(result, capsys)
    assert page.tags.isdisjoint({"script", "b", "i"})
    for name in ("<script>", r"=1\x1b", "[red]<b>", "@<i>"):
        assert name in page.text
        assert name in text
    cells = [(row["origin_name"], row["target_name"]) for row in rows_of("a.csv")]
    assert cells == [("'@<i>", "<script>"), ("<script>", r"'=1\x1b")]


def test_there_is_nothing_to_fly_or_to_draw():
    with pytest.raises(arpsolve.InputError, match="no orbits to fly"):
        arpsolve.verify(solved())
    with pytest.raises(arpsolve.InputError, match="no trajectory"):
        arpsolve.write_report(solved(), "a.svg")


@pytest.mark.parametrize(
    ("status", "why"), [("infeasible", "no tour keeps to its route"), ("time_limit", "no tour yet")]
)
def test_a_selection_without_legs_says_why(status, why, capsys):
    with pytest.raises(arpsolve.InputError, match=why) as caught:
        arpsolve.write_report(without_legs(status), "a.html")
    text = printed(without_legs(status), capsys)
    assert ("Lower bound" in text) == (status != "infeasible")
    assert not OF_SPACE.search(f"{caught.value} {text}")


@pytest.mark.parametrize(
    ("place", "change", "message"),
    [
        ("legs.0.depart", "noon", "depart has to be a finite number"),
        ("alternatives", None, "alternatives has to be a list"),
        ("alternatives.0.legs", [], r"alternatives\[0\] has no legs"),
        ("alternatives.1.legs.0.target_name", 7, "target_name has to be text"),
    ],
)
def test_a_wrong_shape_is_bad_input(place, change, message):
    with pytest.raises(arpsolve.InputError, match=message):
        arpsolve.write_report(altered(solved(), place, change), "a.html")
