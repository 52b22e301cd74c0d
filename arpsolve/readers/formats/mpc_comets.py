"""Reads the MPC's comets: the lines of CometEls.txt, and the objects of cometels.json."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from arpsolve.readers.columns import Columns, Unreadable
from arpsolve.readers.remarks import Remarks
from arpsolve.readers.rows import Record
from arpsolve.readers.split_dates import calendar_date
from arpsolve.readers.text import as_text, holds_elements, numbered

_CODE = r'[ \t"]*(\d{0,4}[ACDIPX](?:[-\w]{7}|[ \t]{1,7}[a-z]{1,2})?)'
_DATE = r"[ \t]+(-?\d{1,4})[ \t]+(\d\d?)[ \t]+(\d\d?)([.,]\d+)"
MPC_COMET_ROW = re.compile(_CODE + _DATE + r"[ \t]+\d+[.,]\d+[ \t]")

_COLUMNS = Columns(["name", "id", "tp", "q", "e", "Peri", "Node", "i", "epoch", "H", "G"])
_ROW = re.compile(
    _CODE
    + _DATE
    + r"\s+(\d{1,3}[.,]\d{3,})" * 5
    + r"(?:\s+(\d{8}))?"
    + r"(?:\s+(-?\d\d?[.,]\d\d?))?" * 2
    + r"\s+(\d{0,4}[ACDIPX][-/].*?|\d{1,4}[PDI])(?:\s{2}.*|\t.*|\s(?:MPE?C|NK) ?\d.*)?"
)
_KEYS = ("Perihelion_dist", "e", "Peri", "Node", "i")


def mpc_comet_records(lines: Iterable[str], remarks: Remarks) -> Iterator[Record]:
    """Yield a record for each line after the preamble that is neither blank nor a comment."""
    started = False
    for number, line in numbered(lines):
        if line[0] == "#":
            remarks.note_comment(number, line)
        elif started := started or holds_elements(line):
            yield number, _cells(line), _COLUMNS
        else:
            remarks.note(number, line)


def _cells(line: str) -> list[str]:
    """List the cells of a line in the order of `_COLUMNS`, or mark it as `Unreadable`."""
    if (row := _ROW.fullmatch(line[:400])) is None:
        found = re.search(r"\b\d{0,4}[ACDIPX][-/](\S| (?! ))*", line[:400])
        cause = "the row lacks the time of perihelion, q, e, an angle or the name of CometEls.txt."
        return Unreadable([found[0] if found else line[:12]], cause)
    code, year, month, day, fraction, *numbers, name = row.groups("")
    return [name, code, calendar_date(year, month, day + fraction), *numbers]


def is_mpc_comet(value: Mapping[str, Any]) -> bool:
    """Tell whether a JSON object has the keys of a comet in the MPC's cometels.json."""
    return "Year_of_perihelion" in value or ("Designation_and_name" in value and "a" not in value)


def mpc_comet_record(value: Mapping[str, Any], place: str) -> Record:
    """Return the record of one object of cometels.json."""

    def texts(*keys: str) -> list[str]:
        return [as_text(value.get(key)) for key in keys]

    year, month, day = texts("Year_of_perihelion", "Month_of_perihelion", "Day_of_perihelion")
    epoch = texts("Epoch_year", "Epoch_month", "Epoch_day")
    name, kind, packed = texts("Designation_and_name", "Orbit_type", "Provisional_packed_desig")
    cells = [name, packed and kind + packed, calendar_date(year, month, day)]
    cells += *texts(*_KEYS), calendar_date(*epoch) if any(epoch) else "", *texts("H", "G")
    return place, cells, _COLUMNS
