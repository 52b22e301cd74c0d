"""What the kinds of result in space share: bodies on orbits, and legs that can be flown again."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from arpsolve.checker.document import Document
from arpsolve.checker.faults import DAYS, IMPULSES, SUMS, Faults, unless_close
from arpsolve.checker.kinds.tour import TOUR, TourDocument
from arpsolve.checker.motion import MU_SUN, fly, pushed, state_of
from arpsolve.checker.shapes import BELOW_ONE, NOT_NEGATIVE, NUMBER, POSITIVE, TEXT, VECTOR
from arpsolve.kernels.arrays import Floats

BODY = {"name": TEXT, "a": POSITIVE, "e": BELOW_ONE} | dict.fromkeys(
    ("epoch_mjd", "i", "om", "w", "ma"), NUMBER
)
LEG_IN_SPACE = (
    dict.fromkeys(("origin_name", "target_name", "depart_date", "arrive_date"), TEXT)
    | dict.fromkeys(("depart_mjd", "arrive_mjd"), NUMBER)
    | dict.fromkeys(("depart_impulse", "arrive_impulse"), VECTOR)
)
IN_SPACE = {
    "mission": {
        "targets": [BODY],
        "origin": BODY,
        "start_mjd": NUMBER,
        "limits": dict.fromkeys(("time_price", "max_wait"), NOT_NEGATIVE)
        | dict.fromkeys(("min_flight", "max_flight"), POSITIVE),
    },
    "legs": [LEG_IN_SPACE],
}


class Coast(NamedTuple):
    """A stretch of flight with no impulse."""

    state: Floats
    """The state at its beginning."""
    begin: float
    """In days from the start."""
    days: float


class SpaceDocument(TourDocument):
    """A tour of bodies on the orbits that its `mission` gives. Only these can be verified.

    `checks.py` holds the checks that every such tour gets. A kind adds its own rules through the
    methods that yield faults.
    """

    shapes: ClassVar[tuple[Document, ...]] = (IN_SPACE,)
    own_paths: ClassVar[tuple[str, ...]] = ("mission",)
    foreign_paths: ClassVar[tuple[str, ...]] = ()

    centre = "the Sun"
    """What messages call the central body."""
    most_revolutions = 0
    """The most full revolutions of an arc. If it is above 0, each leg states its `revolutions`."""
    lowest_target = 0
    """It is −1 if a leg may end at the tour's origin."""
    slack = DAYS
    """The days by which a wait or a flight may pass its limit."""
    begins_at_launch = False
    """Whether the time before the first departure is no part of the tour."""
    has_alternatives = False
    """Whether a result lists the next best tours, so that a mismatch has to say which it is in."""
    can_be_infeasible = False
    """Whether the rules can leave no tour at all."""
    own_keys: ClassVar[tuple[str, ...]] = tuple(TOUR)
    """The keys that each listed tour can have of its own."""

    @property
    def mu(self) -> float:
        """The gravitational parameter of the central body, in km³/s²."""
        return MU_SUN

    @property
    def is_perturbed(self) -> bool:
        """Whether its bodies are on real orbits, so that each leg states where they are."""
        return False

    def bodies(self) -> list[Document]:
        """Return the bodies by their positions in a leg. The origin is last, where −1 finds it."""
        return [*self["mission"]["targets"], self["mission"]["origin"]]

    def state_of_end(self, leg: Document, end: str, time: float) -> Floats:
        """Return the state of a leg's `origin` at its departure, or its `target` at its arrival."""
        return state_of(self.bodies()[leg[end]], self["mission"]["start_mjd"], time, self.mu)

    def state_on_arc(self, leg: Document, end: str, time: float) -> Floats:
        """Return the spacecraft's state just after a leg's departure, or before its arrival."""
        impulse = leg["depart_impulse"] if end == "origin" else np.negative(leg["arrive_impulse"])
        return pushed(self.state_of_end(leg, end, time), impulse)

    def manoeuvres_of(self, leg: Document) -> list[tuple[float, Any]]:
        """Return the time of each manoeuvre of a leg, in days from the start, with its impulse."""
        return []

    def coasts(self, leg: Document, depart: float) -> list[Coast]:
        """Return the parts of a flight between its impulses, as far as they can be flown."""
        state, begin, coasts = self.state_on_arc(leg, "origin", depart), depart, []
        for time, impulse in self.manoeuvres_of(leg):
            with np.errstate(all="ignore"):
                is_within = begin < time < depart + leg["flight"]
                ends = (
                    fly(state, time - begin, 2, self.most_revolutions, self.mu)
                    if is_within
                    else None
                )
            if ends is not None and np.isfinite(ends).all():
                coasts.append(Coast(state, begin, time - begin))
                state, begin = pushed(ends[-1], impulse), time
        return [*coasts, Coast(state, begin, leg["flight"] - (begin - depart))]

    def real_path(self, position: int, times: Floats) -> Floats | None:
        """Return a body's integrated state at each time, or None if it is on a Kepler orbit."""
        return None

    def orbit_faults(self, leg: Document, depart: float, arrive: float) -> Faults:
        """Yield a fault if a leg states its bodies' places, and their orbits do not lead there."""
        yield from ()

    def tours(self) -> list[Self]:
        """Return the best tour and then each alternative, as documents with the same `mission`."""
        return [self, *(self.beside(other, self["mission"]) for other in self.listed()[1:])]

    def beside(self, other: Document, rules: Document) -> Self:
        """Return another tour of this result as a document, with these rules as its `mission`."""
        own = {key: other[key] for key in self.own_keys if key in other}
        return type(self)(own | {"kind": self["kind"], "mission": rules})

    def variants(self) -> dict[str, Self]:
        """Return the tours within this one that have to be flown too, by their keys."""
        return {}

    def flown_faults(self) -> Faults:
        """Yield the faults that can be sought only once all the legs are known to be right."""
        yield from ()

    def can_be_flown(self, leg: Document) -> bool:
        """Return whether a leg joins two bodies of the mission, in a flight above 0."""
        size = len(self.bodies()) - 1
        known = -1 <= leg["origin"] < size and self.lowest_target <= leg["target"] < size
        return bool(known and leg["flight"] > 0)

    def origin_positions(self) -> Sequence[int]:
        """Return the positions of the bodies from which a leg may leave."""
        return range(-1, len(self["mission"]["targets"]))

    def target_positions(self, index: int) -> Sequence[int]:
        """Return the positions of the bodies at which a leg may end."""
        return range(self.lowest_target, len(self["mission"]["targets"]))

    def is_closing(self, index: int) -> bool:
        """Return whether a leg goes to the body at which the tour ends, and so is not a visit."""
        return False

    def closing_faults(self, leg: Document) -> Faults:
        """Yield a fault if a leg that `is_closing` ends at the wrong body."""
        yield from ()

    def calendar_faults(self, index: int, depart: float, arrive: float) -> Faults:
        """Yield a fault for each rule of the kind that a leg's times, from `schedule`, break."""
        yield from ()

    def cost_faults(self, index: int) -> Faults:
        """Yield a fault if a leg's `delta_v` or `cost` does not follow from its impulses."""
        leg, time_price = self["legs"][index], self["mission"]["limits"]["time_price"]
        delta_v = math.hypot(*leg["depart_impulse"]) + math.hypot(*leg["arrive_impulse"])
        yield from unless_close(
            leg, "delta_v", delta_v, "the impulses add up to", IMPULSES, IMPULSES
        )
        cost = leg["delta_v"] + time_price * (leg["wait"] + leg["flight"])
        yield from unless_close(leg, "cost", cost, "delta_v and the price of time give", SUMS, SUMS)

    def tour_faults(self) -> Faults:
        """Yield a fault for each rule of the kind that the tour as a whole breaks."""
        raise NotImplementedError

    def rank_faults(self, ahead: Sequence[Self]) -> Faults:
        """Yield a fault if the tour should not be listed after the tours `ahead` of it."""
        yield from ()
