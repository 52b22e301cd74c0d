"""Long work that a problem needs before any search, such as integrating its orbits."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from arpsolve.kernels.arrays import Rows


class Preparation(NamedTuple):
    """Independent pieces of work, each of which takes under a second and gives some arrays."""

    phase: str
    """A few words for the display of progress."""
    keys: Sequence[str | None]
    """For each piece, text that changes whenever its arrays would. With None it is not kept."""
    compute: Callable[[int], Sequence[Rows]]
    """Gives the arrays of the piece with this number. It is run by `Cores.share`."""
    finish: Callable[[Sequence[Sequence[Rows]]], Sequence[str]]
    """Takes the arrays of every piece, and returns any warnings."""
