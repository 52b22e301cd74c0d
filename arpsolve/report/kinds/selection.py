"""The report of a user's own problem that chooses some of its targets. It has no units."""

from typing import Any

from arpsolve.report.kinds.tour import TourReport
from arpsolve.report.text import text_cell


class SelectionReport(TourReport):
    """Adds each leg's names and times to the page and the CSV, and the alternatives to the page."""

    template = "selection.html"

    def csv_row(self, index: int) -> dict[str, Any]:
        """Return a leg's cells in the CSV, with its names and times added and without its Δv."""
        leg = self.document["legs"][index]
        row = super().csv_row(index)
        del row["delta_v"]
        row |= {key: text_cell(leg[key]) for key in ("origin_name", "target_name")}
        return row | {key: leg[key] for key in ("depart", "arrive")}

    def page_parts(self) -> dict[str, Any]:
        """Return the page's variables, with the list of alternatives added."""
        return super().page_parts() | self.ranking_parts()
