"""What every mission has, whether it stops at its targets or passes them."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from arpsolve.astro.elements import Body
from arpsolve.model.leg import Leg
from arpsolve.problems.mission.bodies import Bodies
from arpsolve.problems.mission.cautions import default_limits_met, lost_candidates
from arpsolve.problems.mission.describe import describe_real_orbits, describe_rules
from arpsolve.problems.mission.legs import MissionEnds
from arpsolve.problems.mission.review import Pricing, Review, review_of, unreviewed
from arpsolve.problems.mission.settings import MissionSettings
from arpsolve.problems.mission.storing import CANDIDATES_FILE, digest_of, packed, stored_rules
from arpsolve.readers.candidates import Candidates

SYNTHETIC = "synthetic"
"""The name of the population that needs no file."""


class CommonMission(ABC):
    """A mission's candidates and rules, with its description, its warnings and its stored form."""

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
        self._reviews: dict[tuple[Leg, ...], Review] = {}

    def __repr__(self) -> str:
        return f"<mission {self.name}: {self._settings['visit']} of {self.size:,} candidates>"

    @cached_property
    def definition(self) -> dict[str, Any]:
        """All that decides the cost of a mission. A run's folder keeps it."""
        return {"plan": stored_rules(self._settings), "candidates": digest_of(packed(self._found))}

    def describe(self, legs: Sequence[Leg]) -> dict[str, Any]:
        """Return the keys that let a result be flown again with no other file."""
        rules = describe_rules(self._settings, self._ends, self._targets, self._found.included)
        rules["mission"] |= self._resolved_rules() | {"defaults": list(self._defaults)}
        if self._settings["perturbed"]:
            rules["mission"]["real_orbits"] = describe_real_orbits(self._losses)
        described = self._describe_legs(legs)
        if review := self._reviews.get(tuple(legs)):
            described = [keys | more for keys, more in zip(described, review.legs, strict=True)]
        return {"legs": described, **rules, "alternatives": []}

    def body(self, index: int) -> Body:
        """Return the name and the elements of a candidate, the origin or the end."""
        return self._bodies.at(index)

    @property
    def arpsolve_warnings(self) -> Sequence[str]:
        """The warnings about the file and the rules, and about candidates whose orbits end."""
        return (*self._found.warnings, *lost_candidates(self._losses or {}))

    def arpsolve_review(self, legs: Sequence[Leg]) -> None:
        """Price a mission on real orbits, or find how far it can be trusted if it is on them."""
        if self._is_reviewed:
            review = review_of(legs, self._pricing(legs), self._bodies, self._settings)
            self._reviews[tuple(legs)] = review

    def arpsolve_warnings_about(self, legs: Sequence[Leg]) -> Sequence[str]:
        """Warn of what the review of these legs has found, and of default limits that they meet."""
        if not legs:
            return []
        review = self._reviews.get(tuple(legs))
        found = review.warnings if review else [unreviewed(self._settings)] * self._is_reviewed
        return [*found, *default_limits_met(legs, self._settings, self._defaults)]

    def arpsolve_attachments(self) -> dict[str, bytes]:
        """Return the copy of the candidates that a run's folder keeps."""
        return {CANDIDATES_FILE: packed(self._found)}

    @property
    @abstractmethod
    def _losses(self) -> Mapping[str, Sequence[str]] | None:
        """By fate, the names of the bodies whose real orbits end, once those are integrated."""

    @abstractmethod
    def _describe_legs(self, legs: Sequence[Leg]) -> list[dict[str, Any]]:
        """Return the keys that a result adds to each leg."""

    @abstractmethod
    def _pricing(self, legs: Sequence[Leg]) -> Pricing:
        """Return what prices these legs on their own dates, given other orbits for their stops."""

    def _resolved_rules(self) -> dict[str, Any]:
        """Return any more keys for a result's `mission`."""
        return {}

    def _part(self, targets: Sequence[int]) -> Candidates:
        """Return only these candidates, in this order."""
        found, targets = self._found, list(targets)
        return replace(
            found,
            names=[found.names[k] for k in targets],
            elements=found.elements[targets],
            epochs_mjd=found.epochs_mjd[targets],
            included=tuple(targets.index(k) for k in found.included if k in targets),
        )

    @property
    def _is_reviewed(self) -> bool:
        """Whether its missions get a review. Invented asteroids have no real orbits to miss."""
        return bool(self.name != SYNTHETIC or self._settings["perturbed"])

    @cached_property
    def _targets(self) -> list[Body]:
        """Every candidate, with its name and its elements."""
        return [self.body(index) for index in range(self.size)]
