"""Recognises the format of a file or a table by its content, and streams its records."""

from collections.abc import Generator, Iterator, Sequence
from pathlib import Path
from typing import Any

from arpsolve.catalogs.columns import PLAIN_HEADER
from arpsolve.catalogs.formats.fixed_columns import ASTORB_ROW, MPC_ROW, astorb_records, mpc_records
from arpsolve.catalogs.formats.horizons import (
    HORIZONS_TABLE,
    horizons_records,
    is_from_astroquery,
    newest_of_each,
)
from arpsolve.catalogs.formats.in_memory import memory_records, titles_in
from arpsolve.catalogs.formats.jpl_comets import JPL_COMET_HEADER, jpl_comet_records
from arpsolve.catalogs.formats.json_rows import JSON_START, json_records
from arpsolve.catalogs.formats.mpc_comets import MPC_COMET_ROW, mpc_comet_records
from arpsolve.catalogs.formats.oef import OEF_HEADER, oef_records
from arpsolve.catalogs.formats.sorcha import is_from_sorcha, sorcha_records
from arpsolve.catalogs.formats.tables import find_header, table_records
from arpsolve.catalogs.formats.unread import refuse_binary, refuse_text
from arpsolve.catalogs.remarks import Remarks
from arpsolve.catalogs.rows import FileError, Record
from arpsolve.catalogs.text import open_text

_HEAD_CHARACTERS, _HEAD_LINES = 1 << 17, 200


def file_records(path: Path, remarks: Remarks) -> Generator[Record, None, None]:
    with open_text(path, refuse_binary) as file:
        start = file.read(_HEAD_CHARACTERS)
        file.seek(0)
        head = start.split("\n")[:_HEAD_LINES]
        if not start.strip():
            raise FileError("the file is empty.")
        if JSON_START.match(start):
            yield from json_records(file, remarks)
        elif any(map(MPC_ROW.match, head)):
            yield from mpc_records(file, remarks)
        elif any(map(ASTORB_ROW.match, head)):
            yield from astorb_records(file, remarks)
        elif HORIZONS_TABLE.search(start):
            yield from horizons_records(file, remarks)
        elif any(map(OEF_HEADER.match, head)):
            yield from oef_records(file, head)
        elif any(map(JPL_COMET_HEADER.match, head)):
            yield from jpl_comet_records(file, remarks)
        elif any(map(MPC_COMET_ROW.match, head)):
            yield from mpc_comet_records(file, remarks)
        elif header := find_header(head):
            yield from _by_titles(table_records(file, header, remarks), header.titles, remarks)
        else:
            refuse_text(head)
            for number, line in enumerate(head, 1):
                remarks.note(number, line)
            raise FileError(
                "the file is in none of the formats that are read, and has no header. Columns are "
                f"never guessed: add a header such as {PLAIN_HEADER}."
            )


def records_in_memory(table: Any, remarks: Remarks) -> Generator[Record, None, None]:
    yield from _by_titles(memory_records(table, remarks), titles_in(table), remarks)


def _by_titles(
    records: Iterator[Record], titles: Sequence[str], remarks: Remarks
) -> Iterator[Record]:
    """Some programs write a table that has rules of its own."""
    if is_from_astroquery(titles):
        return newest_of_each(records, remarks)
    return sorcha_records(records) if is_from_sorcha(titles) else records
