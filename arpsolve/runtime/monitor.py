"""Tells the user how a run stands: its result so far, its progress, and which limit it has met."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

from arpsolve.kernels.tally import TALLY
from arpsolve.kernels.threads import Cores
from arpsolve.model.capabilities import is_ours
from arpsolve.model.optional import optional
from arpsolve.model.problem import SequencingProblem
from arpsolve.model.result import Progress, Result, Status, Tour
from arpsolve.model.statements import scope_of
from arpsolve.model.time_limit import GRACE
from arpsolve.runtime.doubts import Doubts
from arpsolve.runtime.ranking import among_visited, ranks_proved, shortfall_of
from arpsolve.runtime.same_b import ABOUT_ONE_B
from arpsolve.runtime.settings import Settings
from arpsolve.runtime.statistics import Tally
from arpsolve.search.state import SearchState

COMPILING = "compiling kernels (first run only)"
_REPORT_EVERY = 0.25
_STOPGAP = (
    "the time limit passed before the search had found a mission. This one only keeps the rules: "
    "its targets and dates were not chosen for their cost. Resume the plan, or give it more time."
)
_RATE_OVER = 12
"""The number of reports over which the rate of transfers is averaged."""


class Gauges(NamedTuple):
    """Functions that give the parts of a result which the search's state does not hold."""

    assumes: Callable[[], str]
    transfers: Callable[[], int]
    counts: Callable[[], Mapping[str, int]]
    memory: Callable[[], int]


class Monitor:
    """Makes a run's results and reports of progress, and watches its limits."""

    def __init__(
        self, problem: SequencingProblem, settings: Settings, state: SearchState, gauges: Gauges
    ) -> None:
        self.interrupted, self.doubts = threading.Event(), Doubts(state)
        self._problem, self._settings, self._state, self._gauges = problem, settings, state, gauges
        self._phase, self._reported_at = "starting", -math.inf
        self.tally = Tally(settings.started)
        self.settings: dict[str, Any] = {}
        self.stored_warnings: Sequence[str] = ()
        """The warnings about the input, from when the run's folder was made."""
        self._first_tour_overdue: Callable[[], bool] | None = None
        self._listed: tuple[list[Tour], SequencingProblem, list[Tour]] | None = None
        self._improved: tuple[float, float] | None = None
        self._recent_calls: deque[tuple[float, int]] = deque(maxlen=_RATE_OVER)

    def announce(self, phase: str) -> None:
        """Record the phase that the run has entered, and start to time it."""
        self._phase = phase
        self.tally.begin(phase)

    def note_share(self, phase: str, share: float) -> None:
        """Show how much of a phase is done."""
        self._phase = f"{phase}, {share:.0%}"

    def note_ready(self) -> None:
        """Note that the problem has been prepared, and so may have more to say of itself."""
        self._listed = None
        self.announce("first tours")

    def reviewer(self) -> Callable[[Cores], object]:
        """Return a function that has the problem check each listed tour, from the best down."""
        self.announce("checking the tours")
        problem, tours = self._as_listed(self._state.tours)
        review = optional(problem).arpsolve_review
        relaunch = partial(self._settings.method.relaunched, problem)
        return lambda cores: review and cores.map(lambda tour: review(tour.legs, relaunch), tours)

    def note_stop(self) -> None:
        """Note that the run has stopped."""
        self._phase = "stopped"

    def on_tick(self) -> None:
        """Warn of new doubts, and report progress if the last report was long enough ago."""
        self.doubts.warn_of_new()
        if self._settings.on_progress and time.monotonic() - self._reported_at > _REPORT_EVERY:
            self._reported_at = time.monotonic()
            self._settings.on_progress(self.progress())

    @property
    def seconds(self) -> float:
        """The time since the run started in this process."""
        return time.monotonic() - self._settings.started

    def is_late(self) -> bool:
        """Tell whether the time limit has passed."""
        return self._settings.limit.late_by >= 0

    def improvement(self) -> tuple[float, float, float] | None:
        """Return the seconds, the cost and the bound, if either has changed since the last call."""
        standing = self._cost, self._state.lower_bound
        if not self._state.has_answer or standing == self._improved:
            return None
        self._improved = standing
        return self.seconds, *standing

    def limit_reached(self) -> Status | None:
        """Return the status with which the run has to stop now, or None."""
        if self.interrupted.is_set():
            return "interrupted"
        if not self._state.has_answer:
            return "time_limit" if self._gives_up_first_tour() else None
        wanted, gap = self._settings.gap, self._gap
        if wanted is not None and gap is not None and self._state.open and gap <= wanted:
            return "gap_limit"
        return "time_limit" if self.is_late() else None

    def _gives_up_first_tour(self) -> bool:
        """Tell whether the time limit ends a run that has no tour yet.

        A user's own B is waited for. So is ours once it is compiled, since it is then quick.
        """
        self._first_tour_overdue = self._first_tour_overdue or self._settings.limit.for_step()
        if TALLY.last_wait > self._settings.started and is_ours(self._problem):
            return self._settings.limit.late_by > GRACE
        return (
            self._settings.method.first_tour_is_slow(self._problem) and self._first_tour_overdue()
        )

    def closing_warnings(self, status: Status) -> list[str]:
        """Return the warnings about the way in which the search has ended."""
        return [_STOPGAP] if self._stopgap(status) else shortfall_of(self._state, self._problem)

    def result(self, status: Status) -> Result | None:
        """Return the result so far, or None if there is no answer yet and time has not run out."""
        if not (self._state.has_answer or status == "time_limit"):
            return None
        problem, method, alternatives = self._problem, self._settings.method, None
        tours = self._state.tours or self._stopgap(status)
        if method.lists_tours:
            problem, tours = self._as_listed(tours)
            alternatives = tuple(tours[1:])
        by_cost = alternatives is not None and self._state.goal.values is None
        doubts, proof = self.doubts.reasons(), method.proof_of(method.model)
        cautions = [*doubts, *self.doubts.gap_causes()]
        return Result(
            legs=tours[0].legs if tours else (),
            alternatives=alternatives,
            complete_below=self._state.complete_below if by_cost else None,
            upper_bound=self._state.upper_bound,
            _ranks_proved=ranks_proved(self._state),
            timing=method.timing,
            problem=problem,
            status=status,
            lower_bound=self._state.lower_bound,
            assumes=" ".join(filter(None, [self._gauges.assumes(), *self._scope, *cautions])),
            # A real leg below a proved weight shows that some assumption of the proof has failed.
            proof="sampled" if doubts and proof == "rigorous" else proof,
            method=method.name,
            transfers_evaluated=self._gauges.transfers(),
            seconds=self.seconds,
            dir=self._settings.folder,
            settings=self.settings,
            statistics=self.tally.statistics(self._gauges.counts(), len(self._state.open)),
            _run_warnings=(*self.closing_warnings(status), *cautions, *self.stored_warnings),
        )

    def progress(self) -> Progress:
        """Return how the run stands now."""
        now, calls, state = time.monotonic(), self._gauges.transfers(), self._state
        self._recent_calls.append((now, calls))
        then, earlier_calls = self._recent_calls[0]
        ranks, compiled = state.goal.top > 1, None if self._phase == "stopped" else TALLY.share()
        return Progress(
            phase=self._phase
            if compiled is None
            else f"{COMPILING}, {int(10 * compiled) / 10:.0%}",
            cost=self._cost if state.incumbent else None,
            lower_bound=state.lower_bound,
            gap=self._gap,
            queue=len(state.open),
            transfers_evaluated=calls,
            transfers_per_second=(calls - earlier_calls) / (now - then) if now > then else 0.0,
            memory=self._gauges.memory(),
            seconds=now - self._settings.started,
            ranks_proved=ranks_proved(state) if ranks else None,
            ranks_wanted=state.goal.top if ranks else None,
            value=state.best_value,
            upper_bound=state.upper_bound,
        )

    @property
    def _cost(self) -> float:
        """The incumbent's cost, or infinity if there is no tour yet."""
        return self._state.incumbent.cost if self._state.incumbent else math.inf

    @property
    def _gap(self) -> float | None:
        """The gap as a share of the incumbent's cost, or None if there is no tour yet."""
        if self._state.incumbent is None:
            return None
        return (self._cost - self._state.lower_bound) / self._cost if self._cost else 0.0

    @cached_property
    def _scope(self) -> list[str]:
        """The sentences of `assumes` that name the limits within which the bound holds."""
        chained = self._settings.method.timing == "chained"
        about_b = chained and optional(self._problem).arpsolve_fingerprint_of_b is not None
        return [scope_of(self._problem), *[ABOUT_ONE_B] * about_b]

    def _stopgap(self, status: Status) -> list[Tour]:
        """Return, in a list, a tour to show if the time limit has passed before any answer.

        The list is empty if the method has no such tour, or none is needed. A problem with a
        preparation gets none, since even one of its legs may have to wait for that.
        """
        is_slow = optional(self._problem).arpsolve_preparation is not None
        if status != "time_limit" or self._state.has_answer or is_slow:
            return []
        tour = self._settings.method.stopgap(self._problem)
        return [tour] if tour else []

    def _as_listed(self, tours: list[Tour]) -> tuple[SequencingProblem, list[Tour]]:
        """Return the problem narrowed to the targets of these tours, and the tours within it.

        The pair is cached until the tours change.
        """
        if self._listed is None or self._listed[0] != tours:
            self._listed = tours, *among_visited(self._problem, tours)
        return self._listed[1], self._listed[2]
