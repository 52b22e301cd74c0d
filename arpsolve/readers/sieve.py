"""Keeps the orbits of the rows that can be candidates, and counts those that cannot."""

from collections.abc import Iterator, Sequence
from itertools import chain, compress
from operator import attrgetter

import numpy as np

from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.readers.batches import ELEMENTS, RowBatch
from arpsolve.readers.readings import LEAVE_OUT, Reading, read_row
from arpsolve.readers.rows import FileError, OutOfRange, Row, RowBlock, in_order
from arpsolve.readers.where import WhereFilter
from arpsolve.readers.worth import worth_of

_SAMPLE = 300
_ROWS_PER_BAD_ROW = 1000
_MOST_BAD_ROWS = 2000
_LEAVE_OUT = "Mend the row, or leave it out with --where or --select."


def orbit_row(reading: Reading) -> list[float]:
    """List a body's `ELEMENTS`, and then its epoch again, or NaN if its row states none."""
    body = reading.body
    return [*attrgetter(*ELEMENTS)(body), np.nan if reading.lacks_epoch else body.epoch_mjd]


class RowSieve:
    """Collects the names and orbits of the rows that pass --where, in the file's order."""

    def __init__(
        self, where: WhereFilter, epoch_mjd: float | None, valued_by: str | None = None
    ) -> None:
        """With a column to be `valued_by`, each orbit has its row's value as one more number."""
        self._where, self._epoch_mjd, self._valued_by = where, epoch_mjd, valued_by
        self.names: list[str] = []
        self._orbits: list[Floats] = []
        self.sample: list[Row] = []
        """The first rows that were kept."""
        self.tested = 0
        self._open, self._first_open = 0, ""
        self._bad: list[FileError] = []
        self._beyond, self._first_beyond = 0, ""
        self._frame_warnings: dict[str, None] = {}

    def add(self, blocks: Sequence[RowBlock]) -> None:
        """Test the rows of one chunk, and keep those that can be candidates."""
        places, names, orbits = zip(*map(self._sift, blocks), strict=True)
        if len(blocks) == 1:
            self.names += names[0]
            self._orbits.append(orbits[0])
        else:
            order, unordered = np.concatenate(places).argsort(), list(chain(*names))
            self.names += [unordered[k] for k in order]
            self._orbits.append(np.concatenate(orbits)[order])
        if (room := _SAMPLE - len(self.sample)) and any(names):
            rows = list(in_order(blocks))
            self.sample += [rows[k] for k in sorted(chain(*places))[:room]]
        self.tested += sum(len(block.places) for block in blocks)
        if len(self._bad) > _MOST_BAD_ROWS:
            raise self._bad[0]

    def _sift(self, block: RowBlock) -> tuple[Ints, list[str], Floats]:
        """Return the rows of a block to keep: their places in the chunk, names and orbits.

        Each orbit is an `orbit_row`. Open orbits and bad rows are counted and left out.
        """
        batch, errors = RowBatch(block), {}
        # Nobody can tell whether a broken row passes, so --where does not excuse it.
        chosen = np.flatnonzero(self._where.may_pass(batch) | batch.broken)
        names, elements, plain = batch.stated(chosen)
        orbits, broken = np.column_stack([elements, elements[:, 0]]), batch.broken[chosen]
        is_open = (elements[:, 2] >= 1) & ~broken
        for k in np.flatnonzero(~plain & ~is_open).tolist():
            row, way_out = block.row(chosen[k]), LEAVE_OUT if broken[k] else _LEAVE_OUT
            try:
                reading = read_row(row, self._epoch_mjd, [], way_out)
                orbits[k] = batch.worked_out[chosen[k]] = orbit_row(reading)
            except FileError as error:
                errors[k] = error
        passes = self._where.passes(batch)[chosen] & ~broken
        self._frame_warnings |= dict.fromkeys(batch.check_frames(chosen[passes]))
        if len(found := chosen[passes & is_open]):
            self._open += len(found)
            self._first_open = self._first_open or str(block.lines[found[0]])
        kept = passes & ~is_open
        for fault in (errors[k] for k in errors if kept[k] or broken[k]):
            if isinstance(cause := fault.__cause__, OutOfRange):
                self._beyond += 1
                self._first_beyond = self._first_beyond or f"line {fault.line}: {cause}"
            else:
                self._bad.append(fault)
        kept[list(errors)] = False
        places = np.asarray(block.places)[chosen[kept]]
        orbits = orbits[kept]
        if self._valued_by is not None:
            orbits = np.column_stack([orbits, worth_of(batch, self._valued_by, chosen[kept])])
        return places, list(compress(names, kept.tolist())), orbits

    def take_orbits(self) -> Floats:
        """Return the elements of the rows kept, one `orbit_row` each, and drop the sieve's copy.

        The copy is dropped because it can be large.
        """
        parts, self._orbits = self._orbits, []
        return np.concatenate([np.empty((0, 8 + (self._valued_by is not None))), *parts])

    def check(self, excused: Sequence[Row]) -> Iterator[str]:
        """Yield the warnings about the rows that were tested, such as those that were left out.

        Unreadable rows raise an error instead, unless they are rare or `excused`.
        """
        # Nobody can be asked to mend the odd row of a catalogue. In a short list it is a slip.
        bad = [error for error in self._bad if all(error.line != row.line for row in excused)]
        if bad and (len(bad) * _ROWS_PER_BAD_ROW > self.tested or not self.names):
            raise bad[0]
        if bad:
            yield (
                f"rows that cannot be read are left out: {len(bad):,}. The first is line "
                f"{bad[0].line}: {bad[0]}"
            )
        if self._open:
            yield f"open orbits (e ≥ 1) are left out: {self._open:,}, from line {self._first_open}."
        if self._beyond:
            yield (
                f"nearly parabolic orbits, or dates before the year 1, are left out: "
                f"{self._beyond:,}. The first is {self._first_beyond}"
            )
        yield from self._frame_warnings
        yield from self._where.warnings()

    def why_none_is_kept(self) -> str:
        """Return the end of a sentence that says why no row is a candidate."""
        if self._beyond:
            return f"none has an orbit that can be flown. See {self._first_beyond}"
        if self._open:
            rows = "all" if self._open == self.tested else "all those that meet --where"
            return f"{rows} are open orbits (e ≥ 1), such as line {self._first_open}."
        return self._where.why_none_passed()
