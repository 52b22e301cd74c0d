"""A mission with flybys or gravity assists, as an `EncounterProblem`."""

import copy
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np

from arpsolve.astro.flybys import flying
from arpsolve.astro.kepler import State
from arpsolve.astro.perturbed.orbits import RealOrbit
from arpsolve.astro.planets import planet_named
from arpsolve.kernels.arrays import Floats
from arpsolve.model.encounters import ArcLeg, Guess, Itinerary
from arpsolve.model.errors import InputError
from arpsolve.model.kinds import FLYBYS
from arpsolve.model.leg import START, Leg
from arpsolve.model.preparation import Preparation
from arpsolve.problems.flybys.arc_model import FlybyArcs
from arpsolve.problems.flybys.describe import describe_encounters, describe_flyby_scope
from arpsolve.problems.flybys.given_dates import on_exact_returns, within_limits
from arpsolve.problems.flybys.rules import (
    bodies_with_planets,
    capture_of,
    globes_of,
    itinerary_of,
    tariff_of,
)
from arpsolve.problems.flybys.sky import Sky
from arpsolve.problems.mission.common import CommonMission
from arpsolve.problems.mission.legs import MissionEnds
from arpsolve.problems.mission.passing import LAST, planets_via
from arpsolve.problems.mission.review import Pricing
from arpsolve.problems.mission.settings import MissionSettings, completed, read_settings, visits_in
from arpsolve.readers.candidates import Candidates
from arpsolve.readers.selection import positions_of

_LARGE_IMPULSE = 0.3
"""The km/s after an assist from which a deep-space manoeuvre is suggested."""


class FlybyProblem(CommonMission):
    """A choice of targets, planets, dates and arcs, under the rules of a mission.

    The candidates are numbered from 0. The end comes next, then the eight planets, and −1 is the
    origin. Times are in days from the mission's start, and costs are in km/s.
    """

    arpsolve_kind = FLYBYS

    def __init__(
        self,
        name: str,
        found: Candidates,
        ends: MissionEnds,
        settings: MissionSettings,
        defaults: Sequence[str] = (),
    ) -> None:
        super().__init__(name, found, ends, settings, defaults)
        self._bodies = bodies_with_planets(found, ends, settings["start"])
        self.sky, self._tariff = Sky(self._bodies, settings), tariff_of(settings, ends, self.size)

    @cached_property
    def met(self) -> dict[str, int]:
        """The position of each candidate that --rendezvous names, by its full name."""
        wanted = [name for name in self._settings["rendezvous"] or () if name != LAST]
        return {self.names[k]: k for k in positions_of(wanted, self.names, "--rendezvous")}

    @cached_property
    def itinerary(self) -> Itinerary:
        """The mission's rules on its bodies and its times."""
        rules = itinerary_of(self._settings, self.candidates, self.met)
        if rules.dates is None:
            return rules
        return on_exact_returns(within_limits(rules), self.sky.orbits, not self.sky.is_real)

    def check(self) -> None:
        """Refuse a --rendezvous that names no candidate, and given dates that break a rule."""
        _ = self.itinerary

    @cached_property
    def arc_model(self) -> FlybyArcs:
        """What bounds the mission's arcs and flies them."""
        return FlybyArcs(self.itinerary, self.sky, self._tariff)

    @property
    def arpsolve_scope(self) -> str:
        """Sentences that say which missions a bound covers."""
        return describe_flyby_scope(self._settings, self.size)

    @property
    def arpsolve_preparation(self) -> Callable[[], Preparation] | None:
        """On real orbits, the function that gives the work of integrating every body."""
        return self.sky.preparation if self.sky.is_real else None

    def arpsolve_warnings_about(self, legs: Sequence[Leg]) -> Sequence[str]:
        """Add to a mission's warnings a pointer to `refine`, if that is likely to pay."""
        return [*super().arpsolve_warnings_about(legs), *self._worth_refining(legs)]

    def arpsolve_narrowed(self, targets: Sequence[int]) -> "FlybyProblem":
        """Return the same mission with no other candidates than these, numbered in this order."""
        narrowed = self._with(self._part(targets), self._settings)
        narrowed.met = {name: targets.index(k) for name, k in self.met.items() if k in targets}
        narrowed.sky.losses = self.sky.losses
        return narrowed

    def in_order(self, names: Sequence[Any], dates: object) -> "FlybyProblem":
        """Return the mission through just these targets and planets, on any given dates."""
        home = self._ends.return_to.name if self._ends.return_to else None
        stops = visits_in([str(name).strip() for name in names], home)
        targets = positions_of([name for name in stops if not planet_named(name)], self.names)
        if len(targets) != (visits := self._settings["visit"]):
            raise InputError(
                f"A mission of {self.name} makes {visits} visits, and the order has {len(targets)}."
            )
        if owed := [repr(self.names[k]) for k in self.candidates.included if k not in targets]:
            raise InputError(
                f"The order lacks {', '.join(owed)}, which every mission has to visit."
            )
        if dates is not None and self._settings["dates"] is not None:
            raise InputError(f"{self.name} has its dates fixed already. Load it without them.")
        part, met = self._part(targets), [name for name, k in self.met.items() if k in targets]
        met += [LAST] * self.itinerary.meets_last
        stored: dict[str, Any] = {
            **self._settings,
            "assists": 0,
            "via": None,
            "max_delta_v": None,
            "top": 1,
            "launch_period": self._settings["launch_period"] if dates is None else None,
        }
        stored |= {
            "sequence": stops or None,
            "rendezvous": met or None,
            "stay": stored["stay"] * bool(met or not stored["flyby"]),
        }
        problem = self._with(part, completed(read_settings({"dates": dates}, stored), part, False))
        problem.check()
        return problem

    def with_visits(self, visits: int, as_prefix: bool) -> "FlybyProblem":
        """Return the problem of so many visits, or of the first so many of a longer mission."""
        part, rules, tariff = copy.copy(self), replace(self.itinerary, visits=visits), self._tariff
        if as_prefix:
            # Its last target may be the mission's, which is met at any speed, or else be passed.
            fastest = math.inf if rules.meets_last else tariff.most_flyby_speed
            limits = tariff.limits._replace(arrival_speed=math.inf)
            tariff = tariff._replace(most_flyby_speed=fastest, limits=limits)
            rules = replace(rules, required=frozenset(), has_end=False, meets_last=False)
        part.itinerary, part.arc_model, part.values = (
            rules,
            FlybyArcs(rules, self.sky, tariff),
            None,
        )
        return part

    def _state(self, body: int, time: float) -> State:
        """Return a body's position and velocity."""
        return self.sky.state(body, time)

    def _with(self, found: Candidates, settings: MissionSettings) -> "FlybyProblem":
        """Return this mission with other candidates or rules."""
        return FlybyProblem(self.name, found, self._ends, settings, self.defaults)

    @property
    def _losses(self) -> Mapping[str, Sequence[str]] | None:
        """By fate, the names of the bodies whose real orbits end, once those are integrated."""
        return self.sky.losses

    def _describe_legs(self, legs: Sequence[Leg]) -> list[dict[str, Any]]:
        """Return each leg's names, dates, impulses and encounter."""
        arcs = [leg for leg in legs if isinstance(leg, ArcLeg)]
        return (
            describe_encounters(
                arcs, self.itinerary, (self._bodies, self.sky, self._tariff), self._settings
            )
            if arcs
            else []
        )

    def _resolved_rules(self) -> dict[str, Any]:
        """Return the rules on passes, as they have been resolved against the file and planets."""
        globes = zip(self._bodies.planets, globes_of(self._settings), strict=True)
        return {
            "planets": [asdict(body) | globe for body, globe in globes],
            "via": planets_via(self._settings),
            "capture": capture_of(self._settings, self._ends.return_to),
            "rendezvous": [*self.met, *[LAST] * (LAST in (self._settings["rendezvous"] or ()))],
        }

    def _pricing(self, legs: Sequence[Leg]) -> Pricing:
        """Return what prices these legs on their own dates, given other orbits for their stops."""
        velocities = np.array([leg.depart_velocity for leg in legs if isinstance(leg, ArcLeg)])
        return partial(self._costs_on, self.arc_model.guess_from(legs, velocities))

    def _costs_on(self, guess: Guess, orbits: Sequence[RealOrbit]) -> Floats:
        """Return the cost of each leg of a guess, on the nearest arcs between these real orbits."""
        knots = dict(zip((START, *guess.order), (orbit.knots for orbit in orbits), strict=True))
        polisher = self.arc_model.polisher(self.sky.on_knots(knots))
        if (mission := polisher.nearest(guess)) is None:
            return np.full(len(guess.order), math.inf)
        return np.nan_to_num(polisher.flown(mission)[:, flying.COST], nan=math.inf)

    def _worth_refining(self, legs: Sequence[Leg]) -> Iterator[str]:
        """Yield a pointer to `refine` if a large impulse follows an assist."""
        described = self._describe_legs(legs)
        impulses = [
            (math.hypot(*after["depart_impulse"]), before["target_name"])
            for before, after in pairwise(described)
            if before["encounter"] == "assist" and not any(leg["manoeuvres"] for leg in described)
        ]
        if impulses and (largest := max(impulses))[0] > _LARGE_IMPULSE:
            yield (
                f"an impulse of {largest[0]:.2f} km/s follows an assist at {largest[1]}. A "
                "manoeuvre in deep space often does that for much less: try arpsolve refine."
            )
