"""Seeded small missions with flybys under a designer's limits, beside an optimiser on pykep."""

import itertools
import math

import numpy as np
from scipy.optimize import minimize

import arpsolve
from flyby_missions import DAY, Peer
from small_catalogues import START
from small_studies import (
    AU,
    TILT,
    VALUES,
    _nearest,
    cutting,
    faults_beside,
    launcher_cost,
    valued_catalogue,
)

RULES = (
    "max_c3",
    "max_declination",
    "max_arrival_speed",
    "min_sun_distance",
    "windows",
    "launcher",
    "visits",
    "value",
)
_DRAWS, _IMPROVED = 2500, 6


class LimitedPeer(Peer):
    """Prices one sequence as `Peer` does, on only those arcs that keep the limits."""

    def keeps(self, leg, dates, ends, arc):
        rules, (r1, own, r2), (first, second) = self.rules, ends, np.array(arc)
        north = abs(first[1] * math.sin(TILT) + first[2] * math.cos(TILT)) / math.hypot(*first)
        if not leg and (
            first @ first > rules.get("max_c3", math.inf)
            or math.degrees(math.asin(north)) > rules.get("max_declination", 90)
        ):
            return False
        if leg == len(self.stops) - 1 and math.hypot(*second) > rules.get(
            "max_arrival_speed", math.inf
        ):
            return False
        opens, closes = rules.get("windows", {}).get(self.stops[leg], (-math.inf, math.inf))
        least, seconds = rules.get("min_sun_distance"), (dates[1] - dates[0]) * DAY
        is_clear = (
            not least or _nearest(np.array(r1), first + own, np.array(r2), seconds) >= least * AU
        )
        return opens <= dates[1] <= closes and is_clear

    def _leaving(self, leg, arriving, leaving):
        if leg or "launcher" not in self.rules:
            return super()._leaving(leg, arriving, leaving)
        return float(np.nan_to_num(launcher_cost(self.rules, math.hypot(*leaving)), nan=1e6))


def every_sequence(problem, rules, seed):
    """The value and the least cost that the optimiser finds for each sequence, by its names."""
    counts = range(1, rules["visit"] + 1) if "maximise" in rules else [rules.get("visit", 0)]
    orders = [own for count in counts for own in itertools.permutations(problem.names, count)]
    orders, random, found = (
        [tuple(rules["sequence"])] if "sequence" in rules else orders,
        np.random.default_rng(seed),
        [],
    )
    for order in orders:
        peer = LimitedPeer(problem, rules, [*order, *[rules.get("to")] * ("to" in rules)])
        value = sum(
            VALUES[int(name[-1])] if rules.get("maximise") == "value" else 1
            for name in order
            if "maximise" in rules
        )
        starts = random.random((_DRAWS // len(orders), 2 * len(peer.stops)))
        found += sorted(
            ((peer.cost(x), value, order, peer, x) for x in starts), key=lambda own: own[0]
        )[:3]
    budget = rules.get("max_delta_v", 1e5)
    found.sort(key=lambda own: (own[0] > min(2 * budget + 2, 1e5), -own[1], own[0]))
    for _, value, order, peer, start in found[:_IMPROVED]:
        best = minimize(
            peer.cost, start, method="Nelder-Mead", options={"maxfev": 400, "fatol": 1e-6}
        )
        found.append((best.fun, value, order))
    found.sort(key=lambda own: -own[0])
    return {order: (value, cost) for cost, value, order, *_ in found if cost < budget}


def small_flyby_study(seed):
    """A file in the working folder or None, the keywords without the rule, and those with."""
    random, rule = np.random.default_rng([seed, 8]), RULES[seed % len(RULES)]
    window = random.uniform(500, 900)
    keywords = {"start": START, "end": START + window, "max_flight": random.uniform(250, 450)}
    keywords |= {} if rule == "launcher" else {"launch_speed": random.uniform(0, 2.5)}
    file = valued_catalogue(seed, 3, 2)
    if rule in ("visits", "value", "windows") or random.random() < 0.5:
        keywords |= {"visit": 2, "flyby": True, "top": int(random.choice([1, 1, 2]))}
        keywords |= {"rendezvous": ["last"]} if random.random() < 0.3 else {}
    else:
        file, keywords = (
            None,
            keywords | {"sequence": ["Venus"], "to": str(random.choice(["Earth", "Mars"]))},
        )
    best = arpsolve.plan(file, **keywords | {"top": 1}, gap=0.3, workers=1).to_dict()
    return file, keywords, keywords | cutting(rule, best, random), best["cost"]


def faults_of_flyby_study(seed):
    """Plans one such study. Returns its faults beside the optimiser, and whether its rule binds."""
    file, _, keywords, free = small_flyby_study(seed)
    problem = arpsolve.load_mission(file, **keywords)
    theirs, result = (
        every_sequence(problem, keywords, seed),
        arpsolve.solve(problem, gap=0.02, workers=1),
    )
    most = sum(VALUES[:3]) if keywords.get("maximise") == "value" else 3
    binds = (
        (result.value or 0) < most
        if "maximise" in keywords
        else result.lower_bound > free or "launcher" in keywords
    )
    return faults_beside(result, theirs, lambda cost: 0.02 * max(cost, 1)), bool(binds)
