"""Flies a whole mission from its dates and a few more numbers, and gives its cost and its slopes.

A plan has a row for each leg, which says what stays fixed: its bodies, and its sort of arc. The
leg's values can move: its dates, and whatever else decides an arc of that sort.
"""

import math
from typing import NamedTuple

from arpsolve.astro.arc_limits import beyond_declination, least_distance
from arpsolve.astro.cheapest_arc import Charge
from arpsolve.astro.elements import DAY, ECCENTRICITY, MOTION
from arpsolve.astro.flybys.coasting import coast
from arpsolve.astro.flybys.ephemerides import Ephemerides, state_of_body
from arpsolve.astro.flybys.loose_arcs import frame_of
from arpsolve.astro.flybys.passes import Tariff, after_pass, charge_at, fastest_at, paid_at
from arpsolve.astro.flybys.smooth_arcs import root_near
from arpsolve.astro.kepler import State, anomaly_at
from arpsolve.astro.lambert import Geometry, end_velocities, geometry_of
from arpsolve.astro.revolutions import Branch, in_direction
from arpsolve.astro.vectors import Vector, combine, dot, norm, put_vector, vector_in
from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.kernels.jit import inlined, kernel
from arpsolve.model.arc_rows import ASSIST, FLYBY, LAUNCH, RENDEZVOUS

FROM, TO, ENCOUNTER, SORT, REVOLUTIONS, RETROGRADE, RIGHT, PERIODS, PLAN_COLUMNS = range(9)
"""The columns of a plan. PERIODS is how many whole ones the body makes during a return to it."""
LAMBERT, RESONANT, HALF_TURN, MANOEUVRE = range(4)
"""The sorts of arc.

- RESONANT returns to its body after whole periods of both. Its extras are the angles of its
  velocity above the horizontal, and out of the body's plane.
- HALF_TURN returns to its body on the far side of the Sun. Its second extra is its tilt.
- MANOEUVRE coasts, and then takes a Lambert arc. Its extras are its velocity relative to the body,
  and the share of the flight after which the manoeuvre comes.
"""
DEPART, ARRIVE, EXTRAS, VALUE_COLUMNS = 0, 1, 2, 6
"""The columns of the values. A departure after a pass is not read, nor is a return's arrival."""
LEAVING, MEETING, MIDWAY, RELATIVE, NEAREST, COST, SLACKS, FLOWN_COLUMNS = (
    2,
    5,
    8,
    11,
    14,
    15,
    16,
    27,
)
"""What is found of each leg, after its dates: its two velocities, the impulse of its manoeuvre, its
velocity relative to the target, its least distance from the centre, its cost, and how far it is
within each limit."""
TIME_SLACKS = 7
"""So many limits are on time. The others are in km/s."""
_SPEED_OF_DISTANCE = 30.0
"""The km/s that the whole of a limit on distance counts for."""


class Flight(NamedTuple):
    """All that stays fixed while a mission's values move."""

    plan: Ints
    bodies: Ephemerides
    tariff: Tariff
    limits: tuple[float, float, float]
    """The stay, the deadline and the duration."""
    windows: Floats
    """[leg]: its earliest and its latest arrival."""


@kernel
def days_to_far_side(orbit: Floats, time: float) -> float:
    """Return the days in which a body on a Kepler orbit gets opposite to where it is now."""
    (sine, cosine), e = anomaly_at(orbit, time), orbit[ECCENTRICITY]
    root = math.sqrt(1.0 - e * e)
    # These are the sine and the cosine of the true anomaly there, times a number above 0.
    across, along = -root * sine, e - cosine
    far = math.atan2(root * across, e * (1.0 - e * cosine) + along)
    swept = far - e * math.sin(far) - math.atan2(sine, cosine) + e * sine
    return float(swept % (2.0 * math.pi) / orbit[MOTION])


@inlined
def _resonant(leaving: State, seconds: float, extras: Floats, mu: float) -> Vector:
    """Return the velocity, in the direction of these angles, of an orbit with this period."""
    inverse_axis = (4.0 * math.pi**2 / (mu * seconds * seconds)) ** (1.0 / 3.0)
    speed = math.sqrt(mu * (2.0 / norm(leaving[0]) - inverse_axis))
    out, ahead, pole = frame_of(leaving)
    level = combine(math.cos(extras[1]), ahead, math.sin(extras[1]), pole)
    return combine(speed * math.sin(extras[0]), out, speed * math.cos(extras[0]), level)


@kernel
def _lambert(
    branch: Branch, r1: Vector, r2: Vector, seconds: float, mu: float
) -> tuple[Vector, Vector]:
    """Return the velocities at both ends of a Lambert arc, or NaNs if there is none.

    Unlike `lambert_on`, it keeps the arc's energy where the chord is only a few km. Rounding then
    leaves ρ² + σ² off 1, and whole revolutions would magnify that into a miss.
    """
    lam, time_scale, speed_scale, rho, sigma, inverse1, inverse2, out1, out2, normal = in_direction(
        geometry_of(r1, r2, mu), branch.retrograde
    )
    size, x = math.hypot(rho, sigma), math.nan
    if seconds > 0.0 and abs(lam) < 1.0:
        x = root_near(lam, seconds * time_scale, branch.revolutions, branch.right, x)
    rho, sigma = rho / size, sigma / size
    return end_velocities(
        Geometry(lam, time_scale, speed_scale, rho, sigma, inverse1, inverse2, out1, out2, normal),
        x,
    )


@kernel
def fly_leg(
    leg: Ints, values: Floats, depart: float, bodies: Ephemerides, mu: float, out: Floats
) -> tuple[Vector, Vector]:
    """Write a leg's dates and velocities to `out`, and return its bodies' velocities.

    The arc's velocities are NaN if there is no such arc.
    """
    sort, arrive, extras, orbit = (
        leg[SORT],
        values[ARRIVE],
        values[EXTRAS:],
        bodies.orbits[leg[FROM]],
    )
    if sort in (RESONANT, HALF_TURN):
        arrive = depart + leg[PERIODS] * 2.0 * math.pi / orbit[MOTION]
        arrive += days_to_far_side(orbit, depart) if sort == HALF_TURN else 0.0
    leaving, meeting = (
        state_of_body(bodies, leg[FROM], depart),
        state_of_body(bodies, leg[TO], arrive),
    )
    seconds, midway = (arrive - depart) * DAY, (0.0, 0.0, 0.0)
    branch = Branch(leg[REVOLUTIONS], leg[RETROGRADE] > 0, leg[RIGHT] > 0)
    if sort == RESONANT:
        first = second = _resonant(leaving, seconds / leg[REVOLUTIONS], extras, mu)
    elif sort == HALF_TURN:
        (_, ahead, pole), own = frame_of(leaving), geometry_of(leaving[0], meeting[0], mu)
        normal = combine(math.cos(extras[1]), pole, -math.sin(extras[1]), ahead)
        _, time_scale, speed_scale, rho, sigma, inverse1, inverse2, out1, out2, _ = own
        shape = Geometry(
            0.0, time_scale, speed_scale, rho, sigma, inverse1, inverse2, out1, out2, normal
        )
        x = root_near(0.0, seconds * time_scale, branch.revolutions, branch.right, math.nan)
        first, second = end_velocities(shape, x)
    elif sort == MANOEUVRE:
        first = combine(1.0, leaving[1], 1.0, vector_in(extras, 0))
        position, before = coast((leaving[0], first), max(extras[3] * seconds, 0.0), mu)
        after, second = _lambert(branch, position, meeting[0], (1.0 - extras[3]) * seconds, mu)
        midway, rest = combine(1.0, after, -1.0, before), (1.0 - extras[3]) * seconds
        out[NEAREST] = min(
            least_distance((leaving[0], first), (position, before), seconds - rest, mu),
            least_distance((position, after), (meeting[0], second), rest, mu),
        )
    else:
        first, second = _lambert(branch, leaving[0], meeting[0], seconds, mu)
    if sort != MANOEUVRE:
        out[NEAREST] = least_distance((leaving[0], first), (meeting[0], second), seconds, mu)
    out[DEPART], out[ARRIVE] = depart, arrive
    put_vector(out, LEAVING, first)
    put_vector(out, MEETING, second)
    put_vector(out, MIDWAY, midway)
    return leaving[1], meeting[1]


@inlined
def _rounded_charge(charge: Charge, velocity: Vector, rounding: float) -> float:
    """Return the charge for an impulse, with its kinks rounded off over so many km/s."""
    burn = math.sqrt(dot(velocity, velocity) + 2.0 * charge.parking_speed**2 + rounding**2)
    burn -= charge.parking_speed + charge.allowance
    return 0.5 * (burn + math.sqrt(burn * burn + rounding**2)) if charge.allowance else burn


@inlined
def _fill_launch_slacks(tariff: Tariff, impulse: Vector, is_launch: bool, out: Floats) -> None:
    """Write how far a departure is within the limits on a launch's speed and its declination."""
    sine = tariff.limits.declination
    out[0] = tariff.limits.launch_speed - norm(impulse) if is_launch else math.inf
    out[1] = -beyond_declination(sine, impulse) if is_launch and sine < 1.0 else math.inf


@kernel
def fly(flight: Flight, values: Floats, rounding: float, flown: Floats) -> float:
    """Fill a row of `flown` for each leg, and return the mission's cost, or NaN if it has none.

    With a `rounding` above 0 the cost is smooth, and too high by about that much for each impulse.
    """
    (plan, bodies, tariff, (stay, deadline, duration), windows), total = flight, 0.0
    at, arrived, arriving = LAUNCH, 0.0, (0.0, 0.0, 0.0)
    for k in range(len(plan)):
        leg, out, is_pass = plan[k], flown[k], at in (FLYBY, ASSIST)
        depart = arrived if is_pass else values[k, DEPART]
        origin, target = fly_leg(leg, values[k], depart, bodies, tariff.mu, out)
        impulse = combine(1.0, vector_in(out, LEAVING), -1.0, origin)
        if is_pass:
            grip = tariff.grips[leg[FROM]] if at == ASSIST else 0.0
            impulse = combine(1.0, impulse, -1.0, after_pass(arriving, impulse, grip))
        cost = _rounded_charge(charge_at(tariff, at), impulse, rounding)
        if not k and len(tariff.limits.launcher):
            cost = paid_at(tariff, LAUNCH, norm(impulse))
        _fill_launch_slacks(tariff, impulse, k == 0, out[SLACKS + TIME_SLACKS + 2 :])
        if leg[SORT] == MANOEUVRE:
            cost += _rounded_charge(Charge(0.0, 0.0), vector_in(out, MIDWAY), rounding)
        out[SLACKS] = depart - arrived - stay if at == RENDEZVOUS else math.inf
        at, arrived = leg[ENCOUNTER], out[ARRIVE]
        arriving = combine(1.0, vector_in(out, MEETING), -1.0, target)
        if at not in (FLYBY, ASSIST):
            cost += _rounded_charge(charge_at(tariff, at), arriving, rounding)
        put_vector(out, RELATIVE, arriving)
        is_last, days = k == len(plan) - 1, arrived - depart
        out[SLACKS + 1], out[SLACKS + 2] = days - tariff.flights[0], tariff.flights[1] - days
        out[SLACKS + 3] = deadline - arrived if is_last else math.inf
        out[SLACKS + 4] = duration - arrived + flown[0, DEPART] if is_last else math.inf
        out[SLACKS + 5], out[SLACKS + 6] = arrived - windows[k, 0], windows[k, 1] - arrived
        out[SLACKS + TIME_SLACKS] = fastest_at(tariff, at, is_last) - norm(arriving)
        clear = out[NEAREST] / tariff.limits.sun_distance - 1.0
        out[SLACKS + TIME_SLACKS + 1] = _SPEED_OF_DISTANCE * clear
        # A pass is charged nothing on arriving, so the last term carries the NaN of a missing arc.
        out[COST], total = cost, total + cost + 0.0 * norm(arriving)
    return total


@kernel
def fill_slopes(
    flight: Flight,
    values: Floats,
    moves: tuple[Ints, Floats, float],
    scratch: Floats,
    out: tuple[Floats, Floats],
) -> None:
    """Fill `out` with the slopes of the cost, and of each slack, along each free value.

    `moves` has each free value's leg and column, the step to take in it, and the rounding. A slope
    is the change over one step. `scratch` is room for two tables of flown legs.
    """
    (free, steps, rounding), (of_cost, of_slacks) = moves, out
    for k in range(len(free)):
        leg, column = free[k, 0], free[k, 1]
        value = values[leg, column]
        values[leg, column] = value + steps[k]
        above = fly(flight, values, rounding, scratch[0])
        values[leg, column] = value - steps[k]
        of_cost[k] = 0.5 * (above - fly(flight, values, rounding, scratch[1]))
        values[leg, column] = value
        for row in range(len(values)):
            for slack in range(FLOWN_COLUMNS - SLACKS):
                change = scratch[0, row, SLACKS + slack] - scratch[1, row, SLACKS + slack]
                of_slacks[row, slack, k] = 0.5 * change
