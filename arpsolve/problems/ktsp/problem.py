"""Meet every body at least once and return to body 0, with all times on a grid.

Body 0 is the start, and body k is target k − 1.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from arpsolve.astro.cheapest_arc import Charge, cheapest_arc
from arpsolve.astro.dates import iso_date
from arpsolve.astro.elements import DAY, Body, body_at, orbit_of
from arpsolve.astro.kepler import state_at
from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.kernels.jit import LazyKernel, kernel
from arpsolve.model.leg import START, Leg, Limits, times_along
from arpsolve.problems.legs import cheapest_impulses, dated_leg

_IN_FULL = Charge(), Charge()
_FEW_LEGS = 64


@dataclass(frozen=True)
class KtspFile:
    """What a .ktsp file holds, in days, km and km/s."""

    start_mjd: float
    end_mjd: float
    mu: float
    states: tuple[tuple[float, ...], ...]
    """Each body's position and velocity at the start."""


@dataclass(frozen=True)
class KtspProblem:
    name: str
    file: KtspFile
    points: int

    @property
    def size(self) -> int:
        return len(self.file.states) - 1

    @property
    def time_step(self) -> float:
        return (self.file.end_mjd - self.file.start_mjd) / (self.points - 1)

    @property
    def definition(self) -> dict[str, Any]:
        return {"ktsp": asdict(self.file), "points": self.points}

    def leg_costs(self, legs: Ints) -> Floats:
        costs = np.empty(len(legs))
        _priced(len(legs) <= _FEW_LEGS, self._orbits, legs, self.time_step, self.file.mu, costs)
        return costs

    def describe(self, legs: Sequence[Leg]) -> dict[str, Any]:
        """Enough to fly the tour again with no other file."""
        file, step, times, described = self.file, self.time_step, times_along(legs), []
        for leg, ready, end in zip(legs, times, times[1:], strict=False):
            depart, arrive = round((ready + leg.wait) / step), round(end / step)
            orbits = self._orbits[leg.origin], self._orbits[leg.target]
            span = depart * step, arrive * step
            impulses, turns = cheapest_impulses(orbits, span, leg.flight, _IN_FULL)
            names = self._bodies[leg.origin].name, self._bodies[leg.target].name
            keys = dated_leg(names, file.start_mjd, span, impulses) | {"revolutions": turns}
            described.append(keys | {"depart_point": depart, "arrive_point": arrive})
        *targets, origin = (
            asdict(body) | {"state": list(state)}
            for body, state in zip(self._bodies, (*file.states[1:], file.states[0]), strict=True)
        )
        days = file.end_mjd - file.start_mjd
        mission = {
            "targets": targets,
            "origin": origin,
            "start_mjd": file.start_mjd,
            "end_mjd": file.end_mjd,
            "points": self.points,
            "mu": file.mu,
            "limits": asdict(Limits(0.0, days, step, days)),
        }
        return {"legs": described, "start_date": iso_date(file.start_mjd), "mission": mission}

    @cached_property
    def _bodies(self) -> list[Body]:
        """By their positions in a leg. Body 0 comes last, where the start finds it."""
        file, numbers = self.file, [target - START for target in (*range(self.size), START)]
        return [
            body_at(f"body {k}", file.start_mjd, np.array(file.states[k]), file.mu) for k in numbers
        ]

    @cached_property
    def _orbits(self) -> Floats:
        return np.array([orbit_of(body, body.epoch_mjd, self.file.mu) for body in self._bodies])


@kernel
def _price(orbits: Floats, legs: Ints, step: float, mu: float, costs: Floats) -> None:
    leaving = state_at(orbits[0], 0.0)
    for k in range(len(legs)):
        origin, target, depart, arrive = legs[k, 0], legs[k, 1], legs[k, 2], legs[k, 3]
        if k == 0 or origin != legs[k - 1, 0] or depart != legs[k - 1, 2]:
            leaving = state_at(orbits[origin], depart * step)
        meeting, seconds = state_at(orbits[target], arrive * step), (arrive - depart) * step * DAY
        costs[k] = cheapest_arc(leaving, meeting, seconds, mu, _IN_FULL)[0]


_priced = LazyKernel(_price)
