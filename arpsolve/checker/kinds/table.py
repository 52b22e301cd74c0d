"""Names the class that reads and checks each kind of result."""

from arpsolve.checker.kinds.arp import ArpDocument
from arpsolve.checker.kinds.flybys import FlybysDocument
from arpsolve.checker.kinds.ktsp import KtspDocument
from arpsolve.checker.kinds.mission import MissionDocument
from arpsolve.checker.kinds.selection import SelectionDocument
from arpsolve.checker.kinds.tour import TourDocument
from arpsolve.model import kinds

DOCUMENTS: dict[str, type[TourDocument]] = {
    kinds.TOUR: TourDocument,
    kinds.SELECTION: SelectionDocument,
    kinds.ARP: ArpDocument,
    kinds.KTSP: KtspDocument,
    kinds.MISSION: MissionDocument,
    kinds.FLYBYS: FlybysDocument,
}
