"""Keeps a run's parts as files in its folder. Whatever goes wrong here costs only time."""

import hashlib
import json
import math
import secrets
import shutil
import threading
import zlib
from collections.abc import Container
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

from arpsolve.kernels.arrays import Rows
from arpsolve.runtime.scheduler import seconds_between_saves
from arpsolve.search.parts import Parts

FOLDER = "run.parts"
_SUBPROBLEM = "subproblem "
_WORD = 8
"""The alignment, in bytes, of a file's checksum, its heading's length and each of its arrays."""
_SHORT_SLICE = 900.0
"""The seconds under which a slice of a run counts as short.

A longer slice holds several whole passes, and loses only the last.
"""
_FREE_DISK = 200_000_000
"""Bytes that are always left for the database."""


@dataclass
class _Writer:
    """The root folder, the lock and the state that all of a process's `PartFiles` share."""

    root: Path
    started: float
    last_slice: float = 0.0
    is_open: bool = False
    lock: threading.Lock = field(default_factory=threading.Lock)


class PartFiles(Parts):
    """A store of parts with a file for each, and a folder for each computation."""

    def __init__(self, folder: Path, writer: _Writer) -> None:
        self._folder, self._writer = folder, writer

    @classmethod
    def of_run(cls, folder: Path, started: float) -> Self:
        """Return the store of a run's folder. It keeps nothing until `open` is called."""
        return cls(folder / FOLDER, _Writer(folder / FOLDER, started))

    def open(self, identity: object, last_slice: float) -> None:
        """Begin to keep parts, and drop those of any other `identity` of the run and its costs.

        Call it once the folder is claimed. `last_slice` is how many seconds its last process ran.
        """
        writer = self._writer
        if writer.root.is_symlink():
            return  # Whatever it points to is not ours to delete.
        writer.is_open, writer.last_slice = True, last_slice
        self._folder = self.within("run", identity)._folder
        with suppress(OSError):
            for draft in list(self._folder.rglob("*.new")):
                draft.unlink()

    def close(self, finished: bool = False) -> None:
        """Stop keeping parts, and delete them all if the run is `finished`.

        A thread that is still computing writes nothing from now on.
        """
        with self._writer.lock:
            was_open, self._writer.is_open = self._writer.is_open, False
        if was_open and finished:
            shutil.rmtree(self._writer.root, ignore_errors=True)

    def drop_closed(self, known: Container[int]) -> None:
        """Drop the parts of every subproblem whose key is not `known`."""
        for path in self._listed(_SUBPROBLEM):
            key = path.name.removeprefix(_SUBPROBLEM)
            if not (key.isdecimal() and int(key) in known):
                shutil.rmtree(path, ignore_errors=True)

    @property
    def enabled(self) -> bool:
        """Whether the store is open, so that parts which are put in it are kept."""
        return self._writer.is_open

    @property
    def sliced(self) -> bool:
        """Whether the run's last process was so short that very large parts are worth writing."""
        return self._writer.last_slice < _SHORT_SLICE

    def within(self, name: str, *inputs: object) -> Self:
        """Return the store of one computation, and delete its parts from any other `inputs`."""
        if not self.enabled:
            return self
        digest = hashlib.sha256()
        for value in inputs:
            digest.update(value.tobytes() if isinstance(value, np.ndarray) else b"")
            digest.update(repr(value.shape if isinstance(value, np.ndarray) else value).encode())
        folder = self._folder / f"{name}-{digest.hexdigest()[:16]}"
        for other in self._listed(f"{name}-"):
            if other != folder:
                shutil.rmtree(other, ignore_errors=True)
        return self._at(folder)

    def of_subproblem(self, key: int | None) -> Self:
        """Return the store of the parts of the subproblem with this key."""
        return self._at(self._folder / f"{_SUBPROBLEM}{key}")

    def get(self, name: str) -> list[Rows] | None:
        """Return the arrays kept under this name, or None if they are missing or damaged."""
        with suppress(OSError, ValueError, TypeError, RecursionError, MemoryError):
            if self.enabled and (self._folder / name).is_file():
                return _arrays_in(np.fromfile(self._folder / name, np.uint8))
        return None

    def put(self, name: str, *arrays: Any) -> bool:
        """Write these arrays to a file of this name, and return whether that succeeded.

        Nothing is written if the disk is nearly full. An error of the disk closes the store and
        deletes all its parts, so that the database has room.
        """
        if not self.enabled:
            return False
        pieces, draft = _pieces_of(arrays), self._folder / f"{secrets.token_hex(4)}.new"
        try:
            with self._writer.lock:
                # A run's folder that has been removed or renamed is not made again.
                if not (self.enabled and self._writer.root.parent.is_dir()):
                    return False
                self._folder.mkdir(parents=True, exist_ok=True)
            if shutil.disk_usage(self._folder).free > sum(map(len, pieces)) + _FREE_DISK:
                with draft.open("xb") as file:
                    file.writelines(pieces)
                draft.replace(self._folder / name)
                return True
        except FileNotFoundError:
            pass  # Its subproblem has been closed meanwhile.
        except OSError:
            self.close(finished=True)  # A quota may be full, and the database comes first.
        return False

    def forget(self) -> None:
        """Delete every part in this store's folder."""
        if self.enabled:
            shutil.rmtree(self._folder, ignore_errors=True)

    def seconds_at_risk(self) -> float:
        """Return how long finished work may go unsaved, which is the time between saves."""
        return seconds_between_saves(self._writer.started)

    def _at(self, folder: Path) -> Self:
        """Return the store in another folder. A symbolic link there is removed, not followed."""
        with suppress(OSError):
            if self.enabled and folder.is_symlink():
                folder.unlink()
        return type(self)(folder, self._writer)

    def _listed(self, prefix: str) -> list[Path]:
        """List the entries of this store's folder whose names begin with `prefix`."""
        with suppress(OSError):
            if self.enabled:
                return [path for path in self._folder.iterdir() if path.name.startswith(prefix)]
        return []


def _pieces_of(values: tuple[Any, ...]) -> list[Any]:
    """Return a part's file in pieces: a checksum, a heading of types and shapes, and the arrays."""
    arrays = [np.asarray(value, order="C") for value in values]
    heading = json.dumps([(array.dtype.str, array.shape) for array in arrays]).encode()
    pieces: list[Any] = [len(heading).to_bytes(_WORD, "little")]
    for data in (heading, *(array.reshape(-1).view(np.uint8) for array in arrays)):
        pieces += data, bytes(-len(data) % _WORD)
    checksum = 0
    for piece in pieces:
        checksum = zlib.crc32(piece, checksum)
    return [checksum.to_bytes(_WORD, "little"), *pieces]


def _arrays_in(data: Rows) -> list[Rows] | None:
    """Read the arrays in a part's file. Return None if its checksum or a type is wrong."""
    checksum, length = data[: 2 * _WORD].view("<u8").tolist()
    if checksum != zlib.crc32(data[_WORD:].data):
        return None
    arrays, stop = [], 2 * _WORD + length
    for kind, shape in json.loads(data[2 * _WORD : stop].tobytes()):
        if (dtype := np.dtype(kind)).kind not in "uif" or not dtype.isnative:
            return None
        start = stop + -stop % _WORD
        stop = start + dtype.itemsize * math.prod(shape)
        arrays.append(data[start:stop].view(dtype).reshape(shape))
    return arrays
