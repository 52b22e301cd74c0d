"""One run, from opening its folder to its result. It puts the parts together and hands them out."""

import importlib.util
import math
import time
from collections import Counter
from collections.abc import Coroutine
from contextlib import AsyncExitStack, nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from arpsolve.folders import computed_folder
from arpsolve.kernels.ahead import PROCESS_BYTES, compile_ahead
from arpsolve.methods.given_order import flown_again
from arpsolve.model.capabilities import doubts_of, is_ours, own_fingerprint
from arpsolve.model.errors import ArpsolveError, InputError
from arpsolve.model.optional import optional
from arpsolve.model.problem import SequencingProblem
from arpsolve.model.result import Result, Status, Tour
from arpsolve.model.time_limit import GRACE
from arpsolve.runtime import machine
from arpsolve.runtime.checkpoint import Checkpoint, open_checkpoint
from arpsolve.runtime.doubts import warn
from arpsolve.runtime.evaluation_cache import EvaluationCache
from arpsolve.runtime.event_loop import run_to_end
from arpsolve.runtime.late import check_late_legs
from arpsolve.runtime.memory import memory_budget
from arpsolve.runtime.monitor import Gauges, Monitor
from arpsolve.runtime.part_files import PartFiles
from arpsolve.runtime.pool import LocalPool
from arpsolve.runtime.preparing import prepare_problem
from arpsolve.runtime.recheck import recheck
from arpsolve.runtime.runs import SEARCH_FACT, WARNINGS_FACT
from arpsolve.runtime.same_b import OTHER_B, has_same_b
from arpsolve.runtime.saving import Saver
from arpsolve.runtime.scheduler import MustStop, Oversight, Scheduler, Work, completed
from arpsolve.runtime.settings import Settings
from arpsolve.search.context import Resources, SearchContext
from arpsolve.search.model import Subproblem
from arpsolve.search.solution_tree import SolutionTree
from arpsolve.search.solver import PeelAndBound, Solver
from arpsolve.search.state import SearchState
from arpsolve_cache.disk import DiskCache
from arpsolve_cache.errors import WriteError

if TYPE_CHECKING:
    from arpsolve.runtime.cluster.coordinator import OnCluster


class Run:
    """One run of one problem: its state, its workers, its folder and its search."""

    def __init__(self, problem: SequencingProblem, settings: Settings) -> None:
        """Put the parts together. What cannot be used is refused before any folder is made."""
        self.problem, self.settings = problem, settings
        self.state = SearchState(settings.method.policy)
        self.pool = pool = _pool_for(problem, settings)
        in_python = not pool.is_compiled("transfer")
        processes = pool.count if in_python and settings.client is None else 0
        allowed = settings.memory or machine.memory_allowed()
        self._allowed, self._memory = (
            allowed,
            memory_budget(allowed, processes, bool(settings.memory)),
        )
        self._memory.tune_allocator()
        self._parts = PartFiles.of_run(settings.folder or Path(), settings.started)
        cache = DiskCache(computed_folder(), own_fingerprint(problem))
        self._evaluations = EvaluationCache(pool, cache, self._memory.for_evaluations)
        gauges = Gauges(
            assumes=lambda: self._solver.assumes,
            transfers=lambda: self._evaluations.calls + self.state.priced,
            counts=self._counts,
            memory=partial(machine.resident_memory, with_workers=in_python),
        )
        self.monitor = Monitor(problem, settings, self.state, gauges)
        self.monitor.settings = settings.as_keywords(problem, pool.count, allowed)
        tree = SolutionTree(settings.method.route(problem), self._evaluations)
        self.context = SearchContext(self.state, tree, pool)
        self.resources = Resources(
            cache,
            self._memory.for_method,
            self._queue_share,
            self.monitor.announce,
            self._memory.spare,
            self._parts,
            self._warn_of_memory,
        )
        self._cluster = None if settings.client is None else self._on_cluster()
        self._solver: Solver = self._cluster or self._on_this_machine()
        self._saver = Saver(self.state, self._evaluations, self.monitor, self._parts)
        self._problem_is_ready = False
        chained = settings.method.timing == "chained"
        self._b_is_unchecked = chained and optional(problem).arpsolve_fingerprint_of_b is not None

    async def run(self) -> Result | None:
        """Search until done or stopped. Return None if interrupted before it has a tour."""
        monitor = self.monitor
        scheduler = Scheduler(
            self.state,
            Work(self._first_tour, self._prepare, self._solver.search, self._wind_up),
            Oversight(
                monitor.limit_reached,
                monitor.on_tick,
                self._saver.save_if_free,
                self.settings.started,
            ),
        )
        async with AsyncExitStack() as stack:
            stack.push_async_callback(self.pool.leave)
            stack.callback(self.pool.close)
            if not await self._in_time(self.pool.open(), "the cluster had a worker ready"):
                return None
            if not await self._begin(stack):
                return None
            self._compile_ahead()
            status: Status = "interrupted"
            try:
                monitor.doubts.warn_of_new()
                status = await scheduler.run()
                await self._review(status)
            except WriteError:
                self._saver.checkpoint = None  # It is out of step with the folder now.
                raise
            finally:
                self.pool.close()
                result = await self._saver.end(status)
                if self._parts.enabled:
                    await self.pool.let_pieces_end()
            monitor.doubts.warn_of_new()
            for place in monitor.doubts.gap_causes():
                warn(place)
            for message in monitor.closing_warnings(status):
                warn(message)
            return result

    async def _in_time(self, step: Coroutine[Any, Any, None], outcome: str) -> bool:
        """Await a step that comes before the search. Return False if the run is interrupted.

        A step that outlasts the time limit is left undone, with a warning.
        """
        monitor, overdue = self.monitor, self.settings.limit.for_step()
        if await completed(step, lambda: monitor.interrupted.is_set() or overdue()):
            return True
        if not monitor.interrupted.is_set():
            warn(f"The time limit passed before {outcome}.")
        return not monitor.interrupted.is_set()

    def _compile_ahead(self) -> None:
        """Have other processes compile what the search will need, while this one finds tours.

        This one often waits for them, so they get every core.
        """
        fit = int(min(self._memory.total / PROCESS_BYTES, self.pool.count))
        if fit and self.pool.count > 1 and self.state.open:
            compile_ahead(self.settings.method.slow_kernels(self.problem), fit)

    async def _first_tour(self) -> None:
        """Have the method find a first tour.

        Its calls come one at a time, so under a time limit our B waits for no worker.
        """
        await self._prepare_problem()
        hurried = self.settings.time_limit is not None and is_ours(self.problem)
        with self.pool.in_this_process() if hurried else nullcontext():
            await self.settings.method.first_tour(self.context, self.problem)

    async def _prepare(self) -> None:
        """Check that B is the folder's, and then have the search prepare itself."""
        await self._keep_to_one_b()
        await self._prepare_problem()
        await self._solver.prepare()

    async def _prepare_problem(self) -> None:
        """Do the problem's own long work, unless it has none or that is done."""
        preparation = optional(self.problem).arpsolve_preparation
        if preparation is not None and not self._problem_is_ready:
            work = preparation(), self._parts, self.monitor
            for message in await self.pool.compute(prepare_problem, *work):
                warn(message)
            self._problem_is_ready = True
            self.monitor.note_ready()

    async def _review(self, status: Status) -> None:
        """Have the problem check the final tours, as far as the time limit and Ctrl-C allow."""
        if optional(self.problem).arpsolve_review is None or not self.state.has_answer:
            return

        async def review() -> None:
            """Prepare the problem, which a finished run has not yet done, and check its tours."""
            await self._prepare_problem()
            await self.pool.compute(self.monitor.reviewer())

        overdue, stopped = self.settings.limit.for_step(), status == "interrupted"
        grace_ends = time.monotonic() + GRACE * stopped

        def must_stop() -> bool:
            """Report progress, and tell whether the checks have to be left undone."""
            self.monitor.on_tick()
            return overdue() or (
                self.monitor.interrupted.is_set() and time.monotonic() > grace_ends
            )

        await completed(review(), must_stop)

    async def _keep_to_one_b(self) -> None:
        """Start the proof again if the folder's B is not this machine's."""
        if not self._b_is_unchecked:
            return
        state, checkpoint = self.state, self._saver.checkpoint
        fingerprint = await self.pool.fingerprint_of_b()
        resumed = checkpoint if self.settings.resume else None
        if resumed and not await has_same_b(resumed, self.pool):
            kinds, tour = await resumed.kinds_of_answer(), state.incumbent
            tour = tour and await self.pool.compute(flown_again, self.problem, tour, "chained")
            # Nothing is awaited from here on, so no save holds a part of each proof.
            self._parts.forget()
            self._evaluations.forget()
            resumed.void(kinds)
            state.incumbent = tour
            state.restart()
            warn(
                f"The bounds in {resumed.folder} {OTHER_B}. The order of the best tour is kept, "
                "and the proof starts again."
            )
        if checkpoint:
            checkpoint.b_fingerprint = fingerprint
        self._b_is_unchecked = False

    def _on_this_machine(self) -> Solver:
        """Make the search that settles every subproblem here."""
        problem, context, choice = self.problem, self.context, self.settings.method
        if solver := choice.own_solver(problem, context, self.resources):
            return solver
        method = choice.build(problem, context, self.resources)
        at_once = (lambda: 1) if choice.one_at_a_time else self.pool.subproblems_at_once
        return PeelAndBound(method, self._first_tours, self.state, at_once)

    def _on_cluster(self) -> "OnCluster":
        """Make the search that has a cluster's workers settle the subproblems."""
        from arpsolve.runtime.cluster.coordinator import Coordinator, OnCluster
        from arpsolve.runtime.cluster.pool import ClusterPool

        assert isinstance(self.pool, ClusterPool)
        choice = self.settings.method
        method = choice.build(self.problem, self.context, self.resources)
        local = Coordinator(
            self.problem, self.pool, self._evaluations, self.context, self.resources
        )
        return OnCluster(choice, method, self._first_tours, local)

    async def _first_tours(self) -> list[Tour]:
        """Enter the phase of first tours, and return those that the method finds."""
        self.monitor.announce("first tours")
        return await self.settings.method.first_tours(self.context, self.problem, self._parts)

    async def _begin(self, stack: AsyncExitStack) -> bool:
        """Open the folder and restore its search, or start at the root. Offer any initial tour.

        Return False if the run is interrupted meanwhile.
        """
        problem, settings = self.problem, self.settings
        if settings.folder is None:
            self.state.add(Subproblem())
        else:
            self._saver.checkpoint = checkpoint = await stack.enter_async_context(
                open_checkpoint(settings.folder, problem, settings.method, settings.resume)
            )
            if identity := checkpoint.identity_of_parts(problem):
                self._parts.open(identity, checkpoint.facts.get("progress", {}).get("seconds", 0.0))
            stack.callback(self._parts.close)
            self.monitor.tally.earlier |= checkpoint.facts.get("result", {}).get("statistics", {})
            self.monitor.stored_warnings = checkpoint.facts.get(WARNINGS_FACT, [])
            objection = checkpoint.objection_to_bounds(problem)
            await checkpoint.restore(
                self.state, self._evaluations, not objection, self.monitor.is_late
            )
            checking = recheck(
                problem, settings.method.samples, checkpoint, self.pool, self._evaluations
            )
            if not await completed(checking, self.monitor.interrupted.is_set):
                return False
            settings.method.resume(self.state, checkpoint.facts[SEARCH_FACT].get("options", {}))
            if objection:
                await self._save_without_bounds(checkpoint, objection)
        # These concern samples. An enclosure holds on any orbit.
        for reason in [] if settings.method.rigorous else doubts_of(problem):
            self.state.doubt(reason)
        self.state.on_change = self._report_change
        if settings.initial is None:
            return True
        if is_ours(problem):
            return await self._in_time(self._offer_initial(), "the initial order was flown")
        return await completed(self._offer_initial(), self.monitor.interrupted.is_set)

    async def _offer_initial(self) -> None:
        """Offer the tour that the user gave. In a resumed run, it also checks the stored bounds."""
        if isinstance(initial := self.settings.initial, Tour):
            self.state.offer(Tour(legs=initial.legs))
        elif initial is not None:
            if self.settings.resume:
                await self._keep_to_one_b()
            self.state.offer(await self.context.tree.walk(initial))

    async def _save_without_bounds(self, checkpoint: Checkpoint, objection: str) -> None:
        """Save a run whose stored bounds have been dropped, and say why they were.

        The result's file comes first: until the database is saved, a resume does this again.
        """
        state, kept = self.state, "The best tour and the known transfers are kept"
        if checkpoint.turns_rigorous:
            kept, timing = "The best tour is kept", self.settings.method.timing
            if tour := state.incumbent:
                state.incumbent = await self.pool.compute(flown_again, self.problem, tour, timing)
                state.restart()
        if (result := self.monitor.result("interrupted")) is not None:
            checkpoint.write_result(result)
        await self._saver.save_if_free()
        warn(f"The bounds in {checkpoint.folder} {objection}. {kept}, and the proof starts again.")

    async def _wind_up(self, must_stop: MustStop) -> None:
        """Take in the work that was under way when the search was cancelled."""
        try:
            if self._cluster is not None:
                await self._cluster.collect_reports(must_stop)
        finally:
            await check_late_legs(self.context, self._evaluations, must_stop)

    def _warn_of_memory(self, consequence: str, lacking: float) -> None:
        """Say what the run does for lack of memory, and how much would avoid that."""
        enough = 1.02 * (self._allowed + self._memory.to_gain(lacking))
        warn(f"{consequence} --memory {math.ceil(enough / 1e7) * 10}MB would avoid that.")

    def _report_change(self) -> None:
        """Add a better cost or bound to the history, and tell the callback."""
        if (point := self.monitor.improvement()) is not None:
            if self._saver.checkpoint is not None:
                self._saver.checkpoint.note_improvement(*point)
            if self.settings.on_improvement and (result := self.monitor.result("running")):
                self.settings.on_improvement(result)

    def _counts(self) -> Counter[str]:
        """Return the counts of work for `statistics`."""
        return self._evaluations.counts + self.state.counts + Counter(transfers=self.state.priced)

    def _queue_share(self) -> float:
        """Measure the share of the search's memory that the queue takes."""
        return sum(len(each.state) for each in self.state.open.values()) / self._memory.total


def run_search(problem: SequencingProblem, settings: Settings) -> Result:
    """Run a search to its end or its limits, from any thread or event loop."""
    run = Run(problem, settings)
    try:
        result = run_to_end(run.run(), run.monitor.interrupted.set)
    except ArpsolveError as error:
        if not isinstance(error, InputError):
            error.result = run.monitor.result("interrupted")
        raise
    if result is None:
        raise KeyboardInterrupt
    return result


def _pool_for(problem: SequencingProblem, settings: Settings) -> LocalPool:
    """Return the run's workers: this machine's, or a cluster's as well."""
    count = settings.workers or machine.cores_allowed()
    if settings.client is None:
        return LocalPool(problem, count)
    if importlib.util.find_spec("distributed") is None:
        raise InputError(
            "A cluster needs Dask. Install arpsolve with its cluster extra: pip install "
            "'.[cluster]' in the checkout."
        )
    from arpsolve.runtime.cluster.pool import ClusterPool

    return ClusterPool(problem, count, settings.client, settings.method.timing == "chained")
