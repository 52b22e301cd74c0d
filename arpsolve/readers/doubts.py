"""Warns of rows that can be read, but may not say what their author meant."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence

from arpsolve.astro.dates import iso_date
from arpsolve.model.errors import InputError
from arpsolve.readers.epochs import to_mjd
from arpsolve.readers.readings import Reading
from arpsolve.readers.rows import RowCells
from arpsolve.readers.text import tidy, to_number
from arpsolve.readers.values import is_given, mean_anomaly, mean_motion

_FEW_DIGITS = 4
_HEAVIEST = 0.01
"""The largest value that is taken for a mass, in solar masses. It is ten times Jupiter's."""


def doubts(readings: Sequence[Reading]) -> Iterator[str]:
    """Yield warnings of low precision, radians, a mass read as an angle, and repeated names."""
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
    if title := _title_of_mass(readings):
        yield (
            f"the field {title!r} is read as the mean anomaly, but its values look like those of a "
            "mass. If it is one, rename it. If not, title it ma."
        )
    for name, count in Counter(body.name for body in bodies).items():
        if count > 1:
            yield f"{count} rows are named {name!r}. Each counts as a body of its own."


def _title_of_mass(readings: Sequence[Reading]) -> str | None:
    """Return the title m or M, if its values are all tiny or some true anomaly contradicts one."""
    under_m = [r for r in readings if "ma" in r.cells and r.cells["ma"].column.lower() == "m"]
    if not (under_m := [reading for reading in under_m if is_given(reading.cells, "ma")]):
        return None
    title, values = under_m[0].cells["ma"].column, [reading.body.ma for reading in under_m]
    # A test particle has no mass, but a made-up orbit often starts at M = 0.
    if max(map(abs, values)) < _HEAVIEST and (title == "m" or any(values)):
        return title
    for _, cells, body in under_m:
        angle = to_number(cells["nu"].text) if "nu" in cells else math.inf
        implied = mean_anomaly(angle, body.e) if math.isfinite(angle) else body.ma
        if abs(math.remainder(implied - body.ma, 360)) > 1:
            return title
    return None


def disagreements(readings: Sequence[Reading]) -> Iterator[str]:
    """Yield a warning for each q or n that is not what the elements of its row give."""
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


def date_doubts(
    readings: Sequence[Reading], given_mjd: float | None, stated: tuple[int, float] | None
) -> Iterator[str]:
    """Yield warnings of an --epoch that is unused or contradicted, and of a tp that disagrees.

    `given_mjd` is the date of --epoch, and `stated` the line and MJD of an epoch in a comment.
    """
    undated = [
        r.cells for r in readings if not (is_given(r.cells, "epoch") or is_given(r.cells, "tp"))
    ]
    if given_mjd is not None and undated and stated and abs(stated[1] - given_mjd) >= 1:
        yield f"--epoch is used, but line {stated[0]} states the epoch {iso_date(stated[1])[:10]}."
    if given_mjd is not None and not undated:
        yield "--epoch changes no orbit, because these rows have dates of their own."
    if cell := next(
        (cells["untitled date"] for cells in undated if "untitled date" in cells), None
    ):
        yield (
            f"--epoch is used, but {cell.column} = {tidy(cell.text)} looks like a date. If it is "
            "the epoch, title its field epoch."
        )
    if found := [reading for reading in readings if _misses_perihelion(reading)]:
        row, cells, _ = found[0]
        yield (
            f"line {row.line} does not pass perihelion at its {cells['tp'].column}, by its "
            f"{cells['epoch'].column} and {cells['ma'].column}, which are used. Check that both "
            f"dates count days as their titles say. Such rows: {len(found)}."
        )


def _misses_perihelion(reading: Reading) -> bool:
    """Tell whether a row's time of perihelion contradicts its epoch and mean anomaly."""
    _, cells, body = reading
    if not all(is_given(cells, field) for field in ("epoch", "ma", "tp")):
        return False
    try:
        days = body.epoch_mjd - to_mjd(cells["tp"])
    except InputError:
        return False
    # The margin allows for three significant digits in a, and for dates in whole days.
    motion = mean_motion(body.a)
    margin = 1 + motion * (1 + 0.01 * abs(days))
    return abs(math.remainder(body.ma - motion * days, 360)) > margin


def _digits(cells: RowCells) -> int:
    """Count the significant digits of a row's `a`, or of its `q` if it has no `a`."""
    mantissa = re.split("[eEdD]", cells["a" if is_given(cells, "a") else "q"].text)[0]
    return len(re.sub(r"\D", "", mantissa).lstrip("0"))
