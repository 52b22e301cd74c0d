"""Searches for arcs of any number of revolutions that cost less than a bound on them.

It shares no code with the bounds. Cells are put on the valleys, the folds, the perihelia and the
places where both ends line up with the Sun. In each, a search descends from the best of many arcs.
"""

import math

import numba
import numpy as np

from arpsolve.astro.arc_limits import NORTH, ArcLimits, least_distance
from arpsolve.astro.bounds.boxes import batches as boxes
from arpsolve.astro.bounds.cheapest.pieces import Pair, cost_at
from arpsolve.astro.bounds.cheapest.search import (
    Effort,
    least_over,
    new_pieces,
)
from arpsolve.astro.bounds.cheapest.whole_turns import least_for_whole_turns
from arpsolve.astro.bounds.primer import least_speeds
from arpsolve.astro.bounds.regions import ANY_TILT, Region, cover_of
from arpsolve.astro.bounds.screen import points_of, speeds_between
from arpsolve.astro.bounds.smoothness import coarseness
from arpsolve.astro.bounds.stencil import place
from arpsolve.astro.cheapest_arc import Charge, charged, cheapest_arc, cost_of_arc, ends_of
from arpsolve.astro.elements import orbit_of
from arpsolve.astro.kepler import eccentric_anomaly, state_at, state_of
from arpsolve.astro.lambert import geometry_of
from arpsolve.astro.perturbed.chains import LINK_COLUMNS, OFF_DRIFT, OFF_PLACE, OFF_VELOCITY
from arpsolve.astro.revolutions import Branch, lambert_on
from arpsolve.astro.vectors import cross, distance, norm
from arpsolve.problems.mission.cell_weights import Weighing
from arpsolve.problems.mission.lattice_weights import orbits_on
from arpsolve.problems.mission.limits import charge_under
from degenerate_orbits import START, degenerate_bodies
from hunt import DEAREST, pair_of

FREE = Charge(), Charge()
CHARGES = (
    FREE,
    FREE,
    (Charge(3.0), Charge()),
    (Charge(0.0, 7.67), Charge()),
    (Charge(), Charge(5.0)),
)
COST, OPPOSED, CHORD, PERIHELIA = range(4)
DEGENERATE = "degenerate"
_SLOWER_THAN_RADIAL = 15.0
"""km/s."""
_CHORD_NOISE = 3e-6
"""km²/s. Rounding turns a short chord, so a computed cost can be this much over its length too low.
Against 50 digits, the most that a search found was half of it. A bound is on the exact cost."""


def orbits_of(kind, seed):
    if kind == DEGENERATE:
        return np.array([orbit_of(body, START) for body in degenerate_bodies(seed)[1][:2]])
    orbits = pair_of(kind, seed).orbits
    return np.array([orbits[-1], orbits[0]])


@numba.njit(nogil=True)
def _measure(pair, what, depart, arrive):
    r1, r2 = np.array(state_at(pair.origin, depart)[0]), np.array(state_at(pair.target, arrive)[0])
    if what == COST:
        noise = _CHORD_NOISE / max(np.sqrt(((r1 - r2) ** 2).sum()), 1e-100)
        return cost_at(pair, depart, arrive - depart) + noise
    n1, n2 = np.sqrt((r1 * r1).sum()), np.sqrt((r2 * r2).sum())
    if what == OPPOSED:
        return (r1 * r2).sum() / (n1 * n2)
    return ((r1 - r2) ** 2).sum() / (n1 * n2) if what == CHORD else n1 * n2


@numba.njit(nogil=True)
def _descend(pair, what, box, start, stride, moves):
    """`box` holds the ranges of departure, flight and arrival."""
    (depart, arrive), best = start, np.inf
    for k in range(len(moves)):
        d = min(max(depart + stride * moves[k, 0] * (k > 0), box[0, 0]), box[0, 1])
        a = arrive + stride * moves[k, 1] * (k > 0)
        a = min(max(a, box[2, 0], d + box[1, 0]), box[2, 1], d + box[1, 1])
        value = _measure(pair, what, d, a) if a >= max(box[2, 0], d + box[1, 0]) else np.inf
        if value < best:
            depart, arrive, best, stride = d, a, value, stride * 1.6
        else:
            stride *= 0.92
    return best, depart, arrive


@numba.njit(nogil=True)
def _cheapest_in(pair, box, starts, moves):
    costs = np.array([_descend(pair, COST, box, (d, a), 0.0, moves[0, :1])[0] for d, a in starts])
    best, stride = np.inf, 0.1 * max(box[0, 1] - box[0, 0], box[2, 1] - box[2, 0])
    for rank, k in enumerate(np.argsort(costs)[: len(moves)]):
        start = starts[k, 0], starts[k, 1]
        best = min(best, _descend(pair, COST, box, start, stride, moves[rank])[0])
    return best


@numba.njit(nogil=True)
def _branch_at(pair, depart, arrive):
    ends = state_at(pair.origin, depart), state_at(pair.target, arrive)
    return cheapest_arc(*ends, (arrive - depart) * 86400.0, pair.origin[10], pair.charges, None)[1][
        0
    ]


def _to_fold(pair, depart, arrive, last):
    """Where the cheapest arc changes its revolutions, between two arrivals."""
    first = _branch_at(pair, depart, arrive)
    for _ in range(30):
        middle = 0.5 * (arrive + last)
        arrive, last = (
            (middle, last) if _branch_at(pair, depart, middle) == first else (arrive, middle)
        )
    return depart, arrive


def cells_of(pair, random, count):
    """Each is a `Region` and the point that it was put on."""
    period = math.tau / max(pair.origin[2], pair.target[2])
    longest = period * random.choice([0.05, 1.0, 2.2, 2.2, 6.0])
    anywhere = np.array([[-1e6, 1e6], [min(1.0, longest / 4), longest], [-1e6, 1e6]])
    for k in range(count):
        depart = random.uniform(0, 3000)
        point = depart, depart + random.uniform(*anywhere[1])
        what = (COST, OPPOSED, COST, CHORD, None, PERIHELIA, None, COST)[k % 8]
        if what is not None:
            moves = random.normal(size=(random.choice([20, 200]), 2))
            point = _descend(pair, what, anywhere, point, period / 20, moves)[1:]
        elif k % 8 == 4:
            point = _to_fold(pair, *point, min(point[1] + period / 2, depart + longest))
        yield _cell_around(point, period, anywhere[1], random), point


def _cell_around(point, period, flights, random):
    sizes = period / 8 * 10 ** -random.uniform(0, random.choice([1, 4]), 2)
    sizes[1] = sizes[random.integers(2)]
    depart, arrive = (
        (t - s * u, t + s * (1 - u)) for t, s, u in zip(point, sizes, random.random(2), strict=True)
    )
    flight = max(arrive[0] - depart[1], flights[0]), min(arrive[1] - depart[0], flights[1])
    depart = max(depart[0], arrive[0] - flight[1]), min(depart[1], arrive[1] - flight[0])
    arrive = max(arrive[0], depart[0] + flight[0]), min(arrive[1], depart[1] + flight[1])
    return Region(depart, flight, arrive, ANY_TILT)


def _cheapest_of(pair, region, point, random):
    box = np.array(region[:3])
    starts = random.uniform(box[::2, 0], box[::2, 1], (300, 2))
    starts[::3] = point + (starts[::3] - point) * 10 ** -random.uniform(0, 4, (100, 1))
    return _cheapest_in(pair, box, starts, random.normal(size=(5, 120, 2)))


def _limited(pair, region, random):
    """The pair under limits that pass through its cheapest arc at some point of the region."""
    depart = random.uniform(*region.depart)
    flight = np.clip(random.uniform(*region.arrive) - depart, *region.flight)
    ends = state_at(pair.origin, depart), state_at(pair.target, depart + flight)
    cost, branch = cheapest_arc(*ends, flight * 86400.0, pair.origin[10], pair.charges, None)
    v1, v2 = lambert_on(branch, ends[0][0], ends[1][0], flight * 86400.0, pair.origin[10])
    first, second = np.subtract(v1, ends[0][1]), np.subtract(v2, ends[1][1])
    speed, arc = math.hypot(*first), ((ends[0][0], v1), (ends[1][0], v2))
    every = {
        "launch_speed": speed,
        "declination": abs(first @ NORTH) / speed,
        "arrival_speed": math.hypot(*second),
        "sun_distance": least_distance(*arc, flight * 86400.0, pair.origin[10]),
        "acceleration": cost / (flight * 86400.0),
    }
    chosen = random.choice([*every, "launcher"], random.choice([1, 1, 2]), replace=False)
    limits = ArcLimits(**{key: float(every[key]) for key in chosen if key in every})
    if not math.isfinite(speed):
        return pair._replace(limits=ArcLimits())
    if "launcher" not in chosen:
        return pair._replace(limits=limits)
    c3 = np.sort(speed**2 * np.append(random.uniform(0.5, 1.5, 5), 1.5))
    curve = np.column_stack([c3, np.cumprod(random.choice([1, 0.99, 0.8, 0.3], 6))])
    limits = limits._replace(
        launch_speed=min(limits.launch_speed, math.sqrt(c3[-1])), launcher=curve, exhaust_speed=3.0
    )
    return pair._replace(charges=(charge_under(limits), pair.charges[1]), limits=limits)


def hunt_cells(kind, seed, count=24, limited=False):
    """For each cell: the cheapest arc found, the highest of several bounds, and a close bound."""
    random = np.random.default_rng(seed)
    free, pieces, found = Pair(*orbits_of(kind, seed), CHARGES[seed % 5]), new_pieces(3000), []
    for region, point in cells_of(free, random, count):
        pair = _limited(free, region, random) if limited else free
        if (cost := _cheapest_of(pair, region, point, random)) < DEAREST:
            efforts = [
                Effort(0.0, cost * random.uniform(1, 1.2) + 1e-3, 0.0, 60),
                Effort(0.0, cost + 10 ** random.uniform(-3, 1), 0.02 * cost, 200),
                Effort(0.0, math.inf, 1e-4 * cost + 1e-5, 3000),
            ]
            bounds = [least_over(pair, region, effort, pieces).bound for effort in efforts]
            found.append((cost, max(bounds), bounds[-1]))
    return np.array(found).reshape(-1, 3)


@numba.njit(nogil=True)
def _whole_turns_bound(pair, region, enough, scratch):
    cover = cover_of(region)
    coarse, _ = coarseness(pair.origin, pair.target, cover)
    if coarse > 1.0:
        return 0.0
    place(pair.origin, pair.target, cover, scratch.stencil)
    return least_for_whole_turns(
        pair[:3], region, enough, (scratch.stencil, coarse), scratch.chords
    )


def hunt_whole_turns(kind, seed, count=24):
    """For cells in which both ends nearly meet: the cheapest arc found, and its bound as such.

    The flights are long, so the one arc that this bound leaves out is nearly radial, and dear.
    """
    random, scratch, found = np.random.default_rng(seed), new_pieces(0).scratch, []
    pair = Pair(*orbits_of(kind, seed), CHARGES[seed % 5])
    period = math.tau / pair.origin[2]
    anywhere = np.array([[-1e6, 1e6], [0.4 * period, 3.3 * period], [-1e6, 1e6]])
    for _ in range(count):
        depart = random.uniform(0, period)
        point = depart, depart + period * random.integers(1, 4)
        moves = random.normal(size=(random.choice([20, 60, 300]), 2))
        point = _descend(pair, CHORD, anywhere, point, period / 20, moves)[1:]
        region = _cell_around(point, period, anywhere[1], random)
        if (cost := _cheapest_of(pair, region, point, random)) < _SLOWER_THAN_RADIAL:
            ceilings = cost * random.uniform(1, 1.2) + 1e-6, cost + 10 ** random.uniform(-3, 1)
            found.append(
                (cost, max(_whole_turns_bound(pair, region, c, scratch) for c in ceilings))
            )
    return np.array(found).reshape(-1, 2)


@numba.njit(nogil=True)
def _link_for(orbit, time, errors):
    """A link whose a, e, phase and axes are out by these errors, and how far the body strays."""
    link = np.zeros(LINK_COLUMNS)
    link[:11] = orbit
    link[0], link[1] = orbit[0] * (1 + errors[0]), orbit[1] * (1 + errors[1] * (1 - orbit[1]))
    link[2] = orbit[2] * (1 + errors[0]) ** -1.5
    link[3] += (orbit[2] - link[2]) * time + errors[2] * (1 - orbit[1]) ** 1.5
    pole = np.cross(orbit[4:7], orbit[7:10])
    link[4:7] = orbit[4:7] * math.cos(errors[3]) + pole * math.sin(errors[3])
    pole = np.cross(link[4:7], orbit[7:10])
    link[7:10] = orbit[7:10] * math.cos(errors[4]) + pole * math.sin(errors[4])
    real, near = state_at(orbit, time), state_at(link[:11], time)
    link[OFF_VELOCITY] = distance(real[1], near[1])
    link[OFF_PLACE] = distance(real[0], near[0]) / norm(real[0])
    link[OFF_DRIFT] = link[OFF_PLACE] * math.sqrt(orbit[10] / norm(real[0]))
    return link


@numba.njit(nogil=True)
def _box_share(pair, point, shape, batch):
    """The bound of a box as a share of the cost of one arc in it, under that very ceiling.

    `point` holds the departure, the flight, the target's phase, and where the arc lies in each
    range of the box. `shape` holds the radii of those ranges, the arc's branch, and the errors of
    the links that stand for both bodies.
    """
    (radii, branch, errors), target, mu = shape, pair.target.copy(), pair.origin[10]
    target[3] += point[2]
    times = point[0], point[0] + point[1]
    ends = state_at(pair.origin, times[0]), state_at(target, times[1])
    arc = lambert_on(branch, ends[0][0], ends[1][0], point[1] * 86400.0, mu)
    cost = charged(pair.charges[0], distance(arc[0], ends[0][1]) ** 2)
    cost += charged(pair.charges[1], distance(arc[1], ends[1][1]) ** 2)
    cost += _CHORD_NOISE / max(distance(ends[0][0], ends[1][0]), 1e-100) + 1e-7
    if not cost < DEAREST:
        return 0.0
    links = (
        _link_for(pair.origin, times[0], errors[0]),
        _link_for(target, times[1], errors[1]),
    )
    for end, orbit in enumerate(links):
        mean = orbit[3] + orbit[2] * times[end]
        anomaly = mean + orbit[1] * eccentric_anomaly(mean, orbit[1])[0]
        batch[2 * end], batch[2 * end + 1] = anomaly + point[3 + end] * radii[end], radii[end]
    momentum = norm(cross(ends[0][0], arc[0]))
    batch[4], batch[5] = momentum * (1 + point[5] * radii[2]), momentum * radii[2]
    batch[boxes.CEILING] = cost
    orbits = orbits_on(Weighing((), pair.charges, None, 0.0), links)
    boxes.bound_batch(orbits, batch.ravel(), 1)
    return batch[boxes.BOUND, 0] / cost


@numba.njit(nogil=True)
def _highest_share(pair, shape, box, starts, moves):
    batch, highest = np.ones((boxes.ROWS, boxes.BATCH)), 0.0
    shares = np.array([_box_share(pair, start, shape, batch) for start in starts])
    for rank, k in enumerate(np.argsort(-shares)[: len(moves)]):
        point, best, stride = starts[k], shares[k], 0.02
        for move in moves[rank]:
            near = np.minimum(np.maximum(point + stride * move * (box[1] - box[0]), box[0]), box[1])
            share = _box_share(pair, near, shape, batch)
            if share > best:
                point, best, stride = near, share, min(stride * 1.6, 0.1)
            else:
                stride *= 0.94
        highest = max(highest, best)
    return highest


def hunt_boxes(kind, seed, shapes=6, strays=False):
    """The highest share of an arc's cost that the bound of a box round it is found to reach.

    It is infinite if a box that holds an arc is taken to have none. Half start in its corners.
    With `strays`, the box knows the orbits only as closely as the links of real ones do.
    """
    random, pair = np.random.default_rng(seed), Pair(*orbits_of(kind, seed), CHARGES[seed % 5])
    period, shares = math.tau / pair.origin[2], []
    for _ in range(shapes):
        radii = 0.5 * 10 ** -(random.uniform(0, 1, 3) * random.choice([1.5, 3, 12]))
        revolutions = int(random.choice([0, 0, 1, 1, 2]))
        branch = Branch(revolutions, bool(random.random() < 0.1), bool(random.random() < 0.5))
        longest = min(period, math.tau / pair.target[2] * 3) * (
            revolutions + random.choice([0.3, 1.2])
        )
        box = np.array(
            [[0, longest / 500, -math.pi, -1, -1, -1], [period, longest, math.pi, 1, 1, 1]]
        )
        starts = random.uniform(*box, (1000, 6))
        starts[::2, 2] *= 10 ** -random.uniform(0, 5, 500)
        starts[:500, 3:] = np.sign(starts[:500, 3:])
        moves = random.normal(size=(4, 300, 6))
        errors = random.normal(size=(2, 5)) * 3e-4 * (random.random((2, 5)) < 0.4 * strays)
        shares.append(_highest_share(pair, (radii, branch, errors), box, starts, moves))
    return max(shares)


@numba.njit(nogil=True)
def _conic(origin, target, point):
    """The cheaper way of the conic through two eccentric anomalies with this x."""
    ends = [
        state_of(o, (math.sin(t), math.cos(t))) for o, t in ((origin, point[0]), (target, point[1]))
    ]
    shape = geometry_of(ends[0][0], ends[1][0], origin[10])
    both, free = ends_of(shape, ends[0][1], ends[1][1]), (Charge(0.0, 0.0), Charge(0.0, 0.0))
    short = cost_of_arc(both, 1.0, shape.lam, point[2], free)
    long = cost_of_arc(both, -1.0, -shape.lam, point[2], free)
    return min(short, long) if abs(shape.lam) < 1 else np.inf


@numba.njit(nogil=True)
def _cheapest_conic(origin, target, starts, moves):
    costs, least = np.array([_conic(origin, target, start) for start in starts]), np.inf
    for rank, k in enumerate(np.argsort(costs)[: len(moves)]):
        point, best, stride = starts[k], costs[k], 0.1
        for move in moves[rank]:
            cost = _conic(origin, target, point + stride * move)
            if cost < best:
                point, best, stride = point + stride * move, cost, stride * 1.6
            else:
                stride *= 0.94
        least = min(least, best)
    return least


def hunt_orbits(kind, seed):
    """The cheapest transfer found at any phase, then the screen's bound and the primer's."""
    random, orbits, pair = np.random.default_rng(seed), orbits_of(kind, seed), np.array([[0], [1]])
    starts = random.uniform((0, 0, -1), (math.tau, math.tau, 1), (4000, 3))
    cost = _cheapest_conic(*orbits, starts, random.normal(size=(10, 800, 3)))
    return cost, speeds_between(points_of(orbits), *pair)[0], least_speeds(orbits, *pair)[0]
