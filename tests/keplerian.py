"""Made-up tables and .ktsp files, and a Held–Karp recursion that shares nothing with the solver."""

from pathlib import Path

import numpy as np

JUPITER = 1.26686534e17
KINDS = "plain", "hub", "ties", "near ties", "wide", "offset"


class MadeUp:
    """`costs[origin, target, departure, arrival]`, with the start last."""

    name, time_step = "made-up", 2.5

    def __init__(self, costs):
        self.costs, self.size, self.points = costs, len(costs) - 1, costs.shape[2]

    @property
    def definition(self):
        return float(self.costs.sum())

    def leg_costs(self, legs):
        return self.costs[tuple(legs.T)]


def made_up(seed, bodies=None):
    random, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    bodies = bodies or int(random.integers(2, 9))
    points = bodies + int(random.choice([1, 2, 4, 9, 34]))
    costs = random.uniform(1, 10, (bodies, bodies, points, points))
    if kind == "hub":  # One body, at times the start, is cheap to reach and to leave.
        hub = random.integers(bodies)
        costs[hub] /= 30
        costs[:, hub] /= 30
    elif kind == "ties":
        costs = np.floor(costs / 1.5) * (costs < 2.5) + (costs >= 2.5)
    elif kind == "near ties":  # Many tours lie within one count of the best.
        costs = np.ceil(costs / 3) + 1e-6 * random.random(costs.shape)
    elif kind == "wide":
        costs = 10.0 ** (costs + random.uniform(-6, 3, (bodies, bodies, 1, 1)))
    elif kind == "offset":
        costs += 1000 * (random.random((bodies, 1, 1, 1)) + random.random((1, bodies, 1, 1)))
    return MadeUp(costs)


def table_of(problem):
    """A real problem's legs, in the same form."""
    shape = problem.size + 1, problem.size + 1, problem.points, problem.points
    legs = np.indices(shape).reshape(4, -1).T
    legs, costs = legs[(legs[:, 0] != legs[:, 1]) & (legs[:, 2] < legs[:, 3])], np.zeros(shape)
    costs[tuple(legs.T)] = problem.leg_costs(np.ascontiguousarray(legs))
    return costs


def held_karp(costs, revisits=True):
    """Over (point, bodies met, body), on the legs themselves. It uses no table of paths."""
    bodies, points = len(costs), costs.shape[2]
    sets, start = np.arange(1 << bodies - 1), bodies - 1
    best = np.full((points, len(sets), bodies), np.inf)
    best[0, 0, start] = 0
    for now in range(1, points):
        best[now] = best[now - 1]
        for target in range(bodies):
            legs = np.where(np.arange(bodies) == target, np.inf, costs[:, target, :now, now].T)
            reached, bit = (best[:now] + legs[:, None]).min(axis=(0, 2)), (1 << target) % len(sets)
            if not revisits:
                reached[sets != sets[-1] if target == start else sets & bit > 0] = np.inf
            np.minimum.at(best[now, :, target], sets | bit, reached)
    return best[-1, -1, start]


def moon_states(bodies, seed):
    """In m and m/s. About one in four goes round the other way."""
    random = np.random.default_rng(seed)
    angle, radius = random.uniform(0, 7, bodies), random.uniform(1e9, 4e9, (bodies, 1))
    speed = np.sqrt(JUPITER / radius) * random.choice([1, 1, 1, -1], (bodies, 1))
    out = np.column_stack([np.cos(angle), np.sin(angle), 0 * angle])
    ahead = np.cross([0, 0, 1], out)
    noise = random.normal(0, 0.06, (2, bodies, 3))
    return np.hstack([radius * (out + noise[0]), speed * (ahead + noise[1])])


def ktsp_text(states, days=120.0, mu=JUPITER):
    rows = [" ".join(f"{value:.12e}" for value in state) for state in states]
    return "\n".join(["c Invented moons", f"p ktsp 60000.0 {60000 + days} {mu}", *rows, ""])


def write_moons(bodies=5, seed=1):
    Path("moons.ktsp").write_text(ktsp_text(moon_states(bodies, seed)))
    return "moons.ktsp"
