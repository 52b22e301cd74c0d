"""Reads many rows at once, a column at a time, which is many times as fast as `read_row`.

Only a plain row is read in this way: one that states its epoch and all six elements, within their
ranges. Whatever has to be worked out or refused is left to `read_row`.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from operator import itemgetter

import numpy as np

from arpsolve.catalogs.epochs import to_mjd
from arpsolve.catalogs.frames import column_speaks
from arpsolve.catalogs.readings import check_frame
from arpsolve.catalogs.rows import Cell, RowBlock
from arpsolve.catalogs.text import tidy, to_number
from arpsolve.catalogs.values import RANGES, is_j2000
from arpsolve.kernels.arrays import Floats, Ints, Rows
from arpsolve.model.errors import InputError

ELEMENTS = ("epoch_mjd", *RANGES)


class RowBatch:
    """The elements of a block."""

    def __init__(self, block: RowBlock) -> None:
        self.block, self.layout, self.size = block, block.layout, len(block.raws)
        self._raws = block.raws
        self._numbers: dict[int, Floats] = {}
        self.names = block.heads.names
        joined = "|".join(self.names)
        if "  " in joined or not joined.isprintable():
            self.names = list(map(tidy, self.names))
        self.broken: Rows = np.fromiter(map(self.layout.fault, self._raws), bool, self.size)
        """A mask of the rows whose cells cannot be told apart."""
        self.elements: Floats = np.column_stack([self._epochs(), *map(self._field, RANGES)])
        """[row, `ELEMENTS`] as the cells state them, with NaN where they do not."""
        self.plain: Rows = self._plain()
        """A mask of the rows whose name and elements are those that `read_row` gives."""

    def texts(self, position: int) -> list[str]:
        return self.layout.column(position, self._raws)

    def numbers(self, position: int) -> Floats:
        """NaN where a cell is not a finite number."""
        if position not in self._numbers:
            self._numbers[position] = to_numbers(self.texts(position))
        return self._numbers[position]

    def check_frames(self, chosen: Ints) -> list[str]:
        """As `check_frame` of each chosen row, but once for all those that say the same."""
        raws, layout = [self._raws[k] for k in chosen.tolist()], self.layout
        columns = ((layout.titles[k], layout.column(k, raws)) for k in layout.extras)
        speaking = [texts for title, texts in columns if column_speaks(title, texts)]
        first: dict[tuple[str, ...], int] = {}
        for cells, k in zip(zip(*speaking, strict=True), chosen.tolist(), strict=False):
            first.setdefault(cells, k)
        return [warning for k in first.values() for warning in check_frame(self.block.row(k))]

    def _epochs(self) -> Floats:
        titles, epochs = self.block.heads.date_titles, self.block.heads.epochs
        return np.fromiter(map(_mjd_or_nan, map(itemgetter(0), titles), epochs), float, self.size)

    def _field(self, field: str) -> Floats:
        position = self.layout.positions.get(field)
        return np.full(self.size, math.nan) if position is None else self.numbers(position)

    def _plain(self) -> Rows:
        low, high = np.transpose([(-math.inf, math.inf), *RANGES.values()])
        plain = ((low <= self.elements) & (self.elements <= high)).all(axis=1) & ~self.broken
        if not (all(self.names) and "".join(self.names).isprintable()):
            plain &= [bool(name) and name.isprintable() for name in self.names]
        if (position := self.layout.positions.get("equinox")) is not None:
            plain &= list(map(is_j2000, self.texts(position)))
        return np.asarray(plain)


def to_numbers(texts: Sequence[str]) -> Floats:
    """`to_number` of each text, with NaN for infinities too."""
    # Python reads a finite number as `to_number` does, except that it allows 1_000.
    numbers = None
    if "_" not in "".join(texts) and (numbers := _floats(texts)) is None:
        numbers = _floats([text.replace(",", ".").strip() or "nan" for text in texts])
    if numbers is None:
        numbers = np.array([to_number(text) for text in texts])
    return np.where(np.isfinite(numbers), numbers, math.nan)


def _floats(texts: Sequence[str]) -> Floats | None:
    try:
        return np.fromiter(map(float, texts), float, len(texts))
    except ValueError:
        return None


@lru_cache(maxsize=1 << 15)
def _mjd_or_nan(title: str, text: str) -> float:
    try:
        return to_mjd(Cell(title, text))
    except InputError:
        return math.nan
