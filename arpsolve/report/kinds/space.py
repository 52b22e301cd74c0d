"""What the reports of all tours in space share: the trajectory, porkchop plots and ephemeris."""

import math
from collections.abc import Collection
from functools import partial
from typing import Any, ClassVar

from arpsolve.checker.checks import mismatches_in
from arpsolve.checker.kinds.space import SpaceDocument
from arpsolve.checker.motion import AU, DAY, MOST_REVOLUTIONS
from arpsolve.model.errors import InputError
from arpsolve.model.validation import require_compiler
from arpsolve.report.backend import import_matplotlib
from arpsolve.report.kinds.tour import TourReport, Writers
from arpsolve.report.page import data_address
from arpsolve.report.text import TrajectoryWords, text_cell

_NAMES = ("origin_name", "target_name", "depart_date", "arrive_date")
_CALENDAR = (-678_574, 2_900_000)
"""The MJDs from the year 1 to nearly 9800, which leaves room for a plot to reach beyond them."""


class SpaceReport(TourReport):
    """Adds the pictures and the ephemeris of a tour in space. Each kind draws its own porkchops."""

    document: SpaceDocument

    default_names: ClassVar[tuple[str, ...]] = ("report.html", "trajectory.svg", "legs.csv")
    words = TrajectoryWords(start="start", pause="wait", cost="cost {cost:.2f}")
    levels: ClassVar[tuple[float, ...]] = (0, 2, 4, 6, 8, 10, 12, 15, 20, 25, 30, 40, 60)
    """The Δv, in km/s, at which each of the 13 bands of colour in every porkchop plot starts."""

    def porkchops(self) -> list[bytes]:
        """Return a porkchop plot for each leg, as PNG."""
        raise NotImplementedError

    def writers(self) -> Writers:
        """Return a writer for each type of file, with the pictures and the ephemeris added."""
        pictures = {f".{format}": partial(self._trajectory, format) for format in ("svg", "png")}
        return {**super().writers(), **pictures, ".oem": self._ephemeris, ".bsp": self._spk}

    def require_writable(self, suffixes: Collection[str]) -> None:
        """Raise an `InputError` if a leg joins no two bodies, or its dates cannot be drawn."""
        for number, leg in enumerate(self.document["legs"], 1):
            if not self.document.can_be_flown(leg):
                raise InputError(f"Leg {number} cannot be flown. `arpsolve verify` says why.")
        if self.document.most_revolutions or ".oem" in suffixes or ".bsp" in suffixes:
            for tour in self.document.tours():
                _require_dates_on_calendar(tour)
                _require_few_revolutions(tour)

    def csv_row(self, index: int) -> dict[str, Any]:
        """Return a leg's cells in the CSV, with its names, dates and impulses added."""
        leg = self.document["legs"][index]
        row = super().csv_row(index) | {key: text_cell(leg[key]) for key in _NAMES}
        row |= {key: leg[key] for key in ("depart_mjd", "arrive_mjd")}
        for key in ("depart_impulse", "arrive_impulse"):
            row |= {f"{key}_{axis}": part for axis, part in zip("xyz", leg[key], strict=True)}
        return row

    def page_parts(self) -> dict[str, Any]:
        """Return the page's variables, with the trajectory, porkchop plots and mismatches added."""
        require_compiler()  # For the porkchop plots.

        from arpsolve.report.plots import colour_scale
        from arpsolve.report.trajectory import trajectory

        document = self.document
        picture = trajectory(document, self.words, "svg", alone=False)
        return super().page_parts() | {
            "mission": document["mission"],
            "days": document.schedule()[-1][1],
            "mismatches": mismatches_in(document),
            "warnings_not_kept": "warnings" not in document,
            "trajectory": data_address(picture, "svg+xml"),
            "porkchops": [data_address(porkchop, "png") for porkchop in self.porkchops()],
            "scale": colour_scale(self.levels),
        }

    def _trajectory(self, format: str) -> bytes:
        """Return the picture of the tour, in the `format` svg or png."""
        import_matplotlib()

        from arpsolve.report.trajectory import trajectory

        return trajectory(self.document, self.words, format)

    def _ephemeris(self) -> bytes:
        """Return the content of the tour's ephemeris, as an OEM file."""
        from arpsolve.report.ephemeris import ephemeris_message

        return ephemeris_message(self.document).encode("ascii")

    def _spk(self) -> bytes:
        """Return the content of the tour's ephemeris, as an SPK file."""
        from arpsolve.report.spk import spk_file

        return spk_file(self.document)


def _require_dates_on_calendar(tour: SpaceDocument) -> None:
    """Raise an `InputError` if a leg's date is beyond the years that can be drawn or written."""
    zero = tour["mission"]["start_mjd"]
    dates = [zero + time for times in tour.schedule() for time in times]
    if not all(_CALENDAR[0] <= date <= _CALENDAR[1] for date in dates):
        raise InputError("A leg lies beyond the calendar. `arpsolve verify` checks the dates.")


def _require_few_revolutions(tour: SpaceDocument) -> None:
    """Raise an `InputError` if a leg lasts too many periods of its bodies to be drawn in time."""
    bodies, shortest = tour.bodies(), tour["mission"]["limits"]["min_flight"]
    for number, leg in enumerate(tour["legs"], 1):
        if tour.can_be_flown(leg):
            a = AU * min(bodies[leg[end]]["a"] for end in ("origin", "target"))
            period = math.tau * math.sqrt(a**3 / tour.mu) / DAY
            if max(leg["flight"], shortest) > MOST_REVOLUTIONS * period:
                raise InputError(
                    f"Leg {number} takes over {MOST_REVOLUTIONS:,} revolutions of its bodies, "
                    "which is too many to draw. `arpsolve verify` checks its flight."
                )
