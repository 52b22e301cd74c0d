"""Seeded problems that choose K of N, and a brute force that shares nothing with the solver."""

import itertools
import math
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np

from arpsolve import Route

EXAMPLE = Path(__file__).parents[1] / "examples/food_truck.py"
DAY = 24
SHAPES = ("flat", "time", "waves", "pole", "kink", "tolls", "ferry", "hidden windows")


def food_truck(seed, **sizes):
    return runpy.run_path(str(EXAMPLE))["FoodTruck"](seed, **sizes)


def random_route(random, size):
    """Its times are whole numbers, so that many a tour has no time to spare."""
    visits, opens = int(random.integers(1, min(size, 4) + 1)), random.integers(0, DAY - 6, size)
    windows = {k: (opens[k], opens[k] + random.integers(0, 9)) for k in range(size)}
    end = [None, -1, size][random.integers(3)]
    return Route(
        size=size,
        visits=visits,
        required=random.permutation(size)[: random.integers(min(visits, 2) + 1)],
        end=end,
        stay=random.integers(2),
        stays={k: random.integers(4) for k in range(size) if random.random() < 0.3},
        windows={k: window for k, window in windows.items() if random.random() < 0.6}
        | ({end: (12, 22)} if end is not None and random.random() < 0.3 else {}),
        min_flight=random.choice([0, 0, 1]),
        max_flight=random.choice([math.inf, math.inf, 6]),
        deadline=DAY,
        launch_by=random.choice([math.inf, math.inf, 3]),
        duration=random.choice([math.inf, math.inf, 15]),
    )


class Errands:
    """Its legs have one of the `SHAPES`, and it gives no bounds of its own."""

    name = "errands"

    def __init__(self, seed, shape, size=5, **changes):
        random = np.random.default_rng([seed, SHAPES.index(shape)])
        self.size, self.shape = size, shape
        self.route = replace(random_route(random, size), **changes)
        self.travel = random.integers(1, 5, (size + 2, size + 2))
        self.price, self.phase = random.uniform(1, 5, (2, size + 2, size + 2))
        self.opens = random.integers(0, 12, size + 2)

    def costs(self, origin, target, departs, flights):
        at = origin, target
        travel, price, phase = self.travel[at], self.price[at], self.phase[at]
        arrives, fast_enough = departs + flights, flights >= travel
        match self.shape:
            case "flat":
                costs = price + 0 * departs
            case "time":
                costs = price * flights
            case "waves":
                costs = price + 1 + np.sin(departs / 1.5 + phase) * np.cos(flights / 2)
            case "pole":
                with np.errstate(divide="ignore"):
                    return price * (travel / flights) ** 2 + 0.2 * flights
            case "kink":
                return price + abs(flights - travel - 0.05 * departs) + abs(arrives - 4 * phase) / 9
            case "tolls":
                costs = price + 2.0 * ((departs + phase) % 8 < 4) + 0.1 * flights
            case "ferry":
                costs = price + 0.4 * (-(departs + phase) % 5)
            case "hidden windows":
                fast_enough &= (arrives <= self.opens[target] + 10) & (
                    departs >= self.opens[origin] / 2
                )
                costs = price + 0.3 * flights + 0.05 * (DAY - departs)
        return np.where(fast_enough, costs, np.inf)


def every_order(problem, steps):
    """By order, the least cost on a grid of so many steps a unit of time, if it has any tour."""
    route = problem.route
    times = np.arange(round(route.deadline * steps) + 1) / steps
    flights = times - times[:, None]
    allowed = (flights >= route.min_flight) & (flights <= route.max_flight)
    porkchops = {}

    def porkchop(origin, target):
        if (origin, target) not in porkchops:
            opens, closes = route.windows.get(target, (0, math.inf))
            d, a = np.nonzero(allowed & (times >= opens) & (times <= closes))
            porkchops[origin, target] = costs = np.full(flights.shape, np.inf)
            with np.errstate(all="ignore"):
                costs[d, a] = problem.costs(origin, target, times[d], flights[d, a])
        return porkchops[origin, target]

    def least(order, first, latest, last):
        ready = np.where((first <= times) & (times <= latest), 0.0, np.inf)
        for origin, target in itertools.pairwise((-1, *order)):
            arrived = (ready[:, None] + porkchop(origin, target)).min(axis=0)
            stay = round(steps * route.stays.get(target, route.stay))
            ready = np.minimum.accumulate(np.append(np.full(stay, np.inf), arrived))[: len(times)]
        return arrived[times <= last].min()

    found, ending = {}, () if route.end is None else (route.end,)
    for visits in itertools.permutations(range(route.size), route.visits):
        order = (*visits, *ending)
        cost = (
            least(order, 0, route.launch_by, math.inf)
            if route.required <= set(visits)
            else math.inf
        )
        if cost < math.inf and route.duration < route.deadline:
            launches = times[times <= route.launch_by][:: max(steps // 2, 1)]
            cost = min(least(order, t, route.launch_by, t + route.duration) for t in launches)
        if cost < math.inf:
            found[order] = cost
    return found


def assert_is_a_tour(problem, tour):
    """Check every rule and the cost from the dates alone."""
    route, order, (departs, arrives) = problem.route, tour.order, np.array(tour.dates).T
    visits, flights, rounding = order[: route.visits], arrives - departs, 1e-12 * route.deadline
    assert order[route.visits :] == ([] if route.end is None else [route.end])
    assert len(set(visits)) == route.visits and route.required <= set(visits) <= set(
        range(route.size)
    )
    stays = [route.stays.get(target, route.stay) for target in order[:-1]]
    opens, closes = np.array([route.windows.get(k, (0, math.inf)) for k in order]).T
    spare = [
        departs[:1],
        route.launch_by - departs[:1],
        departs[1:] - arrives[:-1] - stays,
        flights - route.min_flight,
        route.max_flight - flights,
        arrives - opens,
        closes - arrives,
        min(route.deadline, departs[0] + route.duration) - arrives,
    ]
    assert np.concatenate(spare).min() >= -rounding
    for leg, depart in zip(tour.legs, departs, strict=True):
        cost = problem.costs(leg.origin, leg.target, np.array([depart]), np.array([leg.flight]))
        assert np.asarray(cost).item() == leg.cost


def assert_agrees(problem, result, steps, top=1):
    """The grid's tours are real, so none may be under a bound or beat the list by over the gap."""
    tried, tours = (
        every_order(problem, steps),
        [result, *result.alternatives][: top * bool(result.legs)],
    )
    best = sorted(tried.values())[:top]
    assert result.lower_bound <= min(best, default=math.inf) * (1 + 1e-9)
    assert len(tours) >= len(best)
    for tour in tours:
        assert_is_a_tour(problem, tour)
    for tour, cost in zip(tours, best, strict=False):
        assert tour.cost * (1 - 1e-3) <= cost + 1e-5
    assert result.gap <= 1e-3 if tours else result.status == "infeasible"
    return tried


def hunt_in_cells(problem, seed, count):
    """The weights of random cells that hold a leg, and the least cost that a search finds in each.

    The sides of a cell are the default step, or down to an eighth of it. The search closes in on
    the cheapest point of a grid, again and again.
    """
    from arpsolve.diagrams.catalogue.sampling import sample_cells

    route, random = problem.route, np.random.default_rng(seed)

    def costs_at(departs, flights):
        with np.errstate(all="ignore"):
            return problem.costs(0, 1, departs, flights)

    sides = route.deadline / 32 * 2.0 ** -random.integers(0, 4, (2, count))
    departs = random.uniform(-1, route.deadline, count).clip(0)
    latest = np.minimum(departs + random.uniform(-0.5, 6, count) + sides[1], route.deadline)
    first = np.maximum(departs, latest - sides[1] - route.max_flight)
    last = np.minimum(departs + sides[0], latest - route.min_flight)
    cells = np.column_stack([first, last, latest - sides[1], latest])[first <= last]
    rows, least = np.arange(len(cells)), np.full(len(cells), np.inf)
    centres, reach = np.full((2, len(cells), 1), 0.5), 0.5
    for _ in range(5):
        u, v = (centres + reach * np.mgrid[-1:1:17j, -1:1:17j].reshape(2, 1, -1)).clip(0, 1)
        departs = cells[:, :1] + u * (cells[:, 1:2] - cells[:, :1])
        early, late = (
            (cells[:, [k]] - departs).clip(route.min_flight, route.max_flight) for k in (2, 3)
        )
        costs = costs_at(departs.ravel(), (early + v * (late - early)).ravel()).reshape(u.shape)
        best = rows, costs.argmin(axis=1)
        least, centres, reach = (
            np.minimum(least, costs[best]),
            np.array([u[best], v[best]])[..., None],
            reach / 5,
        )
    return sample_cells(costs_at, cells, route).weights[least < np.inf], least[least < np.inf]
