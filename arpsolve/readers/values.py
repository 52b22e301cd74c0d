"""Turns the text of a row into a body, and refuses what cannot be an orbit."""

import math
import unicodedata

from arpsolve.astro.elements import AU, DAY, MU_SUN, Body
from arpsolve.model.errors import InputError
from arpsolve.readers.epochs import epoch_beside, to_mjd
from arpsolve.readers.rows import Cell, OutOfRange, RowCells
from arpsolve.readers.text import tidy, to_number

_SHORTEST_AXIS, _LONGEST_AXIS = 0.01, 100_000
_NEARLY_OPEN, _FURTHEST_PERIHELION = 0.99, 1000
_ANGLES = {"i": (0, 180), "om": (-360, 360), "w": (-360, 360), "ma": (-360, 360)}
RANGES = {"a": (_SHORTEST_AXIS, _LONGEST_AXIS), "e": (0, math.nextafter(1, 0)), **_ANGLES}
"""The range of each element that `to_body` accepts, ends included, in a body's order."""


def mean_motion(a: float) -> float:
    """Return the mean motion in degrees per day, for a semi-major axis `a` in AU."""
    return math.degrees(math.sqrt(MU_SUN / (a * AU) ** 3) * DAY)


def is_given(cells: RowCells, field: str) -> bool:
    """Tell whether the row has a cell for the field, and the cell is not blank."""
    return field in cells and bool(tidy(cells[field].text))


def is_j2000(equinox: str) -> bool:
    """Tell whether the cell of an equinox names J2000. A blank one is taken to do so."""
    return "2000" in equinox or not tidy(equinox)


def to_body(name: str, cells: RowCells, epoch_mjd: float | None) -> Body:
    """Return the body that a row's cells describe, or raise an `InputError` that says why not.

    `epoch_mjd` dates a row that has neither an epoch nor a time of perihelion.
    """
    if not (name := tidy(name)):
        raise InputError("the name is blank.")
    if any(unicodedata.category(letter) in ("Cc", "Cs") for letter in name):
        raise InputError(f"the name {name!r} holds a control character.")
    if "equinox" in cells and not is_j2000(cells["equinox"].text):
        raise InputError(f"the equinox is {tidy(cells['equinox'].text)!r}, and has to be J2000.")
    if (e := _number(cells["e"], 0, math.inf)) >= 1:
        raise InputError(f"{_quote(cells['e'])} is not a closed orbit.")
    a = _axis(cells, e)
    i, om = (_number(cells[field], *_ANGLES[field]) for field in ("i", "om"))
    w = _number(cells["w"], *_ANGLES["w"]) if "w" in cells else _argument(cells["varpi"], i, om)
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
    elif "ma" in cells or "tp" in cells:
        ma = _number(cells.get("ma") or cells["tp"], *_ANGLES["ma"])
    else:
        ma = mean_anomaly(_number(cells["nu"], *_ANGLES["ma"]), e)
    return Body(name, epoch_mjd, a, e, i, om, w, ma)


def mean_anomaly(true_anomaly: float, e: float) -> float:
    """Return the mean anomaly at a true anomaly. Both angles are in degrees."""
    angle = math.radians(true_anomaly)
    eccentric = math.atan2(math.sqrt(1 - e * e) * math.sin(angle), e + math.cos(angle))
    return math.degrees(eccentric - e * math.sin(eccentric)) % 360


def _argument(longitude: Cell, i: float, om: float) -> float:
    """Return the argument of perihelion in degrees, from the longitude of perihelion."""
    if i > 90:
        raise InputError(
            f"{longitude.column} is the longitude of perihelion, which has two definitions on a "
            "retrograde orbit. Give the argument of perihelion, under the title w."
        )
    return (_number(longitude, -360, 720) - om) % 360


def _axis(cells: RowCells, e: float) -> float:
    """Return the semi-major axis in AU, from `a` or else from `q`, if it is within the limits."""
    from_q = "a" not in cells or (not is_given(cells, "a") and is_given(cells, "q"))
    cell = cells["q" if from_q else "a"]
    length = _number(cell, -math.inf, math.inf)
    a = length / (1 - e) if from_q else length
    if a > _LONGEST_AXIS and a * (1 - e) < _FURTHEST_PERIHELION and e > _NEARLY_OPEN:
        raise OutOfRange(
            f"{_quote(cell)} and {_quote(cells['e'])} give a nearly parabolic orbit, whose "
            f"semi-major axis is over the limit of {_LONGEST_AXIS:,} AU."
        )
    if length > _LONGEST_AXIS:
        raise InputError(f"{_quote(cell)} is too large for AU. If it is in km, divide it by {AU}.")
    if not _SHORTEST_AXIS <= a <= _LONGEST_AXIS:
        raise InputError(
            f"{_quote(cell)} is not an orbit of the Sun: the semi-major axis has to be from "
            f"{_SHORTEST_AXIS} to {_LONGEST_AXIS:,} AU."
        )
    return a


def _number(cell: Cell, low: float, high: float) -> float:
    """Return the number in a cell, and refuse one that is not from `low` to `high`."""
    if not (text := tidy(cell.text)):
        raise InputError(f"{cell.column} is blank.")
    if not math.isfinite(number := to_number(text)):
        raise InputError(f"{cell.column} = {text[:40]!r} is not a finite number.")
    if not low <= number <= high:
        limits = f"below {low}" if high == math.inf else f"outside {low} to {high} degrees"
        raise InputError(f"{_quote(cell)} is {limits}.")
    return number


def _quote(cell: Cell) -> str:
    """Return a cell as a message shows it, such as `e = 1.02`."""
    return f"{cell.column} = {tidy(cell.text)}"
