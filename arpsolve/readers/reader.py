"""Reads the targets of a tour from a file or a table, in one pass."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass

from arpsolve.astro.elements import Body
from arpsolve.model.errors import InputError
from arpsolve.model.problem import MAX_SIZE
from arpsolve.readers.doubts import date_doubts, disagreements, doubts
from arpsolve.readers.file_dates import FileDates
from arpsolve.readers.named_rows import body_name, read_end, require_found, scanned
from arpsolve.readers.readings import read_row
from arpsolve.readers.remarks import Remarks
from arpsolve.readers.rows import FileError, Row, in_order
from arpsolve.readers.selection import NameSearch
from arpsolve.readers.sources import TargetSource, source_of
from arpsolve.readers.text import tidy


@dataclass(frozen=True)
class TargetFile:
    """Holds the targets of a tour, as they were read from a file or a table."""

    targets: tuple[Body, ...]
    """The targets, in the order of the selection, or else in that of the file."""
    origin: Body | None
    """The origin's body. It is None if none was asked for, or for a planet with no row."""
    newest_epoch_mjd: float
    """The whole file's newest epoch, else the one given, else the median perihelion."""
    warnings: tuple[str, ...]
    epochs_mjd: tuple[float, ...]
    """Each target's epoch. For one placed by its perihelion, it is `newest_epoch_mjd`."""


def read_targets(
    targets: object,
    select: Sequence[str] | None = None,
    epoch_mjd: float | None = None,
    origin: str | None = None,
    default_origin: str | None = None,
) -> TargetFile:
    """Read the rows of a file or a table that `select` names, or else all but the `origin`.

    `epoch_mjd` dates the rows that have no date of their own. Without `origin`, the row of the
    planet `default_origin` is the origin, if the file has one that can be read.
    """
    if select is not None:
        select = [text for text in map(tidy, select) if text]
        if not 1 <= len(select) <= MAX_SIZE:
            raise InputError(f"--select names {len(select)} targets. Name from 1 to {MAX_SIZE}.")
    origin, remarks = body_name(origin, "--origin"), Remarks()
    with (source := source_of(targets)).errors(remarks):
        return _read(source, select, epoch_mjd, origin or default_origin, bool(origin), remarks)


def _read(
    source: TargetSource,
    select: Sequence[str] | None,
    epoch_mjd: float | None,
    origin: str | None,
    origin_given: bool,
    remarks: Remarks,
) -> TargetFile:
    """Read a tour's targets and origin from a source, with the warnings about them.

    Its errors still lack the name of the source, which `read_targets` adds.
    """
    search, dates = NameSearch([*(select or ()), *([origin] if origin else [])]), FileDates()
    chosen: list[Row] = []
    with closing(source.records(remarks)) as records:
        for blocks in scanned(records, search, dates):
            if select is None:
                chosen += in_order(blocks)
                if len(chosen) > MAX_SIZE + bool(origin):
                    raise _too_many(chosen)
    warnings = remarks.check()
    require_found(search, {"--select": select or ()}, {"--origin": origin}, source.records)
    home = read_end(search, origin, "--origin" if origin_given else None, epoch_mjd, warnings)
    start = home.row if home else None
    others = [row for row in chosen if row != start]
    chosen = search.rows(select, "--select") if select else others
    if not chosen:
        raise FileError("the file holds the origin and no target.")
    if len(chosen) > MAX_SIZE:
        raise _too_many(chosen)

    readings = [read_row(row, epoch_mjd, warnings) for row in chosen]
    used = readings if home is None or start in chosen else [*readings, home]
    warnings += [*doubts(used), *disagreements(used), *dates.doubts()]
    warnings += date_doubts(used, epoch_mjd, remarks.epoch)
    newest = dates.newest(epoch_mjd, warnings)
    return TargetFile(
        targets=tuple(reading.body for reading in readings),
        origin=home.body if home else None,
        newest_epoch_mjd=newest,
        warnings=tuple(map(source.said, dict.fromkeys(warnings))),
        epochs_mjd=tuple(newest if r.lacks_epoch else r.body.epoch_mjd for r in readings),
    )


def _too_many(rows: Sequence[Row]) -> FileError:
    """Return the error for a file that has more targets than a tour takes."""
    example = ",".join(tidy(row.name) for row in rows[:2])
    return FileError(
        f"the file has more than {MAX_SIZE} targets, the most that a tour takes. Choose some "
        f"by name, number or designation, as in --select {example!r}. To find the best few "
        "targets of the whole file, use `arpsolve plan` with --visit."
    )
