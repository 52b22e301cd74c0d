"""The members that any problem may have, each with what holds for a problem that lacks it.

Those that only arpsolve's own problems use have a prefix, because a user's problem may well have a
`route` or `warnings` that mean something else.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from arpsolve.model.leg import Leg, Limits
from arpsolve.model.problem import SequencingProblem
from arpsolve.model.route import Route

if TYPE_CHECKING:
    from arpsolve.kernels.ahead import Call
    from arpsolve.kernels.arrays import Floats, Ints
    from arpsolve.model.leg_bounds import LegBounds
    from arpsolve.model.preparation import Preparation

Relaunch = Callable[[tuple[Leg, ...], float], tuple[Leg, ...] | None]
"""Moves a tour to another time of launch, and improves its other dates. It may find none."""


class OptionalMembers:
    """Declares each optional member of a problem, with its default."""

    limits: Limits | None = None
    """The price of time, and the limits on each leg of B."""
    time_step: float | None = None
    """A span of time over which the cost of a leg changes little."""
    definition: Any = None
    """JSON data that decide every cost. A run's folder keeps them."""
    fingerprint: object = None
    """Text that changes whenever any cost does. It names the problem's part of the cache."""
    doubts: Sequence[str] | str = ()
    """Sentences that say why the bound may be wrong."""

    def describe(self, legs: Sequence[Leg]) -> dict[str, Any]:
        """Return more keys for a result's JSON. Under `legs`, there can be more for each leg."""
        return {}

    def nearest(self, origin: int, targets: Sequence[int], time: float) -> int:
        """Pick the next of `targets` for a first tour, without calling B."""
        return targets[0]

    deadline_transfer: Callable[[int, int, float, float], Leg] | None = None
    """B̃: gives the cheapest leg of a pair from a time, whose wait and flight fit in a duration."""
    local_relaxed_transfer: Callable[[int, int, float, float], Leg] | None = None
    """B′ as the paper computes it, by one run of the optimiser of B. It can miss the minimum."""

    names: Sequence[str] | None = None
    """The name of each target of a `SelectionProblem`."""
    pair_bounds: "Callable[[Ints, Ints], Floats] | None" = None
    """Bounds every leg of each pair of a `SelectionProblem`, from arrays of origins and targets."""
    cell_bounds: "Callable[[int, int, Floats], Floats] | None" = None
    """Bounds every leg of one such pair in each cell of departures and arrivals."""
    arpsolve_bounds: "LegBounds | None" = None
    """Compiled bounds for a `SelectionProblem`, which take the place of the solver's own."""

    arpsolve_route: Route | None = None
    """The route of a problem with a B, if a tour does not simply visit every target."""
    arpsolve_kind: str | None = None
    """The kind of its results, from `kinds.py`."""
    arpsolve_scope: str | None = None
    """Sentences that name the model and the limits within which a bound holds."""
    arpsolve_warnings: Sequence[str] = ()
    """The warnings that were given while the problem was loaded. They concern every tour."""
    arpsolve_keywords: Mapping[str, Any] | None = None
    """The keywords that the problem was loaded with, for a result's `settings`."""
    arpsolve_time_zero: float = 0.0
    """The date of time 0, as an MJD."""
    arpsolve_oldest_revision: int = 0
    """The oldest revision of the weights whose stored bounds still hold for this problem."""
    arpsolve_fingerprint_of_b: Callable[[], str] | None = None
    """Hashes B's answers on fixed legs, where one definition can give another B elsewhere."""
    arpsolve_narrowed: Callable[[Sequence[int]], SequencingProblem] | None = None
    """Gives the same problem with only these targets, so that a result need not hold them all."""
    arpsolve_positions: Callable[[Sequence[Any]], list[int]] | None = None
    """Finds the targets that a user has named for the visits of a tour."""

    arpsolve_always_flies: bool = False
    """Whether every leg of a `SelectionProblem` has a finite cost, so that a tour has to exist."""
    arpsolve_preparation: "Callable[[], Preparation] | None" = None
    """Gives long work that comes before any search. The run spreads it, saves it and caches it."""
    arpsolve_slow_kernels: "Callable[[], Sequence[Call]] | None" = None
    """Gives the kernels that take longest to compile, for other cores to begin on at once."""
    arpsolve_closed_spans: "Callable[[int], Floats] | None" = None
    """Gives the times at which no tour may be at a target, as sorted rows of two."""
    arpsolve_review: Callable[[Sequence[Leg], Relaunch], None] | None = None
    """Makes slow checks of a final tour, whose findings its description and warnings then hold."""

    def arpsolve_warnings_about(self, legs: Sequence[Leg]) -> Sequence[str]:
        """Return the warnings that concern this tour alone."""
        return ()

    def arpsolve_itemised(self, legs: tuple[Leg, ...]) -> tuple[Leg, ...]:
        """Return a tour's legs with each `delta_v`, where the search has known only their costs."""
        return legs

    def arpsolve_attachments(self) -> dict[str, bytes]:
        """Return files for the run's folder, by name, with data too large for a `definition`."""
        return {}

    def arpsolve_read_date(self, date: Any) -> float:
        """Return a date that a user has given as a number. It may raise `InputError`."""
        return float(date)


def optional(problem: object) -> OptionalMembers:
    """Return a view of the problem's optional members, with the default for each that it lacks."""
    return _View(problem)


class _View(OptionalMembers):
    """Asks the problem for a member only when that is wanted, since some take long to compute."""

    def __init__(self, problem: object) -> None:
        self._problem = problem

    def __getattribute__(self, name: str) -> Any:
        default = super().__getattribute__(name)
        if name.startswith("_"):
            return default
        own = getattr(self._problem, name, default)
        return default if callable(default) and not callable(own) else own
