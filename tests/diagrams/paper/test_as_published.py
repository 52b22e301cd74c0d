"""The published algorithm against trying every order, and against the paper's worked figures."""

import itertools
import math

import numpy as np
import pytest

import arpsolve
from arpsolve.diagrams.paper.interval_tree import IntervalTree, forest_of
from arpsolve.diagrams.paper.published import method, propagation, refinement, weighting
from arpsolve.diagrams.paper.published.nodes import (
    NO_CHILD,
    ArcBounds,
    bound_of,
    initial,
    make_exact,
    packed,
    unpacked,
)
from arpsolve.diagrams.paper.settings import PEELS, QUEUES
from arpsolve.search.model import Subproblem
from diagrams.paper.ferries import Ferries, flown
from support import all_tours, seeds

PUBLISHED = {"method": "paper", "as_published": True, "workers": 1}


def equals_brute_force(problem, **settings):
    optimum, bounds = all_tours(problem)[1].min(), []
    result = arpsolve.solve(problem, on_improvement=bounds.append, **PUBLISHED, **settings)
    assert (result.status, result.proof) == ("optimal", "trusted")
    assert result.cost == pytest.approx(optimum, rel=1e-9), settings
    assert max(found.lower_bound for found in [*bounds, result]) <= optimum * (1 + 1e-9), settings
    assert "may exist" not in result.assumes
    return result


@pytest.mark.parametrize("seed", seeds(100, quick=8))
def test_every_peel_and_queue_setting_equals_brute_force(seed):
    size = (5, 5, 6, 5, 4, 1 + seed // 6 % 3)[seed % 6] if seed < 18 else 5 + (seed % 8 == 0)
    for k, (peel, queue) in enumerate(itertools.product(PEELS, QUEUES)):
        width = [1, 2 * size, 3 * size, 500][(seed + k) % 4]
        settings = {"width": width, "search_width": 1 + seed % 2, "multi": (1, 3, 5)[seed % 3]}
        equals_brute_force(Ferries(size, seed), peel=peel, queue=queue, **settings)


@pytest.mark.parametrize("peel", PEELS)
def test_a_full_queue_gives_the_same_optimum(peel, monkeypatch):
    shares = itertools.cycle([1.0, 0.0, 1.0])
    honest = method.PublishedMethod.refine

    def refine(*arguments):
        monkeypatch.setattr(method, "QUEUE_SHARE", next(shares))
        return honest(*arguments)

    monkeypatch.setattr(method.PublishedMethod, "refine", refine)
    for seed in range(3):
        equals_brute_force(Ferries(6, seed), peel=peel, width=12, search_width=1)


def tours_outside_their_windows(problem, monkeypatch):
    """Those that beat the first tour, and yet leave at a time that B′ was not asked about."""
    seen, honest = [], weighting.Weighting.phase_two

    async def phase_two(self, diagram, threshold):
        await honest(self, diagram, threshold)
        seen.extend([self.bounds.windows, threshold])

    with monkeypatch.context() as patch:
        patch.setattr(weighting.Weighting, "phase_two", phase_two)
        arpsolve.solve(problem, gap=0.999, **PUBLISHED)
    (windows, threshold), (orders, costs), outside = seen, all_tours(problem), 0
    for order in orders[costs < threshold * (1 - 1e-9)]:
        for k, (time, leg) in list(enumerate(flown(problem, order)))[1:]:
            first, last = windows[k, leg.origin, leg.target]
            outside += not first <= time + leg.wait <= last
    return outside


def test_the_windows_hold_every_cheaper_tour_which_those_of_eq_10_do_not(monkeypatch):
    def as_printed(bounds, upper, lower, threshold):
        waits = (threshold - upper["down"] - lower["up"]) / bounds.price
        return upper["earliest"], min(upper["earliest"] + waits, 170.0)  # The timetable ends.

    problems = [p for p in map(Ferries, [5] * 16, range(16)) if p.limits.time_price > 0]
    for slow in problems[::2]:  # z↓ pays for long flights, but Eq. 9 leaves no time for them.
        slow.fares += slow.limits.time_price * (12 - slow.days[:, :, None])
        slow.days[:] = 12
    assert not any(tours_outside_their_windows(problem, monkeypatch) for problem in problems)
    monkeypatch.setattr(weighting, "window_of", as_printed)
    assert any(tours_outside_their_windows(problem, monkeypatch) for problem in problems)


A, B, C = range(3)
FIRST_LEGS = 5.0, 6.0, 7.0
WEIGHTS = {(A, B): 4, (A, C): 5, (B, A): 6, (B, C): 1, (C, A): 5, (C, B): 4}
"""As the paper's text has them: A → B → C is the shortest path, at 10, and passes a node (B, 9)."""


def worked_example():
    trees = [[IntervalTree() for _ in range(3)] for _ in range(3)]
    for (origin, target), weight in WEIGHTS.items():
        trees[origin][target].add(*np.array([[0.0], [math.inf], [weight]]))
    bounds = ArcBounds(forest_of(trees), np.tile([0, math.inf], (3, 3, 3, 1)), 0.0, 1.0, 1.0, 1.0)
    diagram = initial(Subproblem(), 3)
    make_exact(diagram.nodes[1], np.arange(3), np.array(FIRST_LEGS), 1.0)
    propagation.propagate(diagram, bounds, math.inf)
    return refinement.below(diagram, 0, 0, 8), bounds


def drawn(diagram):
    """Each layer's nodes as label, z↓ and the labels of their out-arcs."""

    def node(layer, k):
        onward = "".join("ABC"[c] for c in np.flatnonzero(diagram.children[layer, k] != NO_CHILD))
        state = diagram.nodes[layer, k]
        return f"{'ABC'[state['label']]}{state['down']:g}{'→' * bool(onward)}{onward}"

    counts = list(enumerate(diagram.counts))[1:]
    return [sorted(node(layer, k) for k in range(count)) for layer, count in counts]


def test_the_initial_diagram_of_the_worked_example():
    diagram, _ = worked_example()
    assert drawn(diagram) == [
        ["A5→BC", "B6→AC", "C7→AB"],
        ["A12→BC", "B9→AC", "C7→AB"],
        ["A12", "B11", "C10"],
    ]
    assert (bound_of(diagram), refinement.shortest_path(diagram)) == (10, [A, B, C])


def test_constraint_propagation_removes_the_nodes_that_cannot_beat_12():
    diagram, bounds = worked_example()
    propagation.propagate(diagram, bounds, 12.0)
    # B → C → B costs 11, and is ruled out once it is the only way through C.
    assert drawn(diagram) == [["A5→B"], ["B9→C"], ["C10"]]


def test_splitting_node_b_9_gives_each_copy_one_in_arc_and_then_deletes_one():
    diagram, bounds = worked_example()
    refinement.split(diagram, bounds, refinement.in_arcs(diagram, 2), B, A, math.inf)
    # A → B → A and C → B → C are infeasible.
    assert drawn(diagram)[1] == ["A12→BC", "B11→A", "B9→C", "C7→AB"]
    assert diagram.children[1, [A, C], B].tolist() == [3, B]
    diagram.children[2, 3, C] = NO_CHILD  # A → B → C has been evaluated.
    propagation.propagate(diagram, bounds, math.inf)
    assert drawn(diagram) == [
        ["A5→C", "B6→AC", "C7→AB"],
        ["A12→BC", "B11→A", "C7→AB"],
        ["A12", "B11", "C17"],
    ]


def test_peeling_a_leaves_two_diagrams_with_no_path_in_common():
    diagram, bounds = worked_example()
    peeled = refinement.peel(diagram, bounds, 1, A, 8, math.inf)
    assert drawn(peeled) == [["B9→C", "C10→B"], ["B14", "C10"]]
    assert drawn(diagram) == [
        ["B6→AC", "C7→AB"],
        ["A12→BC", "B11→A", "C7→A"],
        ["A12", "B16", "C17"],
    ]
    peeled.children[1, 0, C] = NO_CHILD  # A → B → C has been evaluated.
    propagation.propagate(peeled, bounds, math.inf)
    assert drawn(peeled) == [["C10→B"], ["B14"]]
    assert (bound_of(peeled), bound_of(diagram)) == (14, 12)

    again = unpacked(Subproblem(state=packed(diagram)), 3)
    propagation.propagate(again, bounds, math.inf)
    assert drawn(again) == drawn(diagram)


def test_it_peels_before_it_searches_and_splits_only_after_an_inexact_search(monkeypatch):
    steps = []

    def noted(owner, name):
        honest = getattr(owner, name)
        monkeypatch.setattr(
            owner, name, lambda *given: (steps.append(name[-5:]), honest(*given))[1]
        )

    noted(refinement, "peel")
    noted(method, "embedded_search")
    noted(method.PublishedMethod, "_split")
    result = equals_brute_force(Ferries(6, 1), search_width=1)
    rounds = " ".join(steps).replace("peel earch split", "1").replace("peel earch", "0").split()
    assert set(rounds) == {"0", "1"}
    assert len(rounds) == result.statistics["peels"]


def test_its_defaults_are_the_papers_preferred_settings_and_its_calls_of_b_prime_are_the_papers():
    result, size = arpsolve.solve(arpsolve.load("belt_6_1"), **PUBLISHED), 6
    wanted = {"width": 2048, "search_width": 400, "multi": 5, "peel": "maximal"}
    assert result.settings.items() >= (wanted | {"queue": "best-bound"}).items()
    phase_one, phase_two = size**2 - size, size**3 - 2 * size**2 + size
    assert 5 * phase_one < result.statistics["relaxed_transfers"] <= 5 * (phase_one + phase_two)
    assert arpsolve.verify(result) == []


class Overconfident(Ferries):
    def relaxed_transfer(self, origin, target, time, window):
        leg = super().relaxed_transfer(origin, target, time, window)
        return arpsolve.Leg(origin=origin, target=target, wait=0, flight=1, cost=leg.cost + 3)


def test_a_leg_that_b_prime_has_missed_gives_a_warning():
    with pytest.warns(UserWarning, match="does not correct"):
        assert "may exist" in arpsolve.solve(Overconfident(5, 1), **PUBLISHED).assumes


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"method": "timegrid"}, "Add --method paper"),
        ({"earliest_times": True}, "cannot go with"),
        ({"as_published": "yes"}, "True or False"),
    ],
)
def test_settings_that_do_not_go_with_it_are_refused(settings, reason):
    with pytest.raises(arpsolve.InputError, match=reason):
        arpsolve.solve(arpsolve.load("belt_4_1"), **PUBLISHED | settings)


@pytest.mark.parametrize("first", [True, False])
def test_a_run_keeps_its_algorithm(first):
    problem = Ferries(4, 0)
    arpsolve.solve(problem, method="paper", multi=5, as_published=first, dir="run")
    assert arpsolve.solve(problem, dir="run", resume=True).settings["as_published"] == first
    with pytest.raises(arpsolve.InputError, match="as_published"):
        arpsolve.solve(problem, dir="run", resume=True, as_published=not first)
