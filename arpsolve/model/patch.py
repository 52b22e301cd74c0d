"""What a problem is asked when it bounds its own Δv: a patch of a grid, and an accuracy."""

from typing import NamedTuple

from arpsolve.kernels.arrays import Floats, Rows
from arpsolve.kernels.jit import inlined

_CHEAP_SHARE = 0.01
"""Of Δv: what a weight may give away as a smooth cell does."""
_LEG_SHARE = 0.002
"""Of a mean leg: the same, for a Δv near 0."""
_DEAR_SHARE = 0.25
"""Of what a leg costs beyond a mean one. Few good tours have such a leg, so it can give more."""
_DEAR_LEG, _LEAST_WEIGHT = 3.0, 0.7
"""Mean legs. A weight is high enough if its leg costs the first, and it is itself the second.
With less, the benchmark's diagrams have more nodes than the weights save in time."""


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
    """No weight needs to be higher."""
    mean_leg: float
    """The cost of a typical leg, which is the scale of every margin."""
    time_price: float
    fineness: float = 1.0
    """How many times closer than usual. A finer step needs it, for its bound to converge. The
    safety margins shrink with it, so it is above 1 only for such a step."""
    closeness: float = 1.0
    """How many times closer again, by cutting more cells into regions. The margins stay."""
    proved: bool = False
    """Whether the weights have to rest on no sampling."""


class Proving(NamedTuple):
    """Weights that are to be proved. The arrays are by flight and departure, and are changed."""

    patch: Patch
    wanted: Rows
    """The cells on which they have to hold."""
    weights: Floats
    floors: Floats
    """From 0 to each weight: what it may fall to, rather than cost more work."""
    most_boxes: int
    """In one cell. If those are not enough, its weights fall below their floors."""
    losses: Floats
    """For each cell, how far that is."""


@inlined
def slack_for(accuracy: Accuracy, delta_v: float, flight: float) -> float:
    """How far under such a leg its weight may lie."""
    dear = max(delta_v + accuracy.time_price * flight - accuracy.mean_leg, 0.0)
    slack = _CHEAP_SHARE * delta_v + _LEG_SHARE * accuracy.mean_leg + _DEAR_SHARE * dear
    return slack / (accuracy.fineness * accuracy.closeness)


@inlined
def high_enough(accuracy: Accuracy, flight: float) -> float:
    """A weight that does not draw the search to a leg with this flight."""
    leg = accuracy.mean_leg * accuracy.fineness * accuracy.closeness
    return max(_DEAR_LEG * leg - accuracy.time_price * flight, _LEAST_WEIGHT * leg)
