"""Defines the records, rows and blocks of rows that every format is reduced to."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice, repeat
from operator import itemgetter
from typing import Any, NamedTuple, Protocol

from arpsolve.model.errors import InputError
from arpsolve.readers.deadline import stop_if_late

_CHUNK = 512


class Cell(NamedTuple):
    """Holds the text of one cell, and the title of its column."""

    column: str
    """The title, as the file spells it."""
    text: str


RowCells = dict[str, Cell]
"""The cells of a row by field, blank ones included.

The fields are epoch, tp, a, q, e, i, om, w, ma, varpi, nu, n and equinox. Two more may be the
epoch: `date` by its title, and `untitled date` by its text alone.
"""


class RowLayout(Protocol):
    """Says where the cells lie in the `raw` form of a row, which is a line or a list of texts."""

    titles: Sequence[str]
    """The title of each column."""
    positions: Mapping[str, int]
    """For each field, its place among the titles."""
    extras: Sequence[int]
    """The places of the columns that may state a centre or a frame."""
    is_shared: bool
    """Whether all the rows of the file have these columns."""

    def heads(self, raws: Sequence[Any]) -> "RowHeads":
        """Cut out the names and dates of some rows."""

    def fault(self, raw: Any) -> str:
        """Return the reason why a row's cells cannot be told apart, or "" if they can."""

    def are_regular(self, raws: Sequence[Any]) -> bool:
        """Test many rows quickly. If this returns true, none of them has a fault."""

    def cut(self, raw: Any) -> RowCells:
        """Return a row's cells by field. The row must have no fault."""

    def column(self, position: int, raws: Sequence[Any]) -> list[str]:
        """List one cell of each row. The cell is blank where a row ends before it."""


@dataclass(slots=True)
class Row:
    """Holds one row of a file, with only its names and dates cut out of its `raw` form.

    The rest is left until the row is chosen, as few rows of a catalogue are.
    """

    line: int | str
    name: str
    aliases: Sequence[str]
    code: str
    """An identifier that only matches exactly: packed `A0000` and `a0000` are two asteroids."""
    epoch: str
    tp: str
    raw: Any
    layout: RowLayout
    date_titles: tuple[str, str]
    """The titles of `epoch` and `tp`, which say how a number counts the days."""


class RowHeads(NamedTuple):
    """Holds the names and dates of many rows, with one list for each such field of `Row`."""

    names: Sequence[str]
    aliases: Sequence[Sequence[str]]
    codes: Sequence[str]
    epochs: Sequence[str]
    tps: Sequence[str]
    date_titles: Sequence[tuple[str, str]]


Record = tuple[int | str, Any, RowLayout]
"""A row's line, raw form and layout."""


class RowBlock:
    """Holds records of one layout, with their names and dates cut out.

    They are cut a column at a time, which is far faster than by rows.
    """

    def __init__(self, records: Sequence[Record], places: Sequence[int]) -> None:
        self.lines: list[int | str] = list(map(itemgetter(0), records))
        self.raws: list[Any] = list(map(itemgetter(1), records))
        self.layout = records[0][2]
        self.heads = self.layout.heads(self.raws)
        self.places = places
        """The place of each of its rows among those of the chunk."""

    def row(self, k: int) -> Row:
        """Return the block's row at the index `k`."""
        names, aliases, codes, epochs, tps, titles = self.heads
        head = names[k], aliases[k], codes[k], epochs[k], tps[k]
        return Row(self.lines[k], *head, self.raws[k], self.layout, titles[k])

    def __iter__(self) -> Iterator[Row]:
        *first, titles = self.heads
        return map(Row, self.lines, *first, self.raws, repeat(self.layout), titles)


def chunks(records: Iterable[Record]) -> Iterator[list[RowBlock]]:
    """Yield the records a few hundred at a time, as one block for each layout among them.

    The time limit is checked before each chunk.
    """
    stream, done = iter(records), 0
    while chunk := list(islice(stream, _CHUNK)):
        stop_if_late(done := done + len(chunk))
        if len(set(map(itemgetter(2), chunk))) == 1:
            yield [RowBlock(chunk, range(len(chunk)))]
            continue
        places: dict[RowLayout, list[int]] = {}
        for k, (_, _, layout) in enumerate(chunk):
            places.setdefault(layout, []).append(k)
        yield [RowBlock([chunk[k] for k in group], group) for group in places.values()]


def in_order(blocks: Sequence[RowBlock]) -> Iterable[Row]:
    """Return the rows of one chunk's blocks, in the order of the file."""
    if len(blocks) == 1:
        return blocks[0]
    rows = {k: row for block in blocks for k, row in zip(block.places, block, strict=True)}
    return [rows[k] for k in range(len(rows))]


def rows_of(records: Iterable[Record]) -> Iterator[Row]:
    """Yield a `Row` for each record, in order."""
    return chain.from_iterable(map(in_order, chunks(records)))


class OutOfRange(InputError):
    """Says that a row is right, but its orbit or its date is beyond what can be flown."""


class FileError(InputError):
    """Reports a fault of a file, with its line. The message still lacks the file's name."""

    def __init__(self, message: str, line: int | str | None = None) -> None:
        super().__init__(message)
        self.line = line
