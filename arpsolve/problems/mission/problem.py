"""A mission as a `SelectionProblem`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from arpsolve.astro.dates import parse_date
from arpsolve.astro.elements import Body
from arpsolve.kernels.arrays import Floats, Rows
from arpsolve.model.errors import InputError
from arpsolve.model.kinds import MISSION
from arpsolve.model.leg import START, Leg
from arpsolve.model.preparation import Preparation
from arpsolve.model.route import Route
from arpsolve.problems.mission.bodies import Bodies
from arpsolve.problems.mission.bounds import MissionBounds
from arpsolve.problems.mission.cautions import default_limits_met, lost_candidates
from arpsolve.problems.mission.describe import (
    describe_legs,
    describe_real_orbits,
    describe_rules,
    describe_scope,
)
from arpsolve.problems.mission.kepler_orbits import KeplerOrbits
from arpsolve.problems.mission.legs import MissionEnds, MissionLegs
from arpsolve.problems.mission.real_orbits import RealOrbits
from arpsolve.problems.mission.review import Review, review_of, unreviewed
from arpsolve.problems.mission.settings import MissionSettings, route_under, visits_in
from arpsolve.problems.mission.storing import CANDIDATES_FILE, digest_of, packed, stored_rules
from arpsolve.readers.candidates import Candidates
from arpsolve.readers.selection import positions_of

SYNTHETIC = "synthetic"
"""The name of the population that needs no file."""


class MissionProblem:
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
        """`defaults` names the limits among the `settings` that the user has not set."""
        self.name, self.size, self.names = name, len(found.names), found.names
        self.arpsolve_keywords, self.arpsolve_time_zero = settings, float(settings["start"])
        self._found, self._ends, self._settings, self._defaults = found, ends, settings, defaults
        self._bodies = Bodies(
            found.names, found.elements, (ends.return_to or ends.origin, ends.origin)
        )
        is_real = settings["perturbed"]
        orbits = (RealOrbits if is_real else KeplerOrbits)(self._bodies, settings)
        self._legs = MissionLegs(found.elements, orbits, ends.origin, settings)
        self.arpsolve_bounds, self.arpsolve_always_flies = MissionBounds(self._legs), not is_real
        self._reviews: dict[tuple[Leg, ...], Review] = {}
        self._losses: Mapping[str, Sequence[str]] | None = None
        """By fate, the names of the candidates whose real orbits end, once those are integrated."""

    def __repr__(self) -> str:
        return f"<mission {self.name}: {self._settings['visit']} of {self.size:,} candidates>"

    @cached_property
    def route(self) -> Route:
        """The mission's rules on its visits and its times."""
        return route_under(self._settings, self._found)

    def costs(self, origin: int, target: int, departs: Floats, flights: Floats) -> Floats:
        """Return the km/s that each leg of a pair is charged, after any launch or entry allowance.

        `departs` are in days from the mission's start, and `flights` are in days. On real orbits,
        a leg is infinite outside the window, or once one of its bodies is lost.
        """
        places = self.size + (self._ends.return_to is not None)
        if not (START <= origin < self.size and 0 <= target < places):
            raise InputError(f"The mission has no leg from {origin} to {target}.")
        departs, flights = np.broadcast_arrays(departs, flights)
        if not (np.isfinite(departs).all() and ((flights > 0) & (flights < np.inf)).all()):
            raise InputError("A departure has to be finite, and a flight finite and above 0 days.")
        flat = (np.array(times, np.float64).ravel() for times in (departs, flights))
        return self._legs.costs((origin, target), *flat).reshape(departs.shape)

    @cached_property
    def definition(self) -> dict[str, Any]:
        """All that decides the cost of a mission. A run's folder keeps it."""
        return {"plan": stored_rules(self._settings), "candidates": digest_of(packed(self._found))}

    def describe(self, legs: Sequence[Leg]) -> dict[str, Any]:
        """Return the keys that let a result be flown again with no other file."""
        names = [self.body(index).name for index in (START, *(leg.target for leg in legs))]
        rules = describe_rules(self._settings, self._ends, self._targets, self._found.included)
        rules["mission"]["defaults"] = list(self._defaults)
        if self._settings["perturbed"]:
            rules["mission"]["real_orbits"] = describe_real_orbits(self._losses)
        described = describe_legs(legs, self._legs, names, self.arpsolve_time_zero)
        if review := self._reviews.get(tuple(legs)):
            described = [keys | more for keys, more in zip(described, review.legs, strict=True)]
        return {"legs": described, **rules, "alternatives": []}

    def body(self, index: int) -> Body:
        """Return the name and the elements of a candidate, the origin or the end."""
        return self._bodies.at(index)

    @property
    def arpsolve_scope(self) -> str:
        """Sentences that say which missions a bound covers."""
        return describe_scope(self._settings, self.size)

    @property
    def arpsolve_warnings(self) -> Sequence[str]:
        """The warnings about the file and the rules, and about candidates whose orbits end."""
        return (*self._found.warnings, *lost_candidates(self._losses or {}))

    @property
    def arpsolve_preparation(self) -> Callable[[], Preparation] | None:
        """On real orbits, the function that gives the work of integrating every candidate."""
        if not isinstance(orbits := self._legs.orbits, RealOrbits):
            return None

        def finish(pieces: Sequence[Sequence[Rows]]) -> Sequence[str]:
            """Join the chains, and return a warning of any candidates that are lost."""
            self._losses = orbits.take_chains(pieces)
            return list(lost_candidates(self._losses))

        return lambda: Preparation("integrating orbits", orbits.keys(), orbits.chains_in, finish)

    def arpsolve_review(self, legs: Sequence[Leg]) -> None:
        """Price a mission on real orbits, or find how far it can be trusted if it is on them."""
        if self._is_reviewed:
            review = review_of(legs, self._legs, self._bodies, self._settings)
            self._reviews[tuple(legs)] = review

    def arpsolve_warnings_about(self, legs: Sequence[Leg]) -> Sequence[str]:
        """Warn of what the review of these legs has found, and of default limits that they meet."""
        if not legs:
            return []
        review = self._reviews.get(tuple(legs))
        found = review.warnings if review else [unreviewed(self._settings)] * self._is_reviewed
        return [*found, *default_limits_met(legs, self._settings, self._defaults)]

    @property
    def _is_reviewed(self) -> bool:
        """Whether its missions get a review. Invented asteroids have no real orbits to miss."""
        return bool(self.name != SYNTHETIC or self._settings["perturbed"])

    def arpsolve_attachments(self) -> dict[str, bytes]:
        """Return the copy of the candidates that a run's folder keeps."""
        return {CANDIDATES_FILE: packed(self._found)}

    def arpsolve_narrowed(self, targets: Sequence[int]) -> "MissionProblem":
        """Return the same mission with no other candidates than these, numbered in this order."""
        found, targets = self._found, list(targets)
        part = replace(
            found,
            names=[found.names[k] for k in targets],
            elements=found.elements[targets],
            epochs_mjd=found.epochs_mjd[targets],
            included=tuple(targets.index(k) for k in found.included if k in targets),
        )
        narrowed = MissionProblem(self.name, part, self._ends, self._settings, self._defaults)
        narrowed._losses = self._losses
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

    @cached_property
    def _targets(self) -> list[Body]:
        """Every candidate, with its name and its elements."""
        return [self.body(index) for index in range(self.size)]
