"""The report of a user's own problem: a page and a CSV. Every other kind builds on it."""

import math
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, ClassVar

from arpsolve.checker.kinds.tour import TourDocument
from arpsolve.report.backend import import_matplotlib
from arpsolve.report.page import data_address, page, verdict_of
from arpsolve.report.text import csv_text

Writers = dict[str, Callable[[], bytes]]
"""For each extension, such as `.csv`, the function that makes the content of such a file."""

_COLUMNS = ("origin", "target", "wait", "flight", "delta_v", "cost")


class TourReport:
    """Makes the content of each file that can be written for a result."""

    template = "tour.html"
    """The page's template, which lies beside this module."""
    default_names: ClassVar[tuple[str, ...]] = ("report.html", "legs.csv")
    """The files that are written if the user names none."""
    cost_axis = "Cost"
    """The label of the costs in the chart of the bounds."""

    def __init__(self, document: TourDocument) -> None:
        self.document = document

    def writers(self) -> Writers:
        """Return a writer for each type of file that this kind of result has."""
        return {".html": self._page, ".csv": self._csv}

    def writer_for(self, path: Path) -> Callable[[], bytes]:
        """Return what makes the content of this file, whose type has to be among the `writers`."""
        return self.writers()[path.suffix.lower()]

    def why_no_file(self, path: Path) -> str:
        """Return the message for a file of a type that only other kinds of result have."""
        if path.suffix.lower() == ".sol":
            return f"There is no tour for {path}: only a Keplerian TSP has a .sol file."
        return f"There is no trajectory for {path}: the problem is not one in space."

    def require_writable(self, suffixes: Collection[str]) -> None:
        """Raise an `InputError` if the legs are too far wrong to go into files of these types."""

    def csv_row(self, index: int) -> dict[str, Any]:
        """Return a leg's cells in the CSV, by the titles of their columns."""
        leg = self.document["legs"][index]
        return {"leg": index + 1} | {key: leg[key] for key in _COLUMNS}

    def page_parts(self) -> dict[str, Any]:
        """Return the variables of the page's template, with the pictures drawn."""
        from arpsolve.report.plots import bounds_plot, leg_colours_in_hex

        document = self.document
        gap, listed = document.get("gap", 0), document.listed()
        parts = {
            "result": dict(document),
            "legs": document["legs"],
            "colours": leg_colours_in_hex(len(document["legs"])),
            "verdict": verdict_of(document),
            "warnings": [
                (rank, str(message))
                for rank, tour in enumerate(listed)
                for message in tour.get("warnings", ())
            ],
            "noun": document.noun,
            "gap": "< 0.01%" if 0 < gap < 0.0001 else f"{gap:,.2%}",
        }
        if document.get("history"):
            parts["bounds"] = data_address(bounds_plot(document, self.cost_axis), "svg+xml")
        return parts

    def ranking_parts(self) -> dict[str, Any]:
        """Return the variables for a page's list of alternatives, in which the best tour is first.

        `unlisted` is rounded down, so that it claims no more than was proved. It is None if the
        result has no finite bound on the tours that are left out.
        """
        listed, bound = self.document.listed(), self.document.get("unlisted_bound")
        is_known = isinstance(bound, int | float) and abs(bound) < 1e30
        others = (f"Alternative {rank}" for rank in range(1, len(listed)))
        return {
            "tours": [dict(tour) for tour in listed],
            "ranks": [self.document.noun.capitalize(), *others],
            "unproved": [tour.get("proved") is False for tour in listed],
            "unlisted": math.floor(1e3 * self.document["unlisted_bound"]) / 1e3
            if is_known
            else None,
        }

    def _page(self) -> bytes:
        """Return the content of the report's HTML page."""
        import_matplotlib()
        return page(self.template, self.page_parts()).encode()

    def _csv(self) -> bytes:
        """Return the content of the CSV file, which has a row for each leg."""
        return csv_text([self.csv_row(k) for k in range(len(self.document["legs"]))]).encode()
