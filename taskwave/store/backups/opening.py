"""Reading backups, and putting one in the place of a store."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from taskwave.model.errors import TaskwaveError
from taskwave.store import schema
from taskwave.store.backups import journal
from taskwave.store.backups.folders import Backup
from taskwave.store.db import Db
from taskwave.store.sqlite import SqliteDb, files
from taskwave.store.sqlite.read_only import private_copy_of
from taskwave.store.sqlite.store import coded_errors


def mark_of(file: Path) -> journal.Mark | None:
    """How far a backup reaches. None if it cannot be read."""
    with suppress(sqlite3.Error, OSError, ValueError):
        if mark := journal.last_mark(Backup(file).journal):
            return mark
        with closing(files.connect(file, "immutable=1")) as connection:
            return journal.current_mark(SqliteDb(connection))
    return None


@contextmanager
def loaded(file: Path | None, rebuild_tables: Callable[[Db], object]) -> Iterator[SqliteDb]:
    """A temporary store in today's format, with a backup and its journal in it. With no file, it is an empty plan."""
    try:
        connection = private_copy_of(file) if file else sqlite3.connect("", isolation_level=None)
    except (sqlite3.Error, OSError) as error:
        raise _unusable(file, error) from error
    with closing(connection):
        db = SqliteDb(connection)

        def bring_up_to_date(_: Db) -> None:
            before = journal.current_mark(db) if file else None
            if file and Backup(file).is_automatic and Backup(file).journal.exists():
                journal.apply(Backup(file).journal, db)
            behind = before and db.rows("SELECT 1 FROM changes WHERE number > ? LIMIT 1", (before.change,))
            schema.migrate(db)
            if behind:
                rebuild_tables(db)

        try:
            if db.rows("PRAGMA quick_check(1)") != [("ok",)]:
                raise sqlite3.DatabaseError("it is damaged")
            db.transaction("BEGIN", bring_up_to_date)
        except (sqlite3.Error, OSError) as error:
            raise _unusable(file, error) from error
        yield db


def save_copy(db: SqliteDb, target: Path) -> None:
    """Copy a store to a new file."""
    with coded_errors(target):
        target.parent.mkdir(exist_ok=True)
        with closing(sqlite3.connect(target)) as copy:
            files.copy(db.connection, copy)


def _unusable(file: Path | None, error: Exception) -> TaskwaveError:
    cause = f"{file} cannot be restored: {error}. Nothing was changed."
    return TaskwaveError("invalid_input", cause, "Choose another backup. To list them: taskwave restore")
