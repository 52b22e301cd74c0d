"""Bounds over time on the cost from the start (z↓) or to the end (z↑), found one leg at a time.

A sweep weighs a cell only if that could lower the cost at its far end, with the other direction's
bound still under a ceiling. What it does not reach costs at least the ceiling less that bound. A
sweep backwards is one forwards in mirrored time, so each of its arrays is mirrored too.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from arpsolve.diagrams.catalogue.edges import Edges
from arpsolve.kernels.arrays import Floats, Ints, Rows
from arpsolve.kernels.threads import Cores
from arpsolve.model.cells import Lattice, LegClock
from arpsolve.model.leg_bounds import LegBounds
from arpsolve.search.parts import Parts, expect


class Bounds(NamedTuple):
    """Lower bounds on z↓, or on z↑, at one layer. They hold for the tours under the ceiling."""

    timeless: Floats
    """By body, for every time."""
    found: dict[int, Floats]
    """By body and step, in the time of the sweep. They never rise."""
    elsewhere: Floats
    """By body: where nothing lower has been found."""

    def at_best(self) -> Floats:
        """Return each body's least bound at any time."""
        least = np.minimum(least_by_body(self.found, len(self.timeless)), self.elsewhere)
        return np.asarray(np.maximum(least, self.timeless))

    def against_time(self, body: int, steps: int) -> Floats:
        """Return one body's bound at each step, in the time of a sweep that comes the other way."""
        found = self.found[body][::-1] if body in self.found else np.full(steps, np.inf)
        return np.asarray(np.maximum(np.minimum(found, self.elsewhere[body]), self.timeless[body]))


class Sweeper(NamedTuple):
    """Carries bounds over time across one leg, forwards or, if `mirrored`, backwards."""

    bounds: LegBounds
    step: float
    steps: int
    tolerance: float
    ceiling: float
    mirrored: bool
    parts: Parts
    add_work: Callable[[int], None]
    """Is told of the cells that have been weighed."""

    def cross(
        self, pairs: Edges, clock: LegClock, known: dict[int, Floats], ahead: Bounds, cores: Cores
    ) -> dict[int, Floats]:
        """Return the costs by body at the far end of a leg, from those `known` at its near end."""
        near, far = (
            (pairs.targets, pairs.origins) if self.mirrored else (pairs.origins, pairs.targets)
        )
        totals = least_by_body(known, len(ahead.timeless))[near] + pairs.bounds
        # The most promising pairs come first, and spare the others' cells.
        groups = grouped(far, np.lexsort((near, totals)))
        grid = clock, self.step, self.steps, self.tolerance, self.ceiling
        leg = _Crossing(self.bounds, self.mirrored, *grid, near, far, pairs.bounds, known, ahead)

        def reached(k: int, arrays: Sequence[Rows]) -> tuple[int, Floats | None]:
            """Check the arrays of group `k`, and return its far body with any costs."""
            (body, work), costs = arrays[0].tolist(), arrays[1]
            expect(body == far[groups[k][0]])
            expect(costs.shape == (self.steps,) and costs.dtype == np.float64)
            self.add_work(work)
            return body, costs if costs[-1] < np.inf else None

        found = self.parts.map(partial(leg.reach, cores), reached, groups, cores)
        return {body: costs for body, costs in found if costs is not None}


class _Crossing(NamedTuple):
    """The pairs of one leg as a sweep meets them, with the bounds on either side."""

    bounds: LegBounds
    mirrored: bool
    clock: LegClock
    step: float
    steps: int
    tolerance: float
    ceiling: float
    near: Ints
    far: Ints
    floors: Floats
    known: dict[int, Floats]
    ahead: Bounds

    def reach(self, cores: Cores, group: Ints) -> tuple[Ints, Floats]:
        """Sweep a group of pairs that share their far body, to bound the cost of reaching it.

        Return an array of that body and the number of cells weighed, and then its costs by step.
        """
        body, work = int(self.far[group[0]]), 0
        most = self.ceiling - self.ahead.against_time(body, self.steps)
        limit, sweep = most, self.bounds.sweep_back if self.mirrored else self.bounds.sweep_forward
        for other, floor in zip(
            self.near[group].tolist(), self.floors[group].tolist(), strict=True
        ):
            cores.check()
            if (self.known[other] + floor < limit).any():
                lattice = Lattice(self.clock, self.step, self.known[other], limit, self.tolerance)
                pair = (body, other) if self.mirrored else (other, body)
                limit, weighed = sweep(pair, floor, lattice)
                work += weighed
        return np.array([body, work]), np.minimum.accumulate(np.where(limit < most, limit, np.inf))


def least_by_body(costs: dict[int, Floats], size: int) -> Floats:
    """Return an array of this size with each body's least cost at any step, or else infinity."""
    least = np.full(size, np.inf)
    least[list(costs)] = [by_step.min() for by_step in costs.values()]
    return least


def grouped(bodies: Ints, positions: Rows) -> list[Ints]:
    """Group these positions by body. The largest group comes first, to balance the cores."""
    order = positions[np.argsort(bodies[positions], kind="stable")]
    groups = np.split(order, np.flatnonzero(np.diff(bodies[order])) + 1) if len(order) else []
    return sorted(groups, key=len, reverse=True)
