"""The `paper` method, as Peel-and-Bound drives it."""

from typing import Any

from arpsolve.diagrams.interval.settings import PaperSettings
from arpsolve.problem import Problem
from arpsolve.search.model import Subproblem
from arpsolve.search.run import Run


class PaperMethod:
    assumes = "B′ is trusted to be a global minimum over its window."

    def __init__(self, problem: Problem, run: Run, settings: PaperSettings) -> None:
        self.problem, self.run, self.settings = problem, run, settings

    async def prepare(self) -> None:
        raise NotImplementedError

    async def refine(self, subproblem: Subproblem) -> Any:
        raise NotImplementedError

    async def search(self, subproblem: Subproblem, refined: Any) -> float:
        raise NotImplementedError

    async def peel(self, subproblem: Subproblem, refined: Any) -> list[Subproblem]:
        raise NotImplementedError
