"""Seeded targets that share one orbit, or nearly do. A leg between them can be a whole turn."""

from dataclasses import replace

import numpy as np

from arpsolve.astro.elements import Body
from arpsolve.model.leg import Limits
from arpsolve.problems.arp.instance import ArpInstance
from arpsolve.problems.arp.problem import ArpProblem

KINDS = "one circle", "one ellipse", "near circles", "near ellipses", "tilted", "with the origin"


def ring(kind, seed):
    """Two or three targets, with a price of time and limits of their own."""
    random = np.random.default_rng([KINDS.index(kind), seed])
    e = random.choice([0.0, 0.0, 0.1]) if kind in KINDS[4:] else 0.0
    e = random.uniform(0.01, 0.6) if "ellipse" in kind else float(e)
    i = float(random.choice([0.0, 0.0, random.uniform(0, 20)]))
    first = Body("0", 62000.0, random.uniform(0.7, 1.8), e, i, *random.uniform(0, 360, 3))

    def another(name):
        body = replace(first, name=name, ma=random.uniform(0, 360))
        apart = 10 ** random.uniform(-9, -2, 2)
        if kind.startswith("near"):
            return replace(body, a=body.a * (1 + apart[0]), e=e + apart[1] * random.integers(2))
        return replace(body, i=i + np.degrees(apart[0])) if kind == "tilted" else body

    targets = first, *(another(str(k)) for k in range(1, 2 + (seed % 4 == 3)))
    limits = Limits(
        time_price=float(random.choice([0.0, 0.001, 0.005, 0.005, 0.02, 2 / 30])),
        max_wait=float(random.choice([0.0, 0.0, 100.0, 730.0])),
        max_flight=float(random.choice([730.0, 730.0, 1200.0])),
    )
    origin = {"origin": another("home")} if kind == "with the origin" else {}
    mission = ArpInstance(targets=targets, start_mjd=62000.0, limits=limits, **origin)
    return ArpProblem(f"{kind} {seed}", mission)


def one_leg(kind, seed):
    """The leg between the first two targets of a ring, as a problem of its own."""
    mission = ring(kind, seed).mission
    origin, target = mission.targets[:2]
    return ArpProblem(f"{kind} {seed}", replace(mission, origin=origin, targets=(target,)))
