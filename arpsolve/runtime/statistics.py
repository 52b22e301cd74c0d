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
    return {**dict.fromkeys(COUNTS, 0), "queue": 0, "largest_queue": 0, "seconds": {}}


class Tally:
    def __init__(self, started: float) -> None:
        self.earlier = nothing_counted()
        """As the run's folder had them when this process opened it."""
        self._seconds: dict[str, float] = {}
        self._lock = threading.Lock()
        self._phase, self._since, self._largest_queue = "starting", started, 0

    def begin(self, phase: str) -> None:
        """Threads may call it too."""
        with self._lock:
            now, ended = time.monotonic(), self._phase
            self._seconds[ended] = self._seconds.get(ended, 0.0) + now - self._since
            self._phase, self._since = _DETAIL.sub("", phase), now

    def statistics(self, counts: Mapping[str, int], queue: int) -> dict[str, Any]:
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
