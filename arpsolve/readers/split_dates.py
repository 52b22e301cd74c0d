"""Joins the dates that a table splits over several columns, as Skyfield and adam_core do."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from arpsolve.readers.epochs import date_field
from arpsolve.readers.text import to_number, words_of

_NANOSECONDS_IN_A_DAY = 86_400e9


class SplitDate(NamedTuple):
    """Describes a date whose parts stand in several columns, and how to join them."""

    title: str
    """A title for the whole date, which says whether it is the epoch or the perihelion."""
    positions: tuple[int, ...]
    """The columns of the parts. The first of them stands for the whole date."""
    join: Callable[..., str]

    def text(self, record: Sequence[str]) -> str:
        """Return the whole date of a row, or "" if all its parts are blank."""
        parts = [record[k].strip() if k < len(record) else "" for k in self.positions]
        return self.join(*parts) if any(parts) else ""


def split_dates(titles: Sequence[str]) -> Iterator[SplitDate]:
    """Find each epoch or time of perihelion whose parts are all among these titles."""
    words = [words_of(title) for title in titles]
    for k, title in enumerate(words):
        if re.fullmatch(r"(\w+ )?time days", title) and (nanos := title[:-4] + "nanos") in words:
            yield SplitDate("epoch (MJD)", (k, words.index(nanos)), _days_and_nanoseconds)
        elif re.search(r"\byear\b", title):
            others = [re.sub(r"\byear\b", part, title) for part in ("month", "day")]
            field = date_field(re.sub(r"\byear\b", "date", title))
            if field in ("epoch", "tp") and set(others) <= set(words):
                yield SplitDate(field, (k, *map(words.index, others)), calendar_date)


def calendar_date(year: str, month: str, day: str) -> str:
    """Join a year, a month and a day, as in 2031-05-17.25.

    The year and the month may end in the decimal point and zeros that pandas adds.
    """
    year, month = (re.sub(r"[.,]0*$", "", part) for part in (year, month))
    day, point, fraction = day.replace(",", ".").partition(".")
    return f"{year.zfill(4)}-{month.zfill(2)}-{day.zfill(2)}{point}{fraction}"


def _days_and_nanoseconds(days: str, nanoseconds: str) -> str:
    """Return the sum of whole days and nanoseconds as the text of a number of days."""
    return repr(to_number(days) + to_number(nanoseconds) / _NANOSECONDS_IN_A_DAY)
