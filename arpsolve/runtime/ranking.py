"""What a run says of a list of tours: which ranks are proved, and what may be missing from it."""

from dataclasses import replace

from arpsolve.model.kinds import PLANS
from arpsolve.model.leg import START
from arpsolve.model.optional import optional
from arpsolve.model.problem import SequencingProblem
from arpsolve.model.result import Tour
from arpsolve.model.standing import is_proved
from arpsolve.model.statements import kind_of
from arpsolve.search.state import SearchState


def shortfall_of(state: SearchState, problem: SequencingProblem) -> list[str]:
    """Return, in a list, a warning if a search has ended with sequences missing from its list.

    Those are sequences that it gave up, and that might be cheap enough to be listed.
    """
    if state.open or is_proved(state.ceiling_for(state.unreached), state.given_up):
        return []
    cost = f"{state.given_up:.4f}" + " km/s" * (kind_of(problem) in PLANS)
    return [
        f"the search ended short of its gap. Sequences that cost {cost} or more may be missing. "
        f"{state.given_up_for or 'Resume it to go on, or to learn why.'}"
    ]


def ranks_proved(state: SearchState) -> int:
    """Count the listed tours that keep their places, however the search goes on."""
    if state.goal.values is not None:
        return sum(state.is_unbeaten(tour) for tour in state.tours)
    reached = state.complete_below
    return sum(is_proved(tour.cost, reached) for tour in state.tours)


def among_visited(
    problem: SequencingProblem, tours: list[Tour]
) -> tuple[SequencingProblem, list[Tour]]:
    """Return the problem with only the targets that these tours visit, and the tours in it.

    A problem that cannot be narrowed keeps all its targets, and their numbers.
    """
    if (narrowed := optional(problem).arpsolve_narrowed) is None:
        return problem, [Tour(legs=tour.legs, timing="joint", problem=problem) for tour in tours]
    visits = (target for tour in tours for target in tour.order if target < problem.size)
    part = narrowed(targets := list(dict.fromkeys(visits)))
    # The places after the targets keep their order.
    others = {k: k - problem.size + part.size for tour in tours for k in tour.order}
    number = others | {old: new for new, old in enumerate(targets)} | {START: START}
    renumbered = (
        tuple(
            replace(leg, origin=number[leg.origin], target=number[leg.target]) for leg in tour.legs
        )
        for tour in tours
    )
    itemised = optional(part).arpsolve_itemised
    return part, [Tour(legs=itemised(legs), timing="joint", problem=part) for legs in renumbered]
