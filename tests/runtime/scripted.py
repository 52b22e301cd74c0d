"""A method of two subproblems. One finds a tour that closes both, while the other is at work."""

import asyncio
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from arpsolve import ArpsolveError, Leg, Limits
from arpsolve.methods.choice import MethodChoice
from arpsolve.model.batch import vectorised
from arpsolve.runtime.event_loop import run_to_end
from arpsolve.runtime.run import Run
from arpsolve.runtime.settings import Settings
from arpsolve.search.model import Subproblem
from arpsolve.search.state import Violation

LATE = 99.0
"""The time of the leg that is below its weight."""


def wait_for(path):
    deadline = time.monotonic() + 60
    while not Path(path).exists():
        assert time.monotonic() < deadline, f"{path} never came"
        time.sleep(0.01)


class Pair:
    """The order 0, 1 costs 10, and 1, 0 costs 4. Files in `folder` keep the workers in step."""

    name, size, limits, definition = "pair", 2, Limits(), "pair"

    def __init__(self, folder, fault):
        self.folder, self.fault = folder, fault

    def _each(self, requests):
        if requests[0, 2] == LATE:
            (self.folder / "asked").touch()
            wait_for(self.folder / "answer")
        return np.array([(0, 1, 0, 5 if b == a + 1 else 2) for a, b, _ in requests], float)

    @vectorised(_each)
    def transfer(self, origin, target, time):
        return Leg.from_timing(origin, target, self._each(np.array([[origin, target, time]]))[0])


class Scripted:
    assumes = "A script."

    def __init__(self, problem, context):
        self.problem, self.context = problem, context

    async def prepare(self, _):
        self.adopt(None)

    def shared(self):
        return None

    def adopt(self, _):
        self.context.tree.audit_with(self._audit)

    async def refine(self, subproblem):
        context = self.context
        if subproblem.state == b"closes":
            await asyncio.to_thread(wait_for, self.problem.folder / "asked")
            context.state.offer(await context.tree.walk([1, 0]))
        elif subproblem.state == b"is late":
            await context.tree.leg(0, 1, LATE)
        elif context.state.incumbent.cost == 4:
            (self.problem.folder / "restarted").touch()

    async def search(self, subproblem, _):
        return np.inf if subproblem.state else 0.0

    async def peel(self, subproblem, _):
        return [Subproblem(bound=4, state=state) for state in (b"closes", b"is late")]

    def _audit(self, pairs, times, timings):
        state = self.context.state
        if LATE not in times or state.violations:
            return
        if self.problem.fault == "error":
            raise ArpsolveError("The leg breaks its limits.")
        if self.problem.fault == "doubt":
            state.doubt("The script has its doubts.")
        elif self.problem.fault == "tour":
            state.offer(state.incumbent, Subproblem(bound=11))
        else:
            state.correct([Violation(0, 1, LATE, 1.0, 2.0)])


@dataclass(frozen=True)
class Script(MethodChoice):
    name = "script"

    def build(self, problem, context, _):
        return Scripted(problem, context)


def solve_scripted(folder, fault, interrupt=False, **settings):
    """The late leg is answered once the queue has emptied, or with `interrupt` never."""

    def on_improvement(result):
        if result.cost == 4 and interrupt:
            run.monitor.interrupted.set()
        elif result.cost == 4:
            (folder / "answer").touch()

    settings |= {"workers": 2, "on_improvement": on_improvement, "folder": folder / "run"}
    run = Run(
        Pair(folder, fault),
        Settings(method=Script(), started=time.monotonic(), resume=True, **settings),
    )
    return run_to_end(run.run())
