"""Seeded problems whose B′ and B̃ are exact, and a run of the method without the scheduler."""

import asyncio
import math
from collections import Counter

import numpy as np

from arpsolve.diagrams.paper.method import PaperMethod
from arpsolve.diagrams.paper.settings import PaperSettings
from arpsolve.heuristics.first_tours import first_tours
from arpsolve.kernels.threads import Cores
from arpsolve.model.batch import batch_form, vectorised
from arpsolve.model.leg import Leg, Limits
from arpsolve.model.route import Route
from arpsolve.search.context import Resources, SearchContext
from arpsolve.search.solution_tree import SolutionTree
from arpsolve.search.state import SearchState


def box(choose):
    """Make a black box of a function that returns a timing. It counts its calls."""

    def each(self, requests):
        self.calls[choose.__name__] += len(requests)
        return np.array([choose(self, int(a), int(b), *rest) for a, b, *rest in requests.tolist()])

    @vectorised(each)
    def one(self, origin, target, *rest):
        return Leg.from_timing(origin, target, choose(self, origin, target, *rest))

    return one


class Ferries:
    """A slow and a fast boat leave on each whole day, at fares that drift and jump.

    Crossing times obey no triangle inequality. The seed also decides the limits, the length of a
    cell, and whether B is so poor an optimiser that it ignores the slow boat.
    """

    def __init__(self, size, seed):
        random = np.random.default_rng(seed)
        self.name, self.size, self.calls = f"ferries-{size}-{seed}", size, Counter()
        price, wait = random.choice([0.0, 0.1, 0.5, 1.5]), random.choice([0, 2, 7])
        self.limits = Limits(time_price=price, max_wait=wait, min_flight=1.0, max_flight=12.0)
        self.time_step = random.choice([None, 0.7, 1.0, 2.5])
        self.boats = 1 if random.random() < 0.3 else 2
        shape = size + 1, size, 1, 2
        self.days = np.sort(random.integers(1, 13, shape), axis=3)[:, :, 0]
        day = np.arange(3 * size * (12 + wait))[:, None]
        swell = 4 * np.sin(day / random.uniform(2, 15, shape) + random.uniform(0, 7, shape))
        self.fares = random.uniform(4, 12, shape) + swell + random.exponential(1.0, swell.shape)
        self.fares += price * self.days[:, :, None]

    def _best(self, pair, time, last, wait_price, boats=2, deadline=math.inf):
        first = math.ceil(time)
        depart = np.arange(first, max(math.floor(last), first) + 1)[:, None]
        costs = (self.fares[pair][depart[:, 0]] + wait_price * (depart - time))[:, :boats]
        costs[depart + self.days[pair][:boats] > deadline] = 1e6
        day, boat = divmod(costs.argmin(), boats)
        return first + day - time, self.days[pair][boat], 0.0, costs[day, boat]

    @box
    def transfer(self, origin, target, time):
        last = time + self.limits.max_wait
        return self._best((origin, target), time, last, self.limits.time_price, self.boats)

    @box
    def relaxed_transfer(self, origin, target, time, window):
        return self._best((origin, target), time, time + window, 0.0)

    @box
    def deadline_transfer(self, origin, target, time, duration):
        last, price = time + self.limits.max_wait, self.limits.time_price
        return self._best((origin, target), time, last, price, deadline=time + duration)


class Inline:
    """Evaluations and workers that act at once, and remember nothing."""

    count = 1

    def __init__(self, problem):
        self.problem = problem

    async def evaluate(self, box, requests, save=True):
        return batch_form(getattr(self.problem, box))(requests).reshape(-1, 4)

    def known(self, box):
        return iter(())

    async def compute(self, function, *arguments):
        return function(*arguments, Cores())


class FirstToursOnly(SearchState):
    """Keeps the cost to beat high, so that many tours have to survive."""

    frozen = False

    def offer(self, tour, found_in=None):
        if not self.frozen:
            super().offer(tour, found_in)


def prepared(problem, memory=1e9, **settings):
    inline, state = Inline(problem), FirstToursOnly()
    context = SearchContext(state, SolutionTree(Route.through_all(problem.size), inline), inline)
    resources = Resources(
        cache=None,
        memory=memory,
        queue_share=lambda: sum(len(s.state) for s in state.open.values()) / memory,
        announce=lambda phase: None,
    )
    method = PaperMethod(problem, context, resources, PaperSettings(**settings))
    asyncio.run(method.prepare(asyncio.run(first_tours(context, problem, with_beams=False))))
    state.frozen = True
    return method


def flown(problem, order):
    """Each leg of a tour, with the time at which it may leave."""
    origin, time = -1, 0.0
    for target in order:
        leg = problem.transfer(origin, int(target), time)
        yield time, leg
        origin, time = int(target), time + leg.wait + leg.flight
