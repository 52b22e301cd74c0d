"""Reads OrbFit's OEF, as NEODyS, AstDyS and ESA's NEOCC write it: one line a body, or several."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from arpsolve.astro.dates import JD_OF_MJD_ZERO
from arpsolve.readers.columns import Columns, Unreadable
from arpsolve.readers.rows import FileError, Record
from arpsolve.readers.text import numbered, to_number

OEF_HEADER = re.compile(r"""^\W*(format\W+OEF|END_OF_HEADER\W*$)""", re.MULTILINE | re.IGNORECASE)

_COLUMNS = Columns(
    ["name", "epoch (MJD)", "a", "q", "e", "i", "node", "peri", "M", "tp (MJD)", "H", "G"]
)
_SETTING = re.compile(r"(format|rectype|elem|refsys)\s*=(.*)", re.IGNORECASE)
_WORD = re.compile(r"""'[^']*'|"[^"]*"|[^\s;]+""")
_EXPONENT = re.compile(r"[DE][-+]\d\d$", re.IGNORECASE)
_ELEMENTS = ("KEP", "EQU", "COM", "COT", "CAR", "ATT")
_DATES = ("MJD", "JD", "CAL")
_OTHERS = ("MAG", "REF", "COV", "NOR", "COR", "RMS", "LSP", "NGR", "MAS")
_TIME_SCALES = ("TDT", "TT", "TDB", "ET", "UTC", "UT", "UT1", "TAI", "GPS")

_Words = list[str]


def oef_records(lines: Iterable[str], head: Sequence[str]) -> Iterator[Record]:
    """Yield a record for each body. `head`, the first lines, shows how wide a whole row is.

    The files of several bodies may follow one another, each with its header.
    """
    widths = Counter(len(words) for _, _, words in _lines(head) if _is_whole_row(words))
    width = max(widths, key=lambda count: (widths[count], count), default=0)
    kind, first, name, parts = "KEP", 0, "", dict[str, _Words]()
    for number, line, words in _lines(lines):
        keyword = words[0].upper()
        if keyword in (*_ELEMENTS, *_DATES, *_OTHERS) and (len(words) > 1 or line != words[0]):
            if keyword == "REF":
                _require_ecliptic(" ".join(words[1:]), number)
            part = "elements" if keyword in _ELEMENTS else "date" if keyword in _DATES else keyword
            if part in ("elements", "date") and (part in parts or not first):
                raise FileError(f"no line above this {keyword} line names its body.", number)
            parts[part] = [keyword, *words[1:]]
            continue
        if "elements" in parts and len(words) > 2 and re.fullmatch("[A-Z]{3}", words[0]):
            continue  # A record of a later OrbFit.
        if first:
            yield first, _of_several_lines(name, parts), _COLUMNS
        first, parts = 0, {}
        if setting := _SETTING.match(line):
            key, value = setting[1].lower(), setting[2].strip(" \t'\"").upper()
            kind = value if key == "elem" else "KEP" if key == "format" else kind
            if key == "refsys":
                _require_ecliptic(value, number)
        elif _is_whole_row(words):
            yield number, _of_one_line(kind, words, width), _COLUMNS
        elif keyword != "END_OF_HEADER":
            first, name = number, " ".join(words).strip("'\"")
    if first:
        yield first, _of_several_lines(name, parts), _COLUMNS


def _lines(lines: Iterable[str]) -> Iterator[tuple[int, str, _Words]]:
    """Yield the number, text and words of each line from the first header on, less comments."""
    started = False
    for number, line in numbered(lines):
        started = started or bool(_SETTING.match(line) or OEF_HEADER.match(line))
        text = line.partition("!")[0].strip()
        # A comma parts the words where a spreadsheet has saved them, unless it is a decimal one.
        if started and (words := _WORD.findall(text.replace(",", " ") if "." in text else text)):
            yield number, text, words


def _is_whole_row(words: _Words) -> bool:
    """Tell whether a line's words are a name and its elements, as in the one-line form."""
    keyed = words[0].upper() in (*_ELEMENTS, *_OTHERS)
    return not keyed and sum(math.isfinite(to_number(word)) for word in words[1:8]) > 3


def _require_ecliptic(frame: str, line: int) -> None:
    """Raise a `FileError` unless the file's `refsys` is the ecliptic of J2000."""
    if frame.upper().split() != ["ECLM", "J2000"]:
        kind = "an equatorial frame" if frame.upper().startswith("EQU") else "another frame"
        raise FileError(
            f"the elements are in {kind}, {frame[:40]!r}, not the ecliptic of J2000. Export them "
            "again with refsys = ECLM J2000.",
            line,
        )


def _of_one_line(kind: str, words: _Words, width: int) -> list[str]:
    """List the cells of a body that is given in one line, which should have `width` words."""
    name = words[0].strip("'\"")
    if len(words) != width or width < 8:
        # The magnitudes follow the elements, and would silently take the place of a lost one.
        return Unreadable([name], f"the row has {len(words)} fields, not {max(width, 8)}.")
    if width == 8 and all(map(_EXPONENT.search, words[2:7])) and not _EXPONENT.search(words[7]):
        return Unreadable([name], f"the row is cut short: {words[7][:30]} lacks its exponent.")
    return _cells(name, words[1], [kind, *words[2:8]], words[8:10])


def _of_several_lines(name: str, parts: dict[str, _Words]) -> list[str]:
    """List the cells of a body that is given in several lines, whose words are in `parts`."""
    if "elements" not in parts or len(parts["elements"]) != 7:
        return Unreadable([name], "no line such as KEP or EQU gives this body's six elements.")
    count, *date, scale = parts.get("date", []) + [""] * (2 - len(parts.get("date", [])))
    if scale.upper() not in _TIME_SCALES:
        return Unreadable([name], "no whole line such as `MJD 61000.0 TDT` dates this body.")
    if count == "JD":
        date = [repr(to_number(" ".join(date)) - JD_OF_MJD_ZERO)]
    return _cells(name, " ".join(date), parts["elements"], parts.get("MAG", [])[1:3])


def _cells(name: str, epoch: str, elements: _Words, magnitudes: _Words) -> list[str]:
    """List a body's cells in the order of `_COLUMNS`.

    `elements` has the kind, such as KEP, and six numbers. Equinoctial ones become Keplerian.
    """
    kind, size, *rest = elements
    magnitudes = [*magnitudes, "", ""][:2]
    if kind == "KEP":
        return [name, epoch, size, "", *rest, "", *magnitudes]
    if kind == "COM":
        return [name, epoch, "", size, *rest[:4], "", rest[4], *magnitudes]
    if kind != "EQU":
        return Unreadable([name], f"OEF's {kind} is not read. Export KEP, EQU or COM elements.")
    h, k, p, q, longitude = numbers = list(map(to_number, rest))
    if not all(map(math.isfinite, numbers)):
        return Unreadable([name], "one of the equinoctial elements is not a finite number.")
    perihelion, node = math.degrees(math.atan2(h, k)), math.degrees(math.atan2(p, q))
    angles = 2 * math.degrees(math.atan(math.hypot(p, q))), node, perihelion - node
    classical = math.hypot(h, k), *(angle % 360 for angle in (*angles, longitude - perihelion))
    return [name, epoch, size, "", *map(repr, classical), "", *magnitudes]
