"""Lowers the cost of a mission with deep-space manoeuvres, by a seeded search from many starts."""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from arpsolve.astro.flybys import flying
from arpsolve.astro.flybys.ephemerides import state_of_body
from arpsolve.astro.flybys.flying import (
    COST,
    EXTRAS,
    LEAVING,
    MANOEUVRE,
    MEETING,
    MIDWAY,
    RELATIVE,
    SORT,
)
from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.model.encounters import Guess
from arpsolve.problems.flybys.polish import ROUNDINGS, Candidate, Polisher

_NEGLIGIBLE = 5e-4
"""The km/s under which a manoeuvre is left out, if that costs no more than this."""
_KEPT, _DISTINCT = 6, 0.01
"""The missions from which the search hops, and the share by which their costs differ at least."""
_SHIFTS = 0.0, 0.0, 0.02, 0.06, 0.15
"""How far a hop may move the dates, as a share of the shorter flight beside each."""
_MOST_REVOLUTIONS = 6


class ManoeuvreSearch:
    """Hops between local optima: it adds a manoeuvre, moves the dates, and descends."""

    def __init__(self, polisher: Polisher, seed: int, is_late: Callable[[], bool]) -> None:
        self._polisher, self._random, self._is_late = polisher, np.random.default_rng(seed), is_late

    def best_from(self, starts: Sequence[Candidate], hops: int) -> Candidate:
        """Return the cheapest mission found in so many hops. The first start is a real one."""
        kept: list[Candidate] = []
        for start in starts:
            kept = _ranked([*kept, self._polisher.descend(start, ROUNDINGS[:3], math.inf)]) or [
                starts[0]
            ]
        for hop in itertools.takewhile(lambda _: not self._is_late(), range(hops)):
            # The early hops try every mission alike, and the later ones mostly the best.
            rank = int(len(kept) * self._random.random() ** (1 + 3 * hop / hops))
            moved = self._polisher.descend(self._hopped(kept[rank]), ROUNDINGS[:3], kept[-1].cost)
            kept = _ranked([*kept, moved])
        best = self._polisher.descend(kept[0], ROUNDINGS[2:], math.inf)
        return min(self._without_small(best), starts[0], key=lambda mission: mission.cost)

    def _hopped(self, mission: Candidate) -> Candidate:
        """Return a mission with a new manoeuvre, mostly beside a large impulse, and other dates."""
        random, flown = self._random, self._polisher.flown(mission)
        plan, values = mission.plan.copy(), mission.values.copy()
        values[:, :EXTRAS] = flown[:, :EXTRAS]
        weights = flown[:, COST] + np.append(flown[1:, COST], 0) + 0.1 * flown[:, COST].sum() + 1e-9
        chosen = {int(random.choice(len(plan), p=weights / weights.sum()))}
        flights = np.pad(flown[:, flying.ARRIVE] - flown[:, flying.DEPART], 1, "edge")
        shifts = (
            random.choice(_SHIFTS)
            * np.minimum(flights[1:], flights[:-1])
            * random.normal(size=len(plan) + 1)
        )
        values[:, :EXTRAS] += np.column_stack([shifts[:-1], shifts[1:]])
        for leg in sorted(chosen.union(np.flatnonzero(plan[:, SORT] == MANOEUVRE).tolist())):
            if leg in chosen:
                values[leg, EXTRAS:] = *self._leaving(mission, flown)[leg], random.uniform(0.1, 0.9)
            plan[leg] = self._cheapest_branch(plan[leg], values[leg])
        return Candidate(plan, values)

    def _leaving(self, mission: Candidate, flown: Floats) -> Floats:
        """Return the velocity of each departure, relative to its body."""
        ends = zip(
            mission.plan[:, flying.FROM].tolist(), flown[:, flying.DEPART].tolist(), strict=True
        )
        return np.asarray(
            flown[:, LEAVING:MEETING]
            - [state_of_body(self._polisher.bodies, *end)[1] for end in ends]
        )

    def _cheapest_branch(self, leg: Ints, values: Floats) -> Ints:
        """Return a leg's row of the plan, with the arc after its manoeuvre that needs the least."""
        out, rows, sizes = np.zeros(flying.FLOWN_COLUMNS), [], []
        for branch in itertools.product(range(_MOST_REVOLUTIONS), range(2), range(2)):
            rows.append(np.array([*leg[:SORT], MANOEUVRE, *branch, 0]))
            flying.fly_leg(
                rows[-1],
                values,
                values[flying.DEPART],
                self._polisher.bodies,
                self._polisher.tariff.mu,
                out,
            )
            sizes.append(math.hypot(*out[MIDWAY:RELATIVE]))
        return rows[int(np.nan_to_num(sizes, nan=math.inf).argmin())]

    def _without_small(self, mission: Candidate) -> Candidate:
        """Return the mission without each manoeuvre that it can do without."""
        polisher, most = self._polisher, mission.cost + _NEGLIGIBLE
        for leg in np.flatnonzero(mission.plan[:, SORT] == MANOEUVRE).tolist():
            flown = polisher.flown(mission)
            guess = Guess(
                tuple(mission.plan[:, flying.TO].tolist()),
                flown[:, :EXTRAS],
                self._leaving(mission, flown),
            )
            plan, values = mission.plan.copy(), mission.values.copy()
            values[:, :EXTRAS] = guess.dates
            if (
                polisher.take_nearest(plan[leg], values[leg], guess.leaving[leg])
                and not self._is_late()
            ):
                plain = polisher.descend(Candidate(plan, values), ROUNDINGS[1:], most)
                mission = plain if plain.cost < most else mission
        return mission


def _ranked(missions: Sequence[Candidate]) -> list[Candidate]:
    """Return the cheapest few missions that keep the rules, without near copies."""
    kept: list[Candidate] = []
    for mission in sorted(missions, key=lambda mission: mission.cost):
        if mission.cost < math.inf and not (
            kept and mission.cost < kept[-1].cost * (1 + _DISTINCT)
        ):
            kept.append(mission)
    return kept[:_KEPT]
