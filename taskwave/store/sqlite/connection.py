"""One connection to a store whose files may be moved, deleted or replaced at any time."""

import asyncio
import sqlite3
from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import aiosqlite

from taskwave.model.errors import TaskwaveError
from taskwave.store.db import T
from taskwave.store.sqlite import files
from taskwave.store.sqlite.db import SqliteDb

if TYPE_CHECKING:
    from taskwave.store.sqlite.read_only import Reader


class Guard:
    """What a store's owner does at the moments when a plan could be lost. This one does nothing."""

    def before_opening(self) -> None:
        """Called before a store that exists is opened for writing."""

    def when_missing(self) -> None:
        """Called when there is no store. Raise, unless it may be taken as an empty plan."""

    def before_creating(self) -> None:
        """Called before the store's file is made."""

    def before_upgrade(self, db: SqliteDb) -> None:
        """Called with a view of a store in an old format, while no process can write to it."""

    def after_write(self, db: SqliteDb) -> None:
        """Called after each commit, on the writer's thread. It must not raise."""


class Connection:
    """A connection and its thread. Writing on to a file that has lost its name would confirm lost changes."""

    def __init__(self, path: Path, guard: Guard) -> None:
        self._path, self._place, self._guard = path, str(path), guard
        self._lock = asyncio.Lock()
        self._open: tuple[aiosqlite.Connection, SqliteDb] | None = None
        self._reader: Reader | None = None
        self._file: files.Identity | None = None
        self._wal: files.Identity | None = None

    @property
    def absent(self) -> bool:
        """Whether there was no file at the last call, so that this is an empty database in memory."""
        return self._file is None

    @property
    def read_only(self) -> bool:
        """Whether this user may not write the store."""
        return self._reader is not None

    def is_stale(self, seen: files.Seen) -> bool:
        """Whether it is open, and the files at the store's path are no longer those that it opened."""
        if not self._open:
            return False
        if seen.file != self._file:
            return True
        if self._reader:
            return files.is_writable(self._path)
        return self._wal is not None and seen.wal != self._wal

    async def run(self, work: Callable[[SqliteDb], T], retry: Callable[[Callable[[], T]], T], create: bool) -> T:
        """Run `work` on the connection's thread, inside `retry`. With `create`, create a missing file."""
        async with self._lock:
            if not (seen := files.look(self._place)).size:
                self._handle_missing_file(create)
                seen = files.look(self._place)
            if self.is_stale(seen):
                await self._let_go()
            thread, db = self._open or await self._connect()
            return await _on_thread(thread, partial(retry, partial(self._attempt, db, work)))

    async def close_if_stale(self) -> None:
        """Close the connection if its files are no longer the store's."""
        async with self._lock:
            if self.is_stale(files.look(self._place)):
                await self._let_go()

    async def close(self) -> None:
        """Close the connection. The next call opens a new one."""
        if self._open:
            thread, self._open = self._open[0], None
            if self._reader:
                await _on_thread(thread, self._reader.close)
            await thread.close()

    def _handle_missing_file(self, create: bool) -> None:
        try:
            self._guard.when_missing()
        except TaskwaveError:
            if not files.size(self._path):  # or else another process has just made the store
                raise
        if create:
            self._guard.before_creating()
            self._path.parent.mkdir(parents=True, exist_ok=True)
            sqlite3.connect(self._path).close()

    async def _connect(self) -> tuple[aiosqlite.Connection, SqliteDb]:
        file, reader = files.identity(self._path), None
        target = ":memory:"  # an absent file reads as an empty plan
        if file:
            self._guard.before_opening()
            if files.is_writable(self._path):
                target = f"{self._path.as_uri()}?mode=rw"
            else:
                from taskwave.store.sqlite.read_only import Reader

                reader = Reader(self._path)
        thread = await aiosqlite.connect(target, uri=True, isolation_level=None, timeout=0)
        self._file, self._wal, self._reader = file, None, reader
        self._open = (thread, SqliteDb(thread._conn))
        return self._open

    def _attempt(self, db: SqliteDb, work: Callable[[SqliteDb], T]) -> T:
        if self._reader:
            return self._reader.run(work)
        if not db.prepared:
            db.prepare(self._before_upgrade)
        if self._file and self._wal is None:
            # While a connection is open, SQLite never deletes the WAL. So any other file there is not ours.
            db.rows("PRAGMA schema_version")
            self._wal = files.identity(files.wal(self._path))
        return work(db)

    def _before_upgrade(self) -> None:
        # SQLite cannot copy from the connection that holds the write lock.
        with closing(files.connect(self._path, timeout=5)) as connection:
            view = SqliteDb(connection)
            view.transaction("BEGIN", lambda _: self._guard.before_upgrade(view))

    async def _let_go(self) -> None:
        """Close a stale connection, and save what can be saved."""
        assert self._open
        thread, db = self._open
        file, wal = files.identity(self._path), files.wal(self._path)
        if self._wal and file not in (None, self._file) and files.identity(wal) == self._wal and files.size(wal):
            raise TaskwaveError(
                "store_unavailable",
                f"The store {self._path} was replaced while in use, and {wal.name} still belongs to the old one.",
                f"Opening both would mix two plans. Delete {wal.name} and {files.wal_index(self._path).name}. "
                "Next time, use taskwave restore FILE.",
            )
        if self._wal and file == self._file and not files.size(wal):
            # Only the WAL was deleted. Its commits are still open to us, and no writer commits to a stale WAL.
            with suppress(sqlite3.Error):
                await _on_thread(thread, lambda: db.rows("PRAGMA wal_checkpoint(TRUNCATE)"))
        await self.close()


async def _on_thread(thread: aiosqlite.Connection, job: Callable[[], T]) -> T:
    # aiosqlite has no public way to run a function on its thread.
    result: T = await thread._execute(job)  # type: ignore[no-untyped-call]
    return result
