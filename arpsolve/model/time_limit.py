"""A time limit, as the steps that come before a search's first tour see it."""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple, TypeVar

Value = TypeVar("Value")

GRACE = 0.7
"""Seconds after the limit for which a run with nothing to show still goes on."""


class TimeLimit(NamedTuple):
    """A time limit of `seconds`, or None for no limit, and the moment from which it counts."""

    started: float
    """When the limit began to count, on the clock of `time.monotonic`."""
    seconds: float | None
    called: float
    """When the function that has this limit was called, which can be long after `started`."""

    @property
    def late_by(self) -> float:
        """The seconds since the limit passed. They are negative until then."""
        return -math.inf if self.seconds is None else time.monotonic() - self.started - self.seconds

    def for_step(self, may_overrun: bool = True) -> Callable[[], bool]:
        """Return a function that tells whether a step that begins now has to be given up.

        The first steps of a call have `GRACE` seconds even if they begin late, so that quick ones
        are done under any limit. Later steps share one such grace, or their delays would add up.
        """
        earliest = min(time.monotonic(), self.called + GRACE) + GRACE
        return lambda: self.late_by > GRACE * may_overrun and time.monotonic() > earliest

    def wait_for(self, step: Callable[[], Value]) -> Value | None:
        """Return the value of `step`, or None if it is given up. It then ends in the background."""
        return step() if self.seconds is None else unless_late(step, self.for_step(False))


def unless_late(step: Callable[[], Value], is_late: Callable[[], bool]) -> Value | None:
    """Run `step` in a thread. Return its value, or None as soon as `is_late` returns true."""
    thread = ThreadPoolExecutor(1, thread_name_prefix="arpsolve")
    future = thread.submit(step)
    thread.shutdown(wait=False)
    while not wait([future], timeout=0.05).done:
        if is_late():
            return None
    return future.result()
