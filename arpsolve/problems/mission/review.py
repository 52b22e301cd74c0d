"""Checks a final mission against the real orbits of its bodies.

A mission on Kepler orbits is priced again on the real ones. One on real orbits is priced again on
neighbours of those, to see whether the file's digits still decide its cost.
"""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from arpsolve.astro.elements import Body
from arpsolve.astro.perturbed.knots import covers, states_on
from arpsolve.astro.perturbed.orbits import (
    FATES,
    RealOrbit,
    TimeWindow,
    real_orbit,
    sphere_around,
    why_not_integrable,
)
from arpsolve.astro.planets import planet_named
from arpsolve.kernels.arrays import Floats
from arpsolve.model.leg import Leg
from arpsolve.problems.mission.bodies import Bodies
from arpsolve.problems.mission.describe import spans_of
from arpsolve.problems.mission.real_orbits import kept_orbit, window_of
from arpsolve.problems.mission.settings import MissionSettings
from arpsolve.rules.values import day_of

_NOTABLE_CHANGE = 0.02
"""The change of cost, in km/s, that gets a warning. The Moon alone moves Earth by 0.012."""
NOTABLE_DOUBT = 0.01
"""The km/s of doubt from which a mission on real orbits gets a warning."""
_MOST_DECIMALS = {("a", "e"): 8, ("i", "om", "w", "ma"): 6}
"""Elements that a file writes to as many decimals as each other. Further decimals are not trusted,
since the forces that the model leaves out move a body by more."""
_FULL_PRECISION = 11
"""Decimals."""


Pricing = Callable[[Sequence[RealOrbit]], Floats]
"""Gives the cost of each leg of a mission on its own dates, with these orbits for its stops."""


class Review(NamedTuple):
    """What the check of one mission has found."""

    legs: Sequence[dict[str, Any]]
    """More keys for each leg of its result."""
    warnings: Sequence[str]


class _Flown(NamedTuple):
    """A mission's legs, with what is needed to price them on other orbits."""

    legs: Sequence[Leg]
    costs_on: Pricing
    stops: Sequence[Body]
    """The origin, and then the target of each leg."""
    window: TimeWindow

    def times_at(self, stop: int) -> Floats:
        """Return the times of the arrival at a stop and of the departure, as far as it has them."""
        return np.ravel(spans_of(self.legs))[max(2 * stop - 1, 0) : 2 * stop + 1]


def unreviewed(settings: MissionSettings) -> str:
    """Return the warning for a mission whose run has not yet got to its review."""
    if settings["perturbed"]:
        return (
            "the doubt in this mission's orbits has not been measured yet. That is done when the "
            "plan ends or is resumed, if there is time."
        )
    return (
        "this mission has not been priced on the real orbits, where it can cost km/s more. "
        "That is done when the plan ends or is resumed, if there is time. --perturbed plans on "
        "them."
    )


def review_of(
    legs: Sequence[Leg], costs_on: Pricing, bodies: Bodies, settings: MissionSettings
) -> Review:
    """Check one mission, whose legs count these bodies."""
    stops = [bodies.at(number) for number in (legs[0].origin, *(leg.target for leg in legs))]
    flown = _Flown(legs, costs_on, stops, window_of(settings))
    return _with_doubts(flown) if settings["perturbed"] else _on_real_orbits(flown)


def _on_real_orbits(flown: _Flown) -> Review:
    """Price a mission of Kepler orbits on the real ones, and warn if that changes its cost."""
    for body in flown.stops:
        if reason := why_not_integrable(body, flown.window) or _why_no_start(body, flown.window):
            warning = (
                "this mission cannot be priced on the real orbits, where it can cost km/s more: "
                f"{reason}."
            )
            return Review([{}] * len(flown.legs), [warning])
    orbits = [kept_orbit(body, flown.window) for body in flown.stops]
    costs, stated = flown.costs_on(orbits), sum(leg.cost for leg in flown.legs)
    keys = [{"perturbed_delta_v": cost if cost < math.inf else None} for cost in costs.tolist()]
    for stop, (body, orbit) in enumerate(zip(flown.stops, orbits, strict=True)):
        if not covers(orbit.knots, flown.times_at(stop)).all():
            fate = "is then very close to a planet"
            if orbit.fate in FATES:
                fate = f"{FATES[orbit.fate]} on {day_of(math.floor(orbit.fate_mjd))}"
            warning = (
                f"this mission cannot be flown: on its real orbit, {body.name!r} {fate}. Plan with "
                "--perturbed."
            )
            return Review(keys, [warning])
    if not costs.sum() < math.inf:
        return Review(
            keys,
            [
                "on the real orbits, no such arcs join these dates within the rules. Plan with "
                "--perturbed."
            ],
        )
    change = float(costs.sum()) - stated
    warning = (
        f"on the real orbits, which the planets perturb, these dates cost {costs.sum():.3f} km/s, "
        f"which is {abs(change):.3f} {'more' if change > 0 else 'less'}. Plan with --perturbed to "
        "search on them."
    )
    return Review(keys, [warning] * (abs(change) > _NOTABLE_CHANGE))


def _why_no_start(body: Body, window: TimeWindow) -> str | None:
    """Say why a body is lost at its very epoch, as is a row for a planet by another name."""
    if kept_orbit(body, window).fate_mjd != body.epoch_mjd:
        return None
    return f"at its epoch, {body.name!r} lies within a planet or the Sun, or is all but escaping"


def _with_doubts(flown: _Flown) -> Review:
    """Measure the doubt that each stop's orbit puts in the cost, and warn if their sum is large."""
    orbits = [kept_orbit(body, flown.window) for body in flown.stops]
    doubts = [_doubt_at(flown, orbits, stop) for stop in range(len(orbits))]
    of_legs = np.add(doubts[1:], [doubts[0], *[0.0] * (len(flown.legs) - 1)])
    keys = [{"orbit_doubt": doubt if doubt < math.inf else None} for doubt in of_legs.tolist()]
    warnings = list(dict.fromkeys(_near_planets(flown, orbits)))
    if sum(doubts) > NOTABLE_DOUBT:
        named = ", ".join(
            f"{body.name!r} ({doubt:.3f} km/s)"
            if doubt < math.inf
            else f"{body.name!r} (it may be lost)"
            for body, doubt in zip(flown.stops, doubts, strict=True)
            if doubt > NOTABLE_DOUBT / len(doubts)
        )
        size = f"by about {sum(doubts):.3f} km/s" if sum(doubts) < math.inf else "altogether"
        warnings.append(
            f"the cost is in doubt {size}, since the digits of the file and of the planets' series "
            f"do not decide the orbit of {named}. Elements with more digits, or of an epoch after "
            "any close pass, would narrow that."
        )
    return Review(keys, warnings)


def _doubt_at(flown: _Flown, orbits: list[RealOrbit], stop: int) -> float:
    """Return the km/s by which the neighbours of one stop's orbit change the cost or its velocity.

    The changes add in squares, and the larger sum counts.
    """
    if planet_named(flown.stops[stop].name):
        return 0.0
    times, cost, squares = flown.times_at(stop), flown.costs_on(orbits).sum(), np.zeros(2)
    velocities = states_on(orbits[stop].knots, times)[3:]
    for other in neighbours_of(flown.stops[stop], flown.window):
        if not covers(other.knots, times).all():
            return math.inf
        other_cost = flown.costs_on([*orbits[:stop], other, *orbits[stop + 1 :]]).sum()
        apart = np.linalg.norm(states_on(other.knots, times)[3:] - velocities, axis=0).max()
        squares += np.square([other_cost - cost, apart])
    return math.sqrt(squares.max())


@functools.lru_cache(maxsize=32)
def neighbours_of(body: Body, window: TimeWindow) -> list[RealOrbit]:
    """Return orbits that the body might as well have.

    Each of six has one element moved by half of its last digit. In the last the planets are moved.
    """
    neighbours = []
    for names, most in _MOST_DECIMALS.items():
        decimals = _decimals_of([vars(body)[name] for name in names])
        for name in names:
            value, nudge = vars(body)[name], 0.5 * 10.0 ** -min(decimals, most)
            neighbours.append(real_orbit(replace(body, **{name: value + nudge}), window))
    return [*neighbours, real_orbit(body, window, planets_err=True)]


def _decimals_of(values: Sequence[float]) -> int:
    """Return the decimals to which a file seems to have written these elements.

    A file may drop the zeros at the end of a number, so the longest counts. A zero shows nothing,
    and nor does a number of full precision, which may have been worked out from shorter ones.
    """
    decimals = (-int(Decimal(repr(value)).as_tuple().exponent) for value in values if value)
    return max((count for count in decimals if count < _FULL_PRECISION), default=_FULL_PRECISION)


def _near_planets(flown: _Flown, orbits: Sequence[RealOrbit]) -> Iterator[str]:
    """Warn of each target that is met or left in a planet's sphere of influence."""
    for stop, (body, orbit) in enumerate(zip(flown.stops, orbits, strict=True)):
        for time in () if planet_named(body.name) else flown.times_at(stop).tolist():
            place, mjd = (
                states_on(orbit.knots, np.array([time]))[:3, 0],
                flown.window.zero_mjd + time,
            )
            if planet := sphere_around(place, mjd):
                yield (
                    f"{body.name!r} is met or left on {day_of(math.floor(mjd))}, inside the sphere "
                    f"of influence of {planet}. The spacecraft's arc ignores that planet's pull, "
                    "so the impulse there is only a rough guide."
                )
