"""Has a cluster settle the subproblems: whole while there are enough of them, or else in parts."""

import asyncio
import time
import uuid
from collections.abc import Callable
from contextlib import nullcontext, suppress
from typing import Any, NamedTuple

from arpsolve.kernels.held import Held
from arpsolve.methods.choice import MethodChoice
from arpsolve.model.errors import ArpsolveError
from arpsolve.model.problem import SequencingProblem
from arpsolve.runtime.cluster import job
from arpsolve.runtime.cluster.job import Job, Report, Update
from arpsolve.runtime.cluster.payloads import Parcel
from arpsolve.runtime.cluster.pool import ClusterPool
from arpsolve.runtime.evaluation_cache import EvaluationCache
from arpsolve.runtime.pool import ATTEMPTS
from arpsolve.search.context import Resources, SearchContext
from arpsolve.search.corrections import Correctable
from arpsolve.search.model import Method, Portable, Subproblem
from arpsolve.search.solver import FirstTours, PeelAndBound

_GRACE = 1.0
"""Seconds that a run which has to stop still waits for reports."""
_TICK = 0.05
_ENOUGH = 3
"""From so many open subproblems on, each is a job, however many workers that leaves idle."""


class Coordinator(NamedTuple):
    """The parts of a run that stay on this machine while a cluster settles its subproblems."""

    problem: SequencingProblem
    pool: ClusterPool
    evaluations: EvaluationCache
    context: SearchContext
    resources: Resources


class OnCluster(PeelAndBound):
    """Runs Peel-and-Bound on a cluster.

    A subproblem is settled here, with its parts on the workers. But if its method is `Portable` and
    enough others are open, one worker settles it as a job, and reports to this state.
    """

    def __init__(
        self, choice: MethodChoice, method: Method[Any], first_tours: FirstTours, local: Coordinator
    ) -> None:
        at_once = local.pool.subproblems_at_once if isinstance(method, Portable) else lambda: 1
        super().__init__(method, first_tours, local.context.state, at_once)
        self.choice, self.problem, self.route = choice, local.problem, local.context.route
        self.pool, self.evaluations, self.resources = local.pool, local.evaluations, local.resources
        self.pool.link.on_poll = self._broadcast
        self._shared: Held | None = None
        """A list of what the method has prepared for its jobs."""
        self._has_announced, self._turn = False, asyncio.Lock()
        self._jobs: dict[str, tuple[Subproblem, asyncio.Task[list[Subproblem]]]] = {}
        """The subproblem and the task of each job that has not reported yet, by its name."""
        self._stopping = False

    async def prepare(self) -> None:
        """Prepare the method here, and keep what it has made for any jobs."""
        await super().prepare()
        if isinstance(self.method, Portable):
            self._shared = Held([self.method.shared()])

    async def settle(self, subproblem: Subproblem) -> list[Subproblem]:
        """Settle one subproblem here or as a job, and return those that take its place."""
        if self._shared is None or not self._has_enough_open():
            async with self._turn if self.choice.one_at_a_time else nullcontext():
                return await super().settle(subproblem)
        name = uuid.uuid4().hex
        task = asyncio.create_task(self._work(name, subproblem))
        self._jobs[name] = subproblem, task
        return await asyncio.shield(task)  # Its report counts even if the search ends first.

    async def collect_reports(self, must_stop: Callable[[], bool]) -> None:
        """Wait for the jobs of a search that has been cancelled: any of them may void the proof.

        A subproblem whose report does not come is open afterwards, even if its bound had closed it.
        """
        tasks = [task for _, task in self._jobs.values()]
        try:
            await self._wait_for(tasks, must_stop)
            if not must_stop():
                await asyncio.gather(*tasks)  # All are done, and this raises what one has raised.
                return
            self._stopping, deadline = True, time.monotonic() + _GRACE
            await self._wait_for(tasks, lambda: time.monotonic() > deadline)
        finally:
            if self._jobs:
                self._stopping = True
                names = list(self._jobs)
                self.pool.link.last_calls.append((job.receive_update, names, self._update()))
            for subproblem, task in self._jobs.values():
                task.cancel()
                self.state.reopen(subproblem)
            await asyncio.gather(*tasks, return_exceptions=True)
            self._jobs, self._stopping = {}, False

    def _has_enough_open(self) -> bool:
        """Tell whether so many subproblems are open that each goes whole to a worker."""
        return len(self.state.open) >= min(max(self.pool.callers, 2), _ENOUGH)

    async def _wait_for(self, tasks: list[asyncio.Task[Any]], give_up: Callable[[], bool]) -> None:
        """Keep the jobs updated until these tasks are done, or until `give_up()`."""
        while not (all(task.done() for task in tasks) or give_up()):
            with suppress(Exception):  # If the scheduler is lost, the tasks say so.
                await self._broadcast()
            await asyncio.wait(tasks, timeout=_TICK)

    async def _work(self, name: str, subproblem: Subproblem) -> list[Subproblem]:
        """Run a subproblem's job, take in its report, and return its children.

        A job that gives up is sent again. If the run is stopping, the subproblem itself is
        returned.
        """
        assert self._shared is not None
        await self.pool.in_thread(self.pool.payloads.of, self._shared)
        for _ in range(ATTEMPTS):
            packed = await self.pool.run(job.work, self._job(name, subproblem), whole=True)
            report: Report = await self.pool.in_thread(packed.unpacked)
            self._take_in(subproblem, report)
            if report.children is not None or self._stopping:
                del self._jobs[name]
                return [subproblem] if report.children is None else report.children
        raise ArpsolveError(
            f"A worker gave up {ATTEMPTS} times, after {job.SILENCE:g} s without an update from "
            "here. The network or a callback may be too slow."
        )

    def _take_in(self, subproblem: Subproblem, report: Report) -> None:
        """Add a job's report to the state. Its bounds count only if its subproblem is open."""
        state = self.state
        for batch in report.evaluations:
            self.evaluations.add(*batch)
        for violation in report.violations:
            if isinstance(self.method, Correctable):
                self.method.lower(violation)  # The proof starts again here, on these weights.
        state.correct(report.violations)
        for reason in report.doubts:
            state.doubt(reason)
        state.priced += report.priced
        state.counts.update(report.counts)
        for tour in report.tours:
            state.offer(tour)
        if report.disproved:
            state.disprove()
        if state.is_open(subproblem):
            # What the job has closed with a gap is worth no more than the best tour that it knew.
            known = state.value_of(report.tours[0].order) if report.tours else None
            state.close_with_gap(report.gap_bound, report.gap_cause, known)
            state.give_up(report.given_up, report.given_up_for, report.unreached)

    def _job(self, name: str, subproblem: Subproblem) -> Callable[[], Parcel]:
        """Return a function that packs the job for a subproblem.

        It is called once a worker is free, so that the job's update is fresh.
        """

        def write() -> Parcel:
            """Pack the job, with the search's state as it is now and the legs already known."""
            # A compiled B is faster to call again than to look up and send.
            reach = 0 if self.pool.is_compiled("transfer") else self.route.size
            known = self.evaluations.known_for(subproblem, reach)
            update, gap_bound, violations = (
                self._update(),
                self.state.gap_bound,
                self.state.violations,
            )
            written = Job(name, self.choice, subproblem, update, gap_bound, violations, known)
            assert self._shared is not None
            return self.pool.payloads.parcel((self.problem, self._shared.value, written))

        return write

    def _update(self) -> Update:
        """Return the news for running jobs: the best tours, the queue, and whether to stop."""
        return Update(self.state.tours, self.resources.queue_share(), self._stopping)

    async def _broadcast(self) -> None:
        """Send the latest update to every job, and say what the workers do if no method does."""
        count, running = len(self.pool.link.workers), self.pool.link.running
        has_news = bool(self._jobs) or not count or running < count
        if has_news or self._has_announced:
            busy = sum(worker.load > 0 for worker in self.pool.link.workers.values())
            phase = f"{min(busy, running)} of {count} workers busy"
            phase += f": {count - running} paused for lack of memory" * (running < count)
            self.resources.announce(phase if count else "waiting for workers")
        self._has_announced = has_news
        if self._jobs:
            await self.pool.link.call_all(job.receive_update, list(self._jobs), self._update())
