"""The quick passes' table charges for the flights that B would not choose."""

import numpy as np

from arpsolve.diagrams.timegrid.guide import with_regret


def test_only_the_first_minimum_of_a_leg_keeps_its_delta_v():
    delta_v = np.array([[90.0, 50, 20, 10, 14, 12, 9.5, 30]]).T
    extra = (with_regret(delta_v, price=1.0) - delta_v)[:, 0]
    assert extra[3] == 0
    assert (np.delete(extra, 3) > 0).all()


def test_a_cheaper_valley_beyond_a_ridge_costs_no_less_than_the_first():
    delta_v = np.array([[90.0, 50, 20, 10, 14, 3, 1, np.inf]]).T
    cost = with_regret(delta_v, price=1.0)[:, 0] + np.arange(8)
    assert cost.argmin() == 3
    assert not np.isnan(cost).any()
