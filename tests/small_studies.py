"""Seeded small missions under a designer's limits and aims, and the best timing of each sequence.

Only the bodies' states and one Lambert arc are shared with the search. Every branch is priced here,
and tested against the limits by other formulas. Each sequence is timed on a grid of days, and then
on finer grids round its best dates.
"""

import itertools
import math
from pathlib import Path

import numba
import numpy as np

import arpsolve
from arpsolve.astro.elements import orbit_of
from arpsolve.astro.kepler import ephemeris
from arpsolve.astro.perturbed.knots import states_on
from arpsolve.astro.perturbed.orbits import TimeWindow, real_orbit
from arpsolve.astro.revolutions import Branch, lambert_on
from small_catalogues import START, write_catalogue

MU, AU, DAY, G0 = 1.32712440018e11, 149_597_870.7, 86_400.0, 9.80665e-3
TILT = math.radians(23.4392911111)
RULES = (
    "max_c3",
    "max_declination",
    "max_arrival_speed",
    "min_sun_distance",
    "max_acceleration",
    "max_stay",
    "stays",
    "windows",
    "exclude",
    "launcher",
    "visits",
    "value",
)
_STEPS, _ZOOMS, _SHARPENED, _BRANCHES = 90, 9, 6, 14


@numba.njit(nogil=True)
def _nearest(r1, v1, r2, seconds):
    """The least distance of a conic from the Sun, from the time to its next perihelion."""
    radius, climb, energy = np.sqrt((r1 * r1).sum()), (r1 * v1).sum(), (v1 * v1).sum()
    a = 1 / (2 / radius - energy / MU)
    along, across = 1 - radius / a, climb / np.sqrt(MU * abs(a))
    if a > 0:
        e = np.hypot(along, across)
        mean = (across - np.arctan2(across, along)) % (2 * np.pi)
    else:
        e = np.sqrt(along**2 - across**2)
        mean = np.arcsinh(across / e) - across
    passes = 0 <= mean * np.sqrt(abs(a) ** 3 / MU) <= seconds
    return a * (1 - e) if passes else min(radius, np.sqrt((r2 * r2).sum()))


@numba.njit(nogil=True)
def _arcs(leaving, meeting, departs, arrives, longest):
    """[figure, branch, departure, arrival]: both v∞, the declination, and the least distance."""
    out = np.full((4, _BRANCHES, len(departs), len(arrives)), np.nan)
    for d in range(len(departs)):
        for a in range(len(arrives)):
            days, s1, s2 = arrives[a] - departs[d], leaving[:, d], meeting[:, a]
            for k in range(_BRANCHES if 1 <= days <= longest else 0):
                branch = Branch((k + 2) // 4, k % 2 == 1, k // 2 % 2 == 1)
                ends = lambert_on(
                    branch, (s1[0], s1[1], s1[2]), (s2[0], s2[1], s2[2]), days * DAY, MU
                )
                if not np.isnan(ends[0][0]):
                    v1, v2 = np.array(ends[0]), np.array(ends[1])
                    u = v1 - s1[3:]
                    out[0, k, d, a] = speed = np.sqrt((u * u).sum())
                    out[1, k, d, a] = np.sqrt(((v2 - s2[3:]) ** 2).sum())
                    out[2, k, d, a] = np.arcsin((u[1] * np.sin(TILT) + u[2] * np.cos(TILT)) / speed)
                    out[3, k, d, a] = _nearest(s1[:3], v1, s2[:3], days * DAY) / AU
    return out


def launcher_cost(rules, speeds):
    c3, mass = np.transpose(rules["launcher"])
    return G0 * rules["isp"] * np.log(mass[0] / np.interp(speeds**2, c3, mass, right=np.nan))


class Trials:
    """Times the sequences of one catalogue under any rules, with its window and its bodies."""

    def __init__(self, problem, keywords):
        self.names, self.size, self.window = problem.names, problem.size, keywords["end"] - START
        self.bodies = {k: problem.body(k) for k in range(-1, problem.size + 1)}
        self.times, self.longest = np.linspace(0, self.window, _STEPS + 1), keywords["max_flight"]
        self.coarse, self.knots = {}, None
        if keywords.get("perturbed"):
            span = TimeWindow(START, -1.0, self.window + 1)
            self.knots = {k: real_orbit(body, span).knots for k, body in self.bodies.items()}

    def states(self, body, times):
        if self.knots:
            return states_on(self.knots[body], times)
        return ephemeris(orbit_of(self.bodies[body], START), times)

    def arcs(self, pair, departs, arrives):
        is_coarse = departs is self.times
        if not (is_coarse and pair in self.coarse):
            ends = self.states(pair[0], departs), self.states(pair[1], arrives)
            found = _arcs(*ends, departs, arrives, self.longest)
            if not is_coarse:
                return found
            self.coarse[pair] = found
        return self.coarse[pair]

    def costs(self, rules, pair, departs, arrives, is_last):
        first, second, declination, nearest = self.arcs(pair, departs, arrives)
        is_first, is_home = pair[0] == -1, pair[1] == self.size
        spent = np.maximum(second - rules.get("return_speed", 0) * is_home, 0)
        if is_first and "launcher" in rules:
            costs = spent + launcher_cost(rules, first)
        else:
            costs = spent = spent + np.maximum(first - rules.get("launch_speed", 0) * is_first, 0)
        keeps = nearest >= rules.get("min_sun_distance", 0)
        flights = DAY * np.maximum(arrives - departs[:, None], 1)
        keeps &= spent <= 1e-6 * rules.get("max_acceleration", np.inf) * flights
        if is_first:
            keeps &= first**2 <= rules.get("max_c3", np.inf)
            keeps &= np.degrees(abs(declination)) <= rules.get("max_declination", 90)
        if is_last:
            keeps &= second <= rules.get("max_arrival_speed", np.inf)
        opens, closes = rules.get("windows", {}).get(self.bodies[pair[1]].name, (-np.inf, np.inf))
        keeps &= (opens <= START + arrives) & (START + arrives <= closes)
        return np.where(keeps & ~np.isnan(costs), costs, np.inf).min(axis=0)

    def may_stay(self, rules, body, arrives, departs):
        waits, name = departs - arrives[:, None], self.names[body]
        least = rules.get("stays", {}).get(name, rules.get("stay", 0))
        allowed = (waits >= least) & (waits <= rules.get("max_stay", np.inf))
        if "min_sun_distance" in rules:
            days = np.linspace(0, self.window, 8 * int(self.window))
            distances = np.linalg.norm(self.states(body, days)[:3], axis=0) / AU
            inside = days[distances < rules["min_sun_distance"] + 1e-6]
            allowed &= np.searchsorted(inside, arrives)[:, None] == np.searchsorted(inside, departs)
        return allowed

    def on_grids(self, rules, order, grids):
        """The least cost of an order, and its dates, with one grid for each of those."""
        pairs, ready = list(itertools.pairwise((-1, *order))), np.zeros(len(grids[0]))
        ready[START + grids[0] > rules.get("launch_by", np.inf)], choices = np.inf, []
        for k, pair in enumerate(pairs):
            totals = ready[:, None] + self.costs(
                rules, pair, *grids[2 * k : 2 * k + 2], pair is pairs[-1]
            )
            ready, choices = totals.min(axis=0), [*choices, totals.argmin(axis=0)]
            if pair is not pairs[-1]:
                allowed = self.may_stay(rules, pair[1], *grids[2 * k + 1 : 2 * k + 3])
                totals = np.where(allowed, ready[:, None], np.inf)
                ready, choices = totals.min(axis=0), [*choices, totals.argmin(axis=0)]
        path = [ready.argmin()]
        for choice in reversed(choices):
            path.insert(0, choice[path[0]])
        return ready.min(), np.array([grid[k] for grid, k in zip(grids, path, strict=True)])

    def sharpened(self, rules, order, cost, dates):
        for zoom in range(_ZOOMS if cost < np.inf else 0):
            offsets = self.times[1] * 0.45**zoom * np.arange(-6, 7) / 3
            grids = [np.clip(date + offsets, 0, self.window) for date in dates]
            cost, dates = self.on_grids(rules, order, grids)
        return cost

    def every_sequence(self, rules):
        """The value and the cost of each sequence that can be flown, by its names."""
        counts = range(1, rules["visit"] + 1) if "maximise" in rules else [rules["visit"]]
        allowed = [k for k in range(self.size) if self.names[k] not in rules.get("exclude", ())]
        found, end = [], (self.size,) * ("return_to" in rules)
        for visits in (own for count in counts for own in itertools.permutations(allowed, count)):
            if {self.names[k] for k in visits} >= set(rules.get("include", ())):
                cost, dates = self.on_grids(
                    rules, visits + end, [self.times] * 2 * len(visits + end)
                )
                value = sum(VALUES[k] if rules.get("maximise") == "value" else 1 for k in visits)
                found.append((value * ("maximise" in rules), cost, visits, dates))
        budget = rules.get("max_delta_v", np.inf)
        found.sort(key=lambda own: (own[1] > 1.1 * budget, -own[0], own[1]))
        return {
            tuple(self.names[k] for k in visits): (value, cost)
            for rank, (value, rough, visits, dates) in enumerate(found)
            if (
                cost := self.sharpened(rules, visits + end, rough, dates)
                if rank < _SHARPENED
                else rough
            )
            < budget
        }


VALUES = 3.5, 1.0, 7.25, 0.0, 2.5, 3.5


def valued_catalogue(seed, size, kind):
    path = write_catalogue(f"{seed}.csv", size, seed, kind)
    lines = zip(path.read_text().splitlines(), ["value", *VALUES], strict=False)
    Path(path).write_text("\n".join(f"{line},{value}" for line, value in lines))
    return path


def cutting(rule, best, random):
    """The keywords of a rule that, as a rule, does not allow the mission `best`."""
    legs, share = best["legs"], random.uniform(0.6, 0.95)
    name = legs[0]["target_name"]
    stay = legs[1]["wait"] if len(legs) > 1 else 0.0
    if rule == "launcher":
        c3 = np.cumsum([random.choice([0, 2.0]), *random.uniform(2, 15, 5)])
        mass = 4000 * np.cumprod([1, *random.choice([1, 0.95, 0.85, 0.5], 5)])
        return {"launcher": np.column_stack([c3, mass]).tolist(), "isp": random.uniform(220, 450)}
    if rule in ("visits", "value"):
        return {
            "maximise": rule,
            "visit": 3,
            "max_delta_v": best["cost"] * random.uniform(0.8, 2.2),
        }
    opens = START + random.uniform(0.1, 0.5) * (best["mission"]["end_mjd"] - START)
    least_stay = best["mission"]["stay"]
    limits = {
        "max_c3": share * best["launch"]["c3"],
        "max_declination": max(share * abs(best["launch"]["declination"]), 0.2),
        "max_arrival_speed": share * best["arrival"]["speed"],
        "min_sun_distance": min(best["least_sun_distance"] + random.uniform(0.005, 0.04), 1.0),
        "max_acceleration": share
        * max(1e6 * leg["delta_v"] / (DAY * leg["flight"]) for leg in legs)
        + 1e-5,
        "max_stay": least_stay + random.choice([0, 0.5]) * (stay - least_stay + 1e-9),
        "stays": {name: stay + random.uniform(20, 150)},
        "windows": {name: (opens, opens + random.uniform(20, 150))},
        "exclude": [name],
    }
    return {rule: limits[rule]}


def small_study(seed):
    """A file in the working folder, the keywords of a plan without the rules, and those with."""
    random, rule = np.random.default_rng([seed, 7]), RULES[seed % len(RULES)]
    window = random.uniform(600, 1300)

    def maybe(chance, **keywords):
        return keywords if random.random() < chance else {}

    keywords = {"visit": int(random.choice([1, 2, 2])), "start": START, "end": START + window}
    keywords |= {"max_flight": random.uniform(250, 600), "stay": random.uniform(0, 40)}
    keywords |= maybe(0.3, launch_by=START + random.uniform(0.2, 0.5) * window)
    keywords |= maybe(0.35, top=int(random.integers(2, 4)))
    keywords |= maybe(0.15, include=["rock 1"]) if rule != "exclude" else {}
    keywords |= maybe(0.7, launch_speed=random.uniform(1, 5)) if rule != "launcher" else {}
    needs_end = rule in ("max_arrival_speed", "max_stay", "stays")
    keywords |= maybe(1 if needs_end else 0.4, return_to="Earth", return_speed=random.uniform(0, 5))
    keywords |= {"perturbed": True} if seed % 7 == 6 else {}
    file = valued_catalogue(seed, int(random.integers(4, 6)), int(random.choice([0, 2])))
    best = arpsolve.plan(file, **keywords | {"top": 1}, gap=0.2, workers=1).to_dict()
    second = str(random.choice(["max_c3", "max_declination", "min_sun_distance"]))
    other = cutting(second, best, random) if random.random() < 0.25 and rule != "launcher" else {}
    return file, keywords, keywords | other | cutting(rule, best, random)


def faults_beside(result, theirs, gap):
    """How a result falls short of the values and the costs that others have found, by sequence."""
    document, size = result.to_dict(), result.problem.size
    listed = [tour for tour in (document, *document["alternatives"]) if tour["legs"]]
    ours = {
        tuple(leg["target_name"] for leg in tour["legs"] if leg["target"] != size): (
            tour.get("value", 0),
            tour["cost"],
        )
        for tour in listed
    }
    last = list(ours.values())[-1] if len(ours) == result.settings["top"] else (-1, math.inf)
    best_value = document.get("value") or 0

    def is_matched(names, value, cost):
        own_value, own_cost = ours.get(names, last)
        return (-own_value, own_cost - gap(own_cost) if own_cost < math.inf else own_cost) <= (
            -value,
            cost,
        )

    holds = {
        "bound too high": all(
            result.lower_bound <= c for v, c in theirs.values() if v >= best_value
        ),
        "upper bound too low": all(v <= (result.upper_bound or 0) for v, _ in theirs.values()),
        "mission missed": all(is_matched(names, *own) for names, own in theirs.items()),
        "gap left open": document["summary"].startswith(("solved", "optimal", "infeasible")),
        "not verified": not listed or arpsolve.verify(result) == [],
        "in doubt": not any(
            "below" in warning and "bound" in warning for warning in result.warnings
        ),
    }
    return [fault for fault, is_right in holds.items() if not is_right]


def faults_of_study(seed):
    """Plans one such study. Returns its faults beside every sequence, and if its rule binds."""
    file, free, keywords = small_study(seed)
    trials = Trials(arpsolve.load_mission(file, **free), free)
    theirs, result = trials.every_sequence(keywords), arpsolve.plan(file, **keywords, workers=1)
    if "maximise" in keywords:
        unbounded = trials.every_sequence(keywords | {"max_delta_v": np.inf})
        binds = max(unbounded.values(), default=(0,))[0] > (result.value or 0)
    else:
        binds = (
            abs(result.cost / min(cost for _, cost in trials.every_sequence(free).values()) - 1)
            > 0.003
        )
    return faults_beside(result, theirs, lambda cost: 0.001 * cost + 1e-5), bool(binds)
