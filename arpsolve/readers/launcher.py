"""Reads a launcher's curve: the mass that it lifts to each C3."""

import csv
import os
import re
from collections.abc import Iterable, Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

from arpsolve.model.errors import InputError
from arpsolve.readers.rows import FileError
from arpsolve.readers.text import lines_in, numbered, open_text, tidy, to_number

_MOST_POINTS = 2000
_TITLES = {"c3": re.compile(r"c[ _]?[3₃]\b|c3_"), "mass": re.compile(r"(^|[\s_])mass(\b|_)")}
_OTHER_UNIT = re.compile(r"(?<![a-z])(lbs?|lbm|t|tons?|tonnes?|g|m\^?[2²])(?![a-z])")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/[A-Z]|#+[,;\t|])")
"""A row that begins with a spreadsheet's error, such as #VALUE! or #N/A, is no comment."""
_FORM = (
    "It needs a line of titles with c3, in km²/s², and mass, in kg, and then a row for each point."
)
_Point = tuple[int, str, str]
"""The number of a line, with its C3 and its mass as text."""


def read_launcher(given: Any) -> list[list[float]]:
    """Return the points of a curve by rising C3, from a CSV file, a table or a list of pairs."""
    is_file = isinstance(given, str | os.PathLike)
    try:
        return _curve_of(_points_in_file(Path(given)) if is_file else _points_in_memory(given))
    except FileError as error:
        place = f", {'line' if is_file else 'row'} {error.line}" if error.line else ""
        raise InputError(f"--launcher{f' {given}' if is_file else ''}{place}: {error}") from None


def _points_in_memory(table: Any) -> list[_Point]:
    """Return the points of a table with the two columns, or of a list of pairs."""
    try:
        has_titles = isinstance(table, Mapping) or hasattr(table, "columns")
        pairs = zip(table["c3"], table["mass"], strict=True) if has_titles else table
        return [
            (k, f"{float(c3):.17e}", f"{float(mass):.17e}") for k, (c3, mass) in enumerate(pairs, 1)
        ]
    except (TypeError, ValueError, KeyError):
        raise FileError("give a file, a table with c3 and mass, or a list of such pairs.") from None


def _points_in_file(path: Path) -> list[_Point]:
    """Return the points of a CSV file. Lines above its titles, and comments, are passed over."""
    if path.is_dir():
        raise FileError(f"this is a folder. Name a CSV file. {_FORM}")
    with open_text(path, lambda _: None) as file:
        lines = (line for line in numbered(lines_in(file)) if not _COMMENT.match(line[1]))
        for number, line in lines:
            mark = next((mark for mark in "\t;,|" if mark in line), " ")
            titles = [tidy(title).lower() for title in _cells(line, mark)]
            columns = [
                [k for k, title in enumerate(titles) if form.search(title)]
                for form in _TITLES.values()
            ]
            if all(columns):
                _check_titles(titles, columns, number)
                return _points_under(lines, mark, (columns[0][0], columns[1][0]), len(titles))
    raise FileError(f"the columns of a launcher's curve are not there. {_FORM}")


def _cells(line: str, mark: str) -> list[str]:
    """Split a line at its delimiter."""
    try:
        return next(csv.reader([line], delimiter=mark, skipinitialspace=True))
    except csv.Error as error:
        raise FileError(f"this is not CSV ({error}).") from None


def _check_titles(titles: list[str], columns: list[list[int]], line: int) -> None:
    """Refuse titles that name a column twice, or give it another unit."""
    for name, found in zip(_TITLES, columns, strict=True):
        if len(found) > 1:
            raise FileError(f"{len(found)} columns may be the {name}. Keep one.", line)
        if unit := _OTHER_UNIT.search(titles[found[0]]):
            raise FileError(f"the {name} is in {unit[0]}. {_FORM}", line)


def _points_under(
    lines: Iterable[tuple[int, str]], mark: str, columns: tuple[int, int], width: int
) -> list[_Point]:
    """Return the points of the lines under the titles."""
    points: list[_Point] = []
    for number, line in lines:
        if len(cells := _cells(line, mark)) > width:
            raise FileError(
                "this row has more cells than there are titles. Leave out any thousands separator.",
                number,
            )
        c3, mass = (tidy(cells[k]) if k < len(cells) else "" for k in columns)
        points.append((number, c3, mass))
        if len(points) > _MOST_POINTS:
            raise FileError(f"a curve can have {_MOST_POINTS:,} points at most.", number)
    return points


def _curve_of(points: list[_Point]) -> list[list[float]]:
    """Return the numbers of these points by rising C3, from 0 on, or refuse a faulty curve."""
    curve: dict[float, tuple[float, int]] = {}
    for line, *texts in points:
        c3, mass = map(to_number, texts)
        if not (abs(c3) < 1e4 and 0 < mass < 1e9):
            raise FileError(
                f"a point needs a C3, and a mass above 0, and this has {texts[0]!r} and "
                f"{texts[1]!r}.",
                line,
            )
        if curve.setdefault(c3, (mass, line))[0] != mass:
            raise FileError(f"there are two masses for a C3 of {c3:g}. Keep one.", line)
    if unsure := [point for point in points if _THOUSANDS.fullmatch(point[2])]:
        # The mark is a decimal one only if some mass shows that.
        mark = re.sub(r"\d", "", unsure[0][2])
        if not any(mark in point[2] and point not in unsure for point in points):
            raise FileError(
                f"the mass {unsure[0][2]} is ambiguous. Write it in kg, with no thousands "
                "separator.",
                unsure[0][0],
            )
    rows = sorted(curve.items())
    for (low, (before, _)), (high, (after, line)) in pairwise(rows):
        if after > before:
            raise FileError(
                f"the curve rises, from {before:,g} kg at a C3 of {low:g} to {after:,g} kg at "
                f"{high:g}. A launcher lifts no more to a higher C3, so check that point.",
                line,
            )
    if len(rows) < 2 or rows[-1][0] <= 0:
        raise FileError(
            "the curve is too short. It needs two points at least, and one at a C3 above 0."
        )
    pairs = [[c3, mass] for c3, (mass, _) in rows]
    while pairs[0][0] < 0:  # No departure from a planet has such a C3.
        (low, before), (high, after) = pairs[:2]
        pairs[:1] = [[0.0, before + (after - before) * low / (low - high)]] * (high > 0)
    return pairs
