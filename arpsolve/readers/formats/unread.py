"""Names the formats that are not read, and says how to get from each to one that is."""

import re
from collections.abc import Sequence

from arpsolve.readers.rows import FileError

_CSV = "Save it as CSV."
_TABLE = "Save it as CSV, or read it in Python and give the table to arpsolve.load or plan."
_HERE = "It is read only as a file of targets, and not inside gzip."
_UNPACK = "Unpack it first. Only gzip is read as it is."
_ELEMENTS = "Get the bodies' elements from JPL's Horizons or Small-Body Database, or from the MPC."
_CONVERT = "Convert them to heliocentric elements, or get those from JPL's Horizons."

WORKBOOK_START = rb"PK\x03\x04.*(\[Content_Types\]|xl/|docProps/|_rels/)"
PARQUET_START = rb"PAR1\x15"
"""`libraries` reads these two formats where they are a file of targets."""

_BINARY = (
    (WORKBOOK_START, "an Excel workbook", _HERE),
    (rb"PK\x03\x04.*opendocument", "an OpenDocument spreadsheet", _CSV),
    (rb"PK\x03\x04", "a zip archive, not a text file", _UNPACK),
    (rb"\xd0\xcf\x11\xe0", "an Excel workbook of the older kind", _CSV),
    (rb"BZh\d1AY", "compressed with bzip2", _UNPACK),
    (rb"\xfd7zXZ", "compressed with xz", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "compressed with Zstandard", _UNPACK),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _UNPACK),
    (rb".{257}ustar", "a tar archive", _UNPACK),
    (PARQUET_START, "a Parquet file", _HERE),
    (rb"ARROW1", "an Arrow or Feather file", _TABLE),
    (rb"\x89HDF", "an HDF5 file", _TABLE),
    (rb"SIMPLE  =", "a FITS file", _TABLE),
    (rb"\x93NUMPY", "a NumPy array", _TABLE),
    (rb"\x80[\x02-\x05][\x95c\]}(]", "a Python pickle", _TABLE),
    (rb"SQLite format 3", "an SQLite database", _TABLE),
    (rb"DAF/SPK|NAIF/DAF", "a SPICE ephemeris (SPK)", _ELEMENTS),
    (rb"%PDF-", "a PDF", "Copy its table into a CSV file."),
)
_TEXT = (
    (r"^version https://git-lfs", "a pointer of Git LFS, not the file", "Run git lfs pull."),
    (r'^\s*\[?\s*\{\s*"[^"\n]+"\s*:', "JSON below other text", "Remove all that is not JSON."),
    (r"<VOTABLE", "a VOTable below other text", "Remove all that is not XML."),
    (r"<!DOCTYPE html|<html", "a web page", "Save the data file that it shows or links to."),
    (r"^CCSDS_O[A-Z]M_VERS", "a CCSDS orbit message", _ELEMENTS),
    (r"^# ?version ?= ?20(17|22)|<ades", "a list of observations (ADES)", _ELEMENTS),
    (r"\A\s*<\?xml", "XML", _TABLE),
    (r"^[^,\n]+,[ehp],[-\d. ]+,.*\d/[\d.]+/\d{4}", "an XEphem database (.edb)", _ELEMENTS),
    (r"^1 \d{5}[A-Z] .*\n2 \d{5} ", "a list of satellites' two-line elements (TLE)", _ELEMENTS),
    (
        r"^.{14}[A-Za-z ]\d{4} \d\d \d\d\.\d+ ?\d\d \d\d \d\d\.\d+ *[-+]\d\d ",
        "a list of observations in the MPC's 80 columns",
        _ELEMENTS,
    ),
    (r"^orbit_SemiMajorAxis|^orbit_PericenterDistance", "Stellarium's ssystem.ini", _ELEMENTS),
    (
        r"JPL/HORIZONS|Target body name|Horizons API",
        "an answer of JPL Horizons with no table of elements between $$SOE and $$EOE",
        "Ask for Osculating Orbital Elements (EPHEM_TYPE=ELEMENTS), with the centre 500@10.",
    ),
    (
        r"\bx\b.{0,12}\by\b.{0,12}\bz\b.{0,12}\b(v_?x|x_?dot)\b",
        "a table of state vectors",
        _CONVERT,
    ),
)
_LOOKALIKES = (
    (
        r"^Epoch .* = JDT? ?\d{7}.*\n(.*\n){0,3}.*\bPeri\.? +\d",
        "the text of Find_Orb, or of a circular of the MPC",
        "Give the orbit in the MPC's format of one line, or type its elements into a CSV file.",
    ),
    (
        r"^#-+0001-+<>",
        "an orbit file of OpenOrb (.orb)",
        "Write it in OpenOrb's format DES, with Keplerian or cometary elements.",
    ),
)
"""The formats that have lines which can pass for a header."""


def refuse_binary(start: bytes) -> None:
    """Refuse a file whose first bytes are those of a known binary format."""
    for pattern, what, way_out in _BINARY:
        if re.match(pattern, start, re.DOTALL):
            raise FileError(f"this is {what}. {way_out}")


def refuse_lookalike(head: list[str]) -> None:
    """Refuse a text in a format that is not read, but could be taken for a table."""
    _refuse(head, _LOOKALIKES)


def refuse_text(head: list[str]) -> None:
    """Refuse a text whose first lines are those of a known format that is not read.

    Call it only for a text in which no format that is read has been found.
    """
    if any(re.match(r"p\s+ktsp\b", line, re.IGNORECASE) for line in head):
        raise FileError("this is a Keplerian TSP. Solve it with arpsolve run and --points.")
    _refuse(head, _TEXT)


def _refuse(head: list[str], formats: Sequence[tuple[str, str, str]]) -> None:
    """Raise the error of the first of the formats whose pattern the lines match."""
    text = "\n".join(line[:300] for line in head)
    for pattern, what, way_out in formats:
        if re.search(pattern, text, re.MULTILINE | re.IGNORECASE):
            raise FileError(f"this is {what}, which arpsolve does not read. {way_out}")
