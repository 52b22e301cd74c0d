"""A run that is given a tour to start from."""

import json
from pathlib import Path

import pytest

import arpsolve
from keplerian import write_moons
from support import all_tours, cli, random_problem
from toys import Waves


@pytest.mark.parametrize("settings", [{}, {"method": "paper"}, {"timing": "joint"}])
def test_it_is_the_first_tour_and_the_optimum_is_still_found(settings):
    problem, costs = random_problem("belt", 5, 1), []
    orders, all_costs = all_tours(problem)
    given = orders[all_costs.argsort()[3]]
    result = arpsolve.solve(
        problem, initial_order=given, on_improvement=lambda r: costs.append(r.cost), **settings
    )
    assert costs[0] == arpsolve.evaluate(problem, given, timing=settings.get("timing")).cost
    assert result.cost == pytest.approx(arpsolve.solve(problem, **settings).cost, rel=1e-3)
    assert result.settings["initial_order"] == given.tolist()


def test_a_run_that_stops_at_once_still_has_it_and_a_resumed_one_takes_it():
    problem = Waves()
    best = arpsolve.solve(problem)
    assert arpsolve.solve(problem, initial_order=best.order, time_limit=1e-9).cost == best.cost
    assert arpsolve.solve(problem, dir="run", time_limit=1e-9).cost > best.cost
    resumed = arpsolve.solve(
        problem, dir="run", resume=True, time_limit=1e-9, initial_order=best.order
    )
    assert (resumed.status, arpsolve.status("run")["cost"]) == ("time_limit", best.cost)


def test_a_keplerian_tsp_takes_an_order_or_a_sol_file():
    problem = arpsolve.load(write_moons(), points=13)
    arpsolve.write_report(best := arpsolve.solve(problem), "best.sol")
    for given in (best.order, "best.sol"):
        result = arpsolve.solve(problem, initial_order=given, time_limit=1e-9)
        assert result.cost == pytest.approx(best.cost)


@pytest.mark.parametrize("timing", ["chained", "joint"])
@pytest.mark.parametrize("given", [[0, 1], [0, 1, 1], [0, 1, 3], [0, 1, 2.5], "0,1,2", 3])
def test_a_bad_order_is_refused_before_any_folder_is_made(given, timing):
    with pytest.raises(arpsolve.InputError, match="order"):
        arpsolve.solve(arpsolve.load("belt_3_1"), initial_order=given, dir="run", timing=timing)
    assert not Path("run").exists()


@pytest.mark.slow
def test_the_flag_gives_it():
    done = cli("run", "belt_4_1", "--initial-order", "3,1,0,2", "--time-limit", 0.01, "--json")
    assert json.loads(done.stdout)["order"] == [3, 1, 0, 2]
