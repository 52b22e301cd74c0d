"""What a result says of a mission beyond its costs: enough to fly it again with no other file."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from arpsolve.astro.bounds.cheapest.pieces import Pair
from arpsolve.astro.dates import iso_date
from arpsolve.astro.elements import Body
from arpsolve.model.leg import Leg, times_along
from arpsolve.problems.legs import cheapest_impulses, dated_leg
from arpsolve.problems.mission.rules import Rules


def describe_legs(
    legs: Sequence[Leg], pairs: Sequence[Pair], names: Sequence[str], start_mjd: float
) -> list[dict[str, Any]]:
    """`names` has the origin's, and then that of each leg's target."""
    described, times = [], times_along(legs)
    for k, (leg, pair) in enumerate(zip(legs, pairs, strict=True)):
        span = times[k] + leg.wait, times[k + 1]
        impulses, turns = cheapest_impulses(
            (pair.origin, pair.target), span, leg.flight, pair.charges
        )
        keys = dated_leg((names[k], names[k + 1]), start_mjd, span, impulses)
        described.append(keys | {"revolutions": turns})
    return described


def describe_rules(
    rules: Rules, targets: Sequence[Body], included: Sequence[int]
) -> dict[str, Any]:
    mission = {
        "targets": [asdict(body) for body in targets],
        **asdict(rules),
        "limits": asdict(rules.limits),
        "include": [targets[k].name for k in included],
    }
    del mission["max_flight"]
    return {"start_date": iso_date(rules.start_mjd), "mission": mission}
