"""Finds the one sheet of a workbook that holds elements, and reads the rows under its header."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from arpsolve.readers.columns import PLAIN_HEADER
from arpsolve.readers.formats.in_memory import cell_text
from arpsolve.readers.formats.libraries import Sheets
from arpsolve.readers.formats.tables import records_under
from arpsolve.readers.remarks import Remarks
from arpsolve.readers.rows import FileError, Record
from arpsolve.readers.titles import FEWEST_TITLES, recognised

_HEAD_ROWS = 200


def sheet_records(sheets: Sheets, remarks: Remarks) -> tuple[Iterator[Record], list[str]]:
    """Return the records, numbered as a spreadsheet numbers its rows, and their titles."""
    headers = {name: line for name, grid in sheets.by_name.items() if (line := _header_of(grid))}
    if not headers:
        raise FileError(
            f"no sheet has a header in its first {_HEAD_ROWS} rows. Columns are never guessed: "
            f"add a header such as {PLAIN_HEADER}."
        )
    if len(headers) > 1:
        raise FileError(
            f"the sheets {' and '.join(map(repr, headers))} each hold elements. Save the one that "
            "you mean as a file of its own."
        )
    ((name, line),) = headers.items()
    rows = _rows(sheets.by_name[name])
    *above, (_, titles) = islice(rows, line)
    for number, cells in above:
        remarks.note(number, ",".join(filter(None, cells)))
    return records_under((line, titles), rows, remarks), titles


def _rows(grid: Any) -> Iterator[tuple[int, list[str]]]:
    """Yield the number from 1 of each row of a sheet, and its cells as text."""
    return enumerate((list(map(cell_text, row)) for row in grid.itertuples(index=False)), 1)


def _header_of(grid: Any) -> int | None:
    """Return the number of the row that names the most fields, or None if none is a header."""
    counts = {number: recognised(cells) for number, cells in islice(_rows(grid), _HEAD_ROWS)}
    best = max(counts, key=counts.__getitem__, default=0)
    return best if best and counts[best] >= FEWEST_TITLES else None
