"""Runs a coroutine from plain code, whether or not the caller is inside an event loop."""

import asyncio
import signal
import threading
from collections.abc import Callable, Coroutine
from concurrent.futures import Future, wait
from typing import Any, TypeVar

from arpsolve.model.errors import ArpsolveError, InputError
from arpsolve_cache.errors import StoreError, WriteError

Value = TypeVar("Value")


def run_to_end(
    work: Coroutine[Any, Any, Value], interrupt: Callable[[], None] | None = None
) -> Value:
    """Run `work` on a loop in its own thread. Ctrl-C calls `interrupt`, and the wait goes on."""
    outcome: Future[Value] = Future()

    def loop() -> None:
        if hasattr(signal, "pthread_sigmask"):
            # Workers inherit this, so Ctrl-C cannot reach one before it is ready to ignore it.
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            outcome.set_result(asyncio.run(work))
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=loop, name="arpsolve-scheduler").start()
    while not outcome.done():
        try:
            wait([outcome], timeout=0.1)
        except KeyboardInterrupt:
            if interrupt is None:
                raise
            interrupt()
    try:
        return outcome.result()
    except WriteError as error:
        raise ArpsolveError(str(error)) from error
    except StoreError as error:
        raise InputError(str(error)) from error
    except MemoryError as error:
        raise ArpsolveError(
            "The system ran out of memory. Resume with a lower --memory."
        ) from error
