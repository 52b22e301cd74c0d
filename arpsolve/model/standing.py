"""Says how far a result is proved, in the words that the terminal and the page both show.

It reads only keys that every release has written, so it serves a stored result too.
"""

import math
from collections.abc import Mapping
from typing import Any

from arpsolve.model.kinds import FLYBYS, MISSION, PLANS, noun_of, with_kind
from arpsolve.model.leg import TOLERANCE

SOLVED = "solved"
"""The summary of a search that has closed its gap begins with this word."""
PRICED = "priced"
"""The summary of a tour whose order and dates were both given begins with this word."""
LEAST_SCALE = 1.0
"""With flybys, the gap of a mission that is cheaper than this is a share of this many km/s."""
STANDARD_GRAVITY = 9.80665e-3
"""g₀, in km/s²."""
_USUAL_GAP = 0.001
"""Joint timing and `plan` aim for this, unless they are given another."""
_LIMITS = (
    "max_c3",
    "max_declination",
    "launcher",
    "max_arrival_speed",
    "min_sun_distance",
    "max_acceleration",
    "max_stay",
    "stays",
    "windows",
)
"""A designer's rules that can leave no mission."""
_STOPS = {
    "time_limit": "stopped at the time limit",
    "interrupted": "interrupted",
    "running": "running",
}


def with_standing(result: Mapping[str, Any]) -> dict[str, Any]:
    """Return a copy of a result's JSON object, with keys that say how far it is proved.

    They are `summary`, and for a list of sequences `proved` and `unlisted_bound`. A mission with a
    launcher gets `delivered_mass_bound` and `unlisted_mass_bound`.
    """
    document = dict(result)
    if document.get("complete_below") is not None:
        document |= _ranking(document)
    if "delivered_mass" in document and "lower_bound" in document:
        document |= _mass_bounds(document)
    if "status" in document:
        document["summary"] = _summary(document)
    return document


def is_proved(cost: float, complete_below: float) -> bool:
    """Tell whether a listed sequence keeps its place, within the gap, as the search goes on."""
    return cost * (1 - 2 * TOLERANCE) <= complete_below


def _mass_bounds(plan: Mapping[str, Any]) -> dict[str, float]:
    """Return the most kg that any mission, and any unlisted one, can deliver, by their bounds."""
    most, speed = plan["mission"]["launcher"][0][1], STANDARD_GRAVITY * plan["mission"]["isp"]
    best = max(most * math.exp(-max(plan["lower_bound"], 0) / speed), plan["delivered_mass"])
    unlisted = most * math.exp(-max(plan.get("unlisted_bound", plan["lower_bound"]), 0) / speed)
    return {"delivered_mass_bound": best, "unlisted_mass_bound": unlisted}


def _ranking(plan: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys that say which ranks are proved, and what an unlisted sequence costs."""
    reached = plan["complete_below"]
    # The search passes over whatever would improve on the list by less than its gap.
    spare = max(_gap_sought(plan) * reached, _resolution(plan))
    return {
        "proved": bool(plan["legs"]) and is_proved(plan["cost"], reached),
        "alternatives": [
            {**other, "proved": is_proved(other["cost"], reached)} for other in plan["alternatives"]
        ],
        "unlisted_bound": max(reached - spare, plan["lower_bound"]),
    }


def _summary(result: Mapping[str, Any]) -> str:
    """Say in one line how the search has ended, or that it goes on."""
    status, kind = str(result["status"]), with_kind(result)["kind"]
    noun, advice = noun_of(kind), _what_to_loosen(result) if kind in PLANS else ""
    if status == "infeasible":
        if advice:
            return f"infeasible: no mission keeps the rules{advice}"
        if kind == MISSION and result.get("mission", {}).get("max_delta_v", 0.0) is None:
            return "infeasible: too few of the targets last long enough for any mission"
        if kind == FLYBYS and result.get("mission", {}).get("max_delta_v", 0.0) is None:
            return "infeasible: no mission keeps the rules"
        if kind in PLANS:
            return "infeasible: no mission is under --max-delta-v"
        caveat = ", as far as the samples show" * (result.get("proof") == "sampled")
        least = result["lower_bound"]
        return f"infeasible: no tour that keeps the route costs under {least:g}{caveat}"
    if status == "optimal" and result.get("proof") == "given":
        return f"{PRICED} in the order and on the dates given, with no search"
    if not result["legs"]:
        if status == "gap_limit" and advice and (least := math.floor(result["lower_bound"])):
            ruled_out = f"None that keeps the rules has a cost under {least:,} km/s"
            return f"ended with no mission found. {ruled_out}{advice}"
        if status == "gap_limit":
            return f"ended with no {noun} found, and without ruling one out{advice}"
        return f"{_STOPS.get(status, status)}, with no {noun} found yet"
    listed = [result, *result.get("alternatives", ())]
    unproved = sum(mission.get("proved") is False for mission in listed)
    rest = f", with {unproved} of the {len(listed)} listed {noun}s not yet proved"
    rest *= bool(unproved) and len(listed) > 1
    if "upper_bound" in result:
        return _of_value(result, rest)
    if status != "gap_limit":
        return _STOPS.get(status, status) + rest
    if (margin := _margin_reached(result)) is None:
        return f"ended without a proof, at a gap of {result['gap']:.2%}{rest}"
    if "delivered_mass_bound" in result:
        # All but a millionth is rounded up, so that it claims no more than was proved.
        short = math.ceil(
            (1 - result["delivered_mass"] / result["delivered_mass_bound"]) * 10_000 - 0.01
        )
        margin = f"{max(short, 1) / 10_000:.2%} in mass"
    if rest:
        return f"the first {noun} is within {margin} of the best possible{rest}"
    ranks = f", and the list is proved to a gap of {100 * _gap_sought(result):g}%"
    ranks += f" or {1000 * _resolution(result):g} m/s" if kind == FLYBYS else ""
    return f"{SOLVED}: within {margin} of the best possible" + ranks * (len(listed) > 1)


def _what_to_loosen(plan: Mapping[str, Any]) -> str:
    """Return a sentence, to follow another, that names the designer's limits if there are any."""
    rules = plan.get("mission", {})
    if not (limits := [name for name in _LIMITS if rules.get(name) is not None]):
        return ""
    limits += ["max_delta_v"] * (rules["max_delta_v"] is not None)
    flags = ", ".join(f"--{name.replace('_', '-')}" for name in limits)
    return f". Loosen {'one of ' * (len(limits) > 1)}{flags}, or widen the dates"


def _of_value(plan: Mapping[str, Any], rest: str) -> str:
    """Say how far the value of a mission, and then its cost, are proved. `rest` ends the line."""
    status, value, most = plan["status"], plan["value"], plan["upper_bound"]
    stop = _STOPS.get(status, "ended without a proof")
    visits = plan["mission"]["most_visits"]
    within = f"in up to {visits} visit{'s' * (visits > 1)}"
    if most > value:
        return f"{stop}, at a value of {value:,.12g}, where {most:,.12g} may be possible {within}"
    proved = f"{value:,.12g} is the most that the budget allows {within}"
    if status in _STOPS or (margin := _margin_reached(plan)) is None:
        return f"{stop}: {proved}, but a cheaper mission may be worth as much{rest}"
    tie = f"this mission is within {margin} of the cheapest that is worth as much"
    return f"{proved}, and {tie}{rest}" if rest else f"{SOLVED}: {proved}, and {tie}"


def _margin_reached(result: Mapping[str, Any]) -> str | None:
    """Say by how much the cost can exceed the least. None means a wider gap than was sought."""
    cost, bound = result["cost"], result["lower_bound"]
    if bound > 0 and result["gap"] <= _gap_sought(result) + TOLERANCE:
        # The gap is a share of the cost. This is a share of the bound, and so a little more.
        # All but a millionth is rounded up, so that it claims no more than was proved.
        return f"{max(math.ceil((cost / bound - 1) * 10_000 - 0.01), 1) / 10_000:,.2%}"
    if with_kind(result)["kind"] == FLYBYS:
        margin = _resolution(result)
        return f"{1000 * margin:g} m/s" if cost - bound <= margin else None
    if "complete_below" in result and cost - bound <= 2 * _resolution(result):
        is_mission = with_kind(result)["kind"] == MISSION
        return "0.1 m/s" if is_mission else f"{2 * _resolution(result):.6f}"
    return None


def _gap_sought(result: Mapping[str, Any]) -> float:
    """Return the gap at which the search was to stop."""
    asked = result.get("settings", {}).get("gap")
    if "complete_below" in result and asked is not None:
        return float(asked)
    return max(float(asked or 0.0), _USUAL_GAP)


def _resolution(plan: Mapping[str, Any]) -> float:
    """Return the smallest difference in cost that the bounds on a plan try to resolve."""
    from arpsolve.model.cells import RESOLUTION  # It imports NumPy, which `--help` does without.

    if plan.get("kind") == FLYBYS:
        return LEAST_SCALE * _gap_sought(plan)
    return RESOLUTION * len(plan["legs"])
