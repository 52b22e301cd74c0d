"""The rules of a planned mission: its calendar, its visits, its charges and its alternatives."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, Self

import numpy as np

from arpsolve.checker.document import Document
from arpsolve.checker.faults import DAYS, IMPULSES, REAL_ORBIT, SUMS, Faults, unless_close
from arpsolve.checker.figures import exhaust_speed, launch_mass
from arpsolve.checker.kinds.space import BODY, IN_SPACE, LEG_IN_SPACE, SpaceDocument
from arpsolve.checker.kinds.tour import LEG, TOUR
from arpsolve.checker.motion import MOST_REVOLUTIONS
from arpsolve.checker.real_motion import NoOrbit, real_states
from arpsolve.checker.shapes import (
    NOT_NEGATIVE,
    NUMBER,
    POSITIVE,
    STATE,
    TEXT,
    WHOLE,
    Omittable,
    OrNull,
    fault_in,
)
from arpsolve.checker.studies import FIGURES, RULES, period_shape, study_faults
from arpsolve.kernels.arrays import Floats

_PLANNED_LEG = LEG | LEG_IN_SPACE | {"revolutions": WHOLE}
_LISTED = TOUR | {"legs": [_PLANNED_LEG]} | FIGURES
_PLAN = {
    "mission": {
        "visits": WHOLE,
        "include": [TEXT],
        "return_to": OrNull(BODY),
        "parking_orbit": OrNull({"height": NOT_NEGATIVE, "radius": POSITIVE, "mu": POSITIVE}),
    }
    | dict.fromkeys(("end_mjd", "launch_by_mjd"), NUMBER)
    | dict.fromkeys(("stay", "launch_speed", "return_speed"), NOT_NEGATIVE)
    | dict.fromkeys(("duration", "max_delta_v"), OrNull(NOT_NEGATIVE))
    | RULES,
    **_LISTED,
    "launch_period": period_shape(_LISTED),
    "alternatives": [_LISTED | {"launch_period": period_shape(_LISTED)}],
    **dict.fromkeys(("delivered_mass_bound", "unlisted_mass_bound"), Omittable(NUMBER)),
}
_VALUED = {
    "value": NUMBER,
    "upper_bound": Omittable(NUMBER),
    "alternatives": [{"value": NUMBER}],
    "mission": {"most_visits": WHOLE, "targets": [{"value": NOT_NEGATIVE}]},
}
_LEGS_WITH_ENDS = {"legs": [{"origin_state": STATE, "target_state": STATE}]}
_PERTURBED = _LEGS_WITH_ENDS | {"alternatives": [_LEGS_WITH_ENDS]}
_NUDGE = 1e-8
"""The share by which a is moved, to see how much an orbit magnifies the errors of integrating."""
_MOVED = 10 / 86_400
"""The days by which given dates may have been moved in all, onto limits that they just missed."""


class MissionDocument(SpaceDocument):
    """A mission to some of the candidates of a file, with the next cheapest sequences."""

    noun = "mission"
    shapes: ClassVar[tuple[Document, ...]] = (IN_SPACE, _PLAN)
    own_paths: ClassVar[tuple[str, ...]] = ("mission.visits",)

    most_revolutions = MOST_REVOLUTIONS
    lowest_target = -1
    # The optimiser of a plan leaves many of the dates on their limits.
    slack = 1e-6 + DAYS
    begins_at_launch = True
    has_alternatives = True
    can_be_infeasible = True
    own_keys = (*TOUR, *FIGURES, "launch_period")

    def listed(self) -> list[Document]:
        return [self, *self.get("alternatives", ())]

    @property
    def is_perturbed(self) -> bool:
        """Whether its bodies are on real orbits, so that each leg states where they are."""
        return bool(self["mission"].get("perturbed"))

    def shape_faults(self) -> Iterator[str]:
        """Yield each way in which it lacks a key or a type, with those of real orbits last."""
        yield from super().shape_faults()
        if self.is_perturbed and (fault := fault_in(self, _PERTURBED)):
            yield fault
        if self["mission"].get("maximise") and (fault := fault_in(self, _VALUED)):
            yield fault
        if self["mission"].get("launcher") and not self["mission"].get("isp"):
            yield "mission has a launcher, but no isp"
        for tour in self.tours() if "launch_period" in self else ():
            for variant in tour.variants().values():
                whole = type(self)({**variant, "alternatives": []})
                yield from (f"in a launch_period, {fault}" for fault in whole.shape_faults())

    def variants(self) -> dict[str, Self]:
        """Return the mission on the worst day of any launch period. No budget holds for that."""
        worst = (self.get("launch_period") or {}).get("worst")
        return (
            {
                "launch_period": self.beside(
                    {**worst, "launch_period": None}, {**self["mission"], "max_delta_v": None}
                )
            }
            if worst
            else {}
        )

    def flown_faults(self) -> Faults:
        """Yield a fault for a figure that is wrong, or for a designer's limit that is broken."""
        return study_faults(self)

    def state_of_end(self, leg: Document, end: str, time: float) -> Floats:
        """Return the state of one of a leg's bodies. On real orbits, the leg gives it."""
        if self.is_perturbed:
            return np.array(leg[f"{end}_state"], float)
        return super().state_of_end(leg, end, time)

    def real_path(self, position: int, times: Floats) -> Floats | None:
        """Return a body's integrated state at each time, or None if it is on a Kepler orbit."""
        if not self.is_perturbed:
            return None
        return real_states(self.bodies()[position], self["mission"]["start_mjd"] + times)

    def orbit_faults(self, leg: Document, depart: float, arrive: float) -> Faults:
        """Yield a fault if a state that a leg gives is not on its body's real orbit."""
        for end, time in (("origin", depart), ("target", arrive)) if self.is_perturbed else ():
            body, key = self.bodies()[leg[end]], f"{end}_state"
            try:
                fault = _off_orbit(body, self["mission"]["start_mjd"] + time, np.array(leg[key]))
            except NoOrbit as error:
                fault = f"cannot be right: {body['name']!r} {error}"
            if fault:
                yield key, fault

    def why_no_legs(self) -> str:
        """Return why the result has no mission and what to do, as the rest of a sentence."""
        if self["status"] == "infeasible":
            return (
                "has no mission to verify or draw: the plan is infeasible. Plan again with a "
                "higher --max-delta-v, or with looser rules or other targets."
            )
        return "has no mission to verify or draw: none is found yet. Let it go on, or resume it."

    def bodies(self) -> list[Document]:
        """Return the targets, then the body to return to if there is one, and last the origin."""
        mission = self["mission"]
        home = [mission["return_to"]] if mission["return_to"] else []
        return [*mission["targets"], *home, mission["origin"]]

    def target_positions(self, index: int) -> Sequence[int]:
        """Return the positions at which a leg may end: the targets, or those of the return."""
        size = len(self["mission"]["targets"])
        return (-1, size) if self.is_closing(index) else range(size)

    def is_closing(self, index: int) -> bool:
        """Return whether the leg at `index` is the last one of a mission that has a return."""
        return index == len(self["legs"]) - 1 and self["mission"]["return_to"] is not None

    def charges(self, index: int) -> tuple[float, float]:
        """Return the km/s charged for a leg's departure and for its arrival.

        Each is the size of the impulse, after the launcher, the parking orbit or the entry.
        """
        mission, leg = self["mission"], self["legs"][index]
        depart, arrive = math.hypot(*leg["depart_impulse"]), math.hypot(*leg["arrive_impulse"])
        if index == 0 and (orbit := mission["parking_orbit"]):
            circular_squared = orbit["mu"] / (orbit["radius"] + orbit["height"])
            depart = math.sqrt(depart**2 + 2 * circular_squared) - math.sqrt(circular_squared)
        elif index == 0 and mission.get("launcher"):
            depart = 0.0
        elif index == 0:
            depart = max(depart - mission["launch_speed"], 0.0)
        if self.is_closing(index):
            arrive = max(arrive - mission["return_speed"], 0.0)
        return depart, arrive

    def closing_faults(self, leg: Document) -> Faults:
        """Yield a fault if the last leg does not end at the body that the mission returns to."""
        home, target = self["mission"]["return_to"], leg["target"]
        allowed = target in (-1, len(self["mission"]["targets"]))
        if not allowed or identity_of(self.bodies()[target]) != identity_of(home):
            yield "target", f"is {target}, but the last leg has to end at {home['name']!r}"

    def stay_before(self, index: int) -> float:
        """Return the least stay before a leg that is not the first."""
        mission, name = self["mission"], self["legs"][index]["origin_name"]
        return float((mission.get("stays") or {}).get(name, mission["stay"]))

    def calendar_faults(self, index: int, depart: float, arrive: float) -> Faults:
        """Yield a fault for too short a stay before a leg, a late launch or a late arrival.

        A launch before the start shows as a wait below 0, which every kind refuses.
        """
        stay, wait = self.stay_before(index), self["legs"][index]["wait"]
        if index and wait < stay - self.slack:
            yield "stay", f"before it is {wait:.15g} days, short of the {stay:g} asked for"
        if index == 0:
            yield from self._deadline_faults("depart_mjd", depart, "launch_by_mjd")
        yield from self._deadline_faults("arrive_mjd", arrive, "end_mjd")

    def cost_faults(self, index: int) -> Faults:
        """Yield a fault if a leg's `delta_v` or `cost` is not the sum of its `charges`."""
        leg, charged = self["legs"][index], sum(self.charges(index))
        charged += sum(math.hypot(*impulse) for _, impulse in self.manoeuvres_of(leg))
        source = "the impulses and allowances give"
        yield from unless_close(leg, "delta_v", charged, source, IMPULSES, IMPULSES)
        if index == 0 and (curve := self["mission"].get("launcher")):
            lost = exhaust_speed(self["mission"]) * math.log(curve[0][1] / launch_mass(self))
            yield from unless_close(
                leg, "cost", charged + lost, "delta_v and the launcher give", IMPULSES, IMPULSES
            )
        else:
            yield from unless_close(leg, "cost", leg["delta_v"], "delta_v is", SUMS, SUMS)

    def tour_faults(self) -> Faults:
        """Yield a fault for each rule on the whole mission that the legs break.

        Those are `visits`, `include`, `duration`, `max_delta_v`, and any fixed sequence or dates.
        """
        mission, schedule = self["mission"], self.schedule()
        visited, visits = self._visited(), mission["visits"]
        different = len(set(self._sequence()))
        if mission.get("maximise") and "status" not in self:
            visits = min(max(different, 1), mission["most_visits"])
        if not len(visited) == different == visits:
            yield (
                "visits",
                f"is {visits}, but the legs visit {len(visited)}, of which {different} differ",
            )
        names = {body["name"] for body in visited}
        if missing := [name for name in mission["include"] if name not in names]:
            yield "include", f"asks for {', '.join(map(repr, missing))}, which no leg visits"
        days, longest = schedule[-1][1] - schedule[0][0], mission["duration"]
        if longest is not None and days > longest + self.slack:
            yield "duration", f"is {days:.15g} days from the launch, over the limit of {longest:g}"
        cost, most = self["cost"], mission["max_delta_v"]
        if most is not None and cost > most + IMPULSES:
            yield "cost", f"is {cost:.15g}, above the max_delta_v of {most:.15g}"
        yield from self._sequence_faults()
        yield from self._date_faults()

    def rank_faults(self, ahead: Sequence[Self]) -> Faults:
        """Yield a fault if the mission repeats a sequence `ahead` of it, or is cheaper than one."""
        for rank, other in enumerate(ahead):
            name = f"alternative {rank}" if rank else "the main mission"
            if other._ranked_by() == self._ranked_by():
                yield "order", f"is that of {name}"
            own, theirs = (
                tour["value"] if self["mission"].get("maximise") else 0.0 for tour in (self, other)
            )
            if not math.isclose(own, theirs, rel_tol=2 * SUMS):
                if own > theirs:
                    yield "value", f"is {own:.15g}, above the {theirs:.15g} of {name}"
            elif rank in (0, len(ahead) - 1) and self["cost"] < other["cost"] * (1 - SUMS) - SUMS:
                yield "cost", f"is {self['cost']:.15g}, below the {other['cost']:.15g} of {name}"

    def _ranked_by(self) -> list[tuple[Any, ...]]:
        """Return what no two missions of a list may share."""
        return self._sequence()

    def _sequence_faults(self) -> Faults:
        """Yield a fault if the legs leave a `sequence` that the user has fixed."""
        mission, names = self["mission"], [body["name"] for body in self._visited()]
        if mission.get("sequence") not in (None, names):
            yield "sequence", f"is {mission['sequence']}, but the legs visit {names}"

    def _date_faults(self) -> Faults:
        """Yield a fault if the legs leave the `dates_mjd` that the user has fixed."""
        mission = self["mission"]
        if (given := mission.get("dates_mjd")) is None:
            return
        flown = [mission["start_mjd"] + time for times in self.schedule() for time in times]
        is_list = isinstance(given, list) and all(map(NUMBER.fits, given))
        if not (is_list and len(given) == len(flown) and math.dist(given, flown) <= _MOVED):
            yield "dates_mjd", f"is {given}, but the legs have the dates {flown}"

    def _deadline_faults(self, quantity: str, time: float, limit: str) -> Faults:
        """Yield a fault if `time`, in days from the start, is after the mission's `limit`."""
        mission = self["mission"]
        if (mjd := mission["start_mjd"] + time) > mission[limit] + self.slack:
            yield quantity, f"is {mjd:.15g}, after the {limit} of {mission[limit]:.15g}"

    def _visited(self) -> list[Document]:
        """Return the targets that the legs visit, in order, without the body of the return."""
        targets = self["mission"]["targets"]
        return [targets[leg["target"]] for leg in self["legs"] if 0 <= leg["target"] < len(targets)]

    def _sequence(self) -> list[tuple[Any, ...]]:
        """Return the identity of each target visited. Two positions may hold one body."""
        return [identity_of(body) for body in self._visited()]


def _off_orbit(body: Document, date: float, state: Floats) -> str | None:
    """Say how far a state is from a body's real one, or return None if it is near enough.

    A close pass magnifies the difference between two integrators. So the allowance grows by the
    distance of a close neighbour.
    """

    def sizes(vectors: Floats) -> Floats:
        """Return the lengths of a state's position and of its velocity."""
        return np.asarray(np.linalg.norm(vectors.reshape(2, 3), axis=1))

    (real,) = real_states(body, np.array([date]))
    off, allowed = sizes(state - real), sizes(real) * REAL_ORBIT
    if (off > allowed).any():
        (other,) = real_states({**body, "a": body["a"] * (1 + _NUDGE)}, np.array([date]))
        allowed += sizes(other - real)
    if (off <= allowed).all():
        return None
    return (
        f"is {off[0]:.3g} km and {off[1]:.3g} km/s from the integrated orbit of {body['name']!r} "
        f"({allowed[0]:.2g} and {allowed[1]:.2g} are allowed)"
    )


def identity_of(body: Document) -> tuple[Any, ...]:
    """Return a body's name and elements, by which two records are known to be of one body."""
    return tuple(body[key] for key in ("name", "epoch_mjd", "a", "e", "i", "om", "w", "ma"))
