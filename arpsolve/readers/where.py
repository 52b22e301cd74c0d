"""Finds the columns that --where names, and tests rows on them."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from arpsolve.kernels.arrays import Floats, Rows
from arpsolve.readers.batches import ELEMENTS, RowBatch
from arpsolve.readers.conditions import Comparison
from arpsolve.readers.rows import FileError, RowLayout
from arpsolve.readers.text import tidy
from arpsolve.readers.titles import field_of, without_unit

_OF_EVERY_ORBIT = ("a", "e", "i", "om", "w", "ma", "q", "Q", "epoch_mjd")
_NO_NUMBERS = ("full_name", "name", "designation", "others", "equinox")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


class ColumnSource(NamedTuple):
    """Says where the values of a name in --where come from, in one layout."""

    position: int | None
    """The place of the file's column, or None if no column is read."""
    quantity: str
    """The one of `_OF_EVERY_ORBIT` that serves where the column has no number, or ""."""


class WhereFilter:
    """Tests rows against the comparisons of --where, and keeps counts to say why none passed."""

    def __init__(self, comparisons: Sequence[Comparison]) -> None:
        self._comparisons = comparisons
        self._sources: dict[RowLayout, dict[str, ColumnSource | None]] = {}
        self._passed: Counter[Comparison] = Counter()
        self._ranges: dict[str, tuple[float, float]] = {}
        self._texts: Counter[str] = Counter()
        self._first_text: dict[str, str] = {}

    def meet(self, layout: RowLayout) -> None:
        """Find the columns of --where in a layout. Call it before that layout's rows are tested."""
        if layout not in self._sources:
            self._sources[layout] = {
                c.column: column_source(c.column, layout) for c in self._comparisons
            }
            if layout.is_shared:
                self.require_columns()

    def require_columns(self) -> None:
        """Refuse a column that none of the layouts met so far has."""
        for column in (comparison.column for comparison in self._comparisons):
            if not any(sources[column] for sources in self._sources.values()):
                raise FileError(
                    f"--where: there is no column {column[:80]!r}. The columns are "
                    f"{column_titles(self._sources)}."
                )

    def may_pass(self, batch: RowBatch) -> Rows:
        """Return a mask of the rows that may pass once their missing elements are worked out."""
        mask = np.ones(batch.size, bool)
        for comparison in self._comparisons:
            source = self._sources[batch.layout][comparison.column]
            values = values_in(batch, source)
            mask &= comparison.holds(values) | (np.isnan(values) & bool(source and source.quantity))
        return mask

    def passes(self, batch: RowBatch) -> Rows:
        """Return a mask of the rows that meet every comparison.

        Test each row only once, since it is counted.
        """
        mask, sources = np.ones(batch.size, bool), self._sources[batch.layout]
        values = {column: values_in(batch, source) for column, source in sources.items()}
        for column, source in sources.items():
            self._note_range(column, values[column])
            if source and source.position is not None:
                self._note_texts(column, batch, source.position, np.isnan(values[column]))
                if not source.quantity:
                    refuse_thousands(batch, source.position)
        for comparison in dict.fromkeys(self._comparisons):
            holds = comparison.holds(values[comparison.column])
            self._passed[comparison] += int(holds.sum())
            mask &= holds
        return mask

    def warnings(self) -> Iterator[str]:
        """Yield a warning for each column in which cells failed because they hold text."""
        for column, first in self._first_text.items():
            yield (
                f"rows whose {column} is not a number fail --where: {self._texts[column]:,}, "
                f"such as {first}."
            )

    def why_none_passed(self) -> str:
        """Return the end of a sentence that says why no row met the comparisons."""
        for comparison in self._comparisons:
            column = comparison.column
            if column not in self._ranges:
                example = f", only text such as {t}" if (t := self._first_text.get(column)) else ""
                return f"{column} holds no number{example}. --where only compares numbers."
            if not self._passed[comparison]:
                low, high = self._ranges[column]
                return f"none has {comparison}, as {column} runs from {low:g} to {high:g}."
        counts = ", ".join(f"{count:,} for {each}" for each, count in self._passed.items())
        return f"none meets all of --where. Taken singly, the rows number {counts}."

    def _note_range(self, column: str, values: Floats) -> None:
        """Widen the range of the values that have been seen in a column."""
        if len(known := values[~np.isnan(values)]):
            low, high = self._ranges.get(column, (np.inf, -np.inf))
            self._ranges[column] = min(low, known.min()), max(high, known.max())

    def _note_texts(self, column: str, batch: RowBatch, position: int, unknown: Rows) -> None:
        """Count the cells that hold text in place of a number, and remember the first.

        A blank cell is expected to fail. One such as `<22` or `22 mag` may not be.
        """
        if unknown.any():
            texts = batch.texts(position)
            for k in np.flatnonzero(unknown & ~batch.broken).tolist():
                if text := tidy(texts[k]):
                    self._texts[column] += 1
                    if column not in self._first_text:
                        self._first_text[column] = f"{text[:40]!r} in line {batch.block.lines[k]}"


def column_source(column: str, layout: RowLayout, flag: str = "--where") -> ColumnSource | None:
    """Return the source of a name in --where, or None if the layout has no such column.

    The usual names come first, then the file's titles, then the other titles of an element.
    """
    if column == "Q":
        own = [k for k, title in enumerate(layout.titles) if without_unit(title) == "Q"]
        return ColumnSource(min(own, default=None), column)
    if column in _OF_EVERY_ORBIT:
        return ColumnSource(layout.positions.get(column), column)
    position = _position_of(column, layout.titles, flag)
    field = field_of(column if position is None else layout.titles[position])
    if field in _OF_EVERY_ORBIT:
        return column_source(field, layout)
    if field == "epoch" and (position is not None or _key(column) in ("epoch", "epochmjd", "mjd")):
        return ColumnSource(position, "epoch_mjd")
    return None if position is None else ColumnSource(position, "")


def _position_of(column: str, titles: Sequence[str], flag: str) -> int | None:
    """Return the place of the title that a name matches best, or None. Refuse a tie."""
    for form in (str, _key, lambda title: _key(without_unit(title))):
        wanted = column if form is str else _key(column)
        found = [k for k, title in enumerate(titles) if wanted and form(title) == wanted]
        if len(found) > 1:
            raise FileError(
                f"{flag}: {column!r} may mean the column {titles[found[0]]!r} or "
                f"{titles[found[1]]!r}. Spell it as the file does, or make the titles differ."
            )
        if found:
            return found[0]
    return None


def _key(title: str) -> str:
    """Return a title in lower case, without spaces, underscores, points or brackets."""
    return re.sub(r"[\s_.()\[\]]", "", title).casefold()


def column_titles(layouts: Iterable[RowLayout]) -> str:
    """List, with commas, the names by which a flag can ask for a column of these layouts."""
    titles = [title for layout in layouts for title in _other_titles(layout)]
    return ", ".join(dict.fromkeys([*_OF_EVERY_ORBIT, *titles]))


def _other_titles(layout: RowLayout) -> Iterator[str]:
    """Yield the titles that --where can name, apart from the quantities of every orbit."""
    for title in layout.titles:
        if title and field_of(title) not in (*_OF_EVERY_ORBIT, *_NO_NUMBERS):
            yield title


def values_in(batch: RowBatch, source: ColumnSource | None) -> Floats:
    """Return each row's value: that of its column, else that of its orbit, else NaN."""
    position, quantity = source or (None, "")
    stated = batch.numbers(position)
    if quantity and (unknown := np.isnan(stated)).any():
        return np.where(unknown, _of_orbit(batch, quantity), stated)
    return stated


def _of_orbit(batch: RowBatch, quantity: str) -> Floats:
    """Return one of `_OF_EVERY_ORBIT` for each row, from its elements."""
    if quantity in ELEMENTS:
        return batch.element(quantity)
    a, e = batch.element("a"), batch.element("e")
    with np.errstate(over="ignore"):
        return a * (1 - e) if quantity == "q" else np.where(e < 1, a * (1 + e), np.nan)


def refuse_thousands(batch: RowBatch, position: int) -> None:
    """Refuse a number whose mark may separate thousands, since e has another decimal mark.

    Beside an eccentricity of 0.25, a count of 8,406 is hardly 8.406.
    """
    if (e := batch.layout.positions.get("e")) is None:
        return
    texts, marks = batch.texts(position), "".join(batch.texts(e))
    other = "." if "," in marks else "," if "." in marks else None
    if other and other in "".join(texts):
        for k, text in enumerate(map(tidy, texts)):
            if other in text and _THOUSANDS.fullmatch(text) and not batch.broken[k]:
                raise FileError(
                    f"{batch.layout.titles[position]} = {text} is ambiguous, since e has another "
                    "decimal mark. Use one mark, and no thousands separator.",
                    batch.block.lines[k],
                )
