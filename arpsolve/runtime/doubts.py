"""Why a run cannot vouch for its weights, and the warnings that say so."""

import warnings

from arpsolve.search.state import SearchState

_WIDE_GAP = 0.001
"""The relative gap above which a run says what keeps it open. Joint timing aims for less."""
_CORRECTED = (
    "In this run a real leg cost less than its weight. That weight was lowered and the proof "
    "restarted, but others may be too high as well, so a cheaper tour may exist."
)
_DISPROVED = (
    "In this run a tour fell below an earlier lower bound. The proof was restarted, but the "
    "weights may still be too high, so a cheaper tour may exist."
)


class Doubts:
    """Words the doubts that a search's state holds, and warns of each once."""

    def __init__(self, state: SearchState) -> None:
        self._state = state
        self._warned: set[str] = set()

    def reasons(self) -> list[str]:
        """List every reason so far why the bound may be wrong."""
        state = self._state
        return state.doubts + [_CORRECTED] * bool(state.violations) + [_DISPROVED] * state.disproved

    def gap_causes(self) -> list[str]:
        """Return, in a list, the sentence on what keeps the gap open, if that gap is wide.

        Such a cause is no reason to doubt the bound.
        """
        state = self._state
        wide = state.lower_bound < (1 - _WIDE_GAP) * state.threshold
        return [state.gap_cause] if state.gap_cause and wide else []

    def warn_of_new(self) -> None:
        """Warn of each reason that has not had its warning yet."""
        for reason in self.reasons():
            if reason not in self._warned:
                self._warned.add(reason)
                warn(reason)


def warn(message: str) -> None:
    """Issue a warning, even if an earlier run in this process has issued the same."""
    globals().pop("__warningregistry__", None)
    warnings.warn(message, stacklevel=1)
