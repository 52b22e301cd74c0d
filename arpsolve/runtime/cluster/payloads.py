"""Packs work for a worker, without the large values that the worker may hold already."""

import itertools
import threading
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from arpsolve.kernels.held import Held, holder_of
from arpsolve.runtime.cluster.packing import Packed

_numbers = itertools.count()


class Parcel(NamedTuple):
    """A packed value, and the payloads that have been left out of it."""

    packed: Packed
    payloads: list["Payload"]


class Payload:
    """A value that goes to each worker once, and stays there for as long as this object is kept."""

    def __init__(self, parcel: Parcel, remarks: list[str]) -> None:
        self.parcel, self.remarks, self.number = parcel, remarks, next(_numbers)


class Copy:
    """A payload on a worker, with the list of `Held.remarks` that lies within it."""

    def __init__(self, value: Any, remarks: list[str]) -> None:
        self.value, self.remarks = value, remarks


class Payloads:
    """Makes one payload of each value that is `Held`, when some work first needs it."""

    def __init__(self) -> None:
        self._made = WeakKeyDictionary[Held, Payload]()
        self._lock = threading.RLock()

    def of(self, held: Held) -> Payload:
        """Return the payload of a value that is held."""
        with self._lock:
            if held not in self._made:
                parcel = self.parcel(Copy(held.value, held.remarks), but=held)
                self._made[held] = Payload(parcel, held.remarks)
            return self._made[held]

    def parcel(self, value: Any, but: Held | None = None) -> Parcel:
        """Pack a value, and leave out all that is held within it, `but` one.

        The parcel also lists the payloads within its payloads.
        """
        numbers: dict[Payload, int] = {}

        def number_of(part: object) -> int | None:
            """Return the position of an object's payload, or None if it is not held."""
            if (held := holder_of(part)) is None or held is but:
                return None
            payload = self.of(held)
            for needed in (*payload.parcel.payloads, payload):
                numbers.setdefault(needed, len(numbers))
            return numbers[payload]

        return Parcel(Packed(value, number_of), list(numbers))
