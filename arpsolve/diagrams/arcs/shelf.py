"""Keeps diagrams from one round to the next. One that is lost is made again from the first."""

import threading
from typing import NamedTuple

import cachetools

from arpsolve.diagrams.arcs.scope import ArcScope, Choice
from arpsolve.kernels.arrays import Floats


class Shelved(NamedTuple):
    """A diagram, which holds every mission of its scope under its ceiling."""

    layers: list[Floats]
    level: int
    """The last round that refined it."""
    ceiling: float
    loss: float
    """The loss down to which that round sought to halve its arcs."""


class Shelf:
    """The latest diagram of each scope, as far as they fit."""

    def __init__(self, memory: float) -> None:
        self._lock = threading.Lock()
        self._kept = cachetools.LRUCache[tuple[Choice, ...], Shelved](memory, _bytes_of)

    def nearest(self, scope: ArcScope) -> Shelved | None:
        """Return the diagram of this scope, or else that of the last one which it was part of."""
        with self._lock:
            wider = (scope.choices[:count] for count in range(len(scope.choices), -1, -1))
            return next(filter(None, map(self._kept.get, wider)), None)

    def put(self, scope: ArcScope, diagram: Shelved | None) -> None:
        """Keep a scope's diagram in place of its last. With None, keep none."""
        with self._lock:
            self._kept.pop(scope.choices, None)
            if diagram and _bytes_of(diagram) <= self._kept.maxsize:
                self._kept[scope.choices] = diagram

    def clear(self) -> None:
        """Drop every diagram."""
        with self._lock:
            self._kept.clear()


def _bytes_of(diagram: Shelved) -> int:
    """Return the memory that a diagram takes."""
    return 1000 + sum(layer.nbytes for layer in diagram.layers)
