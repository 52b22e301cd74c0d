"""The keys that every leg between bodies in space has in a result."""

from typing import Any

from arpsolve.astro.dates import iso_date
from arpsolve.kernels.arrays import Floats


def dated_leg(
    names: tuple[str, str],
    start_mjd: float,
    times: tuple[float, float],
    impulses: tuple[Floats, Floats],
) -> dict[str, Any]:
    """Each pair is for the departure and the arrival. `times` are days from the start."""
    depart, arrive = start_mjd + times[0], start_mjd + times[1]
    return {
        "origin_name": names[0],
        "target_name": names[1],
        "depart_mjd": depart,
        "arrive_mjd": arrive,
        "depart_date": iso_date(depart),
        "arrive_date": iso_date(arrive),
        "depart_impulse": impulses[0].tolist(),
        "arrive_impulse": impulses[1].tolist(),
    }
