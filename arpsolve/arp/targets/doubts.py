"""Warnings about rows that can be read, but may not say what their author meant."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from arpsolve.arp.targets.rows import Cells, Row
from arpsolve.arp.targets.text import is_legacy
from arpsolve.arp.targets.values import is_given, mean_motion, to_number
from arpsolve.orbits.elements import Body

_FEW_DIGITS = 4


class Reading(NamedTuple):
    row: Row
    cells: Cells
    body: Body


def doubts(readings: Sequence[Reading]) -> Iterator[str]:
    bodies = [reading.body for reading in readings]
    # One short value among long ones has only lost its trailing zeros.
    if 2 * sum(_digits(reading.cells) <= _FEW_DIGITS for reading in readings) > len(readings):
        yield (
            f"low precision: the size of most orbits has at most {_FEW_DIGITS} digits, so "
            "positions drift by up to several hundred thousand km a year. In JPL's query, ask "
            "for full precision."
        )
    angles = [angle for body in bodies for angle in (body.i, body.om, body.w, body.ma)]
    if all(abs(angle) <= math.tau for angle in angles) and any(angle % 1 for angle in angles):
        yield "no angle is above 2π. They are read as degrees: convert them if they are radians."
    for name, count in Counter(body.name for body in bodies).items():
        if count > 1:
            yield f"{count} rows are named {name!r}. Each counts as a body of its own."
    if legacy := [reading.body.name for reading in readings if is_legacy(reading.row.name)]:
        yield (
            f"the text is not UTF-8, and is read as Windows-1252. If {legacy[0]!r} is misspelt, "
            "save the file as UTF-8."
        )
    for row, cells, body in readings:
        # The margins allow for three significant digits, or three decimals.
        implied = {"q": (body.a * (1 - body.e), 1e-3 * body.a), "n": (mean_motion(body.a), 1e-3)}
        for field, (value, margin) in implied.items():
            stated = to_number(cells[field].text) if field in cells else math.nan
            if abs(stated - value) > 0.02 * value + margin:
                yield (
                    f"line {row.line} has {cells[field].column} = {stated:g}, but a and e, which "
                    f"are used, give {value:.4g}."
                )


def _digits(cells: Cells) -> int:
    mantissa = re.split("[eEdD]", cells["a" if is_given(cells, "a") else "q"].text)[0]
    return len(re.sub(r"\D", "", mantissa).lstrip("0"))
