"""Queries for tasks with dates."""

from taskwave.model.task import Task
from taskwave.store import tasks
from taskwave.store.db import Db, Row


def open_dates(db: Db, goal: Task | None, now: float) -> list[Row]:
    """Return (id, due) for each open task that is due some day, and (id, None) for one that waits for a date."""
    scope, params = tasks.under(goal)
    return db.rows(
        f"""SELECT id, due FROM tasks WHERE due IS NOT NULL AND {tasks.OPEN} AND {scope}
            UNION ALL SELECT * FROM (
                SELECT id, CAST(NULL AS TEXT) FROM tasks
                WHERE waits_until > 0 AND waits_until > ? AND {tasks.OPEN} AND {scope} LIMIT 1) AS waiting""",
        (*params, now, *params),
    )


def all_due(db: Db) -> list[Row]:
    """Return (id, due) for every task that has a due date, open or closed."""
    return db.rows("SELECT id, due FROM tasks WHERE due IS NOT NULL")


def deferred(db: Db, now: float) -> list[Row]:
    """Return (id, instant) for each queued task that a `not_before` holds back until that instant."""
    where = "waits_until > 0 AND waits_until > ? AND state <> 'review' AND coalesce(lease_until, 0) <= ?"
    return db.rows(f"SELECT id, waits_until FROM tasks WHERE {where} AND {tasks.OPEN}", (now, now))
