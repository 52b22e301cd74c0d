"""The joins of a layer, against trying every pair of arcs."""

import math

import numpy as np
import pytest

from arpsolve.astro.flybys.passes import after_pass
from arpsolve.diagrams.arcs.junctions import Junctions
from arpsolve.kernels.threads import Cores
from arpsolve.model import arc_rows as rows

STAY = 3.0


def layer(random, size):
    """Arcs between three nodes, in cells of many sizes, each with one real pair of velocities."""
    arcs, real = np.zeros((size, rows.ARC_COLUMNS)), random.normal(size=(size, 2, 3)) * 4
    arcs[:, :2] = random.integers(3, size=(size, 2))
    for end, (cell, first) in enumerate([(rows.DEPART, rows.LEAVING), (rows.ARRIVE, rows.MEETING)]):
        width = 2.0 ** random.integers(-2, 5, size)
        arcs[:, cell] = random.uniform(0, 32, size) // width * width
        arcs[:, cell + 1] = arcs[:, cell] + width
        off, speed = random.normal(size=(size, 3)) * 0.3, np.linalg.norm(real[:, end], axis=1)
        arcs[:, first : first + 3], arcs[:, first + rows.RADIUS] = (
            real[:, end] + off,
            np.linalg.norm(off, axis=1),
        )
        arcs[:, first + rows.SLOWEST], arcs[:, first + rows.FASTEST] = 0.95 * speed, 1.05 * speed
    turn = (
        2
        * np.arcsin(1 / (1 + arcs[:, rows.MEETING + rows.SLOWEST] ** 2 / 20))
        * (arcs[:, rows.TARGET] == 1)
    )
    arcs[:, rows.TURN], arcs[:, rows.TURN + 1] = np.cos(turn), np.sin(turn)
    return arcs, real


def bound_and_cost(first, second):
    """The formula for one join of two arcs, and what their real velocities pay."""
    (before, real_before), (after, real_after), node = first, second, first[0][rows.TARGET]
    if node != after[rows.ORIGIN]:
        return math.inf, math.inf
    if node == 2:
        return (0.0 if before[rows.ARRIVE] + STAY <= after[rows.DEPART + 1] else math.inf,) * 2
    if max(before[rows.ARRIVE], after[rows.DEPART]) >= min(
        before[rows.ARRIVE + 1], after[rows.DEPART + 1]
    ):
        return math.inf, math.inf
    a, b = before[rows.MEETING : rows.TURN], after[rows.LEAVING : rows.MEETING]
    one, other = math.hypot(*a[:3]), math.hypot(*b[:3])
    beyond = max(math.acos(a[:3] @ b[:3] / one / other) - math.acos(before[rows.TURN]), 0)
    apart = math.sqrt((one - other) ** 2 + 4 * one * other * math.sin(beyond / 2) ** 2)
    bound = max(apart - a[3] - b[3], a[4] - b[5], b[4] - a[5], 0)
    return bound, math.dist(
        real_after[0], after_pass(tuple(real_before[1]), tuple(real_after[0]), 20.0 * node)
    )


@pytest.mark.parametrize("forward", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_the_cheapest_join_is_that_of_every_pair_and_is_under_the_real_cost(seed, forward):
    random, nodes = np.random.default_rng(seed), np.zeros((3, rows.NODE_COLUMNS))
    nodes[:, rows.ENCOUNTER] = rows.FLYBY, rows.ASSIST, rows.RENDEZVOUS
    known, asked = layer(random, 40 * 3**seed), layer(random, 60)
    costs, limits = random.uniform(0, 5, len(known[0])), random.choice([3, math.inf], 60)
    ours, found = Junctions(known[0], costs, forward, (nodes, STAY), False, Cores(2)).cheapest(
        asked[0], np.zeros(60), limits
    )
    for k, arc in enumerate(zip(*asked, strict=True)):
        pairs = [(other, arc) if forward else (arc, other) for other in zip(*known, strict=True)]
        bounds, real = (np.array([bound_and_cost(*pair) for pair in pairs]) + costs[:, None]).T
        assert (bounds <= real + 1e-9).all()
        assert ours[k] == pytest.approx(
            bounds.min() if bounds.min() < limits[k] else math.inf, abs=1e-7
        )
        assert ours[k] == math.inf or bounds[found[k]] == pytest.approx(ours[k], abs=1e-7)
