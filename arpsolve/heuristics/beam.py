"""A beam of real prefixes with no diagram, for problems that can guess what a leg will cost."""

import numpy as np

from arpsolve.kernels.arrays import Floats, Ints, Rows
from arpsolve.kernels.threads import Cores
from arpsolve.model.leg import COST, START, arrivals
from arpsolve.model.problem import LargeProblem
from arpsolve.model.result import Tour
from arpsolve.search.context import SearchContext
from arpsolve.search.trail import Trail, order_to

CALLS_PER_NODE = 3
"""The calls of B for each prefix that is kept. Guesses rank well enough to leave out the rest."""
_MOMENTS = 24
"""The number of times at which the cost of leaving a target is guessed."""
_GUESSES_AT_ONCE = 20_000
"""The most guesses in one piece of work, which has to be short for a limit to act promptly."""


def departure_costs(problem: LargeProblem, duration: float, cores: Cores) -> Floats:
    """Guess each target's mean cost of leaving by a cheap leg, over a tour of this duration."""
    size = problem.size
    origins = np.repeat(np.arange(size), _MOMENTS)
    times = np.tile(np.linspace(0, duration, _MOMENTS), size)
    guesses = _guesses(problem, origins, times, origins[:, None] != np.arange(size), cores)
    cheapest = np.sort(guesses, axis=1)[:, : max(size // 12, 1)]
    return np.asarray(cheapest.reshape(size, -1).mean(axis=1))


async def beam_search(
    context: SearchContext, problem: LargeProblem, width: int, prizes: Floats
) -> Tour:
    """Offer and return the best tour of a beam that keeps `width` prefixes of each length.

    A prefix ranks by its cost less the `prizes` that it has collected. Otherwise the hard targets
    would all be left to the end.
    """
    left = np.ones((1, problem.size), bool)
    last, score, time = np.array([START]), np.zeros(1), np.zeros(1)
    trail: Trail = []
    for _ in range(problem.size):
        parent, target = await context.workers.compute(
            _shortlist, problem, (last, score, time), left, prizes, CALLS_PER_NODE * width
        )
        legs = await context.tree.extend(last[parent], target, time[parent])
        score = score[parent] + legs[:, COST] - prizes[target]
        time, left = arrivals(time[parent], legs), left[parent]
        left[np.arange(len(target)), target] = False
        kept = await context.workers.compute(_best_distinct, left, target, score, width)
        left, last, score, time = left[kept], target[kept], score[kept], time[kept]
        trail.append((parent[kept], last))

    tour = await context.tree.walk(order_to(0, trail))
    context.state.offer(tour)
    return tour


def _guesses(
    problem: LargeProblem, origins: Ints, times: Floats, wanted: Rows, cores: Cores
) -> Floats:
    """Guess, on all cores, the costs from each origin at its time to its `wanted` targets."""
    rows = cores.spread(
        lambda a, b: problem.guess_costs(origins[a:b], times[a:b], wanted[a:b]),
        len(origins),
        min(max(_GUESSES_AT_ONCE // problem.size, 1), -(-len(origins) // cores.count)),
    )
    return np.vstack(rows)


def _shortlist(
    problem: LargeProblem,
    nodes: tuple[Ints, Floats, Floats],
    left: Rows,
    prizes: Floats,
    count: int,
    cores: Cores,
) -> tuple[Ints, Ints]:
    """Return the parents and the targets of the `count` most promising legs."""
    last, score, time = nodes
    parent, target = np.nonzero(left)
    promise = (score[:, None] + _guesses(problem, last, time, left, cores) - prizes)[left]
    chosen = np.argpartition(promise, count)[:count] if len(promise) > count else slice(None)
    return parent[chosen], target[chosen]


def _best_distinct(left: Rows, last: Ints, score: Floats, width: int, _: Cores) -> Ints:
    """Return the positions of the `width` best prefixes, best first.

    Of the prefixes that have the same targets left and the same last one, only the best is kept.
    """
    ranked = np.argsort(score, kind="stable")
    keys = np.column_stack([np.packbits(left, axis=1), last[:, None].astype("<u2").view(np.uint8)])
    first = np.unique(keys[ranked].view(f"V{keys.shape[1]}").ravel(), return_index=True)[1]
    return ranked[np.sort(first)[:width]]
