"""Meet every body at least once and return to body 0, with all times on a grid.

Body 0 is the start, and body k is target k − 1.
"""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from arpsolve.astro.arcs_in_line import FreeArc, are_in_line, cheapest_in_line
from arpsolve.astro.cheapest_arc import Charge, cheapest_arc
from arpsolve.astro.dates import iso_date
from arpsolve.astro.elements import DAY, Body, body_at, orbit_of
from arpsolve.astro.kepler import state_at
from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.kernels.jit import LazyKernel, interpreted, kernel
from arpsolve.model.kinds import KTSP
from arpsolve.model.leg import START, Leg, Limits, times_along
from arpsolve.problems.legs import cheapest_impulses, dated_leg

_IN_FULL = Charge(), Charge()
_FEW_LEGS = 64
_state_at, _are_in_line = interpreted(state_at), interpreted(are_in_line)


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
    """A Keplerian TSP on a grid of `points` times, as a `TabulatedProblem`."""

    name: str
    file: KtspFile
    points: int
    arpsolve_kind = KTSP

    @property
    def arpsolve_time_zero(self) -> float:
        """The MJD of the first point."""
        return self.file.start_mjd

    @property
    def size(self) -> int:
        return len(self.file.states) - 1

    @property
    def time_step(self) -> float:
        """The days from one point to the next."""
        return (self.file.end_mjd - self.file.start_mjd) / (self.points - 1)

    @property
    def definition(self) -> dict[str, Any]:
        """All that decides the cost of a tour. A run's folder keeps it."""
        return {"ktsp": asdict(self.file), "points": self.points}

    @property
    def arpsolve_scope(self) -> str:
        """Sentences that say which tours a bound covers."""
        first, last = (iso_date(mjd)[:10] for mjd in (self.file.start_mjd, self.file.end_mjd))
        return (
            f"It covers tours on the {self.points:,} points from {first} to {last}, and none on "
            "other dates. Orbits are two-body, and each leg has two impulses."
        )

    def leg_costs(self, legs: Ints) -> Floats:
        """Return the km/s of each row of origin, target, departure point and arrival point."""
        costs = np.empty(len(legs))
        _priced(len(legs) <= _FEW_LEGS, self._orbits, legs, self.time_step, self.file.mu, costs)
        for k in np.flatnonzero(np.isnan(costs)):  # Few files have any, or wait to compile this.
            costs[k] = self._arc_in_line(*legs[k].tolist()).cost
        return costs

    def describe(self, legs: Sequence[Leg]) -> dict[str, Any]:
        """Return the keys that let a result be flown again with no other file."""
        file, step, times, described = self.file, self.time_step, times_along(legs), []
        for leg, ready, end in zip(legs, times, times[1:], strict=False):
            depart, arrive = round((ready + leg.wait) / step), round(end / step)
            span = depart * step, arrive * step
            impulses, turns = self._impulses(leg.origin, leg.target, depart, arrive)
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

    def _impulses(
        self, origin: int, target: int, depart: int, arrive: int
    ) -> tuple[tuple[Floats, Floats], int]:
        """Return both impulses of a leg's cheapest arc, and its full revolutions."""
        orbits, step = (self._orbits[origin], self._orbits[target]), self.time_step
        times = depart * step, arrive * step
        (r1, v1), (r2, v2) = map(_state_at, orbits, times)
        if not _are_in_line(r1, r2):
            return cheapest_impulses(orbits, times, (arrive - depart) * step, _IN_FULL)
        arc = self._arc_in_line(origin, target, depart, arrive)
        return (np.subtract(arc.first, v1), np.subtract(v2, arc.second)), arc.revolutions

    def _arc_in_line(self, origin: int, target: int, depart: int, arrive: int) -> FreeArc:
        """Return the cheapest arc of a leg whose ends are in line with the central body."""
        step = self.time_step
        leaving = state_at(self._orbits[origin], depart * step)
        meeting = state_at(self._orbits[target], arrive * step)
        return cheapest_in_line(leaving, meeting, (arrive - depart) * step * DAY, self.file.mu)

    @cached_property
    def _bodies(self) -> list[Body]:
        """The bodies by their positions in a leg. Body 0 comes last, where the start finds it."""
        file, numbers = self.file, [target - START for target in (*range(self.size), START)]
        return [
            body_at(f"body {k}", file.start_mjd, np.array(file.states[k]), file.mu) for k in numbers
        ]

    @cached_property
    def _orbits(self) -> Floats:
        """The orbit of each of `_bodies`, in the form that the kernels take."""
        return np.array([orbit_of(body, body.epoch_mjd, self.file.mu) for body in self._bodies])


@kernel
def _price(orbits: Floats, legs: Ints, step: float, mu: float, costs: Floats) -> None:
    """Fill `costs` with the Δv of each leg's cheapest arc, in km/s.

    A leg is a row of origin, target, departure point and arrival point. NaN marks one whose ends
    are in line with the central body.
    """
    leaving = state_at(orbits[0], 0.0)
    for k in range(len(legs)):
        origin, target, depart, arrive = legs[k, 0], legs[k, 1], legs[k, 2], legs[k, 3]
        if k == 0 or origin != legs[k - 1, 0] or depart != legs[k - 1, 2]:
            leaving = state_at(orbits[origin], depart * step)
        meeting, seconds = state_at(orbits[target], arrive * step), (arrive - depart) * step * DAY
        in_line = are_in_line(leaving[0], meeting[0])
        costs[k] = (
            math.nan if in_line else cheapest_arc(leaving, meeting, seconds, mu, _IN_FULL, None)[0]
        )


_priced = LazyKernel(_price)
