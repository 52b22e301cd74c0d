"""Shares out the memory that a run may use."""

from typing import NamedTuple

from arpsolve.model.errors import InputError
from arpsolve.runtime import machine

_EVALUATIONS_SHARE = 0.2
"""Of the budget, for the answers of the black boxes. The method has the rest."""
_OVERHEAD = 200_000_000
"""Bytes for the compiler, the kernels and what the allocator holds back."""
_WORKER = 150_000_000
"""Bytes for a worker process."""
_LEAST_BUDGET = 50_000_000


class MemoryBudget(NamedTuple):
    total: float
    """Bytes for the search, beside what the processes take before it begins."""

    @property
    def for_evaluations(self) -> float:
        return _EVALUATIONS_SHARE * self.total

    @property
    def for_method(self) -> float:
        return (1 - _EVALUATIONS_SHARE) * self.total


def memory_budget(allowed: float, worker_processes: int) -> MemoryBudget:
    """What is left for the search, within the bytes that are `allowed` in all."""
    fixed = machine.resident_memory() + _OVERHEAD + worker_processes * _WORKER
    if allowed < fixed + _LEAST_BUDGET:
        raise InputError(
            f"{allowed / 1e6:.0f} MB of memory is too little: this process and its workers need "
            f"{(fixed + _LEAST_BUDGET) / 1e6:.0f} MB before any diagram. Raise --memory."
        )
    return MemoryBudget(allowed - fixed)
