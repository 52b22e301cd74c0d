"""Turns the text of a row into a body, and refuses what cannot be an orbit."""

import math
import re
import unicodedata

from arpsolve.arp.dates import FIRST_JD, JD_OF_MJD_ZERO, parse_date
from arpsolve.arp.targets.rows import Cell, Cells
from arpsolve.arp.targets.text import tidy
from arpsolve.errors import InputError
from arpsolve.orbits.elements import AU, DAY, MU_SUN, Body

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?")
_GROUPED = re.compile(r"\d{1,3}((,\d{3})+\.|(\.\d{3})+,|([ '’]\d{3})+[.,]?)(\d*)")
_PACKED_DATE = re.compile(r"[I-L]\d\d[1-9A-C][1-9A-V]")
_CALENDAR_DATE = re.compile(r"(\d{4})([-/]?)(\d\d)\2(\d\d)(\.\d*)?")
_TYPOGRAPHY = str.maketrans("−．，", "-.,")
_SHORTEST_AXIS, _LONGEST_AXIS = 0.01, 100_000


def mean_motion(a: float) -> float:
    """Degrees per day, for `a` in AU."""
    return math.degrees(math.sqrt(MU_SUN / (a * AU) ** 3) * DAY)


def to_number(text: str) -> float:
    """NaN unless it is a number. A lone comma is a decimal comma."""
    text = tidy(text).translate(_TYPOGRAPHY).lower().replace("d", "e").removesuffix("°")
    if grouped := _GROUPED.fullmatch(text):
        text = re.sub(r"\D", "", text[: grouped.end(1)]) + "." + grouped[5]
    text = text.replace(",", ".")
    return float(text) if _NUMBER.fullmatch(text) else math.nan


def to_mjd(cell: Cell) -> float:
    """Read an MJD, a JD, or a date: ISO, packed, or with a fraction of a day."""
    text, title = tidy(cell.text), cell.column.lower()
    if _PACKED_DATE.fullmatch(text):
        century, month, day = (int(text[k], 36) for k in (0, 3, 4))
        text = f"{century}{text[1:3]}-{month:02}-{day:02}"
    if date := _CALENDAR_DATE.fullmatch(text):
        midnight = parse_date(f"{date[1]}-{date[3]}-{date[4]}", cell.column)
        return midnight + float(f"0{date[5] or ''}")
    if math.isnan(number := to_number(text)):
        return parse_date(text, cell.column)
    if "mjd" not in title and FIRST_JD <= number < 5_000_000:
        return number - JD_OF_MJD_ZERO
    if "jd" in title and "mjd" not in title:
        raise InputError(f"{cell.column} = {text} is not a Julian date, such as 2463003.5.")
    try:
        return parse_date(number, cell.column)
    except InputError as error:
        if re.fullmatch(r"\d{2,3}[.,]\d{3}", text):
            raise InputError(
                f"{cell.column} = {text} is ambiguous. Write it without a thousands separator."
            ) from error
        raise


def is_given(cells: Cells, field: str) -> bool:
    return field in cells and bool(tidy(cells[field].text))


def to_body(name: str, cells: Cells, epoch_mjd: float | None) -> Body:
    """`epoch_mjd` serves a row that has neither an epoch nor a time of perihelion."""
    if not (name := tidy(name)):
        raise InputError("the name is blank.")
    if any(unicodedata.category(letter) in ("Cc", "Cs") for letter in name):
        raise InputError(f"the name {name!r} holds a control character.")
    if is_given(cells, "equinox") and "2000" not in cells["equinox"].text:
        raise InputError(f"the equinox is {tidy(cells['equinox'].text)!r}, and has to be J2000.")
    if (e := _number(cells["e"], 0, math.inf)) >= 1:
        raise InputError(f"{_quote(cells['e'])} is not a closed orbit.")
    a = _axis(cells, e)
    i = _number(cells["i"], 0, 180)
    om, w = (_number(cells[field], -360, 360) for field in ("om", "w"))
    if is_given(cells, "epoch"):
        epoch_mjd = to_mjd(cells["epoch"])
    elif is_given(cells, "tp"):
        return Body(name, to_mjd(cells["tp"]), a, e, i, om, w, 0.0)
    elif epoch_mjd is None:
        raise InputError(
            "there is neither an epoch nor a time of perihelion (tp). Give the date at which "
            "the elements hold with --epoch DATE."
        )
    if not is_given(cells, "ma") and is_given(cells, "tp"):
        ma = mean_motion(a) * (epoch_mjd - to_mjd(cells["tp"])) % 360
    else:
        ma = _number(cells.get("ma") or cells["tp"], -360, 360)
    return Body(name, epoch_mjd, a, e, i, om, w, ma)


def _axis(cells: Cells, e: float) -> float:
    from_q = "a" not in cells or (not is_given(cells, "a") and is_given(cells, "q"))
    cell = cells["q" if from_q else "a"]
    length = _number(cell, -math.inf, math.inf)
    a = length / (1 - e) if from_q else length
    if length > _LONGEST_AXIS:
        raise InputError(f"{_quote(cell)} is too large for AU. If it is in km, divide it by {AU}.")
    if not _SHORTEST_AXIS <= a <= _LONGEST_AXIS:
        raise InputError(
            f"{_quote(cell)} is not an orbit of the Sun: the semi-major axis has to be from "
            f"{_SHORTEST_AXIS} to {_LONGEST_AXIS:,} AU."
        )
    return a


def _number(cell: Cell, low: float, high: float) -> float:
    if not (text := tidy(cell.text)):
        raise InputError(f"{cell.column} is blank.")
    if not math.isfinite(number := to_number(text)):
        raise InputError(f"{cell.column} = {text[:40]!r} is not a finite number.")
    if not low <= number <= high:
        limits = f"below {low}" if high == math.inf else f"outside {low} to {high} degrees"
        raise InputError(f"{_quote(cell)} is {limits}.")
    return number


def _quote(cell: Cell) -> str:
    return f"{cell.column} = {tidy(cell.text)}"
