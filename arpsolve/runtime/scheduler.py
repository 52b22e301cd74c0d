"""Decides when the search runs, when it is saved, and when it stops. It never computes."""

import asyncio
import math
import time
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import suppress
from typing import Any, NamedTuple

from arpsolve.model.result import Status
from arpsolve.search.state import SearchState

MustStop = Callable[[], bool]

TICK = 0.02
"""Seconds between two looks at the limits."""
_SAVE_EVERY = 1.0
_SHARE_AT_RISK = 1 / 25
"""The share of a process's time so far that may go unsaved.

A young process thus saves sooner, in case its slice is short.
"""


def seconds_between_saves(started: float) -> float:
    """Return how long to wait between saves, in a process that began at `started`."""
    return min(_SAVE_EVERY, max(_SHARE_AT_RISK * (time.monotonic() - started), TICK))


class Work(NamedTuple):
    """The stages of a search, in their order. All but the last can be cancelled at any await."""

    first_tour: Callable[[], Awaitable[object]]
    prepare: Callable[[], Awaitable[None]]
    search: Callable[[], Awaitable[None]]
    """Goes on until no subproblem is open. It may be called again afterwards."""
    wind_up: Callable[[MustStop], Awaitable[None]]
    """Takes in what was under way when the search was cancelled. That can reopen subproblems."""


class Oversight(NamedTuple):
    """The functions that the scheduler calls beside the search, to stop, report and save it."""

    limit_reached: Callable[[], Status | None]
    on_tick: Callable[[], None]
    save: Callable[[], Awaitable[object]]
    started: float = -math.inf
    """When the process began, on the clock of `time.monotonic`."""


class Scheduler:
    """Runs the stages of a search, saves it at intervals, and stops it at its limits."""

    def __init__(self, state: SearchState, work: Work, oversight: Oversight) -> None:
        self._state, self._work, self._oversight = state, work, oversight
        self._prepared = False

    async def run(self) -> Status:
        """Search until the proof is complete or a limit is met, and return the status.

        Work that was under way when the search ended can void its bounds. Then the search goes on.
        """
        while (status := self._reason_to_stop()) is None:
            search = asyncio.create_task(self._search())
            try:
                await self._supervise(search)
            except BaseException:
                with suppress(Exception):
                    await self._cancel(search, lambda: True)
                raise
            await self._cancel(search, lambda: self._oversight.limit_reached() is not None)
        return status

    async def _search(self) -> None:
        """Find a first tour if there is none, prepare once, and then search."""
        if self._state.incumbent is None:
            await self._work.first_tour()
        if self._reason_to_stop() is None:
            if not self._prepared:
                await self._work.prepare()
                self._prepared = True
            await self._work.search()

    async def _supervise(self, search: "asyncio.Task[None]") -> None:
        """Call `on_tick` and make the saves, until the search ends or has a reason to stop."""
        saved = -math.inf
        saving: asyncio.Task[None] | None = None
        try:
            while not search.done() and self._reason_to_stop() is None:
                await asyncio.wait([search], timeout=TICK)
                self._oversight.on_tick()
                if saving is not None and saving.done():
                    saving.result()
                    saved, saving = time.monotonic(), None
                due = saved + seconds_between_saves(self._oversight.started)
                if saving is None and time.monotonic() > due:
                    saving = asyncio.create_task(self._save_unfinished())
            if search.done():
                search.result()
        finally:
            if saving is not None:
                await saving

    async def _cancel(self, search: "asyncio.Task[None]", must_stop: MustStop) -> None:
        """Cancel the search, and take in the work that was under way."""
        search.cancel()
        await asyncio.gather(search, return_exceptions=True)
        await self._work.wind_up(must_stop)

    async def _save_unfinished(self) -> None:
        """Save the run, unless its queue is empty.

        An empty queue reads as a finished proof, so that save waits for the last work to be
        checked.
        """
        if self._state.open:
            await self._oversight.save()

    def _reason_to_stop(self) -> Status | None:
        """Return the status with which the run ends now, or None if it has to go on."""
        state = self._state
        if state.open or not state.has_answer:
            return self._oversight.limit_reached()
        if state.gap_bound < state.threshold:
            return "gap_limit"
        return "optimal" if state.incumbent else "infeasible"


async def completed(step: Coroutine[Any, Any, None], must_stop: MustStop) -> bool:
    """Await `step`. If `must_stop()` comes first, cancel it and return False."""
    task = asyncio.create_task(step)
    while not (await asyncio.wait([task], timeout=TICK))[0]:
        if must_stop():
            task.cancel()
            return False
    task.result()
    return True
