import numpy as np
import pytest

from arpsolve.astro.bounds.screen import least_sums, pairs_under, points_of, speeds_between, tree_of
from arpsolve.astro.elements import orbits_of


@pytest.mark.parametrize("count", [1, 2, 16, 17, 33, 300])
@pytest.mark.parametrize("spread", [0.0, 0.05, 1.0])
def test_the_tree_finds_what_a_look_at_every_pair_does(count, spread):
    random = np.random.default_rng(count)
    ranges = random.random((count, 7)) * [0, 3, 0.9, 180, 360, 360, 360]
    points = points_of(orbits_of(np.add(spread * ranges, [6e4, 0.7, 0, 0, 0, 0, 0]), 6e4))
    tree, bodies = tree_of(points, count), np.arange(count)
    values = np.where(random.random(count) < 0.2, np.inf, random.random(count))
    sums = speeds_between(points, bodies.repeat(count), np.tile(bodies, count))
    sums = sums.reshape(count, count) + values + np.diag(np.full(count, np.inf))
    assert (least_sums(tree, bodies, values) == sums.min(axis=1)).all()

    budgets = random.uniform(0, 1 + 10 * spread, count)
    under = np.argwhere(sums < budgets[:, None]).tolist()
    assert sorted(pairs_under(tree, bodies, budgets, values, len(under)).tolist()) == under
    assert pairs_under(tree, bodies, budgets, values, len(under) - 1) is None
