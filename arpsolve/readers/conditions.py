"""Parses --where into comparisons between a column and a number. It is never run as code."""

import math
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from arpsolve.kernels.arrays import Floats, Rows
from arpsolve.model.errors import InputError
from arpsolve.readers.text import tidy, to_number

_TESTS = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "=": np.equal,
    "==": np.equal,
    "!=": np.not_equal,
}
_SYMBOLS = str.maketrans({"≤": "<=", "≥": ">=", "≠": "!="})
_MIRROR = str.maketrans("<>", "><")
_AND = re.compile(r"[,;]|&+|(?<!\S)and(?!\S)", re.IGNORECASE)
_SIGN = re.compile(r"([<>=!]+)")
_FORM = (
    'Write comparisons that all have to hold, in quotes and parted by commas: --where "H<22.5,'
    '0.9<a<1.1".'
)


class Comparison(NamedTuple):
    """Sets a column against a number, as `H<22` does."""

    column: str
    """The column's title, as the user spells it."""
    sign: str
    number: float

    def holds(self, values: Floats) -> Rows:
        """Return a mask of the values that meet the comparison.

        NaN stands for a blank cell, which fails even `!=`.
        """
        return np.asarray(_TESTS[self.sign](values, self.number) & ~np.isnan(values))

    def __str__(self) -> str:
        return f"{self.column}{self.sign}{self.number:.12g}"


def parse_where(text: str) -> list[Comparison]:
    """List the comparisons in the text of --where, all of which have to hold."""
    clauses = [clause.strip() for clause in _AND.split(tidy(text).translate(_SYMBOLS))]
    if not any(clauses):
        raise InputError(f"--where is blank. {_FORM}")
    return [comparison for clause in clauses if clause for comparison in _comparisons(clause)]


def _comparisons(clause: str) -> Iterator[Comparison]:
    """Yield the comparison of a clause such as `H<22`, or the two of `0.9<a<1.1`."""
    parts = [part.strip() for part in _SIGN.split(clause)]
    terms, signs = parts[::2], parts[1::2]
    shape = ["number" if math.isfinite(to_number(t)) else "column" if t else "" for t in terms]
    shapes = ["column", "number"], ["number", "column"], ["number", "column", "number"]
    if shape not in shapes or not _TESTS.keys() >= set(signs):
        raise InputError(
            f"--where: {clause[:80]!r} is not a comparison of one column with a number, by "
            f"<, <=, >, >=, = or !=. {_FORM}"
        )
    for (left, right), sign, kind in zip(pairwise(terms), signs, shape, strict=False):
        if kind == "number":
            left, right, sign = right, left, sign.translate(_MIRROR)
        yield Comparison(left.strip("\"'`"), sign, to_number(right))
