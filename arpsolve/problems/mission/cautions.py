"""Warnings about a planned mission whose targets two-body orbits may not describe well."""

from collections.abc import Iterator, Sequence

import numpy as np

from arpsolve.astro.dates import iso_date
from arpsolve.astro.elements import AU, orbit_of
from arpsolve.astro.kepler import ephemeris
from arpsolve.astro.planets import planet_at
from arpsolve.model.leg import Leg, times_along
from arpsolve.problems.mission.loading import SYNTHETIC
from arpsolve.problems.mission.problem import MissionProblem

_YEAR = 365.25
_OLD = 12.0
"""Years. Today's elements are not this old at the end of the default window."""
_CLOSE = 0.05
"""AU: the distance that makes an asteroid potentially hazardous."""
_MOST_SAMPLES = 100_000


def doubtful_orbits(problem: MissionProblem, legs: Sequence[Leg]) -> Iterator[str]:
    if problem.name == SYNTHETIC:
        return
    zero, old, close = problem.rules.start_mjd, [], []
    earth = orbit_of(planet_at("Earth", zero), zero)
    for leg, visit in zip(legs, times_along(legs)[1:], strict=True):
        if leg.target == problem.size:
            continue
        name = problem.body(leg.target).name
        epoch = problem.candidates.epochs_mjd[leg.target] - zero
        if (years := abs(visit - epoch) / _YEAR) > _OLD:
            old.append(f"{name!r} ({years:.0f} years)")
        times = np.linspace(epoch, visit, min(int(4 * abs(visit - epoch)) + 2, _MOST_SAMPLES))
        apart = ephemeris(problem.orbits[leg.target], times)[:3] - ephemeris(earth, times)[:3]
        distances = np.linalg.norm(apart, axis=0) / AU
        if distances.min() < _CLOSE:
            day = iso_date(zero + times[distances.argmin()])[:10]
            close.append(f"{name!r} ({distances.min():.3f} AU on {day})")
    if old:
        yield (
            f"the epoch of the elements is many years from the visit of {', '.join(old)}. Two-body "
            "orbits drift in such a time, and the real Δv can be km/s more. Use elements of an "
            "epoch near the visit."
        )
    if close:
        yield (
            f"between the epoch of its elements and its visit, a target passes close to Earth: "
            f"{', '.join(close)}. That changes its orbit, which the model ignores. Use elements of "
            "an epoch near the visit."
        )
