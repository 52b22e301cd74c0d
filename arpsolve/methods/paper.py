"""Declares the `paper` method: the paper's own diagram, as we run it and as it was published."""

from dataclasses import asdict, dataclass, field, fields
from typing import TYPE_CHECKING, Any, Self

from arpsolve.diagrams.paper.settings import PREFERRED, PaperSettings
from arpsolve.methods.choice import Keywords, MethodChoice, checked_timing
from arpsolve.methods.timegrid import check_provable, large_problem, too_large
from arpsolve.model.capabilities import has_black_box, is_tabulated
from arpsolve.model.errors import InputError
from arpsolve.model.problem import MAX_DIAGRAM_SIZE, Problem, RelaxedProblem, SequencingProblem
from arpsolve.model.result import Tour
from arpsolve.model.validation import SEE, as_form, require

if TYPE_CHECKING:
    from arpsolve.search.context import Resources, SearchContext
    from arpsolve.search.model import Method
    from arpsolve.search.parts import Parts
    from arpsolve.search.state import Policy

_METHOD = "The paper method"


@dataclass(frozen=True, kw_only=True)
class PaperChoice(MethodChoice):
    """Bounds each leg over a window of time, by the problem's relaxed black box."""

    name = "paper"
    needs = RelaxedProblem
    keywords = tuple(setting.name for setting in fields(PaperSettings))

    settings: PaperSettings = field(default_factory=PaperSettings)

    @classmethod
    def is_for(cls, problem: SequencingProblem) -> bool:
        """Tell whether the problem's legs come from a black box."""
        return super().is_for(problem) and not is_tabulated(problem)

    @classmethod
    def configure(
        cls, problem: SequencingProblem, given: Keywords, stored: Keywords
    ) -> "Self | PublishedChoice":
        """Return the method with each setting from `given`, or else from the run resumed.

        Settings that the method cannot use are refused.
        """
        settings = {**stored, **given}
        timing = checked_timing(settings.get("timing"))
        if problem.size > MAX_DIAGRAM_SIZE:
            raise too_large("The paper's method", large_problem(problem))
        if settings.get("rigorous"):
            check_provable(problem)
            raise InputError(
                "--rigorous needs the timegrid method. The paper's method trusts B′, a numerical "
                "search, to find a global minimum."
            )
        if timing == "joint":
            raise InputError("Joint timing needs the timegrid method.")
        if stored.get("earliest_times"):
            settings["earliest_times"] = True  # The stored bounds rest on them.
        own = {key: settings[key] for key in cls.keywords if key in settings}
        if own.get("as_published"):
            return PublishedChoice(settings=PaperSettings(**PREFERRED | own))
        return cls(settings=PaperSettings(**own))

    @property
    def model(self) -> dict[str, Any]:
        """The settings that the stored bounds rest on, which include the starts of B′."""
        return super().model | {"multi": self.settings.multi}

    @property
    def options(self) -> dict[str, Any]:
        """The settings that a resumed run keeps, unless it is given others."""
        return asdict(self.settings)

    @property
    def policy(self) -> "Policy":
        """The search's policy, with the order of the queue that the settings ask for.

        When the method runs as published, no tour is checked against its bound.
        """
        depth_first, checks = self.settings.queue == "depth-first", not self.settings.as_published
        return super().policy._replace(depth_first=depth_first, checks_tours=checks)

    def build(
        self, problem: SequencingProblem, context: "SearchContext", resources: "Resources"
    ) -> "Method[Any]":
        """Make the paper's diagram, with our changes."""
        from arpsolve.diagrams.paper.method import PaperMethod

        relaxed = require(problem, RelaxedProblem, _METHOD)
        if self.settings.earliest_times and not has_black_box(problem, "deadline_transfer"):
            raise InputError(
                f"The search for earliest times needs {problem.name} to have "
                f"deadline_transfer(origin, target, time, duration). {SEE}"
            )
        return PaperMethod(relaxed, context, resources, self.settings)

    async def first_tours(
        self, context: "SearchContext", problem: SequencingProblem, parts: "Parts"
    ) -> list[Tour]:
        """Offer and return the greedy tours."""
        from arpsolve.heuristics.first_tours import first_tours

        return await first_tours(context, as_form(problem, Problem, _METHOD), False, parts)


@dataclass(frozen=True, kw_only=True)
class PublishedChoice(PaperChoice):
    """The algorithm as the paper prints it, which has one subproblem in hand at a time."""

    one_at_a_time = True

    @property
    def model(self) -> dict[str, Any]:
        """The settings that the stored bounds rest on."""
        return super().model | {"as_published": True}

    def build(
        self, problem: SequencingProblem, context: "SearchContext", resources: "Resources"
    ) -> "Method[Any]":
        """Make the diagram as published."""
        from arpsolve.diagrams.paper.published.method import PublishedMethod

        relaxed = require(problem, RelaxedProblem, _METHOD)
        return PublishedMethod(relaxed, context, resources, self.settings)

    async def first_tours(
        self, context: "SearchContext", problem: SequencingProblem, parts: "Parts"
    ) -> list[Tour]:
        """Offer and return the nearest-neighbour tour alone."""
        from arpsolve.heuristics.first_tours import nearest_neighbour_tour

        return [await nearest_neighbour_tour(context, as_form(problem, Problem, _METHOD))]
