"""Reads the general formats of tables with astropy or pandas, if the library is installed."""

import importlib
import importlib.util
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from arpsolve.readers.deadline import SMALL_CHARACTERS, ReadingStopped, unless_stopped
from arpsolve.readers.decoding import TextFile
from arpsolve.readers.formats.unread import PARQUET_START, WORKBOOK_START, refuse_binary
from arpsolve.readers.rows import FileError
from arpsolve.readers.text import lines_in, open_text

LARGEST_TABLE = 100_000_000
"""The most bytes, unpacked. These libraries hold all of a table in memory, many times over."""

_BYTES_OF_A_CELL = 8
_ECSV = re.compile(r"\s*# ?%ECSV")
_IPAC = re.compile(r"(\s*\\.*\n)*\s*(\|.*\|[ \t]*\n){1,4}\s*[^|\s][^|\n]*(\n|\Z)")
_VOTABLE = re.compile(r"\s*<(.|\n){0,4000}?(?<=<)VOTABLE\b")
_ELSEWHERE = re.compile(r"<(\w+:)?STREAM\b[^>]*\bhref\b|<!ENTITY|<!ATTLIST")


class _Format(NamedTuple):
    """Holds a format's name in messages, and the packages that read it."""

    name: str
    packages: tuple[str, ...]


class Sheets(NamedTuple):
    """Holds each sheet of a workbook as a plain grid of cells, since any row can be the header."""

    by_name: dict[str, Any]


class LibraryTable(NamedTuple):
    """Holds a file that a library has read."""

    table: Any
    """A table of astropy or pandas, or `Sheets`."""
    text: str = ""
    """The file itself, if it has a row in each line."""
    warning: str = ""
    """What the user should be told of the file's encoding, if anything."""


def library_table(path: Path) -> LibraryTable | None:
    """Read a Parquet, Excel, ECSV, IPAC or VOTable file. Return None for any other."""
    if path.is_file() and (binary := _binary_table(path)):
        return binary
    with open_text(path, refuse_binary) as file:
        found = _text_table(file)
    return found and found._replace(warning=file.warning)


def _text_table(file: TextFile) -> LibraryTable | None:
    """Read an ECSV, IPAC or VOTable file. Return None for any other."""
    start = file.start(1 << 16)
    if _ECSV.match(start):
        return _ecsv(lines_in(file))
    if _IPAC.match(start):
        text = _whole_text(kind := _Format("an IPAC table", ("astropy",)), lines_in(file))
        return LibraryTable(_read(kind, len(text), partial(_ascii, "ipac", text)), text)
    if _VOTABLE.match(start):
        text = _whole_text(kind := _Format("a VOTable", ("astropy",)), file.blocks())
        return LibraryTable(_read(kind, len(text), partial(_votable, text)))
    return None


def _binary_table(path: Path) -> LibraryTable | None:
    """Read a Parquet file or an Excel workbook. Return None for any other."""
    try:
        with path.open("rb") as file:
            start, size = file.read(1024), path.stat().st_size
    except OSError:
        return None  # `open_text` names the cause.
    if re.match(PARQUET_START, start):
        kind, read = _Format("a Parquet file", ("pandas", "pyarrow")), _parquet
    elif re.match(WORKBOOK_START, start, re.DOTALL):
        kind, read = _Format("an Excel workbook", ("pandas", "openpyxl")), _workbook
    else:
        return None
    # Both are compressed, so even a small file can take long.
    return LibraryTable(_read(kind, 100 * size, partial(read, path)))


def _ecsv(lines: Iterator[str]) -> LibraryTable | None:
    """Read an ECSV file with astropy. Return None if that fails, so that it is read as CSV."""
    kind = _Format("an ECSV file", ("astropy",))
    try:
        text = _whole_text(kind, lines)
        table = _read(kind, len(text), partial(_ascii, "ecsv", text))
    except FileError:
        return None
    for title in table.colnames:
        if hasattr(table[title], "jd1") and table[title].format in ("mjd", "jd"):
            table[title] = table[title].value  # The file's own numbers, to the last digit.
    return LibraryTable(table, text)


def _whole_text(kind: _Format, pieces: Iterator[str]) -> str:
    """Join the pieces of a text. Refuse it if it is too large, or its library is missing."""
    _require_packages(kind)
    text = io.StringIO()
    for piece in pieces:
        text.write(piece)
        _require_size(text.tell())
    return text.getvalue()


def _read(kind: _Format, size: int, read: Callable[[], Any]) -> Any:
    """Call a library's reader within the time limit, and turn its errors into a `FileError`."""
    _require_packages(kind)
    try:
        # Their warnings are about the standard of each format, which a user can do nothing about.
        with warnings.catch_warnings(action="ignore"):
            return read() if size <= SMALL_CHARACTERS else unless_stopped(read)
    except (FileError, MemoryError, ReadingStopped):
        raise
    except Exception as error:  # Each library has errors of its own, and lets others through.
        said = " ".join(str(error).split())[:160] or type(error).__name__
        raise FileError(
            f"this is {kind.name}, but {kind.packages[0]} cannot read it ({said}). It may be "
            "damaged or cut short."
        ) from error


def _require_packages(kind: _Format) -> None:
    """Raise `FileError` unless the packages that read this format are installed."""
    if lacking := [name for name in kind.packages if importlib.util.find_spec(name) is None]:
        raise FileError(
            f"this is {kind.name}. Save it as CSV, or install what reads it: pip install "
            f"{' '.join(lacking)}"
        )


def _require_size(size: int) -> None:
    """Raise `FileError` if a table's unpacked size in bytes is over `LARGEST_TABLE`."""
    if size > LARGEST_TABLE:
        raise FileError(
            f"unpacked, the file is over {LARGEST_TABLE // 10**6} MB, which is the limit in its "
            "format. Save it as CSV, which has none."
        )


def _ascii(dialect: str, text: str) -> Any:
    """Read a text with astropy, in one of its ASCII formats."""
    tables = importlib.import_module("astropy.table")
    return tables.Table.read(text.split("\n"), format=f"ascii.{dialect}", guess=False)


def _votable(text: str) -> Any:
    """Read the first table of a VOTable, and refuse one that refers to data outside it."""
    if _ELSEWHERE.search(text):  # astropy would open whatever file or address it names.
        raise FileError("this VOTable refers to data outside it. Save it with its rows inside.")
    votable = importlib.import_module("astropy.io.votable")
    data = re.sub(r"\A\s*<\?xml[^>]*>", "", text).encode()
    tables = votable.parse(io.BytesIO(data), verify="ignore")
    return tables.get_first_table().to_table(use_names_over_ids=True)


def _parquet(path: Path) -> Any:
    """Read a Parquet file: with astropy if that wrote it, and otherwise as a `DataFrame`."""
    with path.open("rb") as file:
        parquet = importlib.import_module("pyarrow.parquet").ParquetFile(file)
        facts = parquet.metadata
        _require_size(sum(facts.row_group(k).total_byte_size for k in range(facts.num_row_groups)))
        _require_size(facts.num_rows * facts.num_columns * _BYTES_OF_A_CELL)
        # astropy keeps the units of its columns in a note of its own, which pandas would drop.
        if b"table_meta_yaml" not in (facts.metadata or ()):
            return parquet.read().to_pandas()
        _require_packages(_Format("a Parquet file from astropy", ("astropy",)))
    return importlib.import_module("astropy.table").Table.read(path.resolve(), format="parquet")


def _workbook(path: Path) -> Sheets:
    """Read every sheet of an Excel workbook, with its cells as they are."""
    with path.open("rb") as file:
        _require_size(sum(part.file_size for part in zipfile.ZipFile(file).infolist()))
        read_excel = importlib.import_module("pandas").read_excel
        as_they_are = {"header": None, "dtype": object, "keep_default_na": False}
        return Sheets(read_excel(file, sheet_name=None, engine="openpyxl", **as_they_are))
