"""Files that astropy or pandas reads, with and without the library."""

import gzip
import importlib.util
import io
import zipfile
from datetime import datetime
from pathlib import Path

import pandas as pd
import pytest
from astropy import units
from astropy.table import QTable, Table
from astropy.time import Time

from arpsolve import InputError
from arpsolve.readers.formats import libraries
from arpsolve.readers.reader import read_targets

COLUMNS = {
    "name": ["Elm", "NA"],
    "epoch": [61000.123456789, 61000.5],
    "a": [1.1259507, 1.1909189],
    "e": [0.2036821, 0.191073],
    "i": [6.03297, 5.86644],
    "om": [101.96657, 251.28971],
    "w": [66.41055, 211.60899],
    "ma": [72.45177, 62.34067],
}
ROWS = list(zip(*COLUMNS.values(), strict=True))
FORMATS = "ascii.ecsv", "ascii.ipac", "votable", "parquet"


def in_other_units():
    table = QTable(COLUMNS, units={"a": "AU"} | dict.fromkeys(("i", "om", "w", "ma"), "deg"))
    table["a"], table["ma"] = table["a"].to(units.km), table["ma"].to(units.rad)
    return table


def assert_reads_the_rows(path):
    found = read_targets(path)
    assert [tuple(vars(body).values()) for body in found.targets] == list(map(pytest.approx, ROWS))
    assert found.warnings == ()


@pytest.fixture
def without(monkeypatch):
    find = importlib.util.find_spec

    def hide(*names):
        monkeypatch.setattr(
            importlib.util, "find_spec", lambda name, *more: None if name in names else find(name)
        )

    return hide


def workbook(**sheets):
    with pd.ExcelWriter("rocks.xlsx") as writer:
        for name, rows in sheets.items():
            pd.DataFrame(rows).to_excel(writer, sheet_name=name, header=False, index=False)
    return "rocks.xlsx"


@pytest.mark.parametrize("kind", FORMATS)
def test_the_units_of_a_file_from_astropy_are_converted(kind):
    in_other_units().write("rocks", format=kind)
    assert_reads_the_rows("rocks")


@pytest.mark.parametrize("kind", FORMATS[:3])
def test_a_text_may_be_compressed_and_saved_on_windows(kind):
    in_other_units().write("rocks", format=kind)
    text = Path("rocks").read_text().replace("\n", "\r\n")
    Path("rocks").write_bytes(gzip.compress(text.encode("utf-8-sig")))
    assert_reads_the_rows("rocks")


def test_a_parquet_file_from_pandas_may_have_its_names_in_the_index():
    pd.DataFrame(COLUMNS).set_index("name").to_parquet("rocks")
    assert_reads_the_rows("rocks")


def test_an_ecsv_file_gives_the_same_bits_with_and_without_astropy(without):
    table = Table(COLUMNS | {"epoch": Time(COLUMNS["epoch"], format="mjd")}, units={"a": "AU"})
    table.write("rocks.ecsv")
    first = read_targets("rocks.ecsv")
    without("astropy")
    assert read_targets("rocks.ecsv") == first


@pytest.mark.parametrize("description", ["", "a text so long that it takes more lines " * 5])
def test_without_astropy_another_unit_of_an_ecsv_file_is_refused(without, description):
    table = in_other_units()
    table["a"].info.description = description
    table.write("rocks.ecsv")
    without("astropy")
    with pytest.raises(InputError, match=r"'a' is in km\..*astropy"):
        read_targets("rocks.ecsv")


def test_each_of_two_joined_ecsv_files_is_held_to_its_own_units():
    Table(COLUMNS).write("first.ecsv")
    in_other_units().write("second.ecsv")
    Path("both").write_text(Path("first.ecsv").read_text() + Path("second.ecsv").read_text())
    with pytest.raises(InputError, match="'a' is in km"):
        read_targets("both")


@pytest.mark.parametrize(
    ("kind", "lacking", "name"),
    [
        ("ascii.ipac", "astropy", "IPAC"),
        ("votable", "astropy", "VOTable"),
        ("parquet", "pyarrow", "Parquet"),
    ],
)
def test_a_missing_library_is_named_with_the_format(without, kind, lacking, name):
    Table(COLUMNS).write("rocks", format=kind)
    without(lacking)
    with pytest.raises(InputError, match=f"{name}.*pip install {lacking}"):
        read_targets("rocks")


def test_a_sheet_may_have_text_above_its_header_and_other_sheets_beside_it():
    units_row = [None, "MJD", "AU", None, "deg", "deg", "deg", "deg"]
    rows = [["Our targets"], [], list(COLUMNS), units_row, ROWS[0], [], ROWS[1]]
    assert_reads_the_rows(workbook(Notes=[["See the next sheet"]], Orbits=rows))


def test_a_sheet_may_hold_dates_and_its_errors_name_its_own_rows():
    rows = [
        list(COLUMNS),
        [433, datetime(2025, 11, 21, 6), *ROWS[0][2:]],
        [*ROWS[1][:3], 1.5, *ROWS[1][4:]],
    ]
    (body,) = read_targets(workbook(Orbits=rows), ["433"]).targets
    assert (body.name, body.epoch_mjd) == ("433", 61000.25)
    with pytest.raises(InputError, match=r"rocks.xlsx, row 3: e = 1.5 is not a closed orbit"):
        read_targets("rocks.xlsx")


@pytest.mark.parametrize(
    ("sheets", "cause"),
    [
        ({"Old": [list(COLUMNS), *ROWS], "New": [list(COLUMNS), *ROWS]}, "'Old' and 'New' each"),
        ({"Orbits": ROWS}, "no sheet has a header"),
        ({"Orbits": [["Barycentric elements"], list(COLUMNS), *ROWS]}, "about the barycentre"),
    ],
)
def test_a_workbook_is_refused_for_its_cause(sheets, cause):
    with pytest.raises(InputError, match=cause):
        read_targets(workbook(**sheets))


@pytest.mark.parametrize("kind", [*FORMATS[2:], "xlsx"])
def test_half_of_a_file_is_called_damaged(kind):
    if kind == "xlsx":
        path = Path(workbook(Orbits=[list(COLUMNS), *ROWS]))
    else:
        Table(COLUMNS).write(path := Path("rocks"), format=kind)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError, match="damaged or cut short"):
        read_targets(path)


def test_a_votable_may_not_send_astropy_to_another_file():
    Table(COLUMNS).write("rocks", format="votable")
    head, _, rest = Path("rocks").read_text().partition("<TABLEDATA>")
    stream = f'<BINARY><STREAM href="{Path("other").absolute().as_uri()}"/></BINARY>'
    Path("rocks").write_text(head + stream + rest.partition("</TABLEDATA>")[2])
    with pytest.raises(InputError, match="refers to data outside it"):
        read_targets("rocks")


def test_a_file_that_unpacks_to_more_than_the_limit_is_refused_unread(monkeypatch):
    monkeypatch.setattr(libraries, "LARGEST_TABLE", 1_000_000)
    with zipfile.ZipFile(archive := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as parts:
        parts.writestr("xl/sharedStrings.xml", "x" * 2_000_000)
    Path("workbook").write_bytes(archive.getvalue())
    pd.DataFrame({"a": [1.0] * 200_000}).to_parquet("parquet")
    Path("votable").write_bytes(gzip.compress(b"<VOTABLE>" + b"x" * 2_000_000))
    for name in ("workbook", "parquet", "votable"):
        with pytest.raises(InputError, match="over 1 MB, which is the limit"):
            read_targets(name)


def test_an_ecsv_column_keeps_its_unit_under_an_edited_title():
    in_other_units().write("rocks.ecsv")
    Path("rocks").write_text(Path("rocks.ecsv").read_text().replace("epoch a e", "epoch sma e"))
    with pytest.raises(InputError, match="'sma' is in km"):
        read_targets("rocks")
