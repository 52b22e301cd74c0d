"""Threads for compiled kernels, which release the GIL."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Value = TypeVar("Value")


class Stopped(Exception):
    """The run ended while this computation was under way."""


class Cores:
    """Spreads short pieces of work over `count` threads, and gives up between pieces on `stop`."""

    def __init__(self, count: int = 1) -> None:
        self.count = count
        self._threads = ThreadPoolExecutor(count, thread_name_prefix="arpsolve-core")
        self._stopped = threading.Event()

    def check(self) -> None:
        if self._stopped.is_set():
            raise Stopped

    def map(self, function: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
        def piece(item: Item) -> Value:
            self.check()
            return function(item)

        if self.count == 1 or len(items) == 1:
            return [piece(item) for item in items]
        return list(self._threads.map(piece, items))

    def spread(self, function: Callable[[int, int], Value], count: int, size: int) -> list[Value]:
        """Call `function(first, stop)` on ranges of at most `size` that cover 0 to `count`."""
        return self.map(
            lambda first: function(first, min(first + size, count)), range(0, count, size)
        )

    def stop(self) -> None:
        self._stopped.set()
        self._threads.shutdown(wait=False)
