"""What every format is reduced to."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice, repeat
from operator import itemgetter
from typing import Any, NamedTuple, Protocol

from arpsolve.model.errors import InputError
from arpsolve.readers.deadline import stop_if_late

_CHUNK = 512


class Cell(NamedTuple):
    column: str
    """As the file spells it."""
    text: str


RowCells = dict[str, Cell]
"""By field: epoch, tp, a, q, e, i, om, w, ma, varpi, nu, n, equinox. Blank cells are included.

Two more may be the epoch: `date` by its title, and `untitled date` by its text alone.
"""


class RowLayout(Protocol):
    """Where the cells lie in the `raw` form of a row: a line, or a list of texts."""

    titles: Sequence[str]
    positions: Mapping[str, int]
    """For each field, its place among the titles."""
    extras: Sequence[int]
    """The places of the columns that may state a centre or a frame."""
    is_shared: bool
    """Whether all the rows of the file have these columns."""

    def heads(self, raws: Sequence[Any]) -> "RowHeads": ...

    def fault(self, raw: Any) -> str:
        """Why the cells cannot be told apart, or nothing."""

    def are_regular(self, raws: Sequence[Any]) -> bool:
        """A quick test of many rows. If it holds, none has a fault."""

    def cut(self, raw: Any) -> RowCells:
        """For a row without a fault."""

    def column(self, position: int, raws: Sequence[Any]) -> list[str]:
        """One cell of each row. It is blank where a row ends before it."""


@dataclass(slots=True)
class Row:
    """Only what a search needs is cut out at once, since few rows of a catalogue are chosen."""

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
    """Those of `epoch` and `tp`, which say how a number counts the days."""


class RowHeads(NamedTuple):
    """What a search needs of many rows, with one list for each field of `Row`."""

    names: Sequence[str]
    aliases: Sequence[Sequence[str]]
    codes: Sequence[str]
    epochs: Sequence[str]
    tps: Sequence[str]
    date_titles: Sequence[tuple[str, str]]


Record = tuple[int | str, Any, RowLayout]
"""A row's line, raw form and layout."""


class RowBlock:
    """Records of one layout. They are cut a column at a time, which is far faster than by rows."""

    def __init__(self, records: Sequence[Record], places: Sequence[int]) -> None:
        self.lines: list[int | str] = list(map(itemgetter(0), records))
        self.raws: list[Any] = list(map(itemgetter(1), records))
        self.layout = records[0][2]
        self.heads = self.layout.heads(self.raws)
        self.places = places
        """Of its rows, among those of the chunk."""

    def row(self, k: int) -> Row:
        names, aliases, codes, epochs, tps, titles = self.heads
        head = names[k], aliases[k], codes[k], epochs[k], tps[k]
        return Row(self.lines[k], *head, self.raws[k], self.layout, titles[k])

    def __iter__(self) -> Iterator[Row]:
        *first, titles = self.heads
        return map(Row, self.lines, *first, self.raws, repeat(self.layout), titles)


def chunks(records: Iterable[Record]) -> Iterator[list[RowBlock]]:
    """A few hundred records at a time. Only those of a JSON list make more than one block."""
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
    """The rows of one chunk."""
    if len(blocks) == 1:
        return blocks[0]
    rows = {k: row for block in blocks for k, row in zip(block.places, block, strict=True)}
    return [rows[k] for k in range(len(rows))]


def rows_of(records: Iterable[Record]) -> Iterator[Row]:
    return chain.from_iterable(map(in_order, chunks(records)))


class OutOfRange(InputError):
    """A row is right, but its orbit or its date is beyond what can be flown. Comets have both."""


class FileError(InputError):
    """A fault whose message still lacks the name of the file."""

    def __init__(self, message: str, line: int | str | None = None) -> None:
        super().__init__(message)
        self.line = line
