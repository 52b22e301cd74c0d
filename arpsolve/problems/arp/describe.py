"""What a result says of a tour beyond its costs: enough to fly it again with no other file."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from arpsolve.astro.elements import DAY, MU_SUN
from arpsolve.astro.kepler import state_at
from arpsolve.astro.lambert import lambert
from arpsolve.kernels.jit import interpreted
from arpsolve.model.leg import Leg, arrival
from arpsolve.problems.arp.instance import ArpInstance
from arpsolve.problems.legs import dated_leg

# A few dozen arcs are not worth waiting for the compiler.
_state_at, _lambert = interpreted(state_at), interpreted(lambert)


def describe(mission: ArpInstance, legs: Sequence[Leg]) -> dict[str, Any]:
    """Return a result's further keys: the mission, and each leg's names, dates and impulses."""
    bodies, orbits, zero = mission.bodies, mission.orbits(), mission.start_mjd
    described, time = [], 0.0
    for leg in legs:
        depart, time = time + leg.wait, arrival(time, leg.wait, leg.flight)
        r1, before = _state_at(orbits[leg.origin], depart)
        r2, after = _state_at(orbits[leg.target], time)
        v1, v2 = _lambert(r1, r2, leg.flight * DAY, MU_SUN)
        names = bodies[leg.origin].name, bodies[leg.target].name
        impulses = np.subtract(v1, before), np.subtract(after, v2)
        described.append(dated_leg(names, zero, (depart, time), impulses))
    return {"legs": described, "start_date": mission.start_date, "mission": mission.to_dict()}
