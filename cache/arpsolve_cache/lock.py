"""Keeps a run folder to one writer, and lets anyone see whether it has one."""

import errno
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import filelock

from arpsolve_cache.errors import StoreError

_FILE = "lock"
_KERNELS_ENOTSUPP = 524
"""Linux's own "not supported", which some drivers let through. It has no name in `errno`."""
_NO_LOCKS = {
    errno.ENOSYS,
    errno.ENOLCK,
    errno.ENOTSUP,
    errno.EOPNOTSUPP,
    errno.EINVAL,
    _KERNELS_ENOTSUPP,
}
"""The ways in which `flock` says that a file system has no locks."""


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Hold the lock that makes this process the folder's only writer, and make the folder.

    Raises a `StoreError` if another process has the lock. The system drops it when its holder dies.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / _FILE).touch()  # With the umask's mode, so that a group can share a run.
        mode = (folder / _FILE).stat().st_mode & 0o777
        # Where flock fails, one version of filelock waits as if the lock were held. Another goes by
        # whether the file exists, and ours always does. So the file system is asked first.
        if sys.platform != "win32":
            _is_held(folder, exclusive=True)
        lock = filelock.FileLock(folder / _FILE, timeout=0.5, mode=mode)
        lock.acquire(poll_interval=0.005)
    except filelock.Timeout:
        raise StoreError(
            f"Another process is running in {folder}. Stop it first, or use another folder."
        ) from None
    except NotImplementedError:
        raise StoreError(
            f"{folder} cannot be a run folder: its file system has no locks. Choose a folder on "
            "another with --dir. On Lustre, locks need the mount option flock, and on NFS a lock "
            "service."
        ) from None
    except OSError as error:
        raise StoreError(f"{folder} cannot be a run folder: {error.strerror}.") from error
    try:
        yield
    finally:
        lock.release()


def is_running(folder: Path) -> bool:
    """Return whether a process holds the folder's lock.

    Asking needs no right to write, and two who ask at once do not take each other for a run.
    """
    try:
        if sys.platform != "win32":
            return _is_held(folder, exclusive=False)
        # Windows has no shared locks, so wait for any other who asks.
        filelock.FileLock(folder / _FILE, timeout=0.2).acquire().lock.release()
    except (OSError, NotImplementedError) as error:
        return isinstance(error, filelock.Timeout)
    return False


def _is_held(folder: Path, exclusive: bool) -> bool:
    """Take the lock for an instant, and say whether another process was in the way.

    It raises `NotImplementedError`, as filelock does, if the file system has no locks.
    """
    import fcntl

    # NFS gives an exclusive lock only to a writer.
    with (folder / _FILE).open("r+b" if exclusive else "rb") as file:
        try:
            fcntl.flock(file, (fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH) | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):  # File systems differ in which.
                return True
            if error.errno in _NO_LOCKS:
                raise NotImplementedError from error
            raise
    return False
