"""Tells the user how a run stands: its result so far, its progress, and which limit it has met."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from arpsolve.model.problem import Problem
from arpsolve.model.result import Progress, Result, Status
from arpsolve.runtime.doubts import Doubts
from arpsolve.runtime.runs import CATALOGUE, proof_of
from arpsolve.runtime.selections import among_visited
from arpsolve.runtime.settings import Settings
from arpsolve.runtime.statistics import Tally
from arpsolve.search.state import SearchState

COMPILING = "compiling kernels (first run only)"
_REPORT_EVERY = 0.25
_COMPILING_LASTS = 1.5
"""Seconds after a kernel began to compile. Without it, the phase would flicker between kernels."""
_RATE_OVER = 12
"""Reports. The rate of transfers is the mean over this many."""


class Gauges(NamedTuple):
    """What a result says that the search's state does not."""

    assumes: Callable[[], str]
    transfers: Callable[[], int]
    counts: Callable[[], Mapping[str, int]]
    memory: Callable[[], int]


class Monitor:
    def __init__(
        self, problem: Problem, settings: Settings, state: SearchState, gauges: Gauges
    ) -> None:
        self.interrupted, self.doubts = threading.Event(), Doubts(state)
        self._problem, self._settings, self._state, self._gauges = problem, settings, state, gauges
        self._phase, self._compiled_at, self._reported_at = "starting", -math.inf, -math.inf
        self.tally = Tally(settings.started)
        self.settings: dict[str, Any] = {}
        self._improved: tuple[float, float] | None = None
        self._recent_calls: deque[tuple[float, int]] = deque(maxlen=_RATE_OVER)

    def announce(self, phase: str) -> None:
        self._phase = phase
        self.tally.begin(phase)

    def note_compiling(self) -> None:
        self._compiled_at = time.monotonic()

    def note_stop(self) -> None:
        self._phase, self._compiled_at = "stopped", -math.inf

    def on_tick(self) -> None:
        self.doubts.warn_of_new()
        if self._settings.on_progress and time.monotonic() - self._reported_at > _REPORT_EVERY:
            self._reported_at = time.monotonic()
            self._settings.on_progress(self.progress())

    def improvement(self) -> Result | None:
        """The result so far, if its cost or its bound has changed since the last call."""
        result = self.result("running")
        if result is None or (result.cost, result.lower_bound) == self._improved:
            return None
        self._improved = result.cost, result.lower_bound
        return result

    def limit_reached(self) -> Status | None:
        result, settings = self.result("running"), self._settings
        if self.interrupted.is_set():
            return "interrupted"
        if result is None:
            return None  # No limit can end a run that has no tour to show.
        if settings.gap is not None and self._state.open and result.gap <= settings.gap:
            return "gap_limit"
        if settings.time_limit is not None and result.seconds >= settings.time_limit:
            return "time_limit"
        return None

    def result(self, status: Status) -> Result | None:
        if not self._state.has_answer:
            return None
        problem, tours, alternatives = self._problem, self._state.tours, None
        if self._settings.method.name == CATALOGUE:
            problem, tours = among_visited(problem, tours)
            alternatives = tuple(tours[1:])
        doubts, proof = self.doubts.reasons(), proof_of(self._settings.method.model)
        return Result(
            legs=tours[0].legs if tours else (),
            alternatives=alternatives,
            complete_below=None if alternatives is None else self._state.complete_below,
            timing=self._settings.method.timing,
            problem=problem,
            status=status,
            lower_bound=self._state.lower_bound,
            assumes=" ".join([self._gauges.assumes(), *doubts, *self.doubts.loose_places()]),
            # A real leg below a proved weight shows that some assumption of the proof has failed.
            proof="sampled" if doubts and proof == "rigorous" else proof,
            method=self._settings.method.name,
            transfers_evaluated=self._gauges.transfers(),
            seconds=time.monotonic() - self._settings.started,
            dir=self._settings.folder,
            settings=self.settings,
            statistics=self.tally.statistics(self._gauges.counts(), len(self._state.open)),
        )

    def progress(self) -> Progress:
        now, calls, result = time.monotonic(), self._gauges.transfers(), self.result("running")
        self._recent_calls.append((now, calls))
        then, earlier_calls = self._recent_calls[0]
        return Progress(
            phase=COMPILING if now - self._compiled_at < _COMPILING_LASTS else self._phase,
            cost=result.cost if result and result.legs else None,
            lower_bound=self._state.lower_bound,
            gap=result.gap if result and result.legs else None,
            queue=len(self._state.open),
            transfers_evaluated=calls,
            transfers_per_second=(calls - earlier_calls) / (now - then) if now > then else 0.0,
            memory=self._gauges.memory(),
            seconds=now - self._settings.started,
        )
