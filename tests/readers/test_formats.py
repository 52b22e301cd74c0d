"""Invented files, as people and programs write them, and with their faults."""

import gzip
import json
import re
import subprocess
import sys
from dataclasses import astuple
from pathlib import Path

import pytest

from arpsolve.astro.elements import Body
from arpsolve.model.errors import InputError
from arpsolve.readers import decoding
from arpsolve.readers.reader import read_targets

HEADER = "name,epoch_mjd,a,e,i,om,w,ma"
ROWS = (
    "Zoë,60800,1.54321,0.125,3.5,40.25,50.5,60.75\nTwo B,60900,2.34567,0.25,7.5,140.5,150.5,-9.5\n"
)
PLAIN = f"{HEADER}\n{ROWS}"
BODIES = (
    Body("Zoë", 60800, 1.54321, 0.125, 3.5, 40.25, 50.5, 60.75),
    Body("Two B", 60900, 2.34567, 0.25, 7.5, 140.5, 150.5, -9.5),
)
FIELDS, DATA = HEADER.split(","), [astuple(body) for body in BODIES]
OBJECTS = json.dumps([dict(zip(FIELDS, row, strict=True)) for row in DATA], indent=1)
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")

SAME = {
    **{code: PLAIN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "windows-1252": PLAIN.encode("cp1252"),
    "gzip": gzip.compress(PLAIN.encode("utf-16")),
    "old mac": PLAIN.replace("\n", "\r"),
    "decimal commas": EUROPEAN,
    "excel": "sep=;\r\n" + EUROPEAN.replace("\n", ";\r\n") + ";;;;;;;;\r\n",
    "tabs": PLAIN.replace(",", "\t"),
    "spaces": PLAIN.replace(",", "   "),
    "markdown": "".join(f"|{r}|\n" for r in [HEADER, "--,--", *ROWS.splitlines()]).replace(
        ",", "|"
    ),
    "upper case": f"{HEADER.upper()}\n{ROWS}",
    "blank rows": "\n" + PLAIN.replace("\n", "\n\n,,,\n"),
    "title": f'My "targets, May 2031\n\n{PLAIN}',
    "comment on the columns": f"# name,epoch,a,e,i,w,om,ma\n{PLAIN}",
    "two files joined": PLAIN.replace("Two", f"{HEADER}\nTwo"),
    "units": f"Name,Epoch (MJD),a [AU],e,i_deg,Node,Peri.,M\n,,au,,deg,deg,deg,deg\n{ROWS}",
    "unnamed column": PLAIN.replace("\n", ",7\n").replace("ma,7", "ma,"),
    "reversed": "\n".join(",".join(line.split(",")[::-1]) for line in PLAIN.splitlines()),
    "julian date": PLAIN.replace("epoch_mjd", "epoch").replace("60800", "2460800.5"),
    "iso date": PLAIN.replace("60800", "2025-05-05"),
    "typography": PLAIN.replace("-9.5", "−9.5°").replace("60800", "60\xa0800"),
    "exponents": PLAIN.replace("0.125", "1.25D-01").replace("0.25,7", "2.5E-1,7"),
    "json objects": OBJECTS,
    "json table": json.dumps({"count": 123456, "fields": FIELDS, "data": DATA}),
    "json table, sorted": json.dumps({"data": DATA, "fields": FIELDS}),
}

FAULTS = [
    (PLAIN.replace("0.25,7", "1.02,7"), "line 3: e = 1.02 is not a closed orbit"),
    (PLAIN.replace("0.125", "-0.1"), "line 2: e = -0.1 is below 0"),
    (PLAIN.replace("1.54321", "2.3e8"), "line 2: a = 2.3e8 is too large for AU. If it is in km"),
    (PLAIN.replace("1.54321", "-2"), "line 2: a = -2 is not an orbit"),
    (PLAIN.replace("1.54321", "nan"), "line 2: a = 'nan' is not a finite number"),
    (PLAIN.replace("40.25", "1e999"), "line 2: om = '1e999' is not a finite number"),
    (PLAIN.replace("40.25", "4_0"), "line 2: om = '4_0' is not a finite number"),
    (PLAIN.replace("3.5", "181"), "line 2: i = 181 is outside 0 to 180"),
    (PLAIN.replace("60.75", ""), "line 2: ma is blank"),
    (PLAIN.replace("Zoë", ""), "line 2: the name is blank"),
    (PLAIN.replace("Zoë", "\x1b[31m"), "line 2: the name '\\x1b[31m' holds a control character"),
    (PLAIN.replace("60800", "2460800.5"), "line 2: epoch_mjd 2460800.5 looks like a Julian date"),
    (PLAIN.replace("epoch_mjd", "epoch_jd"), "line 2: epoch_jd = 60800 is not a Julian date"),
    (PLAIN.replace("60800", "2025"), "line 2: epoch_mjd 2025.0 looks like a year"),
    (PLAIN.replace("60800", "01/02/2025"), "line 2: epoch_mjd '01/02/2025' is not a date"),
    (EUROPEAN.replace("60800", "60.800"), "line 2: epoch_mjd = 60.800 is ambiguous"),
    (PLAIN.replace("60.75", "60,75"), "line 2: the row has 9 fields, but the header has 8"),
    (PLAIN.replace("3.5,", ""), "line 2: the row has 7 fields"),
    (PLAIN.replace("Zoë", '"Zoë'), "line 2: a quote opens here"),
    (PLAIN.replace(",om,w,", ",omega,x,"), "title omega may mean either the node or the argument"),
    (PLAIN.replace(",om,w,", ",OMEGA,OMEGA,"), "line 1: there is no field for the ascending node"),
    (PLAIN.replace(",a,", ",Q,"), "line 1: there is no field for the semi-major axis"),
    (PLAIN.replace(",ma", ",ma,peri"), "line 1: the fields 'w' and 'peri' both stand for w"),
    (PLAIN.replace(",i,", ",i (rad),"), "line 1: the field 'i (rad)' is in rad"),
    (f"{HEADER}\n,,km,,,,,\n{ROWS}", "line 2: the field 'a' is in km"),
    (PLAIN.replace("\n", ",B1950\n").replace("ma,B1950", "ma,equinox"), "2: 'equinox = B1950'"),
    (ROWS + PLAIN, "line 1: this row stands above the header"),
    (ROWS, "Columns are never guessed"),
    (HEADER, "no rows"),
    (" \n", "the file is empty"),
    (b"PK\x03\x04\x14\x00\x06\x00", "not a text file"),
    (gzip.compress(PLAIN.encode())[:-12], "gzip file is damaged or cut short"),
    (PLAIN.encode("utf-16")[:-1], "text is damaged or cut short"),
    (OBJECTS[:-2], "line 21: the JSON is damaged or cut short"),
    (OBJECTS + OBJECTS, "more follows its end"),
    (OBJECTS.replace("0.25,\n", "NaN,\n").replace("4NaN", "40"), "line 12, record 2: e = 'NaN'"),
    (
        OBJECTS.replace('"e": 0.25,', ""),
        "line 12, record 2: there is no field for the eccentricity",
    ),
    ('{"message": "no matching records"}', "no list of `fields`"),
    ("[" * 100_000, "nested too deeply"),
]


def mpc_row(packed, name):
    angles = "  ".join(f"{angle:9.5f}" for angle in (60.75, 50.5, 40.25, 3.5))
    return f"{packed:7} {'':11} K2555 {angles}  0.1250000  0.12320096   4.0000000".ljust(166) + name


@pytest.mark.parametrize("form", SAME)
def test_every_form_gives_the_same_bodies(read, form):
    result = read(SAME[form])
    assert result.targets == BODIES
    assert result.newest_epoch_mjd == 60900
    assert len(result.warnings) == (form == "windows-1252")


@pytest.mark.parametrize(("content", "message"), FAULTS, ids=[message for _, message in FAULTS])
def test_a_fault_is_named_with_its_place(read, content, message):
    with pytest.raises(InputError, match=f"input.*{re.escape(message)}"):
        read(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN.replace("Two", "#Two"), "left out as comments: 1, from line 3"),
        (f"{mpc_row('00007', '')}\n#{mpc_row('00008', '')}", "comments: 1, from line 2"),
        (PLAIN.replace("Two B", "Zoë"), "2 rows are named 'Zoë'"),
        (f"{HEADER}\nOne,60800,1.54321,0.1,0.06,0.7,5.9,3.1", "radians"),
        (PLAIN.replace("1.54321", "1.543").replace("2.34567", "2.346"), "low precision"),
        (mpc_row("00007", "").replace("4.000", "3.000"), "line 1 has n = 0.123201"),
    ],
)
def test_what_may_be_a_mistake_is_read_with_a_warning(read, content, message):
    (warning,) = read(content).warnings
    assert message in warning


def test_a_folder_and_a_missing_file_are_refused(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        read_targets(tmp_path)
    with pytest.raises(InputError, match="absent: cannot read the file"):
        read_targets(tmp_path / "absent")


@pytest.mark.parametrize("form", ["json objects", "json table"])
def test_json_does_not_depend_on_where_chunks_end(read, monkeypatch, form):
    for size in range(12, 60):
        monkeypatch.setattr(decoding, "_BLOCK", size)
        assert read(SAME[form]).targets == BODIES


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda row: row.replace("50.50000", "********"), "Peri. = '********'"),
        (lambda row: row.replace("K2555", "K252U"), "Epoch '2025-02-30' is not a date"),
        (lambda row: row.replace(" 60.75", "  60.75"), "the row's fields have shifted"),
        (lambda row: row[:99], "the row ends before column 103"),
        (lambda row: row[:40], "the row ends before column 103"),
    ],
)
def test_a_damaged_mpc_row_is_not_taken_for_preamble(read, damage, message):
    content = f"A title\n{damage(mpc_row('A0007', ''))}\n{mpc_row('a0007', '')}\n"
    with pytest.raises(InputError, match=f"line 2: {re.escape(message)}"):
        read(content)
    expected = Body("(360007)", 60800, 4, 0.125, 3.5, 40.25, 50.5, 60.75)
    assert read(content, select=["a0007"]).targets == (expected,)


def test_a_row_that_strays_from_the_dashes_is_refused(read):
    rows = [FIELDS, ["-" * 9] * 8, *DATA]
    table = "".join(" ".join(f"{cell:>9}" for cell in row) + "\n" for row in rows)
    assert read(table).targets == BODIES
    with pytest.raises(InputError, match="line 4: the row does not keep to the columns"):
        read(table.replace("Two B", " Two B"))


def test_without_epochs_the_median_perihelion_stands_in(read):
    dates = ["2025-05-01.25", "2460800.5", "2190-01-01"]
    rows = [f"Comet {k},1.00001,0.5,10,20,30,{day}" for k, day in enumerate(dates)]
    result = read("\n".join(["name,q,e,i,om,w,tp", *rows]), select=["Comet 0"])
    assert result.targets == (Body("Comet 0", 60796.25, 2.00002, 0.5, 10, 20, 30, 0),)
    assert result.newest_epoch_mjd == 60800
    assert "median time of perihelion, 2025-05-05" in result.warnings[0]


def test_a_given_epoch_never_replaces_the_files(read):
    result = read(PLAIN, epoch_mjd=70_000.0)
    assert (result.targets, result.newest_epoch_mjd) == (BODIES, 60900)
    assert "--epoch changes no orbit" in result.warnings[0]


def test_the_example_is_read_without_a_warning():
    result = read_targets(Path(__file__).parents[2] / "examples/targets.csv")
    assert (len(result.targets), result.warnings) == (8, ())


def test_reading_needs_no_numba():
    code = "import sys, arpsolve.readers.reader; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
