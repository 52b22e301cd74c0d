"""Against values that the benchmark's own program computed."""

import functools

import numpy as np
import pytest

import arpsolve
from arpsolve.problems.arp.built_in import benchmark_ids
from support import reference_rows

pytestmark = pytest.mark.usefixtures("catalog")
load = functools.cache(arpsolve.load)


def order_of(row):
    return [int(word) for word in row["order"].split()]


def test_numpy_still_draws_the_benchmarks_asteroids():
    expected = [7449, 64589, 54626, 36626, 36137, 71653, 7173, 58198, 16814, 7860]
    assert benchmark_ids(10, 42) == expected


def test_delta_v_matches():
    for row in reference_rows("reference_delta_v.csv"):
        leg = int(row["origin"]), int(row["target"]), float(row["depart"]), float(row["flight"])
        assert load(row["instance"]).delta_v(*leg) == pytest.approx(float(row["delta_v"]), rel=1e-9)


def test_the_black_box_matches():
    errors = []
    for row in reference_rows("reference_legs.csv"):
        request = int(row["origin"]), int(row["target"]), float(row["time"])
        errors.append(abs(load(row["instance"]).transfer(*request).cost - float(row["cost"])))
    assert np.mean(np.array(errors) < 1e-3) >= 0.995


def test_the_first_tour_is_the_nearest_neighbour_tour():
    for row in reference_rows("greedy_tours.csv"):
        first = arpsolve.solve(load(row["instance"]), time_limit=1e-9)
        assert first.order == order_of(row)
        assert first.cost == pytest.approx(float(row["cost"]), abs=0.02)


def test_small_optima_match():
    for row in reference_rows("small_optima.csv"):
        result = arpsolve.solve(load(row["instance"]))
        assert (result.status, result.order) == ("optimal", order_of(row))
        assert result.cost == pytest.approx(float(row["cost"]), abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("size", [10, 15])
def test_benchmark_instances_are_proved_at_their_best_known_cost(size):
    rows = [row for row in reference_rows("best_known.csv") if f"_{size}_" in row["instance"]]
    assert len(rows) == 5
    for row in rows:
        result = arpsolve.solve(load(row["instance"]))
        assert result.status == "optimal"
        assert result.cost == pytest.approx(float(row["best_known_cost"]), abs=0.02)


def test_both_copies_of_one_asteroid_are_visited():
    problem = load("arp_10_745")
    assert len(set(problem.mission.targets)) == 9
    assert sorted(arpsolve.solve(problem).order) == list(range(10))
