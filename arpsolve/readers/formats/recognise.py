"""Recognises the format of a file or a table by its content, and streams its records."""

from collections.abc import Generator, Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from arpsolve.readers.columns import PLAIN_HEADER
from arpsolve.readers.endings import note_ending
from arpsolve.readers.formats.fixed_columns import ASTORB_ROW, MPC_ROW, astorb_records, mpc_records
from arpsolve.readers.formats.headers import find_header
from arpsolve.readers.formats.horizons import (
    HORIZONS_TABLE,
    horizons_records,
    is_from_astroquery,
    newest_of_each,
)
from arpsolve.readers.formats.in_memory import memory_records, titles_in
from arpsolve.readers.formats.jpl_comets import JPL_COMET_HEADER, jpl_comet_records
from arpsolve.readers.formats.json_rows import JSON_START, json_records
from arpsolve.readers.formats.libraries import LibraryTable, Sheets
from arpsolve.readers.formats.mpc_comets import MPC_COMET_ROW, mpc_comet_records
from arpsolve.readers.formats.oef import OEF_HEADER, oef_records
from arpsolve.readers.formats.sheets import sheet_records
from arpsolve.readers.formats.sorcha import is_from_sorcha, sorcha_records
from arpsolve.readers.formats.tables import table_records
from arpsolve.readers.formats.unread import refuse_binary, refuse_lookalike, refuse_text
from arpsolve.readers.remarks import Remarks
from arpsolve.readers.rows import FileError, Record
from arpsolve.readers.text import holds_elements, lines_in, open_text

_HEAD_CHARACTERS, _HEAD_LINES = 1 << 17, 2000
"""The format has to show within this many characters, and within this many lines."""


def file_records(path: Path, remarks: Remarks) -> Generator[Record, None, None]:
    """Yield the records of a text file, in whichever format its start shows."""
    with open_text(path, refuse_binary) as file:
        start = file.start(_HEAD_CHARACTERS)
        head, lines = start.split("\n", _HEAD_LINES)[:_HEAD_LINES], lines_in(file)
        if not start.strip() and len(start) < _HEAD_CHARACTERS:
            raise FileError("the file is empty.")
        if JSON_START.match(start):
            yield from json_records(file, remarks)
        elif any(map(MPC_ROW.match, head)):
            yield from mpc_records(lines, remarks)
        elif any(map(ASTORB_ROW.match, head)):
            yield from astorb_records(lines, remarks)
        elif HORIZONS_TABLE.search(start):
            yield from horizons_records(lines, remarks)
        elif any(map(OEF_HEADER.match, head)):
            yield from oef_records(lines, head)
        elif any(map(JPL_COMET_HEADER.match, head)):
            yield from jpl_comet_records(lines, remarks)
        elif any(map(MPC_COMET_ROW.match, head)):
            yield from mpc_comet_records(lines, remarks)
        else:
            refuse_lookalike(head)
            if (header := find_header(head)) is None:
                raise _unrecognised(head, lines, remarks)
            lines = lines_in(file, partial(note_ending, remarks=remarks))
            yield from _by_titles(table_records(lines, header, remarks), header.titles, remarks)
        if file.warning:
            remarks.warn(file.warning)


def _unrecognised(head: list[str], lines: Iterator[str], remarks: Remarks) -> FileError:
    """Return the error for a file in no format that is read, or raise one that names it."""
    refuse_text(head)
    for number, line in enumerate(islice(lines, len(head)), 1):
        remarks.note(number, line)
    if next(lines, "") and not any(holds_elements(line) and line[0] != "#" for line in head):
        return FileError(
            f"there is no header and no row of elements in the first {len(head):,} lines, which is "
            "as far as they are sought. Remove the text above them."
        )
    return FileError(
        "the file is in none of the formats that are read, and has no header. Columns are never "
        f"guessed: add a header such as {PLAIN_HEADER}."
    )


def library_records(found: LibraryTable, remarks: Remarks) -> Generator[Record, None, None]:
    """Yield the records of a file that a library has read.

    Its rows count from 1, unlike those of a table in Python.
    """
    if isinstance(found.table, Sheets):
        yield from _by_titles(*sheet_records(found.table, remarks), remarks)
        return
    note_ending(found.text, remarks)
    if found.warning:
        remarks.warn(found.warning)
    records = memory_records(found.table, remarks, first=1)
    yield from _by_titles(records, titles_in(found.table), remarks)


def records_in_memory(table: Any, remarks: Remarks) -> Generator[Record, None, None]:
    """Yield the records of a table that was given in Python."""
    yield from _by_titles(memory_records(table, remarks), titles_in(table), remarks)


def _by_titles(
    records: Iterator[Record], titles: Sequence[str], remarks: Remarks
) -> Iterator[Record]:
    """Return the records, filtered as a table from astroquery or Sorcha needs if this is one.

    For astroquery, only each body's newest record stays. For Sorcha, a row whose FORMAT is not read
    is marked as `Unreadable`.
    """
    if is_from_astroquery(titles):
        return newest_of_each(records, remarks)
    return sorcha_records(records) if is_from_sorcha(titles) else records
