"""Checks the legs that were evaluated for a search that has been cancelled."""

from collections.abc import Callable

from arpsolve.runtime.evaluation_cache import EvaluationCache
from arpsolve.search.context import SearchContext


async def check_late_legs(
    context: SearchContext, evaluations: EvaluationCache, must_stop: Callable[[], bool]
) -> None:
    """Let the batches under way end, and check the legs that no task was left to receive.

    A leg that is below its weight restarts the proof, even if the queue had emptied.
    """
    requests, timings = await evaluations.drain(must_stop)
    try:
        if len(requests):
            context.tree.check(requests, timings)
        if context.tree.failure is not None:
            raise context.tree.failure
    except Exception:
        if not context.state.open:
            context.state.restart()  # Or else a resumed run would call itself finished.
        raise
