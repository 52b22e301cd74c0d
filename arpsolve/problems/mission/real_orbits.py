"""A mission's bodies on their real orbits: their states, their legs, and what bounds need of them.

Only each body's chain is kept for all the candidates. Its knots take fifty times the room, so they
are integrated again for the few that a search comes to.
"""

import functools
import hashlib
import threading
from collections.abc import Sequence

import cachetools
import erfa
import numpy as np

from arpsolve.astro.bounds.chain_primer import least_speeds_on
from arpsolve.astro.bounds.chain_screen import ChainScreen
from arpsolve.astro.bounds.cheapest.stand_ins import Course
from arpsolve.astro.cheapest_porkchop import Grid
from arpsolve.astro.elements import Body
from arpsolve.astro.kepler import State
from arpsolve.astro.perturbed.chains import TOLERANCE, Chains, chain_of
from arpsolve.astro.perturbed.knots import fill_pulls, states_on
from arpsolve.astro.perturbed.legs import costs_between, real_porkchop
from arpsolve.astro.perturbed.orbits import FATES, RealOrbit, TimeWindow, real_orbit
from arpsolve.astro.planets import planet_named
from arpsolve.kernels.arrays import Floats, Ints, Rows
from arpsolve.kernels.digest import source_digest
from arpsolve.model.errors import InputError
from arpsolve.model.leg_bounds import Ends
from arpsolve.problems.mission.bodies import Bodies
from arpsolve.problems.mission.kepler_orbits import WEIGHTS_ASSUME, LegRules
from arpsolve.problems.mission.settings import MissionSettings

_PIECE = 256
"""The bodies that are integrated, cached and saved together."""
_KEPT_BYTES = 200_000_000
"""The room for the knots that are kept. A near-Earth asteroid's take about 25 kB for ten years."""
_SOURCE = source_digest(__file__)


def window_of(settings: MissionSettings) -> TimeWindow:
    """Return the span over which a mission's orbits are needed, with a day to spare at each end."""
    return TimeWindow(settings["start"], -1.0, settings["end"] - settings["start"] + 1.0)


class RealOrbits:
    """Has the members of `KeplerOrbits`, for bodies that the planets and the Moon perturb."""

    assumes = (
        f"{WEIGHTS_ASSUME} Every bound is taken on Kepler orbits that follow the integrated ones "
        f"to a tolerance of {1000 * TOLERANCE:g} m/s at 1 AU, which is wider for a planet, further "
        "out and in a close pass. It is lowered by an allowance for that, which rests on samples "
        "of the orbits, and is tested but not proved."
    )

    def __init__(self, bodies: Bodies, settings: MissionSettings) -> None:
        self._bodies, self._count = bodies, len(bodies.names) + len(bodies.ends)
        self._window, self._longest = window_of(settings), settings["max_flight"]
        self._integrated: Chains | None = None
        """The chains of all the bodies, once they have been integrated."""

    def state(self, body: int, time: float) -> State:
        """Return a body's position and velocity."""
        x, y, z, *velocity = states_on(self._knots(body), np.array([time]))[:, 0].tolist()
        return (x, y, z), (velocity[0], velocity[1], velocity[2])

    def states(self, body: int, times: Floats) -> Floats:
        """Return a body's states at these times, as six rows."""
        return states_on(self._knots(body), times)

    def costs(self, pair: Ends, rules: LegRules, departs: Floats, flights: Floats) -> Floats:
        """Return the km/s that each leg of a pair is charged, or infinity if a body is gone."""
        return costs_between(
            (self._knots(pair[0]), self._knots(pair[1])), rules[0], departs, flights, rules[1]
        )

    def porkchop(self, pair: Ends, rules: LegRules, grid: Grid) -> Floats:
        """Return the cost of a pair's cheapest arc on a grid, as [flight, departure]."""
        return real_porkchop(
            (self._knots(pair[0]), self._knots(pair[1])), rules[0], grid, rules[1]
        ).cost

    def course(self, body: int) -> Course:
        """Return a body's chain with its knots."""
        return Course(self._chains.of(body), self._knots(body), 1.0)

    @functools.cached_property
    def screen(self) -> ChainScreen:
        """The quickest bound on the pairs of bodies."""
        return ChainScreen(self._chains, len(self._bodies.names))

    def least_speeds(self, origins: Ints, targets: Ints) -> Floats:
        """Return the primer's bound on both impulses together, in km/s, for each pair."""
        return least_speeds_on(self._chains, origins, targets, self._longest)

    def keys(self) -> list[str | None]:
        """Return, for each piece of the bodies, a hash of all that decides their chains."""
        keys: list[str | None] = []
        for first in range(0, self._count, _PIECE):
            some = slice(first, first + _PIECE)
            inputs = _SOURCE, erfa.__version__, self._window, list(self._bodies.names[some])
            last = range(max(first, len(self._bodies.names)), min(first + _PIECE, self._count))
            ends = [self._bodies.at(number) for number in last]
            data = repr((inputs, ends)).encode() + self._bodies.elements[some].tobytes()
            keys.append(_SOURCE and hashlib.sha256(data).hexdigest()[:32])
        return keys

    def chains_in(self, piece: int) -> list[Rows]:
        """Integrate one piece of the bodies. Return their links, their counts and their fates."""
        chains, fates = [], []
        for number in range(piece * _PIECE, min((piece + 1) * _PIECE, self._count)):
            body = self._bodies.at(number)
            orbit = _with_pulls(body, self._window)
            chains.append(chain_of(orbit.knots, planet_named(body.name) is not None))
            fates.append(orbit.fate)
        return [np.vstack(chains), np.array(list(map(len, chains))), np.array(fates)]

    def take_chains(self, pieces: Sequence[Sequence[Rows]]) -> dict[str, list[str]]:
        """Keep the chains of all the pieces. Return, by fate, the names of the bodies that end."""
        links, counts, fates = map(np.concatenate, zip(*pieces, strict=True))
        for role, end in (("origin", -1), ("end", -2)):
            if not counts[end]:
                name = self._bodies.ends[end].name
                raise InputError(
                    f"The mission's {role}, {name!r}, {FATES[fates[end]]} between its epoch and "
                    "the window. Choose another, or other dates."
                )
        self._integrated = Chains(links, np.append(0, counts.cumsum()))
        names = {
            words: list(
                dict.fromkeys(self._bodies.at(int(k)).name for k in np.flatnonzero(fates == fate))
            )
            for fate, words in FATES.items()
        }
        return {words: lost for words, lost in names.items() if lost}

    @property
    def _chains(self) -> Chains:
        """The chains of all the bodies. Outside a run, they are integrated here and now."""
        if self._integrated is None:
            self.take_chains([self.chains_in(piece) for piece in range(len(self.keys()))])
        assert self._integrated is not None
        return self._integrated

    def _knots(self, body: int) -> Floats:
        """Return one body's knots over the window."""
        return kept_orbit(self._bodies.at(body), self._window).knots


def _with_pulls(body: Body, window: TimeWindow) -> RealOrbit:
    """Return a body's real orbit, with the pulls that its bounds need."""
    orbit = real_orbit(body, window)
    fill_pulls(orbit.knots)
    return orbit


@cachetools.cached(
    cachetools.LRUCache(_KEPT_BYTES, lambda orbit: orbit.knots.nbytes + 1000), lock=threading.Lock()
)
def kept_orbit(body: Body, window: TimeWindow) -> RealOrbit:
    """Return a body's real orbit, which is integrated only if it has not been used of late."""
    return _with_pulls(body, window)
