"""The report of a planned mission."""

from collections.abc import Collection
from typing import Any

import numpy as np

from arpsolve.checker.kinds.mission import MissionDocument
from arpsolve.checker.real_motion import NoOrbit
from arpsolve.model.errors import InputError
from arpsolve.report.kinds.space import SpaceReport
from arpsolve.report.page import data_address
from arpsolve.report.text import TrajectoryWords
from arpsolve.rules.mission import rules_in_force


class MissionReport(SpaceReport):
    """Adds the rules, what each impulse is charged, a timeline and the alternatives."""

    document: MissionDocument

    template = "mission.html"
    default_names = (*SpaceReport.default_names, "trajectory.oem")
    cost_axis = "Δv (km/s)"
    words = TrajectoryWords(start="launch", pause="stay", cost="Δv {:.2f} km/s")
    # These are finer than a run's, since a leg that is chosen from a catalogue is cheap.
    levels = (0, 0.5, 1, 1.5, 2, 3, 4, 5, 6, 8, 10, 15, 20)

    def require_writable(self, suffixes: Collection[str]) -> None:
        """Raise an `InputError` if a leg cannot be drawn, or one of its bodies has no orbit."""
        super().require_writable(suffixes)
        document = self.document
        for leg, times in zip(document["legs"], document.schedule(), strict=True):
            for end, time in zip(("origin", "target"), times, strict=True):
                try:
                    document.real_path(leg[end], np.array([time]))
                except NoOrbit as error:
                    raise InputError(
                        f"{leg[f'{end}_name']!r} {error}, so it cannot be drawn."
                    ) from None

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
        """Return the page's variables, with the ranking, timeline, rules and Δv budget added."""
        from arpsolve.report.plan_plots import timeline
        from arpsolve.report.plan_tables import budget_of

        parts = super().page_parts() | self.ranking_parts()
        return parts | {
            "timeline": data_address(timeline(self.document.tours(), parts["ranks"]), "svg+xml"),
            "rules": list(rules_in_force(self.document["mission"])),
            "budget": list(budget_of(self.document)),
        }
