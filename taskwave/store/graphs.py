"""Queries that feed the planner."""

import json
from collections import defaultdict
from collections.abc import Sequence

from taskwave.model.task import Task
from taskwave.store import tasks
from taskwave.store.db import Db, Row, chunks, marks, value


def open_rows(db: Db, goal: Task | None) -> list[Row]:
    """Return a row with the fields of `planner.graph.Node` for each open task in a goal, sorted by id.

    `depends_on` is empty if all prerequisites are met. `needs_wrap_up` is true if it or `joins_any` might hold, and
    `joins_any` is always false: the caller must work out both for those tasks.
    """
    scope, params = tasks.within(goal)
    rows = db.rows(
        f"""SELECT id, parent, CASE WHEN unmet > 0 THEN depends_on ELSE '[]' END, estimate,
                   open_children > 0 AND (review = 1 OR criteria IS NOT NULL OR joins = 'any'),
                   level, urgency, chain, files
            FROM tasks WHERE {scope} AND {tasks.OPEN}""",
        params,
    )
    rows.sort()
    # Parse in chunks: row by row is several times slower, and all at once would block other threads.
    depends_on = [waits for part in chunks(rows) for waits in json.loads(f"[{','.join([row[2] for row in part])}]")]
    return [
        (row[0], row[1], waits, *row[3:8], json.loads(row[8]) if row[8] else (), False)
        for row, waits in zip(rows, depends_on, strict=True)
    ]


def stored_ranks(db: Db) -> list[Row]:
    """Return (inherited priority, effective priority, chain minutes, id) for each open task."""
    return db.rows(f"SELECT pull, urgency, chain, id FROM tasks WHERE {tasks.OPEN}")


def cancelled_prerequisites(db: Db) -> dict[int, list[int]]:
    """Map each cancelled task to the ids of the open tasks that depend on it, if there are any."""
    found = defaultdict(list)
    for prerequisite, task in db.rows(
        f"""SELECT prerequisite, task FROM dependencies
            WHERE prerequisite IN (SELECT id FROM tasks WHERE state <> 'queued' AND state = 'cancelled')
              AND EXISTS (SELECT 1 FROM tasks WHERE id = dependencies.task AND {tasks.OPEN})
            ORDER BY prerequisite, task"""
    ):
        found[prerequisite].append(task)
    return found


def median_estimate(db: Db, goal: Task | None) -> float | None:
    """Return a goal's median estimate, or None. Finished tasks count, so it does not drift as work is done."""
    scope, params = tasks.under(goal)
    estimated = f"FROM tasks WHERE estimate IS NOT NULL AND state <> 'cancelled' AND {scope}"
    count = value(db, f"SELECT count(*) {estimated}", params)
    if not count:
        return None
    middle = db.rows(
        f"SELECT estimate {estimated} ORDER BY estimate LIMIT ? OFFSET ?",
        (*params, 2 - count % 2, (count - 1) // 2),
    )
    return float(sum(estimate for (estimate,) in middle) / len(middle))


def any_open(db: Db, ids: Sequence[int]) -> bool:
    """Whether any of these tasks is open."""
    return any(
        tasks.ids(db, f"WHERE id IN ({marks(len(part))}) AND {tasks.OPEN} LIMIT 1", part) for part in chunks(ids)
    )


def waits_outside(db: Db, goal: Task) -> bool:
    """Whether an open task in a goal depends on an open task that is not in it."""
    scope, params = tasks.under(goal)
    return bool(
        db.rows(
            f"""SELECT 1 FROM dependencies
                WHERE prerequisite IN (SELECT id FROM tasks WHERE {tasks.OPEN} AND NOT ({scope}))
                  AND EXISTS (SELECT 1 FROM tasks WHERE id = dependencies.task AND {tasks.OPEN} AND {scope})
                LIMIT 1""",
            (*params, *params),
        )
    )
