"""The report of a Keplerian TSP's tour, and its .sol file."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from arpsolve.model.errors import InputError
from arpsolve.report.kinds.space import SpaceReport
from arpsolve.report.kinds.tour import Writers
from arpsolve.report.text import plain


class KtspReport(SpaceReport):
    """Gives the legs in the points of their grid. It has a .sol file, and no ephemeris."""

    template = "ktsp.html"
    default_names = (*SpaceReport.default_names, "tour.sol")

    def porkchops(self) -> list[bytes]:
        from arpsolve.report.keplerian_plots import keplerian_porkchops

        return keplerian_porkchops(self.document, self.levels)

    def writers(self) -> Writers:
        """Return a writer for each type of file, with a .sol file in place of the ephemeris."""
        writers = {**super().writers(), ".sol": self._solution}
        del writers[".oem"]
        return writers

    def why_no_file(self, path: Path) -> str:
        """Return the message that says why a Keplerian TSP has no ephemeris file."""
        return f"There is no ephemeris for {path}: a .ktsp file names no central body and no frame."

    def require_writable(self, suffixes: Collection[str]) -> None:
        """Raise an `InputError` if a leg cannot be drawn, as when it is off the grid's points."""
        document = self.document
        for index, times in enumerate(document.schedule()):
            leg = document["legs"][index]
            backwards = leg["arrive_point"] <= leg["depart_point"]
            off_grid = backwards or any(document.calendar_faults(index, *times))
            if off_grid and document.can_be_flown(leg):
                raise InputError(
                    "A leg is not on the points of its grid. `arpsolve verify` says why."
                )
        super().require_writable(suffixes)

    def csv_row(self, index: int) -> dict[str, Any]:
        """Return a leg's cells in the CSV, with its revolutions and grid points added."""
        leg = self.document["legs"][index]
        counts = {key: leg[key] for key in ("revolutions", "depart_point", "arrive_point")}
        return super().csv_row(index) | counts

    def _solution(self) -> bytes:
        """Return the tour as a .sol file, which numbers the bodies from 0 at the tour's origin."""
        document = self.document
        lines = [
            f"c A tour of {plain(document.get('instance') or 'a Keplerian TSP')}, from arpsolve",
            f"c points {document['mission']['points']}",
            f"c delta-v {1000 * document['cost']:.2f} m/s",
        ]
        for leg in document["legs"]:
            origin, target = leg["origin"] + 1, leg["target"] + 1
            lines.append(f"{origin} {leg['depart_point']} {target} {leg['arrive_point']}")
        return "\n".join([*lines, ""]).encode()
