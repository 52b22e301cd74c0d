"""A job for a worker of the cluster: one whole subproblem, from refinement to its children."""

import asyncio
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from distributed import get_worker

from arpsolve.kernels.arrays import Floats
from arpsolve.methods.choice import MethodChoice
from arpsolve.model.problem import SequencingProblem
from arpsolve.model.result import Tour
from arpsolve.runtime.cluster import worker
from arpsolve.runtime.cluster.packing import Packed
from arpsolve.runtime.cluster.payloads import Copy
from arpsolve.runtime.evaluation_cache import EvaluationCache
from arpsolve.runtime.late import check_late_legs
from arpsolve.runtime.memory import MemoryBudget
from arpsolve.runtime.pool import LocalPool
from arpsolve.search.context import Resources, SearchContext
from arpsolve.search.model import Portable, Subproblem
from arpsolve.search.peel_and_bound import settle
from arpsolve.search.solution_tree import SolutionTree
from arpsolve.search.state import SearchState, Violation
from arpsolve_cache.disk import DiskCache

SILENCE = 10.0
"""Seconds without an update, after which a job takes its coordinator for dead."""
_TURN = 0.05
"""Seconds between two looks of a job at its inbox."""


@dataclass(frozen=True)
class Update:
    """What the coordinator tells its jobs, twice a second."""

    tours: list[Tour]
    queue_share: float
    stop: bool = False


@dataclass(frozen=True)
class Job:
    """One subproblem for a worker to settle, with all that it needs of the search's state."""

    name: str
    method: MethodChoice
    subproblem: Subproblem
    update: Update
    gap_bound: float
    violations: list[Violation]
    known: tuple[Floats, Floats]
    """Transfers that the subproblem may need, with their timings."""


@dataclass(frozen=True)
class Report:
    """What a job has found, for the coordinator to add to the search's state."""

    children: list[Subproblem] | None
    """The subproblems that take the place of the job's, or None if the job gave up."""
    tours: list[Tour]
    priced: int
    counts: Counter[str]
    gap_bound: float
    gap_cause: str | None
    given_up: float
    given_up_for: str | None
    unreached: float | None
    violations: list[Violation]
    """The legs newly found below their weights. Any voids the children and both bounds."""
    disproved: bool
    """Whether a tour was cheaper than the subproblem's bound. That voids as a violation does."""
    doubts: list[str]
    evaluations: list[tuple[str, Floats, Floats]]


@dataclass
class _Inbox:
    """Holds the latest update for a running job, and how long ago that came."""

    update: Update
    silence: float = 0.0
    """The seconds since the last update, counted in turns of the job's loop.

    The clock would mislead, since a black box that holds the GIL also holds up updates.
    """

    def must_stop(self) -> bool:
        """Tell whether the coordinator has asked for a stop, or has been silent too long."""
        return self.update.stop or self.silence > SILENCE


class _Host(NamedTuple):
    """The pool of cores, the memory budget and the inbox that a worker gives to a job."""

    pool: LocalPool
    budget: MemoryBudget
    inbox: _Inbox


_inboxes: dict[str, _Inbox] = {}


def receive_update(names: list[str], update: Update) -> None:
    """Put an update in the inbox of each of these jobs that runs on this worker.

    It runs on the worker's event loop, so it gets through while a job holds every thread.
    """
    for name in names:
        if inbox := _inboxes.get(name):
            inbox.update, inbox.silence = update, 0.0


def work(packed: Packed, *copies: Copy) -> Packed:
    """Do one job on this worker, and return its `Report`.

    It is given the problem, what the coordinator's method has prepared, and the job.
    """
    problem, (shared,), job = worker.unpack(packed, *copies)
    budget = worker.take_budget()
    # Dask's workers are daemons, which cannot have processes of their own.
    pool = LocalPool(problem, get_worker().state.nthreads, processes=False)
    _inboxes[job.name] = inbox = _Inbox(job.update)
    try:
        report = asyncio.run(_report_on(job, problem, shared, _Host(pool, budget, inbox)))
        return Packed(report)
    finally:
        del _inboxes[job.name]
        pool.close()


async def _report_on(job: Job, problem: SequencingProblem, shared: Any, host: _Host) -> Report:
    """Settle the job's subproblem in a state of its own, unless told to stop, and report on it."""
    pool, budget, inbox = host
    state = SearchState(job.method.policy, whole=False)
    for tour in job.update.tours:
        state.offer(tour)
    state.add(job.subproblem, key=0)
    state.close_with_gap(job.gap_bound)
    state.violations = list(job.violations)
    no_cache = DiskCache(Path(), None)
    evaluations = EvaluationCache(pool, no_cache, budget.for_evaluations)
    evaluations.remember("transfer", *job.known)
    evaluations.unsaved = []
    context = SearchContext(state, SolutionTree(job.method.route(problem), evaluations), pool)
    resources = Resources(
        no_cache, budget.for_method, lambda: inbox.update.queue_share, lambda _: None, budget.spare
    )
    method = job.method.build(problem, context, resources)
    assert isinstance(method, Portable)
    method.adopt(shared)

    async def close() -> None:
        """Settle the job's subproblem if it is still open, and put its children in its place."""
        if 0 in state.open:
            state.replace(0, await settle(method, state, job.subproblem))

    task = asyncio.create_task(close())
    try:
        while 0 in state.open and not (task.done() or inbox.must_stop()):
            await asyncio.wait([task], timeout=_TURN)
            inbox.silence += _TURN
            for tour in inbox.update.tours:
                state.offer(tour)
        if task.done():
            task.result()
    finally:
        task.cancel()
        await asyncio.gather(task, return_exceptions=True)
        await check_late_legs(context, evaluations, inbox.must_stop)
    return Report(
        children=None if 0 in state.open else list(state.open.values()),
        tours=state.tours,
        priced=state.priced,
        counts=state.counts + Counter(solution_tree_hits=evaluations.counts["solution_tree_hits"]),
        gap_bound=state.gap_bound,
        gap_cause=state.gap_cause,
        given_up=state.given_up,
        given_up_for=state.given_up_for,
        unreached=state.unreached,
        violations=state.violations[len(job.violations) :],
        disproved=state.disproved,
        doubts=state.doubts,
        evaluations=evaluations.unsaved,
    )
