"""The migration from format 1 to format 2. It must run on SQLite and on PostgreSQL."""

from taskwave.store import search
from taskwave.store.db import Db

# Run in order. {int}, {real} and the like stand for the database's own column types: see `Dialect.types`.
_STATEMENTS: list[str] = [
    # Where a task's work is in git, and whether it is merged.
    "ALTER TABLE tasks ADD COLUMN work TEXT",
    "ALTER TABLE tasks ADD COLUMN merge_state TEXT",
    "CREATE INDEX unmerged ON tasks (id) WHERE merge_state <> 'merged'",
    # For `authorship.has_gates`. In a plan with no gates, both are empty.
    "CREATE INDEX gated ON tasks (id) WHERE review <> 0 OR criteria IS NOT NULL",
    "CREATE INDEX lifts ON entries (task) WHERE kind = 'lifted'",
]


def migrate(db: Db) -> None:
    """Add what format 2 stores to a store of format 1. The caller holds the write lock."""
    for statement in _STATEMENTS:
        db.run(statement.format_map(db.dialect.types))
    search.reindex(db)  # more letters and marks are now ignored
