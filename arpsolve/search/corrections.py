"""Checks each real leg against its weight. If it is below, lowers that and restarts the proof."""

from typing import Protocol, runtime_checkable

from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.search.context import SearchContext
from arpsolve.search.state import Violation


@runtime_checkable
class Correctable(Protocol):
    """A method whose weights can be too high."""

    def violations(self, pairs: Ints, times: Floats, timings: Floats) -> list[Violation]:
        """List those of these legs that cost less than their weights."""

    def lower(self, violation: Violation) -> None:
        """Lower the method's weights to under the cost of this real leg."""


def keep_correcting(method: Correctable, context: SearchContext) -> None:
    """Keep a method's weights under every real leg, for the rest of the run.

    It applies the corrections that the state holds, and then checks every leg, both known and to
    come.
    """

    def audit(pairs: Ints, times: Floats, timings: Floats) -> None:
        """Lower the weights below any of these legs that violates them, and restart if one does."""
        found = method.violations(pairs, times, timings)
        for violation in found:
            method.lower(violation)
        context.state.correct(found)

    for violation in context.state.violations:
        method.lower(violation)
    context.tree.audit_with(audit)
