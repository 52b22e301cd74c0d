"""Declares the method that seeks the most value under a budget, with any number of visits."""

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Self

from arpsolve.methods.arcs import ArcsChoice
from arpsolve.methods.catalogue import CatalogueChoice
from arpsolve.methods.choice import Keywords, MethodChoice
from arpsolve.model.capabilities import has_encounters, is_valued
from arpsolve.model.leg import Leg
from arpsolve.model.problem import SequencingProblem, ValuedProblem
from arpsolve.model.result import ProofKind
from arpsolve.model.route import Route
from arpsolve.model.validation import as_form

if TYPE_CHECKING:
    from arpsolve.search.context import Resources, SearchContext
    from arpsolve.search.model import Method
    from arpsolve.search.state import Policy, SearchState


@dataclass(frozen=True, kw_only=True)
class BudgetChoice(MethodChoice):
    """Has `catalogue` or `arcs` search each number of visits that the budget may allow."""

    name = "budget"
    needs = ValuedProblem
    keywords = ("top",)
    lists_tours = True
    one_at_a_time = True

    timing: str = "joint"
    shortest: MethodChoice
    """The method and the settings for the fewest visits."""
    values: tuple[float, ...]

    @classmethod
    def is_for(cls, problem: SequencingProblem) -> bool:
        """Tell whether the problem's targets have values."""
        return is_valued(problem)

    @classmethod
    def configure(cls, problem: SequencingProblem, given: Keywords, stored: Keywords) -> Self:
        """Take the settings that the method for one number of visits would."""
        valued = _valued(problem)
        first = valued.with_visits(valued.visit_range.start, False)
        return cls(shortest=_choice_for(first, given, stored), values=tuple(valued.values or ()))

    @classmethod
    def proof_of(cls, model: Keywords) -> ProofKind:
        """Return the kind of proof that both of those methods give."""
        return "sampled"

    @property
    def options(self) -> dict[str, Any]:
        """The gap, which a resumed run may narrow, and the length of the list."""
        return self.shortest.options

    @property
    def policy(self) -> "Policy":
        """The `top` most valuable sequences under the budget are sought."""
        policy = self.shortest.policy
        return policy._replace(
            goal=policy.goal._replace(top=self.options["top"], values=self.values)
        )

    def route(self, problem: SequencingProblem) -> Route:
        """Return a route that nothing reads, since each number of visits has its own."""
        return Route.through_all(1)

    def build(
        self, problem: SequencingProblem, context: "SearchContext", resources: "Resources"
    ) -> "Method[Any]":
        """Return the method that shares the subproblems out by their numbers of visits."""
        from arpsolve.search.most_value import MostValue, OfOneLength
        from arpsolve.search.parts import NO_PARTS

        def build(visits: int, of_prefixes: bool, state: "SearchState") -> OfOneLength:
            """Make the search for one number of visits."""
            own = _valued(problem).with_visits(visits, of_prefixes)
            choice = _choice_for(own, self.options | ({"top": 1} if of_prefixes else {}), {})
            within = replace(context, state=state, own_route=choice.route(own))
            counted = f"{visits}{' or more' * of_prefixes} visit{'s' * (visits > 1)}"
            given = replace(
                resources,
                announce=lambda phase: resources.announce(f"{phase}, for {counted}"),
                parts=NO_PARTS if of_prefixes else resources.parts,
            )
            first_tour = partial(choice.first_tour, within, own)
            return OfOneLength(choice.build(own, within, given), state, first_tour)

        return MostValue(build, _valued(problem).visit_range, context.state)

    async def first_tour(self, context: "SearchContext", problem: SequencingProblem) -> None:
        """Offer nothing, since each number of visits begins with its own first tour."""

    def relaunched(
        self, problem: SequencingProblem, legs: tuple[Leg, ...], launch: float
    ) -> tuple[Leg, ...] | None:
        """Have the method for this tour's number of visits move it to another launch."""
        own = _valued(problem).with_visits(
            sum(0 <= leg.target < problem.size for leg in legs), False
        )
        return self.shortest.relaunched(own, legs, launch)

    def resume(self, state: "SearchState", stored_options: Keywords) -> None:
        """Reopen a resumed search as the method for one number of visits would."""
        self.shortest.resume(state, stored_options)


def _valued(problem: SequencingProblem) -> ValuedProblem:
    """Return the problem as a `ValuedProblem`, or raise an error if it is not one."""
    return as_form(problem, ValuedProblem, "The budget method")


def _choice_for(problem: SequencingProblem, given: Keywords, stored: Keywords) -> MethodChoice:
    """Return the method for a problem with one number of visits."""
    method = ArcsChoice if has_encounters(problem) else CatalogueChoice
    return method.configure(problem, given, stored)
