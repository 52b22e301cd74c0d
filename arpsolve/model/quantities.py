"""Reads limits, as numbers or as people write them."""

import math
import re
from numbers import Integral, Real
from operator import mul

from arpsolve.model.errors import InputError

_SECONDS = {"": 1} | {
    unit: size
    for units, size in (
        ("s sec secs second seconds", 1),
        ("m min mins minute minutes", 60),
        ("h hr hrs hour hours", 3600),
        ("d day days", 86_400),
    )
    for unit in units.split()
}
_DAYS = {"d(ays?)?": 1, "w(eeks?)?": 7, "y(rs?|ears?)?": 365.25}
_CLOCK = re.compile(r"(?:(\d{1,6})-)?(\d{1,6}):([0-5]\d):([0-5]\d)")
"""As SLURM writes a wall time."""
_BYTES = {"b": 1} | {
    prefix + suffix: base**power
    for power, prefix in enumerate("kmgt", 1)
    for suffix, base in (("", 1000), ("b", 1000), ("ib", 1024))
}


def seconds(value: float | str | None) -> float | None:
    """Read a time limit in seconds, from 90, `10m`, `1h30m` or `2-12:00:00`."""
    if value is None:
        return None
    number = _scaled(value, _SECONDS)
    if isinstance(value, str) and (clock := _CLOCK.fullmatch(value.strip())):
        number = sum(map(mul, map(float, clock.groups("0")), (86_400, 3600, 60, 1)))
    elif isinstance(value, str) and re.fullmatch(r"(\s*\d+\s*[a-zA-Z]+){2,4}\s*", value):
        number = sum(_scaled(part, _SECONDS) for part in re.findall(r"\d+\s*[a-zA-Z]+", value))
    if 0 < number < math.inf:
        return number
    raise InputError(f"The time limit {value!r} is not a time above 0, such as 90, 10m, 2h or 3d.")


def share(value: float | str | None) -> float | None:
    """Read a gap, from 0.01 or `1%`."""
    if value is None or 0 <= (number := _scaled(value, {"": 1, "%": 0.01})) < 1:
        return None if value is None else number
    raise InputError(f"The gap {value!r} is not a share from 0 to below 100%, such as 1% or 0.01.")


def byte_count(value: float | str | None) -> float | None:
    """Read an amount of memory in bytes, from 8e9, `8GB` or `512MiB`."""
    if value is None or 0 < (number := _scaled(value, _BYTES)) < math.inf:
        return None if value is None else number
    raise InputError(f"The memory {value!r} is not a size with a unit, such as 8GB or 512MiB.")


def count(value: int | None, what: str, most: int) -> int | None:
    """Check that the value, which a message calls `what`, is a whole number from 1 to `most`."""
    if value is None or (isinstance(value, Integral) and 1 <= value <= most):
        return None if value is None else int(value)
    raise InputError(f"{what} has to be a whole number from 1 to {most:,}, not {value!r}.")


def days(value: object) -> float:
    """Read a number of days, from 365, `365d`, `8 weeks` or `1.5y`. Return NaN if it fails."""
    for unit, length in _DAYS.items() if isinstance(value, str) else ():
        if written := re.fullmatch(rf"(?i)(.*\d\.?)\s*{unit}\s*", str(value)):
            return length * ratio(written[1])
    return ratio(value)


def in_unit(value: object, unit: str) -> float:
    """Read a number of `km` or of `km/s`. The text may end in that unit, or give metres."""
    if isinstance(value, str) and (bare := re.fullmatch(rf"(?i)(.*?)(k?){unit[1:]}\s*", value)):
        return ratio(bare[1]) / (1 if bare[2] else 1000)
    return ratio(value)


def ratio(value: object) -> float:
    """Read a number, from 0.05, `0.05` or `2/30`. Return NaN if it cannot be read."""
    try:
        if isinstance(value, str):
            above, slash, below = _with_point(value).partition("/")
            return float(above) / (float(below) if slash else 1.0)
        return float(value) if isinstance(value, Real) else math.nan
    except (ValueError, ArithmeticError):
        return math.nan


def _with_point(text: str) -> str:
    """Turn a decimal comma into a point, unless the comma may part thousands."""
    return text if re.search(r"[1-9]\d*,\d{3}(?!\d)", text) else text.replace(",", ".")


def _scaled(value: object, units: dict[str, int] | dict[str, float]) -> float:
    """Read a number with one of these units. Return NaN, which fails every range, if it fails."""
    if isinstance(value, Real) and not isinstance(value, bool):
        return float(value)
    match = re.fullmatch(
        r"\s*((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(\D*?)\s*", _with_point(str(value)).lower()
    )
    return float(match[1]) * units.get(match[2], math.nan) if match else math.nan
