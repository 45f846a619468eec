"""Erasing a secret from SQLite files and backup journals, including the bytes that no row uses any more."""

import json
import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from taskwave.model.events import Change
from taskwave.model.secret import Secret
from taskwave.store import schema
from taskwave.store.backups.folders import create_private
from taskwave.store.db import value
from taskwave.store.redaction import rows
from taskwave.store.redaction.values import Cleaner
from taskwave.store.sqlite import checkpoints, files
from taskwave.store.sqlite.db import SqliteDb

# What reading or rewriting a file can raise.
FAILURES = (sqlite3.Error, OSError)

_JOURNAL_COLUMNS = {
    "changes": Change._fields,
    "events": ("change", "task", "what", "old", "new"),
    "receipts": ("name", "change", "request", "reply"),
}
_PAUSE_SECONDS = 0.05


@contextmanager
def _opened(path: Path, wait_seconds: float) -> Iterator[SqliteDb]:
    with closing(files.connect(path, timeout=wait_seconds)) as connection:
        db = SqliteDb(connection)
        for pragma in ("secure_delete = ON", "synchronous = FULL", "fullfsync = ON", *checkpoints.PRAGMAS):
            db.rows(f"PRAGMA {pragma}")
        yield db


def _drop_old_bytes(db: SqliteDb) -> None:
    db.run("INSERT INTO search (search) VALUES ('rebuild')")  # the index keeps the words of deleted rows
    db.run("VACUUM")


def compact_store(path: Path, wait_seconds: float) -> None:
    """Leave only the current rows in a store's file and its write-ahead log. Other processes may have it open."""
    with _opened(path, wait_seconds) as db:
        _drop_old_bytes(db)
        deadline = time.monotonic() + wait_seconds
        while not _restart_wal(db, path):
            if time.monotonic() > deadline:
                raise sqlite3.OperationalError("another program is still reading the plan as it was")
            time.sleep(_PAUSE_SECONDS)


def _restart_wal(db: SqliteDb, path: Path) -> bool:
    """Try to cut the write-ahead log down to one new page. A reader of an older moment prevents that.

    A TRUNCATE checkpoint could overlap a write: see `checkpoints`. So this checkpoints under the write lock, and then
    makes a tiny write, which starts the log again and cuts it to the size limit.
    """
    checkpoints.run(db.connection, path)
    db.rows("PRAGMA journal_size_limit = 0")
    db.run(f"PRAGMA user_version = {value(db, 'PRAGMA user_version')}")
    return bool(files.size(files.wal(path)) < 3 * value(db, "PRAGMA page_size"))


def backup_holds(path: Path, secret: Secret) -> bool:
    """Whether a row of a backup, or of its journal, holds the secret."""
    if path.suffix == ".jsonl":
        return _cleaned_journal(path, Cleaner(secret)) is not None
    with closing(files.connect(path, timeout=1)) as connection:
        db = SqliteDb(connection)
        return bool(schema.stored_format(db) and rows.find(db, secret).hits)


def clean_backup(path: Path, secret: Secret, mark: str, wait_seconds: float) -> None:
    """Replace the secret in a backup or a journal. It keeps its format, and its time, by which backups are listed."""
    before = path.stat()
    if path.suffix == ".jsonl":
        if (cleaned := _cleaned_journal(path, Cleaner(secret, mark))) is None:
            return
        partial = create_private(path.with_suffix(".jsonl.partial"))
        with open(partial, "wb") as file:
            file.write(cleaned)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    else:
        with _opened(path, wait_seconds) as db:
            if schema.stored_format(db):
                db.transaction("BEGIN IMMEDIATE", lambda _: rows.replace(db, rows.find(db, secret, mark)))
                _drop_old_bytes(db)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def _cleaned_journal(path: Path, cleaner: Cleaner) -> bytes | None:
    """The journal without the secret, or None if it has none."""
    lines = path.read_bytes().split(b"\n")
    cleaned = [_cleaned_line(line, cleaner) for line in lines]
    return None if cleaned == lines else b"\n".join(cleaned)


def _cleaned_line(line: bytes, cleaner: Cleaner) -> bytes:
    try:
        parsed = json.loads(line)
    except ValueError:
        return b"" if cleaner.secret.spans(line.decode(errors="replace")) else line  # readers skip a torn line
    changed = False
    for table, found in parsed.get("rows", {}).items():
        for row in found:
            cells = dict(zip(_JOURNAL_COLUMNS[table], row, strict=False))
            if cleaned := rows.cleaned_cells(cleaner, table, cells):
                row[: len(cells)], changed = (cells | cleaned).values(), True
    return json.dumps(parsed, ensure_ascii=False).encode() if changed else line
