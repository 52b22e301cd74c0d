"""Finds out why a run could not be saved. SQLite's own message seldom says."""

import errno
import shutil
import sqlite3
from contextlib import suppress
from pathlib import Path

_INTACT = "Whatever was saved before is intact, and --resume carries on from it."
_NO_ROOM = 1 << 20
"""A disk with fewer free bytes than this is taken to be full."""


def file_identity(path: Path) -> int | None:
    """Return a number that changes when another file takes this name, or None if there is none."""
    try:
        return path.stat().st_ino
    except (FileNotFoundError, NotADirectoryError):
        return None


def why_unwritable(database: Path, opened: int | None, error: Exception) -> str:
    """Return why a save failed and the way out, as the rest of a sentence about the run's folder.

    `opened` is the `file_identity` that the database had when it was opened.
    """
    with suppress(OSError):
        if not database.parent.is_dir():
            return (
                "that folder was renamed, moved or removed during the run. If it still exists "
                "elsewhere, --resume with that --dir carries on from its last save."
            )
        if opened is not None and file_identity(database) != opened:
            return (
                f"its {database.name} was moved, removed or replaced during the run. The earlier "
                "saves are in that file, if it still exists."
            )
    code, number = getattr(error, "sqlite_errorcode", 0) & 0xFF, getattr(error, "errno", None)
    if code == sqlite3.SQLITE_FULL or number in (errno.ENOSPC, errno.EDQUOT) or _is_full(database):
        return f"its disk or its quota is full. Free some space. {_INTACT}"
    if code == sqlite3.SQLITE_READONLY or number in (errno.EACCES, errno.EPERM, errno.EROFS):
        return f"there is no right to write there. Restore that right. {_INTACT}"
    if code == sqlite3.SQLITE_IOERR:
        return (
            f"{error}. The disk may be failing or out of reach, or a quota or a limit on the size "
            f"of files may be met. {_INTACT}"
        )
    return f"{error}. {_INTACT}"


def _is_full(database: Path) -> bool:
    """Tell whether the disk that holds the database has almost no free space."""
    try:
        return shutil.disk_usage(database.parent).free < _NO_ROOM
    except OSError:
        return False
