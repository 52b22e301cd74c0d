import itertools
import math

import numpy as np
import pytest

from arpsolve.search.paths import Choices, cheapest_path, costs_through


@pytest.mark.parametrize("limit", ["duration", "longest_wait", None])
@pytest.mark.parametrize("seed", range(40))
def test_the_costs_through_each_choice_equal_those_of_trying_every_path(seed, limit):
    random, spread = np.random.default_rng(seed), 3 + 20 * (seed % 2)
    departs = spread * np.arange(3)[:, None] + random.integers(spread, size=(3, 7))
    arrives = departs + random.integers(spread, size=(3, 7))
    legs = [Choices(*leg) for leg in zip(departs, arrives, random.random((3, 7)), strict=True)]
    limits = {"duration": math.inf, "longest_wait": math.inf}
    if limit:
        limits[limit] = int(random.integers(2 * spread)) + 2 * spread * (limit == "duration")

    def cost_of(path):
        leave, reach = departs[range(3), path], arrives[range(3), path]
        waits = leave[1:] - reach[:-1]
        if waits.min() < 0 or waits.max() > limits["longest_wait"]:
            return math.inf
        cost = sum(leg.costs[k] for leg, k in zip(legs, path, strict=True))
        return cost if reach[-1] - leave[0] <= limits["duration"] else math.inf

    expected = np.full((3, 7), np.inf)
    for path in itertools.product(range(7), repeat=3):
        np.minimum.at(expected, (range(3), path), cost_of(path))
    assert np.array(costs_through(legs, **limits)) == pytest.approx(expected)
    path = cheapest_path(legs, **limits)
    assert (math.inf if path is None else cost_of(path)) == pytest.approx(expected.min())


@pytest.mark.parametrize("seed", range(40))
def test_a_choice_that_expires_is_followed_only_by_one_that_can_leave_by_then(seed):
    random = np.random.default_rng(seed)
    earliest = 6 * np.arange(3)[:, None] + random.integers(8, size=(3, 7))
    departs, arrives = earliest + random.integers(3, size=(2, 3, 7)) + [[[0]], [[3]]]
    expires, costs = arrives + random.integers(4, size=(3, 7)), random.random((3, 7))
    legs = [Choices(*leg) for leg in zip(departs, arrives, costs, expires, earliest, strict=True)]
    expected = np.full((3, 7), np.inf)
    for path in itertools.product(range(7), repeat=3):
        at = range(3), path
        if all(departs[at][1:] >= arrives[at][:-1]) and all(earliest[at][1:] <= expires[at][:-1]):
            np.minimum.at(expected, at, costs[at].sum())
    assert np.array(costs_through(legs)) == pytest.approx(expected)
