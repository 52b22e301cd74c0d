"""Tells whether a problem with no `definition` of its own still has the costs of its folder."""

import math
from collections.abc import Callable
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np

from arpsolve.kernels.arrays import Floats, Rows
from arpsolve.model.capabilities import black_box, has_black_box, is_selection, is_tabulated
from arpsolve.model.errors import InputError
from arpsolve.model.leg import COST, FLIGHT, START, TOLERANCE, WAIT
from arpsolve.model.problem import GridProblem, SequencingProblem
from arpsolve.model.route import Route
from arpsolve.model.validation import as_form
from arpsolve.runtime.black_boxes import call_text
from arpsolve.runtime.checkpoint import Checkpoint
from arpsolve.runtime.evaluation_cache import EvaluationCache
from arpsolve.runtime.pool import LocalPool
from arpsolve.search.solution_tree import rows_of

_SAMPLED = "delta_v", "costs"
"""The members that a method may sample. Each is stored like a box, whose request ends in a
departure and a flight, and whose answer is the cost."""
_SECONDS = 2.0
"""The time for the calls of one box, after which no further batch of its sample is begun."""
_MOST_PAIRS = 4000
"""The most pairs of a `SelectionProblem` whose costs are sampled."""
_UNFLOWN = -1.0
"""What is stored for a leg of a `SelectionProblem` that cannot be taken."""


async def recheck(
    problem: SequencingProblem,
    sampled: str | None,
    checkpoint: Checkpoint,
    pool: LocalPool,
    evaluations: EvaluationCache,
) -> None:
    """Refuse to resume a run if the problem no longer gives the costs that its folder holds.

    Unless the stored definition decides the costs, the problem is called again for the best tour,
    and for one stored answer of each pair and black box. If the method has `sampled` a member, a
    new run also gets values of that member to save, for the next such check.
    """
    if checkpoint.defines(problem):
        return
    folder = checkpoint.folder
    if is_tabulated(problem):
        if checkpoint.incumbent is None:
            return
        raise InputError(
            f"{folder} cannot be resumed: with a class of your own, nothing shows that the costs "
            f"of {problem.name} are those of its bounds. Use another folder."
        )
    if (tour := checkpoint.incumbent) is not None:
        box, legs = "transfer", np.hstack(rows_of(tour))
        if is_selection(problem):
            box, legs = "costs", _as_samples(legs)
        elif checkpoint.facts["model"]["timing"] == "joint":
            # A leg that delta_v does not account for can still be one of B.
            legs = legs[~await pool.in_thread(_timed_jointly, problem, legs)]
        if len(legs):
            await _compare(problem, pool, box, legs, folder)
    samples = await sample_of_answers(checkpoint, per_pair=1)
    for box, rows in samples.items():
        first, spent = 0, 0.0
        while first < len(rows) and spent < _SECONDS and has_black_box(problem, box):
            stop = 2 * first + 2
            spent += await _compare(problem, pool, box, rows[first:stop], folder)
            first = stop
    if sampled and not len(samples.get(sampled, ())):
        evaluations.unsaved = [await pool.in_thread(_probe, problem, sampled)]


def _probe(problem: SequencingProblem, member: str) -> tuple[str, Floats, Floats]:
    """Sample a cost function of the problem on one leg of each pair, for a resumed run to check.

    `member` names the function. Returns that name, the requests and the answers, as a batch to
    store. Samples are needed because the weights rule out pairs that no tour of the run ever gets
    to fly.
    """
    if is_selection(problem):
        requests = _legs_of_route(problem.route)
    else:
        requests = _legs_on_grid(as_form(problem, GridProblem, "Sampling"))
    timings = _sample_each(problem, member, requests)
    # A call that fails is left out, so that the run can be resumed once it has been mended.
    sound = np.isfinite(timings[:, COST])
    return member, requests[sound], timings[sound]


def _legs_on_grid(problem: GridProblem) -> Floats:
    """Draw an early, short leg for each pair: rows of origin, target, departure and flight."""
    limits, step, random = problem.limits, problem.time_step, np.random.default_rng(0)
    pairs = [pair for pair in permutations(range(START, problem.size), 2) if pair[1] != START]
    longest = min(limits.max_flight, limits.min_flight + 8 * step)
    times = random.uniform((0, limits.min_flight), (longest, longest), (len(pairs), 2))
    return np.hstack([pairs, times])


def _legs_of_route(route: Route) -> Floats:
    """Draw a leg within the route's limits for each pair, or for a sample of very many pairs."""
    random, ends = np.random.default_rng(0), [] if route.end is None else [route.end]
    origins, targets = np.arange(START, route.size), np.array([*range(route.size), *ends])
    count = len(origins) * len(targets)
    rows, columns = np.divmod(random.choice(count, min(count, _MOST_PAIRS), False), len(targets))
    pairs = np.column_stack([origins[rows], targets[columns]])
    is_leg = (pairs[:, 0] != pairs[:, 1]) & ((pairs[:, 0] != START) | (columns < route.size))
    shortest = min(route.min_flight, route.deadline)
    flights = random.uniform(shortest, min(route.max_flight, route.deadline), len(pairs))
    departs = random.uniform(0, route.deadline - flights)
    return np.column_stack([pairs[is_leg], departs[is_leg], flights[is_leg]])


def _as_samples(legs: Floats) -> Floats:
    """Rewrite B's requests and answers as samples: origin, target, departure, flight and cost.

    Each row has eight columns, of which the last four are an answer with only its cost filled in.
    """
    samples = np.zeros((len(legs), 8))
    samples[:, :2], samples[:, 2] = legs[:, :2], legs[:, 2] + legs[:, 3 + WAIT]
    samples[:, 3], samples[:, 4 + COST] = legs[:, 3 + FLIGHT], legs[:, 3 + COST]
    return samples


async def sample_of_answers(checkpoint: Checkpoint, per_pair: int) -> dict[str, Floats]:
    """Return up to `per_pair` stored answers for each pair, drawn at random, by black box.

    Each row is a request, followed by its wait, flight, Δv and cost.
    """
    random = np.random.default_rng(0)
    drawn: dict[str, Floats] = {}
    async for box, requests, timings in checkpoint.answers():
        rows = np.column_stack([random.random(len(requests)), requests, timings])
        rows = np.vstack([drawn.get(box, rows[:0]), rows])
        rows = rows[rows[:, 0].argsort()]
        pairs = rows[:, 1] + 1j * rows[:, 2]
        by_pair = pairs.argsort(kind="stable")
        ranks = np.arange(len(rows)) - np.searchsorted(pairs[by_pair], pairs[by_pair])
        drawn[box] = rows[np.sort(by_pair[ranks < per_pair])]
    return {box: rows[:, 1:] for box, rows in drawn.items()}


async def _compare(
    problem: SequencingProblem, pool: LocalPool, box: str, rows: Floats, folder: Path
) -> float:
    """Call a box again for these stored rows, and refuse the run if an answer differs.

    Return the seconds that the calls took.
    """
    requests, stored = np.ascontiguousarray(rows[:, :-4]), rows[:, -4:]
    if box in _SAMPLED:
        given, seconds = await pool.in_thread(_sample_each, problem, box, requests), 0.0
    else:
        given, seconds = await pool.call(box, requests)
    for column, name in ((COST, "cost"), (WAIT, "wait"), (FLIGHT, "flight")):
        for k in np.flatnonzero(~_agree(given[:, column], stored[:, column])):
            raise InputError(
                f"{folder} holds a run of {problem.name} with other costs: "
                f"{call_text(problem, box, requests[k].tolist())} gave the {name} "
                f"{stored[k, column]}, and now gives {given[k, column]}. Resume it with the "
                "problem as it was, or use another folder."
            )
    return seconds


def _agree(given: Floats, stored: Floats) -> Rows:
    """Tell whether each given number equals the stored one, to within `TOLERANCE` of its size."""
    return np.isclose(given, stored, rtol=TOLERANCE, atol=0)


def _timed_jointly(problem: GridProblem, legs: Floats) -> Rows:
    """Tell whether each leg costs its delta_v, and the price of its time."""
    wait, flight, _, cost = legs[:, 3:].T
    delta_v = _sample_each(
        problem, "delta_v", np.column_stack([legs[:, :2], legs[:, 2] + wait, flight])
    )
    return _agree(delta_v[:, COST] + problem.limits.time_price * (wait + flight), cost)


def _sample_each(problem: SequencingProblem, member: str, requests: Floats) -> Floats:
    """Call the problem's function named `member` on each request, and return a row for each.

    A row has the four columns of a black box's answer. The value stands in that of the cost, and is
    NaN if the call fails.
    """
    function: Callable[..., Any] = black_box(problem, member)
    timings = np.zeros((len(requests), 4))
    for timing, (origin, target, *times) in zip(timings, requests.tolist(), strict=True):
        try:
            if member == "delta_v":
                timing[COST] = function(int(origin), int(target), *times)
            else:
                with np.errstate(all="ignore"):
                    costs = function(int(origin), int(target), *np.array(times)[:, None])
                timing[COST] = np.nan_to_num(np.asarray(costs).item(), nan=np.nan, posinf=_UNFLOWN)
        except Exception:  # If the method needs this call, it is the one to report it.
            timing[COST] = math.nan
    return timings
