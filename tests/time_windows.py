"""Seeded small problems with release times, deadlines and least flights, and their true optima."""

import math
import warnings
from itertools import pairwise, permutations
from typing import NamedTuple
from unittest import mock

import numpy as np
from scipy.optimize import linprog

import arpsolve
from arpsolve import Leg, Limits
from arpsolve.diagrams.timegrid.joint import schedule

KINDS = "releases", "deadlines", "slivers", "corners", "near ties", "slopes", "two windows"
SOLVERS = {"chained": {}, "joint": {"timing": "joint"}, "paper": {"method": "paper"}}
ALWAYS = 0.0, math.inf
_ROUNDING = 1e-11


class Window(NamedTuple):
    """The least and the greatest of each time, and a Δv that is linear within them."""

    flight: tuple[float, float]
    depart: tuple[float, float] = ALWAYS
    arrive: tuple[float, float] = ALWAYS
    fare: float = 0.0
    slopes: tuple[float, float] = (0.0, 0.0)
    """Of Δv, from the least departure and the least flight on. Neither is negative."""

    def delta_v(self, depart, flight):
        if (
            self.flight[0] - _ROUNDING <= flight <= self.flight[1] + _ROUNDING
            and self.depart[0] - _ROUNDING <= depart <= self.depart[1] + _ROUNDING
            and self.arrive[0] - _ROUNDING <= depart + flight <= self.arrive[1] + _ROUNDING
        ):
            later, longer = max(depart - self.depart[0], 0), max(flight - self.flight[0], 0)
            return self.fare + self.slopes[0] * later + self.slopes[1] * longer
        return math.inf

    def earliest(self, first, last, limits):
        """The leg that arrives first of those that leave from `first` to `last`, if any can."""
        short = max(self.flight[0], limits.min_flight)
        long = min(self.flight[1], limits.max_flight)
        first, last = max(first, self.depart[0]), min(last, self.depart[1])
        arrive = max(first + short, self.arrive[0])
        depart = min(arrive - short, last)
        flight = max(arrive - depart, short)
        fits = first <= last and flight <= long + _ROUNDING
        return (depart, flight) if fits and self.delta_v(depart, flight) < math.inf else None


class Deliveries:
    """B takes the earliest leg of the cheapest window, and charges a penalty if there is none."""

    name = "deliveries"

    def __init__(self, size, windows, limits, time_step=1.0, penalty=1000.0):
        self.size, self.windows, self.limits = size, windows, limits
        self.time_step, self.penalty = time_step, penalty

    def __reduce__(self):
        raise TypeError(
            "It stays in this process, since starting a worker takes longer than a run."
        )

    def delta_v(self, origin, target, depart, flight):
        least = math.inf
        for window in self.windows[origin, target]:
            least = min(least, window.delta_v(depart, flight))
        return least

    def transfer(self, origin, target, time):
        limits = self.limits
        options = [(self.penalty + limits.time_price * limits.min_flight, 0.0, limits.min_flight)]
        for window in self.windows[origin, target]:
            if leg := window.earliest(time, time + limits.max_wait, limits):
                wait, flight = min(max(leg[0] - time, 0.0), limits.max_wait), leg[1]
                delta_v = self.delta_v(origin, target, *leg)
                options.append((delta_v + limits.time_price * (wait + flight), wait, flight))
        cost, wait, flight = min(options)
        return Leg(origin=origin, target=target, wait=wait, flight=flight, cost=cost)

    def relaxed_transfer(self, origin, target, time, window):
        least = self.penalty
        for each in self.windows[origin, target]:
            if each.earliest(time - 1e-9, time + window + 1e-9, self.limits):
                least = min(least, each.fare + self.limits.time_price * each.flight[0])
        return Leg(origin=origin, target=target, wait=0.0, flight=0.0, cost=least)

    def optimum(self, timing="chained"):
        """Try every order: with B, and for joint timing with a linear program too."""
        orders = list(permutations(range(self.size)))
        costs = [arpsolve.evaluate(self, order).cost for order in orders]
        if timing == "joint":
            costs += [self._least([], list(pairwise((-1, *order)))) for order in orders]
        return min(costs)

    def _least(self, chosen, pairs):
        if len(chosen) < len(pairs):
            options = self.windows[pairs[len(chosen)]]
            return min((self._least([*chosen, w], pairs) for w in options), default=math.inf)
        # The variables are each leg's wait and flight, so each time is a sum of the first few.
        limits, count = self.limits, 2 * len(chosen)
        sums, cost, fixed = np.tri(count), np.full(count, float(limits.time_price)), 0.0
        box = []
        for k, (flight, depart, _, fare, slopes) in enumerate(chosen):
            cost += slopes[0] * sums[2 * k] + slopes[1] * np.eye(count)[2 * k + 1]
            fixed += fare - slopes[0] * depart[0] - slopes[1] * flight[0]
            flights = max(flight[0], limits.min_flight), min(flight[1], limits.max_flight)
            box += [(0, limits.max_wait), flights]
        low, high = np.minimum([t for w in chosen for t in (w.depart, w.arrive)], 1e6).T
        found = linprog(cost, np.vstack([sums, -sums]), np.hstack([high, -low]), bounds=box)
        return found.fun + fixed if found.success else math.inf


def late_release():
    """The best tour leaves stop 1 in the very corner of its window, and costs 9.6."""
    flights = {(-1, 0): 1, (0, 1): 4.75, (1, 2): 4, (-1, 2): 2, (2, 1): 2, (1, 0): 4.05}
    windows = {
        (i, j): [Window((flights.get((i, j), 9), math.inf), (5.55 * (i == 1), math.inf))]
        for i, j in permutations(range(-1, 3), 2)
    }
    return Deliveries(3, windows, Limits(1, 10, 1, 10))


def deliveries(kind, seed):
    """Three or four stops. The windows are laid around two schedules, so some tour keeps them."""
    random = np.random.default_rng([KINDS.index(kind), seed])
    size, tight = 3 + (seed % 3 == 2), kind in ("slivers", "corners", "near ties", "two windows")
    limits = Limits(
        time_price=float(random.choice([1.0, 1.0, 0.3])),
        max_wait=float(random.choice([10.0, 10.0, 3.3])),
        min_flight=float(random.choice([1.0, 0.0, 0.8])),
        max_flight=float(random.choice([10.0, 7.7])),
    )
    pairs = [pair for pair in permutations(range(-1, size), 2) if pair[1] >= 0]
    travel = {pair: random.uniform(1.0, 7.0) for pair in pairs}
    priced = kind == "slopes" or random.random() < 0.3
    slopes = (0.3, 1.0) if kind == "slopes" else (0.0, 0.0)

    def room(chance):
        """How far a limit lies from the schedule that it is laid around."""
        if random.random() > chance:
            return math.inf
        return 10 ** random.uniform(-4, 0) if tight else random.uniform(0, 4)

    def around(time, chances):
        return max(time - room(chances[0]), 0.0), time + room(chances[1])

    releases = [random.uniform(0, 10) * (random.random() < 0.6) for _ in range(size)] + [0.0]
    deadlines = [random.uniform(6, 25) if kind != "releases" else math.inf for _ in range(size)]
    windows = {
        (i, j): [
            Window(
                (travel[i, j], math.inf),
                (releases[i], math.inf),
                (0.0, deadlines[j]),
                priced * random.uniform(0, 3),
                tuple((slopes * random.random(2)).tolist()),
            )
        ]
        for i, j in pairs
    }
    orders = list(permutations(range(size)))
    total = random.uniform(2.2, 3.5) * size
    for k in random.permutation(len(orders))[: 2 * (kind != "releases")]:
        gap = 10 ** random.uniform(-5, -1) if kind == "near ties" else random.uniform(0, 0.6)
        time, total = 0.0, total - gap
        for pair, share in zip(
            pairwise((-1, *orders[k])), random.dirichlet([9] * size), strict=True
        ):
            flight = min(max(share * total * random.uniform(0.6, 1), 1.0), 7.0)
            depart = time + min(max(share * total - flight, 0.0), 3.0)
            chances = {"slivers": (0.7, 0.7), "two windows": (0.8, 0.8), "corners": (0.6, 0.3)}
            chance = chances.get(kind, (0.7, 0.15))
            least = max(flight - min(room(1.0), 0.5), 0.0)
            laid = windows[pair][0]._replace(
                flight=(least, around(flight, chance)[1]),
                depart=around(depart, chance),
                arrive=around(depart + flight, chance),
            )
            windows[pair] = [laid, *(windows[pair] if kind == "two windows" else [])]
            time = depart + flight
    step, penalty = random.choice([1.0, 1.0, 0.7, 2.0]), random.choice([100.0, 1000.0, 1e6])
    return Deliveries(size, windows, limits, float(step), float(penalty))


class Outcome(NamedTuple):
    result: arpsolve.Result
    optimum: float
    warnings: list[str]

    @property
    def is_too_high(self):
        return bool(self.result.lower_bound > self.optimum * (1 + 1e-8))


def outcome_of(problem, solver, **settings):
    """Many schedules tie here, so joint timing keeps its bound after fewer cells than usual."""
    with (
        warnings.catch_warnings(record=True, action="always") as caught,
        mock.patch.object(schedule, "_MOST_CELLS", 5000),
    ):
        result = arpsolve.solve(problem, workers=1, **SOLVERS[solver], **settings)
    return Outcome(result, problem.optimum(result.timing), [str(w.message) for w in caught])
