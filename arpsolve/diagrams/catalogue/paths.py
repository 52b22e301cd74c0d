"""Cheapest paths through one choice for each leg of a sequence, in the order of time."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from arpsolve.kernels.arrays import Floats

_MOST_ENTRIES = 1 << 20
"""Launches times choices, at once."""


class Choices(NamedTuple):
    """Those of one leg. One can follow another if it departs no sooner than that arrives."""

    departs: Floats
    arrives: Floats
    costs: Floats


def through(legs: list[Choices], duration: float) -> list[Floats]:
    """For each choice, the cheapest path through it whose last arrival is within the duration."""
    launches, last = legs[0].departs, legs[-1].arrives
    # From some launch on every arrival is in time, and those launches need no path of their own.
    deadlines, which = np.unique(np.minimum(launches + duration, last.max()), return_inverse=True)
    least = [np.full(len(leg.costs), np.inf) for leg in legs]
    size = max(_MOST_ENTRIES // sum(map(len, least)), 1)
    for first in range(0, len(deadlines), size):
        rows = np.arange(first, min(first + size, len(deadlines)))[:, None]
        before = [np.where(which == rows, 0.0, np.inf)]
        for leg, following in pairwise(legs):
            before.append(_least_until(leg.arrives, before[-1] + leg.costs, following.departs))
        after = np.where(last <= deadlines[rows], 0.0, np.inf)
        for k in reversed(range(len(legs))):
            after = after + legs[k].costs
            least[k] = np.minimum(least[k], (before[k] + after).min(axis=0))
            if k:
                after = _least_until(-legs[k].departs, after, -legs[k - 1].arrives)
    return least


def cheapest_path(legs: list[Choices], duration: float, launch: int | None = None) -> list[int]:
    """One choice for each leg. `launch` is the first, if it is known."""
    if launch is None and legs[-1].arrives.max() > legs[0].departs.min() + duration:
        launch = int(through(legs, duration)[0].argmin())
    deadline = np.inf if launch is None else legs[0].departs[launch] + duration
    onward = [np.where(legs[-1].arrives <= deadline, legs[-1].costs, np.inf)]
    for leg, following in zip(legs[-2::-1], legs[::-1], strict=False):
        onward.insert(0, leg.costs + _least_until(-following.departs, onward[0], -leg.arrives))
    path = [int(onward[0].argmin()) if launch is None else launch]
    for k in range(1, len(legs)):
        in_time = legs[k].departs >= legs[k - 1].arrives[path[-1]]
        path.append(int(np.where(in_time, onward[k], np.inf).argmin()))
    return path


def _least_until(times: Floats, costs: Floats, latest: Floats) -> Floats:
    """For each of `latest`, the least of the costs whose time is no later, along the last axis."""
    order = np.argsort(times)
    at = np.searchsorted(times[order], latest, "right") - 1
    return np.where(at >= 0, np.minimum.accumulate(costs[..., order], axis=-1)[..., at], np.inf)
