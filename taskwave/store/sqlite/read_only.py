"""Reading a store whose file or folder this user may not write. Nothing is created beside it."""

import shutil
import sqlite3
import tempfile
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from taskwave.store import schema
from taskwave.store.db import T
from taskwave.store.sqlite import files
from taskwave.store.sqlite.db import SqliteDb

Stamp = list[tuple[int, int, int] | None]


class Reader:
    """A connection that is opened again whenever the store's files have changed. Only one thread may use it."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._db: SqliteDb | None = None
        self._stamp: Stamp = []
        self._has_locks = False  # whether SQLite itself keeps the owner's writes out of our reads

    def run(self, work: Callable[[SqliteDb], T]) -> T:
        """Run `work`. If the owner wrote under it, raise SQLite's "busy" error, so that the caller tries again."""
        stamp = self._current_stamp()
        try:
            if self._db is None or stamp != self._stamp:
                self.close()
                self._db, self._stamp = self._open(), stamp
            result = work(self._db)
            if self._has_locks or stamp == self._current_stamp():
                return result
        except Exception:
            if self._has_locks or stamp == self._current_stamp():
                raise
        busy = sqlite3.OperationalError("the store changed while it was read")
        busy.sqlite_errorcode = sqlite3.SQLITE_BUSY
        raise busy

    def close(self) -> None:
        """Close the connection."""
        if self._db:
            self._db.connection.close()
        self._db, self._has_locks = None, False

    def _current_stamp(self) -> Stamp:
        found = (files.stat(self._path), files.stat(files.wal(self._path)))
        return [(stat.st_ino, stat.st_size, stat.st_mtime_ns) if stat else None for stat in found]

    def _open(self) -> SqliteDb:
        connection = self._connect()
        try:
            db = SqliteDb(connection)
            if db.transaction("BEGIN", schema.is_current):
                return db
            db = SqliteDb(_private_copy(connection))
            db.transaction("BEGIN", schema.migrate)
        except BaseException:
            connection.close()
            raise
        connection.close()
        return db

    def _connect(self) -> sqlite3.Connection:
        wal = files.wal(self._path)
        if not files.size(wal):
            return files.connect(self._path, "immutable=1")
        if files.wal_index(self._path).exists():
            with suppress(sqlite3.OperationalError):
                connection = files.connect(self._path, "mode=ro")
                connection.execute("PRAGMA schema_version").fetchall()
                self._has_locks = True
                return connection
        return private_copy_of(self._path)


def private_copy_of(path: Path) -> sqlite3.Connection:
    """A temporary copy of a store and its WAL, which leaves no trace beside the store."""
    if not files.size(files.wal(path)):
        with closing(files.connect(path, "immutable=1")) as connection:
            return _private_copy(connection)
    # To read a WAL, SQLite must build its index, which it can do only in a folder of ours.
    with tempfile.TemporaryDirectory(prefix="taskwave-") as scratch:
        copy = Path(scratch, "copy.db")
        shutil.copyfile(path, copy)
        shutil.copyfile(files.wal(path), files.wal(copy))
        with closing(files.connect(copy)) as connection:
            return _private_copy(connection)


def _private_copy(source: sqlite3.Connection) -> sqlite3.Connection:
    copy = sqlite3.connect("", isolation_level=None)  # SQLite deletes a nameless file when it is closed
    source.backup(copy)
    return copy
