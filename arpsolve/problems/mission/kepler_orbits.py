"""A mission's bodies on Kepler orbits: their states, their legs, and what bounds need of them."""

import functools
from dataclasses import astuple

import numpy as np

from arpsolve.astro.arc_limits import ArcLimits
from arpsolve.astro.bounds.cheapest.charges import Charges
from arpsolve.astro.bounds.cheapest.pieces import Pair, cost_at
from arpsolve.astro.bounds.cheapest.stand_ins import Course
from arpsolve.astro.bounds.primer import least_speeds
from arpsolve.astro.bounds.screen import KeplerScreen
from arpsolve.astro.cheapest_porkchop import Grid, cheapest_porkchop
from arpsolve.astro.elements import orbits_of
from arpsolve.astro.kepler import State, ephemeris
from arpsolve.astro.perturbed.chains import only_link
from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.kernels.jit import LazyKernel, kernel
from arpsolve.model.leg_bounds import Ends
from arpsolve.problems.legs import kepler_state
from arpsolve.problems.mission.bodies import Bodies
from arpsolve.problems.mission.settings import MissionSettings

WEIGHTS_ASSUME = (
    "Over each region of departure and flight that the orbits show to be smooth, the impulses stay "
    "within a margin of their samples."
)
LegRules = tuple[Charges, ArcLimits | None]
"""What is charged at each end of a leg, and any limits on its arcs."""
_QUICKLY_PLACED = 10_000
"""The most candidates whose orbits are all computed for the sake of one leg."""


class KeplerOrbits:
    """The Kepler orbits of a mission's bodies. Times are in days from its start."""

    assumes = f"{WEIGHTS_ASSUME} The bounds without time rest on no sampling."

    def __init__(self, bodies: Bodies, settings: MissionSettings) -> None:
        self._bodies, self._start_mjd = bodies, settings["start"]

    def state(self, body: int, time: float) -> State:
        """Return a body's position and velocity, with no wait for the compiler."""
        return _cached_state(self._orbit(body).tobytes(), time)

    def states(self, body: int, times: Floats) -> Floats:
        """Return a body's states at these times, as six rows."""
        return ephemeris(self._orbit(body), times)

    def costs(self, pair: Ends, rules: LegRules, departs: Floats, flights: Floats) -> Floats:
        """Return the km/s that each leg of a pair is charged."""
        out, (origin, target) = np.empty(len(departs)), map(self._orbit, pair)
        _priced(len(out) == 1, Pair(origin, target, *rules), departs, flights, out)
        return out

    def porkchop(self, pair: Ends, rules: LegRules, grid: Grid) -> Floats:
        """Return the cost of a pair's cheapest arc on a grid, as [flight, departure]."""
        return cheapest_porkchop((self._orbit(pair[0]), self._orbit(pair[1])), *grid, *rules).cost

    def course(self, body: int) -> Course:
        """Return a body's orbit as a chain of one link."""
        return Course(only_link(self._orbit(body)), None, 1.0)

    @functools.cached_property
    def screen(self) -> KeplerScreen:
        """The quickest bound on the pairs of bodies."""
        return KeplerScreen(self._orbits, len(self._bodies.names))

    def least_speeds(self, origins: Ints, targets: Ints) -> Floats:
        """Return the primer's bound on both impulses together, in km/s, for each pair."""
        return least_speeds(self._orbits, origins, targets)

    @functools.cached_property
    def _orbits(self) -> Floats:
        """The orbit of each body, in the form that the kernels take."""
        ends = [astuple(body)[1:] for body in self._bodies.ends]
        return orbits_of(np.vstack([self._bodies.elements, ends]), self._start_mjd)

    def _orbit(self, body: int) -> Floats:
        """Return one body's orbit, without waiting for those of a million candidates."""
        if len(self._bodies.names) <= _QUICKLY_PLACED or "_orbits" in vars(self):
            return np.asarray(self._orbits[body])
        elements = np.array([astuple(self._bodies.at(body))[1:]])
        return np.asarray(orbits_of(elements, self._start_mjd)[0])


@functools.lru_cache(maxsize=1 << 13)
def _cached_state(orbit: bytes, time: float) -> State:
    """Return the state on an orbit. Every save asks again for both ends of every listed leg."""
    return kepler_state(np.frombuffer(orbit), time)


@kernel
def _price_each(pair: Pair, departs: Floats, flights: Floats, out: Floats) -> None:
    """Fill `out` with the cost of the cheapest arc of each departure and flight."""
    for k in range(len(out)):
        out[k] = cost_at(pair, departs[k], flights[k])


_priced = LazyKernel(_price_each)
