"""What a result says of a mission beyond its costs: enough to fly it again with no other file."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from arpsolve.astro.bounds.cheapest.pieces import Pair
from arpsolve.astro.cheapest_arc import cheapest_arc
from arpsolve.astro.dates import iso_date
from arpsolve.astro.elements import DAY, MU_SUN, Body
from arpsolve.astro.kepler import state_at
from arpsolve.astro.revolutions import lambert_on
from arpsolve.kernels.jit import interpreted
from arpsolve.model.leg import Leg, times_along
from arpsolve.problems.legs import dated_leg
from arpsolve.problems.mission.rules import Rules

# A few dozen arcs are not worth waiting for the compiler.
_state_at, _cheapest_arc, _lambert_on = (
    interpreted(state_at),
    interpreted(cheapest_arc),
    interpreted(lambert_on),
)


def describe_legs(
    legs: Sequence[Leg], pairs: Sequence[Pair], names: Sequence[str], start_mjd: float
) -> list[dict[str, Any]]:
    """`names` has the origin's, and then that of each leg's target."""
    described, times = [], times_along(legs)
    for k, (leg, pair) in enumerate(zip(legs, pairs, strict=True)):
        span, seconds = (times[k] + leg.wait, times[k + 1]), leg.flight * DAY
        leaving, meeting = _state_at(pair.origin, span[0]), _state_at(pair.target, span[1])
        branch = _cheapest_arc(leaving, meeting, seconds, MU_SUN, pair.charges)[1]
        v1, v2 = _lambert_on(branch, leaving[0], meeting[0], seconds, MU_SUN)
        impulses = np.subtract(v1, leaving[1]), np.subtract(meeting[1], v2)
        keys = dated_leg((names[k], names[k + 1]), start_mjd, span, impulses)
        described.append(keys | {"revolutions": branch.revolutions})
    return described


def describe_rules(
    rules: Rules, targets: Sequence[Body], included: Sequence[int]
) -> dict[str, Any]:
    mission = {
        "targets": [asdict(body) for body in targets],
        **asdict(rules),
        "limits": asdict(rules.limits),
        "include": [targets[k].name for k in included],
    }
    del mission["max_flight"]
    return {"start_date": iso_date(rules.start_mjd), "mission": mission}
