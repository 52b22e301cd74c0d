"""The screen for bodies on real orbits, each of which wanders through the space of h and A.

A body is covered by balls: one for its whole chain if that is small enough, and else one for each
link. A ball's radius is given as the km/s by which it can lower the screen.
"""

import math
from functools import cached_property

import numpy as np

from arpsolve.astro.bounds.screen import (
    NORM,
    OUTER,
    OrbitTree,
    least_sums,
    pairs_under,
    points_of,
    speeds_between,
    speeds_to_box,
    tree_of,
)
from arpsolve.astro.elements import MU, SEMI_MAJOR
from arpsolve.astro.perturbed.chains import (
    BEGIN,
    OFF_APSE,
    OFF_MOMENTUM,
    OFF_PLACE,
    OFF_VELOCITY,
    Chains,
)
from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.kernels.jit import kernel

_SMALL, _SMALL_SHARE = 0.02, 0.05
"""A ball is small if its radius is within so many km/s, plus this share of its screen from the
origin. Little is lost by it, since a mission that gets there is dear already."""


class ChainScreen:
    """Has the members of `KeplerScreen`. The candidates come first, and the origin is last."""

    def __init__(self, chains: Chains, candidates: int) -> None:
        counts, self._candidates = np.diff(chains.firsts), candidates
        owners = np.arange(len(counts)).repeat(counts)
        points, spreads = _balls_of_links(chains.links)
        firsts = chains.firsts[:-1][counts > 0]
        merged, merged_spreads = _merged(points, spreads, firsts)
        every, last = np.arange(len(merged)), np.full(len(merged), len(merged) - 1)
        most = _SMALL + _SMALL_SHARE * speeds_between(merged, last, every)
        is_small = _radii(merged, merged_spreads) <= most
        kept = ~is_small.repeat(counts[counts > 0])
        kept[small := firsts[is_small]] = True
        points[small], spreads[small] = merged[is_small], merged_spreads[is_small]
        self._points, self._owners = points[kept], owners[kept]
        self._radii = _radii(self._points, spreads[kept])
        self._firsts = np.searchsorted(self._owners, np.arange(len(counts) + 1))

    def between(self, origins: Ints, targets: Ints) -> Floats:
        """Return a lower bound on both impulses together, in km/s, for each origin and target."""
        out, bodies = np.empty(len(origins)), len(self._firsts) - 1
        _fill_least(self._points, self._radii, self._firsts, (origins % bodies, targets), out)
        return out

    def least_sums(self, origins: Ints, values: Floats) -> Floats:
        """Return, for each origin, the least over other candidates of `between` and their value."""
        least, (balls, of) = np.full(len(origins), np.inf), self._balls_of(origins)
        if self._tree is not None:
            sums = least_sums(self._tree, balls, values[self._owners] - self._radii)
            np.minimum.at(least, of, sums - self._radii[balls])
        return least.clip(min=values[: self._candidates].min())

    def pairs_under(self, origins: Ints, budgets: Floats, values: Floats, most: int) -> Ints | None:
        """List the pairs whose `between` plus the target's value may be under the origin's budget.

        Returns a row for each pair, or None if there are over `most` pairs of their balls.
        """
        if self._tree is None:
            return np.empty((0, 2), np.int64)
        (balls, of), lowered = self._balls_of(origins), values[self._owners] - self._radii
        found = pairs_under(self._tree, balls, budgets[of] + self._radii[balls], lowered, most)
        if found is None:
            return None
        keys = np.unique(self._owners[found] @ [self._candidates, 1])
        return np.column_stack(np.divmod(keys, self._candidates))

    @cached_property
    def _tree(self) -> OrbitTree | None:
        """A k-d tree of the candidates' balls, or None if no candidate lasts into the window."""
        count = int(self._firsts[self._candidates])
        return tree_of(self._points, count, self._owners) if count else None

    def _balls_of(self, bodies: Ints) -> tuple[Ints, Ints]:
        """List the balls of these candidates, and for each the position of its own in `bodies`."""
        firsts, counts = self._firsts[bodies], self._firsts[bodies + 1] - self._firsts[bodies]
        of = np.arange(len(bodies)).repeat(counts)
        return np.arange(len(of)) + (firsts - (counts.cumsum() - counts))[of], of


def _balls_of_links(links: Floats) -> tuple[Floats, Floats]:
    """Return each link's point, and how far its body strays from that in h and in A.

    The point's greatest |r| and P are raised to cover the body's own.
    """
    points, spreads = points_of(links[:, :BEGIN]), links[:, [OFF_MOMENTUM, OFF_APSE]]
    growth = 1 / np.maximum(1 - links[:, OFF_PLACE], 1e-9)
    points[:, OUTER] *= growth
    # P is a norm of h and r·v that is at most twice |r|·|v|, and those differ by δ(r·v).
    off_velocity, off_place = links[:, OFF_VELOCITY], growth - 1
    points[:, NORM] += 2 * (
        points[:, OUTER] * off_velocity + off_place * np.sqrt(links[:, MU] * links[:, SEMI_MAJOR])
    )
    return points, spreads


def _merged(points: Floats, spreads: Floats, firsts: Ints) -> tuple[Floats, Floats]:
    """Return one ball that holds all the balls of each body, whose first ones are `firsts`."""
    merged = np.maximum.reduceat(points, firsts)
    merged[:, :OUTER] = (merged + np.minimum.reduceat(points, firsts))[:, :OUTER] / 2
    apart = (points - merged.repeat(np.diff(firsts, append=len(points)), axis=0))[:, :OUTER]
    reach = np.linalg.norm(apart.reshape(-1, 2, 3), axis=2) + spreads
    return merged, np.maximum.reduceat(reach, firsts)


def _radii(points: Floats, spreads: Floats) -> Floats:
    """Return the km/s by which such a spread in h and in A can lower the screen of each point."""
    return np.asarray((spreads / points[:, [OUTER, NORM]]).max(axis=1))


@kernel
def _fill_least(
    points: Floats, radii: Floats, firsts: Ints, pairs: tuple[Ints, Ints], out: Floats
) -> None:
    """Fill `out` with the least screen between any ball of each origin and any of its target."""
    origins, targets = pairs
    for k in range(len(out)):
        least = math.inf
        for i in range(firsts[origins[k]], firsts[origins[k] + 1]):
            for j in range(firsts[targets[k]], firsts[targets[k] + 1]):
                speeds = speeds_to_box(points[i], points[j], points[j])
                least = min(least, speeds - radii[i] - radii[j])
        out[k] = max(least, 0.0)
