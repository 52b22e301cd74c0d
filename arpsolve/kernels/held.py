"""Marks the large values that many parts of a computation read, so that a worker gets each once."""

from typing import Self
from weakref import WeakValueDictionary


class Held:
    """A promise that a value stays as it is, for as long as this object is kept or its block lasts.

    A cluster's workers keep their copies until then. To send a changed value, hold it anew.
    """

    def __init__(self, value: object, remarks: list[str] | None = None) -> None:
        self.value = value
        self.remarks = [] if remarks is None else remarks
        """A list within the value. What a worker's copy adds to it is added here too."""
        _by_identity[id(value)] = self

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if holder_of(self.value) is self:
            del _by_identity[id(self.value)]


_by_identity = WeakValueDictionary[int, Held]()


def holder_of(value: object) -> Held | None:
    """Return the promise that this very object is under, or None."""
    return _by_identity.get(id(value))
