"""`evaluate` and `initial_order`, for a user's problem that chooses K of N."""

from dataclasses import replace

import pytest

import arpsolve
from arpsolve import InputError
from selections import assert_is_a_tour, every_order, food_truck


@pytest.fixture
def truck():
    return food_truck(0, size=5, visits=3)


def test_the_best_dates_of_an_order_beat_a_grid_and_cost_the_same_when_they_are_given(truck):
    for order, cost in list(every_order(truck, 30).items())[::4]:
        tour = arpsolve.evaluate(truck, order)
        assert_is_a_tour(truck, tour)
        assert tour.order == list(order) and 0.98 * cost < tour.cost <= cost / (1 - 1e-3)
        names = [truck.names[k] for k in order[:-1]]
        for dates in (tour.dates, [date for pair in tour.dates for date in pair]):
            assert arpsolve.evaluate(truck, names, dates=dates).cost == pytest.approx(tour.cost)


def test_a_route_with_an_order_is_bounded_and_one_with_dates_too_is_only_priced(truck):
    best = arpsolve.solve(truck, top=2).alternatives[0]
    truck.route = replace(truck.route, order=best.order[:-1])
    timed = arpsolve.solve(truck)
    assert timed.order == best.order and timed.lower_bound <= best.cost <= timed.cost * 1.001
    assert "in the given order" in timed.assumes
    truck.route = replace(truck.route, dates=best.dates)
    priced = arpsolve.solve(truck)
    assert (priced.method, priced.proof, priced.cost) == (
        "given",
        "given",
        pytest.approx(best.cost),
    )
    assert priced.to_dict()["summary"].startswith("priced")


def test_a_search_starts_from_its_initial_order(truck):
    order, cost = max(every_order(truck, 30).items(), key=lambda item: item[1])
    seen = []
    arpsolve.solve(truck, initial_order=order, on_improvement=seen.append)
    assert seen[0].order == list(order) and seen[0].cost <= cost * 1.001 and seen[-1].cost < cost


@pytest.mark.parametrize(
    ("order", "dates", "fault"),
    [
        ([0, 1], None, "makes 3 visits, and the order has 2"),
        ([1, 2, 3], None, "lacks 'market 0'"),
        ([0, 1, 1], None, "1 more than once"),
        ([0, 1, "market 9"], None, "it has 'market 9'"),
        ([[0], [1], [2]], None, "positions or names"),
        (7, None, "has to be a list"),
        ([0, 1, 2], [1, 2, 3], "have to be 8 dates"),
        ([0, 1, 2], ["noon"] * 8, "have to be numbers"),
        ([0, 1, 2], [float("nan")] * 8, "finite"),
        ([0, 1, 2], [13, 14] * 4, "leg 1 arrives outside its window"),
    ],
)
def test_an_order_or_dates_that_break_the_rules_are_refused(truck, order, dates, fault):
    with pytest.raises(InputError, match=fault):
        arpsolve.evaluate(truck, order, dates=dates)


def test_an_order_that_no_dates_suit_and_a_leg_that_is_too_fast_are_refused(truck):
    truck.route = replace(truck.route, windows={0: (6, 7), 1: (1, 2)})
    with pytest.raises(InputError, match="No dates keep the rules"):
        arpsolve.evaluate(truck, [0, 1, 2])
    with pytest.raises(InputError, match="leg 1 cannot be taken"):
        arpsolve.evaluate(truck, [1, 0, 2], dates=[1, 1.001, 4, 6, 8, 10, 12, 14])


def test_a_problem_with_a_black_box_takes_no_dates():
    with pytest.raises(InputError, match="can be given its dates"):
        arpsolve.evaluate(arpsolve.load("belt_2_1"), [0, 1], dates=[0, 1, 2, 3])
