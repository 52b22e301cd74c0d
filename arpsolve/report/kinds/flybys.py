"""The report of a mission with flybys."""

import math
from typing import Any

from arpsolve.report.kinds.mission import MissionReport
from arpsolve.report.text import text_cell


class FlybysReport(MissionReport):
    """Adds each leg's encounter and its manoeuvres."""

    template = "flybys.html"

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
            "manoeuvre_delta_v": self._on_the_way()[index],
        }

    def page_parts(self) -> dict[str, Any]:
        """Return the page's variables, with what each leg is charged added."""
        charges = [self.document.charges(index) for index in range(len(self.document["legs"]))]
        return super().page_parts() | {"charges": charges, "on_the_way": self._on_the_way()}

    def _on_the_way(self) -> list[float]:
        """Return the km/s of each leg's manoeuvres."""
        return [
            sum(math.hypot(*own["impulse"]) for own in leg["manoeuvres"])
            for leg in self.document["legs"]
        ]
