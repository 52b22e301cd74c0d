"""Gives one interface to the rows of targets, whether of a file or of a table in memory."""

import os
import re
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

from arpsolve.model.errors import InputError
from arpsolve.readers.formats.in_memory import readable_twice
from arpsolve.readers.formats.libraries import library_table
from arpsolve.readers.formats.recognise import file_records, library_records, records_in_memory
from arpsolve.readers.remarks import Remarks
from arpsolve.readers.rows import FileError, Record

RecordSource = Callable[[Remarks], Generator[Record, None, None]]
"""A function that reads the records from the start, each time that it is called."""
TABLE = "table"
"""The name of an instance that is made from a table in memory."""
_TOO_LARGE = "the file does not fit in the memory allowed. Allow more, or give a shorter file."


class TargetSource(NamedTuple):
    """Holds the way to read a file or a table, and the label that messages give it."""

    label: str
    records: RecordSource
    has_lines: bool = True

    def said(self, message: str, line: int | str | None = None) -> str:
        """Return the message with the source's label and the line before it.

        For a table, "line" becomes "row" and "the file" becomes "the table".
        """
        text = message if line is None else f"line {line}: {message}"
        if not self.has_lines:
            text = re.sub(r"\bline (?=\d)", "row ", re.sub(r"\b([Tt]he) file\b", r"\1 table", text))
        return f"{self.label}{': ' if line is None else ', '}{text}"

    @contextmanager
    def errors(self, remarks: Remarks) -> Iterator[None]:
        """Turn a `FileError` or a lack of memory in the block into a labelled `InputError`."""
        try:
            try:
                yield
            except FileError:
                remarks.check()  # Another centre or frame is the cause to name first.
                raise
        except FileError as error:
            raise InputError(self.said(str(error), error.line)) from error
        except MemoryError:
            raise InputError(self.said(_TOO_LARGE)) from None


def source_of(targets: object) -> TargetSource:
    """Return the source for a path or a table. A file that a library reads is read at once."""
    if not isinstance(targets, str | os.PathLike):
        return TargetSource("the table", partial(records_in_memory, readable_twice(targets)), False)
    source = TargetSource(str(path := Path(targets)), partial(file_records, path))
    with source.errors(Remarks()):
        table = library_table(path)
    return TargetSource(source.label, partial(library_records, table), False) if table else source
