"""The result of a user's own problem that chooses some of its targets."""

from arpsolve.checker.document import Document
from arpsolve.checker.kinds.tour import LEG, TOUR, TourDocument
from arpsolve.checker.shapes import NUMBER, TEXT, Omittable

_DATED_LEG = (
    LEG
    | dict.fromkeys(("depart", "arrive"), NUMBER)
    | dict.fromkeys(("origin_name", "target_name"), TEXT)
)
_SELECTION = {"legs": [_DATED_LEG], "alternatives": Omittable([TOUR | {"legs": [_DATED_LEG]}])}


class SelectionDocument(TourDocument):
    """A tour whose legs have names and times. It has alternatives unless it was only evaluated."""

    shapes = (_SELECTION,)

    def listed(self) -> list[Document]:
        return [self, *self.get("alternatives", ())]
