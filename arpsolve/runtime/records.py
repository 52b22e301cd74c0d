"""The form in which a run's folder holds a search. Every release has to go on reading it."""

import math
from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from arpsolve.kernels.arrays import Floats
from arpsolve.model.encounters import ArcLeg
from arpsolve.model.leg import Leg
from arpsolve.model.result import Tour
from arpsolve.search.model import Subproblem
from arpsolve.search.state import SearchState, Violation
from arpsolve_cache.store import Record


def stored_fields(state: SearchState) -> dict[str, Any]:
    """Return the fields of the state that its open subproblems rely on, as JSON data."""
    stored = {
        "settled": state.gap_bound if state.gap_bound < math.inf else None,
        "loose_place": state.gap_cause,
        "given_up": state.given_up if state.given_up < math.inf else None,
        "given_up_for": state.given_up_for if state.given_up < math.inf else None,
        "unreached": state.unreached,
        "corrections": state.violations,
        "disproved": state.disproved or None,
        "doubts": state.doubts or None,
        "alternatives": list(map(rows_of_tour, state.alternatives)) or None,
    }
    return {name: value for name, value in (state.notes | stored).items() if value is not None}


def restore_fields(
    state: SearchState, stored: dict[str, Any], saved: Mapping[str, bool], keep_bounds: bool
) -> None:
    """Put the stored fields back in the state. `saved` is as the run's method declares it.

    Without its bounds, a run keeps no field that rests on the weights which gave them.
    """
    kept = [key for key, is_of_bounds in saved.items() if keep_bounds or not is_of_bounds]
    state.notes = {key: stored[key] for key in kept if stored.get(key) is not None}
    state.alternatives = list(map(tour_in, stored.get("alternatives", [])))
    if keep_bounds:
        state.gap_bound, state.gap_cause = (
            stored.get("settled", math.inf),
            stored.get("loose_place"),
        )
        state.given_up = stored.get("given_up", math.inf)
        state.given_up_for = stored.get("given_up_for")
        state.unreached = stored.get("unreached")
        state.violations = list(map(_violation, stored.get("corrections", [])))
        state.disproved = stored.get("disproved", False)
        state.doubts = list(stored.get("doubts", []))


def rows_of_tour(tour: Tour) -> list[dict[str, Any]]:
    """Return a tour's legs as JSON data."""
    return [asdict(leg) for leg in tour.legs]


def tour_in(rows: list[dict[str, Any]]) -> Tour:
    """Rebuild a tour from the JSON data of its legs."""
    return Tour(legs=tuple((ArcLeg if "depart_velocity" in leg else Leg)(**leg) for leg in rows))


def _violation(row: list[Any]) -> Violation:
    """Read a stored violation. The first release stored no flight for the `paper` method."""
    origin, target, depart, *flight, cost = row
    return Violation(origin, target, depart, flight[0] if flight else 0.0, cost)


def pages_of(batches: list[tuple[str, Floats, Floats]]) -> list[Record]:
    """Pack batches of a box's name, requests and timings into one stored page for each box."""
    pages = []
    for box in {box for box, _, _ in batches}:
        rows = np.vstack([np.hstack(batch) for name, *batch in batches if name == box])
        pages.append((page_heading(box, rows.shape[1]), rows.astype("<f8").tobytes()))
    return pages


def page_heading(box: str, columns: int) -> dict[str, Any]:
    """Return the heading of a stored page of answers: its black box and its number of columns."""
    return {"box": box, "columns": columns}


def record_of(subproblem: Subproblem) -> Record:
    """Return a subproblem as the folder holds it: JSON data, and the bytes of its state."""
    plain = {f.name: getattr(subproblem, f.name) for f in fields(subproblem) if f.name != "state"}
    if not subproblem.visits:
        del plain["visits"], plain["or_more"], plain["value"]
    return plain, subproblem.state


def subproblem_in(record: Record) -> Subproblem:
    """Rebuild a subproblem from its stored record of JSON data and the bytes of its state."""
    plain, state = record
    labels: dict[str, Any] = {name: tuple(plain[name]) for name in ("prefix", "peeled")}
    return Subproblem(**plain | labels, state=state)
