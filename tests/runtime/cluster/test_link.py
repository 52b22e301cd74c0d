"""A run's link to its cluster closes, whatever its poll is doing at that moment."""

import asyncio
from contextlib import suppress

import pytest

from arpsolve.runtime.cluster import link
from runtime.cluster.loopback import loopback


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with loopback(tmp_path_factory.mktemp("cluster"), workers=1) as running:
        yield running.address


@pytest.mark.asyncio
async def test_a_link_closes_although_its_poll_drops_a_cancellation(address):
    polling, dropped = asyncio.Event(), []

    async def poll():
        if not dropped:
            polling.set()
            with suppress(asyncio.CancelledError):
                await asyncio.Event().wait()
            dropped.append(True)

    opened = link.Link(address)
    opened.on_poll = poll
    await opened.open()
    await polling.wait()
    done, _ = await asyncio.wait([asyncio.create_task(opened.close())], timeout=60)
    assert done
    assert dropped


@pytest.mark.asyncio
async def test_a_cancellation_that_comes_with_the_answer_is_kept():
    answer = asyncio.get_running_loop().create_future()
    asking = asyncio.create_task(link._in_time(answer, 60))
    await asyncio.sleep(0)
    answer.set_result(None)
    asking.cancel()
    await asyncio.wait([asking])
    assert asking.cancelled()
