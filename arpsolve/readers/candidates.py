"""Reads a whole catalogue as the candidates of a mission."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import compress, count, islice

import numpy as np

from arpsolve.astro.elements import Body
from arpsolve.kernels.arrays import Floats, Rows
from arpsolve.model.errors import InputError
from arpsolve.readers.conditions import parse_where
from arpsolve.readers.deadline import stop_if_late
from arpsolve.readers.doubts import date_doubts, disagreements, doubts
from arpsolve.readers.file_dates import FileDates
from arpsolve.readers.named_rows import body_name, read_end, require_found, scanned
from arpsolve.readers.readings import Reading, read_row
from arpsolve.readers.remarks import Remarks
from arpsolve.readers.rows import FileError, chunks
from arpsolve.readers.selection import NameSearch
from arpsolve.readers.sieve import RowSieve, orbit_row
from arpsolve.readers.sources import RecordSource, TargetSource, source_of
from arpsolve.readers.synthetic import synthetic_records
from arpsolve.readers.text import tidy
from arpsolve.readers.where import WhereFilter
from arpsolve.readers.worth import worth_of_row

_DEFAULT_ORIGIN = "Earth"


@dataclass(frozen=True, kw_only=True)
class Wanted:
    """The flags that choose rows."""

    select: Sequence[str] | None = None
    is_sequence: bool = False
    """Whether `select` is a --sequence, each of whose rows has to be a candidate."""
    where: str | None = None
    include: Sequence[str] = ()
    exclude: Sequence[str] = ()
    valued_by: str | None = None
    """The column that says what each target is worth."""
    origin: str | None = None
    """None is Earth."""
    return_to: str | None = None
    end_flag: str = "--return-to"
    """The flag by which the user has named that body."""
    epoch_mjd: float | None = None
    """Dates the rows that have no date of their own."""


@dataclass(frozen=True)
class Candidates:
    """The bodies among which a mission chooses, with the rows of its origin and its end."""

    names: Sequence[str]
    """All differ. In the order selected, else the file's, and then the other included rows."""
    elements: Floats
    """[candidate, 7]: epoch_mjd, a, e, i, om, w and ma, as in `Body`."""
    epochs_mjd: Floats
    """For a candidate that is placed by its time of perihelion, it is `newest_epoch_mjd`."""
    included: tuple[int, ...]
    """Positions in `names`, in the order of `Wanted.include`."""
    origin: Body | None
    """None for a planet that has no row."""
    end: Body | None
    """Likewise, and None without `Wanted.return_to`."""
    newest_epoch_mjd: float
    """Of the whole file. If it has no epochs: the one given, else the median time of perihelion."""
    warnings: tuple[str, ...]
    values: tuple[float, ...] | None = None
    """What each is worth, by the column `Wanted.valued_by`."""


def read_candidates(targets: object, wanted: Wanted) -> Candidates:
    """Read a target file or a table in one pass, or with None the synthetic population."""
    synthetic = TargetSource("the synthetic population", lambda _: synthetic_records())
    reader = _CandidateReader(wanted)  # A bad flag need not wait for a large file.
    source = synthetic if targets is None else source_of(targets)
    with source.errors(reader.remarks):
        reader.stream(source.records)
        return reader.candidates(source)


class _CandidateReader:
    """Streams the rows of a file, and keeps those that the flags want."""

    def __init__(self, wanted: Wanted) -> None:
        self._epoch_mjd, self._is_sequence = wanted.epoch_mjd, wanted.is_sequence
        self._select_flag = "--sequence" if wanted.is_sequence else "--select"
        self._select = [text for text in map(tidy, wanted.select or ()) if text]
        if wanted.select is not None and not self._select:
            raise InputError("--select names no target. Name some, or leave the flag out.")
        self._include = [text for text in map(tidy, wanted.include) if text]
        if wanted.include and not self._include:
            raise InputError("--include names no target. Name some, or leave the flag out.")
        self._exclude = [text for text in map(tidy, wanted.exclude) if text]
        self._valued_by = wanted.valued_by and tidy(wanted.valued_by)
        self._origin_flag = None if wanted.origin is None else "--origin"
        self._ends = {
            "--origin": body_name(wanted.origin, "--origin") or _DEFAULT_ORIGIN,
            wanted.end_flag: body_name(wanted.return_to, wanted.end_flag),
        }
        self._where = WhereFilter([] if wanted.where is None else parse_where(wanted.where))
        self._sieve = RowSieve(self._where, wanted.epoch_mjd, self._valued_by)
        ends = filter(None, self._ends.values())
        self._search = NameSearch([*self._select, *self._include, *self._exclude, *ends])
        self.remarks, self._dates = Remarks(), FileDates()
        self._warnings: list[str] = []

    def stream(self, source: RecordSource) -> None:
        """Read every row of the source, to find the named rows and collect the candidates.

        The sieve gets the selected rows, or all if none is selected. A name or a column of --where
        that the file lacks is refused.
        """
        with closing(source(self.remarks)) as records:
            for blocks in scanned(records, self._search, self._dates):
                for block in blocks:
                    self._where.meet(block.layout)
                if not self._select:
                    self._sieve.add(blocks)
        self._warnings += self.remarks.check()
        self._where.require_columns()
        targets = {
            "--exclude": self._exclude,
            "--include": self._include,
            self._select_flag: self._select,
        }
        require_found(self._search, targets, self._ends, source)
        selected = self._search.rows(self._select, self._select_flag)
        for blocks in chunks((row.line, row.raw, row.layout) for row in selected):
            self._sieve.add(blocks)

    def candidates(self, source: TargetSource) -> Candidates:
        """Return the candidates, once every row has been streamed."""
        origin, end = (
            read_end(self._search, text, flag, self._epoch_mjd, self._warnings)
            for flag, text in zip(
                (self._origin_flag, list(self._ends)[1]), self._ends.values(), strict=True
            )
        )
        roles = {it.body.name: role for it, role in ((end, "end"), (origin, "origin")) if it}
        included = self._named(self._include, "--include", roles)
        if self._is_sequence:
            self._check_sequence(included, roles)
        # A bad row for the default origin has had its warning.
        excused = () if self._origin_flag else self._search.matches(_DEFAULT_ORIGIN)
        self._warnings += self._sieve.check(excused)
        names, orbits = self._table(included, roles)
        values = self._values_in(orbits, names)
        stop_if_late(len(names))  # So many take another second to save.
        self._warnings += self._doubts([*included, *filter(None, (origin, end))])
        newest = self._dates.newest(self._epoch_mjd, self._warnings)
        return Candidates(
            names=names,
            elements=np.ascontiguousarray(orbits[:, :7]),
            epochs_mjd=np.nan_to_num(orbits[:, 7], nan=newest),
            included=tuple(names.index(reading.body.name) for reading in included),
            origin=origin.body if origin else None,
            end=end.body if end else None,
            newest_epoch_mjd=newest,
            warnings=tuple(map(source.said, dict.fromkeys(self._warnings))),
            values=values,
        )

    def _check_sequence(self, included: Sequence[Reading], roles: dict[str, str]) -> None:
        """Refuse a sequence with a row that cannot be a target, or without an included target."""
        names = [reading.body.name for reading in self._named(self._select, "--sequence", roles)]
        for name in (reading.body.name for reading in included):
            if name not in names:
                raise FileError(f"--include names {name!r}, which --sequence does not visit.")

    def _named(self, texts: Sequence[str], flag: str, roles: dict[str, str]) -> list[Reading]:
        """Read the rows that a flag names as targets. `roles` names the mission's ends."""
        readings: dict[str, Reading] = {}
        for row in self._search.rows(texts, flag):
            if (name := tidy(row.name)) in roles:
                raise FileError(
                    f"{flag} names {name!r}, which is the mission's {roles[name]} and so cannot "
                    f"be a target. Leave it out of {flag}."
                )
            if name in readings:
                raise FileError(f"{flag} names two rows called {name!r}. Leave one out.")
            way_out = f"Mend the row, or leave it out of {flag}."
            readings[name] = read_row(row, self._epoch_mjd, self._warnings, way_out)
        return list(readings.values())

    def _table(
        self, included: Sequence[Reading], roles: dict[str, str]
    ) -> tuple[list[str], Floats]:
        """Return the candidates' names and orbits: the rows that were kept, and those `included`.

        The mission's origin and end, which `roles` names, are left out. It is an error if no
        candidate is left.
        """
        names, orbits = self._sieve.names, self._sieve.take_orbits()
        kept = _one_of_each_name(names, orbits[:, 0], self._warnings)
        unplaced = {reading.body.name: orbit_row(reading) for reading in included}
        for row in self._search.rows(self._include, "--include") if self._valued_by else ():
            unplaced[tidy(row.name)].append(worth_of_row(row, self._valued_by or ""))
        excluded = self._excluded(unplaced)
        special = {*roles, *unplaced, *excluded}
        for k in compress(count(), map(special.__contains__, names)) if special else ():
            if names[k] in roles:
                kept[k] = False
                if self._select:
                    self._warnings.append(
                        f"--select names {names[k]!r}, which is the mission's {roles[names[k]]} "
                        "and so is not a candidate."
                    )
            elif names[k] in excluded:
                kept[k] = False
            elif kept[k]:
                orbits[k] = unplaced.pop(names[k])
        if not (kept.any() or unplaced):
            if excluded.intersection(names):
                raise FileError("no candidate is left, because --exclude names all that qualify.")
            raise FileError(self._why_none_is_left(roles))
        if not kept.all():
            names, orbits = list(compress(names, kept.tolist())), orbits[kept]
        if unplaced:
            names, orbits = [*names, *unplaced], np.vstack([orbits, *unplaced.values()])
        return names, orbits

    def _excluded(self, included: Collection[str]) -> set[str]:
        """Return the names of the rows that --exclude names. Refuse one that has to be visited."""
        excluded = {tidy(self._search.row(text, "--exclude").name) for text in self._exclude}
        rows = self._search.rows(self._select, "--sequence") if self._is_sequence else ()
        for flag, names in (("--include", included), ("--sequence", [tidy(r.name) for r in rows])):
            for name in excluded.intersection(names):
                raise FileError(f"--exclude and {flag} both name {name!r}. Leave it out of one.")
        return excluded

    def _values_in(self, orbits: Floats, names: Sequence[str]) -> tuple[float, ...] | None:
        """Return what each candidate is worth, if a column says so. A blank cell is worth 0."""
        if self._valued_by is None:
            return None
        if (blank := np.isnan(orbits[:, -1])).all():
            raise FileError(
                f"--maximise: no candidate has a number in a column {self._valued_by!r}."
            )
        if blank.any():
            self._warnings.append(
                f"candidates with no {self._valued_by} are worth 0: {blank.sum():,}, such as "
                f"{names[int(blank.argmax())]!r}."
            )
        return tuple(np.nan_to_num(orbits[:, -1]).tolist())

    def _why_none_is_left(self, roles: dict[str, str]) -> str:
        """Say why no candidate is left."""
        if left := dict.fromkeys(self._sieve.names):
            ends = " and ".join(f"{name!r} is the mission's {roles[name]}" for name in left)
            return f"no candidate is left, because {ends}, and no other row qualifies."
        rows = "selected rows" if self._select else "rows"
        return f"no candidate is left. Of the {rows}, {self._sieve.why_none_is_kept()}"

    def _doubts(self, named: Sequence[Reading]) -> Iterator[str]:
        """Yield warnings of likely mistakes in the elements and dates, as `run` gives them.

        Only the first rows and the `named` ones are checked, since a mistake of the whole file
        shows in its first rows.
        """
        sample = [read_row(row, self._epoch_mjd, []) for row in self._sieve.sample]
        readings = list({reading.body.name: reading for reading in (*sample, *named)}.values())
        yield from doubts(readings)
        yield from islice(disagreements(readings), 3)
        yield from self._dates.doubts()
        yield from date_doubts(readings, self._epoch_mjd, self.remarks.epoch)


def _one_of_each_name(names: Sequence[str], epochs: Floats, warnings: list[str]) -> Rows:
    """Tell which rows to keep, so that no name is repeated.

    Left in, two rows of one asteroid would make a mission with a leg that is free.
    """
    if len(set(names)) == len(names):
        return np.ones(len(names), bool)
    newest_last = np.argsort(-epochs, kind="stable")[::-1].tolist()
    kept = np.zeros(len(names), bool)
    kept[list({names[k]: k for k in newest_last}.values())] = True
    warnings.append(
        f"rows that repeat a name are left out: {len(names) - kept.sum():,}, such as one of "
        f"{names[int(kept.argmin())]!r}. The row with the newest epoch is used, or else the "
        "first. If they are different bodies, make their names differ."
    )
    return kept
