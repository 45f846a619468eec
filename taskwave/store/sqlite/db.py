"""SQLite's dialect, and transactions on one connection."""

import sqlite3
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from taskwave.store import schema
from taskwave.store.db import Db, Dialect, Row, T
from taskwave.store.sqlite import checkpoints

VERSION = sqlite3.sqlite_version


def _phrase(words: Sequence[str]) -> str:
    return f'"{" ".join(words)}"'


SQLITE = Dialect(
    types={"int": "INTEGER", "real": "REAL", "bytewise": "TEXT", "clustered": " WITHOUT ROWID"},
    table_names="SELECT name FROM sqlite_master WHERE type = 'table'",
    join_texts="group_concat",
    search_schema=["CREATE VIRTUAL TABLE search USING fts5 (title, body, tokenize = 'porter unicode61')"],
    search_id="rowid",
    search_put="INSERT OR REPLACE INTO search (rowid, title, body) VALUES (?, ?, ?)",
    search_rows="SELECT rowid, title, body FROM search",
    search_hits="SELECT rowid AS id, bm25(search, 5, 1) AS score FROM search WHERE search MATCH ?",
    search_query=lambda phrases: " ".join(map(_phrase, phrases)),
    search_titles=lambda lists: " AND ".join(f"title : ({' OR '.join(map(_phrase, each))})" for each in lists),
)


class SqliteDb:
    """The `Db` interface on a SQLite connection."""

    dialect = SQLITE

    def __init__(self, connection: sqlite3.Connection) -> None:
        self.connection = connection
        self.prepared = False

    def rows(self, sql: str, params: Sequence[Any] = ()) -> list[Row]:
        return self.connection.execute(sql, params).fetchall()

    def run(self, sql: str, params: Sequence[Any] = ()) -> None:
        self.connection.execute(sql, params)

    def many(self, sql: str, rows: Iterable[Sequence[Any]]) -> None:
        self.connection.executemany(sql, rows)

    def now(self) -> float:
        return time.time()

    def transaction(self, begin: str, work: Callable[[Db], T]) -> T:
        """Run `work` in a transaction that starts with the statement `begin`. Roll back if it raises."""
        self.run(begin)
        try:
            result = work(self)
            self.connection.commit()
            return result
        finally:
            self.connection.rollback()

    def prepare(self, before_upgrade: Callable[[], None] | None = None) -> None:
        """Set up the connection and migrate. The format is checked first, so a refused store is left untouched."""
        current = self.transaction("BEGIN", schema.is_current)
        # With WAL, only FULL syncs each commit; on macOS only fullfsync makes a sync reach the disk.
        for pragma in ("journal_mode = WAL", "synchronous = FULL", "fullfsync = ON", *checkpoints.PRAGMAS):
            self.rows(f"PRAGMA {pragma}")

        def upgrade(db: Db) -> None:
            if before_upgrade and 0 < schema.stored_format(db) < len(schema.MIGRATIONS):
                before_upgrade()
            schema.migrate(db)

        if not current:
            self.transaction("BEGIN IMMEDIATE", upgrade)
        self.prepared = True
