"""Queries for tasks with dates, and for how long finished tasks took."""

import json
from collections import defaultdict
from collections.abc import Sequence

from taskwave.model.task import Json, Task
from taskwave.store import tasks
from taskwave.store.db import Db, Row, chunks, marks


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


def latest_finished(db: Db, limit: int) -> list[Row]:
    """Return (id, estimate, closed_at) for the latest done tasks without children that someone had claimed."""
    return db.rows(
        """SELECT id, estimate, closed_at FROM tasks
           WHERE state <> 'queued' AND state = 'done' AND children = 0
             AND EXISTS (SELECT 1 FROM entries WHERE task = tasks.id AND kind = 'attempt' AND body LIKE ?)
           ORDER BY changed DESC LIMIT ?""",
        ('%"started"%', limit),
    )


def claim_events(db: Db, task_ids: Sequence[int]) -> defaultdict[int, list[tuple[float, Json]]]:
    """For each task, the time and new values of the events that may start, renew or end a claim, oldest first."""
    found = defaultdict(list)
    for part in chunks(task_ids):
        for task, at, new in db.rows(
            f"""SELECT task, at, new FROM events JOIN changes ON number = change
                WHERE task IN ({marks(len(part))}) AND (new LIKE ? OR new LIKE ?) ORDER BY task, change""",
            (*part, '%"lease_until"%', '%"token"%'),
        ):
            found[task].append((at, json.loads(new)))
    return found
