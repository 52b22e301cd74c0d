"""Declares the `timegrid` method: on sampled weights, on an exact table, and for many targets."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

from arpsolve.diagrams.timegrid.parameters import PassParameters
from arpsolve.methods.choice import Keywords, MethodChoice, checked_timing, flag_with
from arpsolve.methods.outdated import missed_windows
from arpsolve.model.capabilities import can_guess_costs, is_provable, is_tabulated
from arpsolve.model.errors import InputError
from arpsolve.model.problem import (
    MAX_DIAGRAM_SIZE,
    GridProblem,
    LargeProblem,
    Problem,
    SequencingProblem,
    TabulatedProblem,
)
from arpsolve.model.result import ProofKind, Tour
from arpsolve.model.validation import as_form, require, require_for_joint_timing

if TYPE_CHECKING:
    from arpsolve.kernels.ahead import Call, Rehearsal
    from arpsolve.search.context import Resources, SearchContext
    from arpsolve.search.model import Method
    from arpsolve.search.parts import Parts
    from arpsolve.search.solver import Solver

_METHOD = "The timegrid method"


@dataclass(frozen=True, kw_only=True)
class TimeGridChoice(MethodChoice):
    """Bounds every leg on a grid of departures and flights."""

    name = "timegrid"
    needs = GridProblem
    saved: ClassVar = {"step": True, "prize_share": False}
    samples: ClassVar[str | None] = "delta_v"

    parameters: PassParameters = field(default_factory=PassParameters)

    @classmethod
    def lacks(cls, problem: SequencingProblem) -> list[str]:
        """List the members that the method needs. An exact table takes the place of them all."""
        return [] if is_tabulated(problem) else super().lacks(problem)

    @classmethod
    def configure(
        cls, problem: SequencingProblem, given: Keywords, stored: Keywords
    ) -> "TimeGridChoice":
        """Return the form of `timegrid` for this problem, with its timing and its proof.

        A tabulated problem gets the exact table, and one that is too large for a diagram gets the
        improvement search. Settings that the form cannot use are refused.
        """
        if is_tabulated(problem):
            check_tabulated(problem.name, given)
            return TabulatedChoice()
        settings = {**stored, **given}
        timing, rigorous = checked_timing(settings.get("timing")), settings.get("rigorous", False)
        if problem.size > MAX_DIAGRAM_SIZE:
            large_problem(problem)
            if timing == "joint":
                raise too_large("Joint timing", problem)
        if rigorous:
            check_provable(problem)
        if problem.size <= MAX_DIAGRAM_SIZE:
            return cls(timing=timing, rigorous=rigorous)
        if rigorous:
            raise too_large("A rigorous run", problem)
        return ImprovementChoice()

    @classmethod
    def proof_of(cls, model: Keywords) -> ProofKind:
        """Say whether the weights are proved, exact or sampled."""
        if model.get("rigorous"):
            return "rigorous"
        return "exact" if model.get("tabulated") else "sampled"

    @property
    def model(self) -> dict[str, Any]:
        """The settings that the stored bounds rest on, which say whether the run is rigorous.

        So only a run without its bounds can turn rigorous.
        """
        return super().model | ({"rigorous": True} if self.rigorous else {})

    def build(
        self, problem: SequencingProblem, context: "SearchContext", resources: "Resources"
    ) -> "Method[Any]":
        """Make the diagram for chained or for joint timing."""
        if self.timing == "joint":
            from arpsolve.diagrams.timegrid.joint.method import JointTimeGrid

            on_grid = require_for_joint_timing(problem)
            return JointTimeGrid(on_grid, context, resources, self.parameters, self.rigorous)

        from arpsolve.diagrams.timegrid.method import TimeGrid

        on_grid = require(problem, GridProblem, _METHOD)
        return TimeGrid(on_grid, context, resources, self.parameters, self.rigorous)

    async def first_tours(
        self, context: "SearchContext", problem: SequencingProblem, parts: "Parts"
    ) -> list[Tour]:
        """Offer and return the greedy tours, and for a larger problem that of a beam search."""
        from arpsolve.heuristics.first_tours import first_tours

        return await first_tours(context, as_form(problem, Problem, _METHOD), True, parts)

    def slow_kernels(self, problem: SequencingProblem) -> "list[Call | Rehearsal]":
        """List the problem's slowest kernels, and then those of the passes."""
        from arpsolve.diagrams.timegrid.rehearsal import PASSES

        return [*super().slow_kernels(problem), PASSES]

    def outdates(self, problem: SequencingProblem, revision: int, cost: float) -> bool:
        """Tell whether the stored weights can have missed the corners of a time window."""
        return missed_windows(as_form(problem, GridProblem, _METHOD), revision, cost)


@dataclass(frozen=True, kw_only=True)
class TabulatedChoice(TimeGridChoice):
    """The `timegrid` method on the exact table of a `TabulatedProblem`."""

    samples = None
    timing: str = "joint"

    @property
    def model(self) -> dict[str, Any]:
        """The settings that the stored bounds rest on."""
        return super().model | {"tabulated": True}

    def build(
        self, problem: SequencingProblem, context: "SearchContext", resources: "Resources"
    ) -> "Method[Any]":
        """Make the diagram on the problem's table."""
        from arpsolve.diagrams.timegrid.tabulated.method import TabulatedGrid

        if problem.size > MAX_DIAGRAM_SIZE:
            raise too_large("An exact table", problem)
        tabulated = as_form(problem, TabulatedProblem, _METHOD)
        return TabulatedGrid(tabulated, context, resources, self.parameters)

    async def first_tour(self, context: "SearchContext", problem: SequencingProblem) -> None:
        """Offer the greedy tour whose legs share the time evenly."""
        from arpsolve.diagrams.timegrid.tabulated.tours import evenly_timed_tour

        context.state.offer(await context.workers.compute(evenly_timed_tour, problem))

    async def first_tours(
        self, context: "SearchContext", problem: SequencingProblem, parts: "Parts"
    ) -> list[Tour]:
        """Return the tours found so far, with no search. The table needs no better one."""
        return context.state.tours

    def outdates(self, problem: SequencingProblem, revision: int, cost: float) -> bool:
        """Return False, since an exact table has no revisions."""
        return False


@dataclass(frozen=True, kw_only=True)
class ImprovementChoice(TimeGridChoice):
    """The improvement search, for a problem that is too large for one diagram."""

    def own_solver(
        self, problem: SequencingProblem, context: "SearchContext", resources: "Resources"
    ) -> "Solver":
        """Return the improvement search."""
        from arpsolve.heuristics.improvement import Improvement

        return Improvement(large_problem(problem), context, resources)

    def build(
        self, problem: SequencingProblem, context: "SearchContext", resources: "Resources"
    ) -> "Method[Any]":
        """Refuse, since only a cluster asks this search for a diagram."""
        raise too_large("A run on a cluster", problem)


def large_problem(problem: SequencingProblem) -> LargeProblem:
    """Return the problem as a `LargeProblem`, which the improvement search needs.

    Raise `InputError` if it is not one, since it is also too large for one diagram.
    """
    if not can_guess_costs(problem):
        raise too_large("A problem of your own", problem)
    return require(problem, LargeProblem, "The improvement search")


def too_large(what: str, problem: SequencingProblem) -> InputError:
    """Make the error for something that needs a diagram of a problem that is too large for one."""
    return InputError(
        f"{what} takes at most {MAX_DIAGRAM_SIZE} targets, and {problem.name} has {problem.size}."
    )


def check_provable(problem: SequencingProblem) -> None:
    """Refuse a rigorous run of a problem whose costs cannot be enclosed."""
    if not is_provable(problem):
        raise InputError(
            "A rigorous run needs arpsolve's own model of orbits, whose delta-v it can enclose. "
            f"{problem.name} is a problem of your own, whose costs can only be sampled."
        )


def check_tabulated(name: str, given: Keywords) -> None:
    """Refuse any setting that an exact table has no use for."""
    fixed = {"method": "timegrid", "timing": "joint", "rigorous": False}
    for key, value in given.items():
        if key != "gap" and value not in (None, fixed.get(key)):
            raise InputError(
                f"{flag_with(key, value)} does not apply to {name}. Its legs come from an exact "
                "table, in which the timegrid method chooses all times together."
            )
