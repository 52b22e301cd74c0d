"""Dynamical time, in which the elements are given, as UTC."""

from bisect import bisect_right
from datetime import datetime, timedelta

_MJD_ZERO = datetime(1858, 11, 17)
_AHEAD_IN_1972 = 42_184
"""TT − UTC in milliseconds, before the first leap second. TDB is within 2 ms of TT."""
_JANUARIES = (*range(1973, 1981), 1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017)
_JULIES = (1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015)
_MIDNIGHTS = sorted([datetime(y, 1, 1) for y in _JANUARIES] + [datetime(y, 7, 1) for y in _JULIES])
"""Each follows a leap second."""
_LEAPS = [
    (midnight - _MJD_ZERO) // timedelta(milliseconds=1) + _AHEAD_IN_1972 + 1000 * earlier
    for earlier, midnight in enumerate(_MIDNIGHTS)
]
"""When each leap second begins, in TT."""


def utc_text(milliseconds: int) -> str:
    """The ISO date of so many milliseconds of TT since MJD 0."""
    leaps = bisect_right(_LEAPS, milliseconds)
    moment = _MJD_ZERO + timedelta(milliseconds=milliseconds - _AHEAD_IN_1972 - 1000 * leaps)
    text = moment.isoformat(timespec="milliseconds")
    if leaps and milliseconds < _LEAPS[leaps - 1] + 1000:
        return f"{text[:17]}60{text[19:]}"
    return text
