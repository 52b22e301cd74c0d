"""What every mission has, whether it stops at its targets or passes them."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any

from arpsolve.astro.elements import Body
from arpsolve.astro.kepler import State
from arpsolve.model.leg import Leg, times_along
from arpsolve.model.optional import Relaunch
from arpsolve.problems.mission.bodies import Bodies
from arpsolve.problems.mission.cautions import (
    at_end_of_curve,
    default_limits_met,
    lost_candidates,
    no_launch_period,
)
from arpsolve.problems.mission.describe import describe_real_orbits, describe_rules
from arpsolve.problems.mission.figures import (
    Described,
    arrival_of,
    distances_of,
    launch_cost,
    launch_of,
    masses_of,
)
from arpsolve.problems.mission.launch_period import best_period, cost_of
from arpsolve.problems.mission.legs import MissionEnds
from arpsolve.problems.mission.limits import limits_of
from arpsolve.problems.mission.real_orbits import kept_orbit, window_of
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
        self.candidates, self._ends, self._settings, self.defaults = found, ends, settings, defaults
        self._bodies = Bodies(
            found.names, found.elements, (ends.return_to or ends.origin, ends.origin)
        )
        self._reviews: dict[tuple[Leg, ...], Review] = {}
        self._periods: dict[tuple[Leg, ...], dict[str, Any]] = {}
        self._limits, self.visit_range = (
            limits_of(settings),
            range(max(len(found.included), 1), (settings["visit"] or 0) + 1),
        )
        self.values = (found.values or (1.0,) * self.size) if settings["maximise"] else None
        """What each candidate is worth, if the mission seeks the most value."""

    def __repr__(self) -> str:
        return f"<mission {self.name}: {self._settings['visit']} of {self.size:,} candidates>"

    @cached_property
    def definition(self) -> dict[str, Any]:
        """All that decides the cost of a mission. A run's folder keeps it."""
        return {
            "plan": stored_rules(self._settings),
            "candidates": digest_of(packed(self.candidates)),
        }

    def describe(self, legs: Sequence[Leg]) -> dict[str, Any]:
        """Return the keys that let a result be flown again with no other file."""
        rules = describe_rules(self._settings, self._ends, self._targets, self.candidates.included)
        rules["mission"] |= self._resolved_rules() | {"defaults": list(self.defaults)}
        if self._settings["perturbed"]:
            rules["mission"]["real_orbits"] = describe_real_orbits(self._losses)
        described = self._describe_legs(legs)
        if review := self._reviews.get(tuple(legs)):
            described = [keys | more for keys, more in zip(described, review.legs, strict=True)]
        figures = self._figures(legs, described) if legs else {}
        if self.values is not None:
            for target, value in zip(rules["mission"]["targets"], self.values, strict=True):
                target["value"] = value
            visits = sum(0 <= leg.target < self.size for leg in legs)
            rules["mission"] |= {"visits": visits, "most_visits": self._settings["visit"]}
            figures.setdefault("value", None)
        if legs and self._settings["launch_period"]:
            figures["launch_period"] = copy.deepcopy(self._periods.get(tuple(legs)))
        return {**figures, "legs": described, **rules, "alternatives": []}

    def arpsolve_itemised(self, legs: tuple[Leg, ...]) -> tuple[Leg, ...]:
        """Return the legs with the launcher's part of the first one's cost taken out of its Δv."""
        if not (legs and self._settings["launcher"]):
            return legs
        c3 = launch_of(self._describe_legs(legs))["c3"] or 0.0
        spent = max(legs[0].cost - launch_cost(self._limits, c3), 0.0)
        return replace(legs[0], delta_v=spent), *legs[1:]

    def body(self, index: int) -> Body:
        """Return the name and the elements of a candidate, the origin or the end."""
        return self._bodies.at(index)

    @property
    def arpsolve_warnings(self) -> Sequence[str]:
        """The warnings about the file and the rules, and about candidates whose orbits end."""
        return (*self.candidates.warnings, *lost_candidates(self._losses or {}))

    def arpsolve_review(self, legs: Sequence[Leg], relaunch: Relaunch) -> None:
        """Check a mission against the real orbits, and find any launch period that is asked for."""
        if days := self._settings["launch_period"]:
            daily = map(self.arpsolve_itemised, best_period(tuple(legs), days, relaunch))
            self._periods[tuple(legs)] = self._describe_period(days, list(daily))
        if self._is_reviewed:
            review = review_of(legs, self._pricing(legs), self._bodies, self._settings)
            self._reviews[tuple(legs)] = review

    def arpsolve_warnings_about(self, legs: Sequence[Leg]) -> Sequence[str]:
        """Warn of what the review of these legs has found, and of default limits that they meet."""
        if not legs:
            return []
        review = self._reviews.get(tuple(legs))
        found = review.warnings if review else [unreviewed(self._settings)] * self._is_reviewed
        found = [*found, *default_limits_met(legs, self._settings, self.defaults)]
        if self._settings["launch_period"]:
            found += no_launch_period(self._settings, self._periods.get(tuple(legs)))
        if self._settings["launcher"]:
            found += at_end_of_curve(
                self._settings, launch_of(self._describe_legs(legs))["c3"] or 0.0
            )
        return found

    def arpsolve_attachments(self) -> dict[str, bytes]:
        """Return the copy of the candidates that a run's folder keeps."""
        return {CANDIDATES_FILE: packed(self.candidates)}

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

    @abstractmethod
    def _state(self, body: int, time: float) -> State:
        """Return a body's position and velocity."""

    def _figures(self, legs: Sequence[Leg], described: Described) -> dict[str, Any]:
        """Return the figures by which a designer judges a mission."""
        launch, window = launch_of(described), window_of(self._settings)
        knots_of = (
            (lambda k: kept_orbit(self.body(k), window).knots)
            if self._settings["perturbed"]
            else None
        )
        figures = {
            "launch": launch,
            "arrival": arrival_of(described),
            "duration": times_along(legs)[-1] - legs[0].wait,
            **distances_of(legs, described, self._state, (window.zero_mjd, knots_of)),
            **masses_of(legs, self._limits, launch["c3"] or 0.0),
        }
        if self.values is not None:
            figures["value"] = math.fsum(
                self.values[leg.target] for leg in legs if 0 <= leg.target < self.size
            )
        return figures

    def _describe_period(self, days: int, daily: Sequence[tuple[Leg, ...]]) -> dict[str, Any]:
        """Return a mission's `launch_period`, from the mission of each of its days."""
        if not daily:
            return {"days": days, "worst": None, "daily": []}
        rows, described = [], list(map(self._describe_legs, daily))
        for legs, keys in zip(daily, described, strict=True):
            launch = launch_of(keys)
            row = {
                "mjd": keys[0]["depart_mjd"],
                "date": keys[0]["depart_date"],
                "cost": cost_of(legs),
            }
            row |= {"delta_v": sum(leg.delta_v for leg in legs), **launch}
            rows.append(row | masses_of(legs, self._limits, launch["c3"] or 0.0))
        day = max(range(days), key=lambda k: rows[k]["cost"])
        worst = {key: rows[day][key] for key in ("mjd", "date", "cost", "delta_v")}
        worst |= self._figures(daily[day], described[day])
        worst["order"] = [leg.target for leg in daily[day]]
        worst["legs"] = [
            asdict(leg) | keys for leg, keys in zip(daily[day], described[day], strict=True)
        ]
        ends = {
            f"{end}_{key}": rows[k][key]
            for end, k in (("open", 0), ("close", -1))
            for key in ("mjd", "date")
        }
        return {"days": days, **ends, "worst": worst, "daily": rows}

    def _resolved_rules(self) -> dict[str, Any]:
        """Return any more keys for a result's `mission`."""
        return {}

    def _part(self, targets: Sequence[int]) -> Candidates:
        """Return only these candidates, in this order."""
        found, targets = self.candidates, list(targets)
        return replace(
            found,
            names=[found.names[k] for k in targets],
            elements=found.elements[targets],
            epochs_mjd=found.epochs_mjd[targets],
            included=tuple(targets.index(k) for k in found.included if k in targets),
            values=found.values and tuple(found.values[k] for k in targets),
        )

    @property
    def _is_reviewed(self) -> bool:
        """Whether its missions get a review. Invented asteroids have no real orbits to miss."""
        return bool(self.name != SYNTHETIC or self._settings["perturbed"])

    @cached_property
    def _targets(self) -> list[Body]:
        """Every candidate, with its name and its elements."""
        return [self.body(index) for index in range(self.size)]
