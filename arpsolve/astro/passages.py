"""Places a body on its Kepler orbit or on its real one, for a plot of a launch window."""

import numpy as np

from arpsolve.astro.elements import Body, orbit_of
from arpsolve.astro.kepler import ephemeris
from arpsolve.astro.launch_windows import Passage
from arpsolve.astro.perturbed.knots import covers, states_on
from arpsolve.astro.perturbed.orbits import TimeWindow, real_orbit
from arpsolve.kernels.arrays import Floats


def passage_of(body: Body, mjds: Floats, is_real: bool) -> Passage:
    """Return a body's states on these dates, which have to be in order."""
    times = mjds - mjds[0]
    if not is_real:
        return Passage(mjds, ephemeris(orbit_of(body, mjds[0]), times))
    knots = real_orbit(body, TimeWindow(float(mjds[0]), -1.0, float(times[-1]) + 1.0)).knots
    if not len(knots):
        return Passage(mjds, np.full((6, len(mjds)), np.nan))
    return Passage(mjds, np.where(covers(knots, times), states_on(knots, times), np.nan))
