"""A user's problem that chooses K of N, on the solver's own bounds."""

import math
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import arpsolve
from arpsolve import ArpsolveError, InputError, Route
from arpsolve.diagrams.catalogue.beam import CoarseBeam
from selections import SHAPES, Errands, assert_agrees, assert_is_a_tour, every_order

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


class Tolls:
    """A leg's toll rises with its arrival, so the earliest arrival bounds a cell exactly."""

    name, size = "tolls", 4
    route = Route(size=4, visits=3, stays={1: 2}, windows={2: (6, 9)}, min_flight=1, deadline=16)
    fares = np.random.default_rng(0).uniform(1, 4, (5, 5))

    def __init__(self, markup=0.0):
        self.markup = markup

    def costs(self, origin, target, departs, flights):
        return self.fares[origin, target] + 0.1 * (departs + flights) + self.markup


class BoundedTolls(Tolls):
    excess = 0.0

    def cell_bounds(self, origin, target, cells):
        return self.fares[origin, target] + 0.1 * np.maximum(cells[:, 2], 0) + self.excess


def changed(problem, **members):
    vars(problem).update(members)
    return problem


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("shape", SHAPES)
def test_a_selection_agrees_with_trying_every_order(shape, seed, monkeypatch):
    if seed % 2:  # A good first tour would hide a bound that cuts it off.
        monkeypatch.setattr(CoarseBeam, "search", lambda *_: [])
    problem, top, bounds = Errands(seed, shape, size=4), 1 + 2 * (seed % 3 == 0), []
    result = arpsolve.solve(
        problem, top=top, workers=1, on_improvement=lambda best: bounds.append(best.lower_bound)
    )
    tried = assert_agrees(problem, result, 8, top)
    assert max(bounds) <= min(tried.values(), default=math.inf) * (1 + 1e-9)


def test_a_tour_with_no_time_to_spare_is_found():
    class Tight:
        name, size = "tight", 3
        route = Route(size=3, visits=3, stay=1, windows={0: (7, 7), 1: (0, 3)}, end=-1, deadline=15)

        def costs(self, origin, target, departs, flights):
            return np.where(flights >= 3, 1.0, np.inf)

    result = arpsolve.solve(Tight())
    assert (result.order, result.cost) == ([1, 0, 2, -1], 4)
    assert result.dates == [(0, 3), (4, 7), (8, 11), (12, 15)]


@pytest.mark.parametrize("seed", range(6))
def test_decimal_data_with_no_time_to_spare_have_the_optimum_of_the_same_in_whole_tenths(seed):
    random = np.random.default_rng(seed)
    travel, order = random.integers(3, 20, (5, 5)), random.permutation(4)
    arrivals = np.cumsum(travel[[-1, *order[:-1]], order] + 1) - 1
    opens = arrivals - random.choice([0, 30], 4)

    def in_units(tenths):
        spans = zip(opens / tenths, arrivals / tenths, strict=True)
        return SimpleNamespace(
            name="windows",
            size=4,
            route=Route(
                size=4,
                visits=4,
                stay=1 / tenths,
                windows=dict(zip(order, spans, strict=True)),
                deadline=arrivals[-1] / tenths,
            ),
            costs=lambda a, b, _, flights: np.where(
                flights >= travel[a, b] / tenths, travel[a, b], np.inf
            ),
        )

    problem = in_units(10)
    result = arpsolve.solve(problem)
    assert_is_a_tour(problem, result)
    assert result.cost == min(every_order(in_units(1), 1).values()) and result.gap <= 1e-3
    assert arpsolve.evaluate(problem, result.order, dates=result.dates).order == result.order


def test_a_table_of_costs_by_the_hour_closes_its_gap_and_a_masked_leg_is_not_taken():
    fares = np.random.default_rng(0).integers(1, 10, (33, 33))

    def costs(origin, target, departs, flights):
        return np.ma.array(
            fares[departs.astype(int), flights.astype(int)], float, mask=flights < 2.5
        )

    route = Route(size=2, visits=1, deadline=32)
    result = arpsolve.solve(SimpleNamespace(name="hours", size=2, route=route, costs=costs))
    assert (result.cost, result.gap <= 1e-3, result.legs[0].flight >= 2.5) == (1, True, True)


@pytest.mark.parametrize(
    "change", [{"windows": dict.fromkeys(range(4), (0, 1.5))}, {"stay": 20.0}, {"max_cost": 2}]
)
def test_a_route_that_no_tour_keeps_is_infeasible(change):
    result = arpsolve.solve(changed(Tolls(), route=replace(Tolls.route, **change)), dir="run")
    assert (result.status, result.legs, result.alternatives) == ("infeasible", (), ())
    assert arpsolve.status("run")["summary"] == (
        f"infeasible: no tour that keeps the route costs under {result.lower_bound:g}, "
        "as far as the samples show"
    )


def test_a_list_ends_with_the_last_order_that_can_be_flown():
    problem = changed(Tolls(), route=replace(Tolls.route, windows={0: (0, 1), 1: (0, 2)}))
    result = arpsolve.solve(problem, top=100, workers=1)
    assert len(assert_agrees(problem, result, 2, 100)) == 1 + len(result.alternatives) < 24


def test_a_result_has_its_kind_its_dates_and_its_names():
    problem = changed(Tolls(), names=["Ash", "Beech", "Cedar", "Damson"])
    result = arpsolve.solve(problem, top=2)
    document = result.to_dict()
    assert (document["kind"], result.method, result.proof) == ("selection", "catalogue", "sampled")
    assert [(leg["depart"], leg["arrive"]) for leg in document["legs"]] == result.dates
    other = document["alternatives"][0]
    assert [leg["target_name"] for leg in other["legs"]] == [
        problem.names[k] for k in other["order"]
    ]
    assert "sampled" in result.assumes and "3 of the 4 targets" in result.assumes
    assert "km/s" not in str(document) and "mission" not in str(document)


def test_bounds_on_cells_take_the_place_of_samples():
    result = arpsolve.solve(BoundedTolls(), top=3)
    assert (result.proof, "sampled" in result.assumes) == ("trusted", False)
    assert_agrees(Tolls(), result, 2, 3)


@pytest.mark.parametrize(
    "liar",
    [
        lambda: changed(BoundedTolls(), excess=0.01),
        lambda: changed(Tolls(), pair_bounds=lambda a, b: Tolls.fares[a, b] + 0.11),
    ],
)
def test_a_bound_of_the_problems_that_is_seen_to_be_too_high_is_doubted(liar, monkeypatch):
    monkeypatch.setattr(CoarseBeam, "search", lambda *_: [])
    with pytest.warns(UserWarning) as caught:
        result = arpsolve.solve(liar())
    assert any("the problem's own bound" in str(warning.message) for warning in caught)
    assert "a cheaper tour may exist" in result.assumes


@pytest.mark.parametrize(("time", "cost"), [(3600.0 * 1e3, 1e6), (1e-4, 1.0), (1.0, 0.05)])
def test_the_units_of_time_and_cost_make_no_difference(time, cost):
    route = Route(size=4, visits=3, stays={1: 2 * time}, windows={2: (6 * time, 9 * time)})
    scaled = SimpleNamespace(
        name="scaled",
        size=4,
        route=replace(route, min_flight=time, deadline=16 * time),
        costs=lambda a, b, departs, flights: (
            cost * Tolls().costs(a, b, departs / time, flights / time)
        ),
    )
    result, best = arpsolve.solve(scaled), min(every_order(Tolls(), 1).values()) * cost
    assert_is_a_tour(scaled, result)
    assert result.cost * (1 - 1e-3) <= result.lower_bound <= best


def test_a_stopped_run_resumes_with_its_list_and_only_with_the_same_problem():
    stopped = arpsolve.solve(Tolls(), top=3, dir="run", time_limit=1e-9)
    assert stopped.status == "time_limit"
    assert_agrees(Tolls(), arpsolve.solve(Tolls(), dir="run", resume=True), 2, 3)
    for other, settings, fault in (
        (Tolls(markup=0.01), {}, "other costs"),
        (changed(Tolls(), route=replace(Tolls.route, stay=0.5)), {}, "stay 0.0, not 0.5"),
        (changed(Tolls(), time_step=0.1), {}, "time_step"),
        (Tolls(), {"top": 2}, "lists the best 3"),
    ):
        with pytest.raises(InputError, match=fault):
            arpsolve.solve(other, dir="run", resume=True, **settings)


def test_a_change_to_a_pair_that_the_best_tour_does_not_fly_is_seen_on_resuming():
    best = arpsolve.solve(Tolls(), dir="run").order
    fares = Tolls.fares.copy()
    fares[best[1], best[0]] = 0.0
    with pytest.raises(InputError, match="other costs"):
        arpsolve.solve(changed(Tolls(), fares=fares), dir="run", resume=True)


@pytest.mark.slow
def test_bounds_on_pairs_let_it_choose_among_thousands():
    fares = np.random.default_rng(0).uniform(1, 100, (2001, 2001))
    problem = changed(
        Tolls(),
        size=2000,
        fares=fares,
        route=replace(Tolls.route, size=2000, stays={}, windows={}),
        pair_bounds=lambda origins, targets: fares[origins, targets],
    )
    between = fares[:-1, :-1] + np.diag(np.full(2000, np.inf))
    second = (fares[-1, :-1, None] + between).min(axis=0)
    least = (second[:, None] + between).min() + 0.1 * (1 + 2 + 3)
    result = arpsolve.solve(problem)
    assert_is_a_tour(problem, result)
    assert result.lower_bound <= least == pytest.approx(result.cost, rel=1e-3)


@pytest.mark.parametrize(
    ("costs", "fault"),
    [
        (lambda *_: 1 / 0, r"tolls raised ZeroDivisionError.* from costs\("),
        (lambda a, b, departs, flights: departs * np.nan, "returned nan"),
        (lambda a, b, departs, flights: -flights, "at least 0"),
        (lambda a, b, departs, flights: np.ones((2, len(flights))), "one number for each"),
    ],
)
def test_a_fault_in_the_costs_is_named(costs, fault):
    with pytest.raises(ArpsolveError, match=fault):
        arpsolve.solve(changed(Tolls(), costs=costs))


def test_no_leg_that_is_asked_about_breaks_the_limits_on_flights_or_the_deadline():
    def costs(origin, target, departs, flights):
        assert origin != target and (origin, target) != (-1, 4) and len(departs) == len(flights)
        assert departs.min() >= 0 and (departs + flights).max() <= 16 + 1e-6
        assert flights.min() >= 1 and flights.max() <= 5
        return Tolls().costs(origin, target, departs, flights)

    route = replace(Tolls.route, max_flight=5, end=4, duration=12)
    assert arpsolve.solve(changed(Tolls(), costs=costs, route=route), top=4, dir="run").gap <= 1e-3


@pytest.mark.parametrize(
    ("members", "settings", "fault"),
    [
        ({"costs": None}, {}, r"lacks costs\(origin, target, departs, flights\)"),
        ({"route": {"visits": 2}}, {}, "has to be an arpsolve.Route"),
        ({"route": Route(size=4, visits=2)}, {}, "needs a deadline"),
        ({"size": 5}, {}, "size of 5, and its route of 4"),
        ({"names": ["a"]}, {}, "one for each target"),
        ({"time_step": 0}, {}, "time_step"),
        ({"time_step": 0.001}, {}, "the limit is 1,500"),
        ({"pair_bounds": np.zeros((4, 4))}, {}, "has to be a function"),
        ({"size": 301, "route": Route(size=301, visits=2, deadline=1)}, {}, "The limit is 300"),
        ({}, {"top": 101}, "from 1 to 100"),
        ({}, {"method": "paper"}, "does not apply to tolls. Choose catalogue"),
        ({}, {"width": 8}, "--width 8 does not apply"),
        ({}, {"timing": "chained"}, "does not apply"),
        ({}, {"rigorous": True}, "cannot be rigorous"),
    ],
)
def test_what_cannot_be_solved_is_refused_before_a_folder_is_made(members, settings, fault):
    with pytest.raises(InputError, match=fault):
        arpsolve.solve(changed(Tolls(), **members), dir="run", **settings)
    assert not Path("run").exists()
