"""The report of a tour of the Asteroid Routing Problem."""

from arpsolve.report.kinds.space import SpaceReport


class ArpReport(SpaceReport):
    """Draws each leg's porkchop plot over the waits and flights that its limits allow."""

    template = "arp.html"

    def porkchops(self) -> list[bytes]:
        from arpsolve.report.arp_plots import arp_porkchops

        return arp_porkchops(self.document, self.levels)
