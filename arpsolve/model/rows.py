"""A plan's listed missions as flat rows, for a spreadsheet or a DataFrame."""

from collections.abc import Mapping
from typing import Any

FIGURES = (
    "launch",
    "arrival",
    "duration",
    "least_sun_distance",
    "greatest_earth_distance",
    "launch_mass",
    "delivered_mass",
    "value",
    "launch_period",
)
"""The keys that each listed mission can have of its own, beside its cost, order and legs."""


def route_name(mission: Mapping[str, Any], arrow: str = "->") -> str:
    """Return a mission's name: its origin and its stops, in order."""
    legs = mission["legs"]
    return f" {arrow} ".join([legs[0]["origin_name"], *(leg["target_name"] for leg in legs)])


def mission_row(mission: Mapping[str, Any]) -> dict[str, Any]:
    """Return the figures of one listed mission, without those of rules that it is not under."""
    legs = mission["legs"]
    row = {
        "mission": route_name(mission),
        "delta_v": sum(leg["delta_v"] for leg in legs),
        **{
            key: mission[key]
            for key in ("value", "delivered_mass", "launch_mass")
            if key in mission
        },
        "cost": mission["cost"],
        "launch_date": legs[0]["depart_date"],
        "arrival_date": legs[-1]["arrive_date"],
        "duration": mission["duration"],
        **{key: mission["launch"][key] for key in ("c3", "declination", "right_ascension")},
        "arrival_speed": mission["arrival"]["speed"],
        "entry_speed": mission["arrival"]["entry_speed"],
        **{key: mission[key] for key in ("least_sun_distance", "greatest_earth_distance")},
    }
    if "launch_period" in mission:
        period = mission["launch_period"] or {}
        worst = period.get("worst") or {}
        row |= {
            "period_opens": period.get("open_date"),
            "period_closes": period.get("close_date"),
            "worst_date": worst.get("date"),
            "worst_delta_v": worst.get("delta_v"),
            "worst_c3": worst.get("launch", {}).get("c3"),
        }
        row |= (
            {"worst_delivered_mass": worst.get("delivered_mass")}
            if "delivered_mass" in mission
            else {}
        )
    return row


def mission_rows(plan: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Return a row for each listed mission of a result's JSON object, from the best down."""
    listed = [plan, *plan.get("alternatives", ())] if plan["legs"] else []
    return [
        {
            "rank": rank,
            **mission_row(mission),
            "proved": mission.get("proved"),
            "warnings": " ".join(map(str, mission.get("warnings", ()))),
            "assumes": plan.get("assumes"),
        }
        for rank, mission in enumerate(listed, 1)
    ]
