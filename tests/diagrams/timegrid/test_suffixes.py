"""Meeting in the middle, against dynamic programming over every set of targets.

Costs are a few counts each, so that ties abound and an error of one count loses a tour.
"""

import functools
import itertools
import time

import numpy as np
import pytest

from arpsolve.diagrams.timegrid.exact import meeting, saved_suffixes, suffixes
from arpsolve.diagrams.timegrid.exact.expansion import PassLimits, expand
from arpsolve.diagrams.timegrid.exact.saved import SavedRelaxation
from arpsolve.diagrams.timegrid.exact.saved_suffixes import SavedSuffixes
from arpsolve.diagrams.timegrid.exact.suffixes import SuffixLimits
from arpsolve.diagrams.timegrid.exact.survivors import survivors
from arpsolve.diagrams.timegrid.network import Network, exit_rows
from arpsolve.diagrams.timegrid.relaxation.fitting import Fitted
from arpsolve.diagrams.timegrid.relaxation.ng_routes import relax, rows_of_nodes
from arpsolve.diagrams.timegrid.relaxation.windows import narrowed, whole_horizon
from arpsolve.diagrams.timegrid.weights.table import GridWeights
from arpsolve.kernels.lanes import INF, LANES, whole_lanes
from arpsolve.runtime.part_files import PartFiles
from diagrams.timegrid.test_passes import CORES, grid_costs, paths_of
from support import seeds

SIZE = 5


def near_saturation(network, random):
    """The cheapest order costs about as much as a limit may, and some weights are infinite."""
    by_flight = network.weights.by_flight.copy()
    by_flight[random.random(by_flight.shape) < 0.1] = INF
    network = network._replace(weights=GridWeights.of(by_flight, CORES))
    factor = (INF // 2) / max(min(grid_costs(network, len(network.exit)).values()), 1)
    by_flight, entry, ending = (
        np.minimum(factor * costs, INF).astype("u2")
        for costs in (by_flight, network.entry, network.exit)
    )
    return network._replace(weights=GridWeights.of(by_flight, CORES), entry=entry, exit=ending)


class Case:
    def __init__(self, seed, saturating=False):
        self.random = random = np.random.default_rng(seed)
        cells, flights = random.choice([9, 31, 33, 70]), random.choice([2, 5, 40])
        scale = random.choice([4, 12, 4000])
        by_flight = np.full((SIZE + 2, SIZE + 1, flights, whole_lanes(cells) + LANES), INF, "u2")
        by_flight[..., :cells] = scale * random.random((*by_flight.shape[:3], cells)) ** 0.4
        by_flight[:, :, 0, :cells] += np.uint16(scale * (seed % 2))  # So that time has to pass.
        entry = random.integers(0, scale, (SIZE, cells))
        entry[:, 1:][random.random((SIZE, cells - 1)) < 0.8] = INF
        ending = np.arange(cells)[:, None] * scale * random.choice([0.02, 0.1])
        ending = ending + random.integers(0, scale, (cells, SIZE)) * (seed % 5 == 0)
        first = (layer := random.permutation(SIZE)) - random.integers(0, 9, SIZE)
        spans = np.column_stack([first, layer + random.integers(1, 9, SIZE)]).clip(0, SIZE)
        targets = np.sort(random.choice(SIZE + 1, SIZE, replace=False))
        weights = GridWeights.of(by_flight, CORES)
        network = Network(weights, targets, entry.astype("u2"), ending.astype("u2"), 0, spans)
        if saturating:
            network = near_saturation(network, random)
        self.costs = grid_costs(network, cells)
        limit = min(max(sorted(self.costs.values())[: random.choice([1, 3, 30])]), INF // 2)
        self.network = network = network._replace(limit=int(limit))

        neighbours = random.random((SIZE, SIZE, SIZE)).argsort(axis=2)[:, :, :3].copy()
        neighbours[np.arange(3) >= random.integers(0, 4, (SIZE, SIZE, 1))] = -1
        most = INF // 2 // SIZE if saturating else scale // 2 * (seed % 3 > 0)
        chosen = random.integers(0, 1 + most, SIZE), neighbours
        windows = narrowed(network, relax(network, *chosen, whole_horizon(network), CORES), CORES)
        self.fitted = Fitted(*chosen, windows, None)
        self.relaxation = relax(network, *chosen, windows, CORES)

    def suffixes(self):
        cost = self.network.limit - int(self.network.limit * self.random.choice([0, 0, 0.05, 0.2]))
        nodes = self.random.choice([0, 2, 6, 999])
        forward, limits = SavedRelaxation(self.relaxation), SuffixLimits(cost, 0, nodes, nodes)
        return SavedSuffixes.built(self.network, self.fitted, forward, limits, CORES)

    @functools.cache  # noqa: B019
    def cheapest_suffix(self, visited, label):
        """[cell]: within the spans and the windows."""
        network, depth = self.network, visited.bit_count() - 1
        (opens, closes, _), costs = self.fitted.windows[depth], np.full(len(network.exit), np.inf)
        if not network.spans[label, 0] <= depth < network.spans[label, 1]:
            return costs
        if depth == SIZE - 1:
            costs[:] = exit_rows(network)[label]
        for child in (k for k in range(SIZE) if not visited >> k & 1):
            onward = self.cheapest_suffix(visited | 1 << child, child)
            legs = network.weights.by_flight[network.targets[label], network.targets[child]]
            for flight, row in enumerate(legs[: len(costs)]):
                ahead = len(costs) - flight
                costs[:ahead] = np.minimum(costs[:ahead], row[:ahead] + onward[flight:])
        costs[closes:] = np.inf
        costs[opens:] = np.minimum.accumulate(costs[opens:][::-1])[::-1]
        costs[:opens] = np.inf
        return costs


def cells_above_their_suffix(seed):
    """And the number at which the raised z↑ is exactly the suffix's cost, but the relaxed less."""
    case, above, tight = Case(seed), 0, 0
    built, plain = case.suffixes(), case.relaxation
    for depth in range(1, SIZE - 1):
        raised, exact = built.take(plain, depth, CORES)
        nodes = list({(sum(1 << k for k in way[: depth + 1]), way[depth]) for way in case.costs})
        (visited, labels), cells = np.array(nodes).T, np.arange(*plain.windows[depth, :2])
        refund = (visited[:, None] >> np.arange(SIZE) & 1 == 0) @ plain.multipliers
        before, after = (
            each.cost_to_terminal[
                rows_of_nodes(each, depth, labels, visited)[:, None] + cells - cells[0]
            ]
            for each in (plain, raised)
        )
        assert (np.diff(after.astype(int)) >= 0).all()
        true = np.array([case.cheapest_suffix(*node)[cells] for node in nodes])
        held = exact.costs_from(visited, labels, np.tile(cells, (len(nodes), 1)))
        above += (np.minimum(after - refund[:, None], held) > true).sum()
        tight += ((after - refund[:, None] == true) & (before < after)).sum()
    return above, tight


def lost_orders(seed):
    return lost_with(case := Case(seed, saturating=seed % 7 == 6), case.suffixes())


def lost_with(case, built):
    network, width = case.network, case.random.choice([2, 999])
    relaxation, limits = SavedRelaxation(case.relaxation), PassLimits(width, 1e9, 60)
    layers, limits = expand(network, relaxation, width, limits, CORES, suffixes=built)
    assert width == 2 or min(limits) == network.limit
    paths = paths_of(survivors(network, layers, len(network.exit), 999, CORES)[0])
    assert paths <= set(case.costs)
    return {order for order, cost in case.costs.items() if cost <= min(limits)} - paths


@pytest.mark.parametrize("batch", seeds(12, quick=2))
def test_each_cell_has_its_exact_suffix_or_else_a_bound_on_it(batch):
    above, tight = np.sum([cells_above_their_suffix(40 * batch + k) for k in range(40)], axis=0)
    assert above == 0 < tight


@pytest.mark.parametrize("batch", seeds(12, quick=2))
def test_no_order_within_the_reported_limit_is_lost(batch):
    assert [seed for seed in range(50 * batch, 50 * batch + 50) if lost_orders(seed)] == []


def lost_after_a_forgotten_correction(seed, folder):
    """A slice saves suffixes under a lowered weight, and is killed before it saves the reason."""
    case, parts = Case(seed), PartFiles.of_run(folder, time.time())
    folder.mkdir()
    parts.open("identity", 1.0)
    network, fitted, best = case.network, case.fitted, min(case.costs, key=case.costs.get)
    by_flight, depth = network.weights.by_flight.copy(), case.random.integers(1, SIZE - 1)
    pair = network.targets[[best[depth], case.random.choice(best[depth + 1 :])]]
    depart = case.random.integers(*fitted.windows[depth, :2])
    by_flight[*pair, :2, depart : min(depart + 2, len(network.exit))] = 0
    lowered = network._replace(weights=GridWeights.of(by_flight, CORES))
    for each in (lowered, lowered, network):
        forward = SavedRelaxation(relax(each, *fitted[:3], CORES))
        limits = SuffixLimits(network.limit, 0, 999, 999)
        built = SavedSuffixes.built(each, fitted, forward, limits, CORES, parts)
    return lost_with(case, built)


def test_suffixes_that_were_pruned_with_other_bounds_are_built_again(tmp_path, monkeypatch):
    def loses(seed, name):
        return lost_after_a_forgotten_correction(seed, tmp_path / f"{name}{seed}")

    with monkeypatch.context() as patch:
        patch.setattr(SavedRelaxation, "checksum", 0)
        found = list(itertools.islice((seed for seed in range(600) if loses(seed, "blind")), 2))
    assert found
    assert not any(loses(seed, "run") for seed in found)


def _one_count_higher(patch):
    honest = suffixes.raised

    def raised(own, layer, opposite, total, cores):
        is_forward = not np.array_equal(own.windows, patch.mirror_windows)
        return honest(own, layer, opposite, total + is_forward, cores)

    def mirrored(*arguments, honest=saved_suffixes.mirrored):
        mirror, fitted = honest(*arguments)
        patch.mirror_windows = fitted.windows
        return mirror, fitted

    patch.setattr(saved_suffixes, "mirrored", mirrored)
    patch.setattr(suffixes, "raised", raised)


def _no_meeting(patch):
    patch.setattr(meeting.SuffixLayer, "met", lambda *_: [])


def _limits_that_rise_again(patch):
    honest = suffixes.Trial.of
    patch.setattr(
        suffixes.Trial,
        "of",
        lambda network, *rest: (
            honest(network._replace(limit=network.limit + 2), *rest)
            if (network.targets == np.arange(SIZE)).all()
            else honest(network, *rest)
        ),
    )


@pytest.mark.parametrize(
    ("fault", "check"),
    [
        (_one_count_higher, lambda seed: cells_above_their_suffix(seed)[0]),
        (_one_count_higher, lost_orders),
        (_limits_that_rise_again, lambda seed: cells_above_their_suffix(seed)[0]),
        (_no_meeting, lost_orders),
    ],
)
def test_those_checks_catch_a_planted_fault(fault, check, monkeypatch):
    fault(monkeypatch)
    assert any(map(check, range(400)))
