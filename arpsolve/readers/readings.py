"""Reads one row in full, with every check."""

from typing import NamedTuple

from arpsolve.astro.elements import Body
from arpsolve.model.errors import InputError
from arpsolve.readers.frames import in_cells, require_sun_and_ecliptic
from arpsolve.readers.rows import FileError, Row, RowCells
from arpsolve.readers.values import is_given, to_body

LEAVE_OUT = "Mend the row, or leave it out with --select."


class Reading(NamedTuple):
    """Holds a row that has been read in full: its cells, and the body that they describe."""

    row: Row
    cells: RowCells
    body: Body

    @property
    def lacks_epoch(self) -> bool:
        """Tell whether the body's epoch is only its time of perihelion."""
        return is_given(self.cells, "tp") and not is_given(self.cells, "epoch")


def read_row(
    row: Row, epoch_mjd: float | None, warnings: list[str], way_out: str = LEAVE_OUT
) -> Reading:
    """Check a row and read its body, or raise a `FileError` with its line.

    `epoch_mjd` dates a row that has no date. Doubts about the frame are added to `warnings`.
    `way_out` ends the message of an error that does not name its own.
    """
    warnings += check_frame(row)
    try:
        if fault := row.layout.fault(row.raw):
            raise InputError(fault)
        cells = row.layout.cut(row.raw)
        return Reading(row, cells, to_body(row.name, cells, epoch_mjd))
    except InputError as error:
        has_way_out = "epoch" in str(error).partition(". ")[2]
        raise FileError(str(error) if has_way_out else f"{error} {way_out}", row.line) from error


def check_frame(row: Row) -> list[str]:
    """Refuse a row whose cells state another centre or frame. Return its warnings."""
    layout = row.layout
    cells = [(layout.titles[k], layout.column(k, [row.raw])[0]) for k in layout.extras]
    statements = [*in_cells(row.line, cells)]
    return require_sun_and_ecliptic(statements) if statements else []
