"""Lets a thread call B through the solution tree, which lives on the event loop."""

import asyncio
import concurrent.futures
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.kernels.threads import Stopped
from arpsolve.search.solution_tree import SolutionTree

_Legs = tuple[Ints, Ints, Floats]
_TICK = 0.05


@asynccontextmanager
async def extend_from_threads(
    tree: SolutionTree,
) -> AsyncIterator[Callable[[Ints, Ints, Floats], Floats]]:
    """Give a function with which other threads can evaluate legs through `tree.extend`.

    After the block it raises `Stopped`. Its legs are not saved. They come by the million, from a
    compiled B that soon repeats them.
    """
    loop, ended = asyncio.get_running_loop(), False
    tasks: list[asyncio.Task[None]] = []

    async def answer(future: "concurrent.futures.Future[Floats]", legs: _Legs) -> None:
        """Evaluate the legs on the event loop, and pass the outcome to the waiting thread."""
        try:
            future.set_result(await tree.extend(*legs, save=False))
        except Exception as error:
            future.set_exception(error)

    def begin(future: "concurrent.futures.Future[Floats]", legs: _Legs) -> None:
        """Start a task on the event loop that evaluates the legs, unless the block has ended."""
        if not ended:
            tasks.append(asyncio.create_task(answer(future, legs)))

    def extend(origins: Ints, targets: Ints, times: Floats) -> Floats:
        """Have the event loop evaluate these legs, and wait for a row of timings for each.

        Raise `Stopped` once the block has ended.
        """
        future: concurrent.futures.Future[Floats] = concurrent.futures.Future()
        if not ended:
            loop.call_soon_threadsafe(begin, future, (origins, targets, times))
        while not ended:
            if concurrent.futures.wait([future], _TICK).done:
                return future.result()
        raise Stopped

    try:
        yield extend
    finally:
        ended = True
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
