"""Moving commits from the write-ahead log (WAL) into the store's file, never at the same time as a write.

Most SQLite versions have the "WAL-reset bug" (https://sqlite.org/wal.html#walresetbug): a commit can be lost if one
connection starts a checkpoint just as another commits. So automatic checkpoints are off, and ours run while we hold
the write lock. Asking SQLite for a FULL checkpoint would not do: if a writer is busy, it goes on without the lock.

The last connection to close also checkpoints. SQLite does that only under an exclusive lock on the file, which it
cannot get while any other connection is open.
"""

import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from taskwave.store.sqlite import files

WAL_BYTES = 4 * 1024**2
# With the size limit, SQLite cuts the WAL back when it starts it again. So a larger one needs a checkpoint.
PRAGMAS = ("wal_autocheckpoint = 0", f"journal_size_limit = {WAL_BYTES}")


def has_reset_bug(version: tuple[int, ...] = sqlite3.sqlite_version_info) -> bool:
    """Whether this SQLite version lacks the fix, which came in 3.51.3 and was added to 3.44.6 and 3.50.7."""
    return not (version >= (3, 51, 3) or (3, 50, 7) <= version < (3, 51) or (3, 44, 6) <= version < (3, 45))


def run_if_due(writer: sqlite3.Connection, path: Path) -> None:
    """Checkpoint if the WAL has outgrown its limit. If that fails, the next write tries again."""
    with suppress(sqlite3.Error, OSError):
        if files.size(f"{path}-wal") > WAL_BYTES:
            run(writer, path)


def run(writer: sqlite3.Connection, path: Path) -> None:
    """Checkpoint as far as readers allow, while `writer` holds the write lock."""
    writer.execute("BEGIN IMMEDIATE")
    try:
        # A connection cannot checkpoint inside its own transaction.
        with closing(files.connect(path)) as other:
            for pragma in ("synchronous = FULL", "fullfsync = ON", "wal_checkpoint(PASSIVE)"):
                other.execute(f"PRAGMA {pragma}").fetchall()
    finally:
        writer.rollback()
