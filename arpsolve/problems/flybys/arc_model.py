"""Gives the `arcs` method a mission's balls, its beams and its real missions."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from arpsolve.astro.flybys.enclosing import enclose_arcs
from arpsolve.astro.flybys.ephemerides import Ephemerides
from arpsolve.astro.flybys.halving import fill_halves
from arpsolve.astro.flybys.passes import Tariff
from arpsolve.astro.flybys.samples import new_samples
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.digest import source_digest
from arpsolve.kernels.held import Held
from arpsolve.kernels.threads import Cores
from arpsolve.model.encounters import ArcLeg, Guess, Itinerary
from arpsolve.model.leg import Leg
from arpsolve.problems.flybys.beam import BeamSearch
from arpsolve.problems.flybys.polish import ROUNDINGS, Polisher
from arpsolve.problems.flybys.sky import Sky
from arpsolve.problems.mission.describe import spans_of

_ASSUMES = (
    "Over each pair of cells that the orbits show to be smooth, an arc's velocities and its shape "
    "stay within a margin of their samples."
)
_ON_REAL_ORBITS = (
    " That margin is widened for the planets' pull, by an estimate that is tested but not proved."
)


class FlybyArcs:
    """The `ArcModel` of a mission."""

    source = source_digest(__file__)

    def __init__(self, itinerary: Itinerary, sky: Sky, tariff: Tariff) -> None:
        self._itinerary, self._sky, self._tariff = itinerary, sky, tariff
        self.assumes = _ASSUMES + _ON_REAL_ORBITS * sky.is_real

    def __getstate__(self) -> dict[str, object]:
        """Leave the beam search, with its trees, out of a worker's copy."""
        return {name: value for name, value in self.__dict__.items() if name != "_beam"}

    def enclose(self, arcs: Floats, nodes: Floats) -> None:
        """Fill in each arc's own costs, its loss, its two ends and its turn."""
        enclose_arcs(arcs, nodes, self._sky.ephemerides, self._tariff, new_samples())

    def halves(self, arcs: Floats) -> Floats:
        """Return two rows for each enclosed arc, which hold its flights and are to be enclosed."""
        fill_halves(arcs, out := np.empty((2 * len(arcs), arcs.shape[1])))
        return out

    def polish(self, guess: Guess, wanted: float) -> tuple[Leg, ...] | None:
        """Return the legs of a mission near a guess that keeps every rule, or None."""
        polisher = self.polisher()
        if (start := polisher.nearest(guess)) is None:
            return None
        # Wide rounding would merge the valley of a close guess with its neighbours.
        roundings = [
            rounding for rounding in ROUNDINGS if rounding <= max(guess.error / 2, ROUNDINGS[-2])
        ]
        best = polisher.descend(start, roundings, wanted)
        return polisher.legs_of(best) if best.cost < np.inf else None

    def relaunched(self, legs: Sequence[Leg], launch: float) -> tuple[Leg, ...] | None:
        """Return the legs of the best mission near these that leaves at another time, or None."""
        if not 0 <= launch <= self._itinerary.launch_by:
            return None
        guess = self.guess_from(
            legs, np.array([leg.depart_velocity for leg in legs if isinstance(leg, ArcLeg)])
        )
        guess.dates[0, 0] = launch
        polisher = Polisher(self._itinerary, self._sky.ephemerides, self._tariff, holds_launch=True)
        if (start := polisher.nearest(guess)) is None:
            return None
        best = polisher.descend(start, ROUNDINGS[1:], np.inf)
        return polisher.legs_of(best) if best.cost < np.inf else None

    def guess_from(self, legs: Sequence[Leg], velocities: Floats) -> Guess:
        """Return the guess of a mission that is known, from its velocities at each departure."""
        dates = np.array(spans_of(legs))
        own = [
            self._sky.state(leg.origin, depart)[1]
            for leg, (depart, _) in zip(legs, dates, strict=True)
        ]
        return Guess(tuple(leg.target for leg in legs), dates, velocities - own)

    def polisher(self, bodies: Ephemerides | None = None) -> Polisher:
        """Return what flies the mission, on its own orbits or on others."""
        return Polisher(self._itinerary, bodies or self._sky.ephemerides, self._tariff)

    def beam(
        self, width: int, count: int, tally: Callable[[int], None], cores: Cores
    ) -> list[Guess]:
        """Return up to `count` guesses, from a beam search that keeps so many partial missions."""
        before = self._beam.priced
        with Held(self._sky.ephemerides):
            guesses = self._beam.search(width, count, cores)
        tally(self._beam.priced - before)
        return guesses

    def along(self, order: tuple[int, ...]) -> BeamSearch:
        """Return a beam search for the dates of one order, which may name the end too."""
        stops = tuple(body for body in order if body != self._itinerary.size)
        return BeamSearch(
            replace(self._itinerary, order=stops, assists=0), self._sky.ephemerides, self._tariff
        )

    @functools.cached_property
    def _beam(self) -> BeamSearch:
        """The beam search, which keeps its trees from one width to the next."""
        return BeamSearch(self._itinerary, self._sky.ephemerides, self._tariff)
