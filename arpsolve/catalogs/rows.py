"""What every format is reduced to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from arpsolve.model.errors import InputError


class Cell(NamedTuple):
    column: str
    """As the file spells it."""
    text: str


RowCells = dict[str, Cell]
"""By field: epoch, tp, a, q, e, i, om, w, ma, n, equinox. Blank cells are included.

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

    def fault(self, raw: Any) -> str:
        """Why the cells cannot be told apart, or nothing."""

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
    date_titles: tuple[str, str] = ("epoch", "tp")
    """Those of `epoch` and `tp`, which say how a number counts the days."""
    is_aligned: bool = True

    def fault(self) -> str:
        """Why the cells cannot be told apart, or nothing."""
        if self.is_aligned:
            return self.layout.fault(self.raw)
        return "the row does not keep to the columns that the dashes mark."


class FileError(InputError):
    """A fault whose message still lacks the name of the file."""

    def __init__(self, message: str, line: int | str | None = None) -> None:
        super().__init__(message)
        self.line = line
