"""Keeps a run folder to one writer, and lets anyone see whether it has one."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import filelock

from arpsolve_cache.errors import StoreError

_FILE = "lock"


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Be the folder's only writer. The system drops the lock when its holder dies."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / _FILE).touch()  # With the umask's mode, so that a group can share a run.
        mode = (folder / _FILE).stat().st_mode & 0o777
        lock = filelock.FileLock(folder / _FILE, timeout=0.5, mode=mode)
        lock.acquire(poll_interval=0.005)
    except filelock.Timeout:
        raise StoreError(
            f"Another process is running in {folder}. Stop it first, or use another folder."
        ) from None
    except NotImplementedError:
        raise StoreError(
            f"{folder} cannot be a run folder: its file system has no locks. On Lustre, they need "
            "the mount option flock."
        ) from None
    except OSError as error:
        raise StoreError(f"{folder} cannot be a run folder: {error.strerror}.") from error
    try:
        yield
    finally:
        lock.release()


def is_running(folder: Path) -> bool:
    """It needs no right to write, and two who ask at once do not take each other for a run."""
    try:
        if sys.platform == "win32":  # It has no shared locks, so wait for any other who asks.
            filelock.FileLock(folder / _FILE, timeout=0.2).acquire().lock.release()
        else:
            import fcntl

            with (folder / _FILE).open("rb") as file:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError | filelock.Timeout)
    return False
