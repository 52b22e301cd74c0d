"""Reads JPL's ELEMENTS.COMET, whose first column holds both the number and the name."""

import re
from collections.abc import Iterable, Iterator

from arpsolve.readers.columns import Columns, Unreadable
from arpsolve.readers.remarks import Remarks
from arpsolve.readers.rows import FileError, Record
from arpsolve.readers.text import holds_elements, numbered

_TITLES = ("Num", "Name", "Epoch", "q", "e", "i", "w", "Node", "Tp", "Ref")
JPL_COMET_HEADER = re.compile('[ "]*' + r"[ \xa0]+".join(_TITLES) + r"\b", re.IGNORECASE)

_COLUMNS = Columns(["name", "Epoch", "q", "e", "i", "w", "Node", "Tp"])
_NUMBER = r"\s+(\d{0,3}[.,]\d+)"
_ELEMENTS = re.compile(rf"\s(-?\d+){_NUMBER * 5}\s+(-?\d{{1,4}})(\d\d)(\d\d[.,]\d+)\s+\S")


def jpl_comet_records(lines: Iterable[str], remarks: Remarks) -> Iterator[Record]:
    """Yield a record for each row below the header."""
    started = False
    for number, line in numbered(lines):
        if JPL_COMET_HEADER.match(line):
            started = True
        elif line[0] == "#":
            remarks.note_comment(number, line)
        elif not started and holds_elements(line):
            raise FileError("this row stands above the header. Move it below.", number)
        elif not started:
            remarks.note(number, line)
        elif line.strip("- "):
            yield number, _cells(line), _COLUMNS


def _cells(line: str) -> list[str]:
    """List the cells of a line in the order of `_COLUMNS`, or mark it as `Unreadable`."""
    if (found := _ELEMENTS.search(line[:400])) is None:
        cause = "the row lacks one of Epoch, q, e, i, w, Node, Tp and Ref, or one is not a number."
        return Unreadable([re.split(r"\s{2}", line[:60])[0]], cause)
    *elements, year, month, day = found.groups()
    return [line[: found.start()].strip(), *elements, f"{int(year):04}-{month}-{day}"]
