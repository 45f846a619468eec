"""Both stores need SQLite's full-text module: one for its index, and PostgreSQL's to find the stems of words."""

import sqlite3
from contextlib import closing

from taskwave.model.errors import TaskwaveError


def require() -> None:
    """Raise store_unavailable if this Python's SQLite has no FTS5."""
    try:
        with closing(sqlite3.connect(":memory:")) as connection:
            connection.execute("CREATE VIRTUAL TABLE probe USING fts5 (text)")
    except sqlite3.DatabaseError:
        raise TaskwaveError(
            "store_unavailable",
            f"This Python's SQLite {sqlite3.sqlite_version} has no FTS5, which Taskwave needs. Nothing was changed.",
            "Run Taskwave with another Python, such as one from python.org or from `uv python install`.",
        ) from None
