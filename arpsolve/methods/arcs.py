"""Declares the method for an `EncounterProblem`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from arpsolve.methods.catalogue import length_of_list, refuse_other_models, reopen_if_narrower
from arpsolve.methods.choice import Keywords, MethodChoice
from arpsolve.model.capabilities import has_encounters, is_valued
from arpsolve.model.encounters import EncounterProblem, Itinerary
from arpsolve.model.leg import Leg
from arpsolve.model.problem import SequencingProblem
from arpsolve.model.result import ProofKind
from arpsolve.model.route import Route
from arpsolve.model.validation import as_form

if TYPE_CHECKING:
    from arpsolve.search.context import Resources, SearchContext
    from arpsolve.search.model import Method
    from arpsolve.search.state import Policy, SearchState

_DEFAULT_GAP, _FINEST_GAP = 0.01, 1e-4
"""A ball loses in proportion to its cell, so the work grows steeply as the gap narrows."""
_GAP_ON_GIVEN_DATES = 1e-3
_FIRST_GUESSES = 4


@dataclass(frozen=True, kw_only=True)
class ArcsChoice(MethodChoice):
    """Chooses the bodies, the dates and the arcs of a mission, by halving balls of velocity."""

    name = "arcs"
    needs = EncounterProblem
    keywords = ("top",)
    lists_tours = True
    one_at_a_time = True

    timing: str = "joint"
    itinerary: Itinerary
    top: int = 1
    gap: float = _DEFAULT_GAP
    """The share by which the method closes its own search."""

    @classmethod
    def is_for(cls, problem: SequencingProblem) -> bool:
        """Tell whether the problem's cost at a body depends on both arcs that meet there."""
        return has_encounters(problem) and not is_valued(problem)

    @classmethod
    def configure(cls, problem: SequencingProblem, given: Keywords, stored: Keywords) -> Self:
        """Take `top` and `gap` from `given`, else from the run resumed, else from the problem."""
        refuse_other_models(problem, given)
        itinerary = _with_encounters(problem).itinerary
        usual = _DEFAULT_GAP if itinerary.dates is None else _GAP_ON_GIVEN_DATES
        gap = max({**stored, **given}.get("gap", usual), _FINEST_GAP)
        return cls(itinerary=itinerary, top=length_of_list(problem, given, stored), gap=gap)

    @classmethod
    def proof_of(cls, model: Keywords) -> ProofKind:
        """Return the kind of proof of balls that come from samples."""
        return "sampled"

    @property
    def options(self) -> dict[str, Any]:
        """The gap, which a resumed run may narrow, and the length of the list."""
        return {"gap": self.gap, "top": self.top}

    @property
    def policy(self) -> "Policy":
        """The `top` cheapest sequences are sought, under the itinerary's `max_cost`."""
        from arpsolve.model.cells import NO_LEG
        from arpsolve.search.state import Goal

        top = 1 if self.itinerary.has_one_sequence else self.top
        return super().policy._replace(goal=Goal(top, min(self.itinerary.max_cost, NO_LEG)))

    def route(self, problem: SequencingProblem) -> Route:
        """Return a route that nothing reads, since the method keeps to the itinerary."""
        return Route.through_all(1)

    def build(
        self, problem: SequencingProblem, context: "SearchContext", resources: "Resources"
    ) -> "Method[Any]":
        """Return the `arcs` method for this problem, with this run's gap."""
        from arpsolve.diagrams.arcs.method import ArcDiagrams

        return ArcDiagrams(_with_encounters(problem), context, resources, self.gap)

    async def first_tour(self, context: "SearchContext", problem: SequencingProblem) -> None:
        """Offer the best missions of a narrow beam, unless the dates are given."""
        from arpsolve.diagrams.arcs.method import FIRST_WIDTH, offer_polished

        model, count = _with_encounters(problem).arc_model, self.top + _FIRST_GUESSES
        if self.itinerary.dates is None:
            guesses = await context.workers.compute(
                model.beam, FIRST_WIDTH, count, context.state.tally
            )
            await offer_polished(model, guesses, context)

    async def first_tours(self, context: "SearchContext", *_: Any) -> list[Any]:
        """Return no tours, since there is no diagram to prepare."""
        return []

    def relaunched(
        self, problem: SequencingProblem, legs: tuple[Leg, ...], launch: float
    ) -> tuple[Leg, ...] | None:
        """Return the mission, polished with its launch held at another time, or None."""
        return _with_encounters(problem).arc_model.relaunched(legs, launch)

    def resume(self, state: "SearchState", stored_options: Keywords) -> None:
        """Reopen a resumed search if its gap is now narrower, or if it has ended short of it."""
        if not state.open or self.gap < stored_options.get("gap", 0.0):
            reopen_if_narrower(state, self.gap, stored_options)


def _with_encounters(problem: SequencingProblem) -> EncounterProblem:
    """Return the problem as an `EncounterProblem`, or raise an error if it is not one."""
    return as_form(problem, EncounterProblem, "The arcs method")
