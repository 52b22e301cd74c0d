"""Runs work in threads. That suits compiled kernels, which release the GIL."""

import threading
from collections import deque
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
        """Raise `Stopped` if `stop` has been called. Long work calls this between its steps."""
        if self._stopped.is_set():
            raise Stopped

    def map(self, function: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
        """Return `function(item)` for each item, in order, computed on up to `count` threads.

        The caller works too, and each thread takes the next item, because waking a thread is slow.
        """
        todo, values = deque(enumerate(items)), {}

        def drain() -> None:
            """Compute waiting items until none is left. An error drops all that still wait."""
            try:
                while (taken := _next_of(todo)) is not None:
                    self.check()
                    values[taken[0]] = function(taken[1])
            finally:
                todo.clear()

        self.check()
        helpers = [self._threads.submit(drain) for _ in range(min(self.count, len(items)) - 1)]
        drain()
        for helper in helpers:
            if not helper.cancel():
                helper.result()
        return [values[k] for k in range(len(items))]

    def spread(self, function: Callable[[int, int], Value], count: int, size: int) -> list[Value]:
        """Call `function(first, stop)` on ranges of at most `size` that cover 0 to `count`."""
        return self.map(
            lambda first: function(first, min(first + size, count)), range(0, count, size)
        )

    @property
    def reach(self) -> int:
        """The number of threads among which `share` spreads its parts."""
        return self.count

    def share(self, compute: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
        """Return `compute(item)` for each item, in order, from these threads or from a cluster.

        The function and the items may be pickled, and a part may be computed twice. So it has to
        return all that it finds, and change nothing. Whatever is large and serves many calls should
        be `Held`.
        """
        values: dict[int, Value] = {}
        self.share_out(compute, items, values.__setitem__)
        return [values[k] for k in range(len(items))]

    def share_out(
        self,
        compute: Callable[[Item], Value],
        items: Sequence[Item],
        take: Callable[[int, Value], object],
    ) -> None:
        """Do as `share`, but call `take` with each item's position and value as soon as it comes.

        That happens once for each item, in this process, and on any thread.
        """
        self.map(lambda k: take(k, compute(items[k])), range(len(items)))

    def stop(self) -> None:
        """Make all work, now and later, raise `Stopped` at its next check. This does not wait."""
        self._stopped.set()
        self._threads.shutdown(wait=False)


def _next_of(todo: deque[Item]) -> Item | None:
    """Remove and return the first item, or return None if there is none. It is safe for threads."""
    try:
        return todo.popleft()
    except IndexError:
        return None
