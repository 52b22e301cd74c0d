"""Keeps the orbits of the rows that can be candidates, and counts those that cannot."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple
from itertools import compress

import numpy as np

from arpsolve.catalogs.batches import RowBatch
from arpsolve.catalogs.readings import LEAVE_OUT, Reading, read_row
from arpsolve.catalogs.rows import FileError, Row, RowLayout
from arpsolve.catalogs.where import WhereFilter
from arpsolve.kernels.arrays import Floats, Rows

_SAMPLE = 300
_ROWS_PER_BAD_ROW = 1000
_MOST_BAD_ROWS = 2000
_LEAVE_OUT = "Mend the row, or leave it out with --where or --select."


def orbit_row(reading: Reading) -> list[float]:
    """The seven elements, and then the epoch again, or NaN if it is only a time of perihelion."""
    body = reading.body
    return [*astuple(body)[1:], np.nan if reading.lacks_epoch else body.epoch_mjd]


class RowSieve:
    """Is given the rows a few hundred at a time, and keeps their order."""

    def __init__(self, where: WhereFilter, epoch_mjd: float | None) -> None:
        self._where, self._epoch_mjd = where, epoch_mjd
        self.names: list[str] = []
        self._orbits: list[Floats] = []
        self.sample: list[Row] = []
        """The first rows that were kept."""
        self.tested = 0
        self._open, self._first_open = 0, ""
        self._bad: list[tuple[Row, FileError]] = []
        self._frame_warnings: dict[str, None] = {}

    def add(self, rows: Sequence[Row]) -> None:
        # The records of a JSON list have keys of their own, and so differ in layout.
        places: dict[RowLayout, list[int]] = {}
        for k, row in enumerate(rows):
            places.setdefault(row.layout, []).append(k)
        kept, orbits = np.empty(len(rows), bool), np.empty((len(rows), 8))
        names = np.empty(len(rows), object)
        for group in places.values():
            batch, at = RowBatch([rows[k] for k in group]), np.array(group)
            kept[at], orbits[at] = self._sift(batch)
            names[at] = batch.names
        self.names += names[kept].tolist()
        self._orbits.append(orbits[kept])
        if room := _SAMPLE - len(self.sample):
            self.sample += list(compress(rows, kept))[:room]
        self.tested += len(rows)
        if len(self._bad) > _MOST_BAD_ROWS:
            raise self._bad[0][1]

    def _sift(self, batch: RowBatch) -> tuple[Rows, Floats]:
        """The mask of the rows to keep, and the `orbit_row` of all."""
        self._where.meet(batch.layout)
        epochs, errors = batch.elements[:, 0].copy(), {}
        is_open = (batch.elements[:, 2] >= 1) & ~batch.broken
        # Nobody can tell whether a broken row passes, so --where does not excuse it.
        unread = (self._where.may_pass(batch) & ~batch.plain & ~is_open) | batch.broken
        for k in np.flatnonzero(unread).tolist():
            try:
                way_out = LEAVE_OUT if batch.broken[k] else _LEAVE_OUT
                reading = read_row(batch.rows[k], self._epoch_mjd, [], way_out)
                *batch.elements[k], epochs[k] = orbit_row(reading)
            except FileError as error:
                errors[k] = error
        passes = self._where.passes(batch) & ~batch.broken
        self._frame_warnings |= dict.fromkeys(batch.check_frames(np.flatnonzero(passes)))
        if len(found := np.flatnonzero(passes & is_open)):
            self._open += len(found)
            self._first_open = self._first_open or str(batch.rows[found[0]].line)
        kept = passes & ~is_open
        self._bad += [(batch.rows[k], errors[k]) for k in errors if kept[k] or batch.broken[k]]
        kept[list(errors)] = False
        return kept, np.column_stack([batch.elements, epochs])

    def take_orbits(self) -> Floats:
        """The `orbit_row` of each name. The sieve lets go of them, since they can be large."""
        parts, self._orbits = self._orbits, []
        return np.concatenate([np.empty((0, 8)), *parts])

    def check(self, excused: Sequence[Row]) -> Iterator[str]:
        """Refuse bad rows, unless they are rare or `excused`. Yield the warnings."""
        # Nobody can be asked to mend the odd row of a catalogue. In a short list it is a slip.
        bad = [error for row, error in self._bad if not any(row is other for other in excused)]
        if bad and (len(bad) * _ROWS_PER_BAD_ROW > self.tested or not self.names):
            raise bad[0]
        if bad:
            yield (
                f"rows that cannot be read are left out: {len(bad):,}. The first is line "
                f"{bad[0].line}: {bad[0]}"
            )
        if self._open:
            yield f"open orbits (e ≥ 1) are left out: {self._open:,}, from line {self._first_open}."
        yield from self._frame_warnings
        yield from self._where.warnings()

    def why_none_is_kept(self) -> str:
        if self._open:
            rows = "all" if self._open == self.tested else "all those that meet --where"
            return f"{rows} are open orbits (e ≥ 1), such as line {self._first_open}."
        return self._where.why_none_passed()
