"""Converts between modified Julian dates (MJD) and calendar dates."""

import math
import re
from datetime import date, datetime, time, timedelta

from arpsolve.model.errors import InputError

JD_OF_MJD_ZERO = 2_400_000.5
FIRST_JD = 1_721_425.5
"""1 January of the year 1. Read as an MJD it is the year 6571, so no number is both."""

_MJD_ZERO = datetime(1858, 11, 17)
_FIRST, _LAST = datetime(1, 1, 2), datetime(9700, 1, 1)
"""The calendar ends in 9999, and a mission needs room to end before it."""
_DAY_FRACTION = re.compile(r"(\d{4}-\d\d-\d\d)[.,](\d*)")
# fromisoformat would take an offset for the time of day, and a fraction of an hour or a minute for
# one of a second.
_MISREAD = re.compile(r"\d{4}-\d\d-\d\d(\+.*|.\d\d(:?\d\d)?[.,]\d*[1-9].*)")
_MONTHS = (
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
)
_SCALE = r"\s*\(?\b(?:TDB|TDT|TT|ET|UTC?)\)?"
_ERA_AND_SCALE = re.compile(rf"^A\.D\. *|{_SCALE}$", re.IGNORECASE)
_NAMED_COUNT = re.compile(rf"(M)?JD ?((?(1)\d{{5}}|\d{{7}})(?:\.\d*)?)(?:{_SCALE})?", re.IGNORECASE)
_YEAR, _DAY, _NAME = r"(?P<year>\d{4})", r"(?P<day>\d\d?)", r"(?P<month>[A-Za-z]{3,9})\.?"
_TIME = r"(?P<rest>(?:[ T]\d.*)?)"
_CALENDAR = [
    re.compile(form)
    for form in (
        rf"{_YEAR}[-/. ](?P<month>\d\d?|[A-Za-z]{{3,9}})\.?[-/. ]{_DAY}(?P<rest>(?:[ T.,]\d.*)?)",
        rf"{_DAY}(?:st|nd|rd|th|\.)?[-/ ]?{_NAME}[-/, ]*{_YEAR}{_TIME}",
        rf"{_NAME} {_DAY}(?:st|nd|rd|th)?,? {_YEAR}{_TIME}",
        rf"{_DAY}(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark){_YEAR}{_TIME}",
    )
]
_FORMS = "Write a date such as 2031-05-17 or 2031-05-17T06:00, or an MJD such as 63003."


def iso_date(mjd: float) -> str:
    """Return an MJD as an ISO date and time, to the second, in the time scale of the elements."""
    return (_MJD_ZERO + timedelta(seconds=round(mjd * 86_400))).isoformat()


def in_calendar(mjd: float) -> bool:
    """Return whether an MJD is within the years that a mission may start in."""
    return _mjd_of(_FIRST) <= mjd < _mjd_of(_LAST)


def parse_date(value: str | float | date, what: str) -> float:
    """Return the MJD of an ISO date, a date with a fraction of a day, or an MJD.

    Errors call the value `what`.
    """
    try:
        mjd = _mjd_of(value) if isinstance(value, date) else _read(str(value).strip(), what)
    except InputError:
        raise
    except ValueError:
        mjd = math.nan
    if math.isnan(mjd):
        raise InputError(f"{what} {str(value)!r} is not a date. {_FORMS}")
    if not in_calendar(mjd):
        raise InputError(f"{what} {value} is outside the years 1 to {_LAST.year - 1}. {_FORMS}")
    return mjd


def _read(text: str, what: str) -> float:
    """Return the MJD that `text` stands for. If it is no date, return NaN or raise ValueError.

    Raise `InputError` for a number that looks like a year, a Julian date or YYYYMMDD.
    """
    try:
        number = float(text)
    except ValueError:
        if count := _NAMED_COUNT.fullmatch(text):
            return float(count[2]) - (0 if count[1] else JD_OF_MJD_ZERO)
        text = _as_iso(text, what)
        if day := _DAY_FRACTION.fullmatch(text):
            return _mjd_of(date.fromisoformat(day[1])) + float(f"0.{day[2]}")
        return math.nan if _MISREAD.fullmatch(text) else _mjd_of(datetime.fromisoformat(text))
    if 0 <= number < 10_000:
        mistake = f"looks like a year or a count of days: as an MJD it is {iso_date(number)[:10]}"
    elif FIRST_JD <= number < 10_000_000:
        mistake = f"looks like a Julian date, whose MJD is {number - JD_OF_MJD_ZERO:.12g}"
    elif 10_000_000 <= number < 100_000_000:
        mistake = "looks like YYYYMMDD, without its hyphens"
    else:
        return number
    raise InputError(f"{what} {text} {mistake}. {_FORMS}")


def _as_iso(text: str, what: str) -> str:
    """Rewrite a date with a month's name, or in another order, in ISO form. Other text stays.

    Raise `InputError` if either the day or the month could come first.
    """
    text = _ERA_AND_SCALE.sub("", text)
    if not (found := next(filter(None, (form.fullmatch(text) for form in _CALENDAR)), None)):
        return text
    day, name = int(found["day"]), found["month"].lower()
    months = [k for k, month in enumerate(_MONTHS, 1) if len(name) > 2 and month.startswith(name)]
    month = int(name) if name.isdigit() else min(months, default=0)
    if found.groupdict().get("mark") in ("/", "-"):
        if month != day and max(month, day) <= 12:
            raise InputError(
                f"{what} {text!r} is not a date that reads one way: the day or the month may come "
                f"first. {_FORMS}"
            )
        month, day = min(month, day), max(month, day)
    rest = re.sub(r"^[ T]+(?=\d:)", " 0", found["rest"])
    return f"{found['year']}-{month:02}-{day:02}{rest}"


def _mjd_of(day: date) -> float:
    """Return the MJD of a date, or of a date and time, less any offset of its time zone."""
    moment = day if isinstance(day, datetime) else datetime.combine(day, time())
    elapsed = moment.replace(tzinfo=None) - _MJD_ZERO - (moment.utcoffset() or timedelta())
    return elapsed / timedelta(days=1)
