"""Chooses the ceiling of each pass, and how its work is shared between both sweeps.

Work grows about exponentially with the ceiling, and each pass repeats that of the one before. So a
few long steps waste least, as long as the last does not go far beyond the best tour.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from arpsolve.diagrams.catalogue.scope import Scope

_LITTLE_WORK = 5_000
"""Cells. So quick a pass says little about the next."""
_GROWTH, _LAST_GROWTH = 6.0, 12.0
"""The factor by which the work should grow from one pass to the next, and the most by which it may
grow to a pass that ends the search."""
_MOST_RISE, _MOST_RISE_WITH_NO_TOUR = 2.0, 16.0
"""The factor by which the rise of the ceiling can grow. There may be no tour at any cost."""
_VAST_RISE = 100.0
"""From this rise on, a search with no tour squares it once its work has stopped growing."""
_OVERSHOOT = 30
"""A pass is broken off once it has done so many times the work of the last."""
_SHIFT = 1 / 14
"""The change of `Scope.backward` that changes the ratio of both sweeps' work by a factor of e."""


class PassWork(NamedTuple):
    """The cells that a pass has weighed: in its sweep back, its sweep forward, and its listing."""

    back: int = 0
    forth: int = 0
    listed: int = 0


def most_work(scope: Scope) -> int:
    """Return the work at which a scope's next pass is broken off, to be tried with less rise.

    Work can stay level for several passes and then leap, as when the first leg comes within reach.
    """
    return max(_OVERSHOOT * scope.work, scope.allowed_work)


def after_overshoot(scope: Scope, rise: float) -> Scope:
    """Return the scope for another try of a pass with this rise, which has been broken off.

    That try and all later ones may do twice the work, so that some pass crosses any leap.
    """
    return replace(scope, rise=rise / 3, allowed_work=2 * most_work(scope))


def next_ceiling(scope: Scope, bound: float, highest: float) -> float:
    """Return the ceiling of a scope's next pass, between its `bound` and the `highest` needed."""
    rise, left = scope.rise or max(bound / 10, min(highest, 16.0) / 16), highest - bound
    reach = rise * math.log(_LAST_GROWTH) / math.log(_GROWTH)
    if left <= reach:
        return highest
    # The step before the last leaves that one its full length.
    return bound + min(rise, max(left - reach * 0.8, left / 3))


def after_pass(scope: Scope, rise: float, done: PassWork, has_tour: bool) -> Scope:
    """Return the scope for the next pass, given the rise and the work of this one."""
    work, backward = sum(done), scope.backward
    if done.back + done.forth > _LITTLE_WORK and done.back:
        shift = _SHIFT * math.log(max(done.forth, 1) / done.back)
        backward = min(max(backward + min(max(shift, -0.1), 0.1), 0.2), 0.8)
    growth = math.log(max(work, 1) / max(scope.work, _LITTLE_WORK / _GROWTH))
    factor = math.log(_GROWTH) / growth if growth > 0 else math.inf
    most = _MOST_RISE if has_tour else _MOST_RISE_WITH_NO_TOUR
    if factor > most > _MOST_RISE and rise > _VAST_RISE and work > _LITTLE_WORK:
        factor = most = rise  # The ceiling rules nothing more out, so small steps gain nothing.
    return replace(scope, rise=rise * min(max(factor, 0.5), most), work=work, backward=backward)
