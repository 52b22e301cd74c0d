"""The exact table: the least cost from one body to another between any two points.

A tour may meet a body again, so each entry is that of the cheapest path, through any other bodies
and with any waits. Cut a tour at its first visits, and no piece costs less than its entry. Put the
paths of an order's entries together, and they are a tour. So the cheapest order is the optimum.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from arpsolve.kernels.arrays import Floats, Ints, Rows
from arpsolve.kernels.digest import source_digest
from arpsolve.kernels.jit import kernel
from arpsolve.kernels.threads import Cores
from arpsolve.model.errors import ArpsolveError
from arpsolve.model.leg import START
from arpsolve.model.problem import TabulatedProblem
from arpsolve.search.parts import NO_PARTS, Parts, expect

_SOURCE = source_digest(__file__)


def longest_leg(points: int, legs: int) -> int:
    """Return the most steps that one leg and its wait can take, if each other leg takes one."""
    return points - legs


def checked_costs(problem: TabulatedProblem, legs: Ints) -> Floats:
    """Return the problem's costs of these legs, or raise if one is negative or not finite."""
    costs = problem.leg_costs(legs)
    for k in np.flatnonzero(~(np.isfinite(costs) & (costs >= 0))):
        raise ArpsolveError(
            f"The leg {legs[k].tolist()} of {problem.name} costs {costs[k]}. Each has to be finite "
            "and at least 0."
        )
    return costs


def path_costs(problem: TabulatedProblem, cores: Cores, parts: Parts = NO_PARTS) -> Floats:
    """Compute the exact table, whose axes are origin, target, point of departure and steps.

    An entry is the least cost of being at the target so many steps after that point. The start is
    the last body. An entry is infinite for no steps, beyond the last point, and from a body to
    itself.
    """
    bodies, last = problem.size + 1, problem.points - 1
    longest = longest_leg(problem.points, bodies)
    costs = np.full((bodies, bodies, problem.points, longest + 1), np.inf)

    def leaving(k: int) -> Floats:
        """Return a view of the entries that leave at the k-th departure from the last.

        The table is filled backwards, since a path rests on the entries after its first leg.
        """
        return costs[:, :, last - 1 - k, 1 : min(longest, k + 1) + 1]

    def compute(k: int) -> list[Rows]:
        """Fill the entries of the kth departure from the last, and return them to be saved."""
        cores.map(partial(_fill, problem, costs, last - 1 - k), range(START, problem.size))
        return [leaving(k)]

    def keep(k: int, arrays: Sequence[Rows]) -> None:
        """Check the entries of the kth departure from the last, and copy them into the table."""
        expect(arrays[0].shape == leaving(k).shape and arrays[0].dtype == costs.dtype)
        leaving(k)[:] = arrays[0]

    parts = parts.within("paths", _SOURCE) if _SOURCE else NO_PARTS
    parts.map(compute, keep, range(last), Cores())  # One at a time, and here.
    return costs


def _fill(problem: TabulatedProblem, costs: Floats, depart: int, origin: int) -> None:
    """Fill the entries of `costs` that leave `origin` at `depart`, with their cheapest paths.

    The entries of all later departures have to be filled already.
    """
    span = min(costs.shape[3] - 1, problem.points - 1 - depart)
    others = np.delete(np.arange(START, problem.size), origin - START)
    targets, steps = np.repeat(others, span), np.tile(np.arange(1, span + 1), len(others))
    legs = np.column_stack(np.broadcast_arrays(origin, targets, depart, depart + steps))
    costs[origin, targets, depart, steps] = checked_costs(problem, legs)
    _lower_to_paths(costs, origin % len(costs), depart, span)


@kernel
def _lower_to_paths(costs: Floats, origin: int, depart: int, span: int) -> None:
    """Turn the legs that leave `origin` at `depart` into paths. All later entries are paths."""
    for target in range(len(costs)):
        row, later = costs[origin, target, depart], costs[origin, target, depart + 1]
        for steps in range(2, span + 1):
            row[steps] = min(row[steps], row[steps - 1], later[steps - 1])
    for via in range(len(costs)):
        first, later = costs[origin, via, depart], costs[origin, via, depart + 1]
        for steps in range(1, span):
            cost = first[steps]
            if cost >= first[steps - 1] or cost >= later[steps - 1]:
                continue  # It includes a wait, and the same path has been counted without that.
            for target in range(len(costs)):
                if target in (origin, via):
                    continue
                row, onward = costs[origin, target, depart], costs[via, target, depart + steps]
                least = cost + onward[span - steps]
                for more in range(1, span - steps + 1):
                    if row[steps + more] <= least:
                        break  # No entry rises with its steps.
                    row[steps + more] = min(row[steps + more], cost + onward[more])


def legs_of_path(problem: TabulatedProblem, costs: Floats, path: Ints) -> Iterator[list[int]]:
    """Yield the real legs of the path behind one entry of the table.

    `path` and each leg are rows of origin, target, departure and arrival.
    """
    origin, target, depart, arrive = path.tolist()
    pair = costs[origin, target]
    cost = pair[depart, arrive - depart]
    while pair[depart, arrive - depart - 1] <= cost:
        arrive -= 1
    while pair[depart + 1, arrive - depart - 1] <= cost:
        depart += 1
    steps = np.arange(arrive - depart)
    onward = costs[:, target, depart + steps, len(steps) - steps]
    halves = costs[origin, :, depart][:, steps] + onward
    leg = [origin, target, depart, arrive]
    if problem.leg_costs(np.array([leg]))[0] <= halves.min(initial=math.inf):
        yield leg
        return
    via, first = divmod(int(halves.argmin()), len(steps))
    via = via if via < problem.size else START
    for half in ([origin, via, depart, depart + first], [via, target, depart + first, arrive]):
        yield from legs_of_path(problem, costs, np.array(half))
