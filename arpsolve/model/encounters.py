"""What the solver asks of a problem whose cost at a body depends on both arcs that meet there."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple, Protocol

from arpsolve.model.arc_rows import ARRIVAL, ASSIST, FLYBY, RENDEZVOUS
from arpsolve.model.leg import Leg
from arpsolve.model.problem import SequencingProblem
from arpsolve.model.route import Dates

if TYPE_CHECKING:
    from arpsolve.kernels.arrays import Floats
    from arpsolve.kernels.threads import Cores


@dataclass(frozen=True, kw_only=True)
class ArcLeg(Leg):
    """A leg whose dates do not decide its arc, so that it gives its velocities too."""

    depart_velocity: tuple[float, ...]
    arrive_velocity: tuple[float, ...]
    manoeuvres: tuple[tuple[float, ...], ...] = ()
    """The time and the three parts of each impulse on the way."""

    def __post_init__(self) -> None:
        # A folder gives these as lists.
        object.__setattr__(self, "depart_velocity", tuple(self.depart_velocity))
        object.__setattr__(self, "arrive_velocity", tuple(self.arrive_velocity))
        object.__setattr__(self, "manoeuvres", tuple(map(tuple, self.manoeuvres)))


class Stage(NamedTuple):
    """How far a mission has come."""

    steps: int
    """The targets that it has visited or, with a given order, the stops of that order."""
    assists: int
    """The assists that it has chosen freely."""


@dataclass(frozen=True, kw_only=True)
class Itinerary:
    """The rules of a mission with encounters. Its times count from 0.

    The targets are numbered from 0, and the end is `size`. The bodies after that give assists, and
    the origin is −1.
    """

    size: int
    visits: int
    order: tuple[int, ...] | None
    """The targets and the assists, if those are given. Free assists may come between them."""
    required: frozenset[int]
    assists: int
    """The most assists that may be chosen freely."""
    via: tuple[int, ...]
    """The bodies that may give them."""
    has_end: bool
    met: frozenset[int] | None
    """The targets at which the spacecraft stops. With None, it stops at all."""
    meets_last: bool
    stay: float
    windows: Mapping[int, tuple[float, float]] = field(default_factory=dict, hash=False)
    """By target, or for the end, the earliest and the latest arrival."""
    min_flight: float
    max_flight: float
    deadline: float
    launch_by: float
    duration: float
    max_cost: float
    dates: Dates | None

    @property
    def steps(self) -> int:
        """The stops that every mission makes, apart from its end."""
        return self.visits if self.order is None else len(self.order)

    def window_of(self, body: int) -> tuple[float, float]:
        """Return the earliest and the latest arrival at a body."""
        return self.windows.get(body, (-math.inf, math.inf))

    def legs_left(self, stage: Stage) -> int:
        """Return the fewest legs that complete a mission, or 0 if it is complete."""
        return self.steps + self.has_end - stage.steps

    def moves(self, stage: Stage) -> Iterator[tuple[Sequence[int], Stage]]:
        """Yield the bodies to which the next leg can go, in groups that lead to one stage."""
        if not self.legs_left(stage):
            return
        onward = Stage(stage.steps + 1, stage.assists)
        if stage.steps == self.steps:
            yield [self.size], onward
        else:
            yield range(self.size) if self.order is None else [self.order[stage.steps]], onward
        if stage.assists < self.assists:
            yield self.via, Stage(stage.steps, stage.assists + 1)

    def encounter(self, body: int, steps: int) -> int:
        """Return what happens at a body, if a mission has made so many steps once it is there."""
        if body >= self.size:
            return ARRIVAL if body == self.size else ASSIST
        later = range(self.visits - steps) if self.order is None else self.order[steps:]
        is_last = not any(other < self.size for other in later)
        stops = self.met is None or body in self.met or (self.meets_last and is_last)
        return RENDEZVOUS if stops else FLYBY

    def encounters(self, order: Sequence[int]) -> list[int]:
        """Return what happens at each body of a whole mission."""
        found, steps = [], 0
        own = replace(self, visits=sum(body < self.size for body in order))
        for body in order:
            steps += body < self.size if self.order is None else self.order[steps:][:1] == (body,)
            found.append(own.encounter(body, steps))
        return found

    @property
    def has_one_sequence(self) -> bool:
        """Whether nothing but the dates and the arcs is left to choose."""
        return not self.assists and (self.order is not None or self.size <= 1)

    @property
    def last_arrival(self) -> float:
        """The time by which every mission has ended."""
        return min(self.deadline, self.launch_by + self.duration)


class Guess(NamedTuple):
    """A rough mission, from which a real one may be found. It need not keep every rule."""

    order: tuple[int, ...]
    dates: "Floats"
    """[leg, departure or arrival]"""
    leaving: "Floats"
    """[leg, 3]: the velocity at each departure, relative to the body."""
    cost: float = math.inf
    error: float = math.inf
    """About how far the cost of each of its legs may be out."""


class ArcModel(Protocol):
    """Bounds the arcs of a problem, and finds real missions. `arc_rows` gives the tables."""

    @property
    def assumes(self) -> str:
        """Sentences that say what the balls rest on."""

    @property
    def source(self) -> str | None:
        """Text that changes whenever the meaning of an arc's private columns may."""

    def enclose(self, arcs: "Floats", nodes: "Floats") -> None:
        """Fill in each arc's own costs, its loss, its two ends and its turn."""

    def halves(self, arcs: "Floats") -> "Floats":
        """Return two rows for each enclosed arc, which hold its flights and are to be enclosed."""

    def polish(self, guess: Guess, wanted: float) -> tuple[Leg, ...] | None:
        """Return the legs of a mission near a guess that keeps every rule, or None.

        It may stop early if the mission will not come under the `wanted` cost.
        """

    def relaunched(self, legs: Sequence[Leg], launch: float) -> tuple[Leg, ...] | None:
        """Return the legs of the best mission near these that leaves at another time, or None."""

    def beam(
        self, width: int, count: int, tally: Callable[[int], None], cores: "Cores"
    ) -> list[Guess]:
        """Return up to `count` guesses, from a beam search that keeps so many partial missions.

        `tally` is told of the legs that it prices.
        """


class EncounterProblem(SequencingProblem, Protocol):
    """A problem for the `arcs` method."""

    @property
    def itinerary(self) -> Itinerary:
        """The rules that a mission has to keep."""

    @property
    def arc_model(self) -> ArcModel:
        """What bounds its arcs and flies them."""

    def in_order(self, names: Sequence[object], dates: object) -> "EncounterProblem":
        """Return the problem of just this order, on any dates that are given."""
