"""Reads fixed columns without a header: the MPC's export format and Lowell's astorb.dat."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from operator import itemgetter

from arpsolve.readers.designations import unpack_designation, with_full_year
from arpsolve.readers.remarks import Remarks
from arpsolve.readers.rows import Cell, Record, RowCells, RowHeads
from arpsolve.readers.text import holds_elements

MPC_ROW = re.compile(r".{19} [I-L]\d\d[1-9A-C][1-9A-V] .{9}  .{9}  .{9}  .{9}  ")
_MPC_START = re.compile(r".{19} [I-L]\d\d[1-9A-C][1-9A-V] ")
ASTORB_ROW = re.compile(r".{105} \d{8} [ \d]{3}\.\d{6} [ \d]{3}\.\d{6} ")
_DESIGNATION = re.compile(r"\w{4} \S+")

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
_Labels = tuple[Sequence[str], Sequence[Sequence[str]], Sequence[str]]
"""The names, aliases and codes of some lines."""
_Naming = Callable[[Sequence[str]], _Labels]


class FixedColumns:
    """Implements `RowLayout` for lines whose fields lie at fixed places.

    `fields` and `others` give the title and slice of the elements and of the other numbers. The
    characters at `gaps` have to be blank, and `naming` cuts out the names.
    """

    extras: Sequence[int] = ()
    is_shared = True

    def __init__(
        self,
        fields: dict[str, _Span],
        others: Sequence[_Span],
        gaps: tuple[int, ...],
        naming: _Naming,
    ) -> None:
        self._fields, self._gaps, self._end, self._naming = fields, gaps, gaps[-1], naming
        self._spans = [*fields.values(), *others]
        widths = "".join(f".{{{end - start - 1}}} " for start, end in pairwise((-1, *gaps)))
        self._is_regular = re.compile(rf"{widths}(?<=\S )").match
        self.titles: Sequence[str] = [title for title, _, _ in self._spans]
        self.positions: Mapping[str, int] = {field: k for k, field in enumerate(fields)}

    def heads(self, raws: Sequence[str]) -> RowHeads:
        """Cut out the names and dates of some lines."""
        epochs, size = self.column(self.positions["epoch"], raws), len(raws)
        return RowHeads(*self._naming(raws), epochs, [""] * size, [("epoch", "tp")] * size)

    def fault(self, raw: str) -> str:
        """Return why a line's fields are not in their columns, or "" if they are."""
        if self._is_regular(raw):
            return ""
        if len(raw.rstrip()) < self._end:
            return f"the row ends before column {self._end}, where its elements should."
        for gap in self._gaps:
            if raw[gap : gap + 1].strip():
                return f"the row's fields have shifted: column {gap + 1} should be blank."
        return ""

    def are_regular(self, raws: Sequence[str]) -> bool:
        """Tell quickly whether every line has its fields in their columns."""
        return all(map(self._is_regular, raws))

    def cut(self, raw: str) -> RowCells:
        """Return a line's cells by field. The line must have no fault."""
        return {field: Cell(title, raw[a:b]) for field, (title, a, b) in self._fields.items()}

    def column(self, position: int, raws: Sequence[str]) -> list[str]:
        """List each line's cell in the column at `position`."""
        return list(map(itemgetter(slice(*self._spans[position][1:])), raws))


def mpc_records(lines: Iterable[str], remarks: Remarks) -> Iterator[Record]:
    """Read records from lines in the Minor Planet Center's fixed columns."""
    gaps = 19, 25, 35, 36, 46, 47, 57, 58, 68, 69, 79, 103
    return _records(lines, FixedColumns(_MPC, _MPC_OTHERS, gaps, _mpc_labels), remarks)


def astorb_records(lines: Iterable[str], remarks: Remarks) -> Iterator[Record]:
    """Read records from lines in the fixed columns of `astorb.dat`."""
    gaps = 105, 114, 125, 136, 157, 181
    return _records(lines, FixedColumns(_ASTORB, _ASTORB_OTHERS, gaps, _astorb_labels), remarks)


def _mpc_labels(lines: Sequence[str]) -> _Labels:
    """Return the names, aliases and packed codes of some lines in the MPC's format."""
    codes, names = [line[:7].strip() for line in lines], [line[166:194].strip() for line in lines]
    # The extended format appends the time of perihelion, then other designations.
    others = [_DESIGNATION.findall(line, 217) if len(line) > 218 else () for line in lines]
    for k in () if all(names) else range(len(lines)):
        if not names[k]:
            names[k] = name = unpack_designation(codes[k])
            others[k] = [*others[k], with_full_year(name)] if name.startswith("A") else others[k]
    return names, others, codes


def _astorb_labels(lines: Sequence[str]) -> _Labels:
    """Return the names of some lines of astorb.dat, which has no aliases or codes."""
    return [line[:25].strip() for line in lines], [()] * len(lines), [""] * len(lines)


def _records(lines: Iterable[str], layout: FixedColumns, remarks: Remarks) -> Iterator[Record]:
    """Yield a record for each line after the preamble that is neither blank nor a comment."""
    started = False
    for number, line in enumerate(lines, 1):
        if line[0] in "#\x1a":
            remarks.note_comment(number, line)
        elif not line.isspace() and (started or holds_elements(line) or _MPC_START.match(line)):
            started = True
            yield number, line, layout
        elif not started:
            remarks.note(number, line)
