"""Reads the dates in a file: which titles stand for them, and how their cells count the days."""

import math
import re
from functools import lru_cache

from arpsolve.astro.dates import FIRST_JD, JD_OF_MJD_ZERO, iso_date, parse_date
from arpsolve.astro.planets import J2000_MJD
from arpsolve.model.errors import InputError
from arpsolve.readers.rows import Cell, OutOfRange
from arpsolve.readers.text import tidy, to_number, words_of

_MJD2000_ZERO = 51_544.0
_SPREADSHEET_ZERO = 15_018.0
"""The MJD of 1899-12-30."""
_OLDEST_LIKELY_MJD = 25_000
"""This is in 1927. As a count from the year 2000 it is in 2068."""

# These read a title's words, in lower case and parted by single spaces.
_NO_DATE = re.compile(
    r"\b(close|approach|ca|sigma|sig|err\w*|unc\w*|scale|sys\w*|format|units?|type|count)\b"
)
_OTHER_EVENT = re.compile(
    r"\b(cov\w*|obs\w*|first|last|disc\w*|sol\w*|determination|comput\w*|updat\w*|created|"
    r"publi\w*|launch|depart\w*|arriv\w*|impact|flyby|opp\w*|aphelion|arc|equinox)\b"
)
_PERIHELION = re.compile(
    r"t ?(p|peri)\b|"
    r"(?=.*\bperi(helion|apsis|center|centre)?\b).*\b(time|date|epoch|passage|m?jd)\b"
)
_EPOCH_WORD = r"[eé]po(?:che?|que|ca|k)|osculation"
_COUNT_WORD = r"\bm?jd(?:tdb|tt|ut|utc|ct)?\b|julian da"
_HARMLESS_WORDS = re.compile(
    rf"{_EPOCH_WORD}|osculating|osc|elements?|orbit(al)?|reference|ref|modified|julian|m?jd|"
    r"date|days?|time|since|from|past|calendar|cal|iso|str|excel|spreadsheet|serial|"
    r"tdb|tdt|tt|tai|utc?|ct|the|of|at|in|packed|perturbed|2 k|[jt]|\d| "
)
_ANY_DATE = re.compile(
    r"((ref|reference|orbit|elements?|osc|osculating|calendar|cal|valid|iso) ?)*"
    r"(date ?time|date|time ?stamp|time|t 0|t ref|as of|datum|fecha|j 2000|days since)"
    r"( (tdb|tt|utc?|iso|str|days?|d|j|\d+|of|elements))*"
)
_FOREIGN_COUNT = re.compile(
    r"\b(since|from|after|past|s|ms|secs?|seconds?|unix|posix|et|yrs?|years?|centur\w+|"
    r"[rt]jd|reduced|truncated|gmat|matlab|datenum|\d{4,})\b"
)

_PACKED_DATE = re.compile(r"[I-L]\d\d[1-9A-C][1-9A-V]")
_CALENDAR_DATE = re.compile(r"(\d{4})([-/]?)(\d\d)\2(\d\d)([.,]\d*)?")
_EARLY = re.compile(r"\d{3}-\d\d-")
_BEFORE_THE_CALENDAR = re.compile(r"(-\d{1,4}|0000)-\d\d-\d\d([.,]\d*)?")
_LIKELY_DATE = re.compile(r"(24[3-9]\d{4}|[56]\d{4})([.,]\d*)?|[12]\d{3}([-/.])\w{1,3}\3\d.*")
_WAY_OUT = "Give MJDs under the title epoch_mjd, or dates such as 2031-05-17."


def date_field(title: str) -> str:
    """Return the kind of date that a title stands for, or "" if it is no date.

    The kinds are `epoch`, `tp`, `date` if it may be the epoch, and `other` if it cannot be.
    """
    words = words_of(title)
    if _NO_DATE.search(words) or (_OTHER_EVENT.search(words) and not re.search(_EPOCH_WORD, words)):
        return "other"
    if _PERIHELION.match(words):
        return "tp"
    if re.search(f"{_EPOCH_WORD}|{_COUNT_WORD}", words):
        without_unit = words_of(re.sub(r"[(\[].*[)\]]", "", title))
        return "date" if _HARMLESS_WORDS.sub("", without_unit) else "epoch"
    return "date" if _ANY_DATE.fullmatch(words) else ""


def looks_like_date(text: str) -> bool:
    """Tell whether a text looks like a calendar date, or a recent MJD or Julian date."""
    return _LIKELY_DATE.fullmatch(text.strip()) is not None


def to_mjd(cell: Cell) -> float:
    """Return the MJD of a cell, or raise an `InputError` that says why it has none.

    The cell holds a count of days, whose kind its title may name, or a calendar date, which may be
    packed or have a fraction of a day.
    """
    text = tidy(cell.text)
    if _PACKED_DATE.fullmatch(text):
        century, month, day = (int(text[k], 36) for k in (0, 3, 4))
        text = f"{century}{text[1:3]}-{month:02}-{day:02}"
    if _BEFORE_THE_CALENDAR.fullmatch(text):
        raise OutOfRange(f"{cell.column} = {text} is before the year 1.")
    date = _CALENDAR_DATE.fullmatch(text.zfill(len(text) + 1) if _EARLY.match(text) else text)
    if date and (date[2] or _count_of(cell.column) != "unknown"):
        return parse_date(f"{date[1]}-{date[3]}-{date[4]}{date[5] or ''}", cell.column)
    if math.isnan(number := to_number(text)):
        return parse_date(text, cell.column)
    if re.fullmatch(r"[1-9]\d{1,2}[.,]\d{3}", text):
        raise InputError(
            f"{cell.column} = {text} is ambiguous. Write it without a thousands separator."
        )
    return _from_count(number, cell.column, f"{cell.column} = {text}")


def epoch_beside(epoch: Cell, tp: Cell | None) -> float:
    """Return the MJD of an epoch, and use the time of perihelion `tp` if its number is ambiguous.

    An MJD before 1886 looks like a year or an MJD2000. It is accepted if, of those three readings,
    it is the nearest to the perihelion.
    """
    if (
        tp
        and _count_of(epoch.column) in ("", "mjd")
        and 0 <= (mjd := to_number(epoch.text)) < 10_000
    ):
        perihelion, as_year = to_mjd(tp), J2000_MJD + 365.25 * (mjd - 2000)
        readings = mjd, mjd + _MJD2000_ZERO, as_year
        if min(readings, key=lambda reading: abs(reading - perihelion)) == mjd:
            return mjd
    return to_mjd(epoch)


def is_read_as_mjd(cell: Cell) -> bool:
    """Tell whether a cell is a plain number that `to_mjd` takes for an MJD."""
    return _count_of(cell.column) in ("", "mjd") and to_number(cell.text) < FIRST_JD


def other_reading(cell: Cell) -> str | None:
    """Return a warning if an MJD is so old that another count of days is likelier, or None."""
    mjd, is_bare = to_mjd(cell), _count_of(cell.column) == ""
    if -40_000 < mjd < _OLDEST_LIKELY_MJD:
        other, unit, zero = "an MJD2000", "MJD2000", _MJD2000_ZERO
    elif is_bare and _OLDEST_LIKELY_MJD <= mjd < _MJD2000_ZERO:
        other, unit, zero = "a spreadsheet date", "spreadsheet", _SPREADSHEET_ZERO
    else:
        return None
    field = "tp" if date_field(cell.column) == "tp" else "epoch"
    return (
        f"{cell.column} = {cell.text} is read as an MJD ({iso_date(mjd)[:10]}), and as {other} it "
        f"is {iso_date(mjd + zero)[:10]}. If that is meant, title the field '{field} ({unit})'. "
        f"If not, write the dates as {iso_date(mjd)[:10]}."
    )


@lru_cache(maxsize=256)
def _count_of(title: str) -> str:
    """Return the count of days that a title names: "" for none, `unknown` for a foreign one."""
    words = words_of(title)
    since = r"\b(days? )?(since|from|after|past) "
    counts = {
        "mjd2000": rf"\bmjd (2000|2 k)\b|{since}2000 0?1 0?1( t? ?00( 00)*)?(?! \d| t )",
        "j2000": rf"\bjd 2000\b|{since}j 2000( 0)?\b|\bj 2000( 0)? d(ays?)?\b|\bdays? j 2000\b",
        "spreadsheet": r"\b(excel|spreadsheet|serial)\b",
        "mjd": r"mjd|modified (julian|jd)",
        "jd": r"jd|julian da",
        "mjd or j2000": r"\bj 2000\b",
    }
    count = next((name for name, pattern in counts.items() if re.search(pattern, words)), "")
    rest = re.sub(f"{counts['mjd2000']}|{counts['j2000']}|j 2000", "", words)
    return "unknown" if _FOREIGN_COUNT.search(rest) else count


def _from_count(number: float, title: str, quoted: str) -> float:
    """Return the MJD of a number of days under a title. `quoted` is the cell, for messages."""
    count = _count_of(title)
    if count == "unknown":
        raise InputError(f"{quoted} counts time in a way that is not known here. {_WAY_OUT}")
    if count == "mjd or j2000" and number < _OLDEST_LIKELY_MJD:
        # Above that, J2000 in the title names the equinox. Near 2000 the number may be a year.
        if 1900 <= number <= 2200:
            raise InputError(f"{quoted} may be a year or a count of days. {_WAY_OUT}")
        count = "j2000"
    if count in ("mjd2000", "j2000"):
        if not -40_000 < number < 50_000:
            raise InputError(f"{quoted} is too large to be days from the year 2000. {_WAY_OUT}")
        return number + (J2000_MJD if count == "j2000" else _MJD2000_ZERO)
    if count == "spreadsheet":
        return parse_date(number + _SPREADSHEET_ZERO, title)
    if count != "mjd" and FIRST_JD <= number < 5_000_000:
        return number - JD_OF_MJD_ZERO
    if count == "mjd" and number < FIRST_JD - JD_OF_MJD_ZERO:
        raise OutOfRange(f"{quoted} is before the year 1.")
    # A stated unit is believed. Only an epoch that may well be a year needs more.
    may_be_year = number <= 2200 and date_field(title) != "tp"
    if count == "mjd" and 0 <= number < 10_000 and not may_be_year:
        return number
    if count == "jd":
        raise InputError(f"{quoted} is not a Julian date, such as 2463003.5.")
    return parse_date(number, title)
