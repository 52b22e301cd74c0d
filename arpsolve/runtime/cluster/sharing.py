"""The map over independent parts, on a cluster: `Cores.share` with Dask's workers for threads.

Parts go out in batches of a fraction of a second, so a worker that is lost takes little with it.
"""

import asyncio
import concurrent.futures
import math
import time
from collections import deque
from collections.abc import Callable, Coroutine, Sequence
from typing import Any

from arpsolve.kernels.held import Held
from arpsolve.kernels.threads import Cores, Item, Value
from arpsolve.runtime.cluster import worker
from arpsolve.runtime.cluster.link import BATCHES_AT_ONCE, Link
from arpsolve.runtime.cluster.payloads import Parcel, Payloads

WORTH_SENDING = 0.03
"""The seconds of work under which a map is quicker here than on the workers."""
BATCH_SECONDS = 0.25
"""How long a batch should take. Each costs a thousandth of a second or two to send."""
_TICK = 0.05

Send = Callable[[Parcel], Coroutine[Any, Any, worker.Answers]]


class ClusterCores(Cores):
    """This machine's cores, which hand the parts of any long `share` to a cluster."""

    def __init__(self, count: int, link: Link, payloads: Payloads) -> None:
        super().__init__(count)
        self._link, self._payloads = link, payloads
        self._loop: asyncio.AbstractEventLoop | None = None
        self._send: Send
        self._paces: dict[object, float] = {}
        """For each kind of part, the seconds that one has lately taken a thread."""

    def __reduce__(self) -> tuple[Any, ...]:
        """A part that has been sent away works with the cores of its own worker."""
        return worker.cores_for, (self._link.name,)

    def connect(self, send: Send) -> None:
        """Begin to share work out, by a coroutine function of the running event loop."""
        self._loop, self._send = asyncio.get_running_loop(), send

    @property
    def reach(self) -> int:
        """The number of threads of all the workers that are running."""
        return max(self._link.threads, self.count)

    def share_out(
        self,
        compute: Callable[[Item], Value],
        items: Sequence[Item],
        take: Callable[[int, Value], object],
    ) -> None:
        """Compute the parts here for as long as they seem to be quick, and send the rest away."""
        kind, left = _kind_of(compute), list(range(len(items)))
        if self._loop is None or len(items) < 2:
            return super().share_out(compute, items, take)
        if self._paces.get(kind, 0.0) * len(items) < WORTH_SENDING:
            deadline = time.monotonic() + WORTH_SENDING

            def is_left(k: int) -> bool:
                """Compute part `k` unless the time is up, and tell whether it was."""
                if (began := time.monotonic()) < deadline:
                    take(k, compute(items[k]))
                    self._note(kind, time.monotonic() - began)
                return began >= deadline

            left = [k for k, late in enumerate(self.map(is_left, left)) if late]
        if left:
            with Held(compute):
                self._send_all(compute, items, deque(left), take)

    def _send_all(
        self,
        compute: Callable[[Item], Value],
        items: Sequence[Item],
        todo: deque[int],
        take: Callable[[int, Value], object],
    ) -> None:
        """Keep every worker supplied with batches of the parts `todo`, and take their values."""
        assert self._loop is not None
        kind = _kind_of(compute)
        under_way: dict[concurrent.futures.Future[worker.Answers], tuple[list[int], Parcel]] = {}
        try:
            while todo or under_way:
                self.check()
                while todo and len(under_way) < BATCHES_AT_ONCE * max(self._link.running, 1):
                    batch = [todo.popleft() for _ in range(self._batch_size(kind, len(todo)))]
                    parcel = self._payloads.parcel((self, compute, [items[k] for k in batch]))
                    sent = asyncio.run_coroutine_threadsafe(self._send(parcel), self._loop)
                    under_way[sent] = batch, parcel
                first = concurrent.futures.FIRST_COMPLETED
                for done in concurrent.futures.wait(under_way, _TICK, first).done:
                    self.check()  # A loop that ends cancels its tasks.
                    batch, parcel = under_way.pop(done)
                    values = values_of(answers := done.result(), parcel)
                    self._note(kind, sum(answers.seconds) / len(batch))
                    for k, value in zip(batch, values, strict=True):
                        take(k, value)
        finally:
            for sent in under_way:
                sent.cancel()

    def _batch_size(self, kind: object, left: int) -> int:
        """Return how many of the parts that are `left` go into the next batch.

        Batches shrink towards the end, so that all the workers finish together.
        """
        workers = max(self._link.running, 1)
        threads = math.ceil(max(self._link.threads, 1) / workers)
        pace = max(self._paces.get(kind, BATCH_SECONDS), 1e-9)
        share = left * pace / (2 * threads * workers)
        seconds = min(max(share, WORTH_SENDING), BATCH_SECONDS)
        return min(max(int(seconds * threads / pace), threads), math.ceil(left / workers))

    def _note(self, kind: object, seconds: float) -> None:
        """Take note that a part of this kind has taken so long."""
        self._paces[kind] = (self._paces.get(kind, seconds) + seconds) / 2


def _kind_of(compute: Any) -> object:
    """Return the function behind a partial or a method, which the same kind of parts all have."""
    function = getattr(compute, "func", compute)
    return getattr(function, "__code__", type(function))


def values_of(answers: worker.Answers, parcel: Parcel) -> list[Any]:
    """Return the values of a batch, or raise its error. Its payloads take over their remarks."""
    for payload, remarks in zip(parcel.payloads, answers.remarks, strict=True):
        payload.remarks.extend(remark for remark in remarks if remark not in payload.remarks)
    if isinstance(values := answers.packed.unpacked(), Exception):
        raise values
    return list(values)
