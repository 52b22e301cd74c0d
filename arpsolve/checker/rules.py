"""The rules that a planned mission has to keep, and a run's tour does not have."""

from typing import Any

from arpsolve.checker.document import Document, bodies_of, schedule_of
from arpsolve.checker.faults import IMPULSES, PLANNED_DAYS, SUMS, Faults


def calendar_faults(document: Document, index: int, depart: float, arrive: float) -> Faults:
    """The leg's times are in days from the start. That it leaves after that is its wait's limit."""
    mission, wait = document["mission"], document["legs"][index]["wait"]
    if index and wait < mission["stay"] - PLANNED_DAYS:
        yield "stay", f"before it is {wait:.15g} days, short of the {mission['stay']:g} asked for"
    if index == 0:
        yield from _in_time(mission, "depart_mjd", depart, "launch_by_mjd")
    yield from _in_time(mission, "arrive_mjd", arrive, "end_mjd")


def _in_time(mission: Document, quantity: str, time: float, limit: str) -> Faults:
    if (mjd := mission["start_mjd"] + time) > mission[limit] + PLANNED_DAYS:
        yield quantity, f"is {mjd:.15g}, after the {limit} of {mission[limit]:.15g}"


def return_faults(document: Document, leg: Document) -> Faults:
    home, size = document["mission"]["return_to"], len(document["mission"]["targets"])
    target = leg["target"]
    if target not in (-1, size) or _identity(bodies_of(document)[target]) != _identity(home):
        yield "target", f"is {target}, but the last leg has to end at {home['name']!r}"


def mission_faults(document: Document) -> Faults:
    mission, schedule = document["mission"], schedule_of(document)
    visited, visits = _visited(document), mission["visits"]
    different = len(set(_sequence(document)))
    if not len(visited) == different == visits:
        yield (
            "visits",
            f"is {visits}, but the legs visit {len(visited)}, of which {different} differ",
        )
    names = {body["name"] for body in visited}
    if missing := [name for name in mission["include"] if name not in names]:
        yield "include", f"asks for {', '.join(map(repr, missing))}, which no leg visits"
    days, longest = schedule[-1][1] - schedule[0][0], mission["duration"]
    if longest is not None and days > longest + PLANNED_DAYS:
        yield "duration", f"is {days:.15g} days from the launch, over the limit of {longest:g}"
    cost, most = document["cost"], mission["max_delta_v"]
    if most is not None and cost > most + IMPULSES:
        yield "cost", f"is {cost:.15g}, above the max_delta_v of {most:.15g}"


def rank_faults(document: Document, ahead: list[Document]) -> Faults:
    """`ahead` holds the main mission and the alternatives that are listed before this one."""
    for rank, other in enumerate(ahead):
        name = f"alternative {rank}" if rank else "the main mission"
        if _sequence(other) == _sequence(document):
            yield "order", f"is that of {name}"
        if rank in (0, len(ahead) - 1) and document["cost"] < other["cost"] * (1 - SUMS) - SUMS:
            yield "cost", f"is {document['cost']:.15g}, below the {other['cost']:.15g} of {name}"


def _visited(document: Document) -> list[Document]:
    targets = document["mission"]["targets"]
    return [targets[leg["target"]] for leg in document["legs"] if 0 <= leg["target"] < len(targets)]


def _sequence(document: Document) -> list[tuple[Any, ...]]:
    """Two positions may hold one body, so it is the bodies that have to differ."""
    return [_identity(body) for body in _visited(document)]


def _identity(body: Document) -> tuple[Any, ...]:
    return tuple(body[key] for key in ("name", "epoch_mjd", "a", "e", "i", "om", "w", "ma"))
