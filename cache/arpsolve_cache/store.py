"""The database in a run folder: all that a run must not lose. docs/runs.md gives the format."""

import json
import os
import sqlite3
import zlib
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import aiosqlite

from arpsolve_cache.errors import Busy, StoreError, WriteError
from arpsolve_cache.failures import file_identity, why_unwritable

FORMAT_VERSION = 1
DATABASE = "run.sqlite"
_APPLICATION_ID = int.from_bytes(b"ARPS")
_READ_WAIT, _WRITE_WAIT = 30_000, 200
"""The milliseconds to wait for a lock. A waiting writer keeps new readers out, so it waits less."""

# The default rollback journal stays. WAL fails on network file systems, and a run may move to one.
_SCHEMA = f"""
PRAGMA auto_vacuum = INCREMENTAL;
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
BEGIN;
CREATE TABLE facts (name TEXT PRIMARY KEY, json TEXT NOT NULL, crc INTEGER NOT NULL);
CREATE TABLE evaluations (
    id INTEGER PRIMARY KEY, json TEXT NOT NULL, data BLOB NOT NULL, crc INTEGER NOT NULL);
CREATE TABLE queue (
    id INTEGER PRIMARY KEY, json TEXT NOT NULL, data BLOB NOT NULL, crc INTEGER NOT NULL);
CREATE TABLE history (
    id INTEGER PRIMARY KEY, seconds REAL NOT NULL, cost REAL NOT NULL, lower_bound REAL NOT NULL);
COMMIT;
"""

Record = tuple[dict[str, Any], bytes]
"""A stored item: its description in JSON, and the bytes that go with it."""


@dataclass
class Changes:
    """What one save adds to a run's database and removes from it, in a single transaction."""

    facts: dict[str, Any] = field(default_factory=dict)
    evaluations: list[Record] = field(default_factory=list)
    opened: dict[int, Record] = field(default_factory=dict)
    """The subproblems that join the queue, by their ids."""
    closed: list[int] = field(default_factory=list)
    """The ids of the subproblems that leave the queue."""
    history: list[tuple[float, float, float]] = field(default_factory=list)
    dropped: list[dict[str, Any]] = field(default_factory=list)
    """The earlier evaluations with these descriptions are deleted."""
    voids_history: bool = False
    """Whether the lower bounds of the earlier history become 0."""


class RunStore:
    """Reads and writes the open database of one run. A damaged record raises a `StoreError`."""

    def __init__(self, folder: Path, connection: aiosqlite.Connection) -> None:
        self.folder, self._db = folder, connection
        self._opened = file_identity(folder / DATABASE)

    async def facts(self) -> dict[str, Any]:
        """Return the run's named JSON values, such as its instance and its result."""
        rows = await self._read("SELECT name, json, crc FROM facts")
        return {name: self._record(text, b"", crc)[0] for name, text, crc in rows}

    async def queue(self) -> dict[int, Record]:
        """Return the open subproblems, by their ids."""
        rows = await self._read("SELECT id, json, data, crc FROM queue")
        return {key: self._record(*rest) for key, *rest in rows}

    async def evaluations(self) -> AsyncIterator[Record]:
        """Yield the stored batches of the black boxes' answers, oldest first."""
        query = "SELECT id, json, data, crc FROM evaluations WHERE id > ? ORDER BY id LIMIT 16"
        last = -1
        while rows := await self._read(query, last):
            last = rows[-1][0]
            for row in rows:
                yield self._record(*row[1:])

    async def history(self) -> list[tuple[float, float, float]]:
        """Return the seconds, the best cost and the lower bound at each recorded moment."""
        return await self._read("SELECT seconds, cost, lower_bound FROM history ORDER BY id")

    async def save(self, changes: Changes) -> None:
        """Write the changes in one transaction, or raise and write none of them.

        With a rollback journal, any program in the middle of a query makes this raise `Busy`.
        """
        async with self._transaction():
            for statement, rows in _statements(changes).items():
                if rows:
                    await self._db.executemany(statement, rows)

    async def shrink(self) -> None:
        """Give the pages of closed subproblems back to the file system."""
        with suppress(Busy), _writing(self.folder, self._opened):
            await self._db.executescript(f"PRAGMA busy_timeout = {_WRITE_WAIT}")
            await self._db.executescript("PRAGMA incremental_vacuum")

    @asynccontextmanager
    async def _transaction(self) -> AsyncIterator[None]:
        """Hold an exclusive transaction, which is committed if the block ends without error."""
        with _writing(self.folder, self._opened):
            if file_identity(self.folder / DATABASE) != self._opened:
                raise FileNotFoundError  # On some systems SQLite would write on, to a lost file.
            await self._db.execute_fetchall(f"PRAGMA busy_timeout = {_WRITE_WAIT}")
            try:
                await self._db.execute("BEGIN EXCLUSIVE")
                yield
                await self._db.commit()
            except sqlite3.Error:
                await self._db.rollback()
                raise
            finally:
                await self._db.execute_fetchall(f"PRAGMA busy_timeout = {_READ_WAIT}")

    async def _check_format(self) -> None:
        """Raise a `StoreError` unless the database is a run's, in a format that can be read."""
        await self._read("PRAGMA trusted_schema = OFF")
        ((application,),) = await self._read("PRAGMA application_id")
        ((version,),) = await self._read("PRAGMA user_version")
        if application != _APPLICATION_ID:
            raise self._damaged("it is empty, or not a run's database")
        if version > FORMAT_VERSION:
            raise StoreError(
                f"{self.folder} is in format {version}, and this arpsolve reads up to "
                f"{FORMAT_VERSION}. Upgrade arpsolve to open it."
            )

    async def _read(self, query: str, *values: Any) -> list[Any]:
        """Return the rows of a query, and turn any error of SQLite's into a `StoreError`."""
        try:
            return list(await self._db.execute_fetchall(query, values))
        except sqlite3.OperationalError as error:
            cause = self._why_unreadable(error)
            raise StoreError(f"{self.folder / DATABASE} cannot be read: {cause}.") from error
        except sqlite3.Error as error:
            raise self._damaged(str(error)) from error

    def _why_unreadable(self, error: sqlite3.OperationalError) -> str:
        """Return why the database cannot be read, as the rest of a sentence."""
        if _is_busy(error):
            return f"another program has kept it locked for {_READ_WAIT // 1000} s"
        files = self.folder, self.folder / DATABASE, self.folder / f"{DATABASE}-journal"
        if files[-1].exists() and not all(os.access(file, os.W_OK) for file in files):
            return (
                "the run was killed while it was saving, and undoing that save needs the right to "
                "write there. Nothing else is lost. Copy the whole folder and open the copy, or "
                "have its owner run arpsolve status on it"
            )
        return str(error)

    def _record(self, text: Any, data: Any, crc: Any) -> Record:
        """Decode a row into its JSON value and its bytes, if its checksum is right."""
        if not (isinstance(text, str) and isinstance(data, bytes)) or crc != _crc(text, data):
            raise self._damaged("a checksum is wrong")
        return json.loads(text), data

    def _damaged(self, cause: str) -> StoreError:
        """Return the error that says that the database is damaged, and what to do."""
        return StoreError(
            f"{self.folder / DATABASE} is damaged: {cause}. It has been left as it is. Restore it "
            "from a copy, or start again in another folder."
        )


def holds_run(folder: Path) -> bool:
    """Tell whether a folder has a run's database in it."""
    return (folder / DATABASE).is_file()


async def create(folder: Path, first: Changes) -> None:
    """Make a run's database, with the `first` changes in it.

    It is made under another name and then renamed, so that a kill cannot leave half of one.
    """
    draft = folder / f"{DATABASE}.new"
    with _writing(folder):
        for leftover in folder.glob(f"{draft.name}*"):
            leftover.unlink()
        async with aiosqlite.connect(draft) as connection:
            await connection.executescript(_SCHEMA)
            await RunStore(folder, connection).save(first)
        draft.replace(folder / DATABASE)


@asynccontextmanager
async def opened(folder: Path) -> AsyncIterator[RunStore]:
    """Yield the store of the run in a folder, or raise a `StoreError` if it holds none."""
    if not holds_run(folder):
        raise StoreError(f"{folder} holds no run: it has no {DATABASE}.")
    try:
        connection = await aiosqlite.connect(folder / DATABASE, timeout=_READ_WAIT / 1000)
    except sqlite3.Error as error:
        raise StoreError(f"{folder / DATABASE} cannot be opened: {error}.") from error
    try:
        store = RunStore(folder, connection)
        await store._check_format()
        yield store
    finally:
        await connection.close()


def write_bytes(path: Path, data: bytes) -> None:
    """Replace a file whole, or leave it as it was."""
    draft = path.with_name(f"{path.name}.new")
    with _writing(path.parent):
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())  # Or else a power cut can leave the new name on an empty file.
        draft.replace(path)


@contextmanager
def _writing(folder: Path, opened: int | None = None) -> Iterator[None]:
    """Turn an error in the block into `Busy`, or into a `WriteError` that gives the cause.

    `opened` is the `file_identity` that the database had when it was opened.
    """
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        if _is_busy(error):
            raise Busy(f"Another program has {folder / DATABASE} locked.") from error
        cause = why_unwritable(folder / DATABASE, opened, error)
        raise WriteError(f"The run cannot be saved in {folder}: {cause}") from error


def _statements(changes: Changes) -> dict[str, list[Any]]:
    """Return the SQL statements that save the changes, in order, each with its rows of values."""
    facts = [(name, *_row((value, b""))[::2]) for name, value in changes.facts.items()]
    return {
        "REPLACE INTO facts VALUES (?, ?, ?)": facts,
        "DELETE FROM evaluations WHERE json = ?": [(json.dumps(d),) for d in changes.dropped],
        "INSERT INTO evaluations VALUES (NULL, ?, ?, ?)": [*map(_row, changes.evaluations)],
        "DELETE FROM queue WHERE id = ?": [(key,) for key in changes.closed],
        "INSERT INTO queue VALUES (?, ?, ?, ?)": [
            (key, *_row(record)) for key, record in changes.opened.items()
        ],
        "UPDATE history SET lower_bound = 0": [()] * changes.voids_history,
        "INSERT INTO history VALUES (NULL, ?, ?, ?)": changes.history,
    }


def _is_busy(error: Exception) -> bool:
    """Tell whether an error is SQLite's report that another connection has the database locked."""
    return getattr(error, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_BUSY


def _crc(text: str, data: bytes) -> int:
    """Return the CRC-32 checksum of a record's JSON text and its bytes together."""
    return zlib.crc32(data, zlib.crc32(text.encode()))


def _row(record: Record) -> tuple[str, bytes, int]:
    """Encode a record as its JSON text, its bytes and their checksum."""
    text = json.dumps(record[0])
    return text, record[1], _crc(text, record[1])
