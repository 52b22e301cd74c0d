"""What the user has asked of a run."""

import json
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from typing import Any

from arpsolve.methods.choice import MethodChoice
from arpsolve.model.optional import optional
from arpsolve.model.problem import SequencingProblem
from arpsolve.model.result import Progress, Result, Tour
from arpsolve.model.time_limit import TimeLimit


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The method, the limits, the folder and the callbacks of one run."""

    method: MethodChoice
    started: float
    """When the run's time began to count, on the clock of `time.monotonic`."""
    called: float = field(default_factory=time.monotonic)
    """When `solve` or `plan` was called, on the same clock."""
    time_limit: float | None = None
    gap: float | None = None
    workers: int | None = None
    memory: float | None = None
    folder: Path | None = None
    resume: bool = False
    client: Any = None
    """A Dask client, or the address of its scheduler."""
    on_improvement: Callable[[Result], object] | None = None
    on_progress: Callable[[Progress], object] | None = None
    initial: Tour | Sequence[int] | None = None
    """A tour to start from, or an order for B to time."""

    @property
    def limit(self) -> TimeLimit:
        """The run's time limit with its start, for the steps before the first tour to check."""
        return TimeLimit(self.started, self.time_limit, self.called)

    def as_keywords(
        self, problem: SequencingProblem, workers: int, memory: float
    ) -> dict[str, Any]:
        """Return a result's `settings`. With the same problem, they ask for the same run."""
        method = self.method
        own = optional(problem).arpsolve_keywords or {
            "method": method.name,
            "timing": method.timing,
            "rigorous": method.rigorous,
        }
        limits = {"time_limit": self.time_limit, "gap": self.gap, "workers": workers}
        keywords = {"version": _version(), **own, **limits, "memory": int(memory), **method.options}
        if (initial := self.initial) is not None:
            keywords["initial_order"] = initial.order if isinstance(initial, Tour) else initial
        return dict(json.loads(json.dumps(keywords))) | ({"cluster": True} if self.client else {})


def _version() -> str | None:
    """Return arpsolve's version, or None if it is not installed."""
    try:
        return metadata.version("arpsolve")
    except metadata.PackageNotFoundError:
        return None
