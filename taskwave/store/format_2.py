"""The migration from format 1 to format 2. It must run on SQLite and on PostgreSQL."""

from taskwave.store import search
from taskwave.store.db import Db

# `schema.CLAIMABLE`, as it is in this format.
_CLAIMABLE = "state = 'queued' AND unmet = 0 AND blocked = 0 AND open_children = 0 AND capped = 0"

# Run in order. {int}, {real} and the like stand for the database's own column types: see `Dialect.types`.
_STATEMENTS: list[str] = [
    # Where a task's work is in git, and whether it is merged.
    "ALTER TABLE tasks ADD COLUMN work TEXT",
    "ALTER TABLE tasks ADD COLUMN merge_state TEXT",
    "CREATE INDEX unmerged ON tasks (id) WHERE merge_state <> 'merged'",
    # For `authorship.has_gates`. In a plan with no gates, both are empty.
    "CREATE INDEX gated ON tasks (id) WHERE review <> 0 OR criteria IS NOT NULL",
    "CREATE INDEX lifts ON entries (task) WHERE kind = 'lifted'",
    # Dates, repeating and points.
    "ALTER TABLE tasks ADD COLUMN not_before TEXT",
    "ALTER TABLE tasks ADD COLUMN not_before_at {real}",
    "ALTER TABLE tasks ADD COLUMN waits_until {real} NOT NULL DEFAULT 0",
    "ALTER TABLE tasks ADD COLUMN repeat TEXT",
    "ALTER TABLE tasks ADD COLUMN next_turn {int}",
    "ALTER TABLE tasks ADD COLUMN month_days TEXT",
    "ALTER TABLE tasks ADD COLUMN points {real}",
    "CREATE INDEX dated ON tasks (id) WHERE due IS NOT NULL AND state NOT IN ('done', 'skipped', 'cancelled')",
    "CREATE INDEX deferred ON tasks (waits_until) WHERE waits_until > 0",
    # In format 1, priorities can lag too. The next write ranks all tasks again: see service/core/ranks.py.
    "UPDATE taskwave SET order_lags = 7 WHERE order_lags <> 0",
    # Finds a few open tasks among many closed ones: see `graphs._open`.
    "CREATE INDEX unfinished ON tasks (id) WHERE state <> 'done' AND state <> 'skipped' AND state <> 'cancelled'",
    # For plans that are shared through git.
    "ALTER TABLE tasks ADD COLUMN approved_by TEXT",
    "ALTER TABLE taskwave ADD COLUMN task_count {int} NOT NULL DEFAULT 0",
    "ALTER TABLE taskwave ADD COLUMN shared {int} NOT NULL DEFAULT 0",
    "UPDATE taskwave SET task_count = last_id",
    # Pinned notes, archived work, and merged duplicates.
    "ALTER TABLE tasks ADD COLUMN pinned TEXT",
    "ALTER TABLE tasks ADD COLUMN archived {int} NOT NULL DEFAULT 0",
    "ALTER TABLE tasks ADD COLUMN merged_into {int}",
    "ALTER TABLE tasks ADD COLUMN merged_from TEXT",
    "CREATE INDEX pins ON tasks (id) WHERE pinned IS NOT NULL",
    "CREATE INDEX archive ON tasks (id) WHERE archived = 1",
    # The queue is split by assignee: see `queue.claimable`. A task with no assignee is only in `queue`.
    "DROP INDEX queue",
    f"CREATE INDEX queue ON tasks (urgency, chain DESC, id) WHERE {_CLAIMABLE} AND assignee IS NULL",
    f"CREATE INDEX assigned ON tasks (urgency, chain DESC, id) WHERE {_CLAIMABLE} AND assignee IS NOT NULL",
    f"CREATE INDEX own_queues ON tasks (assignee, urgency, chain DESC, id) WHERE {_CLAIMABLE} AND assignee IS NOT NULL",
    # Format 1's wording let SQLite read and sort all goals instead: see `listing.goals`.
    "DROP INDEX open_goals",
    "CREATE INDEX open_goals ON tasks (id) WHERE coalesce(parent, 0) = 0 AND open_children > 0",
    """CREATE INDEX lone_goals ON tasks (id)
       WHERE coalesce(parent, 0) = 0 AND open_children = 0 AND state NOT IN ('done', 'skipped', 'cancelled')""",
]


def migrate(db: Db) -> None:
    """Add what format 2 stores to a store of format 1. The caller holds the write lock."""
    for statement in _STATEMENTS:
        db.run(statement.format_map(db.dialect.types))
    search.reindex(db)  # format 2 ignores more letters and marks, and gives later notes their own rows
