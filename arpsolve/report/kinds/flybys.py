"""The report of a mission with flybys."""

from typing import Any

from arpsolve.report.kinds.mission import MissionReport
from arpsolve.report.plan_tables import budget_of
from arpsolve.report.text import text_cell


class FlybysReport(MissionReport):
    """Adds each leg's encounter and its manoeuvres."""

    template = "flybys.html"
    has_passes = True

    def porkchops(self) -> list[bytes]:
        """Return no plots, since the cost of a pass does not belong to one leg's dates."""
        return []

    def csv_row(self, index: int) -> dict[str, Any]:
        """Return a leg's cells in the CSV, with its encounter and its first velocity added."""
        leg = self.document["legs"][index]
        row = super().csv_row(index) | {"encounter": text_cell(leg["encounter"])}
        row |= {key: leg.get(key) for key in ("arrive_speed", "altitude", "turn")}
        row |= {
            f"depart_velocity_{axis}": part
            for axis, part in zip("xyz", leg["depart_velocity"], strict=True)
        }
        first: dict[str, Any] = next(iter(leg["manoeuvres"]), {})
        return row | {
            "manoeuvre_mjd": first.get("mjd"),
            "manoeuvre_delta_v": list(budget_of(self.document))[index].on_the_way,
        }
