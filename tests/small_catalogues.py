"""Seeded small missions, and the cheapest timing of every sequence of each.

Only the cost of one leg is shared with the search. Each sequence is timed on a grid of real days,
and SciPy then improves the best of them.
"""

import itertools
from functools import cache
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from arpsolve.problems.mission.loading import mission_from

START = 62502.0
_STEP, _FEWEST_STEPS = 8.0, 110
# Ranges of a (AU), e and i (degrees).
_KINDS = [
    ((0.9, 1.15), (0.0, 0.12), (0, 3)),
    ((0.9, 1.15), (0.0, 0.12), (0, 3)),
    ((0.7, 1.6), (0.05, 0.45), (0, 12)),
    ((2.1, 2.6), (0.0, 0.2), (0, 8)),
    ((0.7, 1.5), (0.3, 0.75), (0, 160)),
]


def write_catalogue(path, size, seed, kind=0):
    random = np.random.default_rng(seed)
    spans = [*_KINDS[kind], *[(0, 360)] * 3]
    rows = (
        ",".join(map(str, [f"rock {k}", START, *(random.uniform(*span) for span in spans)]))
        for k in range(size)
    )
    Path(path).write_text("\n".join(["name,epoch_mjd,a,e,i,om,w,ma", *rows]))
    return Path(path)


def small_mission(seed):
    """A file in the working folder, and the keywords of `plan`."""
    random = np.random.default_rng([seed, 1])
    size, visits = int(random.integers(4, 8)), int(random.choice([1, 2, 2, 3, 3]))
    window = random.uniform(300, 1400)

    def maybe(chance, **keywords):
        return keywords if random.random() < chance else {}

    keywords = {"visit": visits, "start": START, "end": START + window}
    keywords |= {"max_flight": random.choice([730.0, random.uniform(60, 600)])}
    keywords |= maybe(0.7, stay=random.uniform(0, window / 10))
    keywords |= maybe(0.3, launch_by=START + random.uniform(0, window / 2))
    keywords |= maybe(0.35, duration=random.uniform(0.45, 0.9) * window)
    keywords |= maybe(0.35, include=[f"rock {k}" for k in range(random.integers(visits) + 1)])
    keywords |= maybe(0.45, top=int(random.integers(2, 5)))
    home = maybe(0.5, return_to=str(random.choice(["Earth", "Earth", "Mars"])))
    keywords |= home and home | maybe(0.6, return_speed=random.uniform(0, 6))
    launch = [{}, {"launch_speed": random.uniform(0, 5)}, {"parking_orbit": 400.0}][seed % 3]
    keywords |= launch | (maybe(0.4, origin=f"rock {size - 1}") if seed % 3 < 2 else {})
    return write_catalogue(f"{seed}.csv", size, seed, seed % 5), keywords


def every_sequence(file, keywords, improved):
    """The cost of each sequence, by its names. The cheapest few are `improved` off the grid."""
    problem = mission_from(file, keywords, None)
    stay, window = keywords.get("stay", 0.0), keywords["end"] - START
    launch_by = keywords.get("launch_by", keywords["end"]) - START
    duration, longest = keywords.get("duration", window), keywords["max_flight"]
    times = np.linspace(0, window, max(int(window / _STEP), _FEWEST_STEPS) + 1)
    flights = times - times[:, None]
    flown = np.nonzero((flights >= 1) & (flights <= longest))

    @cache
    def porkchop(pair):
        costs = np.full(flights.shape, np.inf)
        costs[flown] = problem.costs(*pair, times[flown[0]], flights[flown])
        return costs

    def on_grid(pairs, first, last):
        """The cheapest timing that launches in `first`, and has ended by `last`."""
        ready, totals = np.where(first, 0.0, np.inf), []
        for pair in pairs:
            totals.append(ready[:, None] + porkchop(pair))
            arrived = np.minimum.accumulate(totals[-1].min(axis=0))
            latest = np.searchsorted(times, times - stay, "right") - 1
            ready = np.where(latest >= 0, arrived[latest], np.inf)
        cost, chosen = totals[-1][:, times <= last].min(), []
        for total in reversed(totals if cost < np.inf else []):
            total = total[:, times <= last]
            depart, arrive = np.unravel_index(total.argmin(), total.shape)
            chosen, last = [times[depart], times[arrive], *chosen], times[depart] - stay
        return cost, chosen

    def off_grid(pairs, start):
        def cost(x):
            x = x.clip(-window, 2 * window)  # A flight of ages has countless revolutions to try.
            legs = zip(pairs, x[::2], np.maximum(x[1::2] - x[::2], 0.5), strict=True)
            return sum(problem.costs(*p, np.array([d]), np.array([f]))[0] for p, d, f in legs)

        def finite_cost(y, scale):
            return min(cost(100 * y), 1e4) / scale

        def room(x):
            flights, stays = np.diff(x)[::2], np.diff(x)[1::2]
            ends = x[0], launch_by - x[0], window - x[-1], duration - x[-1] + x[0]
            return np.hstack([flights - 1, longest - flights, stays - stay, ends])

        inside, best = {"type": "ineq", "fun": lambda y: room(100 * y) - 1e-4}, np.inf
        for scale in (1.0, 100.0):  # Where Δv is steep, SLSQP's first step goes astray.
            y = minimize(
                finite_cost,
                np.divide(start, 100),
                args=scale,
                constraints=inside,
                options={"ftol": 1e-9, "maxiter": 60},
            ).x
            best = min(best, cost(100 * y) if room(100 * y).min() >= 0 else np.inf)
        return best

    launches = [(times <= launch_by, window)]
    if duration < window:
        launches = [(times == t, t + duration) for t in times[times <= launch_by][::2]]
    found, end = [], (problem.size,) * ("return_to" in keywords)
    for order in itertools.permutations(range(problem.size), keywords["visit"]):
        names = tuple(problem.body(k).name for k in order)
        if set(names) >= set(keywords.get("include", ())):
            pairs = list(itertools.pairwise((-1, *order, *end)))
            found.append((*min(on_grid(pairs, *launch) for launch in launches), names, pairs))
    return {
        names: min(cost, off_grid(pairs, start)) if rank < improved and start else cost
        for rank, (cost, start, names, pairs) in enumerate(sorted(found))
    }
