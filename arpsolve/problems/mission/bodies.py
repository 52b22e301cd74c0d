"""The bodies of a mission, by the numbers that its legs give them."""

from collections.abc import Sequence
from typing import NamedTuple

from arpsolve.astro.elements import Body
from arpsolve.kernels.arrays import Floats
from arpsolve.model.leg import START


class Bodies(NamedTuple):
    """The candidates, which are numbered from 0. The end comes next, and −1 is the origin."""

    names: Sequence[str]
    elements: Floats
    """[candidate, 7]: the numbers of a `Body`."""
    ends: tuple[Body, Body]
    """The body of the return, or else the origin, and then the origin."""

    def at(self, number: int) -> Body:
        """Return the name and the elements of one body. The origin is also the last of all."""
        if 0 <= number < len(self.names):
            return Body(self.names[number], *self.elements[number].tolist())
        return self.ends[number in (START, len(self.names) + 1)]
