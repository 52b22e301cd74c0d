"""The coordinator's link to a Dask cluster: which workers it has, and what each of them holds."""

import asyncio
import concurrent.futures
import uuid
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, TypeVar

import cloudpickle
from distributed import Client, KilledWorker

from arpsolve.model.errors import ArpsolveError, InputError
from arpsolve.runtime.cluster import job
from arpsolve.runtime.pool import ATTEMPTS

Value = TypeVar("Value")

CONNECTING = 8.0
"""Seconds to wait for the scheduler's first answer."""
WAITING = 12.0
"""Seconds to wait for a first worker, once the scheduler has answered."""
_PATIENCE = 60.0
"""Seconds that a scheduler may be silent, once the link is open."""
_POLL = 0.5
"""Seconds between two polls of the scheduler for its workers."""
_LOST = (concurrent.futures.CancelledError, KilledWorker, OSError, KeyError)
"""What Dask raises when a worker, or the data on it, has gone."""


class Payload:
    """A value that goes to each worker once, and stays there until the run ends."""

    def __init__(self, value: Any) -> None:
        self.pickled: bytes = cloudpickle.dumps(value)


@dataclass
class RemoteWorker:
    """What the link knows of one worker, which does one thing at a time with all its threads."""

    address: str
    gone: "asyncio.Future[None]"
    """A future that is done once the worker has left the cluster."""
    busy: bool = False
    paused: bool = False
    """Whether Dask has paused the worker for lack of memory. It then begins nothing new."""
    stalled: asyncio.Event = field(default_factory=asyncio.Event)
    """An event that is set when the worker is found paused, with work that it has not begun."""
    payloads: dict[Payload, Any] = field(default_factory=dict)
    """Dask's future for each payload that the worker holds."""


class Link:
    """Connects to a Dask scheduler, keeps track of its workers, and runs functions on them."""

    def __init__(self, client: Any) -> None:
        """`client` is an address, or a Dask client. That one is only asked for its address."""
        self.address: str = client if isinstance(client, str) else client.scheduler.address
        self.workers: dict[str, RemoteWorker] = {}
        self.on_poll: Callable[[], Awaitable[None]] | None = None
        self.last_call: tuple[Any, ...] = ()
        """A function and its arguments, for the workers to call when the link closes."""
        self._security = None if isinstance(client, str) else client.security
        self._client: Any = None
        self._identity = job.identity()
        self._changed = asyncio.Event()
        self._watching: asyncio.Task[None] | None = None

    @property
    def running(self) -> int:
        """The number of workers that are not paused."""
        return sum(not worker.paused for worker in self.workers.values())

    async def open(self) -> None:
        """Connect to the scheduler, wait for a first worker, and begin to poll for others."""
        try:
            self._client = Client(
                self.address,
                asynchronous=True,
                security=self._security,
                set_as_default=False,
                timeout=CONNECTING,
                name="arpsolve",
            )
            await _in_time(self._client, CONNECTING + 2)
        except Exception as error:  # Dask has no one class for a bad address or a bad certificate.
            raise InputError(
                f"No Dask scheduler answers at {self.address}: {_cause(error)}. Check the address "
                "and any TLS settings."
            ) from error
        deadline = asyncio.get_running_loop().time() + WAITING
        while not await self._find_workers():
            if asyncio.get_running_loop().time() > deadline:
                raise InputError(
                    f"The scheduler at {self.address} has had no workers for {WAITING:g} s. "
                    f"Start one with: dask worker {self.address}"
                )
            await asyncio.sleep(_POLL)
        self._watching = asyncio.create_task(self._watch())

    async def close(self) -> None:
        """Stop polling, make the `last_call`, and disconnect.

        The scheduler then frees all that this run has sent.
        """
        if self._watching is not None:
            while self._watching.cancel():  # A poll that is inside Dask may drop the first.
                await asyncio.wait([self._watching], timeout=_POLL)
            await asyncio.gather(self._watching, return_exceptions=True)
        with suppress(Exception):
            if self.last_call:
                await self.call_all(*self.last_call)
        with suppress(Exception):
            await _in_time(self._client.close(), _POLL)

    async def call_all(self, function: Callable[..., None], *arguments: Any) -> None:
        """Call `function` on every worker, beside whatever it is doing. Some may miss it."""
        called = self._client.run(
            function, *arguments, workers=list(self.workers), on_error="ignore"
        )
        with suppress(OSError):
            await _in_time(called, 2 * _POLL)

    async def run(
        self, function: Callable[..., Value], payloads: list[Payload], last: Callable[[], Any]
    ) -> Value:
        """Call `function(*payloads, last())` on a free worker, and on another if that one dies."""
        deaths = stalls = 0
        while deaths < ATTEMPTS:
            worker = await self._free_worker()
            call = asyncio.create_task(self._call(worker, function, payloads, last()))
            stalled = asyncio.create_task(worker.stalled.wait())
            try:
                assert self._watching is not None
                ends: list[asyncio.Future[Any]] = [call, stalled, worker.gone, self._watching]
                await asyncio.wait(ends, return_when=asyncio.FIRST_COMPLETED)
                self._check()
                if call.done() and not call.cancelled():
                    return call.result()
            except _LOST:
                await asyncio.wait([worker.gone], timeout=4 * _POLL)
            except (ArpsolveError, MemoryError):
                raise
            except Exception as error:
                raise ArpsolveError(
                    f"The worker {worker.address} failed: {_cause(error)}"
                ) from error
            finally:
                call.cancel()
                stalled.cancel()
                worker.busy = False
                self._changed.set()
            stalled_there = (worker.paused or worker.stalled.is_set()) and not worker.gone.done()
            deaths, stalls = deaths + (not stalled_there), stalls + stalled_there
            worker.payloads.clear()
            if stalls >= ATTEMPTS * max(len(self.workers), 1):
                raise ArpsolveError(
                    f"Dask has paused a worker {stalls} times before the same piece of work, for "
                    "lack of memory. Give the workers more, and resume the run."
                )
        raise ArpsolveError(
            f"{ATTEMPTS} workers died on the same piece of work. The black box may crash, or the "
            "workers may lack memory."
        )

    async def _call(
        self,
        worker: RemoteWorker,
        function: Callable[..., Value],
        payloads: list[Payload],
        last: Any,
    ) -> Value:
        """Send a worker the payloads that it lacks, and run `function(*payloads, last)` there."""
        for payload in payloads:
            if payload not in worker.payloads:
                sent = await self._send(worker, payload.pickled)
                worker.payloads[payload] = self._submit(worker, cloudpickle.loads, sent)
        held = [worker.payloads[payload] for payload in payloads]
        value: Value = await self._submit(worker, function, *held, await self._send(worker, last))
        return value

    async def _send(self, worker: RemoteWorker, value: Any) -> Any:
        """Copy a value to one worker, and return Dask's future for it."""
        sent = await self._client.scatter(
            [value], workers=[worker.address], hash=False, direct=False
        )
        return sent[0]

    def _submit(self, worker: RemoteWorker, function: Callable[..., Any], *arguments: Any) -> Any:
        """Start a function on one worker, and return Dask's future for its value."""
        key = f"arpsolve-{function.__name__}-{uuid.uuid4().hex}"
        return self._client.submit(function, *arguments, key=key, workers=[worker.address])

    async def _free_worker(self) -> RemoteWorker:
        """Wait for a worker that is neither busy nor paused, mark it busy, and return it.

        It waits even with every worker gone, as for the next jobs of a batch queue.
        """
        while True:
            self._check()
            for worker in self.workers.values():
                if not (worker.busy or worker.paused):
                    worker.busy = True
                    worker.stalled.clear()
                    return worker
            self._changed.clear()
            await self._changed.wait()

    def _check(self) -> None:
        """Raise the error that has ended the polling, if there is one."""
        if self._watching is not None and self._watching.done():
            self._watching.result()

    async def _watch(self) -> None:
        """Poll the scheduler for its workers until cancelled, and call `on_poll` each time."""
        try:
            while True:
                await asyncio.sleep(_POLL)
                await self._find_workers()
                if self.on_poll is not None:
                    await self.on_poll()
        finally:
            self._changed.set()

    async def _find_workers(self) -> bool:
        """Bring `workers` up to date with the scheduler, and tell whether there are any."""
        try:
            addresses = await _in_time(self._client.nthreads(), _PATIENCE)
            running = await _in_time(self._client.scheduler.ncores_running(), _PATIENCE)
        except Exception as error:
            raise ArpsolveError(
                f"The scheduler at {self.address} is lost. The run is saved, and can be resumed "
                "with or without a cluster."
            ) from error
        for address in self.workers.keys() - addresses.keys():
            self.workers.pop(address).gone.set_result(None)
        await asyncio.gather(*map(self._admit, addresses.keys() - self.workers.keys()))
        await asyncio.gather(
            *(self._note(w, w.address not in running) for w in self.workers.values())
        )
        return bool(self.workers)

    async def _note(self, worker: RemoteWorker, paused: bool) -> None:
        """Record whether a worker is paused, and take its work away if it has stalled.

        Work is taken from a worker only if it is idle, and was paused at the last poll too.
        """
        was_paused, worker.paused = worker.paused, paused
        if was_paused and not paused:
            self._changed.set()
        if was_paused and paused and not worker.busy:
            worker.payloads.clear()  # They may be what fills it.
        if was_paused and paused and worker.busy:
            asked = self._client.run(job.is_idle, workers=[worker.address], on_error="ignore")
            with suppress(OSError):
                if (await _in_time(asked, 2 * _POLL)).get(worker.address):
                    worker.stalled.set()

    async def _admit(self, address: str) -> None:
        """Add a new worker to `workers`, or raise if its arpsolve differs from this one.

        A worker that does not answer in time is asked again at the next poll.
        """
        asked = self._client.run(job.identity, workers=[address], on_error="return")
        try:
            theirs = (await _in_time(asked, job.SILENCE / 2))[address]
        except (OSError, KeyError):
            return
        if isinstance(theirs, OSError):
            return
        if theirs != self._identity:
            has = theirs if isinstance(theirs, str) else f"unusable ({_cause(theirs)})"
            raise InputError(
                f"arpsolve is version {self._identity} here, but {has} on the worker {address}. "
                "Install the same on every machine."
            )
        self.workers[address] = RemoteWorker(address, asyncio.get_running_loop().create_future())
        self._changed.set()


def _cause(error: BaseException) -> str:
    """Return an error's message with no full stop, or its type if it has no message."""
    return str(error).strip().rstrip(".") or type(error).__name__


async def _in_time(step: Awaitable[Value], seconds: float) -> Value:
    """Await `step`, or raise `TimeoutError` after so many seconds.

    In Python 3.11, `asyncio.wait_for` drops a cancellation that comes just as its step ends.
    """
    async with asyncio.timeout(seconds):
        return await step
