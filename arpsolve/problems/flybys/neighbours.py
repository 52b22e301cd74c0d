"""Finds the targets that a coasting spacecraft comes near, with a k-d tree for each time."""

import math

import numpy as np
from scipy.spatial import KDTree

from arpsolve.astro.elements import DAY
from arpsolve.astro.flybys.ephemerides import Ephemerides
from arpsolve.astro.flybys.extending import fill_coasts, fill_states
from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.kernels.threads import Cores
from arpsolve.model.encounters import Itinerary

_STEPS_A_FLIGHT = 64
_MOST_POINTS = 1.5e7
"""In all the trees together, which take about 60 bytes for each."""
_LEVER = 100 * DAY
"""The seconds by which a difference of velocity is weighed against one of place, for a stop."""
_NEAREST, _BANDS = 2, 6
"""So many meetings are kept in each of so many bands of flight."""
_FAR = 1e13
"""The km at which a body that is lost is put."""


class Neighbours:
    """The targets' places at evenly spaced times. Each tree is built when it is first needed."""

    def __init__(self, itinerary: Itinerary, bodies: Ephemerides, mu: float) -> None:
        self._rules, self._bodies, self._mu = itinerary, bodies, mu
        window = itinerary.last_arrival
        self.step = max(
            min(itinerary.max_flight, window) / _STEPS_A_FLIGHT,
            window * itinerary.size / _MOST_POINTS,
        )
        self._trees: dict[tuple[int, bool], KDTree] = {}

    def near(
        self, states: Floats, times: Floats, stops: bool, cores: Cores
    ) -> tuple[Ints, Ints, Floats]:
        """Return the nearest meetings of each state: its row, the target and the time.

        `times` has each state's own time and its latest arrival. A meeting is nearer if a smaller
        impulse would bring it about. If the spacecraft `stops` there, its velocity has to be near
        too. Short flights and long ones each get their share.
        """
        firsts = np.ceil((times[:, 0] + self._rules.min_flight) / self.step).astype(np.int64)
        lasts = (times[:, 1] // self.step).astype(np.int64)
        steps_a_band = int((lasts - firsts).max(initial=0)) // _BANDS + 1
        shape = len(states), _BANDS * steps_a_band, _NEAREST
        misses, targets = np.full(shape, np.inf, np.float32), np.zeros(shape, np.int32)

        def look(step: int) -> None:
            """Note the targets that are nearest at one time, for each state that gets there."""
            if len(rows := np.flatnonzero((firsts <= step) & (step <= lasts))):
                days, there = step * self.step - times[rows, 0], np.empty((len(rows), 6))
                fill_coasts(states[rows], days, self._mu, there)
                apart, found = self._tree(step, stops).query(
                    _points(there, stops), _NEAREST, eps=stops
                )
                # On a long flight, an impulse moves the spacecraft ever less for each day.
                lever = 1 if stops else days / np.sqrt(1 + days / 200)
                place = rows, step - firsts[rows]
                misses[place], targets[place] = apart / np.reshape(lever, (-1, 1)), found

        cores.map(look, range(int(firsts.min(initial=0)), int(lasts.max(initial=-1)) + 1))
        banded = misses.reshape(len(states), _BANDS, -1)
        best = np.argpartition(banded, _NEAREST - 1, axis=2)[..., :_NEAREST]
        rows, bands, ranks = np.nonzero(np.take_along_axis(banded, best, axis=2) < math.inf)
        steps, which = np.divmod(best[rows, bands, ranks], _NEAREST)
        steps += bands * steps_a_band
        return (
            rows,
            targets[rows, steps, which].astype(np.int64),
            self.step * (firsts[rows] + steps).astype(float),
        )

    def _tree(self, step: int, stops: bool) -> KDTree:
        """Return the tree of the targets at one time."""
        if (step, stops) not in self._trees:
            size = self._rules.size
            states = np.empty((size, 6))
            fill_states(
                self._bodies, np.arange(size, dtype=float), np.full(size, step * self.step), states
            )
            self._trees[step, stops] = KDTree(_points(states, stops), balanced_tree=False)
        return self._trees[step, stops]


def _points(states: Floats, stops: bool) -> Floats:
    """Return the coordinates in which states are near if they can meet cheaply."""
    points = states * np.repeat([1, _LEVER], 3) if stops else states[:, :3]
    return np.nan_to_num(points, nan=_FAR, posinf=_FAR, neginf=-_FAR)
