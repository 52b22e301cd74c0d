"""Bounds the cost of the arcs in a box, for a batch of boxes at once, in SIMD lanes.

A box is a range of the origin's eccentric anomaly, one of the target's, and one of the arc's
angular momentum h′. docs/catalogue.md derives the bounds.
"""

import math

import numpy as np

from arpsolve.astro.bounds.boxes.impulses import (
    ANY_ANGLE,
    Budget,
    Positions,
    budget_of,
    impulses_of,
    sweep_of,
)
from arpsolve.astro.bounds.boxes.intervals import Interval, least_size
from arpsolve.astro.bounds.boxes.orbits import ROUNDING, Orbits, place_on
from arpsolve.astro.bounds.boxes.timing import is_late
from arpsolve.astro.bounds.cheapest.charges import charged_for
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined, kernel

BATCH = 64
"""The boxes in a batch. It is one flat array, with so many numbers in each of its rows."""
ORIGIN, TARGET, MOMENTUM, CEILING = 0, 2, 4, 6
"""The rows that describe a box. Each of its three ranges takes two: a middle and a radius."""
BOUND, DEPARTS, ARRIVES, CUTS, ROWS = 7, 8, 10, 12, 13
"""The rows that `bound_batch` fills: the bound, the range of each time, and a bit for each of the
box's own ranges that is worth halving."""
_FINEST, _VAGUE = 0.03, 0.3
"""The radians of u, to either side, at which a box is small enough."""
_BY_MOMENTUM = 3.0
"""How much more a range of the transverse speeds matters than one of u."""
_NEAREST = 0.002
"""The least angle between two orbits that the sizes of ranges allow for."""


@inlined
def at(row: int, k: int) -> np.uint64:
    """Return where a batch has one row of box `k`. An unsigned index lets a loop become SIMD."""
    return np.uint64(row * BATCH + k)


@inlined
def interval_in(batch: Floats, row: int, k: int) -> Interval:
    """Return the interval of box `k` that begins at this row of a batch."""
    return batch[at(row, k)], batch[at(row + 1, k)]


@inlined
def _bound_between(orbits: Orbits, places: Positions, budget: Budget) -> float:
    """Return a lower bound on the arcs within the budget, or infinity if there are none."""
    sweep = sweep_of(orbits, places, budget)
    first, second, bound = impulses_of(orbits, places, sweep, budget.ceiling)
    is_empty = is_late(orbits, places, sweep, (first, second))
    is_empty |= min(first.radial[1], second.radial[1]) < 0.0
    plain = charged_for(orbits.charges, least_size(first.transverse), least_size(second.transverse))
    bound = (math.inf if is_empty else bound) if sweep.error < ANY_ANGLE else plain
    return math.inf if budget.momentum[1] < 0.0 else bound * (1.0 - ROUNDING)


@inlined
def _cuts_of(orbits: Orbits, places: Positions, budget: Budget) -> float:
    """Return a bit for each range of a box that is worth halving.

    If the impulses can be as fast as the bodies, little is known of any box, and none gets small.
    """
    (leaving, meeting), (mean, by_cosine, by_sine) = places, orbits.gap
    speeds = orbits.origin.momentum * leaving.w[0], orbits.target.momentum * meeting.w[0]
    is_vague = budget.tilts > speeds[0] * speeds[1] * orbits.incline[2]
    # A range of u loses about the speed between both orbits for each radian.
    apart = orbits.origin.momentum * (abs(mean) + math.sqrt(by_cosine**2 + by_sine**2))
    apart += (2.0 * orbits.incline[1] + _NEAREST) * speeds[0]
    by_momentum = _BY_MOMENTUM * budget.momentum[1] * (leaving.w[0] + meeting.w[0])
    third = 0.0 if is_vague else by_momentum / apart
    first, second = leaving.reach - orbits.blur, meeting.reach - orbits.blur
    least = max(0.5 * max(first, second, third), _VAGUE if is_vague else _FINEST)
    cuts = (1.0 if first > least else 0.0) + (2.0 if second > least else 0.0)
    return cuts + (4.0 if third > least else 0.0)


@kernel
def bound_batch(orbits: Orbits, batch: Floats, count: int) -> None:
    """Bound the arcs that are under the ceiling in each of the first `count` boxes of a batch.

    It fills the rows from BOUND on, and narrows MOMENTUM. The bound is infinite if there are none.
    """
    strays, blur = orbits.strays, orbits.blur
    for k in range(min(count + -count % 4, BATCH)):
        places = (
            place_on(orbits.origin, interval_in(batch, ORIGIN, k), strays[0], blur),
            place_on(orbits.target, interval_in(batch, TARGET, k), strays[1], blur),
        )
        budget = budget_of(orbits, places, interval_in(batch, MOMENTUM, k), batch[at(CEILING, k)])
        batch[at(BOUND, k)] = _bound_between(orbits, places, budget)
        batch[at(MOMENTUM, k)], batch[at(MOMENTUM + 1, k)] = budget.momentum
        batch[at(DEPARTS, k)], batch[at(DEPARTS + 1, k)] = places[0].time
        batch[at(ARRIVES, k)], batch[at(ARRIVES + 1, k)] = places[1].time
        batch[at(CUTS, k)] = _cuts_of(orbits, places, budget)
