"""The SQLite back end, which keeps a plan in one file."""

from taskwave.store.sqlite.db import SQLITE, VERSION, SqliteDb
from taskwave.store.sqlite.store import SqliteStore

__all__ = ["SQLITE", "VERSION", "SqliteDb", "SqliteStore"]
