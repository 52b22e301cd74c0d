"""What a result says of every leg between bodies in space: its keys, and its warnings."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from arpsolve.astro.arc_limits import ArcLimits
from arpsolve.astro.cheapest_arc import Charge, cheapest_arc
from arpsolve.astro.dates import iso_date
from arpsolve.astro.elements import DAY, MU, MU_SUN
from arpsolve.astro.kepler import State, state_at
from arpsolve.astro.revolutions import lambert_on
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import interpreted

AT_A_LIMIT = 0.01
"""Days. A time that is this close to its limit is held there by it."""

# A few dozen arcs are not worth waiting for the compiler.
kepler_state, _cheapest_arc, _lambert_on = (
    interpreted(state_at),
    interpreted(cheapest_arc),
    interpreted(lambert_on),
)


def cheapest_impulses(
    orbits: tuple[Floats, Floats],
    times: tuple[float, float],
    flight: float,
    charges: tuple[Charge, Charge],
) -> tuple[tuple[Floats, Floats], int]:
    """Return both impulses of a leg's cheapest arc, and its full revolutions."""
    leaving, meeting = kepler_state(orbits[0], times[0]), kepler_state(orbits[1], times[1])
    return impulses_between((leaving, meeting), flight, charges, float(orbits[0][MU]))


def impulses_between(
    states: tuple[State, State],
    flight: float,
    charges: tuple[Charge, Charge],
    mu: float = MU_SUN,
    limits: ArcLimits | None = None,
) -> tuple[tuple[Floats, Floats], int]:
    """Return both impulses of the cheapest arc between two states, and its full revolutions."""
    (leaving, meeting), seconds = states, flight * DAY
    branch = _cheapest_arc(leaving, meeting, seconds, mu, charges, limits)[1]
    v1, v2 = _lambert_on(branch, leaving[0], meeting[0], seconds, mu)
    return (np.subtract(v1, leaving[1]), np.subtract(meeting[1], v2)), branch.revolutions


def dated_leg(
    names: tuple[str, str],
    start_mjd: float,
    times: tuple[float, float],
    impulses: tuple[Floats, Floats],
) -> dict[str, Any]:
    """Return the keys of a result's leg that give its names, its dates and its impulses.

    Each pair is for the departure and the arrival. `times` are days from the start.
    """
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


def legs_named(positions: Sequence[int]) -> str:
    """Name legs by their numbers from 1, as in "leg 2" or "legs 1, 3 and 4"."""
    *others, last = (str(position + 1) for position in positions)
    return f"legs {', '.join(others)} and {last}" if others else f"leg {last}"


def at_default_limit(fact: str, flag: str, beyond: str) -> str:
    """Word the warning for a tour that sits on a limit which the user may not have chosen."""
    return (
        f"{fact}, which is the default limit of {flag}. The bound holds only within that limit, "
        f"and {beyond} may be cheaper. Set {flag} to find out."
    )
