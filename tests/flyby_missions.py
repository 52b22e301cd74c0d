"""Seeded small missions with flybys, and an optimiser of them that shares only their elements.

Its orbits, its Lambert arcs and its junctions are pykep's, and SciPy improves the best of many
random dates. It flies no resonant returns, so its costs are upper bounds.
"""

import itertools
import math
import shlex

import numpy as np
from scipy.optimize import minimize

import arpsolve
from arpsolve.astro.planets import GLOBES
from arpsolve.diagrams.arcs.diagram import Round, first_layers, least_cost, refined
from arpsolve.diagrams.arcs.graph import graph_of
from arpsolve.kernels.threads import Cores
from arpsolve.problems.arp.pykep_engine import pykep
from small_catalogues import START, write_catalogue

MU, AU, DAY = 1.32712440018e11, 149_597_870.7, 86_400.0
_DRAWS, _IMPROVED = 2400, 5


def keywords_of(flags):
    """The keywords of `plan` for some of its flags."""
    words, keywords = shlex.split(flags), {}
    while words:
        name = words.pop(0)[2:].replace("-", "_")
        value = name in ("flyby", "perturbed") or words.pop(0)
        keywords[name] = int(value) if name in ("visit", "assists", "top") else value
    return keywords


def small_flybys(seed):
    """A file in the working folder or None, and the keywords of `plan`."""
    random = np.random.default_rng([seed, 4])
    window = random.uniform(400, 900)

    def maybe(chance, **keywords):
        return keywords if random.random() < chance else {}

    def planet():
        return str(random.choice(["Venus", "Earth", "Mars"]))

    keywords = {"start": START + 300 * seed % 3000, "max_flight": random.uniform(200, 450)}
    keywords |= {"end": keywords["start"] + window}
    keywords |= maybe(0.6, launch_by=keywords["start"] + random.uniform(0, window / 3))
    keywords |= maybe(0.2, duration=random.uniform(0.6, 0.9) * window)
    keywords |= [{}, {"launch_speed": random.uniform(0, 4)}, {"parking_orbit": 400.0}][seed % 3]
    keywords |= maybe(0.3, min_altitude={planet(): random.uniform(0, 5000)})
    ending = random.choice(
        [{}, {"arrival_speed": random.uniform(0, 5)}, {"capture": [9000.0, 0.8]}]
    )
    ending = {"to": planet(), **ending}
    if seed % 5 == 0:
        return None, keywords | ending | random.choice([{"sequence": [planet()]}, {"assists": 1}])
    if seed % 5 == 1:
        keywords |= {
            "visit": 1,
            "assists": 1,
            "via": [planet()],
            "flyby": bool(random.random() < 0.5),
        }
    elif seed % 5 == 2:
        keywords |= {
            "sequence": random.permutation(["rock 0", "rock 1", planet()]).tolist(),
            "flyby": True,
        }
    else:
        keywords |= (
            {"visit": 2, "flyby": True} | maybe(0.3, include=["rock 2"]) | maybe(0.3, **ending)
        )
    if keywords["flyby"]:
        keywords |= maybe(0.3, max_flyby_speed=random.uniform(6, 15))
        keywords |= maybe(
            0.4, rendezvous=[str(random.choice(["last", "rock 0"]))], stay=random.uniform(0, 60)
        )
    if "sequence" not in keywords:
        keywords |= maybe(0.3, top=int(random.integers(2, 4)))
    elif keywords["sequence"][-1] == keywords.get("to"):
        del keywords["to"]
    return write_catalogue(f"{seed}.csv", 3, seed, seed // 5 % 3), keywords


def _sequences(keywords, names):
    """Every list of the bodies after the origin."""
    end = [keywords["to"]] if "to" in keywords else []
    orders = (
        [keywords["sequence"]]
        if "sequence" in keywords
        else itertools.permutations(names, keywords.get("visit", 0))
    )
    for order in map(list, orders):
        if set(keywords.get("include", ())) <= set(order):
            yield order + end
            places = range(len(order) + len(end)) if keywords.get("assists") else ()
            for k, planet in itertools.product(
                places, keywords.get("via", ["Venus", "Earth", "Mars"])
            ):
                yield [*order[:k], planet, *order[k:], *end]


class Peer:
    """Prices one sequence from shares of its ranges of launch, flights and waits."""

    def __init__(self, problem, keywords, stops):

        self.pykep, self.rules, self.stops = pykep(), keywords, stops
        bodies = {body.name: body for body in map(problem.body, range(problem.size + 9))}
        self.orbits = [self._orbit(bodies[name]) for name in ("Earth", *stops)]
        targets = [name for name in stops if name.startswith("rock")]
        met = [targets[-1] if name == "last" else name for name in keywords.get("rendezvous", ())]
        self.stops_at = [
            name in targets and (name in met or not keywords.get("flyby")) for name in stops
        ]

    def _orbit(self, body):
        angles = np.radians([body.i, body.om, body.w])
        elements = [body.a * AU, body.e, *angles, self.pykep.m2f(math.radians(body.ma), body.e)]
        return self.pykep.planet(
            self.pykep._keplerian(self.pykep.epoch(body.epoch_mjd - 51_544), elements, MU)
        )

    def dates(self, shares):
        rules, dates = self.rules, []
        time = rules["start"] + shares[0] * (rules.get("launch_by", rules["end"]) - rules["start"])
        last = min(rules["end"], time + rules.get("duration", math.inf))
        for k, (flight, wait) in enumerate(np.reshape(np.append(shares[1:], 0), (-1, 2))):
            dates.append((time, time + 1 + flight * min(rules["max_flight"] - 1, last - time - 1)))
            if time + 1 > last:
                return None
            time = dates[-1][1] + self.stops_at[k] * (rules.get("stay", 0) + wait * 300)
        return dates

    def cost(self, shares):
        dates = self.dates(np.clip(shares, 0, 1))
        return 1e6 if dates is None else self.cost_on(dates)

    def cost_on(self, dates):
        ways = [(0.0, None)]
        for k, (depart, arrive) in enumerate(dates):
            (r1, v1), (r2, v2) = (
                self.orbits[k].eph(depart - 51_544),
                self.orbits[k + 1].eph(arrive - 51_544),
            )
            arcs = []
            for retrograde in (False, True):
                solved = self.pykep.lambert_problem(
                    r1, r2, (arrive - depart) * DAY, MU, retrograde, 4
                )
                arcs += zip(
                    np.subtract(solved.v0, v1).tolist(),
                    np.subtract(solved.v1, v2).tolist(),
                    strict=True,
                )
            arcs = [arc for arc in arcs if self.keeps(k, (depart, arrive), (r1, v1, r2), arc)]
            ways = [
                (
                    min(cost + self._leaving(k, arriving, first) for cost, arriving in ways)
                    + self._meeting(k, second),
                    second,
                )
                for first, second in arcs
            ]
            ways = [way for way in ways if way[0] < 1e5] or [(1e6, [1.0, 0.0, 0.0])]
        return min(cost for cost, _ in ways)

    def keeps(self, leg, dates, ends, arc):
        return True

    def _leaving(self, leg, arriving, leaving):
        speed, rules = math.hypot(*leaving), self.rules
        if not leg and "parking_orbit" in rules:
            circular = GLOBES["Earth"][0] / (GLOBES["Earth"][1] + rules["parking_orbit"])
            return math.sqrt(speed**2 + 2 * circular) - math.sqrt(circular)
        if not leg:
            return max(speed - rules.get("launch_speed", 0), 0)
        if (name := self.stops[leg - 1]) not in GLOBES:
            return speed if self.stops_at[leg - 1] else math.dist(arriving, leaving)
        least = GLOBES[name][1] + rules.get("min_altitude", {}).get(name, 300)
        paid = self.pykep.fb_dv(arriving, leaving, GLOBES[name][0], least)
        return paid if paid >= 0 else 1e6

    def _meeting(self, leg, arriving):
        speed, rules = math.hypot(*arriving), self.rules
        if "to" in rules and leg == len(self.stops) - 1:
            if "capture" not in rules:
                return max(speed - rules.get("arrival_speed", 0), 0)
            circular = GLOBES[rules["to"]][0] / rules["capture"][0]
            return math.sqrt(speed**2 + 2 * circular) - math.sqrt(
                circular * (1 + rules["capture"][1])
            )
        is_too_fast = self.stops[leg] not in GLOBES and speed > rules.get(
            "max_flyby_speed", math.inf
        )
        return speed if self.stops_at[leg] else 1e6 * is_too_fast


def peer_costs(problem, keywords, seed):
    """The least cost that the independent optimiser finds for each sequence."""
    random, sequences = np.random.default_rng(seed), list(_sequences(keywords, problem.names))
    found = []
    for stops in sequences:
        peer = Peer(problem, keywords, stops)
        starts = random.random((_DRAWS // len(sequences), 2 * len(stops)))
        found += [(peer.cost(start), peer, start) for start in starts]
    found.sort(key=lambda item: item[0])
    for _, peer, start in found[:_IMPROVED]:
        best = minimize(
            peer.cost, start, method="Nelder-Mead", options={"maxfev": 350, "fatol": 1e-6}
        )
        found.append((best.fun, peer, best.x))
    found.sort(key=lambda item: -item[0])
    return {tuple(peer.stops): cost for cost, peer, _ in found if cost < 1e5}


def bound_under(problem, ceiling, most_arcs=15_000):
    """The bound of a diagram with this ceiling, refined as far as so many arcs allow.

    It knows of no mission, so it is above a real cost only if it has lost that mission.
    """
    graph, loss = graph_of(problem.itinerary), 10.0
    work = Round(
        problem.arc_model, graph.nodes, problem.itinerary.stay, ceiling, math.inf, Cores(), int
    )
    layers = first_layers(graph)
    for level in range(18):
        layers, loss = refined(layers, loss, level % 2 == 0, work), 0.6 * loss
        if level > 3 and sum(map(len, layers)) > most_arcs:
            break
    return least_cost(layers)


def faults_of_flybys(seed):
    """Plans one such mission, and says how it falls short of the independent optimiser."""
    file, keywords = small_flybys(seed)
    problem, bounds = arpsolve.load_mission(file, **keywords), []
    theirs = peer_costs(problem, keywords, seed)
    result = arpsolve.solve(
        problem, gap=0.02, workers=1, on_improvement=lambda r: bounds.append(r.lower_bound)
    )
    document, best = result.to_dict(), min(theirs.values(), default=math.inf)
    listed = [tour for tour in (document, *document["alternatives"]) if tour["legs"]]
    ours = {tuple(leg["target_name"] for leg in tour["legs"]): tour["cost"] for tour in listed}
    holds = {
        "bound too high": max([result.lower_bound, *bounds]) <= best,
        "diagram too high": best == math.inf or bound_under(problem, best + 1e-6) <= best,
        "mission missed": all(
            min(ours.get(stops, math.inf), result.complete_below)
            <= cost + 0.02 * max(cost, 1) / 0.98
            for stops, cost in theirs.items()
        ),
        "gap left open": document["summary"].startswith(("solved", "optimal", "infeasible")),
        "not verified": not listed or arpsolve.verify(result) == [],
    }
    return [fault for fault, is_right in holds.items() if not is_right]
