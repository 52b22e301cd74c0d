"""Prices legs between two real orbits. The arc itself is a conic about the Sun."""

import numpy as np

from arpsolve.astro.arc_limits import ArcLimits
from arpsolve.astro.cheapest_arc import Charge, cheapest_arc
from arpsolve.astro.cheapest_porkchop import Grid, Porkchop, porkchop_between, times_of_grid
from arpsolve.astro.elements import DAY, MU_SUN
from arpsolve.astro.perturbed.knots import can_be_met, covers, state_on, states_on
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined, kernel

Knots = tuple[Floats, Floats]
"""The knots of a leg's origin, and those of its target."""


@inlined
def cost_between(
    knots: Knots,
    charges: tuple[Charge, Charge],
    depart: float,
    flight: float,
    limits: ArcLimits | None,
) -> float:
    """Return the cost of the cheapest arc that leaves at `depart` and flies for `flight` days."""
    leaving, meeting = state_on(knots[0], depart), state_on(knots[1], depart + flight)
    return cheapest_arc(leaving, meeting, flight * DAY, MU_SUN, charges, limits)[0]


def costs_between(
    knots: Knots,
    charges: tuple[Charge, Charge],
    departs: Floats,
    flights: Floats,
    limits: ArcLimits | None = None,
) -> Floats:
    """Return the cost of each leg's cheapest arc, or infinity if a body cannot be met then."""
    _fill_costs((knots, charges, limits), departs, flights, out := np.empty(len(departs)))
    return out


@kernel
def _fill_costs(
    leg: tuple[Knots, tuple[Charge, Charge], ArcLimits | None],
    departs: Floats,
    flights: Floats,
    out: Floats,
) -> None:
    """Fill `out` with the cost of each leg's cheapest arc, or with infinity."""
    knots, charges, limits = leg
    for k in range(len(out)):
        flies = can_be_met(knots[0], departs[k]) and can_be_met(knots[1], departs[k] + flights[k])
        out[k] = cost_between(knots, charges, departs[k], flights[k], limits) if flies else np.inf


def real_porkchop(
    knots: Knots, charges: tuple[Charge, Charge], grid: Grid, limits: ArcLimits | None = None
) -> Porkchop:
    """Return the cheapest arcs on a grid. Their cost is infinite where a body cannot be met."""
    (corner, step, shape), (departs, arrives) = grid, times_of_grid(*grid)
    if not (len(knots[0]) and len(knots[1])):
        return Porkchop(np.full(shape, np.inf), np.zeros(shape, np.int64))
    ends = states_on(knots[0], departs), states_on(knots[1], arrives)
    found = porkchop_between(ends, (corner[0], step), MU_SUN, charges, limits)
    meets = np.lib.stride_tricks.sliding_window_view(covers(knots[1], arrives), shape[1])
    found.cost[~(covers(knots[0], departs) & meets[: shape[0]])] = np.inf
    return found
