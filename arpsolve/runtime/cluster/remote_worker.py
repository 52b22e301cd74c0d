"""The coordinator's side of one worker: the payloads that it has, and the calls to it.

Each call goes to a Dask actor on the worker, which is a `Desk`. A task would cost far more,
because it passes through the scheduler several times.
"""

import asyncio
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any, TypeVar
from weakref import ReferenceType, ref

from distributed.protocol import to_serialize

from arpsolve.runtime.cluster.payloads import Parcel, Payload
from arpsolve.runtime.cluster.worker import Desk, WorkerLost

Value = TypeVar("Value")

_TICK = 0.01


class RemoteWorker:
    """One worker of the cluster, which does one thing at a time with all its threads."""

    def __init__(self, client: Any, address: str, threads: int, run: str, direct: bool) -> None:
        """Open a desk there for a run. Unless it is `direct`, data passes through the scheduler."""
        self.address, self.threads = address, threads
        self.gone: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        """A future that is done once the worker has left the cluster."""
        self.load = 0
        """The batches that it has. A job counts as all that it can take."""
        self.paused = False
        """Whether Dask has paused the worker for lack of memory. It is then given nothing new."""
        self._client, self._direct = client, direct
        key = f"arpsolve-{run}-{address}"
        self._desk = client.submit(Desk, run, key=key, actor=True, workers=[address])
        self._sent: dict[int, tuple[ReferenceType[Payload], asyncio.Task[None]]] = {}
        """By its number, each payload that the worker has been sent, and the task that sends it."""

    @property
    def is_ready(self) -> bool:
        """Whether the worker can be given work."""
        return self._desk.status == "finished" and not self.paused

    async def opened(self) -> None:
        """Wait for the desk to open. A worker that is paused, or has other work, may take long."""
        while not self._desk.done():
            await asyncio.sleep(_TICK)

    async def call(self, function: Callable[..., Value], parcel: Callable[[], Parcel]) -> Value:
        """Send the payloads of `parcel()` that the worker lacks, and run a function of it there."""
        packed, payloads = parcel()
        for payload in payloads:
            if payload.number not in self._sent:
                self._sent[payload.number] = ref(payload), begun(self._send(payload))
            await asyncio.shield(self._sent[payload.number][1])  # Another batch may need it too.
        try:
            value: Value = await self._ask("do", function, packed, _numbers(payloads))
        except WorkerLost:
            # It may come back at the same address, with an empty desk.
            self._sent = {number: sent for number, sent in self._sent.items() if not sent[1].done()}
            raise
        return value

    async def tidy(self) -> None:
        """Have the worker drop the payloads that are done with, or all if they may fill it."""
        drops_all = self.paused and not self.load
        numbers = [
            number
            for number, (payload, sending) in self._sent.items()
            if sending.done() and (drops_all or payload() is None)
        ]
        for number in numbers:
            del self._sent[number]
        with suppress(WorkerLost):
            if numbers:
                await self._ask("forget", numbers)

    async def _send(self, payload: Payload) -> None:
        """Give the worker a payload. If that fails, the next call tries again."""
        packed, within = payload.parcel
        try:
            await self._ask("keep", payload.number, packed, _numbers(within))
        except Exception:
            del self._sent[payload.number]
            raise

    async def _ask(self, method: str, *arguments: Any) -> Any:
        """Call a method of the desk, and return its value.

        Dask's own handle on an actor would use the default client, which may be the user's.
        """
        message = {
            "actor": self._desk.key,
            "function": method,
            "args": list(map(to_serialize, arguments)),
        }
        try:
            if self._direct:
                answer = await self._client.rpc(self.address).actor_execute(**message)
            else:
                passed_on = message | {"op": "actor_execute"}
                answer = await self._client.scheduler.proxy(worker=self.address, msg=passed_on)
        except (OSError, KeyError) as error:
            raise WorkerLost from error
        if answer["status"] != "OK":
            raise answer["exception"]
        return answer["result"]


def begun(step: Coroutine[Any, Any, Value]) -> "asyncio.Task[Value]":
    """Start a task that may fail after its caller has stopped waiting, with nothing logged."""
    task = asyncio.create_task(step)
    task.add_done_callback(lambda done: done.cancelled() or done.exception())
    return task


def _numbers(payloads: list[Payload]) -> list[int]:
    """Return the numbers by which a worker knows these payloads."""
    return [payload.number for payload in payloads]
