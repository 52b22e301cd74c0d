"""Finished parts of a long computation, kept so that a run in short slices still adds up.

A part is a result that could be computed again. It is filed under all that it depends on, so it
needs no place in a save's transaction, and losing it costs only time.
"""

import itertools
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, Self, TypeVar

from arpsolve.kernels.arrays import Rows
from arpsolve.kernels.threads import Cores, Item

Value = TypeVar("Value")

_TOO_QUICK = 0.01
"""The seconds under which work is not saved: doing it again takes no longer than reading it."""


class Parts:
    """A store of arrays by name. This class keeps nothing, and a run's folder has one that does."""

    @property
    def enabled(self) -> bool:
        """Whether anything that is put here is kept."""
        return False

    @property
    def sliced(self) -> bool:
        """Whether the run's last process was so short that very large parts are worth writing."""
        return False

    def within(self, name: str, *inputs: object) -> Self:
        """Return the parts of one computation, and drop those that it had with other `inputs`."""
        return self

    def of_subproblem(self, key: int | None) -> Self:
        """Return the parts of one subproblem, which last until it has left the saved queue."""
        return self

    def get(self, name: str) -> list[Rows] | None:
        """Return the arrays kept under this name, or None."""
        return None

    def put(self, name: str, *arrays: Any) -> bool:
        """Keep these arrays under this name, and return whether that succeeded."""
        return False

    def forget(self) -> None:
        """Drop every part."""

    def seconds_at_risk(self) -> float:
        """Return how long finished work may go unsaved."""
        return float("inf")

    def read(self, name: str, decode: Callable[[list[Rows]], Value]) -> Value | None:
        """Return a part as `decode` reads it, or None if it is absent or does not fit.

        A folder may come from anyone, so `decode` raises ValueError for what does not fit.
        """
        with suppress(ValueError, TypeError, LookupError):
            if (arrays := self.get(name)) is not None:
                return decode(arrays)
        return None

    def map(
        self,
        compute: Callable[[Item], Sequence[Rows]],
        decode: Callable[[int, Sequence[Rows]], Value],
        items: Sequence[Item],
        cores: Cores,
    ) -> list[Value]:
        """Compute a result for each item by `Cores.share`, save them, and return them decoded.

        Result k is `decode(k, compute(items[k]))`. One that is already saved is read, and not
        computed again.
        """
        values: dict[int, Value] = {}

        def take(arrays: Sequence[Rows]) -> None:
            """Decode a saved result, whose first array is its number, into `values`."""
            expect(0 <= (k := int(arrays[0].item())) < len(items))
            values[k] = decode(k, arrays[1:])

        def keep(position: int, arrays: Sequence[Rows]) -> None:
            """Decode a new result into `values`, and add it to the log."""
            k = missing[position]
            values[k] = decode(k, arrays)
            log.add(k, *arrays)

        log = PartLog(self, take)
        missing = [k for k in range(len(items)) if k not in values]
        try:
            cores.share_out(compute, [items[k] for k in missing], keep)
        finally:
            log.write(after=_TOO_QUICK)
        return [values[k] for k in range(len(items))]


NO_PARTS = Parts()


def expect(condition: object) -> None:
    """Raise the error that marks a saved part as unfit, unless the condition holds."""
    if not condition:
        raise ValueError("A saved part does not fit its computation.")


class PartLog:
    """Gathers many small results into numbered parts. A file for each would be too many."""

    def __init__(self, parts: Parts, take: Callable[[Sequence[Rows]], None]) -> None:
        """Open the log, and call `take` with each result that an earlier slice has added."""

        def take_all(arrays: list[Rows]) -> bool:
            """Call `take` with each result that one saved part holds, and return True."""
            rest = iter(arrays[1:])
            for length in arrays[0].tolist():
                take(list(itertools.islice(rest, length)))
            return True

        first = next(k for k in itertools.count() if not parts.read(str(k), take_all))
        self._parts, self._numbers, self._lock = parts, itertools.count(first), threading.Lock()
        self._results: list[Sequence[Any]] = []
        self._began = self._written = time.monotonic()

    def add(self, *arrays: Any) -> None:
        """Add one result, and write all unsaved results if the last write was too long ago."""
        if self._parts.enabled:
            with self._lock:
                self._results.append(arrays)
            if time.monotonic() - self._written > self._parts.seconds_at_risk():
                self.write()

    def write(self, after: float = 0.0) -> None:
        """Write the unsaved results as one part, unless the log is under `after` seconds old."""
        with self._lock:
            if not self._results or time.monotonic() - self._began < after:
                return
            results, self._results, self._written = self._results, [], time.monotonic()
            number = next(self._numbers)
        self._parts.put(str(number), list(map(len, results)), *itertools.chain(*results))
