"""Finds the slivers of an order's legs, which every grid of its timing has to be shown."""

import numpy as np

from arpsolve.diagrams.timegrid.weights.samples import sample_delta_v
from arpsolve.diagrams.timegrid.weights.slivers import (
    Point,
    anchors_among,
    inside_window,
    probes_of,
)
from arpsolve.kernels.threads import Cores
from arpsolve.model.leg import times_along
from arpsolve.model.patch import Patch
from arpsolve.model.problem import GridProblem
from arpsolve.model.result import Tour


def anchors_of(
    problem: GridProblem, chained: Tour, last_patches: list[Patch], cores: Cores
) -> dict[tuple[int, int], list[Point]]:
    """Return, by pair, a leg of each known window in which the first grid has no sample.

    `last_patches` has, for each leg, the patch of that grid with the latest departures. A finer
    grid keeps all the samples of a coarser one, so the same anchors serve for each.
    """
    anchors = {}
    for leg, time, patch in zip(
        chained.legs, times_along(chained.legs), last_patches, strict=False
    ):
        pair, step = (leg.origin, leg.target), float(problem.time_step)
        latest = patch.step * (patch.first_departure + patch.departures - 1)
        # The table has another step than this grid, so it can have met other windows.
        shape = np.ceil(np.array([patch.step * (patch.flights - 1), latest]) / step).astype(int) + 1
        samples = sample_delta_v(problem, pair, Patch(step, 0, 0, *shape.tolist()), cores)
        flyable = np.isfinite(samples)
        if flyable.all():
            continue
        # Each window has a sample with no flyable one just before it, nor just under it.
        padded = np.pad(flyable, ((1, 0), (1, 0)))
        firsts = np.argwhere(flyable & ~padded[:-1, 1:] & ~padded[1:, :-1]) * step / 2
        met = [(d, max(f, problem.limits.min_flight)) for f, d in firsts.tolist()]
        known = [inside_window(problem, pair, at) for at in [(time + leg.wait, leg.flight), *met]]
        known += [probe.leg for probe in probes_of(problem, pair, latest, cores)]
        anchors[pair] = anchors_among(problem, pair, list(filter(None, known)), patch)
    return anchors
