"""Batching, sharing, back-pressure and cancellation, with a pool that answers when it is told."""

import asyncio

import numpy as np
import pytest

from arpsolve.runtime.evaluation_cache import EvaluationCache
from arpsolve_cache.disk import DiskCache

pytestmark = pytest.mark.asyncio


class Pool:
    """Each timing repeats its request's time. A call claims to take `seconds`."""

    callers = 2

    def __init__(self, seconds=0.05):
        self.seconds, self.batches, self.open = seconds, [], asyncio.Event()
        self.failure = None
        self.open.set()

    def is_compiled(self, _):
        return True

    async def call(self, _, requests):
        self.batches.append(requests[:, 2].tolist())
        await self.open.wait()
        await asyncio.sleep(0)
        if self.failure:
            raise self.failure
        return np.tile(requests[:, 2:], 4), self.seconds * len(requests)

    @property
    def asked(self):
        return sorted(time for batch in self.batches for time in batch)


def cache_on(pool, memory=1e6):
    return EvaluationCache(pool, DiskCache(None, None), memory)


def ask(cache, times):
    async def answers():
        requests = np.column_stack([np.zeros((len(times), 2)), times])
        return (await cache.evaluate("transfer", requests))[:, 0].tolist()

    return asyncio.create_task(answers())


async def standstill():
    for _ in range(50):
        await asyncio.sleep(0)


@pytest.mark.parametrize(
    ("seconds", "sizes"), [(1e-6, [100]), (1e-3, [50, 50]), (0.01, [10] * 10), (1.0, [1] * 100)]
)
async def test_a_batch_is_as_large_as_lets_every_worker_answer_promptly(seconds, sizes):
    cache = cache_on(pool := Pool(seconds))
    await ask(cache, [-1])  # It learns how long a call takes.
    assert await ask(cache, range(100)) == list(range(100))
    assert list(map(len, pool.batches[1:])) == sizes


async def test_a_request_is_evaluated_once_whether_repeated_under_way_or_answered():
    cache = cache_on(pool := Pool())
    wanted = [[*range(60), 5, 5], list(range(89, 29, -1)), list(range(10, 70))]
    assert await asyncio.gather(*(ask(cache, times) for times in wanted)) == wanted
    assert await ask(cache, [3, 88]) == [3, 88]
    assert (pool.asked, cache.calls) == (list(range(90)), 90)


async def test_no_more_than_two_batches_a_worker_are_handed_out_until_one_ends():
    cache = cache_on(pool := Pool())
    pool.open.clear()
    asks = [ask(cache, range(first, first + 100)) for first in (0, 100, 200)]
    await standstill()
    assert len(pool.batches) == 2 * pool.callers
    pool.open.set()
    await asyncio.gather(*asks)
    assert pool.asked == list(range(300))


async def test_cancelling_the_first_to_ask_does_not_cancel_a_batch_that_another_shares():
    cache = cache_on(pool := Pool())
    pool.open.clear()
    first, second = ask(cache, [1, 2]), ask(cache, [2])
    await standstill()
    first.cancel()
    await standstill()
    pool.open.set()
    assert (await second, first.cancelled(), pool.asked) == ([2], True, [1, 2])


async def test_a_cancelled_request_starts_no_more_batches_and_drain_returns_those_under_way():
    cache = cache_on(pool := Pool())
    await ask(cache, [-1])
    pool.open.clear()
    task = ask(cache, range(100))
    await standstill()
    task.cancel()
    pool.open.set()
    requests, timings = await cache.drain(lambda: False)
    assert 0 < len(requests) < 100
    assert sorted(requests[:, 2]) == sorted(timings[:, 0]) == pool.asked[1:]


async def test_a_drain_that_must_stop_gives_up_its_batches_and_frees_their_places():
    cache = cache_on(pool := Pool())
    pool.open.clear()
    task = ask(cache, range(100))
    await standstill()
    task.cancel()
    assert len((await cache.drain(lambda: True))[0]) == 0
    pool.open.set()
    assert await asyncio.wait_for(ask(cache, range(100)), 60) == list(range(100))


async def test_a_failure_reaches_all_who_wait_and_the_rest_is_not_evaluated():
    cache = cache_on(pool := Pool())
    pool.failure = ZeroDivisionError()
    errors = await asyncio.gather(ask(cache, range(100)), ask(cache, [0]), return_exceptions=True)
    await cache.drain(lambda: False)
    assert errors == [pool.failure] * 2
    assert len(pool.asked) < 20


async def test_answers_stay_right_when_memory_holds_only_a_few():
    cache = cache_on(Pool(), memory=2500)
    for _ in range(2):
        assert await ask(cache, range(100)) == list(range(100))
    assert sum(len(requests) for requests, _ in cache.known("transfer")) <= 10


async def test_answers_that_are_not_to_be_saved_are_still_remembered():
    cache = cache_on(pool := Pool())
    cache.unsaved = []
    await cache.evaluate("transfer", np.array([[0, 0, 5.0]]), save=False)
    assert await ask(cache, [5, 6]) == [5, 6]
    assert pool.asked == [5, 6]
    assert [requests[:, 2].tolist() for _, requests, _ in cache.unsaved] == [[6]]
