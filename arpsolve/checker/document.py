"""Reads a result, and makes sure of its shape. Whether its numbers agree is not asked here."""

import json
from collections.abc import Callable, Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple

from arpsolve.model.errors import InputError

Document = Mapping[str, Any]
"""The object that `--json` prints."""

_HINT = "Give a run's folder, or what `run`, `plan` or `evaluate` prints with `--json`."
_LARGEST_FILE = 50_000_000


class _Kind(NamedTuple):
    name: str
    fits: Callable[[Any], bool]


class _OrNull(NamedTuple):
    shape: Any


def _is_number(value: Any) -> bool:
    # The limit shuts out NaN, infinity, and all that would overflow on the way to an orbit.
    real = isinstance(value, Real) and not isinstance(value, bool)
    return real and bool(abs(value) < 1e30)


def _is_vector(value: Any, size: int = 3) -> bool:
    return isinstance(value, list | tuple) and len(value) == size and all(map(_is_number, value))


_TEXT = _Kind("text", lambda value: isinstance(value, str))
_NUMBER = _Kind("a finite number", _is_number)
_WHOLE = _Kind("a whole number", lambda value: _is_number(value) and isinstance(value, Integral))
_POSITIVE = _Kind("a number above 0", lambda value: _is_number(value) and value > 1e-30)
_NOT_NEGATIVE = _Kind("a number from 0 up", lambda value: _is_number(value) and value >= 0)
_CLOSED = _Kind("at least 0 and below 1", lambda value: _is_number(value) and 0 <= value < 1)
_VECTOR = _Kind("three finite numbers", _is_vector)

_LEG = {"origin": _WHOLE, "target": _WHOLE} | dict.fromkeys(
    ("wait", "flight", "delta_v", "cost"), _NUMBER
)
_TOUR = {"cost": _NUMBER, "order": [_WHOLE], "legs": [_LEG]}
_PROOF = {"status": _TEXT, "lower_bound": _NUMBER, "gap": _NUMBER}
# A plan can have a bound before it has a mission.
_HISTORY = {"history": [{"seconds": _NUMBER, "cost": _OrNull(_NUMBER), "lower_bound": _NUMBER}]}
_BODY = {"name": _TEXT, "a": _POSITIVE, "e": _CLOSED} | dict.fromkeys(
    ("epoch_mjd", "i", "om", "w", "ma"), _NUMBER
)
_LEG_IN_SPACE = (
    dict.fromkeys(("origin_name", "target_name", "depart_date", "arrive_date"), _TEXT)
    | dict.fromkeys(("depart_mjd", "arrive_mjd"), _NUMBER)
    | dict.fromkeys(("depart_impulse", "arrive_impulse"), _VECTOR)
)
_IN_SPACE = {
    "mission": {
        "targets": [_BODY],
        "origin": _BODY,
        "start_mjd": _NUMBER,
        "limits": dict.fromkeys(("time_price", "max_wait"), _NOT_NEGATIVE)
        | dict.fromkeys(("min_flight", "max_flight"), _POSITIVE),
    },
    "legs": [_LEG_IN_SPACE],
}
_PLANNED_LEG = _LEG | _LEG_IN_SPACE | {"revolutions": _WHOLE}
_PLAN = {
    "mission": {
        "visits": _WHOLE,
        "include": [_TEXT],
        "return_to": _OrNull(_BODY),
        "parking_orbit": _OrNull({"height": _NOT_NEGATIVE, "radius": _POSITIVE, "mu": _POSITIVE}),
    }
    | dict.fromkeys(("end_mjd", "launch_by_mjd"), _NUMBER)
    | dict.fromkeys(("stay", "launch_speed", "return_speed"), _NOT_NEGATIVE)
    | dict.fromkeys(("duration", "max_delta_v"), _OrNull(_NOT_NEGATIVE)),
    "legs": [_PLANNED_LEG],
    "alternatives": [_TOUR | {"legs": [_PLANNED_LEG]}],
}
_BODY_WITH_STATE = {"state": _Kind("six finite numbers", lambda value: _is_vector(value, 6))}
_KEPLERIAN = {
    "mission": {
        "targets": [_BODY_WITH_STATE],
        "origin": _BODY_WITH_STATE,
        "points": _Kind("a whole number above 1", lambda value: _WHOLE.fits(value) and value > 1),
        "end_mjd": _NUMBER,
        "mu": _POSITIVE,
    },
    "legs": [dict.fromkeys(("revolutions", "depart_point", "arrive_point"), _WHOLE)],
}


def read_json(path: Path) -> Any:
    if path.suffix.lower() == ".sol":
        raise InputError(
            f"{path} is a tour, not a result. Make one with: arpsolve evaluate FILE.ktsp --points "
            f"P --order {path.name} --json"
        )
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. {_HINT}") from None
    try:
        if len(data) <= _LARGEST_FILE:
            # From bytes, json tells UTF-8, UTF-16 and UTF-32 apart, with or without a mark.
            return json.loads(data)
        fault = "it is far too large"
    except json.JSONDecodeError as error:
        fault = f"it is not JSON at line {error.lineno}" if data.strip() else "it is empty"
    except UnicodeDecodeError:
        fault = "it is not text in UTF-8 or UTF-16"
    except (ValueError, RecursionError):
        fault = "its JSON is too deep, or has a number that is too long"
    raise InputError(f"{path} is not a result: {fault}. {_HINT}")


def well_formed(data: Any, label: str) -> Document:
    """Return `data` if it has every key of a tour, each with the right type."""
    shapes: list[Any] = [_TOUR]
    if isinstance(data, Mapping):
        if data.get("legs") == [] and "status" in data:
            raise InputError(f"{label} {_why_empty(data)}")
        shapes += [shape for shape in (_PROOF, _HISTORY) if shape.keys() & data.keys()]
        shapes += [_IN_SPACE] if "mission" in data else []
        shapes += [_PLAN] if is_plan(data) else []
        shapes += [_KEPLERIAN] if is_keplerian(data) else []
    for shape in shapes:
        if fault := _fault_in(data, shape, ""):
            raise InputError(f"{label} is not a result: {fault}. {_HINT}")
    if not data["legs"]:
        raise InputError(f"{label} is not a result: it has no legs. {_HINT}")
    for k, other in enumerate(alternatives_of(data)):
        if not other["legs"]:
            raise InputError(f"{label} is not a result: alternatives[{k}] has no legs. {_HINT}")
    document: Document = data
    return document


def _why_empty(data: Document) -> str:
    if data["status"] == "infeasible":
        return (
            "has no mission to verify or draw: the plan is infeasible. Plan again with a higher "
            "--max-delta-v, or with looser rules."
        )
    # The folder of a plan that has found nothing does not hold its `mission` yet.
    if is_plan(data) or data.get("method") == "catalogue":
        return "has no mission to verify or draw: none is found yet. Let it go on, or resume it."
    return "has no tour yet. Let the run go on, or resume it."


def _fault_in(value: Any, shape: Any, place: str) -> str | None:
    if isinstance(shape, _OrNull):
        return None if value is None else _fault_in(value, shape.shape, place)
    if isinstance(shape, _Kind):
        return None if shape.fits(value) else f"{place} has to be {shape.name}, not {value!r:.40}"
    if isinstance(shape, list):
        if not isinstance(value, list | tuple):
            return f"{place} has to be a list"
        parts = [(item, shape[0], f"{place}[{k}]") for k, item in enumerate(value)]
    elif not isinstance(value, Mapping):
        return f"{place or 'it'} has to be an object"
    elif missing := [key for key in shape if key not in value]:
        return f"{place or 'it'} lacks {', '.join(missing)}"
    else:
        parts = [(value[key], shape[key], f"{place}.{key}".lstrip(".")) for key in shape]
    return next(filter(None, (_fault_in(*part) for part in parts)), None)


def is_plan(document: Document) -> bool:
    return isinstance(mission := document.get("mission"), Mapping) and "visits" in mission


def is_keplerian(document: Document) -> bool:
    """Whether it is a tour of a Keplerian TSP."""
    mission = document.get("mission")
    return isinstance(mission, Mapping) and "points" in mission and not is_plan(document)


def has_revolutions(document: Document) -> bool:
    """Whether its arcs can make full revolutions, and its legs can end at the origin."""
    return is_plan(document) or is_keplerian(document)


def alternatives_of(document: Document) -> list[Document]:
    """Each of a plan's other sequences, as a document of its own with the same `mission`."""
    others = document["alternatives"] if is_plan(document) else []
    return [
        {key: other[key] for key in _TOUR} | {"mission": document["mission"]} for other in others
    ]


def bodies_of(document: Document) -> list[Document]:
    """By their positions in a leg. The origin comes last, where position −1 finds it."""
    mission = document["mission"]
    home = [mission["return_to"]] if is_plan(document) and mission["return_to"] else []
    return [*mission["targets"], *home, mission["origin"]]


def is_closing(document: Document, index: int) -> bool:
    """Whether this leg of a plan is the one that has to end at `return_to`."""
    last = index == len(document["legs"]) - 1
    return last and is_plan(document) and document["mission"]["return_to"] is not None


def schedule_of(document: Document) -> list[tuple[float, float]]:
    """Each leg's departure and arrival, in days from the start."""
    times, clock = [], 0.0
    for leg in document["legs"]:
        depart = clock + leg["wait"]
        clock = depart + leg["flight"]
        times.append((depart, clock))
    return times


def can_be_flown(document: Document, leg: Document) -> bool:
    size, lowest = len(bodies_of(document)) - 1, -1 if has_revolutions(document) else 0
    return bool(-1 <= leg["origin"] < size and lowest <= leg["target"] < size and leg["flight"] > 0)
