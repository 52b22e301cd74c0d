"""Has a cluster settle the subproblems, and call a black box that is written in Python."""

import asyncio
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import cloudpickle

from arpsolve.kernels.arrays import Floats
from arpsolve.methods.choice import MethodChoice
from arpsolve.model.errors import ArpsolveError, InputError
from arpsolve.model.problem import SequencingProblem
from arpsolve.runtime.black_boxes import call_box
from arpsolve.runtime.cluster import job
from arpsolve.runtime.cluster.job import Job, Report, Update, WithSameB
from arpsolve.runtime.cluster.link import Link, Payload
from arpsolve.runtime.evaluation_cache import EvaluationCache
from arpsolve.runtime.pool import ATTEMPTS, LocalPool
from arpsolve.search.context import Resources, SearchContext
from arpsolve.search.model import Portable, Subproblem
from arpsolve.search.solver import FirstTours, PeelAndBound

_GRACE = 1.0
"""Seconds that a run which has to stop still waits for reports."""
_TICK = 0.05


class ClusterPool(LocalPool):
    """A pool that sends the batches of a black box in Python to a cluster.

    A compiled box is faster to run on this machine.
    """

    def __init__(self, problem: SequencingProblem, count: int, client: Any, chained: bool) -> None:
        if not isinstance(client, str) and not hasattr(getattr(client, "scheduler", 0), "address"):
            raise InputError(f"{client!r} is not an open Dask client or a scheduler's address.")
        try:
            self._payload = Payload(problem)
        except Exception as error:  # Any object can refuse in its own way.
            raise InputError(f"{problem.name} cannot be sent to a cluster: {error}.") from error
        super().__init__(problem, count, processes=False)
        self.link = Link(client)
        self._lacks_check, self._is_open = chained, False

    async def payload(self) -> Payload:
        """Return the problem, packed for the workers.

        With chained timing, a worker accepts it only if it has the same B.
        """
        # Another caller may have added the check during the wait.
        if self._lacks_check and (own := await self.fingerprint_of_b()) and self._lacks_check:
            self._payload = Payload(WithSameB(self._payload.pickled, own))
        self._lacks_check = False
        return self._payload

    @property
    def callers(self) -> int:
        """The number of workers that are not paused, or 1 if there is none."""
        return max(self.link.running, 1)

    def subproblems_at_once(self) -> int:
        """Return how many subproblems to work on together: one for each worker."""
        return self.callers

    async def open(self) -> None:
        """Connect to the cluster, and wait for its first worker."""
        await self.link.open()
        self._is_open = True

    async def leave(self) -> None:
        """Disconnect from the cluster."""
        await self.link.close()

    async def call(self, box: str, requests: Floats) -> tuple[Floats, float]:
        """Return a black box's answers to a batch of requests, and the seconds that they took.

        The cluster computes them, unless the black box is compiled or the cluster is not open.
        """
        if self.is_compiled(box) or not self._is_open:
            return await super().call(box, requests)
        return await self.link.run(_call_batch, [await self.payload()], lambda: (box, requests))


def _call_batch(problem: SequencingProblem, batch: tuple[str, Floats]) -> tuple[Floats, float]:
    """Call a black box on a batch, which is the box's name and its requests."""
    return call_box(problem, *batch)


class Coordinator(NamedTuple):
    """The parts of a run that stay on this machine while a cluster settles its subproblems."""

    pool: ClusterPool
    evaluations: EvaluationCache
    context: SearchContext
    resources: Resources


class OnCluster(PeelAndBound):
    """Runs Peel-and-Bound on a cluster: workers settle subproblems, and report to this state."""

    method: Portable[Any]

    def __init__(
        self,
        choice: MethodChoice,
        method: Portable[Any],
        first_tours: FirstTours,
        local: Coordinator,
    ) -> None:
        super().__init__(method, first_tours, local.context.state, local.pool.subproblems_at_once)
        self.choice, self.route = choice, local.context.route
        self.pool, self.evaluations, self.resources = local.pool, local.evaluations, local.resources
        self._shared: Payload
        self._jobs: dict[str, tuple[Subproblem, asyncio.Task[list[Subproblem]]]] = {}
        """The subproblem and the task of each job that has not reported yet, by its name."""
        self._stopping = False

    async def prepare(self) -> None:
        """Prepare the method here, pack what it has made for the workers, and begin the updates."""
        await super().prepare()
        self._shared = await self.pool.in_thread(Payload, self.method.shared())
        self.pool.link.on_poll = self._broadcast

    async def settle(self, subproblem: Subproblem) -> list[Subproblem]:
        """Have a worker settle one subproblem, and return those that take its place."""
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
                self.pool.link.last_call = job.receive_update, list(self._jobs), self._update()
            for subproblem, task in self._jobs.values():
                task.cancel()
                self.state.reopen(subproblem)
            await asyncio.gather(*tasks, return_exceptions=True)
            self._jobs, self._stopping = {}, False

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
        payloads = [await self.pool.payload(), self._shared]
        for _ in range(ATTEMPTS):
            pickled = await self.pool.link.run(job.work, payloads, self._job(name, subproblem))
            report: Report = await self.pool.in_thread(cloudpickle.loads, pickled)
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

    def _job(self, name: str, subproblem: Subproblem) -> Callable[[], bytes]:
        """Return a function that pickles the job for a subproblem.

        It is called once a worker is free, so that the job's update is fresh.
        """

        def write() -> bytes:
            """Pickle the job, with the search's state as it is now and the legs already known."""
            # A compiled B is faster to call again than to look up and send.
            reach = 0 if self.pool.is_compiled("transfer") else self.route.size
            known = self.evaluations.known_for(subproblem, reach)
            update, gap_bound, violations = (
                self._update(),
                self.state.gap_bound,
                self.state.violations,
            )
            written = Job(name, self.choice, subproblem, update, gap_bound, violations, known)
            return bytes(cloudpickle.dumps(written))

        return write

    def _update(self) -> Update:
        """Return the news for running jobs: the best tours, the queue, and whether to stop."""
        return Update(self.state.tours, self.resources.queue(), self._stopping)

    async def _broadcast(self) -> None:
        """Announce how many workers are busy, and send the latest update to every job."""
        count, running = len(self.pool.link.workers), self.pool.link.running
        phase = f"{min(len(self._jobs), running)} of {count} workers busy"
        phase += f": {count - running} paused for lack of memory" * (running < count)
        self.resources.announce(phase if count else "waiting for workers")
        await self.pool.link.call_all(job.receive_update, list(self._jobs), self._update())
