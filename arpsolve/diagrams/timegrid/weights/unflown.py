"""Decides whether a pair that was never seen to be flown can be taken as impossible.

Its samples are all infinite, as they would be around a sliver. Only B can vouch that there is none,
and only a B that has shown, on the other pairs, that it knows exactly where the windows are.
"""

import math
from itertools import pairwise

import numpy as np

from arpsolve.diagrams.timegrid.weights.samples import sample_delta_v
from arpsolve.diagrams.timegrid.weights.slivers import NUDGE, flyable_at, probes_of
from arpsolve.diagrams.timegrid.weights.table import Table, pairs_of, whole_patch
from arpsolve.kernels.lanes import INF
from arpsolve.kernels.threads import Cores
from arpsolve.model.problem import GridProblem

_NAMED = 3
"""The most pairs that the warning names."""


def doubt_of_unflown(problem: GridProblem, table: Table, cores: Cores) -> str | None:
    """Return a warning about the pairs that are taken as impossible with no evidence, or None."""
    unflown = [pair for pair in pairs_of(table.grid) if _is_unflown(problem, table, pair, cores)]
    if not unflown or _knows_the_windows(problem, table, cores):
        return None
    named = ", ".join(f"from {origin} to {target}" for origin, target in unflown[:_NAMED])
    more = f", and for {len(unflown) - _NAMED} more pairs" * (len(unflown) > _NAMED)
    return (
        f"delta_v was infinite at every sample {named}{more}. Such legs were taken to be "
        "impossible. If one can be flown in a window narrower than time_step, a cheaper tour may "
        "exist. Shorten time_step, or return a large finite cost for a pair that is never flown."
    )


def _is_unflown(problem: GridProblem, table: Table, pair: tuple[int, int], cores: Cores) -> bool:
    """Return whether all the pair's samples are infinite, and none of its weights is lowered."""
    grid, patch = table.grid, whole_patch(table.grid, pair)
    lowest = table.weights.by_flight[pair][:, : patch.departures].min()
    if lowest < min(math.floor(grid.ceiling / grid.unit), INF):
        return False
    return bool(np.isinf(sample_delta_v(problem, pair, patch, cores)).all())


def _knows_the_windows(problem: GridProblem, table: Table, cores: Cores) -> bool:
    """Return whether B has waited until the very opening of a window, and has passed up none."""
    limits, exact = problem.limits, False
    if limits.max_wait < problem.time_step / 2:
        return False  # A window can open and close between two of its calls.
    for pair in pairs_of(table.grid):
        patch = whole_patch(table.grid, pair)
        probes = list(probes_of(problem, pair, patch.step * (patch.departures - 1), cores))
        for before, (_, leg) in pairwise(probes):
            if leg and not before.leg and leg[0] <= before.time + limits.max_wait:
                return False
        early = 10 * NUDGE * problem.time_step
        exact = exact or any(
            leg
            and leg[0] > time + early
            and not flyable_at(problem, pair, (leg[0] - early, leg[1]))
            for time, leg in probes
        )
    return exact
