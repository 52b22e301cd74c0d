import itertools

import numpy as np
import pytest
from scipy.optimize import minimize

import arpsolve
from arpsolve.diagrams.timegrid.joint import method as joint
from arpsolve.diagrams.timegrid.joint.method import least_before
from arpsolve.diagrams.timegrid.joint.schedule import time_jointly
from arpsolve.diagrams.timegrid.parameters import PassParameters
from arpsolve.kernels.threads import Cores
from arpsolve.model.leg import Limits
from support import ORBIT_KINDS, random_problem, seeds, solve_with

LIMITS = [Limits(), Limits(0.2, 20.0, 1.0, 133.0), Limits(0.01, 0.0, 1.0, 400.0), Limits()]


def instance(seed, size):
    return random_problem(list(ORBIT_KINDS)[seed % 4], size, seed, limits=LIMITS[seed // 4 % 4])


def best_of_many_starts(problem, order, random):
    """An upper bound on an order's joint cost that owes nothing to any grid."""
    limits, pairs = problem.limits, list(itertools.pairwise([-1, *order]))
    box = np.tile([(0, limits.max_wait), (1, limits.max_flight)], (len(order), 1))

    def cost(days):
        legs = zip(pairs, np.cumsum(days)[::2], days[1::2], strict=True)
        return sum(problem.delta_v(*p, d, f) for p, d, f in legs) + limits.time_price * days.sum()

    starts = sorted(random.uniform(*box.T, (1500, len(box))), key=cost)[:6]
    return min(minimize(cost, start, method="Nelder-Mead", bounds=box).fun for start in starts)


@pytest.mark.parametrize("seed", range(16))
def test_no_schedule_of_an_order_is_below_its_bound_or_much_below_its_timing(seed):
    problem = instance(seed, 2)
    tour, bound, contradicted, _ = time_jointly(
        problem, arpsolve.evaluate(problem, [1, 0]), np.inf, Cores()
    )
    other = best_of_many_starts(problem, [1, 0], np.random.default_rng(seed))
    assert bound <= min(other, tour.cost) + 1e-9
    assert tour.cost <= other * 1.001
    assert bound >= tour.cost * 0.999
    assert not contradicted


@pytest.mark.parametrize("seed", seeds(16, quick=3))
def test_agrees_with_trying_every_order_and_is_never_worse_than_chained(seed):
    problem, bounds = instance(seed, 1 + seed % 5 % 4 + (seed > 7)), []
    orders = itertools.permutations(range(problem.size))
    best = min(arpsolve.evaluate(problem, order, timing="joint").cost for order in orders)
    result = solve_with(
        problem,
        PassParameters(first_width=1, max_width=1, reach=1) if seed % 3 == 0 else PassParameters(),
        timing="joint",
        on_improvement=lambda found: bounds.append(found.lower_bound),
    )
    assert result.cost == pytest.approx(best, rel=1e-5)
    assert result.cost <= arpsolve.solve(problem).cost + 1e-9
    assert max(bounds) <= best + 1e-9
    assert result.gap < 0.001
    assert result.status == ("gap_limit" if result.gap > 1e-9 else "optimal")
    assert arpsolve.verify(result) == []


@pytest.mark.slow
@pytest.mark.parametrize(("instance", "most"), [("arp_10_42", 330.8), ("arp_15_42", 467.7)])
def test_beats_the_schedules_on_a_20_day_grid(instance, most, catalog):
    result = arpsolve.solve(arpsolve.load(instance), timing="joint")
    assert result.cost <= most
    assert result.gap < 0.001


def test_a_resumed_run_keeps_its_timing_and_its_gap():
    problem = arpsolve.load("belt_6_1")
    arpsolve.solve(problem, timing="joint", dir="run", time_limit=1e-9)
    first, again = (arpsolve.solve(problem, dir="run", resume=True) for _ in range(2))
    assert first.timing == again.timing == "joint"
    assert (again.status, again.lower_bound) == (first.status, first.lower_bound)
    with pytest.raises(arpsolve.InputError, match="timing joint, not chained"):
        arpsolve.solve(problem, timing="chained", dir="run", resume=True)


@pytest.mark.parametrize("reach", [0, 1, 2, 5, 6, 37, 99])
def test_least_before_is_a_sliding_minimum(reach):
    costs = np.random.default_rng(reach).random(50)
    expected = [costs[max(k - reach, 0) : k + 1].min() for k in range(50)]
    assert least_before(costs, reach).tolist() == expected


class Pitted:
    """The first leg has two pits that fall between the samples. B has found the shallower."""

    name, size, limits, time_step = "pitted", 2, Limits(0.1, 100.0, 1.0, 100.0), 20.0

    def delta_v(self, origin, target, depart, flight):
        pits = np.exp(-((depart - np.array([5, 55])) ** 2 + (flight - 45) ** 2) / 4)
        return 10.0 if origin == 0 else 14 + ((flight - 65) / 20) ** 2 - pits @ (4, 13)

    def transfer(self, origin, target, time):
        wait, flight = (0, 1) if origin == 0 else (5, 45)
        cost = self.delta_v(origin, target, time + wait, flight) + 0.1 * (wait + flight)
        return arpsolve.Leg(origin=origin, target=target, wait=wait, flight=flight, cost=cost)


def test_a_grid_that_lies_above_a_known_schedule_gives_no_bound_and_drops_no_cell():
    chained = arpsolve.evaluate(Pitted(), [0, 1])
    deeper = Pitted().delta_v(-1, 0, 55, 45) + 10 + 0.1 * 101
    for threshold in (np.inf, chained.cost * (1 - 1e-9)):
        timed = time_jointly(Pitted(), chained, threshold, Cores())
        assert timed.contradicted
        assert timed.bound <= timed.tour.cost <= deeper < chained.cost


def test_a_run_warns_of_such_a_grid():
    with pytest.warns(UserWarning, match="a cheaper (schedule|tour) may exist"):
        arpsolve.solve(Pitted(), timing="joint")


@pytest.mark.slow
@pytest.mark.parametrize("instance", ["belt_16_2", "belt_16_3"])
def test_the_table_lets_few_orders_through_to_be_timed(instance, monkeypatch):
    """Timing one order takes as long as thousands of calls of B, so each one counts."""
    orders = []

    def counted(problem, chained, *rest, **keywords):
        orders.append(chained.order)
        return time_jointly(problem, chained, *rest, **keywords)

    monkeypatch.setattr(joint, "time_jointly", counted)
    result = arpsolve.solve(arpsolve.load(instance), timing="joint")
    assert result.gap <= 0.001
    assert 1 <= len(orders) <= 25  # The table of chained timing lets over 40 through.
