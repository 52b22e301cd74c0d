"""What the solver asks of a sequencing problem. Each form of problem is a protocol.

A problem needs no base class: it has a form if it has the members that the protocol declares. The
members that any problem may add are in `optional.py`.
"""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Protocol

from arpsolve.model.leg import Leg, Limits
from arpsolve.model.route import Route

if TYPE_CHECKING:
    from arpsolve.kernels.arrays import Floats, Ints, Rows
    from arpsolve.model.patch import Accuracy, Patch, Proving

MAX_SIZE = 300
"""The most targets in a problem whose pairs all have to be sampled."""
MAX_DIAGRAM_SIZE = 60
"""The most targets in a diagram. A set of them has to fit in one machine word."""


class SequencingProblem(Protocol):
    """What every problem has. Its targets are numbered from 0, and its start is −1."""

    @property
    def name(self) -> str:
        """The name that results and messages give the problem."""

    @property
    def size(self) -> int:
        """The number of targets."""


class Problem(SequencingProblem, Protocol):
    """A problem whose legs come from a black box: visit every target once, at the least cost.

    A tour leaves origin −1 at time 0, and visits the targets 0 to `size` − 1. Any object with the
    members `name`, `size` and `transfer` is a `Problem`, and needs no base class. Times and costs
    are in the problem's own units.

    That is enough for `evaluate`. For `solve`, a problem is also a `GridProblem` or a
    `RelaxedProblem`. Both functions raise `InputError` and name any member that is lacking.

    Example:
        >>> class Road:
        ...     name, size, places = "road", 3, (4, -2, 9, 0)  # Index -1 finds the depot.
        ...
        ...     def transfer(self, origin, target, time):
        ...         hours = abs(self.places[target] - self.places[origin])
        ...         return arpsolve.Leg(
        ...             origin=origin, target=target, wait=0, flight=hours, cost=hours
        ...         )
        >>> arpsolve.evaluate(Road(), [1, 0, 2]).cost
        13
    """

    def transfer(self, origin: int, target: int, time: float) -> Leg:
        """Return the leg taken by one who is at `origin` from `time` on.

        This is the black box B. It has to be deterministic, with finite values of at least 0.
        """


class GridProblem(Problem, Protocol):
    """A `Problem` for the `timegrid` method: a leg costs its `delta_v` plus the price of its time.

    It adds the members `limits`, `time_step` and `delta_v`, in the problem's own units. The lower
    bound comes from samples of `delta_v`, so it is only as sure as `time_step` is.

    Example:
        >>> class Road:
        ...     name, size, places = "road", 3, (4, -2, 9, 0)
        ...     limits = arpsolve.Limits(time_price=0, max_wait=0, min_flight=1, max_flight=1)
        ...     time_step = 1.0
        ...
        ...     def delta_v(self, origin, target, depart, flight):
        ...         return abs(self.places[target] - self.places[origin])
        ...
        ...     def transfer(self, origin, target, time):
        ...         fuel = self.delta_v(origin, target, time, 1)
        ...         return arpsolve.Leg(origin=origin, target=target, wait=0, flight=1, cost=fuel)
        >>> result = arpsolve.solve(Road(), workers=1)
        >>> result.method, result.status, result.order
        ('timegrid', 'optimal', [1, 0, 2])
    """

    @property
    def limits(self) -> Limits:
        """The price of time, and the limits that every wait and flight keeps to."""

    @property
    def time_step(self) -> float:
        """A span of time over which `delta_v` is nearly quadratic."""

    def delta_v(self, origin: int, target: int, depart: float, flight: float) -> float:
        """Return a leg's cost less the price of its time, or infinity if it cannot be flown."""


class RelaxedProblem(Problem, Protocol):
    """A `Problem` for the `paper` method: a second black box bounds a leg over a window of time.

    It adds the members `limits` and `relaxed_transfer`, in the problem's own units. The lower bound
    takes `relaxed_transfer` on trust.

    Example:
        >>> class Road:
        ...     name, size, places = "road", 3, (4, -2, 9, 0)
        ...     limits = arpsolve.Limits(time_price=1, max_wait=0, min_flight=0, max_flight=99)
        ...
        ...     def transfer(self, origin, target, time):
        ...         hours = abs(self.places[target] - self.places[origin]) * (1 + time / 50)
        ...         return arpsolve.Leg(
        ...             origin=origin, target=target, wait=0, flight=hours, cost=hours
        ...         )
        ...
        ...     def relaxed_transfer(self, origin, target, time, window):
        ...         return self.transfer(origin, target, time)  # Leaving first is cheapest.
        >>> result = arpsolve.solve(Road(), workers=1)
        >>> result.method, result.status, result.order
        ('paper', 'optimal', [1, 0, 2])
    """

    @property
    def limits(self) -> Limits:
        """The limits that each leg keeps to. A leg also costs at least the price of its time."""

    def relaxed_transfer(self, origin: int, target: int, time: float, window: float) -> Leg:
        """Return the cheapest leg that departs from `time` to `time + window`, with waiting free.

        This is the relaxed black box B′. No leg of B that departs in the window may cost less, once
        the price of its wait is taken off. A lower cost than the true minimum is safe.
        """


class SelectionProblem(SequencingProblem, Protocol):
    """A problem that chooses some of its targets, their order and the dates of every leg.

    Any object with the members `name`, `size`, `route` and `costs` is one, and needs no base class.
    Waiting is free. Times and costs are in the problem's own units. No bound is sought closer than
    1e-6 a leg, and a tour that costs 1e15 counts as none. `solve` and `evaluate` raise `InputError`
    and name any member that is lacking.

    These members are optional:

    - `time_step`: the bound comes from samples of `costs`, which can miss a valley, or a range of
      dates between jumps or edges, that holds no square of this side in departure and arrival. The
      default is a 32nd of the deadline. The rules of the `route` are exact, so put windows there.
    - `pair_bounds(origins, targets)`: for two arrays of places, a cost that no leg of each pair
      goes under. It spares the sampling of most pairs, and is needed above 300 targets.
    - `cell_bounds(origin, target, cells)`: a cost that no leg of each cell goes under. A row of
      `cells` has the earliest and latest departure, and the earliest and latest arrival. The bound
      then rests on this function, and on no samples.
    - `names`: a name for each target.
    - `definition`: JSON data that decide every cost, which make the check on resuming exact.

    Example:
        >>> class Markets:
        ...     name, size, places = "markets", 4, (4, -2, 9, 3, 0)  # Index -1 finds the farm.
        ...     route = arpsolve.Route(size=4, visits=2, end=-1, min_flight=1, deadline=12)
        ...
        ...     def costs(self, origin, target, departs, flights):
        ...         return (self.places[target] - self.places[origin]) ** 2 / flights
        >>> result = arpsolve.solve(Markets())
        >>> sorted(result.order), round(result.cost, 1)
        ([-1, 0, 3], 5.3)
    """

    @property
    def route(self) -> Route:
        """The rules that a tour has to keep. The route needs a finite deadline."""

    def costs(self, origin: int, target: int, departs: "Floats", flights: "Floats") -> "Floats":
        """Return the cost of each leg of one pair, from flat arrays of departures and flights.

        A cost is at least 0, or infinity for a leg that cannot be taken. Every leg that is asked
        about keeps to the route's limits on flights and to its deadline, but not to its windows.
        The limits themselves are sampled too. Several threads may call it at once.
        """


class TabulatedProblem(SequencingProblem, Protocol):
    """A problem whose legs begin and end on the points of a grid, so that a table of them is exact.

    It has no B. A tour meets every target at least once, and is back at the start by the last
    point. Waiting is free, and each leg takes at least one step.
    """

    @property
    def points(self) -> int:
        """The number of times at which a leg can begin or end. It is at least `size` + 2."""

    @property
    def time_step(self) -> float:
        """The days from one point to the next."""

    def leg_costs(self, legs: "Ints") -> "Floats":
        """Return a finite cost ≥ 0 for each row of origin, target, departure and arrival."""


class GeometricProblem(GridProblem, Protocol):
    """A problem that knows where its Δv changes faster than a grid's samples can show."""

    @property
    def grid_step(self) -> float:
        """A step over which Δv is nearly quadratic on most cells. It can exceed `time_step`."""

    def rough_cells(self, origin: int, target: int, patch: "Patch") -> "Rows":
        """Tell, by flight and departure, whether Δv may be far from quadratic across each cell."""

    def lower_cells(
        self,
        pair: tuple[int, int],
        patch: "Patch",
        accuracy: "Accuracy",
        rough: "Rows",
        out: "Floats",
    ) -> Iterator[None]:
        """Lower the weights in `out` until they are under Δv on the `rough` cells.

        The work is done as the iterator is consumed, and it yields between batches of cells.
        """


class ProvableProblem(GeometricProblem, Protocol):
    """A problem that can enclose its Δv, for a rigorous run."""

    @property
    def is_unaltered(self) -> bool:
        """Whether its costs and its enclosures still come from the same data."""

    def prove_cells(self, pair: tuple[int, int], proving: "Proving") -> Iterator[int]:
        """Lower the weights in `proving` until they are proved to be under Δv on its wanted cells.

        A cell is cut into boxes of departure and flight, and Δv is enclosed on each. After each
        batch of work, this yields the number of boxes in that batch.
        """

    def leg_in_words(self, pair: tuple[int, int], depart: float, flight: float) -> str:
        """Describe a leg for a message, by the names of its ends and its date."""


class LargeProblem(GridProblem, Protocol):
    """A problem for the improvement search, which needs no table of the whole."""

    def guess_costs(self, origins: "Ints", times: "Floats", wanted: "Rows") -> "Floats":
        """Estimate what B would charge, by node and target. What is not `wanted` is infinite."""

    def least_costs(self) -> "Floats":
        """Bound every leg at any time, by origin and target. The start is the last origin."""

    def part(self, bodies: Sequence[int], time: float) -> GridProblem:
        """Return the problem of leaving the last of `bodies` at `time`, to visit the others."""


class ValuedProblem(SequencingProblem, Protocol):
    """A problem whose tours make any number of visits, and are ranked by their targets' values."""

    @property
    def values(self) -> Sequence[float] | None:
        """What each target is worth, which is at least 0. With None, tours are ranked by cost."""

    @property
    def visit_range(self) -> range:
        """The numbers of visits that a tour may make."""

    def with_visits(self, visits: int, as_prefix: bool) -> SequencingProblem:
        """Return the problem of the cheapest tour with so many visits, under the budget.

        With `as_prefix`, its tours include the first legs of each tour that has as many or more.
        """
