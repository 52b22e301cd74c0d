"""All that has to hold in a result. docs/reports.md lists the checks and their tolerances."""

import math
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

from arpsolve.checker.allowances import charges_of
from arpsolve.checker.arcs import arc_faults
from arpsolve.checker.document import (
    Document,
    alternatives_of,
    bodies_of,
    is_closing,
    is_keplerian,
    is_plan,
    schedule_of,
)
from arpsolve.checker.faults import DAYS, IMPULSES, PLANNED_DAYS, SUMS, Faults, close, same
from arpsolve.checker.keplerian import point_faults, round_trip_faults
from arpsolve.checker.motion import DAY
from arpsolve.checker.rules import calendar_faults, mission_faults, rank_faults, return_faults

_STATUSES = ("optimal", "gap_limit", "time_limit", "interrupted", "running")


def mismatches_in(document: Document) -> list[dict[str, Any]]:
    if not is_plan(document):
        return [
            {"leg": leg, "quantity": quantity, "message": f"{_place(leg, 'Tour')}: {fault}"}
            for leg, quantity, fault in _faults_in(document, [])
        ]
    missions = [document, *alternatives_of(document)]
    return [
        {
            "alternative": rank or None,
            "leg": leg,
            "quantity": quantity,
            "message": f"{_place(leg, 'Mission', rank)}: {fault}",
        }
        for rank, mission in enumerate(missions)
        for leg, quantity, fault in _faults_in(mission, missions[:rank])
    ]


def _place(leg: int | None, whole: str, alternative: int = 0) -> str:
    if alternative:
        return f"Alternative {alternative}, leg {leg}" if leg else f"Alternative {alternative}"
    return f"Leg {leg}" if leg else whole


def _faults_in(document: Document, ahead: list[Document]) -> Iterator[tuple[int | None, str, str]]:
    """Each is a leg's number or None, a quantity and a sentence. `ahead` are listed before it."""
    planned, on_points = is_plan(document), is_keplerian(document)
    rules = mission_faults if planned else round_trip_faults if on_points else _all_visited
    for index, (depart, arrive) in enumerate(schedule_of(document)):
        leg = document["legs"][index]
        for quantity, fault in (
            *_route(document, index),
            *_times(document, leg, depart, arrive),
            *(calendar_faults(document, index, depart, arrive) if planned else ()),
            *(point_faults(document, leg, depart, arrive) if on_points else ()),
            *_costs(document, index),
            *arc_faults(document, leg, depart, arrive),
        ):
            yield index + 1, quantity, f"{quantity} {fault}."
    for quantity, fault in (
        *rules(document),
        *_totals(document),
        *rank_faults(document, ahead),
        *_proof(document),
    ):
        yield None, quantity, f"{quantity} {fault}."


def _route(document: Document, index: int) -> Faults:
    bodies, leg = bodies_of(document), document["legs"][index]
    size, closing = len(document["mission"]["targets"]), is_closing(document, index)
    origin = document["legs"][index - 1]["target"] if index else -1
    yield from same(leg, "origin", origin, "the spacecraft is at")
    for end, positions in (
        ("origin", range(-1, size)),
        ("target", (-1, size) if closing else range(-is_keplerian(document), size)),
    ):
        if leg[end] in positions:
            yield from same(leg, f"{end}_name", bodies[leg[end]]["name"], f"{end} {leg[end]} is")
        elif not (closing and end == "target"):
            yield end, f"is {leg[end]}, but the targets are 0 to {size - 1}"
    if closing:
        yield from return_faults(document, leg)


def _times(document: Document, leg: Document, depart: float, arrive: float) -> Faults:
    mission, slack = document["mission"], PLANNED_DAYS if is_plan(document) else DAYS
    limits = mission["limits"]
    for key, low, high in (
        ("wait", 0, limits["max_wait"]),
        ("flight", limits["min_flight"], limits["max_flight"]),
    ):
        if not (low - slack <= leg[key] <= high + slack and (key == "wait" or leg[key] > 0)):
            yield key, f"is {leg[key]:.15g} days, outside the limits of {low:g} to {high:g}"
    for end, time in (("depart", depart), ("arrive", arrive)):
        mjd, date = mission["start_mjd"] + time, leg[f"{end}_date"]
        yield from close(leg, f"{end}_mjd", mjd, "the waits and flights give", 0, DAYS)
        if math.isnan(given := _mjd_of(date)):
            yield f"{end}_date", f"is {date!r}, not a date of the form 2121-01-31T12:00:00"
        elif abs(given - mjd) > 0.5 / DAY + DAYS:  # A date is rounded to the second.
            yield f"{end}_date", f"is {date!r}, but the waits and flights give MJD {mjd:.6f}"


def _mjd_of(date: str) -> float:
    try:
        return (datetime.fromisoformat(date) - datetime(2000, 1, 1)) / timedelta(days=1) + 51_544
    except (ValueError, TypeError):
        return math.nan


def _costs(document: Document, index: int) -> Faults:
    mission, leg = document["mission"], document["legs"][index]
    if is_plan(document):
        charged, source = sum(charges_of(document, index)), "the impulses and allowances give"
        yield from close(leg, "delta_v", charged, source, IMPULSES, IMPULSES)
        yield from close(leg, "cost", leg["delta_v"], "delta_v is", SUMS, SUMS)
        return
    delta_v = math.hypot(*leg["depart_impulse"]) + math.hypot(*leg["arrive_impulse"])
    yield from close(leg, "delta_v", delta_v, "the impulses add up to", IMPULSES, IMPULSES)
    cost = leg["delta_v"] + mission["limits"]["time_price"] * (leg["wait"] + leg["flight"])
    yield from close(leg, "cost", cost, "delta_v and the price of time give", SUMS, SUMS)


def _all_visited(document: Document) -> Faults:
    size = len(document["mission"]["targets"])
    if sorted(document["order"]) != list(range(size)):
        yield "order", f"does not list each of 0 to {size - 1} once"


def _totals(document: Document) -> Faults:
    legs, order = document["legs"], list(document["order"])
    visited = [leg["target"] for leg in legs]
    # The body that a plan returns to is not a visit, so `order` may leave it out.
    if order != visited and not (is_closing(document, len(legs) - 1) and order == visited[:-1]):
        yield "order", f"is {order}, but the legs visit {visited}"
    total = math.fsum(leg["cost"] for leg in legs)
    yield from close(document, "cost", total, "the legs add up to", SUMS, SUMS)


def _proof(document: Document) -> Faults:
    if "status" not in document:
        return
    cost, bound, status = document["cost"], document["lower_bound"], document["status"]
    gap = (cost - bound) / cost if cost else 0.0
    yield from close(document, "gap", gap, "the cost and the bound give", 0, SUMS)
    if bound > cost + SUMS * abs(cost):
        yield "lower_bound", f"is {bound:.15g}, above the cost of {cost:.15g}"
    if status == "infeasible" and is_plan(document):
        yield "status", "is 'infeasible', but there is a mission"
    elif status not in _STATUSES:
        yield "status", f"is {status!r}, which is none of {', '.join(_STATUSES)}"
    if status == "optimal" and gap > SUMS:
        yield "status", f"is 'optimal', but a gap of {gap:.3g} is left"
