"""The method on an exact table, against Held–Karp with revisits."""

import itertools
from pathlib import Path

import numpy as np
import pytest

import arpsolve
from arpsolve.diagrams.timegrid.parameters import PassParameters
from arpsolve.diagrams.timegrid.pass_setup import PassSetup
from arpsolve.diagrams.timegrid.tabulated import costs as paths
from arpsolve.diagrams.timegrid.tabulated import method, rounding, search
from arpsolve.diagrams.timegrid.tabulated.method import TabulatedGrid
from arpsolve.diagrams.timegrid.tabulated.tours import cheapest_tour
from arpsolve.kernels.threads import Cores
from keplerian import KINDS, MadeUp, held_karp, made_up
from support import seeds, solve_with

TINY = PassParameters(first_width=2, growth=2, max_width=4, reach=1)


def check(problem, parameters):
    optimum, bounds = held_karp(problem.costs), []
    result = solve_with(problem, parameters, on_improvement=lambda r: bounds.append(r.lower_bound))
    assert (result.status, result.proof) == ("optimal", "exact")
    assert result.cost == pytest.approx(optimum, rel=2e-9, abs=0)
    assert max(bounds) <= optimum * (1 + 2e-9)
    assert "may exist" not in result.assumes
    body, point = -1, 0
    for leg in result.legs:
        depart = point + round(leg.wait / problem.time_step)
        point = depart + round(leg.flight / problem.time_step)
        assert (leg.origin, leg.wait >= 0, point > depart) == (body, True, True)
        assert leg.cost == problem.costs[body, body := leg.target, depart, point]
    assert (body, set(result.order)) == (-1, set(range(-1, problem.size)))
    return result


@pytest.mark.parametrize("seed", seeds(240, quick=48))
def test_the_result_equals_held_karp_and_no_bound_exceeds_it(seed):
    check(made_up(seed), TINY if seed // len(KINDS) % 2 else PassParameters())


def test_a_revisit_is_made_where_it_pays():
    revisited = set()
    for seed in range(KINDS.index("hub"), 72, len(KINDS)):
        problem = made_up(seed, bodies=5)
        result = check(problem, PassParameters())
        if result.cost < held_karp(problem.costs, revisits=False) - 1e-6:
            revisited |= {body for body in result.order if result.order.count(body) > 1}
    assert -1 in revisited
    assert len(revisited) > 1


def test_each_subproblem_is_bounded_below_its_cheapest_order(monkeypatch):
    honest, peeled = TabulatedGrid.peel, set()

    async def peel(self, subproblem, refined):
        children, threshold = await honest(self, subproblem, refined), self.context.state.threshold
        for child in children:
            depth = len(child.prefix)
            first, stop = PassSetup.from_bytes(child.state, 5 - depth).spans.T
            layers = orders[:, depth:].argsort(axis=1)
            inside = ((first <= layers) & (layers < stop)).all(axis=1)
            inside &= [child.may_hold(order) for order in orders.tolist()]
            assert min(child.bound, threshold) <= costs[inside].min(initial=np.inf) * (1 + 1e-9)
            peeled.add("prefix" if depth else "halves" if (stop - first < 5).any() else "wider")
        return children

    monkeypatch.setattr(TabulatedGrid, "peel", peel)
    orders = np.array(list(itertools.permutations(range(5))))
    for seed in range(12):
        problem = made_up(seed, bodies=6)
        table = paths.path_costs(problem, Cores())
        costs = np.array([cheapest_tour(problem, table, [*k, -1]).cost for k in orders.tolist()])
        check(problem, PassParameters(first_width=1, growth=2, max_width=2, reach=1))
    assert peeled == {"prefix", "halves", "wider"}


@pytest.mark.parametrize("seed", range(12))
def test_the_table_holds_the_cheapest_paths_and_each_can_be_flown(seed):
    problem = made_up(seed, bodies=4)
    points, table = problem.points, paths.path_costs(problem, Cores(2))
    later = np.arange(points) - np.arange(points)[:, None]
    same = np.eye(4, dtype=bool)[:, :, None, None]
    arcs = np.where(same & (later >= 0), 0, np.where(later > 0, problem.costs, np.inf))
    least = arcs.transpose(0, 2, 1, 3).reshape(4 * points, -1)
    for via in range(len(least)):  # Floyd and Warshall.
        least = np.minimum(least, least[:, via, None] + least[via])
    i, j, depart, steps = np.nonzero(np.isfinite(table))
    assert len(i) == 12 * ((later > 0) & (later <= points - 4)).sum()
    expected = least[i * points + depart, j * points + depart + steps]
    assert table[i, j, depart, steps] == pytest.approx(expected, rel=1e-14)
    for k in np.random.default_rng(seed).integers(len(i), size=50):
        path = np.array([i[k], j[k], depart[k], depart[k] + steps[k]])
        legs = np.array(list(paths.legs_of_path(problem, table, path)))
        assert problem.leg_costs(legs).sum() == pytest.approx(expected[k], rel=1e-14)


def rounding_trap(seed):
    """Thousands of tours cost the same to within a count a leg, and the fewest counts mislead."""
    random = np.random.default_rng(seed)
    costs = 1 + 6e-4 * random.random((7, 7, 8, 8))
    costs[:, :, 1, 2], costs[:, :, 2, 3] = costs[:, :, 1, 2] - 1, costs[:, :, 2, 3] + 1
    return MadeUp(costs)


@pytest.mark.parametrize("seed", seeds(40, quick=8))
def test_the_optimum_is_that_of_the_true_costs_where_the_counts_rank_tours_otherwise(seed):
    check(rounding_trap(seed), TINY if seed % 4 == 3 else PassParameters())


def _ignore_revisits(patch):
    def waits_only(costs, origin, depart, span):
        rows, later = costs[origin, :, depart], costs[origin, :, depart + 1]
        rows[:, 1 : span + 1] = np.minimum(rows[:, 1 : span + 1], later[:, :span])
        rows[:, : span + 1] = np.minimum.accumulate(rows[:, : span + 1], axis=1)

    patch.setattr(paths, "_lower_to_paths", waits_only)
    patch.setattr("arpsolve.diagrams.timegrid.tabulated.tours.legs_of_path", lambda *a: [a[-1]])


def _round_up(patch):
    honest = rounding._counts
    patch.setattr(rounding, "_counts", lambda costs, grid: honest(costs + grid.unit, grid))


def _trust_the_counts(patch):
    honest = search._cheapest_of_each
    patch.setattr(
        search, "_cheapest_of_each", lambda found: honest(found._replace(cost=found.counts))
    )


def _allow_nothing_for_rounding(patch):
    honest = search._next_arrivals

    def arrivals(diagram, costs, depth, before, most, cores):
        return honest(diagram, costs, depth, before, most - len(diagram.layers) - 2, cores)

    patch.setattr(search, "_next_arrivals", arrivals)


@pytest.mark.parametrize(
    "fault", [_ignore_revisits, _round_up, _trust_the_counts, _allow_nothing_for_rounding]
)
def test_these_checks_catch_a_planted_fault(fault, monkeypatch):
    fault(monkeypatch)
    with pytest.raises(AssertionError):
        for seed in range(60):
            problem = rounding_trap(seed) if seed % 2 else made_up(seed // 2)
            result = solve_with(problem, PassParameters())
            assert result.cost == pytest.approx(held_karp(problem.costs), rel=2e-9, abs=0)


@pytest.mark.parametrize("cost", [-1.0, np.inf, np.nan])
def test_a_cost_that_no_bound_holds_for_is_an_error(cost):
    problem = made_up(0, bodies=4)
    problem.costs[1, 2, 1, 2] = cost
    with pytest.raises(arpsolve.ArpsolveError, match=r"leg \[1, 2, 1, 2\] of made-up costs"):
        arpsolve.solve(problem)


def test_a_table_that_does_not_fit_is_refused_with_the_points_that_do(monkeypatch):
    problem = made_up(0, bodies=6)
    monkeypatch.setattr(problem, "points", 30_000)
    with pytest.raises(arpsolve.InputError, match=r"At most \d+ points fit") as refusal:
        arpsolve.solve(problem, memory="3GB", dir="run")
    most = int(str(refusal.value).split("--points ")[1].split(",")[0])
    assert 0.2 * 3e9 < rounding.table_bytes(5, most) < method._TABLE_SHARE * 3e9
    assert not Path("run").exists()


def test_the_size_that_is_reckoned_is_that_of_the_arrays():
    problem = made_up(4, bodies=7)
    rounded = rounding.RoundedCosts(paths.path_costs(problem, Cores()))
    arrays = rounded.costs, *rounded.table_for(1e9, Cores()).weights
    assert rounding.table_bytes(6, problem.points) == sum(array.nbytes for array in arrays)
