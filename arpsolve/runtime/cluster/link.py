"""The coordinator's link to a Dask cluster: which workers it has, and which of them gets work."""

import asyncio
import uuid
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any, TypeVar

from distributed import Client

from arpsolve.model.errors import ArpsolveError, InputError
from arpsolve.runtime.cluster import worker as remote
from arpsolve.runtime.cluster.payloads import Parcel
from arpsolve.runtime.cluster.remote_worker import RemoteWorker, begun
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
_GREETING = 5.0
"""Seconds to wait for a new worker's first answer."""
BATCHES_AT_ONCE = 2
"""The batches that a worker is given at a time: one to compute, and the next on its way."""


class Link:
    """Connects to a Dask scheduler, keeps track of its workers, and runs functions on them."""

    def __init__(self, client: Any) -> None:
        """`client` is an address, or a Dask client. That one is only asked for its address."""
        self.address: str = client if isinstance(client, str) else client.scheduler.address
        self.name = uuid.uuid4().hex
        """What the workers know this run by."""
        self.workers: dict[str, RemoteWorker] = {}
        self.on_poll: Callable[[], Awaitable[None]] | None = None
        self.last_calls: list[tuple[Any, ...]] = [(remote.stop, self.name)]
        """Functions with their arguments, for the workers to call when the link closes."""
        self._security = None if isinstance(client, str) else client.security
        self._client: Any = None
        self._identity = remote.identity()
        self._changed = asyncio.Event()
        self._watching: asyncio.Task[None] | None = None

    @property
    def running(self) -> int:
        """The number of workers that are not paused."""
        return sum(not worker.paused for worker in list(self.workers.values()))

    @property
    def threads(self) -> int:
        """The number of threads of the workers that are not paused."""
        return sum(worker.threads for worker in list(self.workers.values()) if not worker.paused)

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
        """Stop polling, make the `last_calls`, and disconnect.

        The scheduler then frees all that this run has sent.
        """
        if self._watching is not None:
            while self._watching.cancel():  # A poll that is inside Dask may drop the first.
                await asyncio.wait([self._watching], timeout=_POLL)
            await asyncio.gather(self._watching, return_exceptions=True)
        with suppress(Exception):
            await asyncio.gather(*(self.call_all(*call) for call in self.last_calls))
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
        self, function: Callable[..., Value], parcel: Callable[[], Parcel], whole: bool
    ) -> Value:
        """Call `function` on a worker that has room, and on another if that one dies.

        Its arguments are the packed value of `parcel()`, and the worker's copy of each payload of
        that. If it needs a `whole` worker, nothing else is sent there meanwhile.
        """
        load = BATCHES_AT_ONCE if whole else 1
        for _ in range(ATTEMPTS):
            worker = await self._free_worker(load)
            call = begun(worker.call(function, parcel))
            try:
                assert self._watching is not None
                ends: list[asyncio.Future[Any]] = [call, worker.gone, self._watching]
                await asyncio.wait(ends, return_when=asyncio.FIRST_COMPLETED)
                self._check()
                if call.done():
                    return call.result()
            except remote.WorkerLost:
                await asyncio.wait([worker.gone], timeout=4 * _POLL)
            except (ArpsolveError, MemoryError):
                raise
            except Exception as error:
                raise ArpsolveError(
                    f"The worker {worker.address} failed: {_cause(error)}"
                ) from error
            finally:
                call.cancel()
                worker.load -= load
                self._changed.set()
        raise ArpsolveError(
            f"{ATTEMPTS} workers died on the same piece of work. The black box may crash, or the "
            "workers may lack memory."
        )

    async def _free_worker(self, load: int) -> RemoteWorker:
        """Wait for a worker that is running and has room for this load, and add that to its own.

        It waits even with every worker gone, as for the next jobs of a batch queue.
        """
        while True:
            self._check()
            ready = (worker for worker in self.workers.values() if worker.is_ready)
            worker = min(ready, key=lambda worker: worker.load, default=None)
            if worker is not None and worker.load + load <= BATCHES_AT_ONCE:
                worker.load += load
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
        new = addresses.keys() - self.workers.keys()
        await asyncio.gather(*(self._admit(address, addresses[address]) for address in new))
        for worker in self.workers.values():
            worker.paused = worker.address not in running
        with suppress(OSError):
            await _in_time(asyncio.gather(*(w.tidy() for w in self.workers.values())), 2 * _POLL)
        self._changed.set()
        return bool(self.workers)

    async def _admit(self, address: str, threads: int) -> None:
        """Add a new worker to `workers`, or raise if its arpsolve differs from this one.

        A worker that does not answer in time is asked again at the next poll.
        """
        asked = self._client.run(remote.identity, workers=[address], on_error="return")
        try:
            theirs = (await _in_time(asked, _GREETING))[address]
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
        direct = await self._reaches(address)
        self.workers[address] = new = RemoteWorker(
            self._client, address, threads, self.name, direct
        )
        with suppress(OSError):
            await _in_time(new.opened(), _POLL)

    async def _reaches(self, address: str) -> bool:
        """Tell whether this machine can connect to a worker, which a firewall may prevent."""
        try:
            answer = await _in_time(self._client.rpc(address).identity(), 2 * _POLL)
        except OSError:
            return False
        return bool(answer.get("type") == "Worker")


def _cause(error: BaseException) -> str:
    """Return an error's message with no full stop, or its type if it has no message."""
    return str(error).strip().rstrip(".") or type(error).__name__


async def _in_time(step: Awaitable[Value], seconds: float) -> Value:
    """Await `step`, or raise `TimeoutError` after so many seconds.

    In Python 3.11, `asyncio.wait_for` drops a cancellation that comes just as its step ends.
    """
    async with asyncio.timeout(seconds):
        return await step
