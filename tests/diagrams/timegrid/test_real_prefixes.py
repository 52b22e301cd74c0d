"""Passes that follow real prefixes, with a B that costs exactly its interpolated weight.

The weights are low only around the real legs of a few tours. So those have no cheaper schedule to
hide behind, and any slip in the rounding loses one.
"""

import itertools

import numpy as np
import pytest

from arpsolve.diagrams.timegrid import passes
from arpsolve.diagrams.timegrid.exact import real_prefixes
from arpsolve.diagrams.timegrid.exact.expansion import PassLimits
from arpsolve.diagrams.timegrid.exact.real_prefixes import Prefixes, RealBeam
from arpsolve.diagrams.timegrid.network import Network, exit_costs
from arpsolve.diagrams.timegrid.pass_setup import PassSetup
from arpsolve.diagrams.timegrid.relaxation import fitting
from arpsolve.diagrams.timegrid.weights.grid import Grid
from arpsolve.diagrams.timegrid.weights.table import Table
from arpsolve.kernels.lanes import INF
from arpsolve.kernels.threads import Cores
from arpsolve.model.leg import Limits
from arpsolve.model.route import Route
from diagrams.timegrid.test_passes import paths_of
from support import seeds

SIZE = 6
ORDERS = np.array(list(itertools.permutations(range(SIZE))))


def lost_tours(seed):
    random = np.random.default_rng(seed)
    price, wait, flight = (
        random.uniform(0.2, 6),
        random.choice([0, 1, 3.5]),
        random.choice([1, 2.5]),
    )
    grid = Grid(Route.through_all(SIZE), Limits(price, wait, 0.1, flight), 1.0, 300.0, 1.0)
    by_flight = np.full(grid.shape, INF, np.uint16)
    inside = by_flight[..., : grid.horizon(grid.threshold)]
    inside[:] = 3000
    shares = random.random((2, SIZE + 1, SIZE))
    shares[:, :, 0] = shares[:, :, 0].round()  # Some times lie on the grid's lines.
    for order in random.choice(ORDERS, 4):
        time, spread = 0.0, random.choice([0, 100, 1000])
        for pair in itertools.pairwise([-1, *order]):
            depart = time + wait * shares[0][pair]
            time = depart + flight * shares[1][pair]
            for shift in np.linspace(0, 1, 200, endpoint=False):
                d, a = int(depart + shift), int(time + shift)
                inside[pair][a - d, d] = 500 + spread * random.random()
    table = Table(grid, by_flight)

    def extend(origins, targets, times):
        waits, flights = wait * shares[0, origins, targets], flight * shares[1, origins, targets]
        delta_v = table.interpolate(np.column_stack([origins, targets]), times + waits, flights)
        return np.column_stack([waits, flights, delta_v, delta_v + price * (waits + flights)])

    costs, times = np.zeros((2, len(ORDERS)))
    for origins, targets in itertools.pairwise([np.full(len(ORDERS), -1), *ORDERS.T]):
        legs = extend(origins, targets, times)
        costs, times = costs + legs[:, 3], times + legs[:, 0] + legs[:, 1]
    setup, labels = PassSetup.first(int(random.choice([3, 1000])), SIZE), np.arange(SIZE)
    if seed % 3 == 0:
        setup = setup.halves(random.integers(SIZE), random.integers(1, SIZE))[seed % 2]
    layers = ORDERS.argsort(axis=1)
    costs[((layers < setup.spans[:, 0]) | (layers >= setup.spans[:, 1])).any(axis=1)] = np.inf
    threshold = np.sort(costs)[seed % 4] + 1e-9

    legs, ending = extend(np.full(SIZE, -1), labels, np.zeros(SIZE)), exit_costs(grid, threshold)
    first = Prefixes(1 << labels, labels, legs[:, 3], legs[:, 0] + legs[:, 1])
    entry = passes.real_entry(grid, labels, first.cost, first.time, (SIZE, len(ending)))
    network = Network(
        table.weights, labels, entry, ending, grid.counts_within(threshold), setup.spans
    )
    real = RealBeam(
        grid, first, extend, int(random.choice([1, 4, 99])), random.integers(1, SIZE - 1)
    )
    result = passes.run_pass(
        grid, network, setup, PassLimits(setup.width, 1e9, 60), Cores(), real=real
    )
    paths = paths_of(result.layers)
    assert len(paths) == count_paths(result.layers)
    assert all(np.isfinite(costs[(path == ORDERS).all(axis=1)]) for path in paths)
    return set(map(tuple, ORDERS[costs < min(threshold, result.floor)].tolist())) - paths


def count_paths(layers):
    counts = np.ones(len(layers[-1].labels)) if layers else np.zeros(0)
    for layer in layers[-2::-1]:
        counts = np.add.reduceat(counts[layer.children], layer.starts[:-1])
    return counts.sum()


@pytest.mark.parametrize("batch", seeds(20, quick=3))
def test_every_tour_below_the_floor_is_one_path_of_the_diagram(batch):
    assert [seed for seed in range(40 * batch, 40 * batch + 40) if lost_tours(seed)] == []


def _tight_windows(patch):
    honest = fitting.narrowed

    def narrowed(network, relaxation, cores):
        if (windows := honest(network, relaxation, cores)) is not None:
            # Without the cell that is added at each end.
            windows[:, :2] += (windows[:, :2] != relaxation.windows[:, :2]) * [1, -1]
            windows[:, 1] = np.maximum(windows[:, 1], windows[:, 0] + 1)
        return windows

    patch.setattr(fitting, "narrowed", narrowed)


def _no_wait_after_entering(patch):
    patch.setattr(real_prefixes, "_first_above", lambda _, __, span, ___: span[0])


def _dearer_entries(patch):
    honest = real_prefixes.entry_counts
    patch.setattr(
        real_prefixes, "entry_counts", lambda *given: np.add(honest(*given), 60, dtype="u2")
    )


@pytest.mark.slow
@pytest.mark.parametrize("fault", [_tight_windows, _no_wait_after_entering, _dearer_entries])
def test_that_check_catches_a_planted_fault(fault, monkeypatch):
    fault(monkeypatch)
    assert any(map(lost_tours, range(800)))
