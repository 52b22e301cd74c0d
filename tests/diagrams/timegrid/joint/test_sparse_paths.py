import itertools

import numpy as np
import pytest

from arpsolve.diagrams.timegrid.joint.sparse_paths import Vertices, cheapest_path, costs_through


@pytest.mark.parametrize("seed", range(40))
def test_costs_through_each_vertex_equal_those_of_trying_every_path(seed):
    random, spread, price = np.random.default_rng(seed), 3 + 20 * (seed % 2), 0.1
    waits = int(random.integers(2 * spread))
    legs = [
        Vertices(
            k * spread + random.integers(spread, size=7),
            random.integers(spread, size=7),
            random.random(7),
        )
        for k in range(3)
    ]
    expected = np.full((3, 7), np.inf)
    for path in itertools.product(range(7), repeat=3):
        time = cost = 0
        for leg, k in zip(legs, path, strict=True):
            cost += leg.cost[k] if 0 <= leg.depart[k] - time <= waits else np.inf
            time = leg.arrive[k]
        np.minimum.at(expected, (range(3), path), cost + price * time)
    assert np.array(costs_through(legs, price, waits)) == pytest.approx(expected)

    paths = list(cheapest_path(legs, price, waits))
    assert len(paths) == np.isfinite(expected.min())
    for path in paths:
        flown = zip(legs, np.cumsum(path)[::2], path[:, 1], strict=True)
        costs = [leg.cost[(leg.depart == d) & (leg.flight == f)].min() for leg, d, f in flown]
        assert sum(costs) + price * path.sum() == pytest.approx(expected.min())
