"""Finds the newest epoch of a whole file, which is the default start."""

import statistics
from array import array
from contextlib import suppress

from arpsolve.astro.dates import iso_date
from arpsolve.model.errors import InputError
from arpsolve.readers.epochs import is_read_as_mjd, other_reading, to_mjd
from arpsolve.readers.rows import Cell, Row, RowBlock

_MOST_SEEN = 2048
"""The most epochs that are remembered as read. In some files every row has its own."""


class FileDates:
    """Keeps track of the newest epoch of a file, or of its perihelia if it has no epochs.

    A date that cannot be read is passed over. It is reported only if its row is chosen.
    """

    def __init__(self) -> None:
        self._seen: set[str] = set()
        self._latest: float | None = None
        self._perihelia = array("d")
        self._newest_mjd: dict[str, tuple[float, Cell]] = {}

    def note(self, block: RowBlock) -> None:
        """Update the newest epoch from a block, or keep its perihelia while none is known."""
        if self._latest is None or not self._seen.issuperset(block.heads.epochs):
            for row in block:
                self._note(row)

    def _note(self, row: Row) -> None:
        """Update the newest epoch from one row, or keep its perihelion while none is known."""
        if row.epoch not in self._seen:
            if len(self._seen) >= _MOST_SEEN:
                self._seen.clear()
            self._seen.add(row.epoch)
            with suppress(InputError):
                mjd = self._read("epoch", Cell(row.date_titles[0], row.epoch))
                self._latest = mjd if self._latest is None else max(mjd, self._latest)
        if row.tp and self._latest is None:
            with suppress(InputError):
                self._perihelia.append(self._read("tp", Cell(row.date_titles[1], row.tp)))

    def _read(self, field: str, cell: Cell) -> float:
        """Return the MJD of a cell, and remember the field's newest cell that is written as one."""
        mjd = to_mjd(cell)
        if is_read_as_mjd(cell) and mjd >= self._newest_mjd.get(field, (mjd,))[0]:
            self._newest_mjd[field] = mjd, cell
        return mjd

    def doubts(self) -> list[str]:
        """Return a warning if the newest MJD is so old that it may be another count of days."""
        newest = self._newest_mjd.get("tp" if self._latest is None else "epoch")
        return [doubt] if newest and (doubt := other_reading(newest[1])) else []

    def newest(self, given: float | None, warnings: list[str]) -> float:
        """Return the newest epoch as an MJD.

        If the file has none, return the `given` one, or else the median time of perihelion, which
        adds to `warnings`.
        """
        if self._latest is not None:
            return self._latest
        if given is not None:
            return given
        # Perihelia lie on both sides of the unstated epoch, and the newest can be centuries ahead.
        median = float(round(statistics.median(self._perihelia)))
        warnings.append(
            f"there are no epochs, so the median time of perihelion, {iso_date(median)[:10]}, "
            "stands in as the default of --start."
        )
        return median
