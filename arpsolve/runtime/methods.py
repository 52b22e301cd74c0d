"""The solving methods by name, each with its settings."""

from dataclasses import dataclass, field
from typing import Any, cast

from arpsolve.diagrams.timegrid.method import Budget, TimeGrid
from arpsolve.errors import InputError
from arpsolve.problem import GridProblem, Problem
from arpsolve.search.model import Method
from arpsolve.search.run import Run


@dataclass(frozen=True)
class MethodChoice:
    name: str = "timegrid"
    budget: Budget = field(default_factory=Budget)

    @property
    def model(self) -> dict[str, Any]:
        """What the stored bounds rest on. It cannot change on resume."""
        return {"method": self.name}

    @property
    def options(self) -> dict[str, Any]:
        """Settings that a resumed run keeps, unless it is given others."""
        return {}

    @property
    def depth_first(self) -> bool:
        return False

    def build(self, problem: Problem, run: Run) -> Method[Any]:
        _require(problem, self.name, ["delta_v", "limits", "time_step"])
        return TimeGrid(cast(GridProblem, problem), run, self.budget)


def _require(problem: Problem, method: str, members: list[str]) -> None:
    if missing := [name for name in members if not hasattr(problem, name)]:
        raise InputError(f"The {method} method needs a problem with {', '.join(missing)}.")
