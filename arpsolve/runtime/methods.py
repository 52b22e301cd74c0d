"""The solving methods by name, each with its settings."""

from dataclasses import asdict, dataclass, field
from typing import Any, Self, cast

from arpsolve.diagrams.paper.settings import PREFERRED, PaperSettings
from arpsolve.diagrams.timegrid.method import TimeGrid
from arpsolve.diagrams.timegrid.parameters import PassParameters
from arpsolve.heuristics.first_tours import first_tours, nearest_neighbour_tour
from arpsolve.model.capabilities import can_guess_costs, is_provable, is_tabulated
from arpsolve.model.errors import InputError
from arpsolve.model.problem import (
    MAX_DIAGRAM_SIZE,
    DeadlineProblem,
    GridProblem,
    LargeProblem,
    Problem,
    RelaxedProblem,
    SelectionProblem,
)
from arpsolve.model.result import Tour
from arpsolve.model.validation import default_method, require, require_for_joint_timing
from arpsolve.runtime.runs import CATALOGUE
from arpsolve.search.context import Resources, SearchContext
from arpsolve.search.model import Portable
from arpsolve.search.parts import Parts
from arpsolve.search.state import BEST, Goal


@dataclass(frozen=True)
class MethodChoice:
    name: str = "timegrid"
    timing: str = "chained"
    paper: PaperSettings = field(default_factory=PaperSettings)
    parameters: PassParameters = field(default_factory=PassParameters)
    goal: Goal = BEST
    gap: float = 0.0
    """The share by which `catalogue` closes its own search."""
    rigorous: bool = False
    tabulated: bool = False
    """Whether the problem is a `TabulatedProblem`."""

    @classmethod
    def of(cls, problem: Problem, given: dict[str, Any], stored: dict[str, Any]) -> Self:
        """Take each setting from `given` unless it is None there, else from the run resumed."""
        if is_tabulated(problem):
            check_tabulated(problem.name, given)
            return cls(timing="joint", tabulated=True)
        settings = stored | {name: value for name, value in given.items() if value is not None}
        timing = checked_timing(settings.pop("timing", None))
        if stored.get("rigorous") and not settings["rigorous"]:
            raise InputError(
                "This run is rigorous, and cannot go on with sampled weights. Resume it as it was, "
                "or use another folder."
            )
        if problem.size > MAX_DIAGRAM_SIZE:
            check_large(problem, settings.get("method"), timing)
        name = settings.pop("method") if "method" in settings else default_method(problem)
        if not isinstance(rigorous := settings.pop("rigorous", False), bool):
            raise InputError(f"rigorous is True or False, not {rigorous!r}.")
        if rigorous:
            _check_rigorous(problem, name)
        if name == "paper":
            if stored.get("earliest_times"):
                settings["earliest_times"] = True  # The stored bounds rest on them.
            if timing == "joint":
                raise InputError("Joint timing needs the timegrid method.")
            defaults = PREFERRED if settings.get("as_published") else {}
            return cls(name, timing, PaperSettings(**defaults | settings))
        if name != "timegrid":
            raise InputError(f"Unknown method {name!r}. Choose timegrid or paper.")
        if extra := [key for key in settings if given.get(key) is not None]:
            flag = extra[0].replace("_", "-")
            raise InputError(f"--{flag} is a setting of the paper's method. Add --method paper.")
        return cls(name, timing, rigorous=rigorous)

    @property
    def model(self) -> dict[str, Any]:
        """What the stored bounds rest on. On resume, only a run without them can turn rigorous."""
        trust = {"multi": self.paper.multi} if self.name == "paper" else {}
        trust |= {"rigorous": True} if self.rigorous else {}
        trust |= {"as_published": True} if self.paper.as_published else {}
        trust |= {"tabulated": True} if self.tabulated else {}
        return {"method": self.name, "timing": self.timing, **trust}

    @property
    def options(self) -> dict[str, Any]:
        """Settings that a resumed run keeps, unless it is given others."""
        if self.name == CATALOGUE:
            return {"gap": self.gap}
        return asdict(self.paper) if self.name == "paper" else {}

    @property
    def one_at_a_time(self) -> bool:
        """A pass of `catalogue` uses every core and all the memory. The paper has one in hand."""
        return self.name == CATALOGUE or self.paper.as_published

    @property
    def depth_first(self) -> bool:
        return self.name == "paper" and self.paper.queue == "depth-first"

    async def first_tour(self, context: SearchContext, problem: Problem) -> None:
        """Give the search a tour to show, as soon as can be."""
        if self.name == CATALOGUE:
            from arpsolve.diagrams.catalogue.first_missions import first_missions

            await first_missions(cast(SelectionProblem, problem), context, 1)
        elif self.tabulated:
            from arpsolve.diagrams.timegrid.tabulated.tours import evenly_timed_tour

            context.state.offer(await context.workers.compute(evenly_timed_tour, problem))
        else:
            await nearest_neighbour_tour(context, problem)

    async def first_tours(
        self, context: SearchContext, problem: Problem, parts: Parts
    ) -> list[Tour]:
        if self.name == CATALOGUE:
            from arpsolve.diagrams.catalogue.first_missions import first_list

            await first_list(cast(SelectionProblem, problem), context, parts)
        if self.name == CATALOGUE or self.tabulated:
            return context.state.tours
        if self.paper.as_published:
            return [await nearest_neighbour_tour(context, problem)]
        return await first_tours(context, problem, self.name == "timegrid", parts)

    def build(
        self, problem: Problem, context: SearchContext, resources: Resources
    ) -> Portable[Any]:
        """Each is imported only when chosen: SciPy alone takes a third of a second."""
        if self.name == CATALOGUE:
            from arpsolve.diagrams.catalogue.method import Catalogue

            return Catalogue(cast(SelectionProblem, problem), context, resources, self.gap)
        if problem.size > MAX_DIAGRAM_SIZE:
            raise _too_large("A run on a cluster", problem)
        if is_tabulated(problem):
            from arpsolve.diagrams.timegrid.tabulated.method import TabulatedGrid

            return TabulatedGrid(problem, context, resources, self.parameters)
        if self.name == "paper":
            from arpsolve.diagrams.paper.method import PaperMethod

            relaxed = require(problem, RelaxedProblem, "The paper method")
            if self.paper.as_published:
                from arpsolve.diagrams.paper.published.method import PublishedMethod

                return PublishedMethod(relaxed, context, resources, self.paper)
            if self.paper.earliest_times:
                require(problem, DeadlineProblem, "The search for earliest times")
            return PaperMethod(relaxed, context, resources, self.paper)
        if self.timing == "joint":
            from arpsolve.diagrams.timegrid.joint.method import JointTimeGrid

            on_grid = require_for_joint_timing(problem)
            return JointTimeGrid(on_grid, context, resources, self.parameters, self.rigorous)
        on_grid = require(problem, GridProblem, "The timegrid method")
        return TimeGrid(on_grid, context, resources, self.parameters, self.rigorous)


def large_problem(problem: Problem) -> LargeProblem:
    """Return a problem that is too large for one diagram as one for the improvement search."""
    if not can_guess_costs(problem):
        raise _too_large("A problem of your own", problem)
    return require(problem, LargeProblem, "The improvement search")


def check_large(problem: Problem, method: str | None, timing: str) -> None:
    """Refuse what needs a diagram of the whole, for a problem that is too large for one."""
    large_problem(problem)
    if method == "paper" or timing == "joint":
        raise _too_large("The paper's method" if method == "paper" else "Joint timing", problem)


def _check_rigorous(problem: Problem, method: str) -> None:
    if not is_provable(problem):
        raise InputError(
            "A rigorous run needs arpsolve's own model of orbits, whose delta-v it can enclose. "
            f"{problem.name} is a problem of your own, whose costs can only be sampled."
        )
    if method == "paper":
        raise InputError(
            "--rigorous needs the timegrid method. The paper's method trusts B′, a numerical "
            "search, to find a global minimum."
        )
    if problem.size > MAX_DIAGRAM_SIZE:
        raise _too_large("A rigorous run", problem)


def check_tabulated(name: str, given: dict[str, Any]) -> None:
    fixed = {"method": "timegrid", "timing": "joint", "rigorous": False}
    for key, value in given.items():
        if value not in (None, fixed.get(key)):
            flag = f"--{key.replace('_', '-')}" + ("" if isinstance(value, bool) else f" {value}")
            raise InputError(
                f"{flag} does not apply to {name}. Its legs come from an exact table, in which "
                "the timegrid method chooses all times together."
            )


def _too_large(what: str, problem: Problem) -> InputError:
    return InputError(
        f"{what} takes at most {MAX_DIAGRAM_SIZE} targets, and {problem.name} has {problem.size}."
    )


def checked_timing(timing: str | None) -> str:
    if timing not in (None, "chained", "joint"):
        raise InputError(f"Unknown timing {timing!r}. Choose chained or joint.")
    return timing or "chained"
