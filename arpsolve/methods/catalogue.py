"""Declares the methods for a `SelectionProblem`: `catalogue`, and `given` if nothing is free."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from arpsolve.methods.choice import Keywords, MethodChoice, flag_with
from arpsolve.model import quantities
from arpsolve.model.capabilities import is_ours, is_selection, is_valued
from arpsolve.model.errors import InputError
from arpsolve.model.leg import Leg
from arpsolve.model.optional import optional
from arpsolve.model.problem import SelectionProblem, SequencingProblem
from arpsolve.model.result import ProofKind, Tour
from arpsolve.model.route import MOST_SEQUENCES, Route
from arpsolve.model.validation import as_form

if TYPE_CHECKING:
    from arpsolve.search.context import Resources, SearchContext
    from arpsolve.search.model import Method
    from arpsolve.search.parts import Parts
    from arpsolve.search.state import Policy, SearchState

_DEFAULT_GAP = 0.001
_FINEST_GAP = 2e-6
"""No smaller gap can be reached, so none is missed."""


@dataclass(frozen=True, kw_only=True)
class CatalogueChoice(MethodChoice):
    """Chooses some of the targets, their order and their dates, by passes under a ceiling."""

    name = "catalogue"
    needs = SelectionProblem
    keywords = ("top",)
    samples = "costs"
    lists_tours = True
    one_at_a_time = True

    timing: str = "joint"
    searched: Route
    """The route whose tours are searched. `evaluate` narrows the problem's own to one order."""
    top: int = 1
    gap: float = _DEFAULT_GAP
    """The share by which the method closes its own search."""
    always_flies: bool = False
    """Whether every leg is known to have a finite cost, so that some tour has to exist."""
    trusts_cells: bool = False
    """Whether the problem bounds its own cells, so that nothing is sampled."""

    @classmethod
    def is_for(cls, problem: SequencingProblem) -> bool:
        """Tell whether the problem chooses its dates, and perhaps its targets."""
        return not is_valued(problem) and is_selection(problem) and problem.route.dates is None

    @classmethod
    def configure(cls, problem: SequencingProblem, given: Keywords, stored: Keywords) -> Self:
        """Take `top` and `gap` from `given`, else from the run resumed, else from the problem."""
        members = optional(problem)
        refuse_other_models(problem, given)
        return cls(
            searched=_selection(problem).route,
            top=length_of_list(problem, given, stored),
            gap=max({**stored, **given}.get("gap", _DEFAULT_GAP), _FINEST_GAP),
            always_flies=is_ours(problem) and members.arpsolve_always_flies,
            trusts_cells=members.cell_bounds is not None,
        )

    @classmethod
    def proof_of(cls, model: Keywords) -> ProofKind:
        """Return the kind of proof: whether the weights are the problem's own, or sampled."""
        return "trusted" if model.get("cell_bounds") else "sampled"

    @property
    def model(self) -> dict[str, Any]:
        """The settings that the stored bounds rest on."""
        return super().model | ({"cell_bounds": True} if self.trusts_cells else {})

    @property
    def options(self) -> dict[str, Any]:
        """The gap, which a resumed run may narrow, and the length of the list."""
        return {"gap": self.gap, "top": self.top}

    @property
    def policy(self) -> "Policy":
        """The `top` cheapest sequences are sought, under the route's `max_cost`."""
        from arpsolve.model.cells import NO_LEG
        from arpsolve.search.state import Goal

        # Under a finite ceiling, a search that finds no tour ends, and proves that there is none.
        ceiling = min(self.searched.max_cost, math.inf if self.always_flies else NO_LEG)
        return super().policy._replace(goal=Goal(min(self.top, self.searched.sequences), ceiling))

    def route(self, problem: SequencingProblem) -> Route:
        """Return the route whose tours the run searches."""
        return self.searched

    def build(
        self, problem: SequencingProblem, context: "SearchContext", resources: "Resources"
    ) -> "Method[Any]":
        """Return the `catalogue` method for this problem, with this run's gap."""
        from arpsolve.diagrams.catalogue.method import Catalogue

        return Catalogue(_selection(problem), context, resources, self.gap)

    async def first_tour(self, context: "SearchContext", problem: SequencingProblem) -> None:
        """Offer the tour of a beam of width 1."""
        from arpsolve.diagrams.catalogue.first_tours import offer_quick_tours
        from arpsolve.diagrams.catalogue.method import bounds_of

        await offer_quick_tours(bounds_of(_selection(problem), self.searched), context, 1)

    async def first_tours(
        self, context: "SearchContext", problem: SequencingProblem, parts: "Parts"
    ) -> list[Tour]:
        """Fill the list of the `top` tours from quick beams, and return it."""
        from arpsolve.diagrams.catalogue.first_tours import fill_first_list
        from arpsolve.diagrams.catalogue.method import bounds_of

        await fill_first_list(bounds_of(_selection(problem), self.searched), context, parts)
        return context.state.tours

    def stopgap(self, problem: SequencingProblem) -> Tour | None:
        """Return a tour that keeps the rules and is found with no search, or None."""
        from arpsolve.diagrams.catalogue.first_tours import stopgap_tour
        from arpsolve.diagrams.catalogue.method import bounds_of

        return stopgap_tour(bounds_of(_selection(problem), self.searched), self.searched)

    @classmethod
    def relaunched(
        cls, problem: SequencingProblem, legs: tuple[Leg, ...], launch: float
    ) -> tuple[Leg, ...] | None:
        """Return the best tour on lattices round this one that leaves at another time, or None."""
        from arpsolve.diagrams.catalogue.method import bounds_of
        from arpsolve.diagrams.catalogue.polish import relaunched

        route = _selection(problem).route
        tour = relaunched(bounds_of(_selection(problem), route), route, legs, launch)
        return tour.legs if tour else None

    def first_tour_is_slow(self, problem: SequencingProblem) -> bool:
        """Return True, since even a narrow beam takes long among many targets."""
        return True

    def resume(self, state: "SearchState", stored_options: Keywords) -> None:
        """Reopen a resumed search if its gap is now narrower, or if it had given up on tours."""
        reopen_if_narrower(state, self.gap, stored_options)


@dataclass(frozen=True, kw_only=True)
class GivenDatesChoice(CatalogueChoice):
    """Prices the one tour of a route whose order and dates are both fixed."""

    name = "given"

    @classmethod
    def is_for(cls, problem: SequencingProblem) -> bool:
        """Tell whether the problem's route leaves nothing to choose."""
        return is_selection(problem) and problem.route.dates is not None

    @classmethod
    def proof_of(cls, model: Keywords) -> ProofKind:
        """Return the kind of proof of a route with one tour, which leaves no other to bound."""
        return "given"

    def build(
        self, problem: SequencingProblem, context: "SearchContext", resources: "Resources"
    ) -> "Method[Any]":
        """Make the search of that one tour, or refuse dates that break the route's rules."""
        from arpsolve.diagrams.catalogue.given_dates import OnlyTour

        return OnlyTour(_selection(problem), context)

    async def first_tour(self, context: "SearchContext", problem: SequencingProblem) -> None:
        """Offer nothing, since the search itself is as quick."""

    async def first_tours(
        self, context: "SearchContext", problem: SequencingProblem, parts: "Parts"
    ) -> list[Tour]:
        """Return no tours, since there is no diagram to prepare."""
        return []

    def stopgap(self, problem: SequencingProblem) -> Tour | None:
        """Return no tour, since no other dates would keep the rules."""
        return None


def _selection(problem: SequencingProblem) -> SelectionProblem:
    """Return the problem as a `SelectionProblem`, or raise an error if it is not one."""
    return as_form(problem, SelectionProblem, "The catalogue method")


def refuse_other_models(problem: SequencingProblem, given: Keywords) -> None:
    """Refuse a rigorous run, and chained timing."""
    if given.get("rigorous"):
        raise InputError(
            f"A search of {problem.name} cannot be rigorous: the costs of its legs are sampled, "
            "not enclosed. --rigorous belongs to arpsolve run."
        )
    if (timing := given.get("timing", "joint")) != "joint":
        raise InputError(
            f"{flag_with('timing', timing)} does not apply to {problem.name}, whose dates are all "
            "chosen together."
        )


def length_of_list(problem: SequencingProblem, given: Keywords, stored: Keywords) -> int:
    """Return `top` from `given`, else from the run resumed, else from the problem."""
    own_top = stored.get("top") or (optional(problem).arpsolve_keywords or {}).get("top", 1)
    top = quantities.count(given.get("top", own_top), "top", MOST_SEQUENCES) or 1
    if stored and top != own_top:
        raise InputError(
            f"This run lists the best {own_top}, not {top}. Resume it as it was, or use another "
            "folder."
        )
    return top


def reopen_if_narrower(state: "SearchState", gap: float, stored_options: Keywords) -> None:
    """Reopen a search if tours that it closed with a wider gap, or gave up, may be under θ."""
    narrower = gap < stored_options.get("gap", 0.0) and state.gap_bound < state.threshold
    if narrower or state.given_up < state.threshold:
        state.narrow_gap()
