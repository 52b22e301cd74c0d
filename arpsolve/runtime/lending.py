"""Puts together what a method needs, on the coordinator or on a worker of a cluster."""

from collections.abc import Callable

from arpsolve.runtime.ledger import BYTES_PER_ENTRY, Ledger
from arpsolve.runtime.pool import LocalPool
from arpsolve.search.run import Queue, Run
from arpsolve.search.solution_tree import SolutionTree
from arpsolve.search.state import SearchState
from arpsolve_cache.disk import DiskCache

_LEDGER_SHARE = 0.2


def lend(
    pool: LocalPool,
    cache: DiskCache,
    memory: float,
    state: SearchState,
    queue: Callable[[], Queue],
    announce: Callable[[str], None],
) -> tuple[Run, Ledger]:
    ledger = Ledger(pool, cache, int(_LEDGER_SHARE * memory / BYTES_PER_ENTRY))
    run = Run(
        size=pool.problem.size,
        state=state,
        evaluations=ledger,
        tree=SolutionTree(ledger),
        workers=pool,
        cache=cache,
        memory=(1 - _LEDGER_SHARE) * memory,
        queue=queue,
        announce=announce,
        nearest=getattr(pool.problem, "nearest", None),
    )
    return run, ledger
