"""The store in a SQLite file."""

import asyncio
import os
import random
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

from taskwave.model.errors import TaskwaveError
from taskwave.store import db as crash_points
from taskwave.store.db import Db, T
from taskwave.store.sqlite import checkpoints, files
from taskwave.store.sqlite.connection import Connection, Guard
from taskwave.store.sqlite.db import SqliteDb

POLL_SECONDS = 0.25

_BUSY = (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED, sqlite3.SQLITE_PROTOCOL)
_DAMAGED = ("is damaged or is not a database", "Restore a backup or start a new plan: see taskwave restore")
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


class SqliteStore:
    """The `Store` interface on a SQLite file, with one writer and three readers."""

    def __init__(self, path: Path, lock_wait_seconds: float, guard: Guard | None = None) -> None:
        self.path = path
        self.place = str(path)
        self._lock_wait = lock_wait_seconds
        self._guard = guard or Guard()
        self._writer = Connection(path, self._guard)
        # A long read, such as a schedule, must not hold up the next one. Readers connect when first used.
        self._readers = [Connection(path, self._guard) for _ in range(3)]
        self._idle: asyncio.LifoQueue[Connection] = asyncio.LifoQueue()
        for reader in self._readers:
            self._idle.put_nowait(reader)

    async def read(self, work: Callable[[Db], T]) -> T:
        return await self.on_reader(lambda db: db.transaction("BEGIN", work))

    async def write(self, work: Callable[[Db], T], *, create: bool = False) -> T:
        writer = self._writer

        def transaction(db: SqliteDb) -> T:
            if writer.read_only:
                raise _unavailable(self.path, sqlite3.SQLITE_READONLY)
            written = db.connection.total_changes

            def guarded(_: Db) -> T:
                crash_points.reach("begun")
                result = work(db)
                if writer.absent and db.connection.total_changes != written:
                    raise RuntimeError("A write that can start a plan must pass create=True.")
                crash_points.reach("before_commit")
                if not writer.absent and writer.is_stale(files.look(self.place)):
                    cause = f"The store {self.path} was moved, deleted or replaced during this call."
                    raise TaskwaveError("store_unavailable", cause, "Call again. Nothing was changed.")
                return result

            result = db.transaction("BEGIN IMMEDIATE", guarded)
            crash_points.reach("after_commit")
            if not writer.absent:
                checkpoints.run_if_due(db.connection, self.path)
                self._guard.after_write(db)
            return result

        return await self._run(writer, transaction, create)

    async def backup(self, target: Path) -> None:
        """Copy one snapshot to `target`, which appears whole or not at all."""
        unfinished = target.with_name(f"{target.name}.{os.getpid()}.partial")

        def copy(db: SqliteDb) -> None:
            with closing(sqlite3.connect(unfinished)) as destination:
                db.connection.backup(destination)

        try:
            await self.on_reader(copy)
            unfinished.replace(target)
        finally:
            unfinished.unlink(missing_ok=True)

    async def damage(self) -> list[str]:
        """Return the problems that SQLite's own integrity check finds."""
        rows = await self.read(lambda db: db.rows("PRAGMA integrity_check(20)"))
        return [problem for (problem,) in rows if problem != "ok"]

    async def wait_for_change(self) -> None:
        await asyncio.sleep(POLL_SECONDS)

    async def close(self) -> None:
        for connection in (*self._readers, self._writer):
            await connection.close()

    async def on_reader(self, work: Callable[[SqliteDb], T]) -> T:
        """Run `work` on a reading connection, outside any transaction."""
        connection = await self._idle.get()
        try:
            return await self._run(connection, work, create=False)
        finally:
            self._idle.put_nowait(connection)

    async def _run(self, connection: Connection, work: Callable[[SqliteDb], T], create: bool) -> T:
        retry = partial(_retry_while_busy, time.monotonic() + self._lock_wait)
        with coded_errors(self.path):
            # This process's connections to a file share one index of its WAL, so all must let go of a stale one.
            seen = files.look(self.place)
            for each in (self._writer, *self._readers):
                if each.is_stale(seen):
                    await each.close_if_stale()
            return await connection.run(work, retry, create)


def _retry_while_busy(deadline: float, attempt: Callable[[], T]) -> T:
    # SQLite's own wait backs off to 100 ms, which starves the longest waiter, and some
    # steps, such as turning WAL on, do not wait at all.
    while True:
        try:
            return attempt()
        except sqlite3.OperationalError as error:
            if _code(error) not in _BUSY or time.monotonic() > deadline:
                raise
        time.sleep(random.uniform(0.001, 0.006))


@contextmanager
def coded_errors(path: Path) -> Iterator[None]:
    """Turn the errors of SQLite and of the file system into `store_unavailable`."""
    try:
        yield
    except sqlite3.DatabaseError as error:
        if _code(error) not in _FAULTS:
            raise
        raise _unavailable(path, _code(error)) from error
    except OSError as error:
        cause = f"The store {path} cannot be used: {error.strerror}."
        raise TaskwaveError("store_unavailable", cause, "Mend that, or use --db for another.") from error


def _unavailable(path: Path, code: int) -> TaskwaveError:
    fault, remedy = _FAULTS[code]
    return TaskwaveError("store_unavailable", f"The store {path} {fault}.", f"{remedy}. Nothing was changed.")


def _code(error: sqlite3.Error) -> int:
    return int(getattr(error, "sqlite_errorcode", 0)) & 0xFF
