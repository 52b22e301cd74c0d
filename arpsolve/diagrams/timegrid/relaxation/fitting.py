"""Chooses the Lagrange multipliers and the ng-neighbours. Any choice is valid; a good one prunes.

Both are learnt from a sample of nearly cheapest paths. Their mean number of visits is a far
steadier subgradient than that of the one cheapest path, and their cycles say what to remember.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from arpsolve.diagrams.timegrid.minplus import arriving, longest_flight, pair_index
from arpsolve.diagrams.timegrid.network import Network, coarsened
from arpsolve.diagrams.timegrid.parameters import FITTING
from arpsolve.diagrams.timegrid.relaxation.ng_routes import (
    CLOSES,
    OPENS,
    ROW_LENGTH,
    NgRelaxation,
    entry_bounds,
    relax,
    start_of,
)
from arpsolve.diagrams.timegrid.relaxation.windows import narrowed, whole_horizon
from arpsolve.kernels.arrays import Cells, Floats, Ints, Rows
from arpsolve.kernels.jit import inlined, kernel
from arpsolve.kernels.lanes import (
    INF,
    LANES,
    add,
    at_most,
    load,
    lowest,
    splat,
    trailing_zeros,
)
from arpsolve.kernels.threads import Cores

_PATHS_PER_PIECE = 64
"""The number of paths that a thread samples at a time."""
_KEPT = 1e9
"""A cycle count above any real one, which makes sure that a neighbour is chosen again."""


class Duals(NamedTuple):
    """What fitting has learnt so far. The next pass, or a peeled subproblem, starts from it."""

    rounds: int
    """The number of rounds of fitting, over all passes so far."""
    multipliers: Floats
    """[label]: the price of a visit, as a share of a mean leg."""
    cycle_counts: Floats
    """[layer, label, other]: how much this node has been seen to need to remember `other`."""


class FitLimits(NamedTuple):
    """How long the fitting runs, and how large a relaxed diagram it may choose."""

    rounds: int
    """The number of rounds, the coarse ones included."""
    rows: float
    """The number of sets that a node can remember, on average. Each is one row of z↑."""
    memory: float
    """The bytes that the relaxed diagram may take."""
    coarse_rounds: int = 0
    """How many of the first rounds run at twice the step. Each takes about a third as long."""


class Fitted(NamedTuple):
    """The result of fitting. Its first three fields are the arguments of `relax`."""

    multipliers: Ints
    ng_neighbours: Ints
    windows: Ints
    duals: Duals


class FitState(NamedTuple):
    """All that one round of fitting hands on to the next."""

    rounds: int
    """The number of rounds that this call of `fit` has done."""
    multipliers: Floats
    cycle_counts: Floats
    """Both are as in `Duals`. Each round changes them in place."""
    ng_neighbours: Ints
    windows: Ints
    """Both are as in `NgRelaxation`. During the coarse rounds, the windows count coarse cells."""
    random: np.random.Generator


def fit(
    network: Network,
    duals: Duals,
    fit_limits: FitLimits,
    cores: Cores,
    *,
    start: FitState | None = None,
    after_round: Callable[[FitState], None] = lambda _: None,
) -> Fitted | None:
    """Choose the multipliers, ng-neighbours and windows for the relaxed diagram of `network`.

    It starts from `duals`. Each round chooses neighbours, computes z↑, samples nearly cheapest
    paths and learns from them. Some rounds also narrow the windows. Return None if that shows no
    path to be within the limit.

    `after_round` is called with the state after each round. Given one of those states as its
    `start`, a call goes on from there to the same result.
    """
    size, coarse_rounds = len(network.targets), fit_limits.coarse_rounds
    is_coarse = (start.rounds if start else 0) < coarse_rounds
    current = coarsened(network, cores) if is_coarse else network
    state = start or _first_state(current, duals)
    while True:
        neighbours, windows = _next_neighbours(network, state, fit_limits), state.windows
        prices = _whole_multipliers(state.multipliers * network.limit / size)
        if state.rounds == fit_limits.rounds:
            learnt = Duals(duals.rounds + state.rounds, state.multipliers, state.cycle_counts)
            return Fitted(prices, neighbours, windows, learnt)
        relaxation = relax(current, prices, neighbours, windows, cores)
        if (state.rounds - (0 if is_coarse else coarse_rounds)) % FITTING.narrowing_every == 0:
            if (narrower := narrowed(current, relaxation, cores)) is not None:
                windows = narrower
            elif not is_coarse:
                return None
        noise_scale = _noise_scale(duals.rounds + state.rounds)
        paths = _sample_paths(current, relaxation, noise_scale, state.random, cores)
        del relaxation  # Before the next one takes its place in memory.
        if len(paths):
            _learn_from(paths, state, duals.rounds)
        if state.rounds + 1 == coarse_rounds:  # The windows of coarse rounds prove nothing.
            is_coarse, current, windows = False, network, whole_horizon(network)
        state = state._replace(rounds=state.rounds + 1, ng_neighbours=neighbours, windows=windows)
        after_round(state)


def _first_state(network: Network, duals: Duals) -> FitState:
    """Return the state before any round: a copy of `duals`, no neighbours, the whole horizon."""
    size = len(network.targets)
    return FitState(
        0,
        duals.multipliers.copy(),
        duals.cycle_counts * _can_repeat(network),
        np.full((size, size, 1), -1),
        whole_horizon(network),
        np.random.default_rng(duals.rounds),
    )


def _next_neighbours(network: Network, state: FitState, fit_limits: FitLimits) -> Ints:
    """Choose the ng-neighbours of the next round. Their budget of rows grows with each round."""
    size, first = len(network.targets), FITTING.first_rows_power
    power = first + (1 - first) * state.rounds / max(fit_limits.rounds, 1)
    # A cell takes two bytes, and narrowing the windows takes up to one more.
    affordable = fit_limits.memory / (3 * state.windows[:, ROW_LENGTH].max())
    rows = min(size * size * fit_limits.rows**power, affordable)
    # Dropping a neighbour reopens its cycles, and the last rounds have no time to notice.
    is_late = 2 * state.rounds > fit_limits.rounds
    kept = state.ng_neighbours if is_late else state.ng_neighbours[:, :, :0]
    return _best_neighbours(_smoothed(state.cycle_counts) * _can_repeat(network), kept, rows)


def _noise_scale(rounds: int) -> float:
    """Return the scale of the noise that is added to each arc when paths are sampled.

    It is a share of a mean leg's cost, and shrinks as the `rounds` of fitting go by.
    """
    excess = FITTING.first_noise - FITTING.last_noise
    return FITTING.last_noise + excess * FITTING.noise_decay**rounds


def _learn_from(paths: Ints, state: FitState, earlier_rounds: int) -> None:
    """Update the state's multipliers and cycle counts in place, from `paths`, as [path, layer].

    A label's multiplier rises if the paths visit it more than once on average, and falls if less.
    `earlier_rounds` are those of earlier passes, which shorten the step too.
    """
    multipliers, cycle_counts = state.multipliers, state.cycle_counts
    visits = np.bincount(paths.ravel(), minlength=len(multipliers)) / len(paths)
    age = min(earlier_rounds, FITTING.shrinking_rounds) + state.rounds
    step = FITTING.first_step / (1 + age / FITTING.halving_rounds)
    multipliers += step * np.log(np.maximum(visits, FITTING.fewest_visits))
    cycle_counts *= FITTING.cycle_decay
    _count_cycles(paths, cycle_counts)


def _can_repeat(network: Network) -> Rows:
    """Return, as [layer, label, other], whether a path through a node can visit `other` twice.

    That needs the node to exist, and `other` to be allowed both before and after its layer.
    """
    layer, (first, stop) = np.arange(len(network.targets))[:, None], network.spans.T
    exists, straddles = (first <= layer) & (layer < stop), (first < layer) & (layer + 1 < stop)
    return np.asarray(exists[:, :, None] & straddles[:, None, :])


def _whole_multipliers(multipliers: Floats) -> Ints:
    """Return the multipliers as whole counts that are at least 0 and sum to at most INF // 2.

    Every path has as many visits as a tour, so shifting all of them alike changes no bound.
    """
    shifted = multipliers - multipliers.min()
    return np.asarray(shifted * min(1.0, (INF // 2) / max(shifted.sum(), 1.0))).astype(np.int64)


def _smoothed(cycle_counts: Floats) -> Floats:
    """Return the cycle counts, with each layer given a share of those of the other layers.

    A cycle that is forbidden on one layer would otherwise come back on the next.
    """
    apart = np.arange(size := len(cycle_counts)) - np.arange(size)[:, None]
    near = np.exp(-0.5 * (apart / FITTING.sharing_layers) ** 2)
    shares = np.eye(size) + 2 * near / near.sum(axis=1, keepdims=True) + 1 / size
    return np.asarray(np.einsum("ab,bij->aij", shares, cycle_counts))


def _best_neighbours(cycle_counts: Floats, kept: Ints, rows: float) -> Ints:
    """Choose the ng-neighbours that forbid the most cycles for the rows of z↑ that they add.

    Return them as [layer, label, slot], with −1 in unused slots. They add at most `rows` rows in
    all, and the `kept` neighbours come first. This changes `cycle_counts`.
    """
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
    """Add each cycle of `paths` to `cycle_counts`, at the nodes that would have to remember it."""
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
    """Return random paths of the relaxed diagram that are nearly the cheapest, as [path, layer].

    At each node, a path takes the cheapest arc after noise of `noise_scale` mean legs has been
    added. The entries are labels. Paths that meet a dead end are left out.
    """
    size = len(network.targets)
    count = min(FITTING.paths, size * size)
    noise = random.gumbel(scale=noise_scale * network.limit / size, size=FITTING.noise_draws)
    bounds = entry_bounds(network, relaxation)
    paths = np.empty((count, size), np.int64)
    paths[:, 0] = (bounds.min(axis=1) - random.choice(noise, (count, size))).argmin(axis=1)
    times = relaxation.windows[0, OPENS] + bounds.argmin(axis=1)[paths[:, 0]]
    wait = np.zeros(network.weights.by_flight.shape[2] // FITTING.wait_divisor + 1, np.uint16)
    draws = random.integers(len(noise), size=count)
    cores.spread(
        lambda a, b: _complete_paths(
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


@inlined
def _remembered_slots(ng_neighbours: Ints, layer: int, label: int, remembered: Ints) -> int:
    """Return, as bits, the slots of the node's neighbours that the path still remembers there."""
    slots = 0
    for slot in range(ng_neighbours.shape[2]):
        other = ng_neighbours[layer, label, slot]
        if other < 0:
            break
        slots |= (remembered[other] == layer) << slot
    return slots


@kernel
def _complete_paths(
    network: Network,
    relaxation: NgRelaxation,
    paths: Ints,
    times: Ints,
    noise: Floats,
    draws: Ints,
    wait: Cells,
    remembered: Ints,
) -> None:
    """Fill in `paths` from their first labels, which they reach in the cells `times`.

    A path that meets a dead end has −1 as its last label. Path k reads `noise` as a ring, from
    `draws[k]` on. `wait` has a 0 for each cell in which a path may leave a node. `remembered` is
    scratch: for each label, the last layer that its visit bars it from.
    """
    size, neighbours = len(network.targets), relaxation.ng_neighbours
    for path in range(len(paths)):
        time, draw = times[path], draws[path]
        for label in range(size):
            remembered[label] = 0
        for layer in range(1, size):
            label = paths[path, layer - 1]
            remembered[label] = layer
            wait_ends = min(time + len(wait), relaxation.windows[layer - 1, CLOSES])
            ready = 0, time, wait_ends
            first = relaxation.windows[layer, OPENS]
            stop = min(
                relaxation.windows[layer, CLOSES], wait_ends + longest_flight(network.weights)
            )
            chosen, chosen_cost, begin = -1, np.inf, max(time, first)
            for child in range(size):
                if remembered[child] == layer:
                    continue
                pair = pair_index(network.weights, network.targets[label], network.targets[child])
                theirs = _remembered_slots(neighbours, layer, child, remembered)
                row = start_of(relaxation, layer, child, theirs) - first
                draw = (draw + 1) % len(noise)
                for cell in range(begin, stop, LANES):
                    cell = min(cell, first + relaxation.windows[layer, ROW_LENGTH] - LANES)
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
