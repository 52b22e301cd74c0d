"""Chooses the multipliers and the remembered neighbours. Any choice is valid; a good one prunes.

Both are learnt from a sample of nearly cheapest paths. Their mean number of visits is a far
steadier subgradient than that of the one cheapest path, and their cycles say what to remember.
"""

from typing import NamedTuple

import numpy as np

from arpsolve.arrays import Cells, Floats, Ints, Rows
from arpsolve.cores import Cores
from arpsolve.diagrams.timegrid.frame import Frame
from arpsolve.diagrams.timegrid.lanes import (
    FAR,
    LANES,
    add,
    at_most,
    load,
    lowest,
    splat,
    trailing_zeros,
)
from arpsolve.diagrams.timegrid.minplus import arriving, longest_flight, pair_index
from arpsolve.diagrams.timegrid.relaxed import (
    Relaxed,
    entry_bounds,
    labels_in,
    relax,
    row_of,
)
from arpsolve.diagrams.timegrid.windows import narrowed, whole_horizon
from arpsolve.jit import kernel

_PATHS = 512
_NOISE = 0.6, 0.14
"""The first and last scale of the noise on each choice of a path, as shares of a mean leg."""
_STEP = 0.09
"""The first step of a multiplier for e times too many visits, as a share of a mean leg."""
_MOST_NEIGHBOURS = 12
_SLOWEST = 20
"""The step shrinks for this many rounds. Then it stays, since each peel changes the problem."""
_FADING = 0.93
"""What a round leaves of the earlier votes."""


class Lessons(NamedTuple):
    """What fitting has learnt so far. The next pass, or a peeled subproblem, starts from it."""

    rounds: int
    multipliers: Floats
    """[label], as shares of a mean leg."""
    votes: Floats
    """[layer, label, other]: how much this node has been seen to need to remember `other`."""


class Effort(NamedTuple):
    rounds: int
    rows: float
    """Sets that a node can remember, on average."""
    memory: float
    """Bytes."""


def fit(
    frame: Frame, lessons: Lessons, effort: Effort, cores: Cores
) -> tuple[Relaxed, Lessons] | None:
    """Return a strong relaxed diagram, or None if it shows that no path is within the limit."""
    size, done = len(frame.targets), lessons.rounds
    multipliers, votes = lessons.multipliers.copy(), lessons.votes * _can_repeat(frame)
    random = np.random.default_rng(done)
    windows: Ints | None = whole_horizon(frame)
    neighbours = np.full((size, size, 1), -1)
    turn = 0
    while windows is not None:
        rows = size * size * effort.rows ** (0.7 + 0.3 * turn / max(effort.rounds, 1))
        # Dropping a neighbour reopens its cycles, and the last turns have no time to notice.
        kept = neighbours if 2 * turn > effort.rounds else neighbours[:, :, :0]
        neighbours = _chosen(votes, kept, min(rows, effort.memory / (3 * windows[:, 2].max())))
        prices = _admissible(multipliers * frame.limit / size)
        relaxed = relax(frame, prices, neighbours, windows, cores)
        if turn == effort.rounds:
            return relaxed, Lessons(done + turn, multipliers, votes)
        if turn % 4 == 0:
            windows = narrowed(frame, relaxed, cores)
        noise = _NOISE[1] + (_NOISE[0] - _NOISE[1]) * 0.85 ** (done + turn)
        paths = _sample_paths(frame, relaxed, noise, random, cores)
        del relaxed  # Before the next one takes its place in memory.
        if len(paths):
            visits = np.bincount(paths.ravel(), minlength=size) / len(paths)
            step = _STEP / (1 + (min(done, _SLOWEST) + turn) / 12)
            multipliers += step * np.log(np.maximum(visits, 0.08))
            votes *= _FADING
            _count_cycles(paths, votes)
        turn += 1
    return None


def _can_repeat(frame: Frame) -> Rows:
    """[layer, label, other]: whether the node exists, and `other` can come before and after it."""
    layer, (first, stop) = np.arange(len(frame.targets))[:, None], frame.spans.T
    exists, straddles = (first <= layer) & (layer < stop), (first < layer) & (layer + 1 < stop)
    return np.asarray(exists[:, :, None] & straddles[:, None, :])


def _admissible(multipliers: Floats) -> Ints:
    """Every path has as many visits as a tour, so a shift changes nothing. Cap the sum."""
    shifted = multipliers - multipliers.min()
    return np.asarray(shifted * min(1.0, (FAR // 2) / max(shifted.sum(), 1.0))).astype(np.int64)


def _chosen(votes: Floats, kept: Ints, rows: float) -> Ints:
    """Spend `rows` rows on the neighbours with most votes for their price, `kept` ones first."""
    votes = votes.copy()
    layers, labels, slots = np.nonzero(kept >= 0)
    votes[layers, labels, kept[layers, labels, slots]] += 1e9
    ranked = np.argsort(-votes, axis=2)[:, :, :_MOST_NEIGHBOURS]
    # Each further neighbour doubles the rows of its node.
    price = np.broadcast_to(2.0 ** np.arange(ranked.shape[2]), ranked.shape)
    worth = np.take_along_axis(votes, ranked, axis=2) / price
    best = np.argsort(-worth, axis=None)
    affordable = np.searchsorted(np.cumsum(price.ravel()[best]), rows)
    least = worth.ravel()[best[affordable]] if affordable < len(best) else 0.0
    return np.ascontiguousarray(np.where(worth > least, ranked, -1))


@kernel
def _count_cycles(paths: Ints, votes: Floats) -> None:
    for path in range(paths.shape[0]):
        for end in range(paths.shape[1]):
            label = paths[path, end]
            for begin in range(end - 2, -1, -1):
                if paths[path, begin] == label:
                    # Every node on a cycle must remember it, so a short one is cheaper to forbid.
                    for layer in range(begin + 1, end):
                        votes[layer, paths[path, layer], label] += 1.0 / (end - begin - 1) ** 2
                    break


def _sample_paths(
    frame: Frame, relaxed: Relaxed, noise: float, random: np.random.Generator, cores: Cores
) -> Ints:
    """[path, layer]: the labels of paths that each make nearly the cheapest choice at each node."""
    size = len(frame.targets)
    count = min(_PATHS, size * size)
    luck = random.gumbel(scale=noise * frame.limit / size, size=4099)
    bounds = entry_bounds(frame, relaxed)
    paths = np.empty((count, size), np.int64)
    paths[:, 0] = (bounds.min(axis=1) - random.choice(luck, (count, size))).argmin(axis=1)
    times = relaxed.windows[0, 0] + bounds.argmin(axis=1)[paths[:, 0]]
    # The sample only guides, so it may leave out long waits.
    wait = np.zeros(frame.weights.by_flight.shape[2] // 5 + 1, np.uint16)
    draws = random.integers(len(luck), size=count)
    cores.spread(
        lambda a, b: _walk(frame, relaxed, paths[a:b], times[a:b], luck, draws[a:b], wait),
        count,
        64,
    )
    return np.asarray(paths[paths[:, -1] >= 0])


@kernel
def _walk(
    frame: Frame, relaxed: Relaxed, paths: Ints, times: Ints, luck: Floats, draws: Ints, wait: Cells
) -> None:
    """Complete `paths` from layer 0, where they arrive at `times`. A dead end ends in −1."""
    size = len(frame.targets)
    for path in range(len(paths)):
        time, remembered, draw = times[path], 0, draws[path]
        for layer in range(1, size):
            label = paths[path, layer - 1]
            remembered = remembered & labels_in(relaxed.neighbours[layer - 1, label], -1)
            remembered |= 1 << label
            ready = 0, time, min(time + len(wait), relaxed.windows[layer - 1, 1])
            first = relaxed.windows[layer, 0]
            stop = min(relaxed.windows[layer, 1], ready[2] + longest_flight(frame.weights))
            chosen, chosen_cost, begin = -1, np.inf, max(time, first)
            for child in range(size):
                if remembered >> child & 1:
                    continue
                pair = pair_index(frame.weights, frame.targets[label], frame.targets[child])
                row = row_of(relaxed, layer, child, remembered) - first
                draw = (draw + 1) % len(luck)
                for cell in range(begin, stop, LANES):
                    cell = min(cell, first + relaxed.windows[layer, 2] - LANES)
                    costs = add(
                        arriving(frame.weights, pair, wait, ready, cell),
                        load(relaxed.cost_to_terminal, row + cell),
                    )
                    best = lowest(costs)
                    cost = best + relaxed.multipliers[child] - luck[draw]
                    if best < FAR and cost < chosen_cost:
                        chosen, chosen_cost = child, cost
                        time = cell + trailing_zeros(at_most(costs, splat(best)))
            if chosen < 0:
                paths[path, size - 1] = -1
                break
            paths[path, layer] = chosen
