"""The orbits of a mission's candidates and planets, Kepler or real."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import astuple

import numpy as np

from arpsolve.astro.elements import orbits_of
from arpsolve.astro.flybys.ephemerides import Ephemerides
from arpsolve.astro.kepler import State
from arpsolve.astro.perturbed.knots import NO_KNOTS, fill_pulls, states_on
from arpsolve.astro.perturbed.orbits import FATES, real_orbit
from arpsolve.kernels.arrays import Floats, Rows
from arpsolve.model.preparation import Preparation
from arpsolve.problems.legs import kepler_state
from arpsolve.problems.mission.bodies import Bodies
from arpsolve.problems.mission.cautions import lost_candidates
from arpsolve.problems.mission.real_orbits import kept_orbit, window_of
from arpsolve.problems.mission.settings import MissionSettings

_PIECE = 256
"""The bodies that are integrated together."""


class Sky:
    """Where the bodies of a mission are. Times are in days from its start."""

    def __init__(self, bodies: Bodies, settings: MissionSettings) -> None:
        self._bodies, self._window = bodies, window_of(settings)
        self.is_real = bool(settings["perturbed"])
        self.count = len(bodies.names) + len(bodies.others)
        self.losses: Mapping[str, Sequence[str]] | None = None
        """By fate, the names of the bodies whose real orbits end, once those are integrated."""

    def state(self, body: int, time: float) -> State:
        """Return a body's position and velocity, with no wait for any other body."""
        if not self.is_real:
            return kepler_state(self.orbits[body], time)
        knots = kept_orbit(self._bodies.at(body), self._window).knots
        x, y, z, *velocity = states_on(knots, np.array([time]))[:, 0].tolist()
        return (x, y, z), (velocity[0], velocity[1], velocity[2])

    @functools.cached_property
    def ephemerides(self) -> Ephemerides:
        """Every body's orbit. Outside a run, real orbits are integrated here and now."""
        if not self.is_real:
            return Ephemerides(self.orbits, NO_KNOTS, np.zeros((self.count, 2), np.int64))
        self._take([self._integrated(piece) for piece in range(math.ceil(self.count / _PIECE))])
        return self.ephemerides

    def on_knots(self, knots: Mapping[int, Floats]) -> Ephemerides:
        """Return the ephemerides in which some bodies have these knots, and the others no orbit."""
        ranges, ends = (
            np.zeros((self.count, 2), np.int64),
            np.cumsum([0, *map(len, knots.values())]),
        )
        ranges[list(knots)] = np.column_stack([ends[:-1], ends[1:]])
        return Ephemerides(self.orbits, np.vstack(list(knots.values())), ranges)

    def preparation(self) -> Preparation:
        """Return the work of integrating every body. Its pieces are too large to be kept."""
        keys = [None] * math.ceil(self.count / _PIECE)
        return Preparation("integrating orbits", keys, self._integrated, self._take)

    @functools.cached_property
    def orbits(self) -> Floats:
        """The Kepler orbit of each body."""
        others = [astuple(body)[1:] for body in self._bodies.others]
        return orbits_of(np.vstack([self._bodies.elements, others]), self._window.zero_mjd)

    def _integrated(self, piece: int) -> list[Rows]:
        """Integrate one piece of the bodies. Return their fates, and then the knots of each."""
        numbers = range(piece * _PIECE, min((piece + 1) * _PIECE, self.count))
        orbits = [real_orbit(self._bodies.at(number), self._window) for number in numbers]
        for orbit in orbits:
            fill_pulls(orbit.knots)
        return [np.array([orbit.fate for orbit in orbits]), *(orbit.knots for orbit in orbits)]

    def _take(self, pieces: Sequence[Sequence[Rows]]) -> list[str]:
        """Keep the knots of all the pieces, and return a warning of any bodies that are lost."""
        self.ephemerides = self.on_knots(dict(enumerate(k for piece in pieces for k in piece[1:])))
        fates = np.concatenate([piece[0] for piece in pieces])
        lost = {words: np.flatnonzero(fates == fate).tolist() for fate, words in FATES.items()}
        self.losses = {
            words: list(dict.fromkeys(self._bodies.at(k).name for k in numbers))
            for words, numbers in lost.items()
            if numbers
        }
        return list(lost_candidates(self.losses))
