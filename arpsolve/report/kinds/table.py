"""Names the class that reports each kind of result."""

from collections.abc import Callable
from typing import Any

from arpsolve.checker.kinds.tour import TourDocument
from arpsolve.model import kinds
from arpsolve.report.kinds.arp import ArpReport
from arpsolve.report.kinds.flybys import FlybysReport
from arpsolve.report.kinds.ktsp import KtspReport
from arpsolve.report.kinds.mission import MissionReport
from arpsolve.report.kinds.selection import SelectionReport
from arpsolve.report.kinds.tour import TourReport

REPORTS: dict[str, Callable[[Any], TourReport]] = {
    kinds.TOUR: TourReport,
    kinds.SELECTION: SelectionReport,
    kinds.ARP: ArpReport,
    kinds.KTSP: KtspReport,
    kinds.MISSION: MissionReport,
    kinds.FLYBYS: FlybysReport,
}


def report_of(document: TourDocument) -> TourReport:
    """Return the object that makes a result's files, of the class for the result's `kind`."""
    return REPORTS[document["kind"]](document)
