"""What the bounds, the splits and the peels promise, tour by tour."""

import asyncio

import numpy as np
import pytest

from arpsolve.diagrams.paper.construction import arc_windows, initial_diagram
from arpsolve.diagrams.paper.earliest import earliest_starts
from arpsolve.diagrams.paper.layers import NO_ARC, alive
from arpsolve.diagrams.paper.settings import PEELS
from arpsolve.diagrams.paper.storage import pack, unpack
from arpsolve.kernels.threads import Cores
from arpsolve.model.errors import ArpsolveError
from arpsolve.search.model import Beam, Subproblem
from diagrams.paper.ferries import Ferries, flown, prepared
from support import all_tours


def cheap_tours(method):
    """Up to 25 of the tours below the cost to beat, with the best and those only just below."""
    orders, costs = all_tours(method.problem)
    cheap = np.argsort(costs)[: np.count_nonzero(costs < method.context.state.threshold)]
    cheap = cheap if len(cheap) <= 25 else np.r_[cheap[:10], cheap[-15:]]
    return [(tuple(orders[k].tolist()), costs[k]) for k in cheap]


def bound_along(problem, diagram, order):
    """The highest bound that the embedded search sees on the way. None if the tour is not there."""
    prefix = diagram.root.prefix
    if order[: len(prefix)] != prefix:
        return None
    node, visited, cost, highest = 0, 0, 0.0, 0.0
    for done, (time, leg) in enumerate(flown(problem, order)):
        if done >= len(prefix):
            beam = Beam(*(np.array([x]) for x in (node, leg.origin, visited, cost, time)))
            arcs = diagram.arcs(done - len(prefix), beam)
            if leg.target not in arcs.target:
                return None
            (k,) = np.flatnonzero(arcs.target == leg.target)
            node, highest = arcs.node[k], max(highest, arcs.bound[k])
        visited, cost = visited | 1 << leg.target, cost + leg.cost
    return highest


def paths(diagram):
    found = [((diagram.layers[0].labels[k],), k) for k in alive(diagram.layers[0])]
    for layer in diagram.layers[:-1]:
        found = [
            ((*labels, label), layer.children[node, label])
            for labels, node in found
            for label in np.flatnonzero(layer.children[node] != NO_ARC)
        ]
    return [labels for labels, _ in found]


@pytest.mark.parametrize("width", [6, 9, 20, 500])
def test_splitting_loses_no_tour_cheaper_than_the_incumbent(width):
    checked = widest = 0
    for seed in range(16):
        method = prepared(Ferries(6, seed), width=width, earliest_times=seed % 2 == 0)
        diagram = asyncio.run(method.refine(Subproblem())).diagram
        widest = max(widest, *(len(layer.labels) for layer in diagram.layers))
        for order, cost in cheap_tours(method):
            assert bound_along(method.problem, diagram, order) <= cost + 1e-9
            checked += 1
    assert checked > 100
    assert min(width, 21) <= widest <= width


def test_a_diagram_that_is_wide_enough_holds_only_permutations():
    revisits = {}
    for width in (6, 500):
        methods = [prepared(Ferries(6, seed), width=width) for seed in range(6)]
        diagrams = [asyncio.run(method.refine(Subproblem())).diagram for method in methods]
        revisits[width] = sum(len(set(path)) < 6 for each in diagrams for path in paths(each))
    assert revisits[500] == 0 < revisits[6]


@pytest.mark.parametrize("peel", PEELS)
@pytest.mark.parametrize("queue_is_full", [False, True])
def test_peeling_puts_each_cheap_tour_in_exactly_one_subproblem(peel, queue_is_full):
    checked, longest_peel = 0, 0

    async def explore(method, subproblem, tours, peels_left):
        nonlocal checked, longest_peel
        refined = await method.refine(subproblem)
        held = [t for t in tours if bound_along(method.problem, refined.diagram, t[0]) is not None]
        for order, cost in held:
            assert subproblem.bound <= cost + 1e-9
            assert bound_along(method.problem, refined.diagram, order) <= cost + 1e-9
        if held and peels_left and len(subproblem.prefix) < 4:
            offered = []
            method.context.state.offer = lambda tour, _: offered.append(tuple(tour.order))
            children = await method.peel(subproblem, refined)
            found = [tour for tour in held if tour[0] in offered]
            for child in children:
                longest_peel = max(longest_peel, len(child.prefix) - len(subproblem.prefix))
                assert not queue_is_full or not unpack(child.state, 6, 1000)[1]
                if child.bound < method.context.state.threshold:
                    found += await explore(method, child, held, peels_left - 1)
            assert sorted(found) == sorted(held)
            checked += len(held)
        return held

    for seed in range(10):
        method = prepared(Ferries(6, seed), memory=1e7, width=[6, 40][seed % 2], peel=peel)
        if queue_is_full:
            method.context.state.add(Subproblem(state=bytes(10**7)))
        tours = cheap_tours(method)
        assert asyncio.run(explore(method, Subproblem(), tours, 4)) == tours
    assert checked > 200
    assert (longest_peel > 1) == (peel == "last-exact" and not queue_is_full)


@pytest.mark.parametrize("search_width", [1, 2, 5])
def test_the_embedded_search_keeps_to_its_budget_of_calls(search_width):
    """The paper allows ω_s·(n − 1) calls of B. It knows the n legs from the root already."""
    used = []
    for seed in range(8):
        problem = Ferries(7, seed)
        method = prepared(problem, width=7, search_width=search_width)
        refined = asyncio.run(method.refine(Subproblem()))
        inline, new = method.context.tree.evaluations, set()

        async def evaluate(box, requests, save=True, evaluate=inline.evaluate, new=new):
            new.update((box, *row) for row in requests.tolist() if row[0] != -1)
            return await evaluate(box, requests)

        inline.evaluate = evaluate
        asyncio.run(method.search(Subproblem(), refined))
        assert {box for box, *_ in new} <= {"transfer"}
        used.append(len(new))
    assert search_width * 4 <= max(used) <= search_width * 6


def test_phase_two_windows_cover_every_departure_of_a_cheap_tour():
    narrowed = 0
    for seed in range(15):
        method = prepared(Ferries(6, seed), multi=2)
        threshold, time_cells = method.context.state.threshold, method.weights.time_cells
        diagram = asyncio.run(initial_diagram(method.context, method.weights))
        diagram.tighten(threshold, Cores())
        windows = [
            {(a, b): (first, stop) for a, b, first, stop in arc_windows(diagram, depth, threshold)}
            for depth in range(5)
        ]
        for order, _ in cheap_tours(method):
            legs = list(flown(method.problem, order))[1:]
            for layer, (time, leg) in zip(windows, legs, strict=True):
                first, stop = layer[leg.origin, leg.target]
                assert first * time_cells.step <= time + leg.wait <= stop * time_cells.step
                narrowed += stop - first < time_cells.cells / 2
    assert narrowed > 100


def test_earliest_starts_hold_where_the_direct_arrival_does_not():
    sooner_than_direct = raised = 0
    for seed in range(30):
        method = prepared(Ferries(5, seed))
        run, problem = method.context, method.problem
        diagram = asyncio.run(initial_diagram(run, method.weights))
        starts = asyncio.run(earliest_starts(run, diagram, problem.limits, run.state.threshold))
        for order, _ in cheap_tours(method):
            for layer, (time, leg) in enumerate(flown(problem, order)):
                arrival = time + leg.wait + leg.flight
                assert starts[layer, leg.target] <= arrival
                sooner_than_direct += arrival < starts[0, leg.target]
        raised += np.count_nonzero(starts[1, np.isfinite(starts[1])] % 1)  # Only B̃ gives fractions.
    assert sooner_than_direct > 0
    assert raised > 0


def test_a_stored_diagram_comes_back_whole_and_a_damaged_one_is_refused():
    method = prepared(Ferries(6, 2), width=20)
    refined, cells = asyncio.run(method.refine(Subproblem())), method.weights.time_cells.cells
    layers = refined.diagram.layers
    guide, restored = unpack(state := pack(refined.guide, layers), 6, cells)
    np.testing.assert_equal(guide, refined.guide)
    np.testing.assert_equal([layer[:3] for layer in restored], [layer[:3] for layer in layers])
    for damaged, room in (state[:-9], cells), (pack(guide, layers[:-1]), cells), (state, 1):
        with pytest.raises(ArpsolveError, match="damaged"):
            unpack(damaged, 6, room)


def test_little_memory_narrows_the_diagram():
    widths = []
    for memory in (1e9, 2e5):
        method = prepared(Ferries(7, 0), memory=memory)
        layers = asyncio.run(method.refine(Subproblem())).diagram.layers
        widths.append(max(len(layer.labels) for layer in layers))
    assert widths[1] <= 7 < widths[0]
