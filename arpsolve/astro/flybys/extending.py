"""Kernels for a beam search: the cheapest arc onwards from a state, and where a state coasts to."""

import math

from arpsolve.astro.cheapest_arc import charged
from arpsolve.astro.elements import DAY
from arpsolve.astro.flybys.coasting import coast
from arpsolve.astro.flybys.ephemerides import Ephemerides, state_of_body
from arpsolve.astro.flybys.passes import Tariff, after_pass, charge_at
from arpsolve.astro.flybys.smooth_arcs import root_near
from arpsolve.astro.lambert import end_velocities, geometry_of
from arpsolve.astro.vectors import combine, dot, norm, put_vector, vector_in
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import kernel
from arpsolve.model.arc_rows import ASSIST, FLYBY

BODY, ENCOUNTER, DEPART, ARRIVE, COST, STEPS, ASSISTS, LAUNCHED, PARENT = range(9)
LEAVING, ARRIVING, STATE_COLUMNS = 9, 12, 15
"""The columns of a partial mission, which describe its last leg. PARENT is the row of the mission
without that leg. Both velocities are relative to their bodies."""
_MOST_REVOLUTIONS = 4
_OVER_SPEED = 2.0
"""What a flyby that is too fast is charged for each km/s, so that a beam can still hold it."""


@kernel
def price_legs(parents: Floats, children: Floats, bodies: Ephemerides, tariff: Tariff) -> None:
    """Fill in the cost and the velocities of each child, on its cheapest prograde arc."""
    for child in children:
        parent, child[COST] = parents[int(child[PARENT])], math.inf
        body, at, to = int(parent[BODY]), int(parent[ENCOUNTER]), int(child[ENCOUNTER])
        leaving = state_of_body(bodies, body, child[DEPART])
        meeting = state_of_body(bodies, int(child[BODY]), child[ARRIVE])
        shape = geometry_of(leaving[0], meeting[0], tariff.mu)
        wanted = (child[ARRIVE] - child[DEPART]) * DAY * shape.time_scale
        if not (wanted > 0.0 and abs(shape.lam) < 1.0):
            continue
        for branch in range(1, 2 * min(int(wanted / math.pi), _MOST_REVOLUTIONS) + 2):
            x = root_near(shape.lam, wanted, branch // 2, branch % 2 == 0, math.nan)
            first, second = end_velocities(shape, x)
            first, second = (
                combine(1.0, first, -1.0, leaving[1]),
                combine(1.0, second, -1.0, meeting[1]),
            )
            impulse = first
            if at in (FLYBY, ASSIST):
                grip = tariff.grips[body] if at == ASSIST else 0.0
                impulse = combine(
                    1.0, first, -1.0, after_pass(vector_in(parent, ARRIVING), first, grip)
                )
            cost = parent[COST] + charged(charge_at(tariff, at), dot(impulse, impulse))
            if to == FLYBY:
                cost += _OVER_SPEED * max(norm(second) - tariff.most_flyby_speed, 0.0)
            elif to != ASSIST:
                cost += charged(charge_at(tariff, to), dot(second, second))
            if cost < child[COST] and not math.isnan(x):
                child[COST] = cost
                put_vector(child, LEAVING, first)
                put_vector(child, ARRIVING, second)


@kernel
def fill_coasts(states: Floats, days: Floats, mu: float, out: Floats) -> None:
    """Fill each row of `out` with the state that one row of `states` coasts to in its days."""
    for k in range(len(out)):
        position, velocity = coast(
            (vector_in(states[k], 0), vector_in(states[k], 3)), DAY * days[k], mu
        )
        put_vector(out[k], 0, position)
        put_vector(out[k], 3, velocity)


@kernel
def fill_states(bodies: Ephemerides, numbers: Floats, times: Floats, out: Floats) -> None:
    """Fill each row of `out` with the position and the velocity of one body at one time."""
    for k in range(len(out)):
        position, velocity = state_of_body(bodies, int(numbers[k]), times[k])
        put_vector(out[k], 0, position)
        put_vector(out[k], 3, velocity)
