"""Collects what a file holds beside its rows: titles, a preamble and comments."""

import re
from contextlib import suppress

from arpsolve.model.errors import InputError
from arpsolve.readers.epochs import looks_like_date, to_mjd
from arpsolve.readers.frames import Statement, in_line, require_sun_and_ecliptic
from arpsolve.readers.rows import Cell
from arpsolve.readers.text import holds_elements

_MOST_KEPT = 1000
_STATED_EPOCH = re.compile(r"epoch\D{0,30}(\d{4}-\d\d-\d\d|\d{5,7})(\.\d+)?", re.IGNORECASE)


class Remarks:
    """Collects the warnings about a file, and what its other lines say of frame and epoch."""

    def __init__(self) -> None:
        self.epoch: tuple[int, float] | None = None
        """The first line that states an epoch, and its MJD."""
        self._statements: list[Statement] = []
        self._commented_rows, self._first_commented = 0, 0
        self._warnings: dict[str, str] = {}

    def note(self, line: int, text: str) -> None:
        """Keep what a line that is no row says of the centre, the frame or the epoch."""
        if len(self._statements) < _MOST_KEPT and (statement := in_line(line, text)):
            self._statements.append(statement)
        if not self.epoch and (stated := _STATED_EPOCH.search(text)) and looks_like_date(stated[1]):
            with suppress(InputError):
                self.epoch = line, to_mjd(Cell("epoch", stated[1] + (stated[2] or "")))

    def note_comment(self, line: int, text: str) -> None:
        """Note a comment, or count it if it is a row of elements that is commented out."""
        if holds_elements(text):
            self._commented_rows += 1
            self._first_commented = self._first_commented or line
        else:
            self.note(line, text)

    def warn(self, message: str, where: str = "") -> None:
        """Add a warning, unless it is there already. `where` says where it was first met."""
        self._warnings.setdefault(message, where)

    def check(self) -> list[str]:
        """Refuse a file that states another centre or frame. Return its warnings."""
        warnings = require_sun_and_ecliptic(self._statements)
        warnings += (f"{message} {where}".rstrip() for message, where in self._warnings.items())
        if self._commented_rows:
            warnings.append(
                f"rows that start with # are left out as comments: {self._commented_rows:,}, "
                f"from line {self._first_commented}."
            )
        return warnings
