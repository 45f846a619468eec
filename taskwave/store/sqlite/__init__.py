"""The SQLite back end, which keeps a plan in one file."""

from taskwave.store.sqlite.store import SQLITE, VERSION, SqliteDb, SqliteStore

__all__ = ["SQLITE", "VERSION", "SqliteDb", "SqliteStore"]
