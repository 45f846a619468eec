"""One PostgreSQL connection. It runs whole transactions, and runs them again if the connection is lost."""

import hashlib
import sqlite3
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import closing, suppress
from typing import NamedTuple

import psycopg
from psycopg import errors
from psycopg.pq import TransactionStatus

from taskwave.model.advice import Advice, Hint, Use
from taskwave.model.errors import TaskwaveError
from taskwave.model.text import clip, one_line
from taskwave.store import db as crash_points
from taskwave.store import schema
from taskwave.store.db import Db, T, value
from taskwave.store.postgres.db import PostgresDb
from taskwave.store.postgres.url import Address
from taskwave.store.sqlite import SqliteDb

# Each writer records its last commit here, to learn later whether an unanswered COMMIT succeeded. A transaction
# id would not do: after a crash PostgreSQL hands out again the ids that had not reached its disk.
_WRITERS = "CREATE TABLE IF NOT EXISTS writers (id UUID PRIMARY KEY, serial BIGINT NOT NULL, at TIMESTAMPTZ NOT NULL)"
_LAST_COMMIT = """INSERT INTO writers VALUES (?, ?, now())
    ON CONFLICT (id) DO UPDATE SET serial = excluded.serial, at = excluded.at"""

# All settings are LOCAL, so nothing depends on the session or on the server's defaults. Statistics go stale in a
# queue, so the query planner is told to prefer indexes. `PostgresDb.begin` says when it must plan again.
_SETTINGS = """SET LOCAL search_path = "{schema}"; SET LOCAL extra_float_digits = 3; SET LOCAL jit = off;
    SET LOCAL enable_seqscan = off"""
# Only a plain index scan marks the entries of finished work as dead; a bitmap scan would reread them until a
# vacuum. The timeout frees the lock from a machine that went to sleep while it held it.
_WRITE_SETTINGS = """SET LOCAL enable_bitmapscan = off; SET LOCAL idle_in_transaction_session_timeout = '2min';
    SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'"""
# A large write that doubles the plan runs ANALYZE itself, because the next call may come before autovacuum.
_LARGE_WRITE = 1_000
_HAS_DOUBLED = "SELECT task_count > 2 * reltuples FROM taskwave, pg_class WHERE pg_class.oid = 'tasks'::regclass"
_LEAST_DOUBT_SECONDS = 5

# PostgreSQL's error -> what is wrong with the store, and what to do about it.
_FAULTS: dict[type[psycopg.Error], tuple[str, str]] = {
    errors.LockNotAvailable: ("is locked by another process", "Call again, or close the program that holds it"),
    errors.InsufficientPrivilege: ("refuses this user", "Grant it the right, or connect as the project's owner"),
    errors.UndefinedTable: ("is closed to this user or has lost a table", "Grant USAGE on its schema, or restore it"),
    errors.ReadOnlySqlTransaction: ("is read-only", "Connect to the primary server, as a user who may write"),
    errors.DiskFull: ("is on a full disk", "Free some space and call again"),
}


class _UnansweredCommit(NamedTuple):
    """A COMMIT that was sent but not answered, so it may or may not have succeeded."""

    serial: int
    result: object


class Connection:
    """Runs transactions, connecting when needed. Only one thread at a time may use it."""

    def __init__(
        self,
        address: Address,
        lock_wait_seconds: float,
        reached: threading.Event,
        before_upgrade: Callable[[Db], None] | None = None,
    ) -> None:
        self._before_upgrade = before_upgrade
        self._address, self._lock_wait = address, lock_wait_seconds
        self._reached = reached  # set once the server has answered; after that, a failure to connect is retried
        self._db: PostgresDb | None = None
        self._settings = _SETTINGS.format(schema=address.schema)
        self._key = int.from_bytes(hashlib.sha256(address.schema.encode()).digest()[:8]) >> 1
        self._id, self._serial = uuid.uuid4(), 0
        self._unanswered: _UnansweredCommit | None = None
        self.closing = threading.Event()

    def close(self) -> None:
        """Close the connection. The next transaction opens a new one."""
        if self._db:
            self._db.connection.close()
            self._db = None

    def read(self, work: Callable[[Db], T], deadline: float) -> T:
        """Run `work` on one snapshot. `deadline`, in `time.monotonic()`, limits waits and retries."""

        def attempt(db: PostgresDb, deadline: float) -> T:
            db.begin(f"BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; {self._settings}; {_lock_timeout(deadline)}")
            if db.prepared or (found := self._format(db)) == len(schema.MIGRATIONS):
                return work(db)
            if not found:
                return _on_empty_plan(work)
            db.script("ROLLBACK")
            self._lock(db, deadline)
            self._migrate(db)
            db.script("COMMIT")
            return attempt(db, deadline)

        return self._with_retries(attempt, deadline)

    def write(self, work: Callable[[Db], T], deadline: float, create: bool) -> T:
        """Run `work` under the write lock, and commit it at most once even if the connection is lost."""

        def guarded(db: Db) -> T:
            crash_points.reach("begun")
            result = work(db)
            crash_points.reach("before_commit")
            return result

        def attempt(db: PostgresDb, deadline: float) -> T:
            # Once we hold the lock, an earlier unanswered commit has either succeeded or been rolled back.
            self._lock(db, deadline)
            exists = db.prepared or self._format(db) > 0
            if unanswered := self._unanswered:
                landed = (
                    exists and value(db, "SELECT serial FROM writers WHERE id = ?", (self._id,)) == unanswered.serial
                )
                self._unanswered = None
                if landed:
                    return unanswered.result  # type: ignore[return-value]
            if not (exists or create):
                return _on_empty_plan(guarded)
            if not db.prepared:
                self._set_up(db)
            result = guarded(db)
            if db.written:
                self._commit(db, result)
            return result

        result = self._with_retries(attempt, deadline)
        crash_points.reach("after_commit")
        return result

    def _lock(self, db: PostgresDb, deadline: float) -> None:
        """Begin a write and take the plan's lock. Writers take turns, so the log's order is the commit order."""
        db.begin(
            f"BEGIN ISOLATION LEVEL READ COMMITTED; {self._settings}; {_WRITE_SETTINGS}; {_lock_timeout(deadline)}; "
            f"SELECT pg_advisory_xact_lock({self._key})",
            keep_plans=True,
        )

    def _format(self, db: PostgresDb) -> int:
        found = schema.stored_format(db)
        db.prepared = found == len(schema.MIGRATIONS)
        return found

    def _migrate(self, db: PostgresDb) -> None:
        if self._before_upgrade and 0 < schema.stored_format(db) < len(schema.MIGRATIONS):
            self._before_upgrade(db)
        schema.migrate(db)

    def _set_up(self, db: PostgresDb) -> None:
        """Create or migrate the schema inside the write's transaction, so a refused write leaves nothing behind."""
        # Even with IF NOT EXISTS this needs a right that the owner of a ready-made schema may lack.
        if not db.rows("SELECT 1 FROM pg_namespace WHERE nspname = ?", (self._address.schema,)):
            db.run(f'CREATE SCHEMA "{self._address.schema}"')
        self._migrate(db)
        db.run(_WRITERS)

    def _commit(self, db: PostgresDb, result: object) -> None:
        if db.written >= _LARGE_WRITE and value(db, _HAS_DOUBLED):
            db.script("ANALYZE (SKIP_LOCKED) tasks, dependencies, tags, events, search")
        self._serial += 1
        if self._serial == 1:
            db.run("DELETE FROM writers WHERE at < now() - interval '7 days'")
        db.run(_LAST_COMMIT, (self._id, self._serial))
        db.run(f'NOTIFY "{self._address.schema}"')
        self._unanswered = _UnansweredCommit(self._serial, result)
        try:
            db.run("COMMIT")
            db.send()
        except psycopg.Error as error:
            if error.diag.severity_nonlocalized == "ERROR":  # the server answered: the commit failed
                self._unanswered = None
            raise
        self._unanswered = None

    def _with_retries(self, attempt: Callable[[PostgresDb, float], T], deadline: float) -> T:
        """Run a transaction, again on a new connection if the old one is lost, until the deadline."""
        self._unanswered, pause, extended = None, 0.02, False
        while True:
            # A connection that lay idle may have died long ago, so its failure alone never ends a call.
            reused = self._db is not None and self._db.prepared
            stale = self._db is not None
            try:
                return self._once(attempt, deadline)
            except psycopg.Error as error:
                lost = self._db is None
                if self._db and reused and isinstance(error, errors.UndefinedTable):
                    self.close()  # someone dropped the project
                    continue
                if self._unanswered and not extended:
                    deadline, extended = time.monotonic() + max(self._lock_wait, _LEAST_DOUBT_SECONDS), True
                in_time = self._reached.is_set() and time.monotonic() < deadline
                if not (lost and (stale or (in_time and not self.closing.wait(pause)))):
                    raise self._explained(error, lost) from None
                pause = min(pause * 2, 0.25)

    def _once(self, attempt: Callable[[PostgresDb, float], T], deadline: float) -> T:
        db = self._db = self._db or PostgresDb(self._address)
        self._reached.set()
        try:
            return attempt(db, deadline)
        finally:
            if db.connection.info.transaction_status in (TransactionStatus.INTRANS, TransactionStatus.INERROR):
                with suppress(psycopg.Error):
                    db.end()
            if db.connection.info.transaction_status != TransactionStatus.IDLE:
                self.close()

    def _explained(self, error: psycopg.Error, lost: bool) -> Exception:
        """Turn a database error into one with a cause and a remedy. An unexpected one is returned as it is."""
        place, cause = self._address.place, clip(one_line(str(error).partition("\n")[0]), 300).rstrip(".")
        if self._unanswered:
            return TaskwaveError(
                "store_unavailable",
                f"The store {place} went away as this call was committing, so it may or may not have landed.",
                Advice(
                    "When it is back, see ",
                    Use("get_overview"),
                    ". ",
                    Hint("safe_to_repeat", "A finish with its token, or a call with a request_id, is safe to repeat."),
                ),
                outcome="unknown",
            )
        if isinstance(error, errors.ProgramLimitExceeded):
            return TaskwaveError("limit_exceeded", f"A value is too long for PostgreSQL ({cause}).", "Shorten it.")
        if lost:
            fault, remedy = ("cannot be reached or refuses the login", "Check the URL, and that PostgreSQL is running")
        elif type(error) in _FAULTS or isinstance(error, psycopg.OperationalError):
            fault, remedy = _FAULTS.get(type(error), ("could not run the call", "Call again, or see PostgreSQL's log"))
        else:
            return error
        return TaskwaveError(
            "store_unavailable", f"The store {place} {fault}.", f"{remedy}. Nothing was changed. ({cause}.)"
        )


def _lock_timeout(deadline: float) -> str:
    milliseconds = min(max(1, round((deadline - time.monotonic()) * 1000)), 2**31 - 1)  # 0 would wait for ever
    return f"SET LOCAL lock_timeout = {milliseconds}"


def _on_empty_plan(work: Callable[[Db], T]) -> T:
    """Run `work` on an empty plan in memory, for a project that does not exist on the server."""
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as connection:
        db = SqliteDb(connection)
        db.prepare()
        written = connection.total_changes
        result = work(db)
        if connection.total_changes != written:
            raise RuntimeError("A write that can start a plan must pass create=True.")
        return result
