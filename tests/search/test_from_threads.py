"""A thread that calls B through the event loop is never left waiting."""

import asyncio
from types import SimpleNamespace

import pytest

from arpsolve.kernels.threads import Stopped
from arpsolve.search.from_threads import extend_from_threads

pytestmark = pytest.mark.asyncio


async def test_it_gets_the_answer_or_the_error():
    async def divide(above, below, _, save):
        return above / below

    async with extend_from_threads(SimpleNamespace(extend=divide)) as extend:
        assert await asyncio.to_thread(extend, 6, 3, None) == 2
        with pytest.raises(ZeroDivisionError):
            await asyncio.to_thread(extend, 6, 0, None)


async def test_the_end_of_the_block_stops_a_call_under_way_and_any_later_one():
    asked = asyncio.Event()

    async def never(*_, save):
        asked.set()
        await asyncio.Event().wait()

    async with extend_from_threads(SimpleNamespace(extend=never)) as extend:
        waiting = asyncio.create_task(asyncio.to_thread(extend, 0, 0, 0))
        await asked.wait()
    for call in (waiting, asyncio.to_thread(extend, 0, 0, 0)):
        with pytest.raises(Stopped):
            await call
