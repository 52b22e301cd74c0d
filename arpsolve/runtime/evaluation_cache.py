"""Makes every call of a black box and keeps its answer, so that none is made twice."""

import asyncio
import itertools
import struct
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from arpsolve.kernels.arrays import Floats
from arpsolve.model.leg import START, arrival
from arpsolve.runtime.pool import LocalPool
from arpsolve.search.model import Subproblem
from arpsolve_cache.disk import DiskCache

_BYTES_PER_ENTRY = 250
"""The memory for one answer: a request and its timing, and their place in a dictionary."""
_BATCH_SECONDS = 0.1
"""The time that one batch of calls should take at most."""
_TICK = 0.02
_SMALLEST_SHARE = 0.002
"""The least work, in seconds, that is worth a batch of its own for a worker."""
_WORTH_CACHING = 0.001
"""The seconds a call above which answers go to the disk cache. Below, the box is as fast."""


@dataclass
class _BoxCache:
    """The known and the pending answers of one black box, and how long a call last took.

    In `answers`, a key is a request as bytes, and a value is its wait, flight, Δv and cost.
    """

    answers: dict[bytes, bytes] = field(default_factory=dict)
    pending: dict[bytes, "asyncio.Task[dict[bytes, bytes]]"] = field(default_factory=dict)
    seconds_per_call: float | None = None


class EvaluationCache:
    """Answers requests to the black boxes from memory, from disk, or by batches of new calls."""

    def __init__(self, pool: LocalPool, cache: DiskCache, memory: float) -> None:
        """Start with no answers, and with room for `memory` bytes of them.

        When they would take more, the fullest box forgets its older half.
        """
        self.calls = 0
        self.counts: Counter[str] = Counter()
        """The calls of each box, and the hits of the solution tree, as `statistics` names them."""
        self.unsaved: list[tuple[str, Floats, Floats]] | None = None
        """New answers, for whoever saves them. None if no one does."""
        self._pool, self._cache, self._capacity = pool, cache, int(memory / _BYTES_PER_ENTRY)
        self._boxes: defaultdict[str, _BoxCache] = defaultdict(_BoxCache)
        self._batches: set[asyncio.Task[dict[bytes, bytes]]] = set()
        self._undelivered: dict[object, dict[bytes, bytes]] = {}
        """The transfers of each batch that have not yet been returned to their first caller."""

    @cached_property
    def _slots(self) -> asyncio.Semaphore:
        """The semaphore that limits the batches under way to two for each worker.

        It is made on first use, when a cluster's workers have been counted.
        """
        return asyncio.Semaphore(2 * self._pool.callers)

    async def evaluate(self, box: str, requests: Floats, save: bool = True) -> Floats:
        """Return the wait, flight, Δv and cost for each request, calling `box` only for new ones.

        With `save`, the new answers are also listed in `unsaved`.
        """
        box_cache, keys = self._boxes[box], _as_bytes(requests)
        found = {key: box_cache.answers[key] for key in keys if key in box_cache.answers}
        missing = [key for key in dict.fromkeys(keys) if key not in found]
        self.counts["solution_tree_hits"] += (len(keys) - len(missing)) * (box == "transfer")
        batches: set[asyncio.Task[dict[bytes, bytes]]] = set()
        position, started = 0, []
        while position < len(missing):
            # The queue is bounded here. Others may take up some of these requests meanwhile.
            await self._slots.acquire()
            size = self._batch_size(box_cache, len(missing))
            own: list[bytes] = []
            while position < len(missing) and len(own) < size:
                key, position = missing[position], position + 1
                if key in box_cache.answers:
                    found[key] = box_cache.answers[key]
                elif key in box_cache.pending:
                    batches.add(box_cache.pending[key])
                else:
                    own.append(key)
            if not own:
                self._slots.release()
                break
            batch = asyncio.create_task(self._run_batch(box, own, save))
            box_cache.pending.update(dict.fromkeys(own, batch))
            batches.add(batch)
            started.append(batch)
            self._batches.add(batch)
            batch.add_done_callback(self._retire)
            for other in self._batches:
                if other.done():
                    other.result()  # One that has failed may have no one left waiting for it.
        for batch in batches:
            found.update(await asyncio.shield(batch))  # Others may be waiting for it too.
        for batch in started:
            self._undelivered.pop(batch, None)
        return _as_rows([found[key] for key in keys], 4)

    def known(self, box: str) -> Iterator[tuple[Floats, Floats]]:
        """Yield a black box's answers that are in memory, in batches of requests and answers.

        An answer is a row of wait, flight, Δv and cost.
        """
        entries = iter(self._boxes[box].answers.items())
        while page := dict(itertools.islice(entries, 65_536)):
            keys = list(page)
            yield _as_rows(keys, len(keys[0]) // 8), _as_rows(list(page.values()), 4)

    def seconds_in_worker(self, box: str) -> float:
        """Return the seconds that a black box's call last took in a worker process.

        It is 0 if that black box does not run in worker processes.
        """
        return (self._boxes[box].seconds_per_call or 0.0) * self._pool.has_processes_for(box)

    def remember(self, box: str, requests: Floats, timings: Floats) -> None:
        """Keep answers from an earlier time, without counting them as calls or saving them."""
        self._keep(box, dict(zip(_as_bytes(requests), _as_bytes(timings), strict=True)))

    def forget(self) -> None:
        """Drop every answer that is known, so that each is computed again."""
        for box_cache in self._boxes.values():
            box_cache.answers = {}

    def add(self, box: str, requests: Floats, timings: Floats) -> None:
        """Keep and count the answers that a worker computed itself, and queue them for saving."""
        self.remember(box, requests, timings)
        self._count(box, len(requests))
        if self.unsaved is not None:
            self.unsaved.append((box, requests, timings))

    def keep_unsaved(self, batches: list[tuple[str, Floats, Floats]]) -> None:
        """Queue answers that could not be saved for the next save, as many as there is room for."""
        waiting = [*batches, *(self.unsaved or [])]
        counts = itertools.accumulate(len(requests) for _, requests, _ in waiting)
        self.unsaved = waiting[: sum(count <= self._capacity // 4 for count in counts)]

    def known_for(self, subproblem: Subproblem, targets: int) -> tuple[Floats, Floats]:
        """Return the requests to B that a subproblem may need and that are known, with answers.

        They are the legs of its prefix, and those of the solution tree below that lead to a target
        numbered under `targets`.
        """
        answers, found = self._boxes["transfer"].answers, {}
        nodes = [(START, 0.0, 0)]
        while nodes:
            origin, time, depth = nodes.pop()
            barred = subproblem.peeled if depth == len(subproblem.prefix) else ()
            for target in subproblem.prefix[depth : depth + 1] or range(targets):
                key = struct.pack("<3d", origin, target, time)
                if key in answers and key not in found and target not in barred:
                    found[key] = answers[key]
                    wait, flight, *_ = struct.unpack("<4d", answers[key])
                    nodes.append((target, arrival(time, wait, flight), depth + 1))
        return _as_rows(list(found), 3), _as_rows(list(found.values()), 4)

    async def drain(self, must_stop: Callable[[], bool]) -> tuple[Floats, Floats]:
        """Wait for the batches under way to end, or cancel them once `must_stop()` is true.

        No other task may be waiting for them. Returns the requests to B, and its answers, that were
        evaluated for a task since cancelled.
        """
        while (busy := [batch for batch in self._batches if not batch.done()]) and not must_stop():
            await asyncio.wait(busy, timeout=_TICK)
        for batch in busy:
            batch.cancel()
        await asyncio.gather(*self._batches, return_exceptions=True)
        late = {key: value for batch in self._undelivered.values() for key, value in batch.items()}
        self._batches, self._undelivered = set(), {}
        for box_cache in self._boxes.values():
            box_cache.pending.clear()
        return _as_rows(list(late), 3), _as_rows(list(late.values()), 4)

    def _count(self, box: str, calls: int) -> None:
        """Add calls of a box to the total, and to that box's count in `statistics`."""
        self.calls += calls
        self.counts[f"{box.removeprefix('local_')}s"] += calls

    def _retire(self, batch: "asyncio.Task[dict[bytes, bytes]]") -> None:
        """Free the slot of a batch that has ended. One that failed is kept, to raise its error."""
        self._slots.release()
        if batch.cancelled() or batch.exception() is None:
            self._batches.discard(batch)

    def _batch_size(self, box_cache: _BoxCache, count: int) -> int:
        """Return how many of `count` requests to put in one batch.

        Batches are short enough for limits and saves to act promptly, and even between the workers.
        """
        if box_cache.seconds_per_call is None:
            return 2 if count > 1 else 1
        shares = self._pool.callers * -(
            -count * box_cache.seconds_per_call // (_BATCH_SECONDS * self._pool.callers)
        )
        return int(max(-(-count // shares), _SMALLEST_SHARE / box_cache.seconds_per_call, 1))

    async def _run_batch(self, box: str, keys: list[bytes], save: bool) -> dict[bytes, bytes]:
        """Answer one batch from the disk cache or by calling the box, and keep the answers."""
        box_cache, answers = self._boxes[box], {}
        cached = self._cache.enabled and not self._pool.is_compiled(box)
        if cached:
            # Machines with different maths libraries can share one cache.
            kind = " ".join(filter(None, [box, await self._pool.fingerprint_of_b()]))
            names = {key: f"{kind} {key.hex()}" for key in keys}
            stored = await self._pool.in_thread(self._cache.get_each, names.values())
            answers = {key: value for key, value in zip(keys, stored, strict=True) if value}
        new = [key for key in keys if key not in answers]
        if new:
            timings, seconds = await self._pool.call(box, _as_rows(new, len(keys[0]) // 8))
            answers.update(zip(new, _as_bytes(timings), strict=True))
            self._count(box, len(new))
            box_cache.seconds_per_call = max(seconds / len(new), 1e-7)
        self._keep(box, answers)
        if box == "transfer":
            self._undelivered[asyncio.current_task()] = answers
        for key in keys:
            del box_cache.pending[key]
        if save and self.unsaved is not None:
            requests = _as_rows(list(answers), len(keys[0]) // 8)
            self.unsaved.append((box, requests, _as_rows(list(answers.values()), 4)))
        if cached and new and seconds > _WORTH_CACHING * len(new):
            await self._pool.in_thread(self._cache.set_each, {names[k]: answers[k] for k in new})
        return answers

    def _keep(self, box: str, answers: dict[bytes, bytes]) -> None:
        """Put answers in memory. If that is full, first drop the older half of the fullest box."""
        box_cache = self._boxes[box]
        if sum(len(each.answers) for each in self._boxes.values()) + len(answers) > self._capacity:
            # Staying within the memory limit comes first. Forgetting costs only a second call.
            most = max(self._boxes.values(), key=lambda each: len(each.answers))
            most.answers = dict(
                itertools.islice(most.answers.items(), len(most.answers) // 2, None)
            )
        box_cache.answers.update(answers)


def _as_bytes(rows: Floats) -> list[bytes]:
    """Return the bytes of each row, which can be a key or a value of a dictionary."""
    rows = np.ascontiguousarray(rows, "<f8")
    return list(rows.view(f"V{8 * rows.shape[1]}").ravel().tolist())


def _as_rows(items: list[bytes], columns: int) -> Floats:
    """Return an array with a row of so many `columns` of floats for each item of bytes."""
    return np.frombuffer(bytearray().join(items), "<f8").reshape(-1, columns)
