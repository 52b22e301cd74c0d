"""The report of a planned mission."""

import math
from collections.abc import Callable, Collection
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from arpsolve.checker.document import Document
from arpsolve.checker.figures import figures_of, stretches_of
from arpsolve.checker.kinds.mission import MissionDocument
from arpsolve.checker.real_motion import NoOrbit
from arpsolve.model.errors import InputError
from arpsolve.model.rows import mission_rows, route_name
from arpsolve.report.kinds.space import SpaceReport
from arpsolve.report.page import data_address, script_parts
from arpsolve.report.plan_tables import LegBudget, budget_of, cells_of, columns_for
from arpsolve.report.text import TrajectoryWords, csv_of
from arpsolve.rules.mission import rules_in_force

_NO_FIGURES: Document = {
    "launch": dict.fromkeys(("c3", "declination", "right_ascension")),
    "arrival": dict.fromkeys(("speed", "entry_speed")),
    **dict.fromkeys(("duration", "least_sun_distance", "greatest_earth_distance")),
}


class ShownMission(NamedTuple):
    """What the page shows of one listed mission."""

    name: str
    figures: Document
    legs: list[Document]
    budget: list[LegBudget]
    colours: list[str]
    warnings: list[str]
    cells: list[tuple[Any, str]]
    pictures: dict[str, str]
    """The address of each, by its name. There are none if the mission cannot be flown."""


class MissionReport(SpaceReport):
    """Shows each listed mission as a designer judges it, with the rules and the bound last."""

    document: MissionDocument

    template = "mission.html"
    default_names = (*SpaceReport.default_names, "trajectory.oem", "missions.csv")
    cost_axis = "Cost (km/s)"
    words = TrajectoryWords(start="launch", pause="stay", cost="Δv {delta_v:.2f} km/s")
    # These are finer than a run's, since a leg that is chosen from a catalogue is cheap.
    levels = (0, 0.5, 1, 1.5, 2, 3, 4, 5, 6, 8, 10, 15, 20)
    has_passes = False

    def require_writable(self, suffixes: Collection[str]) -> None:
        """Raise an `InputError` if a leg cannot be drawn, or one of its bodies has no orbit."""
        super().require_writable(suffixes)
        if reason := _why_no_orbit(self.document):
            raise InputError(f"{reason}, so it cannot be drawn.")

    def writer_for(self, path: Path) -> Callable[[], bytes]:
        """Return what makes a file. A CSV whose name ends in `missions` lists the missions."""
        if path.name.lower().endswith("missions.csv"):
            return lambda: csv_of(mission_rows(self._with_figures))
        return super().writer_for(path)

    def porkchops(self) -> list[bytes]:
        from arpsolve.report.plan_plots import plan_porkchops

        return plan_porkchops(self.document, self.levels)

    def csv_row(self, index: int) -> dict[str, Any]:
        """Return a leg's cells in the CSV, with its revolutions, stay and both charges added."""
        legs = self.document["legs"]
        depart, arrive = self.document.charges(index)
        return super().csv_row(index) | {
            "revolutions": legs[index]["revolutions"],
            "stay": legs[index + 1]["wait"] if index + 1 < len(legs) else None,
            "depart_charge": depart,
            "arrive_charge": arrive,
        }

    def page_parts(self) -> dict[str, Any]:
        """Return the page's variables, with each listed mission, the timeline and the rules."""
        from arpsolve.report.plan_plots import timeline
        from arpsolve.report.plots import leg_colours_in_hex

        tours, plan = self.document.tours(), self._with_figures
        listed, rows = [plan, *plan["alternatives"]], mission_rows(plan)
        if any(counts := [len(own.get("warnings", ())) for own in listed]):
            rows = [row | {"warning_count": count} for row, count in zip(rows, counts, strict=True)]
        columns = columns_for(rows)
        missions = [
            ShownMission(
                route_name(tour, "→"),
                own,
                tour["legs"],
                list(budget_of(tour)),
                leg_colours_in_hex(len(tour["legs"])),
                list(map(str, own.get("warnings", ()))),
                cells_of(row | {"mission": route_name(tour, "→")}, columns),
                self._pictures_of(tour) if _can_be_drawn(tour) else {},
            )
            for tour, own, row in zip(tours, listed, rows, strict=True)
        ]
        names = [
            f"{rank}. {', '.join(leg['target_name'] for leg in tour['legs'])}"
            for rank, tour in enumerate(tours, 1)
        ]
        return (
            super().page_parts()
            | self.ranking_parts()
            | script_parts("missions.js")
            | {
                "missions": missions,
                "columns": columns,
                "unlisted_mass": math.ceil(plan.get("unlisted_mass_bound") or 0),
                "has_passes": self.has_passes,
                "timeline": data_address(timeline(tours, names), "svg+xml"),
                "rules": list(rules_in_force(self.document["mission"])),
            }
        )

    @cached_property
    def _with_figures(self) -> dict[str, Any]:
        """The result, with the checker's figures for each mission that an earlier release wrote."""
        listed = [
            dict(own)
            if _NO_FIGURES.keys() <= own.keys()
            else {**(figures_of(tour) if _can_be_drawn(tour) else _NO_FIGURES), **own}
            for own, tour in zip(self.document.listed(), self.document.tours(), strict=True)
        ]
        return listed[0] | {"alternatives": listed[1:]}

    def _pictures_of(self, tour: MissionDocument) -> dict[str, str]:
        """Draw one listed mission, and return the address of each picture."""
        from arpsolve.report import views
        from arpsolve.report.canvas import in_few_colours
        from arpsolve.report.trajectory import trajectory
        from arpsolve.report.window_plots import leg_window, window_picture

        stretches, zero = list(stretches_of(tour)), tour["mission"]["start_mjd"]
        drawings = {
            "trajectory": trajectory(tour, self.words, "svg", alone=False),
            "turning": views.turning_view(tour, stretches),
            "distances": views.distances_plot(tour, stretches),
        }
        if (period := tour.get("launch_period")) and period["worst"] and period["daily"]:
            drawings["period"] = views.period_plot(period, "delivered_mass" in tour)
        pictures = {name: data_address(drawing, "svg+xml") for name, drawing in drawings.items()}
        for name, filled, index in (
            ("c3", "c3", 0),
            ("arrival", "arrival_speed", len(tour["legs"]) - 1),
        ):
            depart, arrive = tour.schedule()[index]
            plot = window_picture(
                leg_window(tour, index), filled, (zero + depart, zero + arrive), "png"
            )
            pictures[name] = data_address(in_few_colours(plot), "png")
        return pictures


def _can_be_drawn(tour: MissionDocument) -> bool:
    """Tell whether each leg of a mission joins two bodies that have orbits."""
    return all(map(tour.can_be_flown, tour["legs"])) and not _why_no_orbit(tour)


def _why_no_orbit(tour: MissionDocument) -> str | None:
    """Say why a body of a mission has no real orbit when a leg needs it, or return None."""
    for leg, times in zip(tour["legs"], tour.schedule(), strict=True):
        for end, time in zip(("origin", "target"), times, strict=True):
            try:
                tour.real_path(leg[end], np.array([time]))
            except NoOrbit as error:
                return f"{leg[f'{end}_name']!r} {error}"
    return None
