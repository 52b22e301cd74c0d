"""The SIMD passes against plain min-plus algebra, on tables of random whole numbers."""

import itertools

import numpy as np
import pytest

from arpsolve.diagrams.timegrid.exact.expansion import PassLimits, expand
from arpsolve.diagrams.timegrid.exact.saved import SavedRelaxation
from arpsolve.diagrams.timegrid.exact.survivors import survivors
from arpsolve.diagrams.timegrid.network import Network, exit_costs, exit_rows
from arpsolve.diagrams.timegrid.passes import real_entry
from arpsolve.diagrams.timegrid.relaxation.ng_routes import entry_bounds, relax
from arpsolve.diagrams.timegrid.relaxation.windows import narrowed, whole_horizon
from arpsolve.diagrams.timegrid.weights.grid import Grid
from arpsolve.diagrams.timegrid.weights.table import Table
from arpsolve.kernels.lanes import INF, LANES
from arpsolve.kernels.threads import Cores
from arpsolve.model.leg import Limits
from arpsolve.model.route import Route

CORES = Cores(2)


def random_network(random):
    """Five of six targets, with horizons and flights on either side of a whole number of lanes."""
    flights, waits = random.integers(1, 70), random.integers(0, 45)
    limits = Limits(time_price=random.uniform(0.5, 3), max_wait=waits, max_flight=flights)
    grid = Grid(Route.through_all(6), limits, 1.0, 100.0, 1.0)
    ending = exit_costs(grid, grid.threshold) // 2
    if random.random() < 0.5:  # A closing leg.
        closing = random.integers(0, 3000, (len(ending), 5)) + 20_000 * (
            random.random((len(ending), 1)) < 0.5
        )
        ending = ending + closing.astype(np.uint16)
    by_flight = np.full(grid.shape, INF, np.uint16)
    inside = by_flight[..., : len(ending)]
    inside[:] = 6000 * random.random(inside.shape) ** 0.3
    entry = random.integers(0, 6000, (5, len(ending))).astype(np.uint16)
    entry[random.random(entry.shape) < 0.7] = INF
    targets = np.sort(random.choice(6, 5, replace=False))
    spans = np.tile([0, 5], (5, 1))
    return grid, Network(Table(grid, by_flight).weights, targets, entry, ending, 0, spans)


def grid_costs(network, waits):
    """The cheapest grid schedule of every order that keeps to the spans."""
    cells, size = len(network.exit), len(network.targets)
    gap = np.arange(cells) - np.arange(cells)[:, None]
    waiting = np.where((gap >= 0) & (gap < waits), 0, np.inf)
    flyable = (gap >= 0) & (gap < network.weights.by_flight.shape[2])
    flying = np.where(
        flyable, network.weights.by_flight[:, :, gap * flyable, np.arange(cells)[:, None]], np.inf
    )
    costs = {}
    for order in itertools.permutations(range(size)):
        if not all(first <= k < stop for k, (first, stop) in enumerate(network.spans[list(order)])):
            continue
        cost = network.entry[order[0]].astype(float)
        for origin, target in itertools.pairwise(network.targets[list(order)]):
            cost = ((cost[:, None] + waiting).min(axis=0)[:, None] + flying[origin, target]).min(
                axis=0
            )
        costs[order] = (cost + exit_rows(network)[order[-1]]).min()
    return costs


def paths_of(layers):
    paths = [((label,), node) for node, label in enumerate(layers[0].labels)] if layers else []
    for layer, below in itertools.pairwise(layers):
        paths = [
            ((*path, below.labels[child]), child)
            for path, node in paths
            for child in layer.children[layer.starts[node] : layer.starts[node + 1]]
        ]
    return {path for path, _ in paths}


@pytest.mark.parametrize("seed", range(40))
def test_no_order_within_the_reported_limit_is_lost(seed):
    random = np.random.default_rng(seed)
    grid, network = random_network(random)
    if seed % 3:
        # Random spans around one order, so that some order keeps to them.
        first = (layer := random.permutation(5)) - random.integers(0, 6, 5)
        spans = np.column_stack([first, layer + random.integers(1, 7, 5)]).clip(0, 5)
        network = network._replace(spans=spans)
    costs = grid_costs(network, grid.waits)
    network = network._replace(
        limit=int(min(max(sorted(costs.values())[: 1 + seed % 12]), INF // 2))
    )
    ng_neighbours = random.random((5, 5, 5)).argsort(axis=2)[:, :, :4].copy()
    ng_neighbours[np.arange(4) >= random.integers(0, 5, (5, 5, 1))] = -1
    multipliers = random.integers(0, 1 + 3000 * (seed % 2), 5)

    relaxation = relax(network, multipliers, ng_neighbours, whole_horizon(network), CORES)
    relaxation = relax(
        network, multipliers, ng_neighbours, narrowed(network, relaxation, CORES), CORES
    )
    bounds = entry_bounds(network, relaxation).min(axis=1)
    assert all(bounds[order[0]] <= cost for order, cost in costs.items() if cost <= network.limit)

    for width, most in [(1000, 1000), (3, 1000), (1000, 2)]:
        layers, limits = expand(
            network, SavedRelaxation(relaxation), width, PassLimits(2 * width, 1e9, 60), CORES
        )
        limit = min(limits)
        kept, whole = survivors(network, layers, grid.waits, most, CORES)
        assert {order for order, cost in costs.items() if cost <= min(limit, whole)} <= paths_of(
            kept
        )
        if width == most:
            assert min(limit, whole) == network.limit
            assert paths_of(kept) <= set(costs)
            onward = kept[0].cost_to_terminal[:, LANES : LANES + len(network.exit)].astype(int)
            assert (network.entry[kept[0].labels] + onward).min() == min(costs.values())


@pytest.mark.parametrize("seed", range(4))
def test_with_more_labels_than_a_word_has_bits_the_bound_is_that_of_the_cheapest_ng_route(seed):
    """Each leg takes one step, so plain dynamic programming over remembered sets can check it."""
    random, size = np.random.default_rng(seed), 70
    grid = Grid(Route.through_all(size), Limits(0, 0, 1, 1), 1.0, 100.0, 1.0)
    by_flight, cells = np.full(grid.shape, INF, np.uint16), grid.horizon(100.0)
    # Labels that are 64 apart lie close together, so a set that confused them would be noticed.
    place = np.arange(size) % 64 + random.random(size)
    legs = (40 * abs(place[:, None] - place) + random.integers(0, 60, (size, size))).astype(int)
    by_flight[:size, :, 1, :cells] = legs[:, :, None]
    near = np.argsort(legs + random.integers(0, 50, (size, size, size)), axis=2)[:, :, :3].copy()
    entry, ending = np.zeros((size, cells), np.uint16), np.zeros((cells, 1), np.uint16)
    labels, spans = np.arange(size), np.tile([0, size], (size, 1))
    network = Network(Table(grid, by_flight).weights, labels, entry, ending, INF // 2, spans)
    relaxation = relax(network, 0 * labels, near, whole_horizon(network), CORES)
    assert narrowed(network, relaxation, CORES) is not None

    states = {(label, frozenset()): 0 for label in range(size)}
    for layer in range(1, size):
        following = {}
        for (label, remembered), cost in states.items():
            for child in set(np.flatnonzero(legs[label] < 300).tolist()) - remembered - {label}:
                state = child, (remembered | {label}) & set(near[layer, child].tolist())
                following[state] = min(following.get(state, INF), cost + legs[label, child])
        states = following
    assert entry_bounds(network, relaxation).min() == min(states.values())


def test_a_real_arrival_enters_the_grid_at_no_more_than_its_cost():
    random = np.random.default_rng(1)
    grid = Grid(Route.through_all(500), Limits(), 20.0, 500.0, 100.0)
    arrival, spent = random.uniform(1, 3000, 500), random.choice([0, 0.1, 30], 500)
    entry = real_entry(grid, np.arange(500), spent + arrival * 2 / 30, arrival, (500, 200))
    for row, time, real in zip(entry, arrival, spent, strict=True):
        mean = np.interp(time, 20.0 * np.arange(200), row * grid.unit)
        assert real - grid.unit - 1e-9 <= mean <= real + 1e-9
