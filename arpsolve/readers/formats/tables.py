"""Reads tables under a header: CSV and its dialects, JPL's element tables and the GTOC lists."""

import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import chain, islice, repeat

from arpsolve.readers.columns import Columns, Unreadable
from arpsolve.readers.formats.headers import Header, ecsv_units, filled, slices
from arpsolve.readers.formats.sorcha import with_plain_titles
from arpsolve.readers.remarks import Remarks
from arpsolve.readers.rows import FileError, Record
from arpsolve.readers.text import holds_elements
from arpsolve.readers.titles import FEWEST_TITLES, recognised

_WORD = re.compile(r"""'([^']*)'(?!\S)|"([^"]*)"(?!\S)|(\S+)""")
_MISALIGNED = "the row does not keep to the columns that the dashes mark."
_ASTROPY_CONVERTS = "If astropy is installed, it converts those of a single, whole ECSV file."
_LINES_AT_ONCE = 256
_RULES = "-=:|` \t\x1a"
_MOST_COMMENTS = 5000
_FIELDS_OF_AN_ORBIT = 7
"""A name and six elements."""

_Cells = tuple[int, list[str]]
"""The number of a line, and its cells."""


def table_records(lines: Iterator[str], header: Header, remarks: Remarks) -> Iterator[Record]:
    """Yield the records of a text table. `lines` has the whole file, from its first line."""
    above = list(islice(lines, header.line))
    for number, line in enumerate(above, 1):
        if holds_elements(line) and not line.startswith("#"):
            raise FileError("this row stands above the header. Move it below.", number)
        if number < header.line and not holds_elements(line):
            remarks.note(number, line)
    rows = (_delimited if header.delimiter else _spaced)(lines, header)
    if header.has_runs:
        rows = ((number, filled(cells)) for number, cells in rows)
    yield from records_under((header.line, header.titles), rows, remarks, above)


def records_under(
    header: _Cells, rows: Iterable[_Cells], remarks: Remarks, above: Sequence[str] = ()
) -> Iterator[Record]:
    """Yield a record for each row of data, and skip lines of units, dashes and comments.

    A record is the line's number, its cells and the layout of its columns. Tables may follow one
    another, and each row is read by the last header above it. `above` has the lines before the
    first header.
    """
    columns, started = _columns_under(header, above), False
    columns.require(header[0])  # A fault of a later header matters only if its rows are chosen.
    comments, place_of_e = deque[str](maxlen=_MOST_COMMENTS), columns.positions["e"]
    for number, record in rows:
        # A first cell that is more than blanks and rules tells as much as the whole record.
        if not (record and (text := record[0].strip()).strip(_RULES)):
            text = "".join(record).strip()
        if not text.strip(_RULES):
            continue
        is_comment = text[0] == "#"
        # Nearly every row ends its eccentricity with a digit, and so is no header.
        e = "" if is_comment or len(record) <= place_of_e else record[place_of_e]
        if e[-1:].isdigit() and not e[0].isalpha():
            started = True
            yield number, record, columns
        elif not (started or is_comment) and columns.holds_units(record):
            columns = columns.with_units(record, number)
        elif (started or not is_comment) and (titles := _titles_in(record, len(columns.titles))):
            columns, started = _columns_under((number, titles), comments), False
            place_of_e = columns.positions.get("e", 0)
            comments.clear()
        elif is_comment:
            comments.append(" ".join(record))
            remarks.note_comment(number, comments[-1])
        else:
            started = True
            yield number, record, columns


def _titles_in(record: list[str], width: int) -> list[str]:
    """Return the column titles in a line if it is the header of a further table, or else []."""
    if holds_elements(" ".join(record)):
        return []
    if not record[0].startswith("#"):
        return record if recognised(record) >= FEWEST_TITLES else []
    # NumPy writes its header as a comment. Prose would hardly have a title for every column.
    titles = [first, *record[1:]] if (first := record[0].lstrip("# ")) else record[1:]
    is_whole = len(titles) == width and recognised(titles) >= _FIELDS_OF_AN_ORBIT
    return titles if is_whole else []


def _columns_under(header: _Cells, comments: Sequence[str]) -> Columns:
    """Return the layout of the columns that a header names.

    If ECSV comments give units for the columns, those are checked.
    """
    line, titles = header
    columns = _shared_columns(tuple(titles))
    if any("%ECSV" in comment[:10] for comment in comments):
        try:
            columns.require_units(ecsv_units(list(comments), titles))
        except FileError as error:
            raise FileError(f"{error} {_ASTROPY_CONVERTS}", line) from error
    return columns


@lru_cache(maxsize=64)
def _shared_columns(titles: tuple[str, ...]) -> Columns:
    """Return the layout of the columns with these titles, as one object for equal titles.

    Rows are read in blocks of one layout, so a repeated header must not begin another.
    """
    return Columns(with_plain_titles(titles))


def _spaced(lines: Iterator[str], header: Header) -> Iterator[_Cells]:
    """Split each line into cells at white space, and yield its number and its cells.

    If dashes under the header mark the columns, the line is cut at those places instead.
    """
    for number, line in enumerate(lines, header.line + 1):
        if header.starts:
            gaps = "".join(line[start - 1 : start] for start in header.starts[1:])
            cells = slices(line, header.starts)
            yield number, Unreadable(cells, _MISALIGNED) if gaps.strip() else cells
            continue
        words = ["".join(groups) for groups in _WORD.findall(line)]
        if len(words) > len(header.titles):
            # A name may hold single spaces where wider gaps part the columns.
            phrases = re.split(r"\s{2,}|\t", line.strip())
            words = phrases if len(phrases) == len(header.titles) else words
        yield number, words


def _delimited(lines: Iterator[str], header: Header) -> Iterator[_Cells]:
    """Yield the cells of lines that are parted by the header's delimiter.

    Until a quote or a padded cell comes, splitting gives what `csv` does in half the time.
    """
    number, mark = header.line + 1, header.delimiter
    while some := list(islice(lines, _LINES_AT_ONCE)):
        text = "".join(some).removesuffix("\n")
        if '"' in text or f"{mark} " in text or "\n " in f"\n{text}":
            yield from _quoted(chain(some, lines), number, mark)
            return
        yield from enumerate(map(str.split, text.split("\n"), repeat(mark)), number)
        number += len(some)


def _quoted(lines: Iterable[str], first: int, delimiter: str) -> Iterator[_Cells]:
    """Yield the cells of lines as `csv` reads them. The line numbers start at `first`."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = first
    try:
        for record in reader:
            following = first + reader.line_num
            if following > number + 1 and any("\n" in c and holds_elements(c) for c in record):
                raise FileError("a quote opens here and swallows other rows. Close it.", number)
            yield number, record
            number = following
    except csv.Error as error:
        raise FileError(f"this is not CSV ({error}). Look for an open quote.", number) from error
