"""The store's SQL on a PostgreSQL connection: its dialect, its parameters and its batches."""

import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

import psycopg
from psycopg.abc import Buffer
from psycopg.adapt import Loader
from psycopg.pq import TransactionStatus

from taskwave.model.errors import TaskwaveError
from taskwave.store.db import Dialect, Row
from taskwave.store.postgres import search
from taskwave.store.postgres.url import Address

POSTGRES = Dialect(
    types={"int": "BIGINT", "real": "DOUBLE PRECISION", "bytewise": 'TEXT COLLATE "C"', "clustered": ""},
    table_names="SELECT tablename FROM pg_tables WHERE schemaname = '{schema}'",
    join_texts="string_agg",
    search_schema=search.SCHEMA,
    search_id="id",
    search_put=search.PUT,
    search_rows="SELECT id, title, body FROM search",
    search_hits=search.HITS,
    search_query=search.query,
    search_titles=search.titles,
)

# PostgreSQL's text cannot hold NUL. It is stored as this noncharacter and "0", and the noncharacter with a "1".
_ESCAPE = "\ufdd0"
_MARK = re.compile(r"'[^']*'|\?\??")
_INSERT = re.compile(r"INSERT INTO (\w+)(?: \(([\w, ]+)\))?\s+VALUES \([?, ]+\)([^?]*)")
_UPDATE = re.compile(r"UPDATE (\w+) SET ((?:\w+ = \?(?:, )?)+) WHERE id = \?")
# Statements that add rows, or find them by a key. Their best plan is the same whatever the values and table sizes.
_BY_KEY = (
    r"INSERT INTO \w+( \([\w, ]+\))?\s+VALUES [\s\S]*",
    r"UPDATE \w+ SET (\w+ = \?(, )?)+( WHERE id = \?)?",
    r"SELECT [\w, ]+ FROM tasks WHERE id IN \([?, ]+(\(SELECT parent FROM tasks WHERE id = \?\))?\)",
    r"SELECT [\w, ]+ FROM (receipts WHERE name|dependencies WHERE prerequisite|entries WHERE task) = \?[^()]*",
)
_BATCH = 500
_FEW = 3
_MOST_UNSENT = 32
_PREPARE_AFTER_USES = 5


def _stored(values: Iterable[Any]) -> list[Any]:
    return [
        value.replace(_ESCAPE, f"{_ESCAPE}1").replace("\0", f"{_ESCAPE}0")
        if isinstance(value, str)
        else int(value)
        if isinstance(value, bool)
        else value
        for value in values
    ]


class _Text(Loader):
    def load(self, data: Buffer) -> str:
        text = str(data, "utf-8")
        return text.replace(f"{_ESCAPE}0", "\0").replace(f"{_ESCAPE}1", _ESCAPE) if _ESCAPE in text else text


class _Number(Loader):
    """A sum of integers is a `numeric` here and a plain number in SQLite."""

    def load(self, data: Buffer) -> Any:
        return json.loads(bytes(data))


@lru_cache(maxsize=512)
def _numbered(sql: str) -> bytes:
    """With $1, $2 and so on for each `?` outside quotes. `??` is the last one again."""
    count = 0

    def number(found: re.Match[str]) -> str:
        nonlocal count
        count += found[0] == "?"
        return f"${count}" if found[0][0] == "?" else found[0]

    return _MARK.sub(number, sql).encode()


@lru_cache(maxsize=512)
def _may_keep_its_plan(sql: str) -> bool:
    """Whether PostgreSQL may plan a statement once, and not for each use. One with no parameters it always does."""
    return "?" not in sql or any(re.fullmatch(pattern, sql) for pattern in _BY_KEY)


class _Statement(NamedTuple):
    sql: bytes
    params: Sequence[Any]
    prepare: bool | None  # None leaves it to psycopg, which prepares what is used often

    def run_on(self, cursor: psycopg.RawCursor[Row]) -> None:
        cursor.execute(self.sql, self.params, prepare=self.prepare)


def connect(address: Address) -> psycopg.Connection[Row]:
    """Open a connection to the address. It prepares no statement until `prepare_threshold` is set."""
    options: dict[str, Any] = address.options
    return psycopg.connect(autocommit=True, prepare_threshold=None, **options)


def has_own_session(connection: psycopg.Connection[Row]) -> bool:
    """Whether one server process serves this connection for its whole life.

    Behind a pooler, each transaction may get another process, which other clients use too. Nothing may then outlast a
    transaction: no prepared statement, and no LISTEN. A pooler shows itself by making up the process id at login.
    """
    return connection.execute("SELECT pg_backend_pid()").fetchone() == (connection.info.backend_pid,)


def _check_encoding(connection: psycopg.Connection[Row], address: Address) -> None:
    if (encoding := connection.info.parameter_status("server_encoding")) != "UTF8":
        raise TaskwaveError(
            "store_unavailable",
            f"The database of {address.place} has the encoding {encoding}, which cannot hold every text.",
            "Use one made with ENCODING 'UTF8'.",
        )


class PostgresDb:
    """The `Db` interface on PostgreSQL. Writes are sent with the next read or the commit, which raises their errors."""

    def __init__(self, address: Address) -> None:
        self.dialect = replace(POSTGRES, table_names=POSTGRES.table_names.format(schema=address.schema))
        self.connection = connect(address)
        try:
            _check_encoding(self.connection, address)
            if has_own_session(self.connection):
                self.connection.prepare_threshold = _PREPARE_AFTER_USES
        except BaseException:
            self.connection.close()
            raise
        self.connection.adapters.register_loader("text", _Text)
        self.connection.adapters.register_loader("numeric", _Number)
        self._cursor, self._writes = psycopg.RawCursor(self.connection), psycopg.RawCursor(self.connection)
        self.prepared = False  # the project is known to exist, in today's format
        self.written = 0  # rows, roughly, in this transaction
        self._keeps_plans = False
        self._unsent: list[_Statement] = []
        self._now = 0.0

    def begin(self, statements: str, *, keep_plans: bool = False) -> None:
        """Run the statements that open a transaction and then read the clock, in one round trip.

        Statistics go stale in a queue, so a statement is normally planned for each use. That takes much of a write's
        time under the lock. With `keep_plans`, those that go by a key keep their plan, and no others are prepared.
        """
        self.written, self._keeps_plans = 0, keep_plans
        statements += f"; SET LOCAL plan_cache_mode = {'auto' if keep_plans else 'force_custom_plan'}"
        self._unsent.clear()
        self.script(f"{statements}; SELECT date_part('epoch', clock_timestamp())")
        while self._cursor.nextset():
            pass
        self._now = self._cursor.fetchall()[0][0]

    def end(self) -> None:
        """Roll back.

        A rollback through psycopg makes it forget its prepared statements, which is slow, so we use that only after a
        failure. Then it must forget them, because it counts as prepared the statements that the server skipped.
        """
        if self.connection.info.transaction_status == TransactionStatus.INERROR:
            self.connection.rollback()
        else:
            self.connection.pgconn.exec_(b"ROLLBACK")

    def script(self, statements: str) -> None:
        """Run one or more statements that have no parameters."""
        self.send()
        self._cursor.execute(statements.encode(), prepare=False)

    def send(self) -> None:
        """Run what is unsent, in one round trip. The cursor is left on the last statement's result."""
        statements, self._unsent = self._unsent, []
        if len(statements) == 1:
            statements[0].run_on(self._cursor)
        elif statements:
            self._pipelined(statements)

    def _pipelined(self, statements: list[_Statement]) -> None:
        # Caught inside the block too, or psycopg would log the errors that follow from the first.
        failures = []
        try:
            with self.connection.pipeline():
                try:
                    for statement in statements[:-1]:
                        statement.run_on(self._writes)
                    statements[-1].run_on(self._cursor)
                except psycopg.Error as error:
                    failures.append(error)
        except psycopg.Error as error:
            failures.append(error)
        if failures:
            raise failures[0]

    def now(self) -> float:
        return self._now

    def rows(self, sql: str, params: Sequence[Any] = ()) -> list[Row]:
        self._add(sql, params)
        self.send()
        self.written += not (self._cursor.statusmessage or "").startswith("SELECT")
        return self._cursor.fetchall() if self._cursor.rownumber is not None else []

    def run(self, sql: str, params: Sequence[Any] = ()) -> None:
        self._add(sql, params)
        self.written += 1
        if len(self._unsent) >= _MOST_UNSENT:
            self.send()

    def _add(self, sql: str, params: Sequence[Any]) -> None:
        afresh = self._keeps_plans and not _may_keep_its_plan(sql)
        self._unsent.append(_Statement(_numbered(sql), _stored(params), False if afresh else None))

    def many(self, sql: str, rows: Iterable[Sequence[Any]]) -> None:
        remaining = iter(rows)
        while batch := list(islice(remaining, _BATCH)):
            self._batch(sql, search.rows(batch) if sql == search.PUT else batch)

    def _batch(self, sql: str, rows: Sequence[Sequence[Any]]) -> None:
        """Send many rows as one JSON array. A statement for each row would hold the write lock much longer."""
        if len(rows) < _FEW:
            for row in rows:
                self.run(sql, row)
            return
        self.written += len(rows)
        self.send()
        if found := _INSERT.fullmatch(sql):
            table, columns = found[1], found[2].split(", ") if found[2] else self._columns(found[1])
            names = ", ".join(columns)
            sql = f"INSERT INTO {table} ({names}) SELECT {names} FROM {_given(table)} {found[3]}"
        elif found := _UPDATE.fullmatch(sql):
            table, columns = found[1], [*re.findall(r"\w+", found[2]), "id"]
            settings = ", ".join(f"{name} = given.{name}" for name in columns[:-1])
            sql = f"UPDATE {table} SET {settings} FROM {_given(table)} WHERE {table}.id = given.id"
            rows = list({row[-1]: row for row in rows}.values())  # keep only the last row for each id
        else:
            self._cursor.executemany(_numbered(sql), map(_stored, rows))
            return
        objects = [dict(zip(columns, _stored(row), strict=True)) for row in rows]
        self._cursor.execute(sql.encode(), [json.dumps(objects, ensure_ascii=False)], prepare=False)

    def _columns(self, table: str) -> list[str]:
        self.rows(f"SELECT * FROM {table} LIMIT 0")
        return [column.name for column in self._cursor.description or ()]


def _given(table: str) -> str:
    return f"json_populate_recordset(NULL::{table}, $1) AS given"
