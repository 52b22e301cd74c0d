"""Recognises a file's format, and streams its records."""

from collections.abc import Generator, Iterator
from contextlib import contextmanager
from pathlib import Path

from arpsolve.catalogs.catalogues import ASTORB_ROW, MPC_ROW, astorb_records, mpc_records
from arpsolve.catalogs.columns import PLAIN_HEADER
from arpsolve.catalogs.json_rows import JSON_START, json_records
from arpsolve.catalogs.remarks import Remarks
from arpsolve.catalogs.rows import FileError, Record
from arpsolve.catalogs.tables import find_header, table_records
from arpsolve.catalogs.text import open_text
from arpsolve.model.errors import InputError

_HEAD_CHARACTERS, _HEAD_LINES = 1 << 17, 200


def file_records(path: Path, remarks: Remarks) -> Generator[Record, None, None]:
    with open_text(path) as file:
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
        elif header := find_header(head):
            yield from table_records(file, header, remarks)
        else:
            for number, line in enumerate(head, 1):
                remarks.note(number, line)
            raise FileError(
                "the file does not start as JSON, is not in the MPC's or Lowell's columns, and has "
                f"no header. Columns are never guessed: add a header such as {PLAIN_HEADER}."
            )


@contextmanager
def errors_in(source: str, remarks: Remarks) -> Iterator[None]:
    """Put the name of the file, and the line, before the message of a `FileError`."""
    try:
        try:
            yield
        except FileError:
            remarks.check()  # Another centre or frame is the cause to name first.
            raise
    except FileError as error:
        place = "" if error.line is None else f", line {error.line}"
        raise InputError(f"{source}{place}: {error}") from error
