"""What a problem is asked when it bounds its own Δv: a patch of a grid, and an accuracy."""

from typing import NamedTuple

from arpsolve.kernels.arrays import Floats, Rows
from arpsolve.kernels.jit import inlined

_CHEAP_SHARE = 0.01
"""The share of a leg's Δv that its weight may give away, as that of a smooth cell does."""
_LEG_SHARE = 0.002
"""The share of a mean leg's cost that any weight may give away. It matters for a Δv near 0."""
_DEAR_SHARE = 0.25
"""The share of a leg's cost beyond a mean one that its weight may give away as well.

Few good tours have such a leg, so it can give more.
"""
_DEAR_LEG, _LEAST_WEIGHT = 3.0, 0.7
"""The cost of a leg, and its least weight, at which that weight is high enough, in mean legs.

With less, the benchmark's diagrams have more nodes than the weights save in time.
"""


class Patch(NamedTuple):
    """A rectangle of a grid's vertices. All but the step are in whole steps."""

    step: float
    first_flight: int
    first_departure: int
    flights: int
    departures: int


class Accuracy(NamedTuple):
    """How closely weights should follow Δv. Closer ones take longer to make, and prune more."""

    ceiling: float
    """The cost above which no weight needs to rise."""
    mean_leg: float
    """The cost of a typical leg, which is the scale of every margin."""
    time_price: float
    fineness: float = 1.0
    """How many times closer than usual the weights are.

    A finer step needs that, for its bound to converge. The safety margins shrink with it, so it is
    above 1 only for such a step.
    """
    closeness: float = 1.0
    """A further factor of closeness, from cutting more cells into regions. The margins stay."""
    proved: bool = False
    """Whether the weights have to rest on no sampling."""


class Proving(NamedTuple):
    """Weights that are to be proved. The arrays are by flight and departure, and are changed."""

    patch: Patch
    wanted: Rows
    """Marks the cells on which the weights have to hold."""
    weights: Floats
    floors: Floats
    """What each weight may fall to, rather than cost more work. It is from 0 to that weight."""
    most_boxes: int
    """The most boxes for one cell. If they are not enough, its weights fall below their floors."""
    losses: Floats
    """For each cell, how far its weights have fallen below their floors."""


@inlined
def slack_for(accuracy: Accuracy, delta_v: float, flight: float) -> float:
    """Return how far the weight of a leg with this Δv and flight may lie under its Δv."""
    dear = max(delta_v + accuracy.time_price * flight - accuracy.mean_leg, 0.0)
    slack = _CHEAP_SHARE * delta_v + _LEG_SHARE * accuracy.mean_leg + _DEAR_SHARE * dear
    return slack / (accuracy.fineness * accuracy.closeness)


@inlined
def high_enough(accuracy: Accuracy, flight: float) -> float:
    """Return the level above which the weight of a leg with this flight need not be raised.

    At that weight, the leg is already too dear to draw the search.
    """
    leg = accuracy.mean_leg * accuracy.fineness * accuracy.closeness
    return max(_DEAR_LEG * leg - accuracy.time_price * flight, _LEAST_WEIGHT * leg)
