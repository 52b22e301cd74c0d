"""Joins the choices of two legs, where each arrival has a time by which it has to be left again."""

import math

import numpy as np

from arpsolve.kernels.arrays import Floats, Ints, Rows
from arpsolve.kernels.jit import kernel


def least_overlapping(held: tuple[Rows, Rows], costs: Floats, asked: tuple[Rows, Rows]) -> Floats:
    """Return, for each asked span, the least cost of a held span that overlaps it.

    Each pair of arrays has the beginnings and the ends. The last axis of `costs` counts the held.
    """
    by_begin, ends = np.argsort(held[0]), np.sort(-held[1])
    counts = np.searchsorted(held[0][by_begin], asked[1], "right")
    ranks = np.searchsorted(ends, -held[1][by_begin]) + 1
    reaches, order = np.searchsorted(ends, -asked[0], "right"), np.argsort(counts)
    rows = np.ascontiguousarray(np.atleast_2d(costs)[:, by_begin])
    least = np.empty((len(rows), len(order)))
    _fill_least(rows, ranks, (order, counts, reaches), np.empty(len(ends) + 1), least)
    return least.reshape(*costs.shape[:-1], -1)


@kernel
def _fill_least(
    costs: Floats, ranks: Ints, asked: tuple[Ints, Ints, Ints], tree: Floats, out: Floats
) -> None:
    """Fill `out` with the least of the first so many costs whose ranks are within a reach.

    `asked` has the order of rising counts, the counts and the reaches. `tree` is a Fenwick tree.
    """
    order, counts, reaches = asked
    for row in range(len(costs)):
        added = 0
        for node in range(len(tree)):
            tree[node] = math.inf
        for k in order:
            while added < counts[k]:
                node = ranks[added]
                while node < len(tree):
                    tree[node], node = min(tree[node], costs[row, added]), node + (node & -node)
                added += 1
            least, node = math.inf, reaches[k]
            while node:
                least, node = min(least, tree[node]), node - (node & -node)
            out[row, k] = least
