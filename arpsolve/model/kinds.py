"""The kinds of result. Each result states its own under the key `kind`."""

from collections.abc import Mapping
from typing import Any

TOUR = "tour"
"""A tour through every target of a user's own problem."""
SELECTION = "selection"
"""A tour through some of the targets of a user's own problem, with its dates and alternatives."""
ARP = "arp"
"""A tour of the Asteroid Routing Problem."""
KTSP = "ktsp"
"""A tour of a Keplerian TSP."""
MISSION = "mission"
"""A mission to some of the candidates of a file, as `plan` gives it."""
FLYBYS = "flybys"
"""A mission with flybys or gravity assists, or to a planet alone, from `plan` or `refine`."""
KINDS = TOUR, SELECTION, ARP, KTSP, MISSION, FLYBYS
PLANS = MISSION, FLYBYS
"""The kinds that are missions, with costs in km/s."""


def noun_of(kind: str | None) -> str:
    """Return what a message calls a tour of this kind."""
    return "mission" if kind in PLANS else "tour"


def with_kind(result: Mapping[str, Any]) -> dict[str, Any]:
    """Return a result's JSON object with its `kind`, which an earlier release did not write.

    This is the one place that tells a kind from the other keys. It also serves a result in which a
    user's problem has put a `kind` with a meaning of its own.
    """
    if result.get("kind") in KINDS:
        return dict(result)
    return {**result, "kind": _kind_by_keys(result)}


def _kind_by_keys(result: Mapping[str, Any]) -> str:
    """Work out the kind of a result from the keys that it has."""
    if "mission" not in result:
        return TOUR
    keys = result["mission"] if isinstance(result["mission"], Mapping) else ()
    return MISSION if "visits" in keys else KTSP if "points" in keys else ARP
