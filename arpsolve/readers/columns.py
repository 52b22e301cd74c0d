"""Finds the elements among named columns. Their order is never guessed."""

import copy
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, lru_cache
from operator import itemgetter

from arpsolve.readers.epochs import date_field, looks_like_date
from arpsolve.readers.frames import in_titles, require_sun_and_ecliptic
from arpsolve.readers.rows import Cell, FileError, RowCells, RowHeads
from arpsolve.readers.split_dates import SplitDate, split_dates
from arpsolve.readers.text import tidy
from arpsolve.readers.titles import NAME_FIELDS, UNLISTED, is_true_anomaly, meanings_of

PLAIN_HEADER = "name,epoch_mjd,a,e,i,om,w,ma"

_ANGLES = ("i", "om", "w", "ma", "varpi", "nu")
UNITS = dict.fromkeys(("a", "q"), ("AU", "a.u.", "astronomical units")) | dict.fromkeys(
    _ANGLES, ("deg", "deg.", "degs", "degree", "degrees", "°", "º")
)
"""For each field, the spellings of the unit that it has to be in."""
_NEEDED = {
    "the name (name)": ("full_name", "name", "designation", "number", "code"),
    "the semi-major axis (a)": ("a", "q"),
    "the eccentricity (e)": ("e",),
    "the inclination (i)": ("i",),
    "the ascending node (om)": ("om",),
    "the argument of perihelion (w)": ("w", "varpi"),
    "the mean anomaly (ma) or the time of perihelion (tp)": ("ma", "tp", "nu"),
}
_OMEGA = " The title omega may mean either the node or the argument of perihelion."
_UNIT = re.compile(r"[(\[].*[)\]]|au|km|deg|degrees|rad|m?jd(2000)?|-*", re.IGNORECASE)


def _label(
    full_name: str, name: str, designation: str, number: str, others: str, code: str
) -> tuple[str, list[str]]:
    """Return a row's name and its aliases, from its cells for `NAME_FIELDS`."""
    label = full_name or f"{number} {name or designation}".strip() or code
    return label, list(filter(None, (name, designation, *others.split(";"))))


class Unreadable(list[str]):
    """Holds the cells that could be made out of a damaged row, and the cause of the damage.

    Such a row is an error only if it is chosen.
    """

    def __init__(self, cells: Iterable[str], cause: str) -> None:
        super().__init__(cells)
        self.cause = cause


class Columns:
    """Implements `RowLayout` for the rows under one header, each of which is a list of texts."""

    def __init__(self, titles: Sequence[str], is_shared: bool = True) -> None:
        names, self._split = [tidy(title) for title in titles], dict[int, SplitDate]()
        for date in split_dates(list(names)):
            self._split[date.positions[0]] = date
            for k in date.positions:
                names[k] = date.title if k in self._split else ""
        self.titles: Sequence[str] = names
        self.is_shared = is_shared
        self._width = max((k + 1 for k, title in enumerate(titles) if tidy(title)), default=0)
        self._meanings = meanings_of(self.titles)
        positions: dict[str, int] = {}
        self._dates: dict[str, list[int]] = {"epoch": [], "tp": []}
        for k, (field, _, _) in sorted(enumerate(self._meanings), key=lambda item: item[1]):
            if field:
                positions.setdefault(field, k)
                self._dates.get(field, []).append(k)
        self.positions: Mapping[str, int] = positions
        self.extras: Sequence[int] = [
            k for k, (field, _, _) in enumerate(self._meanings) if field in ("", "equinox")
        ]
        self._date_titles = self._titles_of_dates()

    def require(self, line: int | None = None) -> None:
        """Refuse a header that lacks an element, has one twice or states another unit or frame."""
        missing = [what for what, fields in _NEEDED.items() if not self.positions.keys() & fields]
        # Beside a whole set of elements, a field such as a_bary does no harm.
        used = [self.titles[k] for k in self.positions.values()]
        require_sun_and_ecliptic(in_titles(line, self.titles if missing else used))
        if missing:
            raise FileError(
                f"there is no field for {', nor for '.join(missing)}. Add or rename fields, "
                f"as in the header {PLAIN_HEADER}.{_OMEGA * self._has_omega}",
                line,
            )
        # Beside a, q is only a check, and a second one is Q in lower case.
        once = {"name", "epoch", "tp", "a" if "a" in self.positions else "q"}
        for k, meaning in enumerate(self._meanings):
            field, first = meaning[0], self.positions.get(meaning[0], k)
            same = field in once and meaning == self._meanings[first] and meaning[1] < UNLISTED
            if first != k and (same or field in ("a", "e", *_ANGLES)):
                raise FileError(
                    f"the fields {self.titles[first]!r} and {self.titles[k]!r} both stand for "
                    f"{field}. Remove or rename one.",
                    line,
                )
        self.require_units([unit for _, _, unit in self._meanings], line)

    @property
    def _has_omega(self) -> bool:
        """Tell whether a column that is not read has `omega` in its title."""
        return any("omega" in self.titles[k].lower() for k in self.extras)

    def holds_units(self, record: Sequence[str]) -> bool:
        """Tell whether a record is a line of units or dashes, such as may follow the header."""
        listed = [k for k in self.positions.values() if self._meanings[k][1] < UNLISTED]
        cells = [tidy(record[k]) for k in listed if k < len(record)]
        return any(cells) and all(map(_UNIT.fullmatch, cells))

    def with_units(self, units: Sequence[str], line: int) -> "Columns":
        """Check a line of units, and return a layout whose dates have theirs in their titles."""
        used = [units[k] for k in self.positions.values() if k < len(units)]
        require_sun_and_ecliptic(in_titles(line, used))
        self.require_units(units, line)
        dated = copy.copy(self)
        dated.titles = titles = list(self.titles)
        for k in (*self._dates["epoch"], *self._dates["tp"]):
            if unit := tidy("".join(units[k : k + 1])).strip("()[]-"):
                titles[k] += f" ({unit})"
        dated._date_titles = dated._titles_of_dates()
        return dated

    def _titles_of_dates(self) -> tuple[str, str]:
        """Return the best titles of the epoch and the time of perihelion, with "" for none."""
        epoch, tp = (self.titles[found[0]] if found else "" for found in self._dates.values())
        return epoch, tp

    def require_units(self, units: Sequence[str], line: int | None = None) -> None:
        """Refuse a length that is not in AU, or an angle that is not in degrees.

        `units` has one text for each column, which is blank where no unit is stated.
        """
        for field, k in self.positions.items():
            unit = tidy("".join(units[k : k + 1])).strip("()[]-").lower()
            if unit and unit not in map(str.lower, UNITS.get(field, (unit,))):
                raise FileError(
                    f"the field {self.titles[k]!r} is in {unit}. "
                    "Convert lengths to AU and angles to degrees.",
                    line,
                )

    def heads(self, raws: Sequence[Sequence[str]]) -> RowHeads:
        """Cut out the names and dates of some rows."""
        *labels, codes, epochs, tps = (
            self._stripped(f, raws) for f in (*NAME_FIELDS, "epoch", "tp")
        )
        # A column of numbers that has gaps comes from pandas with decimal points.
        labels[3], codes = _whole_numbers(labels[3]), _whole_numbers(codes)
        titles = [self._date_titles] * len(raws)
        if len(self._dates["epoch"]) > 1 or len(self._dates["tp"]) > 1:
            for k in (k for k, epoch in enumerate(epochs) if not epoch):
                if cell := self._first_given("epoch", raws[k]):
                    epochs[k], titles[k] = cell.text.strip(), (cell.column, titles[k][1])
                elif cell := self._first_given("tp", raws[k]):
                    tps[k], titles[k] = cell.text.strip(), (titles[k][0], cell.column)
        given = [texts for texts in labels if any(texts)]
        if len(given) == 1 and given[0] is not labels[-1] and all(given[0]):
            return RowHeads(given[0], [()] * len(raws), codes, epochs, tps, titles)
        names, aliases = zip(*map(_label, *labels, codes), strict=True)
        return RowHeads(names, aliases, codes, epochs, tps, titles)

    def _stripped(self, field: str, raws: Sequence[Sequence[str]]) -> list[str]:
        """List the cells of a field without their padding. They are blank if it has no column."""
        if field not in self.positions:
            return [""] * len(raws)
        return list(map(str.strip, self.column(self.positions[field], raws)))

    def _first_given(self, field: str, record: Sequence[str]) -> Cell | None:
        """Return a date's cell from the best column in which it is not blank, or None."""
        for k in self._dates[field]:
            if (text := self.column(k, [record])[0]).strip():
                return Cell(self.titles[k], text)
        return None

    @cached_property
    def _header_fault(self) -> str:
        """Return the message with which `require` refuses the header, or "".

        In a JSON list each record is its own header, whose fault only matters if it is chosen.
        """
        try:
            self.require()
        except FileError as error:
            return str(error)
        return ""

    def fault(self, raw: Sequence[str]) -> str:
        """Return why a row's cells cannot be matched with the titles, or "" if they can."""
        if isinstance(raw, Unreadable):
            return raw.cause
        if self._header_fault or len(raw) == len(self.titles):
            return self._header_fault
        width = self._width
        if len(raw) >= width and not "".join(raw[width:]).strip():
            return ""
        hint = " Put quotes round a name or number that holds the separator."
        return f"the row has {len(raw)} fields, but the header has {width}." + (
            hint if len(raw) > width else ""
        )

    @cached_property
    def _true_anomalies(self) -> list[int]:
        """List the unread columns of true anomalies, if the mean anomaly is titled `m`.

        They can show that the `m` is really a mass.
        """
        has_m = "ma" in self.positions and self.titles[self.positions["ma"]] == "m"
        return [k for k in self.extras if has_m and is_true_anomaly(self.titles[k])]

    def are_regular(self, raws: Sequence[Sequence[str]]) -> bool:
        """Tell quickly whether every row is undamaged and has one cell for each title."""
        is_even = set(map(len, raws)) == {len(self.titles)}
        return is_even and not self._header_fault and Unreadable not in map(type, raws)

    def cut(self, raw: Sequence[str]) -> RowCells:
        """Return a row's cells by field. The row must have no fault."""
        cells = {field: Cell(self.titles[k], raw[k]) for field, k in self.positions.items()}
        for field in self._dates:
            if cell := self._first_given(field, raw):
                cells[field] = cell
        for k in self._true_anomalies:
            cells.setdefault("nu", Cell(self.titles[k], raw[k]))
        for k in self.extras:
            if (title := self.titles[k]) and looks_like_date(raw[k]) and not date_field(title):
                cells.setdefault("untitled date", Cell(title, raw[k]))
        return cells

    def column(self, position: int, raws: Sequence[Sequence[str]]) -> list[str]:
        """List each row's cell at `position`, which is blank where a row ends before it."""
        if position in self._split:
            return list(map(self._split[position].text, raws))
        try:
            return list(map(itemgetter(position), raws))
        except IndexError:
            return [raw[position] if position < len(raw) else "" for raw in raws]


@lru_cache(maxsize=1024)
def columns_of(titles: tuple[str, ...]) -> Columns:
    """Return the layout of a record that is its own header, as an object of a JSON list is."""
    return Columns(titles, is_shared=False)


def _whole_numbers(texts: list[str]) -> list[str]:
    """Return the texts with each such as `433.0` written as `433`."""
    if not any(texts) or not re.search(r"[.,]0", "".join(texts)):
        return texts
    return [re.sub(r"^(\d+)[.,]0+$", r"\1", text) for text in texts]
