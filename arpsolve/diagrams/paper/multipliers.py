"""Lagrange multipliers, which make a path pay for visiting a target twice or not at all."""

from typing import NamedTuple

import numpy as np

from arpsolve.diagrams.paper.diagram import RelaxedDiagram
from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.kernels.threads import Cores

ITERATIONS = 60
_PATIENCE = 4


class Guide(NamedTuple):
    """The multipliers and the order of splitting with which a diagram is refined.

    Any values are safe, and a peeled diagram inherits them.
    """

    multipliers: Floats
    priority: Ints
    """The labels to split on, the most often revisited first."""


def fit(diagram: RelaxedDiagram, threshold: float, cores: Cores) -> Guide:
    """Raise the bound of a narrow diagram by subgradient steps, and return the guide found."""
    multipliers = best = diagram.prices.multipliers
    wanted = np.ones(len(best))
    wanted[list(diagram.root.prefix)] = 0
    revisits, highest, step_size, stalled = np.zeros(len(best)), -np.inf, 1.0, 0
    diagram.tighten(threshold, cores)
    for _ in range(ITERATIONS):
        if (bound := diagram.bound) > highest:
            highest, best, stalled = bound, multipliers, 0
        elif (stalled := stalled + 1) == _PATIENCE:
            step_size, stalled = step_size / 2, 0
        if bound >= threshold:
            break
        path = zip(diagram.layers, diagram.shortest_path(), strict=False)
        missed = wanted - np.bincount([layer.labels[k] for layer, k in path], minlength=len(best))
        if not missed.any():
            break
        revisits += np.maximum(-missed, 0)
        multipliers = multipliers + step_size * (threshold - bound) / (missed @ missed) * missed
        diagram.reprice(diagram.prices._replace(multipliers=multipliers))
        diagram.ascend(threshold, cores)
    diagram.reprice(diagram.prices._replace(multipliers=best))
    return Guide(best, np.argsort(-revisits, kind="stable"))
