"""Recognises a file's format, and reads the chosen rows in one pass."""

import statistics
from array import array
from collections.abc import Generator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

from arpsolve.arp.dates import iso_date
from arpsolve.arp.targets.catalogues import ASTORB_ROW, MPC_ROW, astorb_rows, mpc_rows
from arpsolve.arp.targets.columns import PLAIN_HEADER
from arpsolve.arp.targets.doubts import Reading, doubts
from arpsolve.arp.targets.json_rows import JSON_START, json_rows
from arpsolve.arp.targets.rows import Cell, FileError, Row
from arpsolve.arp.targets.selection import Search, near_misses
from arpsolve.arp.targets.tables import find_header, table_rows
from arpsolve.arp.targets.text import open_text, tidy
from arpsolve.arp.targets.values import is_given, to_body, to_mjd
from arpsolve.errors import InputError
from arpsolve.orbits.elements import Body
from arpsolve.problem import MAX_SIZE

_HEAD_CHARACTERS, _HEAD_LINES = 1 << 17, 200
_MOST_MISSES = 3
"""Suggestions are sought for no more than this many."""


@dataclass(frozen=True)
class TargetFile:
    targets: tuple[Body, ...]
    """In the order selected, else the file's."""
    origin: Body | None
    newest_epoch_mjd: float
    """Of the whole file. If it has no epochs: the one given, else the median time of perihelion."""
    warnings: tuple[str, ...]


def read_targets(
    path: Path,
    select: Sequence[str] | None = None,
    epoch_mjd: float | None = None,
    origin: str | None = None,
) -> TargetFile:
    """Read the rows that `select` names, or else all but the one that `origin` names.

    `epoch_mjd` dates the rows that have no date of their own.
    """
    if select is not None:
        select = [text for text in map(tidy, select) if text]
        if not 1 <= len(select) <= MAX_SIZE:
            raise InputError(f"--select names {len(select)} targets. Name from 1 to {MAX_SIZE}.")
    if origin is not None and not (origin := tidy(origin)):
        raise InputError("--origin is blank. Name a body in the file.")
    try:
        return _read(path, select, epoch_mjd, origin)
    except FileError as error:
        place = "" if error.line is None else f", line {error.line}"
        raise InputError(f"{path}{place}: {error}") from error


def _read(
    path: Path, select: Sequence[str] | None, epoch_mjd: float | None, origin: str | None
) -> TargetFile:
    warnings: list[str] = []
    search, dates = Search([*(select or ()), *([origin] if origin else [])]), _Dates()
    chosen: list[Row] = []
    row = None
    with closing(_rows(path, warnings)) as rows:
        for row in rows:
            dates.note(row)
            search.offer(row)
            if select is None:
                chosen.append(row)
                if len(chosen) > MAX_SIZE + bool(origin):
                    raise _too_many(chosen)
    if row is None:
        raise FileError("the file has no rows of elements.")
    if missing := search.missing():
        raise _not_found(path, missing, origin)
    start = search.row(origin, "--origin") if origin else None
    chosen = _selected(search, select) if select else [row for row in chosen if row is not start]
    if not chosen:
        raise FileError("the file holds the origin and no target.")

    readings = [_reading(row, epoch_mjd) for row in chosen]
    home = _reading(start, epoch_mjd) if start else None
    used = readings if home is None or start in chosen else [*readings, home]
    warnings += doubts(used)
    if epoch_mjd is not None and all(
        is_given(cells, "epoch") or is_given(cells, "tp") for _, cells, _ in used
    ):
        warnings.append("--epoch changes no orbit, because these rows have dates of their own.")
    newest = dates.newest(epoch_mjd, warnings)
    return TargetFile(
        targets=tuple(reading.body for reading in readings),
        origin=home.body if home else None,
        newest_epoch_mjd=newest,
        warnings=tuple(f"{path}: {warning}" for warning in warnings),
    )


def _rows(path: Path, warnings: list[str]) -> Generator[Row, None, None]:
    with open_text(path) as file:
        start = file.read(_HEAD_CHARACTERS)
        file.seek(0)
        head = start.split("\n")[:_HEAD_LINES]
        if not start.strip():
            raise FileError("the file is empty.")
        if JSON_START.match(start):
            yield from json_rows(file)
        elif any(map(MPC_ROW.match, head)):
            yield from mpc_rows(file, warnings)
        elif any(map(ASTORB_ROW.match, head)):
            yield from astorb_rows(file, warnings)
        elif header := find_header(head):
            yield from table_rows(file, header, warnings)
        else:
            raise FileError(
                "the file does not start as JSON, is not in the MPC's or Lowell's columns, and has "
                f"no header. Columns are never guessed: add a header such as {PLAIN_HEADER}."
            )


class _Dates:
    """The dates of all rows. One that cannot be read is reported only if its row is chosen."""

    def __init__(self) -> None:
        self._seen: set[str] = set()
        self._epochs, self._perihelia = array("d"), array("d")

    def note(self, row: Row) -> None:
        if row.epoch not in self._seen:
            self._seen.add(row.epoch)
            with suppress(InputError):
                self._epochs.append(to_mjd(Cell("epoch", row.epoch)))
        if row.tp and not self._epochs:
            with suppress(InputError):
                self._perihelia.append(to_mjd(Cell("tp", row.tp)))

    def newest(self, given: float | None, warnings: list[str]) -> float:
        if self._epochs:
            return max(self._epochs)
        if given is not None:
            return given
        # Perihelia lie on both sides of the unstated epoch, and the newest can be centuries ahead.
        median = float(round(statistics.median(self._perihelia)))
        warnings.append(
            f"there are no epochs, so the median time of perihelion, {iso_date(median)[:10]}, "
            "stands in as the default of --start."
        )
        return median


def _selected(search: Search, select: Sequence[str]) -> list[Row]:
    rows = [search.row(text, "--select") for text in select]
    for k, row in enumerate(rows):
        if (first := rows.index(row)) < k:
            raise FileError(
                f"--select names {tidy(row.name)!r} twice, as {select[first]!r} and "
                f"{select[k]!r}. Leave one out.",
                row.line,
            )
    return rows


def _reading(row: Row, epoch_mjd: float | None) -> Reading:
    try:
        cells = row.cut(row.raw)
        return Reading(row, cells, to_body(row.name, cells, epoch_mjd))
    except InputError as error:
        way_out = "" if "--epoch" in str(error) else " Mend the row, or leave it out with --select."
        raise FileError(f"{error}{way_out}", row.line) from error


def _too_many(rows: Sequence[Row]) -> FileError:
    example = ",".join(tidy(row.name) for row in rows[:2])
    return FileError(
        f"the file has more than {MAX_SIZE} targets, the most that a tour takes. Choose some "
        f"by name, number or designation, as in --select {example!r}."
    )


def _not_found(path: Path, missing: Sequence[str], origin: str | None) -> FileError:
    with closing(_rows(path, [])) as rows:
        suggestions = near_misses(missing[:_MOST_MISSES], rows)
    sentences = []
    for text in missing:
        sentences.append(f"{'--origin' if text == origin else '--select'} {text!r} matches no row.")
        if names := suggestions.get(text):
            sentences.append(f"Did you mean {' or '.join(map(repr, names))}?")
    if not any(suggestions.values()):
        with closing(_rows(path, [])) as rows:
            sentences.append(f"The first row is named {tidy(next(rows).name)!r}.")
    return FileError(" ".join(sentences))
