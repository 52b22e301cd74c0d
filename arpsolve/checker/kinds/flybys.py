"""The rules of a mission with flybys: what happens at each body, and what that is charged."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from arpsolve.checker.document import Document
from arpsolve.checker.faults import DAYS, IMPULSES, Faults, unless_close, unless_equal
from arpsolve.checker.kinds.mission import MissionDocument, identity_of
from arpsolve.checker.kinds.space import BODY
from arpsolve.checker.real_motion import MU_AND_RADIUS
from arpsolve.checker.shapes import (
    BELOW_ONE,
    NOT_NEGATIVE,
    NUMBER,
    POSITIVE,
    TEXT,
    VECTOR,
    WHOLE,
    Omittable,
    OrNull,
    ValueType,
)
from arpsolve.kernels.arrays import Floats

_PLANET = ValueType(
    "a planet", lambda name: isinstance(name, str) and name.title() in MU_AND_RADIUS
)
_LEGS = {
    "legs": [
        dict.fromkeys(("depart_velocity", "arrive_velocity"), VECTOR)
        | {
            "encounter": TEXT,
            "depart_charge": NUMBER,
            "arrive_speed": NUMBER,
            "manoeuvres": [{"mjd": NUMBER, "impulse": VECTOR}],
        }
        | {"turn": Omittable(NUMBER), "altitude": Omittable(OrNull(NUMBER))}
    ]
}
_PASSES = _LEGS | {
    "alternatives": [_LEGS],
    "mission": {
        "planets": [BODY | {"name": _PLANET, "min_altitude": NOT_NEGATIVE}],
        "flyby": ValueType("true or false", lambda value: isinstance(value, bool)),
        "assists": WHOLE,
        "via": [TEXT],
        "rendezvous": [TEXT],
        "sequence": OrNull([TEXT]),
        "max_flyby_speed": OrNull(NOT_NEGATIVE),
        "capture": OrNull({"pericentre": POSITIVE, "eccentricity": BELOW_ONE, "mu": POSITIVE}),
    },
}
_DEGREES = 1e-6
"""The tolerance of a turn."""


class FlybysDocument(MissionDocument):
    """A mission that may pass its targets, borrow speed from planets, and manoeuvre on the way."""

    shapes = (*MissionDocument.shapes, _PASSES)
    own_paths = ("mission.planets",)

    def bodies(self) -> list[Document]:
        """Return the targets, the end, the planets, and last the origin."""
        mission = self["mission"]
        end = mission["return_to"] or mission["origin"]
        return [*mission["targets"], end, *mission["planets"], mission["origin"]]

    def origin_positions(self) -> Sequence[int]:
        """Return the positions from which a leg may leave: the origin, a target or a planet."""
        size = len(self["mission"]["targets"])
        return [*range(-1, size), *range(size + 1, len(self.bodies()) - 1)]

    def target_positions(self, index: int) -> Sequence[int]:
        """Return the positions at which a leg may end."""
        return (
            super().target_positions(index)
            if self.is_closing(index)
            else self.origin_positions()[1:]
        )

    def state_on_arc(self, leg: Document, end: str, time: float) -> Floats:
        """Return the spacecraft's state at one end of a leg, from the velocity that it gives."""
        velocity = leg["depart_velocity" if end == "origin" else "arrive_velocity"]
        return np.concatenate([self.state_of_end(leg, end, time)[:3], np.array(velocity, float)])

    def manoeuvres_of(self, leg: Document) -> list[tuple[float, Any]]:
        """Return the time of each manoeuvre of a leg, in days from the start, with its impulse."""
        return [
            (own["mjd"] - self["mission"]["start_mjd"], own["impulse"]) for own in leg["manoeuvres"]
        ]

    def charges(self, index: int) -> tuple[float, float]:
        """Return the km/s charged for a leg's departure and for its arrival, with any capture."""
        depart, arrive = super().charges(index)
        if self.is_closing(index) and (orbit := self["mission"]["capture"]):
            circular_squared = orbit["mu"] / orbit["pericentre"]
            closed = math.sqrt(circular_squared * (1 + orbit["eccentricity"]))
            arrive = math.sqrt(arrive**2 + 2 * circular_squared) - closed
        return depart, arrive

    def stay_before(self, index: int) -> float:
        """Return the least stay before a leg, which only a rendezvous has."""
        return (
            super().stay_before(index)
            if self["legs"][index - 1]["encounter"] == "rendezvous"
            else 0.0
        )

    def cost_faults(self, index: int) -> Faults:
        """Yield a fault for a cost, an impulse or an encounter that does not follow."""
        yield from super().cost_faults(index)
        legs, (depart, arrive) = self["legs"], self.schedule()[index]
        paid, source = self.charges(index)[0], "the impulse and allowances give"
        yield from unless_close(legs[index], "depart_charge", paid, source, IMPULSES, IMPULSES)
        for time, _ in self.manoeuvres_of(legs[index]):
            if not depart < time < arrive:
                yield "manoeuvres", "has one that is not within the flight"
        if legs[index]["manoeuvres"] and "lower_bound" in self:
            yield "manoeuvres", "has one, but a result with a lower_bound covers none"
        if all(map(self.can_be_flown, legs[max(index - 1, 0) : index + 2])):
            yield from self._departure_faults(index)
            yield from self._arrival_faults(index)

    def _relative(self, index: int, end: str) -> Floats:
        """Return the spacecraft's velocity relative to the body at one end of a leg."""
        leg, time = self["legs"][index], self.schedule()[index][end == "target"]
        return (self.state_on_arc(leg, end, time) - self.state_of_end(leg, end, time))[3:]

    def _before_impulse(self, index: int) -> Floats:
        """Return the velocity relative to a leg's origin, just before its first impulse."""
        return np.asarray(self._relative(index, "origin") - self["legs"][index]["depart_impulse"])

    def _departure_faults(self, index: int) -> Faults:
        """Yield a fault if a leg's first impulse does not lead from the last arc to its own."""
        leg, at = self["legs"][index], self["legs"][index - 1]["encounter"] if index else "launch"
        before, is_pass = self._before_impulse(index), at in ("flyby", "assist")
        arriving = self._relative(index - 1, "target") if is_pass else np.zeros(3)
        if is_pass and abs(leg["wait"]) > DAYS:
            yield "wait", f"is {leg['wait']:.15g} days, but a pass takes no time"
        off = (
            abs(math.hypot(*before) - math.hypot(*arriving))
            if at == "assist"
            else math.dist(before, arriving)
        )
        if not off <= IMPULSES * (1 + math.hypot(*leg["depart_velocity"])):
            yield (
                "depart_impulse",
                f"is {off:.3g} km/s short of giving the depart_velocity after the {at}",
            )

    def _arrival_faults(self, index: int) -> Faults:
        """Yield a fault if a leg's encounter, or what it says of it, breaks a rule."""
        leg, arriving = self["legs"][index], self._relative(index, "target")
        speed, fastest = math.hypot(*arriving), self["mission"]["max_flyby_speed"]
        yield from unless_equal(leg, "encounter", self._encounter(index), "the rules give")
        yield from unless_close(
            leg, "arrive_speed", speed, "the velocities give", IMPULSES, IMPULSES
        )
        off = math.dist(
            leg["arrive_impulse"], -arriving * (leg["encounter"] not in ("flyby", "assist"))
        )
        if not off <= IMPULSES * (1 + math.hypot(*leg["arrive_velocity"])):
            yield "arrive_impulse", f"is {off:.3g} km/s from what the {leg['encounter']} needs"
        if leg["encounter"] == "flyby" and fastest is not None and speed > fastest + IMPULSES:
            yield "arrive_speed", f"is {speed:.15g}, above the max_flyby_speed of {fastest:g}"
        if leg["encounter"] == self._encounter(index) == "assist":
            is_last = index == len(self["legs"]) - 1
            yield from self._turn_faults(
                leg, arriving, arriving if is_last else self._before_impulse(index + 1)
            )

    def _turn_faults(self, leg: Document, arriving: Floats, leaving: Floats) -> Faults:
        """Yield a fault unless an assist's altitude is allowed, and gives its turn."""
        planet, altitude = self.bodies()[leg["target"]], leg.get("altitude")
        turn = math.degrees(
            math.atan2(math.hypot(*np.cross(arriving, leaving)), arriving @ leaving)
        )
        # The direction of a velocity that is all but 0 is only rounding.
        allowed = _DEGREES + math.degrees(IMPULSES / (math.hypot(*arriving) + 1e-300))
        yield from unless_close(
            {"turn": 0.0, **leg}, "turn", turn, "the velocities give", 0, allowed
        )
        (mu, radius), given = MU_AND_RADIUS[planet["name"].title()], 0.0
        if altitude is not None and altitude < planet["min_altitude"]:
            yield (
                "altitude",
                f"is {altitude:.15g} km, under the least of {planet['min_altitude']:g}",
            )
            return
        if altitude is not None:
            given = math.degrees(
                2 * math.asin(1 / (1 + (radius + altitude) * (arriving @ arriving) / mu))
            )
        if not abs(given - turn) <= allowed:
            yield (
                "altitude",
                f"gives a turn of {given:.9g}°, but the velocities turn by {turn:.9g}°",
            )

    def _encounter(self, index: int) -> str:
        """Return what the mission's rules say has to happen at the end of a leg."""
        mission, legs = self["mission"], self["legs"]
        size = len(mission["targets"])
        if not 0 <= legs[index]["target"] < size:
            return "arrival" if self.is_closing(index) else "assist"
        is_last = not any(0 <= leg["target"] < size for leg in legs[index + 1 :])
        names = {mission["targets"][legs[index]["target"]]["name"], *["last"] * is_last}
        return (
            "flyby"
            if mission["flyby"] and names.isdisjoint(mission["rendezvous"])
            else "rendezvous"
        )

    def _stops(self) -> list[Document]:
        """Return the targets and the planets of the assists, in order."""
        allowed = self.origin_positions()[1:]
        return [self.bodies()[leg["target"]] for leg in self["legs"] if leg["target"] in allowed]

    def _ranked_by(self) -> list[tuple[Any, ...]]:
        """Return the identity of each stop. Two missions differ if their assists do."""
        return list(map(identity_of, self._stops()))

    def _sequence_faults(self) -> Faults:
        """Yield a fault if the stops leave a given sequence, or have a forbidden assist."""
        mission, names = self["mission"], [body["name"] for body in self._stops()]
        targets = {body["name"] for body in mission["targets"]}
        owed = mission["sequence"] or [name for name in names if name in targets]
        chosen = list(_beyond(names, owed))
        if len(names) - len(chosen) < len(owed) or targets.intersection(chosen):
            yield "sequence", f"is {mission['sequence']}, but the legs go to {names}"
        elif len(chosen) > mission["assists"]:
            yield "assists", f"is {mission['assists']}, but the legs choose {len(chosen)}"
        elif others := [name for name in chosen if name.title() not in mission["via"]]:
            yield "via", f"is {mission['via']}, but a leg goes to {others[0]!r}"


def _beyond(names: list[str], owed: list[str]) -> Iterator[str]:
    """Yield the names that are left once those that are owed have been met in order."""
    met = 0
    for name in names:
        if met < len(owed) and name.title() == owed[met].title():
            met += 1
        else:
            yield name
