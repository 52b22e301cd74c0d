"""The workers of a run on a cluster: this machine's threads, with Dask's workers behind them."""

from collections.abc import Callable
from functools import partial
from typing import Any

import cloudpickle

from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.held import Held
from arpsolve.kernels.threads import Value
from arpsolve.model.errors import InputError
from arpsolve.model.problem import SequencingProblem
from arpsolve.runtime.black_boxes import call_box
from arpsolve.runtime.cluster import sharing, worker
from arpsolve.runtime.cluster.link import Link
from arpsolve.runtime.cluster.packing import Packed
from arpsolve.runtime.cluster.payloads import Copy, Parcel, Payloads
from arpsolve.runtime.pool import LocalPool


class ClusterPool(LocalPool):
    """A pool that sends the parts of its computations, and its calls of a black box, to workers."""

    def __init__(self, problem: SequencingProblem, count: int, client: Any, chained: bool) -> None:
        if not isinstance(client, str) and not hasattr(getattr(client, "scheduler", 0), "address"):
            raise InputError(f"{client!r} is not an open Dask client or a scheduler's address.")
        self.link, self.payloads = Link(client), Payloads()
        self._held = Held(problem)
        try:
            self._payload = self.payloads.of(self._held)
        except Exception as error:  # Any object can refuse in its own way.
            raise InputError(f"{problem.name} cannot be sent to a cluster: {error}.") from error
        super().__init__(problem, count, processes=False)
        self._cores: sharing.ClusterCores = sharing.ClusterCores(count, self.link, self.payloads)
        self._lacks_check, self._is_open = chained, False
        self._paces: dict[str, float] = {}
        """The seconds that a call of each box has last taken."""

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
        self._cores.connect(self._compute_batch)
        self._is_open = True

    async def leave(self) -> None:
        """Disconnect from the cluster."""
        await self.link.close()

    async def call(self, box: str, requests: Floats) -> tuple[Floats, float]:
        """Return a black box's answers to a batch of requests, and the seconds that they took.

        The cluster computes them, unless it is not open, or a compiled box is quicker here.
        """
        is_quick = self._paces.get(box, 0.0) * len(requests) < sharing.WORTH_SENDING
        if (self.is_compiled(box) and is_quick) or not self._is_open:
            timings, seconds = await super().call(box, requests)
        else:
            batch = self._cores, partial(call_box, self._problem, box), [requests]
            answers = await self._compute_batch(parcel := self.payloads.parcel(batch))
            ((timings, seconds),) = sharing.values_of(answers, parcel)
        self._paces[box] = seconds / len(requests)
        return timings, seconds

    async def run(
        self, function: Callable[..., Value], parcel: Callable[[], Parcel], whole: bool
    ) -> Value:
        """Do as `Link.run`. With chained timing, a worker first checks that it has the same B."""
        # Another caller may have added the check during the wait.
        if self._lacks_check and (own := await self.fingerprint_of_b()) and self._lacks_check:
            checked = worker.WithSameB(cloudpickle.dumps(self._problem), own)
            self._payload.parcel = Parcel(Packed(Copy(checked, [])), [])
        self._lacks_check = False
        return await self.link.run(function, parcel, whole)

    async def _compute_batch(self, parcel: Parcel) -> worker.Answers:
        """Have a worker compute a batch of parts."""
        return await self.run(worker.compute_batch, lambda: parcel, whole=False)
