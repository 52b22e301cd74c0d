"""Seeded catalogues whose bodies pass close to planets, and a hunt at the joins of their chains."""

import math
from dataclasses import astuple
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

import arpsolve
from arpsolve.astro.elements import MU_SUN, body_at
from arpsolve.astro.perturbed.chains import BEGIN, END
from arpsolve.astro.perturbed.integrator import SURVIVES, integrate
from arpsolve.astro.perturbed.knots import ACCELERATION, KNOT_COLUMNS, POSITION, TIME, states_on
from arpsolve.astro.perturbed.orbits import TimeWindow, real_orbit
from arpsolve.astro.perturbed.planet_table import table_over
from arpsolve.astro.planets import GLOBES, planet_at
from arpsolve.model.cells import CELL_COLUMNS, REAL_COST, WEIGHT, Lattice, LegClock
from small_catalogues import START, every_sequence, small_mission


def passing(name, planet, mjd, radii, excess, random, epoch=START - 30):
    """A body that passes a planet on a date, so many radii from its centre and at this v∞.

    Returns None if it has come on an open orbit. Under one radius, it hits the planet.
    """
    mu, radius = GLOBES[planet]
    along, across = np.linalg.qr(random.normal(size=(3, 2)) * [[1], [1], [0.3]])[0].T
    along, speed = along * random.choice([-1, 1]), math.sqrt(excess**2 + 2 * mu / (radii * radius))
    relative = [radii * radius * across, speed * along]
    if radii < 1:  # It falls straight down.
        relative = [-2 * radius * along, math.sqrt(excess**2 + mu / radius) * along]
    knots = real_orbit(planet_at(planet, mjd), TimeWindow(mjd, -1, 1)).knots
    first = np.zeros(KNOT_COLUMNS)
    first[TIME], first[POSITION:ACCELERATION] = mjd, states_on(knots, np.zeros(1))[:, 0]
    first[POSITION:ACCELERATION] += np.ravel(relative)
    knots, fate = integrate(table_over(epoch - 30, mjd + 30), first, epoch)
    last = knots[-1] if fate == SURVIVES else None
    if last is None or np.linalg.norm(last[4:7]) ** 2 * np.linalg.norm(last[1:4]) > 1.9 * MU_SUN:
        return None
    return body_at(name, float(last[TIME]), last[POSITION:ACCELERATION], MU_SUN)


def write_bodies(path, bodies):
    rows = (",".join(map(str, astuple(body))) for body in bodies)
    Path(path).write_text("\n".join(["name,epoch_mjd,a,e,i,om,w,ma", *rows]))
    return Path(path)


def random_passing(name, window, random, planets=("Earth",) * 6 + ("Venus", "Mars")):
    """One in ten hits its planet. The others pass at 1.5 to 300 radii."""
    body = None
    while body is None:
        radii = 0.5 if random.random() < 0.1 else 1.5 * 200 ** random.random()
        mjd, excess = START + random.uniform(0.05, 0.95) * window, 1.5 * 6 ** random.random()
        body = passing(name, str(random.choice(planets)), mjd, radii, excess, random)
    return body


def passing_mission(seed):
    """The rules of `small_mission`, with a catalogue in which every body has a close pass."""
    (file, keywords), random = small_mission(seed), np.random.default_rng([seed, 2])
    size, window = len(file.read_text().splitlines()) - 1, keywords["end"] - START
    bodies = [random_passing(f"rock {k}", window, random) for k in range(size)]
    return write_bodies(file, bodies), keywords | {"perturbed": True}


def faults_of_plan(seed):
    """Plans one such mission, and says how it falls short of trying every sequence."""
    file, keywords = passing_mission(seed)
    top, bounds = keywords.get("top", 1), []
    tried = sorted(every_sequence(file, keywords, top + 2).values())[:top]
    tried = np.array([cost for cost in tried if cost < 1000])
    result = arpsolve.plan(
        file, **keywords, max_delta_v=1000, on_improvement=lambda r: bounds.append(r.lower_bound)
    )
    costs = np.array([tour.cost for tour in (result, *result.alternatives) if tour.legs])
    holds = {
        "bound too high": max([result.lower_bound, *bounds]) <= min(tried, default=1000),
        "mission missed": len(costs) >= len(tried) and (costs[: len(tried)] * 0.999 <= tried).all(),
        "gap left open": not len(costs) or result.gap <= 1e-3,
        "not verified": not len(costs) or arpsolve.verify(result) == [],
    }
    return [fault for fault, is_right in holds.items() if not is_right]


def cheapest_in(problem, pair, cell, clock):
    """The least real cost that a grid, and ever finer ones round its best point, find in a cell."""
    low, high = cell[[0, 2]], cell[[1, 3]]
    centre, half, best = (low + high) / 2, (high - low) / 2, math.inf
    for points in (17, 7, 7, 7, 7, 7):
        offsets = np.linspace(-1, 1, points)[np.indices((points, points)).reshape(2, -1).T]
        departs, arrives = np.clip(centre + half * offsets, low, high).T
        inside = (arrives >= departs) & (arrives - departs <= clock.longest)
        flights = np.maximum(arrives - departs, 0) + clock.min_flight
        costs = np.where(inside, problem.costs(*pair, departs, flights), math.inf)
        best, k = min(best, costs.min()), costs.argmin()
        centre, half = np.array([departs[k], arrives[k]]), half * 2.5 / points
    return best


def _cell_at_join(problem, pair, clock, random):
    """A cell that holds a join. Its other end lies anywhere, in a valley, or on a ridge."""
    end, last = int(random.integers(2)), clock.last_arrival
    joins = problem._legs.orbits._chains.of(pair[end])[:, [BEGIN, END]].ravel()
    joins = joins - end * clock.min_flight
    if not len(joins := joins[(joins > 0) & (joins < last)]):
        return None
    join, width = random.choice(joins), 20 * 0.001 ** random.random()
    spans = np.linspace(0, min(clock.longest, join if end else last - join), 400)
    slopes = np.diff(
        problem.costs(*pair, join - end * spans, spans + clock.min_flight).clip(0, 1e3)
    )
    turns = np.flatnonzero(slopes[1:] * slopes[:-1] < 0) + 1
    span = random.choice(spans[turns] if len(turns) and random.random() < 0.8 else spans)
    low = np.array([join - end * span, join + (1 - end) * span]) - width * random.random(2)
    cell = np.column_stack([low, low + width]).ravel().clip(0, last)
    return cell, cheapest_in(problem, pair, cell, clock)


def _cell_at_node(problem, pair, clock, random):
    """A cell with a corner just round a point at which the bodies are opposite.

    Near that point an arc can have any tilt, and a stand-in has the point somewhere else.
    """
    knots = [problem.arpsolve_bounds._legs.orbits.course(body).knots for body in pair]
    if not all(map(len, knots)):
        return None

    def bent(times):
        places = [
            states_on(knots[k], times[k : k + 1] + k * clock.min_flight)[:3, 0] for k in (0, 1)
        ]
        return sum(place / np.linalg.norm(place) for place in places)

    guess = random.uniform(0, clock.last_arrival) + np.array([0, random.uniform(0, clock.longest)])
    found = least_squares(bent, guess, xtol=1e-14, ftol=1e-14, gtol=1e-15, max_nfev=30)
    (depart, arrive), width = found.x, 20 * 0.01 ** random.random()
    inside = (
        width
        < depart
        < arrive - 1
        < min(depart + clock.longest - 2, clock.last_arrival - 2 * width)
    )
    if found.cost > 1e-22 or not inside:
        return None
    low = found.x - np.where(random.random(2) < 0.5, 1e-4, width - 1e-4)
    round_it = np.repeat(found.x, 2) + np.tile([-1e-4, 1e-4], 2)
    return np.column_stack([low, low + width]).ravel(), cheapest_in(problem, pair, round_it, clock)


def _on_lattice(bounds, pair, cell, clock, limit):
    """The cell's weight on a lattice of two steps, where boxes are tried first.

    It is 0 if no such lattice fits, and infinite if the cell is ruled out under the limit.
    """
    step = cell[1] - cell[0]
    shortest = clock.min_flight + cell[2] - cell[1]
    if shortest < 1 or step < 1e-3 or not math.isclose(step, cell[3] - cell[2]):
        return 0.0
    own = LegClock(cell[0], shortest, 2 * step, 0.0, 2 * step, 2 * step)
    cells = bounds.wanted_cells(
        pair, 0.0, Lattice(own, step, np.zeros(2), np.full(2, limit), 1e-3)
    )[0]
    return cells[(cells[:, 0] == 0) & (cells[:, 2] > 0), WEIGHT].min(initial=math.inf)


def hunt_at_joins(problem, seed, count):
    """The highest bound on each of some hard cells, and the cheapest real leg found there."""
    random, route, bounds = np.random.default_rng(seed), problem.route, problem.arpsolve_bounds
    last = route.deadline - route.min_flight
    bounds.screen(np.array([-1]), np.array([0]))  # This makes the chains.
    clock = LegClock(0.0, route.min_flight, route.max_flight - route.min_flight, 0.0, last, last)
    weights, costs = [], []
    while len(weights) < count:
        pair = int(random.integers(-1, problem.size)), int(random.integers(problem.size))
        if route.end is not None and pair[0] >= 0 and random.random() < 0.2:
            pair = pair[0], route.end
        draw = _cell_at_join if random.random() < 0.7 else _cell_at_node
        drawn = draw(problem, pair, clock, random) if pair[0] != pair[1] else None
        if drawn is None or not (cost := drawn[1]) < 40:
            continue
        cell = np.full((1, CELL_COLUMNS), math.nan)
        cell[0, :WEIGHT], cell[0, WEIGHT], cell[0, REAL_COST] = drawn[0], 0.0, math.inf
        bounds.weigh_cells(pair, clock, cell, np.array([60.0]), 1e-5)
        phased = _on_lattice(bounds, pair, drawn[0], clock, cost + 1e-6)
        weights.append(max(cell[0, WEIGHT], phased, bounds.pair_bounds(*np.array([pair]).T)[0]))
        costs.append(cost)
    return np.array(weights), np.array(costs)
