"""The bodies of a mission, by the numbers that its legs give them."""

from collections.abc import Sequence
from typing import NamedTuple

from arpsolve.astro.elements import Body
from arpsolve.kernels.arrays import Floats
from arpsolve.model.leg import START


class Bodies(NamedTuple):
    """The candidates, numbered from 0. The end and any planets follow. −1 is the origin."""

    names: Sequence[str]
    elements: Floats
    """[candidate, 7]: the numbers of a `Body`."""
    ends: tuple[Body, Body]
    """The body of the return, or else the origin, and then the origin."""
    planets: Sequence[Body] = ()

    @property
    def others(self) -> list[Body]:
        """The bodies after the candidates, in the order of their numbers. The origin is last."""
        return [self.ends[0], *self.planets, self.ends[1]]

    def at(self, number: int) -> Body:
        """Return the name and the elements of one body."""
        if 0 <= number < len(self.names):
            return Body(self.names[number], *self.elements[number].tolist())
        return self.others[START if number == START else number - len(self.names)]
