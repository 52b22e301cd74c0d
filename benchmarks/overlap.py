"""With a black box that burns 20 ms a call: what runs at once, and what that gains.

The rows without lookahead treat the box as a quick one, as the first release did.
"""

import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import arpsolve
from arpsolve.diagrams.timegrid.lookahead import Lookahead
from arpsolve.problems.arp.problem import ArpProblem
from arpsolve.runtime.pool import LocalPool
from harness import print_table

BURN = 0.02
CASES = [
    *((name, {"method": "timegrid"}) for name in ("belt_17_1", "belt_17_2", "belt_16_5")),
    # So narrow a diagram has to be peeled, and then several subproblems are under way at once.
    ("belt_10_1", {"method": "paper", "width": 100, "search_width": 4}),
]


class Burning(ArpProblem):
    log: Path

    def transfer(self, origin: int, target: int, when: float) -> arpsolve.Leg:
        began, until = time.time(), time.process_time() + BURN
        while time.process_time() < until:
            pass
        with self.log.open("a") as file:
            print(began, time.time(), file=file)
        return super().transfer(origin, target, when)


def busy(spans: Any, clock: Any) -> Any:
    """Whether any of the spans covers each moment."""
    starts, ends = np.sort(np.reshape(spans, (-1, 2)), axis=0).T
    return np.searchsorted(starts, clock) > np.searchsorted(ends, clock)


def measure(instance: str, settings: Any, workers: int) -> tuple[arpsolve.Result, float, float]:
    """Return the result, the seconds spent refining, and those of them with B running too."""
    refining, compute = [], LocalPool.compute

    async def watched(pool: LocalPool, function: Any, *arguments: Any) -> Any:
        def timed(*given: Any) -> Any:
            began = time.time()
            value = function(*given)
            refining.append((began, time.time()))
            return value

        return await compute(pool, timed, *arguments)

    problem = Burning(instance, arpsolve.load(instance).mission)
    with tempfile.TemporaryDirectory() as scratch, mock.patch.object(LocalPool, "compute", watched):
        os.environ["ARPSOLVE_CACHE"], problem.log = scratch, Path(scratch, "calls")
        result = arpsolve.solve(problem, workers=workers, **settings)
        calls = np.loadtxt(problem.log)
    clock = np.arange(calls.min(), time.time(), 1e-4)
    diagrams = busy(refining, clock)
    return result, diagrams.sum() * 1e-4, (diagrams & busy(calls, clock)).sum() * 1e-4


def rows() -> Iterator[list[str]]:
    for instance, settings in CASES:
        arpsolve.solve(arpsolve.load("belt_7_1"), **settings)  # Compiles.
        kinds = [(settings["method"], 2, Lookahead.is_worthwhile)]
        if settings["method"] == "timegrid":
            kinds.insert(0, ("timegrid without lookahead", 2, False))
        if instance in ("belt_17_2", "belt_10_1"):
            kinds.append((settings["method"], 1, Lookahead.is_worthwhile))
        for name, workers, worthwhile in kinds:
            with mock.patch.object(Lookahead, "is_worthwhile", worthwhile):
                result, refining, both = measure(instance, settings, workers)
            figures = f"{result.seconds:.1f}", f"{result.transfers_evaluated:,}"
            yield [
                f"`{instance}`",
                name,
                str(workers),
                *figures,
                f"{both:.2f} s of {refining:.2f} s",
            ]


if __name__ == "__main__":
    print_table(
        ["Instance", "Method", "Workers", "Seconds", "Calls", "Refining while B runs"], rows()
    )
