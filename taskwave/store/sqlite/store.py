"""The store in a SQLite file."""

import asyncio
import os
import random
import sqlite3
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import aiosqlite

from taskwave.model.errors import TaskwaveError
from taskwave.store import db as crash_points
from taskwave.store import schema
from taskwave.store.db import Db, Dialect, Row, T

POLL_SECONDS = 0.25
VERSION = sqlite3.sqlite_version


def _phrase(words: Sequence[str]) -> str:
    return f'"{" ".join(words)}"'


SQLITE = Dialect(
    types={"int": "INTEGER", "real": "REAL", "bytewise": "TEXT", "clustered": " WITHOUT ROWID"},
    table_names="SELECT name FROM sqlite_master WHERE type = 'table'",
    search_schema=["CREATE VIRTUAL TABLE search USING fts5 (title, body, tokenize = 'porter unicode61')"],
    search_put="INSERT OR REPLACE INTO search (rowid, title, body) VALUES (?, ?, ?)",
    search_rows="SELECT rowid, title, body FROM search",
    search_hits="SELECT rowid AS id, bm25(search, 5, 1) AS score FROM search WHERE search MATCH ?",
    search_query=lambda phrases: " ".join(map(_phrase, phrases)),
    search_titles=lambda lists: " AND ".join(f"title : ({' OR '.join(map(_phrase, each))})" for each in lists),
)

_BUSY = (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED, sqlite3.SQLITE_PROTOCOL)
_DAMAGED = ("is damaged or is not a database", "Restore a backup, or move the file aside to start a new plan")
# SQLite's error code -> what is wrong with the store, and what to do about it.
_FAULTS = {
    sqlite3.SQLITE_READONLY: ("is read-only", "Make the file and its folder writable, or use --db for another"),
    sqlite3.SQLITE_CANTOPEN: ("cannot be opened", "Check that it is a file and that it and its folder are writable"),
    sqlite3.SQLITE_FULL: ("is on a full disk", "Free some space and call again"),
    sqlite3.SQLITE_IOERR: ("could not be read or written", "Check the disk for space and faults, and call again"),
    sqlite3.SQLITE_CORRUPT: _DAMAGED,
    sqlite3.SQLITE_NOTADB: _DAMAGED,
    **dict.fromkeys(_BUSY, ("is locked by another process", "Call again, or close the program that holds it")),
}


class SqliteDb:
    """The `Db` interface on a SQLite connection."""

    dialect = SQLITE

    def __init__(self, connection: sqlite3.Connection) -> None:
        self.connection = connection
        self.prepared = False

    def rows(self, sql: str, params: Sequence[Any] = ()) -> list[Row]:
        return self.connection.execute(sql, params).fetchall()

    def run(self, sql: str, params: Sequence[Any] = ()) -> None:
        self.connection.execute(sql, params)

    def many(self, sql: str, rows: Iterable[Sequence[Any]]) -> None:
        self.connection.executemany(sql, rows)

    def now(self) -> float:
        return time.time()

    def transaction(self, begin: str, work: Callable[[Db], T]) -> T:
        """Run `work` in a transaction that starts with the statement `begin`. Roll back if it raises."""
        self.run(begin)
        try:
            result = work(self)
            self.connection.commit()
            return result
        finally:
            self.connection.rollback()

    def prepare(self) -> None:
        """Set up the connection and migrate. The format is checked first, so a refused store is left untouched."""
        current = self.transaction("BEGIN", schema.is_current)
        # With WAL, only FULL syncs each commit; on macOS only fullfsync makes a sync reach the disk.
        for pragma in ("journal_mode = WAL", "synchronous = FULL", "fullfsync = ON"):
            self.rows(f"PRAGMA {pragma}")
        if not current:
            self.transaction("BEGIN IMMEDIATE", schema.migrate)
        self.prepared = True


class _Connection:
    """One connection and its thread. It reconnects if the file at the path is deleted or replaced.

    That can happen under a running server. Writing on to the old file would confirm changes that nobody can read
    again.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._lock = asyncio.Lock()
        self._open: tuple[aiosqlite.Connection, SqliteDb] | None = None
        self._identity: tuple[int, int] | None = None

    async def run(self, work: Callable[[SqliteDb], T], create: bool) -> T:
        """Run `work` on the connection's thread. With `create`, create the file if it does not exist."""
        async with self._lock:
            identity = self._identify()
            if identity is None and create:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                # Let SQLite create it: closing a descriptor of our own would drop this process's file locks.
                sqlite3.connect(self._path).close()
                identity = self._identify()
            if self._open is None or identity != self._identity:
                await self.close()
                # An absent file reads as an empty plan.
                target = f"{self._path.as_uri()}?mode=rw" if identity else ":memory:"
                connection = await aiosqlite.connect(target, uri=True, isolation_level=None, timeout=0)
                self._open, self._identity = (connection, SqliteDb(connection._conn)), identity
            connection, db = self._open
            # aiosqlite has no public way to run a function on its thread.
            result: T = await connection._execute(work, db)  # type: ignore[no-untyped-call]
            return result

    def _identify(self) -> tuple[int, int] | None:
        try:
            stat = os.stat(self._path)
        except FileNotFoundError:
            return None
        return stat.st_dev, stat.st_ino

    @property
    def absent(self) -> bool:
        """Whether there was no file at the last call, so that this is an empty database in memory."""
        return self._identity is None

    async def close(self) -> None:
        if self._open:
            connection, self._open = self._open[0], None
            await connection.close()


class SqliteStore:
    """The `Store` interface on a SQLite file, with one writer and three readers."""

    def __init__(self, path: Path, lock_wait_seconds: float) -> None:
        self.path = path
        self.place = str(path)
        self._lock_wait = lock_wait_seconds
        self._writer = _Connection(path)
        # A long read, such as a schedule, must not hold up the next one. Readers connect when first used.
        self._readers = [_Connection(path) for _ in range(3)]
        self._idle: asyncio.LifoQueue[_Connection] = asyncio.LifoQueue()
        for reader in self._readers:
            self._idle.put_nowait(reader)

    async def read(self, work: Callable[[Db], T]) -> T:
        return await self._reading(lambda db: db.transaction("BEGIN", work))

    async def write(self, work: Callable[[Db], T], *, create: bool = False) -> T:
        def transaction(db: SqliteDb) -> T:
            written = db.connection.total_changes

            def guarded(_: Db) -> T:
                crash_points.reach("begun")
                result = work(db)
                if self._writer.absent and db.connection.total_changes != written:
                    raise RuntimeError("A write that can start a plan must pass create=True.")
                crash_points.reach("before_commit")
                return result

            result = db.transaction("BEGIN IMMEDIATE", guarded)
            crash_points.reach("after_commit")
            return result

        return await self._run(self._writer, transaction, create)

    async def backup(self, target: Path) -> None:
        """Copy one snapshot to `target`, which appears whole or not at all."""
        partial = target.with_name(f"{target.name}.{os.getpid()}.partial")

        def copy(db: SqliteDb) -> None:
            with closing(sqlite3.connect(partial)) as destination:
                db.connection.backup(destination)

        try:
            await self._reading(copy)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)

    async def damage(self) -> list[str]:
        """Return the problems that SQLite's own integrity check finds."""
        rows = await self.read(lambda db: db.rows("PRAGMA integrity_check(20)"))
        return [problem for (problem,) in rows if problem != "ok"]

    async def wait_for_change(self) -> None:
        await asyncio.sleep(POLL_SECONDS)

    async def close(self) -> None:
        for connection in (*self._readers, self._writer):
            await connection.close()

    async def _reading(self, work: Callable[[SqliteDb], T]) -> T:
        connection = await self._idle.get()
        try:
            return await self._run(connection, work, create=False)
        finally:
            self._idle.put_nowait(connection)

    async def _run(self, connection: _Connection, work: Callable[[SqliteDb], T], create: bool) -> T:
        deadline = time.monotonic() + self._lock_wait

        def retry_while_busy(db: SqliteDb) -> T:
            # SQLite's own wait backs off to 100 ms, which starves the longest waiter, and some
            # steps, such as turning WAL on, do not wait at all.
            while True:
                try:
                    if not db.prepared:
                        db.prepare()
                    return work(db)
                except sqlite3.OperationalError as error:
                    if _code(error) not in _BUSY or time.monotonic() > deadline:
                        raise
                time.sleep(random.uniform(0.001, 0.006))

        try:
            return await connection.run(retry_while_busy, create)
        except sqlite3.DatabaseError as error:
            if _code(error) not in _FAULTS:
                raise
            fault, remedy = _FAULTS[_code(error)]
            cause = f"The store {self.path} {fault}."
            raise TaskwaveError("store_unavailable", cause, f"{remedy}. Nothing was changed.") from error
        except OSError as error:
            cause = f"The store {self.path} cannot be used: {error.strerror}."
            raise TaskwaveError("store_unavailable", cause, "Mend that, or use --db for another.") from error


def _code(error: sqlite3.Error) -> int:
    return int(getattr(error, "sqlite_errorcode", 0)) & 0xFF
