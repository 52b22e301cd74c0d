"""Tables under a header: CSV and its dialects, JPL's element tables, the GTOC lists."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice, repeat

from arpsolve.catalogs.columns import Columns, Unreadable
from arpsolve.catalogs.remarks import Remarks
from arpsolve.catalogs.rows import FileError, Record
from arpsolve.catalogs.text import holds_elements
from arpsolve.catalogs.titles import recognised

_WORD = re.compile(r"""'([^']*)'(?!\S)|"([^"]*)"(?!\S)|(\S+)""")
_RULE = re.compile(r" *-+( +-+){3,}\s*")
_MISALIGNED = "the row does not keep to the columns that the dashes mark."
_LINES_AT_ONCE = 256
_RULES = "-=:|` \t\x1a"


@dataclass(frozen=True)
class Header:
    line: int
    titles: list[str]
    delimiter: str = ""
    """Empty for white space."""
    starts: tuple[int, ...] = ()
    """Where the columns start, if a rule of dashes gives their widths."""


def find_header(head: Sequence[str]) -> Header | None:
    """The line, and the way of splitting it, that names the most fields."""
    best, most = None, 3
    for k, line in enumerate(head):
        if holds_elements(line):
            continue
        for header in _readings(k + 1, line[:10_000], "".join(head[k + 1 : k + 2])):
            count = recognised(header.titles)
            # A comment that lists the columns gives way to a header that does.
            if count > most or (
                best and count == most and best.line <= k and head[best.line - 1].startswith("#")
            ):
                best, most = header, count
    return best


def _readings(number: int, line: str, following: str) -> Iterator[Header]:
    if _RULE.fullmatch(following):
        starts = (0, *(gap.end() for gap in re.finditer("- +(?=-)", following)))
        yield Header(number, _slices(line, starts), starts=starts)
    line = line.lstrip("#")
    for delimiter in ",;\t|":
        titles = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        yield Header(number, titles, delimiter)
    yield Header(number, re.split(r"\s{2,}", line.strip()))
    yield Header(number, re.split(r"\s+(?![\s(\[])", line.strip()))


def table_records(lines: Iterator[str], header: Header, remarks: Remarks) -> Iterator[Record]:
    for number, line in enumerate(islice(lines, header.line), 1):
        if holds_elements(line) and not line.startswith("#"):
            raise FileError("this row stands above the header. Move it below.", number)
        if number < header.line and not holds_elements(line):
            remarks.note(number, line)
    columns, started = Columns(header.titles), False
    columns.require(header.line)
    for number, record in (_delimited if header.delimiter else _spaced)(lines, header):
        # A first cell that is more than blanks and rules tells as much as the whole record.
        if not (record and (text := record[0].strip()).strip(_RULES)):
            text = "".join(record).strip()
        if not text.strip(_RULES) or record == header.titles:
            continue
        if text[0] == "#":
            remarks.note_comment(number, " ".join(record))
        elif not started and columns.holds_units(record):
            columns.take_units(record, number)
        else:
            started = True
            yield number, record, columns


def _spaced(lines: Iterator[str], header: Header) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(lines, header.line + 1):
        if header.starts:
            gaps = "".join(line[start - 1 : start] for start in header.starts[1:])
            cells = _slices(line, header.starts)
            yield number, Unreadable(cells, _MISALIGNED) if gaps.strip() else cells
            continue
        words = ["".join(groups) for groups in _WORD.findall(line)]
        if len(words) > len(header.titles):
            # A name may hold single spaces where wider gaps part the columns.
            phrases = re.split(r"\s{2,}|\t", line.strip())
            words = phrases if len(phrases) == len(header.titles) else words
        yield number, words


def _delimited(lines: Iterator[str], header: Header) -> Iterator[tuple[int, list[str]]]:
    """Until a quote or a padded cell comes, splitting gives what `csv` does in half the time."""
    number, mark = header.line + 1, header.delimiter
    while some := list(islice(lines, _LINES_AT_ONCE)):
        text = "".join(some).removesuffix("\n")
        if '"' in text or f"{mark} " in text or "\n " in f"\n{text}":
            yield from _quoted(chain(some, lines), number, mark)
            return
        yield from enumerate(map(str.split, text.split("\n"), repeat(mark)), number)
        number += len(some)


def _quoted(lines: Iterable[str], first: int, delimiter: str) -> Iterator[tuple[int, list[str]]]:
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


def _slices(line: str, starts: Sequence[int]) -> list[str]:
    return [line[start:end].strip() for start, end in zip(starts, [*starts[1:], None], strict=True)]
