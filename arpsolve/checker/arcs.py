"""Flies a leg from its departure impulse, and compares where it ends with its target."""

import math
from collections.abc import Callable

import numpy as np

from arpsolve.checker.document import Document
from arpsolve.checker.faults import ARRIVAL, Faults
from arpsolve.checker.kinds.space import SpaceDocument
from arpsolve.checker.motion import TURN_ROUNDING, fly, integrate, pushed
from arpsolve.kernels.arrays import Floats

ROUNDING = 1e-11
"""How well the departure velocity is known, as a share of its size."""


def arc_faults(document: SpaceDocument, leg: Document, depart: float, arrive: float) -> Faults:
    """Yield a fault if a leg's arc misses its target, or makes other revolutions than it states.

    `depart` and `arrive` are in days from the start.
    """
    if not document.can_be_flown(leg):
        return  # The route or the times have said why.
    yield from document.orbit_faults(leg, depart, arrive)
    start, _, days = document.coasts(leg, depart)[-1]
    target, mu = document.state_of_end(leg, "target", arrive), document.mu
    goal = document.state_on_arc(leg, "target", arrive)
    speed = max(math.hypot(*goal[3:]), math.hypot(*target[3:]))
    allowed = ARRIVAL * np.repeat([math.hypot(*goal[:3]), speed], 3)
    most = document.most_revolutions
    with np.errstate(all="ignore"):
        arc = integrate(start, days, most, mu)
    if arc is None:
        made = f"over {most:,} revolutions" if most else "a whole revolution"
        yield "position", f"is not reached: the arc flown makes {made} of {document.centre}"
        return
    is_one_arc = most and not document.manoeuvres_of(leg)
    if is_one_arc and not -TURN_ROUNDING <= arc.turns - leg["revolutions"] <= 1 + TURN_ROUNDING:
        yield "revolutions", f"is {leg['revolutions']}, but the arc flown makes {int(arc.turns)}"
    with np.errstate(all="ignore"):
        end = arc.states(np.ones(1))[0]
        miss = _unexplained_miss(
            start, end, goal, allowed, lambda state: fly(state, days, 2, most, mu)
        )
    for quantity, part, unit in (("position", slice(3), "km"), ("velocity", slice(3, 6), "km/s")):
        size, limit = math.hypot(*miss[part]), allowed[part][0]
        if not size <= limit:
            fault = f"on arrival is {size:.3g} {unit} from the target's ({limit:.2g} is allowed)"
            yield quantity, fault


def _unexplained_miss(
    start: Floats,
    end: Floats,
    goal: Floats,
    allowed: Floats,
    fly_from: Callable[[Floats], Floats | None],
) -> Floats:
    """Return how far the arc ends from `goal`, less what rounding at its start can account for.

    A close pass of the Sun magnifies that rounding a millionfold, but only in some directions. So
    it is taken out along those, and the tolerance stays as tight as ever in the others.
    """
    miss: Floats = end - goal
    if np.linalg.norm(miss / allowed) <= 1:
        return miss
    probe = 0.03  # Of the rounding: little enough for the arc to answer in proportion.
    nudges = probe * ROUNDING * math.hypot(*start[3:]) * np.eye(3)
    others = [fly_from(pushed(start, nudge)) for nudge in nudges]
    ends = [other[-1] for other in others if other is not None]
    if len(ends) < 3 or not np.isfinite([miss, *ends]).all():
        return miss
    effects = (np.array(ends) - end).T / probe
    # The last three rows prefer the smallest nudge that will do.
    system = np.vstack([effects / allowed[:, None], np.eye(3)])
    shares = np.linalg.lstsq(system, np.concatenate([miss / allowed, np.zeros(3)]))[0]
    return miss - effects @ shares if np.linalg.norm(shares) <= 1 else miss
