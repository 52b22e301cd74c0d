"""Reads a whole catalogue as the candidates of a mission."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from pathlib import Path

import numpy as np

from arpsolve.astro.elements import Body
from arpsolve.astro.planets import planet_named
from arpsolve.catalogs.columns import Columns
from arpsolve.catalogs.conditions import parse_where
from arpsolve.catalogs.file_dates import FileDates
from arpsolve.catalogs.reader import _reading, _rows
from arpsolve.catalogs.remarks import Remarks
from arpsolve.catalogs.rows import Row
from arpsolve.catalogs.selection import NameSearch
from arpsolve.catalogs.synthetic import TITLES, synthetic_records
from arpsolve.catalogs.text import to_number
from arpsolve.kernels.arrays import Floats
from arpsolve.model.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Wanted:
    select: Sequence[str] | None = None
    where: str | None = None
    include: Sequence[str] = ()
    origin: str | None = None
    return_to: str | None = None
    epoch_mjd: float | None = None


@dataclass(frozen=True)
class Candidates:
    names: Sequence[str]
    elements: Floats
    epochs_mjd: Floats
    included: tuple[int, ...]
    origin: Body | None
    end: Body | None
    newest_epoch_mjd: float
    warnings: tuple[str, ...]


def read_candidates(path: Path | None, wanted: Wanted) -> Candidates:
    where = [] if wanted.where is None else parse_where(wanted.where)
    columns, remarks, dates = Columns(TITLES), Remarks(), FileDates()
    synthetic = (columns.row(k, record) for k, record in enumerate(synthetic_records(), 1))
    rows = list(_rows(path, remarks) if path else synthetic)
    ends = [wanted.origin or "Earth", wanted.return_to or ""]
    search = NameSearch([*(wanted.select or ()), *wanted.include, *filter(None, ends)])
    for row in rows:
        dates.note(row)
        search.offer(row)
    missing, warnings = search.missing(), remarks.check()
    if unknown := [text for text in missing if not (text in ends and planet_named(text))]:
        raise InputError(f"{unknown[0]!r} matches no row.")

    def body(row: Row) -> Body:
        return _reading(row, wanted.epoch_mjd, warnings).body

    def passes(row: Row) -> bool:
        extras = row.extras(row.raw) if row.extras else ()
        values = {title: to_number(text) for title, text in extras} | vars(it := body(row))
        values |= {"q": it.a * (1 - it.e), "Q": it.a * (1 + it.e)}
        if unknown := [test.column for test in where if test.column not in values]:
            raise InputError(f"--where: there is no column {unknown[0]!r}.")
        return all(test.holds(np.array(values[test.column])) for test in where)

    first, last = (search.row(t, "--origin") if t and t not in missing else None for t in ends)
    rows = [search.row(text, "--select") for text in wanted.select] if wanted.select else rows
    rows = [r for r in rows if r is not first and r is not last and (not where or passes(r))]
    included = [search.row(text, "--include") for text in wanted.include]
    bodies = [body(row) for row in rows + [row for row in included if row not in rows]]
    if not bodies:
        raise InputError("No candidate is left.")
    elements = np.array([astuple(it)[1:] for it in bodies])
    return Candidates(
        [it.name for it in bodies],
        elements,
        elements[:, 0],
        tuple(bodies.index(body(row)) for row in included),
        body(first) if first else None,
        body(last) if last else None,
        dates.newest(wanted.epoch_mjd, warnings),
        tuple(warnings),
    )
