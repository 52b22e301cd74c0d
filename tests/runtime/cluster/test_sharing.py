"""The map over parts, on real workers."""

import asyncio
import os
import time
from collections import Counter
from contextlib import asynccontextmanager
from pathlib import Path

import numpy as np
import pytest

from arpsolve import InputError
from arpsolve.kernels.held import Held
from arpsolve.kernels.threads import Stopped
from arpsolve.runtime.cluster import link, sharing
from arpsolve.runtime.cluster.pool import ClusterPool
from arpsolve.runtime.cluster.remote_worker import RemoteWorker
from runtime.cluster.loopback import loopback, until
from toys import Waves

pytestmark = pytest.mark.asyncio


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with loopback(tmp_path_factory.mktemp("cluster"), workers=2) as running:
        yield running


@asynccontextmanager
async def pool_on(cluster, monkeypatch, worth_sending=0.0):
    monkeypatch.setattr(sharing, "WORTH_SENDING", worth_sending)
    pool = ClusterPool(Waves(), 2, cluster.address, chained=False)
    await pool.open()
    try:
        yield pool
    finally:
        pool.close()
        await pool.leave()


async def shared(pool, compute, items):
    return await pool.compute(lambda cores: cores.share(compute, items))


async def test_values_come_back_in_order_from_every_worker(cluster, monkeypatch):
    async with pool_on(cluster, monkeypatch) as pool:
        values = await shared(pool, lambda k: (k * k, os.getpid()), range(200))
    assert [square for square, _ in values] == [k * k for k in range(200)]
    assert {pid for _, pid in values} == {process.pid for process in cluster.workers}


async def test_quick_parts_stay_here(cluster, monkeypatch):
    async with pool_on(cluster, monkeypatch, worth_sending=1e6) as pool:
        assert set(await shared(pool, lambda _: os.getpid(), range(20))) == {os.getpid()}


async def test_arrays_arrive_as_kernels_need_them(cluster, monkeypatch):
    arrays = [(np.zeros(40_001 + k, np.uint8), np.arange(50_000.0)) for k in range(8)]

    def state(both):
        return both, [(each.flags.aligned, each.flags.writeable) for each in both]

    async with pool_on(cluster, monkeypatch) as pool:
        values = await shared(pool, state, arrays)
    for sent, (back, there) in zip(arrays, values, strict=True):
        assert all(map(np.array_equal, sent, back))
        assert set(there) == set(state(back)[1]) == {(True, True)}


async def test_a_held_value_goes_once_to_each_worker_until_it_is_held_anew(cluster, monkeypatch):
    table, sent, send = np.ones(200_000), Counter(), RemoteWorker._ask

    async def counted(self, method, *arguments):
        sent[self.address] += any(getattr(each, "bytes", 0) > table.nbytes for each in arguments)
        return await send(self, method, *arguments)

    def kept(dask_worker):
        return sum(len(desk._payloads) for desk in dask_worker.state.actors.values())

    monkeypatch.setattr(RemoteWorker, "_ask", counted)
    async with pool_on(cluster, monkeypatch) as pool:
        for times, entry in enumerate([1.0, 0.5], 1):
            table[:] = entry
            with Held(table):
                for _ in range(3):
                    assert await shared(pool, lambda k: table[k], range(40)) == [entry] * 40
            assert list(sent.values()) == [times, times]
        await asyncio.to_thread(until, lambda: not any(cluster.client.run(kept).values()))


def change_desks(name, value, dask_worker):
    for desk in dask_worker.state.actors.values():
        setattr(desk, name, value)


async def test_a_worker_that_has_started_afresh_is_sent_its_payloads_again(cluster, monkeypatch):
    async with pool_on(cluster, monkeypatch) as pool:
        with Held(table := [3, 4]):
            for _ in range(2):
                assert await shared(pool, lambda k: table[k], range(2)) == table
                await asyncio.to_thread(cluster.client.run, change_desks, "_payloads", {})


async def test_a_worker_with_no_room_for_a_payload_says_so(cluster, monkeypatch):
    async with pool_on(cluster, monkeypatch) as pool:
        await asyncio.to_thread(until, lambda: all(w.is_ready for w in pool.link.workers.values()))
        await asyncio.to_thread(cluster.client.run, change_desks, "_room", 1e6)
        with Held(table := np.ones(250_000)), pytest.raises(InputError, match="no room for 2 MB"):
            await shared(pool, lambda k: table[k], range(2))


async def test_what_a_part_remarks_on_a_held_value_comes_back(cluster, monkeypatch):
    notes = {"doubts": ["old"]}
    async with pool_on(cluster, monkeypatch) as pool:
        with Held(notes, notes["doubts"]):
            await shared(pool, lambda k: notes["doubts"].append(f"new {k % 2}"), range(20))
    assert sorted(notes["doubts"]) == ["new 0", "new 1", "old"]


@pytest.mark.parametrize("kind", [MemoryError, KeyError, OSError])
async def test_an_error_of_a_part_is_raised_as_it_is(kind, cluster, monkeypatch):
    def fail(k):
        if k == 7:
            raise kind("seven")

    async with pool_on(cluster, monkeypatch) as pool:
        with pytest.raises(kind, match="seven"):
            await shared(pool, fail, range(20))
        assert await shared(pool, abs, [-1, -2]) == [1, 2]


async def test_a_run_that_ends_stops_its_parts_on_the_workers(cluster, monkeypatch, tmp_path):
    def endless(cores):
        def part(k):
            try:
                (tmp_path / "began").touch()
                while True:
                    cores.check()
                    time.sleep(0.01)
            finally:
                (tmp_path / "ended").touch()

        return cores.share(part, range(2))

    async with pool_on(cluster, monkeypatch) as pool:
        sharing_out = asyncio.create_task(pool.compute(endless))
        await asyncio.to_thread(until, (tmp_path / "began").exists)
    with pytest.raises(Stopped):
        await sharing_out
    until((tmp_path / "ended").exists)
    until(lambda: not any(cluster.client.has_what().values()))


async def test_a_worker_that_dies_loses_only_its_own_batches(monkeypatch, tmp_path):
    monkeypatch.setattr(sharing, "BATCH_SECONDS", 0.0)  # Each batch is then one part.
    log, died, taken = Path("log").resolve(), Path("died").resolve(), []

    def part(k):
        with log.open("a") as file:
            print(k, file=file)
        if k == 30 and not died.exists():
            died.touch()
            os._exit(1)
        return k

    def share(cores):
        cores.share_out(part, range(60), lambda *both: taken.append(both))

    with loopback(tmp_path, workers=2) as own:
        async with pool_on(own, monkeypatch) as pool:
            await pool.compute(share)
    assert sorted(taken) == [(k, k) for k in range(60)]
    assert 60 < len(log.read_text().split()) <= 60 + link.BATCHES_AT_ONCE
