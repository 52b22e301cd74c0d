"""Modified Julian dates and calendar dates."""

from datetime import datetime, timedelta

_MJD_ZERO = datetime(1858, 11, 17)


def iso_date(mjd: float) -> str:
    """The date and time to the second, in the time scale of the elements."""
    return (_MJD_ZERO + timedelta(seconds=round(mjd * 86_400))).isoformat()
