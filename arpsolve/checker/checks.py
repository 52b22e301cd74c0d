"""The checks that every tour in space gets. docs/reports.md lists them, with their tolerances."""

import math
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

from arpsolve.checker.arcs import arc_faults
from arpsolve.checker.document import Document
from arpsolve.checker.faults import DAYS, SUMS, Faults, unless_close, unless_equal
from arpsolve.checker.kinds.space import SpaceDocument
from arpsolve.checker.motion import DAY

_STATUSES = ("optimal", "gap_limit", "time_limit", "interrupted", "running")


def mismatches_in(document: SpaceDocument) -> list[dict[str, Any]]:
    """Return every mismatch in a result and its alternatives, in the form that `verify` gives."""
    tours = document.tours()
    return [
        {
            **({"alternative": rank or None} if document.has_alternatives else {}),
            "leg": leg,
            "quantity": quantity,
            "message": f"{_place(document.noun, rank, leg)}: {quantity} {fault}.",
        }
        for rank, tour in enumerate(tours)
        for leg, quantity, fault in _all_faults_in(tour, tours[:rank])
    ]


def _place(noun: str, rank: int, leg: int | None) -> str:
    """Return the words that say in which tour and leg a mismatch is. The best tour has rank 0."""
    if rank:
        return f"Alternative {rank}, leg {leg}" if leg else f"Alternative {rank}"
    return f"Leg {leg}" if leg else noun.capitalize()


def _all_faults_in(
    document: SpaceDocument, ahead: list[SpaceDocument]
) -> list[tuple[int | None, str, str]]:
    """Return the `_faults_in` a tour or, if it has none, those of its figures and its variants."""
    if faults := list(_faults_in(document, ahead)):
        return faults
    faults = [(None, *fault) for fault in document.flown_faults()]
    for key, variant in document.variants().items():
        for leg, quantity, fault in _all_faults_in(variant, []):
            faults.append(
                (None, key, f"has a mission whose {quantity}{f' in leg {leg}' * bool(leg)} {fault}")
            )
    return faults


def _faults_in(
    document: SpaceDocument, ahead: list[SpaceDocument]
) -> Iterator[tuple[int | None, str, str]]:
    """Yield each fault of one tour, after its leg's number, or None if it concerns the whole tour.

    `ahead` holds the tours that the result lists before this one.
    """
    for index, (depart, arrive) in enumerate(document.schedule()):
        leg = document["legs"][index]
        for quantity, fault in (
            *_route_faults(document, index),
            *_time_faults(document, leg, depart, arrive),
            *document.calendar_faults(index, depart, arrive),
            *document.cost_faults(index),
            *arc_faults(document, leg, depart, arrive),
        ):
            yield index + 1, quantity, fault
    for quantity, fault in (
        *document.tour_faults(),
        *_total_faults(document),
        *document.rank_faults(ahead),
        *_proof_faults(document),
    ):
        yield None, quantity, fault


def _route_faults(document: SpaceDocument, index: int) -> Faults:
    """Yield a fault if a leg leaves from the wrong body, names one wrongly, or names none."""
    bodies, leg = document.bodies(), document["legs"][index]
    size, closing = len(document["mission"]["targets"]), document.is_closing(index)
    origin = document["legs"][index - 1]["target"] if index else -1
    yield from unless_equal(leg, "origin", origin, "the spacecraft is at")
    for end, positions in (
        ("origin", document.origin_positions()),
        ("target", document.target_positions(index)),
    ):
        if leg[end] in positions:
            name = bodies[leg[end]]["name"]
            yield from unless_equal(leg, f"{end}_name", name, f"{end} {leg[end]} is")
        elif not (closing and end == "target"):
            yield end, f"is {leg[end]}, but the targets are 0 to {size - 1}"
    if closing:
        yield from document.closing_faults(leg)


def _time_faults(document: SpaceDocument, leg: Document, depart: float, arrive: float) -> Faults:
    """Yield a fault for a wait or flight beyond its limits, and for a date that does not follow."""
    mission, slack = document["mission"], document.slack
    limits = mission["limits"]
    for key, low, high in (
        ("wait", 0, limits["max_wait"]),
        ("flight", limits["min_flight"], limits["max_flight"]),
    ):
        if not (low - slack <= leg[key] <= high + slack and (key == "wait" or leg[key] > 0)):
            yield key, f"is {leg[key]:.15g} days, outside the limits of {low:g} to {high:g}"
    for end, time in (("depart", depart), ("arrive", arrive)):
        mjd, date = mission["start_mjd"] + time, leg[f"{end}_date"]
        yield from unless_close(leg, f"{end}_mjd", mjd, "the waits and flights give", 0, DAYS)
        if math.isnan(given := _mjd_of(date)):
            yield f"{end}_date", f"is {date!r}, not a date of the form 2121-01-31T12:00:00"
        elif abs(given - mjd) > 0.5 / DAY + DAYS:  # A date is rounded to the second.
            yield f"{end}_date", f"is {date!r}, but the waits and flights give MJD {mjd:.6f}"


def _mjd_of(date: str) -> float:
    """Return the MJD of an ISO date, or NaN if the text is not one."""
    try:
        return (datetime.fromisoformat(date) - datetime(2000, 1, 1)) / timedelta(days=1) + 51_544
    except (ValueError, TypeError):
        return math.nan


def _total_faults(document: SpaceDocument) -> Faults:
    """Yield a fault if the tour's `order` or `cost` is not that of its legs."""
    legs, order = document["legs"], list(document["order"])
    visited = [leg["target"] for leg in legs]
    # The body that a plan returns to is not a visit, so `order` may leave it out.
    if order != visited and not (document.is_closing(len(legs) - 1) and order == visited[:-1]):
        yield "order", f"is {order}, but the legs visit {visited}"
    total = math.fsum(leg["cost"] for leg in legs)
    yield from unless_close(document, "cost", total, "the legs add up to", SUMS, SUMS)


def _proof_faults(document: SpaceDocument) -> Faults:
    """Yield a fault if the `status`, `lower_bound`, `gap` and `cost` contradict each other."""
    if "status" not in document:
        return
    cost, bound, status = document["cost"], document["lower_bound"], document["status"]
    gap = (cost - bound) / cost if cost else 0.0
    yield from unless_close(document, "gap", gap, "the cost and the bound give", 0, SUMS)
    if bound > cost + SUMS * abs(cost):
        yield "lower_bound", f"is {bound:.15g}, above the cost of {cost:.15g}"
    if status == "infeasible" and document.can_be_infeasible:
        yield "status", f"is 'infeasible', but there is a {document.noun}"
    elif status not in _STATUSES:
        yield "status", f"is {status!r}, which is none of {', '.join(_STATUSES)}"
    if status == "optimal" and gap > SUMS:
        yield "status", f"is 'optimal', but a gap of {gap:.3g} is left"
