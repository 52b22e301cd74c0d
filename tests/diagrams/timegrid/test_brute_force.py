"""The whole method against trying every order."""

from dataclasses import replace

import numpy as np
import pytest

from arpsolve.diagrams.timegrid import guide as guide_module
from arpsolve.diagrams.timegrid import method, passes, refinement
from arpsolve.diagrams.timegrid.exact import diagram
from arpsolve.diagrams.timegrid.exact import expansion as exact
from arpsolve.diagrams.timegrid.method import TimeGrid
from arpsolve.diagrams.timegrid.parameters import GuideParameters, PassParameters
from arpsolve.diagrams.timegrid.pass_setup import PassSetup
from arpsolve.diagrams.timegrid.weights import table
from arpsolve.model.leg import Limits
from arpsolve.problems.arp.problem import ArpProblem
from support import ORBIT_KINDS, all_tours, random_mission, seeds, solve_with

SIZES = (1, 2, 3, 4, 4, 5, 5, 5, 6, 6, 6, 7, 5)
TINY = PassParameters(first_width=1, max_width=2, reach=1)
LIMITS = (
    Limits(time_price=0.0, max_wait=100.0, max_flight=300.0),
    Limits(time_price=0.5),
    Limits(max_wait=0.0),
    Limits(time_price=0.02, max_wait=45.0, max_flight=111.0),
)


def instance(seed):
    kind = list(ORBIT_KINDS)[seed % 4]
    size = 8 if seed % 51 == 50 else SIZES[seed % len(SIZES)]
    limits = LIMITS[seed // 7 % 4] if seed % 7 == 6 else Limits()
    mission = random_mission(kind, size, seed, limits=limits)
    if seed % 5 == 4 and size > 1:
        mission = replace(mission, targets=(*mission.targets[:-1], mission.targets[0]))
    return ArpProblem(f"{kind}-{size}-{seed}", mission)


def check(problem, parameters, monkeypatch):
    """Also check each subproblem: a wrong bound is wrong even where the optimum is found first."""
    orders, costs = all_tours(problem)
    search, peel, peeled = TimeGrid.search, TimeGrid.peel, []

    def tours_in(subproblem):
        depth = len(subproblem.prefix)
        inside = (orders[:, :depth] == subproblem.prefix).all(axis=1)
        if subproblem.state:
            first, stop = PassSetup.from_bytes(subproblem.state, problem.size - depth).spans.T
            layers = orders[:, depth:].argsort(axis=1)
            inside &= ((first <= layers) & (layers < stop)).all(axis=1)
        return inside & ~np.isin(orders[:, depth], subproblem.peeled)

    def cheapest(subproblem):
        return costs[tours_in(subproblem)].min(initial=np.inf)

    async def checked_search(self, subproblem, refined):
        bound = await search(self, subproblem, refined)
        assert min(bound, self.context.state.incumbent.cost) <= cheapest(subproblem) + 1e-6
        return bound

    async def checked_peel(self, subproblem, refined):
        children = await peel(self, subproblem, refined)
        for child in children:
            assert min(child.bound, self.context.state.incumbent.cost) <= cheapest(child) + 1e-6
        wanted = tours_in(subproblem) & (costs < self.context.state.threshold - 1e-6)
        assert (sum(map(tours_in, children), np.zeros(len(costs)))[wanted] == 1).all()
        if len(children) > 1:
            halved = children[0].peeled == children[1].peeled and not children[0].prefix
            peeled.append("halves" if halved else "prefix")
        return children

    bounds = []
    with monkeypatch.context() as patch:
        patch.setattr(TimeGrid, "search", checked_search)
        patch.setattr(TimeGrid, "peel", checked_peel)
        result = solve_with(
            problem, parameters, on_improvement=lambda r: bounds.append(r.lower_bound)
        )
    assert result.status == "optimal"
    assert "may exist" not in result.assumes
    assert result.cost == pytest.approx(costs.min(), abs=1e-6)
    assert max(bounds) <= costs.min() + 1e-6
    return set(peeled)


@pytest.mark.parametrize("seed", seeds(208, quick=21))
def test_result_equals_brute_force_and_no_lower_bound_exceeds_it(seed, monkeypatch):
    check(instance(seed), TINY if seed % 3 == 0 else PassParameters(), monkeypatch)


@pytest.mark.parametrize("seed", seeds(40, quick=6))
def test_so_it_does_with_early_tours_and_many_real_prefixes(seed, monkeypatch):
    guide = GuideParameters(fewest_targets=3, width=2, narrowing=2)
    for module in (method, guide_module):
        monkeypatch.setattr(module, "GUIDE", guide)
    parameters = replace(TINY if seed % 2 else PassParameters(), real_factor=200, real_share=1.0)
    check(instance(1000 + seed), parameters, monkeypatch)


@pytest.mark.parametrize("seed", seeds(16, quick=3))
def test_so_it_does_after_rounds_at_twice_the_step(seed, monkeypatch):
    monkeypatch.setattr(passes, "_coarse_rounds", lambda *_: 1 + seed % 6)
    check(instance(2005 + seed), TINY if seed % 2 else PassParameters(), monkeypatch)


@pytest.mark.slow
def test_a_tiny_budget_makes_the_search_peel_both_ways(monkeypatch):
    ways = [check(instance(seed), TINY, monkeypatch) for seed in (11, 24, 37)]
    assert set.union(*ways) == {"halves", "prefix"}


@pytest.mark.slow
@pytest.mark.parametrize("seed", [9, 11, 22, 24])
def test_a_coarse_grid_and_a_full_queue_give_the_same_optimum(seed, monkeypatch):
    factor = {9: 1.125, 11: 1.5, 22: 1.75, 24: 2}[seed]
    monkeypatch.setattr(
        method, "affordable_grid", lambda _, grid, *__: replace(grid, step=factor * grid.step)
    )
    monkeypatch.setattr(refinement, "_QUEUE_SHARE", 0.0)
    check(instance(seed), TINY, monkeypatch)


def _raise_weights(patch):
    honest = table._pair_weights

    def raised(*arguments):
        weights, loosest = honest(*arguments)
        return weights + 4, loosest

    patch.setattr(table, "_pair_weights", raised)
    patch.setattr(TimeGrid, "violations", lambda *_: [])


def _hide_dropped_nodes(patch):
    def expand(network, *rest):
        return exact.expand(network, *rest)._replace(limits=[network.limit])

    patch.setattr(passes, "expand", expand)


def _lose_a_half(patch):
    honest = PassSetup.halves
    patch.setattr(PassSetup, "halves", lambda *arguments: honest(*arguments)[:1])


def _shorten_horizon(patch):
    honest = refinement.exit_costs
    patch.setattr(refinement, "exit_costs", lambda grid, threshold: honest(grid, threshold / 3))


def _raise_arc_bounds(patch):
    honest = diagram.GridDiagram.arcs

    def arcs(*arguments):
        found = honest(*arguments)
        return found._replace(bound=found.bound * 1.05)

    patch.setattr(diagram.GridDiagram, "arcs", arcs)


@pytest.mark.slow
@pytest.mark.parametrize(
    "sabotage",
    [_raise_weights, _hide_dropped_nodes, _lose_a_half, _shorten_horizon, _raise_arc_bounds],
)
def test_a_bound_broken_on_purpose_fails_these_checks(sabotage, monkeypatch):
    sabotage(monkeypatch)
    with pytest.raises(AssertionError):
        for seed in range(0, 208, 4):
            check(instance(seed), TINY if seed % 3 == 0 else PassParameters(), monkeypatch)


@pytest.mark.parametrize("seed", [8, 36, 48])
def test_the_run_time_check_repairs_a_table_that_is_too_high(seed, monkeypatch):
    """Here the fault lies on legs that the first tours evaluate, as a narrow dip might."""
    problem, honest = instance(seed), table.Table.sample
    orders, costs = all_tours(problem)
    best, audited = orders[costs.argmin()], []

    def sample(*arguments):
        good = honest(*arguments)
        good.weights.by_flight[good.weights.by_flight < 60_000] += int(0.3 / good.grid.unit)
        return table.Table(good.grid, good.weights.by_flight)

    lower = table.Table.lower
    monkeypatch.setattr(table.Table, "sample", sample)
    monkeypatch.setattr(table.Table, "lower", lambda *leg: (audited.append(leg), lower(*leg)))
    result = solve_with(problem, PassParameters())
    assert result.order == best.tolist()
    assert audited
    for lowered, origin, target, depart, flight, delta_v in audited:
        leg = np.array([[origin, target]]), np.array([depart]), np.array([flight])
        assert lowered.interpolate(*leg)[0] <= delta_v
