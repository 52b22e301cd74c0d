"""The sorts of value that a rule can have: how each is typed, read and written in a report."""

import math
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from arpsolve.astro.dates import iso_date, parse_date
from arpsolve.astro.planets import PLANETS, planet_named
from arpsolve.model import quantities
from arpsolve.model.errors import InputError

_SPELLINGS = {"degrees": "°|deg(rees?)?", "s": "s(ec(onds?)?)?"}


@dataclass(frozen=True)
class ValueSort:
    """A type of value that rules can take, with how to read it, write it and show it in help."""

    placeholder: str
    """What stands for the value in `--help`."""
    annotation: Any
    """The types that the keyword takes."""
    read: Callable[[Any, str], Any]
    """Turns what a user gave for a flag into JSON data, or raises `InputError`."""
    words: Callable[[Any], str] = str
    """Writes a value that has been read, with its unit."""
    unit: str = ""
    """What `help()` says of the unit and the range."""
    joins: bool = False
    """Whether the values of a flag that is repeated are joined."""
    is_set: bool = False
    """Whether an item that an earlier use of such a flag has given is then left out."""


def day_of(mjd: float) -> str:
    """Write an MJD as an ISO date, with its time only if that is not midnight."""
    try:
        return iso_date(mjd).removesuffix("T00:00:00")
    except OverflowError:
        return f"MJD {mjd:g}"


def count_up_to(most: int, placeholder: str, or_none: bool = False) -> ValueSort:
    """Return the `ValueSort` of a rule whose value is a whole number from 1, or 0, to `most`."""

    def read(value: Any, flag: str) -> int | None:
        return 0 if or_none and value == 0 else quantities.count(value, flag, most)

    return ValueSort(placeholder, int, read, unit=f"{int(not or_none)} to {most}")


def amount_of(unit: str, least: float, most: float) -> ValueSort:
    """Return the `ValueSort` of a rule whose value is a number in some unit, within a range."""
    span = f"{least:,g} to {most:,.0f} {unit}"

    def read(value: Any, flag: str) -> float:
        if isinstance(value, bool):
            number = math.nan
        elif unit in ("km", "km/s"):
            number = quantities.in_unit(value, unit)
        else:
            number = quantities.days(value) if unit == "days" else _without_unit(value, unit)
        if not least <= number <= most:
            raise InputError(f"{flag} has to be {span}, not {value!r}.")
        return number

    return ValueSort(
        unit.upper().replace("²", "2"),
        float | str,
        read,
        lambda number: f"{number:,g} {unit}",
        span,
    )


def _without_unit(value: Any, unit: str) -> float:
    """Read a number whose text may end in its unit, however that is typed, or return NaN."""
    if isinstance(value, str):
        ending = _SPELLINGS.get(unit) or re.escape(unit).replace("²", r"(²|\^?2|\*\*2)")
        value = re.sub(rf"(?i)\s*({ending})\s*$", "", value)
    return quantities.ratio(value)


def whole_days(most: int) -> ValueSort:
    """Return the `ValueSort` of a rule whose value is a whole number of days."""

    def read(value: Any, flag: str) -> int:
        if isinstance(value, bool) or (days := quantities.days(value)) not in range(1, most + 1):
            raise InputError(
                f"{flag} has to be a whole number of days from 1 to {most}, not {value!r}."
            )
        return int(days)

    return ValueSort("DAYS", float | str, read, lambda days: f"{days} days", f"1 to {most} days")


def _by_target(value: Any, flag: str, example: str) -> list[tuple[str, Any]]:
    """List the names and the values of a dictionary, or of a text such as the example."""
    if isinstance(value, Mapping):
        return [(str(name).strip(), own) for name, own in value.items()]
    items = [str(item).rpartition("=") for item in _items(value) if item != ""]
    if not all(name.strip() for name, _, _ in items):
        raise InputError(
            f'{flag} has to give a value for each name, as in "{example}". It is {value!r}.'
        )
    return [(name.strip(), own.strip()) for name, _, own in items]


def _once_each(items: Iterable[tuple[str, Any]], flag: str) -> dict[str, Any] | None:
    """Return values by name, or None if there are none. Refuse a name with two."""
    found: dict[str, Any] = {}
    for name, value in items:
        if found.setdefault(name, value) != value:
            raise InputError(f"{flag} gives two values for {name!r}. Leave one out.")
    return found or None


def _read_stays(value: Any, flag: str) -> dict[str, float] | None:
    """Read the least stay in days at each of some targets."""
    read = amount_of("days", 0.0, 36_525.0).read
    items = _by_target(value, flag, "Eros=60,Bennu=1y")
    return _once_each(
        ((name, read(days, f"In {flag}, the stay at {name!r}")) for name, days in items), flag
    )


def _read_windows(value: Any, flag: str) -> dict[str, list[float]] | None:
    """Read the first and the last date of arrival at each of some targets."""
    windows = []
    for name, given in _by_target(value, flag, "Eros=2031-01-01..2031-06-30"):
        dates = (
            re.split(r"\.\.|\s+to\s+|^([^/]+)/([^/]+)$", given)
            if isinstance(given, str)
            else _items(given)
        )
        window = [
            parse_date(date, f"In {flag}, the date") for date in dates if date not in (None, "")
        ]
        if len(window) != 2 or window[0] > window[1]:
            raise InputError(
                f"In {flag}, {name!r} needs a first and a last date in that order, as in "
                f"2031-01-01..2031-06-30. It has {given!s:.80}."
            )
        windows.append((name, window))
    return _once_each(windows, flag)


def _read_launcher(value: Any, _: str) -> list[list[float]]:
    """Read a launcher's curve. The readers are loaded only now, since `--help` does without."""
    from arpsolve.readers.launcher import read_launcher

    return read_launcher(value)


def _read_word(value: Any, flag: str) -> str:
    """Read a text that is not blank."""
    if not (isinstance(value, str) and value.strip()):
        raise InputError(f"{flag} has to be a word, not {value!r}.")
    return value


def _read_tests(value: Any, _: str) -> str:
    """Read the tests of --where, from one text or a list of them."""
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def _items(value: Any) -> list[Any]:
    """List the items of a text with commas, of a collection, or of a single value."""
    if isinstance(value, str):
        return [item.strip() for item in value.split(",")]
    return list(value) if isinstance(value, Iterable) else [value]


def _read_names(value: Any, _: str) -> list[str]:
    """Read a list of names from a text with commas, a collection or a single value."""
    return [str(item).strip() for item in _items(value)]


def _read_dates(value: Any, flag: str) -> list[float]:
    """Read a list of dates as MJDs. It may be a list of pairs."""
    items = [item for given in _items(value) for item in _items(given) if item != ""]
    return [parse_date(item, flag) for item in items]


def _read_switch(value: Any, flag: str) -> bool:
    """Read a rule that is on or off."""
    if value not in (True, False):
        raise InputError(f"{flag} has to be True or False, not {value!r}.")
    return bool(value)


def planet_from(text: str, flag: str) -> str:
    """Return the planet that a text names, or raise an error that lists the planets."""
    if planet := planet_named(text):
        return planet
    raise InputError(f"{flag} has to name a planet, and {text!r} is none of {', '.join(PLANETS)}.")


def _read_planets(value: Any, flag: str) -> list[str]:
    """Read a list of different planets."""
    names = [name for name in _read_names(value, flag) if name] or [""]
    return list(dict.fromkeys(planet_from(name, flag) for name in names))


def _read_orbit(value: Any, flag: str) -> list[float]:
    """Read the pericentre, in km, and the eccentricity of a closed orbit."""
    if len(items := _items(value)) == 2:
        pericentre, e = quantities.in_unit(items[0], "km"), quantities.ratio(items[1])
        if 0 < pericentre < math.inf and 0 <= e < 1:
            return [pericentre, e]
    raise InputError(
        f"{flag} has to be a pericentre in km from the centre, and an eccentricity from 0 to below "
        f"1, as in 286000,0.98. It is {value!r}."
    )


def _read_altitudes(value: Any, flag: str) -> dict[str, float]:
    """Read a height in km for each of some planets."""
    items = (str(item).partition("=")[::2] for item in _items(value) if item != "")
    altitudes: dict[str, float] = {}
    for name, text in value.items() if isinstance(value, Mapping) else items:
        if not abs(height := quantities.in_unit(text, "km")) < 1e9:
            raise InputError(
                f"{flag} has to give planets with km, as in Earth=500,Venus=250. It is {value!r}."
            )
        planet = planet_from(str(name), flag)
        if height < 0:
            raise InputError(
                f"{flag} puts a pass {-height:,g} km below the surface of {planet}. Give 0 or more."
            )
        if altitudes.setdefault(planet, height) != height:
            raise InputError(f"{flag} gives two altitudes for {planet}. Leave one out.")
    return altitudes


SWITCH = ValueSort("", bool, _read_switch)
_LISTED = "a list, or text with commas"
NAME = ValueSort("NAME", str, lambda value, _: str(value))
TESTS = ValueSort("TESTS", str, _read_tests, joins=True)
ORDER = ValueSort("LIST", str | Sequence[str | int], _read_names, ", ".join, _LISTED, joins=True)
NAMES = replace(ORDER, is_set=True)
DATE = ValueSort("DATE", str | float | date, parse_date, day_of, "an ISO date or an MJD")
DATES = ValueSort(
    "LIST",
    str | Sequence[Any],
    _read_dates,
    lambda dates: ", ".join(map(day_of, dates)),
    f"ISO dates or MJDs, as {_LISTED}",
    joins=True,
)
PLANET_NAMES = replace(NAMES, read=_read_planets)
ORBIT = ValueSort("R,E", str | Sequence[float], _read_orbit, unit=f"km and a number, as {_LISTED}")
ALTITUDES = ValueSort(
    "LIST",
    str | Mapping[str, float],
    _read_altitudes,
    lambda altitudes: ", ".join(f"{km:,g} km at {name}" for name, km in dict(altitudes).items()),
    "km by planet, as a dictionary or as text",
    joins=True,
)
WORD = ValueSort("WHAT", str, _read_word)
STAYS = ValueSort(
    "LIST",
    str | Mapping[str, float | str],
    _read_stays,
    lambda stays: ", ".join(f"{days:,g} days at {name}" for name, days in dict(stays).items()),
    "days by target, as a dictionary or as text",
    joins=True,
)
WINDOWS = ValueSort(
    "LIST",
    str | Mapping[str, Any],
    _read_windows,
    lambda windows: ", ".join(
        f"{name} from {day_of(first)} to {day_of(last)}"
        for name, (first, last) in dict(windows).items()
    ),
    "two dates by target, as a dictionary or as text",
    joins=True,
)
LAUNCHER = ValueSort(
    "FILE",
    str | os.PathLike[str] | Sequence[Sequence[float]],
    _read_launcher,
    lambda curve: "From {1:,g} kg at a C3 of {0:g} to {3:,g} kg at {2:g}".format(
        *curve[0], *curve[-1]
    ),
    "a file, a table, or pairs of km²/s² and kg",
)
