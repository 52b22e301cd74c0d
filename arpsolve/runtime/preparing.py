"""Does a problem's long preparation on every core, and keeps each piece for later runs."""

import io
import itertools
from collections.abc import Sequence

import numpy as np

from arpsolve.folders import computed_folder
from arpsolve.kernels.arrays import Rows
from arpsolve.kernels.threads import Cores
from arpsolve.model.preparation import Preparation
from arpsolve.runtime.monitor import Monitor
from arpsolve.search.parts import Parts
from arpsolve_cache.disk import DiskCache


def prepare_problem(
    preparation: Preparation, parts: Parts, monitor: Monitor, cores: Cores
) -> Sequence[str]:
    """Hand the problem every piece of its preparation, and return its warnings.

    A new piece goes to the cache, for any run, and to the run's parts, which move with its folder.
    """
    phase, keys, compute, finish = preparation
    cache, done = DiskCache(computed_folder(), "preparation"), itertools.count(1)
    monitor.announce(phase)
    parts = parts.within("preparation")

    pieces: dict[int, Sequence[Rows]] = {}

    def take(number: int, arrays: Sequence[Rows]) -> None:
        """Put one piece in its place, and show the progress."""
        pieces[number] = arrays
        monitor.note_share(phase, next(done) / len(keys))

    def read(number: int) -> None:
        """Take one piece from the parts or the cache, if either has it."""
        if (key := keys[number]) and (arrays := parts.get(key) or _unpacked(cache.get(key))):
            take(number, arrays)

    def keep(position: int, arrays: Sequence[Rows]) -> None:
        """Take a new piece, and store it if it has a key."""
        if key := keys[missing[position]]:
            parts.put(key, *arrays)
            cache.set(key, _packed(arrays))
        take(missing[position], arrays)

    cores.map(read, range(len(keys)))
    missing = [number for number in range(len(keys)) if number not in pieces]
    cores.share_out(compute, missing, keep)
    return finish([pieces[number] for number in range(len(keys))])


def _packed(arrays: Sequence[Rows]) -> bytes:
    """Return the arrays as the bytes of an .npz file."""
    np.savez(file := io.BytesIO(), *arrays)
    return file.getvalue()


def _unpacked(data: bytes | None) -> list[Rows] | None:
    """Return the arrays of an .npz file, or None if there is no file."""
    return None if data is None else list(np.load(io.BytesIO(data)).values())
