"""What a method declares of itself. The runtime knows a method through this class alone."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

from arpsolve.model.capabilities import (
    has_encounters,
    is_ours,
    is_selection,
    missing_members,
    route_of,
)
from arpsolve.model.errors import InputError
from arpsolve.model.leg import Leg
from arpsolve.model.optional import optional
from arpsolve.model.problem import Problem, SequencingProblem
from arpsolve.model.result import ProofKind, Tour
from arpsolve.model.route import Route
from arpsolve.model.validation import as_form

if TYPE_CHECKING:
    from arpsolve.kernels.ahead import Call, Rehearsal
    from arpsolve.search.context import Resources, SearchContext
    from arpsolve.search.model import Method
    from arpsolve.search.parts import Parts
    from arpsolve.search.solver import Solver
    from arpsolve.search.state import Policy, SearchState

Keywords = Mapping[str, Any]
"""Settings by the names that `solve` gives them. One that was not given is absent."""


@dataclass(frozen=True, kw_only=True)
class MethodChoice(ABC):
    """A method, with the settings of one run. A cluster's workers are sent a copy.

    A subclass gives its `name`, what it `needs`, and `build`. Every other member has a default that
    suits a method which calls B for one leg at a time.
    """

    name: ClassVar[str]
    """What `method=` calls it. Results and run folders keep this name."""
    needs: ClassVar[type] = Problem
    """The protocol whose members a problem has to have."""
    keywords: ClassVar[tuple[str, ...]] = ()
    """Its own settings, beside `timing`, `rigorous` and `gap`, which any method may be given."""
    saved: ClassVar[Mapping[str, bool]] = {}
    """The keys of its `SearchState.notes`, each with whether it is void without the bounds."""
    samples: ClassVar[str | None] = None
    """The member of a problem that it samples, which a resumed run has to check."""
    lists_tours: ClassVar[bool] = False
    """Whether its results have `alternatives`."""
    one_at_a_time: ClassVar[bool] = False
    """Whether one subproblem takes all the cores, so that no other is settled beside it."""

    timing: str = "chained"
    """`chained` if B times each leg alone, or `joint`."""
    rigorous: bool = False
    """Whether its bounds rest on no sampling."""

    @classmethod
    def is_for(cls, problem: SequencingProblem) -> bool:
        """Tell whether the problem is of a sort that the method solves, whatever it may lack."""
        return not (is_selection(problem) or has_encounters(problem))

    @classmethod
    def lacks(cls, problem: SequencingProblem) -> list[str]:
        """List the members that the method needs, and that the problem does not have."""
        return missing_members(problem, cls.needs)

    @classmethod
    def configure(cls, problem: SequencingProblem, given: Keywords, stored: Keywords) -> Self:
        """Return the method with each setting from `given`, or else from the run resumed.

        Settings that the method cannot use are refused.
        """
        if given.get("rigorous") or checked_timing(given.get("timing")) != "chained":
            raise InputError(f"The {cls.name} method has neither joint timing nor rigorous runs.")
        settings = {**stored, **given}
        return cls(**{key: settings[key] for key in cls.keywords if key in settings})

    @classmethod
    def proof_of(cls, model: Keywords) -> ProofKind:
        """Say what the bounds of a run with this `model` rest on."""
        return "trusted"

    @property
    def model(self) -> dict[str, Any]:
        """The settings that the stored bounds rest on, which a resumed run has to keep."""
        return {"method": self.name, "timing": self.timing}

    @property
    def options(self) -> dict[str, Any]:
        """The settings that a resumed run keeps, unless it is given others.

        A method that has a `gap` among them closes that gap itself, and the run does not stop it.
        """
        return {key: getattr(self, key) for key in self.keywords}

    @property
    def policy(self) -> "Policy":
        """Which tours the search seeks, and in what order it takes subproblems."""
        from arpsolve.search.state import Policy

        return Policy()

    def route(self, problem: SequencingProblem) -> Route:
        """Return the route whose tours the run searches."""
        return route_of(problem)

    @abstractmethod
    def build(
        self, problem: SequencingProblem, context: "SearchContext", resources: "Resources"
    ) -> "Method[Any]":
        """Return the method that bounds, searches and peels this problem's subproblems.

        It is called on this machine, or on a worker of a cluster.
        """

    def own_solver(
        self, problem: SequencingProblem, context: "SearchContext", resources: "Resources"
    ) -> "Solver | None":
        """Return a search to run on this machine in place of Peel-and-Bound, or None."""
        return None

    def slow_kernels(self, problem: SequencingProblem) -> "list[Call | Rehearsal]":
        """List what takes longest to compile, for other cores to begin on at once."""
        own = optional(problem).arpsolve_slow_kernels
        return list(own()) if own is not None and is_ours(problem) else []

    async def first_tour(self, context: "SearchContext", problem: SequencingProblem) -> None:
        """Offer the search a tour to show, as soon as can be."""
        from arpsolve.heuristics.first_tours import nearest_neighbour_tour

        await nearest_neighbour_tour(context, as_form(problem, Problem, "A first tour"))

    async def first_tours(
        self, context: "SearchContext", problem: SequencingProblem, parts: "Parts"
    ) -> list[Tour]:
        """Offer better tours, and return those from which the diagram is to be prepared."""
        return context.state.tours

    def stopgap(self, problem: SequencingProblem) -> Tour | None:
        """Return a tour to show if the time limit passes before the first, or None."""
        return None

    def relaunched(
        self, problem: SequencingProblem, legs: tuple[Leg, ...], launch: float
    ) -> tuple[Leg, ...] | None:
        """Return the cheapest tour near this one that leaves at another time, or None."""
        return None

    def first_tour_is_slow(self, problem: SequencingProblem) -> bool:
        """Tell whether a time limit should cut the first tour short, even once it is compiled."""
        from arpsolve.model.batch import batch_form
        from arpsolve.model.capabilities import offers

        return is_ours(problem) and offers(problem, Problem) and not batch_form(problem.transfer)

    def outdates(self, problem: SequencingProblem, revision: int, cost: float) -> bool:
        """Tell whether bounds from an earlier `revision` of the weights can be too high.

        `cost` is that of the stored run's best tour.
        """
        return False

    def resume(self, state: "SearchState", stored_options: Keywords) -> None:  # noqa: B027
        """Adapt a state that has just been read from a folder to this run's options."""


def checked_timing(timing: str | None) -> str:
    """Return the name of a timing, which is `chained` if none is given."""
    if timing not in (None, "chained", "joint"):
        raise InputError(f"Unknown timing {timing!r}. Choose chained or joint.")
    return timing or "chained"


def flag_with(key: str, value: object) -> str:
    """Write a setting as it is typed on the command line."""
    return f"--{key.replace('_', '-')}" + ("" if isinstance(value, bool) else f" {value}")
