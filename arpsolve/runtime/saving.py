"""When a run saves, and what it does while another program has its database locked."""

import time

from arpsolve.model.result import Result, Status
from arpsolve.runtime.checkpoint import Checkpoint
from arpsolve.runtime.doubts import warn
from arpsolve.runtime.evaluation_cache import EvaluationCache
from arpsolve.runtime.monitor import Monitor
from arpsolve.runtime.part_files import PartFiles
from arpsolve.runtime.runs import RESULT_FILE
from arpsolve.search.state import SearchState
from arpsolve_cache.errors import Busy

_QUIET_DELAY = 2.0
"""Seconds that saving may be held up without a warning. Even `status` can hold up one save."""
_LAST_WAIT, _LAST_WAIT_IF_INTERRUPTED, _LAST_WAIT_IF_LATE = 60.0, 3.0, 0.8
"""Seconds that the last save of a process may be held up."""


class Saver:
    """Saves a run to its checkpoint, and puts a save off while the database is locked."""

    def __init__(
        self, state: SearchState, evaluations: EvaluationCache, monitor: Monitor, parts: PartFiles
    ) -> None:
        self.checkpoint: Checkpoint | None = None
        """Where the run is saved. If it is None, nothing is saved."""
        self._state, self._evaluations, self._monitor = state, evaluations, monitor
        self._parts = parts
        self._delayed_since: float | None = None
        self._warned = False

    async def save_if_free(self) -> None:
        """Save the run as it stands, unless another program has the database locked."""
        await self._try(self._monitor.result("running"))

    async def end(self, status: Status) -> Result | None:
        """Make the last save, and return the run's result.

        The result is returned, and written to its file, even if the database stays locked.
        """
        self._monitor.note_stop()
        result, began = self._monitor.result(status), time.monotonic()
        if (checkpoint := self.checkpoint) is None:
            return result
        while not (saved := await self._try(result)):
            if time.monotonic() - began > self._last_wait():
                warn(
                    f"The database in {checkpoint.folder} is still locked, so the run's latest "
                    "work is not saved, and a resume would do it again. "
                    f"{RESULT_FILE} has the tour."
                )
                break
        if saved and not self._state.open:
            self._parts.close(finished=True)
        if result is not None:
            await checkpoint.finish(result)
        return result

    def _last_wait(self) -> float:
        """Return the seconds for which the last save waits for a locked database."""
        if self._monitor.is_late():
            return _LAST_WAIT_IF_LATE
        return _LAST_WAIT_IF_INTERRUPTED if self._monitor.interrupted.is_set() else _LAST_WAIT

    async def _try(self, result: Result | None) -> bool:
        """Try one save, and return False if the database is locked. Warn once if that lasts."""
        if self.checkpoint is None:
            return True
        began = time.monotonic()
        try:
            await self.checkpoint.save(
                self._state, self._evaluations, self._monitor.progress(), result
            )
        except Busy as error:
            self._delayed_since = self._delayed_since or began
            if not self._warned and time.monotonic() - self._delayed_since > _QUIET_DELAY:
                self._warned = True
                warn(f"{error} Saving is delayed until that program lets go. The run goes on.")
            return False
        self._delayed_since, self._warned = None, False
        self._parts.drop_closed(self.checkpoint.saved | self._state.open.keys())
        return True
