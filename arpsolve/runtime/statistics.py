"""What a run has done, counted over all the processes that have worked on it."""

import re
import threading
import time
from collections import Counter
from collections.abc import Mapping
from typing import Any

COUNTS = (
    "transfers",
    "relaxed_transfers",
    "deadline_transfers",
    "solution_tree_hits",
    "interval_tree_hits",
    "subproblems",
    "peels",
)
_DETAIL = re.compile(r"^\d+ of \d+ |( at width| of width| under|:)? \d.*")
"""What a phase's name says beyond its kind."""


def nothing_counted() -> dict[str, Any]:
    """Return the statistics of a run that has done nothing yet."""
    return {**dict.fromkeys(COUNTS, 0), "queue": 0, "largest_queue": 0, "seconds": {}}


class Tally:
    """Times the phases of a run, and adds this process's counts to those of earlier ones."""

    def __init__(self, started: float) -> None:
        self.earlier = nothing_counted()
        """The statistics that the run's folder had when this process opened it."""
        self._seconds: dict[str, float] = {}
        self._lock = threading.Lock()
        self._phase, self._since, self._largest_queue = "starting", started, 0

    def begin(self, phase: str) -> None:
        """End the current phase, and start to time this one. Any thread may call it."""
        with self._lock:
            now, ended = time.monotonic(), self._phase
            self._seconds[ended] = self._seconds.get(ended, 0.0) + now - self._since
            self._phase, self._since = _DETAIL.sub("", phase), now

    def statistics(self, counts: Mapping[str, int], queue: int) -> dict[str, Any]:
        """Return the whole run's statistics, given this process's counts and its queue's length."""
        self._largest_queue = max(self._largest_queue, queue, self.earlier["largest_queue"])
        seconds = Counter(self.earlier["seconds"])
        with self._lock:
            seconds.update(self._seconds)
            seconds.update({self._phase: time.monotonic() - self._since})
        return {
            **{name: self.earlier[name] + counts.get(name, 0) for name in COUNTS},
            "queue": queue,
            "largest_queue": self._largest_queue,
            "seconds": dict(seconds),
        }
