"""Replacing what a store holds, while keeping what it held."""

import sqlite3
import time
from contextlib import closing
from pathlib import Path

from taskwave.model.errors import TaskwaveError
from taskwave.store import schema
from taskwave.store.sqlite import checkpoints, files
from taskwave.store.sqlite.db import SqliteDb

_PAGES_A_STEP = 8  # fewer than the smallest store has, so that there is a pause before the last step


def replace(path: Path, source: sqlite3.Connection, aside: Path, wait_seconds: float) -> bool:
    """Give the store at `path` the contents of `source`. Return whether an old store was kept at `aside`."""
    healthy = _is_healthy(path, wait_seconds)
    moved = not healthy and move_aside(path, aside)
    if not healthy:
        sqlite3.connect(path).close()
    deadline = time.monotonic() + wait_seconds
    copied = False

    def after_step(status: int, _remaining: int, _total: int) -> None:
        nonlocal copied
        if status in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
            if time.monotonic() > deadline:
                cause = f"The store {path} is locked by another process."
                raise TaskwaveError("store_unavailable", cause, "Try again, or close the program that holds it.")
        elif healthy and not copied:
            # From the first step on we hold the write lock, so this copy misses no write.
            aside.parent.mkdir(exist_ok=True)
            with closing(files.connect(path, timeout=wait_seconds)) as old, closing(sqlite3.connect(aside)) as kept:
                files.copy(old, kept)
            copied = True

    # Writing through SQLite makes this one transaction, which running servers see like any other.
    with closing(files.connect(path, timeout=wait_seconds)) as target:
        for pragma in ("journal_mode = WAL", "synchronous = FULL", "fullfsync = ON", *checkpoints.PRAGMAS):
            target.execute(f"PRAGMA {pragma}").fetchall()
        source.backup(target, pages=_PAGES_A_STEP, progress=after_step, sleep=0.005)
        checkpoints.run_if_due(target, path)
    return moved or copied


def move_aside(path: Path, aside: Path) -> bool:
    """Clear the store's place. A leftover WAL would be mixed into the next store. Return whether there was a store."""
    found = files.size(path) > 0
    for old, new in ((files.wal(path), files.wal(aside)), (path, aside)):
        if files.size(old):
            aside.parent.mkdir(exist_ok=True)
            old.rename(new)
        else:
            old.unlink(missing_ok=True)
    files.wal_index(path).unlink(missing_ok=True)
    return found


def _is_healthy(path: Path, wait_seconds: float) -> bool:
    """Whether there is an undamaged store. Raises for another program's file, or a newer release's."""
    if not files.size(path):
        return False
    try:
        with closing(files.connect(path, timeout=wait_seconds)) as connection:
            db = SqliteDb(connection)
            if db.rows("PRAGMA quick_check(1)") != [("ok",)]:
                return False
            has_header = ("taskwave",) in db.rows(db.dialect.table_names)
            if has_header and not db.rows("SELECT 1 FROM taskwave WHERE typeof(format) = 'integer'"):
                return False
            schema.stored_format(db)
            return True
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorcode & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_IOERR):
            return False
        raise
