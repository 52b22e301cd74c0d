"""Chooses the multipliers and the ng-neighbours. Any choice is valid; a good one prunes.

Both are learnt from a sample of nearly cheapest paths. Their mean number of visits is a far
steadier subgradient than that of the one cheapest path, and their cycles say what to remember.
"""

import json
from functools import partial
from typing import NamedTuple

import numpy as np

from arpsolve.diagrams.timegrid.minplus import arriving, longest_flight, pair_index
from arpsolve.diagrams.timegrid.network import Network, coarsened
from arpsolve.diagrams.timegrid.parameters import FITTING
from arpsolve.diagrams.timegrid.relaxation.ng_routes import (
    NgRelaxation,
    entry_bounds,
    relax,
    start_of,
)
from arpsolve.diagrams.timegrid.relaxation.windows import narrowed, whole_horizon
from arpsolve.kernels.arrays import Cells, Floats, Ints, Rows
from arpsolve.kernels.jit import kernel
from arpsolve.kernels.lanes import (
    INF,
    LANES,
    add,
    at_most,
    load,
    lowest,
    splat,
    trailing_zeros,
    whole_lanes,
)
from arpsolve.kernels.threads import Cores
from arpsolve.search.parts import NO_PARTS, Parts, expect

_PATHS_PER_PIECE = 64
_KEPT = 1e9
"""A count above any real one."""


class Duals(NamedTuple):
    """What fitting has learnt so far. The next pass, or a peeled subproblem, starts from it."""

    rounds: int
    multipliers: Floats
    """[label], as shares of a mean leg."""
    cycle_counts: Floats
    """[layer, label, other]: how much this node has been seen to need to remember `other`."""


class FitLimits(NamedTuple):
    rounds: int
    rows: float
    """Sets that a node can remember, on average."""
    memory: float
    """Bytes."""
    coarse_rounds: int = 0
    """The first of the rounds. They run at twice the step, and so take about a third as long."""


class Fitted(NamedTuple):
    """What `relax` makes a strong relaxed diagram of."""

    multipliers: Ints
    ng_neighbours: Ints
    windows: Ints
    duals: Duals


class _Turn(NamedTuple):
    """All that a round of fitting hands on to the next."""

    number: int
    multipliers: Floats
    cycle_counts: Floats
    ng_neighbours: Ints
    windows: Ints
    random: np.random.Generator


def fit(
    network: Network, duals: Duals, fit_limits: FitLimits, cores: Cores, parts: Parts = NO_PARTS
) -> Fitted | None:
    """Return None if some round shows that no path is within the limit."""
    size, done, can_repeat = len(network.targets), duals.rounds, _can_repeat(network)
    coarse_rounds = fit_limits.coarse_rounds
    coarse = coarsened(network, cores) if coarse_rounds else network
    parts = parts.within("rounds", fit_limits.rounds, coarse_rounds)
    saved = parts.read("fitting", partial(_saved_turn, (coarse, network), fit_limits))
    turn, multipliers, cycle_counts, ng_neighbours, windows, random = saved or _Turn(
        0,
        duals.multipliers.copy(),
        duals.cycle_counts * can_repeat,
        np.full((size, size, 1), -1),
        whole_horizon(coarse),
        np.random.default_rng(done),
    )
    while True:
        first = FITTING.first_rows_power
        rows = (
            size
            * size
            * fit_limits.rows ** (first + (1 - first) * turn / max(fit_limits.rounds, 1))
        )
        # A cell takes two bytes, and narrowing the windows takes up to one more.
        rows = min(rows, fit_limits.memory / (3 * windows[:, 2].max()))
        # Dropping a neighbour reopens its cycles, and the last turns have no time to notice.
        kept = ng_neighbours if 2 * turn > fit_limits.rounds else ng_neighbours[:, :, :0]
        ng_neighbours = _chosen(_smoothed(cycle_counts) * can_repeat, kept, rows)
        prices = _admissible(multipliers * network.limit / size)
        if turn == fit_limits.rounds:
            learnt = Duals(done + turn, multipliers, cycle_counts)
            return Fitted(prices, ng_neighbours, windows, learnt)
        current = coarse if turn < coarse_rounds else network
        relaxation = relax(current, prices, ng_neighbours, windows, cores)
        if (turn - coarse_rounds * (current is network)) % FITTING.narrowing_every == 0:
            if (narrower := narrowed(current, relaxation, cores)) is not None:
                windows = narrower
            elif current is network:
                return None
        noise_scale = FITTING.last_noise + (
            FITTING.first_noise - FITTING.last_noise
        ) * FITTING.noise_decay ** (done + turn)
        paths = _sample_paths(current, relaxation, noise_scale, random, cores)
        del relaxation  # Before the next one takes its place in memory.
        if len(paths):
            visits = np.bincount(paths.ravel(), minlength=size) / len(paths)
            age = min(done, FITTING.shrinking_rounds) + turn
            step = FITTING.first_step / (1 + age / FITTING.halving_rounds)
            multipliers += step * np.log(np.maximum(visits, FITTING.fewest_visits))
            cycle_counts *= FITTING.cycle_decay
            _count_cycles(paths, cycle_counts)
        turn += 1
        if turn == coarse_rounds:  # Their windows prove nothing.
            coarse, windows = network, whole_horizon(network)
        dice = np.frombuffer(json.dumps(random.bit_generator.state).encode(), np.uint8)
        parts.put("fitting", turn, multipliers, cycle_counts, ng_neighbours, windows, dice)


def _saved_turn(networks: tuple[Network, Network], limits: FitLimits, arrays: list[Rows]) -> _Turn:
    """The kernels check no index."""
    turn, multipliers, cycle_counts, ng_neighbours, windows, dice = arrays
    expect(0 <= (number := int(turn.item())) <= limits.rounds)
    network = networks[number >= limits.coarse_rounds]
    size, (first, stop, length) = len(network.targets), windows.T
    expect(multipliers.shape == (size,) and cycle_counts.shape == (size, size, size))
    expect(multipliers.dtype == cycle_counts.dtype == np.float64)
    expect(np.isfinite(multipliers).all() and np.isfinite(cycle_counts).all())
    expect(ng_neighbours.dtype == windows.dtype == np.int64 and windows.shape == (size, 3))
    expect(ng_neighbours.shape[:-1] == (size, size) and (ng_neighbours < size).all())
    expect(ng_neighbours.shape[-1] <= FITTING.most_ng_neighbours)
    expect(((first >= 0) & (first < stop) & (stop <= len(network.exit))).all())
    expect((length == [whole_lanes(cells) for cells in stop - first]).all())
    random = np.random.default_rng(0)
    random.bit_generator.state = json.loads(dice.tobytes())
    return _Turn(number, multipliers, cycle_counts, ng_neighbours, windows, random)


def _can_repeat(network: Network) -> Rows:
    """[layer, label, other]: whether the node exists, and `other` can come before and after it."""
    layer, (first, stop) = np.arange(len(network.targets))[:, None], network.spans.T
    exists, straddles = (first <= layer) & (layer < stop), (first < layer) & (layer + 1 < stop)
    return np.asarray(exists[:, :, None] & straddles[:, None, :])


def _admissible(multipliers: Floats) -> Ints:
    """Every path has as many visits as a tour, so a shift changes nothing. Cap the sum."""
    shifted = multipliers - multipliers.min()
    return np.asarray(shifted * min(1.0, (INF // 2) / max(shifted.sum(), 1.0))).astype(np.int64)


def _smoothed(cycle_counts: Floats) -> Floats:
    """A cycle that is forbidden on one layer comes back on the next, so layers share counts."""
    apart = np.arange(size := len(cycle_counts)) - np.arange(size)[:, None]
    near = np.exp(-0.5 * (apart / FITTING.sharing_layers) ** 2)
    shares = np.eye(size) + 2 * near / near.sum(axis=1, keepdims=True) + 1 / size
    return np.asarray(np.einsum("ab,bij->aij", shares, cycle_counts))


def _chosen(cycle_counts: Floats, kept: Ints, rows: float) -> Ints:
    """Spend `rows` rows on the neighbours with the best cycle counts a row, `kept` ones first."""
    layers, labels, slots = np.nonzero(kept >= 0)
    cycle_counts[layers, labels, kept[layers, labels, slots]] += _KEPT
    ranked = np.argsort(-cycle_counts, axis=2)[:, :, : FITTING.most_ng_neighbours]
    # Each further neighbour doubles the rows of its node.
    price = np.broadcast_to(2.0 ** np.arange(ranked.shape[2]), ranked.shape)
    worth = np.take_along_axis(cycle_counts, ranked, axis=2) / price
    best = np.argsort(-worth, axis=None)
    affordable = np.searchsorted(np.cumsum(price.ravel()[best]), rows)
    least = worth.ravel()[best[affordable]] if affordable < len(best) else 0.0
    return np.ascontiguousarray(np.where(worth > least, ranked, -1))


@kernel
def _count_cycles(paths: Ints, cycle_counts: Floats) -> None:
    for path in range(paths.shape[0]):
        for end in range(paths.shape[1]):
            label = paths[path, end]
            for begin in range(end - 2, -1, -1):
                if paths[path, begin] == label:
                    # Every node on a cycle must remember it, so a short one is cheaper to forbid.
                    for layer in range(begin + 1, end):
                        cycle_counts[layer, paths[path, layer], label] += (
                            1.0 / (end - begin - 1) ** 2
                        )
                    break


def _sample_paths(
    network: Network,
    relaxation: NgRelaxation,
    noise_scale: float,
    random: np.random.Generator,
    cores: Cores,
) -> Ints:
    """[path, layer]: the labels of paths that each make nearly the cheapest choice at each node."""
    size = len(network.targets)
    count = min(FITTING.paths, size * size)
    noise = random.gumbel(scale=noise_scale * network.limit / size, size=FITTING.noise_draws)
    bounds = entry_bounds(network, relaxation)
    paths = np.empty((count, size), np.int64)
    paths[:, 0] = (bounds.min(axis=1) - random.choice(noise, (count, size))).argmin(axis=1)
    times = relaxation.windows[0, 0] + bounds.argmin(axis=1)[paths[:, 0]]
    wait = np.zeros(network.weights.by_flight.shape[2] // FITTING.wait_divisor + 1, np.uint16)
    draws = random.integers(len(noise), size=count)
    cores.spread(
        lambda a, b: _walk(
            network,
            relaxation,
            paths[a:b],
            times[a:b],
            noise,
            draws[a:b],
            wait,
            np.empty(size, np.int64),
        ),
        count,
        _PATHS_PER_PIECE,
    )
    return np.asarray(paths[paths[:, -1] >= 0])


@kernel
def _walk(
    network: Network,
    relaxation: NgRelaxation,
    paths: Ints,
    times: Ints,
    noise: Floats,
    draws: Ints,
    wait: Cells,
    remembered: Ints,
) -> None:
    """Complete `paths` from layer 0, where they arrive at `times`. A dead end ends in −1.

    `remembered` is scratch: for each label, the last layer that its visit bars it from.
    """
    size, neighbours = len(network.targets), relaxation.ng_neighbours
    for path in range(len(paths)):
        time, draw = times[path], draws[path]
        for label in range(size):
            remembered[label] = 0
        for layer in range(1, size):
            label = paths[path, layer - 1]
            remembered[label] = layer
            ready = 0, time, min(time + len(wait), relaxation.windows[layer - 1, 1])
            first = relaxation.windows[layer, 0]
            stop = min(relaxation.windows[layer, 1], ready[2] + longest_flight(network.weights))
            chosen, chosen_cost, begin = -1, np.inf, max(time, first)
            for child in range(size):
                if remembered[child] == layer:
                    continue
                pair = pair_index(network.weights, network.targets[label], network.targets[child])
                theirs = 0
                for slot in range(neighbours.shape[2]):
                    other = neighbours[layer, child, slot]
                    if other < 0:
                        break
                    theirs |= (remembered[other] == layer) << slot
                row = start_of(relaxation, layer, child, theirs) - first
                draw = (draw + 1) % len(noise)
                for cell in range(begin, stop, LANES):
                    cell = min(cell, first + relaxation.windows[layer, 2] - LANES)
                    costs = add(
                        arriving(network.weights, pair, wait, ready, cell),
                        load(relaxation.cost_to_terminal, row + cell),
                    )
                    best = lowest(costs)
                    cost = best + relaxation.multipliers[child] - noise[draw]
                    if best < INF and cost < chosen_cost:
                        chosen, chosen_cost = child, cost
                        time = cell + trailing_zeros(at_most(costs, splat(best)))
            if chosen < 0:
                paths[path, size - 1] = -1
                break
            paths[path, layer] = chosen
            for kept in neighbours[layer, chosen]:
                if kept >= 0 and remembered[kept] == layer:
                    remembered[kept] = layer + 1
