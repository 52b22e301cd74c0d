"""Notices a table that ends in the middle of its last number, as a broken download does."""

import re

from arpsolve.readers.remarks import Remarks
from arpsolve.readers.text import holds_elements

_COMPARED = 20
"""The last row is compared with this many rows before it."""
_DIGITS_OF_A_DATE = 5
_LOST_DECIMALS = 2
"""Programs drop a last zero, so one decimal less is usual. It would also do little harm."""


def note_ending(text: str, remarks: Remarks) -> None:
    """Warn if `text`, which ends a file, has no last line break and a last number that is short."""
    *above, last = text.rsplit("\n", _COMPARED + 1)
    number = re.compile(rf"(\d+)(?:{'[.]' if '.' in last else ','}(\d*))?([eE][-+]?\d*)?")
    *before, cut = [None, *number.finditer(last)]
    if not (cut and cut.end() == len(last) and holds_elements(last + " 0.0") and last[0] != "#"):
        return
    rows = (line.rstrip() for line in above[1:] if holds_elements(line))
    ends = (next((n for n in number.finditer(row) if n.end() == len(row)), None) for row in rows)
    # A lone row can only be compared with its own other angles.
    if not all(others := list(ends) or before[-2:]):
        return
    whole, decimals, exponent = (min(len(n[k] or "") for n in others if n) for k in (1, 2, 3))
    if (
        len(cut[2] or "") <= decimals - _LOST_DECIMALS
        or len(cut[3] or "") < exponent
        or len(cut[0]) < whole >= _DIGITS_OF_A_DATE
    ):
        remarks.warn(
            f"the file seems to be cut short: it ends in {cut[0]}, which has fewer digits than the "
            "numbers before it.",
            "If that number is whole, end its line with a line break.",
        )
