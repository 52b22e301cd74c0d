"""Shares out the memory that a run may use, and sees to it that what is freed is given back."""

import ctypes
import functools
import math
import platform
from typing import Any, NamedTuple

from arpsolve.model.errors import InputError
from arpsolve.runtime import machine

_EVALUATIONS_SHARE = 0.2
"""The share of the budget for the answers of the black boxes. The method has the rest."""
_OVERHEAD = 200_000_000
"""Bytes for the compiler, the kernels and what the allocator holds back."""
_WORKER = 150_000_000
"""Bytes for a worker process."""
_LEAST_BUDGET = 50_000_000
_MARGIN, _MARGIN_SHARE = 20_000_000, 0.12
"""The bytes, and the share of the budget, kept back for what grows while a diagram is built."""
_LEAST_SPARE = 0.15
"""The share of the budget that always counts as spare.

A search has to go on, even if something else has filled the process.
"""
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3
"""The numbers of two of glibc's settings."""


class MemoryBudget(NamedTuple):
    """The bytes that a search may use, and how they are shared between its parts."""

    total: float
    """Bytes for the search, beside what the processes take before it begins."""
    ceiling: float = math.inf
    """The most bytes that this process may have resident."""

    @property
    def for_evaluations(self) -> float:
        """The bytes for the answers of the black boxes."""
        return _EVALUATIONS_SHARE * self.total

    @property
    def for_method(self) -> float:
        """The bytes for the method's tables and diagrams."""
        return (1 - _EVALUATIONS_SHARE) * self.total

    def spare(self) -> float:
        """Measure the bytes that the process can still take."""
        if machine.resident_memory() > self.ceiling / 4 and (glibc := _glibc()):
            glibc.malloc_trim(0)
        left = self.ceiling - machine.resident_memory() - _MARGIN - _MARGIN_SHARE * self.total
        return max(left, _LEAST_SPARE * self.total)

    @staticmethod
    def to_gain(more: float) -> float:
        """Return how many more bytes the run has to be allowed, for its method to get `more`."""
        return more / (1 - _EVALUATIONS_SHARE)

    def tune_allocator(self) -> None:
        """Scale to the budget how much freed memory glibc keeps for each thread.

        By default that is up to 64 MB. Memory that is given back has to be mapped again, so a large
        budget keeps more. The settings hold for the whole process, and glibc has no way to restore
        them.
        """
        if glibc := _glibc():
            largest_kept = int(min(max(self.total / 256, 2**18), 2**25))
            glibc.mallopt(_MMAP_THRESHOLD, largest_kept)
            glibc.mallopt(_TRIM_THRESHOLD, 2 * largest_kept)


def memory_budget(allowed: float, worker_processes: int, chosen: bool = True) -> MemoryBudget:
    """Return the budget that `allowed` bytes leave for the search, or raise if it is too small.

    `chosen` tells whether the user set the limit, which decides the advice in the error.
    """
    workers = worker_processes * _WORKER
    fixed = machine.resident_memory() + _OVERHEAD + workers
    if allowed < fixed + _LEAST_BUDGET:
        raise InputError(
            f"{allowed / 1e6:.0f} MB of memory is too little: this process and its workers need "
            f"{(fixed + _LEAST_BUDGET) / 1e6:.0f} MB before any diagram. "
            + (
                "Raise --memory."
                if chosen
                else "That is 80% of what the machine or the batch job has left. Ask the batch "
                "system for more, or set --memory."
            )
        )
    return MemoryBudget(allowed - fixed, allowed - workers)


@functools.cache
def _glibc() -> Any:
    """Return the C library if it is glibc, or else None."""
    return ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None
