"""Pickles values for the journey to a worker and back, with no copy of their large arrays."""

import io
import pickle
from collections.abc import Callable, Sequence
from typing import Any

import cloudpickle
import numpy as np

from arpsolve.kernels.arrays import Rows

_LARGE = 32_768
"""The bytes from which an array travels beside the pickle, and not in it."""
_ALIGNMENT = 16

NumberOf = Callable[[object], int | None]


class Packed:
    """A pickled value. It shares the memory of its large arrays, so they must not change."""

    def __init__(self, value: Any, number_of: NumberOf = lambda _: None) -> None:
        """Pickle a value. An object within it for which `number_of` gives a number is left out."""
        self.arrays: list[Rows] = []
        pickler = _Pickler(file := io.BytesIO(), 5, self._is_kept_within)
        pickler.number_of = number_of
        pickler.dump(value)
        self.pickled = np.frombuffer(file.getbuffer(), np.uint8)

    @property
    def bytes(self) -> int:
        """The size of the pickle and its arrays."""
        return self.pickled.nbytes + sum(array.nbytes for array in self.arrays)

    def unpacked(self, others: Sequence[Any] = ()) -> Any:
        """Return the value, with each object that was left out taken from `others`."""
        unpickler = _Unpickler(io.BytesIO(self.pickled.data), buffers=map(_usable, self.arrays))
        unpickler.others = others
        return unpickler.load()

    def _is_kept_within(self, buffer: pickle.PickleBuffer) -> bool:
        """Tell whether a buffer is small enough for the pickle. If not, add it to `arrays`."""
        if (raw := buffer.raw()).nbytes >= _LARGE:
            self.arrays.append(np.frombuffer(raw, np.uint8))
        return raw.nbytes < _LARGE


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Leaves out of a pickle the objects that have a number."""

    number_of: NumberOf

    def persistent_id(self, value: object) -> int | None:
        """Return the number of an object, or None if it has to be pickled."""
        return self.number_of(value)


class _Unpickler(pickle.Unpickler):
    """Puts back the objects that were left out of a pickle."""

    others: Sequence[Any]

    def persistent_load(self, number: int) -> Any:
        """Return the object that has this number."""
        return self.others[number]


def _usable(array: Rows) -> Rows:
    """Return bytes that have arrived, as a copy if a kernel could not use them where they lie."""
    return array if array.flags.writeable and not array.ctypes.data % _ALIGNMENT else array.copy()
