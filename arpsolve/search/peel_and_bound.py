"""Runs Peel-and-Bound, the paper's Algorithm 4."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import replace

from arpsolve.search.model import Method, Refinement, Subproblem
from arpsolve.search.state import SearchState

Settle = Callable[[Subproblem], Awaitable[list[Subproblem]]]
"""Does `settle` for a subproblem, on this machine or on another."""

_RECOUNT_EVERY = 0.5
"""Seconds between two counts of the workers, which can join while no subproblem ends."""


async def peel_and_bound(state: SearchState, settle: Settle, at_once: Callable[[], int]) -> None:
    """Settle the open subproblems, up to `at_once()` together, until none is open."""

    async def close(key: int) -> None:
        """Settle the subproblem with this key, if it is open, and queue its children."""
        if key in state.open:
            state.replace(key, await settle(state.open[key]))

    working: set[asyncio.Task[None]] = set()
    state.release()
    try:
        while state.open:
            while len(working) < at_once() and (key := state.select()) is not None:
                working.add(asyncio.create_task(close(key)))
            done, working = await asyncio.wait(
                working, timeout=_RECOUNT_EVERY, return_when=asyncio.FIRST_COMPLETED
            )
            await asyncio.gather(*done)
    finally:
        for task in working:
            task.cancel()
        await asyncio.gather(*working, return_exceptions=True)


async def settle(
    method: Method[Refinement], state: SearchState, subproblem: Subproblem
) -> list[Subproblem]:
    """Refine, search and peel a subproblem, and return those that take its place.

    There are none if it is closed.
    """
    diagram = await method.refine(subproblem)
    unsearched = await method.search(subproblem, diagram)
    state.counts["subproblems"] += 1
    subproblem = replace(subproblem, bound=max(subproblem.bound, unsearched))
    return await method.peel(subproblem, diagram) if subproblem.bound < state.threshold else []
