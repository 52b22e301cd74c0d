"""Which orbits a step suits, and on which ones the bounds on Δv have been tested."""

from arpsolve.astro.elements import Body
from arpsolve.model.leg import Limits
from arpsolve.model.problem import MAX_DIAGRAM_SIZE
from arpsolve.problems.arp.instance import ArpInstance

LEAST_PERIHELION = 0.005
"""The least perihelion on which the bounds are tested, in AU: just above the Sun's surface."""
MOST_ECCENTRICITY = 0.9999
"""The greatest eccentricity on which the bounds are tested."""
_BELT_STEP = 20.0
_BELT_ECCENTRICITY, _BELT_INCLINATION = 0.5, 35.0


def suitable_step(body: Body) -> float:
    """Return a time step, in days, that is short enough to follow the Δv of legs to this body.

    20 days suits the main belt. Δv changes faster nearer the Sun.
    """
    if body.a >= 1.7 and body.a * (1 - body.e) >= 1.0:
        return _BELT_STEP
    return 10.0 if body.a >= 0.7 else 5.0


def doubts_about(mission: ArpInstance) -> list[str]:
    """Return a warning, in a list, if any orbit lies beyond those on which the bounds are tested.

    The tests are those of benchmarks/violations.py.
    """
    beyond = [
        body.name
        for body in mission.bodies
        if body.a * (1 - body.e) < LEAST_PERIHELION or body.e > MOST_ECCENTRICITY
    ]
    if not beyond:
        return []
    more = f" and {len(beyond) - 1} more" * (len(beyond) > 1)
    return [
        f"The bounds are not tested on a perihelion under {LEAST_PERIHELION} AU or an eccentricity "
        f"over {MOST_ECCENTRICITY}, so a cheaper tour may exist. That concerns {beyond[0]!r}{more}."
    ]


def outdates_first_release(mission: ArpInstance) -> bool:
    """Tell whether bounds that the first release stored for this mission have to be dropped.

    The weights of that release were tested only on missions like the benchmark's.
    """
    usual = Limits()
    like_benchmark = usual.max_flight / 2 <= mission.limits.max_flight <= usual.max_flight
    like_benchmark &= mission.origin.e <= _BELT_ECCENTRICITY
    like_benchmark &= mission.origin.a >= 0.9 and mission.origin.i <= _BELT_INCLINATION
    like_benchmark &= all(
        suitable_step(body) == _BELT_STEP
        and body.e <= _BELT_ECCENTRICITY
        and body.i <= _BELT_INCLINATION
        for body in mission.targets
    )
    return _has_weights(mission) and not like_benchmark


def _has_weights(mission: ArpInstance) -> bool:
    """Tell whether the mission has few enough targets for a diagram with exact layers."""
    return len(mission.targets) <= MAX_DIAGRAM_SIZE
