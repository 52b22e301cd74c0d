"""Finds the cheapest Lambert arc between two bodies, over all revolutions and both directions."""

import math
from typing import NamedTuple

from arpsolve.astro.arc_limits import ArcLimits, beyond_declination, launcher_cost, least_distance
from arpsolve.astro.kepler import State
from arpsolve.astro.lambert import (
    NO_TRANSFER,
    Geometry,
    end_speeds,
    end_velocities,
    find_x,
    geometry_of,
)
from arpsolve.astro.revolutions import Branch, fold_of, in_direction, x_on_branch
from arpsolve.astro.vectors import Vector, combine, cross, dot, norm
from arpsolve.kernels.jit import inlined, kernel


class Charge(NamedTuple):
    """What is paid for a speed v∞ relative to a body, in km/s. It never falls as v∞ rises."""

    allowance: float = 0.0
    """A launcher, or entry into an atmosphere, gives this much for free."""
    parking_speed: float = 0.0
    """That of the circular orbit about the body from which the impulse is made, if there is one."""


class Ends(NamedTuple):
    """The geometry and the bodies' velocities from which, with λ and x, an arc's cost follows."""

    rho: float
    sigma: float
    speed1: float
    """γ/r, at the departure."""
    speed2: float
    """γ/r, at the arrival."""
    body1: Vector
    """The body's velocity: outwards, along the prograde arc, and out of its plane."""
    body2: Vector


@inlined
def charged(charge: Charge, squared_speed: float) -> float:
    """Return what is charged for an impulse, given the square of its v∞.

    With no parking orbit, that is v∞ less the allowance.
    """
    burn = math.sqrt(squared_speed + 2.0 * charge.parking_speed * charge.parking_speed)
    return max(burn - charge.parking_speed - charge.allowance, 0.0)


@inlined
def ends_of(shape: Geometry, velocity1: Vector, velocity2: Vector) -> Ends:
    """Return an arc's geometry with both bodies' velocities in its own frame, as `Ends`."""
    return Ends(
        shape.rho,
        shape.sigma,
        shape.speed_scale * shape.inverse_r1,
        shape.speed_scale * shape.inverse_r2,
        _in_plane(velocity1, shape.radial1, shape.normal),
        _in_plane(velocity2, shape.radial2, shape.normal),
    )


@inlined
def _in_plane(velocity: Vector, radial: Vector, normal: Vector) -> Vector:
    """Return the parts of `velocity` outwards, along the arc, and out of its plane."""
    return dot(velocity, radial), dot(velocity, cross(normal, radial)), dot(velocity, normal)


@inlined
def _squared_impulse(outwards: float, along: float, body: Vector) -> float:
    """Return the square of the impulse between a `body`'s velocity and an arc's two speeds."""
    return (outwards - body[0]) ** 2 + (along - body[1]) ** 2 + body[2] ** 2


@inlined
def cost_of_arc(
    ends: Ends, way: float, lam: float, x: float, charges: tuple[Charge, Charge]
) -> float:
    """Return what is charged for both impulses of the arc with the root `x`.

    `way` is 1 for a prograde arc and −1 for a retrograde one, and `lam` is that arc's own λ.
    """
    out1, out2, along = end_speeds(lam, x, ends.rho, ends.sigma)
    first = _squared_impulse(ends.speed1 * out1, way * ends.speed1 * along, ends.body1)
    second = _squared_impulse(ends.speed2 * out2, way * ends.speed2 * along, ends.body2)
    return charged(charges[0], first) + charged(charges[1], second)


@inlined
def least_in_direction(ends: Ends, way: float, charges: tuple[Charge, Charge]) -> float:
    """Return a lower bound on the cost of every arc in the direction `way`.

    Each lies in the one plane and moves forwards in it. So its impulses have to cancel any speed of
    the bodies out of that plane, and any speed backwards.
    """
    first = min(way * ends.body1[1], 0.0) ** 2 + ends.body1[2] ** 2
    second = min(way * ends.body2[1], 0.0) ** 2 + ends.body2[2] ** 2
    return charged(charges[0], first) + charged(charges[1], second)


class Transfer(NamedTuple):
    """The states of two bodies, the seconds between them, μ, and the charge at each end."""

    leaving: State
    meeting: State
    seconds: float
    mu: float
    charges: tuple[Charge, Charge]


@kernel
def _cost_within(transfer: Transfer, way: float, x: float, limits: ArcLimits) -> float:
    """Return the cost of the arc with this direction and root, or infinity if it breaks a limit."""
    leaving, meeting, seconds, mu, charges = transfer
    v1, v2 = end_velocities(in_direction(geometry_of(leaving[0], meeting[0], mu), way < 0.0), x)
    first, second = combine(1.0, v1, -1.0, leaving[1]), combine(1.0, v2, -1.0, meeting[1])
    cost = spent = charged(charges[1], dot(second, second))
    if len(limits.launcher):
        cost += launcher_cost(limits, dot(first, first))
    else:
        cost = spent = spent + charged(charges[0], dot(first, first))
    keeps = norm(first) <= limits.launch_speed and norm(second) <= limits.arrival_speed
    keeps = keeps and beyond_declination(limits.declination, first) <= 0.0
    if keeps and limits.sun_distance > 0.0:
        keeps = (
            least_distance((leaving[0], v1), (meeting[0], v2), seconds, mu) >= limits.sun_distance
        )
    return cost if keeps and spent <= limits.acceleration * seconds else math.inf


@inlined
def cost_within(
    cost: float, transfer: Transfer, way: float, x: float, limits: ArcLimits | None
) -> float:
    """Return an arc's cost under any limits, given its `cost` without them, which is no higher.

    With None, numba compiles nothing of the limits.
    """
    if limits is None:
        return cost
    return _cost_within(transfer, way, x, limits)


@inlined
def no_arc(limits: ArcLimits | None) -> float:
    """Return the cost of a leg that has no arc. Under limits, that leg cannot be flown at all."""
    return NO_TRANSFER if limits is None else math.inf


@kernel
def cheapest_arc(
    leaving: State,
    meeting: State,
    seconds: float,
    mu: float,
    charges: tuple[Charge, Charge],
    limits: ArcLimits | None = None,
) -> tuple[float, Branch]:
    """Return the cost and the branch of the cheapest arc of `seconds` between two states.

    The cost is what is charged for both impulses, or `no_arc` if no arc keeps the limits.
    """
    shape = geometry_of(leaving[0], meeting[0], mu)
    best, branch = no_arc(limits), Branch(0, False, False)
    if not (seconds > 0.0 and abs(shape.lam) < 1.0):
        return best, branch
    ends, wanted = ends_of(shape, leaving[1], meeting[1]), seconds * shape.time_scale
    transfer = Transfer(leaving, meeting, seconds, mu, charges)
    for way in (1.0, -1.0):
        if least_in_direction(ends, way, charges) >= best:
            continue
        lam = way * shape.lam
        x = find_x(lam, wanted)
        cost = cost_of_arc(ends, way, lam, x, charges)
        if cost < best:
            cost = cost_within(cost, transfer, way, x, limits)
        if cost < best:
            best, branch = cost, Branch(0, way < 0.0, False)
        # Each revolution adds at least π to T, so the folds come in order, and none before Mπ.
        for revolutions in range(1, int(wanted / math.pi) + 1):
            fold = fold_of(lam, revolutions)
            if wanted < fold[1]:
                break
            for right in (False, True):
                x = x_on_branch(lam, wanted, revolutions, fold, right)
                cost = cost_of_arc(ends, way, lam, x, charges)
                if cost < best:
                    cost = cost_within(cost, transfer, way, x, limits)
                if cost < best:
                    best, branch = cost, Branch(revolutions, way < 0.0, right)
    return best, branch
