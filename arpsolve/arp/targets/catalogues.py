"""Fixed columns without a header: the MPC's export format and Lowell's astorb.dat."""

import re
import string
from collections.abc import Iterable, Iterator
from functools import partial

from arpsolve.arp.targets.rows import Cell, Cells, Row
from arpsolve.arp.targets.text import holds_elements, note_comments
from arpsolve.errors import InputError

MPC_ROW = re.compile(r".{19} [I-L]\d\d[1-9A-C][1-9A-V] .{9}  .{9}  .{9}  .{9}  ")
_MPC_START = re.compile(r".{19} [I-L]\d\d[1-9A-C][1-9A-V] ")
ASTORB_ROW = re.compile(r".{105} \d{8} [ \d]{3}\.\d{6} [ \d]{3}\.\d{6} ")

# For each field: its title in the format's description, and its slice.
_MPC = {
    "epoch": ("Epoch", 20, 25),
    "ma": ("M", 26, 35),
    "w": ("Peri.", 37, 46),
    "om": ("Node", 48, 57),
    "i": ("Incl.", 59, 68),
    "e": ("e", 70, 79),
    "n": ("n", 80, 91),
    "a": ("a", 92, 103),
}
_ASTORB = {
    "epoch": ("epoch", 106, 114),
    "ma": ("mean anomaly", 115, 125),
    "w": ("argument of perihelion", 126, 136),
    "om": ("node", 137, 147),
    "i": ("inclination", 147, 157),
    "e": ("e", 158, 168),
    "a": ("a", 168, 181),
}
_BASE_62 = string.digits + string.ascii_uppercase + string.ascii_lowercase


def mpc_rows(lines: Iterable[str], warnings: list[str]) -> Iterator[Row]:
    cut = partial(_cut, _MPC, (19, 25, 35, 36, 46, 47, 57, 58, 68, 69, 79, 103))
    for number, line in _data_lines(lines, warnings):
        packed = line[:7].strip()
        name = line[166:194].strip() or unpack_designation(packed)
        # The extended format appends the time of perihelion, then other designations.
        others = re.findall(r"\w{4} \S+", line[217:]) if len(line) > 218 else ()
        yield Row(number, name, others, packed, line[20:25], "", line, cut)


def astorb_rows(lines: Iterable[str], warnings: list[str]) -> Iterator[Row]:
    cut = partial(_cut, _ASTORB, (105, 114, 125, 136, 157, 181))
    for number, line in _data_lines(lines, warnings):
        yield Row(number, line[:25].strip(), (), "", line[106:114], "", line, cut)


def _data_lines(lines: Iterable[str], warnings: list[str]) -> Iterator[tuple[int, str]]:
    """After the preamble, every line that is neither blank nor a comment counts as a row."""
    started, commented = False, []
    for number, line in enumerate(lines, 1):
        if line[0] in "#\x1a":
            if holds_elements(line):
                commented.append(number)
        elif not line.isspace() and (started or holds_elements(line) or _MPC_START.match(line)):
            started = True
            yield number, line
    note_comments(commented, warnings)


def _cut(fields: dict[str, tuple[str, int, int]], gaps: tuple[int, ...], line: str) -> Cells:
    if len(line.rstrip()) < gaps[-1]:
        raise InputError(f"the row ends before column {gaps[-1]}, where its elements should.")
    for gap in gaps:
        if line[gap : gap + 1].strip():
            raise InputError(f"the row's fields have shifted: column {gap + 1} should be blank.")
    return {field: Cell(title, line[start:end]) for field, (title, start, end) in fields.items()}


def unpack_designation(packed: str) -> str:
    """The readable form of a packed number or designation. Anything else stays as it is."""
    digit = _BASE_62.index
    if re.fullmatch(r"[0-9A-Za-z][0-9]{4}", packed):
        return f"({digit(packed[0]) * 10_000 + int(packed[1:])})"
    if re.fullmatch(r"~[0-9A-Za-z]{4}", packed):
        return f"({620_000 + _base_62(packed[1:])})"
    if re.fullmatch(r"[I-L][0-9]{2}[A-Y][0-9A-Za-z][0-9][A-Z]", packed):
        cycle = digit(packed[4]) * 10 + int(packed[5])
        return f"{digit(packed[0])}{packed[1:3]} {packed[3]}{packed[6]}{cycle or ''}"
    if re.fullmatch(r"_[0-9A-Za-z][A-Y][0-9A-Za-z]{4}", packed):
        cycle, letter = divmod(_base_62(packed[3:]), 25)
        letters = string.ascii_uppercase.replace("I", "")
        return f"{2000 + digit(packed[1])} {packed[2]}{letters[letter]}{620 + cycle}"
    if re.fullmatch(r"(PL|T[123])S[0-9]{4}", packed):
        return f"{packed[3:]} {packed[0]}-{packed[1]}"
    return packed


def _base_62(digits: str) -> int:
    value = 0
    for digit in digits:
        value = value * 62 + _BASE_62.index(digit)
    return value
