"""The reference files that invite a misreading, and flags as people give them."""

import json
import shlex
from pathlib import Path

import pytest

import arpsolve
from support import cli, reference_rows, shared_file

TARGETS = Path(__file__).parents[2] / "examples/targets.csv"
COLUMNS = {
    "epoch_mjd": "epoch_mjd",
    "a": "a_au",
    "e": "e",
    "i": "i_deg",
    "om": "node_deg",
    "w": "peri_deg",
    "ma": "mean_anomaly_deg",
}


def test_each_reference_row_gives_its_elements(recwarn):
    rows = [row for row in reference_rows("failing_targets/expected.csv") if row["name"]]
    assert len(rows) >= 26
    for row in rows:
        if row["file"] == "xephem.edb":
            continue  # It may be refused by its name instead, as the next test has it.
        words, settings = shlex.split(row["args"]), {}
        for flag, value in zip(words[::2], words[1::2], strict=True):
            settings[flag[2:]] = ",".join(filter(None, [settings.get(flag[2:]), value]))
        path = shared_file(f"data/failing_targets/{row['file']}")
        targets = arpsolve.load(path, **settings).mission.targets
        (body,) = (body for body in targets if body.name == row["name"])
        assert len(targets) == int(row["bodies"])
        for key, column in COLUMNS.items():
            assert getattr(body, key) == pytest.approx(float(row[column]), abs=1e-6), row["file"]


@pytest.mark.parametrize(
    ("name", "settings", "cause"),
    [
        ("horizons_text_km_ssb.txt", {}, "line 2: .* about the barycentre, not the Sun"),
        ("xephem.edb", {}, "an XEphem database"),
        ("barycentric_format.csv", {}, "BKEP.* about the barycentre, not the Sun"),
        ("equatorial_frame.csv", {}, "equatorial frame, not the ecliptic"),
        ("packed_case.csv", {"select": "K12Tb3C"}, "2012 TC373.*2012 TC113"),
        ("packed_case.csv", {"select": "a0001"}, "360001.*100001"),
    ],
)
def test_a_file_is_refused_for_its_real_cause(name, settings, cause):
    with pytest.raises(arpsolve.InputError, match=cause):
        arpsolve.load(shared_file(f"data/failing_targets/{name}"), **settings)


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("excel_serial.csv", {}, "1984-10-09.*spreadsheet date it is 2025-11-21"),
        ("retrograde_pair.csv", {"origin": "Retro A"}, "'Retro B', 'Retro A'. Only prograde arcs"),
        ("select_twice.csv", {"start": 11459}, "13[56] years before the epoch"),
    ],
)
def test_a_file_is_read_with_its_warning(name, settings, message):
    with pytest.warns(UserWarning, match=message):
        arpsolve.load(shared_file(f"data/failing_targets/{name}"), **settings)


def test_selections_add_up_and_another_repeated_flag_gets_a_warning():
    flags = ["--select", "Synthetic Beta", "--select=Synthetic Eta, Synthetic Beta"]
    flags += ["--max-wait=10", "--max-wait", "365d", "--time-price", "1/30", "--time-price", "1/30"]
    finished = cli("evaluate", TARGETS, "--order", "0,1", "--json", *flags)
    mission = json.loads(finished.stdout)["mission"]
    assert [body["name"] for body in mission["targets"]] == ["Synthetic Beta", "Synthetic Eta"]
    assert (mission["limits"]["max_wait"], mission["limits"]["time_price"]) == (365, 1 / 30)
    assert [line for line in finished.stderr.splitlines() if "Warning" in line] == [
        "Warning: --max-wait is given more than once. The last value, '365d', is used, "
        "and not '10'."
    ]


@pytest.mark.parametrize("value", ["", "d", "1m", "1/0", "1/2/3", "nan", "-1d", 10**400, [1]])
def test_a_span_that_cannot_be_read_is_refused(value):
    with pytest.raises(arpsolve.InputError, match="--max-wait has to be 0 to 3650 days"):
        arpsolve.load("belt_3_1", max_wait=value)
