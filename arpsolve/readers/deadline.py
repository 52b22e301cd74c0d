"""Lets a time limit stop the reading of a large file or table. A small one is always read whole."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from arpsolve.model.errors import ArpsolveError
from arpsolve.model.time_limit import unless_late

SMALL_ROWS = 20_000
SMALL_CHARACTERS = 4_000_000
"""A file within both sizes is small. Most formats take under half a second to get that far."""

_is_late: ContextVar[Callable[[], bool] | None] = ContextVar("is_late", default=None)
_Item = TypeVar("_Item")
_STOPPED = (
    "The time limit passed while the targets were being read. Raise --time-limit, or give a "
    "shorter file."
)


class ReadingStopped(ArpsolveError):
    """Says that the time ran out before the targets were read. It is no fault of the file."""


@contextmanager
def reading_until(is_late: Callable[[], bool]) -> Iterator[None]:
    """Make readers in the block raise `ReadingStopped` soon after `is_late` returns true."""
    token = _is_late.set(is_late)
    try:
        yield
    finally:
        _is_late.reset(token)


def is_late() -> bool:
    """Tell whether the time of the enclosing `reading_until` is up. Outside one it never is."""
    test = _is_late.get()
    return test is not None and test()


def stop_if_late(done: int, small: int = SMALL_ROWS) -> None:
    """Raise `ReadingStopped` if the time is up, unless the amount `done` is at most `small`.

    So a small file is always read to its end.
    """
    if done > small and is_late():
        raise ReadingStopped(_STOPPED)


def unless_stopped(read: Callable[[], _Item]) -> _Item:
    """Return what `read` returns, or raise `ReadingStopped` if the time runs out first.

    It serves for a library's reader, which cannot look at the time limit itself.
    """
    if (table := unless_late(read, is_late)) is None:
        raise ReadingStopped(_STOPPED)
    return table


def on_time(rows: Iterable[_Item]) -> Iterator[_Item]:
    """Yield the rows, and raise `ReadingStopped` if the time runs out during a long read.

    The time limit is checked after every thousand rows.
    """
    for done, row in enumerate(rows):
        if not done % 1000:
            stop_if_late(done)
        yield row
