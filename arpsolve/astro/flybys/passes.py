"""What a spacecraft pays where two arcs meet, and how far a planet turns it for free."""

import math
from typing import NamedTuple

from arpsolve.astro.arc_limits import ArcLimits, launcher_cost
from arpsolve.astro.cheapest_arc import Charge, charged
from arpsolve.astro.vectors import Vector, combine, cross, dot, norm, scale
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined, kernel
from arpsolve.model.arc_rows import ARRIVAL, FLYBY, LAUNCH

NO_LIMITS = ArcLimits()


class Tariff(NamedTuple):
    """What a mission pays at its bodies, and its limits on each leg."""

    launch: Charge
    arrival: Charge
    grips: Floats
    """[body]: μ/r at the least distance from its centre, in km²/s². A target's is 0."""
    most_flyby_speed: float
    flights: tuple[float, float]
    """The fewest and the most days."""
    mu: float
    """That of the central body."""
    limits: ArcLimits = NO_LIMITS
    """Those on the launch, on the last arrival, and on every arc's distance from the centre."""


@inlined
def charge_at(tariff: Tariff, encounter: int) -> Charge:
    """Return what is charged for the speed of a launch, of an arrival, or else of a stop."""
    if encounter == LAUNCH:
        return tariff.launch
    return tariff.arrival if encounter == ARRIVAL else Charge(0.0, 0.0)


@inlined
def paid_at(tariff: Tariff, encounter: int, speed: float) -> float:
    """Return what is paid for a speed at an encounter, with a launcher's curve if there is one."""
    if encounter == LAUNCH and len(tariff.limits.launcher):
        return launcher_cost(tariff.limits, speed * speed)
    return charged(charge_at(tariff, encounter), speed * speed)


@inlined
def fastest_at(tariff: Tariff, encounter: int, is_last: bool) -> float:
    """Return the most v∞ that the limits allow at an encounter."""
    most = tariff.most_flyby_speed if encounter == FLYBY else math.inf
    if is_last:
        return min(most, tariff.limits.arrival_speed)
    return tariff.limits.launch_speed if encounter == LAUNCH else most


@inlined
def free_turn(grip: float, speed: float) -> tuple[float, float]:
    """Return the cosine and the sine of δ, the most by which a pass at this v∞ turns."""
    half = grip / (grip + speed * speed) if grip > 0.0 else 0.0
    return 1.0 - 2.0 * half * half, 2.0 * half * math.sqrt(1.0 - half * half)


@kernel
def after_pass(arriving: Vector, leaving: Vector, grip: float) -> Vector:
    """Return the velocity nearest to `leaving` that a free pass can make of `arriving`.

    All three are relative to the body. An impulse has to make up the difference.
    """
    speed, wanted = norm(arriving), norm(leaving)
    if not (grip > 0.0 and speed > 0.0 and wanted > 0.0):
        return arriving
    cosine, sine = free_turn(grip, speed)
    if dot(arriving, leaving) >= cosine * speed * wanted:
        return scale(speed / wanted, leaving)
    # The sum keeps its digits where the two are nearly opposite.
    aside = cross(cross(arriving, combine(wanted / speed, arriving, 1.0, leaving)), arriving)
    if not norm(aside) > 0.0:
        aside = cross(
            arriving, (1.0, 0.0, 0.0) if abs(arriving[0]) < 0.5 * speed else (0.0, 1.0, 0.0)
        )
    return combine(cosine, arriving, sine * speed / norm(aside), aside)
