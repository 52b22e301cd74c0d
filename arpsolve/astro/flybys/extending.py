"""Kernels for a beam search: the cheapest arc onwards from a state, and where a state coasts to."""

import math

from arpsolve.astro.arc_limits import beyond_declination, least_distance
from arpsolve.astro.elements import DAY
from arpsolve.astro.flybys.coasting import coast
from arpsolve.astro.flybys.ephemerides import Ephemerides, state_of_body
from arpsolve.astro.flybys.passes import Tariff, after_pass, fastest_at, paid_at
from arpsolve.astro.flybys.smooth_arcs import root_near
from arpsolve.astro.lambert import end_velocities, geometry_of
from arpsolve.astro.vectors import combine, norm, put_vector, vector_in
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import kernel
from arpsolve.model.arc_rows import ARRIVAL, ASSIST, FLYBY, LAUNCH

BODY, ENCOUNTER, DEPART, ARRIVE, COST, STEPS, ASSISTS, LAUNCHED, PARENT = range(9)
LEAVING, ARRIVING, STATE_COLUMNS = 9, 12, 15
"""The columns of a partial mission, which describe its last leg. PARENT is the row of the mission
without that leg. Both velocities are relative to their bodies."""
_MOST_REVOLUTIONS = 4
_OVER_SPEED = 2.0
"""What is charged for each km/s beyond a limit, so that a beam can still hold such a mission."""
_TOO_NEAR = 30.0
"""The km/s that are charged for a way through the centre, if the distance from it is limited."""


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
            cost, least = parent[COST], tariff.limits.sun_distance
            if least > 0.0:
                seconds = wanted / shape.time_scale
                nearest = least_distance(
                    (leaving[0], first), (meeting[0], second), seconds, tariff.mu
                )
                cost += _TOO_NEAR * max(1.0 - nearest / least, 0.0)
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
            cost += paid_at(tariff, at, norm(impulse))
            if to not in (FLYBY, ASSIST):
                cost += paid_at(tariff, to, norm(second))
            beyond = max(norm(second) - fastest_at(tariff, to, to == ARRIVAL), 0.0)
            if at == LAUNCH:
                beyond += max(norm(first) - tariff.limits.launch_speed, 0.0)
                beyond += max(beyond_declination(tariff.limits.declination, first), 0.0)
            cost += _OVER_SPEED * beyond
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
