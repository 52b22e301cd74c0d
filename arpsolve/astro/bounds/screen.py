"""Gives the quickest bound on a transfer between two orbits, and finds near pairs by a k-d tree.

With h and A as in `primer`, an impulse Δ at r changes h by at most |r|·|Δ|. It changes A by at most
P·|Δ| + |r|·|Δ|², where P² = 4h² + 4(r·v)²/3 bounds the square of the linear term's norm.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from arpsolve.astro.bounds.primer import impulses_for
from arpsolve.astro.elements import AHEAD, ECCENTRICITY, MU, SEMI_MAJOR, TOWARDS
from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.kernels.jit import inlined, kernel

OUTER, NORM = 6, 7
"""The columns of a point after h and A: the greatest |r|, and the greatest P."""
_LEAF = 16
_ROUNDING = 1e-12


class OrbitTree(NamedTuple):
    """A k-d tree of orbits. Node n has the children 2n and 2n + 1, and the root is 1."""

    points: Floats
    """[body, column], as `points_of` gives them."""
    owners: Ints
    """[body]: which real body it is an orbit of. No pair joins two orbits of one."""
    members: Ints
    """The bodies in the tree, leaf by leaf."""
    held: Floats
    """Their points, in that order."""
    leaves: Ints
    """[body]: the leaf that holds it, or 0."""
    starts: Ints
    """[leaf]: where its members begin. There is one more for the end."""
    low: Floats
    """[node, column]: the least value among the node's bodies."""
    high: Floats
    """[node, column]: the greatest."""


class KeplerScreen:
    """The screen among bodies on Kepler orbits, of which the first are the candidates."""

    def __init__(self, orbits: Floats, candidates: int) -> None:
        self._points, self._candidates = points_of(orbits), candidates

    def between(self, origins: Ints, targets: Ints) -> Floats:
        """Return a lower bound on both impulses together, in km/s, for each origin and target."""
        return speeds_between(self._points, origins, targets)

    def least_sums(self, origins: Ints, values: Floats) -> Floats:
        """Return, for each origin, the least over other candidates of `between` and their value."""
        return least_sums(self._tree, origins, values)

    def pairs_under(self, origins: Ints, budgets: Floats, values: Floats, most: int) -> Ints | None:
        """List the pairs whose `between` plus the target's value is under the origin's budget.

        Returns a row for each pair, or None if there are over `most`.
        """
        return pairs_under(self._tree, origins, budgets, values, most)

    @cached_property
    def _tree(self) -> OrbitTree:
        """A k-d tree of the candidates."""
        return tree_of(self._points, self._candidates)


def points_of(orbits: Floats) -> Floats:
    """Return each orbit as a row of eight numbers: h, A, the greatest |r| and the greatest P."""
    a, e, mu = (orbits[:, column, None] for column in (SEMI_MAJOR, ECCENTRICITY, MU))
    towards, ahead = orbits[:, TOWARDS:AHEAD], orbits[:, AHEAD:MU]
    momentum = np.sqrt(mu * a * (1 - e * e))
    norm = np.sqrt(4 * momentum**2 + 4 / 3 * mu * a * e * e)
    return np.hstack([momentum * np.cross(towards, ahead), mu * e * towards, a * (1 + e), norm])


def tree_of(points: Floats, count: int, owners: Ints | None = None) -> OrbitTree:
    """Return a k-d tree of the first `count` of `points`. By default each is a body of its own."""
    depth = max(math.ceil(math.log2(count / _LEAF)), 0)
    starts, members = np.arange((1 << depth) + 1) * count >> depth, np.arange(count)
    speeds = points[:count, :6] / np.median(points[:count, [OUTER, NORM]], axis=0).repeat(3)
    for level in range(depth):
        bounds, placed = starts[:: 1 << (depth - level)], speeds[members]
        low = np.minimum.reduceat(placed, bounds[:-1])
        sizes = np.maximum.reduceat(placed, bounds[:-1]) - low
        node = np.arange(1 << level).repeat(np.diff(bounds))
        axis = sizes.argmax(axis=1)[node]
        along = (placed[np.arange(count), axis] - low[node, axis]) / (
            2 * sizes[node, axis] + 1e-300
        )
        members = members[np.argsort(node + along, kind="stable")]
    held, leaves = points[members], np.zeros(len(points), np.int64)
    leaves[members] = np.arange(1 << depth).repeat(np.diff(starts))
    return OrbitTree(
        points,
        np.arange(len(points)) if owners is None else owners,
        members,
        held,
        leaves,
        starts,
        _by_node(np.minimum, held, starts),
        _by_node(np.maximum, held, starts),
    )


def speeds_between(points: Floats, origins: Ints, targets: Ints) -> Floats:
    """Return a lower bound on both impulses together, in km/s, for each origin and target."""
    out = np.empty(len(origins))
    _fill_pairs(points, origins, targets, out)
    return out


def least_sums(tree: OrbitTree, origins: Ints, values: Floats) -> Floats:
    """Return, for each origin, the least over the other bodies of a Δv bound plus `values[body]`.

    The bound is that of `speeds_between`, and the bodies are those of the tree.
    """
    # A good first sum lets the search skip most of the tree.
    best = np.full_like(origins, values[: len(tree.members)].argmin())
    least = speeds_between(tree.points, origins, best) + values[best]
    least[tree.owners[best] == tree.owners[origins]] = np.inf
    _find_near(tree, _with_nodes(tree, values), origins, least, np.empty((0, 2), np.int64))
    return least


def pairs_under(
    tree: OrbitTree, origins: Ints, budgets: Floats, values: Floats, most: int
) -> Ints | None:
    """Return each origin and other body whose bound plus `values[body]` is under a budget.

    `budgets[k]` is that of `origins[k]`. The result is [pair, 2], or None if it would have over
    `most` pairs.
    """
    both, count = _with_nodes(tree, values), 64 * len(origins) + 1
    for _ in range(2):
        out = np.empty((count, 2), np.int64)
        if (count := _find_near(tree, both, origins, budgets, out)) > most:
            return None
        if count <= len(out):
            break
    return out[:count].copy()


def _with_nodes(tree: OrbitTree, values: Floats) -> tuple[Floats, Floats]:
    """Return `values` in the order of the leaves, and the least of them in each node."""
    held = values[tree.members]
    return held, _by_node(np.minimum, held, tree.starts)


def _by_node(extreme: np.ufunc, held: Floats, starts: Ints) -> Floats:
    """Return the least or the greatest of the values `held` in each node of the tree.

    `extreme` is `np.minimum` or `np.maximum`, and `held` is in the order of the leaves.
    """
    levels = [extreme.reduceat(held, starts[:-1])]
    while len(levels[0]) > 1:
        levels.insert(0, extreme(levels[0][::2], levels[0][1::2]))
    return np.concatenate([levels[0], *levels])


@inlined
def _squared_gaps(point: Floats, low: Floats, high: Floats) -> tuple[float, float]:
    """Return the squared distances in h and in A from a point to the box between two others."""
    on_h = on_a = 0.0
    for k in range(3):
        on_h += max(low[k] - point[k], point[k] - high[k], 0.0) ** 2
        on_a += max(low[3 + k] - point[3 + k], point[3 + k] - high[3 + k], 0.0) ** 2
    return on_h, on_a


@inlined
def _may_reach(point: Floats, low: Floats, high: Floats, speeds: float) -> bool:
    """Return False only if `speeds_to_box` is at least `speeds`. It is quicker than that."""
    on_h, on_a = _squared_gaps(point, low, high)
    outer, norm = max(point[OUTER], high[OUTER]), max(point[NORM], high[NORM])
    most = 1.0000001 * speeds + 1e-9
    is_near = (on_h < (most * outer) ** 2) & (on_a < (most * (norm + most * outer)) ** 2)
    return bool(is_near & (speeds > 0.0))


@inlined
def speeds_to_box(point: Floats, low: Floats, high: Floats) -> float:
    """Return a lower bound on both impulses, from `point` to any point between `low` and `high`."""
    on_h, on_a = _squared_gaps(point, low, high)
    outer, norm = max(point[OUTER], high[OUTER]), max(point[NORM], high[NORM])
    speeds = max(math.sqrt(on_h) / outer, impulses_for(math.sqrt(on_a), norm, outer))
    return float(max(speeds - _ROUNDING * (speeds + norm / outer), 0.0))


@kernel
def _fill_pairs(points: Floats, origins: Ints, targets: Ints, out: Floats) -> None:
    """Fill `out` with a lower bound on both impulses together, in km/s, for each pair."""
    for k in range(len(out)):
        out[k] = speeds_to_box(points[origins[k]], points[targets[k]], points[targets[k]])


@kernel
def _find_near(
    tree: OrbitTree, values: tuple[Floats, Floats], origins: Ints, budgets: Floats, out: Ints
) -> int:
    """List in `out` each origin and other body whose bound and value are under the origin's budget.

    `values` are as `_with_nodes` gives them. Return how many pairs there are, even if `out` is too
    short. If it is empty, lower each budget to its least such sum instead.
    """
    leaves, count = len(tree.starts) - 1, 0
    for k in range(len(origins)):
        point, owner = tree.points[origins[k]], tree.owners[origins[k]]
        # Each bit of `way` swaps two children, so that the walk begins at the origin's own leaf.
        way, step, depth = tree.leaves[origins[k]], 1, leaves
        while step:
            node = step ^ (way // depth)
            if _may_reach(point, tree.low[node], tree.high[node], budgets[k] - values[1][node]):
                if depth > 1:
                    step, depth = 2 * step, depth >> 1
                    continue
                for at in range(tree.starts[node - leaves], tree.starts[node - leaves + 1]):
                    other, value = tree.held[at], values[0][at]
                    if not _may_reach(point, other, other, budgets[k] - value):
                        continue
                    total, body = value + speeds_to_box(point, other, other), tree.members[at]
                    if total >= budgets[k] or tree.owners[body] == owner:
                        continue
                    if not len(out):
                        budgets[k] = total
                    elif count < len(out):
                        out[count, 0], out[count, 1] = origins[k], body
                    count += 1
            while step & 1:
                step, depth = step >> 1, 2 * depth
            step += step > 0
    return count
