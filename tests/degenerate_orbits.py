"""Seeded plans of one or two targets whose orbits are coplanar, crossing, shared or resonant.

On such orbits the cheapest arcs lie where Lambert's problem is singular: both ends coincide, or are
opposite, or a whole family of dates costs the same. `cheapest_on_grid` searches their dates
densely, and shares only the cost of one leg with the planner.
"""

import itertools
import math
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np

from arpsolve.astro.elements import AU, DAY, MU_SUN, Body, body_at, orbit_of
from arpsolve.astro.kepler import state_at
from arpsolve.problems.mission.loading import mission_from

START = 62000.0
KINDS = "coplanar", "circular", "crossing", "meeting", "co-orbital", "twin", "resonant"
_RESONANCES = 1, 1, 2, 1 / 2, 3 / 2, 2 / 3


def period_of(body):
    return math.tau * math.sqrt((body.a * AU) ** 3 / MU_SUN) / DAY


def _slight(random, most):
    """Exactly 0 half of the time, and otherwise of any size down to a millionth of `most`."""
    return random.choice([0, 0, -1, 1]) * most * 10 ** -random.uniform(0, 6)


def _home(kind, random):
    a = random.choice([1.0, random.uniform(0.7, 1.3), random.uniform(0.7, 2.6)])
    e = random.choice([0.0, random.uniform(0, 0.05), *random.uniform(0, (0.3, 0.3, 0.6))])
    i = random.choice([0.0, 5.0, random.uniform(0, 30)])
    return Body("Home", START, a, e * (kind != "circular"), i, *random.uniform(0, 360, 3))


def _through(home, when, then, random):
    """A body that passes, at the time `then`, the place where `home` is at the time `when`."""
    place, own = map(np.array, state_at(orbit_of(home, START), when))
    pole = np.cross(place, own) / np.linalg.norm(np.cross(place, own))
    kick = random.normal(size=3)
    kick -= (kick @ pole) * pole * (random.random() < 0.6)
    size = 10 ** random.choice([random.uniform(-2, -0.6), random.uniform(-4, -0.3)])
    velocity = own + kick * size * np.linalg.norm(own) / np.linalg.norm(kick)
    speed, fastest = np.linalg.norm(velocity), math.sqrt(1.7 * MU_SUN / np.linalg.norm(place))
    speed = np.linalg.norm(own) if random.random() < 0.25 else min(speed, fastest)
    velocity *= speed / np.linalg.norm(velocity)
    place *= 1 + _slight(random, 1e-3)
    return body_at("", START + then, np.concatenate([place, velocity]), MU_SUN)


def _target(kind, home, random):
    period, (w, ma) = period_of(home), random.uniform(0, 360, 2)
    tilted = replace(home, i=abs(home.i + _slight(random, 1.0)))
    if kind in ("crossing", "meeting"):
        # In a meeting, the target is at the crossing a whole number of periods after the origin.
        when, turns = random.uniform(0, period), random.choice([0, 1, 1, 1, 2, 1 / 2])
        later = turns + _slight(random, 0.03) if kind == "meeting" else random.uniform(0, 2)
        return _through(home, when, when + later * period, random)
    if kind == "co-orbital":
        phase = random.choice([60.0, -60.0, 180.0, ma, random.normal() * 10, _slight(random, 1.0)])
        return replace(tilted, a=home.a * (1 + _slight(random, 1e-3)), ma=home.ma + phase)
    if kind == "twin":
        a, e, i, w, ma = (_slight(random, most) for most in (0.02, 0.02, 1.0, 1.0, 1.0))
        sizes = {"a": home.a * (1 + a), "e": abs(home.e + e), "i": abs(home.i + i)}
        return replace(home, **sizes, w=home.w + w, ma=home.ma + ma)
    e = random.choice([0.0, home.e, random.uniform(0, 0.4)]) * (kind != "circular")
    if kind != "resonant":
        a = home.a * random.choice([random.uniform(0.6, 1.6), 1 + random.normal() * 0.02])
        return replace(tilted, a=a, e=e, w=w, ma=ma)
    a = home.a * (random.choice(_RESONANCES) * (1 + _slight(random, 1e-2))) ** (2 / 3)
    w, ma = (w, ma) if random.random() < 0.5 else (home.w, home.ma + random.choice([0, 180]))
    i = random.choice([tilted.i, home.i + random.uniform(0, 10)])
    return replace(home, a=a, e=e, i=i, w=w, ma=ma)


def degenerate_bodies(seed):
    """The kind, the origin and then one or two targets."""
    random, kind = np.random.default_rng([seed, 2]), KINDS[seed % len(KINDS)]
    bodies = [_home(kind, random)]
    for k in range(random.integers(1, 3)):
        like = bodies[random.integers(len(bodies))]
        body = _target(kind, like, random)
        bodies.append(replace(body, name=f"rock {k}", w=body.w % 360, ma=body.ma % 360))
    return kind, bodies


def degenerate_plan(seed, folder=Path()):
    """The kind, a file in the folder, and the keywords of `plan`."""
    random, (kind, bodies) = np.random.default_rng([seed, 3]), degenerate_bodies(seed)
    rows = (",".join(map(str, astuple(body))) for body in bodies)
    (file := Path(folder, f"{seed}.csv")).write_text(
        "\n".join(["name,epoch_mjd,a,e,i,om,w,ma", *rows])
    )

    def maybe(chance, **keywords):
        return keywords if random.random() < chance else {}

    period = period_of(bodies[0])
    window = min(random.choice([3652.0, *period * random.uniform(1, (3, 3, 6))]), 3652.0)
    keywords = {"origin": "Home", "start": START, "end": START + window}
    keywords |= maybe(0.25, max_flight=min(period * random.uniform(0.4, 3.3), 3650.0))
    keywords |= maybe(0.4, stay=random.choice([30.0, random.uniform(0, window / 10)]))
    keywords |= maybe(0.25, duration=random.uniform(0.4, 0.9) * window)
    keywords |= maybe(0.3, launch_speed=random.choice([1.0, 3.0, random.uniform(0, 6)]))
    home = maybe(0.35, return_to="Home")
    keywords |= home and home | maybe(0.4, return_speed=random.uniform(0, 6))
    return kind, file, keywords


def cheapest_on_grid(file, keywords, steps=400):
    """The cheapest mission on a grid of dates, and on finer and finer grids around its dates."""
    problem, window = mission_from(file, keywords, None), keywords["end"] - START
    stay, duration = keywords.get("stay", 0.0), keywords.get("duration", window)
    longest, end = keywords.get("max_flight", 730.0), (problem.size,) * ("return_to" in keywords)

    def cheapest(pairs, dates):
        """`dates` has the candidates for each departure and arrival, in turn."""
        launches = np.arange(len(dates[0]))
        steps = []
        for k, (early, late) in enumerate(itertools.pairwise(dates)):
            spans = late - early[:, None]
            costs = np.where(spans >= stay, 0.0, np.inf)
            if k % 2 == 0:
                flown, costs = np.nonzero((spans >= 1) & (spans <= longest)), costs + np.inf
                costs[flown] = problem.costs(*pairs[k // 2], early[flown[0]], spans[flown])
            steps.append(costs)
        best = math.inf, []
        # With a duration, launches are tried in groups that share the deadline of their first.
        for group in np.array_split(launches, min(len(launches), 40) if duration < window else 1):
            totals = [np.where(np.isin(launches, group), 0.0, np.inf)]
            for costs in steps:
                totals.append((totals[-1][:, None] + costs).min(axis=0))
            last = np.where(dates[-1] <= dates[0][group[0]] + duration, totals[-1], np.inf)
            path = [last.argmin()]
            for total, costs in zip(totals[-2::-1], steps[::-1], strict=True):
                path.insert(0, (total + costs[:, path[0]]).argmin())
            best = min(best, (last.min(), [some[k] for some, k in zip(dates, path, strict=True)]))
        return best

    least = math.inf
    for order in itertools.permutations(range(problem.size)):
        pairs, step = list(itertools.pairwise((-1, *order, *end))), window / steps
        cost, chosen = cheapest(pairs, [np.linspace(0, window, steps + 1)] * 2 * len(pairs))
        while step > 1e-5:
            step, least = step / 2, min(least, cost)
            near = [np.clip(date + step * np.arange(-8, 9), 0, window) for date in chosen]
            cost, chosen = min((cost, chosen), cheapest(pairs, near))
    return least
