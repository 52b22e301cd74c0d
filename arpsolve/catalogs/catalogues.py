"""Fixed columns without a header: the MPC's export format and Lowell's astorb.dat."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from operator import itemgetter

from arpsolve.catalogs.designations import unpack_designation, with_full_year
from arpsolve.catalogs.remarks import Remarks
from arpsolve.catalogs.rows import Cell, Row, RowCells
from arpsolve.catalogs.text import holds_elements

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
# The other numbers, which only --where reads. The MPC's have the titles of its JSON files.
_MPC_OTHERS = (
    ("H", 8, 13),
    ("G", 14, 19),
    ("U", 105, 106),
    ("Num_obs", 117, 122),
    ("Num_opps", 123, 126),
    ("rms", 137, 141),
)
_ASTORB_OTHERS = (("H", 42, 47), ("G", 48, 53), ("B-V", 54, 58), ("diameter", 59, 64))

_Span = tuple[str, int, int]


class FixedColumns:
    """The layout of lines whose fields are parted by blanks at the places `gaps`."""

    extras: Sequence[int] = ()
    is_shared = True

    def __init__(
        self, fields: dict[str, _Span], others: Sequence[_Span], gaps: tuple[int, ...]
    ) -> None:
        self._fields, self._gaps, self._end = fields, gaps, gaps[-1]
        self._spans = [*fields.values(), *others]
        self._at_gaps, self._blanks = itemgetter(*gaps), (" ",) * len(gaps)
        self.titles: Sequence[str] = [title for title, _, _ in self._spans]
        self.positions: Mapping[str, int] = {field: k for k, field in enumerate(fields)}

    def fault(self, raw: str) -> str:
        if len(raw.rstrip()) < self._end:
            return f"the row ends before column {self._end}, where its elements should."
        if len(raw) <= self._end or self._at_gaps(raw) != self._blanks:
            for gap in self._gaps:
                if raw[gap : gap + 1].strip():
                    return f"the row's fields have shifted: column {gap + 1} should be blank."
        return ""

    def cut(self, raw: str) -> RowCells:
        return {field: Cell(title, raw[a:b]) for field, (title, a, b) in self._fields.items()}

    def column(self, position: int, raws: Sequence[str]) -> list[str]:
        return list(map(itemgetter(slice(*self._spans[position][1:])), raws))


def mpc_rows(lines: Iterable[str], remarks: Remarks) -> Iterator[Row]:
    layout = FixedColumns(_MPC, _MPC_OTHERS, (19, 25, 35, 36, 46, 47, 57, 58, 68, 69, 79, 103))
    for number, line in _data_lines(lines, remarks):
        packed = line[:7].strip()
        # The extended format appends the time of perihelion, then other designations.
        others = re.findall(r"\w{4} \S+", line[217:]) if len(line) > 218 else ()
        if not (name := line[166:194].strip()):
            name = unpack_designation(packed)
            others = [*others, with_full_year(name)] if name.startswith("A") else others
        yield Row(number, name, others, packed, line[20:25], "", line, layout)


def astorb_rows(lines: Iterable[str], remarks: Remarks) -> Iterator[Row]:
    layout = FixedColumns(_ASTORB, _ASTORB_OTHERS, (105, 114, 125, 136, 157, 181))
    for number, line in _data_lines(lines, remarks):
        yield Row(number, line[:25].strip(), (), "", line[106:114], "", line, layout)


def _data_lines(lines: Iterable[str], remarks: Remarks) -> Iterator[tuple[int, str]]:
    """After the preamble, every line that is neither blank nor a comment counts as a row."""
    started = False
    for number, line in enumerate(lines, 1):
        if line[0] in "#\x1a":
            remarks.note_comment(number, line)
        elif not line.isspace() and (started or holds_elements(line) or _MPC_START.match(line)):
            started = True
            yield number, line
        elif not started:
            remarks.note(number, line)
