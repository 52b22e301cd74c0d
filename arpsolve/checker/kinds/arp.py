"""The rules of the Asteroid Routing Problem: every target once, on arcs of under a revolution."""

from arpsolve.checker.faults import Faults
from arpsolve.checker.kinds.space import SpaceDocument


class ArpDocument(SpaceDocument):
    """A tour of the Asteroid Routing Problem."""

    foreign_paths = ("mission.visits", "mission.points")

    def tour_faults(self) -> Faults:
        """Yield a fault unless the tour visits each target once."""
        size = len(self["mission"]["targets"])
        if sorted(self["order"]) != list(range(size)):
            yield "order", f"does not list each of 0 to {size - 1} once"
