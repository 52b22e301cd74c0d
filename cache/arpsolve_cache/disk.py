"""A cache across runs, for bytes that can be recomputed. A failure here costs only time."""

import hashlib
import shutil
import sqlite3
import threading
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import diskcache
from diskcache.core import MODE_BINARY, MODE_RAW

SIZE_LIMIT = 2 * 1024**3
_DIGEST = 32
_SETTINGS = {
    "size_limit": SIZE_LIMIT,
    # A home folder is often on NFS, where diskcache's write-ahead log and memory map are unsafe.
    "sqlite_journal_mode": "delete",
    "sqlite_mmap_size": 0,
    "sqlite_synchronous": 0,  # What a power cut tears fails its checksum.
}


class _BytesOnly(diskcache.Disk):  # type: ignore[misc]
    """A storage for diskcache that returns only bytes, and never unpickles.

    diskcache would unpickle whatever a row says is pickled. Here such a row is a miss.
    """

    def fetch(self, mode: int, filename: str, value: Any, read: bool) -> Any:
        """Return a row's stored value, or None if it is pickled or is a file of text."""
        if mode not in (MODE_RAW, MODE_BINARY):
            return None
        return super().fetch(mode, filename, value, read)

    def get(self, key: Any, raw: bool) -> Any:
        """Return a row's key as it is stored, without unpickling it."""
        return super().get(key, True)


class DiskCache:
    """Stores bytes by key, with a checksum, under one `namespace` of the cache in `folder`.

    With no namespace, or after any error, it stores nothing and every key is a miss.
    """

    def __init__(self, folder: Path, namespace: str | None) -> None:
        self._folder, self._namespace = folder, namespace
        self._cache: Any = None
        self._opening = threading.Lock()

    @property
    def enabled(self) -> bool:
        """Tell whether the cache is in use: it has a namespace, and has met no error."""
        return self._namespace is not None

    def get(self, key: str) -> bytes | None:
        """Return the value stored under a key, or None if it is missing or damaged."""
        return self.get_each([key])[0]

    def set(self, key: str, value: bytes | memoryview) -> None:
        """Store a value under a key. An error turns the cache off, and is not raised."""
        self.set_each({key: value})

    def get_each(self, keys: Iterable[str]) -> list[bytes | None]:
        """Return the value of each key, or None where it is missing or damaged."""
        values = [self._fetch(f"{self._namespace} {key}") for key in keys]
        self._disconnect()
        return values

    def set_each(self, entries: Mapping[str, bytes | memoryview]) -> None:
        """Store the entries in one transaction. An error turns the cache off, and is not raised."""
        try:
            if (cache := self._open()) is not None:
                with cache.transact(retry=False):
                    for key, value in entries.items():
                        name = f"{self._namespace} {key}"
                        cache.set(name, b"".join([_digest(name, value), value]))
        except Exception as error:
            self._turn_off(error)
        self._disconnect()

    def _disconnect(self) -> None:
        """Close this thread's connection. No other thread can, so none may outlive a call."""
        if self._cache is not None:
            self._cache.close()

    def _fetch(self, name: str) -> bytes | None:
        """Return the value stored under a full name, or None unless its checksum is right."""
        try:
            stored = cache.get(name) if (cache := self._open()) is not None else None
        except Exception as error:  # A damaged file can raise nearly anything.
            self._turn_off(error)
            return None
        if isinstance(stored, bytes):
            value = stored[_DIGEST:]
            if stored[:_DIGEST] == _digest(name, value):
                return value
        return None

    def _open(self) -> Any:
        """Return the diskcache, which is opened on first use, or None if the cache is off."""
        with self._opening:
            if self._namespace is not None and self._cache is None:
                # Opening retries a locked file for a minute, so try the lock here first.
                if (database := self._folder / diskcache.core.DBNAME).exists():
                    probe = sqlite3.connect(database, timeout=0.5)
                    try:
                        probe.execute("BEGIN IMMEDIATE")
                    finally:
                        probe.close()
                self._cache = diskcache.Cache(
                    str(self._folder), timeout=0.5, disk=_BytesOnly, **_SETTINGS
                )
            return self._cache if self._namespace is not None else None

    def _turn_off(self, error: Exception) -> None:
        """Stop using the cache for this run, and delete its folder if the database is damaged."""
        self._namespace = None
        if type(error) is sqlite3.DatabaseError:
            shutil.rmtree(self._folder, ignore_errors=True)


def _digest(name: str, value: bytes | memoryview) -> bytes:
    """Return the checksum of an entry, which covers its name as well as its value."""
    digest = hashlib.sha256(name.encode())
    digest.update(value)
    return digest.digest()


def bytes_used(folder: Path) -> int:
    """Return the total size of the files in a folder and below it."""
    total = 0
    for path in folder.rglob("*"):
        with suppress(OSError):  # A running solver may remove a file meanwhile.
            total += path.stat().st_size if path.is_file() else 0
    return total
