"""What a worker of the cluster does, beside whole jobs: it keeps payloads and computes batches."""

import hashlib
import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

import cloudpickle
from distributed import get_worker

from arpsolve.kernels.threads import Cores, Value
from arpsolve.model.errors import InputError
from arpsolve.runtime import machine
from arpsolve.runtime.cluster.packing import Packed
from arpsolve.runtime.cluster.payloads import Copy
from arpsolve.runtime.memory import MemoryBudget

_SHARE = 0.6
"""The share of a worker's memory limit that its work may use. Dask pauses a worker at 0.8."""
_OVERHEAD = 350_000_000
"""Bytes that a worker takes with its kernels loaded."""
_LEAST_MEMORY = 100_000_000

_cores = WeakValueDictionary[str, Cores]()
"""The threads of each run that has work here, by the run's name."""


class WorkerLost(Exception):
    """A worker has not answered, or has started afresh since it was sent a payload."""


class Desk:
    """One run's place on this worker: a Dask actor, which goes when that run disconnects.

    Dask calls `do` on one thread, in turn. The other methods get through meanwhile.
    """

    def __init__(self, run: str) -> None:
        self._cores = _cores[run] = Cores(get_worker().state.nthreads)
        self._payloads: dict[int, Copy | tuple[Packed, list[int]]] = {}
        self._room = take_budget().ceiling

    async def keep(self, number: int, packed: Packed, within: list[int]) -> None:
        """Keep a payload, from which those with the numbers `within` have been left out."""
        if packed.bytes > self._room:
            raise InputError(
                f"The worker {get_worker().address} has no room for {packed.bytes / 1e6:.0f} MB of "
                "this run's data. Resume it with more memory for each worker, or with no cluster."
            )
        self._payloads[number] = packed, within

    async def forget(self, numbers: list[int]) -> None:
        """Drop these payloads."""
        for number in numbers:
            self._payloads.pop(number, None)

    def do(self, function: Callable[..., Value], packed: Packed, numbers: list[int]) -> Value:
        """Call a function with a packed value, and with the copy of each of its payloads."""
        return function(packed, *map(self._copy, numbers))

    def _copy(self, number: int) -> Copy:
        """Return the copy of a payload, which is unpacked when it is first needed."""
        if (kept := self._payloads.get(number)) is None:
            raise WorkerLost
        if isinstance(kept, Copy):
            return kept
        copy: Copy = unpack(kept[0], *map(self._copy, kept[1]))
        self._payloads[number] = copy
        return copy


class Answers:
    """What comes back for a batch."""

    def __init__(self, packed: Packed, seconds: list[float], remarks: list[list[str]]) -> None:
        self.packed = packed
        """The value of each part, or the error that one has raised."""
        self.seconds = seconds
        """The time that each part has taken."""
        self.remarks = remarks
        """Those of each payload."""


def identity() -> str:
    """Return arpsolve's version with a digest of its source, which every worker has to match.

    Two checkouts can differ under one version number, and their bounds must not be mixed.
    """
    sources = sorted(Path(__file__).parents[2].rglob("*.py"))
    text = b"".join(path.read_bytes().replace(b"\r\n", b"\n") for path in sources)
    return f"{metadata.version('arpsolve')} (source {hashlib.sha256(text).hexdigest()[:8]})"


def take_budget() -> MemoryBudget:
    """Return the memory that work on this worker may use, and set the allocator to suit it."""
    limit = get_worker().memory_manager.memory_limit
    allowed = _SHARE * limit if limit else machine.memory_allowed()
    budget = MemoryBudget(max(allowed - _OVERHEAD, _LEAST_MEMORY), allowed)
    budget.tune_allocator()
    return budget


def cores_for(run: str) -> Cores:
    """Return this worker's threads, for the run with this name."""
    return _cores[run]


def stop(run: str) -> None:
    """Make the parts of this run give up at their next check."""
    if (cores := _cores.get(run)) is not None:
        cores.stop()


def unpack(packed: Packed, *copies: Copy) -> Any:
    """Return a packed value, given this worker's copies of the payloads that it lacks."""
    return packed.unpacked([copy.value for copy in copies])


def compute_batch(packed: Packed, *copies: Copy) -> Answers:
    """Compute a batch, which is the cores, a function, and the item of each part."""
    cores: Cores
    compute: Callable[[Any], Any]
    cores, compute, items = unpack(packed, *copies)
    seconds: list[float] = []

    def timed(item: Any) -> Any:
        """Compute one part, and note how long it took."""
        began, value = time.perf_counter(), compute(item)
        seconds.append(time.perf_counter() - began)
        return value

    try:
        outcome: object = cores.map(timed, items)
    except Exception as error:  # The caller may expect it, so it is no failure of the worker.
        outcome = error
    return Answers(Packed(outcome), seconds, [list(copy.remarks) for copy in copies])


@dataclass(frozen=True)
class WithSameB:
    """Wraps a pickled problem, to be unpickled only where B has the coordinator's fingerprint."""

    pickled_problem: bytes
    fingerprint: str

    def __reduce__(self) -> tuple[Any, ...]:
        return _with_same_b, (self.pickled_problem, self.fingerprint)


def _with_same_b(pickled_problem: bytes, fingerprint: str) -> Any:
    """Unpickle the problem, and refuse it if B has another fingerprint on this worker."""
    problem = cloudpickle.loads(pickled_problem)
    if problem.arpsolve_fingerprint_of_b() != fingerprint:
        raise InputError(
            f"B gives other answers on the worker {get_worker().address} than here, as with "
            "another processor, maths library or version of a package. One proof cannot mix the "
            "two. Use machines of one kind, or --timing joint."
        )
    return problem
