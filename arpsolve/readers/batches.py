"""Reads many rows at once, a column at a time, which is many times as fast as `read_row`.

Only a plain row is read in this way: one that states its epoch and all six elements, within their
ranges. Whatever has to be worked out or refused is left to `read_row`.
"""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from operator import itemgetter
from typing import TypeVar

import numpy as np

from arpsolve.kernels.arrays import Floats, Ints, Rows
from arpsolve.model.errors import InputError
from arpsolve.readers.epochs import to_mjd
from arpsolve.readers.frames import column_states_frame
from arpsolve.readers.readings import check_frame
from arpsolve.readers.rows import Cell, RowBlock
from arpsolve.readers.text import tidy, to_number
from arpsolve.readers.values import RANGES, is_j2000

ELEMENTS = ("epoch_mjd", *RANGES)
_LOW, _HIGH = np.transpose([(-math.inf, math.inf), *RANGES.values()])
_Item = TypeVar("_Item")


class RowBatch:
    """Reads the numbers of a block's columns, each on demand, since that takes most time."""

    def __init__(self, block: RowBlock) -> None:
        self.block, self.layout, self.size = block, block.layout, len(block.raws)
        self.broken: Rows = np.zeros(self.size, bool)
        """A mask of the rows whose cells cannot be told apart."""
        if not self.layout.are_regular(block.raws):
            self.broken = np.fromiter(map(self.layout.fault, block.raws), bool, self.size)
        self.worked_out: dict[int, Sequence[float]] = {}
        """The `ELEMENTS` of the rows that `read_row` has read."""
        self._texts: dict[int, list[str]] = {}
        self._numbers: dict[int, Floats] = {}

    def texts(self, position: int) -> list[str]:
        """List the cells of one column."""
        if position not in self._texts:
            self._texts[position] = self.layout.column(position, self.block.raws)
        return self._texts[position]

    def numbers(self, position: int | None) -> Floats:
        """Return a column's numbers, with NaN for any other cell, or for all without a column."""
        if position is None:
            return np.full(self.size, math.nan)
        if position not in self._numbers:
            self._numbers[position] = to_numbers(self.texts(position))
        return self._numbers[position]

    def element(self, name: str) -> Floats:
        """Return one of `ELEMENTS` for each row, with NaN where it is not stated or worked out."""
        position = self.layout.positions.get(name)
        values = (self._epochs if name == "epoch_mjd" else self.numbers(position)).copy()
        for k, elements in self.worked_out.items():
            values[k] = elements[ELEMENTS.index(name)]
        return values

    def stated(self, chosen: Ints) -> tuple[list[str], Floats, Rows]:
        """Return the chosen rows' names, their [row, `ELEMENTS`], and a mask of the plain rows.

        A plain row is undamaged, has a printable name, states each element within its range, and
        names no equinox but J2000.
        """
        names, raws = _pick(self.block.heads.names, chosen), _pick(self.block.raws, chosen)
        elements = np.full((len(chosen), len(ELEMENTS)), math.nan)
        elements[:, 0] = self._epochs[chosen]
        for column, position in enumerate(map(self.layout.positions.get, RANGES), 1):
            if position in self._numbers:
                elements[:, column] = self._numbers[position][chosen]
            elif position is not None:
                elements[:, column] = to_numbers(self.layout.column(position, raws))
        plain = ((elements >= _LOW) & (elements <= _HIGH)).all(axis=1) & ~self.broken[chosen]
        if "  " in (joined := "|".join(names)) or not (joined.isprintable() and all(names)):
            names = list(map(tidy, names))
            plain &= np.array([bool(name) and name.isprintable() for name in names], bool)
        if (position := self.layout.positions.get("equinox")) is not None:
            plain &= np.fromiter(map(is_j2000, self.layout.column(position, raws)), bool)
        return names, elements, plain

    def check_frames(self, chosen: Ints) -> list[str]:
        """Refuse a chosen row that states another centre or frame, and return the warnings.

        `check_frame` is called once for all the rows that say the same.
        """
        raws, layout = _pick(self.block.raws, chosen), self.layout
        columns = ((layout.titles[k], layout.column(k, raws)) for k in layout.extras)
        stating = [texts for title, texts in columns if column_states_frame(title, texts)]
        first: dict[tuple[str, ...], int] = {}
        for cells, k in zip(zip(*stating, strict=True), chosen.tolist(), strict=False):
            first.setdefault(cells, k)
        return [warning for k in first.values() for warning in check_frame(self.block.row(k))]

    @cached_property
    def _epochs(self) -> Floats:
        """Return the MJD of each row's epoch, with NaN where it is blank or cannot be read."""
        titles, epochs = self.block.heads.date_titles, self.block.heads.epochs
        if epochs.count(epochs[0]) == titles.count(titles[0]) == self.size:
            return np.full(self.size, _mjd_or_nan(titles[0][0], epochs[0]))
        return np.fromiter(map(_mjd_or_nan, map(itemgetter(0), titles), epochs), float, self.size)


def _pick(items: Sequence[_Item], chosen: Ints) -> list[_Item]:
    """List the items at the indices `chosen`, which have to be in ascending order."""
    return list(items) if len(chosen) == len(items) else [items[k] for k in chosen.tolist()]


def to_numbers(texts: Sequence[str]) -> Floats:
    """Return the number that each text holds, or NaN where it holds none or an infinite one."""
    # Python reads a finite number as `to_number` does, except that it allows 1_000.
    numbers = None
    if "_" not in "".join(texts) and (numbers := _floats(texts)) is None:
        numbers = _floats([text.replace(",", ".").strip() or "nan" for text in texts])
    if numbers is None:
        numbers = np.array([to_number(text) for text in texts])
    return np.where(np.isfinite(numbers), numbers, math.nan)


def _floats(texts: Sequence[str]) -> Floats | None:
    """Return Python's `float` of each text, or None if it refuses any."""
    try:
        return np.fromiter(map(float, texts), float, len(texts))
    except ValueError:
        return None


@lru_cache(maxsize=1 << 15)
def _mjd_or_nan(title: str, text: str) -> float:
    """Return the MJD of a date under this column title, or NaN if it cannot be read."""
    try:
        return to_mjd(Cell(title, text))
    except InputError:
        return math.nan
