"""Cheap stand-ins for B: guesses that rank the next targets, and a bound that ignores time."""

import math

import numpy as np

from arpsolve.astro.elements import MU_SUN
from arpsolve.kernels.arrays import Floats, Rows
from arpsolve.kernels.jit import kernel
from arpsolve.problems.arp.slsqp import delta_v

FLIGHTS = 220.0, 110.0, 400.0
"""The flights tried, in days: the first for every target, the others for those that it favours."""
_FAVOURED = 2.0


@kernel
def guess_each(
    orbits: Floats, nodes: Floats, wanted: Rows, flights: Floats, price: float, out: Floats
) -> None:
    """Fill `out` with a guess of the cost of leaving at once for each wanted target.

    `out` and `wanted` have a row for each row of origin and time in `nodes`. A guess is the
    cheapest of a few `flights`, and is infinite for a target that is not wanted.
    """
    for k in range(len(nodes)):
        origin, time, least = orbits[int(nodes[k, 0])], nodes[k, 1], math.inf
        for target in range(out.shape[1]):
            out[k, target] = math.inf
        for flight in flights:
            limit = _FAVOURED * least
            for target in range(out.shape[1]):
                if wanted[k, target] and out[k, target] <= limit:
                    cost = delta_v(origin, orbits[target], time, flight) + price * flight
                    out[k, target], least = min(out[k, target], cost), min(least, cost)


def least_delta_v(orbits: Floats) -> Floats:
    """Return a lower bound on the Δv between each two orbits at any time, by origin and target.

    An impulse changes the angular momentum by at most its size times the distance from the Sun.
    Each is given at one of the two bodies, and so no farther out than the greater aphelion.
    """
    a, e = orbits[:, 0], orbits[:, 1]
    momentum = np.sqrt(MU_SUN * a * (1 - e * e))[:, None] * np.cross(
        orbits[:, 4:7], orbits[:, 7:10]
    )
    change = np.linalg.norm(momentum[:, None] - momentum, axis=2)
    return np.asarray(change / np.maximum.outer(a * (1 + e), a * (1 + e)))
