"""The result of a user's own problem. Every other kind has its keys, and adds to them."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

from arpsolve.checker.document import Document
from arpsolve.checker.shapes import NUMBER, TEXT, WHOLE, OrNull, fault_in, has_path

LEG = {"origin": WHOLE, "target": WHOLE} | dict.fromkeys(
    ("wait", "flight", "delta_v", "cost"), NUMBER
)
TOUR = {"cost": NUMBER, "order": [WHOLE], "legs": [LEG]}
_PROOF = {"status": TEXT, "lower_bound": NUMBER, "gap": NUMBER}
# A plan can have a bound before it has a mission.
_HISTORY = {"history": [{"seconds": NUMBER, "cost": OrNull(NUMBER), "lower_bound": NUMBER}]}


class TourDocument(Mapping[str, Any]):
    """A result's JSON object, read by its keys, with the methods that depend on its kind.

    Only `why_no_legs` and `shape_faults` may be called before the shape is known to be right.
    """

    noun = "tour"
    """What messages call a sequence of legs."""
    shapes: ClassVar[tuple[Document, ...]] = ()
    """The shapes that the kind requires, beyond those of every result."""
    own_paths: ClassVar[tuple[str, ...]] = ()
    """The keys without which a result is of another kind than it states."""
    foreign_paths: ClassVar[tuple[str, ...]] = ("mission",)
    """The keys with which a result is of another kind than it states."""

    def __init__(self, data: Document) -> None:
        self._data = data

    def __getitem__(self, key: str) -> Any:
        return self._data[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._data)

    def __len__(self) -> int:
        return len(self._data)

    def listed(self) -> list[Document]:
        """Return the best tour and then each alternative, as the result gives them."""
        return [self]

    def schedule(self) -> list[tuple[float, float]]:
        """Return each leg's departure and arrival, as times from the start. In space, in days."""
        times, clock = [], 0.0
        for leg in self["legs"]:
            depart = clock + leg["wait"]
            clock = depart + leg["flight"]
            times.append((depart, clock))
        return times

    def why_no_legs(self) -> str:
        """Return why the result has no legs and what to do, as the rest of a sentence about it."""
        if self["status"] == "infeasible":
            return (
                "has no tour to report: the problem is infeasible, because no tour keeps to its "
                "route. Solve it again with a looser route."
            )
        return "has no tour yet. Let the run go on, or resume it."

    def shape_faults(self) -> Iterator[str]:
        """Yield, in words, the ways in which the keys and their types are not those of the kind.

        Take only the first: each test relies on those before it.
        """
        common = [TOUR, *(shape for shape in (_PROOF, _HISTORY) if shape.keys() & self.keys())]
        yield from filter(None, (fault_in(self, shape) for shape in common))
        for path in self.own_paths:
            if not has_path(self, path):
                yield f"its kind is {self['kind']!r}, but it lacks {path}"
        for path in self.foreign_paths:
            if has_path(self, path):
                yield f"its kind is {self['kind']!r}, but it has {path}, which that kind has not"
        yield from filter(None, (fault_in(self, shape) for shape in self.shapes))
        for rank, tour in enumerate(self.listed()):
            if not tour["legs"]:
                yield f"alternatives[{rank - 1}] has no legs" if rank else "it has no legs"
