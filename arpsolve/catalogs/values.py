"""Turns the text of a row into a body, and refuses what cannot be an orbit."""

import math
import unicodedata

from arpsolve.astro.elements import AU, DAY, MU_SUN, Body
from arpsolve.catalogs.epochs import epoch_beside, to_mjd
from arpsolve.catalogs.rows import Cell, RowCells
from arpsolve.catalogs.text import tidy, to_number
from arpsolve.model.errors import InputError

_SHORTEST_AXIS, _LONGEST_AXIS = 0.01, 100_000
_ANGLES = {"i": (0, 180), "om": (-360, 360), "w": (-360, 360), "ma": (-360, 360)}
RANGES = {"a": (_SHORTEST_AXIS, _LONGEST_AXIS), "e": (0, math.nextafter(1, 0)), **_ANGLES}
"""What `to_body` accepts, ends included, in the order of a body's elements."""


def mean_motion(a: float) -> float:
    """Degrees per day, for `a` in AU."""
    return math.degrees(math.sqrt(MU_SUN / (a * AU) ** 3) * DAY)


def is_given(cells: RowCells, field: str) -> bool:
    return field in cells and bool(tidy(cells[field].text))


def is_j2000(equinox: str) -> bool:
    return "2000" in equinox or not tidy(equinox)


def to_body(name: str, cells: RowCells, epoch_mjd: float | None) -> Body:
    """`epoch_mjd` serves a row that has neither an epoch nor a time of perihelion."""
    if not (name := tidy(name)):
        raise InputError("the name is blank.")
    if any(unicodedata.category(letter) in ("Cc", "Cs") for letter in name):
        raise InputError(f"the name {name!r} holds a control character.")
    if "equinox" in cells and not is_j2000(cells["equinox"].text):
        raise InputError(f"the equinox is {tidy(cells['equinox'].text)!r}, and has to be J2000.")
    if (e := _number(cells["e"], 0, math.inf)) >= 1:
        raise InputError(f"{_quote(cells['e'])} is not a closed orbit.")
    a = _axis(cells, e)
    i, om, w = (_number(cells[field], *_ANGLES[field]) for field in ("i", "om", "w"))
    if is_given(cells, "epoch"):
        epoch_mjd = epoch_beside(cells["epoch"], cells["tp"] if is_given(cells, "tp") else None)
    elif is_given(cells, "tp"):
        return Body(name, to_mjd(cells["tp"]), a, e, i, om, w, 0.0)
    elif is_given(cells, "date"):
        raise InputError(
            f"{_quote(cells['date'])} may be the epoch, and --epoch never replaces a date in the "
            "file. If it is the epoch, title the field epoch. If not, remove the field."
        )
    elif epoch_mjd is None:
        if "untitled date" in cells:
            raise InputError(
                f"no field is titled as the epoch. If {_quote(cells['untitled date'])} is the "
                "epoch, title its field epoch. If not, give the epoch with --epoch DATE."
            )
        raise InputError(
            "there is neither an epoch nor a time of perihelion (tp). Give the date at which "
            "the elements hold with --epoch DATE."
        )
    if not is_given(cells, "ma") and is_given(cells, "tp"):
        ma = mean_motion(a) * (epoch_mjd - to_mjd(cells["tp"])) % 360
    else:
        ma = _number(cells.get("ma") or cells["tp"], *_ANGLES["ma"])
    return Body(name, epoch_mjd, a, e, i, om, w, ma)


def _axis(cells: RowCells, e: float) -> float:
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
