"""A mission as a `SelectionProblem`."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from arpsolve.astro.dates import parse_date
from arpsolve.astro.kepler import State
from arpsolve.kernels.ahead import Call
from arpsolve.kernels.arrays import Floats, Rows
from arpsolve.model.errors import InputError
from arpsolve.model.kinds import MISSION
from arpsolve.model.leg import START, Leg
from arpsolve.model.preparation import Preparation
from arpsolve.model.route import Route
from arpsolve.problems.mission.bounds import MissionBounds
from arpsolve.problems.mission.cautions import lost_candidates
from arpsolve.problems.mission.common import CommonMission
from arpsolve.problems.mission.describe import (
    describe_legs,
    describe_scope,
)
from arpsolve.problems.mission.kepler_orbits import KeplerOrbits
from arpsolve.problems.mission.legs import MissionEnds, MissionLegs
from arpsolve.problems.mission.real_orbits import RealOrbits
from arpsolve.problems.mission.review import Pricing
from arpsolve.problems.mission.settings import MissionSettings, route_under, visits_in
from arpsolve.readers.candidates import Candidates
from arpsolve.readers.selection import positions_of


class MissionProblem(CommonMission):
    """A choice of targets among candidates, under the rules of a mission.

    The candidates are numbered from 0. The end of a return comes next, and −1 is the origin. Times
    are in days from the mission's start, and costs are in km/s.
    """

    arpsolve_kind = MISSION

    def __init__(
        self,
        name: str,
        found: Candidates,
        ends: MissionEnds,
        settings: MissionSettings,
        defaults: Sequence[str] = (),
    ) -> None:
        super().__init__(name, found, ends, settings, defaults)
        is_real = settings["perturbed"]
        orbits = (RealOrbits if is_real else KeplerOrbits)(self._bodies, settings)
        self._legs = MissionLegs(found.elements, orbits, ends.origin, settings)
        self.arpsolve_bounds = MissionBounds(self._legs)
        self.arpsolve_always_flies = not (
            is_real or self._legs.is_limited or settings["windows"] or settings["stays"]
        )
        self._lost: Mapping[str, Sequence[str]] | None = None

    @cached_property
    def route(self) -> Route:
        """The mission's rules on its visits and its times."""
        return route_under(self._settings, self.candidates)

    def costs(self, origin: int, target: int, departs: Floats, flights: Floats) -> Floats:
        """Return the km/s that each leg of a pair is charged, after any launch or entry allowance.

        `departs` are in days from the mission's start, and `flights` are in days. On real orbits,
        a leg is infinite outside the window, or once one of its bodies is lost. So is any leg with
        no arc that keeps the mission's limits.
        """
        places = self.size + (self._ends.return_to is not None)
        if not (START <= origin < self.size and 0 <= target < places):
            raise InputError(f"The mission has no leg from {origin} to {target}.")
        departs, flights = np.broadcast_arrays(departs, flights)
        if not (np.isfinite(departs).all() and ((flights > 0) & (flights < np.inf)).all()):
            raise InputError("A departure has to be finite, and a flight finite and above 0 days.")
        flat = (np.array(times, np.float64).ravel() for times in (departs, flights))
        return self._legs.costs((origin, target), *flat).reshape(departs.shape)

    def with_visits(self, visits: int, as_prefix: bool) -> "MissionProblem":
        """Return the problem of so many visits, or of the first so many of a longer mission."""
        part, route = (
            copy.copy(self),
            replace(self.route, visits=visits, required=() if as_prefix else self.route.required),
        )
        if as_prefix:
            route = replace(
                route, end=None, windows={k: v for k, v in route.windows.items() if k < self.size}
            )
        part.route, part.values = route, None
        return part

    def arpsolve_closed_spans(self, target: int) -> Floats:
        """Return the spans of time in which a target is too near to the Sun for a stay."""
        return self._legs.closed_spans(target)

    @property
    def arpsolve_scope(self) -> str:
        """Sentences that say which missions a bound covers."""
        return describe_scope(self._settings, self.size)

    @property
    def arpsolve_preparation(self) -> Callable[[], Preparation] | None:
        """On real orbits, the function that gives the work of integrating every candidate."""
        if not isinstance(orbits := self._legs.orbits, RealOrbits):
            return None

        def finish(pieces: Sequence[Sequence[Rows]]) -> Sequence[str]:
            """Join the chains, and return a warning of any candidates that are lost."""
            self._lost = orbits.take_chains(pieces)
            return list(lost_candidates(self._lost))

        return lambda: Preparation("integrating orbits", orbits.keys(), orbits.chains_in, finish)

    def arpsolve_slow_kernels(self) -> list[Call]:
        """Return the kernels that weigh this mission's cells, unless its dates are given."""
        return [] if self.route.dates else self.arpsolve_bounds.slow_kernels()

    def arpsolve_narrowed(self, targets: Sequence[int]) -> "MissionProblem":
        """Return the same mission with no other candidates than these, numbered in this order."""
        part = self._part(targets)
        narrowed = MissionProblem(self.name, part, self._ends, self._settings, self.defaults)
        narrowed._lost = self._lost
        return narrowed

    def arpsolve_positions(self, names: Sequence[Any]) -> list[int]:
        """Return the position among the candidates of each of these names or numbers.

        A last name that only names the body of the return is left out.
        """
        home = self._ends.return_to.name if self._ends.return_to else None
        return positions_of(visits_in([str(name).strip() for name in names], home), self.names)

    def arpsolve_read_date(self, date: Any) -> float:
        """Return the MJD of a date, which may be an ISO date or an MJD."""
        return parse_date(date, "dates")

    @property
    def _losses(self) -> Mapping[str, Sequence[str]] | None:
        """By fate, the names of the candidates whose real orbits end, once those are integrated."""
        return self._lost

    def _describe_legs(self, legs: Sequence[Leg]) -> list[dict[str, Any]]:
        """Return each leg's names, dates, impulses and revolutions."""
        names = [self.body(index).name for index in (START, *(leg.target for leg in legs))]
        return describe_legs(legs, self._legs, names, self.arpsolve_time_zero)

    def _state(self, body: int, time: float) -> State:
        """Return a body's position and velocity."""
        return self._legs.orbits.state(body, time)

    def _pricing(self, legs: Sequence[Leg]) -> Pricing:
        """Return what prices these legs on their own dates, given other orbits for their stops."""
        return partial(self._legs.costs_on, legs)
