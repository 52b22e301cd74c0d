"""Tells how far compiling has got, in this process and in those that compile for it."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from numba.core import event

_PAUSE = 1.0
"""Compiling counts as under way for so many seconds after a kernel, since more usually follow."""


class _Tally:
    """The functions that the kernels under way are made of, and those that have been compiled."""

    def __init__(self) -> None:
        self._wanted: set[str] = set()
        self._done: set[str] = set()
        self._under_way, self._ended, self._share = 0, -math.inf, 0.0
        self._lock = threading.Lock()
        self.last_wait = -math.inf
        """When a call last had to wait for its kernel, on the clock of `time.monotonic`."""

    def _is_busy(self) -> bool:
        """Tell whether any kernel is under way, or has been of late."""
        return bool(self._under_way) or self._ended > time.monotonic() - _PAUSE

    def share(self) -> float | None:
        """Return about what share of the work under way is done, or None if there is none."""
        with self._lock:
            share = len(self._done & self._wanted) / max(len(self._wanted), 1)
            self._share = max(self._share, min(share, 0.99))
            return self._share if self._is_busy() else None

    def note(self, name: str) -> None:
        """Count a function as compiled."""
        with self._lock:
            self._done.add(name)

    @contextmanager
    def counting(self, kernel: Any) -> Iterator[None]:
        """Count a kernel as under way, with all the functions that it calls."""
        parts = _parts_of(getattr(kernel, "py_func", kernel))
        with self._lock:
            if not self._is_busy():
                self._wanted, self._done, self._share = set(), set(), 0.0
            self._wanted |= parts
            self._under_way += 1
        try:
            yield
        finally:
            with self._lock:
                self._done |= parts
                self._under_way, self._ended = self._under_way - 1, time.monotonic()


class _Listener(event.Listener):  # type: ignore[misc]
    """Passes on the name of each function that numba has compiled."""

    def __init__(self, tell: Callable[[str], object]) -> None:
        self._tell = tell

    def on_start(self, _: object) -> None:
        pass

    def on_end(self, ended: Any) -> None:
        self._tell(import_name(ended.data["dispatcher"].py_func))


TALLY = _Tally()


def listening(tell: Callable[[str], object]) -> AbstractContextManager[None]:
    """Within the block, call `tell` with the name of each function that numba has compiled."""
    manager: AbstractContextManager[None] = event.install_listener("numba:compile", _Listener(tell))
    return manager


def import_name(function: Any) -> str:
    """Return the name by which a function can be imported."""
    return f"{function.__module__}:{function.__qualname__}"


def _parts_of(function: Any) -> set[str]:
    """Name a kernel's function, and all the compiled ones that it mentions, directly or not."""
    found = [function]
    for caller in found:
        named = (caller.__globals__.get(name) for name in caller.__code__.co_names)
        found += {getattr(value, "py_func", function) for value in named} - set(found)
    return set(map(import_name, found))
