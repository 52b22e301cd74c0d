"""The limits within which the bound of an instance holds, and the tours that sit on them."""

from collections.abc import Iterator, Sequence

from arpsolve.model.leg import Leg, Limits
from arpsolve.problems.arp.instance import ArpInstance
from arpsolve.problems.legs import AT_A_LIMIT, at_default_limit, legs_named


def describe_scope(mission: ArpInstance) -> str:
    """Say which tours the bound covers."""
    limits = mission.limits
    return (
        f"It covers tours from {mission.start_date[:10]} in which each leg waits for at most "
        f"{limits.max_wait:,g} days, and then flies for {limits.min_flight:,g} to "
        f"{limits.max_flight:,g} on a prograde arc of less than one revolution. Orbits are "
        "two-body."
    )


def default_limits_met(legs: Sequence[Leg], limits: Limits) -> Iterator[str]:
    """Yield a warning for each limit that has its default value and holds some leg back."""
    for what, limit, usual, days in (
        ("wait", limits.max_wait, Limits.max_wait, [leg.wait for leg in legs]),
        ("flight", limits.max_flight, Limits.max_flight, [leg.flight for leg in legs]),
    ):
        held = [k for k, taken in enumerate(days) if taken > limit - AT_A_LIMIT]
        if held and limit == usual:
            fact = f"the {what} of {legs_named(held)} takes {limit:,g} days"
            yield at_default_limit(fact, f"--max-{what}", f"a longer {what}")
