"""The settings of the `paper` method."""

from dataclasses import dataclass
from typing import Any

from arpsolve.model.errors import InputError
from arpsolve.model.quantities import count

PEELS = ("maximal", "last-exact")
QUEUES = ("best-bound", "depth-first")
MAX_WIDTH = 32_000
"""The greatest width allowed, since a node's position in its layer has to fit in 16 bits."""
QUEUE_SHARE = 0.3
"""The share of the memory for the queue. Beyond it, a queued subproblem keeps no diagram."""
PREFERRED: dict[str, Any] = {"width": 2048, "search_width": 400, "multi": 5}
"""The paper's preferred settings, which are the defaults of its algorithm as published."""


@dataclass(frozen=True, kw_only=True)
class PaperSettings:
    """The widths and policies of the `paper` method, which are checked when they are set."""

    width: int = 16_384
    """ω: the most nodes in a layer. A layer always has room for one node a target."""
    search_width: int = 2000
    """ω_s: the most calls of B in one layer of an embedded search."""
    peel: str = "maximal"
    """Which exact node is peeled: one of `PEELS`."""
    queue: str = "best-bound"
    """The order in which subproblems are taken: one of `QUEUES`."""
    multi: int | None = None
    """The number of starts of B′ in each window. None takes enough for the window's length."""
    earliest_times: bool = False
    """Whether to search for earliest start times with B̃."""
    as_published: bool = False
    """Whether to run the algorithm as printed, without our changes."""

    def __post_init__(self) -> None:
        if self.width is None or self.search_width is None:
            raise InputError("The width and the search width have to be whole numbers, not None.")
        for name, most in (("width", MAX_WIDTH), ("search_width", 1_000_000), ("multi", 1000)):
            number = count(getattr(self, name), f"The {name.replace('_', ' ')}", most)
            object.__setattr__(self, name, number)
        for name, choices in (("peel", PEELS), ("queue", QUEUES)):
            if (given := getattr(self, name)) not in choices:
                raise InputError(f"Unknown {name} {given!r}. Choose {' or '.join(choices)}.")
        for name in ("earliest_times", "as_published"):
            if not isinstance(given := getattr(self, name), bool):
                raise InputError(f"{name} is True or False, not {given!r}.")
        if self.earliest_times and self.as_published:
            raise InputError(
                "--earliest-times cannot go with --as-published. The paper has that search for "
                "joint timing. With chained timing it takes the real arrivals of exact nodes."
            )
