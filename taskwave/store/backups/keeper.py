"""Taking the automatic backups of one store."""

import logging
import os
import shutil
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from taskwave.store import schema
from taskwave.store.backups import journal, pruning, sandbox
from taskwave.store.backups.folders import Backup, Folder, Kind, create_private
from taskwave.store.db import Db, marks, value
from taskwave.store.log import Written
from taskwave.store.sqlite import files
from taskwave.store.sqlite.db import SqliteDb

logger = logging.getLogger("taskwave")

# A new snapshot is due once the journal is half as large as the old one, or that is a day old.
LEAST_JOURNAL_BYTES = 1024**2
_DAY_SECONDS = 24 * 3600
# A command must not wait for a large snapshot before it can exit, so that is left to processes that stay.
_SMALL_BYTES = 4 * 1024**2
_LONG_LIVED_SECONDS = 10
_MOST_CHANGES_BEHIND = 10_000
_PAUSE_AFTER_FAILURE_SECONDS = 30
_WAIT_SECONDS = 10


class _LastAppend(NamedTuple):
    """The newest backup after our last append. It is out of date if the folder's names or the journal's size differ."""

    names: list[str]
    backup: Backup
    end: journal.End


class Keeper:
    """Keeps the newest backup level with a store. No method raises when a backup fails: see `failure`."""

    def __init__(self, place: str, folder: Folder) -> None:
        self._place, self._folder = place, folder
        self._started = time.monotonic()
        self._paused_until = 0.0
        self._thread: threading.Thread | None = None
        self._last: _LastAppend | None = None
        self.newest: Backup | None = None  # the backup that was last written
        self.failure: str | None = None  # why the last attempt failed
        self.left_behind: Backup | None = None  # a backup with changes that the store turned out to lack

    def catch_up(self, db: SqliteDb, written: Written | None = None) -> None:
        """Back up what any process has committed so far. Call it outside a transaction.

        `written` is what this process has just added to the log.
        """
        if time.monotonic() >= self._paused_until:
            with self._noting_failure():
                if written and self._go_on(db, written):
                    return
                receipts = [row[0] for row in written.receipts] if written else []
                if not self._catch_up(db, receipts, may_snapshot=False):
                    with self._alone():
                        self._catch_up(db, receipts, may_snapshot=True)

    def start_again(self, db: SqliteDb) -> None:
        """Take a snapshot of a store whose history was replaced on purpose."""
        with self._noting_failure(), self._alone():
            db.transaction("BEGIN", lambda _: self._snapshot(db, "first"))

    def roll_now(self, db: SqliteDb) -> None:
        """Take a snapshot that continues the newest backup, so that its journal gets no more lines."""
        self.wait()
        self.catch_up(db)
        with self._noting_failure(), self._alone():
            if self._folder.backups() and not self._folder.is_given_up() and journal.current_mark(db).change:
                self._snapshot(db, "rolling", lambda _: True)

    def before_upgrade(self, db: Db) -> None:
        """Take a snapshot of a store in an old format. `db` must be in a transaction, and for SQLite a reading one."""
        with self._noting_failure(), self._alone():
            found = self._folder.backups()
            mark = journal.last_mark(found[0].journal) if found else None
            if mark == journal.current_mark(db) and found[0].kind == "upgrade":
                return  # an earlier attempt to upgrade took it
            self._snapshot(db, "upgrade" if mark is None or journal.has_passed(db, mark) else "first")

    def wait(self) -> None:
        """Let a snapshot that is under way finish."""
        if self._thread:
            self._thread.join()

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
            self.failure = None
        except Exception as error:  # whatever went wrong, the write is committed and its caller must hear so
            if self.failure is None:
                self._warn(error)
            self.failure = str(error)
            self._paused_until = time.monotonic() + _PAUSE_AFTER_FAILURE_SECONDS

    def _warn(self, error: Exception) -> None:
        if not sandbox.explains(error):
            logger.warning("The automatic backup in %s failed: %s. See taskwave doctor.", self._folder.path, error)
        elif sandbox.is_news(Path(self._place)):
            logger.warning(sandbox.NOTICE)

    @contextmanager
    def _alone(self) -> Iterator[None]:
        self._folder.make(self._place)
        with locked(self._folder):
            yield

    def _go_on(self, db: SqliteDb, written: Written) -> bool:
        """Append `written` without reading it back. Return False, and do nothing, if the backup may need more."""
        last, [change] = self._last, written.changes
        if not last or change.number != last.end.mark.change + 1 or change.undoes:  # an undo also renames receipts
            return False
        if self._folder.names() != last.names or self._folder.was_left(last.backup, last.names):
            return False
        if files.size(last.backup.journal) != last.end.size:
            return False
        now = journal.mark_after(db, last.end.mark)
        if now is None or (now.change, now.at) != (change.number, change.at):
            return False
        end = journal.append_rows(last.backup.journal, written, last.end.mark.change, now)
        self._note_append(last.names, last.backup, end)
        return True

    def _catch_up(self, db: SqliteDb, receipts: Sequence[str], *, may_snapshot: bool) -> bool:
        """Extend the newest journal, or else take a snapshot. Return False if that is needed but not allowed."""
        # Read the mark before the store. The other way round, another process's newer mark would look foreign.
        names = self._folder.names()
        newest = self._folder.newest(names)
        mark = journal.last_mark(newest.journal) if newest else None

        def extend(_: Db) -> bool:
            now = journal.current_mark(db)
            if not now.change:
                return True
            kind: Kind = "first"
            foreign = False
            if newest and mark and not self._folder.was_left(newest, names):
                foreign = not journal.has_passed(db, mark)
                if not foreign and now.format == mark.format:
                    kind = "rolling"
                    if now.change - mark.change <= _MOST_CHANGES_BEHIND:
                        if now.change > mark.change or receipts:
                            end = journal.append(newest.journal, db, mark.change, now, receipts)
                            self._note_append(names, newest, end)
                        return True
            if may_snapshot:
                self._snapshot(db, kind)
                self.left_behind = newest if foreign else None
            return may_snapshot

        return db.transaction("BEGIN", extend)

    def _note_append(self, names: list[str], newest: Backup, end: journal.End) -> None:
        self.newest, self._last = newest, _LastAppend(names, newest, end)
        self._roll_if_due(newest, end.size)

    def _roll_if_due(self, newest: Backup, journal_bytes: int) -> None:
        snapshot = os.stat(newest.snapshot)
        due = journal_bytes > max(LEAST_JOURNAL_BYTES, snapshot.st_size / 2)
        due = due or time.time() - snapshot.st_mtime > _DAY_SECONDS
        small = snapshot.st_size + journal_bytes < _SMALL_BYTES
        affordable = small or time.monotonic() - self._started > _LONG_LIVED_SECONDS
        if due and affordable and not (self._thread and self._thread.is_alive()):
            self._thread = threading.Thread(target=self._roll, args=(newest,), name="taskwave-backup")
            self._thread.start()

    def _roll(self, previous: Backup) -> None:
        """Take a rolling snapshot on a connection of its own, while calls go on."""
        path = Path(self._place)
        identity = files.identity(path)

        def still_wanted(copy: SqliteDb) -> bool:
            # A damaged store must not push the good snapshots out.
            if (verdict := value(copy, "PRAGMA quick_check(1)")) != "ok":
                raise sqlite3.DatabaseError(f"the store is damaged ({verdict})")
            return files.identity(path) == identity

        with self._noting_failure(), self._alone():
            mark = journal.last_mark(previous.journal)
            if identity is None or mark is None or self._folder.backups()[:1] != [previous]:
                return  # the store is gone, or another process was quicker
            with closing(files.connect(path, timeout=_WAIT_SECONDS)) as connection:
                db = SqliteDb(connection)
                if journal.has_passed(db, mark):
                    self._snapshot(db, "rolling", still_wanted)

    def _snapshot(self, db: Db, kind: Kind, still_wanted: Callable[[SqliteDb], bool] | None = None) -> None:
        """Add a backup. Its snapshot gets its real name last, so a backup that is listed is whole."""
        backup = self._folder.new_backup(kind)
        partial = backup.snapshot.with_suffix(".partial")
        try:
            with closing(files.connect(create_private(partial))) as connection:
                copy = SqliteDb(connection)
                _copy(db, copy, self._folder)
                if still_wanted and not still_wanted(copy):
                    return
                taken = journal.current_mark(copy)

            def start_journal(source: Db) -> None:
                journal.append(create_private(backup.journal), source, taken.change, journal.current_mark(source))

            if still_wanted and isinstance(db, SqliteDb):
                db.transaction("BEGIN", start_journal)
                partial.replace(backup.snapshot)
                db.transaction("BEGIN", start_journal)  # for a write that went to the old journal just now
            else:
                start_journal(db)
                partial.replace(backup.snapshot)
        finally:
            partial.unlink(missing_ok=True)
        self.newest = backup
        pruning.prune(self._folder)


@contextmanager
def locked(folder: Folder) -> Iterator[None]:
    """Keep other processes from taking snapshots. SQLite's file lock works everywhere and ends with a kill."""
    with closing(files.connect(create_private(folder.lock), timeout=_WAIT_SECONDS)) as connection:
        connection.execute("PRAGMA journal_mode = OFF").fetchall()
        connection.execute("BEGIN EXCLUSIVE")
        yield


def _copy(source: Db, copy: SqliteDb, folder: Folder) -> None:
    if isinstance(source, SqliteDb):
        size = value(source, "PRAGMA page_count") * value(source, "PRAGMA page_size")
        if shutil.disk_usage(folder.path).free < 2 * size:
            raise OSError("the disk is nearly full")  # the store itself needs the rest more
        files.copy(source.connection, copy.connection)
    else:
        copy.transaction("BEGIN", lambda _: _copy_rows(source, copy))


def _copy_rows(source: Db, copy: Db) -> None:
    """Copy a PostgreSQL store in whichever format it has."""
    for step in schema.MIGRATIONS[: schema.stored_format(source)]:
        step(copy)
    ours, theirs = ({name for (name,) in db.rows(db.dialect.table_names)} for db in (copy, source))
    for table in (ours & theirs) - {"search"}:
        columns = [row[1] for row in copy.rows(f"PRAGMA table_info({table})")]
        names = ", ".join(columns)
        copy.run(f"DELETE FROM {table}")
        rows = source.rows(f"SELECT {names} FROM {table}")
        copy.many(f"INSERT INTO {table} ({names}) VALUES ({marks(len(columns))})", rows)
    copy.many(copy.dialect.search_put, source.rows(source.dialect.search_rows))
