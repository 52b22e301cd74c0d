"""Converts dynamical time (TT), in which the elements are given, to UTC."""

from erfa import DJM0, ufunc

_MILLISECONDS_IN_A_DAY = 86_400_000


def utc_text(milliseconds: int) -> str:
    """Return the ISO date in UTC of a moment that is given in milliseconds of TT since MJD 0.

    ERFA takes UTC to be TAI before 1960, and assumes no leap second after the last that it knows.
    """
    days, rest = divmod(milliseconds, _MILLISECONDS_IN_A_DAY)
    # The ufuncs return a status, where ERFA's other functions would warn of a "dubious year".
    *tai, _ = ufunc.tttai(DJM0 + days, rest / _MILLISECONDS_IN_A_DAY)
    *utc, _ = ufunc.taiutc(*tai)
    year, month, day, clock, _ = ufunc.d2dtf("UTC", 3, *utc)
    return "{:04}-{:02}-{:02}T{:02}:{:02}:{:02}.{:03}".format(year, month, day, *clock.item())
