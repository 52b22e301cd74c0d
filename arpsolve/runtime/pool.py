"""This machine's workers: threads for compiled code, and processes for a black box in Python."""

import asyncio
import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import cloudpickle
import loky

from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.threads import Cores
from arpsolve.model.batch import batch_form
from arpsolve.model.capabilities import black_box, has_black_box
from arpsolve.model.errors import ArpsolveError
from arpsolve.model.optional import optional
from arpsolve.model.problem import SequencingProblem
from arpsolve.runtime.black_boxes import call_box, call_in_worker, start_worker

Value = TypeVar("Value")

ATTEMPTS = 4
"""A batch that loses its worker this often is taken to be the cause."""
_LAST_PIECES = 0.15
"""Seconds for which a run that has stopped lets its threads save what they have finished."""
_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
"""The variables that keep a worker's libraries to one thread, unless the user has set them.

There is a worker for each core, so a library's own threads would only get in the way.
"""


class LocalPool:
    """Runs computations and calls of the black boxes on `count` cores of this machine."""

    def __init__(self, problem: SequencingProblem, count: int, processes: bool = True) -> None:
        self._problem, self.count = problem, count
        self._cores = Cores(count)
        self._threads = ThreadPoolExecutor(2 * count + 2, thread_name_prefix="arpsolve")
        self._under_way: set[Future[Any]] = set()
        self._only_thread = asyncio.Lock()
        self._fingerprint: str | None = None
        self._keeps_calls = False
        self._processes: Any = None
        self._pickled: bytes | None = None
        if processes and has_black_box(problem, "transfer"):
            with suppress(Exception):  # Any object can refuse in its own way.
                self._pickled = cloudpickle.dumps(problem)

    @property
    def callers(self) -> int:
        """How many batches can be evaluated at once."""
        return self.count

    async def open(self) -> None:
        """Connect to any workers on other machines. A local pool has none, and does nothing."""

    async def leave(self) -> None:
        """Disconnect from any workers that are elsewhere."""

    def is_compiled(self, box: str) -> bool:
        """Tell whether a black box has a compiled form, and so needs no worker process.

        A box that the problem lacks counts as compiled, since it needs none either.
        """
        problem = self._problem
        return not has_black_box(problem, box) or batch_form(black_box(problem, box)) is not None

    def has_processes_for(self, box: str) -> bool:
        """Tell whether the calls of this box go to worker processes."""
        return self._pickled is not None and not self.is_compiled(box)

    @contextmanager
    def in_this_process(self) -> Iterator[None]:
        """Keep every call in this process within the block, so none waits for a worker to start."""
        self._keeps_calls = True
        try:
            yield
        finally:
            self._keeps_calls = False

    async def fingerprint_of_b(self) -> str | None:
        """Return the fingerprint of B on this machine, or None for a problem that has none."""
        probe = optional(self._problem).arpsolve_fingerprint_of_b
        if self._fingerprint is None and probe is not None:
            async with self._only_thread:
                self._fingerprint = self._fingerprint or await self.in_thread(probe)
        return self._fingerprint

    def subproblems_at_once(self) -> int:
        """Return how many subproblems to work on together.

        That is one more than there are cores, so that one is refined while another waits for B.
        """
        return self.count + 1

    async def compute(self, function: Callable[..., Value], *arguments: Any) -> Value:
        """Run `function(*arguments, cores)` in a thread, and return its value."""
        return await self.in_thread(function, *arguments, self._cores)

    async def in_thread(self, function: Callable[..., Value], *arguments: Any) -> Value:
        """Run `function(*arguments)` in a thread, and return its value."""
        future = self._threads.submit(function, *arguments)
        self._under_way.add(future)
        future.add_done_callback(self._under_way.discard)
        return await asyncio.wrap_future(future)

    async def let_pieces_end(self) -> None:
        """After `close`, give the threads a moment to save what they have finished."""
        deadline = time.monotonic() + _LAST_PIECES
        while self._under_way and time.monotonic() < deadline:
            await asyncio.sleep(0.005)

    async def call(self, box: str, requests: Floats) -> tuple[Floats, float]:
        """Return a black box's answers to a batch of requests, and the seconds that they took.

        If a worker process dies, the batch is tried again on new ones.
        """
        if self.is_compiled(box):
            # It releases the GIL, so a thread does as much as a process, with nothing to start.
            return await self.in_thread(call_box, self._problem, box, requests)
        if self._pickled is None or self._keeps_calls:
            async with self._only_thread:  # It stays here, and may not be thread-safe.
                return await self.in_thread(call_box, self._problem, box, requests)
        for _ in range(ATTEMPTS):
            if self._processes is None:
                self._processes = loky.ProcessPoolExecutor(
                    self.count,
                    initializer=start_worker,
                    initargs=(self._pickled, os.getpid()),
                    env={name: os.environ.get(name, "1") for name in _THREAD_COUNTS},
                )
            processes = self._processes
            try:
                return await _outcome(processes.submit(call_in_worker, box, requests))
            except BrokenProcessPool:
                if self._processes is processes:
                    self._stop_processes()
        raise ArpsolveError(
            f"A worker died {ATTEMPTS} times in {box} of {self._problem.name}. The black box may "
            "crash, or the system may be killing it for lack of memory."
        )

    def close(self) -> None:
        """Stop the threads and kill the worker processes, without waiting for their work.

        A kernel that is under way finishes its piece in the background.
        """
        self._cores.stop()
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._stop_processes()

    def _stop_processes(self) -> None:
        """Kill the worker processes, if there are any, and wait until they have gone."""
        if self._processes is not None:
            self._processes.shutdown(wait=True, kill_workers=True)
            self._processes = None


async def _outcome(future: Any) -> tuple[Floats, float]:
    """Wait for a loky future, and never cancel it: loky fails on those when it kills workers."""
    wrapped: asyncio.Future[tuple[Floats, float]] = asyncio.wrap_future(future)
    wrapped.add_done_callback(lambda done: done.cancelled() or done.exception())
    return await asyncio.shield(wrapped)
